"""Completion bounds for a working day: the recursion of `completion` over time, with a resource class in its state.

    V(i, b, M, c) = penalty(i, b) + min over j ∉ M and b' of reduced(i, j) + wage × least wait + V(j, b', M', c')

or the way home. The class c rounds what else limits the rest of a route, always so as to allow more: whether the break
is still to come, the departure (and with it the end of the shift), the trips begun, the release that the trip waited
for, and its load. An arc treats all classes alike, so each class is one SIMD lane, in single precision and rounded
down. models/working-day.md has the argument for each class.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import Transitions
from vdrptw.route.pieces import Piece, least_cost, section
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.lanes import LANES, any_less, least, load, most, plus, store, times
from vdrptw.runtime.record_types import Records

_MOST_SECTIONS = 16  # of a piece that has waited, whose departures all reach one bucket
_ROUNDING = 3e-7  # of single precision, with room to spare


class ResourceClasses(NamedTuple):
    """Class number ((departure × trips + trip) × releases + release) × loads + load, padded to whole vectors."""

    total: int  # with the padding
    first_unrested: int  # a second block starts here, for a unit that has not had its break; 0 if it takes none
    departures: int  # how many classes of each resource there are
    trips: int  # begun before the stop, from none to all; 1 if they are not counted
    releases: int
    loads: int
    departure_stride: int  # trips × releases × loads
    departure_step: float  # the range of departures in one class
    load_step: float  # the range of weights in one class
    release_class: np.ndarray  # [index in `DayRules.release_times`]
    strides: np.ndarray  # [node]: its demand in whole load steps
    barred: np.ndarray  # [node × class]: infinity where a trip in that class cannot serve it, else 0


class Reopening:
    """Of a node that is closed as a bucket ends."""

    bucket: int  # in which it opens again; 0 if it is not closed
    wages: float  # until then
    shut: float  # infinity if it is closed for the whole bucket, else 0


class DayBounds(NamedTuple):
    """The states and values of the recursion."""

    classes: ResourceClasses
    origin: float  # the time at which bucket 0 starts
    width: float  # of a bucket
    spread: int  # 1 for a bound; 0 for an estimate, which takes each time as the middle of its bucket
    passes: int  # the most arcs in a row that can stay inside one bucket
    wage: float  # for a unit of time spent waiting
    pause: float  # the break's duration
    rested_at: np.ndarray  # [rested class]: the soonest that its break can have ended
    longest_service: float  # of any customer
    idling_gains: bool  # whether the wait before a break can save early costs
    steps: np.ndarray  # [with the break or not, node, node]: the whole buckets that an arc takes
    is_short: np.ndarray  # [node]: whether some arc from it takes none
    ready: np.ndarray  # [node]: the bucket until which a unit waits
    first: np.ndarray  # [node]: its first bucket
    last: np.ndarray  # [node]: its last
    offsets: np.ndarray  # [node]: where its values would start, if it had bucket 0
    penalties: np.ndarray  # [node, bucket]: the least penalty there
    reopening: Records[Reopening]  # [node, bucket]
    release_at: np.ndarray  # [bucket]: the release class of a trip that starts then
    waits_for_parcels: bool  # whether any parcel has a release
    overtime_rate: float  # the multiplier of the shift, within one class of departures
    overtime: np.ndarray  # [bucket × class]: that multiplier's charge for a return then; infinity past every shift
    overdue: np.ndarray  # [bucket × class]: infinity where the break should have begun, else 0
    idled: np.ndarray  # [rested class]: the least cost from a break that the current bucket must wait for
    transitions: Transitions  # of the ng-memories
    values: np.ndarray  # [node × bucket × memory × class]: V
    escape: float  # the least that a stop after its node's last bucket costs, with its lateness; `anywhere` follows it
    anywhere: np.ndarray  # [bucket × class]: the least cost of the rest from any node, then or later, with no memory
    screening: np.ndarray  # [bucket × node × class]: V with an empty memory, close together in the cache


class OpenArc:
    """An arc that can be taken from the current node and bucket."""

    cost: float  # reduced, with the wages of its least wait
    one: int  # the place in `values` of the first bucket that it can lead to
    other: int  # and of the second
    target: int  # its head


class ArcLists(NamedTuple):
    """The arcs over which the bounds are filled, and scratch space."""

    reduced: np.ndarray  # [node, node]: reduced costs
    cheapest_in: np.ndarray  # [node]: the least of those into it
    heads: np.ndarray  # [node, place]: the nodes that may follow
    head_counts: np.ndarray  # [node]: how many those are
    open_arcs: Records[OpenArc]  # of the current node and bucket
    rows: np.ndarray  # [memory × class]: their values after the stop, with room for a stride after the last


@inlined
def _place(bounds: DayBounds, node: int, bucket: int) -> int:
    return bounds.offsets[node] + bucket * bounds.transitions.states[node] * bounds.classes.total


@inlined
def _rounded_down(values: np.ndarray) -> np.ndarray:
    return least(times(values, 1.0 - _ROUNDING), times(values, 1.0 + _ROUNDING))


@inlined
def _under(cost: float) -> float:
    return cost * (1.0 - _ROUNDING if cost > 0.0 else 1.0 + _ROUNDING)


@inlined
def _list_open_arcs(
    network: Network, bounds: DayBounds, lists: ArcLists, node: int, bucket: int, rests: int
) -> tuple[int, int]:
    """Arcs that lead to one memory from every memory go to the front of the list, and the others to its back.

    Return where the front ends and the back begins.
    """
    front, back, arcs = 0, len(lists.open_arcs), lists.open_arcs
    latest = bounds.origin + bounds.width * (bucket + (1 + bounds.spread) / 2) + rests * bounds.pause
    for target in lists.heads[node, : lists.head_counts[node]]:
        sooner, ready = bucket + bounds.steps[rests, node, target], bounds.ready[target]
        one = max(sooner, ready, bounds.first[target])
        other = min(max(sooner + bounds.spread, ready), bounds.last[target])
        if one > other:
            continue
        matters = bounds.transitions.matters[node, target]
        back -= matters
        arc = arcs[back if matters else front]
        front += not matters
        wait = max(network.sites[target].ready - latest - network.duration[node, target], 0.0)
        memory = 0 if matters else bounds.transitions.after[node, target, 0] * bounds.classes.total
        arc.cost = _under(lists.reduced[node, target] + bounds.wage * (wait + rests * bounds.pause))
        arc.target = target
        arc.one, arc.other = _place(bounds, target, one) + memory, _place(bounds, target, other) + memory
    return front, back


@inlined
def _leave(network: Network, bounds: DayBounds, lists: ArcLists, node: int, bucket: int, rests: int) -> None:
    """Fill `lists.rows` with the least cost of the rest, for each memory and each class after the stop.

    If the unit `rests` here, lower the values of the unrested classes by going on in the rested ones.
    """
    classes, values, rows, states = bounds.classes, bounds.values, lists.rows, bounds.transitions.states[node]
    front, back = _list_open_arcs(network, bounds, lists, node, bucket, rests)
    pause, skipped = rests * bounds.pause, rests * classes.first_unrested
    home_at = bounds.origin + bounds.width * bucket + pause + network.duration[node, network.depot]
    home = _under(lists.reduced[node, network.depot] + bounds.wage * pause)
    home = home if home_at <= network.deadline[network.depot] else np.inf
    returned = (bucket + bounds.steps[rests, node, network.depot]) * classes.total
    escaped = (bucket + (not bounds.is_short[node])) * classes.total
    escape = _under(bounds.wage * pause) if rests and bounds.idling_gains else bounds.escape
    for lane in range(0, classes.total - skipped, LANES):
        best = least(
            plus(load(bounds.overtime, returned + lane), home), plus(load(bounds.anywhere, escaped + lane), escape)
        )
        for index in range(front):
            arc = lists.open_arcs[index]
            best = least(best, plus(least(load(values, arc.one + lane), load(values, arc.other + lane)), arc.cost))
        for here in range(skipped + lane, states * classes.total, classes.total):
            store(rows, here, least(load(rows, here), most(best, load(bounds.idled, lane))) if rests else best)
        for index in range(back, len(lists.open_arcs)):
            arc = lists.open_arcs[index]
            one, other, cost = arc.one + lane, arc.other + lane, arc.cost
            lowest = plus(least(load(values, one), load(values, other)), cost)
            if not any_less(lowest, best):  # from here on, `best` is the highest value of any memory
                continue
            after, best = bounds.transitions.after[node, arc.target], least(load(rows, skipped + lane), lowest)
            for memory in range(states):
                here, there = memory * classes.total + skipped + lane, after[memory] * classes.total
                value = load(rows, here)
                if there >= 0:
                    by_arc = plus(least(load(values, one + there), load(values, other + there)), cost)
                    value = least(value, most(by_arc, load(bounds.idled, lane)) if rests else by_arc)
                    store(rows, here, value)
                best = most(best, value)


@inlined
def _start_trip(bounds: DayBounds, rows: np.ndarray, dock: int, bucket: int) -> None:
    """At the dock a unit is emptied, counts a trip, and takes all that is released by now, or waits a bucket."""
    classes, later = bounds.classes, _place(bounds, dock, bucket + 1)
    alike, waited = classes.releases * classes.loads, bounds.wage * bounds.width * bounds.waits_for_parcels
    for block in range(0, bounds.transitions.states[dock] * classes.total, classes.first_unrested or classes.total):
        for index in range(classes.departures * classes.trips):
            first, value, is_counted = block + index * alike, np.inf, classes.trips > 1
            if not is_counted or (index + 1) % classes.trips:
                emptied = first + is_counted * alike + bounds.release_at[bucket] * classes.loads
                value = rows[emptied] - waited * bounds.spread  # the bucket's last moment needs no wait
            if bounds.waits_for_parcels and bucket < bounds.last[dock]:
                value = min(value, bounds.values[later + first] + waited)
            for lane in range(first, first + alike):
                rows[lane] = _under(value)


@inlined
def _store(bounds: DayBounds, lists: ArcLists, node: int, bucket: int) -> bool:
    """From `lists.rows` to V: add the stop's load and penalty, and any wait to reopen. Return whether V fell."""
    classes, total, place, changed = bounds.classes, bounds.classes.total, _place(bounds, node, bucket), False
    penalty, reopening = _under(bounds.penalties[node, bucket]), bounds.reopening[node, bucket]
    later = _place(bounds, node, reopening.bucket) if bucket < reopening.bucket <= bounds.last[node] else -1
    for lane in range(0, total, LANES):
        added = most(load(classes.barred, node * total + lane), load(bounds.overdue, bucket * total + lane))
        added = plus(added, penalty + reopening.shut)
        for here in range(lane, bounds.transitions.states[node] * total, total):
            value = _rounded_down(plus(_rounded_down(load(lists.rows, here + classes.strides[node])), added))
            if later >= 0:
                value = least(value, _rounded_down(plus(load(bounds.values, later + here), _under(reopening.wages))))
            if bounds.passes:
                changed |= any_less(value, load(bounds.values, place + here))
            store(bounds.values, place + here, value)
        entered = _rounded_down(plus(load(bounds.values, place + lane), _under(lists.cheapest_in[node])))
        for here in range(bucket * total + lane, (bucket + 1) * total, classes.first_unrested or total):
            store(bounds.anywhere, here, least(load(bounds.anywhere, here), entered))
    return changed


