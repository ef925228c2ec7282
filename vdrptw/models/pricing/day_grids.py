"""Lays out the buckets and lanes of a working day's completion bounds for a set of duals, and fills them."""

import math
from itertools import cycle

import numpy as np

from vdrptw.core.instance import TOLERANCE
from vdrptw.models.pricing import day_completion
from vdrptw.models.pricing.day_completion import ArcLists, DayBounds, OpenArc, Reopening, ResourceClasses
from vdrptw.models.pricing.grids import LONG_ROUTE, Resolution, Subproblem, least_penalties, short_arc
from vdrptw.models.pricing.horizon import Horizon
from vdrptw.models.pricing.network import DEPOT, DOCK, DayRules, Network
from vdrptw.models.pricing.ng_sets import NgSets
from vdrptw.runtime.lanes import LANES
from vdrptw.runtime.record_types import Records, records, unset_records
from vdrptw.runtime.scratch import Scratch, scratch

_ESCAPE = 6  # mean duals
_REPEATED = 4  # stops
_MOST_REFINED = 3  # times the buckets that were asked for, where few memories leave room
_RATE_STEP = 1.3
_LOAD_LANES = 2, 4  # times as many for an estimate and for a bound, since rounding loads down loses more than times
_RELEASE_LANES = 1, 3  # the same for releases, whose rounding lets a trip leave too soon
_MOST_TRIPS = 5  # that get lanes
_BOUNDS_A_TRIAL = 8
_ONE_CLASS = 1e300


def _departure_stride(classes: ResourceClasses) -> int:
    return classes.trips * classes.releases * classes.loads


