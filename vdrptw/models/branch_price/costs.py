"""The scale of the master's costs, and when a bound is high enough to close a node."""

import math

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.run import PROOF_GAP, Run


class Costs:
    def __init__(self, run: Run, tables: ArcTables) -> None:
        self.run = run
        customers = np.arange(tables.size)
        dearest_arc = float(tables.cost.max() + tables.fixed.max())
        dearest_times = np.maximum(tables.penalty(customers, 0.0), tables.penalty(customers, tables.horizon))
        worst = 2 * tables.size * dearest_arc + float(np.maximum(dearest_times, 0).sum())
        if run.objective is None:  # rewards count too, or an instance that has only those would seem free
            typical = (worst - float(np.minimum(tables.penalty(customers, 0.0), 0).sum())) / 10
        else:
            typical = max(abs(run.objective), 1e-6 * dearest_arc)
        self.scale = cost_scale(typical, 0)
        self.worst = 1.01 * self.scale * worst + 1  # every plan costs less
        self.per_customer = max(self.scale * typical, 1) / tables.size
        self.unreachable = 1e9 * self.worst
        self._floor, self._typical = -tables.rewards, typical
        self._grain = 0.0  # every plan's cost is a multiple of this
        for grain in () if tables.timed else (0.01, 0.1, 1):
            if all(
                np.allclose(c / grain, np.round(c / grain), rtol=1e-14, atol=0) for c in (tables.cost, tables.fixed)
            ):
                self._grain = grain

    @property
    def cutoff(self) -> float:
        """Only plans that cost less are still of interest."""
        return self.worst if self.run.objective is None else self.scale * self.run.objective

    @property
    def slack(self) -> float:
        return max(PROOF_GAP / 10 * abs(self.cutoff), 1e-7)

    def unscaled(self, bound: float) -> float:
        bound = max(bound / self.scale, self._floor)
        if not self._grain or not math.isfinite(bound):
            return bound
        return max(bound, self._grain * math.ceil((bound - 1e-7 * self._typical) / self._grain - 1e-4))

    def closes(self, bound: float) -> bool:
        margin = max(PROOF_GAP / 2 * abs(self.cutoff), self.scale * self.run.noise / 2)
        return self.scale * self.unscaled(bound) >= self.cutoff - margin
