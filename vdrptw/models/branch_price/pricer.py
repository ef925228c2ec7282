"""Prices one fleet entry: lays out the grids for a set of duals, fills them, and runs the labelling."""

import math
from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.branch_price import completion, labelling
from vdrptw.models.branch_price.completion import Grid
from vdrptw.models.branch_price.labelling import Prices, Workspace
from vdrptw.models.branch_price.memory import MOST_REMEMBERED, Transitions, new_memory, remember, tabulate
from vdrptw.models.branch_price.network import build_network

_MOST_LABELS = 3_000_000
_MOST_GRID_VALUES = 40_000_000
_ALL_REMEMBERED_UP_TO = 12
_FIRST_REMEMBERED = 6
_LOAD_BUCKETS = 256
_MOST_REFILLS = 6
_OVERRUN = 1.4  # a grid whose cheapest route is this far past a limit is filled again, at higher tolls


@dataclass(frozen=True)
class Effort:
    width: int
    buckets: int  # of time, where the entry can serve 100 customers; smaller networks can afford more
    memory_bits: int
    routes: int


EFFORTS = (
    Effort(30, 200, 4, 20),
    Effort(150, 600, 6, 20),
    Effort(1_000, 1_800, 7, 15),
    Effort(10_000, 4_000, 8, 10),
    Effort(200_000, 6_000, 9, 5),
)


@dataclass(frozen=True)
class Priced:
    paths: np.ndarray
    cheapest: float  # the least reduced cost found, or the threshold
    bound: float  # no route without repeats has a lower reduced cost


class _Toll:
    """The price that stands in for a limit in the time grid.

    Any price gives a valid bound. The best is the one at which the cheapest route just meets the limit.
    """

    def __init__(self) -> None:
        self.price, self._step, self._rising = 0.0, 0.0, False

    def steer(self, is_over: bool, typical: float) -> None:
        self._step *= (2 if is_over else 1.3) if is_over == self._rising and self.price else 0.5
        self._step = min(max(self._step, 0.002 * typical), 0.3 * typical)
        self.price, self._rising = max(self.price + (self._step if is_over else -self._step), 0.0), is_over


class Scratch:
    """The large arrays, which all pricers use in turn. They grow with need."""

    def __init__(self, size: int) -> None:
        self.grids = [np.empty(0), np.empty(0)]
        self.work = Workspace(
            np.empty(0, labelling.LABEL),
            np.empty(2 * EFFORTS[-1].width, labelling.CANDIDATE),
            np.zeros(size + 1, np.int32),
            np.zeros((size + 1, labelling.ALIKE_LISTS), np.int32),
            np.zeros(MOST_REMEMBERED + 2, np.int64),
            np.zeros(max(effort.routes for effort in EFFORTS), labelling.CANDIDATE),
            np.zeros((size + 1, size + 1), bool),
            np.zeros(1, bool),
        )

    def work_for(self, labels: int) -> Workspace:
        if len(self.work.labels) < min(labels, _MOST_LABELS):
            self.work = self.work._replace(labels=np.empty(min(labels, _MOST_LABELS), labelling.LABEL))
        return self.work

    def grid(self, which: int, shape: tuple[int, ...]) -> np.ndarray:
        if len(self.grids[which]) < math.prod(shape):
            self.grids[which] = np.empty(math.prod(shape))
        return self.grids[which][: math.prod(shape)].reshape(shape)


