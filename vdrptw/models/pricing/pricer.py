"""Prices one fleet entry: guesses at cheap routes, certifies a bound on them, or lists them all."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import RELOAD
from vdrptw.models.pricing import day_labels, labelling, plain_labels
from vdrptw.models.pricing.day_completion import Sheet
from vdrptw.models.pricing.day_guide import DayGuideMaker
from vdrptw.models.pricing.day_labels import DayLabel, DayTask
from vdrptw.models.pricing.guide import Detail, Guide, GuideMaker, Room
from vdrptw.models.pricing.heap import Candidate
from vdrptw.models.pricing.memory import Marks, Memory, subtract_duals
from vdrptw.models.pricing.network import DEPOT, DOCK, build_network, sortie_ranks
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.workspace import Label, Task, Workspace
from vdrptw.route.pieces import Piece
from vdrptw.runtime.record_types import unset_records

_ALL_REMEMBERED_UP_TO = 12
_FIRST_REMEMBERED = 3, 6  # where the guides are dear, since they must know all that the labels do; and elsewhere
_SMALL = 40  # customers
_BUCKETS = 128
_MOST_LABELS = 3_000_000
_GUESSES_A_GUIDE = 8
_NEAREST = 8  # arcs from each customer that a narrow guess always has
_LEEWAY = 0.25  # of the mean dual: how far a guide that only estimates may be off
_WIDEST_GUESS = 384
_FINISHED, _RETURNED = 400, 50  # routes from one search


class Effort(NamedTuple):
    width: int  # candidates in a bucket
    detail: Detail


EFFORTS = (
    Effort(12, Detail(3, 500, 6, is_bound=False)),
    Effort(400, Detail(5, 600, 6, 32, 1e7)),
    Effort(3_000, Detail(12, 1_500, 7, 64, 3e7)),
    Effort(20_000, Detail(40, 3_500, 8, 64, 6e7)),
    Effort(100_000, Detail(120, 7_000, 9, 128, 1e8)),
)
_SHORT_DETAIL = Detail(2, 200, 4, is_bound=False)
_DAY_DETAIL = Detail(3, 250, 4, 16, 3e6, is_bound=False)


class Prices(NamedTuple):
    gains: np.ndarray  # [node, node]: what the duals pay for an arc
    cut_keep: np.ndarray  # [node, word], for the subset-row cuts that have a price
    cut_flip: np.ndarray
    cut_prices: np.ndarray


@dataclass(frozen=True)
class Priced:
    routes: Routes
    cheapest: float  # the least reduced cost found, or the threshold
    bound: float  # no route without repeats has a lower reduced cost


class Pricer:
    def __init__(self, tables: ArcTables, entry: int, scale: float, cancelled: np.ndarray) -> None:
        self.network, self.arcs, self.day = build_network(tables, entry, scale)
        self.entry, self.size, self.depot, self.cancelled = entry, tables.size, self.network.depot, cancelled
        self._is_drone, self._ranks = bool(tables.is_drone[entry]), sortie_ranks(tables, entry)
        self.guides: Any = (
            GuideMaker(self.network, self.arcs, scale * float(tables.fixed[entry]))
            if self.day is None
            else DayGuideMaker(self.network, self.arcs, self.day)
        )
        self._unloaded = self.network.sites.copy()
        self._unloaded.demand = self._unloaded.volume = 0
        self.effort, self.guess_width, self.labels = 0, EFFORTS[0].width, 0
        # On short routes a guide that is out of date still guides well.
        self._is_lazy = self.guides.is_short and not self.guides.load_leads and self.day is None
        self._latest = math.inf  # the time of the latest label in the last search

    def first_memory(self) -> Memory:
        """Small instances remember every customer. Others remember those between whom a circle is most tempting."""
        network, sites, size = self.network, self.network.sites, self.size
        inner = self.arcs[:size, :size]
        if size <= _ALL_REMEMBERED_UP_TO and self._ranks is None:
            return Memory([[j for j in range(size) if j != i] for i in range(size + 1)])
        cost, duration = network.cost[:size, :size], network.duration[:size, :size]
        opens, closes = sites.earliest[:size], np.minimum(sites.latest, network.deadline)[:size]
        apart = np.maximum(opens[:, None] + duration - closes, 0)  # how late j is after i, or else i early
        rate = np.where(sites.ready[:size] > 0, np.inf, np.maximum(sites.early_rate[:size], 0))
        circle = cost + apart * np.minimum(rate[:, None], sites.late_rate[:size])
        if self._is_drone:  # a drone's circles are between customers with like windows, wherever they live
            circle = duration + np.abs(opens[:, None] + closes[:, None] - opens - closes) / 2
        circle = circle + circle.T if circle.any() else duration + duration.T
        is_long = sites.late_rate.any() and not self.guides.is_short
        count = _FIRST_REMEMBERED[0 if is_long and size > _SMALL else 1]
        order = np.argsort(np.where(inner & inner.T, circle, np.inf), axis=1, kind="stable")[:, :count]
        return Memory([*([j for j in row if inner[i, j] & inner[j, i]] for i, row in enumerate(order.tolist())), []])

    def routes_of(self, tours: list[tuple[int, ...]]) -> Routes:
        stops = [[self.size if j == RELOAD else j for j in (RELOAD,) * (self.day is not None) + own] for own in tours]
        paths = np.full((len(stops), max(map(len, stops), default=0) + 2), self.depot, np.int16)
        for path, own in zip(paths, stops, strict=True):
            path[1 : len(own) + 1] = own if self._ranks is None else sorted(own, key=self._ranks.__getitem__)
        return self._costed(paths)

    def _costed(self, paths: np.ndarray) -> Routes:
        costs = np.empty(len(paths))
        if self.day is None:
            plain_labels.cost_paths(self.network, paths, costs)
        else:
            day_labels.cost_paths(self.network, self.day, paths, unset_records((2, 4 * paths.shape[1]), Piece), costs)
        return Routes(self.depot, np.full(len(paths), self.entry), paths, costs)

    def overloads(self, routes: Routes) -> np.ndarray:
        """[route]: whether any of its trips has too much aboard."""
        network, is_over = self.network, np.zeros(len(routes), bool)
        for load, most in ((network.sites.demand, network.capacity), (network.sites.volume, network.volume_capacity)):
            so_far = load[routes.paths].cumsum(axis=1)
            so_far -= np.maximum.accumulate(np.where(routes.paths == self.size, so_far, 0), axis=1)
            is_over |= so_far.max(axis=1) > most * (1 + 1e-12)
        return is_over

    def enter(self, room: Room, memory: Memory) -> None:
        """Take up a node of the tree."""
        self.room, self.memory = room, memory
        self._guesses = 0

    def reduced_costs(self, routes: Routes, prices: Prices) -> np.ndarray:
        """Infinite for a route that the memory forbids."""
        marks, costs = self._marks(prices), routes.costs.copy()
        subtract_duals(routes.paths, prices.gains, marks, np.zeros_like(marks.keep[0]), costs)
        return costs

    def guess(self, prices: Prices, threshold: float) -> Priced:
        """A narrow search. Most use only the arcs that came into question in the last one that had them all."""
        if is_full := self._guesses % _GUESSES_A_GUIDE == 0:
            detail = _DAY_DETAIL if self.day else _SHORT_DETAIL if self._is_lazy else EFFORTS[0].detail
            self._guide = self.guides.make(self.room, self.memory, prices.gains, threshold, detail, 1.3 * self._latest)
            self._narrow = self.room
        task = self._task(prices, threshold, self._narrow)
        if not is_full and not self._is_lazy:
            self.guides.refill(self._guide, self._narrow, self.memory, task.reduced)
        self._guesses += 1
        leeway = 1e-9 + _LEEWAY * float(np.abs(prices.gains).mean())
        found = self._cheapest(
            self._guide, prices, task._replace(leeway=leeway, most_at_node=2 + self.guess_width // 24), self.guess_width
        )
        if is_full and not self._is_lazy:
            self._narrow = self._promising(task.reduced)
        return found

    def _promising(self, reduced: np.ndarray) -> Room:
        """The arcs that the last search queued, the depot's, and each customer's cheapest."""
        relative = reduced - np.minimum(reduced[:-1].min(axis=0), 1e100)
        arcs = self._used_arcs | (relative <= np.sort(relative, axis=1)[:, min(_NEAREST, self.size), None])
        arcs[DOCK:] = arcs[:, DOCK:] = True
        return Room.of(arcs & self.room.arcs, *self.room[3:])

    def guess_harder(self) -> None:
        self.guess_width = min(2 * self.guess_width, _WIDEST_GUESS)

    def certify(self, prices: Prices, threshold: float, tolerance: float, refuting: float, most_effort: int) -> Priced:
        """Try harder until the bound is within `tolerance` of the cheapest route."""
        self.effort, best, first_threshold = min(max(self.effort - 1, 1), most_effort), None, threshold
        while True:
            width, detail = EFFORTS[self.effort]
            guide = self.guides.make(self.room, self.memory, prices.gains, threshold, detail)
            found = self._cheapest(guide, prices, self._task(prices, threshold, self.room), width)
            if best is not None:
                routes = Routes.joined(self.depot, [best.routes, found.routes])
                found = Priced(routes, found.cheapest, max(best.bound, found.bound))
            best, is_sure = found, found.cheapest - found.bound <= tolerance
            is_refuted = found.cheapest < first_threshold - refuting  # the master should see these routes first
            if is_sure or is_refuted or self.effort >= most_effort or self.cancelled[0]:
                return found
            self.effort, threshold = self.effort + 1, found.cheapest

    def exact_guide(self, prices: Prices, threshold: float) -> Guide | Sheet:
        return self.guides.make(self.room, self.memory, prices.gains, threshold, EFFORTS[max(self.effort, 2)].detail)

    def useful_arcs(self, guide: Guide | Sheet, prices: Prices, threshold: float, width: int) -> np.ndarray | None:
        """The arcs of all routes with a reduced cost under `threshold`, or None if they are too many to tell."""
        work, _, dropped = self._search(
            guide, self._marks(prices), self._task(prices, threshold, self.room, wants_all=True), width
        )
        return work.used_arcs if dropped >= threshold else None

    def all_routes(
        self, guide: Guide | Sheet, prices: Prices, threshold: float, favoured: np.ndarray, width: int, most: int
    ) -> Routes | None:
        """The cheapest order of every set of customers that has a route under `threshold`; None if they are too many.

        An order counts as cheaper by `favoured`, by [node, node].
        """
        spent, marks = self.network.cost - favoured, self._marks(prices)
        marks.keep[:, : marks.first_cut_word] = ~np.uint64(0)
        task = self._task(prices, threshold, self.room, wants_all=True)
        task = task._replace(
            enumerates=True, spent=spent, demand=self.network.sites.demand.copy(), capacity=self.network.capacity
        )
        work, ends, dropped = self._search(guide, marks, task, width, most)
        if dropped < threshold:
            return None
        last, total, ends = work.labels[ends["parent"]], ends["bound"], ends["parent"]
        total = total + last["spent"] - last["cost"] + (spent - task.reduced)[last["node"], DEPOT]
        sets = work.bits[ends, : marks.first_cut_word]
        order = np.lexsort([total, *sets.T])
        is_first = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))[: len(order)]
        return self._routes(work, ends[order[is_first]])

    def _marks(self, prices: Prices) -> Marks:
        keep, flip = np.hstack([self.memory.keep, prices.cut_keep]), np.hstack([self.memory.flip, prices.cut_flip])
        words = self.memory.keep.shape[1]
        padded = np.zeros((keep.shape[1], 64))
        padded[words:].flat[: len(prices.cut_prices)] = prices.cut_prices
        return Marks(keep, flip, words, padded)

    def _task(self, prices: Prices, threshold: float, room: Room, wants_all: bool = False) -> Task:
        network = self.network
        limit = network.sites.demand * room.keeps_load, network.capacity, 0, 2 * self.size
        if room.stops:
            limit = np.ones(self.depot + 1), float(room.stops[1]), *room.stops
        return Task(
            np.where(room.arcs, network.cost - prices.gains, np.inf), network.cost, room.heads, room.head_counts,
            *limit, float(threshold), 0.0, wants_all, False, 0.0, 1.0, _MOST_LABELS,
        )  # fmt: skip

    def _cheapest(self, guide: Guide | Sheet, prices: Prices, task: Task, width: int) -> Priced:
        work, ends, dropped = self._search(guide, self._marks(prices), task, width)
        ends = ends[np.argsort(ends["bound"], kind="stable")]
        cheapest = float(ends["bound"][0]) if len(ends) else task.threshold
        routes = self._routes(work, ends["parent"])
        # Routes that start or end alike are mostly the same route.
        sides = routes.paths[:, 1 + (self.day is not None)], work.labels["node"][ends["parent"]]
        varied = np.unique(np.concatenate([np.unique(side, return_index=True)[1] for side in sides]))
        return Priced(routes[varied[:_RETURNED]], cheapest, -math.inf if task.leeway else min(cheapest, dropped))

    def _search(
        self, guide: Guide | Sheet, marks: Marks, task: Task, width: int, most_routes: int = _FINISHED
    ) -> tuple[Workspace, np.ndarray, float]:
        size, horizon = self.depot, max(float(self.network.deadline.max()), 1e-9)
        width = min(width, 8 * 3 ** min(size - 1, 12) * (1 if self.day is None else 50))
        labels = size * min(4 * _BUCKETS * width // size + 400, _MOST_LABELS // size) + 1
        work = Workspace(
            unset_records(labels, Label if self.day is None else DayLabel),
            np.empty((labels, marks.keep.shape[1]), np.uint64),
            np.zeros(size, np.int64), np.zeros(size, np.int64), unset_records((_BUCKETS + 1, width), Candidate),
            np.zeros(_BUCKETS, np.int64), np.full(_BUCKETS, np.inf),
            np.full(labels // 2 if task.enumerates else 1, -1, np.int32),
            unset_records(most_routes, Candidate), np.zeros((size + 1, size + 1), bool), self.cancelled,
        )  # fmt: skip
        if isinstance(guide, Sheet):
            assert self.day is not None
            loads, follows = (
                self.network.sites if task.enumerates or self.room.keeps_load else self._unloaded,
                self.room.follows,
            )
            rules = DayTask(self.day, guide, loads, follows, np.asarray(~follows.all(axis=1)))
            task = task._replace(
                bucket_origin=guide.origin, bucket_width=guide.width * guide.charge.shape[1] / _BUCKETS
            )
            found, dropped, _ = labelling.search(self.network, None, rules, marks, task, work)
        else:
            span = guide.first.width * guide.first.rest.shape[1]
            horizon = horizon if guide.first.on_load else span
            task = task._replace(
                bucket_width=(span if guide.first.on_load else min(1.1 * self._latest, span)) / _BUCKETS
            )
            found, dropped, latest = labelling.search(self.network, guide, None, marks, task, work)
            self._latest = max(latest, 0.7 * min(self._latest, horizon), 1e-6 * horizon)
        self.labels, self._used_arcs = int(work.at_node.sum()), work.used_arcs
        return work, work.finished[:found], dropped

    def _routes(self, work: Workspace, ends: np.ndarray) -> Routes:
        paths = np.full((len(ends), work.labels["stops"][ends].max(initial=1) + 2), self.depot, np.int16)
        labelling.write_paths(work.labels, np.ascontiguousarray(ends), paths)
        return self._costed(paths)
