"""Which column of an order sheet is which."""

import difflib
import re
from typing import Any

from vdrptw.core.errors import InputError, notify

_SPELLINGS = {
    "id": "id orderid customerid stopid orderno ordernumber",
    "type": "type kind role stoptype",
    "lat": "lat latitude 위도",
    "lon": "lon long lng longitude 경도",
    "x": "x xcoord xcoordinate",
    "y": "y ycoord ycoordinate",
    "demand": "demand weight load kg",
    "earliest": "earliest earliesttime readytime windowstart twstart",
    "latest": "latest latesttime duetime duedate windowend twend",
    "service": "service servicetime serviceduration serviceminutes",
    "express": "express isexpress",
}
_COLUMN = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS = {"demand": ("kg",), "service": ("min", "mins", "minutes"), "x": ("km",), "y": ("km",)}
_OTHER_UNITS = "g|lb|lbs|oz|t|s|sec|seconds|h|hr|hours|m|mi|ft"
_WITH_UNIT = re.compile(rf"(.+?)(?:\s*[(\[](.*)[)\]]|[ _]({_OTHER_UNITS}|kg|min|mins|km))")


def _split(cell: Any) -> tuple[str, str]:
    """A heading's name, without case or punctuation, and its unit."""
    text = str(cell).strip().lower()[:100]
    match = _WITH_UNIT.fullmatch(text)
    name, unit = (match[1], (match[2] or match[3] or "").strip()) if match else (text, "")
    return re.sub(r"[\W_]+", "", name), unit


def is_header(cells: list[Any]) -> bool:
    """Any two known headings will do, so that a missing column gets a message of its own."""
    return len({_COLUMN.get(_split(cell)[0]) for cell in cells[:1000]} - {None}) >= 2


def find_columns(cells: list[Any], source: str) -> dict[str, int]:
    claims: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        if column := _COLUMN.get(_split(cell)[0]):
            claims.setdefault(column, []).append(index)
    columns = {}
    for column, indices in claims.items():
        exact = [index for index in indices if _split(cells[index])[0] == column]
        if len(exact or indices) > 1:
            first, second = (cells[index] for index in (exact or indices)[:2])
            raise InputError(f"the columns {first!r} and {second!r} both mean {column}; rename or remove one")
        columns[column] = index = (exact or indices)[0]
        unit = _split(cells[index])[1]
        if column in _UNITS and unit and unit not in _UNITS[column]:
            raise InputError(f"column {cells[index]!r}: {column} is read in {_UNITS[column][0]}; convert the values")

    unused = [str(cell) for index, cell in enumerate(cells) if cell != "" and index not in columns.values()]
    absent = [spelling for spelling, column in _COLUMN.items() if column not in columns and len(spelling) > 3]
    for heading in unused:
        if close := difflib.get_close_matches(_split(heading)[0], absent, n=1, cutoff=0.88):
            raise InputError(
                f"column {heading!r} looks like {_COLUMN[close[0]]!r}; correct it, or rename it to leave it out"
            )
    in_degrees, planar = {"lat", "lon"} <= columns.keys(), {"x", "y"} <= columns.keys()
    if in_degrees and planar:
        raise InputError("there are columns for both lat and lon, and x and y; keep one pair")
    if not (in_degrees or planar):
        lacks = next((b for a, b in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")) if a in columns), "lat")
        raise InputError(f"the column {lacks!r} is missing: a location needs lat and lon, or x and y")
    unused += [
        str(cells[columns.pop(name)]) for name in (("x", "y") if in_degrees else ("lat", "lon")) if name in columns
    ]
    if unused:
        notify(f"{source}: these columns are not used: {', '.join(map(repr, unused))}")
    return columns
