"""A fleet entry's own matrices, from CSV or from a routing service's reply."""

from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.matrix import Matrix
from vdrptw.io.documents import parse_json
from vdrptw.io.files import PathLike
from vdrptw.io.roads import openrouteservice, osrm, valhalla
from vdrptw.io.roads.csv_table import parse_csv_table
from vdrptw.io.roads.fit import check_waypoints, note_odd_units
from vdrptw.io.roads.places import Places
from vdrptw.io.roads.reply import Reply, asked_location
from vdrptw.io.text import read_text

KEYS = {"distances": ("distances",), "durations": ("durations",), "roads": ("distances", "durations")}
_SERVICES = {"OSRM": osrm, "openrouteservice": openrouteservice, "Valhalla": valhalla}


def read_roads(path: PathLike, key: str, places: Places) -> dict[str, Matrix]:
    """The matrices that `key` asks for, over the instance's places."""
    with located(path):
        text = read_text(path)
        if text.lstrip().startswith("{"):
            return from_reply(_parse_reply(checks.table(parse_json(text))), key, places, str(path))
        if key == "roads":
            raise InputError("roads takes a routing service's reply; give a CSV as distances or as durations")
        tables = {key: parse_csv_table(text, places, str(path))}
        note_odd_units(tables, places, str(path))
        return tables


def _parse_reply(document: dict[str, Any]) -> Reply:
    for service in _SERVICES.values():
        if service.recognises(document):
            return service.parse(document)
    cause = f"it is an error: {document['error']}" if "error" in document else "save the whole reply, as it came"
    raise InputError(f"this is not a table from any of {', '.join(_SERVICES)}; {cause}")


def from_reply(reply: Reply, key: str, places: Places, source: str) -> dict[str, Matrix]:
    if not places.in_km_and_minutes:
        raise InputError("the reply becomes kilometres and minutes, and this instance is in neither; use a CSV")
    count = len(reply.asked or places.rows())
    rows = _rows_by_location(reply, places) if reply.asked else places.row_of_each_place()
    tables = {}
    for name in KEYS[key]:
        if name not in reply.tables:
            raise InputError(f"the reply has no {name}; {reply.ask_with}")
        with located(name):
            if len(reply.tables[name]) != count:
                raise InputError(f"there are {len(reply.tables[name])} rows, and the instance lists {count} places")
            tables[name] = Matrix(reply.tables[name]).select(rows)
    if places.in_degrees and reply.sides:
        for side, waypoints in reply.sides.items():
            if len(waypoints) != count:
                raise InputError(f"{side} has {len(waypoints)} points, and the instance lists {count} places")
        check_waypoints(reply.sides, rows, places, source)
    else:
        notify(f"{source}: its order cannot be checked against locations, and is taken to be the instance's")
    if reply.estimated:
        notify(f"{source}: {reply.estimated} cells are OSRM's straight-line estimates, where it found no road")
    note_odd_units(tables, places, source)
    return tables


def _rows_by_location(reply: Reply, places: Places) -> list[int]:
    index = {location: row for row, location in enumerate(reply.asked)}
    for place, name in zip(places.instance.places[::-1], places.names()[::-1], strict=True):
        if asked_location(place) not in index:
            raise InputError(
                f"it has no row for {name} at latitude {place.y}, longitude {place.x}; ask again with --roads"
            )
    return [index[asked_location(place)] for place in places.instance.places]
