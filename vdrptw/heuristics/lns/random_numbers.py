"""Random numbers from a state's own xorshift generator, so that threads do not disturb each other."""

import numpy as np

from vdrptw.heuristics.lns.data import State
from vdrptw.runtime.kernels import as_int, inlined


@inlined
def uniform(state: State) -> float:
    control = state.control[0]
    bits = control.random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    control.random = bits
    return as_int((bits * np.uint64(2685821657736338717)) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: State, limit: int) -> int:
    return int(uniform(state) * limit)
