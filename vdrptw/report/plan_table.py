"""A costed plan as a table, a row a stop, and as lines on a map."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from typing import Any

from vdrptw.core.evaluator import CostedRoute, Evaluation, Stop
from vdrptw.core.instance import Customer, Depot, Instance, Point
from vdrptw.core.legs import leg
from vdrptw.core.rules import rules_in_use, version_of_rules
from vdrptw.report.diagnosis import reasons_left_out

# Programs read these by position too, so a new column goes last.
STOP_COLUMNS = (
    "unit", "fleet", "kind", "depot", "position", "customer", "x", "y", "demand", "express",
    "earliest", "latest", "arrival", "start", "departure", "punctuality", "time_cost", "home", "launch", "wait",
)  # fmt: skip
DAY_COLUMNS = (
    "leave", "trip", "reload", "trip_start", "release", "volume", "paid_time", "wages", "skip_cost", "why_left_out",
)  # fmt: skip
VISIT_COLUMNS = ("visit", "parking", "closed", "pickup", "load_after", "break_start", "break_end")
_TIME_COLUMNS = (
    "earliest", "latest", "arrival", "start", "departure", "home", "launch", "leave", "reload", "trip_start", "release",
)  # fmt: skip
OUR_HEADINGS = (*STOP_COLUMNS, *DAY_COLUMNS, "lat", "lon", "clock", "role", "id")  # in any form of a schedule

Points = list[tuple[float, float]]


def grouped(items: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    """The rows of a table by their key, in the order in which the keys first come."""
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def shows_visits(instance: Instance) -> bool:
    """Visits and loads are told only with the rules that came with them, so that other plans keep their form."""
    return version_of_rules(instance) >= 5


def visit_numbers(instance: Instance, route: CostedRoute) -> list[int]:
    """For each stop, from 1. Orders that follow each other at one address are one visit."""
    places = [(stop.trip, instance.customer_place(instance.customer_index[stop.customer.id])) for stop in route.stops]
    moves = (a[0] != b[0] or leg(instance, route.entry, a[1], b[1])[0] > 0 for a, b in pairwise(places))
    return list(accumulate(moves, initial=1))


def closed_hours(instance: Instance, customer: Customer) -> str:
    return ", ".join(" to ".join(map(instance.show_time, spell)) for spell in sorted(customer.closed))


def window(instance: Instance, customer: Customer) -> str:
    opens, closes = instance.show_time(customer.earliest), customer.latest
    hours = f"from {opens}" if customer.earliest else "any time"
    hours = hours if closes is None else f"{opens} to {instance.show_time(closes)}"
    closed = f", closed {closed_hours(instance, customer)}" * bool(customer.closed)
    return hours + closed + ", express" * customer.express


def needs(customer: Customer, route: CostedRoute) -> str:
    """What a unit must be told of an order. That it needs this kind of unit goes without saying."""
    return ", ".join(need for need in customer.needs if need != route.entry.kind)


def rule_warnings(evaluation: Evaluation, route: CostedRoute) -> list[str]:
    """For one unit: the names of the rules that the plan breaks, and then its own faults. No other's order is named."""
    if evaluation.feasible:
        return []
    own = (f"{route.unit}:", f"{route.entry.id} runs ", *(f"customer {s.customer.id} is served " for s in route.stops))
    faults = [f"{each.rule}: {each.message}" for each in evaluation.violations if each.message.startswith(own)]
    rules = ", ".join(dict.fromkeys(each.rule for each in evaluation.violations))
    return [f"This plan breaks a rule ({rules}){'' if faults else ', but not on this route'}.", *faults]


@dataclass(frozen=True)
class Event:
    """A unit travels until `arrival`, parks and waits until `start`, and works until `departure`."""

    kind: str  # leave, load, stop, break, reload or home
    place: Point | Depot | Customer  # a Point is the centre
    arrival: float
    start: float
    departure: float  # a drone's load or reload ends with its launch
    load: float = 0  # the weight that is taken on, or at a stop handed over
    stop: Stop | None = None
    position: int | None = None  # a stop's number in its route, from 1
    site: Customer | None = None  # the order sheet's row for a centre or a depot
    aboard: float | None = None  # the weight after it, where visits are shown
    is_same_visit: bool = False  # as the event before
    unload: float = 0  # at a reload or at home: what the trip before it picked up

    @property
    def place_name(self) -> str:
        return getattr(self.site or self.place, "id", "centre")


