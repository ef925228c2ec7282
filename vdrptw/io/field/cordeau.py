"""Cordeau's text format.

The first line is `type m n t`: m vehicles for each of t depots or vehicle types, and n customers. Then come t lines of
a route's longest duration and its load, and a row for each place. Several depots come last, and a single one first.
"""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, FleetEntry, Instance
from vdrptw.io.field.conventions import instance_at, with_sites
from vdrptw.io.field.number_rows import filled_lines, numbers, parse_line, places
from vdrptw.io.numbers import parse_number

_TYPES = ("VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW", "MDPVRP")
_COLUMNS = ("number", "x", "y", "service time", "demand", "frequency", "count of combinations")
_MOST_GROUPS = 49  # the bits of a combination that a number holds exactly


def looks_like_cordeau(text: str) -> bool:
    return re.match(r"\s*\d([ \t]+\d+){3,4}[ \t\r]*\n\s*[\d.]+[ \t]+[\d.]+[ \t\r]*(\n|$)", text[:4096]) is not None


def parse_cordeau(text: str, name: str) -> Instance:
    lines = filled_lines(text.replace("\x1a", ""))
    kind, vehicles, size, groups = parse_line(lines[0], _heading)
    many_depots, has_windows = kind.startswith("MD"), kind.endswith("TW")
    needed = 1 + groups + size + (groups if many_depots else 1)
    if len(lines) != needed:
        raise InputError(
            f"line {lines[min(needed, len(lines) - 1)][0]}: the first line calls for {needed} lines, but there are "
            f"{len(lines)}" + "; the file may be cut short" * (len(lines) < needed)
        )
    rows, depot_rows = lines[1 + groups :], range(size, size + groups) if many_depots else range(1)
    found = places(rows, lambda words, is_depot: _place(words, is_depot, has_windows), depot_rows)
    homes, customers = (found[size:], found[:size]) if many_depots else (found[:1], found[1:])
    allowed = [parse_line(line, _allowed, groups) for k, line in enumerate(rows) if k not in depot_rows]
    fleet = [parse_line(lines[1 + k], _entry, k, vehicles, homes, has_windows) for k in range(groups)]
    return with_sites(instance_at(homes, name=name, windows="hard", fleet=fleet, customers=customers), allowed)


def _heading(words: list[str]) -> tuple[str, int, int, int]:
    code = parse_number("the type", words[0])
    kind = _TYPES[checks.whole("the type", code, 0, len(_TYPES) - 1)]
    if "PVRP" in kind:
        raise InputError(f"type {code} ({kind}, with visits over several days) cannot be modelled")
    _, vehicles, size, groups = numbers(words, ("type", "m", "n", "t"))
    vehicles = checks.whole("the number of vehicles", vehicles, 1)
    size = checks.whole("the number of customers", size, 1, MAX_CUSTOMERS)
    groups = checks.whole(f"t of a {kind}", groups, 1, 1 if kind.startswith("VRP") else _MOST_GROUPS)
    return kind, vehicles, size, groups


def _place(words: list[str], is_depot: bool, has_windows: bool) -> Customer:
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
    earliest, latest = numbers(words[end:], ("earliest", "latest")) if has_windows else (0, None)
    return Customer(str(checks.whole("number", node)), x, y, demand, earliest or 0, latest, service)


def _allowed(words: list[str], groups: int) -> list[int]:
    """The depots or vehicle types that may serve a customer: each is one bit, counted from the left."""
    count, *rest = (parse_number("a combination", word) for word in words[len(_COLUMNS) - 1 :])
    codes, bits = rest[: int(count)], [1 << (groups - 1 - k) for k in range(groups)]
    if strays := set(codes) - set(bits):
        raise InputError(f"a combination must be a power of two up to {max(bits)}, not {min(strays)}")
    return [k for k, bit in enumerate(bits) if bit in codes or not codes]


def _entry(words: list[str], k: int, count: int, homes: list[Customer], has_windows: bool) -> FleetEntry:
    home, repeat = (k, "") if len(homes) > 1 else (0, f"-{k + 1}" if k else "")
    duration, capacity = numbers(words, ("longest duration", "capacity"))
    return FleetEntry(
        f"vehicle-D{home + 1}{repeat}", "vehicle", f"D{home + 1}", count, capacity,
        loads_at="depot" if len(homes) > 1 else "centre", available_from=homes[home].earliest,
        return_by=homes[home].latest, max_duration=duration or None,
        departure="free" if duration and has_windows else "fixed",
    )  # fmt: skip
