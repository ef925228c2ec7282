"""A table from OSRM, openrouteservice or Valhalla. Their replies differ in little but the names of their keys.

A service that limits the cells of a request gives its table in several replies.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vdrptw.core import checks, metrics
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.instance import Customer, Depot, Point
from vdrptw.core.matrix import grid
from vdrptw.io.documents import parse_json
from vdrptw.io.roads.places import SLACK_KM

Location = tuple[float, float]  # longitude, latitude
TABLES = ("distances", "durations")
_IN_A_CELL = {"distances": "distance", "durations": "time"}  # of Valhalla's
_SIDES = ("sources", "destinations", "targets")
ASKED = "vdrptw_locations"  # our one addition to a reply that we save: the point of each row
_ORDER = "the replies must cover the table once, from left to right and then from top to bottom"
_KM_IN = {"m": 0.001, "km": 1, "kilometers": 1, "mi": 1.609344, "miles": 1.609344}
# By name: the keys that give a reply away, and what a request needs to get both tables.
_SERVICES = {
    "OSRM": ({"code"}, "ask OSRM with annotations=distance,duration"),
    "Valhalla": ({"sources_to_targets", "error_code"}, "save Valhalla's whole reply"),
    "openrouteservice": ({"metadata", "error"}, 'ask openrouteservice with "metrics": ["distance", "duration"]'),
}


@dataclass(frozen=True)
class Waypoint:
    """Where on a road the service put a point."""

    location: Location
    moved: float | None = None  # kilometres from the point that it was asked for, if it says


@dataclass(frozen=True)
class Reply:
    tables: dict[str, np.ndarray]  # as written, and as far as it has them: distances, and durations in seconds
    per_unit: dict[str, float]  # how much of each table makes a kilometre, or a minute
    sides: dict[str, list[Waypoint | None]]  # of the rows and of the columns; None where no road is near
    ask_with: str  # what a request needs, to get both tables
    asked: list[Location]  # the point of each row, in a table that we saved
    estimated: int  # cells that are straight lines, for want of a road


def asked_location(place: Point | Depot | Customer) -> Location:
    return round(place.x, 9), round(place.y, 9)


def parse_replies(text: str, count: int) -> Reply:
    """For `count` places: one reply, a list of them, or one after another, as `cat` leaves them."""
    listed, seams = re.subn(r"\}(?=\s*\{\s*\"\w+\"\s*:)", "},", text)
    documents = parse_json(f"[{listed}]" if seams else text)
    return parse_reply(documents) if isinstance(documents, dict) else _joined(documents, count)


def parse_reply(document: Any) -> Reply:
    service = next((name for name, (keys, _) in _SERVICES.items() if keys & checks.table(document).keys()), None)
    if service is None:
        raise InputError("this is not a table from any of OSRM, openrouteservice, Valhalla; save the whole reply")
    if (code := document.get("code", "Ok")) != "Ok":
        raise InputError(f"OSRM's reply has the code {quoted(code)}, not 'Ok': {document.get('message', 'no table')}")
    if error := document.get("error") or document.get("error_code"):
        cause = error.get("message", error) if isinstance(error, dict) else error
        raise InputError(f"{service}'s reply is an error: {cause}")
    unit, given = "m", document
    if service == "Valhalla":
        unit, given = document.get("units", "km"), _concise(document.get("sources_to_targets"))
    elif service == "openrouteservice":
        with located("metadata"):
            unit = checks.table(checks.table(document.get("metadata"), required=("query",))["query"]).get("units", "m")
    with located(ASKED):
        asked = [_location(pair) for pair in checks.sequence("it", document.get(ASKED, ()))]
    tables = {name: _table(name, given[name]) for name in TABLES if given.get(name) is not None}
    per_unit = {"distances": 1 / _KM_IN[checks.choice("units", unit, _KM_IN)], "durations": 60}
    sides = {side: _waypoints(side, document[side]) for side in _SIDES if document.get(side)}
    estimated = checks.sequence("fallback_speed_cells", document.get("fallback_speed_cells") or ())
    return Reply(tables, per_unit, sides, _SERVICES[service][1], asked, len(estimated))


def _table(name: str, rows: Any) -> np.ndarray:
    with located(name):
        return grid(rows)


def _concise(table: Any) -> dict[str, Any]:
    """Valhalla's verbose form has an object for each cell."""
    if isinstance(table, dict):
        return table
    rows = []
    for i, row in enumerate(checks.sequence("sources_to_targets", table)):
        with located(f"sources_to_targets: row {i + 1}"):
            cells = [checks.table(cell, required=_IN_A_CELL.values()) for cell in checks.sequence("it", row)]
            if any((cell.get("from_index", i), cell.get("to_index", j)) != (i, j) for j, cell in enumerate(cells)):
                raise InputError("its cells are not in the order of their from_index and to_index")
        rows.append(cells)
    return {name: [[cell[key] for cell in row] for row in rows] for name, key in _IN_A_CELL.items()}


