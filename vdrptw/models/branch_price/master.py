"""The restricted master problem of one node, in HiGHS.

Rows: one for each customer, one for each entry's mean load, the cuts, and last the counts of units. The first columns
are artificial. They keep the problem feasible, and charge for duals that stray from the best so far.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from vdrptw.models.bounds.counts import Counts
from vdrptw.models.branch_price.network import Network
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.routes import Routes
from vdrptw.models.branch_price.rows import Rows
from vdrptw.runtime.highs import linear_program, new_highs

_PRIMAL, _DUAL = 4, 1  # HiGHS's names for its simplex strategies
# A dual may stray by each share of the radius for free, and beyond it pays that much of a visit: nearly a parabola.
_PIECES = ((0.2, 0.15), (1.0, np.inf))
_COLUMNS_A_ROW = 6
_Basis = highspy.HighsBasisStatus


class MasterFailed(Exception):
    """HiGHS could not solve the relaxation. The bounds proved so far still stand."""


@dataclass(frozen=True)
class Relaxation:
    value: float
    duals: np.ndarray  # without the counts'
    unit_prices: np.ndarray  # [entry]: what the counts' duals pay for a route
    artificial: float  # how much of the artificial columns it uses
    routes: Routes  # those in use
    weights: np.ndarray


class Master:
    def __init__(self, node: Node, networks: Sequence[Network]) -> None:
        self.node, self.size, self.rows = node, networks[0].size, Rows(node, networks, node.keeps_load)
        self.sides, self.first_cut, self.cuts = self.rows.sides, self.rows.first_cut, self.rows.cuts
        self._row_names = [*range(self.first_cut), *self.cuts, *range(-len(node.counts.rows), 0)]
        self.routes, self._known = Routes.joined(self.size, []), set[bytes]()
        self._matrix = np.zeros((0, len(self.sides)))  # [route, row], with spare rows

        rows, counts = np.arange(len(self.sides)), len(self.sides) + np.arange(len(node.counts.rows))
        self._boxed = np.concatenate([np.tile(rows, 2 * len(_PIECES)), counts])
        self._signs = np.concatenate([np.tile(np.repeat([1.0, -1], len(rows)), len(_PIECES)), np.ones(len(counts))])
        self._reach, room = (np.repeat(figures, 2 * len(rows)) for figures in zip(*_PIECES, strict=True))
        self._artificial = count = len(self._boxed)
        upper = np.concatenate([np.where(rows < self.size, 1, np.inf), node.counts.most])
        self._highs = new_highs()
        self._highs.passModel(linear_program(
            np.zeros(count), (np.arange(count + 1), self._boxed, self._signs),
            (np.append(self.sides, node.counts.fewest), upper),
            (np.zeros(count), np.append(room, np.full(len(counts), np.inf))),
        ))  # fmt: skip
        self._strategy = _DUAL

    def start_from(self, basic: np.ndarray, tight: frozenset[object]) -> None:
        """HiGHS mends a basis that has lost columns or gained rows."""
        basis = highspy.HighsBasis()
        basis.col_status = [_Basis.kLower] * self._artificial + [
            _Basis.kBasic if b else _Basis.kLower for b in basic.tolist()
        ]
        basis.row_status = [_Basis.kNonbasic if name in tight else _Basis.kBasic for name in self._row_names]
        basis.alien = True
        self._highs.setBasis(basis)

    def save(self, centre: np.ndarray) -> None:
        """Leave in the node what a later master needs to go on from here."""
        node, (is_basic, row_is_basic) = self.node, self._basic()
        kept = self._most_useful(is_basic, 3 * len(self.sides))
        tight = frozenset(name for name, basic in zip(self._row_names, row_is_basic, strict=True) if not basic)
        node.routes, node.basis = self.routes[kept], (is_basic[kept], tight)
        self.rows.write_duals(centre)

    def _basic(self) -> tuple[np.ndarray, np.ndarray]:
        variables = np.asarray(self._highs.getBasicVariables()[1], np.int64)  # type: ignore[attr-defined]
        columns, rows = np.zeros(self._artificial + len(self.routes), bool), np.zeros(len(self._row_names), bool)
        columns[variables[variables >= 0]] = rows[-1 - variables[variables < 0]] = True
        return columns[self._artificial :], rows

    def _most_useful(self, is_basic: np.ndarray, count: int) -> np.ndarray:
        reduced = self.reduced_costs(self._latest.duals) - self._latest.unit_prices[self.routes.entries]
        return is_basic | (np.argsort(np.argsort(reduced, kind="stable")) < count)

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        return self.routes.costs - self._matrix[: len(self.routes)] @ duals

    def add(self, routes: Routes) -> int:
        """Add those that are new. Return how many of them would lower the last relaxation's value."""
        keys = _keys(routes)
        new = list({key: index for index, key in enumerate(keys) if key not in self._known}.values())
        self._known.update(keys)
        routes, used = routes[np.array(new, int)], len(self.routes)
        columns = self.rows.columns(routes)
        if used + len(new) > len(self._matrix):
            self._matrix = np.vstack([self._matrix[:used], np.empty((used + len(new) + 200, len(self.sides)))])
        self._matrix[used : used + len(new)], self.routes = columns, Routes.joined(self.size, [self.routes, routes])
        whole = np.hstack([columns, self.node.counts.rows.T[routes.entries]])
        which, rows = np.nonzero(np.abs(whole) > 1e-9)
        limits, starts = (np.zeros(len(new)), np.full(len(new), np.inf)), np.searchsorted(which, np.arange(len(new)))
        self._highs.addCols(len(new), routes.costs, *limits, len(rows), starts, rows, whole[which, rows])
        if not hasattr(self, "_latest"):
            return len(new)
        return int(
            (routes.costs - columns @ self._latest.duals - self._latest.unit_prices[routes.entries] < -1e-6).sum()
        )

    def set_box(self, centre: np.ndarray, radius: float, for_a_unit: float) -> None:
        boxed = len(self._reach)
        costs = np.full(self._artificial, for_a_unit)
        reach = (
            radius
            * self._reach
            * np.where((self._boxed[:boxed] >= self.size) & (self._boxed[:boxed] < self.first_cut), 20, 1)
        )
        costs[:boxed] = self._signs[:boxed] * centre[self._boxed[:boxed]] + reach
        self._highs.changeColsCost(self._artificial, np.arange(self._artificial), costs)

    def restrict(self, counts: Counts, usable: np.ndarray | None = None) -> None:
        for row, limits in enumerate(zip(counts.fewest.tolist(), counts.most.tolist(), strict=True), len(self.sides)):
            self._highs.changeRowBounds(row, *limits)
        count = len(self.routes)
        upper = np.full(count, np.inf) if usable is None else np.where(usable, np.inf, 0)
        self._highs.changeColsBounds(count, self._artificial + np.arange(count), np.zeros(count), upper)
        self._strategy = _DUAL

    def trial_value(self, counts: Counts, usable: np.ndarray, most_pivots: int) -> float:
        """Roughly what the value would be under these limits, with no new routes. The master is left as it was."""
        highs, basis = self._highs, self._highs.getBasis()
        self.restrict(counts, usable)
        highs.setOptionValue("simplex_strategy", _DUAL)
        highs.setOptionValue("simplex_iteration_limit", most_pivots)
        highs.run()
        value = highs.getObjectiveValue()
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        self.restrict(self.node.counts)
        highs.setBasis(basis)
        return value

    def solve(self, seconds_left: Callable[[], float]) -> Relaxation:
        highs, most = self._highs, _COLUMNS_A_ROW * len(self.sides) + 200
        if len(self.routes) > most and hasattr(self, "_latest"):
            self._keep(self._most_useful(self._basic()[0], 2 * most // 3))
        for strategy in (self._strategy, _DUAL, _PRIMAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 0.01))
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()
        else:
            raise MasterFailed
        self._strategy, solution, rows = _PRIMAL, highs.getSolution(), len(self.sides)
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        weights = values[self._artificial :]
        self._latest = Relaxation(
            highs.getObjectiveValue(), self.rows.signed(duals[:rows]), duals[rows:] @ self.node.counts.rows,
            float(values[: self._artificial].sum()), self.routes[weights > 1e-9], weights[weights > 1e-9],
        )  # fmt: skip
        return self._latest

    def _keep(self, kept: np.ndarray) -> None:
        self._known.difference_update(_keys(self.routes[~kept]))
        self._highs.deleteCols(int((~kept).sum()), self._artificial + np.flatnonzero(~kept))
        self._matrix[: kept.sum()], self.routes = self._matrix[: len(kept)][kept], self.routes[kept]


def _keys(routes: Routes) -> list[bytes]:
    lengths = (routes.lengths + 1).tolist()
    rows = zip(routes.entries.tolist(), routes.paths, lengths, strict=True)
    return [b"%d:" % entry + path[:length].tobytes() for entry, path, length in rows]
