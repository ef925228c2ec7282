"""A plan: which unit serves whom, in what order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from vdrptw.core import checks
from vdrptw.core.errors import located
from vdrptw.core.instance import Instance

# A route as solvers hold it: the fleet entry's index, and the customers' indices.
Tour = tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class Route:
    fleet: str
    customers: Sequence[str]

    def __post_init__(self) -> None:
        checks.text("fleet", self.fleet)
        ids = checks.sequence("customers", self.customers)
        object.__setattr__(self, "customers", tuple(checks.text("a customer's id", name) for name in ids))


@dataclass(frozen=True)
class Plan:
    """Routes may be given as `Route`s, as (fleet, customers) pairs, or as dicts with those two keys."""

    routes: Sequence[Route] = ()

    def __post_init__(self) -> None:
        routes = []
        for index, route in enumerate(checks.sequence("routes", self.routes)):
            with located(f"routes[{index}]"):
                routes.append(_as_route(route))
        object.__setattr__(self, "routes", tuple(routes))


def _as_route(route: object) -> Route:
    if isinstance(route, Route):
        return route
    if isinstance(route, tuple) and len(route) == 2:
        return Route(*route)
    values: Mapping = checks.table(route, required=("fleet", "customers"))
    return Route(values["fleet"], values["customers"])


def plan_from_tours(instance: Instance, tours: Iterable[Tour]) -> Plan:
    """Routes come out in a stable order: by fleet entry, then by first customer."""
    customers = instance.customers
    return Plan([Route(instance.fleet[k].id, [customers[i].id for i in stops]) for k, stops in sorted(tours) if stops])


def tours_from_plan(instance: Instance, plan: Plan) -> list[Tour]:
    """Ids that the instance lacks are left out, so that a search can repair the rest."""
    index = instance.customer_index
    tours = [
        (instance.fleet_index[route.fleet], tuple(index[name] for name in route.customers if name in index))
        for route in plan.routes
        if route.fleet in instance.fleet_index
    ]
    return [tour for tour in tours if tour[1]]
