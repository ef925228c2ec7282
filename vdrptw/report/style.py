"""Colours and marks. The palette is Okabe and Ito's, and no meaning rests on colour alone."""

import math
from typing import Any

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


def line_style(index: int) -> dict[str, Any]:
    return {"color": route_colour(index), "linestyle": ("-", "--", "-.", ":")[index % 4]}


def is_geographic(instance: Instance) -> bool:
    return any((entry.metric or instance.metric) == "haversine" for entry in instance.fleet)


def map_aspect(instance: Instance) -> float:
    """How much longer a unit of y is than a unit of x."""
    return 1 / max(math.cos(math.radians(instance.centre.y)), 0.05) if is_geographic(instance) else 1.0


def uses_centre(instance: Instance) -> bool:
    return any(instance.loading_place(entry) == 0 for entry in instance.fleet)
