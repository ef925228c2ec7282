"""Summaries of a stretch of a route, which join in constant time (Vidal, Crainic, Gendreau and Prins 2013)."""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.runtime.kernels import inlined


class Span(NamedTuple):
    """The shortest way through some stops, among those with the least time warp."""

    duration: float
    wait: float  # a part of the duration
    warp: float
    earliest: float  # starting sooner only adds waiting
    latest: float  # starting later adds warp


class Cargo(NamedTuple):
    """The parcels of a trip, or of a part of one."""

    weight: float
    volume: float
    release: float  # of the last to be ready


@inlined
def moment(earliest: float, latest: float) -> Span:
    return Span(0.0, 0.0, 0.0, earliest, latest)


@inlined
def join(first: Any, travel: float, second: Any) -> Span:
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
def loaded(span: Any, travel: float, release: float) -> Span:
    """Go on to the loading place, and wait there for the parcels."""
    return join(span, travel, moment(release, np.inf))


@inlined
def up_to(node: Any, release: float) -> Span:
    """From leaving until a node's service starts, if its trip had this release."""
    return join(loaded(node.before, 0.0, release), 0.0, node.head)


@inlined
def earliest_end(span: Span) -> float:
    return span.earliest + span.duration - span.warp


@inlined
def total_warp(span: Span, entry: Any) -> float:
    """Of a whole route. Time beyond the shift counts as warp."""
    return span.warp + max(span.duration - entry.max_duration, 0.0)


@inlined
def store_span(field: Any, span: Span) -> None:
    field.duration, field.wait, field.warp, field.earliest, field.latest = span


@inlined
def parcel(site: Any) -> Cargo:
    return Cargo(site.demand, site.volume, site.release)


@inlined
def together(first: Any, second: Any) -> Cargo:
    return Cargo(first.weight + second.weight, first.volume + second.volume, max(first.release, second.release))


@inlined
def excess(cargo: Any, entry: Any) -> float:
    return max(cargo.weight - entry.capacity, 0.0) + max(cargo.volume - entry.volume_capacity, 0.0)


@inlined
def store_cargo(field: Any, cargo: Cargo) -> None:
    field.weight, field.volume, field.release = cargo