def site_of(instance: Instance, place: Point | Depot | Customer) -> Customer | None:
    """The order sheet's row for a centre or a depot, which has its name and its address."""
    rows = (row for row in instance.sites if (row.x, row.y) == (place.x, place.y))
    return next((row for row in rows if getattr(place, "id", row.id) == row.id), None)


def itinerary(instance: Instance, route: CostedRoute, by_visit: bool = False) -> list[Event]:
    """A unit's day in order. A drone reloads before each stop but the first, and an open route has no `home`."""
    entry, here, loading = route.entry, instance.depot_place(route.entry), instance.loading_place(route.entry)
    events = [Event("leave", instance.places[here], route.leave, route.leave, route.leave)]
    visits = [0, *visit_numbers(instance, route)] if by_visit else range(len(route.stops) + 1)
    is_weighed, collected = by_visit and bool(route.load or route.pickup), 0.0
    for trip, group in groupby(enumerate(route.stops, 1), lambda pair: pair[1].trip):
        stops = list(group)
        first, load = stops[0][1], sum(stop.customer.demand for _, stop in stops)
        duration = leg(instance, entry, here, loading)[1]
        arrival = events[-1].departure + (0.0 if math.isinf(duration) else duration)  # the evaluator reports no road
        away = (first.launch if entry.is_drone else first.loaded_at) or 0
        kind, work = ("load", 0) if trip == 1 else ("reload", entry.turnaround)
        times = arrival, max(arrival, away - work), away
        aboard = load if is_weighed else None
        events.append(Event(kind, instance.places[loading], *times, load, aboard=aboard, unload=collected))
        collected = sum(stop.customer.pickup for _, stop in stops)
        for position, stop in stops:
            order, times = stop.customer, (stop.arrival, stop.start, stop.departure)
            here = instance.customer_place(instance.customer_index[order.id])
            aboard, stays = stop.load if is_weighed else None, visits[position] == visits[position - 1]
            events.append(Event("stop", order, *times, order.demand, stop, position, None, aboard, stays))
            if stop.break_start is not None:
                times = stop.departure, stop.break_start, stop.break_start + entry.break_duration
                events.append(Event("break", order, *times, is_same_visit=True))
    if entry.returns:
        events.append(Event("home", events[0].place, route.end_time, route.end_time, route.end_time, unload=collected))
    return [event if event.stop else replace(event, site=site_of(instance, event.place)) for event in events]


def loadings(instance: Instance, route: CostedRoute) -> list[Event]:
    """The `load` or `reload` that starts each of a vehicle's trips. None for a drone, whose launches say the same."""
    return [] if route.entry.is_drone else [e for e in itinerary(instance, route) if e.kind in ("load", "reload")]


def left_out(instance: Instance, evaluation: Evaluation | None, searched: bool = False) -> list[tuple[Customer, str]]:
    """Each order that no route serves, and why. Of a plan from elsewhere we do not know what was tried."""
    if evaluation is None:
        return []
    served = {stop.customer.id for route in evaluation.routes for stop in route.stops}
    customers = [customer for customer in instance.customers if customer.id not in served]
    reasons = {name: f"no unit can serve it ({why})" for name, why in reasons_left_out(instance, customers).items()}
    usual = "no way was found to serve it for less than its price" if searched else "the plan pays its price instead"
    return [(c, reasons.get(c.id, "the plan misses it" if c.skip_cost is None else usual)) for c in customers]


def own_columns(instance: Instance, ours: Iterable[str] = ()) -> dict[str, str]:
    """Each heading of the customers' `details`, and its name in a table: `own Customer` where ours has `customer`."""
    headings = dict.fromkeys(heading for customer in instance.customers for heading, _ in customer.details)
    reserved, names = set(ours or OUR_HEADINGS + _later_columns(instance)), dict[str, str]()
    for heading in headings:
        name = heading
        while name.casefold() in reserved or (name != heading and (name in headings or name in names.values())):
            name = f"own {name}"
        names[heading] = name
    return names


