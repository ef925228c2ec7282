"""What a whole route's times cost when it leaves at its best moment.

A unit that leaves `delay` later than it may starts a service at `since + max(delay, waited)`. There `since` is the
time that it would be without any waiting, and `waited` is all the waiting until then if it leaves at once.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.route.clock import Hours
from vdrptw.route.penalty import penalty
from vdrptw.route.site import AnySite, Site
from vdrptw.runtime.kernels import as_int, inlined
from vdrptw.runtime.record_types import Records


class Visit:
    site: int
    since: float
    waited: float


class Walk(NamedTuple):
    """How far the noting of a route's visits has got."""

    since: float
    most_delay: float  # that keeps every deadline so far
    stops: int
    trip_start: int  # the first visit of this trip
    loaded: float  # the `since` of its loading


@inlined
def set_out() -> Walk:
    return Walk(0.0, np.inf, as_int(0), as_int(0), 0.0)


@inlined
def travel(walk: Walk, duration: float, deadline: float) -> Walk:
    """To the next stop, or home."""
    since = walk.since + duration
    return Walk(since, min(walk.most_delay, deadline - since), walk.stops, walk.trip_start, walk.loaded)


@inlined
def start_trip(walk: Walk, out_time: float) -> Walk:
    """With the stop just reached, which is this far from the loading place."""
    return Walk(walk.since, walk.most_delay, walk.stops, walk.stops, walk.since - out_time)


@inlined
def visit(walk: Walk, visits: Records[Visit], site: Site, index: int) -> Walk:
    here, first = visits[walk.stops], visits[walk.trip_start]
    here.site, here.since, here.waited = index, walk.since, site.ready - walk.since
    first.waited = max(first.waited, site.release - walk.loaded)
    return Walk(walk.since, walk.most_delay, walk.stops + 1, walk.trip_start, walk.loaded)


@inlined
def at_best_departure(walk: Walk, visits: Records[Visit], sites: Records[AnySite], hours: Hours) -> float:
    """The penalties, and the wages for waiting, of a walk that is home.

    It goes from corner to corner of the cost, until lateness grows faster than all else could fall.
    """
    wage, waited = hours.wage, 0.0
    for index in range(walk.stops):
        waited = visits[index].waited = max(waited, visits[index].waited)
    most = max(walk.most_delay, 0.0) if hours.is_free else 0.0
    for_shift = max(waited - max(hours.max_duration - (walk.since - hours.leave), 0.0), 0.0)
    best, delay = np.inf, min(for_shift, most)
    while True:
        cost, rising = wage * max(waited - delay, 0.0), 0.0
        falling, corner = (wage, min(waited, most)) if delay < waited else (0.0, most)
        for index in range(walk.stops):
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
            return best
        delay = corner
