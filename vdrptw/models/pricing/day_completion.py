"""Completion bounds for a working day: the least cost of the rest, by stop, memory, bucket of time and lane.

A lane is a class of what else limits the rest: whether the break is still to come, how soon the shift ends, how
many trips have begun, which parcels the trip has waited for, and how full it is. Lanes differ only at a stop, the
dock and the depot, so each arc serves sixteen of them at once.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import Transitions
from vdrptw.route.pieces import Piece, least_cost, section
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.lanes import LANES, any_less, least, load, most, plus, store, times
from vdrptw.runtime.record_types import Records

_PARTS = 16  # into which the departures of a piece that has waited are cut, at most
_ROUNDING = 3e-7  # of single precision, with room to spare


class ResourceClasses(NamedTuple):
    """Lane ((end × trips + trip) × releases + release) × loads + load. A class is as lenient as any member."""

    total: int
    first_unrested: int  # the first of a second set of lanes, for a unit that has not had its break; 0 if it takes none
    departures: int
    trips: int  # begun before the stop, from none to all; 1 if they are not counted
    releases: int
    loads: int
    departure_step: float  # the range of departures that share an end
    load_step: float
    release_class: np.ndarray
    strides: np.ndarray  # [node]: how many load steps it takes
    barred: np.ndarray  # [node × lane]: infinity where a trip in that lane cannot take it, else 0


class Reopening:
    """Of a stop that is closed as a bucket ends."""

    bucket: int  # in which it opens again; 0 if it is not closed
    wages: float  # until then
    shut: float  # infinity if it is closed for the whole bucket, else 0


class DayBounds(NamedTuple):
    """Time in buckets. A bucket stands for its whole interval, as in `completion`."""

    classes: ResourceClasses
    origin: float
    width: float
    spread: int  # 0 for an estimate, which takes each time as the middle of its bucket
    passes: int  # the most arcs in a row that can stay inside one bucket
    wage: float
    pause: float  # the break's duration
    rested_at: np.ndarray  # [lane of a rested unit]: the soonest that its break can have ended
    longest_service: float
    idling_gains: bool  # whether the wait before a break can save early costs. If not, the bounds leave it out
    steps: np.ndarray  # [with the break or not, node, node]: the whole buckets that an arc takes
    is_short: np.ndarray  # [node]: whether some arc from it takes none
    ready: np.ndarray  # [node]: the bucket until which a unit waits
    first: np.ndarray  # [node]: its buckets
    last: np.ndarray
    offsets: np.ndarray  # [node]: where its values would start, if it had bucket 0
    penalties: np.ndarray  # [node, bucket]: the least penalty there
    reopening: Records[Reopening]  # [node, bucket]
    release_at: np.ndarray  # [bucket]: the class of a trip that starts then
    waits_for_parcels: bool
    # An end bars a return after the last of its shifts, and charges for the time after the first.
    overtime_rate: float
    overtime: np.ndarray  # [bucket of return × lane]
    overdue: np.ndarray  # [bucket × lane]: infinity where the break should have begun, else 0
    idled: np.ndarray  # [lane of a rested unit]: the least cost from a break that the bucket in hand must wait for
    transitions: Transitions
    values: np.ndarray  # [node × bucket × memory × lane]: the charge and the least cost of the rest, before the stop
    # A stop after its last bucket is so late that it costs at least `escape`, and is then as good as anywhere.
    escape: float
    anywhere: np.ndarray  # [bucket × lane]: the least cost of the rest from any stop, then or later
    screening: np.ndarray  # [bucket × node × lane]: the values with nothing remembered, close together to screen by


class OpenArc:
    cost: float
    one: int  # the places in `values` of the two buckets that it can lead to
    other: int
    target: int


class ArcLists(NamedTuple):
    """The arcs of a search, and scratch space."""

    reduced: np.ndarray  # [node, node]
    cheapest_in: np.ndarray  # [node]
    heads: np.ndarray
    head_counts: np.ndarray
    open_arcs: Records[OpenArc]
    rows: np.ndarray  # [memory × lane], with room for a stride after the last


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
    """Those that any memory may take alike go to the front of the list, and the others to its back."""
    front, back, arcs = 0, len(lists.open_arcs), lists.open_arcs
    latest = bounds.origin + bounds.width * (bucket + 0.5 + 0.5 * bounds.spread) + rests * bounds.pause
    for target in lists.heads[node, : lists.head_counts[node]]:
        sooner, ready = bucket + bounds.steps[rests, node, target], bounds.ready[target]
        one, other = (
            max(sooner, ready, bounds.first[target]),
            min(max(sooner + bounds.spread, ready), bounds.last[target]),
        )
        if one > other:
            continue
        matters = bounds.transitions.matters[node, target]
        back -= matters
        arc = arcs[back if matters else front]
        front += not matters
        wait = max(network.sites[target].ready - latest - network.duration[node, target], 0.0)
        memory = 0 if matters else bounds.transitions.after[node, target, 0] * bounds.classes.total
        arc.cost, arc.target = (
            _under(lists.reduced[node, target] + bounds.wage * (wait + rests * bounds.pause)),
            target,
        )
        arc.one, arc.other = _place(bounds, target, one) + memory, _place(bounds, target, other) + memory
    return front, back


@inlined
def _leave(network: Network, bounds: DayBounds, lists: ArcLists, node: int, bucket: int, rests: int) -> None:
    """Fill `onward.rows` with the least cost of the rest, for each memory and each lane after the stop.

    If the unit `rests`, lower those of the unrested lanes by going on in the others.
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
            if not any_less(lowest, best):  # from here on, that of the dearest memory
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
    """At the dock the lanes of one end and trip become the same: empty, with all that is released now or later."""
    classes, later = bounds.classes, _place(bounds, dock, bucket + 1)
    alike, waited = classes.releases * classes.loads, bounds.wage * bounds.width * bounds.waits_for_parcels
    for block in range(0, bounds.transitions.states[dock] * classes.total, classes.first_unrested or classes.total):
        for index in range(classes.departures * classes.trips):
            first, value, is_counted = block + index * alike, np.inf, classes.trips > 1
            if not is_counted or (index + 1) % classes.trips:
                value = (
                    rows[first + is_counted * alike + bounds.release_at[bucket] * classes.loads]
                    - waited * bounds.spread
                )
            if bounds.waits_for_parcels and bucket < bounds.last[dock]:
                value = min(value, bounds.values[later + first] + waited)
            for lane in range(first, first + alike):
                rows[lane] = _under(value)


