"""What a search by labels is asked, and where it keeps them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vdrptw.models.pricing.heap import Candidate, push
from vdrptw.runtime.kernels import inlined
from vdrptw.runtime.record_types import Int16, Int32, Records

if TYPE_CHECKING:  # a plain label has only the fields of Label
    from vdrptw.models.pricing.day_labels import DayLabel


class Label:
    key: float  # what dominance compares: the cost less the most that being later could gain
    least_key: float  # the least key at this node so far
    time: float
    load: float
    cost: float  # reduced
    bound: float  # on any route through it; a child inherits it, since a guide need not be consistent
    true_cost: float  # true
    parent: Int32
    same_hash: Int32  # the next label with the same hash of customers
    node: Int16
    stops: Int16
    memory: Int32  # as the guide knows it


class Task(NamedTuple):
    reduced: np.ndarray  # [node, node]; infinite where an arc is barred
    true_cost: np.ndarray  # [node, node]: what enumeration compares between two orders of the same customers
    heads: np.ndarray
    head_counts: np.ndarray
    demand: np.ndarray  # what fills `capacity`: loads, stops or nothing
    capacity: float
    fewest_stops: int
    most_stops: int
    threshold: float  # routes with a lower reduced cost are wanted
    leeway: float = 0.0  # how far the guide may be out of date; only at 0 is the search's bound valid
    is_exhaustive: bool = (
        False  # the arcs of all those routes, and not just the cheapest; it then stops at the first drop
    )
    enumerates: bool = False  # and the routes themselves, one for each set of customers
    bucket_origin: float = 0.0
    bucket_width: float = 1.0
    most_at_node: int = 2**31  # labels from one batch
    dives: bool = False  # from each of the `starts` in turn, always by the best step, whatever other labels there are


class Workspace(NamedTuple):
    labels: Records["DayLabel"]  # each node has an equal block, and the last place is the depot's
    bits: np.ndarray  # [label, word]
    at_node: np.ndarray  # [node]: how many labels it has
    before_batch: np.ndarray
    candidates: Records[Records[Candidate]]  # [bucket]: heaps; the last is the batch in hand
    queued: np.ndarray  # [bucket]
    limits: np.ndarray  # [bucket]: the bound at which it is full
    node_limits: np.ndarray  # [bucket, node, place]: the two lowest bounds, where a narrow beam needs variety
    starts: np.ndarray  # the labels to go on from
    best_at_node: Records[Candidate]  # [node]: the label with the lowest bound, as the parent
    by_hash: np.ndarray  # a label, or -1
    finished: Records[Candidate]  # candidates for the depot, as a heap
    used_arcs: np.ndarray
    cancelled: np.ndarray


@inlined
def bucket_of(task: Task, work: Workspace, resource: float) -> np.uint32:
    return np.uint32(min(max(resource - task.bucket_origin, 0.0) * (1.0 / task.bucket_width), len(work.queued) - 1))


@inlined
def enqueue(work: Workspace, bucket: np.uint32, bound: float, parent: int, node: int, zone: int) -> None:
    heap, lowest = work.candidates[bucket], work.node_limits[bucket, node]
    work.used_arcs[work.labels[parent].node, node] = True
    if len(lowest):
        if bound >= lowest[1]:
            return
        lowest[0], lowest[1] = min(lowest[0], bound), max(lowest[0], bound)
    work.queued[bucket] = push(heap, work.queued[bucket], bound, parent, node, zone)
    if work.queued[bucket] == len(heap):
        work.limits[bucket] = heap[0].bound
