"""A node of the tree: its branching decisions, the relaxation that bounds it, and the state of the work on it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vdrptw.models.bounds.counts import Counts
from vdrptw.models.branch_price.cuts import Cut
from vdrptw.models.pricing.ng_sets import NgSets
from vdrptw.models.pricing.paths import Routes


@dataclass(eq=False)
class Node:
    """Children share its arrays and containers, so those are replaced and never changed."""

    bound: float  # on all its plans under the cutoff, scaled

    # Branching decisions, and arcs that have been fixed
    counts: Counts  # the limits on its numbers of units
    arcs: np.ndarray  # [entry, node, node]: which may be used
    follows: np.ndarray  # [node, node]: whether the second may come next after the first and the dock
    skips: np.ndarray  # [customer]: the cost of leaving it out, or infinity

    # The relaxation
    ng_sets: tuple[NgSets, ...]  # [entry]
    limits_load: tuple[
        bool, ...
    ]  # [entry]: whether pricing limits each trip's load; if not, the master limits the mean
    pools: tuple[Routes | None, ...]  # [entry]: all the routes that a cheaper plan could use, once they are enumerated
    routes: Routes  # the master's columns
    duals: np.ndarray  # the best so far: of the customers, then of each entry's load
    cuts: dict[Cut, float] = field(default_factory=dict)  # with their duals
    stops: tuple[int, int] | None = None  # the fewest and most of its only vehicle, where pricing counts them
    holds_all_plans: bool = True  # only its counts limit it, so its Lagrangian also bounds other fleet mixes

    # The state of the work
    depth: int = 0  # 0 at the root
    is_begun: bool = False  # whether it has been visited
    inexact_rounds: int = 0  # of pricing, since the last exact one
    radius: float = 0.0  # of the box round the duals; 0 before any round
    basis: tuple[np.ndarray, frozenset[object]] | None = None  # which routes were basic, and which rows were not
    master_value: float = -math.inf  # its last, or its parent's
    value_before_tightening: float = -math.inf  # of its master
    stalls: int = 0  # rounds of tightening that gained little
    gap_when_fixed: float = math.inf  # at the last try to fix arcs

    @property
    def nbytes(self) -> int:
        paths = sum(routes.paths.nbytes for routes in (self.routes, *self.pools) if routes)
        return self.arcs.nbytes + self.follows.nbytes + paths

    def child(self, **changes: Any) -> "Node":
        return replace(self, depth=self.depth + 1, value_before_tightening=-math.inf, is_begun=False, **changes)
