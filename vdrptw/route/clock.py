"""Summaries of a stretch of a route's time, which join in constant time (Vidal, Crainic, Gendreau and Prins 2013)."""

from typing import NamedTuple, TypeVar

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined
from vdrptw.runtime.record_types import Records, UInt32, records


class Span(NamedTuple):
    """The shortest way through some stops, among those with the least time warp."""

    duration: float
    wait: float  # a part of the duration
    warp: float
    earliest: float  # starting sooner only adds waiting
    latest: float  # starting later adds warp


class Hours:
    """A fleet entry's working time. The fields are those of DayTables."""

    leave: float
    max_duration: float
    wage: float
    break_by: float
    break_from: float
    break_duration: float
    is_free: UInt32


AnyHours = TypeVar("AnyHours", bound=Hours)


def hours_of(tables: ArcTables, fields: type[AnyHours]) -> Records[AnyHours]:
    """[entry]. The fields that a subclass adds are zero."""
    hours = records(tables.entries, fields)
    for name in Hours.__annotations__:
        hours[name] = getattr(tables.day, name)
    return hours


@inlined
def earliest_start(site: Site, arrival: float) -> float:
    return max(arrival, site.ready)


@inlined
def moment(earliest: float, latest: float) -> Span:
    return Span(0.0, 0.0, 0.0, earliest, latest)


@inlined
def leaving(hours: Hours) -> Span:
    return moment(hours.leave, np.inf if hours.is_free else hours.leave)


@inlined
def loading(release: float) -> Span:
    return moment(release, np.inf)


@inlined
def serving(site: Site, deadline: float) -> Span:
    return moment(site.ready, deadline)


@inlined
def join(first: Span, travel: float, second: Span) -> Span:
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
    return span.earliest + span.duration - span.warp


@inlined
def least_warp(start: float, deadline: float, travel: float, rest: Span) -> float:
    """Of a service that starts no sooner than this, and of the rest of its route."""
    return max(start - deadline, 0.0) + max(min(start, deadline) + travel - rest.latest, 0.0)


@inlined
def total_warp(route: Span, hours: Hours) -> float:
    """Time beyond the shift counts as warp."""
    return route.warp + max(route.duration - hours.max_duration, 0.0)


@inlined
def waiting_cost(route: Span, hours: Hours) -> float:
    """At the departure that waits least."""
    return hours.wage * route.wait


@inlined
def least_idling(route: Span, hours: Hours, slack: float, late_rate: float) -> float:
    """A route pays for its waiting, or leaves later, which beyond `slack` makes some stop later too."""
    waited = route.earliest - hours.leave + route.wait - route.warp
    for_shift = waited - (hours.max_duration - route.duration + route.wait) if total_warp(route, hours) == 0.0 else 0.0
    delay = max(for_shift, min(slack, waited))
    either_way = min(hours.wage, late_rate) * (waited - delay) + late_rate * max(delay - slack, 0.0)
    return max(either_way, waiting_cost(route, hours))


@inlined
def store_span(field: Span, span: Span) -> None:
    field.duration, field.wait, field.warp, field.earliest, field.latest = span  # type: ignore[misc]
