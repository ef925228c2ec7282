"""What a run's trace says of its speed. A trace lists [seconds, best objective, bound], the earliest first."""

import math
from collections.abc import Sequence
from typing import Any

Trace = Sequence[Sequence[Any]]
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.05  # for the step that is under way at the limit


def overran(seconds: float | None, limit: float | None) -> bool:
    return seconds is not None and limit is not None and seconds > (1 + _GRACE_SHARE) * limit + _GRACE_SECONDS


def state_at(trace: Trace, seconds: float) -> Sequence[Any] | None:
    """None if the trace begins later, and so does not say."""
    return next((point for point in reversed(trace) if point[0] <= seconds), None)


def time_to(trace: Trace, cost: float) -> float:
    """When the run first had a plan this cheap."""
    return next((seconds for seconds, found, _ in trace if found is not None and found <= cost), math.inf)


def primal_integral(trace: Trace, best: float, until: float) -> float:
    """Berthold's (2013): the integral over time of a gap that is 1 without a plan, and 0 at the `best` known."""
    area, gap, since = 0.0, 1.0, 0.0
    for seconds, cost, _ in trace:
        if cost is not None and seconds <= until:
            area, since = area + gap * (seconds - since), seconds
            gap = 0.0 if cost == best else min(abs(cost - best) / max(abs(cost), abs(best)), 1.0)
    return area + gap * (until - since)
