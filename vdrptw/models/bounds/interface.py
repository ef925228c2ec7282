"""What a bound is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import Counts


@dataclass(frozen=True)
class Certificate:
    """Every plan, of any mix, costs at least `paid` plus `unit_costs` for each unit that it uses.

    Costs are the objective's, unscaled. The other fields are optional, and only help branch-and-price to start.
    """

    paid: float
    unit_costs: np.ndarray  # [entry]
    customer_duals: np.ndarray | None = None  # [customer], for the row "served once"
    load_duals: np.ndarray | None = None  # [entry], for the row "the sum over its routes of 1 - load / capacity >= 0"
    cut_duals: dict[CapacityCut, float] = field(default_factory=dict)
    # For an entry: [node, node], with the depot last. A plan in which it uses an arc costs at least this much more.
    surcharges: Callable[[int], np.ndarray] | None = None


class Bound(Protocol):
    def __init__(self, tables: ArcTables, typical_objective: float) -> None: ...

    @staticmethod
    def applies(tables: ArcTables) -> bool: ...

    def certify(self, counts: Counts, enough: float, stopped: Callable[[], bool]) -> Certificate | None:
        """The strongest certificate for plans within `counts`, or the best so far on reaching `enough` or `stopped`."""

    def violated_cuts(self, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        """Any that it knows of for a flow of vehicles by [node, node], to lend to branch-and-price."""
