"""The best lower bound so far for each fleet mix: a number of vehicles and a number of drones.

A certificate (P, z) says that a plan with n_k units of entry k costs at least P + Σ_k n_k × z_k. A mix keeps the best
value that any certificate gives its cheapest n, and the run's bound is the least over the mixes. Each certificate is
weakest at another mix, so this minimum of maxima is higher than any one certificate's minimum.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.counts import ALL, DRONES, VEHICLES, Counts

Mix = tuple[int, int]


class MixBounds:
    def __init__(self, tables: ArcTables, on_record: Callable[[float, np.ndarray], None] = lambda *_: None) -> None:
        self.counts, self._on_record = Counts.of(tables), on_record
        self._kinds, self._units = (~tables.is_drone, tables.is_drone), tables.count
        self._bounds = np.full(self.counts.most[[VEHICLES, DRONES]] + 1, -math.inf)
        vehicles, drones = np.meshgrid(*map(np.arange, self._bounds.shape), indexing="ij")
        self._rows = (VEHICLES, vehicles), (DRONES, drones), (ALL, vehicles + drones)
        self._lock = threading.Lock()
        self._fixed = self._cheapest_units(tables.fixed)
        self.record(-tables.rewards, tables.fixed)

    def _cheapest_units(self, unit_costs: np.ndarray) -> np.ndarray:
        """[vehicles, drones]: the least Σ n_k × cost_k."""
        vehicles, drones = (
            np.append(0, np.sort(np.repeat(unit_costs[kind], self._units[kind])).cumsum())[:length]
            for kind, length in zip(self._kinds, self._bounds.shape, strict=True)
        )
        return vehicles[:, None] + drones

    def record(self, paid: float, unit_costs: np.ndarray) -> None:
        """Every plan costs at least `paid`, plus its entry's figure for each unit."""
        with self._lock:
            np.maximum(self._bounds, paid + self._cheapest_units(unit_costs), out=self._bounds)
        self._on_record(paid, unit_costs)

    def least(self, counts: Counts) -> float:
        """The bound of the weakest mix within these limits."""
        return float(self._bounds.min(where=self._inside(counts), initial=math.inf))

    def open_mixes(self, counts: Counts, cutoff: float) -> list[Mix]:
        """Those that could cost less than `cutoff`, the lowest bound first."""
        is_open = self._is_open(counts, cutoff)
        return [(v, d) for v, d in np.argwhere(is_open)[np.argsort(self._bounds[is_open], kind="stable")].tolist()]

    def least_fixed_cost(self, cutoff: float) -> float:
        """Of any plan that costs less than `cutoff`."""
        return float(self._fixed.min(where=self._is_open(self.counts, cutoff), initial=self._fixed.max()))

    def narrowed(self, counts: Counts, cutoff: float) -> Counts:
        """The smallest limits that hold all the open mixes; the same object if that changes nothing."""
        is_open = self._is_open(counts, cutoff)
        for row, units in self._rows if is_open.any() else ():
            fewest, most = int(units[is_open].min()), int(units[is_open].max())
            if (fewest, most) != (counts.fewest[row], counts.most[row]):
                counts = counts.within(row, fewest, most)
        return counts

    def _is_open(self, counts: Counts, cutoff: float) -> np.ndarray:
        return np.asarray(self._inside(counts) & (self._bounds < cutoff))

    def _inside(self, counts: Counts) -> np.ndarray:
        inside = [(counts.fewest[row] <= units) & (units <= counts.most[row]) for row, units in self._rows]
        return np.asarray(inside[0] & inside[1] & inside[2])