def _later_columns(instance: Instance) -> tuple[str, ...]:
    return VISIT_COLUMNS * shows_visits(instance) + ("needs",) * any(c.needs for c in instance.customers)


def schedule_columns(instance: Instance) -> tuple[str, ...]:
    ours = STOP_COLUMNS + DAY_COLUMNS * bool(rules_in_use(instance)) + _later_columns(instance)
    return (*ours, *own_columns(instance).values())


def time_columns(instance: Instance) -> tuple[str, ...]:
    return _TIME_COLUMNS + ("break_start", "break_end") * shows_visits(instance)


def stop_rows(instance: Instance, evaluation: Evaluation | None) -> list[dict[str, Any]]:
    """A row for each stop, and then one without a unit for each order that is left out."""
    rows, own = [], own_columns(instance)
    for route in evaluation.routes if evaluation else ():
        entry, visits = route.entry, visit_numbers(instance, route)
        reloads = {trip: event.arrival for trip, event in enumerate(loadings(instance, route)[1:], 2)}
        pay = {"paid_time": route.duration, "wages": route.wages} if entry.duration_cost else {}
        for position, stop in enumerate(route.stops, 1):
            rows.append(vars(stop) | {
                "unit": route.unit, "fleet": entry.id, "kind": entry.kind, "depot": entry.depot, "position": position,
                "punctuality": stop.punctuality, "home": route.end_time, "wait": stop.wait, "leave": route.leave,
                "reload": reloads.pop(stop.trip, None), "trip_start": None if entry.is_drone else stop.loaded_at,
                "visit": visits[position - 1], "load_after": stop.load, **_order(instance, stop.customer, own),
                "break_end": None if stop.break_start is None else stop.break_start + entry.break_duration,
                **(pay if position == 1 else {}),  # once, so that the columns add up
            })  # fmt: skip
    for customer, reason in left_out(instance, evaluation):
        cells = {"punctuality": "left_out", "skip_cost": customer.skip_cost, "why_left_out": reason}
        rows.append(_order(instance, customer, own) | cells)
    columns = schedule_columns(instance)
    return [{column: row.get(column) for column in columns} for row in rows]


def _order(instance: Instance, customer: Customer, own: dict[str, str]) -> dict[str, Any]:
    cells = {key: getattr(customer, key) for key in ("x", "y", "demand", "express", "earliest", "latest", "volume")}
    cells |= {"pickup": customer.pickup, "closed": closed_hours(instance, customer) or None}
    cells["needs"] = ", ".join(customer.needs) or None
    cells |= dict.fromkeys(own.values(), "") | {own[heading]: text for heading, text in customer.details}
    return cells | {"customer": customer.id, "release": customer.release or None}


def route_lines(instance: Instance, route: CostedRoute) -> list[tuple[str, Points]]:
    """The route in order, as pieces that are each a `sortie`, a `tour`, an `empty` leg or a `reload` leg."""
    ends = (instance.places[place(route.entry)] for place in (instance.depot_place, instance.loading_place))
    depot, loading = ((place.x, place.y) for place in ends)
    if route.entry.is_drone:
        return [("sortie", [depot, (stop.customer.x, stop.customer.y), depot]) for stop in route.stops]
    lines = [("empty", [depot, loading])] if instance.loading_place(route.entry) == 0 else []
    for trip, stops in groupby(route.stops, lambda stop: stop.trip):
        if trip > 1:
            lines.append(("reload", [lines[-1][1][-1], loading]))
        lines.append(("tour", [loading, *((stop.customer.x, stop.customer.y) for stop in stops)]))
    return [*lines, ("empty", [lines[-1][1][-1], depot])] if route.entry.returns else lines


def joined(lines: list[tuple[str, Points]]) -> Points:
    return lines[0][1][:1] + [point for _, points in lines for point in points[1:]]


def route_path(instance: Instance, route: CostedRoute) -> Points:
    """Every place that the unit passes, from its depot on."""
    return joined(route_lines(instance, route))
