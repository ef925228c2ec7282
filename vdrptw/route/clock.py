"""The time of a sequence of stops under time windows, as a summary that concatenates in constant time.

A unit that comes after a deadline is put back to it, and the amount is its *time warp*. A sequence has a least
duration D, a least time warp W, and an interval [E, L] of starts that achieve both. For a, a leg of time t, and b:

    reach = D_a - W_a + t        wait = max(E_b - reach - L_a, 0)        warp = max(E_a + reach - L_b, 0)
    D = D_a + t + wait + D_b     E = max(E_b - reach, E_a) - wait
    W = W_a + warp + W_b         L = min(L_b - reach, L_a) + warp

Source: Vidal, Crainic, Gendreau and Prins (2013), "A hybrid genetic algorithm with adaptive diversity management for a
large class of vehicle routing problems with time-windows". We also sum the waiting, since it is paid, and count a
service in the leg that follows it.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined
from vdrptw.runtime.record_types import Records, UInt32, records


class Span(NamedTuple):
    """The summary (D, W, E, L) of a sequence of stops."""

    duration: float  # D: the least time from the first stop to the last, among the schedules of least time warp
    wait: float  # the part of the duration that is spent waiting
    warp: float  # W: the least time warp
    earliest: float  # E: starting sooner only adds waiting
    latest: float  # L: starting later adds time warp


class Hours:
    """A fleet entry's working time. The fields are those of DayTables."""

    leave: float  # the earliest departure
    max_duration: float  # the longest shift, from the departure to the return; may be infinite
    wage: float  # the cost of a unit of time spent waiting or on the break
    break_by: float  # the break starts at most this long after the departure, unless the unit is home; may be infinite
    break_from: float  # and at least this long after it
    break_duration: float  # 0 if the entry takes no break
    is_free: UInt32  # 1 if the unit may leave later than `leave`


AnyHours = TypeVar("AnyHours", bound=Hours)


def hours_of(tables: ArcTables, fields: type[AnyHours]) -> Records[AnyHours]:
    """[entry]. The fields that a subclass adds are zero."""
    hours = records(tables.entries, fields)
    for name in Hours.__annotations__:
        hours[name] = getattr(tables.day, name)
    return hours


@inlined
def earliest_start(site: Site, arrival: float) -> float:
    """Of service, after any wait for the window."""
    return max(arrival, site.ready)


@inlined
def moment(earliest: float, latest: float) -> Span:
    """One stop of no duration, with this window."""
    return Span(0.0, 0.0, 0.0, earliest, latest)


@inlined
def leaving(hours: Hours) -> Span:
    """The departure from the depot."""
    return moment(hours.leave, np.inf if hours.is_free else hours.leave)


@inlined
def loading(release: float) -> Span:
    """A loading, which waits for the release."""
    return moment(release, np.inf)


@inlined
def serving(site: Site, deadline: float) -> Span:
    """The start of a service."""
    return moment(site.ready, deadline)


@inlined
def join(first: Span, travel: float, second: Span) -> Span:
    """The concatenation: `first`, a leg of this duration, and `second`."""
    reach = first.duration - first.warp + travel
    wait, warp = max(second.earliest - reach - first.latest, 0.0), max(first.earliest + reach - second.latest, 0.0)
    return Span(
        first.duration + travel + wait + second.duration,
        first.wait + wait + second.wait,
        first.warp + warp + second.warp,
        max(second.earliest - reach, first.earliest) - wait,
        min(second.latest - reach, first.latest) + warp,
    )


@inlined
def earliest_end(span: Span) -> float:
    """The earliest time at the last stop: E + D - W."""
    return span.earliest + span.duration - span.warp


@inlined
def least_warp(start: float, deadline: float, travel: float, rest: Span) -> float:
    """A lower bound on the time warp of a service at `start` or later, followed by a leg and by `rest`."""
    return max(start - deadline, 0.0) + max(min(start, deadline) + travel - rest.latest, 0.0)


@inlined
def total_warp(route: Span, hours: Hours) -> float:
    """A whole route's time warp, plus its time beyond the shift."""
    return route.warp + max(route.duration - hours.max_duration, 0.0)


@inlined
def waiting_cost(route: Span, hours: Hours) -> float:
    """The wages for waiting, at the departure that waits least."""
    return hours.wage * route.wait


@inlined
def least_idling(route: Span, hours: Hours, slack: float, late_rate: float) -> float:
    """A lower bound on the cost of a route's waiting, in wages or in the lateness that avoiding it causes.

    Each unit of waiting is paid at the wage, or removed by leaving later, as the shift may demand anyway. A delay
    beyond `slack` makes some stop later, at `late_rate` or more.
    """
    waited = route.earliest - hours.leave + route.wait - route.warp
    for_shift = waited - (hours.max_duration - route.duration + route.wait) if total_warp(route, hours) == 0.0 else 0.0
    delay = max(for_shift, min(slack, waited))
    either_way = min(hours.wage, late_rate) * (waited - delay) + late_rate * max(delay - slack, 0.0)
    return max(either_way, waiting_cost(route, hours))


@inlined
def store_span(field: Span, span: Span) -> None:
    """Copy into a record's field, which Numba cannot assign as a whole."""
    field.duration, field.wait, field.warp, field.earliest, field.latest = span  # type: ignore[misc]
