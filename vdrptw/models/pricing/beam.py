"""Sets up a search by labels for one fleet entry, and reads the routes out of it."""

import math
from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing import labelling
from vdrptw.models.pricing.day_completion import DayBounds
from vdrptw.models.pricing.day_labels import DayLabel, DayTask
from vdrptw.models.pricing.grids import CompletionBounds, Subproblem
from vdrptw.models.pricing.heap import Candidate
from vdrptw.models.pricing.network import DEPOT, DayRules, Network
from vdrptw.models.pricing.ng_sets import Masks
from vdrptw.models.pricing.workspace import Label, Task, Workspace
from vdrptw.runtime.record_types import record_type, unset_records
from vdrptw.runtime.scratch import scratch

_BUCKETS = 128
_MOST_LABEL_BYTES = 220_000_000
_VARIED = 48  # the widest guess that keeps only two labels for each stop and bucket
_FINISHED, _RETURNED = 400, 50  # routes from one search


class Query(NamedTuple):
    bounds: CompletionBounds | DayBounds
    subproblem: Subproblem
    masks: Masks
    task: Task


def new_task(network: Network, subproblem: Subproblem, arc_duals: np.ndarray, threshold: float) -> Task:
    """For the cheapest route, with a valid bound."""
    demand, capacity, stops = network.sites.demand * subproblem.limits_load, network.capacity, (0, 2 * network.depot)
    if subproblem.stops:
        demand, capacity, stops = np.ones(network.depot + 1), float(subproblem.stops[1]), subproblem.stops
    return Task(
        np.where(subproblem.arcs, network.cost - arc_duals, np.inf), network.cost, subproblem.heads,
        subproblem.head_counts, demand, capacity, *stops, float(threshold),
    )  # fmt: skip


