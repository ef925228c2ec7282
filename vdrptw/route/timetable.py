"""What a whole route's times cost when it leaves at its best moment, and takes its break in the best place.

A unit that leaves `delay` later than it may starts a service at `since + max(delay, waited)`. There `since` is the
time that it would be if no customer or parcel kept it waiting, and `waited` is the delay that such waiting would hide.
`waited` changes only where a longer delay brings the unit to a customer who has just closed.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.core.instance import TOLERANCE
from vdrptw.route.clock import Hours
from vdrptw.route.penalty import least_penalty_from, penalty
from vdrptw.route.site import AnySite, Site
from vdrptw.runtime.kernels import as_int, inlined, part
from vdrptw.runtime.record_types import Records

NO_BREAK = -1


class Visit:
    """The last of a route is its depot."""

    site: int
    busy: float  # when it would start with no waiting and no break
    ready: float
    deadline: float
    service: float
    since: float
    waited: float


class Walk(NamedTuple):
    """How far the noting of a route's visits has got."""

    busy: float
    stops: int
    trip_start: int  # the first visit of this trip
    out_time: float  # from the loading place to that visit


class Timing(NamedTuple):
    overdue: float  # by how much it misses a limit; the less the better, whatever the cost
    cost: float  # the penalties, and the wages for waiting and for the break
    rest: int  # the visit after which the break is taken


class _Delays(NamedTuple):
    least: float  # that keeps the limits which count from the departure
    most: float  # that keeps the deadlines
    jump: float  # beyond which the unit meets another closed spell
    overdue: float  # whatever the delay


@inlined
def set_out() -> Walk:
    return Walk(0.0, as_int(0), as_int(0), 0.0)


@inlined
def travel(walk: Walk, duration: float) -> Walk:
    return Walk(walk.busy + duration, walk.stops, walk.trip_start, walk.out_time)


@inlined
def start_trip(walk: Walk, out_time: float) -> Walk:
    """With the next visit, which is this far from the loading place."""
    return Walk(walk.busy, walk.stops, walk.stops, out_time)


@inlined
def visit(walk: Walk, visits: Records[Visit], site: Site, index: int, deadline: float, service: float) -> Walk:
    here, first = visits[walk.stops], visits[walk.trip_start]
    here.site, here.busy, here.ready, here.deadline, here.service = index, walk.busy, site.ready, deadline, service
    first.ready = max(first.ready, site.release + walk.out_time)
    return Walk(walk.busy, walk.stops + 1, walk.trip_start, walk.out_time)


@inlined
def _hold_up(stops: int, visits: Records[Visit], closed: np.ndarray, hours: Hours, rest: int, first: float) -> _Delays:
    """Set `since` and `waited` for the delays from `first` to the next jump."""
    least, most, jump, overdue, waited, paused = -np.inf, np.inf, np.inf, 0.0, 0.0, 0.0
    for index in range(stops):
        stop = visits[index]
        since = stop.since = stop.busy + paused
        waited = max(waited, stop.ready - since)
        for spell in range(len(closed)):
            if max(first, waited) <= closed[spell, stop.site, 0] - since + TOLERANCE:
                jump = min(jump, closed[spell, stop.site, 0] - since)
                break
            waited = max(waited, closed[spell, stop.site, 1] - since)
        stop.waited, most = waited, min(most, stop.deadline - since)
        overdue = max(overdue, since + waited - stop.deadline)
        if index == rest:
            out = since + stop.service - hours.leave
            least, overdue = waited - max(hours.break_by - out, 0.0), max(overdue, out - hours.break_by)
            idle = max(hours.break_from - out, 0.0)
            waited, paused = waited - idle, idle + hours.break_duration
    spare = hours.max_duration if rest != NO_BREAK else min(hours.max_duration, hours.break_by)
    spare -= visits[stops - 1].since - hours.leave
    least = max(least, waited - max(spare, 0.0))
    return _Delays(least, most if hours.is_free else min(most, 0.0), max(jump, first), max(overdue, -spare))


@inlined
def _cheapest(
    stops: int, visits: Records[Visit], sites: Records[AnySite], wage: float, delay: float, most: float
) -> tuple[float, bool]:
    """Between two delays, and whether a longer one could still pay.

    It goes from corner to corner of the cost, until lateness grows faster than all else could fall.
    """
    best, home = np.inf, visits[stops - 1]
    while True:
        cost, rising = wage * (home.since - home.busy + max(home.waited - delay, 0.0)), 0.0
        falling, corner = (wage, min(home.waited, most)) if delay < home.waited else (0.0, most)
        for index in range(stops - 1):
            stop = visits[index]
            site, held = sites[stop.site], max(delay, stop.waited)
            cost += penalty(site, stop.since + held)
            if site.early_rate > 0.0 and site.earliest - stop.since > held:
                falling, corner = falling + site.early_rate, min(corner, site.earliest - stop.since)
            elif site.early_rate < 0.0 and stop.waited > delay:
                corner = min(corner, stop.waited)
            late_from = max(site.latest - stop.since, stop.waited)
            if late_from <= delay:
                rising += site.late_rate
            elif site.late_rate > 0.0:
                corner = min(corner, late_from)
        best = min(best, cost)
        if delay >= most or rising >= falling:
            return best, rising < falling
        delay = corner


@inlined
def _is_better(one: Timing, other: Timing) -> bool:
    return one.overdue < other.overdue or (one.overdue == other.overdue and one.cost < other.cost)


@part
def at_best_departure(
    stops: int, visits: Records[Visit], sites: Records[AnySite], closed: np.ndarray, hours: Hours, rest: int
) -> Timing:
    """A limit has a tolerance for rounding. As in the evaluator, no departure is chosen so as to use it."""
    best, first = Timing(np.inf, np.inf, rest), 0.0
    while True:
        least, most, jump, overdue = _hold_up(stops, visits, closed, hours, rest, first)
        soonest, latest = max(min(least + TOLERANCE, most - TOLERANCE), first), max(min(most - TOLERANCE, jump), first)
        cost, may_gain = _cheapest(stops, visits, sites, hours.wage, min(soonest, latest), latest)
        own = Timing(max(overdue, max(least, first) - min(most, jump + TOLERANCE)), cost, rest)
        best = own if _is_better(own, best) else best
        first = max(jump + 2 * TOLERANCE + 1e-15 * (jump + visits[stops - 1].since), soonest)
        if first > most or not (may_gain or least > jump):
            return best


@part
def at_best_break(
    stops: int, visits: Records[Visit], sites: Records[AnySite], closed: np.ndarray, hours: Hours
) -> Timing:
    best = at_best_departure(stops, visits, sites, closed, hours, as_int(NO_BREAK))
    if hours.break_by == np.inf:
        return best
    floor, waited = hours.wage * hours.break_duration, 0.0
    for index in range(stops - 1):
        stop = visits[index]
        waited = max(waited, stop.ready - stop.busy)
        floor += least_penalty_from(sites[stop.site], stop.busy + waited)
    for rest in range(stops - 2, -1, -1):
        out = visits[rest].busy + visits[rest].service - hours.leave
        if best.overdue == 0.0 and floor + hours.wage * max(hours.break_from - out, 0.0) >= best.cost:
            break
        if out <= hours.break_by:
            own = at_best_departure(stops, visits, sites, closed, hours, rest)
            best = own if _is_better(own, best) else best
    return best
