"""Cordeau's text format.

The first line is `type m n t`: m vehicles for each of t depots or vehicle types, and n customers. Then come t lines of
a route's longest duration and its load, and a row for each place. Several depots come last, and a single one first.
"""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Depot, FleetEntry, Instance, Point
from vdrptw.io.field.number_rows import Line, numbers
from vdrptw.io.field.sites import with_sites
from vdrptw.io.numbers import parse_number

_TYPES = ("VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW", "MDPVRP")
_COLUMNS = ("number", "x", "y", "service time", "demand", "frequency", "count of combinations")
_MOST_GROUPS = 49  # the bits of a combination that a number holds exactly


def looks_like_cordeau(text: str) -> bool:
    return re.match(r"\s*\d([ \t]+\d+){3,4}[ \t\r]*\n\s*[\d.]+[ \t]+[\d.]+[ \t\r]*(\n|$)", text[:4096]) is not None


def parse_cordeau(text: str, name: str) -> Instance:
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip("\x1a \t\r")]
    with located(f"line {lines[0][0]}"):
        kind, vehicles, size, groups = _heading(lines[0][1])
    many_depots, has_windows = kind.startswith("MD"), kind.endswith("TW")
    needed = 1 + groups + size + (groups if many_depots else 1)
    if len(lines) != needed:
        raise InputError(
            f"line {lines[min(needed, len(lines) - 1)][0]}: the first line calls for {needed} lines, but there are "
            f"{len(lines)}" + "; the file may be cut short" * (len(lines) < needed)
        )
    rows, depot_rows = lines[1 + groups :], range(size, size + groups) if many_depots else range(1)
    homes, customers, allowed, seen = [], [], [], set()
    for index, (number, words) in enumerate(rows):
        with located(f"line {number}"):
            place, choices = _place(words, groups, has_windows, index in depot_rows)
            if place.id in seen:
                raise InputError(f"duplicate id: {place.id} is listed twice")
        seen.add(place.id)
        if index in depot_rows:
            homes.append(place)
        else:
            customers.append(place)
            allowed.append(choices)
    fleet = [_entry(line, k, vehicles, homes, has_windows) for k, line in enumerate(lines[1 : 1 + groups])]
    fleet, customers = with_sites(fleet, customers, allowed)
    return Instance(
        name=name,
        windows="hard",
        centre=Point(homes[0].x, homes[0].y),
        depots=[Depot(f"D{index}", home.x, home.y) for index, home in enumerate(homes, 1)],
        fleet=fleet,
        customers=customers,
    )


def _heading(words: list[str]) -> tuple[str, int, int, int]:
    code, *counts = (parse_number("a count", word) for word in words)
    kind = _TYPES[checks.whole("the type", code, 0, len(_TYPES) - 1)]
    if "PVRP" in kind:
        raise InputError(f"type {code} ({kind}, with visits over several days) cannot be modelled")
    if len(counts) != 3:
        raise InputError(f"expected 4 values (type, m, n, t), but found {len(words)}")
    return (
        kind,
        checks.whole("the number of vehicles", counts[0], 1),
        checks.whole("the number of customers", counts[1], 1, MAX_CUSTOMERS),
        checks.whole(f"t of a {kind}", counts[2], 1, 1 if kind.startswith("VRP") else _MOST_GROUPS),
    )


def _place(words: list[str], groups: int, has_windows: bool, is_depot: bool) -> tuple[Customer, list[int]]:
    """The place, and the depots or vehicle types that may serve it: each is one bit, counted from the left."""
    if len(words) < len(_COLUMNS):
        raise InputError(f"expected at least {len(_COLUMNS)} values ({', '.join(_COLUMNS)}), but found {len(words)}")
    node, x, y, service, demand, frequency, count = map(parse_number, _COLUMNS, words)
    end = len(_COLUMNS) + checks.whole(_COLUMNS[-1], count)
    if len(words) != end + 2 * has_windows:
        parts = f"{count} combinations" + " and a window" * has_windows
        raise InputError(f"expected {end + 2 * has_windows} values, with {parts}, but found {len(words)}")
    if is_depot and (demand or service):
        raise InputError("this row is a depot, so its demand and its service time must be 0")
    if not is_depot and frequency != 1:
        raise InputError(f"a frequency of {frequency} cannot be modelled: each customer has one visit")
    bits = {1 << (groups - 1 - k): k for k in range(groups)}
    codes = [] if is_depot else [parse_number("a combination", word) for word in words[len(_COLUMNS) : end]]
    if strays := set(codes) - set(bits):
        raise InputError(f"a combination must be a power of two up to {max(bits)}, not {min(strays)}")
    earliest, latest = map(parse_number, ("earliest", "latest"), words[end:]) if has_windows else (0, None)
    place = Customer(str(checks.whole("number", node)), x, y, demand, earliest or 0, latest, service)
    return place, [bits[int(code)] for code in codes] or list(range(groups))


def _entry(line: Line, k: int, count: int, homes: list[Customer], has_windows: bool) -> FleetEntry:
    number, words = line
    home, repeat = (k, "") if len(homes) > 1 else (0, f"-{k + 1}" if k else "")
    with located(f"line {number}"):
        duration, capacity = numbers(words, ("longest duration", "capacity"))
        return FleetEntry(
            f"vehicle-D{home + 1}{repeat}", "vehicle", f"D{home + 1}", count, capacity,
            loads_at="depot" if len(homes) > 1 else "centre", available_from=homes[home].earliest,
            return_by=homes[home].latest, max_duration=duration or None,
            departure="free" if duration and has_windows else "fixed",
        )  # fmt: skip