@inlined
def _store(bounds: DayBounds, lists: ArcLists, node: int, bucket: int) -> bool:
    classes, place, penalties, changed = (
        bounds.classes,
        _place(bounds, node, bucket),
        _under(bounds.penalties[node, bucket]),
        False,
    )
    reopening = bounds.reopening[node, bucket]
    later = _place(bounds, node, reopening.bucket) if bucket < reopening.bucket <= bounds.last[node] else -1
    for lane in range(0, classes.total, LANES):
        added = most(
            load(classes.barred, node * classes.total + lane), load(bounds.overdue, bucket * classes.total + lane)
        )
        added = plus(added, penalties + reopening.shut)
        for here in range(lane, bounds.transitions.states[node] * classes.total, classes.total):
            value = _rounded_down(plus(_rounded_down(load(lists.rows, here + classes.strides[node])), added))
            if later >= 0:
                value = least(value, _rounded_down(plus(load(bounds.values, later + here), _under(reopening.wages))))
            if bounds.passes:
                changed |= any_less(value, load(bounds.values, place + here))
            store(bounds.values, place + here, value)
        entered = _rounded_down(plus(load(bounds.values, place + lane), _under(lists.cheapest_in[node])))
        for here in range(
            bucket * classes.total + lane, (bucket + 1) * classes.total, classes.first_unrested or classes.total
        ):
            store(bounds.anywhere, here, least(load(bounds.anywhere, here), entered))
    return changed


@inlined
def _price_idling(bounds: DayBounds, bucket: int) -> None:
    """A unit that is ready for its break too soon is paid until the break ends, and is then at best anywhere."""
    ready = bounds.origin + bounds.width * (bucket + 1) + bounds.longest_service
    for lane in range(bounds.classes.first_unrested):
        ends, later = bounds.rested_at[lane], bucket_at(bounds, bounds.rested_at[lane])
        is_too_soon = ready + bounds.pause < ends and later > bucket
        cost = bounds.wage * (ends - ready) + bounds.anywhere[later * bounds.classes.total + lane]
        bounds.idled[lane] = _under(cost) if is_too_soon else -np.inf


