"""The fleet mix as a move of its own: which mixes to try next, and how to carry a plan over to one."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Mix, Solution
from vdrptw.heuristics.lns.data import fleet_groups

_OPEN_TRIED = 6
_MOST_TRADED = 4  # units of one kind that may stand in for one of the other


class Archive:
    """The best plan found under each mix."""

    def __init__(self, tables: ArcTables, rng: np.random.Generator) -> None:
        self.tables, self.rng = tables, rng
        self.group_of = fleet_groups(tables)
        self._first = np.unique(self.group_of, return_index=True)[1]  # an entry that stands for each group
        self._count = np.bincount(self.group_of, tables.count)
        self.plans: dict[Mix, Solution] = {}
        self.tries: Counter[Mix] = Counter()
        self.open_mixes: Sequence[tuple[int, int]] | None = None  # vehicles and drones, where bounds rule out the rest
        self._van_demand = tables.demand[: tables.size][tables.needs_vehicle].sum()

    def add(self, solution: Solution) -> None:
        mix = solution.mix(self.group_of)
        if (solution.tours or not solution.absent) and (mix not in self.plans or solution < self.plans[mix]):
            self.plans[mix] = solution

    def ranked(self) -> list[Solution]:
        return sorted(self.plans.values()) or [Solution(self.tables.size, math.inf, ())]

    def next_trial(self, scale: float) -> tuple[list[Tour], Mix]:
        """A good plan, and a mix close to its own. Mixes that were tried often, or did badly, come up less."""
        ranked = self.ranked()
        parent = ranked[min(self.rng.geometric(0.5), len(ranked)) - 1]
        own = parent.mix(self.group_of)
        choices: dict[Mix, float] = {own: 1.0}
        for mix, weight in self._near(own):
            if self.open_mixes is None or self._by_kind(mix) in self.open_mixes:
                choices[mix] = max(weight, choices.get(mix, 0))
        for mix in self._open_near(own):
            choices.setdefault(mix, 0.5)
        weights = np.array([weight * self._promise(mix, ranked[0], scale) for mix, weight in choices.items()]) + 1e-12
        mix = list(choices)[self.rng.choice(len(choices), p=weights / weights.sum())]
        self.tries[mix] += 1
        known = self.plans.get(mix)
        return (list(known.tours) if known and self.rng.random() < 0.4 else self._carried_over(parent, mix)), mix

    def _by_kind(self, mix: Mix) -> tuple[int, int]:
        drones = int(self.tables.is_drone[self._first] @ np.array(mix))
        return sum(mix) - drones, drones

    def _open_near(self, mix: Mix) -> Iterator[Mix]:
        """The few open mixes that are nearest, however far that is."""
        own, is_drone = self._by_kind(mix), self.tables.is_drone[self._first]
        for target in sorted(self.open_mixes or (), key=lambda other: math.dist(other, own))[:_OPEN_TRIED]:
            units = np.array(mix)
            for kind, change in enumerate(np.subtract(target, own)):
                for _ in range(abs(change)):
                    groups = np.flatnonzero((is_drone == kind) & (units < self._count if change > 0 else units > 0))
                    units[self.rng.choice(groups)] += np.sign(change)
            yield tuple(units.tolist())

    def _promise(self, mix: Mix, best: Solution, scale: float) -> float:
        tries, known = self.tries[mix], self.plans.get(mix)
        if not tries:
            return 1.0
        if known is None or known.absent > best.absent:
            return 0.4**tries
        noise = scale * self.tables.size**0.5 / tries**0.5
        return float(np.exp(-max(known.cost - best.cost, 0) / noise)) / tries**0.5

    def _near(self, mix: Mix) -> Iterator[tuple[Mix, float]]:
        groups = len(mix)
        in_a_day = self.tables.capacity * (1 + self.tables.day.reloads)
        is_drone, fixed, capacity = (a[self._first] for a in (self.tables.is_drone, self.tables.fixed, in_a_day))
        one = np.eye(groups, dtype=int)
        changes = [(sign * one[g], 1.0) for g in range(groups) for sign in (1, -1)]
        for pair in self.rng.permutation(groups**2)[:24]:
            given, taken = divmod(pair, groups)
            if given != taken:
                changes.append((one[taken] - one[given], 0.7))
            if fixed[given] > 1.5 * fixed[taken]:
                alike = np.flatnonzero(is_drone == is_drone[taken])
                for count in range(2, _MOST_TRADED + 1):
                    trade = one[taken] + one[self.rng.choice(alike, count - 1)].sum(axis=0) - one[given]
                    changes += [(trade, 1.2 / count), (-trade, 1.2 / count)]
        for change, weight in changes:
            units = np.array(mix) + change
            within_fleet = (units >= 0).all() and (units <= self._count).all() and units.any()
            if within_fleet and units[~is_drone] @ capacity[~is_drone] >= self._van_demand:
                yield tuple(units.tolist()), weight

    def _carried_over(self, solution: Solution, mix: Mix) -> list[Tour]:
        """Surplus routes, the short ones more often, go to a new unit of their kind or are given up."""
        free, kept, surplus = np.array(mix), [], []
        for entry, stops in sorted(solution.tours, key=lambda tour: -len(tour[1]) * self.rng.uniform(0.4, 1)):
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
