"""Sensitivity of the chosen fleet, from the plans in the pool alone: nothing here is proved.

It computes a confidence interval for the saving on days like these, each drone's break-even fixed cost, and the day
that sets the fleet's size.
"""

import math
from bisect import bisect_left

import numpy as np

from vdrptw.report.savings.saving import Outlook
from vdrptw.studies.fleet_sizing.cut_pool import CutPool, Fleet
from vdrptw.studies.fleet_sizing.subproblem_queue import HeuristicErrors

_BISECTIONS = 24
_FEWEST_DAYS, _MOST_DAYS = 5, 10_000
# A few busy days make much of a saving, and a sample often has none of them. Limits at 2.5% then miss far too often.
_TAIL = 0.01


def outlook(pool: CutPool, errors: HeuristicErrors) -> Outlook | None:
    """For the best fleet that has a drone, whether it pays or not. The heuristic errors widen the interval."""
    fleets, count = pool.fleets, len(pool.days)
    fleets = fleets[np.argsort(fleets.sum(axis=1), kind="stable")]
    daily, has_drones = pool.daily(fleets), fleets @ pool.is_drone > 0
    alone, mixed = (daily[side & (daily < math.inf).all(axis=1)] for side in (~has_drones, has_drones))
    if count < 2 or not len(alone) or not len(mixed):
        return None
    savings, short = np.zeros(count), set()
    for number, day in enumerate(pool.days):
        others = np.delete(daily, number, axis=1).sum(axis=1)
        for sign, side in ((1, ~has_drones), (-1, has_drones)):
            chosen = np.where(side, others, math.inf).argmin()
            if (cost := daily[chosen, number]) == math.inf:
                hired = day.costs + np.maximum(day.units, fleets[chosen]) @ pool.prices
                cost = hired[(day.units @ pool.is_drone == 0) | (sign < 0)].min()
                short.add(number)
            savings[number] += sign * cost

    def interval(days: int) -> tuple[float, float]:
        low, high = saving_interval(alone, mixed, savings, days)
        return low - errors.vehicles, high + errors.drones

    counts = range(_FEWEST_DAYS, _MOST_DAYS)
    needed = _FEWEST_DAYS + bisect_left(counts, True, key=lambda days: math.prod(interval(days)) > 0)
    ends = interval(count) if count >= _FEWEST_DAYS else None
    return Outlook(float(savings.mean()), ends, needed if needed in counts else None, len(short))


def saving_interval(alone: np.ndarray, mixed: np.ndarray, left_out: np.ndarray, days: int) -> tuple[float, float]:
    """95%, for the least expected cost among `alone` less that among `mixed`, if there were so many `days`.

    Both are [fleet, day]. With v and d the cheapest rows, and v* and d* the truly best, the saving lies from
    E(v* - d) to E(v - d*). Neither is known, so each end is the furthest limit among all the fleets that could be
    the best: an intersection-union bound, which needs no correction for their number. The ends also take in the
    limits of the `left_out` savings, which show what a wrong choice costs.
    """

    def lowest(costs: np.ndarray, rivals: np.ndarray, unseen: np.ndarray) -> float:
        savings = costs - rivals[rivals.mean(axis=1).argmin()]
        chosen = _lower_limits(np.array([savings[savings.mean(axis=1).argmin()], unseen]), days)
        # One dreadful day widens a fleet's margin both ways, yet is no sign that it could beat its own best day.
        return float(min(chosen.min(), np.maximum(_lower_limits(savings, days), savings.min(axis=1)).min()))

    return lowest(alone, mixed, left_out), -lowest(mixed, alone, -left_out)


def _lower_limits(samples: np.ndarray, days: int) -> np.ndarray:
    """For each row's mean: m - s (t + g (2t² + 1) / 6√n) / √n.

    That is Student's limit with the first Cornish-Fisher term, where g is the skewness if the long tail is below.
    """
    from scipy.special import stdtrit

    means, deviations = samples.mean(axis=1), samples.std(axis=1, ddof=1)
    skews = np.maximum(((means[:, None] - samples) ** 3).mean(axis=1), 0) / np.maximum(deviations, 1e-30) ** 3
    t, root = -stdtrit(days - 1, _TAIL), math.sqrt(days)
    return np.asarray(means - deviations * (t + skews * (2 * t**2 + 1) / (6 * root)) / root)


def drone_prices(pool: CutPool, most: int) -> list[float]:
    """For the first drone, the second and so on: the highest fixed cost of every drone at which it is worth owning.

    That is zero if it saves nothing, and infinite if no smaller fleet has plans.
    """
    weight, fleets = pool.days[0].instance.operating_weight, pool.fleets
    fleets = fleets[(pool.daily(fleets) < math.inf).all(axis=1)]
    drones, fits = fleets @ pool.is_drone, [(day.fitting(fleets) + day.costs, day.units) for day in pool.days]

    def pays(number: int, price: float) -> bool:
        rise = weight * (price - pool.fixed_costs) * pool.is_drone
        daily = [(fit + (1 - pool.idle) * units @ rise).min(axis=1) for fit, units in fits]
        costs = np.mean(daily, axis=0) + fleets @ (pool.prices + pool.idle * rise)
        within, without = (costs.min(where=own, initial=math.inf) for own in (drones >= number, drones < number))
        return bool(within < without - 1e-9 * abs(within))

    prices = []
    for number in range(1, most + 1):
        low, high = 0.0, max(pool.fixed_costs.max(), 1.0)
        while high < 1e18 and pays(number, high):
            low, high = high, 4 * high
        for _ in range(_BISECTIONS if high < 1e18 else 0):
            low, high = ((low + high) / 2, high) if pays(number, (low + high) / 2) else (low, (low + high) / 2)
        prices.append(low if high < 1e18 else math.inf)
    return prices


def sizing_day(pool: CutPool, fleet: Fleet) -> tuple[int, str, float] | None:
    """The day that would lose most without the vehicle that is least missed, or the drone if there are none.

    With that unit's entry, and the loss, which is infinite if the day has no plan then.
    """
    own = np.array(fleet)
    kinds = (own > 0) & ~pool.is_drone
    entries = np.flatnonzero(kinds if kinds.any() else own > 0)
    if not len(entries):
        return None
    fewer = own - np.eye(len(own), dtype=int)[entries]
    losses = pool.daily(fewer) + pool.prices[entries, None] - pool.daily(own[None])
    least = np.minimum(losses, 1e300).sum(axis=1).argmin()
    orders = [len(day.instance.customers) for day in pool.days]
    day = int(np.lexsort((orders, losses[least]))[-1])
    return day, pool.ids[entries[least]], float(losses[least, day])
