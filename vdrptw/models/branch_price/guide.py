"""Lays out the grids of the completion bounds for a set of duals, and fills them."""

import math
from typing import Any, NamedTuple

import numpy as np

from vdrptw.models.branch_price import completion
from vdrptw.models.branch_price.completion import Grid
from vdrptw.models.branch_price.memory import Memory, Transitions
from vdrptw.models.branch_price.network import Network

_MOST_VALUES = 30_000_000
_LOAD_BUCKETS = 256
_MOST_REFILLS = 4
_OVERRUN = 1.4  # a grid whose cheapest route is this far past the capacity is filled again, at a higher toll


class Detail(NamedTuple):
    in_a_step: float  # buckets of time in a short arc
    buckets: int  # at most, where the entry can serve 100 customers
    memory_bits: int
    is_bound: bool = True  # if not, times are rounded to the nearest bucket, which guides better on a coarse grid


class Guide(NamedTuple):
    by_time: Grid
    toll: float  # `by_time` knows no limit on load, and charges this for each unit of load in its place
    by_load: Grid
    has_load_grid: bool
    after: np.ndarray  # of the grids' transitions


class Room(NamedTuple):
    """The arcs of a search, and what a route on them may spend."""

    arcs: np.ndarray
    heads: np.ndarray  # [node, place]: the customers that may follow
    head_counts: np.ndarray
    keeps_load: bool
    budget: float  # the most that one route of a plan under the cutoff costs, apart from its unit

    @classmethod
    def of(cls, arcs: np.ndarray, keeps_load: bool, budget: float) -> "Room":
        heads = np.argsort(~arcs[:, :-1], axis=1, kind="stable").astype(np.uint32)
        return cls(arcs, heads, arcs[:, :-1].sum(axis=1), keeps_load, budget)


