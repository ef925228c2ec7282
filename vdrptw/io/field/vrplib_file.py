"""The lines and sections of a VRPLIB file.

The `vrplib` package drops node numbers and line numbers, so it reads rows that are out of order without a word,
and could not tell a user where a fault is. The tests hold this reader against it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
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
_TRIANGLES = {
    "LOWER_ROW": lambda size: np.tril_indices(size, -1),
    "LOWER_DIAG_ROW": np.tril_indices,
    "UPPER_ROW": lambda size: np.triu_indices(size, 1),
    "UPPER_DIAG_ROW": np.triu_indices,
}
_HEADING = re.compile(r"([A-Za-z][A-Za-z_0-9]*)\s*(?::\s*(.*))?")


@dataclass
class _Section:
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)


class VrplibFile:
    def __init__(self, text: str) -> None:
        self.values: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, _Section] = {}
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
                    section.rows.append((number, line))
        if not ended and not text[-1].isspace() and not text.endswith("-1"):
            raise InputError(f"line {number}: the file ends in mid-line and without EOF, so it may be cut short")
        for key in sorted(self.values.keys() & self.sections.keys()):
            raise InputError(f"line {self.sections[key].line}: {key} is given twice")

    def has(self, key: str) -> bool:
        return key in self.values or key in self.sections

    def line(self, key: str) -> int:
        return self.values[key][0] if key in self.values else self.sections[key].line

    def _begin(self, key: str, value: str | None, line: int) -> _Section | None:
        name = key.removesuffix("_SECTION")
        if name not in (_KEYS if name == key else _SECTIONS):
            meaning = f" ({_MEANINGS[key]})" if key in _MEANINGS else ""
            raise InputError(f"{key[:60]}{meaning} is not a rule that vdrptw can model; remove it to solve without it")
        if name in (self.values if name == key else self.sections) and key != "COMMENT":
            raise InputError(f"{key} is given twice")
        if name == key:
            self.values[key] = (line, (value or "").strip().strip('"'))
            self.comment += f"{self.values[key][1]}\n" * (key == "COMMENT")
            return None
        self.sections[name] = _Section(line)
        return self.sections[name]

    def _value(self, key: str) -> tuple[int, str]:
        if key not in self.values:
            raise InputError(f"the line {key} is missing")
        return self.values[key]

    def section(self, name: str) -> _Section:
        if name not in self.sections:
            raise InputError(f"{name}_SECTION is missing; the file may be cut short")
        return self.sections[name]

    def word(self, key: str, choices: tuple[str, ...], default: str | None = None) -> str:
        line, value = (0, default) if default and key not in self.values else self._value(key)
        if value.upper() not in choices:
            raise InputError(
                f"line {line}: {key} {quoted(value)} cannot be modelled; vdrptw reads {', '.join(choices)}"
            )
        return value.upper()

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self.values:
            return default
        line, value = self._value(key)
        with located(f"line {line}"):
            return checks.number(key, parse_number(key, value), 0)

    def whole(self, key: str, low: int, high: float = checks.LARGEST) -> int:
        value = self.number(key)
        with located(f"line {self.values[key][0]}"):
            return checks.whole(key, value, low, high)

    def by_node(
        self,
        name: str,
        size: int,
        columns: tuple[str, ...],
        default: list | None = None,
        least: float = -checks.LARGEST,
    ) -> list[list]:
        if default is not None and name not in self.sections:
            return [default] * size

        def parse(words: list[str]) -> list[float]:
            if len(words) != len(columns):
                raise InputError(f"expected a number and {', '.join(columns)}, but found {len(words) + 1} values")
            return [checks.number(c, parse_number(c, w), least) for c, w in zip(columns, words, strict=True)]

        return self._numbered(name, size, parse)

    def depots(self, size: int) -> list[int]:
        section, nodes = self.section("DEPOT"), []
        for line, row in section.rows:
            with located(f"line {line}"):
                numbers = [parse_number("a depot", word) for word in row.split() if word != "-1"]
                nodes += [checks.whole("a depot", number, 1, size) - 1 for number in numbers]
        if not nodes or len(set(nodes)) < len(nodes):
            raise InputError(f"line {section.line}: DEPOT_SECTION must list each depot once")
        return nodes

    def lists(self, name: str, count: int, size: int) -> list[frozenset[int]]:
        """For each vehicle, the nodes on its row, from 0."""

        def parse(words: list[str]) -> frozenset[int]:
            return frozenset(checks.whole("a node", parse_number("a node", word), 1, size) - 1 for word in words)

        return self._numbered(name, count, parse)

    def _numbered(self, name: str, size: int, parse: Callable[[list[str]], Any]) -> list[Any]:
        """A section's rows in the order of their numbers, from 1 to `size`."""
        section, found = self.section(name), {}
        for line, row in section.rows:
            with located(f"line {line}"):
                first, *words = row.split()
                number = checks.whole("the row's number", parse_number("the row's number", first), 1, size)
                if number in found:
                    raise InputError(f"duplicate id: {number} is listed twice in {name}_SECTION")
                found[number] = parse(words)
        if missing := next((number for number in range(1, size + 1) if number not in found), None):
            raise InputError(f"line {section.line}: {name}_SECTION has no row {missing}, and {size} rows are needed")
        return [found[number] for number in range(1, size + 1)]

    def matrix(self, size: int) -> np.ndarray:
        layout, section = self.word("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES)), self.section("EDGE_WEIGHT")
        rows = [np.zeros(0)]
        for line, row in section.rows:
            with located(f"line {line}"):
                if re.fullmatch(r"[0-9 \t]*", row):
                    rows.append(np.array(row.split(), float))
                else:
                    rows.append(
                        np.array([checks.number("a weight", parse_number("a weight", w), 0) for w in row.split()])
                    )
        values = np.concatenate(rows)
        needed = size**2 if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
        if len(values) != needed:
            raise InputError(f"line {section.line}: a {layout} needs {needed} weights, but there are {len(values)}")
        if layout == "FULL_MATRIX":
            return values.reshape(size, size)
        matrix = np.zeros((size, size))
        matrix[_TRIANGLES[layout](size)] = values
        return np.maximum(matrix, matrix.T)
