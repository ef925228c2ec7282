"""The flow bound: a Lagrangian bound from a two-index vehicle-flow LP with cuts, solved by row and column generation.

flow_lp.py lists the rows. Given any duals y of the right signs, let r be the reduced cost of every column, in the LP or
not. A plan has one column into each customer j, and one home for each of the n_k vehicles of entry k. So it costs at
least

    P + sum_k n_k z_k,    P = y b + sum_j min r(into j),    z_k = r(a unit of k) + min r(home to k)

models/bounds.md has the proof.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds import capacity_cuts, path_cuts
from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow_arcs import VehicleArcs, drone_sorties
from vdrptw.models.bounds.flow_lp import FlowProgram
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.models.scaling import cost_scale

_ROUNDING = 1e-15  # of each term of a sum


@dataclass(frozen=True)
class Certificate:
    """Every plan, of any mix, costs at least `paid` plus `unit_costs` for each unit that it uses.

    Costs are the objective's, unscaled. The other fields only help branch-and-price to start.
    """

    paid: float  # P, less an allowance for rounding
    unit_costs: np.ndarray  # [entry]: z_k
    customer_duals: np.ndarray  # [customer], for the row "served once"
    load_duals: np.ndarray  # [entry], for the row "the sum over its routes of 1 - load / capacity >= 0"
    cut_duals: dict[CapacityCut, float]  # those that are positive
    # An entry's reduced costs by [node, node], depot last: a plan in which it uses an arc costs at least so much more.
    surcharges: Callable[[int], np.ndarray]


class FlowBound:
    """Arcs and cuts are added as they are needed, and stay for the next mix."""

    def __init__(self, tables: ArcTables, typical_objective: float) -> None:
        vehicles, drones = (np.flatnonzero((tables.is_drone == flies) & (tables.count > 0)) for flies in (False, True))
        self.tables, kinds = tables, tables.table[vehicles]
        self.kinds = [VehicleArcs(tables, vehicles[kinds == kind]) for kind in np.unique(kinds)]
        self.sorties = {entry: drone_sorties(tables, entry) for entry in drones.tolist()}
        self.has_deadlines = bool((tables.deadline[vehicles] < tables.horizon).any())
        cheapest = tables.skip.copy()
        for arcs in self.kinds:
            cheapest = np.minimum(cheapest, arcs.least_cost[:, : tables.size].min(axis=0))
        for customers, costs, _ in self.sorties.values():
            cheapest[customers] = np.minimum(cheapest[customers], costs)
        typical = max(abs(typical_objective), np.abs(cheapest[np.isfinite(cheapest)]).sum())
        self.program = FlowProgram(tables, self.kinds, self.sorties, cost_scale(typical, tables.fixed.max()))
        for kind, arcs in enumerate(self.kinds):
            self.program.add_arcs(kind, arcs.least_cost, np.inf, FLOW.initial_arcs)
            at_home = np.arange(len(arcs.cost)) >= tables.size  # with an arc from and to a depot each, few need slacks
            depot_arcs = np.where(at_home | at_home[:, None], arcs.least_cost, np.inf)
            self.program.add_arcs(kind, depot_arcs, np.inf, min(FLOW.initial_arcs, 1))

    def certify(
        self, counts: Counts, enough: float, stopped: Callable[[], bool], with_cuts: bool = True
    ) -> Certificate | None:
        """The strongest certificate for plans within `counts`, or the best so far on reaching `enough` or `stopped`."""
        if counts.is_empty:
            return None
        program, penalties, best, best_value = self.program, list(FLOW.slack_penalties), None, -np.inf
        program.limit(counts)
        program.penalise_slacks(penalties.pop(0))
        recent: deque[float] = deque(maxlen=FLOW.stall_rounds)  # values of the LP
        for _ in range(FLOW.max_rounds):
            duals, objective = program.solve(stopped)
            certificate, reduced = self._certificate(duals)
            if (value := certificate.paid + counts.cheapest(certificate.unit_costs)) > best_value:
                best, best_value = certificate, value
            if best_value >= enough or objective is None or stopped():
                break
            recent.append(objective)
            tolerance = FLOW.stall_gain * abs(objective)
            stalled = len(recent) == recent.maxlen and max(recent) - min(recent) <= tolerance
            flow, uses_slacks = program.take_flow()
            added = program.add_cuts(self.violated_cuts(self.tables, flow, stopped)) if with_cuts and not stalled else 0
            added += sum(program.add_arcs(kind, own, -1e-6 / program.scale, 1) for kind, own in enumerate(reduced))
            if added and not (stalled and objective - value <= tolerance):
                continue
            if uses_slacks and penalties:
                program.penalise_slacks(penalties.pop(0))
            elif self.has_deadlines and not program.has_clocks:
                program.start_clocks()
            else:
                break
            recent.clear()
        return best

    def violated_cuts(self, tables: ArcTables, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        """For a flow of vehicles by [node, node], with the capacities of these tables."""
        cuts = capacity_cuts.violated_capacity_cuts(tables, flow)
        # Where units wait, windows and not the length of the day hold routes back, and path cuts are seldom found.
        if self.program.has_clocks and tables.size <= FLOW.path_cuts_up_to and not tables.waits:
            cuts += self._path_cuts.violated(flow, stopped)
        return cuts

    @cached_property
    def _path_cuts(self) -> path_cuts.PathCuts:
        return path_cuts.PathCuts(self.tables, self.kinds)

    def _certificate(self, duals: np.ndarray) -> tuple[Certificate, list[np.ndarray]]:
        """The formula above, and the reduced costs of each kind of vehicle by [node, node]."""
        tables, program, size = self.tables, self.program, self.tables.size
        active = np.flatnonzero(duals[program.first_cut :])
        members, cut_duals = program.members[active, :size], duals[program.first_cut + active]
        earned = duals[program.served] + cut_duals @ program.weights[active, :size]
        unit_costs, load_duals = tables.fixed - duals[program.starts] + duals[program.ends], np.zeros(tables.entries)
        into, sorties = np.append(tables.skip - earned, np.full(tables.entries, np.inf)), {}
        for entry, (customers, costs, shares) in self.sorties.items():
            day, own = duals[program.days[entry][0]], duals[program.days[entry][1:]]
            sorties[entry] = np.full(size, np.inf)
            sorties[entry][customers] = costs + day * shares + own - earned[customers]
            into[:size] = np.minimum(into[:size], sorties[entry])
            unit_costs[entry] = tables.fixed[entry] - day - own.sum()
        reduced = [self._reduced_costs(kind, duals, members, cut_duals, 0) for kind in range(len(self.kinds))]
        for arcs, own, load in zip(self.kinds, reduced, duals[program.loads], strict=True):
            into = np.minimum(into, own.min(axis=0))
            load_duals[arcs.entries] = load * tables.capacity[arcs.entries] / arcs.capacity
        into[np.isinf(into)] = 0  # no plan has such a column

        def surcharges(entry: int) -> np.ndarray:
            nodes, extra = [*range(size), size + entry], np.full((size + 1, size + 1), np.inf)
            if entry in sorties:
                extra[:] = np.append(sorties[entry] - into[:size], 0)
            for kind, arcs in enumerate(self.kinds):
                if entry in arcs.entries:
                    extra = (self._reduced_costs(kind, duals, members, cut_duals, np.inf) - into)[np.ix_(nodes, nodes)]
            return np.maximum(extra, 0)

        cuts = {program.cuts[cut]: dual for cut, dual in zip(active.tolist(), cut_duals.tolist(), strict=True)}
        customer_duals = earned + into[:size]
        paid = customer_duals.sum() + sum(cut.least * dual for cut, dual in cuts.items())
        rounding = _ROUNDING * (size + 10) * (np.abs(duals).sum() + np.abs(into).sum())
        unit_costs += into[size:] - load_duals
        return Certificate(float(paid - rounding), unit_costs, customer_duals, load_duals, cuts, surcharges), reduced

    def _reduced_costs(
        self, kind: int, duals: np.ndarray, members: np.ndarray, cut_duals: np.ndarray, exact_below: float
    ) -> np.ndarray:
        """[node, node]. Those above `exact_below` may be too low."""
        tables, program, arcs, size = self.tables, self.program, self.kinds[kind], self.tables.size
        flow, load = duals[program.flows[kind]], duals[program.loads[kind]] * tables.demand[:size] / arcs.capacity
        weighted = members * cut_duals[:, None]
        heads = np.append(load - flow - duals[program.served] - weighted.sum(axis=0), -duals[program.ends])
        prices = np.append(flow, duals[program.starts])[:, None] + heads
        prices[:size, :size] += weighted.T @ members.astype(float)  # an arc within a set does not enter it
        if arcs.carries_load:
            taken, nodes = np.append(duals[program.taken[kind]], np.zeros(tables.entries)), np.arange(len(prices))
            prices += arcs.shares[:, None] * taken
            prices += arcs.room(nodes[:, None], nodes) * np.minimum(taken - taken[:, None], 0)
        clock = np.append(duals[program.clocks[kind]], np.zeros(tables.entries))
        reduced = prices + arcs.least_cost - clock[:, None]
        if clock.any():
            i, j = np.nonzero(reduced < exact_below)
            cost, leaving, reaching = arcs.timings(i, j)
            reduced[i, j] = prices[i, j] + (cost - clock[i] * leaving + clock[j] * reaching).min(axis=0)
        return reduced


@cache
def load_kernels() -> None:
    """Run each on the smallest input, so that it compiles before the clock starts."""
    capacity_cuts.SetGrower(np.ones((2, 2))).grow(0, np.zeros(1), np.zeros(1))
    path_cuts.least_time(np.ones((2, 2)), np.ones(2), 1)
