"""The table that a unit's driver takes along: leave, load, each stop, break, reload, home."""

from itertools import pairwise
from typing import Any

from vdrptw.core.evaluator import CostedRoute, Stop
from vdrptw.core.instance import Instance
from vdrptw.report.accounts import lateness
from vdrptw.report.plan_table import Event, itinerary, needs, window
from vdrptw.report.style import PUNCTUALITY
from vdrptw.report.text import pause, span, weight

_COLUMNS = (
    "Window", "Launches", "Arrives", "Parks", "Waits", "Starts", "Leaves", "Picks up", "Hands over", "Aboard",
    "Service",
)  # fmt: skip
_NAVIGATION = "https://www.google.com/maps/dir/?api=1&destination={y:.6f},{x:.6f}"


def hand_out(instance: Instance, route: CostedRoute, by_visit: bool) -> dict[str, Any]:
    """A drone's loads are no rows of their own: each stop says when it launches. It has one where it unloads."""
    events = itinerary(instance, route, by_visit)
    if route.entry.is_drone:
        events = [event for event in events if event.kind not in ("load", "reload") or event.unload]
    rows = [_row(instance, route, event) for event in events]
    for (above, row), event in zip(pairwise(rows), events[1:], strict=True):
        if event.is_same_visit:  # a visit has one arrival and one departure, but each order keeps its own cells
            above["kind"] += " stays"
            above["cells"]["Leaves"] *= above["step"] == "Break"
            row["cells"]["Arrives"], row["link"] = "", None
            row["place"] = "+ " * bool(event.stop) + row["place"]
    return {"rows": rows, "columns": [name for name in _COLUMNS if any(row["cells"].get(name) for row in rows)]}


def service_words(instance: Instance, stop: Stop) -> str:
    return f"late by {span(instance, late)}" if (late := lateness(stop)) else PUNCTUALITY[stop.punctuality][0]


def _row(instance: Instance, route: CostedRoute, event: Event) -> dict[str, Any]:
    place, stop = event.place, event.stop
    has_link = instance.is_geographic and event.kind != "leave"
    row = stop.customer if stop else event.site
    details = [(heading, text) for heading, text in row.details if text] if row else []
    if not details and event.kind in ("load", "reload"):  # paper has no link to follow
        details = [("at", f"{place.y:.5f}, {place.x:.5f}" if instance.is_geographic else f"{place.x:g}, {place.y:g}")]
    return {
        "kind": event.kind + " late" * bool(stop and lateness(stop)),
        "step": event.position or event.kind.capitalize(),
        "place": event.place_name,
        "needs": needs(stop.customer, route) if stop else "",
        "unload": weight(instance, event.unload) * (event.unload > 0),
        "details": details,
        "link": _NAVIGATION.format(x=place.x, y=place.y) if has_link else None,
        "cells": _cells(instance, route, event),
    }


def _cells(instance: Instance, route: CostedRoute, event: Event) -> dict[str, str]:
    show, stop = instance.show_time, event.stop
    if event.kind == "leave":
        launch = route.stops[0].launch
        return {"Leaves": show(event.departure if launch is None else launch)}
    if event.kind == "home":
        return {"Arrives": show(event.arrival)}
    waits = pause(instance, stop.wait if stop else event.start - event.arrival)
    if event.kind == "break":
        return {"Waits": waits, "Starts": show(event.start), "Leaves": show(event.departure)}
    cells = {
        "Arrives": show(event.arrival),
        "Waits": waits + " for opening" * bool(waits and stop and stop.is_at_reopening),
        "Leaves": show(event.departure),
        "Hands over" if stop else "Picks up": weight(instance, event.load) * bool(route.load),
        "Aboard": "" if event.aboard is None else weight(instance, event.aboard),
    }
    if stop:
        pickup = weight(instance, stop.customer.pickup) * (stop.customer.pickup > 0)
        cells |= {"Parks": pause(instance, stop.parking), "Picks up": pickup}
        cells |= {"Window": window(instance, stop.customer), "Service": service_words(instance, stop)}
        cells |= {"Starts": show(stop.start)} if stop.launch is None else {"Launches": show(stop.launch)}
    return cells
