"""The cut pool: each day's Benders cuts and its undominated plans, which bound Q_d(n) from below and from above.

    max of the cuts that hold at n  ≤  Q_d(n)  ≤  min {cost of plan j : j uses at most the units n}

It also keeps the candidate fleets: those that a plan uses, those that the master proposes, and the best ones'
neighbours. The notation is that of `benders.py`.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vdrptw.core.evaluator import evaluate
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.runtime.run import PROOF_GAP, Certificates
from vdrptw.studies.fleet_sizing.master import BendersCuts, solve_master

Fleet = tuple[int, ...]  # the units of each entry, in the first day's order
_MASTER_FLEETS = 60  # fleets
_MOST_PAIRS = 8  # entries, among which every trade of one unit for another counts as a neighbour


class Subproblem:
    """One day's plans and cuts. A plan's cost here is its objective less p · n, for the units n that it uses."""

    def __init__(self, instance: Instance, entries: int) -> None:
        self.instance, self.cuts = instance, BendersCuts(entries)
        self.plans: list[Plan] = []
        self.units, self.costs = np.zeros((0, entries), int), np.zeros(0)  # [plan]
        self.obstacles: list[str] = []  # why even all the units cannot serve it

    def fitting(self, fleets: np.ndarray) -> np.ndarray:
        """[fleet, plan]: zero where the fleet has the plan's units, and infinity elsewhere."""
        return np.where((self.units <= fleets[:, None]).all(axis=2), 0, math.inf)

    def at(self, fleets: np.ndarray) -> np.ndarray:
        return np.asarray((self.fitting(fleets) + self.costs).min(axis=1, initial=math.inf))

    def best_plan(self, fleet: Fleet) -> int:
        """Its index. For a fleet that has none, the one that lacks the fewest units."""
        return int(np.lexsort((self.costs, np.maximum(self.units - fleet, 0).sum(axis=1)))[0])


