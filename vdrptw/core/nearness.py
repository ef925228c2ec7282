"""Which customers are near each other."""

from collections.abc import Callable

import numpy as np

from vdrptw.core.instance import Instance, or_infinite
from vdrptw.core.legs import legs

ROWS_AT_ONCE = 64  # of a table; keeps temporaries in the processor's cache
_WAITING_WEIGHT = 0.2  # against lateness (Vidal et al. 2013)
_IN_ONE_CELL = 16
_FITS_IN_CACHE = 130  # customers
_CANDIDATES = 400  # nearest by travel, among which windows choose


def spatial_order(instance: Instance) -> np.ndarray:
    """The customers' indices, cell by cell of a k-d tree. A small instance keeps its own order."""
    points = np.array([(customer.x, customer.y) for customer in instance.customers], float)

    def ordered(cell: np.ndarray) -> np.ndarray:
        if len(cell) <= _IN_ONE_CELL or len(points) <= _FITS_IN_CACHE:
            return cell
        along_wider_side = cell[np.argsort(points[cell, np.ptp(points[cell], axis=0).argmax()], kind="stable")]
        return np.concatenate([ordered(half) for half in np.array_split(along_wider_side, 2)])

    return ordered(np.arange(len(points)))


def neighbour_lists(
    instance: Instance,
    order: np.ndarray,
    count: int,
    window_weights: tuple[float, ...],
    known_travel: Callable[[np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """[window weight, customer, rank], with the customers numbered as in `order`.

    Nearness is a van's direct travel time, since a drone's arcs all pass its depot and say nothing of who is near.
    A window weight adds the waiting and lateness that serving the two in a row would force. `known_travel` gives rows
    of those times, each plus any constant, where they need not be worked out again.
    """
    size, customers = len(order), [instance.customers[j] for j in order]
    count = min(count, size - 1)
    entry = min(instance.fleet, key=lambda entry: entry.is_drone)
    places = instance.customer_place(0) + order
    service = entry.service_factor * np.array([c.service for c in customers], float)
    opens = np.array([0 if c.express else c.earliest for c in customers], float)
    closes = np.array([or_infinite(c.latest) for c in customers], float)

    def mismatch(first: np.ndarray, second: np.ndarray, travel: np.ndarray) -> np.ndarray:
        gap = service[first] + travel
        waiting, lateness = opens[second] - gap - closes[first], opens[first] + gap - closes[second]
        return _WAITING_WEIGHT * np.maximum(waiting, 0) + np.maximum(lateness, 0)

    lists = np.empty((len(window_weights), size, count), np.uint32)
    kept = min(max(count, _CANDIDATES), size - 1)
    for first in range(0, size if count else 0, ROWS_AT_ONCE):
        rows = np.arange(first, min(first + ROWS_AT_ONCE, size))
        travel = known_travel(rows) if known_travel else legs(instance, entry, places[rows], places)[1]
        own = np.arange(len(rows)), rows
        offset, travel[own] = travel[own], np.inf
        travel[np.isinf(travel) & (rows[:, None] != np.arange(size))] = 1e18
        others = np.sort(np.argpartition(travel, kept - 1, axis=1)[:, :kept], axis=1)
        travel = np.take_along_axis(travel, others, axis=1) - offset[:, None]
        misfit = np.minimum(mismatch(rows[:, None], others, travel), mismatch(others, rows[:, None], travel))
        for index, weight in enumerate(window_weights):
            ranks = np.argsort(travel + weight * misfit, axis=1, kind="stable")[:, :count]
            lists[index, rows] = np.take_along_axis(others, ranks, axis=1)
    return lists
