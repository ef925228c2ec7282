"""Each service against its window: a row a stop, grouped by route."""

from matplotlib.axes import Axes

from vdrptw.core.evaluator import CostedRoute, Evaluation
from vdrptw.core.instance import Instance
from vdrptw.core.rules import rules_in_use
from vdrptw.core.schedule import vehicle_trips
from vdrptw.report.style import PUNCTUALITY, lead_in, route_colour, time_ticks, timeline_end

_MOST_NAMED = 40


def draw_timeline(ax: Axes, instance: Instance, evaluation: Evaluation) -> None:
    stops = [stop for route in evaluation.routes for stop in route.stops]
    has_day = bool(rules_in_use(instance))
    end = timeline_end(evaluation.routes, has_day)
    opens = [max(stop.customer.earliest, 0) for stop in stops]
    closes = [end if stop.customer.latest is None else min(stop.customer.latest, end) for stop in stops]
    ax.hlines(range(len(stops)), opens, closes, "#BBBBBB", linewidth=min(6, 300 / max(len(stops), 1)), label="window")
    for label, flies, style in (("flight from launch", True, "solid"), ("wait", False, "dotted")):
        if spans := [
            (row, lead_in(stop), stop.start)
            for row, stop in enumerate(stops)
            if (stop.launch is not None) == flies and lead_in(stop) < stop.start
        ]:
            ys, begins, ends = zip(*spans, strict=True)
            ax.hlines(ys, begins, ends, "#333333", style, linewidth=1.2, label=label)  # type: ignore[arg-type]
    for name, (label, colour, marker) in PUNCTUALITY.items():
        if points := [(stop.start, row) for row, stop in enumerate(stops) if stop.punctuality == name]:
            times, rows = zip(*points, strict=True)
            ax.scatter(
                times, rows, min(30, 2400 / len(stops)), colour, marker=marker, linewidths=0, label=label, zorder=3
            )

    first, middles = 0, []
    for index, route in enumerate(evaluation.routes):
        rows = tuple(range(first, first + len(route.stops)))
        ax.plot([stop.start for stop in route.stops], rows, color=route_colour(index), linewidth=0.7)
        ax.axhline(first - 0.5, color="#DDDDDD", linewidth=0.6)
        if has_day:
            _draw_day(ax, instance, route, first, route_colour(index))
        middles.append((rows[0] + rows[-1]) / 2)
        first += len(rows)
    named = len(middles) <= _MOST_NAMED
    labels = [f"{index + 1}: {route.unit}" for index, route in enumerate(evaluation.routes)]
    ax.set_yticks(middles if named else [], labels if named else [], fontsize=8)
    if len(stops) <= _MOST_NAMED:
        ax.secondary_yaxis("right").set_yticks(range(len(stops)), [stop.customer.id for stop in stops], fontsize=8)
    ax.set(ylim=(max(len(stops), 1) - 0.5, -0.5), xlim=(-0.01 * end, end), xlabel="start of service")
    ticks = time_ticks(instance, end)
    ax.set_xticks(ticks, [instance.show_time(time) for time in ticks])
    key = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    ax.legend(key.values(), key, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False, fontsize=8)


def _draw_day(ax: Axes, instance: Instance, route: CostedRoute, row: int, colour: str) -> None:
    """The time out, and each stay at the loading place across the rows of the trip that follows it."""
    rows = row - 0.5, row + len(route.stops) - 0.5
    ax.fill_betweenx(rows, route.leave, route.end_time, color=colour, alpha=0.12, zorder=0, label="out, from leaving")
    for trip in vehicle_trips(instance, route):
        if trip.is_reload or trip.is_held:
            label, fill, hatch = ("reload", "#777777", None) if trip.is_reload else ("wait for parcels", "none", "///")
            ax.fill_betweenx((row - 0.5, row + len(trip.stops) - 0.5), trip.arrival, trip.start, facecolor=fill,
                             edgecolor="#333333", hatch=hatch, alpha=0.6, linewidth=1, label=label)  # fmt: skip
        row += len(trip.stops)
