"""Completion bounds for a working day: the least cost of the rest, by stop, memory, bucket of time and lane.

A lane is a class of what else limits the rest: how soon the shift ends, which parcels the trip has waited for, and
how full it is. Lanes differ only at a stop, the dock and the depot, so each arc serves sixteen of them at once.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.memory import Transitions
from vdrptw.models.pricing.network import Network
from vdrptw.route.pieces import Piece, least_cost, section
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.lanes import LANES, any_less, least, load, plus, store, times
from vdrptw.runtime.record_types import Records

_ROUNDING = 3e-7  # of single precision, with room to spare


class Lanes(NamedTuple):
    """Lane (end × releases + release) × loads + load. Each class is the most lenient of its members."""

    total: int
    ends: int
    releases: int
    loads: int
    first_end: float  # the shift of a unit that leaves at once
    end_step: float
    load_step: float
    release_of_level: np.ndarray
    strides: np.ndarray  # [node]: how many load steps it takes
    barred: np.ndarray  # [node × lane]: infinity where a trip in that lane cannot take it, else 0
    ended: np.ndarray  # [end × lane]: the same for being home at that end


class Sheet(NamedTuple):
    """Time in buckets. A bucket stands for its whole interval, as in `completion`."""

    lanes: Lanes
    origin: float
    width: float
    spread: int  # 0 for an estimate, which takes each time as the middle of its bucket
    passes: int  # the most arcs in a row that can stay inside one bucket
    wage: float
    steps: np.ndarray  # [node, node]: the whole buckets that an arc takes
    is_short: np.ndarray  # [node]: whether some arc from it takes none
    ready: np.ndarray  # [node]: the bucket until which a unit waits
    first: np.ndarray  # [node]: its buckets
    last: np.ndarray
    offsets: np.ndarray  # [node]: where its values would start, if it had bucket 0
    charge: np.ndarray  # [node, bucket]: the least penalty there
    release_at: np.ndarray  # [bucket]: the class of a trip that starts then
    waits_for_parcels: bool
    transitions: Transitions
    values: np.ndarray  # [node × bucket × memory × lane]: the charge and the least cost of the rest, before the stop
    # A stop after its last bucket is so late that it costs at least `escape`, and is then as good as anywhere.
    escape: float
    anywhere: np.ndarray  # [bucket × lane]: the least cost of the rest from any stop, then or later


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
def _end_of(lanes: Lanes, delay: float) -> int:
    return int(min(max(delay / lanes.end_step, 0.0), lanes.ends - 1))


@inlined
def _rounded_down(values: np.ndarray) -> np.ndarray:
    return least(times(values, 1.0 - _ROUNDING), times(values, 1.0 + _ROUNDING))


@inlined
def _under(cost: float) -> float:
    return cost * (1.0 - _ROUNDING if cost > 0.0 else 1.0 + _ROUNDING)


@inlined
def _list_open_arcs(network: Network, sheet: Sheet, onward: Onward, node: int, bucket: int) -> tuple[int, int]:
    """Those that any memory may take alike go to the front of the list, and the others to its back."""
    front, back, arcs = 0, len(onward.open_arcs), onward.open_arcs
    latest = sheet.origin + sheet.width * (bucket + 0.5 + 0.5 * sheet.spread)
    for target in onward.heads[node, : onward.head_counts[node]]:
        sooner, ready = bucket + sheet.steps[node, target], sheet.ready[target]
        one, other = max(sooner, ready, sheet.first[target]), min(max(sooner + sheet.spread, ready), sheet.last[target])
        if one > other:
            continue
        matters = sheet.transitions.matters[node, target]
        back -= matters
        arc = arcs[back if matters else front]
        front += not matters
        wait = max(network.sites[target].ready - latest - network.duration[node, target], 0.0)
        memory = 0 if matters else sheet.transitions.after[node, target, 0] * sheet.lanes.total
        arc.cost, arc.target = _under(onward.reduced[node, target] + sheet.wage * wait), target
        arc.one, arc.other = _place(sheet, target, one) + memory, _place(sheet, target, other) + memory
    return front, back


@inlined
def _leave(network: Network, sheet: Sheet, onward: Onward, node: int, bucket: int) -> None:
    """Fill `onward.rows` with the least cost of the rest, for each memory and each lane after the stop."""
    lanes, values, rows, states = sheet.lanes, sheet.values, onward.rows, sheet.transitions.states[node]
    front, back = _list_open_arcs(network, sheet, onward, node, bucket)
    home_at = sheet.origin + sheet.width * bucket + network.duration[node, network.depot]
    home = _under(onward.reduced[node, network.depot]) if home_at <= network.deadline[network.depot] else np.inf
    ended = _end_of(lanes, home_at - lanes.first_end - 1e-6 * lanes.end_step) * lanes.total
    escaped = (bucket + (not sheet.is_short[node])) * lanes.total
    for lane in range(0, lanes.total, LANES):
        best = least(
            plus(load(lanes.ended, ended + lane), home), plus(load(sheet.anywhere, escaped + lane), sheet.escape)
        )
        for index in range(front):
            arc = onward.open_arcs[index]
            best = least(best, plus(least(load(values, arc.one + lane), load(values, arc.other + lane)), arc.cost))
        for memory in range(states):
            store(rows, memory * lanes.total + lane, best)
        for index in range(back, len(onward.open_arcs)):
            arc = onward.open_arcs[index]
            one, other, cost = arc.one + lane, arc.other + lane, arc.cost
            lowest = plus(least(load(values, one), load(values, other)), cost)
            if not any_less(lowest, load(rows, (states - 1) * lanes.total + lane)):  # the fullest memory is the dearest
                continue
            after = sheet.transitions.after[node, arc.target]
            for memory in range(states):
                if after[memory] >= 0:
                    there, here = after[memory] * lanes.total, memory * lanes.total + lane
                    value = plus(least(load(values, one + there), load(values, other + there)), cost)
                    store(rows, here, least(load(rows, here), value))


@inlined
def _start_trip(sheet: Sheet, rows: np.ndarray, dock: int, bucket: int) -> None:
    """At the dock every lane of one end becomes the same: empty, and with all that is released now or after a wait."""
    lanes, later = sheet.lanes, _place(sheet, dock, bucket + 1)
    alike, waited = lanes.releases * lanes.loads, sheet.wage * sheet.width * sheet.waits_for_parcels
    for first in range(0, sheet.transitions.states[dock] * lanes.total, alike):
        value = rows[first + sheet.release_at[bucket] * lanes.loads] - waited * sheet.spread
        if sheet.waits_for_parcels and bucket < sheet.last[dock]:
            value = min(value, sheet.values[later + first] + waited)
        for lane in range(first, first + alike):
            rows[lane] = _under(value)


@inlined
def _store(sheet: Sheet, onward: Onward, node: int, bucket: int) -> bool:
    lanes, place, charge, changed = sheet.lanes, _place(sheet, node, bucket), _under(sheet.charge[node, bucket]), False
    for lane in range(0, lanes.total, LANES):
        added = plus(load(lanes.barred, node * lanes.total + lane), charge)
        for here in range(lane, sheet.transitions.states[node] * lanes.total, lanes.total):
            value = _rounded_down(plus(_rounded_down(load(onward.rows, here + lanes.strides[node])), added))
            if sheet.passes:
                changed |= any_less(value, load(sheet.values, place + here))
            store(sheet.values, place + here, value)
        entered = _rounded_down(plus(load(sheet.values, place + lane), _under(onward.cheapest_in[node])))
        here = bucket * lanes.total + lane
        store(sheet.anywhere, here, least(load(sheet.anywhere, here), entered))
    return changed


@kernel
def fill(network: Network, sheet: Sheet, onward: Onward) -> None:
    lanes, dock, buckets = sheet.lanes, network.depot - 1, sheet.charge.shape[1]
    for bucket in range(buckets, -1, -1):
        ended = _end_of(lanes, sheet.origin + sheet.width * bucket - lanes.first_end - 1e-6 * lanes.end_step)
        for lane in range(0, lanes.total, LANES):
            home = plus(load(lanes.ended, ended * lanes.total + lane), _under(onward.cheapest_in[network.depot]))
            later = load(sheet.anywhere, (bucket + 1) * lanes.total + lane) if bucket < buckets else home
            store(sheet.anywhere, bucket * lanes.total + lane, least(home, later))
        for node in range(dock + 1 if sheet.passes else 0):
            if sheet.first[node] <= bucket <= sheet.last[node]:
                for place in range(_place(sheet, node, bucket), _place(sheet, node, bucket + 1)):
                    sheet.values[place] = np.inf
        for repeat in range(1 + sheet.passes):
            changed = False
            for node in range(dock + 1):
                if sheet.first[node] <= bucket <= sheet.last[node] and (sheet.is_short[node] or not repeat):
                    _leave(network, sheet, onward, node, bucket)
                    if node == dock:
                        _start_trip(sheet, onward.rows, dock, bucket)
                    changed |= _store(sheet, onward, node, bucket)
            if not changed:
                break


@inlined
def lane_of(lanes: Lanes, node: int, level: int, weight: float) -> int:
    """Before the stop, for a trip that has this weight after it. The end is left to `outlook`."""
    load = max(int(min(weight / lanes.load_step, lanes.loads - 1)) - lanes.strides[node], 0)
    return lanes.release_of_level[level] * lanes.loads + load


@inlined
def outlook(sheet: Sheet, piece: Piece, node: int, memory: int, lane: int, limit: float) -> tuple[float, float, float]:
    """The least that a whole route can cost after this piece, and the first and last of its room under `limit`."""
    lanes, last_bucket = sheet.lanes, sheet.last[node]
    bucket = max(as_int(min((piece.time - sheet.origin) / sheet.width, sheet.charge.shape[1])), sheet.first[node])
    best, first, last, begins = np.inf, np.inf, 0.0, 0.0
    while True:
        ends = piece.room
        if bucket <= last_bucket and ends > 0.0:
            edge = sheet.origin + sheet.width * (bucket + 1) - piece.time
            ends = min(max(edge, begins) if piece.pace else begins + lanes.end_step, ends)
        own = lane + _end_of(lanes, piece.delay + ends) * lanes.releases * lanes.loads
        if bucket <= last_bucket:
            rest = sheet.values[_place(sheet, node, bucket) + memory * lanes.total + own] - sheet.charge[node, bucket]
        else:
            rest = sheet.anywhere[bucket * lanes.total + own]
        value = least_cost(section(piece, begins, ends)) + rest
        if value < limit:
            best, first, last = min(best, value), min(first, begins), ends
        if ends >= piece.room:
            return best, first, last
        begins, bucket = ends, bucket + (piece.pace > 0.0)
