"""The scale of the master's costs, and when a bound is high enough to close a node."""

import math

import numpy as np

from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.run import PROOF_GAP, Run


class Costs:
    def __init__(self, run: Run) -> None:
        self.run, tables = run, run.tables
        customers = np.arange(tables.size)
        dearest_arc = float(tables.cost.max() + tables.fixed.max())
        dearest_times = np.maximum(tables.penalty(customers, 0.0), tables.penalty(customers, tables.horizon))
        worst = 2 * tables.size * dearest_arc + float(np.maximum(dearest_times, 0).sum())
        if run.objective is None:  # rewards count too, or an instance that has only those would seem free
            typical = (worst - float(np.minimum(tables.penalty(customers, 0.0), 0).sum())) / 10
        else:
            typical = max(abs(run.objective), 1e-3 * dearest_arc)
        self.scale = cost_scale(typical, 0)
        self.worst = 1.01 * self.scale * worst + 1  # every plan costs less
        self.per_customer = max(self.scale * typical, 1) / tables.size
        self.unreachable = 1e9 * self.worst
        self._grain = 0.0  # every plan's cost is a multiple of this
        for grain in () if tables.timed else (0.01, 0.1, 1):
            if all(np.abs(c / grain - np.round(c / grain)).max() < 1e-9 for c in (tables.cost, tables.fixed)):
                self._grain = grain

    @property
    def cutoff(self) -> float:
        """Only plans that cost less are still of interest."""
        return self.worst if self.run.objective is None else self.scale * self.run.objective

    @property
    def slack(self) -> float:
        return max(PROOF_GAP / 10 * abs(self.cutoff), 1e-7)

    def unscaled(self, bound: float) -> float:
        bound /= self.scale
        return self._grain * math.ceil(bound / self._grain - 1e-4) if self._grain and math.isfinite(bound) else bound

    def closes(self, bound: float) -> bool:
        return self.scale * self.unscaled(bound) >= self.cutoff - max(
            PROOF_GAP / 2 * abs(self.cutoff), 5e-10 * self.scale
        )