class Beam:
    """`width` is how many candidates a bucket keeps."""

    def __init__(self, network: Network, day: DayRules | None, cancelled: np.ndarray) -> None:
        self._network, self._day, self._cancelled = network, day, cancelled
        self._unloaded = network.sites.copy()
        self._unloaded.demand = self._unloaded.volume = self._unloaded.pickup = 0
        # Of the last search: the time of its latest label, how many it had, and the arcs that it queued.
        self.latest, self.labels, self.used_arcs = math.inf, 0, np.zeros(network.cost.shape, bool)

    def cheapest(self, query: Query, width: int) -> tuple[np.ndarray, float, float]:
        """Some varied paths, the least reduced cost found or else the threshold, and the lowest bound dropped."""
        work, ends, dropped = self._search(query, width)
        if query.task.leeway:  # a beam's routes are much alike, and the master needs some through every customer
            ends = np.append(ends, self._dive(query, work))
        ends = ends[np.argsort(ends["bound"], kind="stable")]
        paths = self._paths(work, ends["parent"])
        sides = paths[:, 1 + (self._day is not None)], work.labels["node"][ends["parent"]]
        by_side = np.unique(np.concatenate([np.unique(side, return_index=True)[1] for side in sides]))[:_RETURNED]
        by_customer = np.unique(paths, return_index=True)[1] // paths.shape[1]
        return paths[np.union1d(by_side, by_customer)], ends["bound"].min(initial=query.task.threshold), dropped

    def surviving_arcs(self, query: Query, width: int) -> np.ndarray | None:
        work, _, dropped = self._search(query._replace(task=query.task._replace(is_exhaustive=True)), width)
        return work.used_arcs if dropped >= query.task.threshold else None

    def all_paths(self, query: Query, true_cost: np.ndarray, width: int, most: int) -> np.ndarray | None:
        """For each set of customers, the order that spends least."""
        network, words = self._network, query.masks.first_cut_word
        query.masks.keep[:, :words] = ~np.uint64(0)
        task = query.task._replace(
            is_exhaustive=True,
            enumerates=True,
            true_cost=true_cost,
            demand=network.sites.demand.copy(),
            capacity=network.capacity,
        )
        work, ends, dropped = self._search(query._replace(task=task), width, most)
        if dropped < task.threshold:
            return None
        last, sets = work.labels[ends["parent"]], work.bits[ends["parent"], :words]
        total = ends["bound"] + last["spent"] - last["cost"] + (true_cost - task.reduced)[last["node"], DEPOT]
        order = np.lexsort([total, *sets.T])
        is_first = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))[: len(order)]
        return self._paths(work, ends["parent"][order[is_first]])

    def _search(self, query: Query, width: int, most_routes: int = _FINISHED) -> tuple[Workspace, np.ndarray, float]:
        bounds, task, horizon = query.bounds, query.task, max(float(self._network.deadline.max()), 1e-9)
        if isinstance(bounds, DayBounds):
            origin, span = bounds.origin, bounds.width * bounds.penalties.shape[1]
        else:
            origin, span = 0.0, bounds.first.width * bounds.first.rest.shape[1]
            horizon, span = (horizon, span) if bounds.first.on_load else (span, min(1.1 * self.latest, span))
        work = self._workspace(query, width, most_routes)
        task = task._replace(bucket_origin=origin, bucket_width=span / _BUCKETS)
        found, dropped, latest = self._label(query._replace(task=task), work)
        self.latest = max(latest, 0.7 * min(self.latest, horizon), 1e-6 * horizon)
        self.labels, self.used_arcs = int(work.at_node.sum()), work.used_arcs
        return work, work.finished[:found], dropped

    def _workspace(self, query: Query, width: int, most_routes: int) -> Workspace:
        size, kind = self._network.depot, record_type(Label if self._day is None else DayLabel)
        pieces = 1 if self._day is None else 500 if self._day.has_break else 50  # that a path may need
        width = min(width, 8 * 3 ** min(size - 1, 12) * pieces)
        labels = size * min(4 * _BUCKETS * width // size + 400, _MOST_LABEL_BYTES // kind.itemsize // size) + 1
        best_at_node = unset_records(size, Candidate)
        best_at_node["bound"] = np.inf
        return Workspace(
            labels=scratch("labels").array(labels, kind),
            bits=scratch("bits").array((labels, query.masks.keep.shape[1]), np.uint64),
            at_node=np.zeros(size, np.int64),
            before_batch=np.zeros(size, np.int64),
            candidates=scratch("candidates").array((_BUCKETS + 1, width), record_type(Candidate)),
            queued=np.zeros(_BUCKETS, np.int64),
            limits=np.full(_BUCKETS, np.inf),
            node_limits=np.full((_BUCKETS, size, 2 * bool(query.task.leeway and width <= _VARIED)), np.inf),
            starts=np.array([labels - 1]),
            best_at_node=best_at_node,
            by_hash=np.full(labels // 2 if query.task.enumerates else 1, -1, np.int32),
            finished=unset_records(most_routes, Candidate),
            used_arcs=np.zeros((size + 1, size + 1), bool),
            cancelled=self._cancelled,
        )

    def _dive(self, query: Query, work: Workspace) -> np.ndarray:
        """The routes that the guide leads to, from the most hopeful label at each stop."""
        starts = work.best_at_node["parent"][work.best_at_node["bound"] < np.inf].astype(np.int64)
        work = work._replace(
            candidates=unset_records((2, 1), Candidate),
            queued=np.zeros(1, np.int64),
            limits=np.full(1, np.inf),
            node_limits=np.empty((1, self._network.depot, 0)),
            starts=starts,
            finished=unset_records(_FINISHED, Candidate),
        )
        found = self._label(query._replace(task=query.task._replace(dives=True)), work)[0] if len(starts) else 0
        return work.finished[:found]

    def _label(self, query: Query, work: Workspace) -> tuple[int, float, float]:
        (bounds, subproblem, masks, task), network = query, self._network
        if not isinstance(bounds, DayBounds):
            return labelling.search(network, bounds, None, masks, task, work)
        assert self._day is not None
        loads = network.sites if task.enumerates or subproblem.limits_load else self._unloaded
        is_restricted, screened = np.asarray(~subproblem.follows.all(axis=1)), np.empty(network.depot + 2, np.int64)
        rules = DayTask(self._day, bounds, loads, subproblem.follows, is_restricted, screened)
        return labelling.search(network, None, rules, masks, task, work)

    def _paths(self, work: Workspace, ends: np.ndarray) -> np.ndarray:
        paths = np.full((len(ends), work.labels["stops"][ends].max(initial=1) + 2), self._network.depot, np.int16)
        labelling.write_paths(work.labels, np.ascontiguousarray(ends), paths)
        return paths