class DayGridBuilder:
    load_leads, load_multiplier = False, 0.0

    def __init__(self, network: Network, arcs: np.ndarray, fixed: float, day: DayRules) -> None:
        self.network, self.day, self._step, self._estimates = network, day, short_arc(network, arcs), Scratch()
        self._horizon = Horizon(network, arcs, fixed, day)
        demand = network.sites.demand[arcs.any(axis=0)][:DOCK]
        self._may_count_trips = 1 < day.trips <= _MOST_TRIPS
        # With no shift to end its day, a route is as long as all its trips allow, if there are customers enough.
        is_open_ended = day.shift.ends == np.inf and len(demand) >= 1.5 * LONG_ROUTE
        loads = day.trips if self._may_count_trips and is_open_ended else 1
        self.is_short = bool(demand.any() and loads * network.capacity / demand.mean() < LONG_ROUTE)
        # Any rate of overtime gives a valid bound. The best is what a little more shift is worth.
        self._overtime_share, self._rate_step = 0.3, _RATE_STEP  # of a mean dual, for a short arc's time
        self._counts_trips, self._is_trial = False, cycle([True] + [False] * (_BOUNDS_A_TRIAL - 1))

    def make(
        self,
        subproblem: Subproblem,
        ng_sets: NgSets,
        arc_duals: np.ndarray,
        threshold: float,
        resolution: Resolution,
        until: float = math.inf,
    ) -> DayBounds:
        """Bounds that hold for every route whose reduced cost is under `threshold`, or estimates."""
        reduced, dual = (
            np.where(subproblem.arcs, self.network.cost - arc_duals, np.inf),
            float(np.abs(arc_duals[DOCK, :DOCK]).mean()),
        )
        ends = self._horizon.last_times(subproblem.arcs, arc_duals, threshold, subproblem.budget)
        rate = self._overtime_share * dual / self._step

        def empty(counts_trips: bool) -> DayBounds:
            bounds = self._empty(subproblem, ng_sets, reduced, dual, ends, resolution, counts_trips)
            # Beside lanes for the load, buckets can grow longer than the arcs. Then a fill takes forty times as long.
            return empty(False) if counts_trips and bounds.classes.loads > 1 and bounds.passes else bounds

        # Lanes for the trips leave room for fewer buckets. Now and then, see which of the two is worth more.
        if resolution.is_bound and self._may_count_trips and next(self._is_trial):
            sheets, favoured, least = [empty(False), empty(True)], self._counts_trips, [0.0, 0.0]
            if sheets[True].classes.trips > 1:
                for counts in (not favoured, favoured):  # bounds share one array, so only the last filled can be kept
                    bounds = self._filled(sheets[counts], subproblem, reduced, rate)
                    least[counts] = self._least(bounds)
            self._counts_trips = least[True] > least[False]
            if sheets[True].classes.trips > 1 and self._counts_trips == favoured:
                return bounds
        bounds = empty(self._counts_trips)
        is_tuned = not resolution.is_bound and bounds.classes.departure_step < _ONE_CLASS
        if is_tuned:
            tried = self._least(self._filled(bounds, subproblem, reduced, rate * self._rate_step))
        bounds = self._filled(bounds, subproblem, reduced, rate)
        if is_tuned and tried > self._least(bounds):
            self._overtime_share = min(max(self._overtime_share * self._rate_step, 0.01), 10)
        elif is_tuned:
            self._rate_step = 1 / self._rate_step
        return bounds

    def refill(self, bounds: DayBounds, subproblem: Subproblem, reduced: np.ndarray) -> None:
        rows = np.zeros((bounds.transitions.states.max() + 1) * bounds.classes.total, np.float32)
        spare = unset_records(len(reduced), OpenArc), rows
        lists = ArcLists(reduced, reduced[:DEPOT].min(axis=0), subproblem.heads, subproblem.head_counts, *spare)
        day_completion.fill(self.network, bounds, lists)

    def _filled(self, bounds: DayBounds, subproblem: Subproblem, reduced: np.ndarray, rate: float) -> DayBounds:
        day, classes = self.day, bounds.classes
        is_rested, lane = np.divmod(np.arange(classes.total), classes.first_unrested or classes.total)
        is_rested, end = is_rested == 0, lane // _departure_stride(classes)
        times = bounds.origin + bounds.width * (
            np.arange(2 * bounds.penalties.shape[1] + 1) + 0.5 * (1 - bounds.spread)
        )
        over = times[:, None] - np.where(is_rested, day.shift.ends, day.before_break.ends)
        most_delay = np.where(end + 1 < classes.departures, (end + 1 + 1e-6) * classes.departure_step, np.inf)
        overdue = np.where(over > np.minimum(most_delay, day.most_delay + 1e-6 * bounds.width), np.inf, 0)
        rate *= classes.departure_step < _ONE_CLASS
        overtime = overdue + (1 - 1e-6) * rate * (over - (end + 1e-6) * classes.departure_step).clip(
            0, classes.departure_step
        )
        overdue[:, is_rested] = 0
        bounds = bounds._replace(
            overtime_rate=rate, overtime=overtime.astype(np.float32).ravel(), overdue=overdue.astype(np.float32).ravel()
        )
        self.refill(bounds, subproblem, reduced)
        return bounds

    def _least(self, bounds: DayBounds) -> float:
        """Over the departures, the cost of the rest from the first visit to the dock."""
        classes, buckets = bounds.classes, np.arange(bounds.first[DOCK], bounds.last[DOCK] + 1)
        delay = np.clip(bounds.origin + bounds.width * buckets - self.day.soonest[DOCK], 0, self.day.most_delay)
        end = np.minimum(delay / classes.departure_step, classes.departures - 1).astype(int)
        places = (
            bounds.offsets[DOCK] + buckets * bounds.transitions.states[DOCK] * classes.total + classes.first_unrested
        )
        refund = bounds.overtime_rate * np.minimum(delay - end * classes.departure_step, classes.departure_step)
        return float((bounds.values[places + end * _departure_stride(classes)] - refund).min(initial=np.inf))

    def _empty(
        self, subproblem: Subproblem, ng_sets: NgSets, reduced: np.ndarray, dual: float, ends: np.ndarray,
        resolution: Resolution, counts_trips: bool,
    ) -> DayBounds:  # fmt: skip
        network, day, sites, arcs = self.network, self.day, self.network.sites, subproblem.arcs
        served = arcs.any(axis=0) & (day.soonest < np.inf) & (np.arange(len(arcs)) < network.depot)
        cheapest_in = reduced[:DEPOT].min(axis=0)
        # An escape forgets where the route has been, so it must cost more than any stops that it could make again.
        best_stops = float(np.sort(np.minimum(cheapest_in[:DOCK], 0))[:_REPEATED].sum())
        escape = max(_ESCAPE * dual, -best_stops) + float(np.median(network.cost[:DOCK, DEPOT]))
        too_late = self._horizon.late_by(np.maximum(escape - cheapest_in, 0))
        limits = np.minimum(network.deadline, day.shift.ends + day.most_delay - np.minimum(day.homeward, 1e300))
        limits[:DOCK] = np.minimum(limits, ends)[:DOCK]
        until = np.minimum(limits, np.maximum(too_late, sites.earliest))
        horizon = until[DOCK] = until[:DOCK].max(where=served[:DOCK], initial=0)
        origin = max((day.soonest - network.duration[DOCK])[:DOCK].min(where=served[:DOCK], initial=horizon), 0.0)
        span = max(horizon - origin, 1e-9, 1e-9 * horizon)
        last_home = (until + network.duration[:, DEPOT]).max(where=served & arcs[:, DEPOT], initial=0)

        # A guide that forgets is useless, so the memories come first. Buckets get the values that are left.
        transitions = ng_sets.transitions(resolution.memory_bits)
        windows = np.where(served, until - np.clip(day.soonest, origin, horizon), 0).clip(0, span)
        room_for = resolution.values / max(windows @ transitions.states / span * resolution.buckets, 1)  # lanes
        finer = min(max(room_for / resolution.classes / 8, 1) ** 0.5, _MOST_REFINED if resolution.is_bound else 1)
        resolution = resolution._replace(classes=resolution.classes * int(finer))
        overtime = min(last_home, limits[DEPOT]) - day.before_break.ends
        classes = self._lanes(resolution, subproblem.limits_load, counts_trips, overtime if day.most_delay else 0)
        finer = min(finer * (resolution.classes / classes.total) ** 0.5, room_for / classes.total)
        most = min(resolution.buckets * finer, 40 * network.depot)
        # An odd width keeps round times off the buckets' edges.
        width = span / (min(max(resolution.in_a_step * finer * span / self._step, most / 8), most) + math.pi)
        buckets = int(span / width) + 1

        def bucket_of(times: np.ndarray) -> np.ndarray:
            return np.floor((np.clip(times, origin - width, origin + span) - origin) / width).astype(np.int64)

        first, last = np.maximum(bucket_of(day.soonest), 0), np.where(served, bucket_of(until), -1)
        alive, cells = np.maximum(last - first + 1, 0), transitions.states * classes.total
        pause = day.hours[0].break_duration
        durations = network.duration + np.array([0, pause])[: 1 + day.has_break, None, None]
        steps = np.minimum(durations, span + width) / width
        starts = origin + width * np.arange(buckets + 1)
        ends = np.append(starts[1:], np.inf)
        if not resolution.is_bound:
            starts = ends = starts + width / 2
            steps = np.maximum(steps + 0.5, 1)
        steps = np.minimum(steps, buckets + 1).astype(np.int64)
        is_short = (arcs & (steps[0] == 0))[:, :DEPOT].any(axis=1)
        shortest = network.duration[:DOCK, :DEPOT].min(where=arcs[:DOCK, :DEPOT], initial=span)
        departure_of_class = np.arange(classes.first_unrested) // _departure_stride(classes)
        return DayBounds(
            classes=classes,
            origin=float(origin),
            width=float(width),
            spread=int(resolution.is_bound),
            passes=2 * int(min(is_short[:DOCK].sum(), width / max(shortest, 1e-12 * width) + 1)),
            wage=day.shift.wage,
            pause=float(pause),
            rested_at=day.before_break.rest_from
            + pause
            + (departure_of_class * min(classes.departure_step, day.most_delay)),
            longest_service=float(day.service.max()),
            idling_gains=day.shift.gains_by_delay and day.before_break.rest_from > -np.inf,
            steps=steps,
            is_short=is_short,
            ready=bucket_of(sites.ready),
            first=first,
            last=last,
            offsets=np.cumsum(alive * cells) - (alive + first) * cells,
            penalties=least_penalties(network, starts, ends),
            reopening=self._reopening(origin + width * np.arange(buckets + 1), width, resolution.is_bound),
            release_at=classes.release_class[np.searchsorted(day.release_times, ends[:-1], "right") - 1],
            waits_for_parcels=len(day.release_times) > 2,
            overtime_rate=0.0,
            overtime=np.empty(0, np.float32),
            overdue=np.empty(0, np.float32),
            idled=np.empty(classes.first_unrested, np.float32),
            transitions=transitions,
            # An estimate is kept from round to round, and a bound is not.
            values=(scratch("bounds") if resolution.is_bound else self._estimates).array(alive @ cells, np.float32),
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

    def _classes(self, resolution: Resolution, limits_load: bool, has_ends: bool) -> tuple[int, int, int]:
        """How many of ends, releases and loads. Overtime stands in for more ends, so they come last."""
        release_times, has_loads = (
            len(self.day.release_times) - 1,
            limits_load and bool(self.network.sites.demand.any()),
        )
        if has_loads and (self.is_short or (release_times == 1 and not has_ends)):
            most = resolution.classes * _LOAD_LANES[resolution.is_bound]
            releases = min(release_times, most // LANES)
            return 1, releases, most // releases
        releases = min(release_times, resolution.classes * _RELEASE_LANES[resolution.is_bound])
        return max(resolution.classes // releases, 1) if has_ends else 1, releases, 1

    def _lanes(self, resolution: Resolution, limits_load: bool, counts_trips: bool, overtime: float) -> ResourceClasses:
        """`overtime` is how long the day can go on after the first shift."""
        network, day, sites, release_times = self.network, self.day, self.network.sites, len(self.day.release_times) - 1
        ends, releases, loads = self._classes(resolution, limits_load, overtime > 0)
        trips = day.trips + 1 if counts_trips else 1
        block = LANES * math.ceil(ends * trips * releases * loads / LANES)
        lane = np.tile(np.arange(block), 1 + day.has_break)
        end, _, release, load = np.unravel_index(lane, (len(lane), trips, releases, loads))
        # Of the steps of load that fit, the one that loses least of the parcels' weight in rounding down.
        tried = network.capacity / loads * np.linspace(1 + 1e-9, 1.3, 61)[:, None]
        tops = np.floor(network.capacity * (1 + 1e-12) / tried)
        best = int((np.floor(sites.demand / tried) / np.maximum(tops, 1)).sum(axis=1).argmax())
        strides = np.minimum(sites.demand / tried[best], loads - 1).astype(np.int64)
        release_class = np.arange(release_times) * releases // release_times
        needed = release_class[np.searchsorted(day.release_times, sites.release)]
        barred = (load + strides[:, None] > tops[best]) | (release < needed[:, None]) | (end >= ends)
        return ResourceClasses(
            len(lane), len(lane) - block, ends, trips, releases, loads,
            float(overtime / ends) if overtime > 0 else _ONE_CLASS, float(tried[best, 0]), release_class, strides,
            np.where(barred, np.inf, 0).astype(np.float32).ravel(),
        )  # fmt: skip
