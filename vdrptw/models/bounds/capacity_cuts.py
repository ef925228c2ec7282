"""Capacity and subtour cuts that allow for drones."""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables


@dataclass(frozen=True)
class CapacityCut:
    """Vehicles enter `members` at least `least` times, plus a member's weight for each one that a vehicle serves."""

    members: tuple[int, ...]
    weights: tuple[float, ...]
    least: float


def violated_capacity_cuts(tables: ArcTables, flow: np.ndarray, wanted: int) -> list[CapacityCut]:
    """`flow` is [node, node], on the arcs of all vehicles together, with every depot as the last node."""
    return []
