"""The cost of starting a service at time t, and bounds on it. It is the paper's equations (4) and (5):

    penalty(t) = early_rate * max(earliest - t, 0) + late_rate * max(t - latest, 0)

It is convex for a regular customer. An express customer's `early_rate` is negative, so its penalty never falls with t.
"""

import numpy as np

from vdrptw.route.site import Site
from vdrptw.runtime.kernels import inlined, kernel
from vdrptw.runtime.record_types import Records


@inlined
def penalty(site: Site, time: float) -> float:
    """For a service that starts at this time."""
    return site.early_rate * max(site.earliest - time, 0.0) + site.late_rate * max(time - site.latest, 0.0)


@inlined
def least_penalty(site: Site, first: float, last: float) -> float:
    """The minimum over the starts from `first` to `last`."""
    return penalty(site, min(max(site.earliest, first), last) if site.early_rate > 0.0 else first)


@inlined
def least_penalty_from(site: Site, time: float) -> float:
    """The minimum over the starts from `time` on."""
    return min(site.early_rate, 0.0) * max(site.earliest - time, 0.0) + site.late_rate * max(time - site.latest, 0.0)


@inlined
def convex_slope(site: Site, time: float) -> float:
    """The slope of the penalty, leaving an express reward out."""
    late = site.late_rate if time > site.latest else 0.0
    return late - (relief_rate(site) if time < site.earliest else 0.0)


@inlined
def relief_rate(site: Site) -> float:
    """The most that a unit of delay can save."""
    return max(site.early_rate, 0.0)


@inlined
def due_by(site: Site, start: float) -> float:
    """Until when a service can be put off from `start` with no more lateness to pay."""
    return max(site.latest, start) if site.late_rate > 0.0 else np.inf


@kernel
def write_least_penalties(sites: Records[Site], first: np.ndarray, last: np.ndarray) -> None:
    """Overwrite `first` with `least_penalty` of each interval. Both arrays are [site, interval]."""
    for node in range(len(first)):
        for index in range(first.shape[1]):
            first[node, index] = least_penalty(sites[node], first[node, index], last[node, index])
