"""Puts costs on a scale at which an LP solver's absolute tolerances are negligible."""

import math

_TARGET = 4096.0


def cost_scale(typical_objective: float, largest_coefficient: float) -> float:
    """A power of two, so that scaling loses no digit."""
    reference = max(abs(typical_objective), 1e-5 * largest_coefficient)
    return 2.0 ** round(math.log2(_TARGET / reference)) if reference > 1e-200 else 1.0
