"""The route map."""

from collections.abc import Sequence
from itertools import pairwise
from math import cos, dist, radians
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from vdrptw.core.evaluator import CostedRoute, Evaluation
from vdrptw.core.instance import Customer, Instance
from vdrptw.report.plan_table import grouped, left_out, route_lines
from vdrptw.report.style import route_colour

_MOST_LABELLED = 40
_LINES: dict[str, dict[str, Any]] = {
    "tour": {"label": "vehicle tour", "linewidths": 1.7},
    "empty": {"label": "empty leg", "linewidths": 1.1, "linestyles": "dotted"},
    "reload": {"label": "back to reload", "linewidths": 1.3, "linestyles": "dashdot"},
    "sortie": {"label": "drone sortie", "linewidths": 0.8, "linestyles": "dashed", "alpha": 0.7},
}
_ARROW = {"arrowstyle": "->", "linewidth": 1.5, "mutation_scale": 16, "shrinkA": 0, "shrinkB": 0}
_NOTE: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "zorder": 6}


def draw_route_map(ax: Axes, instance: Instance, evaluation: Evaluation | None) -> None:
    """Each route's number stands at its middle stop, and matches the timeline's."""
    routes = evaluation.routes if evaluation else ()
    for index, route in enumerate(routes):
        _draw_route(ax, instance, route, route_colour(index))
        if 1 < len(routes) <= _MOST_LABELLED:
            middle = route.stops[len(route.stops) // 2].customer
            badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": route_colour(index)}
            ax.annotate(str(index + 1), (middle.x, middle.y), (-13, 5), bbox=badge, **_NOTE)
    _draw_customers(ax, instance, routes, [customer for customer, _ in left_out(instance, evaluation)])
    _mark(ax, instance.depots, "depot", "s", 70, "black")
    _mark(ax, [instance.centre] * instance.uses_centre, "centre", "*", 200, "white", edgecolors="black")
    named = [*instance.depots, *(instance.customers if len(instance.customers) <= _MOST_LABELLED else ())]
    for spot, (first, *others) in grouped(named, lambda place: (place.x, place.y)).items():
        ax.annotate(first.id + f" +{len(others)}" * bool(others), spot, (6, 6), **_NOTE)
    width = max(cos(radians(instance.centre.y)), 0.05) if instance.is_geographic else 1  # of a unit of x, in those of y
    ax.set_aspect(1 / width, adjustable="datalim")
    if instance.is_geographic:
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(axis="x", nbins=5)  # longitudes are long, and more would run together


def _draw_route(ax: Axes, instance: Instance, route: CostedRoute, colour: str) -> None:
    lines = route_lines(instance, route)
    for kind, style in _LINES.items():  # a sortie's way back would fill the gaps of its dashes
        if pieces := [line[:2] if kind == "sortie" else line for own, line in lines if own == kind]:
            ax.add_collection(LineCollection(pieces, colors=colour, **style))
    for tour in (line for kind, line in lines if kind == "tour"):  # an arrowhead halfway along its longest leg
        start, end = max(pairwise(tour), key=lambda ends: dist(*ends))
        tail, head = np.linspace(start, end, 101)[54:56]
        ax.annotate("", head, tail, arrowprops=_ARROW | {"color": colour})
    if not route.entry.returns:
        _mark(ax, [route.stops[-1].customer], "end of open route", "o", 130, "none", edgecolors=colour, linewidths=1.3)


def _draw_customers(ax: Axes, instance: Instance, routes: Sequence[CostedRoute], skipped: list[Customer]) -> None:
    size, missing = min(26, 4000 / max(len(instance.customers), 1)), {customer.id for customer in skipped}
    late = [stop.customer for route in routes for stop in route.stops if stop.punctuality == "late"]
    _mark(ax, skipped, "left out", "x", 1.5 * size, "#555555", linewidths=min(1.5, size / 6))
    _mark(ax, late, "late", "D", 4 * size, "none", edgecolors="black", linewidths=min(1, size / 6))
    colours = {stop.customer.id: route_colour(index) for index, route in enumerate(routes) for stop in route.stops}
    for express, label, marker in ((False, "customer", "o"), (True, "express", "^")):
        group = [c for c in instance.customers if c.express == express and c.id not in missing]
        fills = [colours.get(customer.id, "#777777") for customer in group]
        _mark(ax, group, label, marker, size * (1 + express), fills, edgecolors="white", linewidths=0.5)


def _mark(ax: Axes, places: Sequence[Any], label: str, marker: str, size: float, fill: Any, **look: Any) -> None:
    """What is marked later lies on top."""
    if places:
        xs, ys = [place.x for place in places], [place.y for place in places]
        ax.scatter(xs, ys, size, fill, marker=marker, label=label, zorder=3, **look)
