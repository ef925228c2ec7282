"""What one thread needs to work on any node."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.goal import Goal
from vdrptw.models.bounds.ledger import Ledger
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.guide import Room
from vdrptw.models.pricing.pricer import Pricer


@dataclass
class Worker:
    goal: Goal
    ledger: Ledger
    pricers: list[Pricer]
    count_round: Callable[[int], None]  # told how many it is worth
    rounds_left: Callable[[], float]
    stopped: Callable[[], bool]
    improved: Callable[[], None]
    rival: Callable[[], float]  # the lowest that another open node can hope for
    lagging: Callable[[float], int]  # how many of them have a bound below this, and have been priced since
    violated_cuts: Callable[[np.ndarray, Callable[[], bool]], list[CapacityCut]]
    guesses: int = 0
    flattery: float = 0.0  # how far a certificate has lately fallen short of the estimate
    doubt: float = 0.0  # and how far its bound was below the routes that it found
    certifying: float = 0.0  # the seconds that it last took

    def enter(self, node: Node) -> list[int]:
        """Set the pricers to the node, and return the entries that it can use."""
        goal, tables = self.goal, self.goal.tables
        entries = [
            k for k in range(tables.entries) if node.arcs[k, -1].any() and not node.counts.beside_one(k).is_empty
        ]
        fixed = goal.scale * np.maximum(self.ledger.least_fixed_cost(goal.cutoff / goal.scale), tables.fixed)
        cutoff = np.inf if goal.keeps_dear_plans and node.holds_all_plans else goal.cutoff
        for k in entries:
            budget = cutoff + goal.scale * tables.rewards - fixed[k]
            stops = None if tables.is_drone[k] else node.stops
            self.pricers[k].insists = node.is_stuck
            self.pricers[k].enter(
                Room.of(node.arcs[k], node.keeps_load[k], budget, stops, node.follows), node.memories[k]
            )
        return entries
