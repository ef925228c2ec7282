"""The chromosome of Chung, Park and Min (2016) as one row, and a population as an array of such rows.

Each unit of the fleet has a slot, which fixes its mode and depot. A row lists each slot's marker, which is size + slot,
followed by its customers. So the customers are the paper's permutation, and the markers say where each route ends. One
more slot at the end parks the customers that an operator has taken out.
"""

from collections.abc import Sequence

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour


class Layout:
    """The slots of one instance."""

    def __init__(self, tables: ArcTables) -> None:
        self.tables = tables
        self.size = size = tables.size
        self.parking = int(tables.count.sum())
        self.width = size + self.parking + 1
        self.columns = np.arange(self.width)
        # The parking slot borrows entry 0, so that every look-up stays in range; its results are masked.
        self.slot_entry = np.append(np.repeat(np.arange(tables.entries), tables.count), 0)
        self.node = np.concatenate([np.arange(size), size + self.slot_entry])
        self.deadline = tables.deadline.copy()
        self.deadline[:, :size][~tables.allowed] = -1
        self.timed, self.waits = tables.timed, tables.waits

    def all_parked(self, count: int) -> np.ndarray:
        return np.tile(np.roll(self.columns, -self.size), (count, 1))

    def slots(self, rows: np.ndarray) -> np.ndarray:
        return np.cumsum(rows >= self.size, axis=1) - 1

    def markers(self, rows: np.ndarray) -> np.ndarray:
        """[individual, slot]: the column of each."""
        return np.nonzero(rows >= self.size)[1].reshape(len(rows), -1)

    def tours(self, row: np.ndarray) -> list[Tour]:
        routes = zip(self.slot_entry.tolist(), np.split(row, np.flatnonzero(row >= self.size))[1:-1], strict=False)
        return [(entry, tuple(route[1:].tolist())) for entry, route in routes if len(route) > 1]

    def row(self, tours: Sequence[Tour]) -> np.ndarray:
        """Customers that are repeated, missing or on a route without a unit end up parked."""
        waiting = [[stops for entry, stops in tours if entry == k] for k in range(self.tables.entries)]
        genes: dict[int, None] = {}
        for slot, entry in enumerate(self.slot_entry[:-1]):
            genes |= dict.fromkeys([self.size + slot, *(waiting[entry].pop(0) if waiting[entry] else ())])
        return np.array(list(genes | dict.fromkeys([self.size + self.parking, *range(self.size)])))


def pick(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """values[i, columns[i, j]], faster than take_along_axis on small arrays."""
    return values.ravel()[columns + values.shape[1] * np.arange(len(values))[:, None]]


def rearranged(rows: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return pick(rows, np.argsort(keys, axis=1, kind="stable"))


def moved(rows: np.ndarray, chosen: np.ndarray, after: np.ndarray | int) -> np.ndarray:
    """Move the chosen genes of each row, in their order, to just behind the column `after`."""
    keys = np.where(chosen, 2 * np.reshape(after, (-1, 1)) + 1, 2 * np.arange(rows.shape[1]))
    return rearranged(rows, keys.astype(np.int16) if rows.shape[1] < 2**14 else keys)  # int16 sorts by radix


def parked(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return moved(rows, chosen, rows.shape[1] - 1)
