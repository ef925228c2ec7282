"""Our addition to the paper: take related customers out, perhaps open or close a unit, and put them back."""

from collections.abc import Callable

import numpy as np

from vdrptw.heuristics.hea.chromosome import parked, pick
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.insertion import insert_parked
from vdrptw.heuristics.hea.settings import HeaSettings

_LONGEST_CLOSED = 25  # the whole population waits for the longest route to be put back


def rebuild(
    timeline: Timeline,
    nearest: np.ndarray,
    settings: HeaSettings,
    rng: np.random.Generator,
    stopped: Callable[[], bool],
) -> np.ndarray:
    layout, rows = timeline.layout, timeline.rows
    count, individuals = len(rows), np.arange(len(rows))
    chosen = _related(timeline, nearest, settings.rebuild_size, rng)
    opening = np.tile(layout.tables.fixed, (count, 1))

    closes, opens = rng.random((2, count)) < settings.fleet_move_rate
    closable = (timeline.sizes > 0) & (timeline.sizes <= _LONGEST_CLOSED)
    closed = (rng.random(closable.shape) * closable).argmax(axis=1)
    closes &= closable.any(axis=1)
    chosen = np.where(closes[:, None], (timeline.slot == closed[:, None]) & (rows < layout.size), chosen)
    opening[individuals[closes], layout.slot_entry[closed[closes]]] = np.inf
    opening[individuals[opens], rng.integers(layout.tables.entries, size=opens.sum())] = 0
    return insert_parked(layout, parked(rows, chosen), rng, stopped, opening, varied=True)


def _related(timeline: Timeline, nearest: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """Strings of stops around a random customer and its nearest neighbours, about `most` stops at the most."""
    layout, rows = timeline.layout, timeline.rows
    count = len(rows)
    seeds = rng.integers(layout.size, size=count)
    centres = np.column_stack([seeds, nearest[rng.integers(len(nearest), size=count), seeds]])
    column_of = np.argsort(rows, axis=1)
    length = rng.integers(1, max(most // 2, 1) + 1, size=(count, 1, 1))
    steps = np.arange(length.max())
    columns = pick(column_of, centres)[:, :, None] - rng.integers(length) + np.minimum(steps, length - 1)
    columns = np.clip(columns, 0, layout.width - 1).reshape(count, -1)
    # Each column is due at its first mention; the soonest due are taken.
    due = np.full(rows.shape, columns.size)
    np.minimum.at(due, (np.arange(count)[:, None], columns), np.arange(columns.shape[1]))
    due[rows >= layout.size] = columns.size
    wanted = np.minimum(rng.integers(min(most, 2), most + 1, size=(count, 1)), layout.size)
    return (due <= pick(np.sort(due, axis=1), wanted - 1)) & (due < columns.size)
