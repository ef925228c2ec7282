"""A two-index LP with cuts: vehicles are a flow that carries the time of day, and drones an assignment.

HiGHS only suggests the duals. The certificate prices every arc with them, so it holds whatever they are.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from highspy import HighsModelStatus
from scipy import sparse

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import CapacityCut, violated_capacity_cuts
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow_arcs import VehicleArcs, drone_trips
from vdrptw.models.bounds.interface import Certificate
from vdrptw.runtime.highs import new_highs
from vdrptw.models.scaling import cost_scale

E = lambda k, v: float(os.environ.get(k, v))
_FIRST_ARCS = int(E("FA", 4))  # into and out of each customer
_PIVOTS = 1000  # between two looks at the clock
_MOST_ROUNDS = 500
_STALL_ROUNDS, _STALL_GAIN = 5, E("SG", 2e-4)
_ELASTIC_COSTS = (2e3, 1e5, 1e7, 1e9)  # beside an objective of about 4,000
_ROUNDING = 1e-14


class FlowBound:
    """Rows are equations or lower limits. Arcs and cuts are added as needed, and stay for the next mix."""

    @staticmethod
    def applies(tables: ArcTables) -> bool:
        return tables.size > 0

    def __init__(self, tables: ArcTables, typical_objective: float) -> None:
        self.tables, size, entries = tables, tables.size, tables.entries
        vehicles = np.flatnonzero(~tables.is_drone & (tables.count > 0))
        kinds = tables.table[vehicles]
        self.kinds = [VehicleArcs(tables, vehicles[kinds == kind]) for kind in np.unique(kinds)]
        self.trips = {k: drone_trips(tables, k) for k in np.flatnonzero(tables.is_drone & (tables.count > 0)).tolist()}
        cheapest = np.full(size, np.inf)
        for arcs in self.kinds:
            cheapest = np.minimum(cheapest, arcs.least_cost[:, :size].min(axis=0))
        for customers, costs, _ in self.trips.values():
            cheapest[customers] = np.minimum(cheapest[customers], costs)
        least = np.abs(cheapest[np.isfinite(cheapest)]).sum()
        self.scale = cost_scale(max(abs(typical_objective), least), tables.fixed.max())
        self.highs = new_highs(
            simplex_iteration_limit=_PIVOTS,
            simplex_dual_edge_weight_strategy=int(E("EW", -1)),
            simplex_scale_strategy=int(E("SC", 2)),
        )

        self.is_limit = np.zeros(0, bool)
        self.served = self._new_rows(size, 1, 1)
        self.starts, self.ends = self._new_rows((2, entries), 0, 0)
        self.flows = self._new_rows((len(self.kinds), size), 0, 0)
        self.clocks = self._new_rows((len(self.kinds), size), -np.inf, np.inf)
        self.loads = self._new_rows(len(self.kinds), 0, np.inf)
        self.counted = self._new_rows(entries + 3, 0, 0)
        self.days = {k: self._new_rows(1 + len(trips[0]), 0, np.inf) for k, trips in self.trips.items()}
        self.first_cut = len(self.is_limit)
        self.cuts: list[CapacityCut] = []
        self.members, self.weights = np.zeros((0, size + 1), bool), np.zeros((0, size + 1))
        self.idle = np.zeros(0, int)
        self.columns = np.zeros((3, 0), int)  # kind (-1 if no vehicle's arc), tail and head
        self.timed = False
        self._add_fixed_columns()
        self.present = np.zeros((len(self.kinds), *tables.cost.shape[1:]), bool)
        for kind, arcs in enumerate(self.kinds):
            self._add_arcs(kind, arcs.least_cost, np.inf, _FIRST_ARCS)

    def certify(self, counts: Counts, enough: float, stopped: Callable[[], bool]) -> Certificate | None:
        if counts.is_empty:
            return None
        highs, tables = self.highs, self.tables
        highs.changeRowsBounds(len(self.counted), self.counted, counts.fewest.astype(float), counts.most.astype(float))
        elastic_costs = list(_ELASTIC_COSTS)
        self._charge_elastic(elastic_costs.pop(0))
        best, best_value, values = None, -np.inf, []
        for _ in range(_MOST_ROUNDS):
            for _ in range(100):
                highs.run()
                if highs.getModelStatus() != HighsModelStatus.kIterationLimit or stopped():
                    break
            solution = highs.getSolution()
            duals = np.nan_to_num(np.array(solution.row_dual), posinf=0, neginf=0) / self.scale
            if len(duals) != len(self.is_limit):
                duals = np.zeros(len(self.is_limit))
            duals[self.is_limit] = np.maximum(duals[self.is_limit], 0)
            certificate, reduced = self._price(duals)
            value = certificate.paid + counts.cheapest(certificate.unit_costs)
            if value > best_value:
                best, best_value = certificate, value
            if best_value >= enough or stopped():
                break
            if highs.getModelStatus() != HighsModelStatus.kOptimal:
                break
            amounts, objective = np.array(solution.col_value), highs.getObjectiveValue() / self.scale
            if E("V", 0):
                print(
                    f"{objective:.2f} {value:.2f} cols {len(amounts)} cuts {len(self.cuts)} nz {highs.getNumNz()} it {highs.getInfo().simplex_iteration_count} t {highs.getRunTime():.2f} el {amounts[self.elastic].sum():.2f} {self.timed}"
                )
            values.append(objective)
            is_priced = objective - value <= _STALL_GAIN * abs(objective)
            stalled = len(values) > _STALL_ROUNDS and np.ptp(values[-_STALL_ROUNDS:]) <= _STALL_GAIN * abs(objective)
            is_elastic = amounts[self.elastic].sum() > 1e-6
            flow = self._flow(amounts)
            self._drop_idle(
                duals,
                np.array(solution.row_value),
                np.array(solution.col_dual),
                objective > max(values[:-1], default=-np.inf),
            )
            added = 0 if stalled else self._add_cuts(flow)
            added += sum(
                self._add_arcs(kind, each, -1e-6 / self.scale, int(E("NA", 1))) for kind, each in enumerate(reduced)
            )
            if is_elastic and elastic_costs and not added:
                self._charge_elastic(elastic_costs.pop(0))
            elif not added or (stalled and is_priced):
                if self.timed or not E("T", 1):
                    break
                self._start_clocks()
                values = []
        return best

    def _price(self, duals: np.ndarray) -> tuple[Certificate, list[np.ndarray]]:
        """A plan has one column into each customer, and one home for each vehicle. Charge each the cheapest."""
        tables, size = self.tables, self.tables.size
        cut_duals = duals[self.first_cut :]
        active = np.flatnonzero(cut_duals)
        earned = duals[self.served]
        bonus = cut_duals[active] @ self.weights[active, :size]
        unit_costs, load_duals = tables.fixed - duals[self.starts] + duals[self.ends], np.zeros(tables.entries)
        into, trips = np.full(size + tables.entries, np.inf), {}
        for entry, (customers, costs, shares) in self.trips.items():
            day, own = duals[self.days[entry][0]], duals[self.days[entry][1:]]
            trips[entry] = np.full(size, np.inf)
            trips[entry][customers] = costs + day * shares + own - (earned + bonus)[customers]
            into[:size] = np.minimum(into[:size], trips[entry])
            unit_costs[entry] = tables.fixed[entry] - day - own.sum()
        members = self.members[active, :size]
        reduced = self._reduced_costs(duals, members, cut_duals[active], 0)
        for kind, arcs in enumerate(self.kinds):
            into = np.minimum(into, reduced[kind].min(axis=0))
            load_duals[arcs.entries] = duals[self.loads[kind]] * tables.capacity[arcs.entries] / arcs.capacity
        into[np.isinf(into)] = 0  # no plan has such a column

        def surcharges(entry: int) -> np.ndarray:
            nodes, extra = [*range(size), size + entry], np.full((size + 1, size + 1), np.inf)
            if entry in trips:
                extra[:] = np.append(trips[entry] - into[:size], 0)
            for kind, arcs in enumerate(self.kinds):
                if entry in arcs.entries:
                    extra = (self._reduced_costs(duals, members, cut_duals[active], np.inf)[kind] - into)[
                        np.ix_(nodes, nodes)
                    ]
            return extra

        customer_duals, cuts = earned + into[:size] + bonus, {self.cuts[c]: float(cut_duals[c]) for c in active}
        paid = customer_duals.sum() + sum(cut.least * dual for cut, dual in cuts.items())
        rounding = _ROUNDING * size * (np.abs(duals).sum() + np.abs(into).sum())
        unit_costs += into[size:] - load_duals
        return Certificate(float(paid - rounding), unit_costs, customer_duals, load_duals, cuts, surcharges), reduced

    def _reduced_costs(
        self, duals: np.ndarray, members: np.ndarray, cut_duals: np.ndarray, exact_below: float
    ) -> list[np.ndarray]:
        """[kind][node, node]. Those above `exact_below` may be too low."""
        tables, size, found = self.tables, self.tables.size, []
        weighted = members * cut_duals[:, None]
        inside, entering = weighted.T @ members.astype(float), weighted.sum(axis=0)
        for kind, arcs in enumerate(self.kinds):
            flow, load = duals[self.flows[kind]], duals[self.loads[kind]] * tables.demand[:size] / arcs.capacity
            heads = np.append(load - flow - duals[self.served] - entering, -duals[self.ends])
            prices = np.append(flow, duals[self.starts])[:, None] + heads
            prices[:size, :size] += inside
            reduced = prices + arcs.least_cost
            if (clock := np.append(duals[self.clocks[kind]], np.zeros(tables.entries))).any():
                reduced -= (clock * (1 + 2 * arcs.slack / arcs.span) if True else 0)[:, None]
                i, j = np.nonzero(reduced < exact_below)
                cost, leaving, reaching = arcs.timings(i, j)
                reduced[i, j] = prices[i, j] + (cost - clock[i] * leaving + clock[j] * reaching).min(axis=0)
            found.append(reduced)
        return found

    def _new_rows(self, shape: Any, lower: float, upper: float) -> np.ndarray:
        count, none = int(np.prod(shape)), np.zeros(0, np.int32)
        self.highs.addRows(count, np.full(count, float(lower)), np.full(count, float(upper)), 0, none, none, none)
        self.is_limit = np.append(self.is_limit, np.full(count, upper == np.inf))
        return np.arange(len(self.is_limit) - count, len(self.is_limit), dtype=np.int32).reshape(shape)

    def _new_columns(
        self,
        costs: np.ndarray,
        terms: list[tuple[Any, Any]],
        kind: int,
        tails: Any,
        heads: Any,
        most: float = E("UB", 2),
    ) -> np.ndarray:
        """Each term is a row and a coefficient for every column."""
        count = len(costs)
        columns = np.array([np.broadcast_to(part, count) for part in (kind, tails, heads)], int)
        rows, values = (np.concatenate([np.broadcast_to(term[part], count) for term in terms]) for part in (0, 1))
        own = sparse.csc_array((values, (rows, np.tile(np.arange(count), len(terms)))), (self.first_cut, count), float)
        matrix = sparse.vstack([own, sparse.csc_array(self._in_cuts(self.members, self.weights, columns))], "csc")
        matrix.eliminate_zeros()
        costs = np.clip(costs * self.scale, -1e10, 1e10)
        self.highs.addCols(
            count,
            costs,
            np.zeros(count),
            np.full(count, float(most)),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        self.columns = np.hstack([self.columns, columns])
        return np.arange(self.columns.shape[1] - count, self.columns.shape[1], dtype=np.int32)

    def _in_cuts(self, members: np.ndarray, weights: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The rows hold a cut's weights on the drones' columns, which are fewer. A trip runs from its customer to itself."""
        tails, heads = np.minimum(columns[1:], self.tables.size)
        values = (members[:, heads] & ~members[:, tails]).astype(float)
        values[:, tails == heads] = weights[:, heads[tails == heads]]
        return values

    def _add_fixed_columns(self) -> None:
        tables, size = self.tables, self.tables.size
        in_counts = Counts.of(tables).rows
        for k in range(tables.entries):
            terms = [(row, 1) for row in [*self.counted[in_counts[:, k]], *self.days.get(k, [])]]
            for kind, arcs in enumerate(self.kinds):
                if k in arcs.entries:
                    terms += [
                        (self.starts[k], 1),
                        (self.ends[k], -1),
                        (self.loads[kind], tables.capacity[k] / arcs.capacity),
                    ]
            self._new_columns(tables.fixed[k : k + 1], terms, -1, size, size, size + 1)
        for k, (customers, costs, shares) in self.trips.items():
            terms = [(self.served[customers], 1), (self.days[k][0], -shares), (self.days[k][1:], -1)]
            self._new_columns(costs, terms, -1, customers, customers)
        unserved = self._new_columns(np.zeros(size), [(self.served, 1)], -1, size, np.arange(size))
        empty = self._new_columns(
            np.zeros(tables.entries), [(self.starts, -1), (self.ends, 1)], -1, size, size, size + 1
        )
        self.elastic = np.append(unserved, empty)

    def _charge_elastic(self, cost: float) -> None:
        self.highs.changeColsCost(len(self.elastic), self.elastic, np.full(len(self.elastic), cost))

    def _add_arcs(self, kind: int, reduced: np.ndarray, below: float, each: int) -> int:
        """Add the `each` cheapest missing arcs into and out of every node."""
        missing = np.where(self.present[kind], np.inf, reduced)
        chosen, nodes = np.zeros(missing.shape, bool), np.arange(len(missing))
        for _ in range(each):
            for arc in (nodes, missing.argmin(axis=1)), (missing.argmin(axis=0), nodes):
                chosen[arc] |= missing[arc] < below
            missing[chosen] = np.inf
        self.present[kind] |= chosen
        self._add_timings(kind, *np.nonzero(chosen), slice(0, 3 if self.timed else 1))
        return int(chosen.sum())

    def _add_timings(self, kind: int, tails: np.ndarray, heads: np.ndarray, which: slice) -> None:
        arcs, size = self.kinds[kind], self.tables.size
        cost, leaving, reaching = arcs.timings(tails, heads)
        wanted = np.zeros(cost.shape, bool)
        wanted[which] = True
        wanted[1:] &= np.diff(leaving, axis=0) > 1e-9
        i, j = (np.broadcast_to(nodes, cost.shape)[wanted] for nodes in (tails, heads))
        terms = [
            (np.append(self.flows[kind], self.starts)[i], -1),
            (np.append(self.flows[kind], self.ends)[j], 1),
            (self.served[j % size], j < size),
            (self.loads[kind], -self.tables.demand[j] / arcs.capacity),
            (self.clocks[kind][i % size], leaving[wanted]),
            (self.clocks[kind][j % size], -reaching[wanted]),
        ]
        self._new_columns(cost[wanted], terms, kind, i, j)

    def _start_clocks(self) -> None:
        self.timed, rows = True, self.clocks.ravel()
        self.highs.changeRowsBounds(len(rows), rows, np.zeros(len(rows)), np.full(len(rows), np.inf))
        for kind, present in enumerate(self.present):
            self._add_timings(kind, *np.nonzero(present), slice(1, 3))

    def _flow(self, amounts: np.ndarray) -> np.ndarray:
        size, used = self.tables.size, (self.columns[0] >= 0) & (amounts > 1e-9)
        flow = np.zeros((size + 1, size + 1))
        np.add.at(flow, tuple(np.minimum(self.columns[1:, used], size)), amounts[used])
        return flow

    def _add_cuts(self, flow: np.ndarray) -> int:
        known = set(self.cuts)
        cuts = [
            cut
            for cut in violated_capacity_cuts(self.tables, flow, int(E("NC", 50)) + self.tables.size // 4)
            if cut not in known
        ]
        members, weights = np.zeros((len(cuts), len(flow)), bool), np.zeros((len(cuts), len(flow)))
        for row, cut in enumerate(cuts):
            members[row, cut.members], weights[row, cut.members] = True, cut.weights
        matrix = sparse.csr_array(self._in_cuts(members, weights, self.columns))
        lower = weights.sum(axis=1) + [cut.least for cut in cuts]
        self.highs.addRows(
            len(cuts), lower, np.full(len(cuts), np.inf), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self.cuts += cuts
        self.members, self.weights = np.vstack([self.members, members]), np.vstack([self.weights, weights])
        self.is_limit, self.idle = (
            np.append(self.is_limit, np.ones(len(cuts), bool)),
            np.append(self.idle, np.zeros(len(cuts), int)),
        )
        return len(cuts)

    def _drop_idle(self, duals, activity, col_dual, rising) -> None:
        lower = self.weights.sum(axis=1) + [cut.least for cut in self.cuts]
        self.idle = np.where(activity[self.first_cut :] > lower + 1e-6, self.idle + 1, 0)
        kept = self.idle < E("ID", 3)
        rows = self.first_cut + np.flatnonzero(~kept)
        self.highs.deleteRows(len(rows), rows.astype(np.int32))
        self.cuts = [cut for cut, keep in zip(self.cuts, kept, strict=True) if keep]
        self.members, self.weights, self.idle = self.members[kept], self.weights[kept], self.idle[kept]
        self.is_limit = np.delete(self.is_limit, rows)
