"""Adjacent string removal, after Christiaens and Vanden Berghe (2020).

A ruin draws its size m from 3 to `rebuild_size`, and one string length l = 1 + ⌊U² · min(m, 8)⌋, with U uniform on
[0, 1). It removes ⌈m / l⌉ strings, through a seed customer and ever more distant neighbours.
"""

import numpy as np

from vdrptw.heuristics.hea.chromosome import pick
from vdrptw.heuristics.hea.plans import Plans

_LONGEST_STRING = 8


def strings(plans: Plans, seeds: np.ndarray, nearest: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """[plan, customer]: at most `most` stops, in strings through each seed and some of its neighbours.

    `nearest` is by [measure, customer, rank], and each customer is its own first neighbour.
    """
    network, count = plans.network, len(plans)
    most = min(most, 2 * network.size)
    plan, steps = np.arange(count)[:, None], np.arange(most)
    wanted = rng.integers(min(most, 3), most + 1, size=(count, 1))
    length = 1 + (rng.random((count, 1)) ** 2 * np.minimum(wanted, _LONGEST_STRING)).astype(int)
    string, along = np.divmod(np.minimum(steps, wanted - 1), length)
    reach, lead = rng.random((2, count, most))
    rank = np.minimum(((steps + reach * steps) * length).astype(int), nearest.shape[2] - 1)
    centres = pick(nearest[rng.integers(len(nearest), size=(count, 1)), seeds[:, None], rank], string)
    slot = np.minimum(pick(plans.slot, centres), network.slots - 1)
    rank = pick(plans.rank, centres) + along - (pick(lead, string) * length).astype(int)
    chosen = np.zeros((count, network.nodes), bool)
    chosen[plan, plans.stops[plan, slot, np.minimum(np.maximum(rank, 1), pick(plans.sizes, slot))]] = True
    return chosen[:, : network.size]
