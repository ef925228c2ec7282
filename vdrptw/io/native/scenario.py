"""Scenarios: TOML files that turn bare customer data into a full instance."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from vdrptw.core import checks
from vdrptw.core.building import build, field_names, item_place
from vdrptw.core.errors import InputError, located, notify, quoted, some
from vdrptw.core.instance import KINDS, Customer, FleetEntry, Instance, Point, names_depot
from vdrptw.io.bundled import locate
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_toml, take_header
from vdrptw.io.files import PathLike
from vdrptw.io.native.depots import scenario_depots
from vdrptw.io.native.selection import Selection, selected
from vdrptw.io.orders import Orders
from vdrptw.io.roads.matrices import ROAD_KEYS
from vdrptw.io.sheets.columns import checked_choices
from vdrptw.io.times import CLOSING_KEYS, DAY, TIME_KEYS, minutes_from_start, sooner

FORMAT = "vdrptw-scenario"
VERSION = 3  # 2 adds `currency`; 3 adds a depot's `lat` and `lon`, and the columns for cold and cancelling
INSTANCE_KEYS = [key for key in field_names(Instance) if key not in ("name", "centre", "depots", "fleet", "customers")]
ENTRY_KEYS = [key for key in field_names(FleetEntry) if key not in ("id", "kind")]  # what `--set` may change
_OWN_KEYS = ("express_share", "customers", "depots", "fleet", "columns", "sheet")
_TEMPLATE_KEYS = [*field_names(FleetEntry), "spare", "stops_per_unit", "roads"]


@dataclass(frozen=True)
class Scenario:
    name: str
    source: str  # for messages
    values: dict[str, Any]
    folder: Path  # from which its matrix files are found


def read_scenario(source: PathLike | Mapping[str, Any]) -> Scenario:
    """From a file, a bundled name, or a dict with a file's keys."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a scenario is a name, a path or a dict, not {quoted(source)}")
    path = None if isinstance(source, Mapping) else locate("scenario", source)
    with located(source if path else "the scenario"):
        values = parse_toml(read_text(path)) if path else checks.table(source)
        take_header(values, FORMAT, VERSION)
        checks.table(values, [*INSTANCE_KEYS, *_OWN_KEYS], ("fleet",))
        values["columns"] = checked_choices(values.get("columns", {}))
        if "sheet" in values:
            checks.text("sheet", values["sheet"])
    if path is None:
        return Scenario("custom", "the scenario", values, Path())
    return Scenario(path.stem, f"scenario {source}", values, path.parent)


def apply_scenario(scenario: Scenario, orders: Orders, customers: Selection, changes: Mapping[str, Any]) -> Instance:
    """A value that `changes` will replace is not checked. Only day_start, from which times count, changes here."""
    values = scenario.values
    with located("--set day_start" if "day_start" in changes else f"{scenario.source}: day_start"):
        day_start = minutes_from_start(changes.get("day_start", values.get("day_start")), 0)
        day_start = None if day_start is None else checks.number("it", day_start, 0, DAY)
    with located(scenario.source):
        settings = {key: values[key] for key in INSTANCE_KEYS if key in values and key not in changes}
        settings |= {"day_start": day_start} | ({"metric": orders.metric} if orders.metric else {})
        settings |= {"windows": "wait"} if "windows" in changes else {}  # until then, a mode that allows `closed`
        everyone = _with_express(orders, values.get("express_share", 0))
        depots = orders.depots or scenario_depots(values.get("depots", [{"id": "D1"}]), orders)
    for (after, until), complaint in orders.unfit.items():
        if after < (-1 if day_start is None else day_start) <= until:
            raise InputError(f"{orders.source}: {complaint}")
    if orders.clock_windows and day_start is not None:
        everyone = _on_the_clock(everyone, orders, day_start)
    everyone = selected(values.get("customers") if customers is None else customers, everyone)
    with located(scenario.source):
        name = f"{orders.name}-{len(everyone)}-{scenario.name}"
        centre = orders.centre or Point(depots[0].x, depots[0].y)
        bare = Instance(name=name, centre=centre, depots=depots, fleet=(), customers=everyone, **settings)
        fleet = []
        for index, template in enumerate(checks.sequence("fleet", values["fleet"])):
            with located(item_place("fleet", index, template)):
                fleet += _entries(template, bare, orders, changes)
        return replace(bare, fleet=_without_repeated_depots(fleet), sites=orders.sites)


def road_files(scenario: Scenario, instance: Instance) -> dict[str, Path]:
    """The matrix files that the scenario's fleet names, as `--set` keys."""
    files: dict[str, Path] = {}
    for template, key in itertools.product(scenario.values["fleet"], ROAD_KEYS):
        for depot in _depots_of(template, instance) if key in template else ():
            entry = instance.fleet[instance.fleet_index[f"{template['id']}-{depot}"]]
            files[f"{entry.id}.{key}"] = scenario.folder / checks.text(f"{scenario.source}: {key}", template[key])
    return files


