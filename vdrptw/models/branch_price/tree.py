"""The search tree: always the node with the lowest bound, so that the run's bound rises as fast as it can."""

import contextlib
import functools
import heapq
import itertools
import math
import threading
from collections.abc import Sequence

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.models.branch_price.branching import Node, cheapest_units, splits
from vdrptw.models.branch_price.costs import Costs
from vdrptw.models.branch_price.cuts import violated_cuts
from vdrptw.models.branch_price.first_duals import duals_of_flow, shares_of_plan
from vdrptw.models.branch_price.generation import Generation
from vdrptw.models.branch_price.master import MasterFailed, Relaxation, visits
from vdrptw.models.branch_price.memory import mark_forbidden
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Limits, Run

_CANDIDATES = 8
_WORTH_ANOTHER_ROUND = 0.05  # the share of its gap that a round of tightening must close at a node
_LEAD = 0.25  # how far a node may get ahead of the lowest, as a share of the gap
_MOST_REFRESHED = 32  # open nodes
_CUTS_IN_ONE_ROUND = 15
_MOST_NODE_BYTES = 2**30


@functools.cache
def load_kernels() -> None:
    """Run each kernel once."""
    tree = _Tree(Run(SMALLEST_INSTANCE, Limits(None)), 1)
    tree.grow([(0, (0,))])
    mark_forbidden(tree.generation.pricers[0].memory, tree.generation.master.paths[:0].copy(), np.zeros(0, bool))


def branch_and_price(run: Run, routes: Sequence[Tour], rounds: float = math.inf) -> None:
    """Prove as much as the time, and `rounds` of pricing, allow. `routes` are the first columns."""
    tree = _Tree(run, rounds)

    def stop_labelling() -> None:
        while not (finished.wait(0.05) or run.over):
            pass
        tree.generation.scratch.work.cancelled[0] = True

    finished = threading.Event()
    threading.Thread(target=stop_labelling, daemon=True).start()
    try:
        with contextlib.suppress(MasterFailed):
            tree.grow(routes)
    finally:
        finished.set()


