"""Forward labelling for the ng-route relaxation of the shortest path problem with resource constraints.

    for each bucket of time, in order:
        while it has candidates, take them by increasing bound:
            make the candidate a label, unless a label at its node dominates it
            close the label's route at the depot, and keep it if its reduced cost is under the threshold
            extend it along each arc; queue the extension if cost + completion bound is under the threshold

A bucket keeps only the candidates with the lowest bounds, as in beam search. No missed route costs less than the lowest
bound that was dropped, so a narrow search still gives a lower bound, and one that drops nothing is exact. See Irnich
and Desaulniers (2005) for labelling, and models/branch-price.md for the proof.

Of the arguments `bounds` and `rules` one is None, and Numba compiles only the other's kind of label.
"""

import numpy as np

from vdrptw.models.pricing import day_labels, plain_labels
from vdrptw.models.pricing.completion import CompletionBounds
from vdrptw.models.pricing.day_labels import DayLabel, DayTask
from vdrptw.models.pricing.heap import Candidate, push, sort
from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import Masks, duals_of, duals_on_entering, enter
from vdrptw.models.pricing.workspace import Task, Workspace
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.record_types import Records

_MOST_COMPARED = 300  # dominance only saves work, so a long list need not be read to its end
# A route of reduced cost c lowers the cutoff only this share of the way to c, since the runners-up help the master too.
_CUTOFF_STEP = 0.75
_HASH, _HALF_WORD = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)  # Fibonacci hashing


@inlined
def _is_dominated(rules: DayTask | None, masks: Masks, work: Workspace, index: int, first: int, fewest: int) -> bool:
    """Whether an earlier label at its node is no later, no fuller, remembers no more, and is cheaper by at least the
    duals of the cuts that it alone may pay.
    """
    label, bits = work.labels[index], work.bits[index]
    key, time, load, stops = label.key, label.time, label.load, min(label.stops, fewest)
    for earlier in range(index - 1, max(first, index - _MOST_COMPARED) - 1, -1):
        other = work.labels[np.uint64(earlier)]
        if other.least_key > key:
            break
        if (other.key <= key) & (other.time <= time) & (other.load <= load) & (other.stops >= stops):
            theirs, margin = work.bits[np.uint64(earlier)], key - other.key
            if rules is not None:
                margin = day_labels.dominance_margin(rules.day, other, label)
            for word in range(len(bits)):
                if margin < 0:
                    break
                extra = theirs[word] & ~bits[word]
                if extra:
                    margin -= np.inf if word < masks.first_cut_word else duals_of(masks, word, extra, margin)
            if margin >= 0:
                return True
    return False


@inlined
def _is_dominated_by_same_set(rules: DayTask | None, masks: Masks, work: Workspace, index: int) -> bool:
    """Enumeration's dominance: whether a label here has served the same customers, no later and at no more true cost.

    If not, this one enters the hash table.
    """
    label, bits = work.labels[index], work.bits[index]
    code = np.uint64(label.node)
    for word in range(masks.first_cut_word):
        code = (code ^ bits[word] ^ (code >> _HALF_WORD)) * _HASH
    cell = (code >> _HALF_WORD) % np.uint64(len(work.by_hash))
    earlier = label.same_hash = as_int(work.by_hash[cell])
    while earlier >= 0:
        other = work.labels[earlier]
        is_better = (other.node == label.node) & (other.key <= label.key) & (other.time <= label.time)
        for word in range(masks.first_cut_word):
            is_better &= work.bits[earlier, word] == bits[word]
        if rules is not None and is_better:
            needed = other.true_cost - other.cost - label.true_cost + label.cost
            is_better = day_labels.dominance_margin(rules.day, other, label) >= needed
        if is_better:
            return True
        earlier = other.same_hash
    work.by_hash[cell] = index
    return False


@inlined
def _make_label(
    network: Network,
    bounds: CompletionBounds | None,
    rules: DayTask | None,
    masks: Masks,
    task: Task,
    work: Workspace,
    candidate: Candidate,
    first: int,
    cutoff: float,
) -> bool:
    """Write a candidate into its node's block, which starts at `first`. Return whether it is undominated."""
    node, bits = candidate.node, work.bits[candidate.parent]
    index, cuts = first + as_int(work.at_node[node]), duals_on_entering(masks, bits, node)
    label, parent = work.labels[index], work.labels[candidate.parent]
    label.node, label.parent, label.stops = node, candidate.parent, parent.stops + 1
    label.bound = -np.inf if task.tolerance else candidate.bound
    if bounds is not None:
        plain_labels.advance(network, bounds, task, parent, label, cuts)
    if rules is not None:
        day_labels.advance(network, rules, task, parent, label, as_int(candidate.zone), cuts, cutoff)
    enter(masks, bits, node, work.bits[index])
    label.least_key = min(label.key, work.labels[index - 1].least_key) if index > first else label.key
    if task.enumerates:
        return not _is_dominated_by_same_set(rules, masks, work, index)
    return task.dives or not _is_dominated(rules, masks, work, index, first, task.fewest_stops)