def _waypoints(side: str, given: Any) -> list[Waypoint | None]:
    points, found = checks.sequence(side, given), []
    is_wrapped = len(points) == 1 and isinstance(points[0], list)  # by older releases of Valhalla
    for index, point in enumerate(points[0] if is_wrapped else points):
        with located(f"{side}[{index}]"):
            found.append(None if point is None else _waypoint(checks.table(point)))
    return found


def _waypoint(point: dict[str, Any]) -> Waypoint:
    if "lon" in point:
        return Waypoint(_location([point["lon"], point.get("lat")]))
    metres = checks.limit("its distance", point.get("distance", point.get("snapped_distance")))
    pair = checks.table(point, required=("location",))["location"]
    return Waypoint(_location(pair), None if metres is None else metres / 1000)


def _location(value: Any) -> Location:
    pair = [checks.number("location", number) for number in checks.sequence("location", value)]
    if len(pair) != 2 or abs(pair[1]) > 90:
        raise InputError(f"{pair} is not a longitude and a latitude")
    return pair[0], pair[1]


def _joined(documents: list[Any], count: int) -> Reply:
    """Each block goes to the right of the one before, or starts the next rows, of a table of `count` places."""
    with located("reply 1"):
        first = parse_reply(documents[0])
    tables = {name: np.empty((count, count)) for name in first.tables}
    sides: dict[str, list[Waypoint | None]] = {side: [] for side in first.sides}
    top = left = bottom = estimated = 0
    for number, document in enumerate(documents, 1):
        with located(f"reply {number}"):
            block = parse_reply(document)
            estimated += block.estimated
            shapes = {table.shape for table in block.tables.values()}
            if len(shapes) != 1 or _form(block) != _form(first):
                raise InputError(f"it needs the tables, points and units of the others; {block.ask_with}")
            [(height, width)] = shapes
            bottom = bottom if left else top + height
            if top + height != bottom or bottom > count or left + width > count:
                raise InputError(
                    f"its {height} by {width} cells do not fit at row {top + 1}, column {left + 1} of "
                    f"{count} places; {_ORDER}"
                )
            for name, table in tables.items():
                table[top:bottom, left : left + width] = block.tables[name]
            for side, points in block.sides.items():
                start, size = (top, height) if side == "sources" else (left, width)
                if len(points) != size or any(map(_are_apart, sides[side][start:], points)):
                    raise InputError(f"its {side} are not places {start + 1} to {start + size}; {_ORDER}")
                sides[side][start : start + size] = points
        top, left = (bottom, 0) if left + width == count else (top, left + width)
    if top < count:
        raise InputError(f"no reply has row {top + 1}, column {left + 1} of {count} places; {_ORDER}")
    return replace(first, tables=tables, sides=sides, estimated=estimated)


def _form(block: Reply) -> tuple[object, ...]:
    return block.per_unit, *block.tables, *block.sides


def _are_apart(one: Waypoint | None, other: Waypoint | None) -> bool:
    return bool(one and other and metrics.distance("haversine", *one.location, *other.location) > SLACK_KM)
