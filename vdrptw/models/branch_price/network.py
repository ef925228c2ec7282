"""What pricing reads. Here node n is the depot of whichever entry is being priced, and costs are scaled."""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.runtime.kernels import inlined, kernel


class Network(NamedTuple):
    size: int
    cost: Any  # [node, node], with the fixed cost on the arcs from the depot
    duration: Any
    deadline: Any
    ready: Any
    earliest: Any
    latest: Any
    early_rate: Any
    late_rate: Any
    demand: Any
    capacity: float
    most_stops: int
    # Being later can save a route's remaining stops at most `early_gain` a unit of time, for each of these times
    # that is still ahead.
    early_until: Any
    early_gain: float


def build_network(tables: ArcTables, entry: int, scale: float) -> tuple[Network, np.ndarray]:
    """The network, and the arcs that a valid route could use."""
    size = tables.size
    nodes = np.append(np.arange(size), size + entry)
    cost, duration = (table[tables.table[entry]][np.ix_(nodes, nodes)] for table in (tables.cost, tables.duration))
    cost[size] += tables.fixed[entry]
    deadline, ready, demand = tables.deadline[entry, nodes], tables.ready[nodes], tables.demand[nodes]
    allowed = np.append(tables.allowed[entry], True)
    arcs = np.outer(allowed, allowed) & ~np.eye(size + 1, dtype=bool)
    arcs &= (ready[:, None] + duration <= deadline) & (demand[:, None] + demand <= tables.capacity[entry])

    most_stops = max(tables.most_stops(entry), 1)
    shortest = duration[:size, :size].min(where=arcs[:size, :size], initial=tables.horizon)
    if shortest > 0:
        most_stops = min(most_stops, int(deadline.max() / shortest + 1e-9) + 1)
    opens = np.sort(tables.earliest[nodes][allowed & (tables.early_rate[nodes] > 0)])[::-1][:most_stops]
    # m stops can all be early only until the mth of these times: they come at least `shortest` apart.
    early_until = np.array([(opens[:m] - shortest * np.arange(m, 0, -1)).min() for m in range(1, len(opens) + 1)])
    network = Network(
        size, scale * cost, duration, deadline, ready, tables.earliest[nodes], tables.latest[nodes],
        scale * tables.early_rate[nodes], scale * tables.late_rate[nodes], demand, float(tables.capacity[entry]),
        most_stops, early_until.astype(float), scale * float(max(tables.early_rate.max(), 0)),
    )  # fmt: skip
    return network, arcs


@inlined
def penalty(network: Network, node: int, time: float) -> float:
    early = network.early_rate[node] * max(network.earliest[node] - time, 0.0)
    return early + network.late_rate[node] * max(time - network.latest[node], 0.0)


@inlined
def least_penalty(network: Network, node: int, first: float, last: float) -> float:
    return penalty(
        network, node, min(max(network.earliest[node], first), last) if network.early_rate[node] > 0 else first
    )


@kernel
def cost_paths(network: Network, paths: Any, costs: Any) -> None:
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
