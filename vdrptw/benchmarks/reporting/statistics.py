"""Intervals and paired tests."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from vdrptw.report.text import fixed

FEWEST = 5  # values; an interval from fewer says nothing


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% Student interval, which needs two values or more."""

    mean: float
    margin: float
    count: int

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of zero, and otherwise 0."""
        return int(self.mean - self.margin > 0) - int(self.mean + self.margin < 0)

    def interval(self, digits: int = 2, floor: float = -math.inf) -> str:
        """`floor` is the least that the quantity can be."""
        if self.count < FEWEST:
            return "too few"
        return f"[{fixed(max(self.mean - self.margin, floor), digits)}, {fixed(self.mean + self.margin, digits)}]"


def margins(deviations: ArrayLike, counts: ArrayLike) -> np.ndarray:
    counts = np.asarray(counts, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        return stats.t.ppf(0.975, counts - 1) * np.asarray(deviations) / np.sqrt(counts)


def estimate(values: ArrayLike) -> Estimate:
    """Of the finite values."""
    known = pd.Series(np.ma.masked_invalid(np.asarray(values, float)))
    return Estimate(float(known.mean()), float(margins(known.std(), known.count())), int(known.count()))


def signed_rank_p(differences: np.ndarray) -> float:
    """Wilcoxon's two-sided test. Exact ties say nothing, and are left out."""
    unequal = differences[differences != 0]
    return float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: list[float]) -> list[float]:
    """Corrected for the number of tests."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted.tolist()
