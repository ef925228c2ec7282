"""Solomon's (1987) text format."""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.instance import Customer, Point
from vdrptw.io.field.number_rows import Line, filled_lines, numbers, parse_line, places, rows_from
from vdrptw.io.orders import Orders

_COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")


def looks_like_solomon(text: str) -> bool:
    return re.search(r"^[ \t]*(VEHICLE[ \t]*$|NUMBER[ \t]+CAPACITY|CUST[ \t]*NO)", text[:4096], re.I | re.M) is not None


def parse_solomon(text: str, name: str) -> Orders:
    lines = [(number, words) for number, words in filled_lines(text) if not words[0].startswith("#")]
    fleet_at, table_at = _heading(lines, "NUMBER"), _heading(lines, "CUST")
    if fleet_at > 1:
        name = parse_line(lines[0], lambda words: checks.text("the name", " ".join(words)))
    if table_at < fleet_at + 2 or any(words[0].upper() != "CUSTOMER" for _, words in lines[fleet_at + 2 : table_at]):
        raise InputError(f"line {lines[fleet_at][0]}: one line of NUMBER and CAPACITY must come before CUSTOMER")
    with located(f"line {lines[fleet_at + 1][0]}"):
        vehicles, capacity = numbers(lines[fleet_at + 1][1], ("NUMBER", "CAPACITY"))
        vehicles, capacity = checks.whole("NUMBER", vehicles), checks.positive("CAPACITY", capacity)
    centre, *customers = places(rows_from(lines, table_at + 1), _place)
    _notice_cut(text, name, customers)
    return Orders(name, tuple(customers), Point(centre.x, centre.y), (), vehicles, capacity, centre.latest)


def _heading(lines: list[Line], word: str) -> int:
    for index, (_, words) in enumerate(lines[:20]):
        if words[0].upper() == word or (word == "CUST" and words[0].upper().startswith("CUSTNO")):
            return index
    raise InputError(f"line {lines[:20][-1][0]}: no heading that starts with {word} so far; the file may be cut short")


def _place(words: list[str], is_centre: bool) -> Customer:
    node, x, y, demand, earliest, latest, service = numbers(words, _COLUMNS)
    if is_centre and (demand or service or earliest):
        raise InputError("the first row is the centre, so its demand, ready time and service time must be 0")
    return Customer(str(checks.whole("number", node)), x, y, demand, earliest, latest, service)


def _notice_cut(text: str, name: str, customers: list[Customer]) -> None:
    """The format has no count and no end mark, so a cut inside the last number shows only as an odd value."""
    if len(customers) > 1 and not text[-1].isspace():
        last, before = str(customers[-1].service), str(customers[-2].service)
        if last != before and before.startswith(last):
            notify(f"{name}: the file ends in a service time of {last} after {before}; check that it is not cut short")


def format_solomon(orders: Orders) -> str:
    assert orders.centre is not None
    rows = [(0, orders.centre.x, orders.centre.y, 0, 0, orders.closing, 0)]
    rows += [(c.id, c.x, c.y, c.demand, c.earliest, c.latest, c.service) for c in orders.customers]  # type: ignore[misc]
    heading = "CUST NO.    XCOORD.    YCOORD.     DEMAND READY TIME   DUE DATE SERVICE TIME"
    lines = [orders.name, "", "VEHICLE", "NUMBER     CAPACITY", f"{orders.vehicles:>6} {orders.capacity:>12g}", ""]
    lines += ["CUSTOMER", heading, "", *(" ".join(f"{value:>10}" for value in row) for row in rows)]
    return "\n".join(lines) + "\n"
