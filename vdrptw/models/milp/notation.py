"""The paper's sets and parameters (its section 3.2), under its own symbols.

A unit is (k, u): number u of fleet entry k. An entry has one depot, so that stands for the paper's (s, k) or (s, l).
"""

from collections import defaultdict
from dataclasses import replace
from itertools import permutations, product
from typing import Any

import pyomo.environ as pyo

from vdrptw.core.arcs import ArcTables
from vdrptw.core.instance import Instance, or_infinite
from vdrptw.core.legs import leg
from vdrptw.models.milp.names import positions
from vdrptw.models.milp.scaled_model import NO_LIMIT

Node = int | str  # a customer, "s" or "o"

# Each symbol's owners, and the instance's key for it. A big M rests on the times, so none of those is mutable.
_MUTABLE = {
    "w": ("customer", "demand"), "Q_k": ("vehicle", "capacity"), "Q_d": ("drone", "capacity"),
    "M": ("drone", "range"), "Max_time": ("unit", "last_delivery"),
    "C_v": ("vehicle", "distance_cost"), "C_D": ("drone", "distance_cost"), "E_k": ("vehicle", "empty_cost"),
    "VF": ("vehicle", "fixed_cost"), "DF": ("drone", "fixed_cost"),
    "a": ("instance", "early_cost"), "b": ("instance", "late_cost"), "c": ("instance", "express_reward"),
}  # fmt: skip
_FIXED = {
    "ET": ("customer", "earliest"), "LT": ("customer", "latest"), "beta": ("customer", "express"),
    "D_v": ("vehicle", "detour"), "D_d": ("drone", "detour"), "S_v": ("vehicle", "speed"), "S_d": ("drone", "speed"),
}  # fmt: skip


def _stated(part: object, key: str) -> float:
    return min(or_infinite(getattr(part, key)), NO_LIMIT)


class Notation:
    """Declares them in a model, and reads the mutable ones back as an instance."""

    def __init__(self, m: pyo.ConcreteModel, instance: Instance, tables: ArcTables) -> None:
        self._instance, N, fleet = instance, positions(instance), dict(enumerate(instance.fleet))
        drones = {k: entry for k, entry in fleet.items() if entry.is_drone}
        vehicles = {k: entry for k, entry in fleet.items() if not entry.is_drone}
        units = [(k, u) for k, entry in fleet.items() for u in range(min(entry.count, len(N)))]
        m.N = pyo.Set(initialize=N, doc="The customers")
        m.O = pyo.Set(initialize=["o"], doc="The distribution centre")
        m.S = pyo.Set(initialize=["s"], doc="A unit's own depot")
        m.K = pyo.Set(dimen=2, initialize=[u for u in units if u[0] in vehicles], doc="The vehicles: (entry, number)")
        m.L = pyo.Set(dimen=2, initialize=[u for u in units if u[0] in drones], doc="The drones: (entry, number)")
        onward = [*permutations(N, 2), *product(N, m.S)]
        m.A_v = pyo.Set(dimen=2, initialize=[("s", "o"), *product(m.O, N), *onward], doc="A vehicle's arcs")
        m.A_d = pyo.Set(
            dimen=2, initialize=[*product(m.S, N), *onward], doc="A drone's arcs, from one stop to the next"
        )

        owners: dict[str, Any] = {"vehicle": vehicles, "drone": drones, "unit": fleet, "instance": {None: instance}}
        owners["customer"] = dict(zip(N, instance.customers, strict=True))
        self._mutable = []  # held here, since a user may give a name such as `c` to a row
        for symbol, (whose, key) in (_MUTABLE | _FIXED).items():
            sign, domain = (-1, pyo.NonPositiveReals) if symbol == "c" else (1, pyo.NonNegativeReals)
            m.add_component(symbol, param := pyo.Param(
                *[list(owners[whose])] * (whose != "instance"), doc=f"The {whose}'s {key}" + ", negated" * (sign < 0),
                initialize={index: sign * _stated(part, key) for index, part in owners[whose].items()},
                mutable=symbol in _MUTABLE, within=domain if symbol in _MUTABLE else pyo.Reals,
            ))  # fmt: skip
            self._mutable += [(param, owners[whose], key)] * param.mutable
        m.alpha = pyo.Param(m.N, initialize=lambda m, j: 1 - m.beta[j], doc="1 for a customer who is not express")

        def distance(k: int, i: Node, j: Node) -> float:
            """A missing road counts 0 here: its time forbids it."""
            ends = {"s": instance.depot_place(fleet[k]), "o": instance.loading_place(fleet[k])}
            a, b = (ends[node] if isinstance(node, str) else instance.customer_place(node) for node in (i, j))
            length = leg(instance, fleet[k], a, b)[0]
            return length / fleet[k].detour if length < NO_LIMIT and (j != "s" or fleet[k].returns) else 0.0

        def time(k: int, i: Node, j: Node) -> float:
            """A drone flies by way of its depot, and an arc from "o" includes the drive there."""
            a, b = (tables.size + k if isinstance(node, str) else node for node in (i, j))
            return float(tables.duration[tables.table[k], a, b])

        legs = [(k, *arc) for k in fleet for arc in (m.A_d if k in drones else m.A_v)]
        m.D = pyo.Param(pyo.Any, initialize={at: distance(*at) for at in legs}, doc="Distance, before the detour")
        m.t = pyo.Param(pyo.Any, initialize={at: time(*at) for at in legs}, doc="From service at i to arrival at j")

    def instance(self) -> Instance:
        """With the values that the mutable parameters have now."""
        new, old = defaultdict[int, dict[str, Any]](dict), self._instance
        for param, owners, key in self._mutable:
            for index, part in owners.items():
                if (value := abs(param[index].value)) != _stated(part, key):
                    new[id(part)][key] = value if value < NO_LIMIT else None
        fleet = [replace(entry, **new[id(entry)]) for entry in old.fleet]
        return replace(old, fleet=fleet, customers=[replace(c, **new[id(c)]) for c in old.customers], **new[id(old)])
