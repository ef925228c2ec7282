"""One thread's kernels and state, behind plain Python calls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns import anneal
from vdrptw.heuristics.lns.data import Problem, new_state
from vdrptw.heuristics.lns.pool import new_pool, with_reloads

Mix = tuple[int, ...]  # units in use, by group of fleet entries
_NO_PLAN = np.zeros(0, np.int64)
_CURABLE = 0.3  # the share of a plan's violations that counts as trouble
_ABSENCE = 100  # so that a customer is absent only if no unit may serve it
# Of a price's logarithm: how far it can move in an anneal, and in a sweep.
_PRICE_TRAVEL, _LEAST_STEP, _MOST_STEP = 25, 0.003, 0.14
_FEWEST_TO_SHRINK = 12  # vehicles; fewer cannot share out one's work, so a tolerated fault would only grow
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


@dataclass(frozen=True)
class Outcome:
    """How a mix is doing."""

    cost: float
    trouble: float  # the part of it that is penalties and violations
    tours: tuple[Tour, ...]
    is_valid: bool


class Annealer:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.state, self.pool = problem, new_state(problem, seed), new_pool()
        self.totals, self.control = self.state.totals[0], self.state.control[0]
        loads = np.maximum(problem.sites["demand"], problem.sites["pickup"])
        self._mean_demand = max(loads[: problem.size].mean(), 1e-12)
        self._delay = float(problem.entries["typical_delay"].max())
        # Until there is a plan to measure, the scale is that of the dearest things in the instance.
        arcs = max(problem.cost[:, :: max(problem.size // 50, 1)].max(initial=0), 2 * problem.legs["out_cost"].max())
        self._dearest = float(arcs + problem.entries["fixed"].max()) or 1.0
        self.scale = self._dearest
        self.reset_weights(1e4)
        self.pace_weights(0)

    @property
    def scale(self) -> float:
        """The typical cost of serving one customer. Temperatures and prices are multiples of it."""
        return float(self.control.scale)

    @scale.setter
    def scale(self, scale: float) -> None:
        self.control.scale = scale

    def measure_scale(self) -> None:
        nodes = self.state.nodes[: self.problem.size]
        served = nodes["slot"] >= 0
        penalties = nodes["penalty"][served] if self.problem.timed else np.zeros(1)
        travel = self.totals.cost - penalties.sum()
        per_customer = (travel + np.abs(penalties).sum()) / served.sum() if served.any() else self.scale
        self.scale = max(float(per_customer), 1e-4 * self._dearest)

    def reset_weights(self, factor: float = 1.0) -> None:
        self.control.overload_weight = factor * 3 * self.scale / self._mean_demand
        self.control.warp_weight = factor * 3 * self.scale / self._delay
        self.control.absence_weight = factor * _ABSENCE * (10 * self.scale + self.problem.entries["fixed"].max())

    def pace_weights(self, iterations: float) -> None:
        """For an anneal of this length. Fast prices swing, which stirs a hot plan usefully but spoils a cool one."""
        sweeps = iterations / (2 * max(self.problem.size, anneal.SWEEP_WINDOW))
        self._cool_step = min(max(_PRICE_TRAVEL / max(sweeps, 1), _LEAST_STEP), _MOST_STEP)

    def load(self, tours: Sequence[Tour], mix: Mix | None = None, strict: bool = True) -> None:
        """With a `mix`, exactly those units are paid for, and no others may be opened. `strict` repairs."""
        self.state.groups["limit"] = self.problem.size if mix is None else mix
        self.state.groups["prepaid"] = 0 if mix is None else mix
        self.control.loss_allowed = self.control.skip_markup = self.control.route_bonus = 0
        packed = np.array([value for entry, stops in tours for value in (entry, len(stops), *stops)], np.int64)
        self._run(packed, anneal.LOAD_STRICTLY if strict else anneal.LOAD, 0, 0.0)

    def step(
        self,
        iterations: int,
        temperature: float,
        skip_markup: float = 0.0,
        tolerance: float = 0.0,
        route_bonus: float = 0.0,
    ) -> None:
        self.control.skip_markup, self.control.route_bonus = skip_markup, route_bonus * self.scale
        vehicles = self.state.fleet["used"] @ (self.problem.entries["is_drone"] == 0) if tolerance else 0
        self.control.tolerated = int(tolerance * vehicles) if vehicles >= _FEWEST_TO_SHRINK else 0
        self.control.weight_step = max(self._cool_step, _MOST_STEP / 2 * (tolerance > 0))
        self._run(_NO_PLAN, anneal.GO_ON, iterations, temperature)

    def _run(self, packed: np.ndarray, loading: int, iterations: int, temperature: float) -> None:
        scale = self.scale
        floors = 0.02 * scale / self._mean_demand, 0.02 * scale / self._delay
        anneal.anneal(
            self.problem,
            self.state,
            self.pool,
            packed,
            loading,
            iterations,
            float(temperature * scale),
            _POOL_MARGIN * scale,
            floors,
        )

    @property
    def best_rank(self) -> tuple[int, float]:
        return int(self.control.best_absent), float(self.control.best_cost)

    def appraise(self, violation_weight: float) -> Outcome:
        """The best plan since the last `load` if it is whole, or else the current one, penalised."""
        totals, groups, nodes = self.totals, self.state.groups, self.state.nodes[: self.problem.size]
        charges = float(np.maximum(nodes["penalty"][nodes["slot"] >= 0], 0).sum()) if self.problem.timed else 0.0
        if not (best := self.best()).absent:
            idle = groups["fixed"] @ np.maximum(groups["prepaid"] - best.mix(self.problem.entries["group"]), 0)
            return Outcome(best.cost + idle, charges, best.tours, True)
        violations = totals.overload / self._mean_demand + totals.warp / self._delay + totals.absence
        cost = totals.cost + totals.skip_cost + groups["fixed"] @ groups["prepaid"]
        return Outcome(
            cost + violation_weight * (1 + violations),
            charges + _CURABLE * violation_weight * violations,
            self.current_tours(),
            False,
        )

    def forget_best(self) -> None:
        self.control.best_absent, self.control.best_cost = self.problem.size + 1, math.inf

    def best(self) -> Solution:
        """The best since the last `load`."""
        if math.isinf(self.control.best_cost):
            return Solution(self.problem.size, math.inf, ())
        return Solution(*self.best_rank, self._tours(self.state.best_next[:].tolist()))

    def current_tours(self) -> tuple[Tour, ...]:
        return self._tours(self.state.nodes[self.state.nodes["next"]][["site", "reloads"]].tolist())

    def _tours(self, following: list[tuple[int, int]]) -> tuple[Tour, ...]:
        """From the Stop after each node."""
        size, tours = self.problem.size, []
        for slot, first in enumerate(following[size:]):
            stops = [first]
            while stops[-1][0] < size:
                stops.append(following[stops[-1][0]])
            if first[0] < size:
                tours.append((int(self.state.routes["entry"][slot]), with_reloads(stops[:-1])))
        return tuple(tours)