class CutPool:
    def __init__(self, days: Sequence[Instance], idle: float) -> None:
        self.entries, self.idle = days[0].fleet, idle
        self.ids = [entry.id for entry in self.entries]
        self.is_drone = np.array([entry.is_drone for entry in self.entries], bool)
        self.fixed_costs = np.array([entry.fixed_cost for entry in self.entries], float)
        self.prices = days[0].operating_weight * idle * self.fixed_costs
        self.most = np.minimum([entry.count for entry in self.entries], max(len(day.customers) for day in days))
        self.most = self.most.astype(int)
        self.days = [Subproblem(day, len(self.ids)) for day in days]
        self.sides = self.most, self.most * ~self.is_drone  # all the units, and all the vehicles
        self.notes: dict[str, None] = {}
        self._fleets = dict.fromkeys(as_fleets(self.sides))  # those that have been looked at
        self._master: list[tuple[float, np.ndarray]] = []

    def add_plan(self, day: Subproblem, plan: Plan) -> None:
        if not (found := evaluate(day.instance, plan)).feasible:
            return
        units = np.array([sum(route.entry.id == name for route in found.routes) for name in self.ids], int)
        cost = found.objective - self.prices @ units
        if cost < day.at(units[None])[0]:
            kept = (day.units < units).any(axis=1) | (day.costs < cost)
            day.plans = [*(plan for plan, stays in zip(day.plans, kept, strict=True) if stays), plan]
            day.units, day.costs = np.vstack([day.units[kept], units]), np.append(day.costs[kept], cost)
        self.consider(day.units)
        self._withdraw_false_cuts(day)

    def add_bounds(
        self, day: Subproblem, fleet: Fleet, full_cost: bool, bound: float, certificates: Certificates
    ) -> None:
        """From a solve within `fleet`, which was charged the whole price of each unit if `full_cost`."""
        own, charged = np.array(fleet), self.prices * full_cost
        if bound > -math.inf:
            day.cuts.add(bound, -charged, own)
        found, order = BendersCuts(len(own)), [day.instance.fleet_index[name] for name in self.ids]
        for paid, unit_costs in certificates:
            found.add(paid, np.array(unit_costs)[order] - charged, self.most)
        if certificates:  # most are passed by a later one, so only those stay that are the best for some fleet
            fleets = np.vstack([self.fleets, *(self.near(np.clip(own + step, 0, None)) for step in (-1, 0, 1))])
            for index in np.unique(found.each(fleets, fleets).argmax(axis=1)).tolist():
                day.cuts.add(found.constant[index], found.slopes[index], found.most[index])
        self._master = []
        self._withdraw_false_cuts(day)

    def _withdraw_false_cuts(self, day: Subproblem) -> None:
        """Those that are above a valid plan."""
        slack = 2 * PROOF_GAP * (np.abs(day.costs) + day.units @ self.prices) + 1e-9
        if (is_false := (day.cuts.each(day.units, day.units) > (day.costs + slack)[:, None]).any(axis=0)).any():
            day.cuts.keep(~is_false)
            self._master = []
            self.notes[f"A bound for {day.instance.name} was above a valid plan's cost, so it was withdrawn."] = None

    @property
    def master(self) -> list[tuple[float, np.ndarray]]:
        """For each side: its bound, and the fleets whose bounds are lowest."""
        if not self._master:
            cuts = [day.cuts for day in self.days]
            self._master = [solve_master(cuts, self.prices, most, _MASTER_FLEETS) for most in self.sides]
            self.consider(np.vstack([fleets for bound, fleets in self._master if bound > -math.inf] or self.sides))
        return self._master

    @property
    def fleets(self) -> np.ndarray:
        return np.array(list(self._fleets), int)

    def consider(self, fleets: np.ndarray) -> None:
        self._fleets |= dict.fromkeys(as_fleets(fleets))

    def near(self, fleet: np.ndarray) -> np.ndarray:
        """Itself; with a unit more or less; and with one traded for another."""
        one = np.vstack([np.eye(len(fleet), dtype=int), 0 * fleet])
        trades = (one[:, None] - one).reshape(len(one) ** 2, len(fleet))
        if len(fleet) > _MOST_PAIRS:
            trades = trades[(trades @ self.is_drone == 0) | (trades.sum(axis=1) != 0)]
        return np.clip(fleet + trades, 0, self.most)

    def at_each_depot(self, fleet: Fleet) -> np.ndarray:
        """[depot, entry]: as many units of each kind, all at that depot."""
        kinds = [(entry.kind, entry.capacity, entry.fixed_cost) for entry in self.entries]
        units = np.minimum(np.array([[kind == other for other in kinds] for kind in kinds]) @ fleet, self.most)
        return np.array([units * [e.depot == at.id for e in self.entries] for at in self.days[0].instance.depots], int)

    def daily(self, fleets: np.ndarray) -> np.ndarray:
        """[fleet, day]: by the best plans found, with what owning the fleet costs."""
        return np.column_stack([day.at(fleets) for day in self.days]) + (fleets @ self.prices)[:, None]

    def best_by_drones(self) -> dict[int, tuple[float, Fleet]]:
        """The cheapest fleet that serves every day, for each number of drones. Of equal ones, the smallest."""
        best: dict[int, tuple[float, Fleet]] = {}
        while True:
            fleets, known = self.fleets, len(self._fleets)
            costs, drones = self.daily(fleets).mean(axis=1), fleets @ self.is_drone
            for index in np.lexsort((fleets.sum(axis=1), costs))[: (costs < math.inf).sum()][::-1]:
                best[int(drones[index])] = float(costs[index]), tuple(fleets[index].tolist())
            for _, fleet in best.values():
                self.consider(np.vstack([self.near(np.array(fleet)), self.in_use(fleet).max(axis=0)]))
            if len(self._fleets) == known:
                return dict(sorted(best.items()))

    def in_use(self, fleet: Fleet) -> np.ndarray:
        """[day, entry]"""
        return np.array([day.units[day.best_plan(fleet)] for day in self.days])


def as_fleets(rows: Iterable[np.ndarray]) -> list[Fleet]:
    return [tuple(row.tolist()) for row in rows]
