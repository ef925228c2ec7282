"""The restricted master problem of one node, in HiGHS: min Σ_r cost(r) × λ_r over `rows` and the counts of units.

The first columns are artificial, two for each row and piece of the penalty. They keep the problem feasible, and in the
dual they charge for straying from the centre (du Merle et al. 1999). Then come a column for each customer who may be
left out, and then the routes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from vdrptw.models.bounds.counts import Counts
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.branch_price.rows import Rows
from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.paths import Routes
from vdrptw.runtime.highs import linear_program, new_highs

_PRIMAL, _DUAL = 4, 1  # HiGHS's names for its simplex strategies
# The penalty's pieces, nearly a parabola: beyond each share of the box's radius, its slope rises by so much of a visit.
_PIECES = ((0.2, 0.15), (1.0, np.inf))
_INNER_PIECES = ((0.005, 0.002), (0.05, 0.03))  # where pricing is by labels: fewer rounds, but a slower LP
_LOAD_REACH = 20  # times the radius for a load row, since a whole load is worth many customers
UNUSED = 1e-6  # a weight that counts as none
_Basis = highspy.HighsBasisStatus


class MasterFailed(Exception):
    """HiGHS could not solve the relaxation. The bounds proved so far still stand."""


@dataclass(frozen=True)
class Relaxation:
    """A solution of the master."""

    value: float  # with the artificial columns' costs
    duals: np.ndarray  # of `Rows`, with the signs that a Lagrangian needs
    unit_duals: np.ndarray  # [entry]: what the counts' duals pay for a route
    artificial: float  # how much of the artificial columns it uses
    routes: Routes  # those in use
    weights: np.ndarray  # their λ


class Master:
    def __init__(self, node: Node, networks: Sequence[Network], needs_labelling: bool) -> None:
        self.node, self.size, self.rows = node, len(node.skips), Rows(node, networks)
        self.sides, self.first_cut, self.cuts = self.rows.sides, self.rows.first_cut, self.rows.cuts
        self._row_names = [*range(self.first_cut), *self.cuts, *range(-len(node.counts.rows), 0)]
        self.routes, self._known = Routes.joined(self.size + 1, []), set[bytes]()
        self._matrix = np.zeros((0, len(self.sides)))  # [route, row], with spare rows

        pieces = _INNER_PIECES * needs_labelling + _PIECES
        rows, counts = np.arange(len(self.sides)), len(self.sides) + np.arange(len(node.counts.rows))
        self._boxed, self._optional = np.tile(rows, 2 * len(pieces)), np.flatnonzero(np.isfinite(node.skips))
        self._signs = np.tile(np.repeat([1.0, -1], len(rows)), len(pieces))
        self._reach, room = (np.repeat(figures, 2 * len(rows)) for figures in zip(*pieces, strict=True))
        self._reach[(self._boxed >= self.size) & (self._boxed < self.first_cut)] *= _LOAD_REACH
        self._artificial = len(self._boxed) + len(counts)
        self._first_route = count = self._artificial + len(self._optional)
        places, others = np.concatenate([self._boxed, counts, self._optional]), np.ones(count - len(self._boxed))
        upper = np.concatenate([np.where(rows < self.size, 1, np.inf), node.counts.most])
        self._latest: Relaxation | None = None
        self._highs = new_highs()
        self._highs.passModel(linear_program(
            np.append(np.zeros(self._artificial), node.skips[self._optional]),
            (np.arange(count + 1), places, np.append(self._signs, others)),
            (np.append(self.sides, node.counts.fewest), upper), (np.zeros(count), np.append(room, np.inf * others)),
        ))  # fmt: skip
        self._strategy = _DUAL

    def start_from(self, basic: np.ndarray, tight: frozenset[object]) -> None:
        """HiGHS mends a basis that has lost columns or gained rows."""
        basis = highspy.HighsBasis()
        is_basic = [False] * self._first_route + basic.tolist()
        basis.col_status = [_Basis.kBasic if flag else _Basis.kLower for flag in is_basic]
        basis.row_status = [_Basis.kNonbasic if name in tight else _Basis.kBasic for name in self._row_names]
        basis.alien = True
        self._highs.setBasis(basis)

    def save(self, centre: np.ndarray) -> None:
        """Leave in the node what a later master needs to go on from here."""
        node, (is_basic, row_is_basic) = self.node, self._basic()
        kept = self._most_useful(is_basic, BRANCH_PRICE.columns_per_row * len(self.sides) // 2)
        tight = frozenset(name for name, basic in zip(self._row_names, row_is_basic, strict=True) if not basic)
        node.routes, node.basis = self.routes[kept], (is_basic[kept], tight)
        self.rows.write_duals(centre)

    def _basic(self) -> tuple[np.ndarray, np.ndarray]:
        variables = np.asarray(self._highs.getBasicVariables()[1], np.int64)  # type: ignore[attr-defined]
        columns, rows = np.zeros(self._first_route + len(self.routes), bool), np.zeros(len(self._row_names), bool)
        columns[variables[variables >= 0]] = rows[-1 - variables[variables < 0]] = True
        return columns[self._first_route :], rows

    def _most_useful(self, is_basic: np.ndarray, count: int) -> np.ndarray:
        assert self._latest is not None
        reduced = self.reduced_costs(self._latest.duals) - self._latest.unit_duals[self.routes.entries]
        return is_basic | (np.argsort(np.argsort(reduced, kind="stable")) < count)

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        return self.routes.costs - self._matrix[: len(self.routes)] @ duals

    def add(self, routes: Routes) -> int:
        """Add those that are new. Return how many of them would lower the last relaxation's value."""
        routes = routes[routes.costs < np.inf]
        keys = _keys(routes)
        new = list({key: index for index, key in enumerate(keys) if key not in self._known}.values())
        self._known.update(keys)
        routes, used = routes[np.array(new, int)], len(self.routes)
        columns = self.rows.columns(routes)
        if used + len(new) > len(self._matrix):
            self._matrix = np.vstack([self._matrix[:used], np.empty((used + len(new), len(self.sides)))])
        self._matrix[used : used + len(new)], self.routes = columns, Routes.joined(self.size + 1, [self.routes, routes])
        whole = np.hstack([columns, self.node.counts.rows.T[routes.entries]])
        which, rows = np.nonzero(np.abs(whole) > 1e-9)
        limits, starts = (np.zeros(len(new)), np.full(len(new), np.inf)), np.searchsorted(which, np.arange(len(new)))
        self._highs.addCols(len(new), routes.costs, *limits, len(rows), starts, rows, whole[which, rows])
        if self._latest is None:
            return len(new)
        reduced = routes.costs - columns @ self._latest.duals - self._latest.unit_duals[routes.entries]
        return int((reduced < -1e-6).sum())

    def set_box(self, centre: np.ndarray, radius: float, for_a_unit: float) -> None:
        """Price the artificial columns for this box. One that mends a count of units costs `for_a_unit`."""
        costs = np.full(self._artificial, for_a_unit)
        costs[: len(self._boxed)] = self._signs * centre[self._boxed] + radius * self._reach
        self._highs.changeColsCost(self._artificial, np.arange(self._artificial), costs)

    def _restrict(self, counts: Counts, usable: np.ndarray | None = None) -> None:
        for row, limits in enumerate(zip(counts.fewest.tolist(), counts.most.tolist(), strict=True), len(self.sides)):
            self._highs.changeRowBounds(row, *limits)
        count = len(self.routes)
        upper = np.full(count, np.inf) if usable is None else np.where(usable, np.inf, 0)
        self._highs.changeColsBounds(count, self._first_route + np.arange(count), np.zeros(count), upper)
        self._strategy = _DUAL

    def trial_value(self, counts: Counts, usable: np.ndarray, most_pivots: int) -> float:
        """Roughly what the value would be under these limits, with no new routes. The master is left as it was."""
        highs, basis = self._highs, self._highs.getBasis()
        self._restrict(counts, usable)
        highs.setOptionValue("simplex_strategy", _DUAL)
        highs.setOptionValue("simplex_iteration_limit", most_pivots)
        highs.run()
        value = highs.getObjectiveValue()
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        self._restrict(self.node.counts)
        highs.setBasis(basis)
        return value

    def solve(self, seconds_left: Callable[[], float]) -> Relaxation:
        highs, most = self._highs, BRANCH_PRICE.columns_per_row * len(self.sides) + 200
        if len(self.routes) > most and self._latest is not None:
            self._keep(self._most_useful(self._basic()[0], 2 * most // 3))
        for strategy in (self._strategy, _DUAL, _PRIMAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds_left(), 1e-6))
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()
        else:
            raise MasterFailed
        self._strategy, solution, rows = _PRIMAL, highs.getSolution(), len(self.sides)
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        weights = values[self._first_route :]
        self._latest = Relaxation(
            highs.getObjectiveValue(), self.rows.signed(duals[:rows]), duals[rows:] @ self.node.counts.rows,
            float(values[: self._artificial].sum()), self.routes[weights > 1e-9], weights[weights > 1e-9],
        )  # fmt: skip
        return self._latest

    def _keep(self, kept: np.ndarray) -> None:
        self._known.difference_update(_keys(self.routes[~kept]))
        self._highs.deleteCols(int((~kept).sum()), self._first_route + np.flatnonzero(~kept))
        self._matrix[: kept.sum()], self.routes = self._matrix[: len(kept)][kept], self.routes[kept]


def _keys(routes: Routes) -> list[bytes]:
    lengths = ((routes.paths < routes.depot).sum(axis=1) + 1).tolist()
    rows = zip(routes.entries.tolist(), routes.paths, lengths, strict=True)
    return [b"%d:" % entry + path[:length].tobytes() for entry, path, length in rows]
