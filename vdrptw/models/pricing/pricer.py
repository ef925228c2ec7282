"""Solves one fleet entry's pricing problem, z = the least reduced cost of any route, heuristically or exactly.

Both build completion bounds for the duals, and then run a beam search over labels. Heuristic pricing has a narrow beam
and rounded estimates, and gives only columns. Exact pricing also gives a lower bound on z, and repeats with a wider
beam and finer bounds until that is close enough to the best route found. See Costa, Contardo and Desaulniers (2019)
for such hierarchies of pricing.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import RELOAD
from vdrptw.models.pricing import day_labels, plain_labels
from vdrptw.models.pricing.beam import Beam
from vdrptw.models.pricing.day_grids import DayGridBuilder
from vdrptw.models.pricing.grids import GridBuilder
from vdrptw.models.pricing.network import build_network, sortie_ranks
from vdrptw.models.pricing.ng_sets import NgSets, subtract_duals
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.subproblem import HEURISTIC, BoundBuilder, Duals, Subproblem
from vdrptw.route.timetable import Visit
from vdrptw.runtime.record_types import unset_records


@dataclass(frozen=True)
class Priced:
    """The result of pricing: bound ≤ z ≤ cheapest, unless no route is under the threshold."""

    routes: Routes  # new columns
    cheapest: float  # the least reduced cost found, or else the threshold
    bound: float  # on every elementary route within the budget; minus infinity from estimates


@dataclass(frozen=True)
class Accuracy:
    """When exact pricing may stop raising its level."""

    gap: float  # once its bound is this close to the cheapest route
    gain: float  # or once a route is this far under the threshold, since the duals will then change anyway
    affords: Callable[[float, int], bool]  # or once a level is too dear, given its seconds and its worth in rounds


class Pricer:
    def __init__(self, tables: ArcTables, entry: int, scale: float, cancelled: np.ndarray) -> None:
        """Costs are multiplied by `scale`. A search ends early once another thread sets the flag in `cancelled`."""
        self.network, self.arcs, self.day = build_network(tables, entry, scale)
        self.entry, self.size, self.depot, self.cancelled = entry, tables.size, self.network.depot, cancelled
        self.ranks = sortie_ranks(tables, entry)
        layout = self.network, self.arcs, scale * float(tables.fixed[entry])
        self.builder: BoundBuilder = GridBuilder(*layout) if self.day is None else DayGridBuilder(*layout, self.day)
        self.level, self.heuristic_width = 0, PRICING.heuristic_width  # both carry over from round to round

    def beam(self, subproblem: Subproblem, duals: Duals, threshold: float, level: int) -> Beam:
        """The labelling algorithm, with its completion bounds built at this level."""
        bounds = self.builder.build(subproblem, duals, threshold, level)
        return Beam(self.network, self.day, subproblem, duals, bounds, threshold, self.cancelled)

    def price_heuristically(self, subproblem: Subproblem, duals: Duals, threshold: float) -> Priced:
        """Look for routes whose reduced cost is under `threshold`. On a tiny instance, a bound costs no more."""
        if self.network.is_tiny:
            paths, cheapest, bound = self.beam(subproblem, duals, threshold, 0).cheapest(PRICING.tiny_width)
            return Priced(self.costed(paths), cheapest, bound)
        paths, cheapest = self.beam(subproblem, duals, threshold, HEURISTIC).cheap(self.heuristic_width)
        return Priced(self.costed(paths), cheapest, -math.inf)

    def widen_heuristic(self) -> None:
        self.heuristic_width = min(2 * self.heuristic_width, PRICING.exact_width)

    def price_exactly(self, subproblem: Subproblem, duals: Duals, threshold: float, accuracy: Accuracy) -> Priced:
        """Bound the least reduced cost, from one level below the last that was needed."""
        self.level, found, cheapest, bound = max(self.level - 1, 0), list[Routes](), threshold, -math.inf
        while True:
            began = time.perf_counter()
            beam = self.beam(subproblem, duals, cheapest, self.level)
            paths, cheapest, own_bound = beam.cheapest(PRICING.exact_width * self.rounds_worth)
            found, bound = [*found, self.costed(paths)], max(bound, own_bound)
            is_enough = cheapest - bound <= accuracy.gap or threshold - cheapest > accuracy.gain
            next_costs = PRICING.growth * (time.perf_counter() - began), PRICING.growth * self.rounds_worth
            if is_enough or self.level + 1 == PRICING.levels or not accuracy.affords(*next_costs):
                return Priced(Routes.joined(self.depot, found), cheapest, bound)
            self.level += 1

    @property
    def rounds_worth(self) -> int:
        """How many times as wide as level 0 the current level is, which is what it counts for in rounds."""
        return int(PRICING.growth**self.level)

    def first_ng_sets(self) -> NgSets:
        """Each node's nearest neighbours, by the time there and back plus the lateness that their windows force."""
        size, duration = self.size, self.network.duration[:-1, :-1]
        count = PRICING.small_ng_size if size <= PRICING.small_up_to else PRICING.large_ng_size
        may_cycle = (self.arcs & self.arcs.T)[:-1, :size]
        if self.network.is_tiny and self.ranks is None:
            count, may_cycle = size, ~np.eye(size + 1, size, dtype=bool)
        sites = self.network.sites
        opens, closes = sites.earliest[:-1, None], np.minimum(sites.latest, self.network.deadline)[:-1]
        one_way = duration + np.maximum(opens + duration - closes, 0)
        order = np.argsort((one_way + one_way.T)[:, :size], axis=1, kind="stable")
        nearest = [row[may_cycle[node, row]].tolist() for node, row in enumerate(order)]
        # Every trip passes the dock, so it remembers twice as many.
        return NgSets([*(own[:count] for own in nearest[:size]), nearest[size][: 2 * count]], self.arcs)

    def routes_of(self, tours: list[tuple[int, ...]]) -> Routes:
        """Columns from a plan's sequences of customers and reloads."""
        stops = [[self.size if j == RELOAD else j for j in (RELOAD,) * (self.day is not None) + own] for own in tours]
        paths = np.full((len(stops), max(map(len, stops), default=0) + 2), self.depot, np.int16)
        for path, own in zip(paths, stops, strict=True):
            path[1 : len(own) + 1] = own if self.ranks is None else sorted(own, key=self.ranks.__getitem__)
        return self.costed(paths)

    def costed(self, paths: np.ndarray) -> Routes:
        costs = np.empty(len(paths))
        if self.day is None:
            plain_labels.cost_paths(self.network, paths, costs)
        else:
            day_labels.cost_paths(self.network, self.day, paths, unset_records(paths.shape[1], Visit), costs)
        return Routes(self.depot, np.full(len(paths), self.entry), paths, costs)

    def overloads(self, routes: Routes) -> np.ndarray:
        """[route]: whether any of its trips has too much aboard."""
        day_labels.find_overloads(self.network, routes.paths, is_over := np.zeros(len(routes), bool))
        return is_over

    def reduced_costs(self, routes: Routes, subproblem: Subproblem, duals: Duals) -> np.ndarray:
        """[route]; infinite for one that is not an ng-route."""
        masks, costs = subproblem.masks(duals), routes.costs.copy()
        subtract_duals(routes.paths, duals.arcs, masks, np.zeros_like(masks.keep[0]), costs)
        return costs
