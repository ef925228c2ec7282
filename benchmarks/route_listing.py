"""For `confirm_optima.py`: the truck routes whose reduced cost, under given prices of the customers, is low.

A recursion over ng-routes gives the least. Read backwards it also bounds the rest of a route, which prunes Held and
Karp's recursion over sets. Place 0 is the depot. Lengths are whole numbers, and the same in both directions.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

NEAR = 9  # customers in an ng-set
STEPS = 300  # of length, in the table of bounds
WORD = 60  # customers in each of a set's two words


class Streets(NamedTuple):
    road: np.ndarray  # [place, place]
    longest: int
    rate: float  # the cost of a unit of length
    near: np.ndarray  # [place, bit of its memory]: a customer
    after: np.ndarray  # [from, memory, to]: the memory there, or -1 if that place is remembered


def streets_of(road: np.ndarray, longest: int, rate: float) -> Streets:
    places, bits = len(road), 1 << np.arange(min(NEAR, len(road) - 2))
    near = 1 + np.argsort(np.where(np.eye(places), np.inf, road)[:, 1:], axis=1, kind="stable")[:, : len(bits)]
    after = np.empty((places, 2 ** len(bits), places), np.int16)
    for i in range(places):
        seen = np.zeros(after.shape[1:], bool)
        seen[:, near[i]], seen[:, i] = np.arange(len(seen))[:, None] & bits > 0, True
        after[i] = np.where(seen, -1, seen[:, near] @ bits)
    return Streets(road, longest, rate, near, after)


@njit
def walks(streets: Streets, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least reduced cost from the depot, by [step of length, last stop, memory], with no more of the first or last.

    Also a row for each label: the reduced cost of its route, its last stop, and the row before it.
    """
    road, longest, rate, _, after = streets
    least = np.full(after.shape[:2], np.inf)
    table, filled = np.empty((STEPS + 1, *least.shape)), 0
    queue, labels = [(0, 0.0, 0, 0, 0)], [(0.0, 0.0, 0.0)][:0]
    while queue:
        length, cost, i, memory, parent = heapq.heappop(queue)
        while filled < length * STEPS // longest:
            table[filled], filled = least, filled + 1
        if cost >= least[i, memory]:
            continue
        wider = memory
        while wider < least.shape[1]:
            least[i, wider], wider = min(least[i, wider], cost), (wider + 1) | memory
        labels.append((cost + rate * road[i, 0] if i else np.inf, float(i), float(parent)))
        for j in range(1, len(road)):
            then, onward = np.int64(after[i, memory, j]), cost + rate * road[i, j] - prices[j]
            if then >= 0 and length + road[i, j] + road[j, 0] <= longest and onward < least[j, then]:
                heapq.heappush(queue, (length + road[i, j], onward, j, then, len(labels) - 1))
    table[filled:] = least
    return table, np.array(labels)


def stops_of(labels: np.ndarray, row: int) -> list[int]:
    return [*stops_of(labels, int(labels[row, 2])), int(labels[row, 1])] if row else []


@njit
def _has(low: int, high: int, j: int) -> bool:
    return (low >> j if j < WORD else high >> (j - WORD)) & 1 == 1


@njit
def routes_under(streets: Streets, prices: np.ndarray, table: np.ndarray, limit: float, most: int) -> np.ndarray | None:
    """A row for each set that has a route under the limit: its two words and its least length. None if too many."""
    road, longest, rate, near, _ = streets
    paths, routes = {(0, 0, 0): (0, 0.0)}, {(0, 0): 0}
    while paths:
        longer = {(0, 0, 0): (0, 0.0)}
        longer.clear()
        for (low, high, i), (length, gained) in paths.items():
            if i and rate * (length + road[i, 0]) - gained <= limit:
                routes[low, high] = min(routes.get((low, high), longest), length + road[i, 0])
            for j in range(1, len(road)):
                there = length + road[i, j]
                if there + road[j, 0] > longest or _has(low, high, j):
                    continue
                unseen = 0
                for bit in range(near.shape[1]):
                    unseen += 0 if _has(low, high, near[j, bit]) else 1 << bit
                if rate * there - gained + table[(longest - there) * STEPS // longest, j, unseen] <= limit:
                    key = (low | 1 << j, high, j) if j < WORD else (low, high | 1 << (j - WORD), j)
                    if key not in longer or there < longer[key][0]:
                        longer[key] = there, gained + prices[j]
            if len(longer) > most:
                return None
        paths = longer
    rows = np.empty((len(routes), 3), np.int64)
    for row, (words, length) in enumerate(routes.items()):
        rows[row] = *words, length
    return rows[1:]


def members(routes: np.ndarray, places: int) -> np.ndarray:
    """[route, place]"""
    return np.array([routes[:, j // WORD] >> j % WORD & 1 for j in range(places)], bool).T