@kernel
def search(
    network: Network, bounds: CompletionBounds | None, rules: DayTask | None, masks: Masks, task: Task, work: Workspace
) -> tuple[int, float]:
    """Return how many routes are in `work.finished`, and the lowest bound that was dropped."""
    depot, block, batch = network.depot, (len(work.labels) - 1) // network.depot, work.candidates[-1]
    root = work.labels[depot * block]
    root.cost = root.true_cost = root.time = root.load = 0.0
    root.node, root.stops, root.memory, root.bound = depot, 0, 0, -np.inf
    if rules is not None:
        day_labels.start(rules.day, root)
    work.bits[depot * block, :] = 0
    found, cutoff, dropped, total = 0, task.threshold, np.inf, np.inf
    bucket, count, started, parent = 0, 0, 1, as_int(work.starts[0])
    while parent >= 0:
        if bounds is not None:
            plain_labels.extend(network, bounds, masks, task, work, parent, cutoff + task.tolerance)
        if rules is not None:
            day_labels.extend(network, rules, masks, task, work, parent, cutoff + task.tolerance)
        parent = -1  # find the next label
        while parent < 0 and bucket < len(work.queued):
            if work.cancelled[0] or (task.is_exhaustive and dropped < cutoff):
                return 0, -np.inf
            if count == 0:  # short arcs lead back into the same bucket, so it is emptied until it stays empty
                count, work.queued[bucket] = work.queued[bucket], 0
                dropped = min(dropped, work.limits[bucket])
                work.limits[bucket] = np.inf if task.dives else work.limits[bucket]
                sort(work.candidates[bucket], count, batch)
                for node in range(depot if count else 0):
                    work.before_batch[node] = work.at_node[node]
                bucket += count == 0
                continue
            count -= 1
            candidate = batch[count]
            # An ng-route can cycle for ever on arcs that take no time.
            node, is_endless = candidate.node, work.labels[candidate.parent].stops >= 3 * depot
            added, limit = work.at_node[node] - work.before_batch[node], min(cutoff, work.limits[bucket])
            if candidate.bound >= cutoff + task.tolerance:  # and so is the rest of the batch
                count = 0
            elif work.at_node[node] == block or added == task.most_at_node or is_endless:
                dropped = min(dropped, candidate.bound)
            elif _make_label(
                network, bounds, rules, masks, task, work, candidate, node * block, limit + task.tolerance
            ):
                parent = node * block + as_int(work.at_node[node])
                work.at_node[node] += 1
                if candidate.bound < work.best_at_node[node].bound:
                    work.best_at_node[node].bound, work.best_at_node[node].parent = candidate.bound, parent
        if parent >= 0:
            label = work.labels[parent]
            if bounds is not None:
                total = plain_labels.finish(network, task, label)
            if rules is not None:
                total = day_labels.finish(network, rules.day, task, label)
            if total < cutoff:
                work.used_arcs[label.node, depot] = True
                if found == len(work.finished) and task.enumerates:
                    return 0, -np.inf
                if found < len(work.finished) or total < work.finished[0].bound:
                    found = push(work.finished, found, total, parent, depot, as_int(0))
                if not (task.is_exhaustive or task.tolerance):
                    cutoff = min(cutoff, (1 - _CUTOFF_STEP) * task.threshold + _CUTOFF_STEP * total)
        elif started < len(work.starts):  # the next dive
            bucket, started, parent = 0, started + 1, as_int(work.starts[started])
    return found, dropped


@kernel
def write_paths(labels: Records[DayLabel], ends: np.ndarray, paths: np.ndarray) -> None:
    """Trace each of the labels `ends` back to the depot, into rows that are already filled with the depot."""
    for row in range(len(paths)):
        label = labels[as_int(ends[row])]
        while label.stops:
            paths[row, label.stops] = label.node
            label = labels[label.parent]
