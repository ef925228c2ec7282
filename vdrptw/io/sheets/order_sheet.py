"""Order sheets: a row for each customer, depot or centre."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import fields, replace
from itertools import islice
from typing import Any, NamedTuple
from warnings import catch_warnings

from vdrptw.core.errors import InputError, collected_notes, located, notify, some
from vdrptw.core.instance import Customer, Depot, Point
from vdrptw.io.orders import ANY_START, NO_START, Orders, flag
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets.cells import Row, Sheet, cell_at
from vdrptw.io.sheets.columns import Chosen
from vdrptw.io.sheets.dates import Day, check_day_count, day_numbers, named_day
from vdrptw.io.sheets.headings import CLOSED_COLUMNS, COLUMNS, NAMES_DAYS, SECOND_WINDOW, WINDOW_COLUMNS, is_collection
from vdrptw.io.sheets.locations import look_like_degrees, strays
from vdrptw.io.sheets.table import MAX_ROWS, PLACE_COLUMNS, Table
from vdrptw.io.sheets.windows import NO_TIME, Moment
from vdrptw.io.sheets.working_day import Times, WorkingDay
from vdrptw.io.times import DAY, HALF_DAY, Release, Window
from vdrptw.io.units import MONEY, split_measure

MOST_DATED_ROWS = 200_000
_SAMPLE = 1300  # rows
_PLAIN_FIELDS = {each.name for each in fields(Customer)} - {"id", "x", "y", "earliest", "latest", "release", "closed"}
_OF_A_SITE = ("id", "type", "is_depot", "date", "depot", "demand_unit", "status", *PLACE_COLUMNS, *WINDOW_COLUMNS)
_DOUBTS: dict[str, dict[tuple[float, float], str]] = {  # by a time's form
    "clock": {NO_START: "a clock time needs a day_start; give one, as with --set day_start=08:00"},
    "bare": {ANY_START: "a bare number could be hours or minutes; write a clock time such as 09:30"},
    "counted": {},
}


class _Line(NamedTuple):
    row: Row
    item: Customer
    times: Times


def parse_sheet(sheet: Sheet, name: str, source: str, chosen: Chosen) -> list[Orders]:
    return [_Reader(sheet, chosen, source).orders(name)]


def parse_dates(sheet: Sheet, name: str, source: str, chosen: Chosen) -> list[Orders]:
    """Each date's orders under its name, the earliest first; or all under `name`, if they have no second date."""
    rows, sampled, found = list(islice(sheet.rows, MOST_DATED_ROWS + 1)), None, []
    if (step := len(rows) // _SAMPLE) > 1:  # which shows far too many days before all the rows are read
        with suppress(InputError), collected_notes(), catch_warnings(action="ignore"):
            sampled = _Reader(replace(sheet, rows=iter(rows[::step])), chosen, source).by_date()
    check_day_count(len(sampled or ()))
    reader = _Reader(replace(sheet, rows=iter(rows)), chosen, source, MOST_DATED_ROWS)
    days = reader.by_date()
    if days is None:
        return [Orders(name, (), None)]
    check_day_count(len(days))
    for day, reader.rows in days.items():
        with located(day):
            found.append(reader.orders(day))
    return found or [reader.orders(name)]


class _Reader(Table):
    def __init__(self, sheet: Sheet, chosen: Chosen, source: str, most_rows: int = MAX_ROWS) -> None:
        super().__init__(sheet, chosen, source, most_rows)
        self.in_degrees = "location" in self.columns or self.columns.keys() >= {"lat", "lon"}
        self.axes = ("location",) if "location" in self.columns else ("lon", "lat") if self.in_degrees else ("x", "y")
        self.unfit: dict[tuple[float, float], str] = {}  # as in Orders
        self.stated = {
            name: {str(cell).lower() for row in self.rows if not values.says_no(cell := self.cell(row, name))}
            for name in ("drone_ok", "demand", "volume")
        }

    def orders(self, name: str) -> Orders:
        found: dict[str, list[_Line]] = {"customer": [], "depot": [], "centre": []}
        listed: dict[tuple[str, str], int] = {}
        placed, self.unfit = [], {}
        for row in filter(self._is_whole, self.rows):
            kind = self._kind(row)
            item_id, location = self._id(row, kind, len(found[kind]) + 1), self._location(row)
            item = Customer(item_id or "?", *location or (0, 0), **self._values(row, kind), details=self.own_cells(row))
            if item_id and listed.setdefault((kind, item_id), row[0]) != row[0]:
                cause = f"duplicate id {item_id!r}, also in row {listed[kind, item_id]}"
                self.fault(row, "id", f"{cause}; {flag('id')} numbers the orders instead")
            found[kind].append(_Line(row, item, self._times(row, kind)))
            placed += found[kind][-1:] if location else []
        self._check_locations(placed)
        orders, depots, centres = found.values()
        open_at = [line for line in depots + centres if line.times != Times(line.row[0])]
        day = WorkingDay([line.times for line in orders], [line.times for line in open_at], self.source)
        windows = [self._in_order(line, day.window(line.times)) for line in orders]
        releases = [pair for pair in zip(orders, day.releases(windows), strict=True) if self._is_released(*pair)]
        hours = tuple((None if s in centres else s.item.id, self._in_order(s, day.hours(s.times))) for s in open_at)
        hint = f", or leave the dates out with {flag('date')}" if "date" in self.columns else ""
        second_date = day.second_date(windows, hint)  # before the faults, since ids may repeat from day to day
        for line in centres[1:]:
            self.fault(line.row, "type", f"a second centre, after row {centres[0].row[0]}; make one a depot")
        van_only = self._van_only(orders)
        self.refuse_faults()
        if not orders:
            raise InputError("there are no customers below the header")
        prices = [read for column, read in self.columns.items() if COLUMNS[column].units is MONEY]
        return Orders(
            name,
            tuple(map(_timed, orders, windows)),
            Point(centres[0].item.x, centres[0].item.y) if centres else None,
            tuple(Depot(item.id, item.x, item.y) for _, item, _ in depots),
            metric="haversine" if self.in_degrees else None,
            clock_windows=() if day.dates_only and not any(w.others or w.closed for w in windows) else tuple(windows),
            unfit=self.unfit | second_date,
            is_one_night=bool(second_date),
            listed=listed,
            releases=tuple((line.item.id, release) for line, release in releases),
            hours=hours,
            sites=tuple(line.item for line in centres + depots),
            currencies=tuple({split_measure(cell)[1] or read.unit: 0 for read in prices for cell in read.cells}),
            van_only=frozenset(van_only),
            source=self.source,
            headings={column: read.heading for column, read in self.columns.items()},
        )

    def by_date(self) -> dict[str, list[Row]] | None:
        """None without orders. A depot's row is for every day, but a dated one takes its place on its own day."""
        rows = list(filter(self._is_whole, self.rows))
        kinds = ((row, self._kind(row)) for row in rows)
        sites = {row[0]: (kind, str(self.cell(row, "id")) or row[0]) for row, kind in kinds if kind != "customer"}
        orders = [row for row in rows if row[0] not in sites]
        days = {row[0]: day for row in orders if (day := self._times(row, "customer").first_day)}
        column = next(
            (i for i, text in enumerate(self.headings) if re.fullmatch(NAMES_DAYS, values.squashed(text))), None
        )
        if "date" not in self.chosen and column is not None and not days:
            days = self._named_days(sorted(rows, key=lambda row: row[0] in sites), column)
        else:
            days |= {row[0]: day for row in rows if row[0] in sites and (day := self.read(row, "date"))}
        self.refuse_faults()
        numbers, names, own = day_numbers(days.values()), dict[int, str](), defaultdict[int, list[Row]](list)
        for row in rows:
            own[number := numbers[days[row[0]]] if row[0] in days else -1].append(row)
            if number >= 0 and row[0] not in sites:
                names.setdefault(number, days[row[0]].text)
        if len(names) < 2:
            return {} if orders else None
        for row in (row for row in orders if row[0] not in days):
            self.fault(row, "date" if "date" in self.columns else None, "this order has no date, and the others have")
        self.refuse_faults()
        dated = {number: found for number in sorted(own) if (found := [row for row in own[number] if row[0] in sites])}

        def completed(given: list[Row], others: list[Row]) -> list[Row]:
            return given + [row for row in others if sites[row[0]] not in {sites.get(each[0]) for each in given}]

        always = dated.pop(-1, [])
        usual = completed(always, next(iter(dated.values()), []))
        return {names[n]: sorted(completed(own[n], always if n in dated else usual)) for n in sorted(names)}

    def _named_days(self, rows: list[Row], column: int) -> dict[int, Day]:
        """From a column that a plan does not read as dates: timestamps, or names such as Mon, 1 or 46083."""
        heading, known, days = self.headings[column], dict[str, Day](), {}
        for number, cells in rows:
            with located(f"row {number}, column {heading}"):
                if text := values.as_text(cell_at(cells, column)):
                    days[number] = named_day(text, known)
        if len(known) > 1:
            notify(f"{self.source}: the days are those of {heading!r}; {flag('date')} reads all as one")
        return days

    def _kind(self, row: Row) -> str:
        return "depot" if self.read(row, "is_depot") else self.read(row, "type") or "customer"

    def _is_whole(self, row: Row) -> bool:
        width = len(self.headings)
        if self.sheet.delimiter and any(row[1][width:]):
            hint = "; a comma inside a value needs quotes round it" if self.sheet.delimiter == "," else ""
            self.fault(row, None, f"it has {len(row[1])} cells, and the header has {width}{hint}")
            return False
        needed = max(read.index for read in self.columns.values())
        is_short = self.sheet.delimiter and len(row[1]) <= needed
        if is_short and self._kind(row) == "customer":
            if self.sheet.is_cut and row is self.rows[-1]:
                self.fault(row, None, "the file ends in the middle of this row, so it may be cut short")
                return False
            if all(self.cell(row, axis) for axis in self.axes):
                notify(f"{self.source}: some rows have fewer cells than the header; the rest are read as empty")
        return True

    def _id(self, row: Row, kind: str, number: int) -> str | None:
        if self.cell(row, "id") != "":
            return self.read(row, "id")
        if "id" in self.columns and kind == "customer":
            hint = "; pandas turns NA into a blank unless it reads with dtype=str, keep_default_na=False"
            self.fault(row, "id", f"the id is empty{hint if self.sheet.is_frame else ''}")
            return None
        return {"customer": str(number), "depot": f"D{number}", "centre": "centre"}[kind]

    def _values(self, row: Row, kind: str) -> dict[str, Any]:
        if kind != "customer":
            for name in (name for name in self.columns if name not in _OF_A_SITE and self._sets_a_rule(row, name)):
                self.fault(row, name, f"a {kind} has no {name}, so leave the cell empty")
            return {"depot": self.read(row, "depot")}  # another name for it
        given = {name: self.read(row, name) for name in self.columns if name in _PLAIN_FIELDS}
        cold = filter(None, (self.read(row, "cold"), self.read(row, "frozen")))
        given["needs"] = (*(given.get("needs") or ()), *cold)
        if is_pickup := is_collection(self.cell(row, "type")) or self.read(row, "is_pickup"):
            weight = given.pop("demand", None)
            if weight and given.get("pickup") and weight != given["pickup"]:
                self.fault(row, "demand", "this pickup has two weights; a row that also delivers is of type delivery")
            given["pickup"] = weight or given.get("pickup")
        if (is_pickup or given.get("pickup")) and given.pop("express", None):
            notify(f"{self.source}: a pickup is never express, since it cannot be made before its window")
        return {name: value for name, value in given.items() if value is not None}

    def _sets_a_rule(self, row: Row, column: str) -> bool:
        """Exports fill a depot's row with 0, -1 or no."""
        if column == "drone_ok":
            return self.read(row, column) is False
        cell = self.cell(row, column)
        return not (values.says_no(cell) or re.fullmatch(r"-[\d.,]+|[0:.,]+", str(cell)) or not self.read(row, column))

    def _van_only(self, orders: list[_Line]) -> list[str]:
        """Those that say so, and those that leave blank what other rows state: no drone flies on a guess."""
        found = [o.item.id for o in orders if self.read(o.row, "drone_ok") is False or self.read(o.row, "van_only")]
        for name in (name for name, cells in self.stated.items() if cells):
            weighed = (line for line in orders if not (name == "demand" and line.item.pickup))
            if blank := [line.item.id for line in weighed if self.read(line.row, name) is None]:
                heading = self.columns[name].heading
                notify(f"{self.source}: {heading!r} is empty for {some(blank)}, which no drone therefore takes")
                found += blank
        if self.stated["drone_ok"] > {"x"}:
            for row in (line.row for line in orders if self.cell(line.row, "drone_ok") in ("x", "X")):
                self.fault(row, "drone_ok", "beside other words for yes, an x could mean no; write yes or no")
        return found

    def _location(self, row: Row) -> tuple[float, float] | None:
        if empty := [axis for axis in self.axes if self.cell(row, axis) == ""]:
            self.fault(row, empty[0], "the cell is empty, and every row needs a location")
            return None
        read = [self.read(row, axis) for axis in self.axes]
        x, y = read if read[1:] else read[0] or (None, None)
        if x is None or y is None:
            return None
        if self.in_degrees and abs(x) > 180:
            self.fault(row, self.axes[0], f"{x} is not a longitude, which is within 180")
        elif self.in_degrees and abs(y) > 90:
            hint = "; latitude and longitude look swapped" if abs(y) <= 180 else ""
            self.fault(row, self.axes[-1], f"{y} is not a latitude, which is within 90{hint}")
        else:
            return x, y
        return None

    def _times(self, row: Row, kind: str) -> Times:
        if kind != "customer" and not any(re.search("[1-9]", str(self.cell(row, name))) for name in WINDOW_COLUMNS):
            return Times(row[0])  # zeros and words are no opening hours
        spans = self._spans(row, WINDOW_COLUMNS, kind)
        if kind != "customer":
            if spans[1:]:
                self.fault(row, "window", f"a {kind} has one window")
            return next(iter(spans), Times(row[0]))
        first, *others = spans + self._spans(row, SECOND_WINDOW, kind) or [Times(row[0])]
        closed = self._spans(row, CLOSED_COLUMNS, kind)
        if any(None in (spell.start.minutes, spell.end.minutes) for spell in closed):
            filled = next(name for name in CLOSED_COLUMNS if self.cell(row, name) != "")
            self.fault(row, filled, "a closed spell has two ends, as in 12:00-14:00")
            closed = []
        release, day = self.read(row, "release") or NO_TIME, self.read(row, "date")
        if release.minutes or release.day:
            self._mind_the_clock(row, ("release",), "release", release, release.may_be_pm)
        return replace(first, release=release, day=day, others=tuple(others), closed=tuple(closed))

    def _spans(self, row: Row, columns: tuple[str, str, str], kind: str) -> list[Times]:
        """From a start, an end, and a cell that has both."""
        (start, end), *rest = self.read(row, columns[2]) or [(NO_TIME, NO_TIME)]
        own = [self.read(row, column) for column in columns[:2]]
        if any(a and b.minutes not in (None, a.minutes) for a, b in zip(own, (start, end), strict=True)):
            self.fault(row, columns[2], "it differs from the times in the columns for its two ends")
        spans = [span for span in [(own[0] or start, own[1] or end), *rest] if span != (NO_TIME, NO_TIME)]
        for span in spans:
            # A date's midnight is how a table gives a date alone.
            ends = {side: m for side, m in enumerate(span) if m.minutes or (m.minutes == 0 and not m.day)}
            for side, moment in ends.items():
                may_be_pm = kind == "customer" and side == max(ends) and all(m.may_be_pm for m in ends.values())
                self._mind_the_clock(row, columns, columns[side if own[side] else 2], moment, may_be_pm)
        return [Times(row[0], start, end, columns=columns) for start, end in spans]

    def _mind_the_clock(self, row: Row, group: tuple[str, ...], column: str, moment: Moment, may_be_pm: bool) -> None:
        """Whether a time can be read shows only beside a scenario's day_start: 1-2 may be the night, or lunch."""
        time, doubts = moment.minutes or 0, dict(_DOUBTS[moment.form])
        if may_be_pm:
            forms = f"{time // 60 + 12}:{time % 60:02} or {time // 60}:{time % 60:02} AM"
            doubts[time, time + HALF_DAY] = f"it is before the day starts, and may lack its PM; write {forms}"
        for starts in (starts for starts in doubts if starts not in self.unfit):
            flags = " ".join(flag(name) for name in group if name in self.columns)
            self.unfit[starts] = f"{self.place(row, column)}: {doubts[starts]}, or plan without it with {flags}"

    def _is_released(self, line: _Line, release: Release) -> bool:
        """At a time of day or on a date. A bare number is on no clock."""
        if line.times.release.form == "clock" and release.minutes >= 2 * DAY:
            self.fault(line.row, "release", f"{self.cell(line.row, 'release')} is days after the delivery")
            return False
        return line.times.release.form != "bare" and line.times.release != NO_TIME

    def _in_order(self, line: _Line, window: Window) -> Window:
        stated = (line.times, *line.times.others, *line.times.closed)
        for times, span in zip(stated, (window, *window.others, *window.closed), strict=True):
            if span.latest is not None and span.latest < (span.earliest or 0):
                opens, closes, both = (self.cell(line.row, name) for name in times.columns)
                side, ends = (2, both) if closes == "" else (1, f"{closes} is before {opens or 0}")
                what = "closed spell" if times.columns == CLOSED_COLUMNS else "window"
                self.fault(line.row, times.columns[side], f"the {what} ends before it starts: {ends}")
        return window

    def _check_locations(self, placed: list[_Line]) -> None:
        items = [line.item for line in placed]
        if items and self.in_degrees:
            for index, cause in strays(items):
                self.fault(placed[index].row, self.axes[-1], cause)
        elif items and look_like_degrees(items):
            x, y = (self.columns[axis].heading for axis in self.axes)
            notify(
                f"{self.source}: x and y are read as km, but look like degrees; "
                f"if so, use {flag('lon', x)} {flag('lat', y)}"
            )


def _timed(line: _Line, window: Window) -> Customer:
    """With its times as they stand, which is what they mean in a scenario without a clock."""
    release = 0 if line.times.release.form == "clock" else line.times.release.minutes or 0
    return replace(line.item, release=release, **window.of_a_customer(None))
