"""Which solve is worth most next: a search for the fleet that could turn out cheapest, or a proof for the lowest bound.

Effort is counted in shortest searches.
"""

import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from vdrptw.runtime.run import PROOF_GAP
from vdrptw.studies.fleet_sizing.evidence import Evidence, Fleet, as_fleets

_OPENING_EFFORT = 2
# A first search may overstate a day's cost by these shares, which fall with the root of the effort:
_DOUBT = 0.02
_STRAIN_DOUBT = 0.3  # of what the day costs beyond what it does with the best fleet
_OPENING_DOUBT = 0.03
_UNSERVED = 0.01  # of a fleet's cost: added for each effort that finds it no plan for some day
_CURVE_WEIGHT = 0.3  # of the best fleets with other numbers of drones, beside the two that are compared
_FEWEST_IN_CURVE, _BEYOND_BEST = 6, 2  # drones
_SETTLED = 0.01  # of the cost: a doubt that allows a verdict, and is not worth a search once the proofs have ended
_BATCHES = 5  # into which the days are split; the agenda is drawn up afresh after each


class Task(NamedTuple):
    day: int
    fleet: Fleet
    proves: bool
    effort: int  # for a proof: in shortest proofs
    paid_for: bool = False  # each unit in use is charged its whole price, so that the day picks its own fleet


def most_drones_tried(evidence: Evidence, leader: Fleet) -> int:
    """Up to this many, the best fleet is sought for each number of drones."""
    return max(int(np.array(leader) @ evidence.is_drone) + _BEYOND_BEST, _FEWEST_IN_CURVE)


class Doubts(NamedTuple):
    """How much less a day longer searches might still find."""

    vehicles: float
    drones: float  # for the fleets that have one
    are_settled: bool  # both are a small share of the cost, or under half of the difference between the two sides


