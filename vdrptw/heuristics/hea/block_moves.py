"""The local search of Chung, Park and Min (2016): Or-opt with first improvement.

Routes are cut into blocks of 2 customers, and then of 1. Each block B moves to the first position p, in any route,
with insertion cost(B, p) < cost(plan) - cost(plan without B).
"""

from collections.abc import Callable

import numpy as np

from vdrptw.heuristics.hea.chromosome import Layout, moved, parked, pick
from vdrptw.heuristics.hea.costing import Timeline


def move_blocks(layout: Layout, rows: np.ndarray, stopped: Callable[[], bool]) -> np.ndarray:
    for length in (2, 1):
        rows = _sweep(layout, rows.copy(), length, stopped)
    return rows


def _cut_into_blocks(timeline: Timeline, length: int) -> np.ndarray:
    """[individual, number]: the first customer of each block, and -1 once a row has no more."""
    rank = timeline.layout.columns - pick(timeline.starts, timeline.slot) - 1
    is_first = timeline.in_use & (rank >= 0) & (rank % length == 0)
    if length == 2:
        is_first &= timeline.next < timeline.layout.size
    columns = np.argsort(~is_first, axis=1, kind="stable")[:, : is_first.sum(axis=1).max()]
    return np.where(pick(is_first, columns), pick(timeline.rows, columns), -1)


def _sweep(layout: Layout, rows: np.ndarray, length: int, stopped: Callable[[], bool]) -> np.ndarray:
    timeline = Timeline(layout, rows)
    costs = timeline.costs.copy()
    for first in _cut_into_blocks(timeline, length).T:
        if stopped():
            break
        source = (rows == first[:, None]).argmax(axis=1)[:, None]
        block = pick(rows, source + np.arange(length))
        active = np.flatnonzero((first >= 0) & (block < layout.size).all(axis=1))
        if not len(active):
            continue
        offset = layout.columns - source[active]
        rest = Timeline(layout, parked(rows[active], (offset >= 0) & (offset < length)))
        ceiling = (costs[active] - rest.costs - 1e-9 * np.abs(costs[active]))[:, None]
        added = rest.position_costs(block[active], ceiling)
        lowers = (added < ceiling) & rest.valid[:, None]
        target, better = lowers.argmax(axis=1), lowers.any(axis=1)
        if better.any():
            rows[active[better]] = moved(rest.rows[better], layout.columns >= layout.width - length, target[better])
            costs[active[better]] = rest.costs[better] + added[better, target[better]]
    return rows
