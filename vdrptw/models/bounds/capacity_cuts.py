"""Rounded capacity cuts and subtour cuts that allow for drones, and for customers who are left out.

Let q_j be a customer's share of a vehicle's load, and o_j = 1 if no vehicle serves it. For a set S, with K = ceil(q(S))
and phi = q(S) - K + 1, mixed-integer rounding of "entries into S + sum q_j o_j >= q(S)" gives

    entries into S >= K - sum over S of min(q_j / phi, 1) * o_j

A subtour cut is "entries into S >= 1 - o_j", for one member j, its anchor. With all o_j = 0 these are the cuts of
Laporte, Nobert and Desrochers (1985). Separation is heuristic: sets are grown greedily along the flow.
"""

import math
from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.runtime.kernels import kernel

_ROUNDING = 1e-9  # of a load, so that a sum that is whole but for rounding is not rounded up
_Arrays = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class CapacityCut:
    """Vehicles enter `members` at least `least` times, plus a member's weight for each one that a vehicle serves."""

    members: tuple[int, ...]  # customers, in order
    weights: tuple[float, ...]  # [member]: 0 for one that only vehicles can serve
    least: float  # the right-hand side, K less the sum of the weights


class SetGrower:
    """Grows sets of customers that a flow seldom enters. `flow` is [node, node], with every depot as the last node."""

    def __init__(self, flow: np.ndarray) -> None:
        size = len(flow) - 1
        inner = flow[:size, :size] * ~np.eye(size, dtype=bool)
        self.served = inner.sum(axis=0) + flow[size, :size]  # [customer]: the flow into it
        links = inner + inner.T
        tails, heads = np.nonzero(links > 1e-9)
        self._graph = np.searchsorted(tails, np.arange(size + 1)), heads.copy(), links[tails, heads], self.served
        # Of the last set grown: its customers in the order added, and the flow into each prefix of that order.
        self.order, self.inflows = np.empty(size, np.int64), np.empty(size)
        self._work = self.order, self.inflows, np.empty(size)
        self.seeds = np.random.default_rng(len(tails)).permutation(np.flatnonzero(self.served > FLOW.min_violation))

    def grow(self, seed: int, absent: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, int]:
        """The members of the most violated set on the way, if any; and its anchor, or -1 for a capacity cut."""
        length, anchor = _grow(seed, self._graph, absent, shares, FLOW.min_violation, self._work)
        return np.sort(self.order[:length]), anchor


def violated_capacity_cuts(tables: ArcTables, flow: np.ndarray) -> list[CapacityCut]:
    """`flow` is that of all vehicles together. A customer in a set already found is not used as a seed."""
    capacity = tables.day_capacity[~tables.is_drone & (tables.count > 0)].max(initial=1e-300)
    shares = np.minimum(tables.demand[: tables.size], capacity) / capacity
    grower, optional = SetGrower(flow), ~tables.needs_vehicle
    absent, covered, cuts = np.where(optional, 1 - grower.served, 0), np.zeros(tables.size, bool), []
    for seed in grower.seeds.tolist():
        if not covered[seed]:
            members, anchor = grower.grow(seed, absent, shares)
            covered[members] = True
            cuts += [_cut(members, anchor, shares[members], optional[members])] if len(members) else []
    return cuts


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
    seed: int, graph: _Arrays, absent: np.ndarray, shares: np.ndarray, min_violation: float, work: _Arrays
) -> tuple[int, int]:
    """Add the neighbour that lowers "inflow - load" most, until none is left. Return the best length and its anchor.

    `graph` is the support in compressed rows, and the flow into each node. `absent` is o_j, and `shares` is q_j.
    """
    starts, neighbours, links, served = graph
    order, inflows, linked = work  # linked[node] is its flow to and from the set, and so 0 until it is reached
    for node in range(len(served)):
        linked[node], inflows[node] = 0.0, 1e300
    order[0] = anchor = seed
    length, end, inflow, load = 0, 1, 0.0, -_ROUNDING  # the set is order[:length], and its frontier order[length:end]
    best, best_length, best_anchor = min_violation, 0, -1
    while length < end:
        chosen, most = length, -1e300
        for place in range(length, end):
            node = order[place]
            gain = linked[node] - served[node] * (1 - shares[node])
            if gain > most:
                chosen, most = place, gain
        node = order[chosen]
        order[chosen], order[length] = order[length], node
        length, inflow, load = length + 1, inflow + served[node] - linked[node], load + shares[node]
        inflows[length - 1] = inflow
        for link in range(starts[node], starts[node + 1]):
            other = neighbours[link]
            if linked[other] == 0.0 and other != seed:
                order[end], end = other, end + 1
            linked[other] += links[link]
        if absent[node] < absent[anchor]:
            anchor = node
        # A larger set makes a denser row, so it must be better by `min_violation` again.
        violation = 1 - absent[anchor] - inflow
        if violation > best:
            best, best_length, best_anchor = violation + min_violation, length, anchor
        whole = np.floor(load)
        violation = whole + 1 - inflow
        if load > whole >= 0 and violation > best:
            for member in order[:length]:
                violation -= absent[member] * min(shares[member] / (load - whole), 1.0)
            if violation > best:
                best, best_length, best_anchor = violation + min_violation, length, -1
    return best_length, best_anchor
