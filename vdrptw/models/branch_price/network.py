"""What pricing reads. Here node n is the depot of whichever entry is being priced, and costs are scaled."""

from typing import NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.runtime.kernels import inlined, kernel


class Network(NamedTuple):
    size: int
    cost: np.ndarray  # [node, node], with the fixed cost on the arcs from the depot
    duration: np.ndarray
    deadline: np.ndarray  # [node]
    ready: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    early_rate: np.ndarray
    late_rate: np.ndarray
    demand: np.ndarray  # all zero where no route can be overloaded
    capacity: float
    most_stops: int
    # Being later can save a route's remaining stops at most `early_gain` a unit of time, for each of these times
    # that is still ahead.
    early_until: np.ndarray
    early_gain: float


def sortie_ranks(tables: ArcTables, entry: int) -> np.ndarray | None:
    """Where a drone's day is a knapsack, the one order in which it need fly any set of sorties.

    Order costs nothing if time is free and nobody waits. By Jackson's rule, a set then keeps its deadlines in some
    order only if it does so by the last moment of return.
    """
    size, home = tables.size, tables.size + entry
    if not tables.is_drone[entry] or tables.timed or tables.ready[:size][tables.allowed[entry]].any():
        return None
    home_by = tables.deadline[entry, :size] + tables.duration[tables.table[entry], :size, home]
    return np.argsort(np.argsort(home_by, kind="stable"))


def build_network(tables: ArcTables, entry: int, scale: float) -> tuple[Network, np.ndarray]:
    """The network, and the arcs that a valid route could use."""
    size = tables.size
    nodes = np.append(np.arange(size), size + entry)
    cost, duration = (table[tables.table[entry]][np.ix_(nodes, nodes)] for table in (tables.cost, tables.duration))
    cost[size] += tables.fixed[entry]
    deadline, ready, demand = tables.deadline[entry, nodes], tables.ready[nodes], tables.demand[nodes]
    allowed, capacity = np.append(tables.allowed[entry], True), float(tables.capacity[entry])
    arcs = np.outer(allowed, allowed) & ~np.eye(size + 1, dtype=bool) & (demand[:, None] + demand <= capacity)
    if (ranks := sortie_ranks(tables, entry)) is not None:
        arcs[:size, :size] &= ranks[:, None] < ranks
    soonest = _soonest(np.where(arcs, duration, np.inf), ready)
    homeward = _soonest(np.where(arcs, duration, np.inf).T, np.zeros(size + 1))
    margin = 1e-12 * tables.horizon  # sums taken backwards round differently
    is_free = not tables.timed and deadline[allowed].min() >= tables.horizon
    deadline = np.minimum(deadline, deadline[size] - homeward + margin)
    arcs &= np.maximum(soonest[:, None] + duration, ready) <= deadline

    most_stops = max(tables.most_stops(entry), 1)
    shortest = duration[:size, :size].min(where=arcs[:size, :size], initial=tables.horizon)
    if shortest > 0:
        most_stops = min(most_stops, int(min(max(deadline.max(), 0) / shortest + 1e-9, size)) + 1)
    if demand[allowed].sum() <= capacity:
        demand, capacity = np.zeros(size + 1), 1.0
    if is_free and demand.any():  # time limits nothing, so load can take its place
        duration, deadline = np.tile(demand, (size + 1, 1)), np.full(size + 1, capacity)
        ready, demand = np.zeros((2, size + 1))
    opens = np.sort(tables.earliest[nodes][allowed & (tables.early_rate[nodes] > 0)])[::-1][:most_stops]
    # m stops can all be early only until the mth of these times: they come at least `shortest` apart.
    early_until = np.array([(opens[:m] - shortest * np.arange(m, 0, -1)).min() for m in range(1, len(opens) + 1)])
    network = Network(
        size, scale * cost, duration, np.maximum(deadline, -1), ready, tables.earliest[nodes], tables.latest[nodes],
        scale * tables.early_rate[nodes], scale * tables.late_rate[nodes], demand, capacity,
        most_stops, early_until.astype(float), scale * float(max(tables.early_rate.max(), 0)),
    )  # fmt: skip
    return network, arcs


def _soonest(duration: np.ndarray, ready: np.ndarray) -> np.ndarray:
    """The first time at each node from the depot, by any way round."""
    times = np.append(np.full(len(ready) - 1, np.inf), 0)
    while ((sooner := np.maximum((times[:, None] + duration).min(axis=0), ready)) < times).any():
        times = np.minimum(times, sooner)
    return times


@inlined
def penalty(network: Network, node: int, time: float) -> float:
    early = network.early_rate[node] * max(network.earliest[node] - time, 0.0)
    return early + network.late_rate[node] * max(time - network.latest[node], 0.0)


@kernel
def cost_paths(network: Network, paths: np.ndarray, costs: np.ndarray) -> None:
    """A path is a row that starts at the depot, and is filled up with the depot after its last stop."""
    for row in range(len(paths)):
        cost = time = 0.0
        for step in range(1, paths.shape[1]):
            origin, target = paths[row, step - 1], paths[row, step]
            time = max(time + network.duration[origin, target], network.ready[target])
            cost += network.cost[origin, target] + penalty(network, target, time)
            if target == network.size:
                break
        costs[row] = cost
