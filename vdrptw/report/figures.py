"""Whole figures, drawn without pyplot, so that no window opens; and single plots on a caller's axes."""

import io
import textwrap
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdrptw.report.document import Picture
from vdrptw.report.fonts import set_lettering
from vdrptw.report.lead import status_words
from vdrptw.report.plan_table import left_out
from vdrptw.report.route_map import draw_route_map
from vdrptw.report.style import PALETTE
from vdrptw.report.text import is_weighted, objective
from vdrptw.report.timeline import draw_timeline
from vdrptw.runtime.outcome import Outcome


def plan_figure(outcomes: Sequence[Outcome], titles: Sequence[str] = ()) -> Figure:
    """A map and a timeline for each outcome."""
    figure = Figure(figsize=(15, 7.5 if len(outcomes) == 1 else 5.5 * len(outcomes)), layout="constrained")
    rows = figure.subplots(len(outcomes), 2, squeeze=False)
    for outcome, title, (left, right) in zip(outcomes, titles or [""] * len(outcomes), rows, strict=True):
        map_plot(left, outcome, title)
        timeline_plot(right, outcome)
    return figure


def map_plot(ax: Axes, outcome: Outcome, title: str = "") -> None:
    draw_route_map(ax, outcome.instance, outcome.evaluation)
    instance, missing = outcome.instance, len(left_out(outcome.instance, outcome.evaluation))
    cost = f"{'objective' if is_weighted(instance) else 'cost'} {objective(instance, outcome.objective)}"
    facts = f"{status_words(outcome)}, {cost}" + f", {missing} left out" * bool(missing)
    ax.set_title(textwrap.fill(f"{title or instance.name}: {facts}", 70))


def timeline_plot(ax: Axes, outcome: Outcome) -> None:
    if outcome.evaluation is None or not outcome.evaluation.routes:
        _say(ax, "No unit goes out." if outcome.evaluation else "There is no plan.")
    else:
        draw_timeline(ax, outcome.instance, outcome.evaluation)
        ax.set_title("Travel, waiting and service")


def convergence_plot(ax: Axes, outcome: Outcome) -> None:
    plans = [(point.seconds, point.objective) for point in outcome.trace if point.objective is not None]
    bounds = [(point.seconds, point.bound) for point in outcome.trace if point.bound is not None]
    if not plans and not bounds:
        _say(ax, "No progress was recorded.")
        return
    end = max(outcome.seconds, outcome.trace[-1].seconds)
    proved = "proved bound" + " of the changed model" * outcome.model_changed
    curves = ("best plan", plans, outcome.objective, "-"), (proved, bounds, outcome.bound, "--")
    for (label, points, final, style), colour in zip(curves, PALETTE, strict=False):
        if points:
            times, values = zip(*points, (end, points[-1][1] if final is None else final), strict=True)
            ax.step(times, values, style, where="post", color=colour, label=label, marker="o", markevery=[-1])
    ax.set(xlabel="seconds", ylabel="objective", title=f"{outcome.instance.name}: {outcome.method}")
    ax.legend(frameon=False)


def _say(ax: Axes, words: str) -> None:
    ax.text(0.5, 0.5, words, ha="center", transform=ax.transAxes)
    ax.set_axis_off()


def plot_on(ax: Axes | None, plot: Callable[[Axes, Outcome], None], outcome: Outcome, height: float) -> Axes:
    """New axes come from pyplot, so that a notebook or `pyplot.show()` shows them."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(8, height), layout="constrained")
    callers = set(ax.get_children()) - {ax.title, ax.xaxis, ax.yaxis}
    plot(ax, outcome)
    set_lettering(*(part for part in ax.get_children() if part not in callers))
    return ax


def figure_bytes(figure: Figure, ending: str, dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    set_lettering(figure)
    figure.savefig(buffer, format=ending.lower().lstrip("."), dpi=dpi)
    return buffer.getvalue()


def picture(name: str, title: str, note: str, figure: Figure) -> Picture:
    return Picture(name, title, note, figure_bytes(figure, "png", dpi=100))
