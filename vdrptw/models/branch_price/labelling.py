"""Pricing by labels, one stop deeper at a time, guided and pruned by the completion bounds.

Each depth keeps at most `width` labels, those with the lowest bounds. The lowest bound among all that were dropped
limits what any missed route can cost, so a narrow search still gives a valid bound and a wide one is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.models.branch_price.completion import Grid, rest_at_least
from vdrptw.models.branch_price.memory import Memory
from vdrptw.models.branch_price.network import Network, penalty
from vdrptw.runtime.kernels import inlined, kernel

# key: the cost less the most that being later could gain. odd: the cuts with an odd number of members visited.
LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "time", "load", "key")]
    + [(name, "i8") for name in ("memory", "odd")]
    + [(name, "i4") for name in ("node", "parent", "stops", "next_at_node", "next_alike")]
)
CANDIDATE = np.dtype([("bound", "f8"), ("parent", "i4"), ("node", "i4")])
ALIKE_LISTS = 1024
_MOST_COMPARED = 64  # dominance only saves work, so a long list need not be read to its end


class Prices(NamedTuple):
    reduced: Any  # [node, node]; infinite where an arc is barred
    heads: Any
    head_counts: Any
    cuts_of: Any  # [node]: bits of the subset-row cuts that it is in
    cut_prices: Any
    by_time: Grid
    by_load: Grid
    time_states: Any  # [node]: how many memories each grid tells apart
    load_states: Any
    uses_load: bool
    # `by_time` knows no limit on load or on stops, and charges these for each unit and each stop in their place.
    load_price: float
    stop_price: float


class Workspace(NamedTuple):
    labels: Any
    candidates: Any  # a heap with the highest bound on top, and a spare place at the end
    at_node: Any
    alike: Any
    remembered: Any
    finished: Any  # the cheapest routes, as candidates for the depot
    used_arcs: Any
    cancelled: Any


@inlined
def _sum_of(prices: Any, bits: int) -> float:
    total, index = 0.0, 0
    while bits:
        total += prices[index] if bits & 1 else 0.0
        bits, index = bits >> 1, index + 1
    return total


@inlined
def _sift_down(heap: Any, count: int, bound: float, parent: int, node: int) -> None:
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and heap[child + 1].bound > heap[child].bound:
            child += 1
        if heap[child].bound <= bound:
            break
        heap[place] = heap[child]
        place = child
    heap[place].bound, heap[place].parent, heap[place].node = bound, parent, node


@inlined
def _push(heap: Any, count: int, room: int, bound: float, parent: int, node: int) -> int:
    """When the heap is full, its top makes way. Return the new count."""
    if count == room:
        _sift_down(heap, count, bound, parent, node)
        return count
    place = count
    while place and heap[(place - 1) // 2].bound < bound:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place].bound, heap[place].parent, heap[place].node = bound, parent, node
    return count + 1


@inlined
def _sort(heap: Any, count: int) -> None:
    for last in range(count - 1, 0, -1):
        bound, parent, node = heap[last].bound, heap[last].parent, heap[last].node
        heap[last] = heap[0]
        _sift_down(heap, last, bound, parent, node)


@inlined
def _list_remembered(memory: Memory, label: Any, remembered: Any) -> int:
    remembered[0], count, bits, place = label.node, 1, label.memory, 0
    while bits:
        remembered[count] = memory.members[label.node, place]
        count += bits & 1
        bits, place = bits >> 1, place + 1
    return count


@inlined
def _memory_at(memory: Memory, node: int, remembered: Any, count: int) -> int:
    bits = 0
    for index in range(count):
        bits |= memory.bits[node, remembered[index]]
    return bits


@inlined
def _extend(
    network: Network,
    memory: Memory,
    prices: Prices,
    work: Workspace,
    parent: int,
    queued: int,
    room: int,
    cutoff: float,
) -> tuple[int, float]:
    """Queue a label's children. Return the queue's length, and the lowest bound that found no room."""
    label, heap, dropped = work.labels[parent], work.candidates, np.inf
    origin, count = label.node, _list_remembered(memory, label, work.remembered)
    for node in prices.heads[origin, : prices.head_counts[origin]]:
        time = max(label.time + network.duration[origin, node], network.ready[node])
        load = label.load + network.demand[node]
        if time > network.deadline[node] or load > network.capacity or label.memory & memory.bits[origin, node]:
            continue
        cost = label.cost + prices.reduced[origin, node] + penalty(network, node, time)
        unused = prices.load_price * (network.capacity - load) if prices.uses_load else 0.0
        unused += prices.stop_price * (network.most_stops - label.stops - 1)
        bits = _memory_at(memory, node, work.remembered, count)
        rest = rest_at_least(prices.by_time, node, time, bits & (prices.time_states[node] - 1)) - unused
        if prices.uses_load and cost + rest < cutoff:
            rest = max(rest, rest_at_least(prices.by_load, node, load, bits & (prices.load_states[node] - 1)))
        if cost + rest >= cutoff:
            continue
        bound = cost + rest + _sum_of(prices.cut_prices, label.odd & prices.cuts_of[node])
        if bound >= cutoff:
            continue
        work.used_arcs[origin, node] = True
        if queued == room:
            dropped = min(dropped, max(bound, heap[0].bound))
            if bound >= heap[0].bound:
                continue
        queued = _push(heap, queued, room, bound, parent, node)
    return queued, dropped


@inlined
def _dominates(prices: Prices, one: Any, other: Any) -> bool:
    """Whatever can follow `other` without a repeat can follow `one`, and costs no more there."""
    if not ((one.key <= other.key) & (one.time <= other.time) & (one.load <= other.load)) or one.memory & ~other.memory:
        return False
    return one.key + _sum_of(prices.cut_prices, one.odd & ~other.odd) <= other.key


@inlined
def _settle(network: Network, memory: Memory, prices: Prices, work: Workspace, candidate: Any, index: int) -> bool:
    """Make a candidate the label at `index`, unless a settled label dominates it."""
    parent, label, node = work.labels[candidate.parent], work.labels[index], candidate.node
    label.node, label.parent, label.odd = node, candidate.parent, parent.odd ^ prices.cuts_of[node]
    label.stops = parent.stops + 1
    label.time = max(parent.time + network.duration[parent.node, node], network.ready[node])
    label.load = parent.load + network.demand[node] if prices.uses_load else 0.0
    label.memory = _memory_at(memory, node, work.remembered, _list_remembered(memory, parent, work.remembered))
    label.cost = parent.cost + prices.reduced[parent.node, node] + penalty(network, node, label.time)
    label.cost += _sum_of(prices.cut_prices, parent.odd & prices.cuts_of[node])
    label.key = label.cost
    for until in network.early_until:
        label.key += network.early_gain * max(until - label.time, 0.0)

    group = label.memory % (ALIKE_LISTS - 3)
    alike, at_node = work.alike[node, group], work.at_node[node]
    label.next_alike, label.next_at_node = alike, at_node
    for _ in range(_MOST_COMPARED):
        if alike and _dominates(prices, work.labels[alike], label):
            return False
        if at_node and _dominates(prices, work.labels[at_node], label):
            return False
        alike, at_node = work.labels[alike].next_alike, work.labels[at_node].next_at_node
        if not (alike or at_node):
            break
    work.alike[node, group] = work.at_node[node] = index
    return True


@kernel
def search(
    network: Network, memory: Memory, prices: Prices, work: Workspace, width: int, wanted: int, threshold: float
) -> tuple[int, float, int]:
    """Look for the `wanted` cheapest routes under `threshold`; with 0 wanted, only mark the arcs that any could use.

    Return how many are in `work.finished`, the lowest bound among the labels dropped, and the labels made.
    """
    depot, root = network.size, work.labels[0]
    work.at_node[:], work.alike[:], work.used_arcs[:] = 0, 0, False
    root.cost = root.time = root.load = 0.0
    root.memory = root.odd = root.parent = root.stops = root.next_alike = root.next_at_node = 0
    root.node = depot
    first, count, found, cutoff, dropped = 0, 1, 0, threshold, np.inf
    room = min(2 * width, len(work.candidates))
    for _ in range(network.most_stops):
        queued = 0
        for parent in range(first, count):
            if work.cancelled[0]:
                return 0, -np.inf, count
            queued, lost = _extend(network, memory, prices, work, parent, queued, room, cutoff)
            dropped = min(dropped, lost)
        _sort(work.candidates, queued)
        first = count
        for candidate in work.candidates[:queued]:
            if candidate.bound >= cutoff:
                break
            if count - first == width or count == len(work.labels):
                dropped = min(dropped, candidate.bound)
                break
            if not _settle(network, memory, prices, work, candidate, count):
                continue
            label, count = work.labels[count], count + 1
            total = label.cost + prices.reduced[label.node, depot]
            if total < cutoff and label.time + network.duration[label.node, depot] <= network.deadline[depot]:
                work.used_arcs[label.node, depot] = True
                if wanted:
                    found = _push(work.finished, found, wanted, total, count - 1, depot)
                    cutoff = work.finished[0].bound if found == wanted else cutoff
        if first == count:
            break
    _sort(work.finished, found)
    return found, dropped, count


@kernel
def write_paths(work: Workspace, paths: Any) -> None:
    """Into rows that are already filled with the depot."""
    for row in range(len(paths)):
        length, index = 0, work.finished[row].parent
        while index:
            length, index = length + 1, work.labels[index].parent
        index = work.finished[row].parent
        for step in range(length, 0, -1):
            paths[row, step], index = work.labels[index].node, work.labels[index].parent
