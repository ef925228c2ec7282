"""A fleet entry's own matrices, from CSV or from a saved reply of OSRM's table service."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, quoted
from vdrptw.core.instance import Instance
from vdrptw.core.matrix import Matrix
from vdrptw.core.metrics import distance
from vdrptw.io.documents import parse_json
from vdrptw.io.files import PathLike
from vdrptw.io.sheets.cell_values import as_number, decimal_mark
from vdrptw.io.sheets.cells import DELIMITERS, Row, csv_rows
from vdrptw.io.text import read_text

KEYS = {"distances": ("distances",), "durations": ("durations",), "roads": ("distances", "durations")}
_OSRM_UNITS = {"distances": 1000, "durations": 60}  # it answers in metres and seconds
_SNAP_KM = 0.05  # allowed beyond the distance by which OSRM says that it moved a point onto a road
_UNSTATED_SNAP_KM = 1.0
_NO_ROAD = ("", "null", "none", "inf")


@dataclass(frozen=True)
class Places:
    """How a matrix file may name and order the places of an instance, before any customers are left out."""

    instance: Instance
    listed: tuple[tuple[str, str], ...] = ()  # an order sheet's rows

    def rows(self) -> list[tuple[str, str]]:
        depots, customers = self.instance.depots, self.instance.customers
        return list(self.listed) or [
            ("centre", "centre"),
            *(("depot", d.id) for d in depots),
            *(("customer", c.id) for c in customers),
        ]

    def row_of_each_place(self) -> list[int]:
        """A sheet without a centre or without depots has one row that stands for both."""
        rows = self.rows()
        index = {row: number for number, row in enumerate(rows)}
        centre = next((n for n, (kind, _) in enumerate(rows) if kind == "centre"), None)
        depots = [index.get(("depot", depot.id), centre or 0) for depot in self.instance.depots]
        return [
            depots[0] if centre is None else centre,
            *depots,
            *(index["customer", c.id] for c in self.instance.customers),
        ]


def read_roads(path: PathLike, key: str, places: Places) -> dict[str, Matrix]:
    """The matrices that `key` asks for, over the instance's places."""
    with located(path):
        text = read_text(path)
        if text.lstrip().startswith("{"):
            tables = _from_osrm(checks.table(parse_json(text)), KEYS[key], places, str(path))
        elif key == "roads":
            raise InputError("roads takes a reply from OSRM; give a CSV as distances or as durations")
        else:
            tables = {key: _from_csv(text, places, str(path))}
        return {name: matrix.select(places.row_of_each_place()) for name, matrix in tables.items()}


def _from_osrm(reply: dict[str, Any], names: tuple[str, ...], places: Places, source: str) -> dict[str, Matrix]:
    if reply.get("code") != "Ok":
        raise InputError(
            f"OSRM's reply has the code {quoted(reply.get('code'))}, not 'Ok': {reply.get('message', 'no table')}"
        )
    instance, count = places.instance, len(places.rows())
    if instance.metric != "haversine" and instance.day_start is None:
        raise InputError("OSRM's table becomes kilometres and minutes, and this instance is in neither; use a CSV")
    tables = {}
    for name in names:
        if name not in reply:
            raise InputError(f"the reply has no {name}; ask OSRM with annotations=distance,duration")
        with located(name):
            matrix = Matrix(reply[name])
            if len(matrix) != count:
                raise InputError(f"there are {len(matrix)} rows, and the instance lists {count} places")
        tables[name] = Matrix(matrix.values / _OSRM_UNITS[name])
    if instance.metric == "haversine" and reply.get("sources") and reply.get("destinations"):
        for side in ("sources", "destinations"):
            _check_order(side, checks.sequence(side, reply[side]), places)
    else:
        notify(f"{source}: its order cannot be checked against locations, and is taken to be the instance's")
    if estimated := checks.sequence("fallback_speed_cells", reply.get("fallback_speed_cells") or ()):
        notify(f"{source}: {len(estimated)} cells are OSRM's straight-line estimates, where it found no road")
    return tables


