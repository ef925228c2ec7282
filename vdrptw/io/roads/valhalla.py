"""Replies of Valhalla's sources_to_targets, verbose or concise. Times are seconds; `units` is that of distances."""

from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.io.roads import reply
from vdrptw.io.roads.reply import Reply, Waypoint

_UNITS = {"kilometers": "km", "km": "km", "miles": "mi", "mi": "mi"}
_SIDES = ("sources", "targets")


def recognises(document: dict[str, Any]) -> bool:
    return "sources_to_targets" in document or "error_code" in document


def parse(document: dict[str, Any]) -> Reply:
    if "error_code" in document:
        raise InputError(f"Valhalla's reply is an error: {document.get('error', document['error_code'])}")
    unit = _UNITS[checks.choice("units", document.get("units", "kilometers"), _UNITS)]
    with located("sources_to_targets"):
        table = document["sources_to_targets"]
        tables = reply.tables(table if isinstance(table, dict) else _concise(table))
    points = {side: _unwrapped(document.get(side)) for side in _SIDES}
    return Reply(tables, unit, reply.sides(points, _SIDES, _waypoint), "save Valhalla's whole reply")


def _concise(rows: Any) -> dict[str, Any]:
    """The verbose form has an object for each cell."""
    distances, durations = [], []
    for i, row in enumerate(checks.sequence("it", rows)):
        with located(f"row {i + 1}"):
            cells = [checks.table(cell, required=("distance", "time")) for cell in checks.sequence("it", row)]
            if any((cell.get("from_index", i), cell.get("to_index", j)) != (i, j) for j, cell in enumerate(cells)):
                raise InputError("its cells are not in the order of their from_index and to_index")
        distances.append([cell["distance"] for cell in cells])
        durations.append([cell["time"] for cell in cells])
    return {"distances": distances, "durations": durations}


def _unwrapped(points: Any) -> Any:
    """Older releases put the list of points inside another list."""
    return points[0] if isinstance(points, list) and len(points) == 1 and isinstance(points[0], list) else points


def _waypoint(value: Any) -> Waypoint:
    point = checks.table(value, required=("lon", "lat"))
    return Waypoint(reply.location([point["lon"], point["lat"]]))
