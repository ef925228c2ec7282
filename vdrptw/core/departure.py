"""When a unit with a free departure should leave."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vdrptw.core.instance import TOLERANCE, FleetEntry, Instance, or_infinite

_TIE = 1e-12  # of the sums that make up a cost or a time
_CORNERS_AT_ONCE = 512


class Moment(NamedTuple):
    """The start of a trip, of a service or of the break, or the end of the route."""

    after: float  # the time that passes since the moment before
    not_before: float = -np.inf
    not_after: float = np.inf
    opens: float = 0.0
    closes: float = np.inf
    early_rate: float = 0.0
    late_rate: float = 0.0
    closed: Sequence[tuple[float, float]] = ()  # in order
    is_break: bool = False

    def time_cost(self, time: float) -> float:
        return self.early_rate * max(self.opens - time, 0) + self.late_rate * max(time - self.closes, 0)


def best_departure(instance: Instance, entry: FleetEntry, moments: Sequence[Moment]) -> float:
    """The cheapest valid time; among equals the shortest time out, and then the earliest.

    The cost is piecewise linear in it, so only the departures at which some moment meets one of its marks need a try.
    It jumps just after a service meets the start of a closed spell, and only upwards.
    """
    after, not_before, not_after, opens, closes, early_rate, late_rate = np.array([m[:7] for m in moments]).T
    pauses = [(index, moment) for index, moment in enumerate(moments) if moment.closed or moment.is_break]
    rest = next((index for index, moment in pauses if moment.is_break), -1)  # the moment that `break_by` limits
    first, limits = entry.available_from, ((-1, or_infinite(entry.max_duration)), (rest, or_infinite(entry.break_by)))
    since_leaving = after.cumsum()
    waited_until = np.maximum.accumulate(not_before - since_leaving)  # a unit that leaves sooner than this waits
    # The break can hold up even a unit that waits for nobody.
    unhindered = since_leaving.copy()
    unhindered[rest:] += max(entry.break_from - since_leaving[rest], 0) * (rest >= 0)

    def times_of(leave: np.ndarray) -> np.ndarray:
        """[departure, moment]"""
        times = np.maximum(leave[:, None], waited_until) + since_leaving
        for index, moment in pauses:
            start = np.maximum(times[:, index], leave + entry.break_from * moment.is_break)
            for shuts, reopens in moment.closed:
                start = np.where(start > shuts + TOLERANCE, np.maximum(start, reopens), start)
            onward = since_leaving[index:] - since_leaving[index]
            times[:, index:] = np.maximum(times[:, index:], start[:, None] + onward)
        return times

    def in_parts(function: Callable[[np.ndarray], np.ndarray], leave: np.ndarray) -> np.ndarray:
        return np.hstack([function(part) for part in np.array_split(leave, 1 + len(leave) // _CORNERS_AT_ONCE)])

    def from_first(*corners: np.ndarray) -> np.ndarray:
        every = np.concatenate([[first], *map(np.ravel, corners)])
        return np.append(first, np.unique(every[np.isfinite(every) & (every > first)]))

    def just_within_limits(leave: np.ndarray) -> np.ndarray:
        """Waiting holds a moment still, so a limit that counts from the departure has corners of its own."""
        times = times_of(leave)
        ready_to_rest = times[:, rest - 1] + after[rest] if rest >= 0 else np.inf + leave
        return np.array([ready_to_rest - entry.break_from, *(times[:, index] - limit for index, limit in limits)])

    def judge(leave: np.ndarray) -> np.ndarray:
        times = times_of(leave)
        out = times[:, -1] - leave
        early, late = np.maximum(opens - times, 0), np.maximum(times - closes, 0)
        wages = instance.operating_weight * entry.duration_cost * out
        cost = wages + instance.time_weight * (early @ early_rate + late @ late_rate)
        size = wages + instance.time_weight * (early @ np.abs(early_rate) + late @ late_rate)
        is_too_long = np.any([times[:, index] - leave > limit + TOLERANCE for index, limit in limits], axis=0)
        return np.array([(times > not_after + TOLERANCE).any(axis=1) | is_too_long, cost, size, out])

    spells = [np.subtract(moment.closed, unhindered[index]) for index, moment in pauses]
    corners = from_first(np.array([not_before, not_after, opens, closes]) - unhindered, *spells)
    past_jumps = from_first(*(corner + 2 * TOLERANCE for corner in spells))
    corners = from_first(corners, in_parts(just_within_limits, past_jumps))
    is_broken, cost, size, out = in_parts(judge, corners)
    is_best = is_broken == is_broken.min()
    cheapest = np.where(is_best, cost, np.inf).argmin()
    # A corner is only as exact as the times that it came from.
    blur = np.spacing(corners + since_leaving[-1]) * 4
    rates = instance.time_weight * (np.abs(early_rate).max() + late_rate.max())
    is_best &= cost <= cost[cheapest] + _TIE * size[cheapest] + np.minimum(rates * blur, 1e-9 * size)
    return float(corners[(is_best & (out <= out[is_best].min() * (1 + _TIE) + blur)).argmax()])
