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
from vdrptw.models.bounds.settle import Settlement
from vdrptw.models.branch_price.master import MasterFailed
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.roots import first_nodes
from vdrptw.models.branch_price.turn import take_turn
from vdrptw.models.branch_price.worker import Worker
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
    Tree(Settlement(Run(instance, Limits(None))), [(0, (0,))]).work(5, lambda: False)


class Tree:
    """Any number of threads may work on it at once, and stop and go on later."""

    def __init__(self, settlement: Settlement, tours: Sequence[Tour]) -> None:
        self.goal, self.ledger, self.rounds = settlement.goal, settlement.ledger, 0
        self._separate, self._certifying = settlement.violated_cuts, 0.0
        self._open: list[tuple[float, int, Node]] = []
        self._busy: list[Node] = []
        self._floor = math.inf  # the lowest bound among the nodes that have left the tree
        self._numbers, self._changed = itertools.count(), threading.Condition()
        self._idle_pricers = [self._new_pricers()]
        for node in first_nodes(settlement, self._idle_pricers[0], tours):
            self._push(node)

    def _new_pricers(self) -> list[Pricer]:
        tables, cancelled = self.goal.exact, np.zeros(1, bool)
        return [Pricer(tables, entry, self.goal.scale, cancelled) for entry in range(tables.entries)]

    def _push(self, node: Node) -> None:
        node.bound = max(node.bound, self.goal.scale * self.ledger.least(node.counts))
        if not node.counts.is_empty:
            heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    @property
    def is_finished(self) -> bool:
        with self._changed:
            is_full = bool(self._open) and len(self._open) * self._open[0][2].nbytes > _MOST_OPEN_BYTES
            return is_full or not (self._open or self._busy)

    def _report(self) -> None:
        with self._changed:
            self.goal.report(
                min([self._floor, *(node.bound for node in self._busy), *(b for b, _, _ in self._open[:1])])
            )

    def _rival(self) -> float:
        with self._changed:
            return min((max(bound, node.hope) for bound, _, node in self._open), default=math.inf)

    def _lagging(self, level: float) -> int:
        with self._changed:
            return sum(bound < level and node.uncertified > 3 for bound, _, node in self._open)

    def _count_round(self, worth: int) -> None:
        with self._changed:
            self.rounds += worth
            self.goal.run.iterations += 1

    def work(self, rounds: float, is_enough: Callable[[], bool]) -> None:
        """Up to so many rounds of pricing in all. `is_enough` is asked between turns."""
        run = self.goal.run
        with self._changed:
            pricers = self._idle_pricers.pop() if self._idle_pricers else self._new_pricers()
        worker = Worker(
            self.goal,
            self.ledger,
            pricers,
            self._count_round,
            lambda: rounds - self.rounds,
            lambda: run.over or self.rounds >= rounds,
            self._report,
            self._rival,
            self._lagging,
            self._separate,
            certifying=self._certifying,
        )
        left = threading.Event()

        def cancel_labelling() -> None:
            while not left.wait(0.05):
                pricers[0].cancelled[0] = run.over

        threading.Thread(target=cancel_labelling, daemon=True).start()
        try:
            while not (worker.stopped() or self.is_finished or is_enough()):
                if node := self._take():
                    self._give_back(node, self._turn(worker, node))
        finally:
            left.set()
            self._certifying = worker.certifying
            self._idle_pricers.append(pricers)
        self._report()

    def _turn(self, worker: Worker, node: Node) -> Sequence[Node]:
        try:
            return [] if self.goal.closes(node.bound) else take_turn(worker, node)
        except MasterFailed:
            return []

    def _take(self) -> Node | None:
        with self._changed:
            while self._open:
                bound, _, node = heapq.heappop(self._open)
                if self.goal.scale * self.ledger.least(node.counts) <= bound:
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
