"""Solomon's (1987) text format."""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Point
from vdrptw.io.numbers import parse_number
from vdrptw.io.orders import Orders

_COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")


def looks_like_solomon(text: str) -> bool:
    return re.search(r"^[ \t]*(VEHICLE[ \t]*$|NUMBER[ \t]+CAPACITY|CUST[ \t]*NO)", text[:4096], re.I | re.M) is not None


def parse_solomon(text: str, name: str) -> Orders:
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(number, words) for number, words in lines if not words[0].startswith("#")]
    fleet_at, table_at = _heading(lines, "NUMBER"), _heading(lines, "CUST")
    if fleet_at > 1:
        with located(f"line {lines[0][0]}"):
            name = checks.text("the name", " ".join(lines[0][1]))
    if table_at < fleet_at + 2 or any(words[0].upper() != "CUSTOMER" for _, words in lines[fleet_at + 2 : table_at]):
        raise InputError(f"line {lines[fleet_at][0]}: one line of NUMBER and CAPACITY must come before CUSTOMER")
    with located(f"line {lines[fleet_at + 1][0]}"):
        vehicles, capacity = _numbers(lines[fleet_at + 1][1], ("NUMBER", "CAPACITY"))
        vehicles, capacity = checks.whole("NUMBER", vehicles), checks.positive("CAPACITY", capacity)

    rows = lines[table_at + 1 :]
    if len(rows) < 2:
        raise InputError(f"line {lines[-1][0]}: the file ends before its first customer, so it may be cut short")
    if len(rows) > MAX_CUSTOMERS + 1:
        raise InputError(f"{len(rows) - 1:,} customers are more than the limit of {MAX_CUSTOMERS:,}")
    nodes: dict[str, Customer] = {}
    for number, words in rows:
        with located(f"line {number}"):
            node, x, y, demand, earliest, latest, service = _numbers(words, _COLUMNS)
            label = str(checks.whole("number", node))
            if label in nodes:
                raise InputError(f"duplicate id: customer {label} is listed twice")
            if not nodes and (demand or service or earliest):
                raise InputError("the first row is the centre, so its demand, ready time and service time must be 0")
            nodes[label] = Customer(label, x, y, demand, earliest, latest, service)
    centre, *customers = nodes.values()
    _notice_cut(text, name, customers)
    return Orders(name, tuple(customers), Point(centre.x, centre.y), (), vehicles, capacity, centre.latest)


def _heading(lines: list[tuple[int, list[str]]], word: str) -> int:
    for index, (_, words) in enumerate(lines[:20]):
        if words[0].upper() == word or (word == "CUST" and words[0].upper().startswith("CUSTNO")):
            return index
    raise InputError(f"line {lines[:20][-1][0]}: no heading that starts with {word} so far; the file may be cut short")


def _numbers(words: list[str], names: tuple[str, ...]) -> list[float]:
    if len(words) != len(names):
        raise InputError(f"expected {len(names)} values ({', '.join(names)}), but found {len(words)}")
    return [parse_number(name, word) for name, word in zip(names, words, strict=True)]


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
    return "\n".join(
        [*lines, "CUSTOMER", heading, "", *(" ".join(f"{value:>10}" for value in row) for row in rows), ""]
    )
