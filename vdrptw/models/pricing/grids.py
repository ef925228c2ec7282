"""Lays out the grids of `completion` for a set of duals, and fills them.

A grid follows one resource, and relaxes the other.

- The grid of time dualises the capacity: each stop pays λ × its demand, and a label is refunded λ × its spare capacity.
  Where nobody waits, it also dualises time itself: each arc pays μ × its duration, and a route's end refunds μ × the
  most time that it can have taken. Then falling into a sooner bucket gains a route little. Any λ, μ ≥ 0 are valid.
- The grid of load charges each stop its least penalty at any time.
- Where routes are long and every stop is simply early, a penalty is at least its value at time 0 less `early_cost` ×
  the time. So the grid of load charges that value, and refunds each arc's duration for each early stop still to come.

A label takes the higher of the bounds that there are. See Baldacci, Mingozzi and Roberti (2011) for the first two.
"""

import math

import numpy as np

from vdrptw.models.pricing import completion
from vdrptw.models.pricing.completion import Arcs, CompletionBounds, Grid
from vdrptw.models.pricing.horizon import Horizon
from vdrptw.models.pricing.network import DOCK, Network
from vdrptw.models.pricing.ng_sets import Transitions
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.subproblem import (
    HEURISTIC,
    Duals,
    Subproblem,
    least_penalties,
    memory_bits,
    short_arc,
    time_buckets,
    whole_steps,
)


