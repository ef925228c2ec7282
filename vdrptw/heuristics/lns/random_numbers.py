"""Random numbers from a state's own generator, so that threads do not disturb each other.

It is linear congruential, x ← a x + c mod 2⁶⁴, with the constants of Knuth's MMIX. Only the high bits are used.
"""

import numpy as np

from vdrptw.heuristics.lns.data import State
from vdrptw.runtime.kernels import as_int, inlined


@inlined
def uniform(state: State) -> float:
    """On [0, 1)."""
    control = state.control[0]
    control.random = control.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return as_int(control.random >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: State, limit: int) -> int:
    """One of 0 to `limit` - 1."""
    return int(uniform(state) * limit)
