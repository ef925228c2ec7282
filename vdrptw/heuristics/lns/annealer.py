"""One thread's kernels and state, behind plain Python calls: load a plan, iterate, and read plans back.

It also sets the scale, s = (cost of travel + Σ |time penalty|) / customers served, and the first penalty weights.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns import anneal
from vdrptw.heuristics.lns.cooling import Conditions
from vdrptw.heuristics.lns.data import Problem, new_state
from vdrptw.heuristics.lns.pool import new_pool, with_reloads
from vdrptw.heuristics.lns.settings import LnsSettings

Mix = tuple[int, ...]  # units in use, by group of fleet entries
_NO_PLAN = np.zeros(0, np.int64)


@dataclass(frozen=True, order=True)
class Solution:
    """A plan whose routes keep every rule. Solutions are ordered from best to worst."""

    absent: int  # customers who must be served, and are not
    cost: float  # the objective
    tours: tuple[Tour, ...]  # numbered as in the compact tables

    def mix(self, group_of: np.ndarray) -> Mix:
        groups = group_of[[entry for entry, _ in self.tours]]
        return tuple(np.bincount(groups, minlength=group_of.max() + 1).tolist())


@dataclass(frozen=True)
class Outcome:
    """What a trial found for its mix."""

    cost: float  # with all the mix's units paid for, and a charge for any violations
    penalties: float  # the part of it that is for lateness, earliness and violations, which more units could remove
    tours: tuple[Tour, ...]  # the plan
    is_feasible: bool  # whether it serves all who must be served, with no violation


class Annealer:
    def __init__(self, problem: Problem, settings: LnsSettings, seed: int) -> None:
        self.problem, self.settings = problem, settings
        self.state, self.pool = new_state(problem, seed), new_pool(problem.size, settings)
        self.totals, self.control = self.state.totals[0], self.state.control[0]
        # Until there is a plan to measure, the scale is that of the dearest things in the instance.
        arcs = problem.cost[:, :: max(problem.size // settings.base_size, 1)].max(initial=0)  # a sample
        dearest = max(arcs, 2 * problem.legs["out_cost"].max()) + problem.entries["fixed"].max()
        self.control.scale = self._dearest = float(dearest) or 1.0
        self.reset_weights(settings.strict_factor)

    def measure_scale(self) -> None:
        """From the current plan. It stays large enough for the strict weights to outweigh any arc."""
        if served := np.count_nonzero(self.state.nodes["slot"][: self.problem.size] >= 0):
            penalties = self._time_penalties()
            scale = (self.totals.cost - penalties.sum() + np.abs(penalties).sum()) / served
            self.control.scale = max(scale, self._dearest / self.settings.strict_factor)

    def _time_penalties(self) -> np.ndarray:
        nodes = self.state.nodes[: self.problem.size]
        return np.asarray(nodes["penalty"][nodes["slot"] >= 0]) if self.problem.timed else np.zeros(1)

    def reset_weights(self, factor: float = 1.0) -> None:
        control, problem, settings = self.control, self.problem, self.settings
        control.overload_weight = factor * settings.first_weight * control.scale / problem.typical_load
        control.warp_weight = factor * settings.first_weight * control.scale / problem.typical_delay
        control.absence_weight = factor * settings.absence_weight * (control.scale + problem.entries["fixed"].max())

    def load(self, tours: Sequence[Tour], mix: Mix | None = None, strict: bool = True) -> None:
        """Start from these routes, and insert whoever they lack. If `strict`, stops that break a rule are moved too.

        With a `mix`, exactly those units are paid for and no others may be used: the last routes may find no unit.
        """
        self.state.groups["limit"] = self.problem.size if mix is None else mix
        self.state.groups["prepaid"] = 0 if mix is None else mix
        self.control.loss_allowed = self.control.skip_markup = self.control.route_bonus = 0
        packed = np.array([value for entry, stops in tours for value in (entry, len(stops), *stops)], np.int64)
        anneal.anneal(self.problem, self.state, self.pool, packed, anneal.LOAD_STRICTLY if strict else anneal.LOAD, 0)

    def step(self, iterations: int, conditions: Conditions, length: float = 1) -> None:
        """Iterate under fixed conditions. The longer the whole anneal's `length`, the more slowly the weights move."""
        control, settings, tolerated = self.control, self.settings, conditions.tolerated_share
        control.temperature, control.skip_markup = conditions.temperature * control.scale, conditions.skip_markup
        control.route_bonus = conditions.route_bonus * control.temperature
        vehicles = self.state.used @ (self.problem.entries["is_drone"] == 0) if tolerated else 0
        control.tolerated = int(tolerated * vehicles) if vehicles >= settings.fewest_to_shrink else 0
        # Weights that swing stir a plan, which helps while violations are tolerated and harms once it is cool.
        paced = settings.weight_travel * self.problem.sweep / max(length, 1)
        control.weight_step = min(max(paced, settings.weight_step / 2 * (tolerated > 0)), settings.weight_step)
        anneal.anneal(self.problem, self.state, self.pool, _NO_PLAN, anneal.GO_ON, iterations)

    def outcome(self, factor: float) -> Outcome:
        """The best plan since the last `load`; or failing that the current one, at `factor` times the first weights."""
        totals, groups, problem = self.totals, self.state.groups, self.problem
        penalties = float(np.maximum(self._time_penalties(), 0).sum())
        if not (best := self.best()).absent:
            idle = groups["fixed"] @ np.maximum(groups["prepaid"] - best.mix(problem.entries["group"]), 0)
            return Outcome(best.cost + idle, penalties, best.tours, True)
        violations = 1 + totals.overload / problem.typical_load + totals.warp / problem.typical_delay + totals.absent
        charge = factor * self.settings.first_weight * self.control.scale * violations
        cost = totals.cost + totals.skip_cost + groups["fixed"] @ groups["prepaid"]
        return Outcome(cost + charge, penalties + charge, self.current_tours(), False)

    def best(self) -> Solution:
        """The best since the last `load`."""
        control = self.control
        if math.isinf(control.best_cost):
            return Solution(self.problem.size, math.inf, ())
        return Solution(int(control.best_absent), float(control.best_cost), self._tours(self.state.best_next[:]))

    def current_tours(self) -> tuple[Tour, ...]:
        return self._tours(self.state.nodes[self.state.nodes["next"]][["site", "reloads"]])

    def _tours(self, stop_after: np.ndarray) -> tuple[Tour, ...]:
        """From the Stop after each node."""
        size, following, tours = self.problem.size, stop_after.tolist(), []
        for slot, first in enumerate(following[size:]):
            stops = [first]
            while stops[-1][0] < size:
                stops.append(following[stops[-1][0]])
            if first[0] < size:
                tours.append((int(self.state.routes["entry"][slot]), with_reloads(stops[:-1])))
        return tuple(tours)