class GridBuilder:
    """Chooses the grids by what holds a route back.

    Mostly that is time. It is the load where windows open so late, and so cheaply, that every stop is early and no
    detour pays.
    """

    def __init__(self, network: Network, arcs: np.ndarray, fixed: float) -> None:
        self.network, self.nodes, self._horizon = network, network.depot + 1, Horizon(network, arcs, fixed)
        self.load_multiplier, self.time_multiplier, self._load_step = 0.0, 0.0, 0.0  # λ, μ, and the last change of λ
        inner, served = arcs[:-1, :-1], np.asarray(arcs[:, :-1].any(axis=0))
        demand, self._short_arc = network.sites.demand[:-1][served], short_arc(network, arcs)
        self._stops = network.capacity / demand.mean() if demand.any() else math.inf
        self._load_width = _load_width(network)
        self._has_load_grid = bool(demand.any() and (demand < self._load_width).sum() <= 2)  # or it cycles for free
        most_saved = network.early_gain * network.most_stops * network.duration[:-1, :-1][inner].sum()
        detours_pay = most_saved > network.cost[:-1, :-1][inner].sum()
        self.is_short = bool(self._stops < PRICING.long_route)
        opens = network.sites.earliest[:-1][served].mean() if served.any() else 0
        is_all_early = self.is_short or opens > 2 * self._stops * self._short_arc
        self.load_leads = bool(network.early_gain and self._has_load_grid and is_all_early and not detours_pay)
        self.refunds_early_costs = self.load_leads and not self.is_short

    def build(self, subproblem: Subproblem, duals: Duals, threshold: float, level: int) -> CompletionBounds:
        reduced = subproblem.reduced_costs(self.network, duals)
        if subproblem.limits_load and self.refunds_early_costs:
            return self._with_early_refunds(subproblem, reduced, level)
        last_times = self._horizon.last_times(subproblem.arcs, duals.arcs, threshold, subproblem.budget)
        gainless = self._horizon.late_by(np.maximum(-reduced.min(axis=0), 0))
        span = np.minimum(last_times, gainless)[:-1].max(where=subproblem.arcs[:, :-1].any(axis=0), initial=1e-9)
        layers = subproblem.stops[1] + 1 if subproblem.stops else 1
        buckets = 1 + time_buckets(self.network, span, self._short_arc, level)
        transitions = self._transitions(subproblem, max(layers * buckets, PRICING.load_buckets, self.nodes), level)
        grids = []
        if not (subproblem.limits_load and self.load_leads):
            by_time = self._time_grid(reduced, last_times, span / (buckets - 1), buckets, layers, transitions, level)
            # The refund at a route's end needs every time to be inside the grid, and to have been paid for by an arc.
            dualises_time = layers == 1 and by_time.last[:-1].max() < buckets and not self.network.sites.ready.any()
            by_time.slopes[:] = -self.time_multiplier * dualises_time
            by_time = by_time._replace(load_multiplier=self.load_multiplier * subproblem.limits_load)
            reduced_with_load = reduced + by_time.load_multiplier * self.network.sites.demand
            grids.append(self._filled(by_time, reduced_with_load, transitions, subproblem, subproblem.stops))
            if subproblem.limits_load and self.network.sites.demand.any():
                self._step_load_multiplier(by_time, reduced_with_load, transitions, duals)
            if dualises_time:
                self.time_multiplier = (
                    self.time_multiplier + self._marginal_value_of_time(by_time, reduced_with_load)
                ) / 2
        if subproblem.limits_load and self._has_load_grid:
            grids.append(self._filled(self._load_grid(last_times, transitions), reduced, transitions, subproblem))
        return CompletionBounds(grids[0], grids[-1], len(grids) > 1, transitions)

    def _transitions(self, subproblem: Subproblem, cells: float, level: int) -> Transitions:
        """With as many memories as fit, where each has so many values at each node."""
        fitting = int(math.log2(PRICING.most_values / self.nodes / cells))
        return subproblem.ng_sets.transitions(min(memory_bits(self.network, level), fitting))

    def _step_load_multiplier(self, grid: Grid, reduced: np.ndarray, transitions: Transitions, duals: Duals) -> None:
        """Towards the value at which the cheapest route just fills the vehicle. The step grows until its sign turns."""
        network, demand = self.network, self.network.sites.demand.copy()
        with_time = reduced - grid.slopes[0] * network.duration * (np.arange(self.nodes) < network.depot)
        sign = 1 if completion.load_of_cheapest(grid, with_time, transitions, demand) > network.capacity else -1
        least, most = np.array(PRICING.load_steps) * np.abs(duals.arcs).mean() / demand.mean()
        step = abs(self._load_step) * (PRICING.multiplier_step if sign * self._load_step > 0 else 1 / 2)
        self._load_step = sign * float(np.clip(step or most, least, most))
        self.load_multiplier = max(self.load_multiplier + self._load_step, 0.0)

    def _marginal_value_of_time(self, grid: Grid, reduced: np.ndarray) -> float:
        """What the cheapest route loses for each unit of time by which it starts late, over one period of the day."""
        nodes, beyond = np.arange(self.nodes - 1), grid.rest.shape[1] - 1
        lost = math.ceil(beyond / PRICING.periods)
        first = reduced[-1, :-1] - grid.slopes[0] * self.network.duration[-1, :-1]
        arrivals = (np.minimum(grid.steps[-1, :-1] + delay, beyond) for delay in (0, lost))
        at_once, later = (float((first + (grid.rest + grid.penalties)[nodes, own]).min()) for own in arrivals)
        return max((later - at_once) / (lost * grid.width) - grid.slopes[0], 0) if later < np.inf else 0

    def _with_early_refunds(self, subproblem: Subproblem, reduced: np.ndarray, level: int) -> CompletionBounds:
        """An estimate takes the usual number of early stops to come. A bound has a layer for each number if that fits,
        and otherwise takes the most that the spare capacity allows.
        """
        network, sites, is_early = self.network, self.network.sites, self.network.sites.early_rate > 0
        loads, cells = np.sort(sites.demand[is_early]).cumsum(), network.capacity / self._load_width + 1
        layers = 1 + int((loads <= network.capacity * (1 + 1e-9)).sum())
        fits = self.nodes * cells * layers * 2 ** (1 + PRICING.large_ng_size) <= PRICING.most_values
        if level == HEURISTIC or not fits or sites.demand[:DOCK].min() < self._load_width:
            layers = 1
        transitions = self._transitions(subproblem, 2 * cells * layers, level)
        grid = self._load_grid(np.zeros(self.nodes), transitions, layers)
        spare = network.capacity * (1 + 1e-9) - grid.width * np.arange(len(grid.slopes))
        stops = np.searchsorted(loads, spare, side="right")
        if level == HEURISTIC:
            stops = np.minimum(stops, np.maximum(spare, 0) * is_early.sum() / sites.demand.sum())
        grid = grid._replace(slopes=network.early_gain * stops, strides=grid.strides * is_early)
        self._filled(grid, reduced, transitions, subproblem, (layers, layers))
        if layers > 1:  # a route's arcs are a few times as long as the shortest
            grid = _by_period(grid, layers, 3 * self._stops * self._short_arc / PRICING.periods)
        return CompletionBounds(grid, grid, False, transitions)

    def _filled(
        self, grid: Grid, reduced: np.ndarray, transitions: Transitions, subproblem: Subproblem,
        stops: tuple[int, int] | None = None,
    ) -> Grid:  # fmt: skip
        short = np.ascontiguousarray(np.argwhere(subproblem.arcs[:-1, :-1] & (grid.steps[:-1, :-1] == 0)))
        waiting = np.zeros(self.nodes, np.uint32)
        arcs = Arcs(reduced, self.network.duration, *subproblem.heads, short, waiting, *(stops or (0, 1)))
        completion.fill(grid, arcs, transitions)
        return grid

    def _time_grid(
        self, reduced: np.ndarray, last_times: np.ndarray, width: float, buckets: int, layers: int,
        transitions: Transitions, level: int,
    ) -> Grid:  # fmt: skip
        network, arcs = self.network, reduced < np.inf
        steps, starts, ends = whole_steps(network.duration, width * np.arange(buckets + 1), width, level)
        steps, penalties = np.minimum(steps, buckets).astype(np.int32), least_penalties(network, starts, ends)
        short = arcs[:-1, :-1] & (steps[:-1, :-1] == 0)
        shortest = network.duration[:-1, :-1].min(where=arcs[:-1, :-1], initial=width * buckets)
        passes = min(short.any(axis=0).sum(), network.most_stops, width / max(shortest, 1e-12 * width) + 1)

        def bucket_of(times: np.ndarray, nudge: float = 1e-6) -> np.ndarray:
            return np.clip(np.floor(times / width + nudge), -1, buckets).astype(np.int32)

        soonest = np.maximum(network.sites.ready, (1 - 1e-9) * shortest * np.arange(layers)[:, None])
        first, last = bucket_of(soonest.ravel(), 0), bucket_of(np.where(arcs.any(axis=0), last_times, -width))
        # Beyond the grid, a route can at best make every stop that still gains, and go home by the cheapest arc.
        beyond = np.minimum(reduced.min(axis=0) + penalties[:, buckets], 0)[:-1].sum() + reduced[:, -1].min()
        return _empty_grid(transitions, width, steps, first, last, penalties, beyond)._replace(
            spread=int(level != HEURISTIC),
            passes=int(passes) * (layers == 1),
            last_home=bucket_of(network.deadline[-1] - network.duration[:, -1]),
        )

    def _load_grid(self, last_times: np.ndarray, transitions: Transitions, layers: int = 1) -> Grid:
        """Each stop pays its least penalty up to its last time."""
        network, width = self.network, self._load_width
        full = int(network.capacity / width + 1e-9)
        steps = np.tile(np.minimum(network.sites.demand / width, full + 1).astype(np.int32), (self.nodes, 1))
        penalties = least_penalties(network, np.zeros((1, 1)), np.maximum(last_times, 0)[:, None]) * np.ones(full + 2)
        first, last = np.zeros(layers * self.nodes, np.int32), np.full(self.nodes, full, np.int32)
        return _empty_grid(transitions, width, steps, first, last, penalties, np.inf)._replace(
            on_load=True, passes=int((steps[0, :DOCK] == 0).sum()) * (layers == 1), stop_slope=network.early_gain
        )


