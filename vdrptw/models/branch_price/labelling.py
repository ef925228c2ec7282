"""Pricing by labels, in buckets of time, guided and pruned by the completion bounds.

Each bucket keeps only so many candidates, those with the lowest bounds. The lowest bound among all that were dropped
limits what any missed route can cost, so a narrow search still gives a valid bound and a wide one is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.models.branch_price.completion import locate, rest_at_least
from vdrptw.models.branch_price.guide import Guide
from vdrptw.models.branch_price.heap import push, sort
from vdrptw.models.branch_price.memory import Marks, enter, price_of, price_of_entering, remembers
from vdrptw.models.branch_price.network import Network, penalty
from vdrptw.runtime.kernels import as_int, inlined, kernel

LABEL = np.dtype([
    ("key", "f8"),  # what dominance compares: the cost less the most that being later could gain
    ("floor", "f8"),  # the least key at this node so far
    ("time", "f8"), ("load", "f8"),
    ("cost", "f8"),  # reduced
    ("bound", "f8"),  # on any route through it; a child inherits it, since a guide need not be consistent
    ("spent", "f8"),  # true
    ("parent", "i4"),
    ("alike", "i4"),  # the next label with the same hash of customers
    ("node", "i2"), ("stops", "i2"),
    ("memory", "i4"),  # as the guide knows it
])  # fmt: skip
_MOST_COMPARED = 2000  # dominance only saves work, so a long list need not be read to its end
_HASH = np.uint64(0x9E3779B97F4A7C15)


class Task(NamedTuple):
    reduced: np.ndarray  # [node, node]; infinite where an arc is barred
    spent: np.ndarray  # [node, node]: what enumeration compares between two orders of the same customers
    heads: np.ndarray
    head_counts: np.ndarray
    demand: np.ndarray  # what fills `capacity`: loads, stops or nothing
    capacity: float
    fewest_stops: int
    most_stops: int
    threshold: float  # routes with a lower reduced cost are wanted
    leeway: float  # how far the guide may be out of date; only at 0 is the search's bound valid
    wants_all: bool  # the arcs of all those routes, and not just the cheapest route; it then stops at the first drop
    enumerates: bool  # and the routes themselves, one for each set of customers
    bucket_width: float
    most_at_node: int  # labels from one batch


class Workspace(NamedTuple):
    labels: np.ndarray  # each node has an equal block, and the last place is the depot's
    bits: np.ndarray  # [label, word]
    at_node: np.ndarray  # [node]: how many labels it has
    before_batch: np.ndarray
    candidates: np.ndarray  # [bucket, place]: heaps with the highest bound on top; the last row is the batch in hand
    queued: np.ndarray  # [bucket]
    limits: np.ndarray  # [bucket]: the bound at which it is full
    by_hash: np.ndarray  # a label, or -1
    finished: np.ndarray  # candidates for the depot, as a heap
    used_arcs: np.ndarray
    cancelled: np.ndarray


@inlined
def _extend(
    network: Network, guide: Guide, marks: Marks, task: Task, work: Workspace, parent: int, cutoff: float
) -> None:
    label, bits, last_bucket = work.labels[parent], work.bits[parent], len(work.queued) - 1
    origin, width = np.uint32(label.node), work.candidates.shape[1]
    durations, reduced = network.duration[origin], task.reduced[origin]
    first = guide.first
    for node in task.heads[origin, : task.head_counts[origin] if label.stops * first.stride < len(first.rest) else 0]:
        time, load = max(label.time + durations[node], network.ready[node]), label.load + task.demand[node]
        if time > network.deadline[node] or load > task.capacity:
            continue
        cost = label.cost + reduced[node] + penalty(network, node, time)
        layer, place, allowance = locate(first, label.stops, time, load, task.capacity - load)
        bucket = np.uint32(min((load if first.on_load else time) / task.bucket_width, last_bucket))
        limit = min(cutoff, work.limits[bucket])
        if cost + first.rest[layer + node, place] - allowance >= limit or remembers(bits, node):
            continue
        memory = np.uint16(guide.after[origin, node, label.memory])
        rest = rest_at_least(first, layer, node, place, memory) - allowance
        if guide.has_second and cost + rest < limit:
            layer, place, allowance = locate(guide.second, label.stops, time, load, task.capacity - load)
            if guide.second.rest[layer + node, place] == np.inf:
                continue
            rest = max(rest, rest_at_least(guide.second, layer, node, place, memory) - allowance)
        if cost + rest >= limit:
            continue
        bound = max(cost + rest + price_of_entering(marks, bits, node), label.bound)
        if bound >= limit:
            continue
        work.used_arcs[origin, node] = True
        heap = work.candidates[bucket]
        work.queued[bucket] = push(heap, work.queued[bucket], bound, parent, node)
        if work.queued[bucket] == width:
            work.limits[bucket] = heap[0].bound


@inlined
def _is_dominated(marks: Marks, work: Workspace, index: int, first: int, fewest_stops: int) -> bool:
    """Whether, for some label here, whatever can follow this one without a repeat can follow it, at no more cost."""
    label, bits = work.labels[index], work.bits[index]
    key, time, load, stops = label.key, label.time, label.load, min(label.stops, fewest_stops)
    for earlier in range(index - 1, max(first, index - _MOST_COMPARED) - 1, -1):
        other = work.labels[np.uint64(earlier)]
        if other.floor > key:
            break
        if (other.key <= key) & (other.time <= time) & (other.load <= load) & (other.stops >= stops):
            theirs, lead = work.bits[np.uint64(earlier)], key - other.key
            for word in range(len(bits)):
                extra = theirs[word] & ~bits[word]
                if extra:
                    lead -= np.inf if word < marks.first_cut_word else price_of(marks, word, extra)
                    if lead < 0:
                        break
            else:
                return True
    return False


@inlined
def _is_outdone(marks: Marks, work: Workspace, index: int) -> bool:
    """Whether a label here has served the same customers, no later and at no more true cost. If not, file this one."""
    label, bits = work.labels[index], work.bits[index]
    code = np.uint64(label.node)
    for word in range(marks.first_cut_word):
        code = (code ^ bits[word] ^ (code >> np.uint64(29))) * _HASH
    cell = (code >> np.uint64(32)) % np.uint64(len(work.by_hash))
    earlier = label.alike = work.by_hash[cell]
    while earlier >= 0:
        other = work.labels[earlier]
        is_better = (other.node == label.node) & (other.key <= label.key) & (other.time <= label.time)
        for word in range(marks.first_cut_word):
            is_better &= work.bits[earlier, word] == bits[word]
        if is_better:
            return True
        earlier = other.alike
    work.by_hash[cell] = index
    return False


@inlined
def _settle(
    network: Network, guide: Guide, marks: Marks, task: Task, work: Workspace, candidate: Any, first: int
) -> bool:
    """Make a candidate the next label of its node, whose block starts at `first`, unless one there is as good."""
    node = candidate.node
    index, parent = first + work.at_node[node], work.labels[candidate.parent]
    label, origin = work.labels[index], parent.node
    label.node, label.parent, label.stops = node, candidate.parent, parent.stops + 1
    label.bound = -np.inf if task.leeway else candidate.bound
    label.time = max(parent.time + network.duration[origin, node], network.ready[node])
    label.load, label.memory = parent.load + task.demand[node], guide.after[origin, node, parent.memory]
    charge, bits = penalty(network, node, label.time), work.bits[candidate.parent]
    label.cost = parent.cost + task.reduced[origin, node] + charge + price_of_entering(marks, bits, node)
    label.spent = parent.spent + task.spent[origin, node] + charge
    enter(marks, bits, node, work.bits[index])
    early = 0.0
    for until in network.early_until:
        early += max(until - label.time, 0.0)
    label.key = (label.spent if task.enumerates else label.cost) + network.early_gain * early
    label.floor = min(label.key, work.labels[index - 1].floor) if index > first else label.key
    return not (
        _is_outdone(marks, work, index)
        if task.enumerates
        else _is_dominated(marks, work, index, first, task.fewest_stops)
    )


@kernel
def search(network: Network, guide: Guide, marks: Marks, task: Task, work: Workspace) -> tuple[int, float, float]:
    """Return how many routes are in `work.finished`, the lowest bound that was dropped, and the latest label's time."""
    depot, block, batch = network.size, (len(work.labels) - 1) // network.size, work.candidates[-1]
    root = work.labels[depot * block]
    root.cost = root.spent = root.time = root.load = 0.0
    root.node, root.stops, root.memory, root.bound = depot, 0, 0, -np.inf
    work.bits[depot * block, :] = 0
    found, cutoff, dropped, latest = 0, task.threshold, np.inf, 0.0
    bucket, count, parent = 0, 0, depot * block
    while parent >= 0:
        _extend(network, guide, marks, task, work, parent, cutoff + task.leeway)
        parent = -1
        while parent < 0 and bucket < len(work.queued):
            if work.cancelled[0] or (task.wants_all and dropped < cutoff):
                return 0, -np.inf, latest
            if count == 0:  # short arcs lead back into the same bucket, so it is emptied until it stays empty
                count, work.queued[bucket] = work.queued[bucket], 0
                dropped = min(dropped, work.limits[bucket])
                sort(work.candidates[bucket], count, batch)
                for node in range(depot if count else 0):
                    work.before_batch[node] = work.at_node[node]
                bucket += count == 0
                continue
            count -= 1
            candidate = batch[count]
            node, is_endless = candidate.node, work.labels[candidate.parent].stops >= 2 * depot
            if candidate.bound >= cutoff + task.leeway:
                count = 0
            elif work.at_node[node] == min(block, work.before_batch[node] + task.most_at_node) or is_endless:
                dropped = min(dropped, candidate.bound)
            elif _settle(network, guide, marks, task, work, candidate, node * block):
                parent = node * block + as_int(work.at_node[node])
                work.at_node[node] += 1
        if parent >= 0:
            label = work.labels[parent]
            total, latest = label.cost + task.reduced[label.node, depot], max(latest, label.time)
            is_in_time = label.time + network.duration[label.node, depot] <= network.deadline[depot]
            if total < cutoff and is_in_time and task.fewest_stops <= label.stops <= task.most_stops:
                work.used_arcs[label.node, depot] = True
                if found == len(work.finished) and task.enumerates:
                    return 0, -np.inf, latest
                if found < len(work.finished) or total < work.finished[0].bound:
                    found = push(work.finished, found, total, parent, depot)
                if not task.wants_all:  # some routes beside the cheapest help the master
                    cutoff = min(cutoff, (task.threshold + 3 * total) / 4 if task.leeway == 0 else cutoff)
    return found, dropped, latest


@kernel
def write_paths(labels: np.ndarray, ends: np.ndarray, paths: np.ndarray) -> None:
    """Into rows that are already filled with the depot."""
    for row in range(len(paths)):
        label = labels[ends[row]]
        while label.stops:
            paths[row, label.stops] = label.node
            label = labels[label.parent]
