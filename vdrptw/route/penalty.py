"""Early, late and express costs. An express customer's `early_rate` is negative."""

from typing import Any

import numpy as np

from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined, kernel


@inlined
def penalty(site: Site, time: float) -> float:
    return site.early_rate * max(site.earliest - time, 0.0) + site.late_rate * max(time - site.latest, 0.0)


@inlined
def least_penalty(site: Site, first: float, last: float) -> float:
    """For a service that starts between two times."""
    return penalty(site, min(max(site.earliest, first), last) if site.early_rate > 0.0 else first)


@kernel
def write_least_penalties(sites: Any, first: np.ndarray, last: np.ndarray) -> None:
    """Over `first`. Both are [site, interval]."""
    for node in range(len(first)):
        for index in range(first.shape[1]):
            first[node, index] = least_penalty(sites[node], first[node, index], last[node, index])