class Pricer:
    def __init__(self, tables: ArcTables, entry: int, scale: float, scratch: Scratch) -> None:
        self.network, self.arcs = network, arcs = build_network(tables, entry, scale)
        self.scratch, self.size = scratch, tables.size
        self.uses_load = bool(tables.allowed[entry] @ network.demand[:-1] > network.capacity)
        self.memory = new_memory(self._first_lists(bool(tables.is_drone[entry])))
        self._transitions: dict[int, Transitions] = {}
        self._load_toll, self._stop_toll = _Toll(), _Toll()
        # How long a route can last for what it spends on travel: for any rate, at most rate × cost + surplus.
        typical = network.duration[arcs].sum() / max(network.cost[:-1][arcs[:-1]].sum(), 1e-12)
        inner = arcs[:-1, :-1]
        spread = np.ptp(network.cost[:-1, :-1][inner]) if inner.any() else 0
        slope = np.ptp(network.duration[:-1, :-1][inner]) / spread if spread > 1e-9 else 0
        self._rates = np.array([0, slope, typical])
        self._start_cost = scale * float(tables.fixed[entry])
        travel = network.cost - self._start_cost * (np.arange(self.size + 1) == self.size)[:, None]
        surplus = np.where(arcs, network.duration - self._rates[:, None, None] * travel, 0)[:, :, :-1].max(
            axis=1, initial=0
        )
        self._surplus = np.sort(surplus)[:, ::-1][:, : network.most_stops].sum(axis=1) + network.ready.max()

    def _first_lists(self, is_drone: bool) -> list[list[int]]:
        """Small instances get every customer. Others get those between whom a circle is most tempting."""
        network, size = self.network, self.size
        inner = self.arcs[:size, :size]
        circle = network.duration[:size, :size] + network.duration[:size, :size].T
        if is_drone:  # a drone's circles are between customers with like windows, wherever they live
            middle = (network.earliest + network.latest)[:size] / 2
            circle = circle + np.abs(middle[:, None] - middle)
        order = np.argsort(np.where(inner & inner.T, circle, np.inf), axis=1, kind="stable")
        if size <= _ALL_REMEMBERED_UP_TO:
            return order.tolist()
        return [[j for j in row[:_FIRST_REMEMBERED] if inner[i, j] and inner[j, i]] for i, row in enumerate(order)]

    def forbid_circle(self, circle: list[int]) -> bool:
        """Make the stops of a circle remember its first. Return whether anything changed."""
        grew = [remember(self.memory, node, circle[0]) for node in circle[1:]]
        if any(grew):
            self._transitions.clear()
        return any(grew)

    def price(self, prices: Prices, effort: Effort, threshold: float) -> Priced:
        work = self.scratch.work_for(effort.width * self.network.most_stops + 1)
        found, dropped, _ = labelling.search(
            self.network, self.memory, prices, work, effort.width, effort.routes, threshold
        )
        paths = np.full((found, self.size + 2), self.size, np.int16)
        labelling.write_paths(work, paths)
        cheapest = float(work.finished["bound"][0]) if found else threshold
        return Priced(paths, cheapest, min(cheapest, dropped))

    def useful_arcs(self, prices: Prices, effort: Effort, threshold: float) -> np.ndarray | None:
        """The arcs of all routes with a reduced cost under `threshold`, or None if the effort is too low to tell."""
        work = self.scratch.work_for(effort.width * self.network.most_stops + 1)
        _, dropped, _ = labelling.search(self.network, self.memory, prices, work, effort.width, 0, threshold)
        return self.scratch.work.used_arcs.copy() if dropped >= threshold else None

    def prepare(
        self, arcs: np.ndarray, gains: np.ndarray, cuts: tuple[np.ndarray, np.ndarray], effort: Effort, threshold: float
    ) -> Prices:
        """Completion bounds that hold for every route whose reduced cost is under `threshold`.

        `gains` is what the duals pay for each arc. The bounds live in the scratch space, until the next call.
        """
        network = self.network
        reduced = np.where(arcs, network.cost - gains, np.inf)
        heads = np.argsort(~arcs[:, :-1], axis=1, kind="stable").astype(np.uint32)
        counts = arcs[:, :-1].sum(axis=1)
        ends = self._last_times(arcs, gains, threshold)

        def filled(grid: Grid, costs: np.ndarray, transitions: Transitions) -> Grid:
            short = np.ascontiguousarray(np.argwhere(arcs[:-1, :-1] & (grid.steps[:-1, :-1] == 0)))
            completion.fill(grid, costs, transitions, heads, counts, short, np.zeros(self.size, np.uint32))
            return grid

        buckets = self._buckets(effort, arcs, ends)
        in_time = in_load = self._table(effort.memory_bits, buckets)
        by_time = by_load = self._time_grid(arcs, ends, buckets, in_time)
        typical = float(np.abs(gains).mean())
        for _ in range(_MOST_REFILLS):
            tolls = self._load_toll.price, self._stop_toll.price
            with_tolls = reduced + tolls[0] * network.demand + tolls[1] * (np.arange(self.size + 1) < self.size)
            load, stops = completion.cheapest_route(
                filled(by_time, with_tolls, in_time), with_tolls, in_time, network.demand
            )
            if self.uses_load:
                self._load_toll.steer(load > network.capacity, typical / network.demand.mean())
            self._stop_toll.steer(
                stops > network.most_stops
                and not (self.uses_load and load / network.capacity > stops / network.most_stops),
                typical,
            )
            if max(load / network.capacity if self.uses_load else 0, stops / network.most_stops) < _OVERRUN:
                break
        if self.uses_load:
            in_load = self._table(effort.memory_bits, _LOAD_BUCKETS)
            by_load = filled(self._load_grid(ends, in_load), reduced, in_load)
        return Prices(
            reduced, heads, counts, *cuts, by_time, by_load, in_time.states, in_load.states, self.uses_load, *tolls
        )

    def _buckets(self, effort: Effort, arcs: np.ndarray, ends: np.ndarray) -> int:
        """Each stop of a route can slip by a bucket, so the need grows with the stops and with the cost of time."""
        network = self.network
        rate = max(network.late_rate.max(), np.abs(network.early_rate).max())
        slip = network.most_stops * rate * ends.max() / max(network.cost[arcs].mean(), 1e-12) if arcs.any() else 0
        affordable = min(max(100 / max(arcs.any(axis=0).sum(), 1), 0.5), 3)
        return int(effort.buckets * min(affordable, self.size / 12, 0.5 + slip / 300)) + 8

    def _table(self, bits: int, buckets: int) -> Transitions:
        fitting = int(math.log2(_MOST_GRID_VALUES / ((self.size + 1) * max(buckets + 3, self.size + 1))))
        bits = min(bits, fitting, int(self.memory.counts.max()))
        if bits not in self._transitions:
            self._transitions[bits] = tabulate(self.memory, bits)
        return self._transitions[bits]

    def _last_times(self, arcs: np.ndarray, gains: np.ndarray, threshold: float) -> np.ndarray:
        """The last time of service at each node, on any route that the duals could pay for."""
        network = self.network
        earned = np.where(arcs, gains, -np.inf).max(axis=0) - np.minimum(network.early_rate, 0) * network.earliest
        earned = np.maximum(earned, 0)
        most = np.sort(earned[:-1])[::-1][: network.most_stops].sum()
        if self.uses_load:
            rates = np.append(earned[:-1] / np.maximum(network.demand[:-1], 1e-12), 0)[:, None]
            most = min(
                most,
                (rates[:, 0] * network.capacity + np.maximum(earned - rates * network.demand, 0).sum(axis=1)).min(),
            )
        budget = max(threshold + most + earned[-1] - self._start_cost, 0) * (1 + 1e-9) + 1e-9
        by_lateness = np.where(
            network.late_rate > 0, network.latest + budget / np.maximum(network.late_rate, 1e-100), np.inf
        )
        by_travel = (self._rates * budget + self._surplus).min()
        return np.minimum(np.minimum(network.deadline, network.deadline[-1]), np.minimum(by_lateness, by_travel))

    def _grid(self, which: int, transitions: Transitions, charge: np.ndarray, **layout: object) -> Grid:
        shape = (*charge.shape, transitions.after.shape[2])
        values = self.scratch.grid(which, shape)
        return Grid(charge=charge, values=values, lowest=np.empty(charge.shape), **layout)  # type: ignore[arg-type]

    def _least_penalties(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """[node, interval]"""
        network = self.network
        opens, closes, early, late = (
            a[:, None] for a in (network.earliest, network.latest, network.early_rate, network.late_rate)
        )
        time = np.where(early > 0, np.clip(opens, first, last), first)
        return early * np.maximum(opens - time, 0) + late * np.maximum(time - closes, 0)

    def _time_grid(self, arcs: np.ndarray, ends: np.ndarray, buckets: int, transitions: Transitions) -> Grid:
        network, served = self.network, np.asarray(arcs.any(axis=0))
        width = max(ends[:-1].max(where=served[:-1], initial=0), 1e-9) / buckets
        edges = width * np.arange(buckets + 4)
        steps = np.minimum(network.duration / width, buckets + 2).astype(np.int32)
        short = arcs[:-1, :-1] & (steps[:-1, :-1] == 0)
        shortest = network.duration[:-1, :-1].min(where=short, initial=width)

        def last_bucket(times: np.ndarray) -> np.ndarray:
            return np.clip(np.floor(times / width + 1e-6), -1, buckets + 1).astype(np.int32)

        return self._grid(
            0, transitions, self._least_penalties(edges[:-1], edges[1:]), width=float(width), steps=steps,
            first=np.minimum(network.ready / width, buckets + 2).astype(np.int32),
            last=np.where(served, last_bucket(ends), -1).astype(np.int32),
            last_home=last_bucket(network.deadline[-1] - network.duration[:, -1]),
            passes=int(min(short.any(axis=0).sum(), network.most_stops, width / max(shortest, 1e-12) + 1)),
        )  # fmt: skip

    def _load_grid(self, ends: np.ndarray, transitions: Transitions) -> Grid:
        network = self.network
        width = network.capacity / _LOAD_BUCKETS
        if (network.demand == np.round(network.demand)).all():
            unit = max(int(np.gcd.reduce(network.demand.astype(np.int64))), 1)
            width = unit * math.ceil(width / unit)
        last = int(network.capacity / width + 1e-9)
        steps = np.minimum(network.demand / width, last + 1).astype(np.int32)
        charge = self._least_penalties(np.zeros((1, 1)), np.maximum(ends, 0)[:, None]) * np.ones(last + 2)
        limit = np.full(self.size + 1, last, np.int32)
        return self._grid(
            1, transitions, charge, width=float(width), steps=np.tile(steps, (self.size + 1, 1)),
            first=np.zeros_like(limit), last=limit, last_home=limit,
            passes=int(min((steps[:-1] == 0).sum(), network.most_stops)),
        )  # fmt: skip
