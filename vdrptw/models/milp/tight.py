"""The tight formulation: one copy of the arcs for each fleet entry, with time and load as commodity flows.

x[entry, layer, i, j] uses an arc; -1 is the depot. clock[...] is the start of service at i if the arc is used, and 0
if not. For each state j, with sums over its arcs in and out,

    sum x_ij = sum x_jh        sum clock_jh = sum (clock_ij + t_ij x_ij)        first x <= clock <= last x

where the second is an inequality if units wait. The paper's equations (8), (9) and most of (13) hold by leaving arcs
out. workday.py has the working day's rows.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np
import pyomo.environ as pyo

from vdrptw.core.arcs import ArcTables
from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.plan import RELOAD, Tour
from vdrptw.models.milp.flows import ABSENT, ArcFlows, or_zero
from vdrptw.models.milp.formulation import assign, assign_if_present, is_chosen, total
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.scaled_model import typical_step
from vdrptw.models.milp.timed_network import DEPOT, Arc, Cut, Reductions, chooses_departure, entry_arcs
from vdrptw.models.milp.workday import WorkingDay


class Tight(ArcFlows):
    """With a `cutoff`, arcs that only dearer plans could use are left out. `reductions` leave out more.

    `customers` stand in for the plain positions, where a user will read the model.
    """

    def __init__(
        self, tables: ArcTables, cutoff: float = np.inf, layered: bool | None = None,
        reductions: Reductions | None = None, customers: Sequence[int] = (),
    ) -> None:  # fmt: skip
        known = reductions or Reductions.none(tables)
        # Layers tighten the times only where a unit's position in its route says much about them.
        is_free = any(chooses_departure(tables, k) for k in range(tables.entries) if known.units[k][1])
        suits_layers = tables.timed and tables.size <= MILP.max_layered_customers and not is_free
        self.layered = suits_layers if layered is None else layered
        cost_limit = cutoff + tables.rewards + 1e-6 * (abs(cutoff) + tables.rewards)
        arcs = [arc for k in range(tables.entries) for arc in entry_arcs(tables, k, self.layered, cost_limit, known)]
        self.customers, nodes = customers or range(tables.size), [*customers, DEPOT]
        super().__init__(
            tables, [replace(a, tail=nodes[a.tail], head=nodes[a.head]) for a in arcs] if customers else arcs
        )
        leave = tables.day.leave.tolist()
        self.time_step = typical_step(np.array([a.duration - leave[a.entry] * (a.tail == DEPOT) for a in self.arcs]))
        self.scales |= dict.fromkeys(("clock", "reload_clock", "early", "late", "fast_clock"), self.time_step)
        longest = tables.horizon + float(np.abs([tables.earliest, tables.latest]).max(initial=0))
        self.upper_bounds |= dict.fromkeys(self.scales, longest)
        self.skipped = ABSENT
        if optional := [j for j in self.customers if tables.skip[j] < np.inf and tables.skip[j] <= cost_limit]:
            self.skipped = self.model.skipped = pyo.Var(optional, within=pyo.Binary)
        self.day = WorkingDay(self, self.time_step)
        self._routing_rows()
        self._time_rows()
        self._load_rows()
        self._subtour_rows()
        self.day.add_rows()
        if reductions:
            self._reduction_rows(reductions)
        self._objective()
        for name, rows in self.rows.items():
            self.add_rows(name, rows)

    def _routing_rows(self) -> None:
        m, tables = self.model, self.tables
        entries, customers = range(tables.entries), self.customers
        states_at = defaultdict(list)
        for state in self.states:
            states_at[state[0], state[2]].append(state)
        # Whole numbers of units and of assignments give the solver better branches than single arcs do.
        m.units = pyo.Var(entries, within=pyo.NonNegativeIntegers, bounds=lambda _, k: (0, int(tables.count[k])))
        m.units_of_kind = pyo.Var(["vehicle", "drone"], within=pyo.NonNegativeIntegers)
        m.serves = pyo.Var(entries, customers, within=pyo.Binary)
        self.add_rows("eq10_15_flow", {s: self.flow(self.into[s]) == self.flow(self.out_of[s]) for s in self.states})
        self.add_rows("eq11_16_units_leave", {k: m.units[k] == self.flow(self.out_of[k, 0, DEPOT]) for k in entries})
        self.add_rows("units_by_kind", {
            kind: m.units_of_kind[kind] == total(m.units[k] for k in entries if tables.is_drone[k] == (kind == "drone"))
            for kind in m.units_of_kind
        })  # fmt: skip
        self.add_rows("eq18_assignment", {
            (k, j): m.serves[k, j] == self.flow([arc for state in states_at[k, j] for arc in self.into[state]])
            for k in entries for j in customers
        })  # fmt: skip
        self.add_rows("eq18_19_served_once", {
            j: total(m.serves[k, j] for k in entries) + or_zero(self.skipped, j) == 1 for j in customers
        })  # fmt: skip
        self.add_rows("serving_needs_a_unit", {(k, j): m.serves[k, j] <= m.units[k] for k, j in m.serves})
        self._true_times([
            self.clocks([arc for k in entries for state in states_at[k, j] for arc in self.out_of[state]])
            for j in customers
        ])  # fmt: skip

    def _true_times(self, clocks: list[pyo.NumericValue]) -> None:
        """T is for users' own rows, so it puts back the idle time that the tables may have cut out."""
        m, tables = self.model, self.tables
        unsure = [j for j in self.customers if tables.idle and not tables.ready[j]]
        m.after_idle = pyo.Var(unsure, within=pyo.Binary)
        for j in unsure:
            self.rows["after_idle_from"][j] = clocks[j] >= tables.idle_at * m.after_idle[j]
            self.rows["after_idle_if"][j] = clocks[j] <= tables.idle_at + tables.horizon * m.after_idle[j]
        is_after = [m.after_idle[j] if j in unsure else 1 - or_zero(self.skipped, j) for j in range(tables.size)]
        m.T = pyo.Expression(self.customers, rule=lambda _, j: clocks[j] + tables.idle * is_after[j])

    def _time_rows(self) -> None:
        rows, wait = {}, self.day.wait
        for state in self.states:
            start, arrival = self.clocks(self.out_of[state]), total(map(self.day.arrival, self.into[state]))
            # Where units wait, no cost falls with time, so nothing gains from waiting longer than it must.
            if state in wait:
                rows[state] = start == arrival + wait[state]
            else:
                rows[state] = start >= arrival if self.day.opened[state[2]] else start == arrival
        self.add_rows("eq12_17_time_flow", rows)
        for prefix, is_reload in (("", False), ("reload_", True)):
            arcs = [arc for arc in self.onward if arc.is_reload == is_reload]
            if arcs or not is_reload:
                self.add_rows(f"{prefix}first_time", {a.key: self.clock(a) >= a.first * self.x(a) for a in arcs})
                self.add_rows(f"eq13_{prefix}last_time", {a.key: self.clock(a) <= a.last * self.x(a) for a in arcs})

    def _load_rows(self) -> None:
        """on_board[entry, i, j] is what is still on board on the way to j."""
        m, tables, demand = self.model, self.tables, self.tables.demand
        heaviest = np.maximum(demand, tables.day.pickup)
        links = self.trip_links(np.flatnonzero(tables.allowed @ heaviest[: tables.size] > tables.capacity).tolist())
        on_board = self.amounts("on_board", links, typical_step(heaviest), float(demand.sum()))
        self.balance_rows("eq14_load_flow", on_board, lambda k, j: float(demand[j]) * m.serves[k, j])
        self.limit_rows("eq14_vehicle_load", on_board, links, lambda k, i, j: tables.capacity[k] - demand[i])

    def _subtour_rows(self) -> None:
        """Time and layers rule out most subtours. Miller-Tucker-Zemlin rows cover the rest: near-instant arcs."""
        m, size = self.model, self.tables.size
        instant, pairs = defaultdict(list), defaultdict(list)
        for arc in self.onward:
            if arc.head != DEPOT:
                pairs[arc.entry, min(arc.tail, arc.head), max(arc.tail, arc.head)].append(arc)
                if not self.layered and arc.duration < MILP.instant_arc * max(self.tables.horizon, self.time_step):
                    instant[arc.tail, arc.head].append(arc)
        m.rank = pyo.Var(sorted({j for pair in instant for j in pair}), bounds=(0, size - 1))
        self.add_rows("no_subtours", {
            (i, j): m.rank[j] >= m.rank[i] + 1 - size * (1 - self.flow(arcs)) for (i, j), arcs in instant.items()
        })  # fmt: skip
        self.add_rows("no_two_cycles", {
            (k, i, j, end): self.flow(arcs) <= m.serves[k, end] for (k, i, j), arcs in pairs.items() for end in (i, j)
        })  # fmt: skip

    def _reduction_rows(self, reductions: Reductions) -> None:
        for key, limits in reductions.units.items():
            self.units_of(key).bounds = limits
        self.add_rows("capacity_and_subtour_cuts", {
            number: total(weight * variable for variable, weight in self.cut_terms(cut)) >= cut.least
            for number, cut in enumerate(reductions.cuts)
        })  # fmt: skip

    def units_of(self, entry_or_kind: int | str) -> pyo.NumericValue:
        return (self.model.units_of_kind if isinstance(entry_or_kind, str) else self.model.units)[entry_or_kind]

    def cut_terms(self, cut: Cut) -> list[tuple[pyo.NumericValue, float]]:
        """Entries into a set are also its visits less the arcs within it. The shorter of the two forms is given."""
        m, weights = self.model, dict(zip(cut.members, cut.weights, strict=True))
        reaching = [arc for arc in self.arcs if arc.head in weights and arc.entry in cut.entries]
        within = 2 * sum(arc.tail in weights for arc in reaching) < len(reaching)
        terms = [(self.x(arc), -1.0 if within else 1.0) for arc in reaching if (arc.tail in weights) == within]
        visits = [(m.serves[k, j], within - weight) for k in cut.entries for j, weight in weights.items()]
        return terms + [(variable, weight) for variable, weight in visits if weight]

    def _time_cost(self) -> pyo.NumericValue:
        """Equations (4) and (5), for each state. Where its time limits settle a max(), no variable is needed."""
        m, tables, rows = self.model, self.tables, self.rows
        m.early, m.late, m.fast_clock = (pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals) for _ in range(3))
        m.is_fast = pyo.Var(pyo.Any, dense=False, within=pyo.Binary)
        terms = []
        for state in self.states:
            j = state[2]
            opens, closes = float(tables.earliest[j]), float(tables.latest[j])
            early_rate, late_rate = float(tables.early_rate[j]), float(tables.late_rate[j])
            undecided: dict[str, list[Arc]] = {"early": [], "late": []}
            for arc in self.out_of[state]:
                x, clock = self.x(arc), self.clock(arc)
                if early_rate and arc.last <= opens:
                    terms.append(early_rate * (opens * x - clock))
                elif early_rate and arc.first < opens:
                    undecided["early"].append(arc)
                if late_rate and arc.first >= closes:
                    terms.append(late_rate * (clock - closes * x))
                elif late_rate and arc.last > closes:
                    undecided["late"].append(arc)
            if arcs := undecided["late"]:
                rows["eq04_05_lateness"][state] = m.late[state] >= self.clocks(arcs) - closes * self.flow(arcs)
                terms.append(late_rate * m.late[state])
            if (arcs := undecided["early"]) and early_rate > 0:
                rows["eq04_05_earliness"][state] = m.early[state] >= opens * self.flow(arcs) - self.clocks(arcs)
                terms.append(early_rate * m.early[state])
            elif arcs:
                # The reward is concave: split the visit into a fast part and the rest, each with its own time.
                fast, fast_clock = m.is_fast[state], m.fast_clock[state]
                used, first, last = self.flow(arcs), min(arc.first for arc in arcs), max(arc.last for arc in arcs)
                rows["eq04_05_fast_if_served"][state] = fast <= used
                rows["eq04_05_fast_time"][state] = fast_clock >= first * fast
                rows["eq04_05_other_time"][state] = self.clocks(arcs) - fast_clock <= last * (used - fast)
                terms.append(early_rate * (opens * fast - fast_clock))
        return total(terms)

    def _objective(self) -> None:
        m, fixed = self.model, self.tables.fixed.tolist()
        m.eq01_03_route_cost = pyo.Expression(expr=total(
            (arc.cost - fixed[arc.entry] * (arc.tail == DEPOT)) * self.x(arc) for arc in self.arcs
        ))  # fmt: skip
        m.eq04_05_time_cost = pyo.Expression(expr=self._time_cost())
        m.eq06_07_fixed_cost = pyo.Expression(expr=total(fixed[k] * m.units[k] for k in m.units))
        objective = m.eq01_03_route_cost + m.eq04_05_time_cost + m.eq06_07_fixed_cost
        if self.tables.beyond:
            m.waiting_wages = pyo.Expression(expr=self.day.wages())
            m.skip_cost = pyo.Expression(expr=total(float(self.tables.skip[j]) * m.skipped[j] for j in self.skipped))
            objective += m.waiting_wages + m.skip_cost
        self.set_objective(objective)

    def tours(self, model: pyo.ConcreteModel) -> list[Tour]:
        chosen = [arc for arc in self.arcs if is_chosen((model.reload if arc.is_reload else model.x)[arc.key])]
        following = {arc.tail: arc for arc in chosen}
        tours = []
        for first in chosen:
            if first.tail == DEPOT:
                stops = [first.head]
                while (arc := following.pop(stops[-1], None)) and arc.head != DEPOT:
                    stops += [RELOAD] * arc.is_reload + [arc.head]
                tours.append((first.entry, tuple(stops)))
        return tours

    def set_times(self, starts: Mapping[int, float]) -> None:
        for arc in self.onward:
            if is_chosen(self.x(arc)):
                assign(self.clock(arc), self.clock(arc).value + starts[arc.tail] - pyo.value(self.model.T[arc.tail]))

    def start_from(self, tours: Sequence[Tour], costed: Sequence[CostedRoute] = ()) -> None:
        self.reset_values()
        for j in set(self.skipped).difference(*(stops for _, stops in tours)):
            assign(self.skipped[j], 1)
        by_key = {(*arc.key, arc.is_reload): arc for arc in self.arcs}
        for (k, stops), timed in zip_longest(tours, costed):
            reloading = {j for i, j in pairwise(stops) if i == RELOAD}
            path = pairwise([DEPOT, *(j for j in stops if j != RELOAD), DEPOT])
            keys = [(k, position * self.layered, i, j, j in reloading) for position, (i, j) in enumerate(path)]
            if any(key not in by_key for key in keys):  # a plan on the very edge of a tolerance; the solver starts cold
                return
            self._start_route([by_key[key] for key in keys], timed)

    def _start_route(self, route: list[Arc], costed: CostedRoute | None) -> None:
        m, k = self.model, route[0].entry
        for units in (m.units[k], m.units_of_kind["drone" if self.tables.is_drone[k] else "vehicle"]):
            assign(units, units.value + 1)
        for arc in route:
            assign(self.x(arc), 1)
        starts = [position for position, arc in enumerate(route) if arc.starts_trip]
        trips = [route[first:end] for first, end in pairwise([*starts, -1])]
        for trip in trips:
            for position, arc in enumerate(trip):
                load = sum(self.tables.demand[later.head] for later in trip[position:])
                assign_if_present(m.on_board, arc.trip_link, load)
        for position, time in enumerate(self.day.start_route(route, trips, costed), 1):
            self._start_visit(route[position], position, time)

    def _start_visit(self, arc: Arc, position: int, time: float) -> None:
        m, state, j = self.model, arc.tail_state, arc.tail
        opens, closes = self.tables.earliest[j], self.tables.latest[j]
        assign(self.clock(arc), time)
        assign(m.serves[arc.entry, j], 1)
        assign_if_present(m.after_idle, j, time > self.tables.idle_at)
        assign_if_present(m.rank, j, position - 1)
        if arc.first < closes < time:
            assign_if_present(m.late, state, time - closes)
        if time < opens < arc.last:
            for variables, value in ((m.early, opens - time), (m.is_fast, 1), (m.fast_clock, time)):
                assign_if_present(variables, state, value)
