"""A unit's own tab in a saved workbook: its day as rows, and a seal that shows whether they were edited since."""

import datetime as dt
import re
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Route
from vdrptw.io.sheets.cell_values import as_text
from vdrptw.io.times import as_minutes, clock_cell
from vdrptw.report.plan_table import Event, itinerary, needs, own_columns, window

HEADINGS = ("step", "place", "arrive", "start", "depart", "window", "weight", "location")
_VISIT_HEADINGS = ("parking", "pickup", "load after")
HEADER_ROW = 3
_FOOTER = "To change the plan, edit the tab Schedule. Seal "
_SEAL = re.compile(re.escape(_FOOTER) + r"(\w{8})-(\w{8})")


def time_cell(instance: Instance, time: float) -> Any:
    return round(time, 2) if instance.day_start is None else clock_cell(round(instance.day_start + time))


def unit_rows(instance: Instance, route: CostedRoute, by_visit: bool, broken: Sequence[str]) -> list[list[Any]]:
    """A title with the first of `broken`, the table from HEADER_ROW on, and the rest of `broken`."""
    filled = {heading for stop in route.stops for heading, text in stop.customer.details if text}
    used = ["unload"] * (route.pickup > 0) + ["needs"] * any(needs(stop.customer, route) for stop in route.stops)
    ours = [*HEADINGS[:-1], *_VISIT_HEADINGS * by_visit, *used, HEADINGS[-1]]
    own = {heading: name for heading, name in own_columns(instance, ours).items() if heading in filled}
    rows: list[list[Any]] = [[route.unit], [". ".join([instance.name, *broken[:1]])], [*ours, *own.values()]]
    events = itinerary(instance, route, by_visit)
    for event, following in zip(events, [*events[1:], None], strict=True):
        cells = _cells(instance, event, stays=bool(following and following.is_same_visit))
        cells["needs"] = event.stop and needs(event.stop.customer, route)
        details = dict(event.stop.customer.details) if event.stop else {}
        rows.append([*map(cells.get, ours), *(details.get(heading) or None for heading in own)])
    return rows + [[line] for line in broken[1:]]


def seal(rows: list[list[Any]]) -> str:
    return f"{_FOOTER}{_digest(_steps(rows))}-{_digest(rows)}"


def _cells(instance: Instance, event: Event, stays: bool) -> dict[str, Any]:
    """A visit has one arrival, one location and one departure, however many rows it has."""
    place, stop, is_passing = event.place, event.stop, event.kind in ("leave", "home")
    location = f"{place.y:.6f}, {place.x:.6f}" if instance.is_geographic else f"{place.x:g}, {place.y:g}"
    return {
        "step": event.position or event.kind,
        "place": event.place_name,
        "arrive": None if event.kind == "leave" or event.is_same_visit else time_cell(instance, event.arrival),
        "start": None if is_passing else time_cell(instance, event.start),
        "depart": None if event.kind == "home" or (stays and stop) else time_cell(instance, event.departure),
        "window": stop and window(instance, stop.customer).removeprefix("any time").removeprefix(", "),
        "weight": None if is_passing or event.kind == "break" else round(event.load, 6),
        "parking": (stop and stop.parking) or None,
        "pickup": (stop and stop.customer.pickup) or None,
        "load after": event.aboard and round(event.aboard, 6),
        "unload": round(event.unload, 6) or None,
        "location": "same place" if event.is_same_visit else location,
    }


class SavedTab:
    """Any tab beside the schedule, as it is read back. One with no seal and none of our headings is the user's."""

    def __init__(self, rows: list[list[Any]]) -> None:
        seals = [found for row in rows for cell in row if (found := _SEAL.fullmatch(str(cell)))]
        unsealed = ([cell for cell in row if not _SEAL.fullmatch(str(cell))] for row in rows)
        rest = [row for row in unsealed if any(cell != "" for cell in row)] or [[""]]
        steps, whole = seals[0].groups() if seals else ("", "")
        self.unit, self.steps = str(rest[0][0]), _steps(rest)
        self.has_headings = any(tuple(row[:2]) == HEADINGS[:2] for row in rows)
        self.is_edited = (bool(seals) or self.has_headings) and whole != _digest(rest)
        self.has_new_steps = self.is_edited and steps != _digest(self.steps)

    def shows(self, route: Route | None, is_drone: bool) -> bool:
        """Its stops, its reloads and its break. A drone reloads before every stop, so its plan does not say so."""
        moves = [(step, place) for step, place in self.steps if step not in ("leave", "load", "break", "home")]
        stops = [place for step, place in moves if step != "reload"]
        if route is None or stops != list(route.customers):
            return route is None and not stops
        reloads = {place for (above, _), (step, place) in pairwise(moves) if above == "reload" != step} - {stops[0]}
        breaks = [above for (_, above), (step, _) in pairwise([["", ""], *self.steps]) if step == "break"]
        return (is_drone or reloads == set(route.reload_before)) and breaks == list(filter(None, [route.break_after]))


def _steps(rows: list[list[Any]]) -> list[list[str]]:
    pairs = [[_plain(cell) for cell in [*row, None][:2]] for row in rows]
    below = pairs.index(list(HEADINGS[:2])) + 1 if list(HEADINGS[:2]) in pairs else 0
    return [[step, place] for step, place in pairs[below:] if place or step in ("reload", "break")]


def _plain(cell: Any) -> str:
    """The same text for a cell as we write it and as we read it back."""
    if isinstance(cell, dt.time | dt.timedelta):
        return "{}:{:02}".format(*divmod(round(as_minutes(cell)), 60))
    return "" if cell is None else " ".join(as_text(cell).split())


def _digest(rows: Sequence[Sequence[Any]]) -> str:
    text = "\n".join("\t".join(map(_plain, row)).rstrip("\t") for row in rows)
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
