"""A partial route's time and cost as piecewise linear functions of its departure, for the labels of pricing.

A label holds one linear piece. For a unit that leaves `delay + x` after its earliest departure, with 0 <= x <= room,

    time(x) = time + pace * x        cost(x) = cost + slope * x

Extension to a stop splits a piece at the stop's breakpoints: where it opens, where being early ends, where being late
begins, and the ends of its closed spells. So every departure lies on some piece, or is dominated by one that does.
models/working-day.md has the dominance rule and its proof.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.core.instance import TOLERANCE
from vdrptw.route.penalty import penalty
from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined

# The zones into which a stop's breakpoints divide the arrivals. After s closed spells, add s * ZONES.
WAITING, EARLY, ON_TIME, LATE, ZONES = range(5)
# The ways to leave a stop: at once, after the break, or after waiting for the break and taking it.
AT_ONCE, RESTED, IDLED, LEAVINGS = range(4)


class Piece(NamedTuple):
    """An interval of departures over which the time and the cost at a stop are linear."""

    delay: float  # of the interval's first departure, after the earliest that the unit may make
    room: float  # the interval's length; negative for the empty piece
    time: float  # at this stop, for the first departure
    pace: float  # d time / d delay: 1, or 0 once the unit has waited somewhere
    cost: float  # so far, for the first departure
    slope: float  # d cost / d delay


class Shift(NamedTuple):
    """What a fleet entry's time costs, and how long it has. Until its break a unit has another, shorter shift."""

    wage: float  # for a unit of time spent waiting or on the break; the arcs' costs hold the other wages
    ends: float  # when the shift ends for a delay of 0; infinite if no limit counts from the departure
    binds_until: float  # the delay beyond which some deadline ends the day sooner
    gains_by_delay: bool  # whether coming later can save a stop's early cost
    rest_from: float  # the earliest start of the break for a delay of 0; minus infinity if it may start at any time


