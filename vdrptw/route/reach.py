"""The soonest that each place can be reached. A detour can be quicker than the direct road."""

from collections.abc import Callable

import numpy as np


def soonest(
    direct: np.ndarray,
    steps: Callable[[int], np.ndarray],
    ready: np.ndarray | float = 0.0,
    via: np.ndarray | None = None,
) -> np.ndarray:
    """Dijkstra's method with waiting, from the `direct` arrivals. `steps(i)` are the durations from place i.

    Only the places in `via` are passed through. With times negated and steps reversed, it gives the latest times.
    """
    times, pending = np.maximum(direct, ready), np.ones(len(direct), bool) if via is None else via.copy()
    while (pending & (times < np.inf)).any():
        place = int(np.where(pending, times, np.inf).argmin())
        pending[place] = False
        np.minimum(times, np.maximum(times[place] + steps(place), ready), out=times)
    return times
