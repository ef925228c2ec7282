"""What one thread needs to process any node: the shared bounds, its own pricers, and its limits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdrptw.models.bounds.root_bounds import RootBounds
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.pricer import Pricer
from vdrptw.models.pricing.subproblem import Subproblem


@dataclass
class TreeContext:
    root: RootBounds  # with the incumbent, the bounds by fleet mix, and the flow bound's separation of cuts
    pricers: list[Pricer]  # [entry]
    count_round: Callable[[int], None]  # told of each round of pricing, with what it is worth in rounds
    report: Callable[[], None]  # told when a node's bound has risen
    next_lowest: Callable[[], float]  # the lowest value that any open node's bound is likely to reach
    rounds_left: Callable[[], float]  # in the whole tree
    exact_seconds: float = 0.0  # that a round of exact pricing has lately taken

    def stopped(self) -> bool:
        return self.root.incumbent.run.over or self.rounds_left() <= 0

    def affords(self, seconds: float, rounds: int) -> bool:
        """Whether there is room for a level of exact pricing that costs this much."""
        run, share = self.root.incumbent.run, BRANCH_PRICE.exact_share
        return not run.over and seconds <= share * run.remaining and rounds <= share * self.rounds_left()

    def subproblems(self, node: Node) -> dict[int, Subproblem]:
        """The pricing problem of each fleet entry that the node can use."""
        incumbent, tables = self.root.incumbent, self.root.incumbent.tables
        fixed = np.maximum(self.root.mix_bounds.least_fixed_cost(incumbent.cutoff / incumbent.scale), tables.fixed)
        cutoff = np.inf if incumbent.bounds_all_fleets and node.holds_all_plans else incumbent.cutoff
        budgets = cutoff + incumbent.scale * (tables.rewards - fixed)
        stops = [None if is_drone else node.stops for is_drone in tables.is_drone]
        return {
            k: Subproblem(
                node.arcs[k], node.follows, node.ng_sets[k], node.limits_load[k] and not stops[k], budgets[k], stops[k]
            )
            for k in range(tables.entries)
            if node.arcs[k, -1].any() and not node.counts.beside_one(k).is_empty
        }
