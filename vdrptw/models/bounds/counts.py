"""Limits on how many units a plan uses: of each fleet entry, then of vehicles, of drones, and of all.

The sets are nested, so the limits define a laminar polymatroid, over which the greedy algorithm minimises Σ n_k × z_k.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vdrptw.core.arcs import ArcTables

VEHICLES, DRONES, ALL = -3, -2, -1  # the last three rows


@dataclass(frozen=True, eq=False)
class Counts:
    """fewest ≤ rows @ n ≤ most."""

    rows: np.ndarray  # [row, entry]: whether the entry's units count in the row
    fewest: np.ndarray  # [row]
    most: np.ndarray  # [row]

    @classmethod
    def of(cls, tables: ArcTables) -> "Counts":
        """What every plan keeps to."""
        is_drone = tables.is_drone
        rows = np.vstack([np.eye(tables.entries, dtype=bool), ~is_drone, is_drone, np.ones(tables.entries, bool)])
        fewest = np.zeros(len(rows), int)
        fewest[ALL], by_van_only = np.isinf(tables.skip).any(), tables.needs_vehicle
        if by_van_only.any() and not is_drone.all():
            loads = tables.demand[: tables.size][by_van_only].sum() / tables.capacity[~is_drone].max()
            fewest[VEHICLES] = max(np.ceil(min(loads, tables.size + 1) - 1e-9), 1)
        return cls(rows, fewest, np.minimum(rows @ tables.count, tables.size))

    def within(self, row: int, fewest: int, most: int) -> "Counts":
        low, high = self.fewest.copy(), self.most.copy()
        low[row], high[row] = max(low[row], fewest), min(high[row], most)
        return replace(self, fewest=low, most=high)

    def of_mix(self, vehicles: int, drones: int) -> "Counts":
        return self.within(VEHICLES, vehicles, vehicles).within(DRONES, drones, drones)

    def beside_one(self, entry: int) -> "Counts":
        """The limits on the other units, once one of this entry is taken."""
        return replace(
            self, fewest=np.maximum(self.fewest - self.rows[:, entry], 0), most=self.most - self.rows[:, entry]
        )

    @cached_property
    def is_empty(self) -> bool:
        return self.cheapest(np.zeros(self.rows.shape[1])) == np.inf

    def cheapest(self, costs: np.ndarray) -> float:
        """The least total of `costs`, a figure for each unit of each entry; infinity if no counts keep the limits."""
        entries, prices = len(costs), costs.tolist()
        units, used = self.fewest[:entries].tolist(), self.rows @ self.fewest[:entries]
        room, missing = (self.most - used).tolist(), (self.fewest - used).tolist()
        order = sorted(range(entries), key=prices.__getitem__)
        kinds = np.where(self.rows[DRONES], DRONES, VEHICLES).tolist()
        for row in (VEHICLES, DRONES, ALL, None):  # each lower limit, and then whatever gains
            for entry in order:
                own = (entry, kinds[entry], ALL)
                wanted = (room[entry] if prices[entry] < 0 else 0) if row is None else missing[row] * (row in own)
                if (taken := min(wanted, *(room[each] for each in own))) > 0:
                    units[entry] += taken
                    for each in own:
                        room[each] -= taken
                        missing[each] -= taken
        if min(room) < 0 or max(missing) > 0:
            return np.inf
        return float(sum(count * price for count, price in zip(units, prices, strict=True) if count))
