"""Lays out the grids of the completion bounds for a set of duals, and fills them."""

import math
from typing import Any, NamedTuple

import numpy as np

from vdrptw.models.pricing import completion
from vdrptw.models.pricing.completion import Arcs, Grid
from vdrptw.models.pricing.horizon import Horizon
from vdrptw.models.pricing.network import DOCK, Network
from vdrptw.models.pricing.ng_sets import NgSets, Transitions
from vdrptw.route.penalty import write_least_penalties

_MOST_VALUES = 30_000_000
LONG_ROUTE = 20  # stops
_LOAD_BUCKETS = 256
_PERIODS, _FEWEST_LAYERED_BITS = 20, 3
_MOST_PASSES = 4  # loads too small for a bucket make their grid slow and weak
_MOST_REFILLS = 4
_TRIAL_DELAY = 0.04  # of the day
_OVERRUN = 1.4  # a grid whose cheapest route is this far past the capacity is filled again, at a higher toll


class Resolution(NamedTuple):
    in_a_step: float  # buckets of time in a short arc
    buckets: int  # at most, where the entry can serve 100 customers
    memory_bits: int
    classes: int = 16  # of a working day
    values: float = 1e7  # and the most that all its buckets, memories and lanes may have
    is_bound: bool = True  # if not, times are rounded to the nearest bucket, which guides better on a coarse grid


class CompletionBounds(NamedTuple):
    first: Grid
    second: Grid  # a label takes the higher of the two
    has_second: bool
    transitions: Transitions


class Subproblem(NamedTuple):
    """The arcs of a search, and what a route on them may spend."""

    arcs: np.ndarray
    heads: np.ndarray  # [node, place]: the customers that may follow
    head_counts: np.ndarray
    limits_load: bool
    budget: float  # the most that one route of a plan under the cutoff costs, apart from its unit
    stops: tuple[int, int] | None  # the fewest and most, where they are counted in place of the load
    follows: np.ndarray  # [node, node]: whether the second may come next after the first and the dock

    @classmethod
    def of(
        cls,
        arcs: np.ndarray,
        limits_load: bool,
        budget: float,
        stops: tuple[int, int] | None = None,
        follows: np.ndarray | None = None,
    ) -> "Subproblem":
        follows = np.ones_like(arcs) if follows is None else follows
        heads = np.argsort(~arcs[:, :-1], axis=1, kind="stable").astype(np.uint32)
        return cls(arcs, heads, arcs[:, :-1].sum(axis=1), limits_load and not stops, budget, stops, follows)