@inlined
def nothing() -> Piece:
    """The empty piece."""
    return Piece(0.0, -1.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def store_piece(field: Piece, piece: Piece) -> None:
    """Copy into a record's field, which Numba cannot assign as a whole."""
    field.delay, field.room, field.time, field.pace, field.cost, field.slope = piece  # type: ignore[misc]


@inlined
def onward(piece: Piece, duration: float, cost: float) -> Piece:
    """After a leg of this duration and cost."""
    return Piece(piece.delay, piece.room, piece.time + duration, piece.pace, piece.cost + cost, piece.slope)


@inlined
def section(piece: Piece, first: float, last: float) -> Piece:
    """The restriction to first <= x <= last."""
    time, cost = piece.time + piece.pace * first, piece.cost + piece.slope * first
    return Piece(piece.delay + first, last - first, time, piece.pace, cost, piece.slope)


@inlined
def last_time(piece: Piece) -> float:
    """time(room), the latest on the piece."""
    return piece.time + piece.pace * piece.room


@inlined
def least_cost(piece: Piece) -> float:
    """The minimum of cost(x), which is at one of the ends."""
    return piece.cost + min(piece.slope * piece.room, 0.0)


@inlined
def cost_if_soonest(piece: Piece, rate: float) -> float:
    """The least cost of any departure, were it here at the first one's time. Being sooner costs at most `rate`."""
    return piece.cost + min(piece.slope - rate * piece.pace, 0.0) * piece.room


@inlined
def soonest_start(arrival: float, site: Site, shift: Shift) -> tuple[float, float]:
    """When service can start after one arrival, closed spells apart, and the wages for the wait."""
    time = max(arrival, site.ready)
    return time, shift.wage * (time - arrival)


@inlined
def between(piece: Piece, first: float, last: float) -> Piece:
    """The restriction to first <= time(x) <= last."""
    if piece.time > last or last_time(piece) < first or first > last:
        return nothing()
    if piece.pace == 0.0:
        return piece
    start = min(max(first - piece.time, 0.0), piece.room)
    return section(piece, start, max(min(last - piece.time, piece.room), start))


@inlined
def waiting(piece: Piece, until: float, shift: Shift) -> Piece:
    """The departures that arrive before `until`, once they have waited and been paid for it.

    They all end at one time, so only those are kept that are cheapest, or better for the shift or the break.
    """
    if piece.time >= until:
        return nothing()
    slope, room = piece.slope - shift.wage * piece.pace, min(piece.room, until - piece.time if piece.pace else np.inf)
    if slope > 0.0:
        piece = section(piece, 0.0, min(room, max(shift.binds_until - piece.delay, 0.0)))
    else:
        piece = section(piece, min(room, max(until - shift.rest_from - piece.delay, 0.0)), room)
    return Piece(piece.delay, piece.room, until, 0.0, piece.cost + shift.wage * (until - piece.time), slope)


@inlined
def by_deadline(piece: Piece, deadline: float) -> Piece:
    """The restriction to time(x) <= deadline.

    A limit includes a tolerance for rounding. As in the evaluator, no departure is chosen so as to use it.
    """
    if piece.time > deadline:
        return nothing()
    return section(piece, 0.0, min(piece.room, max(deadline - TOLERANCE - piece.time, 0.0) if piece.pace else np.inf))


@inlined
def within_shift(piece: Piece, to_go: float, shift: Shift) -> Piece:
    """The departures that leave at least `to_go` of the shift."""
    overrun = piece.time + to_go - shift.ends - piece.delay
    if overrun <= 0.0:
        return piece
    if overrun > piece.room * (1.0 - piece.pace):
        return nothing()
    return section(piece, min(overrun + TOLERANCE, piece.room), piece.room)


@inlined
def rested(piece: Piece, service: float, duration: float, way: int, shift: Shift) -> Piece:
    """The departures that take the break after this service, at once (RESTED) or after waiting for it (IDLED).

    The result's time is as if the service had started later by the whole pause, so that any arc can follow.
    """
    piece = within_shift(piece, service, shift)
    idle = shift.rest_from + piece.delay - piece.time - service  # of the first; it grows only if the unit has waited
    on_time = (-idle if idle <= 0.0 else -1.0) if piece.pace == 0.0 else np.inf if idle <= 0.0 else -1.0
    if piece.room < 0.0 or (on_time < 0.0 if way == RESTED else on_time >= piece.room):
        return nothing()
    if way == RESTED:
        return onward(section(piece, 0.0, min(on_time, piece.room)), duration, shift.wage * duration)
    piece, pause = section(piece, max(on_time, 0.0), piece.room), max(idle, 0.0) + duration
    slope = piece.slope + shift.wage * (1.0 - piece.pace)
    return Piece(piece.delay, piece.room, piece.time + pause, 1.0, piece.cost + shift.wage * pause, slope)


@inlined
def _zone_at(site: Site, closed: np.ndarray, node: int, time: float, is_last: bool) -> int:
    """The zone of an arrival at this time. `closed` is [spell, node, from or to]."""
    spells, ready = 0, site.ready
    while spells < len(closed) and time > closed[spells, node, 0] + TOLERANCE:
        spells, ready = spells + 1, closed[spells, node, 1]
    if time < ready:
        return ZONES * spells + WAITING
    if is_last and time == ready:
        return ZONES * spells + LATE
    if site.early_rate and time <= site.earliest:
        return ZONES * spells + EARLY
    return ZONES * spells + (LATE if site.late_rate and time > site.latest else ON_TIME)


@inlined
def zones(arrival: Piece, site: Site, closed: np.ndarray, node: int) -> tuple[int, int]:
    """The first and the last zone that may hold any of these arrivals."""
    return _zone_at(site, closed, node, arrival.time, False), _zone_at(site, closed, node, last_time(arrival), True)


@inlined
def served(
    arrival: Piece, site: Site, closed: np.ndarray, node: int, deadline: float, zone: int, shift: Shift
) -> Piece:
    """The arrivals in one zone, at the start of their service and with its penalty. It may be empty."""
    spells, zone, ready = zone // ZONES, zone % ZONES, site.ready
    if spells:
        arrival, ready = between(arrival, closed[spells - 1, node, 0], np.inf), closed[spells - 1, node, 1]
    if spells < len(closed):
        deadline = min(deadline, closed[spells, node, 0] + TOLERANCE)
    opens = max(site.earliest if site.early_rate else 0.0, ready)
    closes = max(site.latest, opens) if site.late_rate else np.inf
    if zone == WAITING:
        never_idles = arrival.time - arrival.delay >= shift.rest_from
        if last_time(arrival) >= ready and arrival.slope <= shift.wage and never_idles:
            return nothing()  # the one that is just in time beats them
        piece, first, rate = waiting(arrival, ready, shift), -np.inf, 0.0
    else:
        first, last, rate = ready, opens, -site.early_rate
        if zone != EARLY:
            first, last, rate = (opens, closes, 0.0) if zone == ON_TIME else (closes, np.inf, site.late_rate)
        is_covered = first > ready and last_time(arrival) <= first  # by the zone before
        if is_covered or last <= ready:
            return nothing()
        piece = between(arrival, first, last)
    if piece.room < 0.0:
        return piece
    piece = by_deadline(piece, deadline)
    room, slope = piece.room, piece.slope + rate * piece.pace
    if slope > shift.wage * piece.pace and not shift.gains_by_delay:  # leaving later is only good for the shift
        room = min(room, max(shift.binds_until - piece.delay, 0.0))
        if room == 0.0 and first > max(ready, arrival.time):
            return nothing()
    return Piece(piece.delay, room, piece.time, piece.pace, piece.cost + penalty(site, piece.time), slope)


@inlined
def at_home(arrival: Piece, deadline: float, shift: Shift) -> float:
    """The least cost of a route that ends with these arrivals at the depot; infinite if no departure is valid."""
    piece = by_deadline(arrival, deadline)
    piece = within_shift(piece, 0.0, shift) if piece.room >= 0.0 else piece
    return least_cost(piece) if piece.room >= 0.0 else np.inf


@inlined
def _dearer_at(piece: Piece, point: Piece, rate: float, shift: Shift) -> float:
    """`dearer_by` for the single departure `point`; infinite if no departure of `piece` matches it."""
    first = max(min(point.delay, shift.binds_until) - piece.delay, 0.0)
    last = min(piece.room, point.time - piece.time if piece.pace else np.inf)
    last = min(last, max(point.delay, point.time - shift.rest_from) - piece.delay)
    if first > last or piece.time > point.time:
        return np.inf
    chosen = last if piece.slope < rate * piece.pace else first
    return piece.cost + piece.slope * chosen + rate * (point.time - piece.time - piece.pace * chosen) - point.cost


@inlined
def dearer_by(piece: Piece, other: Piece, rate: float, shift: Shift) -> float:
    """Dominance: the most by which any completion can cost more after `piece` than after `other`.

    Each of the other's departures needs a match that leaves no sooner, is here no later, and can start its break no
    later; `rate` is the most that being here a unit of time sooner can cost. Between the two departures at which those
    conditions bend, the points that a piece dominates are a convex set. So those two and the other's ends decide.
    """
    most = _dearer_at(piece, section(other, 0.0, 0.0), rate, shift)
    if other.room == 0.0 or most == np.inf:
        return most
    for bend in (shift.binds_until - other.delay, other.time - shift.rest_from - other.delay):
        if 0.0 < bend < other.room:
            most = max(most, _dearer_at(piece, section(other, bend, bend), rate, shift))
    return max(most, _dearer_at(piece, section(other, other.room, other.room), rate, shift))
