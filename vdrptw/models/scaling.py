"""Puts costs and times on a scale at which an LP solver's absolute tolerances are negligible.

Costs are multiplied by the power of two nearest to 4096 / (a plan's cost), which loses no digit. Times are shifted.
"""

import math
from dataclasses import replace

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.relaxation import is_exact

_TARGET = 4096.0  # the scaled objective: tolerances of 1e-7 are then far below the gap of a proof
_REMOTE = 32  # times the longest route: an idle stretch that is shorter costs under two digits, and stays


def power_of_two(value: float) -> float:
    """The nearest to a positive value, on a logarithmic scale."""
    return 2.0 ** round(math.log2(value))


def cost_scale(typical_objective: float, largest_coefficient: float) -> float:
    """The factor for all costs. Where the objective is near 0, the largest coefficient sets it."""
    reference = max(abs(typical_objective), 1e-5 * largest_coefficient)
    return power_of_two(_TARGET / reference) if reference > 1e-200 else 1.0


def without_idle_start(tables: ArcTables) -> ArcTables:
    """Cut out the time before remote windows open, such as the 50 years before a Unix timestamp. No cost changes.

    A route is either shorter than `busy` so far, or has waited for a window. Nothing happens in between.
    """
    busy = tables.horizon - float(tables.ready.max(initial=0))
    marks = np.concatenate([tables.ready[tables.ready > 0], tables.latest[tables.late_rate > 0]])
    idle = math.floor(marks.min(initial=tables.horizon) - busy)
    if idle < _REMOTE * busy or tables.early_rate.any() or not is_exact(tables):
        return tables

    def moved(times: np.ndarray) -> np.ndarray:
        return np.maximum(times - idle, np.minimum(times, busy))

    times = {name: moved(getattr(tables, name)) for name in ("deadline", "ready", "earliest", "latest")}
    return replace(tables, horizon=tables.horizon - idle, idle=idle, idle_at=busy, **times)  # type: ignore[arg-type]
