"""A fleet entry's own matrices, from CSV or from a routing service's reply."""

import re

import numpy as np

from vdrptw.core.errors import InputError, located, notify
from vdrptw.core.matrix import Matrix
from vdrptw.io.decoding import read_text
from vdrptw.io.files import PathLike
from vdrptw.io.roads.csv_table import parse_csv_table
from vdrptw.io.roads.fit import NOTED_KM, check_waypoints
from vdrptw.io.roads.mending import mended
from vdrptw.io.roads.places import Places
from vdrptw.io.roads.reply import Reply, asked_location, parse_replies

ROAD_KEYS = {"distances": ("distances",), "durations": ("durations",), "roads": ("distances", "durations")}


def read_roads(path: PathLike, key: str, places: Places) -> dict[str, Matrix]:
    """The matrices that `key` asks for, over the instance's places."""
    with located(path):
        text = read_text(path)
        if re.match(r"\s*(\[\s*)?\{", text):
            return from_reply(parse_replies(text, len(places.listed)), key, places, str(path))
        if key == "roads":
            raise InputError("roads takes a routing service's reply; give a CSV as distances or as durations")
        return {key: mended(key, parse_csv_table(text, places, str(path)), 1, places, str(path))}


def from_reply(reply: Reply, key: str, places: Places, source: str) -> dict[str, Matrix]:
    if not places.in_km_and_minutes:
        raise InputError("the reply becomes kilometres and minutes, and this instance is in neither; use a CSV")
    count = len(reply.asked or places.listed)
    rows = _rows_by_location(reply, places) if reply.asked else places.rows
    for name in ROAD_KEYS[key]:
        if name not in reply.tables:
            raise InputError(f"the reply has no {name}; {reply.ask_with}")
        if (shape := reply.tables[name].shape) != (count, count):
            raise InputError(f"{name}: the table must be square, of {count} places, but is {shape[0]} by {shape[1]}")
    if places.in_degrees and reply.sides:
        for side, waypoints in reply.sides.items():
            if len(waypoints) != count:
                raise InputError(f"{side} has {len(waypoints)} points, and the instance lists {count} places")
        moved = check_waypoints(reply.sides, rows, places, source)
    else:
        moved = np.full(len(rows), NOTED_KM)
        notify(f"{source}: its order cannot be checked against locations, and is taken to be the instance's")
    if reply.estimated:
        notify(f"{source}: {reply.estimated} cells are OSRM's straight-line estimates, where it found no road")
    cells = np.ix_(rows, rows)
    return {n: mended(n, reply.tables[n][cells], reply.per_unit[n], places, source, moved) for n in ROAD_KEYS[key]}


def _rows_by_location(reply: Reply, places: Places) -> list[int]:
    index = {location: row for row, location in enumerate(reply.asked)}
    for place, name in zip(places.instance.places[::-1], places.names[::-1], strict=True):
        if asked_location(place) not in index:
            raise InputError(
                f"it has no row for {name} at latitude {place.y}, longitude {place.x}; ask again with --roads"
            )
    return [index[asked_location(place)] for place in places.instance.places]
