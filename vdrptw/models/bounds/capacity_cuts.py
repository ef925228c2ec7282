"""Capacity and subtour cuts that allow for drones, and for customers who are left out.

If vehicles carry shares a_j of a full load to the members that they serve, they enter at least the sum of those shares.
Mixed-integer rounding lifts that to the next whole number, less a weight for each member that is served otherwise.
"""

import math
from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.runtime.kernels import SMALLEST_INSTANCE, kernel

LEAST_VIOLATION = 0.01
_MOST_SEEDS = 250
_MOST_OVERLAP = 0.8  # of two sets that are returned together
_ROUNDING = 1e-9


@dataclass(frozen=True)
class CapacityCut:
    """Vehicles enter `members` at least `least` times, plus a member's weight for each one that a vehicle serves."""

    members: tuple[int, ...]
    weights: tuple[float, ...]
    least: float


class Growth:
    """Grows sets of customers that the flow seldom enters. `order` and `inflows` describe the last one."""

    def __init__(self, flow: np.ndarray) -> None:
        size = len(flow) - 1
        inner = flow[:size, :size] * ~np.eye(size, dtype=bool)
        self.served = inner.sum(axis=0) + flow[size, :size]
        links = inner + inner.T
        tails, heads = np.nonzero(links > 1e-9)
        self._graph = np.searchsorted(tails, np.arange(size + 1)), heads.copy(), links[tails, heads]
        self.order, self.inflows = np.empty(size, np.int64), np.empty(size)
        self._work = np.empty(size), np.empty(size, np.int64)
        self.seeds = np.random.default_rng(len(tails)).permutation(np.flatnonzero(self.served > LEAST_VIOLATION))

    def grow(self, seed: int, absent: np.ndarray, shares: np.ndarray) -> tuple[float, int, int]:
        return _grow(seed, *self._graph, self.served, absent, shares, self.order, self.inflows, *self._work)


def violated_capacity_cuts(tables: ArcTables, flow: np.ndarray, wanted: int) -> list[CapacityCut]:
    """`flow` is [node, node], on the arcs of all vehicles together, with every depot as the last node."""
    size, growth, (shares, optional) = tables.size, Growth(flow), load_shares(tables)
    absent = np.where(optional, 1 - growth.served, 0)
    counted = np.where(absent < 0.7, shares, 0)  # a member that vehicles hardly serve would only weaken the rounding
    found, covered, seeds = [], np.zeros(size, bool), 0
    for seed in growth.seeds.tolist():
        if covered[seed] or (seeds := seeds + 1) > _MOST_SEEDS:
            continue
        violation, length, anchor = growth.grow(seed, absent, counted)
        if length:
            covered[growth.order[: min(length, 1 + size // 50)]] = True
            found.append((violation, np.sort(growth.order[:length]), anchor))
    cuts: list[CapacityCut] = []
    taken, lengths = np.zeros((len(found), size), bool), np.zeros(len(found))
    for _, members, anchor in sorted(found, key=lambda each: (-round(each[0], 2), len(each[1]))):
        shared = taken[: len(cuts), members].sum(axis=1)
        if len(cuts) < wanted and not (shared > _MOST_OVERLAP * (lengths[: len(cuts)] + len(members) - shared)).any():
            taken[len(cuts), members], lengths[len(cuts)] = True, len(members)
            cuts.append(_cut(members, anchor, counted[members], optional[members]))
    return cuts


def load_shares(tables: ArcTables) -> tuple[np.ndarray, np.ndarray]:
    """For each customer: the least share of a vehicle's load that it takes, and whether it may be served otherwise."""
    capacity = (tables.capacity * (1 + tables.day.reloads))[~tables.is_drone & (tables.count > 0)].max(initial=1e-300)
    return np.minimum(tables.demand[: tables.size], capacity) / capacity, ~tables.needs_vehicle


def _cut(members: np.ndarray, anchor: int, shares: np.ndarray, optional: np.ndarray) -> CapacityCut:
    """A vehicle must enter if it serves the `anchor`. Without one, round the load."""
    if anchor >= 0:
        entries, weights = 1, 1.0 * (members == anchor)
    else:
        load = float(shares.sum()) - _ROUNDING
        entries = math.floor(load) + 1
        weights = np.minimum(shares / max(load - math.floor(load), 1e-300), 1)
    weights = weights * optional
    return CapacityCut(tuple(members.tolist()), tuple(weights.tolist()), entries - float(weights.sum()))


@kernel
def _grow(
    seed: int,
    starts: np.ndarray,
    neighbours: np.ndarray,
    links: np.ndarray,
    served: np.ndarray,
    absent: np.ndarray,
    shares: np.ndarray,
    order: np.ndarray,
    inflows: np.ndarray,
    pull: np.ndarray,
    reached: np.ndarray,
) -> tuple[float, int, int]:
    """Grow a set from the seed. Return the violation, length and anchor of the best start of `order`."""
    for node in range(len(served)):
        pull[node], reached[node], inflows[node] = 0.0, 0, 1e300
    order[0], reached[seed] = seed, 1
    length, end, anchor, inflow, load = 0, 1, seed, 0.0, -_ROUNDING  # the frontier is order[length:end]
    best, best_length, best_anchor = LEAST_VIOLATION, 0, -1
    while length < end:
        chosen, most = length, -1e300
        for place in range(length, end):
            node = order[place]
            gain = pull[node] - served[node] * (1 - shares[node]) + 1e-3 * pull[node]
            if gain > most:
                chosen, most = place, gain
        node = order[chosen]
        order[chosen], order[length] = order[length], node
        length, inflow, load = length + 1, inflow + served[node] - pull[node], load + shares[node]
        inflows[length - 1] = inflow
        for link in range(starts[node], starts[node + 1]):
            other = neighbours[link]
            pull[other] += links[link]
            if not reached[other]:
                order[end], reached[other] = other, 1
                end += 1
        if absent[node] < absent[anchor]:
            anchor = node
        to_beat = best + 0.03 * (best_length > 0)  # a larger set makes a denser row, so it must be clearly better
        if 1 - absent[anchor] - inflow > to_beat:
            best, best_length, best_anchor = 1 - absent[anchor] - inflow, length, anchor
            to_beat = best
        whole = np.floor(load)
        violation = whole + 1 - inflow
        if load > whole >= 0 and violation > to_beat:
            for place in range(length):
                weight = shares[order[place]] / (load - whole)
                violation -= absent[order[place]] * (weight if weight < 1 else 1.0)
            if violation > to_beat:
                best, best_length, best_anchor = violation, length, -1
    return best, best_length, best_anchor


def load_kernels() -> None:
    violated_capacity_cuts(build_arc_tables(SMALLEST_INSTANCE), 1 - np.eye(3), 1)