@inlined
def _bound_idling(bounds: DayBounds, bucket: int) -> None:
    """A unit that is ready for its break too soon is paid until the break ends, and is then at best `anywhere`."""
    ready = bounds.origin + bounds.width * (bucket + 1) + bounds.longest_service
    for lane in range(bounds.classes.first_unrested):
        ends, later = bounds.rested_at[lane], bucket_at(bounds, bounds.rested_at[lane])
        is_too_soon = ready + bounds.pause < ends and later > bucket
        cost = bounds.wage * (ends - ready) + bounds.anywhere[later * bounds.classes.total + lane]
        bounds.idled[lane] = _under(cost) if is_too_soon else -np.inf


@kernel
def fill(network: Network, bounds: DayBounds, lists: ArcLists) -> None:
    """Solve the recursion from the last bucket to the first, with Bellman-Ford passes for arcs inside a bucket."""
    classes, dock, buckets = bounds.classes, network.depot - 1, bounds.penalties.shape[1] - 1
    for bucket in range(buckets, -1, -1):
        for lane in range(0, classes.total, LANES):
            overtime = load(bounds.overtime, bucket * classes.total + lane % (classes.first_unrested or classes.total))
            home = _rounded_down(plus(overtime, _under(lists.cheapest_in[network.depot])))
            later = load(bounds.anywhere, (bucket + 1) * classes.total + lane) if bucket < buckets else home
            store(bounds.anywhere, bucket * classes.total + lane, least(home, later))
        _bound_idling(bounds, bucket)
        for node in range(dock + 1 if bounds.passes else 0):
            if bounds.first[node] <= bucket <= bounds.last[node]:
                for place in range(_place(bounds, node, bucket), _place(bounds, node, bucket + 1)):
                    bounds.values[place] = np.inf
        for repeat in range(1 + bounds.passes):
            changed = False
            for node in range(dock + 1):
                if bounds.first[node] <= bucket <= bounds.last[node] and (bounds.is_short[node] or not repeat):
                    for rests in range(2 if classes.first_unrested and node < dock else 1):
                        _leave(network, bounds, lists, node, bucket, rests)
                    if node == dock:
                        _start_trip(bounds, lists.rows, dock, bucket)
                    changed |= _store(bounds, lists, node, bucket)
            if not changed:
                break
        for node in range(dock):
            for lane in range(0, classes.total, LANES):
                value = load(bounds.anywhere, bucket * classes.total + lane)
                value = plus(value, _under(bounds.penalties[node, bucket]))
                if bounds.first[node] <= bucket <= bounds.last[node]:
                    value = load(bounds.values, _place(bounds, node, bucket) + lane)
                store(bounds.screening, (bucket * (dock + 2) + node) * classes.total + lane, _rounded_down(value))


