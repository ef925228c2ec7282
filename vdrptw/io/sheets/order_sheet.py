"""Order sheets: a row for each customer, depot or centre."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from vdrptw.core.errors import InputError, notify, quoted, unknown
from vdrptw.core.instance import Customer, Depot, Point
from vdrptw.io.orders import Orders
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets.cells import Row, Sheet
from vdrptw.io.sheets.columns import WINDOW_COLUMNS, Chosen, flag
from vdrptw.io.sheets.dates import Day, as_day
from vdrptw.io.sheets.headings import COLUMNS, TYPES, squashed
from vdrptw.io.sheets.locations import look_like_degrees, middle, strays
from vdrptw.io.sheets.table import Table
from vdrptw.io.sheets.windows import Moment, as_moment, as_window
from vdrptw.io.sheets.working_day import Times, WorkingDay
from vdrptw.io.times import DAY, Release, Window

Found = dict[str, list[tuple[Row, Customer]]]  # by type


def parse_sheet(sheet: Sheet, name: str, source: str, chosen: Chosen) -> Orders:
    return _Reader(sheet, chosen, source).orders(name)


class _Reader(Table):
    def __init__(self, sheet: Sheet, chosen: Chosen, source: str) -> None:
        super().__init__(sheet, chosen, source)
        self.in_degrees = "location" in self.columns or self.columns.keys() >= {"lat", "lon"}
        self.axes = ("location",) if "location" in self.columns else ("lon", "lat") if self.in_degrees else ("x", "y")
        self.plain_time = self.clock_time = ""  # where the first of each kind stands

    def orders(self, name: str) -> Orders:
        found: Found = {"centre": [], "depot": [], "customer": []}
        listed: dict[tuple[str, str], int] = {}
        placed, times = [], []
        for row in filter(self._is_whole, self.rows):
            kind = self.read(row, "type", _as_type) or "customer"
            item_id, location = self._id(row, kind, len(found[kind]) + 1), self._location(row)
            item = Customer(item_id or "?", *location or (0, 0), **self._values(row, kind), details=self.own_cells(row))
            if item_id and listed.setdefault((kind, item_id), row[0]) != row[0]:
                cause = f"duplicate id {item_id!r}, also in row {listed[kind, item_id]}"
                self.fault(row, "id", f"{cause}; {flag('id')} numbers the orders instead")
            found[kind].append((row, item))
            placed += [(row, item)] if location else []
            times += [self._times(row)] if kind == "customer" else []
        self._check_locations(placed)
        day = WorkingDay(times, self.source)
        windows = [self._window(row, day, each) for (row, _), each in zip(found["customer"], times, strict=True)]
        releases = self._releases(found["customer"], day, windows)
        hours = self._hours(found, day)
        self.refuse_faults()
        self._check_kinds(found)
        if self.plain_time and self.clock_time:
            raise InputError(f"{self.plain_time}: a bare number among clock times; write it as 09:30")
        hint = f", or leave the dates out with {flag('date')}" if "date" in self.columns else ""
        second_date = day.second_date(windows, hint)
        if "drone_ok" in self.columns and not any(item.needs for _, item in found["customer"]):
            notify(f"{self.source}: no order says no to drones; an empty cell allows them")
        centre = next((item for _, item in found["centre"]), None)
        return Orders(
            name,
            tuple(
                replace(item, earliest=window.earliest or min(0, window.latest or 0), latest=window.latest)
                for (_, item), window in zip(found["customer"], windows, strict=True)
            ),
            None if centre is None else Point(centre.x, centre.y),
            tuple(Depot(item.id, item.x, item.y) for _, item in found["depot"] or found["centre"]),
            metric="haversine" if self.in_degrees else None,
            marks_express="express" in self.columns,
            clock_windows=tuple(windows) if self.clock_time and not day.dates_only else (),
            plain_time=self.plain_time and f"{self.source}: {self.plain_time}",
            second_date=second_date and f"{self.source}: {second_date}",
            listed=tuple(listed),
            releases=releases,
            hours=hours,
            sites=tuple(item for _, item in found["centre"] + found["depot"]),
        )

    def _is_whole(self, row: Row) -> bool:
        width = len(self.headings)
        if self.sheet.delimiter and any(row[1][width:]):
            hint = "; a comma inside a value needs quotes round it" if self.sheet.delimiter == "," else ""
            self.fault(row, None, f"it has {len(row[1])} cells, and the header has {width}{hint}")
            return False
        is_short = self.sheet.delimiter and len(row[1]) <= max(
            self.columns[name] for name in self.columns if name not in self.passed_over
        )
        if is_short and TYPES.get(squashed(self.cell(row, "type")), "customer") == "customer":
            if self.sheet.is_cut and row is self.rows[-1]:
                self.fault(row, None, "the file ends in the middle of this row, so it may be cut short")
                return False
            if all(self.cell(row, axis) for axis in self.axes):
                notify(f"{self.source}: some rows have fewer cells than the header; the rest are read as empty")
        return True

    def _id(self, row: Row, kind: str, number: int) -> str | None:
        if self.cell(row, "id") != "":
            return self.read(row, "id", values.as_id)
        if "id" in self.columns and kind == "customer":
            hint = "; pandas turns NA into a blank unless it reads with dtype=str, keep_default_na=False"
            self.fault(row, "id", f"the id is empty{hint if self.sheet.is_frame else ''}")
            return None
        return {"customer": str(number), "depot": f"D{number}", "centre": "centre"}[kind]

    def _values(self, row: Row, kind: str) -> dict[str, Any]:
        given = {
            name: self.read(row, name, partial(convert, style=self.styles[name]))
            for name in self.columns
            if (convert := COLUMNS[name].convert)
        }
        if kind != "customer":
            for name in [name for name, value in given.items() if value]:
                self.fault(row, name, f"a {kind} has no {name}, so leave the cell empty")
        elif self.extras:
            by_van = self.read(row, "drone_ok", values.as_flag) is False or self.read(row, "van_only", values.as_flag)
            given["needs"] = (*(self.read(row, "needs", values.as_words) or ()), *(["vehicle"] if by_van else []))
            if values.is_plain_number(self.cell(row, "release")):
                given["release"] = self.read(row, "release", partial(values.as_number, mark=self.mark))
        return {name: value for name, value in given.items() if value is not None}

    def _releases(
        self, orders: list[tuple[Row, Customer]], day: WorkingDay, windows: list[Window]
    ) -> tuple[tuple[str, Release], ...]:
        """Those that are times of day or dates. A bare number is already the customer's."""
        timed = [
            (row, item.id, moment, window)
            for (row, item), window in zip(orders, windows, strict=True)
            if not values.is_plain_number(self.cell(row, "release"))
            and (moment := self.read(row, "release", as_moment) or Moment()) != Moment()
        ]
        found, kept = day.releases([each[2] for each in timed], [each[3] for each in timed]), []
        for (row, name, _, _), release in zip(timed, found, strict=True):
            if release.minutes >= 2 * DAY:
                self.fault(row, "release", f"{self.cell(row, 'release')} is days after the delivery")
            else:
                kept.append((name, release))
        return tuple(kept)

    def _hours(self, found: Found, day: WorkingDay) -> tuple[tuple[str, Window], ...]:
        hours = []
        for kind in ("centre", "depot"):
            for row, item in found[kind]:
                timed = [name for name in WINDOW_COLUMNS if re.search("[1-9]", str(self.cell(row, name)))]
                if timed and kind == "centre" and found["depot"]:
                    notify(f"{self.source}: the centre's hours are not used; only a depot can have hours")
                elif timed:
                    window = day.hours(*self._ends(row), is_clock=not self.plain_time)
                    hours.append((item.id, self._in_order(row, window)))
        return tuple(hours)

    def _location(self, row: Row) -> tuple[float, float] | None:
        if empty := [axis for axis in self.axes if self.cell(row, axis) == ""]:
            self.fault(row, empty[0], "the cell is empty, and every row needs a location")
            return None
        if "location" in self.columns:
            lon_first = re.search("(lon|lng|경도).*(lat|위도)", self.headings[self.columns["location"]].lower())
            x, y = self.read(row, "location", partial(values.as_location, lon_first=bool(lon_first))) or (None, None)
        elif self.in_degrees:
            x, y = (self.read(row, axis, partial(values.as_degrees, axis=axis)) for axis in self.axes)
        else:
            x, y = (self.read(row, axis, partial(values.as_measure, style=self.styles[axis])) for axis in self.axes)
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

    def _times(self, row: Row) -> Times:
        return Times(row[0], *self._ends(row), self.read(row, "date", _as_date))

    def _ends(self, row: Row) -> tuple[Moment, Moment]:
        start, end = self.read(row, "window", as_window) or (Moment(), Moment())
        if start.minutes is not None or end.minutes is not None:
            self.clock_time = self.clock_time or self.place(row, "window")
        start = self.read(row, "earliest", partial(self._moment, row, "earliest")) or start
        end = self.read(row, "latest", partial(self._moment, row, "latest")) or end
        return start, end

    def _moment(self, row: Row, column: str, cell: Any) -> Moment:
        if values.is_plain_number(cell):
            self.plain_time = self.plain_time or self.place(row, column)
            return Moment(values.as_number(cell, self.mark))
        moment = as_moment(cell)
        if moment.minutes is not None:
            self.clock_time = self.clock_time or self.place(row, column)
        return moment

    def _window(self, row: Row, day: WorkingDay, times: Times) -> Window:
        return self._in_order(row, day.window(times, may_wrap=not self.plain_time))

    def _in_order(self, row: Row, window: Window) -> Window:
        if window.latest is not None and window.latest < (window.earliest or 0):
            ends = f"{self.cell(row, 'latest')} is before {self.cell(row, 'earliest') or 0}"
            column = "latest" if self.cell(row, "latest") != "" else "window"
            ends = ends if column == "latest" else self.cell(row, "window")
            self.fault(row, column, f"the window ends before it starts: {ends}")
        return window

    def _check_kinds(self, found: Found) -> None:
        if not found["customer"]:
            raise InputError("there are no customers below the header")
        if len(found["centre"]) > 1:
            (first, _), (second, _) = found["centre"][:2]
            raise InputError(f"{self.place(second, 'type')}: a second centre, after row {first[0]}; make one a depot")
        if not found["centre"] and not found["depot"]:
            x, y = (f"{value:.4f}" for value in middle([item for _, item in found["customer"]]))
            cells = {"id": "Depot", "type": "depot", "lon": x, "lat": y, "x": x, "y": y, "location": f'"{y}, {x}"'}
            names = {index: name for name, index in self.columns.items()}
            header, example = self.headings, [cells.get(names.get(i, ""), "") for i in range(len(self.headings))]
            if "type" not in self.columns:
                header, example = [*header, "type"], [*example, "depot"]
            lines = "".join(f"\n    {(self.sheet.delimiter or ',').join(line)}" for line in (header, example))
            column = "" if "type" in self.columns else "a column named type (or --column type=HEADING), and "
            raise InputError(
                f"no row is a depot or a centre. Add {column}a row like this, with your own location:{lines}"
            )

    def _check_locations(self, placed: list[tuple[Row, Customer]]) -> None:
        items = [item for _, item in placed]
        if items and self.in_degrees:
            for index, cause in strays(items):
                self.fault(placed[index][0], self.axes[-1], cause)
        elif items and look_like_degrees(items):
            x, y = (self.headings[self.columns[axis]] for axis in self.axes)
            notify(
                f"{self.source}: x and y are read as km, but look like degrees; "
                f"if so, use {flag('lon', x)} {flag('lat', y)}"
            )


def _as_type(cell: Any) -> str:
    if squashed(cell) not in TYPES:
        raise unknown("type", cell, ("customer", "depot", "centre"))
    return TYPES[squashed(cell)]


def _as_date(cell: Any) -> Day:
    day = as_day(str(cell)) or as_moment(cell).day
    if day is None:
        raise InputError(f"{quoted(cell)} is not a date")
    return day
