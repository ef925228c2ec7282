"""A plan: which unit serves whom, in what order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.instance import Instance, or_infinite

# A route as solvers hold it: the fleet entry's index, and the customers' indices with RELOAD between two trips.
# Its departure and its break are left to the evaluator.
Tour = tuple[int, tuple[int, ...]]
RELOAD = -1


@dataclass(frozen=True)
class Route:
    """One unit's day.

    - `fleet`: the id of its fleet entry.
    - `customers`: their ids, in the order of service.
    - `leave`: the time at which it leaves its depot, or None for the best time.
    - `reload_before`: the ids of the customers who start a new trip.
    - `break_after`: the id of the customer at whose door the break is taken, or None for no break.
    """

    fleet: str
    customers: Sequence[str]
    leave: float | None = None
    reload_before: Sequence[str] = ()
    break_after: str | None = None

    def __post_init__(self) -> None:
        checks.text("fleet", self.fleet)
        for key in ("customers", "reload_before"):
            ids = checks.sequence(key, getattr(self, key))
            object.__setattr__(self, key, tuple(checks.text("a customer's id", name) for name in ids))
        if self.leave is not None:
            object.__setattr__(self, "leave", checks.number("leave", self.leave))
        if strangers := set(self.reload_before) - set(self.customers):
            raise InputError(f"reload_before names {quoted(min(strangers))}, who is not among the route's customers")
        if self.break_after is not None and checks.text("break_after", self.break_after) not in self.customers:
            raise InputError(f"break_after names {quoted(self.break_after)}, who is not among the route's customers")


@dataclass(frozen=True)
class Plan:
    """Which unit serves whom, in what order.

    - `routes`: one for each unit in use, as `Route`s, as (fleet, customers) pairs, or as dicts with the same keys.
    """

    routes: Sequence[Route] = ()

    def __post_init__(self) -> None:
        routes = []
        for index, route in enumerate(checks.sequence("routes", self.routes)):
            with located(f"routes[{index}]"):
                routes.append(_as_route(route))
        object.__setattr__(self, "routes", tuple(routes))

    def _repr_html_(self) -> str:
        from vdrptw.report.notebook import plan_html

        return plan_html(self)


def as_plan(given: Any) -> Plan | None:
    """From a `Plan`, a `Result`, a plan file's content or a list of routes."""
    plan = getattr(given, "plan", given)
    if plan is None or isinstance(plan, Plan):
        return plan
    return Plan(plan.get("routes", plan) if isinstance(plan, dict) else plan)


def at_best_times(plan: Plan) -> Plan:
    return Plan([replace(route, leave=None) for route in plan.routes])


def _as_route(route: object) -> Route:
    if isinstance(route, Route):
        return route
    if isinstance(route, tuple) and len(route) == 2:
        return Route(*route)
    values: Mapping = checks.table(route, required=("fleet", "customers"))
    reloads = values.get("reload_before") or ()
    return Route(values["fleet"], values["customers"], values.get("leave"), reloads, values.get("break_after"))


def plan_from_tours(instance: Instance, tours: Iterable[Tour]) -> Plan:
    """Routes come out in a stable order: by fleet entry, then by first customer. They have no breaks."""
    routes = []
    for entry, stops in sorted(tours):
        if ids := [instance.customers[j].id for j in stops if j != RELOAD]:
            reloads = [instance.customers[j].id for i, j in pairwise(stops) if i == RELOAD != j]
            routes.append(Route(instance.fleet[entry].id, ids, reload_before=[r for r in reloads if r != ids[0]]))
    return Plan(routes)


def tours_from_plan(instance: Instance, plan: Plan) -> list[Tour]:
    """Unknown ids and forbidden reloads are left out, so that a search can repair the rest."""
    tours = []
    for route in plan.routes:
        if (entry := instance.fleet_index.get(route.fleet)) is None:
            continue
        stops, reloads, allowed = list[int](), 0, or_infinite(instance.fleet[entry].reloads)
        for name in filter(instance.customer_index.__contains__, route.customers):
            if stops and name in route.reload_before and reloads < allowed:
                stops, reloads = [*stops, RELOAD], reloads + 1
            stops.append(instance.customer_index[name])
        if stops:
            tours.append((entry, tuple(stops)))
    return tours