def _empty_grid(
    transitions: Transitions, width: float, steps: np.ndarray, first: np.ndarray, last: np.ndarray,
    penalties: np.ndarray, beyond: float,
) -> Grid:  # fmt: skip
    """The last bucket of `penalties` stands for all that lies beyond, from where the rest costs `beyond`."""
    penalties = np.hstack([penalties, penalties[:, -1:]])  # an arc into that bucket may spread into one more
    shape, layers = (len(first), penalties.shape[1]), len(first) // len(last)
    values, (rest, lowest) = np.empty((*shape, transitions.after.shape[2])), np.full((2, *shape), np.inf)
    rest[np.tile(last, layers) == shape[1] - 2, -2:] = beyond
    lowest[:, -2:] = rest[:, -2:] + np.tile(penalties[:, -2], layers)[:, None]
    values[:, -2:] = lowest[:, -2:, None]
    stride = len(last) * (layers > 1)
    return Grid(
        on_load=False, width=float(width), steps=steps, spread=0, passes=0, stride=stride,
        strides=np.full(len(last), stride, np.uint32), period=0.0, first=first, last=last, last_home=last,
        penalties=penalties, load_multiplier=0.0, slopes=np.zeros(shape[1]), stop_slope=0.0,
        values=values, lowest=lowest, rest=rest,
    )  # fmt: skip


def _by_period(grid: Grid, layers: int, period: float) -> Grid:
    """From a layer for each number of early stops to come, to the least of them at the start of each period."""
    by_stops = grid.values.reshape(layers, len(grid.last), *grid.values.shape[1:])
    values = np.full((PRICING.periods, *by_stops.shape[1:]), np.inf)
    with np.errstate(all="ignore"):  # memories that a node does not have were never written
        for made, own in enumerate(by_stops, 1):
            slopes = np.minimum(grid.slopes, grid.stop_slope * (layers - made))[:, None]
            for number, least in enumerate(values):
                np.minimum(least, own - slopes * (number * period), out=least)
        rest = values[..., 0] - grid.penalties
    rows = PRICING.periods * len(grid.last)
    values, first = values.reshape(rows, *values.shape[2:]), np.zeros(rows, np.int32)
    return grid._replace(stride=0, period=float(period), first=first, values=values, rest=rest.reshape(rows, -1))


def _load_width(network: Network) -> float:
    """Whole demands get a multiple of their greatest common divisor, so that fewer are rounded."""
    width, demand = network.capacity / PRICING.load_buckets, network.sites.demand
    if (demand == np.round(demand)).all() and demand.max() < 1e15:
        unit = max(int(np.gcd.reduce(demand.astype(np.int64))), 1)
        return unit * math.ceil(width / unit)
    return width
