"""A saved schedule, perhaps edited, as a plan.

A row's `unit` says who serves it, and the order of the rows says when. Its other cells moved with it and may be stale,
so they only help to tell what was done: `position` shows which rows moved, and `fleet` and `home` where they came from.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial
from itertools import groupby, pairwise
from typing import Any

from vdrptw.core.errors import InputError, located, notify, quoted, some
from vdrptw.core.evaluator import evaluate, with_best_break
from vdrptw.core.instance import Instance
from vdrptw.core.legs import leg
from vdrptw.core.plan import Plan, Route
from vdrptw.io.numbers import as_number, is_plain_number
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets.cells import SURE, Row, Sheet, calculated, cell_at, find_sheet, sheet_from_text
from vdrptw.io.sheets.remarks import Remarks, comparable
from vdrptw.io.sheets.table import MAX_ROWS, names_a_total, without_totals
from vdrptw.io.sheets.unit_tabs import SavedTab
from vdrptw.io.sheets.windows import as_moment
from vdrptw.io.sheets.workbook import tabs_of_workbook
from vdrptw.io.times import DAY, HALF_DAY
from vdrptw.report.plan_table import grouped, own_columns

NO_SCHEDULE = "this is not a schedule: no row near the top has the headings unit and customer"
_as_number = partial(as_number, mark=None, may_group=False)
_FRAGILE_ID = re.compile(r"\d{12,}|0\d+|[\d.,]+[eE][+-]?\d+|\d+([-/:.]\d+)+")  # taken for a number or a date


@dataclass(frozen=True)
class _Visit:
    row: int
    unit: str
    customer: str
    position: float | None
    trip: float | None
    has_break: bool
    cells: defaultdict[str, Any]  # by column, and empty in one that the schedule lacks

    @property
    def origin(self) -> tuple[Any, Any]:
        """What the rows of one saved route have in common, whatever their `unit` now says."""
        return self.cells["fleet"], self.cells["home"]


def plan_from_csv(text: str, instance: Instance | None, source: str, remarks: Remarks) -> Plan | None:
    """None if the text is no schedule."""
    sheet = sheet_from_text(text, _header_rank)
    return None if sheet is None else Plan(list(_Reader(sheet, instance, source, remarks).routes().values()))


def plan_from_workbook(data: bytes, instance: Instance | None, source: str, remarks: Remarks) -> Plan:
    tabs, commented = tabs_of_workbook(data, 2 * MAX_ROWS)  # a drone's tab has two rows a stop
    sheets = {title: found for title, rows in tabs.items() if (found := find_sheet(iter(rows), _header_rank)).rank}
    if not sheets:
        raise InputError(NO_SCHEDULE)
    main = "Schedule" if "Schedule" in sheets else next(iter(sheets))
    if len(sheets) > 1:
        notify(f"{source}: {len(sheets)} tabs hold a schedule, and only {main!r} is read")
    reader = _Reader(sheets[main], instance, source, remarks)
    routes, drones = reader.routes(), {name for name, entry in reader.entries.items() if entry.is_drone}
    remarks.strays += [f"the comment on cell {cell}" for cell in commented]
    for title in (title for title in tabs if title != main and tabs[title]):
        tab = SavedTab([cells for _, cells in tabs[title]])
        route, has_new_stops = routes.get(_tidy(tab.unit)), tab.has_new_steps and title != "Notes"
        if has_new_stops and not tab.shows(route, route is not None and route.fleet in drones):
            raise InputError(
                f"the stops on the tab {title!r} were changed, but the plan is read from the tab {main!r}; "
                f"make the same change there, or delete the tab {title!r}"
            )
        if tab.is_edited:
            notify(f"{source}: the tab {title!r} was edited, but only the tab {main!r} is read")
        is_theirs = title != "Notes" and not tab.has_headings
        remarks.strays += [f"the tab {title!r}"] * (is_theirs or (tab.is_edited and not has_new_stops))
    return Plan(list(routes.values()))


def _header_rank(cells: list[Any]) -> int:
    return SURE if {"unit", "customer"} <= set(map(_tidy, cells)) else 0


def _tidy(cell: Any) -> str:
    return "".join(str(cell).casefold().split())


class _Names:
    """Finds an id in what a spreadsheet made of it: 7 for 007, 1,5 for 1.5, or '=A for =A."""

    def __init__(self, ids: list[str]) -> None:
        self.ids, forms = set(ids), Counter(map(comparable, ids))
        self.by_form = {comparable(name): name for name in ids if forms[comparable(name)] == 1}

    def find(self, name: str) -> str:
        """One that is not found stays as it is, for the evaluator to report."""
        if name not in self.ids:
            name = re.sub(r"^'(?=\s*[=+@-])", "", name)
        return name if name in self.ids else self.by_form.get(comparable(name), name)


