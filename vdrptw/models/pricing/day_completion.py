"""Completion bounds for a working day: the least cost of the rest, by stop, memory, bucket of time and lane.

A lane is a class of what else limits the rest: whether the break is still to come, how soon the shift ends, how
many trips have begun, which parcels the trip has waited for, and how full it is. Lanes differ only at a stop, the
dock and the depot, so each arc serves sixteen of them at once.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.memory import Transitions
from vdrptw.models.pricing.network import Network
from vdrptw.route.pieces import Piece, least_cost, section
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.lanes import LANES, any_less, least, load, most, plus, store, times
from vdrptw.runtime.record_types import Records

_PARTS = 16  # into which the departures of a piece that has waited are cut, at most
_ROUNDING = 3e-7  # of single precision, with room to spare


class Lanes(NamedTuple):
    """Lane ((end × trips + trip) × releases + release) × loads + load. A class is as lenient as any member."""

    total: int
    unrested: int  # the first of a second set of lanes, for a unit that has not had its break; 0 if it takes none
    ends: int
    trips: int  # begun before the stop, from none to all; 1 if they are not counted
    releases: int
    loads: int
    end_step: float  # the range of departures that share an end
    load_step: float
    release_of_level: np.ndarray
    strides: np.ndarray  # [node]: how many load steps it takes
    barred: np.ndarray  # [node × lane]: infinity where a trip in that lane cannot take it, else 0


class Reopening:
    """Of a stop that is closed as a bucket ends."""

    bucket: int  # in which it opens again; 0 if it is not closed
    wages: float  # until then
    shut: float  # infinity if it is closed for the whole bucket, else 0


class Sheet(NamedTuple):
    """Time in buckets. A bucket stands for its whole interval, as in `completion`."""

    lanes: Lanes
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
    charge: np.ndarray  # [node, bucket]: the least penalty there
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
    floors: np.ndarray  # [bucket × node × lane]: the values with nothing remembered, close together to screen by


class OpenArc:
    cost: float
    one: int  # the places in `values` of the two buckets that it can lead to
    other: int
    target: int


class Onward(NamedTuple):
    """The arcs of a search, and scratch space."""

    reduced: np.ndarray  # [node, node]
    cheapest_in: np.ndarray  # [node]
    heads: np.ndarray
    head_counts: np.ndarray
    open_arcs: Records[OpenArc]
    rows: np.ndarray  # [memory × lane], with room for a stride after the last


@inlined
def _place(sheet: Sheet, node: int, bucket: int) -> int:
    return sheet.offsets[node] + bucket * sheet.transitions.states[node] * sheet.lanes.total


@inlined
def _rounded_down(values: np.ndarray) -> np.ndarray:
    return least(times(values, 1.0 - _ROUNDING), times(values, 1.0 + _ROUNDING))


@inlined
def _under(cost: float) -> float:
    return cost * (1.0 - _ROUNDING if cost > 0.0 else 1.0 + _ROUNDING)


@inlined
def _list_open_arcs(
    network: Network, sheet: Sheet, onward: Onward, node: int, bucket: int, rests: int
) -> tuple[int, int]:
    """Those that any memory may take alike go to the front of the list, and the others to its back."""
    front, back, arcs = 0, len(onward.open_arcs), onward.open_arcs
    latest = sheet.origin + sheet.width * (bucket + 0.5 + 0.5 * sheet.spread) + rests * sheet.pause
    for target in onward.heads[node, : onward.head_counts[node]]:
        sooner, ready = bucket + sheet.steps[rests, node, target], sheet.ready[target]
        one, other = max(sooner, ready, sheet.first[target]), min(max(sooner + sheet.spread, ready), sheet.last[target])
        if one > other:
            continue
        matters = sheet.transitions.matters[node, target]
        back -= matters
        arc = arcs[back if matters else front]
        front += not matters
        wait = max(network.sites[target].ready - latest - network.duration[node, target], 0.0)
        memory = 0 if matters else sheet.transitions.after[node, target, 0] * sheet.lanes.total
        arc.cost, arc.target = _under(onward.reduced[node, target] + sheet.wage * (wait + rests * sheet.pause)), target
        arc.one, arc.other = _place(sheet, target, one) + memory, _place(sheet, target, other) + memory
    return front, back


@inlined
def _leave(network: Network, sheet: Sheet, onward: Onward, node: int, bucket: int, rests: int) -> None:
    """Fill `onward.rows` with the least cost of the rest, for each memory and each lane after the stop.

    If the unit `rests`, lower those of the unrested lanes by going on in the others.
    """
    lanes, values, rows, states = sheet.lanes, sheet.values, onward.rows, sheet.transitions.states[node]
    front, back = _list_open_arcs(network, sheet, onward, node, bucket, rests)
    pause, skipped = rests * sheet.pause, rests * lanes.unrested
    home_at = sheet.origin + sheet.width * bucket + pause + network.duration[node, network.depot]
    home = _under(onward.reduced[node, network.depot] + sheet.wage * pause)
    home = home if home_at <= network.deadline[network.depot] else np.inf
    returned = (bucket + sheet.steps[rests, node, network.depot]) * lanes.total
    escaped = (bucket + (not sheet.is_short[node])) * lanes.total
    escape = _under(sheet.wage * pause) if rests and sheet.idling_gains else sheet.escape
    for lane in range(0, lanes.total - skipped, LANES):
        best = least(
            plus(load(sheet.overtime, returned + lane), home), plus(load(sheet.anywhere, escaped + lane), escape)
        )
        for index in range(front):
            arc = onward.open_arcs[index]
            best = least(best, plus(least(load(values, arc.one + lane), load(values, arc.other + lane)), arc.cost))
        for here in range(skipped + lane, states * lanes.total, lanes.total):
            store(rows, here, least(load(rows, here), most(best, load(sheet.idled, lane))) if rests else best)
        for index in range(back, len(onward.open_arcs)):
            arc = onward.open_arcs[index]
            one, other, cost = arc.one + lane, arc.other + lane, arc.cost
            lowest = plus(least(load(values, one), load(values, other)), cost)
            if not any_less(lowest, best):  # from here on, that of the dearest memory
                continue
            after, best = sheet.transitions.after[node, arc.target], least(load(rows, skipped + lane), lowest)
            for memory in range(states):
                here, there = memory * lanes.total + skipped + lane, after[memory] * lanes.total
                value = load(rows, here)
                if there >= 0:
                    by_arc = plus(least(load(values, one + there), load(values, other + there)), cost)
                    value = least(value, most(by_arc, load(sheet.idled, lane)) if rests else by_arc)
                    store(rows, here, value)
                best = most(best, value)


@inlined
def _start_trip(sheet: Sheet, rows: np.ndarray, dock: int, bucket: int) -> None:
    """At the dock the lanes of one end and trip become the same: empty, with all that is released now or later."""
    lanes, later = sheet.lanes, _place(sheet, dock, bucket + 1)
    alike, waited = lanes.releases * lanes.loads, sheet.wage * sheet.width * sheet.waits_for_parcels
    for block in range(0, sheet.transitions.states[dock] * lanes.total, lanes.unrested or lanes.total):
        for index in range(lanes.ends * lanes.trips):
            first, value, is_counted = block + index * alike, np.inf, lanes.trips > 1
            if not is_counted or (index + 1) % lanes.trips:
                value = (
                    rows[first + is_counted * alike + sheet.release_at[bucket] * lanes.loads] - waited * sheet.spread
                )
            if sheet.waits_for_parcels and bucket < sheet.last[dock]:
                value = min(value, sheet.values[later + first] + waited)
            for lane in range(first, first + alike):
                rows[lane] = _under(value)


@inlined
def _store(sheet: Sheet, onward: Onward, node: int, bucket: int) -> bool:
    lanes, place, charge, changed = sheet.lanes, _place(sheet, node, bucket), _under(sheet.charge[node, bucket]), False
    reopening = sheet.reopening[node, bucket]
    later = _place(sheet, node, reopening.bucket) if bucket < reopening.bucket <= sheet.last[node] else -1
    for lane in range(0, lanes.total, LANES):
        added = most(load(lanes.barred, node * lanes.total + lane), load(sheet.overdue, bucket * lanes.total + lane))
        added = plus(added, charge + reopening.shut)
        for here in range(lane, sheet.transitions.states[node] * lanes.total, lanes.total):
            value = _rounded_down(plus(_rounded_down(load(onward.rows, here + lanes.strides[node])), added))
            if later >= 0:
                value = least(value, _rounded_down(plus(load(sheet.values, later + here), _under(reopening.wages))))
            if sheet.passes:
                changed |= any_less(value, load(sheet.values, place + here))
            store(sheet.values, place + here, value)
        entered = _rounded_down(plus(load(sheet.values, place + lane), _under(onward.cheapest_in[node])))
        for here in range(bucket * lanes.total + lane, (bucket + 1) * lanes.total, lanes.unrested or lanes.total):
            store(sheet.anywhere, here, least(load(sheet.anywhere, here), entered))
    return changed


@inlined
def _price_idling(sheet: Sheet, bucket: int) -> None:
    """A unit that is ready for its break too soon is paid until the break ends, and is then at best anywhere."""
    ready = sheet.origin + sheet.width * (bucket + 1) + sheet.longest_service
    for lane in range(sheet.lanes.unrested):
        ends, later = sheet.rested_at[lane], bucket_at(sheet, sheet.rested_at[lane])
        is_too_soon = ready + sheet.pause < ends and later > bucket
        cost = sheet.wage * (ends - ready) + sheet.anywhere[later * sheet.lanes.total + lane]
        sheet.idled[lane] = _under(cost) if is_too_soon else -np.inf


@kernel
def fill(network: Network, sheet: Sheet, onward: Onward) -> None:
    lanes, dock, buckets = sheet.lanes, network.depot - 1, sheet.charge.shape[1] - 1
    for bucket in range(buckets, -1, -1):
        for lane in range(0, lanes.total, LANES):
            overtime = load(sheet.overtime, bucket * lanes.total + lane % (lanes.unrested or lanes.total))
            home = _rounded_down(plus(overtime, _under(onward.cheapest_in[network.depot])))
            later = load(sheet.anywhere, (bucket + 1) * lanes.total + lane) if bucket < buckets else home
            store(sheet.anywhere, bucket * lanes.total + lane, least(home, later))
        _price_idling(sheet, bucket)
        for node in range(dock + 1 if sheet.passes else 0):
            if sheet.first[node] <= bucket <= sheet.last[node]:
                for place in range(_place(sheet, node, bucket), _place(sheet, node, bucket + 1)):
                    sheet.values[place] = np.inf
        for repeat in range(1 + sheet.passes):
            changed = False
            for node in range(dock + 1):
                if sheet.first[node] <= bucket <= sheet.last[node] and (sheet.is_short[node] or not repeat):
                    for rests in range(2 if lanes.unrested and node < dock else 1):
                        _leave(network, sheet, onward, node, bucket, rests)
                    if node == dock:
                        _start_trip(sheet, onward.rows, dock, bucket)
                    changed |= _store(sheet, onward, node, bucket)
            if not changed:
                break
        for node in range(dock):
            for lane in range(0, lanes.total, LANES):
                floor = plus(load(sheet.anywhere, bucket * lanes.total + lane), _under(sheet.charge[node, bucket]))
                if sheet.first[node] <= bucket <= sheet.last[node]:
                    floor = load(sheet.values, _place(sheet, node, bucket) + lane)
                store(sheet.floors, (bucket * (dock + 2) + node) * lanes.total + lane, _rounded_down(floor))


@inlined
def lane_of(lanes: Lanes, node: int, trips: int, level: int, weight: float, rested: bool) -> int:
    """Before the stop, for a trip that has this weight after it. The end is left to `outlook`."""
    load = max(int(min(weight * (1.0 / lanes.load_step), lanes.loads - 1)) - lanes.strides[node], 0)
    release = min(trips, lanes.trips - 1) * lanes.releases + lanes.release_of_level[level]
    return release * lanes.loads + load + (0 if rested else lanes.unrested)


@inlined
def bucket_at(sheet: Sheet, time: float) -> int:
    return as_int(min(max((time - sheet.origin) * (1.0 / sheet.width), 0.0), sheet.charge.shape[1] - 1))


@inlined
def ends_of(sheet: Sheet, first: float, last: float, rested: bool) -> tuple[int, int, float]:
    """The first and last class of ends that bound these delays of departure, and the overtime that the last charges
    them and should not.

    A later departure has more of its shift left, so for a rested unit the last class is the most lenient. An unrested
    one may also have longer to wait for its break, so no class stands in for another.
    """
    lanes = sheet.lanes
    end = int(min(last * (1.0 / lanes.end_step), lanes.ends - 1))
    refund = sheet.overtime_rate * min(last - end * lanes.end_step, lanes.end_step)
    return end if rested else int(min(first * (1.0 / lanes.end_step), end)), end, refund


@inlined
def least_over_ends(sheet: Sheet, table: np.ndarray, place: int, ends: tuple[int, int, float]) -> float:
    """Of the values in these classes, each less its refund. `place` is that of the first class of all."""
    (first, last, refund), lanes = ends, sheet.lanes
    stride = lanes.trips * lanes.releases * lanes.loads
    value = table[place + last * stride] - refund
    for end in range(first, last):
        value = min(value, table[place + end * stride] - sheet.overtime_rate * lanes.end_step)
    return value


@inlined
def floor_at(sheet: Sheet, node: int, time: float, lane: int, ends: tuple[int, int, float]) -> float:
    """The least cost of a stop that starts then, and of the rest."""
    place = (bucket_at(sheet, time) * len(sheet.first) + node) * sheet.lanes.total + lane
    return least_over_ends(sheet, sheet.floors, place, ends)


@inlined
def outlook(sheet: Sheet, piece: Piece, node: int, memory: int, lane: int, limit: float) -> tuple[float, float, float]:
    """The least that a whole route can cost after this piece, and the first and last of its room under `limit`."""
    bucket, total = max(bucket_at(sheet, piece.time), sheet.first[node]), sheet.lanes.total
    best, first, last, begins = np.inf, np.inf, 0.0, 0.0
    rested = lane < (sheet.lanes.unrested or total)
    while True:
        ends, is_inside = piece.room, bucket <= sheet.last[node]
        if is_inside and piece.pace:
            ends = min(max(sheet.origin + sheet.width * (bucket + 1) - piece.time, begins), ends)
        elif is_inside:
            ends = min(begins + max(sheet.width, piece.room / _PARTS), ends)
        classes = ends_of(sheet, piece.delay + begins, piece.delay + ends, rested)
        if is_inside:
            rest = least_over_ends(sheet, sheet.values, _place(sheet, node, bucket) + memory * total + lane, classes)
            rest -= sheet.charge[node, bucket]
        else:
            rest = least_over_ends(sheet, sheet.anywhere, bucket * total + lane, classes)
        value = least_cost(section(piece, begins, ends)) + rest
        if value < limit:
            best, first, last = min(best, value), min(first, begins), ends
        if ends >= piece.room:
            return best, first, last
        begins, bucket = ends, bucket + (piece.pace > 0.0)
