"""Fleet size and mix as a bandit problem: the next anneal goes to the mix that could still turn out cheapest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Mix, Outcome
from vdrptw.heuristics.lns.data import fleet_groups

_OPEN_TRIED = 6
_MOST_TRADED = 4  # units of one kind that may stand in for one of the other
_MOST_PAIRS = 24  # of groups, between which units are traded
# A first trial may overstate a cost by these shares:
_DOUBT = 0.12  # of the leader's running cost, which is all but the fixed costs
_TROUBLE_DOUBT = 0.3  # of its penalties and violations
_STRAIN_DOUBT = 0.6  # of the mix's running cost beyond the leader's
_LEARNING = 0.4  # doubt falls with this power of the effort
_PERSISTENCE = 0.3  # and grows by this share with the logarithm of the leader's
_MOST_RELIEF = 0.2  # of the least running cost seen, without trouble: what more units could save
_CONTENDS = 0.5  # of the doubt: how near the leader a mix must come to bring in its neighbours
_LEADERS_SHARE = 0.4  # of the effort, at least
_FRESH_RATE = 0.25
_LARGE_STEP = 0.05  # of a large group's units, given up at once


@dataclass
class Candidate:
    # The neighbours by which it is judged before its first trial, each with how likely it is to be better, up to 1.
    parents: list[tuple[Mix, float]] = field(default_factory=list)
    best: Outcome | None = None
    effort: float = 0.0  # spent on it, in shortest trials

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def trouble(self) -> float:
        return self.best.trouble if self.best else 0.0

    @property
    def tours(self) -> Sequence[Tour]:
        return self.best.tours if self.best else ()


class Race:
    def __init__(self, tables: ArcTables, rng: np.random.Generator) -> None:
        self.tables, self.rng, self.group_of = tables, rng, fleet_groups(tables)
        self.open_mixes: Sequence[tuple[int, int]] | None = None  # vehicles and drones, where bounds rule out the rest
        self.candidates: dict[Mix, Candidate] = {}
        self._expanded: set[Mix] = set()
        self._effort = self._for_leaders = 0.0
        self._first = np.unique(self.group_of, return_index=True)[1]  # an entry that stands for each group
        self._prices: list[float] = tables.fixed[self._first].tolist()
        self._count = np.bincount(self.group_of, tables.count)
        self._van_demand = tables.demand[: tables.size][tables.needs_vehicle].sum()

    @property
    def leader(self) -> Mix:
        return min(self.candidates, key=lambda mix: self.candidates[mix].cost)

    def record(self, mix: Mix, outcome: Outcome, effort: float) -> None:
        """A valid plan stays until a cheaper one is found. One with violations is only as good as its latest anneal."""
        known = self.candidates.setdefault(mix, Candidate())
        if not (known.best and known.best.is_valid) or (outcome.is_valid and outcome.cost < known.cost):
            known.best = outcome
        known.effort += effort
        self._for_leaders += effort * (mix == self.leader)
        self._effort += effort

    def choose(self, boldness: float) -> tuple[Mix, float, Sequence[Tour]]:
        """The mix to try next, the effort spent on it, and a plan to start from.

        It is the one with the lowest optimistic cost, unless the rivals have had more than their share.
        """
        known, leader = self.candidates, self.leader
        doubt = _DOUBT * abs(known[leader].cost - self._fixed(leader)) + _TROUBLE_DOUBT * known[leader].trouble
        for mix, each in list(known.items()):
            if each.best and not each.effort and mix != leader:
                each.best = None  # a plan found in passing says little of its mix
            elif each.cost - _CONTENDS * doubt / max(each.effort, 1) ** _LEARNING <= known[leader].cost:
                self._add_neighbours(mix)
        for mix in self._open_near(leader):
            known.setdefault(mix, Candidate([(leader, 1.0)]))
        mix = leader
        if self._for_leaders >= _LEADERS_SHARE * self._effort:
            hopes = self._hopes(doubt, boldness * (1 + _PERSISTENCE * math.log(max(known[leader].effort, 1))))
            mix = min((m for m in known if m == leader or self._is_open(m)), key=hopes.__getitem__)
        return mix, known[mix].effort, self._start(mix, leader)

    def _is_open(self, mix: Mix) -> bool:
        return self.open_mixes is None or self._by_kind(mix) in self.open_mixes

    def _hopes(self, doubt: float, boldness: float) -> dict[Mix, float]:
        """Each mix's optimistic cost.

        A short trial overstates every mix's running cost, and most of all that of a fleet which can hardly do the work.
        So the margin is the `doubt`, and a larger share of what the mix costs to run beyond the leader. It shrinks with
        the mix's effort and grows with the `boldness`, so that no rival is dropped for good.

        More units can do whatever fewer can. So a mix runs as cheaply as any that it holds, and can hope for no less
        than one that holds it.
        """
        known, mixes = self.candidates, np.array([*self.candidates])
        fixed, is_tried = mixes @ self._prices, np.array([each.best is not None for each in known.values()])
        costs, efforts, troubles = np.array([(each.cost, each.effort, each.trouble) for each in known.values()]).T
        holds, is_held = ((sign * (mixes[:, None] - mixes[is_tried]) >= 0).all(axis=2) for sign in (1, -1))
        hopes = np.where(holds, (costs - fixed)[is_tried], np.inf).min(axis=1)
        strain = np.maximum(hopes[is_tried] - (costs - fixed)[costs.argmin()], 0)
        hopes[is_tried] -= boldness * (doubt + _STRAIN_DOUBT * strain) / np.maximum(efforts[is_tried], 1) ** _LEARNING
        least = (costs - fixed - troubles).min()
        for index, each in enumerate(known.values()):
            if not each.best:
                parents = each.parents or [(self.leader, 1)]
                guess = min(known[other].cost - boldness * doubt * prior for other, prior in parents)
                hopes[index] = max(guess - fixed[index], least - _MOST_RELIEF * abs(least))
        hopes = np.maximum(hopes, np.where(is_held, hopes[is_tried], -np.inf).max(axis=1))
        return dict(zip(known, (fixed + hopes).tolist(), strict=True))

    def _start(self, mix: Mix, leader: Mix) -> Sequence[Tour]:
        """Nothing, the leader's plan, or the mix's own. An anneal seldom leaves the rough shape that it starts with."""
        own, roll = self.candidates[mix], self.rng.random()
        needs_other_routes = not own.best and self._by_kind(mix)[0] != self._by_kind(leader)[0]
        if roll < (1 - _FRESH_RATE if needs_other_routes else _FRESH_RATE):
            return ()
        return own.tours if own.best and roll > 0.5 else self._carried_over(self.candidates[leader].tours, mix)

    def _fixed(self, mix: Mix) -> float:
        return sum(units * fixed for units, fixed in zip(mix, self._prices, strict=True))

    def _add_neighbours(self, parent: Mix) -> None:
        if parent not in self._expanded:
            self._expanded.add(parent)
            for mix, prior in self._near(parent):
                self.candidates.setdefault(mix, Candidate()).parents.append((parent, prior))

    def _by_kind(self, mix: Mix) -> tuple[int, int]:
        drones = int(self.tables.is_drone[self._first] @ np.array(mix))
        return sum(mix) - drones, drones

    def _open_near(self, mix: Mix) -> Iterator[Mix]:
        """The few open mixes that are nearest, however far that is. Units are spread evenly over their groups."""
        own, is_drone = self._by_kind(mix), self.tables.is_drone[self._first]
        for target in sorted(self.open_mixes or (), key=lambda other: math.dist(other, own))[:_OPEN_TRIED]:
            units = np.array(mix)
            for kind, change in enumerate(np.subtract(target, own)):
                for _ in range(abs(change)):
                    groups = np.flatnonzero((is_drone == kind) & (units < self._count if change > 0 else units > 0))
                    units[groups[np.argmin(change * units[groups])]] += np.sign(change)
            yield tuple(units.tolist())

    def _near(self, mix: Mix) -> Iterator[tuple[Mix, float]]:
        """With a weight up to 1 for how likely each is to be better."""
        groups = len(mix)
        in_a_day = self.tables.capacity * (1 + self.tables.day.reloads)
        is_drone, fixed, capacity = (a[self._first] for a in (self.tables.is_drone, self.tables.fixed, in_a_day))
        one = np.eye(groups, dtype=int)
        changes = [(sign * one[g], 1.0) for g in range(groups) for sign in (-1, 1)]
        changes += [(-math.ceil(_LARGE_STEP * mix[g]) * one[g], 1.0) for g in range(groups) if mix[g]]
        for pair in self.rng.permutation(groups**2)[:_MOST_PAIRS]:
            given, taken = divmod(pair, groups)
            if given != taken:
                changes.append((one[taken] - one[given], 0.8))
            if fixed[given] > 1.5 * fixed[taken]:
                alike = np.flatnonzero(is_drone == is_drone[taken])
                for count in range(2, _MOST_TRADED + 1):
                    spread = np.resize(np.roll(alike, -alike.tolist().index(taken)), count)
                    trade = one[spread].sum(axis=0) - one[given]
                    changes += [(trade, 1.1 - 0.15 * count), (-trade, 1.1 - 0.15 * count)]
        for change, weight in changes:
            units = np.array(mix) + change
            within_fleet = (units >= 0).all() and (units <= self._count).all() and units.any()
            if within_fleet and units[~is_drone] @ capacity[~is_drone] >= self._van_demand:
                yield tuple(units.tolist()), weight

    def _carried_over(self, tours: Sequence[Tour], mix: Mix) -> list[Tour]:
        """Surplus routes, the short ones more often, go to a new unit of their kind or are given up."""
        free, kept, surplus = np.array(mix), [], []
        for entry, stops in sorted(tours, key=lambda tour: -len(tour[1]) * self.rng.uniform(0.4, 1)):
            if free[self.group_of[entry]]:
                free[self.group_of[entry]] -= 1
                kept.append((entry, stops))
            else:
                surplus.append((entry, stops))
        for entry, stops in surplus:
            takers = (self.tables.is_drone == self.tables.is_drone[entry]) & (free[self.group_of] > 0)
            for other in np.flatnonzero(takers)[:1]:
                free[self.group_of[other]] -= 1
                kept.append((int(other), stops))
        return kept
