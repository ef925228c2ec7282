"""Whole figures, drawn without pyplot, so that no window opens; and single plots on a caller's axes."""

import base64
import io
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdrptw.report.fonts import set_lettering
from vdrptw.report.lead import status_words
from vdrptw.report.plan_table import left_out
from vdrptw.report.route_map import draw_route_map
from vdrptw.report.style import PALETTE
from vdrptw.report.text import is_weighted, objective
from vdrptw.report.timeline import draw_timeline
from vdrptw.runtime.outcome import Outcome


class Chart(NamedTuple):
    name: str  # of its files
    title: str
    note: str
    figure: Figure

    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(figure_bytes(self.figure, "png", dpi=100)).decode()


def panels(count: int, across: int, width: float = 5.5, height: float = 3.5) -> tuple[Figure, list[Axes]]:
    """Each is `width` by `height` inches, and there are at most `across` in a row."""
    across = max(min(across, count), 1)
    down = max(math.ceil(count / across), 1)
    figure = Figure(figsize=(width * across, height * down), layout="constrained")
    return figure, [figure.add_subplot(down, across, number + 1) for number in range(count)]


def add_legend(figure: Figure, marks: Iterable[Artist] = ()) -> None:
    """One entry for each label of `marks`, or else of the panels. Below them, its markers cannot be taken for data."""
    marks = marks or [mark for ax in figure.axes for mark in ax.get_legend_handles_labels()[0]]
    if named := {str(mark.get_label()): mark for mark in marks}:
        figure.legend(named.values(), named, loc="outside lower center", ncols=3, frameon=False)


def plan_figure(outcomes: Sequence[Outcome], titles: Sequence[str] = ("",)) -> Figure:
    """One outcome's map beside its timeline; or outcomes in pairs, side by side, each map over its timeline."""
    figure = Figure(figsize=(15, max(7.5, 5.5 * len(outcomes))), layout="constrained")
    rows = figure.subplots(len(outcomes), 2)  # a single row comes as its two axes
    for outcome, title, on_map, in_time in zip(outcomes, titles, rows[::2].flat, rows[1::2].flat, strict=True):
        map_plot(on_map, outcome, title)
        timeline_plot(in_time, outcome)
    return figure


def map_plot(ax: Axes, outcome: Outcome, title: str = "") -> None:
    draw_route_map(ax, outcome.instance, outcome.evaluation)
    instance, missing = outcome.instance, len(left_out(outcome.instance, outcome.evaluation))
    cost = f"{'objective' if is_weighted(instance) else 'cost'} {objective(instance, outcome.objective)}"
    facts = f"{status_words(outcome)}, {cost}" + f", {missing} left out" * bool(missing)
    ax.set_title(textwrap.fill(f"{title or instance.name}: {facts}", 70))
    _legend_below(ax)


def timeline_plot(ax: Axes, outcome: Outcome) -> None:
    if outcome.evaluation is None or not outcome.evaluation.routes:
        _say(ax, "No unit goes out." if outcome.evaluation else "There is no plan.")
    else:
        draw_timeline(ax, outcome.instance, outcome.evaluation)
        ax.set_title("Travel, waiting and service")
        _legend_below(ax)


def convergence_plot(ax: Axes, outcome: Outcome) -> None:
    if all(point.objective is None and point.bound is None for point in outcome.trace):
        return _say(ax, "No progress was recorded.")
    end = max(outcome.seconds, outcome.trace[-1].seconds)
    proved = "proved bound" + " of the changed model" * outcome.model_changed
    for name, label, style, colour in ("objective", "best plan", "-", PALETTE[0]), ("bound", proved, "--", PALETTE[1]):
        if points := [(at.seconds, getattr(at, name)) for at in outcome.trace if getattr(at, name) is not None]:
            final = None if outcome.model_changed else getattr(outcome, name)  # its objective may not be the cost
            times, values = zip(*points, (end, points[-1][1] if final is None else final), strict=True)
            ax.step(times, values, style, where="post", color=colour, label=label, marker="o", markevery=[-1])
    ax.set(xlabel="seconds", ylabel="objective", title=f"{outcome.instance.name}: {outcome.method}")
    ax.legend(frameon=False)


def _legend_below(ax: Axes) -> None:
    """One entry for each label that was drawn, at a fixed distance under the axis's label."""
    gap = 4.2 if ax.get_xlabel() else 2.5
    marks = {mark.get_label(): mark for mark in ax.get_legend_handles_labels()[0]}.values()
    ax.legend(handles=marks, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=gap, ncols=4, frameon=False,
              fontsize=8, columnspacing=1.2)  # fmt: skip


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
