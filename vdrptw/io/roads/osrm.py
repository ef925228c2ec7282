"""OSRM's table service: its requests, and its replies in metres and seconds."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.io.roads import reply
from vdrptw.io.roads.reply import Location, Reply

TABLE_LIMIT = 100  # rows and columns of one request, unless the server was started with another --max-table-size
ASKED = "vdrptw_locations"  # our one addition to a reply that we save: the point of each row


def recognises(document: dict[str, Any]) -> bool:
    return "code" in document


def parse(document: dict[str, Any]) -> Reply:
    if document.get("code") != "Ok":
        raise InputError(
            f"OSRM's reply has the code {quoted(document.get('code'))}, not 'Ok': {document.get('message', 'no table')}"
        )
    with located(ASKED):
        asked = [reply.location(pair) for pair in checks.sequence("it", document.get(ASKED, ()))]
    return Reply(
        reply.tables(document),
        "m",
        reply.sides(document, ("sources", "destinations"), lambda value: reply.waypoint(value, "distance")),
        "ask OSRM with annotations=distance,duration",
        asked,
        len(checks.sequence("fallback_speed_cells", document.get("fallback_speed_cells") or ())),
    )


def request(base: str, sources: Sequence[Location], destinations: Sequence[Location]) -> str:
    """The path and query for one block. `base` is the server's own path, which may go on to name a profile."""
    base = base.rstrip("/")
    if not re.search(r"/table/v1/[^/]+$", base):
        base = re.sub(r"/table(/v1)?$", "", base) + "/table/v1/driving"
    points = [*sources, *destinations]
    listed = ";".join(",".join(np.format_float_positional(float(v), trim="-") for v in point) for point in points)
    numbers = list(map(str, range(len(points))))
    return (
        f"{base}/{listed}?annotations=distance,duration&generate_hints=false"
        f"&sources={';'.join(numbers[: len(sources)])}&destinations={';'.join(numbers[len(sources) :])}"
    )