def _check_order(side: str, waypoints: tuple[Any, ...], places: Places) -> None:
    rows = places.rows()
    if len(waypoints) != len(rows):
        raise InputError(f"{side} has {len(waypoints)} points, and the instance lists {len(rows)} places")
    for place, row in zip(places.instance.places, places.row_of_each_place(), strict=True):
        with located(f"{side}[{row}]"):
            waypoint = checks.table(waypoints[row], required=("location",))
            location = [checks.number("location", value) for value in checks.sequence("location", waypoint["location"])]
            if len(location) != 2 or abs(location[1]) > 90:
                raise InputError(f"{location} is not a longitude and a latitude")
            snap = (
                checks.number("distance", waypoint["distance"]) / 1000 if "distance" in waypoint else _UNSTATED_SNAP_KM
            )
            km = distance("haversine", place.x, place.y, *location)
            if km > 1.01 * snap + _SNAP_KM:
                raise InputError(
                    f"it is {km:.2f} km from {' '.join(rows[row])}; send OSRM the places in the order of the file's "
                    "rows, each as longitude,latitude"
                )


def _from_csv(text: str, places: Places, source: str) -> Matrix:
    """With ids along the top and down the side, in any order; or bare, in the order of the instance's rows."""
    last_line = text.rstrip().rpartition("\n")[2]
    delimiter = next((d for d in DELIMITERS[1:] if d in last_line), ",")
    rows, listed = list(csv_rows(text, delimiter)), places.rows()
    width = max((len(cells) for _, cells in rows), default=0)
    if len(rows) == width == len(listed):
        # One id short, a labelled table has this shape too, but text on its diagonal gives it away.
        if not rows[0][1][0] or not re.fullmatch(r"[0.,]*", rows[0][1][0]):
            raise InputError(
                f"row {rows[0][0]}: the table has ids for {width - 1} places, and the instance lists {width}"
            )
        notify(f"{source}: it has no ids, so its rows and columns are taken in the order of the instance's rows")
        return Matrix(_numbers(rows, 0, width, delimiter))
    rows = rows[next((i for i, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0) :]  # below any title
    if len(rows) < 2:
        raise InputError("there is no table in the file")
    (top, heading), *body = rows
    with located(f"row {top}"):
        columns = _positions(heading[1:], listed)
    with located("the first column"):
        down = _positions([cells[0] for _, cells in body], listed)
    return Matrix(_numbers(body, 1, len(heading), delimiter)[np.ix_(down, columns)])


def _positions(labels: list[str], listed: list[tuple[str, str]]) -> list[int]:
    index: dict[str, int] = {}
    for position, label in enumerate(labels):
        if label and index.setdefault(label, position) != position:
            raise InputError(f"duplicate id {label!r}")
    if len({name for _, name in listed}) < len(listed):
        raise InputError("a depot or the centre shares its id with another place, so ids cannot tell them apart")
    for kind, name in listed:
        if name not in index:
            raise InputError(
                f"the {kind} {name!r} is missing; a table without ids must have {len(listed)} rows and columns"
            )
    return [index[name] for _, name in listed]


def _numbers(rows: list[Row], first: int, width: int, delimiter: str) -> np.ndarray:
    mark = decimal_mark((), (cell for _, cells in rows[:50] for cell in cells[first:]), delimiter)
    table = np.empty((len(rows), width - first))
    for target, (number, cells) in zip(table, rows, strict=True):
        if len(cells) != width:
            raise InputError(f"row {number}: it has {len(cells)} cells, where {width} are needed")
        if mark == "." and re.fullmatch(r"(?:[0-9]{1,15}(?:\.[0-9]+)?\n)*+", "\n".join(cells[first:]) + "\n"):
            target[:] = cells[first:]
            continue
        for column, cell in enumerate(cells[first:]):
            with located(f"row {number}, column {column + first + 1}"):
                target[column] = (
                    np.inf if cell.lower() in _NO_ROAD else checks.number("the value", as_number(cell, mark), 0)
                )
    return table