@inlined
def class_of(classes: ResourceClasses, node: int, trips: int, release_index: int, weight: float, rested: bool) -> int:
    """The class before a stop, for a trip that has this weight after it, and for the first class of departures."""
    load = max(int(min(weight * (1.0 / classes.load_step), classes.loads - 1)) - classes.strides[node], 0)
    release = min(trips, classes.trips - 1) * classes.releases + classes.release_class[release_index]
    return release * classes.loads + load + (0 if rested else classes.first_unrested)


@inlined
def bucket_at(bounds: DayBounds, time: float) -> int:
    return as_int(min(max((time - bounds.origin) * (1.0 / bounds.width), 0.0), bounds.penalties.shape[1] - 1))


@inlined
def departure_classes(bounds: DayBounds, first: float, last: float, rested: bool) -> tuple[int, int, float]:
    """The first and last class that bound this range of departures, and the overtime refund of the last.

    A later departure has more of its shift left, so for a rested unit the last class is the most lenient. An unrested
    one may also have longer to wait for its break, so no class stands in for another.
    """
    classes = bounds.classes
    end = int(min(last * (1.0 / classes.departure_step), classes.departures - 1))
    refund = bounds.overtime_rate * min(last - end * classes.departure_step, classes.departure_step)
    return end if rested else int(min(first * (1.0 / classes.departure_step), end)), end, refund


