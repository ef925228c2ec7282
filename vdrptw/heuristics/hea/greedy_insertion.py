"""Cheapest insertion of parked customers, which is also the two-stage start of Chung, Park and Min (2016).

Each customer j goes to the feasible position p that minimises cost(plan with j at p) - cost(plan).
"""

from collections.abc import Callable

import numpy as np

from vdrptw.heuristics.hea.chromosome import Layout, moved, parked, rearranged
from vdrptw.heuristics.hea.costing import Timeline


def insert_parked(
    layout: Layout,
    rows: np.ndarray,
    rng: np.random.Generator,
    stopped: Callable[[], bool],
) -> np.ndarray:
    """Put each parked customer, in random order, where it costs least. One that fits nowhere stays parked.

    Those whom no drone can serve go in before the others.
    """
    tables = layout.tables
    is_parked = (layout.slots(rows) == layout.parking) & (rows < layout.size)
    flyable = np.append(tables.allowed[tables.is_drone].any(axis=0), np.zeros(layout.parking + 1, bool))
    turn = rng.random(rows.shape) + flyable[rows]
    rows = rearranged(rows, np.where(is_parked, layout.width + turn, layout.columns))
    waiting = is_parked.sum(axis=1)
    for step in range(waiting.max(initial=0)):
        if stopped():
            break
        active = np.flatnonzero(waiting > step)
        timeline = Timeline(layout, rows[active])
        source = timeline.starts[:, -1:] + 1
        block = np.take_along_axis(timeline.rows, source, axis=1)
        costs = timeline.position_costs(block, only_cheapest=True)
        target = np.where(np.isfinite(costs.min(axis=1)), costs.argmin(axis=1), layout.width - 1)
        rows[active] = moved(timeline.rows, layout.columns == source, target)
    return rows


def without_broken_stops(layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Park stops until every route keeps the rules."""
    while not (timeline := Timeline(layout, rows)).valid.all():
        is_last = timeline.next >= layout.size
        overloaded = np.take_along_axis(np.pad(timeline.overloaded, ((0, 0), (0, 1))), timeline.slot, axis=1)
        violating = np.roll(timeline.overdue & ~is_last, 1, axis=1) | (is_last & (timeline.overdue | overloaded))
        rows = parked(rows, violating & (rows < layout.size))
    return rows