class GuideMaker:
    def __init__(self, network: Network, arcs: np.ndarray, fixed: float) -> None:
        self.network, self.size, self._fixed = network, network.size, fixed
        # Any toll gives a valid bound. The best is the one at which the cheapest route just fills the vehicle.
        self.toll, self._toll_step, self._was_over = 0.0, 0.0, False
        # How long a route can last for what it spends on travel: for any rate, at most rate × cost + surplus.
        typical = network.duration[arcs].sum() / max(network.cost[:-1][arcs[:-1]].sum(), 1e-12)
        inner = arcs[:-1, :-1]
        spread = np.ptp(network.cost[:-1, :-1][inner]) if inner.any() else 0
        slope = np.ptp(network.duration[:-1, :-1][inner]) / spread if spread > 1e-9 else 0
        self._rates = np.array([0, slope, typical])
        travel = network.cost - fixed * (np.arange(self.size + 1) == self.size)[:, None]
        surplus = np.where(arcs, network.duration - self._rates[:, None, None] * travel, 0)[:, :, :-1]
        largest = np.sort(surplus.max(axis=1, initial=0))[:, ::-1]
        self._surplus = largest[:, : network.most_stops].sum(axis=1) + network.ready.max()

    def _time_scales(self, room: Room, gains: np.ndarray, threshold: float) -> tuple[np.ndarray, float, float]:
        """The last time at each node; the time after which no stop gains; and the duration of a short arc."""
        network, served = self.network, room.arcs.any(axis=0)[:-1]
        ends, gain = self._last_times(room, gains, threshold), np.where(room.arcs, gains - network.cost, 0).max(axis=0)
        spoilt = np.where(network.late_rate > 0, network.latest + gain / np.maximum(network.late_rate, 1e-100), np.inf)
        horizon = max(np.minimum(ends, spoilt)[:-1].max(where=served, initial=0), 1e-9)
        nearest = network.duration[:, :-1].min(axis=0, where=room.arcs[:, :-1], initial=horizon)[served]
        return ends, horizon, max(float(np.median(nearest)) if len(nearest) else horizon, 1e-6 * horizon)

    def make(self, room: Room, memory: Memory, gains: np.ndarray, threshold: float, detail: Detail, until: float = math.inf) -> Guide:
        """Bounds that hold for every route whose reduced cost is under `threshold`, or estimates."""
        network, arcs = self.network, room.arcs
        reduced, (ends, horizon, step) = np.where(arcs, network.cost - gains, np.inf), self._time_scales(room, gains, threshold)
        ends, horizon = np.minimum(ends, max(until, 20 * step)), min(horizon, max(until, 20 * step))
        most = detail.buckets * min(max(100 / max(arcs.any(axis=0).sum(), 1), 0.5), 3, self.size / 12)
        buckets = int(min(max(detail.in_a_step * horizon / step, most / 8), most)) + 8
        fitting = int(math.log2(_MOST_VALUES / ((self.size + 1) * max(buckets + 2, _LOAD_BUCKETS, self.size + 1))))
        transitions = memory.transitions(min(detail.memory_bits, fitting))

        def fill(grid: Grid, costs: np.ndarray) -> Grid:
            return _filled(grid, costs, transitions, room)

        by_time = self._time_grid(reduced, ends, horizon / (buckets - 1), buckets, transitions, detail.is_bound)
        if not room.keeps_load:
            return Guide(fill(by_time, reduced), 0.0, by_time, False, transitions.after)
        for _ in range(_MOST_REFILLS):
            toll = self.toll
            with_toll = reduced + toll * network.demand
            load = completion.load_of_cheapest(fill(by_time, with_toll), with_toll, transitions, network.demand)
            self._steer_toll(load > network.capacity, float(np.abs(gains).mean() / network.demand.mean()))
            if load < _OVERRUN * network.capacity:
                break
        by_load = self._load_grid(ends, transitions)
        is_useful = by_load.passes < 4  # loads too small for a bucket make it slow and weak
        return Guide(by_time, toll, fill(by_load, reduced) if is_useful else by_time, is_useful, transitions.after)

    def refill(self, guide: Guide, room: Room, memory: Memory, reduced: np.ndarray) -> None:
        """Bring an estimate up to date, on the same grid and at the same toll."""
        transitions = memory.transitions(guide.after.shape[2].bit_length() - 1)
        _filled(guide.by_time, reduced + guide.toll * self.network.demand, transitions, room)
        if guide.has_load_grid:
            _filled(guide.by_load, reduced, transitions, room)

    def _steer_toll(self, is_over: bool, typical: float) -> None:
        self._toll_step *= (2 if is_over else 1.3) if is_over == self._was_over and self.toll else 0.5
        self._toll_step = min(max(self._toll_step, 0.002 * typical), 0.3 * typical)
        self.toll, self._was_over = max(self.toll + self._toll_step * (1 if is_over else -1), 0.0), is_over

    def _last_times(self, room: Room, gains: np.ndarray, threshold: float) -> np.ndarray:
        """The last time of service at each node, on any route that the duals and the cutoff could pay for."""
        network = self.network
        earned = np.where(room.arcs, gains, -np.inf).max(axis=0) - np.minimum(network.early_rate, 0) * network.earliest
        earned = np.maximum(earned, 0)
        most = np.sort(earned[:-1])[::-1][: network.most_stops].sum()
        if network.demand.any():
            rates = np.append(earned[:-1] / np.maximum(network.demand[:-1], 1e-12 * network.capacity), 0)[:, None]
            beyond = np.maximum(earned - rates * network.demand, 0).sum(axis=1)
            most = min(most, (rates[:, 0] * network.capacity + beyond).min())
        budget = max(min(threshold + most + earned[-1] - self._fixed, room.budget), 0) * (1 + 1e-9) + 1e-6
        by_lateness = np.where(
            network.late_rate > 0, network.latest + budget / np.maximum(network.late_rate, 1e-100), np.inf
        )
        by_travel = (self._rates * budget + self._surplus).min()
        return np.minimum(network.deadline, np.minimum(by_lateness, by_travel) * (1 + 1e-12))

    def _least_penalties(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """[node, interval]"""
        network = self.network
        opens, closes, early, late = (
            a[:, None] for a in (network.earliest, network.latest, network.early_rate, network.late_rate)
        )
        time = np.where(early > 0, np.clip(opens, first, last), first)
        return early * np.maximum(opens - time, 0) + late * np.maximum(time - closes, 0)

    def _time_grid(
        self, reduced: np.ndarray, ends: np.ndarray, width: float, buckets: int, transitions: Transitions, is_bound: bool
    ) -> Grid:
        network, arcs = self.network, reduced < np.inf
        edges = width * np.arange(buckets + 2)
        if is_bound:
            steps, charge = network.duration / width, self._least_penalties(edges, np.append(edges[1:-1], [np.inf] * 2))
        else:
            steps, charge = np.maximum(network.duration / width + 0.5, 1), self._least_penalties(edges + width / 2, edges + width / 2)
        steps = np.minimum(steps, buckets).astype(np.int32)
        short = arcs[:-1, :-1] & (steps[:-1, :-1] == 0)
        shortest = network.duration[:-1, :-1].min(where=short, initial=width)

        def bucket_of(times: np.ndarray, nudge: float = 1e-6) -> np.ndarray:
            return np.clip(np.floor(times / width + nudge), -1, buckets).astype(np.int32)

        # Beyond the grid, a route can at best make every stop that still gains, and go home by the cheapest arc.
        beyond = np.minimum(reduced.min(axis=0) + charge[:, buckets], 0)[:-1].sum() + reduced[:, -1].min()
        return _grid(
            transitions, charge, beyond, np.where(arcs.any(axis=0), bucket_of(ends), -1).astype(np.int32),
            width=float(width), steps=steps, first=bucket_of(network.ready, 0), spread=int(is_bound),
            last_home=bucket_of(network.deadline[-1] - network.duration[:, -1]),
            passes=int(min(short.any(axis=0).sum(), network.most_stops, width / max(shortest, 1e-12 * width) + 1)),
        )  # fmt: skip

    def _load_grid(self, ends: np.ndarray, transitions: Transitions) -> Grid:
        network = self.network
        width = network.capacity / _LOAD_BUCKETS
        if (network.demand == np.round(network.demand)).all():
            unit = max(int(np.gcd.reduce(network.demand.astype(np.int64))), 1)
            width = unit * math.ceil(width / unit)
        last = int(network.capacity / width + 1e-9)
        steps = np.minimum(network.demand / width, last + 1).astype(np.int32)
        charge = self._least_penalties(np.zeros((1, 1)), np.maximum(ends, 0)[:, None]) * np.ones(last + 3)
        limit = np.full(self.size + 1, last, np.int32)
        return _grid(
            transitions, charge, np.inf, limit, spread=1, width=float(width), steps=np.tile(steps, (self.size + 1, 1)),
            first=np.zeros_like(limit), last_home=limit, passes=int((steps[:-1] == 0).sum()),
        )  # fmt: skip


def _filled(grid: Grid, costs: np.ndarray, transitions: Transitions, room: Room) -> Grid:
    short = np.ascontiguousarray(np.argwhere(room.arcs[:-1, :-1] & (grid.steps[:-1, :-1] == 0)))
    completion.fill(grid, costs, transitions, room.heads, room.head_counts, short, np.zeros(len(costs), np.uint32))
    return grid


def _grid(transitions: Transitions, charge: np.ndarray, beyond: float, last: np.ndarray, **layout: Any) -> Grid:
    values, (rest, lowest) = np.empty((*charge.shape, transitions.after.shape[2])), np.full((2, *charge.shape), np.inf)
    rest[last == charge.shape[1] - 2, -2:] = beyond
    lowest[:, -2:] = rest[:, -2:] + charge[:, -2:-1]
    values[:, -2:] = lowest[:, -2:, None]
    return Grid(charge=charge, values=values, lowest=lowest, rest=rest, last=last, **layout)
