"""VRPLIB instances: CVRP, VRPTW and HFVRP, with one depot or several, and with coordinates or explicit matrices.

The `vrplib` package drops node numbers and line numbers, so it reads rows that are out of order without a word,
and could not tell a user where a fault is. The tests hold this reader against it.
"""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, quoted
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Depot, FleetEntry, Instance, Point
from vdrptw.core.matrix import Matrix
from vdrptw.io.numbers import parse_number

_TYPES = ("CVRP", "ACVRP", "VRP", "VRPTW", "CVRPTW", "MDVRP", "MDCVRP", "MDVRPTW", "HFVRP")
# What may be given once for all vehicles, or in a section with a row for each: our name for it, and its default.
_PER_VEHICLE = {
    "CAPACITY": ("capacity", None),
    "VEHICLES_FIXED_COST": ("fixed_cost", 0),
    "VEHICLES_UNIT_DISTANCE_COST": ("distance_cost", 1),
}
_KEYS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", "EDGE_WEIGHT_TYPE"}
_KEYS |= {"EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", *_PER_VEHICLE}
_SECTIONS = {
    "NODE_COORD",
    "DISPLAY_DATA",
    "DEMAND",
    "TIME_WINDOW",
    "SERVICE_TIME",
    "DEPOT",
    "EDGE_WEIGHT",
    "VEHICLES_DEPOT",
    *_PER_VEHICLE,
}
_MEANINGS = {
    "VEHICLES_MAX_DURATION": "a limit on a route's duration",
    "DISTANCE": "a limit on a route's length",
    "VEHICLES_MAX_DISTANCE": "a limit on a route's length",
    "BACKHAUL_SECTION": "pickups",
    "RELEASE_TIME_SECTION": "release times",
    "PRIZE_SECTION": "optional customers",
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


def looks_like_vrplib(text: str) -> bool:
    return (
        re.search(r"^[ \t]*(DIMENSION[ \t]*:|NODE_COORD_SECTION|EDGE_WEIGHT_\w+)", text[:8192], re.I | re.M) is not None
    )


def parse_vrplib(text: str, name: str) -> Instance:
    """Customers are numbered from 0 by node, as `.sol` files number them."""
    file = _File(text)
    kind = file.word("TYPE", _TYPES, "CVRP")
    size = file.whole("DIMENSION", 2, MAX_CUSTOMERS + 1)
    weights = file.word("EDGE_WEIGHT_TYPE", ("EUC_2D", "EXACT_2D", "EXPLICIT"))
    if weights != "EXPLICIT" and "EDGE_WEIGHT" in file.sections:
        raise InputError(f"line {file.sections['EDGE_WEIGHT'].line}: a matrix needs EDGE_WEIGHT_TYPE : EXPLICIT")
    places = "DISPLAY_DATA" if "DISPLAY_DATA" in file.sections and "NODE_COORD" not in file.sections else "NODE_COORD"
    points = file.by_node(places, size, ("x", "y"), [0, 0] if weights == "EXPLICIT" else None)
    demands = file.by_node("DEMAND", size, ("demand",))
    has_windows = "TW" in kind or "TIME_WINDOW" in file.sections
    windows = file.by_node("TIME_WINDOW", size, ("earliest", "latest"), None if has_windows else [0, None])
    for key in sorted(file.values.keys() & file.sections.keys()):
        raise InputError(f"line {file.sections[key].line}: {key} is given twice")
    services = file.by_node("SERVICE_TIME", size, ("service time",), [file.number("SERVICE_TIME", 0)])
    depots = file.depots(size)

    customers = []
    for node in range(size):
        with located(f"node {node + 1}"):
            if node not in depots:
                customers.append(Customer(str(node), *points[node], *demands[node], *windows[node], *services[node]))
            elif demands[node][0] or windows[node][0] or ("SERVICE_TIME" in file.sections and services[node][0]):
                raise InputError("a depot with a demand, a service time or a late opening cannot be modelled")
    order = [depots[0], *depots, *(node for node in range(size) if node not in depots)]
    matrix = Matrix(file.matrix(size)[np.ix_(order, order)]) if weights == "EXPLICIT" else None
    fleet: list[FleetEntry] = []
    for node, count, values in file.vehicles(depots, len(customers)):
        depot = f"D{depots.index(node) + 1}"
        repeats = sum(entry.depot == depot for entry in fleet)
        fleet.append(FleetEntry(
            f"vehicle-{depot}" + (f"-{repeats + 1}" if repeats else ""), "vehicle", depot, count,
            return_by=windows[node][1], loads_at="depot" if len(depots) > 1 else "centre", distances=matrix, **values,
        ))  # fmt: skip
    name = file.values.get("NAME", (0, ""))[1] or name
    if "VEHICLES" not in file.values and len(depots) == 1:
        _note_unlimited_fleet(name, file.values.get("COMMENT", (0, ""))[1])
    is_exact = weights == "EXACT_2D" or kind == "HFVRP" or file.sections.keys() & _PER_VEHICLE
    return Instance(
        name=name,
        metric="euclidean" if is_exact else "truncated" if has_windows else "rounded",
        windows="hard",
        centre=Point(*points[depots[0]]),
        depots=[Depot(f"D{index + 1}", *points[node]) for index, node in enumerate(depots)],
        fleet=fleet,
        customers=customers,
    )


def _note_unlimited_fleet(name: str, comment: str) -> None:
    """In some of CVRPLIB's sets the k of a name is the fleet's size, and in others only the least that will do."""
    stated = re.search(r"-k([0-9]+)\b", name, re.I) or re.search(r"(?:trucks|vehicles)\s*:\s*([0-9]+)", comment, re.I)
    if stated:
        notify(
            f"{name}: its name or comment says {stated[1]} vehicles, but without a VEHICLES line the file sets no "
            f"limit; --set vehicle.count={stated[1]} sets that one"
        )


class _File:
    def __init__(self, text: str) -> None:
        self.values: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, _Section] = {}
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

    def _begin(self, key: str, value: str | None, line: int) -> _Section | None:
        name = key.removesuffix("_SECTION")
        if name not in (_KEYS if name == key else _SECTIONS):
            meaning = f" ({_MEANINGS[key]})" if key in _MEANINGS else ""
            raise InputError(f"{key[:60]}{meaning} is not a rule that vdrptw can model; remove it to solve without it")
        if name in (self.values if name == key else self.sections) and key != "COMMENT":
            raise InputError(f"{key} is given twice")
        if name == key:
            self.values[key] = (line, (value or "").strip().strip('"'))
            return None
        self.sections[name] = _Section(line)
        return self.sections[name]

    def _value(self, key: str) -> tuple[int, str]:
        if key not in self.values:
            raise InputError(f"the line {key} is missing")
        return self.values[key]

    def _section(self, name: str) -> _Section:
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
        section, found = self._section(name), {}
        for line, row in section.rows:
            with located(f"line {line}"):
                first, *words = row.split()
                if len(words) != len(columns):
                    raise InputError(f"expected a number and {', '.join(columns)}, but found {len(words) + 1} values")
                node = checks.whole("the row's number", parse_number("the row's number", first), 1, size)
                if node in found:
                    raise InputError(f"duplicate id: {node} is listed twice in {name}_SECTION")
                found[node] = [checks.number(c, parse_number(c, w), least) for c, w in zip(columns, words, strict=True)]
        if len(found) < size:
            missing = next(node for node in range(1, size + 1) if node not in found)
            raise InputError(f"line {section.line}: {name}_SECTION has no row {missing}, and {size} rows are needed")
        return [found[node] for node in range(1, size + 1)]

    def depots(self, size: int) -> list[int]:
        section, nodes = self._section("DEPOT"), []
        for line, row in section.rows:
            with located(f"line {line}"):
                numbers = [parse_number("a depot", word) for word in row.split() if word != "-1"]
                nodes += [checks.whole("a depot", number, 1, size) - 1 for number in numbers]
        if not nodes or len(set(nodes)) < len(nodes):
            raise InputError(f"line {section.line}: DEPOT_SECTION must list each depot once")
        return nodes

    def vehicles(self, depots: list[int], unlimited: int) -> list[tuple[int, int, dict[str, Any]]]:
        """(depot node, count, values) for each run of like vehicles, in the file's order."""
        own = {key: name for key, (name, _) in _PER_VEHICLE.items() if key in self.sections}
        shared = {name: self.number(key, default) for key, (name, default) in _PER_VEHICLE.items() if key not in own}
        if "VEHICLES" not in self.values and "VEHICLES_DEPOT" not in self.sections and not own:
            return [(node, unlimited, shared) for node in depots]
        count = self.whole("VEHICLES", 1, 10**6)
        only_depot = [depots[0] + 1] if len(depots) == 1 else None
        homes = [row[0] - 1 for row in self.by_node("VEHICLES_DEPOT", count, ("depot",), only_depot)]
        if strays := set(homes) - set(depots):
            raise InputError(f"line {self.sections['VEHICLES_DEPOT'].line}: node {min(strays) + 1} is not a depot")
        columns = [[row[0] for row in self.by_node(key, count, (name,), least=0)] for key, name in own.items()]
        return [
            (int(node), len(list(group)), shared | dict(zip(own.values(), values, strict=True)))
            for (node, *values), group in itertools.groupby(zip(homes, *columns, strict=True))
        ]

    def matrix(self, size: int) -> np.ndarray:
        layout, section = self.word("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES)), self._section("EDGE_WEIGHT")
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
