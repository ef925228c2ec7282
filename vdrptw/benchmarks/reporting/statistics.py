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

    def interval(self, digits: int = 2, floor: float = -math.inf) -> str:
        """`floor` is the least that the quantity can be."""
        if self.count < FEWEST:
            return "too few"
        return f"[{fixed(max(self.mean - self.margin, floor), digits)}, {fixed(self.mean + self.margin, digits)}]"


def margins(values: pd.Series) -> pd.Series:
    """Of the mean, or of each group's."""
    return stats.t.ppf(0.975, values.count() - 1) * values.sem()


def estimate(values: ArrayLike) -> Estimate:
    """Of the finite values."""
    known = pd.Series(np.ma.masked_invalid(np.asarray(values, float)))
    return Estimate(float(known.mean()), float(margins(known)), int(known.count()))


def signed_rank_p(differences: np.ndarray) -> float:
    """Wilcoxon's two-sided test. Exact ties say nothing, and are left out."""
    unequal = differences[differences != 0]
    return float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: list[float]) -> list[float]:
    """Corrected for the number of tests."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted.tolist()
