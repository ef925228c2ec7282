"""What a sheet's releases, needs, volumes and opening hours mean under the fleet and the clock that they are given."""

from dataclasses import replace

from vdrptw.core.errors import InputError, notify
from vdrptw.core.instance import Customer, FleetEntry, Instance, or_infinite
from vdrptw.io.orders import Orders, for_a_shell, some
from vdrptw.io.sheets.headings import UNIT_KINDS, squashed
from vdrptw.io.times import DAY, Release, Window
from vdrptw.io.units import CURRENCIES, MONEY

_DAWN = 6 * 60  # a window that opens before this, and before the day starts, probably lacks its PM


def with_order_rules(instance: Instance, orders: Orders) -> Instance:
    """This comes after `--set`, which may give a skill or a limit, and cannot keep a depot open."""
    if any(c.volume for c in instance.customers) and all(e.volume_capacity is None for e in instance.fleet):
        notify(
            f"{orders.name}: no unit limits volume, so the volumes bind nothing; "
            f"give a limit in cubic metres, as in --set {_kind_to_set(instance)}.volume_capacity=6"
        )
    _note_currencies(instance, orders)
    _note_lost_starts(instance, orders)
    hours = {depot: _opening_hours(instance, orders, depot, window) for depot, window in orders.hours}
    fleet = [_within(entry, *hours[entry.depot]) if entry.depot in hours else entry for entry in instance.fleet]
    instance = replace(instance, fleet=fleet, customers=_released(instance, orders))
    return replace(instance, customers=_in_the_fleets_words(instance, orders.name))


def _kind_to_set(instance: Instance) -> str:
    return "drone" if all(entry.is_drone for entry in instance.fleet) else "vehicle"


def _note_currencies(instance: Instance, orders: Orders) -> None:
    named = [unit for unit in orders.currencies if MONEY.get(unit) == 1]
    own = instance.currency or ""
    others = [unit.upper() for unit in named if unit not in (own.lower(), *CURRENCIES.get(own, "").split())]
    if others and (own or named[1:]):
        notify(f"{orders.name}: the prices in {some(others)} are not converted, and count as {own or 'one currency'}")


def _note_lost_starts(instance: Instance, orders: Orders) -> None:
    """Windows whose start binds nothing, though the sheet may have meant it to."""
    lifted = [c.id for c in instance.customers if c.express and c.earliest > 0]
    if lifted and squashed(orders.express_heading) not in ("", "express"):
        notify(
            f"{orders.name}: the column {orders.express_heading!r} makes {some(lifted)} express, which is served on "
            "arrival, even before its window opens; to keep the windows, use --column express=none"
        )
    if (start := instance.day_start) is not None:
        still_open = [c for c in instance.customers if or_infinite(c.latest) >= 0]
        if early := [c.id for c in still_open if 0 < start + c.earliest < min(start, _DAWN)]:
            notify(f"{orders.name}: the windows of {some(early)} open before the day starts; check for a missing PM")


def _sooner(instance: Instance, time: float) -> str:
    """The flag that starts the day at `time`, which is before its present start."""
    return "--set day_start={:02}:{:02}".format(*divmod(int(max((instance.day_start or 0) + time, 0)), 60))


def _opening_hours(instance: Instance, orders: Orders, depot: str, window: Window) -> tuple[float, float | None]:
    start, shift = instance.day_start, 0.0
    if start is None and orders.needs_clock:
        raise InputError(f"{orders.name}: depot {depot} has clock times, so give a day_start, such as 08:00")
    if start is not None:
        is_from_last_night = (window.latest or 0) - DAY > start
        shift = DAY * (window.is_next_day(start) - is_from_last_night) - start
    opens = 0 if window.earliest is None else window.earliest + shift
    closes = None if window.latest is None else window.latest + shift
    if closes is not None and closes < 0:
        raise InputError(
            f"{orders.name}: depot {depot} closes before the day starts; "
            f"check for a missing PM, or start sooner, as with {_sooner(instance, min(opens, closes))}"
        )
    if opens < 0:
        notify(
            f"{orders.name}: depot {depot} opens before day_start, so its units start at {instance.show_time(0)}; "
            f"to start them sooner, use {_sooner(instance, opens)}"
        )
    return opens, closes


def _within(entry: FleetEntry, opens: float, closes: float | None) -> FleetEntry:
    return_by = min(entry.return_by, closes, key=or_infinite)
    return replace(entry, available_from=max(entry.available_from, opens), return_by=return_by)


def _released(instance: Instance, orders: Orders) -> list[Customer]:
    start, stated = instance.day_start, dict(orders.releases)
    customers = list(instance.customers)
    if start is None:
        if any(c.id in stated and stated[c.id].minutes != c.release for c in customers):
            notify(f"{orders.name}: the scenario has no day_start, so releases that are clock times are not used")
    else:
        if any(c.release and c.id not in stated for c in customers):
            notify(
                f"{orders.name}: a bare number could be hours or minutes, so such a release is not used; write 09:30"
            )
        times = {c.id: _since(start, stated[c.id], c) for c in customers if c.id in stated}
        if moved := [name for name, time in times.items() if time > stated[name].minutes - start]:
            notify(f"{orders.name}: the releases of {some(moved)} are taken to be on the next day")
        if early := {name: time for name, time in times.items() if -start < time < 0}:
            notify(
                f"{orders.name}: the releases of {some(list(early))} come before the day starts; "
                f"check for a missing PM, or start sooner, as with {_sooner(instance, min(early.values()))}"
            )
        customers = [replace(c, release=max(times.get(c.id, 0), 0)) for c in customers]
    if late := [c.id for c in customers if c.release and c.release > or_infinite(c.latest)]:
        notify(f"{orders.name}: {some(late)} cannot be on time, since the release is after the window")
    return customers


def _since(day_start: float, release: Release, customer: Customer) -> float:
    today = release.minutes - day_start
    if release.dated_by:
        is_next_day = release.dated_by.is_next_day(day_start)
    else:
        is_in_time = today + DAY <= or_infinite(customer.latest)
        is_next_day = is_in_time and Window(release.minutes, None).is_next_day(day_start)
    return today + DAY * is_next_day


def _in_the_fleets_words(instance: Instance, name: str) -> list[Customer]:
    """Where no unit has skills, a need that none meets is a remark. Elsewhere it is a rule, met or not."""
    kinds = {entry.kind for entry in instance.fleet}
    skills = {squashed(skill): skill for entry in instance.fleet for skill in entry.skills}
    words, idle, customers = UNIT_KINDS | skills, dict[str, None](), []
    for customer in instance.customers:
        needs = [words.get(squashed(need), need) for need in customer.needs]
        if {"vehicle", "drone"} <= set(needs):  # "van, drone" allows either
            needs = [need for need in needs if need not in ("vehicle", "drone")]
        if not skills:
            idle |= dict.fromkeys(need for need in needs if need not in kinds)
            needs = [need for need in needs if need in kinds]
        customers.append(replace(customer, needs=needs) if customer.needs else customer)
    if idle:
        flag = f"--set {_kind_to_set(instance)}.skills={for_a_shell(','.join(list(idle)[:10]))}"
        notify(
            f"{name}: no unit has skills, so these needs bind nothing: {some(list(map(repr, idle)))}; "
            f"to make them rules, give skills, as in {flag}"
        )
    return customers
