"""Routes as arrays, on cases worked by hand."""

import numpy as np

from vdrptw.core.plan import RELOAD
from vdrptw.models.pricing.paths import Routes

DOCK, DEPOT = 8, 9


def routes(*tours):
    paths = np.full((len(tours), 12), DEPOT, np.int16)
    for path, (_, stops) in zip(paths, tours, strict=True):
        path[1 : len(stops) + 1] = stops
    return Routes(DEPOT, np.array([entry for entry, _ in tours]), paths, np.zeros(len(tours)))


def test_a_repeat_goes_and_takes_its_empty_trip_along():
    cycling = routes((0, [DOCK, 1, 2, DOCK, 1, DOCK, 3, DOCK, 2]))
    assert cycling.rounded(np.ones(1), counts=np.ones(1)) == [(0, (1, 2, RELOAD, 3))]


def test_rounding_takes_the_heaviest_routes_that_are_mostly_new():
    relaxed = routes((0, [1, 2, 7]), (0, [0, 1, 2]), (1, [DOCK, 2, DOCK, 3, 4]), (1, [5, 6]), (0, [7]))
    weights = np.array([0.7, 0.9, 0.6, 0.5, 0.1])
    assert relaxed.rounded(weights, counts=np.array([2, 1])) == [(0, (0, 1, 2)), (1, (3, 4)), (0, (7,))]
