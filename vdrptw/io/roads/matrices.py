"""A fleet entry's own matrices, from CSV or from a routing service's reply, which must fit its places."""

import re

import numpy as np

from vdrptw.core import metrics
from vdrptw.core.errors import InputError, located, notify, some
from vdrptw.core.matrix import Matrix
from vdrptw.io.decoding import read_text
from vdrptw.io.roads.csv_table import parse_csv_table
from vdrptw.io.roads.mending import mended
from vdrptw.io.roads.places import NOTED_KM, REFUSED_KM, SLACK_KM, Places
from vdrptw.io.roads.reply import Location, Reply, asked_location, parse_replies

ROAD_KEYS = {"distances": ("distances",), "durations": ("durations",), "roads": ("distances", "durations")}


def read_roads(key: str, places: Places) -> dict[str, Matrix]:
    """The matrices that `key` asks for, from the file `places.source` and over the instance's places."""
    with located(places.source):
        text = read_text(places.source)
        if re.match(r"\s*(\[\s*)?\{", text):
            return from_reply(parse_replies(text, len(places.listed)), key, places)
        if key == "roads":
            raise InputError("roads takes a routing service's reply; give a CSV as distances or as durations")
        return {key: mended(key, parse_csv_table(text, places), 1, places)}


def from_reply(reply: Reply, key: str, places: Places) -> dict[str, Matrix]:
    if not places.in_km_and_minutes:
        raise InputError("the reply becomes kilometres and minutes, and this instance is in neither; use a CSV")
    count = len(reply.asked or places.listed)
    rows = _rows_by_location(reply, places) if reply.asked else places.rows
    for name in ROAD_KEYS[key]:
        if name not in reply.tables:
            raise InputError(f"the reply has no {name}; {reply.ask_with}")
        height, width = reply.tables[name].shape
        if height != count:
            raise InputError(f"{name}: there are {height} rows, and the instance lists {count} places")
        if width != count:
            raise InputError(f"{name}: the table must be square, but has {height} rows and {width} columns")
    if places.in_degrees and reply.sides:
        moved = _check_waypoints(reply, rows, places)
    else:
        moved = np.full(len(rows), NOTED_KM)
        notify(f"{places.source}: its order cannot be checked against locations, and is taken to be the instance's")
    if reply.estimated:
        notify(f"{places.source}: {reply.estimated} cells are OSRM's straight-line estimates, where it found no road")
    cells = np.ix_(rows, rows)
    return {n: mended(n, reply.tables[n][cells], reply.per_unit[n], places, moved) for n in ROAD_KEYS[key]}


def _rows_by_location(reply: Reply, places: Places) -> list[int]:
    index = {location: row for row, location in enumerate(reply.asked)}
    for place, name in zip(places.instance.places[::-1], places.names[::-1], strict=True):
        if asked_location(place) not in index:
            raise InputError(
                f"it has no row for {name} at latitude {place.y}, longitude {place.x}; ask again with --roads"
            )
    return [index[asked_location(place)] for place in places.instance.places]


def _check_waypoints(reply: Reply, rows: list[int], places: Places) -> np.ndarray:
    """`rows` has the table's row for each place. Return how far each place may be from its point on a road."""
    gaps = np.zeros(len(rows))
    moved: dict[str, float] = {}
    off_road: dict[str, None] = {}
    # A centre that shares a depot's row is named after that depot.
    names = dict(zip(rows, places.names, strict=True))
    for side, waypoints in reply.sides.items():
        if len(waypoints) != (count := len(reply.asked or places.listed)):
            raise InputError(f"{side} has {len(waypoints)} points, and the instance lists {count} places")
        on_roads = np.array([point.location for point in waypoints if point])
        for index, (place, row) in enumerate(zip(places.instance.places, rows, strict=True)):
            if (point := waypoints[row]) is None:
                off_road[names[row]] = None
                continue
            km = metrics.distance("haversine", place.x, place.y, *point.location)
            if point.moved is not None:
                explained = 1.01 * point.moved
            else:  # out of order, each of the two has a much nearer partner
                explained = 2 * max(_nearest((place.x, place.y), on_roads), _nearest(point.location, places.points))
            if km > explained + SLACK_KM:
                raise InputError(
                    f"{side}[{row}]: it is {km:.2f} km from {names[row]}; send the places in the order of the file's "
                    "rows, each as longitude,latitude"
                )
            # Valhalla repeats the point that it was asked for, and does not say how far it moved it.
            gaps[index] = max(gaps[index], km, NOTED_KM if point.moved is None else point.moved)
            if place is not places.instance.centre or places.instance.uses_centre:
                moved[names[row]] = max(km, point.moved or 0, moved.get(names[row], 0))
    if far := _moved_by(moved, REFUSED_KM):
        raise InputError(
            f"points were moved {REFUSED_KM} km or more to reach a road: {far}; check that the service's map covers "
            "them, and that latitude and longitude are not swapped"
        )
    if noted := _moved_by(moved, NOTED_KM):
        notify(f"{places.source}: points were moved to reach a road, and the table leaves that stretch out: {noted}")
    if off_road:
        notify(f"{places.source}: the service found no road near {some(list(off_road))}")
    return gaps


def _nearest(location: Location, others: np.ndarray) -> float:
    return float(metrics.distances("haversine", np.array([location], float), others).min())


def _moved_by(moved: dict[str, float], least: float) -> str:
    far = sorted((name for name, km in moved.items() if km >= least), key=lambda name: -moved[name])
    return some([f"{name} by {moved[name]:,.2f} km" for name in far])
