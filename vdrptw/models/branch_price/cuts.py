"""Subset-row cuts (Jepsen et al. 2008): at most one route can serve two or more of any three customers."""

from dataclasses import dataclass

import numpy as np

MOST_CUTS = 62  # a label keeps one bit for each
_LEAST_VIOLATION = 0.1
_MOST_IN_ONE_ROUND = 2  # for each customer


@dataclass(frozen=True)
class Cut:
    members: tuple[int, ...]

    def coefficients(self, visits: np.ndarray) -> np.ndarray:
        return visits[:, self.members].sum(axis=1) // 2


def violated_cuts(visits: np.ndarray, weights: np.ndarray, known: frozenset[Cut], wanted: int) -> list[Cut]:
    served = (visits > 0).astype(float)
    together = served.T @ (weights[:, None] * served)
    found = []
    for first in range(served.shape[1] - 2):
        routes, later = served[:, first] > 0, slice(first + 1, None)
        all_three = served[routes, later].T @ (weights[routes, None] * served[routes, later])
        excess = np.triu(
            together[first, later, None] + together[first, later] + together[later, later] - 2 * all_three - 1, 1
        )
        for second, third in np.argwhere(excess > _LEAST_VIOLATION).tolist():
            found.append((-excess[second, third], (first, first + 1 + second, first + 1 + third)))
    cuts: list[Cut] = []
    uses = np.zeros(served.shape[1], int)
    for _, members in sorted(found):
        if (
            len(cuts) < min(wanted, MOST_CUTS - len(known))
            and uses[list(members)].max() < _MOST_IN_ONE_ROUND
            and Cut(members) not in known
        ):
            cuts.append(Cut(members))
            uses[list(members)] += 1
    return cuts


def cuts_for_pricing(cuts: list[Cut], duals: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For the cuts that have a price: each node's bits, and the prices."""
    priced = np.flatnonzero(duals < 0)
    bits = np.zeros(size + 1, np.int64)
    for place, index in enumerate(priced.tolist()):
        bits[list(cuts[index].members)] |= 1 << place
    return bits, -duals[priced]
