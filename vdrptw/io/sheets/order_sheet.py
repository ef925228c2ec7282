"""Order sheets: a row for each customer, depot or centre."""

import itertools
import statistics
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, notify, unknown
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Depot, Point
from vdrptw.core.metrics import distance
from vdrptw.io.orders import Orders
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets.cells import Row, Sheet, Uncalculated
from vdrptw.io.sheets.columns import find_columns

MAX_ROWS = MAX_CUSTOMERS + 1000
_TYPES = {"customer": "customer", "order": "customer", "depot": "depot", "centre": "centre", "center": "centre"}
_FAR_KM = 500  # from the middle of the other rows
_SWAPPED_KM = 50

Value = TypeVar("Value")


def parse_sheet(sheet: Sheet, name: str, source: str) -> Orders:
    rows = list(itertools.islice(sheet.rows, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"there are more orders than the limit of {MAX_CUSTOMERS:,}")
    with located(f"row {sheet.header[0]}"):
        columns = find_columns(sheet.header[1], source)
    return _Reader(sheet, rows, columns, source).orders(name)


class _Reader:
    def __init__(self, sheet: Sheet, rows: list[Row], columns: dict[str, int], source: str) -> None:
        self.sheet, self.rows, self.columns, self.source = sheet, rows, columns, source
        self.in_degrees = "lat" in columns
        self.axes = ("lon", "lat") if self.in_degrees else ("x", "y")
        degrees = [self.cell(row, name) for row in rows for name in ("lat", "lon")]
        amounts = [self.cell(row, name) for row in rows for name in ("x", "y", "demand", "service")]
        self.mark = values.decimal_mark(degrees, amounts, sheet.delimiter)
        self.plain_time = self.clock_time = ""  # where the first of each kind stands
        self.date: str | None = None

    def cell(self, row: Row, column: str) -> Any:
        index = self.columns.get(column, len(row[1]))
        return row[1][index] if index < len(row[1]) else ""

    def place(self, row: Row, column: str) -> str:
        return f"row {row[0]}, column {str(self.sheet.header[1][self.columns[column]]).strip()}"

    def read(self, row: Row, column: str, convert: Callable[[Any], Value]) -> Value | None:
        cell = self.cell(row, column)
        if isinstance(cell, str) and not cell:
            return None
        try:
            if isinstance(cell, Uncalculated):
                raise InputError("the formula has no saved result; open the workbook in a spreadsheet and save it")
            return convert(cell)
        except InputError as error:
            raise InputError(f"{self.place(row, column)}: {error}") from None

    def orders(self, name: str) -> Orders:
        found: dict[str, list[tuple[Row, Customer]]] = {"centre": [], "depot": [], "customer": []}
        listed, first_rows = [], {}  # type: ignore[var-annotated]
        for row in self.rows:
            self._check_shape(row)
            kind = self.read(row, "type", _as_type) or "customer"
            item = self._item(row, kind, len(found[kind]) + 1)
            if first_rows.setdefault((kind, item.id), row[0]) != row[0]:
                raise InputError(
                    f"{self.place(row, 'id')}: duplicate id {item.id!r}, also in row {first_rows[kind, item.id]}"
                )
            found[kind].append((row, item))
            listed.append((kind, item.id))
        self._check_kinds(found)
        self._check_locations([pair for pairs in found.values() for pair in pairs])
        if self.plain_time and self.clock_time:
            raise InputError(f"{self.plain_time}: a bare number among clock times; write it as 09:30")
        centre = next((item for _, item in found["centre"]), None)
        return Orders(
            name,
            tuple(item for _, item in found["customer"]),
            None if centre is None else Point(centre.x, centre.y),
            tuple(Depot(item.id, item.x, item.y) for _, item in found["depot"] or found["centre"]),
            metric="haversine" if self.in_degrees else None,
            marks_express="express" in self.columns,
            clock_times=bool(self.clock_time),
            plain_time=self.plain_time and f"{self.source}: {self.plain_time}",
            listed=tuple(listed),
        )

    def _check_shape(self, row: Row) -> None:
        width = len(self.sheet.header[1])
        if self.sheet.delimiter and any(row[1][width:]):
            hint = "; a comma inside a value needs quotes round it" if self.sheet.delimiter == "," else ""
            raise InputError(f"row {row[0]}: it has {len(row[1])} cells, and the header has {width}{hint}")
        if self.sheet.delimiter and len(row[1]) <= max(self.columns.values()):
            is_site = _TYPES.get(str(self.cell(row, "type")).lower(), "customer") != "customer"
            if self.sheet.is_cut and row is self.rows[-1] and not is_site:
                raise InputError(f"row {row[0]}: the file ends in the middle of this row, so it may be cut short")
            if not is_site and all(self.cell(row, axis) for axis in self.axes):
                notify(f"{self.source}: some rows have fewer cells than the header; the rest are read as empty")

    def _item(self, row: Row, kind: str, number: int) -> Customer:
        name = self.read(row, "id", values.as_id)
        if name is None and "id" in self.columns and kind == "customer":
            hint = "; pandas turns NA into a blank unless it reads with dtype=str, keep_default_na=False"
            raise InputError(f"{self.place(row, 'id')}: the id is empty{hint if self.sheet.is_frame else ''}")
        name = name or {"customer": str(number), "depot": f"D{number}", "centre": "centre"}[kind]
        x, y = (self._coordinate(row, axis) for axis in self.axes)
        details = {
            "demand": self.read(
                row, "demand", lambda cell: checks.number("demand", values.as_number(cell, self.mark), 0)
            ),
            "earliest": self.read(row, "earliest", partial(self._time, row, "earliest")),
            "latest": self.read(row, "latest", partial(self._time, row, "latest")),
            "service": self.read(
                row, "service", lambda cell: checks.number("service", values.as_duration(cell, self.mark), 0)
            ),
            "express": self.read(row, "express", values.as_flag),
        }
        given: dict[str, Any] = {key: value for key, value in details.items() if value is not None}
        for key in [key for key, value in given.items() if value and kind != "customer"]:
            hint = "; its hours are the scenario's day_start and return_by" if key in ("earliest", "latest") else ""
            raise InputError(f"{self.place(row, key)}: a {kind} has no {key}, so leave the cell empty{hint}")
        if given.get("latest", checks.LARGEST) < given.get("earliest", 0):
            ends = f"{self.cell(row, 'latest')} is before {self.cell(row, 'earliest') or 0}"
            raise InputError(f"{self.place(row, 'latest')}: the window ends before it starts: {ends}")
        return replace(Customer(name, x, y), **given)

    def _coordinate(self, row: Row, axis: str) -> float:
        value = self.read(row, axis, lambda cell: values.as_number(cell, self.mark, may_group=not self.in_degrees))
        if value is None:
            raise InputError(f"{self.place(row, axis)}: the cell is empty, and every row needs a location")
        if axis == "lat" and abs(value) > 90:
            hint = "; latitude and longitude look swapped" if abs(value) <= 180 else ""
            raise InputError(f"{self.place(row, axis)}: {value} is not a latitude, which is within 90{hint}")
        if axis == "lon" and abs(value) > 180:
            raise InputError(f"{self.place(row, axis)}: {value} is not a longitude, which is within 180")
        return value

    def _time(self, row: Row, column: str, cell: Any) -> float:
        if values.is_plain_number(cell):
            self.plain_time = self.plain_time or self.place(row, column)
            return values.as_number(cell, self.mark)
        minutes, date = values.as_clock(cell)
        self.clock_time, self.date = self.clock_time or self.place(row, column), self.date or date
        if date and date != self.date:
            raise InputError(f"the date {date} differs from {self.date} above; a plan covers one day")
        return minutes

    def _check_kinds(self, found: dict[str, list[tuple[Row, Customer]]]) -> None:
        if not found["customer"]:
            raise InputError("there are no customers below the header")
        if len(found["centre"]) > 1:
            (first, _), (second, _) = found["centre"][:2]
            raise InputError(f"{self.place(second, 'type')}: a second centre, after row {first[0]}; make one a depot")
        if not found["centre"] and not found["depot"]:
            header = [str(cell) for cell in self.sheet.header[1]]
            middle = _middle([item for _, item in found["customer"]])
            cells = {"id": "Depot", "type": "depot"} | {a: f"{v:.4f}" for a, v in zip(self.axes, middle, strict=True)}
            example = [
                cells.get(next((n for n, i in self.columns.items() if i == index), ""), "")
                for index in range(len(header))
            ]
            if "type" not in self.columns:
                header, example = [*header, "type"], [*example, "depot"]
            lines = "".join(f"\n    {(self.sheet.delimiter or ',').join(line)}" for line in (header, example))
            column = "" if "type" in self.columns else "a column named type, and "
            raise InputError(
                f"no row is a depot or a centre. Add {column}a row like this, with your own location:{lines}"
            )

    def _check_locations(self, items: list[tuple[Row, Customer]]) -> None:
        if not self.in_degrees:
            xs, ys = [item.x for _, item in items], [item.y for _, item in items]
            if 0 < max(max(xs) - min(xs), max(ys) - min(ys)) < 1 and 5 < max(map(abs, xs + ys)) <= 180:
                notify(f"{self.source}: x and y are read as km, but look like degrees; if so, name them lon and lat")
            return
        middle = _middle([item for _, item in items])
        away = [distance("haversine", item.x, item.y, *middle) for _, item in items]
        usual = 10 * statistics.median_low(away)
        for (row, item), km in zip(items, away, strict=True):
            if (
                km > max(usual, _SWAPPED_KM)
                and abs(item.x) <= 90
                and distance("haversine", item.y, item.x, *middle) < km / 5
            ):
                raise InputError(f"{self.place(row, 'lat')}: latitude and longitude look swapped ({km:,.0f} km away)")
            if km > max(usual, _FAR_KM):
                raise InputError(f"{self.place(row, 'lat')}: it is {km:,.0f} km from the rest; check its location")


def _middle(items: list[Customer]) -> tuple[float, float]:
    return statistics.median_low(item.x for item in items), statistics.median_low(item.y for item in items)


def _as_type(cell: Any) -> str:
    if str(cell).lower() not in _TYPES:
        raise unknown("type", cell, ("customer", "depot", "centre"))
    return _TYPES[str(cell).lower()]
