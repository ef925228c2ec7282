"""The route map."""

from itertools import pairwise
from math import dist
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from vdrptw.core.evaluator import Evaluation
from vdrptw.core.instance import Customer, Depot, Instance
from vdrptw.report.plan_table import Points, left_out, route_lines
from vdrptw.report.style import legend_below, map_aspect, route_colour

_MOST_LABELLED = 40
_LINES: dict[str, dict[str, Any]] = {
    "tour": {"linewidths": 1.7},
    "empty": {"linewidths": 1.1, "linestyles": "dotted"},
    "reload": {"linewidths": 1.3, "linestyles": "dashdot"},
    "sortie": {"linewidths": 0.8, "linestyles": "dashed", "alpha": 0.7},
}


def draw_route_map(ax: Axes, instance: Instance, evaluation: Evaluation | None, legend: bool = True) -> None:
    """Each route's number stands at its middle stop, and matches the timeline's."""
    routes = evaluation.routes if evaluation else ()
    colours: dict[str, str] = {}
    for index, route in enumerate(routes):
        colour = route_colour(index)
        points = [(stop.customer.x, stop.customer.y) for stop in route.stops]
        colours |= {stop.customer.id: colour for stop in route.stops}
        lines = route_lines(instance, route)
        for kind, style in _LINES.items():  # a sortie's way back would fill the gaps of its dashes
            if pieces := [line[:2] if kind == "sortie" else line for own, line in lines if own == kind]:
                ax.add_collection(LineCollection(pieces, colors=colour, **style))
        if not route.entry.is_drone:
            _draw_directions(ax, [line for kind, line in lines if kind == "tour"], colour)
        if not route.entry.returns:
            ax.scatter(*points[-1], 130, "none", edgecolors=colour, linewidths=1.3, zorder=3, label="end of open route")
        if 1 < len(routes) <= _MOST_LABELLED:
            badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour}
            ax.annotate(str(index + 1), points[len(points) // 2], (-13, 5), textcoords="offset points",
                        fontsize=8, bbox=badge, zorder=6)  # fmt: skip

    size = min(26, 4000 / max(len(instance.customers), 1))
    skipped = {customer.id: customer for customer, _ in left_out(instance, evaluation)}
    if skipped:
        ax.scatter([c.x for c in skipped.values()], [c.y for c in skipped.values()], 1.5 * size, "#555555", marker="x",
                   linewidths=min(1.5, size / 6), zorder=3, label="left out")  # fmt: skip
    if late := [stop.customer for route in routes for stop in route.stops if stop.punctuality == "late"]:
        ax.scatter([c.x for c in late], [c.y for c in late], 4 * size, "none", marker="D", edgecolors="black",
                   linewidths=min(1, size / 6), zorder=3, label="late")  # fmt: skip
    for express, marker in ((False, "o"), (True, "^")):
        group = [c for c in instance.customers if c.express == express and c.id not in skipped]
        fills = [colours.get(customer.id, "#777777") for customer in group]
        ax.scatter([c.x for c in group], [c.y for c in group], size * (1 + express), fills or None, marker=marker,
                   edgecolors="white", linewidths=0.5, zorder=3)  # fmt: skip
    labelled: list[Depot | Customer] = [
        *instance.depots,
        *(instance.customers if len(instance.customers) <= _MOST_LABELLED else ()),
    ]
    at_spot: dict[tuple[float, float], list[str]] = {}
    for place in labelled:
        at_spot.setdefault((place.x, place.y), []).append(place.id)
    for spot, (name, *others) in at_spot.items():
        ax.annotate(name + f" +{len(others)}" * bool(others), spot, (6, 6), textcoords="offset points", fontsize=8,
                    zorder=6)  # fmt: skip
    ax.scatter([d.x for d in instance.depots], [d.y for d in instance.depots], 70, "black", marker="s", zorder=4)
    if instance.uses_centre:
        ax.scatter(instance.centre.x, instance.centre.y, 200, "white", marker="*", edgecolors="black", zorder=5)
    ax.set_aspect(map_aspect(instance), adjustable="datalim")
    if instance.is_geographic:
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(axis="x", nbins=5)  # longitudes are long, and more would run together
    if legend:
        key = [*map_key(), *{mark.get_label(): mark for mark in ax.get_legend_handles_labels()[0]}.values()]
        if any(route.reload_before for route in routes):
            key.append(Line2D([], [], color="#333333", linestyle="-.", label="back to reload"))
        legend_below(ax, key)


def _draw_directions(ax: Axes, tours: list[Points], colour: str) -> None:
    """An arrowhead halfway along the longest leg of each tour."""
    for tour in tours:
        (x, y), (to_x, to_y) = max(pairwise(tour), key=lambda ends: dist(*ends))
        head = {"arrowstyle": "->", "color": colour, "linewidth": 1.5, "mutation_scale": 16, "shrinkA": 0, "shrinkB": 0}
        ax.annotate(
            "",
            (x + 0.55 * (to_x - x), y + 0.55 * (to_y - y)),
            (x + 0.54 * (to_x - x), y + 0.54 * (to_y - y)),
            arrowprops=head,
        )


def map_key() -> list[Line2D]:
    lines: Any = (("vehicle tour", "-"), ("empty leg", ":"), ("drone sortie", "--"))
    marks = (("customer", "o", "grey"), ("express", "^", "grey"), ("depot", "s", "black"), ("centre", "*", "white"))
    return [Line2D([], [], color="#333333", linestyle=style, label=label) for label, style in lines] + [
        Line2D([], [], linestyle="", marker=marker, markersize=8, color="black", markerfacecolor=fill, label=label)
        for label, marker, fill in marks
    ]
