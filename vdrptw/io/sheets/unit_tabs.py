"""A unit's own tab in a saved workbook: its day as rows, and a seal that shows whether they were edited since."""

import datetime as dt
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Customer, Instance
from vdrptw.explain.plan_table import Event, itinerary, own_columns
from vdrptw.io.sheets.cell_values import as_text
from vdrptw.io.times import as_minutes

HEADINGS = ("step", "place", "arrive", "start", "depart", "window", "weight", "location")
HEADER_ROW = 3
_FOOTER = "To change the plan, edit the tab Schedule. Seal "
_SEAL = re.compile(re.escape(_FOOTER) + r"(\w{8})-(\w{8})")


def unit_rows(instance: Instance, route: CostedRoute, clock: Callable[[float], Any]) -> list[list[Any]]:
    """A title, the table from HEADER_ROW on, and the footer."""
    filled = {heading for stop in route.stops for heading, text in stop.customer.details if text}
    own = {heading: name for heading, name in own_columns(instance, HEADINGS).items() if heading in filled}
    rows: list[list[Any]] = [[route.unit], [instance.name], [*HEADINGS, *own.values()]]
    for event in itinerary(instance, route):
        details = dict(event.stop.customer.details) if event.stop else {}
        rows.append([*_cells(instance, event, clock), *(details.get(heading) or None for heading in own)])
    return [*rows, [f"{_FOOTER}{_digest(_steps(rows))}-{_digest(rows)}"]]


def _cells(instance: Instance, event: Event, clock: Callable[[float], Any]) -> list[Any]:
    place, is_passing = event.place, event.kind in ("leave", "home")
    return [
        event.position or event.kind,
        event.place_name,
        None if event.kind == "leave" else clock(event.arrival),
        None if is_passing else clock(event.start),
        None if event.kind == "home" else clock(event.departure),
        _window(instance, place) if isinstance(place, Customer) else None,
        None if is_passing else round(event.load, 6),
        f"{place.y:.6f}, {place.x:.6f}" if instance.is_geographic else f"{place.x:g}, {place.y:g}",
    ]


def _window(instance: Instance, customer: Customer) -> str | None:
    opens = instance.show_time(customer.earliest) if customer.earliest else None
    closes = None if customer.latest is None else instance.show_time(customer.latest)
    window = f"{opens} to {closes}" if opens and closes else f"from {opens}" if opens else closes and f"by {closes}"
    return ", ".join(filter(None, [window, "express" * customer.express])) or None


@dataclass(frozen=True)
class EditedTab:
    unit: str
    steps: list[list[str]] | None  # its trips, each a list of ids; None if those are as they were saved


def edits_of(rows: list[list[Any]]) -> EditedTab | None:
    """None for a tab that is as it was saved, and for one that is no unit's."""
    seals = {index: seal for index, row in enumerate(rows) if (seal := _SEAL.fullmatch(str(row[0])))}
    if not seals and not any(tuple(row[:2]) == HEADINGS[:2] for row in rows):
        return None
    rest = [row for index, row in enumerate(rows) if index not in seals] or [[""]]
    steps, whole = next((seal.groups() for seal in seals.values()), ("", ""))
    if whole == _digest(rest):
        return None
    if steps == _digest(_steps(rest)):
        return EditedTab(str(rest[0][0]), None)
    trips: list[list[str]] = [[]]
    for step, place in _steps(rest):
        if step == "reload":
            trips.append([])
        elif step not in ("leave", "load", "home"):
            trips[-1].append(place)
    return EditedTab(str(rest[0][0]), [trip for trip in trips if trip])


def _steps(rows: list[list[Any]]) -> list[list[str]]:
    pairs = [[_plain(cell) for cell in [*row, None][:2]] for row in rows]
    below = pairs.index(list(HEADINGS[:2])) + 1 if list(HEADINGS[:2]) in pairs else 0
    return [[step, place] for step, place in pairs[below:] if place or step == "reload"]


def _plain(cell: Any) -> str:
    """The same text for a cell as we write it and as we read it back."""
    if isinstance(cell, dt.time | dt.timedelta):
        return "{}:{:02}".format(*divmod(round(as_minutes(cell)), 60))
    return "" if cell is None else " ".join(as_text(cell).split())


def _digest(rows: Sequence[Sequence[Any]]) -> str:
    text = "\n".join("\t".join(map(_plain, row)).rstrip("\t") for row in rows)
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
