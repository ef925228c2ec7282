"""What a sheet's releases, needs, volumes and opening hours mean under the fleet and the clock that they are given."""

from dataclasses import replace

from vdrptw.core.errors import InputError, notify
from vdrptw.core.instance import Customer, FleetEntry, Instance, or_infinite
from vdrptw.io.orders import Orders, some
from vdrptw.io.sheets.headings import UNIT_KINDS, squashed
from vdrptw.io.times import DAY, Release, Window


def with_order_rules(instance: Instance, orders: Orders) -> Instance:
    """This comes after `--set`, which may give a skill or a limit, and cannot keep a depot open."""
    if any(c.volume for c in instance.customers) and all(e.volume_capacity is None for e in instance.fleet):
        notify(f"{orders.name}: no unit limits volume, so the volumes bind nothing; --set vehicle.volume_capacity=")
    hours = {depot: _opening_hours(instance, orders, depot, window) for depot, window in orders.hours}
    fleet = [_within(entry, *hours[entry.depot]) if entry.depot in hours else entry for entry in instance.fleet]
    instance = replace(instance, fleet=fleet, customers=_released(instance, orders))
    return replace(instance, customers=_in_the_fleets_words(instance, orders.name))


def _opening_hours(instance: Instance, orders: Orders, depot: str, window: Window) -> tuple[float, float | None]:
    start, shift = instance.day_start, 0.0
    if not orders.plain_time:
        if start is None:
            raise InputError(f"{orders.name}: depot {depot} has clock times, so give a day_start, such as 08:00")
        is_from_last_night = (window.latest or 0) - DAY > start
        shift = DAY * (window.is_next_day(start) - is_from_last_night) - start
    opens = 0 if window.earliest is None else window.earliest + shift
    closes = None if window.latest is None else window.latest + shift
    if closes is not None and closes < 0:
        raise InputError(
            f"{orders.name}: depot {depot} closes before the day starts; check for a missing PM, or --set day_start="
        )
    if opens < 0:
        notify(
            f"{orders.name}: depot {depot} opens before day_start, so its units start at {instance.show_time(0)}; "
            "--set day_start= starts them sooner"
        )
    return opens, closes


def _within(entry: FleetEntry, opens: float, closes: float | None) -> FleetEntry:
    return_by = min(entry.return_by, closes, key=or_infinite)
    return replace(entry, available_from=max(entry.available_from, opens), return_by=return_by)


def _released(instance: Instance, orders: Orders) -> list[Customer]:
    start, stated = instance.day_start, dict(orders.releases)
    if start is not None and any(customer.release for customer in instance.customers):
        notify(f"{orders.name}: a bare number could be hours or minutes, so such a release is not used; write 09:30")
    if start is None and stated:
        notify(f"{orders.name}: the scenario has no day_start, so releases that are clock times are not used")
    customers = list(instance.customers)
    if start is not None:
        customers = [replace(c, release=_since(start, stated[c.id], c) if c.id in stated else 0) for c in customers]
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
    return max(today + DAY * is_next_day, 0)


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
            idle |= dict.fromkeys(repr(need) for need in needs if need not in kinds)
            needs = [need for need in needs if need in kinds]
        customers.append(replace(customer, needs=needs) if customer.needs else customer)
    if idle:
        notify(f"{name}: no unit has skills, so these needs bind nothing: {some(list(idle))}; --set vehicle.skills=")
    return customers
