"""The incumbent plan as a proof sees it: the scale of costs, the cutoff, and when a bound prunes.

    cutoff = scale × (best plan's cost − g)

where every plan's cost is a multiple of g, or else g = 0. A bound at the cutoff then proves the best plan optimal, and
any bound may be rounded up to a multiple of g. With no plan, the cutoff is above what any plan could cost.
"""

import math

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.run import PROOF_GAP, Run


class Incumbent:
    """The flow bound reads `tables`, which may relax a working day. Pricing reads `exact`."""

    def __init__(self, run: Run, tables: ArcTables, exact: ArcTables) -> None:
        self.run, self.tables, self.exact = run, tables, exact
        customers, day = np.arange(tables.size), exact.day
        reloading = np.append(day.back_cost[day.reloads > 0], day.out_cost[day.reloads > 0])
        paid_waiting = float(day.wage @ exact.count) * exact.horizon * ("duration_cost" in exact.beyond)
        skips = tables.skip[np.isfinite(tables.skip)]
        self._dearest_arc = float(max(exact.cost.max(), 2 * reloading.max(initial=0)) + tables.fixed.max())
        dearest_times = np.maximum(exact.penalty(customers, 0.0), exact.penalty(customers, exact.horizon))
        self._worst = 2 * tables.size * self._dearest_arc + float(np.maximum(dearest_times, 0).sum())
        self._worst += float(skips.sum()) + paid_waiting
        self.typical = self._typical()  # the size of the objective
        self.scale = cost_scale(self.typical, 0)  # which multiplies every cost that the proof sees
        self.per_customer = max(self.scale * self.typical, 1) / tables.size  # a customer's cost, scaled
        self.rounded_master: list[Tour] = []  # a part of a plan, which the search may finish
        self._step, costs = 0.0, (exact.cost, reloading, tables.fixed, skips)  # g
        for step in () if exact.timed or paid_waiting else (0.01, 0.1, 1):
            if all(np.allclose(cost / step, np.round(cost / step), 1e-14, 0) for cost in costs):
                self._step = step

    def _typical(self) -> float:
        if self.run.objective is None:  # rewards count too, or an instance that has only those would seem free
            return (self._worst + self.tables.rewards) / 10
        return max(abs(self.run.objective), 1e-6 * self._dearest_arc, 1e-6 * self.tables.rewards)

    @property
    def is_out_of_scale(self) -> bool:
        """Whether a plan has come that is far cheaper than the scale was chosen for."""
        return self._typical() < self.typical / 64

    @property
    def bounds_all_fleets(self) -> bool:
        """Whether certificates must also hold above the cutoff, to bound fleets other than the run's."""
        return self.run.certificates is not None

    def keep_certificate(self, paid: float, unit_costs: np.ndarray) -> None:
        """The tables say nothing of an entry without units. One whose units can serve nobody never has a route."""
        if self.run.certificates is not None:
            unused = [0 if entry.count else -math.inf for entry in self.run.instance.fleet]
            self.run.certificates.append((paid, np.where(self.tables.count > 0, unit_costs, unused).tolist()))

    @property
    def cutoff(self) -> float:
        """Only plans that cost less are still of interest. It is scaled, like the rest."""
        if self.run.objective is None:
            return 1.01 * self.scale * self._worst + 1
        return self.scale * (self.run.objective - max(self._step - self._rounding, 0))

    @property
    def _rounding(self) -> float:
        return 1e-4 * self._step + 1e-7 * self.typical

    @property
    def tolerance(self) -> float:
        """A scaled cost that is negligible beside the gap which a proof allows."""
        return max(PROOF_GAP / 10 * abs(self.cutoff), 1e-7)

    @property
    def pruning_level(self) -> float:
        """A bound this high leaves no plan of interest."""
        allowed = max(PROOF_GAP * abs(self.cutoff), self.scale * self.run.noise) / 2
        return self.cutoff if self._step else self.cutoff - allowed

    def gap(self, bound: float) -> float:
        """From a bound up to the cutoff, as a share of the objective."""
        return (self.cutoff - bound) / max(abs(self.cutoff), self.per_customer)

    def prunes(self, bound: float) -> bool:
        return bound >= self.pruning_level

    def report(self, bound: float) -> None:
        """Tell the run that no plan under the cutoff costs less than this."""
        with self.run.lock:
            objective = math.inf if self.run.objective is None else self.run.objective
            if bound >= self.cutoff:
                self.run.prove(objective)
            elif bound > -math.inf:
                bound /= self.scale
                if self._step:
                    bound = max(bound, self._step * math.ceil((bound - self._rounding) / self._step))
                self.run.prove(min(bound, objective))
