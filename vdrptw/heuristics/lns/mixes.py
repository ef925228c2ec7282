"""Fleet size and mix as a bandit problem: the next trial goes to the mix with the least lower confidence bound.

A mix m costs its fixed costs F(m) plus a running cost, of which R(m) is the best seen in e(m) shortest trials' effort.
A short trial overstates R, and most of all for a fleet that can hardly do the work. So, with R* the leader's running
cost, P* its penalties, and E the effort of all mixes, the bound has the form of UCB1:

    bound(m) = F(m) + R(m) - M(m) · sqrt(ln E / e(m))
    M(m) = margin · |R*| + penalty_margin · P* + excess_margin · max(R(m) - R*, 0)

The candidates are the mixes tried so far, and the neighbours of the best two. The aim is to name the best mix, not to
play it often, so the leader sits out once it has had its share of the effort, much as in LUCB.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.heuristics.lns.annealer import Mix, Outcome
from vdrptw.heuristics.lns.data import fleet_groups
from vdrptw.heuristics.lns.settings import LnsSettings


class Race:
    def __init__(self, tables: ArcTables, settings: LnsSettings, rng: np.random.Generator) -> None:
        self.settings, self.rng, self.group_of = settings, rng, fleet_groups(tables)
        self.open_mixes: Sequence[tuple[int, int]] | None = None  # vehicles and drones, where bounds rule out the rest
        self.outcomes: dict[Mix, Outcome] = {}  # the best of each mix
        self.effort: dict[Mix, float] = defaultdict(float)  # spent on each, in shortest trials
        first = np.unique(self.group_of, return_index=True)[1]  # an entry that stands for each group
        self._fixed, self._is_drone = tables.fixed[first], tables.is_drone[first]
        self._count = np.bincount(self.group_of, tables.count)
        self._day_capacity = tables.day_capacity[first]
        self._vehicle_demand = tables.demand[: tables.size][tables.needs_vehicle].sum()
        self._neighbours = cache(self._list_neighbours)

    def ranking(self) -> list[Mix]:
        """The mixes tried, from the leader down."""
        return sorted(self.outcomes, key=lambda mix: self.outcomes[mix].cost)

    def record(self, mix: Mix, outcome: Outcome, effort: float) -> None:
        """A feasible plan stays until a cheaper one is found. An infeasible one stays only until the next trial."""
        known = self.outcomes.get(mix)
        if not (known and known.is_feasible) or (outcome.is_feasible and outcome.cost < known.cost):
            self.outcomes[mix] = outcome
        self.effort[mix] += effort

    def choose(self) -> Mix:
        """The mix for the next trial."""
        ranking = self.ranking()
        leader, near = ranking[0], [mix for parent in ranking[:2] for mix in self._neighbours(parent)]
        mixes = list(dict.fromkeys([*ranking, *near, *self._nearest_open(leader)]))
        bounds = dict(zip(mixes, self._lower_bounds(ranking, mixes[len(ranking) :]), strict=True))
        rivals = [mix for mix in mixes[1:] if self.open_mixes is None or self.by_kind(mix) in self.open_mixes]
        may_go_on = self.effort[leader] <= self.settings.leader_share * sum(self.effort.values())
        return min([leader] * may_go_on + rivals, key=bounds.__getitem__, default=leader)

    def _lower_bounds(self, tried: list[Mix], untried: list[Mix]) -> np.ndarray:
        """For the mixes in that order. The first is the leader."""
        settings, mixes = self.settings, np.array(tried + untried)
        costs, penalties = np.array([(self.outcomes[mix].cost, self.outcomes[mix].penalties) for mix in tried]).T
        efforts = np.array([max(self.effort[mix], 1) for mix in tried])
        fixed, untried_fixed = np.split(mixes @ self._fixed, [len(tried)])
        running, exploration = costs - fixed, math.sqrt(math.log(max(efforts.sum(), 2)))
        margin = settings.margin * abs(running[0]) + settings.penalty_margin * penalties[0]
        least_travel = (running - penalties).min()
        is_within = np.all(mixes[:, None] <= mixes[: len(tried)], axis=2)  # [mix, tried mix that has all its units]

        # More units can do whatever fewer can. So a mix runs as cheaply as any within it,
        running = np.where(is_within[: len(tried)], running[:, None], np.inf).min(axis=0)
        margins = margin + settings.excess_margin * np.maximum(running - (costs - fixed)[0], 0)
        bounds = running - margins * exploration / np.sqrt(efforts)
        # an untried one might match the leader, unless that would take too large a saving,
        hoped_for = costs[0] - margin * exploration - untried_fixed
        untried_bounds = np.maximum(hoped_for, least_travel - settings.most_saving * abs(least_travel))
        # and none runs more cheaply than a mix that has all its units.
        implied = np.where(is_within, bounds, -np.inf).max(axis=1)
        return np.asarray(mixes @ self._fixed + np.maximum(np.append(bounds, untried_bounds), implied))

    def _list_neighbours(self, mix: Mix) -> list[Mix]:
        """Units fewer, one more, one traded for another, or a dear one for several cheap ones; if the load fits."""
        settings, groups, is_drone = self.settings, len(mix), self._is_drone
        one = np.eye(groups, dtype=int)
        changes = [*-one, *one, *(-one * np.ceil(settings.large_step * np.array(mix)).astype(int))]
        for pair in self.rng.permutation(groups**2)[: settings.most_pairs]:
            given, taken = divmod(pair, groups)
            changes.append(one[taken] - one[given])
            if self._fixed[given] > self._fixed[taken]:
                alike = np.flatnonzero(is_drone == is_drone[taken])  # several are spread over the groups of their kind
                spread = np.resize(np.roll(alike, -alike.tolist().index(taken)), settings.most_traded)
                trades = one[spread].cumsum(axis=0) - one[given]
                changes += [*trades, *-trades]
        units = np.array(mix) + changes
        is_possible = ((units >= 0) & (units <= self._count)).all(axis=1) & units.any(axis=1)
        is_possible &= units[:, ~is_drone] @ self._day_capacity[~is_drone] >= self._vehicle_demand
        return [tuple(each) for each in units[is_possible].tolist()]

    def by_kind(self, mix: Mix) -> tuple[int, int]:
        drones = int(self._is_drone @ np.array(mix))
        return sum(mix) - drones, drones

    def _nearest_open(self, mix: Mix) -> Iterator[Mix]:
        """The few open mixes that are nearest, however far that is. Units are spread evenly over their groups."""
        own = self.by_kind(mix)
        targets = sorted(self.open_mixes or (), key=lambda other: math.dist(other, own))
        for target in targets[: self.settings.open_neighbours]:
            units = np.array(mix)
            for kind, change in enumerate(np.subtract(target, own)):
                for _ in range(abs(change)):
                    may_change = units < self._count if change > 0 else units > 0
                    groups = np.flatnonzero((self._is_drone == kind) & may_change)
                    units[groups[np.argmin(change * units[groups])]] += np.sign(change)
            yield tuple(units.tolist())
