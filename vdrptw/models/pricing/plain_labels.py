"""Resource extension for a label with one time and one load, where a fleet entry's arcs state all its rules.

    time' = max(time + duration(i, j), ready(j))    load' = load + demand(j)
    cost' = cost + reduced(i, j) + penalty(j, time') + the duals of the subset-row cuts that j completes

Under soft windows a sooner label may pay more early penalties later on, so dominance compares cost + g(time), where
g(t) = early_gain × Σ_m max(early_until[m] − t, 0). See models/branch-price.md.
"""

import numpy as np

from vdrptw.models.pricing.completion import CompletionBounds, locate, rest_at_least
from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import Masks, duals_on_entering, remembers
from vdrptw.models.pricing.workspace import Label, Task, Workspace, bucket_of, enqueue
from vdrptw.route.penalty import penalty
from vdrptw.runtime.kernels import as_int, inlined, kernel


@inlined
def extend(
    network: Network, bounds: CompletionBounds, masks: Masks, task: Task, work: Workspace, parent: int, cutoff: float
) -> None:
    """Queue each feasible extension of a label whose cost plus completion bound is under `cutoff`."""
    label, bits, first = work.labels[parent], work.bits[parent], bounds.first
    origin = np.uint32(label.node)
    durations, reduced = network.duration[origin], task.reduced[origin]
    for node in task.heads[origin, : task.head_counts[origin] if label.stops * first.stride < len(first.rest) else 0]:
        site = network.sites[node]
        time, load = max(label.time + durations[node], site.ready), label.load + task.demand[node]
        if time > network.deadline[node] or load > task.capacity:
            continue
        cost = label.cost + reduced[node] + penalty(site, time)
        layer, place, refund = locate(first, label.stops, time, load, task.capacity - load)
        bucket = bucket_of(task, work, load if first.on_load else time)
        limit = min(cutoff, work.limits[bucket])
        if cost + first.rest[layer + node, place] - refund >= limit or remembers(bits, node):
            continue
        memory = np.uint16(bounds.transitions.after[origin, node, label.memory])
        rest = rest_at_least(first, layer, node, place, memory) - refund
        if bounds.has_second and cost + rest < limit:
            layer, place, refund = locate(bounds.second, label.stops, time, load, task.capacity - load)
            if bounds.second.rest[layer + node, place] == np.inf:
                continue
            rest = max(rest, rest_at_least(bounds.second, layer, node, place, memory) - refund)
        if cost + rest >= limit:
            continue
        bound = max(cost + rest + duals_on_entering(masks, bits, node), label.bound)
        if bound < limit:
            enqueue(work, bucket, bound, parent, as_int(node), as_int(0))


@inlined
def advance(network: Network, bounds: CompletionBounds, task: Task, parent: Label, label: Label, cuts: float) -> None:
    """Set a new label's resources from its parent's. `cuts` is what it pays to the subset-row cuts."""
    origin, node, site = parent.node, label.node, network.sites[label.node]
    label.time = max(parent.time + network.duration[origin, node], site.ready)
    label.load, label.memory = parent.load + task.demand[node], bounds.transitions.after[origin, node, parent.memory]
    charge = penalty(site, label.time)
    label.cost = parent.cost + task.reduced[origin, node] + charge + cuts
    label.true_cost = parent.true_cost + task.true_cost[origin, node] + charge
    early = 0.0
    for until in network.early_until:
        early += max(until - label.time, 0.0)
    label.key = (label.true_cost if task.enumerates else label.cost) + network.early_gain * early


@inlined
def finish(network: Network, task: Task, label: Label) -> float:
    """The reduced cost of going home now."""
    is_in_time = label.time + network.duration[label.node, network.depot] <= network.deadline[network.depot]
    is_valid = is_in_time and task.fewest_stops <= label.stops <= task.most_stops
    return label.cost + task.reduced[label.node, network.depot] if is_valid else np.inf


@kernel
def cost_paths(network: Network, paths: np.ndarray, costs: np.ndarray) -> None:
    """The true cost of each row of `Routes.paths`; infinity if it misses a deadline."""
    for row in range(len(paths)):
        cost = time = 0.0
        for step in range(1, paths.shape[1]):
            origin, target = paths[row, step - 1], paths[row, step]
            time = max(time + network.duration[origin, target], network.sites[target].ready)
            cost += network.cost[origin, target] + penalty(network.sites[target], time)
            cost = cost if time <= network.deadline[target] else np.inf
            if target == network.depot:
                break
        costs[row] = cost
