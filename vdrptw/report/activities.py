"""A unit's day, cut into what it does: the page and the pictures draw their timelines from this."""

from dataclasses import dataclass

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import TOLERANCE, Instance
from vdrptw.report.plan_table import itinerary

# Each kind of span but service, which takes the colour of its punctuality.
SPAN_LABELS = {
    "travel": "travel", "flight": "flight", "parking": "parking", "wait": "wait", "shut": "wait for opening",
    "held": "wait for parcels", "reload": "reload", "break": "break",
}  # fmt: skip


@dataclass(frozen=True)
class Activity:
    kind: str  # service, or one of SPAN_LABELS
    begin: float
    end: float
    stop: int  # the index of the stop that it leads to, or that it rests at or comes home from


def day_spans(instance: Instance, route: CostedRoute) -> list[Activity]:
    """In order and without gaps, from leaving to the end of the route. Only a service can take no time."""
    flies, clock, served, spans = route.entry.is_drone, route.leave, 0, []
    for event in itinerary(instance, route):
        waiting = "wait" if flies or event.kind in ("stop", "break") else "held"
        if (flies or event.stop) and served < len(route.stops) and route.stops[served].is_at_reopening:
            waiting = "shut"
        work = {"stop": "service", "break": "break"}.get(event.kind, "reload")
        kinds = "flight" if flies else "travel", "parking", waiting, work
        ends = event.arrival, event.arrival + (event.stop.parking if event.stop else 0), event.start, event.departure
        for kind, end in zip(kinds, ends, strict=True):
            if kind == "service" or end > clock + TOLERANCE:
                is_past = event.kind in ("home", "break") or (event.kind == "reload" and kind == "flight")
                spans.append(Activity(kind, clock, end, served - is_past))
            clock = end
        served += event.kind == "stop"
    return spans
