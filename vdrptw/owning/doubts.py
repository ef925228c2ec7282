"""What the plans in hand say beyond the choice: of days like these, of other prices, and of the busiest day."""

import math
from dataclasses import dataclass

import numpy as np

from vdrptw.owning.evidence import Evidence, Fleet

_BISECTIONS = 24
_MOST_DAYS = 10_000


@dataclass(frozen=True)
class Outlook:
    """What owning drones saves a day, when each day in turn is left out of the choice of both fleets."""

    mean: float
    interval: tuple[float, float] | None  # 95%; None with too few days
    days_needed: int | None  # for the interval to leave out zero; None if no number in reach would do
    short_days: int  # on which a fleet chosen without them had no plan, and was charged for the units that it lacked


def outlook(evidence: Evidence) -> Outlook | None:
    """For the best fleet that has a drone, whether it pays or not."""
    from vdrptw.benchmarks.reporting.statistics import FEWEST, estimate, margins

    fleets, count = evidence.fleets, len(evidence.days)
    fleets = fleets[np.argsort(fleets.sum(axis=1), kind="stable")]
    daily, has_drones = evidence.daily(fleets), fleets @ evidence.is_drone > 0
    if count < 2 or any((daily[side] == math.inf).any(axis=1).all() for side in (has_drones, ~has_drones)):
        return None
    savings, short = np.zeros(count), set()
    for number, day in enumerate(evidence.days):
        others = np.delete(daily, number, axis=1).sum(axis=1)
        for sign, side in ((1, ~has_drones), (-1, has_drones)):
            chosen = np.where(side, others, math.inf).argmin()
            if (cost := daily[chosen, number]) == math.inf:
                cost = (day.costs + np.maximum(day.units, fleets[chosen]) @ evidence.prices)[
                    (day.units @ evidence.is_drone == 0) | (sign < 0)
                ].min()
                short.add(number)
            savings[number] += sign * cost
    found, counts = estimate(savings), np.arange(FEWEST, _MOST_DAYS)
    enough = counts[margins(savings.std(ddof=1), counts) < abs(found.mean)]
    interval = (found.mean - found.margin, found.mean + found.margin) if count >= FEWEST else None
    return Outlook(found.mean, interval, int(enough[0]) if len(enough) else None, len(short))


def drone_prices(evidence: Evidence, most: int) -> list[float]:
    """For the first drone, the second and so on: the highest fixed cost of every drone at which it is worth owning.

    That is zero if it saves nothing, and infinite if no smaller fleet has plans.
    """
    weight, fleets = evidence.days[0].instance.operating_weight, evidence.fleets
    fleets = fleets[(evidence.daily(fleets) < math.inf).all(axis=1)]
    now = np.array([entry.fixed_cost for entry in evidence.entries], float)
    drones, fits = fleets @ evidence.is_drone, [day.fitting(fleets) + day.costs for day in evidence.days]

    def pays(number: int, price: float) -> bool:
        rise = weight * (price - now) * evidence.is_drone
        daily = [
            (fit + (1 - evidence.idle) * day.units @ rise).min(axis=1)
            for fit, day in zip(fits, evidence.days, strict=True)
        ]
        costs = np.mean(daily, axis=0) + fleets @ (evidence.prices + evidence.idle * rise)
        within, without = (costs.min(where=own, initial=math.inf) for own in (drones >= number, drones < number))
        return bool(within < without - 1e-9 * abs(within))

    prices = []
    for number in range(1, most + 1):
        low, high = 0.0, max(now.max(), 1.0)
        while high < 1e18 and pays(number, high):
            low, high = high, 4 * high
        for _ in range(_BISECTIONS if high < 1e18 else 0):
            low, high = ((low + high) / 2, high) if pays(number, (low + high) / 2) else (low, (low + high) / 2)
        prices.append(low if high < 1e18 else math.inf)
    return prices


def sizing_day(evidence: Evidence, fleet: Fleet) -> tuple[int, str, float] | None:
    """The day that would lose most without the vehicle that is least missed, or the drone if there are none.

    With that unit's entry, and the loss, which is infinite if the day has no plan then.
    """
    own = np.array(fleet)
    kinds = (own > 0) & ~evidence.is_drone
    entries = np.flatnonzero(kinds if kinds.any() else own > 0)
    if not len(entries):
        return None
    fewer = own - np.eye(len(own), dtype=int)[entries]
    losses = evidence.daily(fewer) + evidence.prices[entries, None] - evidence.daily(own[None])
    least = np.minimum(losses, 1e300).sum(axis=1).argmin()
    orders = [len(day.instance.customers) for day in evidence.days]
    day = int(np.lexsort((orders, losses[least]))[-1])
    return day, evidence.ids[entries[least]], float(losses[least, day])
