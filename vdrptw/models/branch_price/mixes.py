"""A bound for each mix of so many vehicles and so many drones, from all pricing rounds together.

One round's Lagrangian is weakest at the mix that makes the most of its errors, and that mix differs from round to
round. The best bound of each mix, and then the least of those, is higher than any single round's.
"""

import math

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.branch_price.branching import Node


class MixBounds:
    def __init__(self, tables: ArcTables) -> None:
        self._kinds, self._counts = (~tables.is_drone, tables.is_drone), tables.count
        shape = [min(int(tables.count[kind].sum()), tables.size) + 1 for kind in self._kinds]
        self._bounds = np.full(shape, -math.inf)  # [vehicles, drones]
        vehicles, drones = np.indices(shape)
        self._units = np.stack([vehicles, drones, vehicles + drones], axis=-1)  # as the last three count rows

    def record(self, paid: float, route_bounds: np.ndarray) -> None:
        """From a round in which no arc was barred: what its duals pay, and a bound on each entry's reduced costs."""
        vehicles, drones = (
            np.append(0, np.sort(np.repeat(route_bounds[kind], self._counts[kind])).cumsum())[:length]
            for kind, length in zip(self._kinds, self._bounds.shape, strict=True)
        )
        np.maximum(self._bounds, paid + vehicles[:, None] + drones, out=self._bounds)

    def least(self, node: Node) -> float:
        return float(self._bounds.min(where=self._inside(node), initial=math.inf))

    def narrow(self, node: Node, cutoff: float) -> bool:
        """Shrink the node's counts to the mixes that could cost less than `cutoff`. Return whether they changed."""
        units = self._units[self._inside(node) & (self._bounds < cutoff)]
        if not len(units):
            return False
        before = node.fewest, node.most
        node.fewest, node.most = np.append(node.fewest[:-3], units.min(0)), np.append(node.most[:-3], units.max(0))
        return not np.array_equal(before, (node.fewest, node.most))

    def _inside(self, node: Node) -> np.ndarray:
        return np.asarray(((node.fewest[-3:] <= self._units) & (self._units <= node.most[-3:])).all(axis=-1))
