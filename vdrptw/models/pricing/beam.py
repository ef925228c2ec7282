"""Sets up the labelling algorithm for one set of duals, and reads routes, bounds and arcs out of it.

The width of the beam is how many candidates each bucket of time keeps.
"""

from dataclasses import dataclass

import numpy as np

from vdrptw.models.pricing import labelling
from vdrptw.models.pricing.day_completion import DayBounds
from vdrptw.models.pricing.day_labels import DayLabel, DayTask
from vdrptw.models.pricing.heap import Candidate
from vdrptw.models.pricing.network import DEPOT, DayRules, Network
from vdrptw.models.pricing.ng_sets import Masks
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.subproblem import Bounds, Duals, Subproblem
from vdrptw.models.pricing.workspace import Label, Task, Workspace
from vdrptw.runtime.record_types import record_type, unset_records
from vdrptw.runtime.scratch import scratch


@dataclass
class Beam:
    """Searches for the routes whose reduced cost is under a threshold."""

    network: Network
    day: DayRules | None  # None for plain labels
    subproblem: Subproblem
    duals: Duals
    bounds: Bounds  # on completions, under these duals
    threshold: float
    cancelled: np.ndarray  # one flag, which another thread may set

    def cheapest(self, width: int) -> tuple[np.ndarray, float, float]:
        """Some paths, the least reduced cost found or else the threshold, and a lower bound on every route's."""
        work, ends, dropped = self._search(self._task(), self._workspace(width))
        paths, cheapest = self._varied(work, ends)
        return paths, cheapest, min(cheapest, dropped)

    def cheap(self, width: int) -> tuple[np.ndarray, float]:
        """The same without a bound, where the completion costs are estimates.

        A beam's routes are much alike, and the master needs some through every customer. So a node takes only a few
        labels at a time, and its best label is also completed greedily.
        """
        tolerance = 1e-9 + PRICING.tolerance * float(np.abs(self.duals.arcs).mean())
        task = self._task()._replace(tolerance=tolerance, most_at_node=2 + width // PRICING.heuristic_width)
        work, ends, _ = self._search(task, self._workspace(width))
        starts = work.best_at_node["parent"][work.best_at_node["bound"] < np.inf].astype(np.int64)
        if len(starts):
            greedy = work._replace(
                candidates=unset_records((2, 1), Candidate),
                queued=np.zeros(1, np.int64),
                limits=np.full(1, np.inf),
                starts=starts,
                finished=unset_records(PRICING.routes_kept, Candidate),
            )
            ends = np.append(ends, self._search(task._replace(dives=True), greedy)[1])
        return self._varied(work, ends)

    def surviving_arcs(self, width: int) -> tuple[np.ndarray | None, int]:
        """The arcs of all those routes, or None if the beam was too narrow to tell; and how many labels that took."""
        work, _, dropped = self._search(self._task()._replace(is_exhaustive=True), self._workspace(width))
        return work.used_arcs if dropped >= self.threshold else None, int(work.at_node.sum())

    def all_paths(self, true_cost: np.ndarray, width: int, most: int) -> np.ndarray | None:
        """For each set of customers with such a route, its cheapest order at these arc costs; None if they are many."""
        masks, network = self.subproblem.masks(self.duals), self.network
        words = masks.first_cut_word
        masks.keep[:, :words] = ~np.uint64(0)  # routes are elementary
        task = self._task()._replace(is_exhaustive=True, enumerates=True, true_cost=true_cost)
        task = task._replace(demand=network.sites.demand.copy(), capacity=network.capacity)
        work = self._workspace(width, most)
        work, ends, dropped = self._search(
            task, work._replace(by_hash=np.full(len(work.bits) // 2, -1, np.int32)), masks
        )
        if dropped < self.threshold:
            return None
        last, sets = work.labels[ends["parent"]], work.bits[ends["parent"], :words]
        total = ends["bound"] + last["true_cost"] - last["cost"] + (true_cost - task.reduced)[last["node"], DEPOT]
        order = np.lexsort([total, *sets.T])
        is_first = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))[: len(order)]
        return self._paths(work, ends["parent"][order[is_first]])

    def _task(self) -> Task:
        network, subproblem, bounds = self.network, self.subproblem, self.bounds
        demand, capacity, stops = (
            network.sites.demand * subproblem.limits_load,
            network.capacity,
            (0, 2 * network.depot),
        )
        if subproblem.stops:
            demand, capacity, stops = np.ones(network.depot + 1), float(subproblem.stops[1]), subproblem.stops
        origin, grid = (bounds.origin, bounds) if isinstance(bounds, DayBounds) else (0.0, bounds.first)
        return Task(
            subproblem.reduced_costs(network, self.duals), network.cost, *subproblem.heads, demand, capacity, *stops,
            float(self.threshold), bucket_origin=origin,
            bucket_width=grid.width * grid.penalties.shape[1] / PRICING.label_buckets,
        )  # fmt: skip

    def _workspace(self, width: int, most_routes: int = PRICING.routes_kept) -> Workspace:
        size, kind = self.network.depot, record_type(Label if self.day is None else DayLabel)
        buckets, words = PRICING.label_buckets, self.subproblem.ng_sets.keep.shape[1] + self.duals.cut_keep.shape[1]
        width = min(width, PRICING.exact_width * 2**size)  # a tiny instance has few paths
        # A bucket is refilled a few times. Memory that no label touches is never allocated.
        block = min(
            4 * buckets * width // size + PRICING.routes_kept, PRICING.most_label_bytes // kind.itemsize // size
        )
        best_at_node = unset_records(size, Candidate)
        best_at_node["bound"] = np.inf
        return Workspace(
            labels=scratch("labels").array(size * block + 1, kind),
            bits=scratch("bits").array((size * block + 1, words), np.uint64),
            at_node=np.zeros(size, np.int64),
            before_batch=np.zeros(size, np.int64),
            candidates=scratch("candidates").array((buckets + 1, width), record_type(Candidate)),
            queued=np.zeros(buckets, np.int64),
            limits=np.full(buckets, np.inf),
            starts=np.array([size * block]),
            best_at_node=best_at_node,
            by_hash=np.full(1, -1, np.int32),
            finished=unset_records(most_routes, Candidate),
            used_arcs=np.zeros((size + 1, size + 1), bool),
            cancelled=self.cancelled,
        )

    def _search(self, task: Task, work: Workspace, masks: Masks | None = None) -> tuple[Workspace, np.ndarray, float]:
        """Return the workspace, the routes found as candidates for the depot, and the lowest bound that was dropped."""
        network, follows, masks = self.network, self.subproblem.follows, masks or self.subproblem.masks(self.duals)
        if isinstance(self.bounds, DayBounds):
            assert self.day is not None
            loads = network.sites.copy()
            if not (task.enumerates or self.subproblem.limits_load):
                loads.demand = loads.volume = loads.pickup = 0
            screened = np.empty(network.depot + 2, np.int64)
            rules = DayTask(self.day, self.bounds, loads, follows, np.asarray(~follows.all(axis=1)), screened)
            found, dropped = labelling.search(network, None, rules, masks, task, work)
        else:
            found, dropped = labelling.search(network, self.bounds, None, masks, task, work)
        return work, work.finished[:found], dropped

    def _varied(self, work: Workspace, ends: np.ndarray) -> tuple[np.ndarray, float]:
        """The cheapest path for each first stop, each last stop and each customer; and the least reduced cost."""
        ends = ends[np.argsort(ends["bound"], kind="stable")]
        paths = self._paths(work, ends["parent"])
        cheapest = ends["bound"].min(initial=self.threshold)
        if self.network.is_tiny:  # choosing would take longer than the master does with them all
            return paths[: PRICING.routes_returned], cheapest
        sides = paths[:, 1 + (self.day is not None)], work.labels["node"][ends["parent"]]
        by_side = np.union1d(*(np.unique(side, return_index=True)[1] for side in sides))[: PRICING.routes_returned]
        by_customer = np.unique(paths, return_index=True)[1] // paths.shape[1]
        return paths[np.union1d(by_side, by_customer)], cheapest

    def _paths(self, work: Workspace, ends: np.ndarray) -> np.ndarray:
        paths = np.full((len(ends), work.labels["stops"][ends].max(initial=1) + 2), self.network.depot, np.int16)
        labelling.write_paths(work.labels, np.ascontiguousarray(ends), paths)
        return paths
