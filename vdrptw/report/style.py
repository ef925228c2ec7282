"""Colours and marks. The palette is Okabe and Ito's, and no meaning rests on colour alone."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")
# Each class of service: its label, colour and Matplotlib marker.
PUNCTUALITY = {
    "on_time": ("on time", "#009E73", "o"),
    "fast": ("fast (express)", "#0072B2", "D"),
    "early": ("early", "#E69F00", "<"),
    "late": ("late", "#D55E00", "X"),
}


def route_colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def route_letter(index: int) -> str:
    """A to Z, then AA. Colours repeat, and numbers are the stops'."""
    return (route_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def line_style(index: int) -> dict[str, Any]:
    return {"color": route_colour(index), "linestyle": ("-", "--", "-.", ":")[index % 4]}


def map_aspect(instance: Instance) -> float:
    """How much longer a unit of y is than a unit of x."""
    return 1 / max(math.cos(math.radians(instance.centre.y)), 0.05) if instance.is_geographic else 1.0


def legend_below(ax: "Axes") -> None:
    """One entry for each label that was drawn, at a fixed distance under the axis's label."""
    gap = 4.2 if ax.get_xlabel() else 2.5
    marks = {mark.get_label(): mark for mark in ax.get_legend_handles_labels()[0]}.values()
    ax.legend(handles=marks, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=gap, ncols=4, frameon=False,
              fontsize=8, columnspacing=1.2)  # fmt: skip


def timeline_end(routes: Sequence[CostedRoute]) -> float:
    """A little after the last unit is home."""
    return 1.04 * max([1e-9, *(route.end_time for route in routes)])


def time_ticks(instance: Instance, end: float) -> list[float]:
    """About ten round times from 0 to `end`."""
    if instance.day_start is None:
        power = 10 ** math.floor(math.log10(end / 10))
        step, first = next(power * m for m in (1, 2, 5, 10) if power * m >= end / 10), 0.0
    else:
        step = next((minutes for minutes in (5, 15, 30, 60) if minutes >= end / 10), 60 * math.ceil(end / 600))
        first = -instance.day_start % step
    return [first + step * index for index in range(math.floor((end - first) / step) + 1)]
