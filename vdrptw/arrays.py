"""An instance as NumPy arrays, and the HEA's costing of many plans at once, for a user's own heuristic."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.instance import Instance, or_infinite
from vdrptw.core.legs import legs
from vdrptw.core.plan import Plan, Route, as_plan, plan_from_tours
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.heuristics.hea.chromosome import Layout
from vdrptw.heuristics.hea.plans import Network, route_costs


class Arrays:
    """An `instance` in numbers. Customers are numbered 0 to n - 1 in its order, and n + k is fleet entry k's depot.

    A plan is a row of such numbers, in which each route is its entry's number and then its customers. With three
    customers, `[3, 2, 0, 4, 1]` has a unit of the first entry serve 2 and 0, and one of the second serve 1. A route
    without customers uses no unit and costs nothing, so it can fill up a row.

    - `ids`: the customers' ids, by number.
    - `home`: each fleet entry's number, by its id.
    - `x`, `y`, `demand`, `earliest`, `latest`, `service`, `express`: the fields of `Customer`, by number. `latest` is
      infinite where there is none. They are copies, so a change to them changes no cost.
    """

    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance) or not instance.fleet:
            raise InputError(f"Arrays needs an Instance with a fleet, not {quoted(instance)}; vdrptw.read makes one")
        self.instance, self.ids = instance, tuple(instance.customer_index)
        self.home = {entry.id: len(self.ids) + k for k, entry in enumerate(instance.fleet)}
        fields = [(c.x, c.y, c.demand, c.earliest, or_infinite(c.latest), c.service) for c in instance.customers]
        self.x, self.y, self.demand, self.earliest, self.latest, self.service = np.array(fields, float).reshape(-1, 6).T
        self.express = np.array([customer.express for customer in instance.customers], bool)

    def matrices(self, fleet: str) -> tuple[np.ndarray, np.ndarray]:
        """The distances and the travel times of the entry with the id `fleet`, each as [from, to].

        They are by number, and have the centre as one more place at the end. Both are infinite where there is no
        road. A time has no service or parking in it, and a drone's legs are direct, though it flies home in between.
        """
        instance = self.instance
        entry = instance.fleet[instance.fleet_index[checks.choice("fleet entry", fleet, instance.fleet_index)]]
        customers = map(instance.customer_place, range(len(self.ids)))
        places = np.array([*customers, *map(instance.depot_place, instance.fleet), 0])
        return legs(instance, entry, places, places)

    def cost(self, plans: Any) -> tuple[np.ndarray, np.ndarray]:
        """The objective of each of the `plans`, and whether it is feasible, as `evaluate` says up to rounding.

        They are an integer array with a row for each, or a list of `Plan`s or `Result`s, which is slower. A plan that
        only lacks customers has the cost of its routes, and one that breaks any other rule has infinity. A rule of a
        working day that the HEA's arc tables do not state is refused by name.
        """
        if isinstance(plans, list | tuple) and all(isinstance(getattr(each, "plan", each), Plan) for each in plans):
            plans = self.encode(plans)
        rows, size, kinds = self._checked(plans), len(self.ids), len(self.home)
        numbers = rows.ravel()
        starts = np.flatnonzero(numbers >= size)
        lengths = np.diff(starts, append=len(numbers)) - 1
        starts, lengths = starts[lengths > 0], lengths[lengths > 0]
        plan, entry = starts // rows.shape[1], numbers[starts] - size
        costs = route_costs(self._network, entry, lengths, numbers[numbers < size])

        visits = _tally(np.arange(len(rows))[:, None], rows, len(rows), size + kinds)[:, :size]
        is_short = _tally(plan, entry, len(rows), kinds) > [each.count for each in self.instance.fleet]
        is_broken = (visits > 1).any(axis=1) | is_short.any(axis=1)
        objective = np.where(is_broken, np.inf, np.bincount(plan, costs, len(rows)))
        return objective, np.isfinite(objective) & visits.all(axis=1)

    def encode(self, plans: Any) -> np.ndarray:
        """A row for each of the `plans`, which are whatever `evaluate` takes. Shorter rows end in empty routes."""
        rows = []
        for index, given in enumerate(checks.sequence("plans", plans)):
            with located(f"plans[{index}]"):
                if (plan := as_plan(given)) is None:
                    raise InputError("there is no plan")
                rows.append([number for route in plan.routes for number in self._numbers(route)])
        width = max([1, *map(len, rows)])
        return np.array([row + [len(self.ids)] * (width - len(row)) for row in rows], int).reshape(-1, width)

    def decode(self, row: Any) -> Plan:
        """The `Plan` of one `row`, without its empty routes."""
        numbers, size = self._checked([row])[0], len(self.ids)
        routes = (route.tolist() for route in np.split(numbers, np.flatnonzero(numbers >= size)[1:]))
        return plan_from_tours(self.instance, [(home - size, tuple(stops)) for home, *stops in routes])

    @cached_property
    def _network(self) -> Network:
        """With one slot for each entry."""
        if refused := ", ".join(rules_beyond_tables(self.instance)):
            raise InputError(f"{self.instance.name}: a batch cannot be costed with {refused}; use vdrptw.evaluate")
        return Network(Layout(replace(build_arc_tables(self.instance), count=np.ones(len(self.home), int))))

    def _numbers(self, route: Route) -> list[int]:
        instance, customers = self.instance, self.instance.customer_index
        entry = instance.fleet_index[checks.choice("fleet entry", route.fleet, instance.fleet_index)]
        if route.reload_before or route.break_after or route.leave not in (None, instance.fleet[entry].available_from):
            raise InputError("a row cannot hold a route's own leave, reload_before or break_after; use vdrptw.evaluate")
        return [len(customers) + entry, *(customers[checks.choice("customer", c, customers)] for c in route.customers)]

    def _checked(self, plans: Any) -> np.ndarray:
        size, last = len(self.ids), len(self.ids) + len(self.home) - 1
        try:
            rows = np.asarray(plans)
        except ValueError:
            raise InputError(f"the rows must be equally long; fill them up with {size}, an empty route") from None
        if rows.dtype.kind not in "iu" or rows.ndim != 2 or not rows.shape[1]:
            raise InputError(f"expected integers with a row for each plan, not {rows.dtype} of the shape {rows.shape}")
        is_wrong = (rows < size * (np.arange(rows.shape[1]) == 0)) | (rows > last)
        if is_wrong.any():
            row, column = np.argwhere(is_wrong)[0]
            rule = f"a row starts with a fleet entry, {size} to {last}, and customers are 0 to {size - 1}"
            raise InputError(f"row {row} has {rows[row, column]} in column {column}; {rule}")
        return rows.astype(np.intp, copy=False)


def _tally(plan: np.ndarray, values: np.ndarray, plans: int, kinds: int) -> np.ndarray:
    """[plan, value]: how often it occurs."""
    return np.bincount((plan * kinds + values).ravel(), minlength=plans * kinds).reshape(plans, kinds)
