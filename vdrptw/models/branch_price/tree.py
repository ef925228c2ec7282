"""Best-bound search of the branch-and-bound tree, by any number of threads.

The run's bound is the least over the open nodes, those being processed, and those that have left the tree. So it
holds whenever the search stops, and taking the lowest node first raises it fastest.
"""

import functools
import heapq
import itertools
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.models.bounds.root_bounds import RootBounds
from vdrptw.models.branch_price.context import TreeContext
from vdrptw.models.branch_price.master import MasterFailed
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.branch_price.processing import process
from vdrptw.models.branch_price.root import root_node
from vdrptw.models.pricing.pricer import Pricer
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Limits, Run

_POLL_SECONDS = 0.05
_LOADED = replace(
    SMALLEST_INSTANCE,
    late_cost=1,
    fleet=[replace(SMALLEST_INSTANCE.fleet[0], count=2)],
    customers=[replace(customer, demand=1, latest=0) for customer in SMALLEST_INSTANCE.customers],
)


@functools.cache
def load_kernels(for_a_day: bool) -> None:
    """Run each kernel once."""
    instance = replace(_LOADED, fleet=[replace(_LOADED.fleet[0], reloads=int(for_a_day))])
    Tree(RootBounds(Run(instance, Limits(None))), [(0, (0,))]).work(5, lambda: False)


class Tree:
    def __init__(self, root: RootBounds, tours: Sequence[Tour]) -> None:
        """`tours` are the first columns."""
        self.root, self.incumbent, self.mix_bounds, self.rounds = root, root.incumbent, root.mix_bounds, 0
        self._open: list[tuple[float, int, Node]] = []  # a heap; among equal bounds, the newest comes first
        self._busy: list[Node] = []
        self._closed_bound = math.inf  # the lowest among the nodes that have left the tree
        self._numbers, self._changed = itertools.count(), threading.Condition()
        self._idle = [self._new_context()]
        self._push(root_node(root, self._idle[0].pricers, tours))

    def work(self, rounds: float, is_enough: Callable[[], bool]) -> None:
        """Until the tree has had so many rounds of pricing in all. `is_enough` is asked between nodes."""
        with self._changed:
            context = self._idle.pop() if self._idle else self._new_context()
        context.rounds_left, has_left = lambda: rounds - self.rounds, threading.Event()

        def cancel_labelling() -> None:
            while not has_left.wait(_POLL_SECONDS):
                context.pricers[0].cancelled[0] = self.incumbent.run.over

        threading.Thread(target=cancel_labelling, daemon=True).start()
        try:
            while not (context.stopped() or self.is_finished or is_enough()):
                if node := self._take_lowest():
                    self._replace(node, self._visit(context, node))
        finally:
            has_left.set()
            self._idle.append(context)
        self._report()

    @property
    def is_finished(self) -> bool:
        with self._changed:
            level = self.incumbent.pruning_level  # a better plan may prune enough nodes for the work to go on
            count = sum(bound < level for bound, _, _ in self._open)
            is_full = count > 0 and count * self._open[0][2].nbytes > BRANCH_PRICE.most_open_bytes
            return is_full or not (self._open or self._busy)

    def _take_lowest(self) -> Node | None:
        with self._changed:
            while self._open:
                bound, _, node = heapq.heappop(self._open)
                if self.incumbent.scale * self.mix_bounds.least(node.counts) <= bound:
                    self._busy.append(node)
                    return node
                self._push(node)  # work on other nodes has raised the bounds of its mixes
            self._changed.wait(_POLL_SECONDS)
            return None

    def _visit(self, context: TreeContext, node: Node) -> Sequence[Node]:
        if self.incumbent.prunes(node.bound):
            return []
        self.incumbent.run.count("nodes", not node.is_begun)
        node.is_begun = True
        node.counts = self.mix_bounds.narrowed(node.counts, self.incumbent.cutoff / self.incumbent.scale)
        node.pools = tuple(pool and pool[pool.keep_to(node.arcs, node.follows)] for pool in node.pools)
        try:
            return process(context, node)
        except MasterFailed:  # the node leaves the tree at its bound
            return []

    def _replace(self, node: Node, children: Sequence[Node]) -> None:
        with self._changed:
            self._busy.remove(node)
            for child in children:
                self._push(child)
            if not children:
                self._closed_bound = min(self._closed_bound, node.bound)
            self._changed.notify_all()
        self._report()

    def _push(self, node: Node) -> None:
        node.bound = max(node.bound, self.incumbent.scale * self.mix_bounds.least(node.counts))
        if not node.counts.is_empty:
            heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _report(self) -> None:
        with self._changed:
            lowest_open = [bound for bound, _, _ in self._open[:1]]
            self.incumbent.report(min([self._closed_bound, *(node.bound for node in self._busy), *lowest_open]))

    def _next_lowest(self) -> float:
        with self._changed:
            return min((max(bound, node.master_value) for bound, _, node in self._open), default=math.inf)

    def _new_context(self) -> TreeContext:
        tables, cancelled = self.incumbent.exact, np.zeros(1, bool)
        pricers = [Pricer(tables, entry, self.incumbent.scale, cancelled) for entry in range(tables.entries)]
        return TreeContext(self.root, pricers, self._count_round, self._report, self._next_lowest, lambda: 0)

    def _count_round(self, worth: int) -> None:
        with self._changed:
            self.rounds += worth
            self.incumbent.run.iterations += 1
