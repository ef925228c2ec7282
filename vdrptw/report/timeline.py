"""Each unit's travel, waiting and service. A small plan has a row a stop, with its window; a large one a row a unit."""

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from vdrptw.core.evaluator import Evaluation
from vdrptw.core.instance import Instance
from vdrptw.report.activities import SPAN_LABELS, day_spans
from vdrptw.report.plan_table import Event, itinerary, shows_visits
from vdrptw.report.style import PUNCTUALITY, route_colour, time_ticks, timeline_end
from vdrptw.report.text import weight

_MOST_ROWS = 40
# Each kind of bar: its share of the row's height, and its look.
_BARS: dict[str, tuple[float, dict[str, Any]]] = {
    "window": (0.8, {"facecolor": "#E8E8E8"}),
    "closed": (0.8, {"facecolor": "white", "edgecolor": "#AAAAAA", "linewidth": 0, "hatch": "xxxx"}),
    "travel": (0.14, {"facecolor": "#555555"}),
    "flight": (0.14, {"facecolor": "#56B4E9"}),
    "parking": (0.28, {"facecolor": "#999999"}),
    "wait": (0.4, {"facecolor": "#F0E442", "edgecolor": "#8A8000", "linewidth": 0.4}),
    "shut": (0.4, {"facecolor": "#F0E442", "edgecolor": "#8A8000", "linewidth": 0.4, "hatch": "||||"}),
    "held": (0.4, {"facecolor": "white", "edgecolor": "#333333", "linewidth": 0.4, "hatch": "////"}),
    "reload": (0.4, {"facecolor": "#222222"}),
    "break": (0.6, {"facecolor": "#CC79A7", "edgecolor": "#333333", "linewidth": 0.4, "hatch": "...."}),
}


def draw_timeline(ax: Axes, instance: Instance, evaluation: Evaluation) -> None:
    routes = evaluation.routes
    stops = [stop for route in routes for stop in route.stops]
    end, by_stop = timeline_end(routes), len(stops) <= _MOST_ROWS
    if by_stop:  # an early service can end the day before its window opens
        end = max([end, *(1.04 * stop.customer.earliest for stop in stops)])
    bars: dict[str, list[tuple[int, float, float]]] = defaultdict(list)
    firsts = [0]
    for route in routes:
        for span in day_spans(instance, route):
            row, stop = firsts[-1] + span.stop * by_stop, route.stops[span.stop]
            bars[stop.punctuality if span.kind == "service" else span.kind].append((row, span.begin, span.end))
            bars["pickup"] += [(row, span.begin, span.end)] * (span.kind == "service" and stop.customer.pickup > 0)
        firsts.append(firsts[-1] + (len(route.stops) if by_stop else 1))
    for row, customer in enumerate(stop.customer for stop in stops if by_stop):
        if customer.earliest or customer.latest is not None:
            bars["window"].append((row, customer.earliest, end if customer.latest is None else customer.latest))
        bars["closed"] += [(row, *spell) for spell in customer.closed]

    slim = min(1, firsts[-1] / 8)  # a few rows need not fill the axes
    for kind, (height, look) in _BARS.items():
        _draw_bars(ax, bars[kind], slim * height, label=SPAN_LABELS.get(kind, kind), **look)
    for kind, (label, colour, marker) in PUNCTUALITY.items():
        # The edge keeps a service that takes no time in sight, and the marker says what the colour says.
        _draw_bars(ax, bars[kind], slim * 0.6, color=colour, linewidth=0.6, label=f"service, {label}")
        if kind != "on_time" and bars[kind]:
            rows, starts, _ = zip(*bars[kind], strict=True)
            ax.scatter(starts, [row - slim * 0.38 for row in rows], 12, colour, marker=marker, linewidths=0, zorder=3)
    if pickups := bars["pickup"]:
        rows, _, ends = zip(*pickups, strict=True)
        ax.scatter(ends, [row + slim * 0.38 for row in rows], 14, "black", marker="^", linewidths=0, label="pickup")

    named = range(0, len(routes), 1 + (len(routes) - 1) // _MOST_ROWS)
    middles = [(firsts[index] + firsts[index + 1] - 1) / 2 for index in named]
    ax.set_yticks(middles, [f"{index + 1}: {routes[index].unit}" for index in named], fontsize=8)
    for index in range(len(routes)):
        ax.axhspan(firsts[index] - 0.5, firsts[index + 1] - 0.5, 0, 0.008, color=route_colour(index), linewidth=0)
        ax.axhline(firsts[index] - 0.5, color="#DDDDDD", linewidth=0.6)
    if by_stop:
        by_visit = shows_visits(instance)
        events = [event for route in routes for event in itinerary(instance, route, by_visit) if event.stop]
        labels = ["+ " * event.is_same_visit + event.place_name + _aboard(instance, event) for event in events]
        ax.secondary_yaxis("right").set_yticks(range(len(stops)), labels, fontsize=8)
    ticks = time_ticks(instance, end)
    ax.set_xticks(ticks, [instance.show_time(time) for time in ticks], fontsize=8)
    ax.set(ylim=(firsts[-1] - 0.5, -0.5), xlim=(-0.015 * end, end))


def _aboard(instance: Instance, event: Event) -> str:
    is_empty_drone = event.stop and event.stop.launch is not None and not event.aboard
    return "" if event.aboard is None or is_empty_drone else f" ({weight(instance, event.aboard)} aboard)"


def _draw_bars(ax: Axes, bars: list[tuple[int, float, float]], height: float, **look: Any) -> None:
    if bars:
        half = height / 2
        corners = [[(a, row - half), (b, row - half), (b, row + half), (a, row + half)] for row, a, b in bars]
        ax.add_collection(PolyCollection(corners, **look))
