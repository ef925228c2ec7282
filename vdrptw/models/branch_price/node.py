"""A node of the tree: a part of the plans, the relaxation that bounds it, and where work on it has got to."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vdrptw.models.bounds.counts import Counts
from vdrptw.models.branch_price.cuts import Cut, SubsetCut
from vdrptw.models.pricing.ng_sets import NgSets
from vdrptw.models.pricing.paths import Routes


@dataclass(eq=False)
class Node:
    """Children share its arrays and containers, so those are replaced and never changed."""

    bound: float
    counts: Counts
    arcs: np.ndarray  # [entry, node, node]: which may be used
    follows: np.ndarray  # [node, node]: whether the second may come next after the first and the dock
    skips: np.ndarray  # [customer]: the cost of leaving it out, or infinity
    ng_sets: tuple[NgSets, ...]  # [entry]
    limits_load: tuple[bool, ...]  # whether pricing limits each route's load; if not, the master limits the mean
    pools: tuple[Routes | None, ...]  # all the routes that a cheaper plan could use, where they have been listed
    routes: Routes  # the master's columns
    duals: np.ndarray  # the best so far: of the customers, then of each entry's load
    cuts: dict[Cut, float] = field(default_factory=dict)  # with their duals
    stops: tuple[int, int] | None = None  # the fewest and most of its only vehicle, where pricing counts them
    holds_all_plans: bool = True  # of its counts, so that its certificates speak of other counts too
    depth: int = 0
    is_begun: bool = False
    inexact_rounds: int = 0  # rounds of pricing since the last that gave a bound
    is_stuck: bool = False  # its bound stays far below its estimate, because pricing is in doubt
    radius: float = 0.0  # of the box round the duals; 0 before any round
    basis: tuple[np.ndarray, frozenset[Any]] | None = None  # which routes were basic, and which rows were not
    master_value: float = -math.inf  # the last value of its master, or of its parent's
    value: float = -math.inf  # of the master, before the last round of tightening
    stalls: int = 0  # rounds of tightening that gained little
    reduced_at: float = math.inf  # the gap at which arcs were last removed

    @property
    def nbytes(self) -> int:
        return (
            self.arcs.nbytes
            + self.follows.nbytes
            + sum(routes.paths.nbytes for routes in (self.routes, *self.pools) if routes)
        )

    @property
    def has_subset_cuts(self) -> bool:
        return any(isinstance(cut, SubsetCut) for cut in self.cuts)

    def child(self, **changes: Any) -> "Node":
        return replace(self, depth=self.depth + 1, value=-math.inf, is_begun=False, **changes)
