"""What one thread needs to work on any node."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.incumbent import Incumbent
from vdrptw.models.bounds.mix_bounds import MixBounds
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.grids import Subproblem
from vdrptw.models.pricing.pricer import Pricer


@dataclass
class TreeContext:
    incumbent: Incumbent
    mix_bounds: MixBounds
    pricers: list[Pricer]
    count_round: Callable[[int], None]  # told how many it is worth
    rounds_left: Callable[[], float]
    stopped: Callable[[], bool]
    improved: Callable[[], None]
    rival: Callable[[], float]  # the lowest that another open node can hope for
    lagging: Callable[[float], int]  # how many of them have a bound below this, and have been priced since
    violated_cuts: Callable[[np.ndarray, Callable[[], bool]], list[CapacityCut]]
    heuristic_rounds: int = 0
    heuristic_error: float = 0.0  # how far a certificate has lately fallen short of the estimate
    pricing_gap: float = 0.0  # and how far its bound was below the routes that it found
    exact_seconds: float = 0.0  # the seconds that it last took

    def enter(self, node: Node) -> list[int]:
        """Set the pricers to the node, and return the entries that it can use."""
        incumbent, tables = self.incumbent, self.incumbent.tables
        entries = [
            k for k in range(tables.entries) if node.arcs[k, -1].any() and not node.counts.beside_one(k).is_empty
        ]
        fixed = incumbent.scale * np.maximum(
            self.mix_bounds.least_fixed_cost(incumbent.cutoff / incumbent.scale), tables.fixed
        )
        cutoff = np.inf if incumbent.keeps_dear_plans and node.holds_all_plans else incumbent.cutoff
        for k in entries:
            budget = cutoff + incumbent.scale * tables.rewards - fixed[k]
            stops = None if tables.is_drone[k] else node.stops
            self.pricers[k].insists = node.is_stuck
            self.pricers[k].enter(
                Subproblem.of(node.arcs[k], node.limits_load[k], budget, stops, node.follows), node.ng_sets[k]
            )
        return entries