@kernel
def fill(network: Network, bounds: DayBounds, lists: ArcLists) -> None:
    classes, dock, buckets = bounds.classes, network.depot - 1, bounds.penalties.shape[1] - 1
    for bucket in range(buckets, -1, -1):
        for lane in range(0, classes.total, LANES):
            overtime = load(bounds.overtime, bucket * classes.total + lane % (classes.first_unrested or classes.total))
            home = _rounded_down(plus(overtime, _under(lists.cheapest_in[network.depot])))
            later = load(bounds.anywhere, (bucket + 1) * classes.total + lane) if bucket < buckets else home
            store(bounds.anywhere, bucket * classes.total + lane, least(home, later))
        _price_idling(bounds, bucket)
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
                floor = plus(
                    load(bounds.anywhere, bucket * classes.total + lane), _under(bounds.penalties[node, bucket])
                )
                if bounds.first[node] <= bucket <= bounds.last[node]:
                    floor = load(bounds.values, _place(bounds, node, bucket) + lane)
                store(bounds.screening, (bucket * (dock + 2) + node) * classes.total + lane, _rounded_down(floor))


@inlined
def class_of(classes: ResourceClasses, node: int, trips: int, release_index: int, weight: float, rested: bool) -> int:
    """Before the stop, for a trip that has this weight after it. The end is left to `outlook`."""
    load = max(int(min(weight * (1.0 / classes.load_step), classes.loads - 1)) - classes.strides[node], 0)
    release = min(trips, classes.trips - 1) * classes.releases + classes.release_class[release_index]
    return release * classes.loads + load + (0 if rested else classes.first_unrested)


@inlined
def bucket_at(bounds: DayBounds, time: float) -> int:
    return as_int(min(max((time - bounds.origin) * (1.0 / bounds.width), 0.0), bounds.penalties.shape[1] - 1))


@inlined
def departure_classes(bounds: DayBounds, first: float, last: float, rested: bool) -> tuple[int, int, float]:
    """The first and last class of ends that bound these delays of departure, and the overtime that the last charges
    them and should not.

    A later departure has more of its shift left, so for a rested unit the last class is the most lenient. An unrested
    one may also have longer to wait for its break, so no class stands in for another.
    """
    classes = bounds.classes
    end = int(min(last * (1.0 / classes.departure_step), classes.departures - 1))
    refund = bounds.overtime_rate * min(last - end * classes.departure_step, classes.departure_step)
    return end if rested else int(min(first * (1.0 / classes.departure_step), end)), end, refund


@inlined
def least_over_departures(bounds: DayBounds, table: np.ndarray, place: int, ends: tuple[int, int, float]) -> float:
    """Of the values in these classes, each less its refund. `place` is that of the first class of all."""
    (first, last, refund), classes = ends, bounds.classes
    stride = classes.trips * classes.releases * classes.loads
    value = table[place + last * stride] - refund
    for end in range(first, last):
        value = min(value, table[place + end * stride] - bounds.overtime_rate * classes.departure_step)
    return value


@inlined
def screening_bound(bounds: DayBounds, node: int, time: float, lane: int, ends: tuple[int, int, float]) -> float:
    """The least cost of a stop that starts then, and of the rest."""
    place = (bucket_at(bounds, time) * len(bounds.first) + node) * bounds.classes.total + lane
    return least_over_departures(bounds, bounds.screening, place, ends)


@inlined
def bound_piece(
    bounds: DayBounds, piece: Piece, node: int, memory: int, lane: int, limit: float
) -> tuple[float, float, float]:
    """The least that a whole route can cost after this piece, and the first and last of its room under `limit`."""
    bucket, total = max(bucket_at(bounds, piece.time), bounds.first[node]), bounds.classes.total
    best, first, last, begins = np.inf, np.inf, 0.0, 0.0
    rested = lane < (bounds.classes.first_unrested or total)
    while True:
        ends, is_inside = piece.room, bucket <= bounds.last[node]
        if is_inside and piece.pace:
            ends = min(max(bounds.origin + bounds.width * (bucket + 1) - piece.time, begins), ends)
        elif is_inside:
            ends = min(begins + max(bounds.width, piece.room / _PARTS), ends)
        classes = departure_classes(bounds, piece.delay + begins, piece.delay + ends, rested)
        if is_inside:
            rest = least_over_departures(
                bounds, bounds.values, _place(bounds, node, bucket) + memory * total + lane, classes
            )
            rest -= bounds.penalties[node, bucket]
        else:
            rest = least_over_departures(bounds, bounds.anywhere, bucket * total + lane, classes)
        value = least_cost(section(piece, begins, ends)) + rest
        if value < limit:
            best, first, last = min(best, value), min(first, begins), ends
        if ends >= piece.room:
            return best, first, last
        begins, bucket = ends, bucket + (piece.pace > 0.0)