class GridBuilder:
    """Chooses the grids by what holds a route back.

    Mostly that is time. Where windows open so late, and so cheaply, that every stop is simply early, it is the load.
    """

    def __init__(self, network: Network, arcs: np.ndarray, fixed: float) -> None:
        self.network, self.size, self._horizon = network, network.depot, Horizon(network, arcs, fixed)
        # Any toll gives a valid bound. The best is the one at which the cheapest route just fills the vehicle.
        self.load_multiplier, self._load_step, self._was_over = 0.0, 0.0, False
        self._time_multiplier = 0.0  # so does any price of time
        inner, served = arcs[:-1, :-1], np.asarray(arcs[:, :-1].any(axis=0))
        demand, self._step = network.sites.demand[:-1][served], short_arc(network, arcs)
        stops = network.capacity / demand.mean() if demand.any() else math.inf
        most_saved = network.early_gain * network.most_stops * network.duration[:-1, :-1][inner].sum()
        detours_pay = bool(most_saved > network.cost[:-1, :-1][inner].sum())
        self._load_width = _load_width(network)
        self._load_fits = demand.any() and (demand < self._load_width).sum() < _MOST_PASSES
        self.is_short = bool(stops < LONG_ROUTE)
        is_all_early = self.is_short or (
            served.any() and network.sites.earliest[:-1][served].mean() > 2 * stops * self._step
        )
        self.load_leads = bool(network.early_gain and self._load_fits and is_all_early and not detours_pay)
        self.is_linear = self.load_leads and not self.is_short

    def make(
        self,
        subproblem: Subproblem,
        ng_sets: NgSets,
        arc_duals: np.ndarray,
        threshold: float,
        resolution: Resolution,
        until: float = math.inf,
    ) -> CompletionBounds:
        """Bounds that hold for every route whose reduced cost is under `threshold`; or estimates, up to a time."""
        network, arcs, served = self.network, subproblem.arcs, np.asarray(subproblem.arcs[:, :-1].any(axis=0))
        reduced = np.where(arcs, network.cost - arc_duals, np.inf)
        ends = np.minimum(
            self._horizon.last_times(arcs, arc_duals, threshold, subproblem.budget), max(until, 20 * self._step)
        )
        gainless = self._horizon.late_by(np.maximum(-reduced.min(axis=0), 0))
        horizon = max(np.minimum(ends, gainless)[:-1].max(where=served, initial=0), 1e-9)
        layers = subproblem.stops[1] + 1 if subproblem.stops else 1
        most = resolution.buckets * min(max(100 / max(served.sum() * layers**0.5, 1), 0.5), 3, self.size / 12)
        buckets = int(min(max(resolution.in_a_step * horizon / self._step, most / 8), most)) + 8
        fitting = math.log2(_MOST_VALUES / ((self.size + 1) * max(layers * buckets, _LOAD_BUCKETS, self.size + 1)))
        transitions = ng_sets.transitions(min(resolution.memory_bits, int(fitting)))

        if subproblem.limits_load and self.is_linear:
            return self._linear_guide(subproblem, ng_sets, reduced, resolution)
        grids = []
        if subproblem.limits_load and self._load_fits:
            grids.append(self._filled(self._load_grid(ends, transitions), reduced, transitions, subproblem))
        if not (grids and self.load_leads):
            by_time = self._time_grid(
                reduced, ends, horizon / (buckets - 1), buckets, layers, transitions, resolution.is_bound
            )
            # The refund at a route's end needs every time to be inside the grid, and to have been paid for by an arc.
            if is_budget := layers == 1 and by_time.last[:-1].max() < buckets and not network.sites.ready.any():
                by_time.slopes[:] = -self._time_multiplier
            grids.insert(0, self._filled_with_load_multiplier(by_time, reduced, transitions, subproblem, arc_duals))
            if is_budget:
                self._time_multiplier = (self._time_multiplier + self._worth_of_time(grids[0], reduced)) / 2
        return CompletionBounds(grids[0], grids[-1], len(grids) > 1, transitions)

    def _worth_of_time(self, grid: Grid, reduced: np.ndarray) -> float:
        """What the cheapest route loses for each unit of time that it starts later.

        If arcs pay that much for their time, a route gains little by being rounded into a sooner bucket.
        """
        nodes, beyond = np.arange(self.size), grid.rest.shape[1] - 1
        lost = math.ceil(_TRIAL_DELAY * beyond)
        first = (reduced + grid.load_multiplier * self.network.sites.demand - grid.slopes[0] * self.network.duration)[
            -1, :-1
        ]
        arrivals = (np.minimum(grid.steps[-1, :-1] + delay, beyond) for delay in (0, lost))
        at_once, later = (float((first + (grid.rest + grid.penalties)[nodes, own]).min()) for own in arrivals)
        return max((later - at_once) / (lost * grid.width) - grid.slopes[0], 0) if later < np.inf else 0

    def _linear_guide(
        self, subproblem: Subproblem, ng_sets: NgSets, reduced: np.ndarray, resolution: Resolution
    ) -> CompletionBounds:
        """A penalty is at least its value at time 0, less the early cost of each unit of time since.

        That refund depends on the early stops to come. An estimate takes their usual number. A bound has a layer for
        each number, if that fits, and keeps the least of them at each of a few times; if not, it takes the most.
        """
        network, is_early = self.network, self.network.sites.early_rate > 0
        loads = np.sort(network.sites.demand[is_early]).cumsum()
        layers = 1 + int((loads <= network.capacity * (1 + 1e-9)).sum())
        cells = (self.size + 1) * (network.capacity / self._load_width + 3)
        bits = min(resolution.memory_bits - 2, int(math.log2(_MOST_VALUES / 2 / (cells * layers))))
        is_layered = resolution.is_bound and bits >= _FEWEST_LAYERED_BITS and layers > 1
        is_layered &= bool(network.sites.demand[:DOCK].min() >= self._load_width)
        transitions = ng_sets.transitions(
            bits if is_layered else min(resolution.memory_bits, int(math.log2(_MOST_VALUES / cells)))
        )
        grid = self._load_grid(np.zeros(self.size + 1), transitions, layers if is_layered else 1)
        spare = network.capacity * (1 + 1e-9) - grid.width * np.arange(len(grid.slopes))
        fitting = np.searchsorted(loads, spare, side="right")
        stops = (
            fitting
            if resolution.is_bound
            else np.minimum(fitting, np.maximum(spare, 0) * is_early.sum() / network.sites.demand.sum())
        )
        grid = grid._replace(slopes=network.early_gain * stops, strides=grid.strides * is_early)
        self._filled(
            grid, reduced, transitions, subproblem._replace(stops=(layers, layers)) if is_layered else subproblem
        )
        if is_layered:
            grid = _by_period(grid, layers, 3 * network.capacity / network.sites.demand.mean() * self._step / _PERIODS)
        return CompletionBounds(grid, grid, False, transitions)

    def refill(self, bounds: CompletionBounds, subproblem: Subproblem, reduced: np.ndarray) -> None:
        """Bring an estimate up to date, on the same grids and at the same toll."""
        for grid in (bounds.first, bounds.second)[: 1 + bounds.has_second]:
            self._filled(grid, reduced, bounds.transitions, subproblem)

    def _filled(self, grid: Grid, reduced: np.ndarray, transitions: Transitions, subproblem: Subproblem) -> Grid:
        short = np.ascontiguousarray(np.argwhere(subproblem.arcs[:-1, :-1] & (grid.steps[:-1, :-1] == 0)))
        relaxed, scratch = reduced + grid.load_multiplier * self.network.sites.demand, np.zeros(self.size, np.uint32)
        completion.fill(
            grid,
            Arcs(
                relaxed,
                self.network.duration,
                subproblem.heads,
                subproblem.head_counts,
                short,
                scratch,
                *(subproblem.stops or (0, 1)),
            ),
            transitions,
        )
        return grid

    def _filled_with_load_multiplier(
        self, grid: Grid, reduced: np.ndarray, transitions: Transitions, subproblem: Subproblem, arc_duals: np.ndarray
    ) -> Grid:
        network = self.network
        if not subproblem.limits_load:
            return self._filled(grid, reduced, transitions, subproblem)
        for _ in range(_MOST_REFILLS):
            grid = self._filled(
                grid._replace(load_multiplier=float(self.load_multiplier)), reduced, transitions, subproblem
            )
            charged = reduced + grid.load_multiplier * network.sites.demand
            charged[:, :-1] -= grid.slopes[0] * network.duration[:, :-1]
            load = completion.load_of_cheapest(grid, charged, transitions, network.sites.demand.copy())
            is_over, typical = load > network.capacity, float(np.abs(arc_duals).mean() / network.sites.demand.mean())
            self._load_step *= (2 if is_over else 1.3) if is_over == self._was_over and self.load_multiplier else 0.5
            self._load_step = min(max(self._load_step, 0.002 * typical), 0.3 * typical)
            self.load_multiplier, self._was_over = (
                max(self.load_multiplier + self._load_step * (1 if is_over else -1), 0.0),
                is_over,
            )
            if load < _OVERRUN * network.capacity:
                break
        return grid

    def _time_grid(
        self,
        reduced: np.ndarray,
        ends: np.ndarray,
        width: float,
        buckets: int,
        layers: int,
        transitions: Transitions,
        is_bound: bool,
    ) -> Grid:
        network, arcs, edges = self.network, reduced < np.inf, width * np.arange(buckets + 2)
        if is_bound:
            steps, penalties = (
                network.duration / width,
                least_penalties(network, edges, np.append(edges[1:-1], [np.inf] * 2)),
            )
        else:
            steps = np.maximum(network.duration / width + 0.5, 1)
            penalties = least_penalties(network, edges + width / 2, edges + width / 2)
        steps = np.minimum(steps, buckets).astype(np.int32)
        short = arcs[:-1, :-1] & (steps[:-1, :-1] == 0)
        shortest = network.duration[:-1, :-1].min(where=arcs[:-1, :-1], initial=width * buckets)
        passes = min(short.any(axis=0).sum(), network.most_stops, width / max(shortest, 1e-12 * width) + 1)

        def bucket_of(times: np.ndarray, nudge: float = 1e-6) -> np.ndarray:
            return np.clip(np.floor(times / width + nudge), -1, buckets).astype(np.int32)

        soonest = np.maximum(network.sites.ready, (1 - 1e-9) * shortest * np.arange(layers)[:, None])
        # Beyond the grid, a route can at best make every stop that still gains, and go home by the cheapest arc.
        beyond = np.minimum(reduced.min(axis=0) + penalties[:, buckets], 0)[:-1].sum() + reduced[:, -1].min()
        return _grid(
            transitions, penalties, beyond, bucket_of(soonest.ravel(), 0),
            bucket_of(np.where(arcs.any(axis=0), ends, -width)),
            on_load=False, width=float(width), steps=steps, spread=int(is_bound), passes=int(passes) * (layers == 1),
            last_home=bucket_of(network.deadline[-1] - network.duration[:, -1]), stop_slope=0.0,
        )  # fmt: skip

    def _load_grid(self, ends: np.ndarray, transitions: Transitions, layers: int = 1) -> Grid:
        """Each stop pays its least penalty up to its time in `ends`."""
        network, width = self.network, self._load_width
        last = int(network.capacity / width + 1e-9)
        steps = np.minimum(network.sites.demand / width, last + 1).astype(np.int32)
        penalties = least_penalties(network, np.zeros((1, 1)), np.maximum(ends, 0)[:, None]) * np.ones(last + 3)
        limit = np.full(self.size + 1, last, np.int32)
        return _grid(
            transitions, penalties, np.inf, np.zeros(layers * len(limit), np.int32), limit, on_load=True,
            width=float(width), steps=np.tile(steps, (self.size + 1, 1)), spread=0, last_home=limit,
            passes=int((steps[:DOCK] == 0).sum()) * (layers == 1), stop_slope=network.early_gain,
        )  # fmt: skip


