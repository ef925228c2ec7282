"""The lines and sections of a VRPLIB file.

The `vrplib` package drops node numbers and line numbers, so it reads rows that are out of order without a word,
and could not tell a user where a fault is. The tests hold this reader against it.
"""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.io.field.number_rows import numbers
from vdrptw.io.numbers import parse_number

# What may be given once for all vehicles, or in a section with a row for each, and our name for it.
PER_VEHICLE = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_RELOADS": "reloads",
}
_KEYS = {
    "NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", "DISTANCE", "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", *PER_VEHICLE,
}  # fmt: skip
_SECTIONS = {
    "NODE_COORD", "DISPLAY_DATA", "DEMAND", "TIME_WINDOW", "SERVICE_TIME", "RELEASE_TIME", "PRIZE", "DEPOT",
    "EDGE_WEIGHT", "VEHICLES_DEPOT", "VEHICLES_RELOAD_DEPOT", "VEHICLES_ALLOWED_CLIENTS", *PER_VEHICLE,
}  # fmt: skip
_MEANINGS = {
    "VEHICLES_MAX_DISTANCE": "a limit on a route's length alone",
    "BACKHAUL_SECTION": "pickups",
    "MUTUALLY_EXCLUSIVE_GROUP_SECTION": "a choice among customers",
}
_LAYOUTS = ("FULL_MATRIX", "LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_ROW", "UPPER_DIAG_ROW")
_HEADING = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*(?::\s*(.*))?")


class VrplibFile:
    def __init__(self, text: str) -> None:
        self.values: dict[str, str] = {}
        self.sections: dict[str, list[tuple[int, str]]] = {}  # each row with its line's number
        self.lines: dict[str, int] = {}  # where each value or section is given
        self.comment = ""  # a line for each COMMENT
        section, ended = None, False
        for number, raw in enumerate(text.split("\n"), 1):
            if not (line := raw.strip()) or line.startswith("#"):
                continue
            with located(f"line {number}"):
                if ended:
                    raise InputError("there is more text after EOF")
                heading = _HEADING.fullmatch(line) if line[0].isalpha() else None
                if heading and heading[1].upper() == "EOF":
                    ended = True
                elif heading:
                    section = self._begin(heading[1].upper(), heading[2], number)
                elif section is None:
                    raise InputError(f"expected KEY : VALUE or a section's name, not {quoted(line)}")
                else:
                    section.append((number, line))
        if not ended and not text[-1].isspace() and not text.endswith("-1"):
            raise InputError(f"line {number}: the file ends in mid-line and without EOF, so it may be cut short")

    def has(self, key: str) -> bool:
        return key in self.lines

    def at(self, key: str) -> AbstractContextManager[None]:
        """Puts the key's line in front of any complaint."""
        if key not in self.lines:
            raise InputError(f"the line {key} is missing")
        return located(f"line {self.lines[key]}")

    def _begin(self, key: str, value: str | None, line: int) -> list[tuple[int, str]] | None:
        name = key.removesuffix("_SECTION")
        if name not in (_KEYS if name == key else _SECTIONS):
            meaning = f" ({_MEANINGS[key]})" if key in _MEANINGS else ""
            raise InputError(f"{key[:60]}{meaning} is not a rule that vdrptw can model; remove it to solve without it")
        if self.lines.setdefault(name, line) != line and key != "COMMENT":
            raise InputError(f"{name} is given twice")
        if name != key:
            return self.sections.setdefault(name, [])
        self.values[key] = (value or "").strip().strip('"')
        self.comment += f"{self.values[key]}\n" * (key == "COMMENT")
        return None

    def section(self, name: str) -> list[tuple[int, str]]:
        if name not in self.sections:
            raise InputError(f"{name}_SECTION is missing; the file may be cut short")
        return self.sections[name]

    def word(self, key: str, choices: tuple[str, ...]) -> str:
        with self.at(key):
            if (value := self.values[key]).upper() not in choices:
                raise InputError(f"{key} {quoted(value)} cannot be modelled; vdrptw reads {', '.join(choices)}")
        return value.upper()

    def number(self, key: str) -> float:
        with self.at(key):
            return parse_number(key, self.values[key], 0)

    def whole(self, key: str, low: int, high: float) -> int:
        with self.at(key):
            return checks.whole(key, parse_number(key, self.values[key]), low, high)

    def by_node(self, name: str, size: int, columns: tuple[str, ...], default: list | None = None) -> list[list]:
        if default is not None and name not in self.sections:
            return [default] * size
        least = 0 if name in ("PRIZE", *PER_VEHICLE) else -checks.LARGEST
        return self._numbered(name, size, lambda words: numbers(words, ("number", *columns), least)[1:])

    def depots(self, size: int) -> list[int]:
        nodes = []
        for line, row in self.section("DEPOT"):
            with located(f"line {line}"):
                nodes += [_counted("a depot", word, size) - 1 for word in row.split() if word != "-1"]
        if not nodes or len(set(nodes)) < len(nodes):
            raise InputError(f"line {self.lines['DEPOT']}: DEPOT_SECTION must list each depot once")
        return nodes

    def lists(self, name: str, count: int, size: int) -> list[frozenset[int]]:
        """For each vehicle, the nodes on its row, from 0."""
        return self._numbered(name, count, lambda words: frozenset(_counted("a node", w, size) - 1 for w in words[1:]))

    def _numbered(self, name: str, size: int, parse: Callable[[list[str]], Any]) -> list[Any]:
        """A section's rows in the order of their numbers, from 1 to `size`."""
        found = {}
        for line, row in self.section(name):
            with located(f"line {line}"):
                words = row.split()
                if (number := _counted("the row's number", words[0], size)) in found:
                    raise InputError(f"duplicate id: {number} is listed twice in {name}_SECTION")
                found[number] = parse(words)
        if missing := next((number for number in range(1, size + 1) if number not in found), None):
            raise InputError(f"line {self.lines[name]}: {name}_SECTION has no row {missing}, and needs {size} rows")
        return [found[number] for number in range(1, size + 1)]

    def matrix(self, size: int) -> np.ndarray:
        layout, rows = self.word("EDGE_WEIGHT_FORMAT", _LAYOUTS), [np.zeros(0)]
        for line, row in self.section("EDGE_WEIGHT"):
            with located(f"line {line}"):
                words, is_plain = row.split(), re.fullmatch(r"[0-9 \t]*", row)
                rows.append(np.array(words if is_plain else [parse_number("a weight", w, 0) for w in words], float))
        values, below = np.concatenate(rows), np.tri(size, k=0 if "DIAG" in layout else -1, dtype=bool)
        given = below if "LOWER" in layout else below.T if "UPPER" in layout else np.ones_like(below)
        if len(values) != given.sum():
            with self.at("EDGE_WEIGHT"):
                raise InputError(f"a {layout} needs {given.sum()} weights, but there are {len(values)}")
        matrix = np.zeros((size, size))
        matrix[given] = values
        return np.where(given, matrix, matrix.T)


def _counted(name: str, word: str, most: int) -> int:
    return checks.whole(name, parse_number(name, word), 1, most)
