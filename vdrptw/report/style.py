"""Colours and marks. The palette is Okabe and Ito's, and no meaning rests on colour alone."""

import math
from collections.abc import Sequence
from typing import Any

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Instance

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


def timeline_end(routes: Sequence[CostedRoute]) -> float:
    """A little after the last unit is home."""
    return 1.04 * max([1e-9, *(route.end_time for route in routes)])


def time_ticks(instance: Instance, end: float) -> list[float]:
    """About ten round times from 0 to `end`."""
    power = 10 ** math.floor(math.log10(end / 10))
    steps = [power * m for m in (1, 2, 5, 10)] if instance.day_start is None else [5, 15, 30, 60 * math.ceil(end / 600)]
    step = next((step for step in steps if step >= end / 10), steps[-1])
    first = -(instance.day_start or 0) % step
    return [first + step * index for index in range(math.floor((end - first) / step) + 1)]