def least_penalties(network: Network, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """[node, interval]"""
    first, last = (np.broadcast_to(times, (len(network.sites), first.shape[-1])).copy() for times in (first, last))
    write_least_penalties(network.sites, first, last)
    return first


def _by_period(grid: Grid, layers: int, period: float) -> Grid:
    """From layers by the number of stops, to layers by time."""
    by_stops = grid.values.reshape(layers, len(grid.last), *grid.values.shape[1:])
    values = np.full((_PERIODS, *by_stops.shape[1:]), np.inf)
    with np.errstate(all="ignore"):  # memories that a node does not have were never written
        for made, own in enumerate(by_stops, 1):
            slopes = np.minimum(grid.slopes, grid.stop_slope * (layers - made))[:, None]
            for number, least in enumerate(values):
                np.minimum(least, own - slopes * (number * period), out=least)
        rest = values[..., 0] - grid.penalties
    rows = _PERIODS * len(grid.last)
    values, first = values.reshape(rows, *values.shape[2:]), np.zeros(rows, np.int32)
    return grid._replace(stride=0, period=float(period), first=first, values=values, rest=rest.reshape(rows, -1))


def short_arc(network: Network, arcs: np.ndarray) -> float:
    nearest = network.duration[:, :-1].min(axis=0, where=arcs[:, :-1], initial=np.inf)
    nearest = nearest[(nearest > 0) & (nearest < np.inf)]
    return float(np.median(nearest)) if len(nearest) else 1.0


def _load_width(network: Network) -> float:
    width = network.capacity / _LOAD_BUCKETS
    if (network.sites.demand == np.round(network.sites.demand)).all() and network.sites.demand.max() < 2**53:
        unit = max(int(np.gcd.reduce(network.sites.demand.astype(np.int64))), 1)
        return unit * math.ceil(width / unit)
    return width


def _grid(
    transitions: Transitions, penalties: np.ndarray, beyond: float, first: np.ndarray, last: np.ndarray, **layout: Any
) -> Grid:
    shape, layers = (len(first), penalties.shape[1]), len(first) // len(last)
    values, (rest, lowest) = np.empty((*shape, transitions.after.shape[2])), np.full((2, *shape), np.inf)
    rest[np.tile(last, layers) == shape[1] - 2, -2:] = beyond
    lowest[:, -2:] = rest[:, -2:] + np.tile(penalties[:, -2], layers)[:, None]
    values[:, -2:] = lowest[:, -2:, None]
    stride = len(last) * (layers > 1)
    return Grid(
        stride=stride,
        strides=np.full(len(last), stride, np.uint32),
        period=0.0,
        slopes=np.zeros(shape[1]),
        first=first,
        last=last,
        penalties=penalties,
        load_multiplier=0.0,
        values=values,
        lowest=lowest,
        rest=rest,
        **layout,
    )
