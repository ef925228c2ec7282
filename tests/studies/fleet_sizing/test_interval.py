"""The interval holds the true saving: samples of days are drawn from 80, whose best fleets are known by enumeration.

The costs are tables, so nothing is solved. VDRPTW_SAMPLES=1000 runs it at length, and -s prints the shares.
"""

import itertools
import os

import numpy as np
import pytest
from scipy import stats

from vdrptw.studies.fleet_sizing.sensitivity import saving_interval

SAMPLES, DAYS = int(os.environ.get("VDRPTW_SAMPLES", 200)), 80
FLEETS = np.array([own for own in itertools.product(range(3), repeat=4) if own[0] + own[1]])  # at two depots
HAS_DRONES = FLEETS[:, 2:].any(axis=1)
LOADS = {
    "even": lambda rng: rng.uniform(0.5, 1.5, DAYS),
    "bell": lambda rng: rng.normal(1, 0.2, DAYS),
    "long tail": lambda rng: rng.lognormal(0, 0.4, DAYS),
    "weekly peak": lambda rng: rng.normal(0.9, 0.1, DAYS) + 0.7 * (np.arange(DAYS) % 5 == 0),
}


def one_clear_choice():
    """Each side has a plain best fleet, and most of the saving comes on a few days."""
    costs = np.tile(1000.0 * FLEETS @ [1, 2, 1, 2], (DAYS, 1)).T
    return costs + ~HAS_DRONES[:, None] * stats.expon.ppf((np.arange(DAYS) + 0.5) / DAYS, scale=100)


def table(shape):
    """[fleet, day]. Drones take a part of their depot's orders; vans pay for the far side, and for being overworked."""
    rng = np.random.default_rng(1)
    load, north = LOADS[shape](rng), rng.beta(4, 4, DAYS)
    shares, vans, drones = np.array([north, 1 - north]), FLEETS[:, :2], FLEETS[:, 2:]
    left, far, count = load * (1 - 0.4 * (1 - 0.6**drones) @ shares), (vans == 0) @ shares, vans.sum(axis=1)[:, None]
    running = 100 * left * (1 + far) + 150 * np.maximum(left / count - 0.6, 0) ** 2 + rng.normal(0, 3, left.shape)
    return (FLEETS @ [190, 190, 20, 20])[:, None] + running


def intervals(costs, students_factor):
    """Ours, and Student's on the left-out savings, which are not independent, since they share their choice."""
    sides, count = (costs[~HAS_DRONES], costs[HAS_DRONES]), costs.shape[1]
    alone, mixed = (own[(own.sum(axis=1)[:, None] - own).argmin(axis=0), np.arange(count)] for own in sides)
    savings = alone - mixed
    margin = students_factor * savings.std(ddof=1) / count**0.5
    return saving_interval(*sides, savings, count), (savings.mean() - margin, savings.mean() + margin)


@pytest.mark.parametrize("shape", [*LOADS, "one clear choice"])
def test_the_interval_covers_where_students_does_not(shape):
    costs, held, widths = table(shape) if shape in LOADS else one_clear_choice(), [], []
    true = costs[~HAS_DRONES].mean(axis=1).min() - costs[HAS_DRONES].mean(axis=1).min()
    for count in (5, 10, 20, 40):
        samples, factor = (
            np.random.default_rng(count).integers(DAYS, size=(SAMPLES, count)),
            stats.t.ppf(0.975, count - 1),
        )
        low, high = np.array([intervals(costs[:, days], factor) for days in samples]).T
        held.append(((low <= true) & (true <= high)).mean(axis=1))
        widths.append(np.median(high - low, axis=1))
    print(shape, np.transpose(held), np.transpose(widths).round())
    ours, students = np.transpose(held)
    assert ours.min() >= 0.92 > students.min()
    assert widths[-1][0] < widths[0][0] / 2  # it is not merely wide