class _Tree:
    def __init__(self, run: Run, rounds: float) -> None:
        self.run, self.tables, self.most_rounds = run, without_idle_start(run.tables), rounds
        self.costs = Costs(run, self.tables)
        self.generation = Generation(run, self.tables, self.costs, self.stopped, self.report)
        self.open: list[tuple[float, int, Node]] = []
        self.current: Node | None = None
        self.floor = math.inf  # the lowest bound among the nodes that have left the tree
        self.numbers = itertools.count()
        self.iterations_before = run.iterations

    def stopped(self) -> bool:
        self.run.iterations = self.iterations_before + self.generation.rounds
        return self.run.over or self.generation.rounds >= self.most_rounds

    def report(self) -> None:
        if len(self.open) <= _MOST_REFRESHED:  # rounds at other nodes may have raised their mixes' bounds
            for _, _, node in self.open:
                node.bound = max(node.bound, self.generation.mixes.least(node))
            self.open = sorted((node.bound, number, node) for _, number, node in self.open)
        bounds = [
            self.floor,
            *(bound for bound, _, _ in self.open[:1]),
            *([self.current.bound] if self.current else []),
        ]
        if self.run.objective is not None:
            self.run.prove(min(self.costs.unscaled(min(bounds)), self.run.objective))
        else:
            self.run.prove(math.inf if self.costs.closes(min(bounds)) else self.costs.unscaled(min(bounds)))

    def grow(self, routes: Sequence[Tour]) -> None:
        routes = [*(self.run.tours if self.run.plan else ()), *routes]
        paths = np.full((len(routes), self.tables.size + 2), self.tables.size, np.int16)
        for path, (_, stops) in zip(paths, routes, strict=True):
            path[1 : len(stops) + 1] = stops
        self.generation.add_routes(np.array([entry for entry, _ in routes], int), paths)
        self._push(self._root())
        self.report()
        while self.open and not self.stopped() and len(self.open) * self.open[0][2].arcs.nbytes < _MOST_NODE_BYTES:
            self.current = node = heapq.heappop(self.open)[2]
            if node.depth == 0:
                self._choose_centre(node)
            children = self._process(node)
            if self.stopped() and not self.costs.closes(node.bound):
                return
            for child in children:
                self._push(child)
            self.floor, self.current = self.floor if children else min(self.floor, node.bound), None
            self.report()

    def _push(self, node: Node) -> None:
        if cheapest_units(self.tables, node, np.zeros(self.tables.entries)) < math.inf:
            heapq.heappush(self.open, (node.bound, -next(self.numbers), node))

    def _root(self) -> Node:
        tables, master = self.tables, self.generation.master
        most = np.minimum(master.counts @ tables.count, tables.size)
        fewest = np.zeros_like(most)
        fewest[-1] = 1
        by_van_only = ~tables.allowed[tables.is_drone].any(axis=0)
        if by_van_only.any() and not tables.is_drone.all():
            loads = tables.demand[: tables.size][by_van_only].sum() / tables.capacity[~tables.is_drone].max()
            fewest[tables.entries] = max(math.ceil(loads - 1e-9), 1)
        arcs = self.generation.all_arcs
        pricers, tours = self.generation.pricers, self.run.tours if self.run.plan else []
        return Node(-math.inf, arcs, fewest, most, shares_of_plan(tables, pricers, tours, self.costs.scale))

    def _choose_centre(self, root: Node) -> None:
        """The flow's duals are safe but low, and the plan's are about right but rough; try them and blends of them."""
        flow = duals_of_flow(self.tables, self.generation.pricers, root, self.run.remaining / 2)
        if flow is not None:
            blends = [share * root.centre + (1 - share) * flow for share in (0, 0.25, 0.5, 1)]
            root.centre = max(blends, key=lambda duals: self.generation.estimate(root, duals))

    def _process(self, node: Node) -> Sequence[Node]:
        """Return the node's children, or itself if it is to wait. With neither, it leaves the tree at its bound."""
        generation, before, until = self.generation, -math.inf, self._end_of_turn()
        while not self.costs.closes(node.bound) and (relaxation := generation.converge(node, until=until)):
            choices = splits(self.tables, node, relaxation, _CANDIDATES)
            if not choices:  # a whole relaxation: only exact pricing stands between its bound and the plan's cost
                relaxation = generation.converge(node, thorough=True)
                if relaxation is None or not (choices := splits(self.tables, node, relaxation, _CANDIDATES)):
                    return []
            if choices[0][0].arcs is node.arcs:  # counts come before any tightening
                return choices[0]
            is_paying = relaxation.value - before > _WORTH_ANOTHER_ROUND * (self.costs.cutoff - relaxation.value)
            before = relaxation.value
            if is_paying and (self._forbid_circles(relaxation) or self._add_cuts(node, relaxation)):
                continue
            if self.costs.cutoff - node.bound < self.costs.per_customer * 2:
                generation.fix_arcs(node)
                choices = splits(self.tables, node, relaxation, _CANDIDATES)
            return max(choices, key=lambda pair: self._promise(pair, relaxation))
        return [] if self.costs.closes(node.bound) else [node]

    def _end_of_turn(self) -> float:
        """While a proof is far off, work on a node adds nothing to the run's bound once it is well above another."""
        gap = self.costs.cutoff - self.open[0][0] if self.open else 0
        return self.open[0][0] + _LEAD * gap if self.costs.per_customer < gap < math.inf else math.inf

    def _promise(self, pair: tuple[Node, Node], relaxation: Relaxation) -> float:
        """How far the master rises in both children, without new routes."""
        promise = 1.0
        for child in () if self.stopped() else pair:
            self.generation.master.restrict(child.arcs, child.fewest, child.most, child.cuts)
            promise *= max(self.generation.relax().value - relaxation.value, self.costs.slack)
        return promise

    def _forbid_circles(self, relaxation: Relaxation) -> bool:
        pricers, master, grown = self.generation.pricers, self.generation.master, set()
        for index in np.argsort(-relaxation.weights, kind="stable"):
            entry, path = relaxation.entries[index], relaxation.paths[index].tolist()[1:]
            stops = path[: path.index(self.tables.size)]
            circles = [stops[i : stops.index(stop, i + 1)] for i, stop in enumerate(stops) if stop in stops[i + 1 :]]
            alike = np.flatnonzero(self.tables.table == self.tables.table[entry])
            for circle in sorted(circles, key=len)[:2]:
                grown |= {other for other in alike if pricers[other].forbid_circle(circle)}
        unwanted = np.zeros(len(master.paths), bool)
        for entry in grown:
            forbidden = np.zeros((master.entries == entry).sum(), bool)
            mark_forbidden(pricers[entry].memory, master.paths[master.entries == entry], forbidden)
            unwanted[master.entries == entry] = forbidden
        master.drop(unwanted)
        return bool(grown)

    def _add_cuts(self, node: Node, relaxation: Relaxation) -> bool:
        violated = violated_cuts(visits(relaxation.paths), relaxation.weights, node.cuts, _CUTS_IN_ONE_ROUND)
        added = self.generation.master.add_cuts(violated)
        node.cuts = node.cuts.union(added)
        return bool(added)
