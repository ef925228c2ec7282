"""A two-index LP with cuts: vehicles are a flow that carries its load and the time, and drones an assignment.

The certificate prices every arc with the LP's duals, so it holds whatever they are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds import capacity_cuts, path_cuts
from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow_arcs import VehicleArcs, drone_trips
from vdrptw.models.bounds.flow_lp import FlowProgram
from vdrptw.models.scaling import cost_scale

_FIRST_ARCS = 4  # into and out of each customer
_MOST_ROUNDS = 500
_STALL_ROUNDS, _STALL_GAIN = 5, 2e-4
_ELASTIC_COSTS = (2e3, 1e5, 1e7, 1e9)  # beside an objective of about 4,000
_PATH_CUTS_UP_TO = 500  # customers
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Certificate:
    """Every plan, of any mix, costs at least `paid` plus `unit_costs` for each unit that it uses.

    Costs are the objective's, unscaled. The other fields only help branch-and-price to start.
    """

    paid: float
    unit_costs: np.ndarray  # [entry]
    customer_duals: np.ndarray  # [customer], for the row "served once"
    load_duals: np.ndarray  # [entry], for the row "the sum over its routes of 1 - load / capacity >= 0"
    cut_duals: dict[CapacityCut, float]
    # For an entry: [node, node], with the depot last. A plan in which it uses an arc costs at least this much more.
    surcharges: Callable[[int], np.ndarray]


class FlowBound:
    """Arcs and cuts are added as they are needed, and stay for the next mix."""

    def __init__(self, tables: ArcTables, typical_objective: float) -> None:
        vehicles, drones = (np.flatnonzero((tables.is_drone == flies) & (tables.count > 0)) for flies in (False, True))
        self.tables, kinds = tables, tables.table[vehicles]
        self.kinds = [VehicleArcs(tables, vehicles[kinds == kind]) for kind in np.unique(kinds)]
        self.trips = {entry: drone_trips(tables, entry) for entry in drones.tolist()}
        self.has_deadlines = bool((tables.deadline[vehicles] < tables.horizon).any())
        cheapest = tables.skip.copy()
        for arcs in self.kinds:
            cheapest = np.minimum(cheapest, arcs.least_cost[:, : tables.size].min(axis=0))
        for customers, costs, _ in self.trips.values():
            cheapest[customers] = np.minimum(cheapest[customers], costs)
        typical = max(abs(typical_objective), np.abs(cheapest[np.isfinite(cheapest)]).sum())
        self.program = FlowProgram(tables, self.kinds, self.trips, cost_scale(typical, tables.fixed.max()))
        for kind, arcs in enumerate(self.kinds):
            self.program.add_arcs(kind, arcs.least_cost, np.inf, _FIRST_ARCS)
            at_home = np.arange(len(arcs.cost)) >= tables.size
            to_and_fro = np.where(at_home | at_home[:, None], arcs.least_cost, np.inf)
            self.program.add_arcs(kind, to_and_fro, np.inf, min(_FIRST_ARCS, 1))

    def certify(self, counts: Counts, enough: float, stopped: Callable[[], bool]) -> Certificate | None:
        """The strongest certificate for plans within `counts`, or the best so far on reaching `enough` or `stopped`."""
        if counts.is_empty:
            return None
        program, elastic_costs = self.program, list(_ELASTIC_COSTS)
        program.limit(counts)
        program.charge_elastic(elastic_costs.pop(0))
        best, best_value = None, -np.inf
        objectives: list[float] = []
        for _ in range(_MOST_ROUNDS):
            duals, objective = program.solve(stopped)
            certificate, reduced = self._price(duals)
            if (value := certificate.paid + counts.cheapest(certificate.unit_costs)) > best_value:
                best, best_value = certificate, value
            if best_value >= enough or objective is None or stopped():
                break
            objectives, little = [*objectives, objective][-_STALL_ROUNDS:], _STALL_GAIN * abs(objective)
            stalled = len(objectives) == _STALL_ROUNDS and np.ptp(objectives) <= little
            flow, is_elastic = program.take_flow()
            added = 0 if stalled else program.add_cuts(self.violated_cuts(self.tables, flow, stopped))
            added += sum(program.add_arcs(kind, own, -1e-6 / program.scale, 1) for kind, own in enumerate(reduced))
            if added and not (stalled and objective - value <= little):
                continue
            if is_elastic and elastic_costs:
                program.charge_elastic(elastic_costs.pop(0))
            elif self.has_deadlines and not program.has_clocks:
                program.start_clocks()
            else:
                break
            objectives = []
        return best

    def violated_cuts(self, tables: ArcTables, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        """For a flow of vehicles by [node, node], which each carry what these tables allow."""
        cuts = capacity_cuts.violated_capacity_cuts(tables, flow, 30 + tables.size // 4)
        # Where units wait, windows and not the length of the day hold routes back, and path cuts are seldom found.
        if self.program.has_clocks and tables.size <= _PATH_CUTS_UP_TO and not tables.waits:
            cuts += self._path_cuts.violated(flow, stopped)
        return cuts

    @cached_property
    def _path_cuts(self) -> path_cuts.PathCuts:
        return path_cuts.PathCuts(self.tables, self.kinds)

    def _price(self, duals: np.ndarray) -> tuple[Certificate, list[np.ndarray]]:
        """A plan has one column into each customer, and one home for each vehicle. Charge each the cheapest."""
        tables, program, size = self.tables, self.program, self.tables.size
        active = np.flatnonzero(duals[program.first_cut :])
        members, cut_duals = program.members[active, :size], duals[program.first_cut + active]
        earned = duals[program.served] + cut_duals @ program.weights[active, :size]
        unit_costs, load_duals = tables.fixed - duals[program.starts] + duals[program.ends], np.zeros(tables.entries)
        into, trips = np.append(tables.skip - earned, np.full(tables.entries, np.inf)), {}
        for entry, (customers, costs, shares) in self.trips.items():
            day, own = duals[program.days[entry][0]], duals[program.days[entry][1:]]
            trips[entry] = np.full(size, np.inf)
            trips[entry][customers] = costs + day * shares + own - earned[customers]
            into[:size] = np.minimum(into[:size], trips[entry])
            unit_costs[entry] = tables.fixed[entry] - day - own.sum()
        reduced = [self._reduced_costs(kind, duals, members, cut_duals, 0) for kind in range(len(self.kinds))]
        for arcs, own, load in zip(self.kinds, reduced, duals[program.loads], strict=True):
            into = np.minimum(into, own.min(axis=0))
            load_duals[arcs.entries] = load * tables.capacity[arcs.entries] / arcs.capacity
        into[np.isinf(into)] = 0  # no plan has such a column

        def surcharges(entry: int) -> np.ndarray:
            nodes, extra = [*range(size), size + entry], np.full((size + 1, size + 1), np.inf)
            if entry in trips:
                extra[:] = np.append(trips[entry] - into[:size], 0)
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
    capacity_cuts.load_kernels()
    path_cuts.load_kernels()
