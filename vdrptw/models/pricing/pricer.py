"""Prices one fleet entry: guesses at cheap routes, certifies a bound on them, or lists them all."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import RELOAD
from vdrptw.models.pricing import day_labels, plain_labels
from vdrptw.models.pricing.beam import Beam, Query, new_task
from vdrptw.models.pricing.day_completion import DayBounds
from vdrptw.models.pricing.day_grids import DayGridBuilder
from vdrptw.models.pricing.grids import CompletionBounds, GridBuilder, Resolution, Subproblem
from vdrptw.models.pricing.network import DOCK, build_network, sortie_ranks
from vdrptw.models.pricing.ng_sets import Masks, NgSets, subtract_duals
from vdrptw.models.pricing.paths import Routes
from vdrptw.route.timetable import Visit
from vdrptw.runtime.record_types import unset_records

_ALL_REMEMBERED_UP_TO = 12
_FIRST_REMEMBERED = 3, 6  # where the guides are dear, since they must know all that the labels do; and elsewhere
_SMALL = 40  # customers
_GUESSES_A_GUIDE = 8
_NEAREST = 8  # arcs from each customer that a narrow guess always has
_LEEWAY = 0.25  # of the mean dual: how far a guide that only estimates may be off
_TRIES_LESS = 3  # certificates in a row at one effort, after which a lower one is tried
_SCOUT = 30  # candidates in a bucket
_DEARER = 5  # each effort takes about this many times as long as the one before
# An effort that removed less than this share of the doubt is only made for so many times the tolerance, until it or
# the one before it does better.
_FUTILE, _LENIENCE = 0.2, 5
_WHOLE_GAP = 10  # tolerances: a doubt that no branching could make up for
_OF_TIME_LEFT = 1 / 6, 1 / 30  # the most that one effort may take, and one that has been futile
_PAUSES_OF_TIME_LEFT = 0.45, 0.2  # guides see breaks and closed spells poorly, so there light efforts prove little
_WIDEST_GUESS = 384
_MISLED, _WIDTH_AMONG_CUTS = 96, 1_536  # once guesses have had to be wider than the first, they are nearly exact


class Level(NamedTuple):
    width: int  # candidates in a bucket
    resolution: Resolution


LEVELS = (
    Level(12, Resolution(3, 500, 7, is_bound=False)),
    Level(400, Resolution(5, 600, 7)),
    Level(3_000, Resolution(12, 1_500, 7)),
    Level(20_000, Resolution(40, 3_500, 8)),
    Level(100_000, Resolution(120, 7_000, 9)),
)
DAY_LEVELS = (
    Level(24, Resolution(2, 150, 9, 16, 1e7, is_bound=False)),
    Level(300, Resolution(10, 800, 9, 16, 5e7)),
    Level(1_200, Resolution(20, 1_400, 9, 16, 8e7)),
    Level(6_000, Resolution(30, 2_000, 9, 32, 8e7)),
    Level(40_000, Resolution(60, 4_000, 9, 32, 8e7)),
)
_SHORT_DETAIL = Resolution(2, 200, 4, is_bound=False)


class PricingDuals(NamedTuple):
    arc_duals: np.ndarray  # [node, node]: what the duals pay for an arc
    cut_keep: np.ndarray  # [node, word], for the subset-row cuts that have a price
    cut_flip: np.ndarray
    cut_duals: np.ndarray


@dataclass(frozen=True)
class Priced:
    routes: Routes
    cheapest: float  # the least reduced cost found, or the threshold
    bound: float  # no route without repeats has a lower reduced cost

    @property
    def pricing_gap(self) -> float:
        return self.cheapest - self.bound

    def beside(self, earlier: "Priced") -> "Priced":
        routes = Routes.joined(self.routes.depot, [earlier.routes, self.routes])
        return Priced(routes, min(self.cheapest, earlier.cheapest), max(self.bound, earlier.bound))


class Pricer:
    def __init__(self, tables: ArcTables, entry: int, scale: float, cancelled: np.ndarray) -> None:
        self.network, self.arcs, self.day = build_network(tables, entry, scale)
        self.entry, self.size, self.depot, self.cancelled = entry, tables.size, self.network.depot, cancelled
        self._is_drone, self._ranks = bool(tables.is_drone[entry]), sortie_ranks(tables, entry)
        layout = self.network, self.arcs, scale * float(tables.fixed[entry])
        self.builder: Any = GridBuilder(*layout) if self.day is None else DayGridBuilder(*layout, self.day)
        self.beam = Beam(self.network, self.day, cancelled)
        self._levels = LEVELS if self.day is None else DAY_LEVELS
        self._has_pauses = self.day is not None and bool(self.day.has_break or len(self.day.closed))
        self._of_time_left = _PAUSES_OF_TIME_LEFT if self._has_pauses else _OF_TIME_LEFT
        self._took, self._was_doubtful = 0.0, False  # of such a day's last certificate on the clock
        # The first effort that has been futile, and how many certificates in a row have needed no higher one.
        self._futile, self._at_once = len(self._levels), 0
        self.insists = False  # on a close bound, however futile the efforts have seemed
        self.level, self.heuristic_width = 0, self._levels[0].width
        # On short routes a guide that is out of date still guides well.
        self.is_lazy = self.builder.is_short and not self.builder.load_leads and self.day is None

    def first_ng_sets(self) -> NgSets:
        """Small instances remember every customer. Others remember those between whom a circle is most tempting."""
        network, sites, size = self.network, self.network.sites, self.size
        inner = self.arcs[:size, :size]
        if size <= _ALL_REMEMBERED_UP_TO and self._ranks is None:
            return NgSets([[j for j in range(size) if j != i] for i in range(size + 1)], self.arcs)
        cost, duration = network.cost[:size, :size], network.duration[:size, :size]
        opens = (
            np.where(sites.early_rate > 0, sites.earliest, sites.ready)[:size] if self.day else sites.earliest[:size]
        )
        closes = np.minimum(sites.latest, network.deadline)[:size]
        apart = np.maximum(opens[:, None] + duration - closes, 0)  # how late j is after i, or else i early
        rate = np.where(sites.ready[:size] > 0, np.inf, np.maximum(sites.early_rate[:size], 0))
        cycle_cost = cost + apart * np.minimum(rate[:, None], sites.late_rate[:size])
        if self._is_drone:  # a drone's circles are between customers with like windows, wherever they live
            cycle_cost = duration + np.abs(opens[:, None] + closes[:, None] - opens - closes) / 2
        cycle_cost = cycle_cost + cycle_cost.T if cycle_cost.any() else duration + duration.T
        is_long = sites.late_rate.any() and not self.builder.is_short
        count = _FIRST_REMEMBERED[0 if is_long and size > _SMALL else 1]
        # Any sortie can follow any other, so a longer list would cost a drone's guide much and gain little.
        count = 2 if self._is_drone and self.day and size > _SMALL else count
        order = np.argsort(np.where(inner & inner.T, cycle_cost, np.inf), axis=1, kind="stable")[:, :count]
        by_dock = np.argsort(network.duration[DOCK, :size] + network.duration[:size, DOCK], kind="stable").tolist()
        lists = [[j for j in row if inner[i, j] & inner[j, i]] for i, row in enumerate(order.tolist())]
        return NgSets([*lists, [j for j in by_dock if self.arcs[j, DOCK]][: 2 * count]], self.arcs)

    def routes_of(self, tours: list[tuple[int, ...]]) -> Routes:
        stops = [[self.size if j == RELOAD else j for j in (RELOAD,) * (self.day is not None) + own] for own in tours]
        paths = np.full((len(stops), max(map(len, stops), default=0) + 2), self.depot, np.int16)
        for path, own in zip(paths, stops, strict=True):
            path[1 : len(own) + 1] = own if self._ranks is None else sorted(own, key=self._ranks.__getitem__)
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
        network, sites, is_over = self.network, self.network.sites, np.zeros(len(routes), bool)
        peak, picked, volume = np.zeros((3, len(routes)))
        for nodes in routes.paths.T:
            goes_on = nodes != self.size
            picked, volume = goes_on * (picked + sites.pickup[nodes]), goes_on * (volume + sites.volume[nodes])
            peak = goes_on * np.maximum(peak + sites.demand[nodes], picked)
            is_over |= np.maximum(peak / network.capacity, volume / network.volume_capacity) > 1 + 1e-12
        return is_over

    def enter(self, subproblem: Subproblem, ng_sets: NgSets) -> None:
        """Take up a node of the tree."""
        self.subproblem, self.ng_sets = subproblem, ng_sets
        self._heuristic_rounds = 0

    def reduced_costs(self, routes: Routes, duals: PricingDuals) -> np.ndarray:
        """Infinite for a route that the memory forbids."""
        masks, costs = self._masks(duals), routes.costs.copy()
        subtract_duals(routes.paths, duals.arc_duals, masks, np.zeros_like(masks.keep[0]), costs)
        return costs

    def price_heuristically(self, duals: PricingDuals, threshold: float) -> Priced:
        """A narrow search. Most use only the arcs that came into question in the last one that had them all."""
        if len(duals.cut_duals) and self.heuristic_width > _MISLED:  # no guide sees the cuts
            bounds = self.builder.make(
                self.subproblem, self.ng_sets, duals.arc_duals, threshold, self._levels[1].resolution
            )
            return self.cheapest(bounds, duals, threshold, _WIDTH_AMONG_CUTS)
        if is_full := self._heuristic_rounds % _GUESSES_A_GUIDE == 0:
            resolution, until = _SHORT_DETAIL if self.is_lazy else self._levels[0].resolution, 1.3 * self.beam.latest
            self._estimates = self.builder.make(
                self.subproblem, self.ng_sets, duals.arc_duals, threshold, resolution, until
            )
            self._narrow = self.subproblem
        task = new_task(self.network, self._narrow, duals.arc_duals, threshold)
        if not is_full and not self.is_lazy:
            self.builder.refill(self._estimates, self._narrow, task.reduced)
        self._heuristic_rounds += 1
        leeway = 1e-9 + _LEEWAY * float(np.abs(duals.arc_duals).mean())
        task = task._replace(leeway=leeway, most_at_node=2 + self.heuristic_width // 24)
        paths, cheapest, _ = self.beam.cheapest(
            Query(self._estimates, self.subproblem, self._masks(duals), task), self.heuristic_width
        )
        if is_full and not self.is_lazy:
            self._narrow = self._promising(task.reduced)
        return Priced(self.costed(paths), cheapest, -math.inf)

    def _promising(self, reduced: np.ndarray) -> Subproblem:
        """The arcs that the last search queued, the depot's, and each customer's cheapest."""
        relative = reduced - np.minimum(reduced[:-1].min(axis=0), 1e100)
        arcs = self.beam.used_arcs | (relative <= np.sort(relative, axis=1)[:, min(_NEAREST, self.size), None])
        arcs[DOCK:] = arcs[:, DOCK:] = True
        return Subproblem.of(arcs & self.subproblem.arcs, *self.subproblem[3:])

    def widen_heuristic(self) -> None:
        self.heuristic_width = min(2 * self.heuristic_width, _WIDEST_GUESS)

    @property
    def rounds_taken(self) -> int:
        """What a certificate at the present effort counts for, under a limit on rounds."""
        return int(_DEARER ** max(self.level - 1, 0))

    def price_exactly(
        self, duals: PricingDuals, threshold: float, tolerance: float, refuting: float,
        seconds_left: Callable[[], float], rounds_left: float = math.inf,
    ) -> Priced:  # fmt: skip
        """Try harder until the bound is within `tolerance` of the cheapest route, as long as that pays."""
        while self.level > 1 and self.rounds_taken > rounds_left * _OF_TIME_LEFT[False]:
            self.level -= 1
        self._at_once = (self._at_once + 1) % _TRIES_LESS
        is_short_of_time = self._took > seconds_left() * self._of_time_left[False]
        tries_less = is_short_of_time or (not self._at_once and not self._was_doubtful)
        self.level, best = max(self.level - tries_less, 1), None
        while True:
            (width, resolution), before = self._levels[self.level], seconds_left()
            bounds = self.builder.make(self.subproblem, self.ng_sets, duals.arc_duals, threshold, resolution)
            # A narrow search comes first. It may refute the duals, and its best route prunes the wide one.
            found = best or self.cheapest(bounds, duals, threshold, min(_SCOUT, width))
            if best is None and (found.pricing_gap <= tolerance / 10 or threshold - found.cheapest > refuting):
                return found
            found = self.cheapest(bounds, duals, found.cheapest, width).beside(found)
            if best is not None:
                has_helped = found.bound - best.bound >= _FUTILE * best.pricing_gap
                self._futile = max(self._futile, self.level + 2) if has_helped else min(self._futile, self.level)
            best, took = found, before - seconds_left()
            is_futile = self.level + 1 >= self._futile and not self.insists
            if self.level >= self._futile and not self.insists and took > seconds_left() * self._of_time_left[True]:
                self._at_once = -1
            is_sure = found.pricing_gap <= tolerance * (_LENIENCE if is_futile else 1)
            can_do_without = is_futile and bool(found.pricing_gap < _WHOLE_GAP * tolerance)
            is_too_dear = _DEARER * took > seconds_left() * self._of_time_left[can_do_without]
            if self._has_pauses and math.isfinite(before):
                self._took, self._was_doubtful = took, not is_sure
            is_too_dear |= _DEARER * self.rounds_taken > rounds_left * _OF_TIME_LEFT[False]
            is_last = self.level + 1 == len(self._levels) or self.cancelled[0]
            if is_sure or threshold - found.cheapest > refuting or is_too_dear or is_last:
                return found
            self.level, self._at_once = self.level + 1, 0

    def exact_bounds(self, duals: PricingDuals, threshold: float) -> CompletionBounds | DayBounds:
        return self.builder.make(
            self.subproblem, self.ng_sets, duals.arc_duals, threshold, self._levels[max(self.level, 2)].resolution
        )

    def cheapest(
        self, bounds: CompletionBounds | DayBounds, duals: PricingDuals, threshold: float, width: int
    ) -> Priced:
        paths, cheapest, dropped = self.beam.cheapest(self._query(bounds, duals, threshold), width)
        return Priced(self.costed(paths), cheapest, min(cheapest, dropped))

    def surviving_arcs(
        self, bounds: CompletionBounds | DayBounds, duals: PricingDuals, threshold: float, width: int
    ) -> np.ndarray | None:
        """The arcs of all routes with a reduced cost under `threshold`, or None if they are too many to tell."""
        return self.beam.surviving_arcs(self._query(bounds, duals, threshold), width)

    def all_routes(
        self,
        bounds: CompletionBounds | DayBounds,
        duals: PricingDuals,
        threshold: float,
        discount: np.ndarray,
        width: int,
        most: int,
    ) -> Routes | None:
        """The cheapest order of every set of customers that has a route under `threshold`; None if they are too many.

        An order counts as cheaper by `favoured`, by [node, node].
        """
        paths = self.beam.all_paths(self._query(bounds, duals, threshold), self.network.cost - discount, width, most)
        return None if paths is None else self.costed(paths)

    def _query(self, bounds: CompletionBounds | DayBounds, duals: PricingDuals, threshold: float) -> Query:
        return Query(
            bounds,
            self.subproblem,
            self._masks(duals),
            new_task(self.network, self.subproblem, duals.arc_duals, threshold),
        )

    def _masks(self, duals: PricingDuals) -> Masks:
        keep, flip = np.hstack([self.ng_sets.keep, duals.cut_keep]), np.hstack([self.ng_sets.flip, duals.cut_flip])
        words = self.ng_sets.keep.shape[1]
        padded = np.zeros((keep.shape[1], 64))
        padded[words:].flat[: len(duals.cut_duals)] = duals.cut_duals
        return Masks(keep, flip, words, padded)