def _on_the_clock(customers: list[Customer], orders: Orders, day_start: float) -> list[Customer]:
    pairs = list(zip(customers, orders.clock_windows, strict=True))
    if moved := [customer.id for customer, window in pairs if window.is_next_day(day_start)]:
        notify(f"{orders.name}: the windows of {some(moved)} are taken to be on the next day")
    timed = [replace(customer, **window.of_a_customer(day_start)) for customer, window in pairs]
    if closed := [customer.id for customer in timed if (customer.latest or 0) < 0]:
        advice = f"check for a missing PM, or {sooner((day_start + min(c.earliest for c in timed)) // 60 * 60)}"
        notify(f"{orders.name}: the windows of {some(closed)} close before the day starts; {advice}")
    return timed


def _with_express(orders: Orders, share: Any) -> list[Customer]:
    exact = Fraction(str(checks.number("express_share", share, 0, 1)))
    if "express" in orders.headings:
        return list(orders.customers)
    return [
        replace(customer, express=True) if math.floor(exact * k) > math.floor(exact * (k - 1)) else customer
        for k, customer in enumerate(orders.customers, 1)
    ]


def _entries(template: Any, bare: Instance, orders: Orders, changes: Mapping[str, Any]) -> list[FleetEntry]:
    """One entry at each depot of `bare`, or at the one that the template names."""
    values = checks.table(template, _TEMPLATE_KEYS, ("id", "kind", "capacity"))
    values = {key: value for key, value in values.items() if key not in ROAD_KEYS}
    depots = _depots_of(values, bare)
    if orders.centre is None and values["kind"] == "vehicle":
        values["loads_at"] = "depot"
    if "spare" in values and "count" in values:
        raise InputError("give count or spare, not both")
    from_file = {"count": orders.vehicles, "capacity": orders.capacity} | dict.fromkeys(CLOSING_KEYS, orders.closing)
    values |= {key: stated for key, stated in from_file.items() if values.get(key) == "file" and stated is not None}
    entries = []
    for depot in depots:
        name = f"{checks.text('id', values['id'])}-{depot}"
        own = _without_replaced(values, changes, (values["kind"], values["id"], name))
        if unstated := next((key for key in from_file if own.get(key) == "file"), None):
            raise InputError(f'{unstated} = "file" needs a Solomon file, and {orders.name} is not one; give a number')
        for key in [key for key in TIME_KEYS if key in own]:
            try:
                own[key] = minutes_from_start(own[key], bare.day_start)
            except InputError as error:
                raise InputError(f"{key}: {error}; change it there, or with --set {own['kind']}.{key}=TIME") from None
        if "spare" in own:
            share = _needed(own, bare.customers) / len(depots)
            needed = max(share, _needed(own, [customer for customer in bare.customers if customer.depot == depot]))
            own["count"] = math.ceil(needed) + checks.whole("spare", own.pop("spare"))
            own.pop("stops_per_unit", None)
        entries.append(build(FleetEntry, own | {"id": name, "depot": depot}))
    return entries


def _depots_of(template: Mapping[str, Any], instance: Instance) -> list[str]:
    ids = [depot.id for depot in instance.depots]
    return [checks.choice("depot", template["depot"], ids)] if "depot" in template else ids


def _without_repeated_depots(fleet: list[FleetEntry]) -> list[FleetEntry]:
    """`van-North-North` becomes `van-North`, unless a plan or `--set` could then mean another entry too."""
    own = [entry.id.removesuffix(f"-{entry.depot}") for entry in fleet]
    uses = Counter([*own, *KINDS, *(entry.id for entry in fleet)])
    uses.update(f"{name}-{depot}" for name in set(own) - set(KINDS) for depot in {entry.depot for entry in fleet})
    return [
        replace(entry, id=name) if uses[name] == 1 and names_depot(name, entry.depot) else entry
        for entry, name in zip(fleet, own, strict=True)
    ]


def _without_replaced(values: dict[str, Any], changes: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """An entry's values, less those that `--set` gives afterwards. A sound capacity stays, since `spare` needs it."""
    own = dict(values)
    for key, value in changes.items():
        target, _, name = str(key).rpartition(".")
        if target not in names or name not in ENTRY_KEYS:
            continue
        if name == "count" and "spare" not in own:
            own[name] = 0
        elif name != "capacity":
            own.pop(name, None)
        elif not _is_positive(own[name]):
            own[name] = value if _is_positive(value) else 1
    return own


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and 0 < value < math.inf


def _needed(values: dict[str, Any], customers: Sequence[Customer]) -> Fraction:
    """How many units these orders fill, by weight either way, by volume and by `stops_per_unit`."""
    needed = Fraction(str(max(math.fsum(c.demand for c in customers), math.fsum(c.pickup for c in customers))))
    needed /= Fraction(str(checks.positive("capacity", values["capacity"])))
    if room := checks.limit("volume_capacity", values.get("volume_capacity")):
        needed = max(needed, Fraction(str(math.fsum(c.volume for c in customers))) / Fraction(str(room)))
    if "stops_per_unit" in values:
        needed = max(needed, Fraction(len(customers), checks.whole("stops_per_unit", values["stops_per_unit"], 1)))
    return needed
