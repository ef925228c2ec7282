"""The optimal timing of a fixed route: the departure and the break that minimise its penalties and waiting wages.

With a departure `delay` after the earliest, service i starts at

    t_i = since_i + max(delay, waited_i)        waited_i = max over h <= i of (ready_h - since_h)

where `since` is the start if nothing kept the unit waiting, and `waited` is the waiting so far at a delay of 0. So

    cost(delay) = sum of penalty_i(t_i) + wage * (break + max(waited_home - delay, 0))

is piecewise linear, and least at a breakpoint. Deadlines limit the delay from above, as in Savelsbergh's (1992) forward
time slack, and the shift and the break limit it from below. `waited` jumps where a longer delay meets a customer who
has just closed, so each interval between jumps is searched in turn, for each position of the break.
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
    """A stop of the route, in order. The last is its depot."""

    site: int  # the index of its Site
    busy: float  # when it would start with no waiting and no break
    ready: float  # the earliest start: its window's, and at the start of a trip also the releases'
    deadline: float  # the latest start, with the tolerance
    service: float  # its duration, after which a break can start
    since: float  # `busy`, plus the break if that comes before
    waited: float  # the delay up to which it starts at the same time


class Walk(NamedTuple):
    """A cursor for listing a route: `set_out`, then `travel`, perhaps `start_trip`, and `visit` for each stop."""

    busy: float  # the time so far, without waiting
    stops: int  # how many visits are listed
    trip_start: int  # the first visit of this trip
    out_time: float  # from the loading place to that visit


class Timing(NamedTuple):
    """The best timing found. Less violation is better whatever the cost."""

    overdue: float  # the greatest violation of a limit on time; 0 if the route is feasible
    cost: float  # the penalties, and the wages for waiting and for the break
    rest: int  # the visit after which the break is taken, or NO_BREAK


class _Delays(NamedTuple):
    """The feasible delays within one interval between jumps."""

    least: float  # the least that keeps the shift and `break_by`
    most: float  # the most that keeps the deadlines
    jump: float  # the interval's end, beyond which the unit meets another closed spell
    overdue: float  # the violation that no delay removes


@inlined
def set_out() -> Walk:
    """At the depot, at time 0. The first leg's duration includes the earliest departure."""
    return Walk(0.0, as_int(0), as_int(0), 0.0)


@inlined
def travel(walk: Walk, duration: float) -> Walk:
    """After a leg of this duration."""
    return Walk(walk.busy + duration, walk.stops, walk.trip_start, walk.out_time)


@inlined
def start_trip(walk: Walk, out_time: float) -> Walk:
    """The next visit starts a trip, and is `out_time` from the dock."""
    return Walk(walk.busy, walk.stops, walk.stops, out_time)


@inlined
def visit(walk: Walk, visits: Records[Visit], site: Site, index: int, deadline: float, service: float) -> Walk:
    """List a visit. Its parcel's release holds back the first visit of its trip."""
    here, first = visits[walk.stops], visits[walk.trip_start]
    here.site, here.busy, here.ready, here.deadline, here.service = index, walk.busy, site.ready, deadline, service
    first.ready = max(first.ready, site.release + walk.out_time)
    return Walk(walk.busy, walk.stops + 1, walk.trip_start, walk.out_time)


@inlined
def _propagate(
    stops: int, visits: Records[Visit], closed: np.ndarray, hours: Hours, rest: int, first: float
) -> _Delays:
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
def _least_cost(
    stops: int, visits: Records[Visit], sites: Records[AnySite], wage: float, delay: float, most: float
) -> tuple[float, bool]:
    """The least cost over the delays from `delay` to `most`, and whether a longer one could still pay.

    It goes from breakpoint to breakpoint, until lateness grows faster than all else could fall.
    """
    best, home = np.inf, visits[stops - 1]
    while True:
        cost, rising = wage * (home.since - home.busy + max(home.waited - delay, 0.0)), 0.0
        falling, bend = (wage, min(home.waited, most)) if delay < home.waited else (0.0, most)
        for index in range(stops - 1):
            stop = visits[index]
            site, held = sites[stop.site], max(delay, stop.waited)
            cost += penalty(site, stop.since + held)
            if site.early_rate > 0.0 and site.earliest - stop.since > held:
                falling, bend = falling + site.early_rate, min(bend, site.earliest - stop.since)
            elif site.early_rate < 0.0 and stop.waited > delay:
                bend = min(bend, stop.waited)
            late_from = max(site.latest - stop.since, stop.waited)
            if late_from <= delay:
                rising += site.late_rate
            elif site.late_rate > 0.0:
                bend = min(bend, late_from)
        best = min(best, cost)
        if delay >= most or rising >= falling:
            return best, rising < falling
        delay = bend


@inlined
def _is_better(one: Timing, other: Timing) -> bool:
    return one.overdue < other.overdue or (one.overdue == other.overdue and one.cost < other.cost)


@part
def at_best_departure(
    stops: int, visits: Records[Visit], sites: Records[AnySite], closed: np.ndarray, hours: Hours, rest: int
) -> Timing:
    """The best timing of the first `stops` visits, with the break after the visit `rest`.

    A limit includes a tolerance for rounding. As in the evaluator, no departure is chosen so as to use it.
    """
    best, first = Timing(np.inf, np.inf, rest), 0.0
    while True:
        least, most, jump, overdue = _propagate(stops, visits, closed, hours, rest, first)
        soonest, latest = max(min(least + TOLERANCE, most - TOLERANCE), first), max(min(most - TOLERANCE, jump), first)
        cost, may_gain = _least_cost(stops, visits, sites, hours.wage, min(soonest, latest), latest)
        own = Timing(max(overdue, max(least, first) - min(most, jump + TOLERANCE)), cost, rest)
        best = own if _is_better(own, best) else best
        first = max(jump + 2 * TOLERANCE + 1e-15 * (jump + visits[stops - 1].since), soonest)
        if first > most or not (may_gain or least > jump):
            return best


@part
def at_best_break(
    stops: int, visits: Records[Visit], sites: Records[AnySite], closed: np.ndarray, hours: Hours
) -> Timing:
    """The best timing with no break, or with one after any visit. Positions are pruned by a lower bound on the cost."""
    best = at_best_departure(stops, visits, sites, closed, hours, as_int(NO_BREAK))
    if hours.break_by == np.inf:
        return best
    lower_bound, waited = hours.wage * hours.break_duration, 0.0
    for index in range(stops - 1):
        stop = visits[index]
        waited = max(waited, stop.ready - stop.busy)
        lower_bound += least_penalty_from(sites[stop.site], stop.busy + waited)
    for rest in range(stops - 2, -1, -1):
        out = visits[rest].busy + visits[rest].service - hours.leave
        if best.overdue == 0.0 and lower_bound + hours.wage * max(hours.break_from - out, 0.0) >= best.cost:
            break
        if out <= hours.break_by:
            own = at_best_departure(stops, visits, sites, closed, hours, rest)
            best = own if _is_better(own, best) else best
    return best
