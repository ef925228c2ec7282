"""The files of the min-cost parallel drone scheduling benchmark (Nguyen et al. 2022).

Lines of `KEY,value` come first, and then a row of number, x, y and weight for the depot and for each customer.
"""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.instance import Customer, FleetEntry, Instance
from vdrptw.io.field.conventions import instance_at
from vdrptw.io.field.number_rows import Line, filled_lines, numbers, places, rows_from
from vdrptw.io.numbers import parse_number

_KEYS = (
    "NUM DRONES", "NUM TRUCKS", "TRUCK CAP", "DRONE CAP", "TRUCK SPEED", "DRONE SPEED", "DRONE ENDURANCE",
    "DRONE TIME LIMIT", "TRUCK TIME LIMIT", "TRUCK UNIT COST", "DRONE UNIT COST",
)  # fmt: skip
_COLUMNS = ("number", "x", "y", "weight")


def looks_like_drone_benchmark(text: str) -> bool:
    """It takes two settings at the very top, since a note above an order sheet could look like one."""
    return re.match(rf"\s*({'|'.join(_KEYS)})[ \t]*,[^,\n]*\n\s*({'|'.join(_KEYS)})", text, re.I) is not None


def parse_drone_benchmark(text: str, name: str) -> Instance:
    lines = filled_lines(text)
    first_row = next((at for at, (_, words) in enumerate(lines) if not words[0][0].isalpha()), len(lines))
    rows, fleet = rows_from(lines, first_row), _fleet(_settings(lines[:first_row]))
    depot, *customers = places(rows, _place)
    stated = re.fullmatch(r"(\d{1,9})-(r|c|rc)-\d-[cer]", name)
    if stated and int(stated[1]) != len(customers):
        notify(f"{name}: the name says {stated[1]} customers, and the file has {len(customers)}; it may be cut short")
    return instance_at([depot], name=name, fleet=fleet, customers=customers)


def _settings(lines: list[Line]) -> dict[str, float]:
    values: dict[str, float] = {}
    for number, words in lines:
        with located(f"line {number}"):
            key, _, word = (part.strip() for part in " ".join(words).partition(","))
            if (key := checks.choice("key", key.upper(), _KEYS)) in values:
                raise InputError(f"{key} is given twice")
            value = parse_number(key, word, 0)
            if key.startswith("NUM"):
                value = checks.whole(key, value)
            values[key] = checks.positive(key, value) if key.endswith("SPEED") else value
    if missing := [key for key in _KEYS if key not in values]:
        raise InputError(f"line {lines[-1][0]}: the settings end without {', '.join(missing)}")
    return values


def _fleet(values: dict[str, float]) -> list[FleetEntry]:
    """Trucks follow a street grid. A drone's endurance is the time of one round trip."""
    return [
        FleetEntry(
            kind, kind, "D1", int(values[f"NUM {word}S"]), values[f"{word} CAP"], speed=values[f"{word} SPEED"],
            distance_cost=values[f"{word} UNIT COST"], service_factor=0, return_by=values[f"{word} TIME LIMIT"],
            metric="manhattan" if kind == "vehicle" else None,
            range=values["DRONE ENDURANCE"] * values["DRONE SPEED"] if kind == "drone" else None,
        )
        for kind, word in (("vehicle", "TRUCK"), ("drone", "DRONE"))
    ]  # fmt: skip


def _place(words: list[str], is_depot: bool) -> Customer:
    node, x, y, weight = numbers(words, _COLUMNS)
    if is_depot and (node or weight):
        raise InputError("the first row is the depot, so its number and its weight must be 0")
    return Customer(str(checks.whole("number", node)), x, y, checks.number("weight", weight, 0))
