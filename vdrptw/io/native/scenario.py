"""Scenarios: TOML files that turn bare customer data into a full instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point, build, field_names, item_place
from vdrptw.io.bundled import locate
from vdrptw.io.documents import parse_toml, take_header
from vdrptw.io.files import PathLike
from vdrptw.io.native.selection import select_ids
from vdrptw.io.orders import Orders
from vdrptw.io.roads.matrices import KEYS as ROAD_KEYS
from vdrptw.io.text import read_text
from vdrptw.io.times import TIME_KEYS, minutes_from_start

FORMAT = "vdrptw-scenario"
VERSION = 1
INSTANCE_KEYS = [key for key in field_names(Instance) if key not in ("name", "centre", "depots", "fleet", "customers")]
_OWN_KEYS = ("express_share", "customers", "depots", "fleet")


@dataclass(frozen=True)
class Scenario:
    name: str
    source: str  # for messages
    values: dict[str, Any]
    folder: Path  # from which its matrix files are found


def read_scenario(name: PathLike) -> Scenario:
    path = locate("scenario", name)
    with located(name):
        values = parse_toml(read_text(path))
        take_header(values, FORMAT, VERSION)
        checks.table(values, [*INSTANCE_KEYS, *_OWN_KEYS], ("fleet",))
    return Scenario(path.stem, f"scenario {name}", values, path.parent)


def apply_scenario(scenario: Scenario, orders: Orders, customers: str | Sequence[str] | None = None) -> Instance:
    values = scenario.values
    with located(scenario.source):
        settings = {key: values[key] for key in INSTANCE_KEYS if key in values}
        settings |= {"metric": orders.metric} if orders.metric else {}
        with located("day_start"):
            day_start = settings["day_start"] = checks.limit("it", minutes_from_start(settings.get("day_start"), 0))
        if orders.clock_times and day_start is None:
            raise InputError('the orders have clock times, so the scenario needs a line such as day_start = "08:00"')
        everyone = _with_express(orders, values.get("express_share", 0))
        if orders.clock_times and day_start:
            everyone = [_from_day_start(customer, day_start) for customer in everyone]
        depots = orders.depots or _depots(values.get("depots", [{"id": "D1"}]), orders)
    if orders.plain_time and day_start is not None:
        raise InputError(
            f"{orders.plain_time}: a bare number could be hours or minutes; write a clock time such as 09:30"
        )
    if closed := [customer.id for customer in everyone if orders.clock_times and (customer.latest or 0) < 0]:
        notify(
            f"{orders.name}: the windows of {', '.join(closed[:10])} close before the day starts; "
            "check for a missing PM, or --set day_start="
        )
    wanted = values.get("customers") if customers is None else customers
    if wanted is not None:
        ids = set(select_ids(wanted, [customer.id for customer in everyone]))
        everyone = [customer for customer in everyone if customer.id in ids]
    with located(scenario.source):
        fleet = []
        for index, template in enumerate(checks.sequence("fleet", values["fleet"])):
            with located(item_place("fleet", index, template)):
                fleet += _entries(template, orders, depots, everyone, day_start)
        return Instance(
            name=f"{orders.name}-{len(everyone)}-{scenario.name}",
            centre=orders.centre or Point(depots[0].x, depots[0].y),
            depots=depots,
            fleet=fleet,
            customers=everyone,
            **settings,
        )


def road_files(scenario: Scenario, instance: Instance) -> dict[str, Path]:
    """The matrix files that the scenario's fleet names, as `--set` keys."""
    files: dict[str, Path] = {}
    for template in scenario.values["fleet"]:
        entries = [
            e.id
            for e in instance.fleet
            if e.id == f"{template['id']}-{e.depot}" and template.get("depot", e.depot) == e.depot
        ]
        for key in [key for key in ROAD_KEYS if key in template]:
            with located(scenario.source):
                files |= {f"{entry}.{key}": scenario.folder / checks.text(key, template[key]) for entry in entries}
    return files


def _from_day_start(customer: Customer, day_start: float) -> Customer:
    """An order with no earliest time keeps 0: it is open from the start."""
    latest = None if customer.latest is None else customer.latest - day_start
    earliest = customer.earliest - day_start if customer.earliest else min(0, latest or 0)
    return replace(customer, earliest=earliest, latest=latest)


def _with_express(orders: Orders, share: Any) -> list[Customer]:
    exact = Fraction(str(checks.number("express_share", share, 0, 1)))
    if orders.marks_express:
        return list(orders.customers)
    return [
        replace(customer, express=True) if math.floor(exact * k) > math.floor(exact * (k - 1)) else customer
        for k, customer in enumerate(orders.customers, 1)
    ]


def _depots(rules: Any, orders: Orders) -> list[Depot]:
    """A depot stands at x and y, at shares of the customers' bounding box, or with neither at the centre."""
    xs, ys = [c.x for c in orders.customers], [c.y for c in orders.customers]
    depots = []
    for index, rule in enumerate(checks.sequence("depots", rules)):
        with located(item_place("depots", index, rule)):
            values = checks.table(rule, ("id", "x", "y", "across", "up"), ("id",))
            if values.keys() & {"across", "up"}:
                checks.table(values, ("id", "across", "up"), ("across", "up"))
                x = min(xs) + checks.number("across", values["across"]) * (max(xs) - min(xs))
                y = min(ys) + checks.number("up", values["up"]) * (max(ys) - min(ys))
                values = {"id": values["id"], "x": x, "y": y}
            elif len(values) == 1 and orders.centre:
                values |= {"x": orders.centre.x, "y": orders.centre.y}
            depots.append(build(Depot, values))
    if not depots:
        raise InputError("depots is empty")
    return depots


def _entries(
    template: Any, orders: Orders, depots: Sequence[Depot], customers: Sequence[Customer], day_start: float | None
) -> list[FleetEntry]:
    """One entry at each depot, or at the one that the template names."""
    values = checks.table(
        template, [*field_names(FleetEntry), "spare", "stops_per_unit", "roads"], ("id", "kind", "capacity")
    )
    values = {key: value for key, value in values.items() if key not in ROAD_KEYS}
    from_file = {"count": orders.vehicles, "capacity": orders.capacity} | dict.fromkeys(TIME_KEYS, orders.closing)
    for key, stated in from_file.items():
        if values.get(key) == "file":
            if stated is None:
                raise InputError(f'{key} = "file" needs a Solomon file, and {orders.name} is not one; give a number')
            values[key] = stated
    for key in TIME_KEYS:
        if key in values:
            with located(key):
                values[key] = minutes_from_start(values[key], day_start)
    if "depot" in values:
        checks.choice("depot", values["depot"], [depot.id for depot in depots])
        depots = [depot for depot in depots if depot.id == values["depot"]]
    if "spare" in values:
        if "count" in values:
            raise InputError("give count or spare, not both")
        loads = Fraction(str(math.fsum(c.demand for c in customers)))
        loads /= Fraction(str(checks.positive("capacity", values["capacity"])))
        stops = checks.whole("stops_per_unit", values.pop("stops_per_unit", 10**9), 1)
        needed = max(loads, Fraction(len(customers), stops) if "stops_per_unit" in template else 0)
        values["count"] = math.ceil(needed / len(depots)) + checks.whole("spare", values.pop("spare"))
    if orders.centre is None and values["kind"] == "vehicle":
        values["loads_at"] = "depot"
    name = checks.text("id", values["id"])
    return [build(FleetEntry, values | {"id": f"{name}-{depot.id}", "depot": depot.id}) for depot in depots]
