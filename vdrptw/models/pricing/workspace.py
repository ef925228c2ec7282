"""The records of the labelling algorithm: a label, what a search is asked, and the arrays in which it works."""

import sys
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vdrptw.models.pricing.heap import Candidate, push
from vdrptw.runtime.kernels import inlined
from vdrptw.runtime.record_types import Int16, Int32, Records

if TYPE_CHECKING:  # a plain label has only the fields of Label
    from vdrptw.models.pricing.day_labels import DayLabel


class Label:
    """A path from the depot, as service starts at its last node."""

    key: float  # no label dominates one with a lower key; for a plain label it is cost + g(time)
    least_key: float  # of this label and the earlier ones at its node, so that a scan for dominance can stop
    time: float  # the start of service
    load: float  # the use of `Task.capacity`
    cost: float  # reduced
    bound: float  # cost + completion bound, or the parent's if that is higher
    true_cost: float  # under `Task.true_cost`
    parent: Int32  # the label that it extends
    same_hash: Int32  # in enumeration, the next label whose set of customers has the same hash
    node: Int16  # the last one
    stops: Int16  # the nodes after the depot
    memory: Int32  # its ng-memory, as `Transitions` numbers it


class Task(NamedTuple):
    """One run of the labelling algorithm."""

    reduced: np.ndarray  # [node, node]: reduced costs, infinite where an arc is barred
    true_cost: np.ndarray  # [node, node]: what enumeration compares between two orders of the same customers
    heads: np.ndarray  # [node, place]: the nodes that may follow
    head_counts: np.ndarray  # [node]: how many those are
    demand: np.ndarray  # [node]: its use of `capacity`, which is its load, or 1 where stops are counted, or 0
    capacity: float
    fewest_stops: int  # of a whole route
    most_stops: int
    threshold: float  # routes with a lower reduced cost are wanted
    tolerance: float = 0.0  # for completion estimates that may be too high; only at 0 does the search give a bound
    is_exhaustive: bool = False  # find the arcs of all wanted routes, or give up as soon as a label is dropped
    enumerates: bool = False  # find those routes themselves, one for each set of customers
    bucket_origin: float = 0.0  # the time, or load, at which the first bucket of labels starts
    bucket_width: float = 1.0
    most_at_node: int = sys.maxsize  # labels that one batch may add to a node
    dives: bool = False  # complete each of `Workspace.starts` greedily, with no dominance


class Workspace(NamedTuple):
    """An extension waits in its bucket as a small `Candidate`, and becomes a label only if it survives the beam."""

    labels: Records["DayLabel"]  # each node has an equal block, and the last place is the depot's
    bits: np.ndarray  # [label, word]: ng-memory and cut states
    at_node: np.ndarray  # [node]: how many labels it has
    before_batch: np.ndarray  # [node]: how many it had when the current batch began
    candidates: Records[Records[Candidate]]  # [bucket]: heaps; the last row is the current batch, sorted
    queued: np.ndarray  # [bucket]: the size of its heap
    limits: np.ndarray  # [bucket]: once its heap is full, the bound from which candidates are dropped
    starts: np.ndarray  # the labels to extend first
    best_at_node: Records[Candidate]  # [node]: its label with the lowest bound, as the parent
    by_hash: np.ndarray  # enumeration's hash table: a label, or -1
    finished: Records[Candidate]  # whole routes, as a heap of candidates for the depot
    used_arcs: np.ndarray  # [node, node]: whether some extension along it passed the completion bound
    cancelled: np.ndarray  # one flag, which another thread may set


@inlined
def bucket_of(task: Task, work: Workspace, resource: float) -> np.uint32:
    return np.uint32(min(max(resource - task.bucket_origin, 0.0) * (1.0 / task.bucket_width), len(work.queued) - 1))


@inlined
def enqueue(work: Workspace, bucket: np.uint32, bound: float, parent: int, node: int, zone: int) -> None:
    """Offer an extension to its bucket. A full bucket drops its highest bound."""
    heap = work.candidates[bucket]
    work.used_arcs[work.labels[parent].node, node] = True
    work.queued[bucket] = push(heap, work.queued[bucket], bound, parent, node, zone)
    if work.queued[bucket] == len(heap):
        work.limits[bucket] = heap[0].bound