@inlined
def least_over_departures(bounds: DayBounds, table: np.ndarray, place: int, ends: tuple[int, int, float]) -> float:
    """The least value in these classes, each less its refund. `place` is that of the first class of departures."""
    (first, last, refund), classes, stride = ends, bounds.classes, bounds.classes.departure_stride
    value = table[place + last * stride] - refund
    for end in range(first, last):
        value = min(value, table[place + end * stride] - bounds.overtime_rate * classes.departure_step)
    return value


@inlined
def screening_bound(bounds: DayBounds, node: int, time: float, class_: int, ends: tuple[int, int, float]) -> float:
    """A quick lower bound on V for a stop that starts then, whatever the memory."""
    place = (bucket_at(bounds, time) * len(bounds.first) + node) * bounds.classes.total + class_
    return least_over_departures(bounds, bounds.screening, place, ends)


@inlined
def bound_piece(
    bounds: DayBounds, piece: Piece, node: int, memory: int, class_: int, limit: float
) -> tuple[float, float, float]:
    """The least that a whole route can cost after this piece, and the range of its departures that are under `limit`.

    The piece is bounded section by section, each within one bucket.
    """
    bucket, total = max(bucket_at(bounds, piece.time), bounds.first[node]), bounds.classes.total
    best, first, last, begins = np.inf, np.inf, 0.0, 0.0
    rested = class_ < (bounds.classes.first_unrested or total)
    while True:
        ends, is_inside = piece.room, bucket <= bounds.last[node]
        if is_inside and piece.pace:
            ends = min(max(bounds.origin + bounds.width * (bucket + 1) - piece.time, begins), ends)
        elif is_inside:
            ends = min(begins + max(bounds.width, piece.room / _MOST_SECTIONS), ends)
        classes = departure_classes(bounds, piece.delay + begins, piece.delay + ends, rested)
        if is_inside:
            place = _place(bounds, node, bucket) + memory * total + class_
            rest = least_over_departures(bounds, bounds.values, place, classes) - bounds.penalties[node, bucket]
        else:
            rest = least_over_departures(bounds, bounds.anywhere, bucket * total + class_, classes)
        value = least_cost(section(piece, begins, ends)) + rest
        if value < limit:
            best, first, last = min(best, value), min(first, begins), ends
        if ends >= piece.room:
            return best, first, last
        begins, bucket = ends, bucket + (piece.pace > 0.0)
