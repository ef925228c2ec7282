"""The subproblem queue: which day to solve next, with which fleet, and whether by a search or by a proof.

1. Each day is searched at full fixed costs, with drones and without. Its first proof is at full fixed costs too.
2. A proof goes to the master's best fleet, on the days with the largest (best plan − highest cut) / 4^(earlier tries).
3. A search goes to the fleet whose optimistic estimate is furthest below its rivals' costs, on the days where the
   estimate is furthest below the best plan, per unit of effort spent.

The optimistic estimate of Q_d(n) is its best plan's cost, less a heuristic error that falls as 1 / √effort, and never
below the cuts. It only steers the work: no bound rests on it. Effort is counted in shortest searches.
"""

import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from vdrptw.runtime.run import PROOF_GAP
from vdrptw.studies.fleet_sizing.cut_pool import CutPool, Fleet, as_fleets

_INITIAL_EFFORT = 2
# A first search may overstate a day's cost by these shares, which fall with the root of the effort:
_ERROR = 0.02
_SMALL_FLEET_ERROR = 0.3  # of what the day costs beyond what it does with the best fleet
_INITIAL_ERROR = 0.03
_UNSERVED = 0.01  # of a fleet's cost: added for each effort that finds it no plan for some day
_CURVE_WEIGHT = 0.3  # of the best fleets with other numbers of drones, beside the two that are compared
_FEWEST_IN_CURVE, _BEYOND_BEST = 6, 2  # drones
_SETTLED = 0.01  # of the cost: an error that allows a verdict, and is not worth a search once the proofs have ended
_BATCHES = 5  # into which the days are split; the queue is filled afresh after each


class Task(NamedTuple):
    day: int
    fleet: Fleet
    proves: bool
    effort: int  # for a proof: in shortest proofs
    full_cost: bool = False  # each unit in use is charged its whole price, so that the day picks its own fleet


def most_drones_tried(pool: CutPool, incumbent: Fleet) -> int:
    """Up to this many, the best fleet is sought for each number of drones."""
    return max(int(np.array(incumbent) @ pool.is_drone) + _BEYOND_BEST, _FEWEST_IN_CURVE)


class HeuristicErrors(NamedTuple):
    """How much less a day longer searches might still find."""

    vehicles: float
    drones: float  # for the fleets that have one
    are_settled: bool  # both are a small share of the cost, or under half of the difference between the two sides


