"""The restricted master problem in HiGHS.

Rows: one for each customer; one for each count of units (an entry's, a kind's, and all); then the cuts. The first
columns are artificial. They keep the problem feasible, and hold the customers' duals in a box.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.branch_price.cuts import Cut
from vdrptw.runtime.highs import new_highs

_MOST_COLUMNS = 2500
_MOST_CUT_ROWS = 200
_PRIMAL, _DUAL = 4, 1  # HiGHS's names for its simplex strategies


class MasterFailed(Exception):
    """HiGHS could not solve the relaxation. The bounds proved so far still stand."""


@dataclass(frozen=True)
class Relaxation:
    value: float
    duals: np.ndarray
    artificial: float  # how much of the artificial columns it uses
    entries: np.ndarray  # of the routes in use
    paths: np.ndarray
    weights: np.ndarray


def count_rows(tables: ArcTables) -> np.ndarray:
    """[row, entry]: whether the entry's units count in the row."""
    return np.vstack(
        [np.eye(tables.entries, dtype=bool), ~tables.is_drone, tables.is_drone, np.ones(tables.entries, bool)]
    )


def visits(paths: np.ndarray) -> np.ndarray:
    """[path, customer]"""
    nodes = paths.shape[1] - 1
    cells = paths + nodes * np.arange(len(paths))[:, None]
    return np.bincount(cells.ravel(), minlength=nodes * len(paths)).reshape(len(paths), nodes)[:, :-1]


class Master:
    def __init__(self, tables: ArcTables) -> None:
        self.tables, self.size, self.counts = tables, tables.size, count_rows(tables)
        self.first_cut = self.size + len(self.counts)
        self.cuts: list[Cut] = []
        self._enforced: frozenset[Cut] = frozenset()
        self.entries, self.paths = np.zeros(0, int), np.zeros((0, self.size + 2), np.int16)
        self._known: set[bytes] = set()
        self._highs = highs = new_highs()
        limits = np.ones(self.first_cut)
        highs.addRows(self.first_cut, limits, limits, 0, [], [], [])
        identity = np.eye(self.first_cut)
        artificial = np.vstack([identity, -identity[: self.size]])
        self._artificial = len(artificial)
        self._add_columns(np.zeros(len(artificial)), artificial)
        self._strategy = _DUAL

    def _add_columns(self, costs: np.ndarray, columns: np.ndarray) -> None:
        which, rows = np.nonzero(columns)
        count, starts = len(costs), np.searchsorted(which, np.arange(len(costs)))
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, columns[which, rows]
        )

    def columns(self, entries: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """[route, row]"""
        served = visits(paths)
        in_cuts = [cut.coefficients(served)[:, None] for cut in self.cuts]
        return np.hstack([served, self.counts.T[entries], *in_cuts]).astype(float)

    def add(self, entries: np.ndarray, paths: np.ndarray, costs: np.ndarray, duals: np.ndarray | None = None) -> int:
        """Add the routes that are new and, given `duals`, would lower the value. Return how many."""
        columns = self.columns(entries, paths)
        chosen: list[Any] = []
        for index in range(len(costs)) if duals is None else np.flatnonzero(costs - columns @ duals < -1e-6):
            if (key := _key(entries[index], paths[index])) not in self._known:
                self._known.add(key)
                chosen.append(index)
        if chosen:
            self._add_columns(costs[chosen], columns[chosen])
            self.entries, self.paths = np.append(self.entries, entries[chosen]), np.vstack([self.paths, paths[chosen]])
        return len(chosen)

    def drop(self, unwanted: np.ndarray) -> None:
        indices = np.flatnonzero(unwanted)
        self._known -= {_key(self.entries[index], self.paths[index]) for index in indices}
        self._highs.deleteCols(len(indices), indices + self._artificial)
        self.entries, self.paths = self.entries[~unwanted], self.paths[~unwanted]
        self._strategy = _DUAL

    def restrict(self, arcs: np.ndarray, fewest: np.ndarray, most: np.ndarray, cuts: frozenset[Cut]) -> None:
        """Allow only routes on `arcs`, by [entry, node, node], limit the counts of units, and enforce only `cuts`."""
        tails, heads = self.paths[:, :-1], self.paths[:, 1:]
        allowed = (arcs[self.entries[:, None], tails, heads] | (tails == heads)).all(axis=1)
        count = len(allowed)
        self._highs.changeColsBounds(
            count, self._artificial + np.arange(count), np.zeros(count), np.where(allowed, np.inf, 0)
        )
        for row, limits in enumerate(zip(fewest.tolist(), most.tolist(), strict=True), self.size):
            self._highs.changeRowBounds(row, *limits)
        for row, cut in enumerate(self.cuts, self.first_cut):
            if (cut in cuts) != (cut in self._enforced):
                self._highs.changeRowBounds(row, -np.inf, 1 if cut in cuts else np.inf)
        self._enforced = cuts
        self._strategy = _DUAL

    def set_box(self, centre: np.ndarray, radius: float) -> None:
        counts = np.abs(centre[self.size : self.first_cut]) + 10 * self.size * radius
        costs = np.concatenate([centre[: self.size] + radius, counts, radius - centre[: self.size]])
        self._highs.changeColsCost(self._artificial, np.arange(self._artificial), costs)

    def add_cuts(self, cuts: list[Cut]) -> list[Cut]:
        """Give each cut a row, while there is room, for `restrict` to enforce. Return those that have one."""
        served = visits(self.paths)
        for cut in [cut for cut in cuts if cut not in self.cuts][: _MOST_CUT_ROWS - len(self.cuts)]:
            coefficients = cut.coefficients(served).astype(float)
            routes = np.flatnonzero(coefficients)
            self._highs.addRow(-np.inf, np.inf, len(routes), routes + self._artificial, coefficients[routes])
            self.cuts.append(cut)
        return [cut for cut in cuts if cut in self.cuts]

    def solve(self, seconds_left: Callable[[], float]) -> Relaxation:
        highs = self._highs
        for strategy in (self._strategy, _DUAL, _PRIMAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 0.01))
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()
        else:
            raise MasterFailed
        self._strategy, solution = _PRIMAL, highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        duals[self.first_cut :] = np.minimum(duals[self.first_cut :], 0) * [cut in self._enforced for cut in self.cuts]
        weights = values[self._artificial :]
        used = weights > 1e-9
        relaxation = Relaxation(
            highs.getObjectiveValue(), duals, float(values[: self._artificial].sum()),
            self.entries[used], self.paths[used], weights[used],
        )  # fmt: skip
        if len(weights) > _MOST_COLUMNS:
            reduced = np.abs(solution.col_dual[self._artificial :])
            self.drop(reduced > max(np.median(reduced), 1e-6))
            self._strategy = _PRIMAL
        return relaxation


def _key(entry: int, path: np.ndarray) -> bytes:
    return b"%d:" % entry + path.tobytes()
