"""One thread's kernels and state, behind plain Python calls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns import anneal
from vdrptw.heuristics.lns.data import Problem, new_state
from vdrptw.heuristics.lns.pool import new_pool, with_marks, with_reloads

Mix = tuple[int, ...]  # units in use, by group of fleet entries
_DEAR = 6.0  # if no position beside a neighbour costs less than this many customers, all positions are tried
_POOL_MARGIN = 3.0  # routes are pooled from plans within this many customers' costs of the best


@dataclass(frozen=True, order=True)
class Solution:
    """Ordered from best to worst. It keeps every rule, but may lack `absent` customers who must be served."""

    absent: int
    cost: float
    tours: tuple[Tour, ...]

    def mix(self, group_of: np.ndarray) -> Mix:
        groups = group_of[[entry for entry, _ in self.tours]]
        return tuple(np.bincount(groups, minlength=group_of.max() + 1).tolist())


class Annealer:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.state, self.pool = problem, new_state(problem, seed), new_pool()
        self.totals = self.state.totals[0]
        self._packed = np.zeros(3 * problem.size, np.int64)
        self._mean_demand = max(problem.sites["demand"][: problem.size].mean(), 1e-12)
        self._floors = np.ones(3)
        self._stride = float(problem.entries["stride"].max())
        # Until there is a plan to measure, the scale is that of the dearest things in the instance.
        sample = problem.cost[:, :: max(problem.size // 50, 1)]
        self._dearest = float(sample.max() + problem.entries["fixed"].max()) or 1.0
        self.set_scale(self._dearest)
        self.reset_prices(1e4)

    def set_scale(self, scale: float) -> None:
        """The typical cost of serving one customer. Temperatures and prices are multiples of it."""
        self.scale = scale
        self._floors[:] = 0.02 * scale / self._mean_demand, 0.02 * scale / self._stride, 3 * scale
        self.totals["dear"] = _DEAR * scale

    def measure_scale(self) -> None:
        served = self.state.nodes[: self.problem.size]["slot"] >= 0
        penalties = self.state.nodes[: self.problem.size]["penalty"][served]
        travel = self.state.routes["cost"].sum() - penalties.sum()
        per_customer = (travel + np.abs(penalties).sum()) / served.sum() if served.any() else self.scale
        self.set_scale(max(float(per_customer), 1e-4 * self._dearest))

    def reset_prices(self, factor: float = 1.0) -> None:
        self.totals["overload_price"] = factor * 3 * self.scale / self._mean_demand
        self.totals["warp_price"] = factor * 3 * self.scale / self._stride
        self.totals["absence_price"] = factor * (10 * self.scale + self.problem.entries["fixed"].max())

    def load(self, tours: Sequence[Tour], mix: Mix | None = None) -> None:
        """With a `mix`, exactly those units are paid for, and no others may be opened."""
        self.state.groups["limit"] = self.problem.size if mix is None else mix
        self.state.groups["prepaid"] = 0 if mix is None else mix
        self.totals["stake"] = self.totals["eagerness"] = 0
        marked = [(entry, with_marks(stops)) for entry, stops in tours]
        packed = np.array([value for entry, stops in marked for value in (entry, len(stops), *stops)], np.int64)
        anneal.load(self.problem, self.state, packed, self.pool)

    def step(self, iterations: int, temperature: float, eagerness: float = 0.0) -> None:
        self.totals["eagerness"] = eagerness
        margin = _POOL_MARGIN * self.scale
        anneal.anneal(self.problem, self.state, self.pool, iterations, temperature * self.scale, margin, self._floors)

    @property
    def best_rank(self) -> tuple[int, float]:
        return int(self.totals["best_absent"]), float(self.totals["best_cost"])

    @property
    def priced_cost(self) -> float:
        """The current plan's cost, with its faults at today's prices."""
        totals, groups = self.totals, self.state.groups
        faults = totals["overload_price"] * totals["overload"] + totals["absence_price"] * totals["absent_weight"]
        faults += totals["warp_price"] * totals["warp"]
        return float(totals["cost"] + totals["skip_cost"] + groups["fixed"] @ groups["used"] + faults)

    def forget_best(self) -> None:
        self.totals["best_absent"], self.totals["best_cost"] = self.problem.size + 1, math.inf

    def best(self) -> Solution:
        """The best since the last `load`."""
        if math.isinf(self.totals["best_cost"]):
            return Solution(self.problem.size, math.inf, ())
        packed = self._packed[: anneal.pack_best(self.problem, self.state, self._packed)].tolist()
        tours, at = [], 0
        while at < len(packed):
            tours.append((packed[at], with_reloads(packed[at + 2 : at + 2 + packed[at + 1]])))
            at += 2 + packed[at + 1]
        return Solution(*self.best_rank, tuple(tours))
