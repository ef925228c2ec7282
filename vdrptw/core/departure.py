"""When a unit with a free departure should leave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vdrptw.core.instance import TOLERANCE, FleetEntry, Instance

_TIE = 1e-12  # of the sums that make up a cost or a time
_CORNERS_AT_ONCE = 512


class Moment(NamedTuple):
    """The start of a trip, the start of a service, or the end of the route."""

    after: float  # the time that passes since the moment before
    not_before: float = -np.inf
    not_after: float = np.inf
    opens: float = 0.0
    closes: float = np.inf
    early_rate: float = 0.0
    late_rate: float = 0.0


def best_departure(instance: Instance, entry: FleetEntry, moments: Sequence[Moment]) -> float:
    """The cheapest valid time; among equals the shortest time out, and then the earliest.

    The cost is piecewise linear in it, so only the departures at which some moment meets one of its marks need a try.
    """
    after, not_before, not_after, opens, closes, early_rate, late_rate = np.array(moments).T
    first, longest = entry.available_from, np.inf if entry.max_duration is None else entry.max_duration
    since_leaving = after.cumsum()
    waited_until = np.maximum.accumulate(not_before - since_leaving)  # a unit that leaves sooner than this waits
    corners = np.array([not_before, not_after, opens, closes]) - since_leaving
    corners = np.append(corners, max(waited_until[-1], first) + since_leaving[-1] - longest)
    corners = np.append(first, np.unique(corners[np.isfinite(corners) & (corners > first)]))

    def judge(leave: np.ndarray) -> np.ndarray:
        times = np.maximum(leave[:, None], waited_until) + since_leaving
        out = times[:, -1] - leave
        early, late = np.maximum(opens - times, 0), np.maximum(times - closes, 0)
        wages = instance.operating_weight * entry.duration_cost * out
        cost = wages + instance.time_weight * (early @ early_rate + late @ late_rate)
        size = wages + instance.time_weight * (early @ np.abs(early_rate) + late @ late_rate)
        return np.array([(times > not_after + TOLERANCE).any(axis=1) | (out > longest + TOLERANCE), cost, size, out])

    parts = np.array_split(corners, 1 + len(corners) // _CORNERS_AT_ONCE)
    is_broken, cost, size, out = np.hstack([judge(part) for part in parts])
    is_best = is_broken == is_broken.min()
    cheapest = np.where(is_best, cost, np.inf).argmin()
    # A corner is only as exact as the times that it came from.
    blur = np.spacing(corners + since_leaving[-1]) * 4
    rates = instance.time_weight * (np.abs(early_rate).max() + late_rate.max())
    is_best &= cost <= cost[cheapest] + _TIE * size[cheapest] + np.minimum(rates * blur, 1e-9 * size)
    return float(corners[(is_best & (out <= out[is_best].min() * (1 + _TIE) + blur)).argmax()])