class _Reader:
    def __init__(self, sheet: Sheet, instance: Instance | None, source: str, remarks: Remarks) -> None:
        self.instance, self.source = instance, source
        self.entries = {name: instance.fleet[k] for name, k in instance.fleet_index.items()} if instance else {}
        self.fleets = _Names(list(self.entries))
        self.customers = _Names(list(instance.customer_index) if instance else [])
        self.day_start = instance.day_start if instance else None
        self.slack = 1e-3 if self.day_start is None else 1 - 1e-6  # clock times are saved to the minute
        self.columns = {_tidy(name): i for i, name in reversed(list(enumerate(sheet.header[1])))}  # the first counts
        if instance and "break_start" in map(_tidy, own_columns(instance).values()):  # the user's column, and not ours
            self.columns.pop("break_start", None)
        rows = without_totals([row for row in sheet.rows if row[1] != sheet.header[1]], self._is_total, source)
        self.visits = [visit for row in rows if (visit := self._visit(row))]
        if instance:
            orders = {visit.row: visit.customer for visit in self.visits}
            remarks.read(instance, sheet.header, [(row, orders.get(row[0])) for row in rows])
        self.missing = sorted(self.customers.ids - {visit.customer for visit in self.visits})
        saved_routes = grouped(self.visits, lambda visit: visit.origin)
        self.as_numbered = {row for visits in saved_routes.values() for row in self._as_numbered(visits)}
        self.saved_departures = {origin: self._saved_departures(visits) for origin, visits in saved_routes.items()}

    def note(self, message: str) -> None:
        notify(f"{self.source}: {message}")

    def _is_total(self, row: Row) -> bool:
        """Total can be the name of a customer or of a fleet entry. A subtotal's may end a unit's: "van #1 Total"."""
        unit, customer = (values.as_text(cell_at(row[1], self.columns[name])) for name in ("unit", "customer"))
        is_unit = customer and (_split(unit)[1] is not None or self.fleets.find(unit) in self.entries)
        if not is_unit and any(map(names_a_total, [unit, *unit.split(), *([] if customer else row[1])])):
            return True
        return names_a_total(customer) and customer not in self.customers.ids and bool(self.instance or not unit)

    def _visit(self, row: Row) -> _Visit | None:
        cells = defaultdict(str, {column: cell_at(row[1], index) for column, index in self.columns.items()})

        def read(column: str, convert: Any) -> Any:
            with located(f"row {row[0]}, column {column}"):
                return None if cells[column] == "" else convert(calculated(cells[column]))

        unit, customer = (read(column, values.as_id) for column in ("unit", "customer"))
        has_break = bool(read("break_start", _marks_a_break))
        if customer is None:
            if has_break:
                raise InputError(f"row {row[0]}, column break_start: a break follows a stop; mark it in a stop's row")
            if unit:
                raise InputError(f"row {row[0]}, column customer: the cell is empty; fill it in, or delete the row")
            return None
        if unit:
            fleet, number = _split(unit)
            unit = self.fleets.find(fleet) + ("" if number is None else f" #{number}")
        position, trip = (read(column, _as_number) for column in ("position", "trip"))
        return _Visit(row[0], unit or "", self.customers.find(customer), position, trip, has_break, cells)

    def routes(self) -> dict[str, Route]:
        """By unit. They come in the order of their numbers, since the evaluator numbers them as they come."""
        by_unit = grouped((visit for visit in self.visits if visit.unit), lambda visit: visit.unit)
        self._note_strays()
        fleets = list(dict.fromkeys(_split(unit)[0] for unit in by_unit))
        units = sorted(by_unit, key=lambda unit: (fleets.index(_split(unit)[0]), _split(unit)[1] or 0))
        for fleet, group in groupby(units, lambda unit: _split(unit)[0]):
            for number, unit in enumerate(group, 1):
                if _split(unit)[1] not in (None, number):
                    self.note(f"units are numbered without gaps, so {unit} is now {fleet} #{number}")
        if self.instance is None and "leave" in self.columns:
            self.note("without the instance no departure is read, so each unit leaves at its best time")
        return {_tidy(unit): self._route(unit, by_unit[unit]) for unit in units}

    def _note_strays(self) -> None:
        """A row that was moved among another unit's, or had only its `fleet` changed, may have been meant for it."""
        blocks = Counter(unit for unit, _ in groupby(visit.unit for visit in self.visits))
        if split := [unit or "the orders left out" for unit, count in blocks.items() if count > 1]:
            self.note(
                f"the rows of {some(split)} do not stand together. Each row stays with the unit that it names; "
                "to give it to another, change its cell in the column unit"
            )
        for visit in self.visits:
            fleet = self.fleets.find(values.as_text(visit.cells["fleet"]))
            if visit.unit and fleet and fleet != _split(visit.unit)[0]:
                self.note(f"row {visit.row}: {visit.customer} goes to its unit, {visit.unit}; its fleet is not read")
            elif not visit.unit and visit.cells["punctuality"] != "left_out":
                self.note(f"row {visit.row}: {visit.customer} has no unit, so it is left out")
        counts = Counter(visit.customer for visit in self.visits)
        odd = [visit for visit in self.visits if visit.customer not in self.customers.ids or counts[visit.customer] > 1]
        if odd and (lost := list(filter(_FRAGILE_ID.fullmatch, self.missing))):
            self.note(
                f"row {odd[0].row} has {odd[0].customer}, and no row has {some(lost)}: a spreadsheet that saves a CSV "
                "changes ids of many digits, or like 1E3. Type them again as text, or edit the .xlsx schedule instead"
            )

    def _route(self, unit: str, visits: list[_Visit]) -> Route:
        fleet = _split(unit)[0]
        origins = Counter(visit.origin for visit in visits if visit.position is not None)
        origin = max(origins, key=lambda each: (each[0] == fleet, origins[each]), default=visits[0].origin)
        visits = self._in_order(unit, visits)
        own = [visit for visit in visits if visit.origin == origin]
        entry = self.entries.get(fleet)
        is_drone = entry.is_drone if entry else own[0].cells["kind"] == "drone"
        ids, reloads = [visit.customer for visit in visits], [] if is_drone else self._reloads(unit, visits, own)
        marked = [visit for visit in visits if visit.has_break]
        if marked and (is_drone or (entry and entry.break_by is None)):
            why = "is a drone" if is_drone else "has no break_by"
            raise InputError(f"row {marked[0].row}, column break_start: {unit} {why}, so it takes no break")
        _refuse_two(marked, f"column break_start: {unit} has two breaks")
        route = Route(fleet, ids, None, reloads, marked[0].customer if marked else None)
        if self.instance is None or entry is None:
            return route
        route = replace(route, leave=self._typed_departure(self.instance, unit, visits))
        if "break_start" not in self.columns and (route := with_best_break(self.instance, route)).break_after:
            self.note("there is no column break_start, so each break is put in its best place")
        for costed in evaluate(self.instance, Plan([route])).routes:
            rest = next((stop.break_start for stop in costed.stops if stop.break_start is not None), None)
            if marked and (change := self._change(self.instance, rest, marked[0], "break_start")):
                self.note(f"{unit} now rests {change}: row {marked[0].row} only says after which stop")
            if route.leave is None and (change := self._change(self.instance, costed.leave, own[0], "leave")):
                self.note(f"{unit} now leaves {change}; to set a time, change only its column leave")
        return route

    def _change(self, instance: Instance, now: float | None, visit: _Visit, column: str) -> str:
        """How a time that was worked out anew differs from the row's, if it does."""
        if now is None or (then := self._time(visit, column)) is None or abs(now - then) <= self.slack:
            return ""
        return f"at {instance.show_time(now)}, not {instance.show_time(then)}"

    def _as_numbered(self, visits: list[_Visit]) -> Iterator[int]:
        """The rows of a saved route whose position is their turn in it, going by the times. The others were typed."""
        stops = [(time, v.position or 0, v.row) for v in visits if (time := self._time(v, "start")) is not None]
        gap = 0.0  # left by deleted rows
        for turn, (_, position, row) in enumerate(sorted(stops), 1):
            if position % 1 == 0 and gap <= position - turn <= (len(self.missing) if self.instance else math.inf):
                gap = position - turn
                yield row

    def _in_order(self, unit: str, visits: list[_Visit]) -> list[_Visit]:
        """As the rows stand, unless positions were typed and no two rows of one saved route changed places."""
        numbered = sorted(visits, key=lambda visit: (visit.position or 0, visit.row in self.as_numbered))
        if numbered == visits or any(visit.position is None for visit in visits):
            return visits
        starts = [(str(visit.origin), time) for visit in visits if (time := self._time(visit, "start")) is not None]
        is_unmoved = sorted(starts, key=lambda start: start[0]) == sorted(starts)
        is_plain = starts or len({visit.position for visit in visits}) == len(visits)  # else one may be stale
        if is_unmoved and is_plain and any(visit.row not in self.as_numbered for visit in visits):
            self.note(f"the positions of {unit} differ from the order of its rows, and the positions are read")
            return numbered
        self.note(f"the stops of {unit} are read in the order of their rows, not of their positions")
        return visits

    def _reloads(self, unit: str, visits: list[_Visit], own: list[_Visit]) -> list[str]:
        """Where `trip` goes up. Swapped rows swap trips; any other row that is out of place joins the one above it."""
        own = [visit for visit in own if visit.trip is not None]
        trips = {visit.row: visit.trip or 0 for visit in own}
        is_muddled = list(trips.values()) != sorted(trips.values())
        if is_muddled:
            before = sorted(own, key=lambda visit: visit.position or 0)
            places = {(now.row, then.row) for now, then in zip(own, before, strict=True)}
            if all((then, now) in places for now, then in places):
                trips = {now.row: then.trip or 0 for now, then in zip(own, before, strict=True)}
            else:
                rows = list(trips)
                kept = SequenceMatcher(None, rows, [v.row for v in before], autojunk=False).get_matching_blocks()
                trips = {row: trips[row] for first, _, size in kept for row in rows[first : first + size]}
        starts = []
        for (above, old), (row, new) in pairwise((i, trips[v.row]) for i, v in enumerate(visits) if v.row in trips):
            if new != old:  # a row from another unit starts the trip if it has that trip's number
                starts.append(next((v for v in visits[above + 1 : row] if v.trip == new), visits[row]).customer)
        marked = [visit.customer for visit in visits if visit.cells["reload"] != ""]
        strangers = any(visit.row not in trips and (visit.trip or 1) > 1 for visit in visits)
        if is_muddled or strangers or starts != marked:
            does = f"reloads before {some(starts)}" if starts else "does not reload"
            self.note(f"{unit} {does}; to change that, number its trips in order in the column trip")
        return starts

    def _saved_departures(self, visits: list[_Visit]) -> list[float]:
        """When a saved route left, going by its first stop. A `leave` that says otherwise was typed since."""
        entry = self.entries.get(self.fleets.find(values.as_text(visits[0].cells["fleet"])))
        if self.instance is None or entry is None or visits[0].cells["home"] == "":
            return []
        way = leg(self.instance, entry, self.instance.depot_place(entry), self.instance.loading_place(entry))[1]
        firsts = (visit for visit in visits if visit.trip == 1 and visit.cells["reload"] == "")
        loaded = (self._time(visit, "launch" if entry.is_drone else "trip_start") for visit in firsts)
        times = [entry.available_from] * (entry.departure == "fixed") + [t - way for t in loaded if t is not None]
        # With its first stop deleted, the usual time of a route's rows stands for it.
        stated = Counter(self._time(visit, "leave") for visit in visits)
        return times or [time for time, _ in stated.most_common(1) if time is not None]

    def _typed_departure(self, instance: Instance, unit: str, visits: list[_Visit]) -> float | None:
        typed: dict[float, _Visit] = {}
        for visit in (visit for visit in visits if visit.cells["leave"] != ""):
            cell, time = visit.cells["leave"], self._time(visit, "leave")
            if time is not None and any(abs(time - each) <= self.slack for each in self.saved_departures[visit.origin]):
                continue
            if time is None or (self.day_start is not None and is_plain_number(cell)):
                form = "a number" if self.day_start is None else "a clock time, such as 09:30"
                raise InputError(f"row {visit.row}, column leave: {quoted(values.as_text(cell))} is not {form}")
            typed.setdefault(time, visit)
        _refuse_two(list(typed.values()), f"column leave: {unit} has two departures")
        for time, visit in typed.items():
            shown = instance.show_time(time)
            self.note(f"{unit} leaves at {shown}, as row {visit.row} says; with leave empty, it takes its best time")
        return next(iter(typed), None)

    def _time(self, visit: _Visit, column: str) -> float | None:
        """Since the start of the day. None for a cell that holds no time."""
        cell, start = visit.cells[column], self.day_start or 0
        try:
            if is_plain_number(cell):
                return _as_number(cell)
            if self.instance and self.day_start is None:
                return None
            minutes: float | None
            if match := re.fullmatch(r"(\d{1,6}):(\d\d)(?::00)?(?: \(([+-]\d+)d\))?", str(cell)):
                minutes = 60 * int(match[1]) + int(match[2]) + DAY * int(match[3] or 0)
            elif (minutes := as_moment(cell).minutes) is None:
                return None
        except InputError:
            return None
        return minutes - start + DAY * (0 <= minutes < start - HALF_DAY)


def _refuse_two(visits: list[_Visit], cause: str) -> None:
    if len(rows := sorted(visit.row for visit in visits)) > 1:
        raise InputError(f"rows {rows[0]} and {rows[1]}, {cause}; keep one")


def _marks_a_break(cell: Any) -> bool:
    """By a yes, or by any time, since that is worked out anew."""
    is_time = re.search(r"\d", values.as_text(cell)) is not None
    if not (is_time or values.is_flag(cell) or values.is_nothing(cell)):
        raise InputError(f"{quoted(cell)} is neither a time nor an x; type x for a break after this stop")
    return is_time or (values.is_flag(cell) and values.as_flag(cell))


def _split(unit: str) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+?)\s*#\s*(\d{1,9})", unit)
    return (match[1], int(match[2])) if match else (unit, None)
