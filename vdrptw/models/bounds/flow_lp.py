"""The flow bound's restricted LP, with the arcs and cuts found so far. It only suggests duals: no bound rests on it.

    served    one arc, sortie or skip enters each customer
    flows     vehicles leave each customer that they enter; `starts` and `ends` give each unit one arc from and to home
    clocks    and leave it no sooner than they reach it                        (where vehicles have deadlines)
    taken     and have by then delivered its demand too                        (Gavish and Graves 1978)
    loads     the demand that vehicles serve fits the units in use
    days      a drone entry's sorties fit its units' days, and each sortie needs a unit
    counted   the numbers of units are within the mix

Time and load have no variables of their own. An arc has a column for each extreme of either, which it may mix.
Slack columns, at a penalty, keep the LP feasible.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from highspy import HighsModelStatus
from numpy.typing import ArrayLike
from scipy import sparse

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow_arcs import Sorties, VehicleArcs
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.runtime.highs import new_highs

# A row and a coefficient for each of some columns. A single value stands for all.
_Term = tuple[ArrayLike, ArrayLike]


class FlowProgram:
    """Each attribute that names rows holds their numbers. Costs and duals outside are the objective's, unscaled."""

    def __init__(self, tables: ArcTables, kinds: list[VehicleArcs], sorties: dict[int, Sorties], scale: float) -> None:
        self.tables, self.kinds, self.scale, size = tables, kinds, scale, tables.size
        self.highs: Any = new_highs(simplex_iteration_limit=FLOW.pivots_per_check, simplex_scale_strategy=0)
        self._is_inequality = np.zeros(0, bool)
        self.served = self._new_rows(size, 1, 1)
        self.starts, self.ends = self._new_rows((2, tables.entries), 0, 0)  # each vehicle has one of each
        self.flows = self._new_rows((len(kinds), size), 0, 0)  # what arrives also leaves
        self.clocks = self._new_rows((len(kinds), size), -np.inf, np.inf)  # free until `start_clocks`
        self.taken = [self._new_rows(size * arcs.carries_load, 0, np.inf) for arcs in kinds]  # with no more on board
        self.loads = self._new_rows(len(kinds), 0, np.inf)
        self.counted = self._new_rows(len(Counts.of(tables).rows), 0, 0)
        self.days = {
            k: self._new_rows(1 + len(own.costs), 0, np.inf) for k, own in sorties.items()
        }  # then one a sortie
        self.first_cut, self.has_clocks = len(self._is_inequality), False
        self.cuts: list[CapacityCut] = []
        self.members, self.weights = np.zeros((0, size + 1), bool), np.zeros((0, size + 1))  # [cut, node]
        self._ages = np.zeros(0, int)
        self._ends = np.zeros((2, 0), int)  # each column's tail and head, with every depot as the last node
        self._present = np.zeros((len(kinds), *tables.cost.shape[1:]), bool)
        self._add_units()
        for k, (customers, costs, shares) in sorties.items():
            terms: list[_Term] = [(self.served[customers], 1), (self.days[k][0], -shares), (self.days[k][1:], -1)]
            self._new_columns(costs, terms, customers, customers)
        optional = np.flatnonzero(np.isfinite(tables.skip))
        self._new_columns(tables.skip[optional], [(self.served[optional], 1)], optional, optional)
        first_slack = self._ends.shape[1]  # customers whom nobody serves, and vehicles that serve nobody
        self._new_columns(np.zeros(size), [(self.served, 1)], size, np.arange(size))
        self._new_columns(np.zeros(tables.entries), [(self.starts, -1), (self.ends, 1)], size, size, size + 1)
        self._slacks = np.arange(first_slack, self._ends.shape[1], dtype=np.int32)

    def limit(self, counts: Counts) -> None:
        self.highs.changeRowsBounds(len(self.counted), self.counted, 1.0 * counts.fewest, 1.0 * counts.most)

    def penalise_slacks(self, scaled_cost: float) -> None:
        self.highs.changeColsCost(len(self._slacks), self._slacks, np.full(len(self._slacks), scaled_cost))

    def solve(self, stopped: Callable[[], bool]) -> tuple[np.ndarray, float | None]:
        """Duals of the right signs, and the LP's value if it was solved."""
        highs, may_restart = self.highs, True
        for _ in range(FLOW.max_checks):
            highs.run()
            status = highs.getModelStatus()
            if status == HighsModelStatus.kOptimal or stopped():
                break
            if status != HighsModelStatus.kIterationLimit:
                if not may_restart:
                    break
                may_restart = False
                highs.clearSolver()
        duals = np.array(highs.getSolution().row_dual)
        is_inequality = np.append(self._is_inequality, np.ones(len(self.cuts), bool))
        if len(duals) != len(is_inequality) or not np.isfinite(duals).all():
            return np.zeros(len(is_inequality)), None
        duals[is_inequality] = np.maximum(duals[is_inequality], 0)
        is_solved = status == HighsModelStatus.kOptimal
        return duals / self.scale, highs.getObjectiveValue() / self.scale if is_solved else None

    def take_flow(self) -> tuple[np.ndarray, bool]:
        """The vehicles' flow, and whether slack columns are in use. Drops the cuts that have long been slack."""
        solution, first_arc = self.highs.getSolution(), self._slacks[-1] + 1
        amounts, flow = np.array(solution.col_value), np.zeros((self.tables.size + 1,) * 2)
        np.add.at(flow, tuple(self._ends[:, first_arc:]), amounts[first_arc:])
        lower = self.weights.sum(axis=1) + [cut.least for cut in self.cuts]
        self._ages = np.where(solution.row_value[self.first_cut :] > lower + 1e-6, self._ages + 1, 0)
        kept = self._ages < FLOW.max_cut_age
        rows = self.first_cut + np.flatnonzero(~kept)
        self.highs.deleteRows(len(rows), rows.astype(np.int32))
        self.cuts = [cut for cut, keep in zip(self.cuts, kept, strict=True) if keep]
        self.members, self.weights, self._ages = self.members[kept], self.weights[kept], self._ages[kept]
        return flow, bool(amounts[self._slacks].sum() > 1e-6)

    def add_cuts(self, cuts: list[CapacityCut]) -> int:
        known = set(self.cuts)
        if not (cuts := [cut for cut in dict.fromkeys(cuts) if cut not in known]):
            return 0
        shape = len(cuts), self.tables.size + 1
        members, weights = np.zeros(shape, bool), np.zeros(shape)
        for row, cut in enumerate(cuts):
            members[row, cut.members], weights[row, cut.members] = True, cut.weights
        matrix = sparse.csr_array(_in_cuts(members, weights, *self._ends))
        lower, upper = weights.sum(axis=1) + [cut.least for cut in cuts], np.full(len(cuts), np.inf)
        self.highs.addRows(len(cuts), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self.cuts += cuts
        self.members, self.weights = np.vstack([self.members, members]), np.vstack([self.weights, weights])
        self._ages = np.append(self._ages, np.zeros(len(cuts), int))
        return len(cuts)

    def add_arcs(self, kind: int, costs: np.ndarray, below: float, each: int) -> int:
        """Add the `each` cheapest missing arcs into and out of every node."""
        missing = np.where(self._present[kind], np.inf, costs)
        chosen, nodes = np.zeros(missing.shape, bool), np.arange(len(missing))
        for _ in range(each):
            for arc in (nodes, missing.argmin(axis=1)), (missing.argmin(axis=0), nodes):
                chosen[arc] |= missing[arc] < below
            missing[chosen] = np.inf
        self._present[kind] |= chosen
        self._add_timings(kind, chosen, [True, self.has_clocks, self.has_clocks])
        return int(chosen.sum())

    def start_clocks(self) -> None:
        """Switch the time rows on. They come last, since a large LP is slower with them."""
        self.has_clocks, rows = True, self.clocks.ravel()
        self.highs.changeRowsBounds(len(rows), rows, np.zeros(len(rows)), np.full(len(rows), np.inf))
        for kind, present in enumerate(self._present):
            self._add_timings(kind, present, [False, True, True])

    def _add_units(self) -> None:
        tables, size, in_counts = self.tables, self.tables.size, Counts.of(self.tables).rows
        entries, terms = np.arange(tables.entries), list[_Term](zip(self.counted, in_counts, strict=True))
        terms += [(row, entries == k) for k, rows in self.days.items() for row in rows]
        for load, arcs in zip(self.loads, self.kinds, strict=True):
            own = 1.0 * np.isin(entries, arcs.entries)
            terms += [(self.starts, own), (self.ends, -own), (load, np.where(own, tables.capacity, 0) / arcs.capacity)]
        self._new_columns(tables.fixed, terms, size, size, size + 1)

    def _add_timings(self, kind: int, chosen: np.ndarray, which: list[bool]) -> None:
        """The columns of the chosen arcs: `which` of their three timings, where distinct, at each extreme of load."""
        if not chosen.any():
            return
        arcs, size, ends = self.kinds[kind], self.tables.size, np.nonzero(chosen)
        cost, leaving, reaching = arcs.timings(*ends)
        wanted = np.array(which)[:, None] & (np.diff(leaving, axis=0, prepend=-1) > 1e-9)
        i, j = (np.broadcast_to(nodes, cost.shape)[wanted] for nodes in ends)
        terms: list[_Term] = [
            (np.append(self.flows[kind], self.starts)[i], -1),
            (np.append(self.flows[kind], self.ends)[j], 1),
            (self.served[j % size], j < size),  # at a depot, this and the clocks' coefficients are 0
            (self.loads[kind], -self.tables.demand[j] / arcs.capacity),
            (self.clocks[kind][i % size], leaving[wanted]),
            (self.clocks[kind][j % size], -reaching[wanted]),
        ]
        variants = [terms]
        if arcs.carries_load:  # with as little, and as much, delivered before as can be
            tail, head = self.taken[kind][i % size], self.taken[kind][j % size]
            variants = [[*terms, (tail, x), (head, -(x + arcs.shares[i]) * (j < size))] for x in (0, arcs.room(i, j))]
        for variant in variants:
            self._new_columns(cost[wanted], variant, np.minimum(i, size), np.minimum(j, size))

    def _new_rows(self, shape: int | tuple[int, int], lower: float, upper: float) -> np.ndarray:
        count, none = int(np.prod(shape)), np.zeros(0, np.int32)
        self.highs.addRows(count, np.full(count, float(lower)), np.full(count, float(upper)), 0, none, none, none)
        self._is_inequality = np.append(self._is_inequality, np.full(count, upper == np.inf))
        return np.arange(len(self._is_inequality) - count, len(self._is_inequality), dtype=np.int32).reshape(shape)

    def _new_columns(
        self, costs: np.ndarray, terms: list[_Term], tails: ArrayLike, heads: ArrayLike, most: float = 2
    ) -> None:
        """No two nonzero terms of a column may share a row. `most` never binds, but keeps the dual simplex warm."""
        count = len(costs)
        ends = np.array([np.full(count, nodes) for nodes in (tails, heads)], int)
        rows, values = np.empty((len(terms), count), np.int32), np.empty((len(terms), count))
        for index, term in enumerate(terms):
            rows[index], values[index] = term
        cut_rows = np.arange(self.first_cut, self.first_cut + len(self.cuts), dtype=np.int32)[:, None].repeat(count, 1)
        rows, values = np.vstack([rows, cut_rows]).T, np.vstack([values, _in_cuts(self.members, self.weights, *ends)]).T
        kept = np.abs(values) >= 1e-7
        starts = kept.sum(axis=1).cumsum() - kept.sum(axis=1)
        costs, limits = np.clip(costs * self.scale, -1e10, 1e10), (np.zeros(count), np.full(count, float(most)))
        self.highs.addCols(count, costs, *limits, kept.sum(), starts, rows[kept], values[kept])
        self._ends = np.hstack([self._ends, ends])


def _in_cuts(members: np.ndarray, weights: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """[cut, column]. The weights go on sorties and skips, whose tail is their head, since they are fewer than arcs."""
    values = (members[:, heads] & ~members[:, tails]).astype(float)
    values[:, tails == heads] = weights[:, heads[tails == heads]]
    return values