class SubproblemQueue:
    def __init__(self, pool: CutPool, gap: float, proves: bool) -> None:
        self.pool, self.gap, self.proves = pool, max(gap, PROOF_GAP), proves
        self._days = days = range(len(pool.days))
        sides = list(dict.fromkeys(as_fleets(pool.sides)))
        self.initial = deque(Task(day, side, False, _INITIAL_EFFORT, True) for side in sides for day in days)
        self._batches = deque[Task](), deque(Task(day, sides[0], True, 2, True) for day in days if proves)
        self._searched, self._tries = [Counter[Fleet]() for _ in days], Counter[tuple[int, Fleet]]()
        self._solved = set[tuple[int, Fleet]]()

    def next(self, rather_prove: bool) -> Task | None:
        if self.initial:
            return self.initial.popleft()
        if any(day.cuts.at(self.pool.most[None])[0] == math.inf for day in self.pool.days):
            return None
        for proves in (rather_prove, not rather_prove):
            batch = self._batches[proves]
            if not batch:
                batch.extend(self._proofs() if proves else self._searches())
            if batch:
                return batch.popleft()
        return None

    def solved(self, task: Task) -> None:
        """No plan for its day and fleet is cheaper."""
        if not task.full_cost:
            self._solved.add((task.day, task.fleet))

    def _open_sides(self) -> list[Fleet]:
        """For each side whose gap is open, the fleet to work on; the widest gap first."""
        best, found = self.pool.best_by_drones(), []
        costs = min((cost for cost, _ in best.values()), default=math.inf), best.get(0, [math.inf])[0]
        for most, cost, (bound, fleets) in zip(self.pool.sides, costs, self.pool.master, strict=True):
            if bound < math.inf and (cost == math.inf or cost - bound > self.gap * abs(cost)):
                is_unbounded = cost == math.inf or bound == -math.inf
                found.append((math.inf, most) if is_unbounded else ((cost - bound) / (abs(cost) or 1), fleets[0]))
        return as_fleets(fleet for _, fleet in sorted(found, key=lambda each: -each[0]))

    def _proofs(self) -> list[Task]:
        for fleet in self._open_sides() if self.proves else ():
            own, days = np.array([fleet]), self.pool.days
            gaps = np.array([min(day.at(own)[0], 1e300) - max(day.cuts.at(own)[0], -1e300) for day in days])
            tries = np.array([self._tries[day, fleet] for day in self._days])
            if chosen := self._most_promising(fleet, gaps / 4.0**tries):
                self._tries.update((day, fleet) for day in chosen)
                return [Task(day, fleet, True, 2 ** min(int(tries[day]), 30)) for day in chosen]
        return []

    def _most_promising(self, fleet: Fleet, gains: np.ndarray) -> list[int]:
        order = np.argsort(-gains, kind="stable").tolist()
        days = [day for day in order if gains[day] > 0 and (day, fleet) not in self._solved]
        return days[: math.ceil(len(gains) / _BATCHES)]

    def _searches(self) -> list[Task]:
        pool, is_open = self.pool, bool(self._open_sides())
        best = pool.best_by_drones()
        if not best:
            unserved = np.array([not day.plans for day in pool.days])
            return [] if self.proves else self._search(as_fleets(pool.sides)[0], unserved)
        (cost, incumbent), fleets = min(best.values()), pool.fleets
        daily, estimates, totals, errors = self.estimate(best)
        if errors.are_settled and (tasks := self._runners_up(incumbent)):
            return tasks
        drones = fleets @ pool.is_drone
        rivals = np.array([best.get(count, [cost + abs(cost)])[0] for count in range(drones.max() + 1)])[drones]
        in_curve = drones <= most_drones_tried(pool, incumbent)
        gains = np.maximum(cost - totals, (rivals - totals) * np.where(drones == 0, 1, _CURVE_WEIGHT * in_curve))
        if not is_open:
            gains = np.where(in_curve, rivals - totals - max(self.gap, _SETTLED) * abs(cost), 0)
        for index in np.argsort(-gains, kind="stable")[: (gains > 0).sum()]:
            fleet = tuple(fleets[index].tolist())
            efforts = np.array([max(searched[fleet], 1) for searched in self._searched])
            if tasks := self._search(fleet, (np.minimum(daily[index], 1e300) - estimates[index]) / efforts):
                return tasks
        return []

    def _runners_up(self, incumbent: Fleet) -> list[Task]:
        """The incumbent's neighbours, and its units at one depot, which bounds may rule out before they have plans."""
        rivals = np.vstack([self.pool.at_each_depot(incumbent), self.pool.near(np.array(incumbent))])
        self.pool.consider(rivals)
        cuts = np.column_stack([day.cuts.at(rivals) for day in self.pool.days])
        for fleet in as_fleets(rivals[(cuts < math.inf).all(axis=1)]):
            if tasks := self._search(fleet, np.array([own[fleet] < _INITIAL_EFFORT for own in self._searched])):
                return tasks
        return []

    def estimate(
        self, best: dict[int, tuple[float, Fleet]]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, HeuristicErrors]:
        """[fleet, day]: the costs and the estimates, without p · n. Then each fleet's total, and the errors."""
        (cost, incumbent), fleets, prices = min(best.values()), self.pool.fleets, self.pool.prices
        daily = self.pool.daily(fleets) - (fleets @ prices)[:, None]
        hoped = np.column_stack([self._estimates(day, fleets, incumbent, abs(cost)) for day in self._days])
        estimates = np.minimum(hoped, daily)
        totals, drones = estimates.mean(axis=1) + fleets @ prices, fleets @ self.pool.is_drone
        errors, allowed = [0.0, 0.0], (_SETTLED + PROOF_GAP) * abs(cost)
        for side, counts in enumerate(([0], range(1, most_drones_tried(self.pool, incumbent) + 1))):
            if found := [best[count][0] for count in counts if count in best]:
                errors[side] = max(min(found) - float(totals[np.isin(drones, counts)].min()), 0)
                allowed = max(allowed, (min(found) - cost) / 2)
        return daily, estimates, totals, HeuristicErrors(errors[0], errors[1], max(errors) <= allowed)

    def _search(self, fleet: Fleet, gains: np.ndarray) -> list[Task]:
        """Each as long as all before it together."""
        days = self._most_promising(fleet, 1.0 * gains)
        tasks = [Task(day, fleet, False, max(self._searched[day][fleet], 1)) for day in days]
        for task in tasks:
            self._searched[task.day][fleet] += task.effort
        return tasks

    def _estimates(self, number: int, fleets: np.ndarray, incumbent: Fleet, scale: float) -> np.ndarray:
        """[fleet]: what the day might cost after a long search. It is never below a larger fleet's estimate."""
        day, prices, searched = self.pool.days[number], self.pool.prices, self._searched[number]
        usual = day.at(np.array([incumbent]))[0]
        estimates = (day.costs + day.units @ prices).min() - _INITIAL_ERROR * scale - fleets @ prices
        if searched:
            tried, efforts = np.array(list(searched)), np.array(list(searched.values()), float)
            costs = day.at(tried)
            known = np.where(costs < math.inf, costs, usual)
            known -= (_ERROR * scale + _SMALL_FLEET_ERROR * np.maximum(known - usual, 0)) / efforts**0.5
            known = np.where(costs < math.inf, known, usual + _UNSERVED * scale * len(self._days) * efforts)
            within = (fleets[:, None] <= tried).all(axis=2)
            estimates = np.maximum(estimates, np.where(within, known, -math.inf).max(axis=1))
        return np.asarray(np.maximum(estimates, day.cuts.at(fleets)))
