"""What every routing service's reply comes down to, and the parts that their formats share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import Customer, Depot, Point

Location = tuple[float, float]  # longitude, latitude
TABLES = ("distances", "durations")
KM_IN = {"m": 0.001, "km": 1, "mi": 1.609344}


@dataclass(frozen=True)
class Waypoint:
    """Where on a road the service put a point."""

    location: Location
    moved: float | None = None  # kilometres from the point that it was asked for, if it says


@dataclass(frozen=True)
class Reply:
    tables: dict[str, np.ndarray]  # as written, and as far as it has them: distances, and durations in seconds
    unit: str  # of its distances
    sides: dict[str, list[Waypoint | None]]  # of the rows and of the columns; None where no road is near
    ask_with: str  # what a request needs, to get both tables
    asked: list[Location] = field(default_factory=list)  # the point of each row, in a table that we saved
    estimated: int = 0  # cells that are straight lines, for want of a road

    def per_unit(self, name: str) -> float:
        """How much of that table makes a kilometre, or a minute."""
        return 1 / KM_IN[self.unit] if name == "distances" else 60


def asked_location(place: Point | Depot | Customer) -> Location:
    return round(place.x, 9), round(place.y, 9)


def location(value: Any) -> Location:
    pair = [checks.number("location", number) for number in checks.sequence("location", value)]
    if len(pair) != 2 or abs(pair[1]) > 90:
        raise InputError(f"{pair} is not a longitude and a latitude")
    return pair[0], pair[1]


def waypoint(value: Any, moved_key: str) -> Waypoint:
    """From a `location`, and the metres under `moved_key`."""
    values = checks.table(value, required=("location",))
    metres = checks.limit(moved_key, values.get(moved_key))
    return Waypoint(location(values["location"]), None if metres is None else metres / 1000)


def sides(
    document: dict[str, Any], names: tuple[str, str], read: Callable[[Any], Waypoint]
) -> dict[str, list[Waypoint | None]]:
    found: dict[str, list[Waypoint | None]] = {}
    for name in filter(document.get, names):
        found[name] = []
        for index, value in enumerate(checks.sequence(name, document[name])):
            with located(f"{name}[{index}]"):
                found[name].append(None if value is None else read(value))
    return found


def tables(document: dict[str, Any]) -> dict[str, np.ndarray]:
    found = {}
    for name in TABLES:
        if document.get(name) is not None:
            with located(name):
                found[name] = grid(document[name])
    return found


def grid(value: Any) -> np.ndarray:
    """A list of rows as an array, with infinity for null."""
    rows = [checks.sequence(f"row {i}", row) for i, row in enumerate(checks.sequence("a table", value), 1)]
    values = np.empty((len(rows), len(rows[0]) if rows else 0))
    for i, row in enumerate(rows, 1):
        if len(row) != values.shape[1]:
            raise InputError(f"row {i} has {len(row)} values, and the first has {values.shape[1]}")
        values[i - 1] = row if set(map(type, row)) == {float} else [_cell(v, i, j) for j, v in enumerate(row, 1)]
    return values


def _cell(value: Any, row: int, column: int) -> float:
    """Of any size, since it may be a mark for no road."""
    if value is None or isinstance(value, float):
        return np.inf if value is None else value
    return checks.number(f"row {row}, column {column}", value, -1e308, 1e308)
