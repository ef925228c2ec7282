"""The paper's model, index for index: a copy of the arcs for each unit, and big-M rows for the times.

Nodes are the customers 0 to n-1, the unit's depot "s" and the centre "o". A unit is (fleet entry, number), which
stands for the paper's (s, k) or (s, l).
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from vdrptw.core.arcs import ArcTables
from vdrptw.core.errors import InputError
from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import TOLERANCE, FleetEntry, Instance, or_infinite
from vdrptw.core.legs import leg
from vdrptw.core.plan import Tour
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.models.milp.formulation import Formulation, assign, is_chosen, new_model, total
from vdrptw.models.milp.scaled_model import typical_step

Node = int | str
Unit = tuple[int, int]


def check_rules(instance: Instance) -> None:
    if rules := rules_beyond_tables(instance):
        raise InputError(
            f"{instance.name}: the literal MILP is the paper's model, and cannot state {', '.join(rules)} "
            "as used here; use --formulation tight"
        )


def _without_start(tables: ArcTables) -> np.ndarray:
    """The durations, with the time before each entry is available taken out of its arcs from home."""
    durations = tables.duration.copy()
    durations[tables.table, tables.size + np.arange(tables.entries)] -= tables.day.leave[:, None]
    return durations


class Literal(Formulation):
    arc_names = ("d", "v")

    def __init__(self, instance: Instance, tables: ArcTables) -> None:
        check_rules(instance)
        self.instance, self.tables = instance, tables
        self.scales = dict.fromkeys(("T", "early", "late"), typical_step(_without_start(tables)))
        self.N = N = range(tables.size)
        units = [(k, u) for k, entry in enumerate(instance.fleet) for u in range(min(entry.count, len(N)))]
        self.drones = [unit for unit in units if self.entry(unit).is_drone]
        self.vehicles = [unit for unit in units if not self.entry(unit).is_drone]
        between: list[tuple[Node, Node]] = [(i, j) for i in N for j in N if i != j]
        homeward: list[tuple[Node, Node]] = [(i, "s") for i in N]
        self.drone_arcs: list[tuple[Node, Node]] = [*(("s", j) for j in N), *between, *homeward]
        self.vehicle_arcs: list[tuple[Node, Node]] = [("s", "o"), *(("o", j) for j in N), *between, *homeward]

        self.model = m = new_model("vdrptw-literal")
        m.d = pyo.Var([(*unit, *arc) for unit in self.drones for arc in self.drone_arcs], within=pyo.Binary)
        m.v = pyo.Var([(*unit, *arc) for unit in self.vehicles for arc in self.vehicle_arcs], within=pyo.Binary)
        hard = instance.windows == "hard"
        last = np.minimum(tables.latest + TOLERANCE, tables.horizon) if hard else np.full(len(N), tables.horizon)
        m.T = pyo.Var(N, bounds=lambda _, j: (0, max(float(last[j]), 0)))
        self._drone_rows()
        self._vehicle_rows()
        self._shared_rows()
        self._objective()
        self._sums_for_users()

    def entry(self, unit: Unit) -> FleetEntry:
        return self.instance.fleet[unit[0]]

    def x(self, unit: Unit, i: Node, j: Node) -> pyo.NumericValue:
        return (self.model.d if self.entry(unit).is_drone else self.model.v)[*unit, i, j]

    def arcs(self, unit: Unit) -> list[tuple[Node, Node]]:
        return self.drone_arcs if self.entry(unit).is_drone else self.vehicle_arcs

    def steps(self) -> Iterator[tuple[int | None, int, pyo.NumericValue]]:
        for unit in self.drones + self.vehicles:
            for i, j in self.arcs(unit):
                if isinstance(j, int):
                    yield i if isinstance(i, int) else None, j, self.x(unit, i, j)

    def into(self, unit: Unit, j: Node) -> pyo.NumericValue:
        first = "s" if self.entry(unit).is_drone else "o"
        return total(self.x(unit, i, j) for i in (self.N if j == "s" else [first, *self.N]) if i != j)

    def out_of(self, unit: Unit, i: Node) -> pyo.NumericValue:
        return total(self.x(unit, i, j) for j in (self.N if i in ("s", "o") else ["s", *self.N]) if i != j)

    def length(self, unit: Unit, i: Node, j: Node) -> float:
        """The paper's D_ij times the mode's detour. A missing road counts 0 here: the time rows forbid it."""
        instance, entry = self.instance, self.entry(unit)
        if j == "s" and not entry.returns:
            return 0.0
        named = {"s": instance.depot_place(entry), "o": instance.loading_place(entry)}
        a, b = (named[node] if isinstance(node, str) else instance.customer_place(node) for node in (i, j))
        length = leg(instance, entry, a, b)[0]
        return length if np.isfinite(length) else 0.0

    def duration(self, unit: Unit, i: Node, j: Node) -> float:
        """From service at i to arrival at j. A drone flies by way of its depot, and "o" includes the drive there."""
        a, b = (self.tables.size + unit[0] if isinstance(node, str) else node for node in (i, j))
        return float(self.tables.duration[self.tables.table[unit[0]], a, b])

    def _time_out(self, unit: Unit, i: Node, j: Node) -> float:
        """The arc's duration, less the time before the unit is available. A missing road counts 0."""
        time = self.duration(unit, i, j)
        return 0.0 if time > self.tables.horizon else time - self.entry(unit).available_from * isinstance(i, str)

    def _drone_rows(self) -> None:
        customers, each = self.instance.customers, [(u, j) for u in self.drones for j in self.N]
        heaviest, carried = [max(c.demand, c.pickup) for c in customers], [c.demand + c.pickup for c in customers]
        self.add_rows("eq08_drone_payload", {
            (*u, j): self.into(u, j) <= int(heaviest[j] <= self.entry(u).capacity + TOLERANCE) for u, j in each
        })  # fmt: skip
        flown = {
            (u, j): self.length(u, "s", j) + self.length(u, j, "s") + self.entry(u).range_loss * carried[j]
            for u, j in each
        }
        self.add_rows("eq09_drone_range", {
            (*u, j): self.into(u, j) <= int(flown[u, j] <= reach + TOLERANCE)
            for u, j in each if (reach := self.entry(u).range) is not None
        })  # fmt: skip
        self.add_rows("eq10_drone_flow", {(*u, j): self.into(u, j) == self.out_of(u, j) for u, j in each})
        self.add_rows("eq11_drone_returns", {u: self.out_of(u, "s") == self.into(u, "s") for u in self.drones})
        self.add_rows("eq11_drone_leaves_once", {u: self.out_of(u, "s") <= 1 for u in self.drones})
        self._time_rows("eq12_drone_time", self.drones)

    def _vehicle_rows(self) -> None:
        customers, vehicles = self.instance.customers, self.vehicles
        most = sum(customer.demand for customer in customers)
        self.add_rows("eq14_vehicle_load", {
            u: total(customers[j].demand * self.into(u, j) for j in self.N) + self.model.zero
            <= min(self.entry(u).capacity, most) + TOLERANCE for u in vehicles
        })  # fmt: skip
        flow = {(*u, j): self.into(u, j) == self.out_of(u, j) for u in vehicles for j in self.N}
        self.add_rows("eq15_vehicle_flow", flow)
        self.add_rows("eq16_centre_first", {u: self.x(u, "s", "o") == self.out_of(u, "o") for u in vehicles})
        self.add_rows("eq16_same_depot", {u: self.x(u, "s", "o") == self.into(u, "s") for u in vehicles})
        self._time_rows("eq17_vehicle_time", vehicles)

    def _time_rows(self, name: str, units: list[Unit]) -> None:
        """T_j = T_i + t_ij on the arcs in use, with T = 0 at the depot, which is equation (20).

        Where units wait, no cost falls with time, so the upper row is not needed.
        """
        T, horizon = self.model.T, self.tables.horizon
        lower, upper = {}, {}
        for u in units:
            for i, j in self.arcs(u):
                if isinstance(j, int):
                    start, t, unused = T[i] if isinstance(i, int) else 0, self.duration(u, i, j), 1 - self.x(u, i, j)
                    lower[*u, i, j] = T[j] >= start + t - (horizon + t) * unused
                    if self.instance.windows == "soft":
                        upper[*u, i, j] = T[j] <= start + t + horizon * unused
        self.add_rows(f"{name}_lower", lower)
        self.add_rows(f"{name}_upper", upper)

    def _shared_rows(self) -> None:
        m, N, tables = self.model, self.N, self.tables
        units, horizon = self.drones + self.vehicles, tables.horizon
        self.add_rows("eq13_last_delivery", {
            (*u, j): m.T[j] <= min(limit + TOLERANCE, horizon) + horizon * (1 - self.into(u, j))
            for u in units for j in N if (limit := self.entry(u).last_delivery) is not None
        })  # fmt: skip
        self.add_rows("eq18_served_once", {j: total(self.into(u, j) for u in units) == 1 for j in N})
        self.add_rows("eq19_all_served", {0: total(self.into(u, j) for u in units for j in N) == len(N)})
        self.add_rows("return_by", {
            (*u, j): m.T[j] + self.duration(u, j, "s") * self.x(u, j, "s")
            <= float(tables.deadline[u[0], -1]) + horizon * (1 - self.x(u, j, "s")) for u in units for j in N
        })  # fmt: skip
        self.add_rows("wait_for_window", {j: m.T[j] >= float(tables.ready[j]) for j in N if tables.ready[j]})
        if self.instance.windows == "hard":
            self.add_rows("hard_window", {j: m.T[j] <= float(tables.latest[j]) + TOLERANCE for j in N})
        if unfit := {
            (*u, j): self.into(u, j) == 0 for u in units for j, c in enumerate(self.instance.customers)
            if not self.entry(u).may_serve(c) or c.volume > or_infinite(self.entry(u).volume_capacity) + TOLERANCE
        }:  # fmt: skip
            self.add_rows("needs_and_volume", unfit)
        m.rank = pyo.Var(N, bounds=(0, len(N) - 1))
        self.add_rows("no_subtours", {
            (i, j): m.rank[j] >= m.rank[i] + 1 - len(N) * (1 - total(self.x(u, i, j) for u in units))
            for i in N for j in N if i != j
        })  # fmt: skip

    def _time_cost(self) -> pyo.NumericValue:
        """max() by two rows where it is convex. An express reward is concave, and needs the binary is_fast."""
        m, instance, customers = self.model, self.instance, self.instance.customers
        express = [j for j in self.N if customers[j].express]
        m.early, m.late = pyo.Var(self.N, within=pyo.NonNegativeReals), pyo.Var(self.N, within=pyo.NonNegativeReals)
        m.is_fast = pyo.Var(express, within=pyo.Binary)
        opens = [max(customer.earliest, 0) for customer in customers]
        self.add_rows("eq04_05_earliness", {j: m.early[j] >= opens[j] - m.T[j] for j in self.N if j not in express})
        self.add_rows("eq04_05_lateness", {j: m.late[j] >= m.T[j] - float(self.tables.latest[j]) for j in self.N})
        self.add_rows("eq04_05_reward_if_fast", {j: m.early[j] <= opens[j] * m.is_fast[j] for j in express})
        self.add_rows("eq04_05_reward_size", {
            j: m.early[j] <= opens[j] - m.T[j] + self.tables.horizon * (1 - m.is_fast[j]) for j in express
        })  # fmt: skip
        rates = [-instance.express_reward if customer.express else instance.early_cost for customer in customers]
        return total(rates[j] * m.early[j] + instance.late_cost_of(customers[j]) * m.late[j] for j in self.N)

    def _objective(self) -> None:
        m, N, length = self.model, self.N, self.length
        m.eq01_drone_distance = pyo.Expression(expr=total(
            self.entry(u).distance_cost * (length(u, "s", j) + length(u, j, "s")) * self.into(u, j)
            for u in self.drones for j in N
        ))  # fmt: skip
        m.eq02_vehicle_distance = pyo.Expression(expr=total(
            self.entry(u).distance_cost * length(u, i, j) * self.x(u, i, j)
            for u in self.vehicles for i, j in self.vehicle_arcs
        ))  # fmt: skip
        m.eq03_empty_legs = pyo.Expression(expr=total(
            self.entry(u).empty_cost * length(u, i, j) * self.x(u, i, j)
            for u in self.vehicles for i, j in self.vehicle_arcs if "s" in (i, j)
        ))  # fmt: skip
        m.eq04_05_time_cost = pyo.Expression(expr=self._time_cost())
        for name, units in (("eq06_vehicle_fixed", self.vehicles), ("eq07_drone_fixed", self.drones)):
            m.add_component(
                name, pyo.Expression(expr=total(self.entry(u).fixed_cost * self.into(u, "s") for u in units))
            )
        operating = m.eq01_drone_distance + m.eq02_vehicle_distance + m.eq03_empty_legs
        operating += m.eq06_vehicle_fixed + m.eq07_drone_fixed
        if paid := [u for u in self.drones + self.vehicles if self.entry(u).duration_cost]:
            m.wages = pyo.Expression(expr=total(
                self.entry(u).duration_cost * self._time_out(u, i, j) * self.x(u, i, j)
                for u in paid for i, j in self.arcs(u) if j != "o"
            ))  # fmt: skip
            operating += m.wages
        weighted = self.instance.operating_weight * operating + self.instance.time_weight * m.eq04_05_time_cost
        self.set_objective(weighted)

    def _sums_for_users(self) -> None:
        """Under the names of the tight model's variables, so that a user's rows suit both. They add no rows."""
        m, fleet, units = self.model, self.instance.fleet, self.drones + self.vehicles

        def entering(k: int, j: Node) -> pyo.NumericValue:
            return total(self.into(u, j) for u in units if u[0] == k) + m.zero

        m.units = pyo.Expression(range(len(fleet)), rule=lambda _, k: entering(k, "s"))
        m.serves = pyo.Expression(range(len(fleet)), self.N, rule=lambda _, k, j: entering(k, j))
        m.units_of_kind = pyo.Expression(
            ["vehicle", "drone"],
            rule=lambda _, kind: total(m.units[k] for k in m.units if fleet[k].kind == kind) + m.zero,
        )

    def tours(self, model: pyo.ConcreteModel) -> list[Tour]:
        following = {(k, u, i): j for x in (model.d, model.v) for (k, u, i, j), arc in x.items() if is_chosen(arc)}
        tours = []
        for unit in self.drones + self.vehicles:
            stops, node = [], following.pop((*unit, "s"), "s")
            while node != "s":
                stops += [] if node == "o" else [node]
                node = following.pop((*unit, node), "s")
            tours.append((unit[0], tuple(stops)))
        return tours

    def set_times(self, starts: Mapping[int, float]) -> None:
        for j, start in starts.items():
            assign(self.model.T[j], start)

    def start_from(self, tours: Sequence[Tour], costed: Sequence[CostedRoute] = ()) -> None:
        self.reset_values()
        m = self.model
        for index, (k, stops) in enumerate(tours):
            unit = (k, sum(entry == k for entry, _ in tours[:index]))
            nodes: list[Node] = ["s", *([] if self.entry(unit).is_drone else ["o"]), *stops, "s"]
            for i, j in pairwise(nodes):
                assign(self.x(unit, i, j), 1)
            for rank, (j, time) in enumerate(zip(stops, self.tables.schedule(k, stops), strict=False)):
                assign(m.T[j], time)
                assign(m.rank[j], rank)
                assign(m.early[j], max(self.tables.earliest[j] - time, 0))
                assign(m.late[j], max(time - self.tables.latest[j], 0))
                if j in m.is_fast:
                    assign(m.is_fast[j], time < self.tables.earliest[j])
