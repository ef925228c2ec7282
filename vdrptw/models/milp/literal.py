"""The paper's model, equation by equation: a copy of the arcs for each unit, and big-M rows for the times.

notation.py has the sets and parameters. A rule's name is its component's, and its docstring is the component's `doc`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import getdoc
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from vdrptw.core.arcs import ArcTables
from vdrptw.core.errors import InputError
from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import TOLERANCE, Instance, or_infinite
from vdrptw.core.plan import Tour
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.models.milp.formulation import Formulation, Row, assign, is_chosen, new_model, total
from vdrptw.models.milp.notation import Node, Notation
from vdrptw.models.milp.scaled_model import typical_step


def check_rules(instance: Instance) -> None:
    if rules := rules_beyond_tables(instance):
        raise InputError(
            f"{instance.name}: the literal MILP is the paper's model, and cannot state {', '.join(rules)} "
            "as used here; use --formulation tight"
        )


class Literal(Formulation):
    arc_names = ("d", "v")

    def __init__(self, instance: Instance, tables: ArcTables) -> None:
        check_rules(instance)
        self.instance, self.tables, self.fleet = instance, tables, instance.fleet
        self.model = m = new_model("vdrptw-literal")
        self._notation, self.customers, self.units = Notation(m, instance, tables), list(m.N), [*m.L, *m.K]
        self._time_out = {(k, i, j): t - self.fleet[k].available_from * (i not in m.N) for (k, i, j), t in m.t.items()}
        self.scales = dict.fromkeys(("T", "early", "late"), typical_step(np.array(list(self._time_out.values()))))
        m.d = pyo.Var(m.L, m.A_d, within=pyo.Binary, doc="The drone serves j after i")
        m.v = pyo.Var(m.K, m.A_v, within=pyo.Binary, doc="The vehicle drives from i to j")
        last = [min(m.LT[j] + TOLERANCE if instance.windows == "hard" else np.inf, tables.horizon) for j in m.N]
        m.T = pyo.Var(m.N, bounds=lambda _, j: (0, max(last[j], 0)), doc="When service starts")
        self._drone_rows()
        self._vehicle_rows()
        self._shared_rows()
        self._objective()
        self._sums_for_users()

    def stated_instance(self, built_from: Instance) -> Instance:
        check_rules(instance := self._notation.instance())
        return instance

    def x(self, k: int, u: int, i: Node, j: Node) -> pyo.NumericValue:
        return (self.model.d if self.fleet[k].is_drone else self.model.v)[k, u, i, j]

    def steps(self) -> Iterator[tuple[int | None, int, pyo.NumericValue]]:
        arcs = [*self.model.d.items(), *self.model.v.items()]
        return ((i if isinstance(i, int) else None, j, x) for (_, _, i, j), x in arcs if isinstance(j, int))

    def into(self, k: int, u: int, j: Node) -> pyo.NumericValue:
        first: list[Node] = [] if j == "s" else ["s" if self.fleet[k].is_drone else "o"]
        return total(self.x(k, u, i, j) for i in [*first, *self.customers] if i != j)

    def out_of(self, k: int, u: int, i: Node) -> pyo.NumericValue:
        last: list[Node] = ["s"] if isinstance(i, int) else []
        return total(self.x(k, u, i, j) for j in [*last, *self.customers] if i != j)

    def rows(self, *sets: pyo.Set, prefix: str = "") -> Callable[[Callable[..., Row]], None]:
        """Makes a rule a constraint over these sets. Where it gives True, there is no row."""
        return lambda rule: self.model.add_component(
            prefix + rule.__name__, pyo.Constraint(*sets, rule=lambda _, *at: self.row(rule(*at)), doc=getdoc(rule))
        )

    def _drone_rows(self) -> None:
        m, customers, into, out_of = self.model, self.instance.customers, self.into, self.out_of

        @self.rows(m.L, m.N)
        def eq08_drone_payload(k: int, u: int, j: int) -> Row:
            """(8) A drone carries no parcel that is heavier than Q_d."""
            return m.w[j] * into(k, u, j) <= m.Q_d[k] + TOLERANCE

        @self.rows(m.L, m.N)
        def eq09_drone_range(k: int, u: int, j: int) -> Row:
            """(9) Each round trip is at most M, with any range that its load costs."""
            loss = self.fleet[k].range_loss * (m.w[j] + customers[j].pickup) if self.fleet[k].range_loss else 0
            return ((m.D[k, "s", j] + m.D[k, j, "s"]) * m.D_d[k] + loss) * into(k, u, j) <= m.M[k] + TOLERANCE

        @self.rows(m.L, m.N)
        def eq10_drone_flow(k: int, u: int, j: int) -> Row:
            """(10) A drone goes on from each customer that it serves."""
            return into(k, u, j) == out_of(k, u, j)

        @self.rows(m.L)
        def eq11_drone_returns(k: int, u: int) -> Row:
            """(11) A drone that leaves its depot ends there."""
            return out_of(k, u, "s") == into(k, u, "s")

        @self.rows(m.L)
        def eq11_drone_leaves_once(k: int, u: int) -> Row:
            """(11) It starts one route at most, which the paper leaves unsaid."""
            return out_of(k, u, "s") <= 1

        self._time_rows("eq12_drone_time_", m.L, m.A_d)

    def _vehicle_rows(self) -> None:
        m, into, out_of = self.model, self.into, self.out_of

        @self.rows(m.K)
        def eq14_vehicle_load(k: int, u: int) -> Row:
            """(14) A vehicle's load is at most Q_k."""
            return total(m.w[j] * into(k, u, j) for j in m.N) <= m.Q_k[k] + TOLERANCE

        @self.rows(m.K, m.N)
        def eq15_vehicle_flow(k: int, u: int, j: int) -> Row:
            """(15) A vehicle goes on from each customer that it serves."""
            return into(k, u, j) == out_of(k, u, j)

        @self.rows(m.K)
        def eq16_centre_first(k: int, u: int) -> Row:
            """(16) A vehicle drives to the centre, and from there to its first customer."""
            return m.v[k, u, "s", "o"] == out_of(k, u, "o")

        @self.rows(m.K)
        def eq16_same_depot(k: int, u: int) -> Row:
            """(16) A vehicle that leaves its depot ends there."""
            return m.v[k, u, "s", "o"] == into(k, u, "s")

        self._time_rows("eq17_vehicle_time_", m.K, m.A_v)

    def _time_rows(self, name: str, units: pyo.Set, arcs: pyo.Set) -> None:
        m, horizon, is_soft = self.model, self.tables.horizon, self.instance.windows == "soft"
        T: dict[Node, pyo.NumericValue] = {"s": 0, "o": 0, **m.T}  # equation (20)

        @self.rows(units, arcs, prefix=name)
        def lower(k: int, u: int, i: Node, j: Node) -> Row:
            """(12), (17) T_j >= T_i + t_ij on an arc in use. By (20), T is 0 at the depot."""
            return j not in m.N or T[j] >= T[i] + m.t[k, i, j] - (horizon + m.t[k, i, j]) * (1 - self.x(k, u, i, j))

        @self.rows(units, arcs, prefix=name)
        def upper(k: int, u: int, i: Node, j: Node) -> Row:
            """(12), (17) T_j <= T_i + t_ij on an arc in use, unless units may wait."""
            return not (is_soft and j in m.N) or T[j] <= T[i] + m.t[k, i, j] + horizon * (1 - self.x(k, u, i, j))

    def _shared_rows(self) -> None:
        m, tables, customers, units, into = self.model, self.tables, self.instance.customers, self.units, self.into
        horizon, size = tables.horizon, tables.size

        @self.rows(m.L | m.K, m.N)
        def eq13_last_delivery(k: int, u: int, j: int) -> Row:
            """(13) No service starts after Max time. A vehicle may have one too."""
            return m.T[j] - horizon * (1 - into(k, u, j)) <= m.Max_time[k] + TOLERANCE

        @self.rows(m.N)
        def eq18_served_once(j: int) -> Row:
            """(18) One vehicle or one drone serves each customer. With (10) and (15), that gives all four sums."""
            return total(into(k, u, j) for k, u in units) == 1

        served = total(into(k, u, j) for k, u in units for j in m.N)
        m.eq19_all_served = pyo.Constraint(expr=self.row(served == size), doc="(19) All customers are served.")

        # The rest is not in the paper.
        self.add_rows("return_by", {
            (k, u, j): m.T[j] + m.t[k, j, "s"] * self.x(k, u, j, "s")
            <= float(tables.deadline[k, -1]) + horizon * (1 - self.x(k, u, j, "s")) for k, u in units for j in m.N
        }, "A unit is home in time, by a road that exists.")  # fmt: skip
        waits = {j: m.T[j] >= m.ET[j] for j in m.N if tables.ready[j]}
        self.add_rows("wait_for_window", waits, "A unit that is early waits, unless windows are soft.")
        closes = {j: m.T[j] <= m.LT[j] + TOLERANCE for j in m.N if self.instance.windows == "hard"}
        self.add_rows("hard_window", closes, "Nobody is late, if windows are hard.")
        self.add_rows("needs_and_volume", {
            (k, u, j): into(k, u, j) == 0 for k, u in units for j in m.N if not self.fleet[k].may_serve(customers[j])
            or customers[j].volume > or_infinite(self.fleet[k].volume_capacity) + TOLERANCE
        }, "A unit serves only those whom it suits.")  # fmt: skip
        self.add_rows("drone_pickup", {
            (k, u, j): customers[j].pickup * into(k, u, j) <= m.Q_d[k] + TOLERANCE
            for k, u in m.L for j in m.N if customers[j].pickup
        }, "As (8), for the flight back.")  # fmt: skip
        m.rank = pyo.Var(m.N, bounds=(0, size - 1), doc="It rises along a route")
        self.add_rows("no_subtours", {
            (i, j): m.rank[j] >= m.rank[i] + 1 - size * (1 - total(self.x(k, u, i, j) for k, u in units))
            for i in m.N for j in m.N if i != j
        }, "Times rule out subtours only where legs take time.")  # fmt: skip

    def _time_cost(self) -> pyo.NumericValue:
        """max() by two rows where it is convex. An express reward is concave, and needs the binary is_fast."""
        m, horizon = self.model, self.tables.horizon
        m.early = pyo.Var(m.N, within=pyo.NonNegativeReals, doc="max(ET - T, 0)")
        m.late = pyo.Var(m.N, within=pyo.NonNegativeReals, doc="max(T - LT, 0)")
        m.is_fast = pyo.Var([j for j in m.N if m.beta[j]], within=pyo.Binary, doc="Served before ET, if express")

        @self.rows(m.N)
        def eq04_05_earliness(j: int) -> Row:
            """(4), (5) early >= ET - T, where it costs."""
            return not m.alpha[j] or m.early[j] >= max(m.ET[j], 0) - m.T[j]

        @self.rows(m.N)
        def eq04_05_lateness(j: int) -> Row:
            """(4), (5) late >= T - LT."""
            return m.late[j] >= m.T[j] - min(m.LT[j], horizon)

        @self.rows(m.is_fast.index_set())
        def eq04_05_reward_if_fast(j: int) -> Row:
            """(4), (5) Where early is rewarded, it is 0 unless is_fast."""
            return m.early[j] <= max(m.ET[j], 0) * m.is_fast[j]

        @self.rows(m.is_fast.index_set())
        def eq04_05_reward_size(j: int) -> Row:
            """(4), (5) With is_fast, early <= ET - T."""
            return m.early[j] <= max(m.ET[j], 0) - m.T[j] + horizon * (1 - m.is_fast[j])

        b = [m.b if customer.late_cost is None else customer.late_cost for customer in self.instance.customers]
        return total((m.a if m.alpha[j] else m.c) * m.early[j] + b[j] * m.late[j] for j in m.N)

    def _objective(self) -> None:
        m, fleet, into = self.model, self.fleet, self.into
        m.eq01_drone_distance = pyo.Expression(doc="(1) The drones' distance, out and back", expr=total(
            m.C_D[k] * (m.D_d[k] * (m.D[k, "s", j] + m.D[k, j, "s"])) * into(k, u, j) for k, u, j in m.L * m.N
        ))  # fmt: skip
        m.eq02_vehicle_distance = pyo.Expression(doc="(2) The vehicles' distance", expr=total(
            m.C_v[k] * (m.D_v[k] * m.D[k, i, j]) * v for (k, _, i, j), v in m.v.items()
        ))  # fmt: skip
        m.eq03_empty_legs = pyo.Expression(doc="(3) A surcharge on the legs from and to the depot", expr=total(
            m.E_k[k] * (m.D_v[k] * m.D[k, i, j]) * v for (k, _, i, j), v in m.v.items() if "s" in (i, j)
        ))  # fmt: skip
        m.eq04_05_time_cost = pyo.Expression(doc="(4), (5) Early and late service", expr=self._time_cost())
        vehicles, drones = (total(F[k] * into(k, u, "s") for k, u in units) for F, units in ((m.VF, m.K), (m.DF, m.L)))
        m.eq06_vehicle_fixed = pyo.Expression(doc="(6) The vehicles' fixed costs", expr=vehicles)
        m.eq07_drone_fixed = pyo.Expression(doc="(7) The drones' fixed costs", expr=drones)
        m.wages = pyo.Expression(doc="The time that units are out, which the paper does not price", expr=total(
            fleet[k].duration_cost * self._time_out[k, i, j] * x for (k, _, i, j), x in [*m.d.items(), *m.v.items()]
            if fleet[k].duration_cost and j != "o" and m.t[k, i, j] <= self.tables.horizon
        ))  # fmt: skip
        operating = m.eq01_drone_distance + m.eq02_vehicle_distance + m.eq03_empty_legs
        operating += m.eq06_vehicle_fixed + m.eq07_drone_fixed + m.wages
        self.set_objective(self.instance.operating_weight * operating + self.instance.time_weight * m.eq04_05_time_cost)

    def _sums_for_users(self) -> None:
        """Under the names of the tight model's variables, so that a user's rows suit both. They add no rows."""
        m, fleet = self.model, self.fleet

        def entering(k: int, j: Node) -> pyo.NumericValue:
            return total(self.into(k, u, j) for entry, u in self.units if entry == k) + m.zero

        m.units = pyo.Expression(range(len(fleet)), rule=lambda _, k: entering(k, "s"), doc="An entry's units in use")
        m.serves = pyo.Expression(range(len(fleet)), m.N, rule=lambda _, k, j: entering(k, j), doc="Entry k serves j")
        m.units_of_kind = pyo.Expression(
            ["vehicle", "drone"], doc="The vehicles, or the drones, in use",
            rule=lambda _, kind: total(m.units[k] for k in m.units if fleet[k].kind == kind) + m.zero,
        )  # fmt: skip

    def tours(self, model: pyo.ConcreteModel) -> list[Tour]:
        following = {(k, u, i): j for x in (model.d, model.v) for (k, u, i, j), arc in x.items() if is_chosen(arc)}
        tours = []
        for k, u in self.units:
            stops, node = [], following.pop((k, u, "s"), "s")
            while node != "s":
                stops += [] if node == "o" else [node]
                node = following.pop((k, u, node), "s")
            tours.append((k, tuple(stops)))
        return tours

    def set_times(self, starts: Mapping[int, float]) -> None:
        for j, start in starts.items():
            assign(self.model.T[j], start)

    def start_from(self, tours: Sequence[Tour], costed: Sequence[CostedRoute] = ()) -> None:
        self.reset_values()
        m = self.model
        for index, (k, stops) in enumerate(tours):
            unit = (k, sum(entry == k for entry, _ in tours[:index]))
            nodes: list[Node] = ["s", *([] if self.fleet[k].is_drone else ["o"]), *stops, "s"]
            for i, j in pairwise(nodes):
                assign(self.x(*unit, i, j), 1)
            for rank, (j, time) in enumerate(zip(stops, self.tables.schedule(k, stops), strict=False)):
                assign(m.T[j], time)
                assign(m.rank[j], rank)
                assign(m.early[j], max(self.tables.earliest[j] - time, 0))
                assign(m.late[j], max(time - self.tables.latest[j], 0))
                if j in m.is_fast:
                    assign(m.is_fast[j], time < self.tables.earliest[j])
