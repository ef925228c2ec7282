"""What a sheet's releases, needs, volumes and opening hours mean under the fleet and the clock that they are given."""

import re
from dataclasses import replace

from vdrptw.core.errors import InputError, notify, some
from vdrptw.core.instance import Customer, FleetEntry, Instance, Point, or_infinite
from vdrptw.io.orders import Orders, for_a_shell
from vdrptw.io.sheets.cell_values import squashed
from vdrptw.io.sheets.headings import NO_DRONE, UNIT_KINDS
from vdrptw.io.sheets.rule_words import AMBIENT, as_cold, names_cold
from vdrptw.io.times import DAY, Release, Window, sooner
from vdrptw.io.units import CURRENCIES, MONEY


def with_order_rules(instance: Instance, orders: Orders) -> Instance:
    """This comes after `--set`, which may give a skill or a limit, and cannot keep a depot open."""
    if any(c.volume for c in instance.customers) and all(e.volume_capacity is None for e in instance.fleet):
        notify(
            f"{orders.name}: no unit limits volume, so the volumes bind nothing; "
            f"give a limit in cubic metres, as in --set {_kind_to_set(instance)}.volume_capacity=6"
        )
    _note_currencies(instance, orders)
    for depot, window in orders.hours:
        instance = replace(instance, fleet=_within_hours(instance, orders, depot, window))
    instance = replace(instance, customers=_released(instance, orders))
    return replace(instance, customers=_in_the_fleets_words(instance, orders))


def _kind_to_set(instance: Instance) -> str:
    return "drone" if all(entry.is_drone for entry in instance.fleet) else "vehicle"


def _note_currencies(instance: Instance, orders: Orders) -> None:
    named = [unit for unit in orders.currencies if MONEY.get(unit) == 1]
    own = instance.currency or ""
    others = [unit.upper() for unit in named if unit not in (own.lower(), *CURRENCIES.get(own, "").split())]
    if others and (own or named[1:]):
        notify(f"{orders.name}: the prices in {some(others)} are not converted, and count as {own or 'one currency'}")


def _within_hours(instance: Instance, orders: Orders, depot: str | None, window: Window) -> list[FleetEntry]:
    """A van may load at any time of its shift, so it keeps the centre's hours only if the whole shift does."""
    start, shift, site = instance.day_start, 0.0, f"depot {depot}" if depot else "the centre"
    if start is not None:
        is_from_last_night = (window.latest or 0) - DAY > start
        shift = DAY * (window.is_next_day(start) - is_from_last_night) - start
    opens = 0 if window.earliest is None else window.earliest + shift
    closes = None if window.latest is None else window.latest + shift
    if closes is not None and closes < 0:
        advice = sooner((start or 0) + min(opens, closes))
        raise InputError(f"{orders.name}: {site} closes before the day starts; check for a missing PM, or {advice}")
    if opens < 0:
        first, advice = instance.show_time(0), sooner((start or 0) + opens)
        notify(f"{orders.name}: {site} opens before day_start, so its units start at {first}; they can {advice}")
    homes = [d.id for d in instance.depots if (d.id == depot if depot else Point(d.x, d.y) == instance.centre)]
    callers = [e for e in instance.fleet if not (depot or e.is_drone or e.depot in homes) and e.loads_at == "centre"]
    if callers:
        notify(f"{orders.name}: the vans that load at the centre leave and return within its hours")
    return [_within(e, opens, closes) if e.depot in homes or e in callers else e for e in instance.fleet]


def _within(entry: FleetEntry, opens: float, closes: float | None) -> FleetEntry:
    return_by = min(entry.return_by, closes, key=or_infinite)
    return replace(entry, available_from=max(entry.available_from, opens), return_by=return_by)


def _released(instance: Instance, orders: Orders) -> list[Customer]:
    start, stated = instance.day_start, dict(orders.releases)
    customers = list(instance.customers)
    if start is not None:
        times = {c.id: _since(start, stated[c.id], c) for c in customers if c.id in stated}
        if moved := [name for name, time in times.items() if time > stated[name].minutes - start]:
            notify(f"{orders.name}: the releases of {some(moved)} are taken to be on the next day")
        if early := {name: time for name, time in times.items() if -start < time < 0}:
            advice = f"check for a missing PM, or {sooner(start + min(early.values()))}"
            notify(f"{orders.name}: the releases of {some(list(early))} come before the day starts; {advice}")
        customers = [replace(c, release=max(times[c.id], 0)) if c.id in times else c for c in customers]
    if late := [c.id for c in customers if c.release and c.release > or_infinite(c.latest)]:
        notify(f"{orders.name}: {some(late)} cannot be on time, since the release is after the window")
    return customers


def _since(day_start: float, release: Release, customer: Customer) -> float:
    today, window = release.minutes - day_start, release.dated_by or Window(release.minutes, None)
    may_move = release.dated_by is not None or today + DAY <= or_infinite(customer.latest)
    return today + DAY * (may_move and window.is_next_day(day_start))


def _in_the_fleets_words(instance: Instance, orders: Orders) -> list[Customer]:
    """Every need binds. A skill that no unit has is refused, unless the order may be left out."""
    skills = {squashed(skill): skill for entry in instance.fleet for skill in entry.skills}
    known, customers = UNIT_KINDS | skills, []
    for word in filter(names_cold, skills):  # a fleet's "Chilled" is a sheet's fridge
        known.setdefault(as_cold(word), skills[word])
    for customer in instance.customers:
        needs = [known.get(squashed(need), need) for need in customer.needs]
        needs = ["vehicle" if re.fullmatch(NO_DRONE, squashed(need)) else need for need in needs]
        needs = [need for need in needs if squashed(need) in known or not re.fullmatch(AMBIENT, squashed(need))]
        if {"vehicle", "drone"} <= set(needs):
            needs = [need for need in needs if need not in ("vehicle", "drone")]  # "van, drone" allows either
        needs += ["vehicle"] * (customer.id in orders.van_only)
        customers.append(replace(customer, needs=needs) if needs or customer.needs else customer)
    if unmet := [(c, need) for c in customers for need in c.needs if squashed(need) not in known]:
        entry = next((entry for entry in instance.fleet if entry.skills), None)
        wanted = [*(entry.skills if entry else ()), *{squashed(need): need for _, need in unmet}.values()]
        remedy = f"--set {entry.id if entry else _kind_to_set(instance)}.skills={for_a_shell(','.join(wanted))}"
        for customer, need in (pair for pair in unmet if pair[0].skip_cost is None):
            column = {"fridge": "cold", "freezer": "frozen"}.get(need, "needs")
            column = next(name for name in (column, "needs", "cold") if name in orders.headings)
            raise orders.refusal(customer.id, [column], f"no unit meets the need {need!r}; give skills with {remedy}")
        notify(f"{orders.name}: no unit meets the needs of {some([c.id for c, _ in unmet])}; give skills with {remedy}")
    return customers
