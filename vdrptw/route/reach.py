"""Earliest arrival times over all paths, since without the triangle inequality a detour can beat the direct road.

    t_j = max(ready_j, min(direct_j, min over i of t_i + duration_ij))

Waiting never lets a later arrival leave sooner, so Dijkstra's algorithm solves this exactly.
"""

from collections.abc import Callable

import numpy as np

from vdrptw.core.arcs import ArcTables


def soonest(
    direct: np.ndarray,
    steps: Callable[[int], np.ndarray],
    ready: np.ndarray | float = 0.0,
    via: np.ndarray | None = None,
) -> np.ndarray:
    """[place]: the earliest times t. `steps(i)` are the durations from place i.

    Only the places in `via` are passed through. With times negated and steps reversed, it gives the latest times.
    """
    times, pending = np.maximum(direct, ready), np.ones(len(direct), bool) if via is None else via.copy()
    while (pending & (times < np.inf)).any():
        place = int(np.where(pending, times, np.inf).argmin())
        pending[place] = False
        np.minimum(times, np.maximum(times[place] + steps(place), ready), out=times)
    return times


def first_service(tables: ArcTables, entry: int) -> np.ndarray:
    """[customer]: the earliest start of service that its window, or its release and the way from the dock, allow."""
    size, release, from_dock = tables.size, tables.day.release[: tables.size], tables.day.out_time[entry]
    if release.any():
        from_dock = soonest(from_dock, tables.duration[tables.table[entry], :size, :size].__getitem__)
    return np.asarray(np.maximum(tables.ready[:size], np.where(release > 0, release + from_dock, 0)))