class Agenda:
    def __init__(self, evidence: Evidence, gap: float, proves: bool) -> None:
        self.evidence, self.gap, self.proves = evidence, max(gap, PROOF_GAP), proves
        self._days = days = range(len(evidence.days))
        sides = list(dict.fromkeys(as_fleets(evidence.sides)))
        self.opening = deque(Task(day, side, False, _OPENING_EFFORT, True) for side in sides for day in days)
        self._batches = deque[Task](), deque(Task(day, sides[0], True, 2, True) for day in days if proves)
        self._searched, self._tries = [Counter[Fleet]() for _ in days], Counter[tuple[int, Fleet]]()
        self._solved = set[tuple[int, Fleet]]()

    def next(self, rather_prove: bool) -> Task | None:
        if self.opening:
            return self.opening.popleft()
        if any(day.floors.at(self.evidence.most[None])[0] == math.inf for day in self.evidence.days):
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
        if not task.paid_for:
            self._solved.add((task.day, task.fleet))

    def _open_sides(self) -> list[Fleet]:
        """For each side whose gap is open, the fleet to work on; the widest gap first."""
        best, found = self.evidence.best_by_drones(), []
        costs = min((cost for cost, _ in best.values()), default=math.inf), best.get(0, [math.inf])[0]
        for most, cost, (bound, fleets) in zip(self.evidence.sides, costs, self.evidence.lowest, strict=True):
            if bound < math.inf and (cost == math.inf or cost - bound > self.gap * abs(cost)):
                is_blind = cost == math.inf or bound == -math.inf
                found.append(
                    (math.inf if is_blind else (cost - bound) / (abs(cost) or 1), most if is_blind else fleets[0])
                )
        return as_fleets(fleet for _, fleet in sorted(found, key=lambda each: -each[0]))

    def _proofs(self) -> list[Task]:
        for fleet in self._open_sides() if self.proves else ():
            own, days = np.array([fleet]), self.evidence.days
            gaps = np.array([min(day.at(own)[0], 1e300) - max(day.floors.at(own)[0], -1e300) for day in days])
            tries = np.array([self._tries[day, fleet] for day in self._days])
            if chosen := self._most_doubtful(fleet, gaps / 4.0**tries):
                self._tries.update((day, fleet) for day in chosen)
                return [Task(day, fleet, True, 2 ** min(int(tries[day]), 30)) for day in chosen]
        return []

    def _most_doubtful(self, fleet: Fleet, doubts: np.ndarray) -> list[int]:
        order = np.argsort(-doubts, kind="stable").tolist()
        days = [day for day in order if doubts[day] > 0 and (day, fleet) not in self._solved]
        return days[: math.ceil(len(doubts) / _BATCHES)]

    def _searches(self) -> list[Task]:
        evidence, is_open = self.evidence, bool(self._open_sides())
        best = evidence.best_by_drones()
        if not best:
            unserved = np.array([not day.plans for day in evidence.days])
            return [] if self.proves else self._search(as_fleets(evidence.sides)[0], unserved)
        (cost, leader), fleets = min(best.values()), evidence.fleets
        daily, hopes, totals, doubts = self.prospects(best)
        if doubts.are_settled and (tasks := self._runners_up(leader)):
            return tasks
        drones = fleets @ evidence.is_drone
        rivals = np.array([best.get(count, [cost + abs(cost)])[0] for count in range(drones.max() + 1)])[drones]
        in_curve = drones <= most_drones_tried(evidence, leader)
        gains = np.maximum(cost - totals, (rivals - totals) * np.where(drones == 0, 1, _CURVE_WEIGHT * in_curve))
        if not is_open:
            gains = np.where(in_curve, rivals - totals - max(self.gap, _SETTLED) * abs(cost), 0)
        for index in np.argsort(-gains, kind="stable")[: (gains > 0).sum()]:
            fleet = tuple(fleets[index].tolist())
            efforts = np.array([max(searched[fleet], 1) for searched in self._searched])
            if tasks := self._search(fleet, (np.minimum(daily[index], 1e300) - hopes[index]) / efforts):
                return tasks
        return []

    def _runners_up(self, leader: Fleet) -> list[Task]:
        """The leader's neighbours, and its units at one depot, which bounds may rule out before they have plans."""
        rivals = np.vstack([self.evidence.at_each_depot(leader), self.evidence.near(np.array(leader))])
        self.evidence.consider(rivals)
        floors = np.column_stack([day.floors.at(rivals) for day in self.evidence.days])
        for fleet in as_fleets(rivals[(floors < math.inf).all(axis=1)]):
            if tasks := self._search(fleet, np.array([own[fleet] < _OPENING_EFFORT for own in self._searched])):
                return tasks
        return []

    def prospects(self, best: dict[int, tuple[float, Fleet]]) -> tuple[np.ndarray, np.ndarray, np.ndarray, Doubts]:
        """[fleet, day]: the costs and the hopes, without the fleet's price. Then each whole hope, and the doubts."""
        (cost, leader), fleets, prices = min(best.values()), self.evidence.fleets, self.evidence.prices
        daily = self.evidence.daily(fleets) - (fleets @ prices)[:, None]
        hopes = np.minimum(np.column_stack([self._hopes(day, fleets, leader, abs(cost)) for day in self._days]), daily)
        totals, drones = hopes.mean(axis=1) + fleets @ prices, fleets @ self.evidence.is_drone
        doubts, allowed = [0.0, 0.0], (_SETTLED + PROOF_GAP) * abs(cost)
        for side, counts in enumerate(([0], range(1, most_drones_tried(self.evidence, leader) + 1))):
            if found := [best[count][0] for count in counts if count in best]:
                doubts[side] = max(min(found) - float(totals[np.isin(drones, counts)].min()), 0)
                allowed = max(allowed, (min(found) - cost) / 2)
        return daily, hopes, totals, Doubts(doubts[0], doubts[1], max(doubts) <= allowed)

    def _search(self, fleet: Fleet, doubts: np.ndarray) -> list[Task]:
        """Each as long as all before it together."""
        days = self._most_doubtful(fleet, 1.0 * doubts)
        tasks = [Task(day, fleet, False, max(self._searched[day][fleet], 1)) for day in days]
        for task in tasks:
            self._searched[task.day][fleet] += task.effort
        return tasks

    def _hopes(self, number: int, fleets: np.ndarray, leader: Fleet, scale: float) -> np.ndarray:
        """[fleet]: what the day might cost after a long search. A fleet can hope for no less than a larger one."""
        day, prices, searched = self.evidence.days[number], self.evidence.prices, self._searched[number]
        usual = day.at(np.array([leader]))[0]
        hopes = (day.costs + day.units @ prices).min() - _OPENING_DOUBT * scale - fleets @ prices
        if searched:
            tried, efforts = np.array(list(searched)), np.array(list(searched.values()), float)
            costs = day.at(tried)
            known = np.where(costs < math.inf, costs, usual)
            known -= (_DOUBT * scale + _STRAIN_DOUBT * np.maximum(known - usual, 0)) / efforts**0.5
            known = np.where(costs < math.inf, known, usual + _UNSERVED * scale * len(self._days) * efforts)
            hopes = np.maximum(hopes, np.where((fleets[:, None] <= tried).all(axis=2), known, -math.inf).max(axis=1))
        return np.asarray(np.maximum(hopes, day.floors.at(fleets)))
