"""A few good plans that differ from each other, and children that take some routes from one and the rest from another.

The crossover is the selective route exchange of Nagata and Kobayashi (2010).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.data import Problem

_MOST = 6
_CLEAR = 2e-4
_ALIKE = 0.25  # plans that differ in a smaller share of their arcs compete for one place, at first


class Member(NamedTuple):
    cost: float
    tours: tuple[Tour, ...]
    arcs: frozenset[tuple[int, int]]


class Population:
    def __init__(self) -> None:
        self.members: list[Member] = []  # the cheapest first
        self.stale = 0  # plans offered since the cheapest was clearly beaten

    def add(self, cost: float, tours: tuple[Tour, ...], progress: float) -> None:
        """As `progress` goes from 0 to 1, it keeps fewer plans, and lets them be more alike."""
        self.stale = self.stale + 1 if self.members and cost + _CLEAR * abs(cost) >= self.members[0].cost else 0
        arcs = frozenset(arc for entry, stops in tours for arc in zip((-2 - entry, *stops), stops, strict=False))
        new, apart = Member(cost, tours, arcs), _ALIKE * (1 - progress) * len(arcs) + 1
        alike = [member for member in self.members if len(arcs - member.arcs) < apart]
        if all(cost < member.cost for member in alike):
            members = [new, *(member for member in self.members if member not in alike)]
            self.members = sorted(members, key=lambda each: each.cost)[: math.ceil(_MOST * min(1.25 - progress, 1))]

    def child(self, others: "Population", problem: Problem, rng: np.random.Generator) -> list[Tour]:
        """Of a member, and of a second or one of the `others`. It may lack customers, or have some twice."""
        own = self.members[rng.integers(len(self.members))]
        mates = [member for member in (*self.members, *others.members) if member is not own] or [own]
        return _crossed(mates[rng.integers(len(mates))].tours, own.tours, problem, rng)


def _crossed(giver: Sequence[Tour], taker: Sequence[Tour], problem: Problem, rng: np.random.Generator) -> list[Tour]:
    """Up to half of the giver's routes, near one customer, each in place of the most similar of its group."""
    route_of, seed = {stop: tour for tour in giver for stop in tour[1]}, int(rng.integers(problem.size))
    near = dict.fromkeys(route_of[stop] for stop in (seed, *problem.nearest[seed].tolist()) if stop in route_of)
    given, kept = [*near][: rng.integers(1, max(len(near) // 2, 1) + 1)], list(taker)
    groups = problem.entries["group"].tolist()
    for entry, stops in given:
        if alike := [tour for tour in kept if groups[tour[0]] == groups[entry]]:
            kept.remove(max(alike, key=lambda tour: len({*stops} & {*tour[1]})))
    return given + kept if rng.random() < 0.5 else kept + given  # a customer stays where it comes first
