"""The search tree: always the node with the lowest bound, so that the run's bound rises as fast as it can."""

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
from vdrptw.models.branch_price.processing import process
from vdrptw.models.branch_price.root import root_nodes
from vdrptw.models.pricing.pricer import Pricer
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Limits, Run

_MOST_OPEN_BYTES = 2**30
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
    """Any number of threads may work on it at once, and stop and go on later."""

    def __init__(self, root_bounds: RootBounds, tours: Sequence[Tour]) -> None:
        self.incumbent, self.mix_bounds, self.rounds = root_bounds.incumbent, root_bounds.mix_bounds, 0
        self._separate, self._exact_seconds = root_bounds.violated_cuts, 0.0
        self._open: list[tuple[float, int, Node]] = []
        self._busy: list[Node] = []
        self._floor = math.inf  # the lowest bound among the nodes that have left the tree
        self._numbers, self._changed = itertools.count(), threading.Condition()
        self._idle_pricers = [self._new_pricers()]
        for node in root_nodes(root_bounds, self._idle_pricers[0], tours):
            self._push(node)

    def _new_pricers(self) -> list[Pricer]:
        tables, cancelled = self.incumbent.exact, np.zeros(1, bool)
        return [Pricer(tables, entry, self.incumbent.scale, cancelled) for entry in range(tables.entries)]

    def _push(self, node: Node) -> None:
        node.bound = max(node.bound, self.incumbent.scale * self.mix_bounds.least(node.counts))
        if not node.counts.is_empty:
            heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    @property
    def is_finished(self) -> bool:
        with self._changed:
            is_full = bool(self._open) and len(self._open) * self._open[0][2].nbytes > _MOST_OPEN_BYTES
            return is_full or not (self._open or self._busy)

    def _report(self) -> None:
        with self._changed:
            self.incumbent.report(
                min([self._floor, *(node.bound for node in self._busy), *(b for b, _, _ in self._open[:1])])
            )

    def _rival(self) -> float:
        with self._changed:
            return min((max(bound, node.master_value) for bound, _, node in self._open), default=math.inf)

    def _lagging(self, level: float) -> int:
        with self._changed:
            return sum(bound < level and node.inexact_rounds > 3 for bound, _, node in self._open)

    def _count_round(self, worth: int) -> None:
        with self._changed:
            self.rounds += worth
            self.incumbent.run.iterations += 1

    def work(self, rounds: float, is_enough: Callable[[], bool]) -> None:
        """Up to so many rounds of pricing in all. `is_enough` is asked between turns."""
        run = self.incumbent.run
        with self._changed:
            pricers = self._idle_pricers.pop() if self._idle_pricers else self._new_pricers()
        context = TreeContext(
            self.incumbent,
            self.mix_bounds,
            pricers,
            self._count_round,
            lambda: rounds - self.rounds,
            lambda: run.over or self.rounds >= rounds,
            self._report,
            self._rival,
            self._lagging,
            self._separate,
            exact_seconds=self._exact_seconds,
        )
        left = threading.Event()

        def cancel_labelling() -> None:
            while not left.wait(0.05):
                pricers[0].cancelled[0] = run.over

        threading.Thread(target=cancel_labelling, daemon=True).start()
        try:
            while not (context.stopped() or self.is_finished or is_enough()):
                if node := self._take():
                    self._give_back(node, self._process(context, node))
        finally:
            left.set()
            self._exact_seconds = context.exact_seconds
            self._idle_pricers.append(pricers)
        self._report()

    def _process(self, context: TreeContext, node: Node) -> Sequence[Node]:
        try:
            return [] if self.incumbent.closes(node.bound) else process(context, node)
        except MasterFailed:
            return []

    def _take(self) -> Node | None:
        with self._changed:
            while self._open:
                bound, _, node = heapq.heappop(self._open)
                if self.incumbent.scale * self.mix_bounds.least(node.counts) <= bound:
                    self._busy.append(node)
                    return node
                self._push(node)  # work on other nodes has raised the bounds of its mixes
            self._changed.wait(0.05)
            return None

    def _give_back(self, node: Node, children: Sequence[Node]) -> None:
        with self._changed:
            self._busy.remove(node)
            for child in children:
                self._push(child)
            if not children:
                self._floor = min(self._floor, node.bound)
            self._changed.notify_all()
        self._report()
