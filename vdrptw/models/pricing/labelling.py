"""Pricing by labels, in buckets of time, guided and pruned by the completion bounds.

Each bucket keeps only so many candidates, those with the lowest bounds. The lowest bound among all that were dropped
limits what any missed route can cost, so a narrow search still gives a valid bound and a wide one is exact.

Of `guide` and `rules` one is None, and only the other's kind of label is compiled.
"""

import numpy as np

from vdrptw.models.pricing import day_labels, plain_labels
from vdrptw.models.pricing.day_labels import DayLabel, DayTask
from vdrptw.models.pricing.grids import CompletionBounds
from vdrptw.models.pricing.heap import Candidate, push, sort
from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import Masks, enter, price_of, price_of_entering
from vdrptw.models.pricing.workspace import Task, Workspace
from vdrptw.runtime.kernels import as_int, inlined, kernel
from vdrptw.runtime.record_types import Records

_MOST_COMPARED = 300  # dominance only saves work, so a long list need not be read to its end
_HASH = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _is_dominated(rules: DayTask | None, masks: Masks, work: Workspace, index: int, first: int, fewest: int) -> bool:
    """Whether, for some label here, whatever can follow this one without a repeat can follow it, at no more cost."""
    label, bits = work.labels[index], work.bits[index]
    key, time, load, stops = label.key, label.time, label.load, min(label.stops, fewest)
    for earlier in range(index - 1, max(first, index - _MOST_COMPARED) - 1, -1):
        other = work.labels[np.uint64(earlier)]
        if other.least_key > key:
            break
        if (other.key <= key) & (other.time <= time) & (other.load <= load) & (other.stops >= stops):
            theirs, lead = work.bits[np.uint64(earlier)], key - other.key
            if rules is not None:
                lead = day_labels.dominance_margin(rules.day, other, label)
            for word in range(len(bits)):
                if lead < 0:
                    break
                extra = theirs[word] & ~bits[word]
                if extra:
                    lead -= np.inf if word < masks.first_cut_word else price_of(masks, word, extra, lead)
            if lead >= 0:
                return True
    return False


@inlined
def _is_dominated_by_same_set(rules: DayTask | None, masks: Masks, work: Workspace, index: int) -> bool:
    """Whether a label here has served the same customers, no later and at no more true cost. If not, file this one."""
    label, bits = work.labels[index], work.bits[index]
    code = np.uint64(label.node)
    for word in range(masks.first_cut_word):
        code = (code ^ bits[word] ^ (code >> np.uint64(29))) * _HASH
    cell = (code >> np.uint64(32)) % np.uint64(len(work.by_hash))
    earlier = label.same_hash = as_int(work.by_hash[cell])
    while earlier >= 0:
        other = work.labels[earlier]
        is_better = (other.node == label.node) & (other.key <= label.key) & (other.time <= label.time)
        for word in range(masks.first_cut_word):
            is_better &= work.bits[earlier, word] == bits[word]
        if rules is not None and is_better:
            is_better = (
                day_labels.dominance_margin(rules.day, other, label)
                >= other.true_cost - other.cost - label.true_cost + label.cost
            )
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
    """Make a candidate the next label of its node, whose block starts at `first`, unless one there is as good."""
    node, bits = candidate.node, work.bits[candidate.parent]
    index, parent, cuts = (
        first + as_int(work.at_node[node]),
        work.labels[candidate.parent],
        price_of_entering(masks, bits, node),
    )
    label = work.labels[index]
    label.node, label.parent, label.stops = node, candidate.parent, parent.stops + 1
    label.bound = -np.inf if task.leeway else candidate.bound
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
) -> tuple[int, float, float]:
    """Return how many routes are in `work.finished`, the lowest bound that was dropped, and the latest label's time."""
    depot, block, batch = network.depot, (len(work.labels) - 1) // network.depot, work.candidates[-1]
    root = work.labels[depot * block]
    root.cost = root.true_cost = root.time = root.load = 0.0
    root.node, root.stops, root.memory, root.bound = depot, 0, 0, -np.inf
    if rules is not None:
        day_labels.start(rules.day, root)
    work.bits[depot * block, :] = 0
    found, cutoff, dropped, latest, total = 0, task.threshold, np.inf, 0.0, np.inf
    bucket, count, started, parent = 0, 0, 1, as_int(work.starts[0])
    while parent >= 0:
        if bounds is not None:
            plain_labels.extend(network, bounds, masks, task, work, parent, cutoff + task.leeway)
        if rules is not None:
            day_labels.extend(network, rules, masks, task, work, parent, cutoff + task.leeway)
        parent = -1
        while parent < 0 and bucket < len(work.queued):
            if work.cancelled[0] or (task.is_exhaustive and dropped < cutoff):
                return 0, -np.inf, latest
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
            node, is_endless = candidate.node, work.labels[candidate.parent].stops >= 3 * depot
            limit = min(cutoff + task.leeway, work.limits[bucket] + task.leeway)
            if candidate.bound >= cutoff + task.leeway:
                count = 0
            elif work.at_node[node] == min(block, work.before_batch[node] + task.most_at_node) or is_endless:
                dropped = min(dropped, candidate.bound)
            elif _make_label(network, bounds, rules, masks, task, work, candidate, node * block, limit):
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
            latest = max(latest, label.time)
            if total < cutoff:
                work.used_arcs[label.node, depot] = True
                if found == len(work.finished) and task.enumerates:
                    return 0, -np.inf, latest
                if found < len(work.finished) or total < work.finished[0].bound:
                    found = push(work.finished, found, total, parent, depot, as_int(0))
                if not task.is_exhaustive:  # some routes beside the cheapest help the master
                    cutoff = min(cutoff, (task.threshold + 3 * total) / 4 if task.leeway == 0 else cutoff)
        elif started < len(work.starts):
            bucket, started, parent = 0, started + 1, as_int(work.starts[started])
    return found, dropped, latest


@kernel
def write_paths(labels: Records[DayLabel], ends: np.ndarray, paths: np.ndarray) -> None:
    """Into rows that are already filled with the depot."""
    for row in range(len(paths)):
        label = labels[as_int(ends[row])]
        while label.stops:
            paths[row, label.stops] = label.node
            label = labels[label.parent]
