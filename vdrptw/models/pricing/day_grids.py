"""Lays out the buckets and resource classes of `day_completion` for a set of duals, and fills them.

Within one class of departures the shift is dualised. With e the class's first end of shift, a route that returns at T
pays μ × max(T − e, 0), and a label whose own shift ends at e + d is refunded μ × d. A route that keeps its shift is
never charged more than it is refunded, so any rate μ ≥ 0 is valid. Heuristic rounds tune it.
"""

import math
from itertools import count

import numpy as np

from vdrptw.core.instance import TOLERANCE
from vdrptw.models.pricing import day_completion
from vdrptw.models.pricing.day_completion import ArcLists, DayBounds, OpenArc, Reopening, ResourceClasses
from vdrptw.models.pricing.horizon import Horizon
from vdrptw.models.pricing.network import DEPOT, DOCK, DayRules, Network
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
from vdrptw.runtime.lanes import LANES
from vdrptw.runtime.record_types import Records, records, unset_records
from vdrptw.runtime.scratch import scratch

_ONE_CLASS = 1e300  # the step of departures where the shift cannot bind


class DayGridBuilder:
    load_leads = False

    def __init__(self, network: Network, arcs: np.ndarray, fixed: float, day: DayRules) -> None:
        self.network, self.day, self._short_arc = network, day, short_arc(network, arcs)
        self._horizon = Horizon(network, arcs, fixed, day)
        demand = network.sites.demand[arcs.any(axis=0)][:DOCK]
        self.may_count_trips, self.counts_trips = 1 < day.trips <= PRICING.most_counted_trips, False
        # With no shift to end its day, a route is as long as all its trips allow, if there are customers enough.
        is_open_ended = day.shift.ends == np.inf and len(demand) >= 1.5 * PRICING.long_route
        loads = day.trips if self.may_count_trips and is_open_ended else 1
        self.is_short = bool(demand.any() and loads * network.capacity / demand.mean() < PRICING.long_route)
        self._rate, self._rate_step = PRICING.overtime_rate, PRICING.multiplier_step
        self._built = count(), count()  # bounds, and estimates

    def build(self, subproblem: Subproblem, duals: Duals, threshold: float, level: int) -> DayBounds:
        reduced = subproblem.reduced_costs(self.network, duals)
        mean_dual = float(np.abs(duals.arcs[DOCK, :DOCK]).mean())
        last_times = self._horizon.last_times(subproblem.arcs, duals.arcs, threshold, subproblem.budget)

        def filled(counts_trips: bool, rate: float) -> DayBounds:
            """All bounds share one array of values, so only the last that was filled can be kept."""
            bounds = self._empty(subproblem, reduced, mean_dual, last_times, level, counts_trips)
            if counts_trips and bounds.classes.loads > 1 and bounds.passes:  # buckets longer than arcs fill slowly
                return filled(False, rate)
            return self._filled(bounds, subproblem, reduced, rate * mean_dual / self._short_arc)

        # Now and then, try another rate of overtime for an estimate, or other classes for a bound.
        is_trial = next(self._built[level == HEURISTIC]) % PRICING.trial_every == 0
        if is_trial and level == HEURISTIC and self.day.most_delay and self.day.before_break.ends < np.inf:
            stepped = self.least(filled(self.counts_trips, self._rate * self._rate_step))
            if stepped > self.least(bounds := filled(self.counts_trips, self._rate)):
                self._rate = min(max(self._rate * self._rate_step, 0.01), 10)
            else:
                self._rate_step = 1 / self._rate_step
            return bounds
        if is_trial and level != HEURISTIC and self.may_count_trips:  # those classes leave room for fewer buckets
            switched = self.least(filled(not self.counts_trips, self._rate))
            if self.least(bounds := filled(self.counts_trips, self._rate)) >= switched:
                return bounds
            self.counts_trips = not self.counts_trips
        return filled(self.counts_trips, self._rate)

    def least(self, bounds: DayBounds) -> float:
        """The bound on a whole route from its first visit to the dock, over all departures. It only guides tuning."""
        classes, buckets = bounds.classes, np.arange(bounds.first[DOCK], bounds.last[DOCK] + 1)
        delay = np.clip(bounds.origin + bounds.width * buckets - self.day.soonest[DOCK], 0, self.day.most_delay)
        departure = np.minimum(delay / classes.departure_step, classes.departures - 1).astype(int)
        places = bounds.offsets[DOCK] + buckets * bounds.transitions.states[DOCK] * classes.total
        values = bounds.values[places + classes.first_unrested + departure * classes.departure_stride]
        refund = bounds.overtime_rate * np.minimum(delay - departure * classes.departure_step, classes.departure_step)
        return float((values - refund).min(initial=np.inf))

    def _filled(self, bounds: DayBounds, subproblem: Subproblem, reduced: np.ndarray, rate: float) -> DayBounds:
        day, classes, step = self.day, bounds.classes, bounds.classes.departure_step
        block, number = np.divmod(np.arange(classes.total), classes.first_unrested or classes.total)
        is_rested, departure, rate = block == 0, number // classes.departure_stride, rate * (step < _ONE_CLASS)
        times = bounds.origin + bounds.width * (np.arange(2 * bounds.penalties.shape[1] + 1) + (1 - bounds.spread) / 2)
        over = times[:, None] - np.where(is_rested, day.shift.ends, day.before_break.ends)
        most_delay = np.where(departure + 1 < classes.departures, (departure + 1 + 1e-6) * step, np.inf)
        overdue = np.where(over > np.minimum(most_delay, day.most_delay + 1e-6 * bounds.width), np.inf, 0)
        overtime = overdue + (1 - 1e-6) * rate * (over - (departure + 1e-6) * step).clip(0, step)
        overdue[:, is_rested] = 0
        bounds = bounds._replace(
            overtime_rate=rate, overtime=overtime.astype(np.float32).ravel(), overdue=overdue.astype(np.float32).ravel()
        )
        rows = np.zeros((bounds.transitions.states.max() + 1) * classes.total, np.float32)
        open_arcs = unset_records(len(reduced), OpenArc)
        lists = ArcLists(reduced, reduced[:DEPOT].min(axis=0), *subproblem.heads, open_arcs, rows)
        day_completion.fill(self.network, bounds, lists)
        return bounds

    def _empty(
        self, subproblem: Subproblem, reduced: np.ndarray, mean_dual: float, last_times: np.ndarray, level: int,
        counts_trips: bool,
    ) -> DayBounds:  # fmt: skip
        network, day, sites, arcs = self.network, self.day, self.network.sites, subproblem.arcs
        served = arcs.any(axis=0) & (day.soonest < np.inf) & (np.arange(len(arcs)) < network.depot)

        # A node has buckets until its lateness costs `escape`. A route that escapes forgets where it has been, so that
        # must cost more than the best few stops could gain again.
        cheapest_in = reduced[:DEPOT].min(axis=0)
        best_stops = float(np.sort(np.minimum(cheapest_in[:DOCK], 0))[:4].sum())
        escape = max(PRICING.escape_duals * mean_dual, -best_stops) + float(np.median(network.cost[:DOCK, DEPOT]))
        limits = np.minimum(network.deadline, day.shift.ends + day.most_delay - np.minimum(day.homeward, 1e300))
        limits[:DOCK] = np.minimum(limits, last_times)[:DOCK]
        until = np.minimum(
            limits, np.maximum(self._horizon.late_by(np.maximum(escape - cheapest_in, 0)), sites.earliest)
        )
        horizon = until[DOCK] = until[:DOCK].max(where=served[:DOCK], initial=0)
        origin = max((day.soonest - network.duration[DOCK])[:DOCK].min(where=served[:DOCK], initial=horizon), 0.0)
        span = max(horizon - origin, 1e-9, 1e-9 * horizon)

        # Bounds that forget are useless, so the memories and classes come first, and buckets get the values left.
        transitions = subproblem.ng_sets.transitions(min(memory_bits(network, level), PRICING.memory_bits))
        last_home = (until + network.duration[:, DEPOT]).max(where=served & arcs[:, DEPOT], initial=0)
        overtime = min(last_home, limits[DEPOT]) - day.before_break.ends if day.most_delay else 0
        classes = self._classes(level, subproblem.limits_load, counts_trips, overtime)
        windows = np.where(served, until - np.clip(day.soonest, origin, horizon), 0).clip(0, span)
        cells = transitions.states * classes.total
        most = 2 * PRICING.most_values / max(windows @ cells / span, 1)
        most = min(most / PRICING.growth, PRICING.estimate_buckets) if level == HEURISTIC else most
        # An irrational count keeps round times off the buckets' edges.
        width = span / (time_buckets(network, span, self._short_arc, level, most) + math.pi)
        buckets = int(span / width) + 1

        def bucket_of(times: np.ndarray) -> np.ndarray:
            return np.floor((np.clip(times, origin - width, origin + span) - origin) / width).astype(np.int64)

        first, last = np.maximum(bucket_of(day.soonest), 0), np.where(served, bucket_of(until), -1)
        alive, pause, edges = np.maximum(last - first + 1, 0), day.hours[0].break_duration, np.arange(buckets + 1)
        durations = network.duration + np.array([0, pause])[: 1 + day.has_break, None, None]
        steps, starts, ends = whole_steps(np.minimum(durations, span + width), origin + width * edges, width, level)
        steps = np.minimum(steps, buckets + 1).astype(np.int64)
        is_short = (arcs & (steps[0] == 0))[:, :DEPOT].any(axis=1)
        shortest = network.duration[:DOCK, :DEPOT].min(where=arcs[:DOCK, :DEPOT], initial=span)
        departure = np.arange(classes.first_unrested) // classes.departure_stride
        return DayBounds(
            classes=classes,
            origin=float(origin),
            width=float(width),
            spread=int(level != HEURISTIC),
            passes=2 * int(min(is_short[:DOCK].sum(), width / max(shortest, 1e-12 * width) + 1)),
            wage=day.shift.wage,
            pause=float(pause),
            rested_at=day.before_break.rest_from + pause + departure * min(classes.departure_step, day.most_delay),
            longest_service=float(day.service.max()),
            idling_gains=day.shift.gains_by_delay and day.before_break.rest_from > -np.inf,
            steps=steps,
            is_short=is_short,
            ready=bucket_of(sites.ready),
            first=first,
            last=last,
            offsets=np.cumsum(alive * cells) - (alive + first) * cells,
            penalties=least_penalties(network, starts, ends),
            reopening=self._reopening(origin + width * edges, width, level != HEURISTIC),
            release_at=classes.release_class[np.searchsorted(day.release_times, ends[:-1], "right") - 1],
            waits_for_parcels=len(day.release_times) > 2,
            overtime_rate=0.0,
            overtime=np.empty(0, np.float32),
            overdue=np.empty(0, np.float32),
            idled=np.empty(classes.first_unrested, np.float32),
            transitions=transitions,
            values=scratch("bounds").array(alive @ cells, np.float32),
            escape=escape * (1 - 1e-6) if (served & (until < limits))[:DOCK].any() else np.inf,
            anywhere=np.empty((buckets + 1) * classes.total, np.float32),
            screening=np.zeros((buckets + 1) * len(arcs) * classes.total, np.float32),
        )

    def _reopening(self, starts: np.ndarray, width: float, is_bound: bool) -> Records[Reopening]:
        table = records((self.network.depot + 1, len(starts)), Reopening)
        for spell in self.day.closed:
            nodes = np.flatnonzero(spell[:, 0] < np.inf)
            shuts, opens = spell[nodes].T
            later = np.floor(np.clip((opens - starts[0]) / width, 0, len(starts))).astype(int)
            own, buckets = np.nonzero((starts + width > shuts[:, None]) & (np.arange(len(starts)) < later[:, None]))
            cells = nodes[own], buckets
            table["bucket"][cells] = later[own]
            table["wages"][cells] = self.day.shift.wage * (opens[own] - starts[buckets] - width / (2 - is_bound))
            table["shut"][cells] = np.where(starts[buckets] > shuts[own] + 2 * TOLERANCE, np.inf, 0)
        return table

    def _classes(self, level: int, limits_load: bool, counts_trips: bool, overtime: float) -> ResourceClasses:
        """Classes go to the load where that binds. Otherwise they go to the releases, and the rest of one vector to the
        departures, for which the rate of overtime partly stands in.

        `overtime` is how long the day can go on after the earliest departure's shift.
        """
        network, day, sites, times = self.network, self.day, self.network.sites, len(self.day.release_times) - 1
        most = PRICING.estimate_classes if level == HEURISTIC else PRICING.bound_classes
        if limits_load and sites.demand.any() and (self.is_short or (times == 1 and overtime <= 0)):
            departures, releases = 1, min(times, most // LANES)
            loads = most // releases
        else:
            releases, loads = min(times, most), 1
            departures = max(LANES // releases, 1) if overtime > 0 else 1
        trips = day.trips + 1 if counts_trips else 1
        block = LANES * math.ceil(departures * trips * releases * loads / LANES)
        number = np.tile(np.arange(block), 1 + day.has_break)
        departure, _, release, load = np.unravel_index(number, (len(number), trips, releases, loads))
        load_step = network.capacity / loads * (1 + 1e-9)
        strides = np.minimum(sites.demand / load_step, loads - 1).astype(np.int64)
        release_class = np.arange(times) * releases // times
        needed = release_class[np.searchsorted(day.release_times, sites.release)]
        barred = (load + strides[:, None] >= loads) | (release < needed[:, None]) | (departure >= departures)
        return ResourceClasses(
            len(number), len(number) - block, departures, trips, releases, loads, trips * releases * loads,
            float(overtime / departures) if overtime > 0 else _ONE_CLASS, float(load_step), release_class, strides,
            np.where(barred, np.inf, 0).astype(np.float32).ravel(),
        )  # fmt: skip
