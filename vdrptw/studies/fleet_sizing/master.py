"""The Benders cuts of a day, and the master problem: the fleets with the lowest bounds, by branch-and-bound on boxes.

Cut c of day d says that Q_d(n) ≥ a_c + b_c · n for all fleets n ≤ u_c. The master is

    min over n of  p · n + mean_d max {a_c + b_c · n : c is a cut of d, and n ≤ u_c}.

Over a box l ≤ n ≤ h, only the cuts with h ≤ u_c count, and each a_c + (b_c + p) · n is least at a corner. The mean over
days of the highest such value bounds the box, and is exact where l = h.
"""

import math

import numpy as np

_SPLIT_AT_ONCE, _MOST_ROUNDS = 64, 200


class BendersCuts:
    """One day's. Each says that with units n ≤ `most`, the day costs at least `constant` + `slopes` · n.

    No slope is above zero, since a unit that is owned need not go out.
    """

    def __init__(self, entries: int) -> None:
        self.constant, self.slopes, self.most = np.zeros(0), np.zeros((0, entries)), np.zeros((0, entries), int)

    def add(self, constant: float, unit_costs: np.ndarray, most: np.ndarray) -> None:
        """Every plan within `most` costs at least `constant`, plus `unit_costs` for the units that it uses."""
        is_known = unit_costs > -math.inf
        self.constant = np.append(self.constant, constant)
        self.slopes = np.vstack([self.slopes, np.where(is_known, np.minimum(unit_costs, 0), 0)])
        self.most = np.vstack([self.most, most * is_known])

    def keep(self, kept: np.ndarray) -> None:
        self.constant, self.slopes, self.most = self.constant[kept], self.slopes[kept], self.most[kept]

    def each(self, low: np.ndarray, high: np.ndarray, prices: np.ndarray | float = 0) -> np.ndarray:
        """[box, cut]: the least for any fleet from `low` to `high`, which also pays `prices` for its units."""
        slopes = self.slopes + prices
        values = self.constant + low @ np.maximum(slopes, 0).T + high @ np.minimum(slopes, 0).T
        for own, most in zip(high.T, self.most.T, strict=True):
            values[own[:, None] > most] = -math.inf
        return np.asarray(values)

    def at(self, fleets: np.ndarray) -> np.ndarray:
        return np.asarray(self.each(fleets, fleets).max(axis=1, initial=-math.inf))


def solve_master(days: list[BendersCuts], prices: np.ndarray, most: np.ndarray, count: int) -> tuple[float, np.ndarray]:
    """A bound on the cost of every fleet up to `most`, and about `count` fleets, those with the lowest bounds first.

    There may be too many fleets to list, so boxes of them are halved, the lowest first.
    """

    def bounds_of(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        each = np.array([day.each(low, high, prices).max(axis=1, initial=-math.inf) for day in days])
        return np.where((each == math.inf).any(axis=0), math.inf, np.minimum(each, 1e300).mean(axis=0))

    low, high = 0 * most[None], most[None]
    bounds = bounds_of(low, high)
    for _ in range(_MOST_ROUNDS):
        widths = high - low
        order = np.lexsort((-high.sum(axis=1), widths.sum(axis=1), bounds))  # a larger fleet's bound covers a smaller's
        low, high, bounds, widths = low[order], high[order], bounds[order], widths[order]
        wide = np.flatnonzero(widths.any(axis=1) & (bounds < math.inf))[:_SPLIT_AT_ONCE]
        if not len(wide) or wide[0] >= count:
            break
        sides = np.eye(len(most), dtype=int)[(widths[wide] * (prices + prices.mean() + 1e-9)).argmax(axis=1)]
        half = (widths[wide] + 1) // 2 * sides
        lows = np.vstack([low[wide], np.where(sides, high[wide] - half + 1, low[wide])])
        highs = np.vstack([high[wide] - half, high[wide]])
        low, high = np.vstack([np.delete(low, wide, 0), lows]), np.vstack([np.delete(high, wide, 0), highs])
        bounds = np.append(np.delete(bounds, wide), bounds_of(lows, highs))
    order = np.argsort(bounds, kind="stable")[:count]
    return float(bounds.min()), high[order[bounds[order] < math.inf]]
