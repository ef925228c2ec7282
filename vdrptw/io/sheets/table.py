"""A sheet's table of orders, without the rows that only dress it: units, repeated headings and totals."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any

from vdrptw.core.errors import InputError, located, notify, some
from vdrptw.core.instance import MAX_CUSTOMERS
from vdrptw.io.numbers import as_number, decimal_mark, is_plain_number
from vdrptw.io.orders import flag
from vdrptw.io.sheets import cell_values as values
from vdrptw.io.sheets.cell_values import squashed
from vdrptw.io.sheets.cells import Row, Sheet, cell_at
from vdrptw.io.sheets.columns import Chosen, Headed, claims, find_columns
from vdrptw.io.sheets.headings import COLUMNS, TOTAL, TYPES, WINDOW_COLUMNS
from vdrptw.io.sheets.unread import refuse_orders_above, refuse_unread_windows, unread_rules
from vdrptw.io.units import ANY_UNIT, Style, split_measure

MAX_ROWS = MAX_CUSTOMERS + 1000
PLACE_COLUMNS = ("lat", "lon", "x", "y", "location")
_MOST_FAULTS = 20


class Table:
    """Reads cells by column, and gathers what is wrong with them, so that one run reports it all."""

    def __init__(self, sheet: Sheet, chosen: Chosen, source: str, most_rows: int = MAX_ROWS) -> None:
        self.sheet, self.chosen, self.source = sheet, chosen, source
        self.faults: dict[tuple[int, str], str | None] = {}  # the column of each, by its row and its message
        self.meanings: dict[tuple[str, str, type], Any] = {}  # by column and text, since most rules' cells repeat
        refuse_orders_above(sheet.above, sheet.header[0])
        rows = list(itertools.islice(sheet.rows, most_rows + 1))
        if len(rows) > most_rows:
            limit = MAX_CUSTOMERS if most_rows == MAX_ROWS else most_rows
            raise InputError(f"there are more orders than the limit of {limit:,}")
        self.headings = [str(cell).strip() for cell in sheet.header[1]]
        self.rows = [row for row in rows if not _same(row[1], sheet.header[1]) and not _is_a_line(row[1])]
        if self.rows and _continues_the_header(self.rows[0][1]):
            number, below = self.rows.pop(0)
            self.headings = list(itertools.starmap(_joined, itertools.zip_longest(self.headings, below, fillvalue="")))
            notify(f"{source}: row {number} is read as a part of the headings")
        if not sheet.delimiter:  # a workbook's last columns may have no heading; in text, that is a stray comma
            self.headings += [""] * (max((len(row[1]) for row in rows), default=0) - len(self.headings))
        kinds = [(any(map(_marks_no_customer, cells)), cells) for _, cells in self.rows]
        sample, rest = ([cells for is_other, cells in kinds if is_other == side] for side in (False, True))
        headed = [
            Headed(i, heading, [cell_at(row, i) for row in sample], [c for row in rest if (c := cell_at(row, i)) != ""])
            for i, heading in enumerate(self.headings[:1000])
        ]
        with located(f"row {sheet.header[0]}"):
            self.columns = find_columns(headed, chosen, source)
            unused = [each for each in headed if each not in self.columns.values()]
            has_windows = any(name in self.columns and self.columns[name].is_filled for name in WINDOW_COLUMNS)
            if has_windows or not any(name in chosen for name in WINDOW_COLUMNS):
                refuse_unread_windows(unused, has_windows, chosen)
        for each, cell, cause in unread_rules(unused, self.columns, chosen):
            number = next(number for number, cells in self.rows if cell_at(cells, each.index) is cell)
            self.faults[number, f"row {number}, column {each.heading or each.index + 1}: {cause}"] = None
        if names := [repr(each.heading) for each in unused if each.heading and (each.is_filled or each.others)]:
            notify(
                f"{source}: these columns set no rule: {', '.join(names)}; each order's cells are copied to the "
                "schedule and the hand-outs. --column NAME=HEADING reads one"
            )
        self.own = _own_columns([each for each in headed if each in unused or each is self.columns.get("status")])
        measured = self.columns.keys() & {"x", "y", "demand", "service"}
        mark = self._mark(measured)  # a volume or a price tells nothing about how the weights are written
        self.styles = {}
        for name, read in self.columns.items():
            own_mark = self._mark({*measured, name}) if COLUMNS[name].units and name not in measured else mark
            self.styles[name] = Style(read.heading, own_mark, read.unit, COLUMNS[name].units)
        self.rows = without_totals(self.rows, lambda row: values.passes(lambda: self._is_total(row)), source)
        self._leave_out_cancelled()

    def _leave_out_cancelled(self) -> None:
        for name in sorted(self.columns.keys() & {"cancelled", "status"}):
            if off := {r[0]: f"{self.cell(r, 'id')} (row {r[0]})".strip() for r in self.rows if self.read(r, name)}:
                notify(f"{self.source}: left out as cancelled: {some([*off.values()])}; {flag(name)} plans them too")
                self.rows = [row for row in self.rows if row[0] not in off]

    def own_cells(self, row: Row) -> tuple[tuple[str, str], ...]:
        return tuple((name, values.as_text(cell_at(row[1], index))) for name, index in self.own.items())

    def _mark(self, columns: set[str]) -> str | None:
        degrees = (self.cell(row, name) for name in ("lat", "lon") for row in self.rows)
        amounts = (split_measure(self.cell(row, name))[0] for name in columns for row in self.rows)
        return decimal_mark(degrees, amounts, self.sheet.delimiter)

    def cell(self, row: Row, column: str) -> Any:
        return cell_at(row[1], self.columns[column].index) if column in self.columns else ""

    def place(self, row: Row, column: str) -> str:
        return f"row {row[0]}, column {' '.join(self.columns[column].heading.split())}"

    def read(self, row: Row, column: str) -> Any:
        """None for an empty cell, and for a faulty one."""
        cell = self.cell(row, column)
        if cell == "" or (column not in ("id", *PLACE_COLUMNS) and values.is_blank(cell)):
            return None
        if column == "demand" and is_plain_number(cell) and not self.styles[column].unit:
            cell = f"{cell} {unit}" if (unit := self.read(row, "demand_unit")) else cell
        try:
            if not isinstance(cell, str):
                return COLUMNS[column].read(cell, self.styles[column])
            if (key := (column, cell, type(cell))) not in self.meanings:  # a `Certain` text says more than a plain one
                self.meanings[key] = COLUMNS[column].read(cell, self.styles[column])
            return self.meanings[key]
        except InputError as error:
            is_negative = column == "demand" and "negative" in str(error)
            self.fault(row, column, str(error) + "; a weight to collect goes in a column pickup" * is_negative)
        return None

    def fault(self, row: Row, column: str | None, cause: str) -> None:
        self.faults[row[0], f"{self.place(row, column) if column else f'row {row[0]}'}: {cause}"] = column

    def refuse_faults(self) -> None:
        if not self.faults:
            return
        lines = [line for _, line in sorted(self.faults, key=lambda fault: fault[0])[:_MOST_FAULTS]]
        if len(self.faults) > _MOST_FAULTS:
            lines.append(f"and {len(self.faults) - _MOST_FAULTS:,} more")
        for column in dict.fromkeys(name for name in self.faults.values() if name and name not in PLACE_COLUMNS):
            both = ("closed_from", "closed_to") if column.startswith("closed_") else (column,)  # a spell has two ends
            lines.append(
                f"If the column {self.columns[column].heading!r} holds something else, "
                f"name the right one with --column {column}=HEADING, or leave it out with {' '.join(map(flag, both))}"
            )
        raise InputError("\n  ".join(lines))

    def _is_total(self, row: Row) -> bool:
        """An order without a location must be refused, and Total can be a customer's name, so two signs must agree."""
        has_place = any(re.search(r"\d", str(self.cell(row, name))) for name in PLACE_COLUMNS)
        is_last = row is self.rows[-1]
        if has_place and not is_last:
            return False
        is_named = any(map(names_a_total, row[1]))
        if has_place:
            return is_named and self._sums("lat" if "lat" in self.columns else "x") and self._sums("demand")
        return is_named or (is_last and self.cell(row, "id") == "" and self._sums("demand"))

    def _sums(self, column: str) -> bool:
        cells = [split_measure(self.cell(row, column))[0] for row in self.rows]
        numbers = [as_number(cell, self.styles[column].mark) for cell in cells if cell != ""]
        return cells[-1] != "" and len(numbers) > 2 and math.isclose(sum(numbers[:-1]), numbers[-1], rel_tol=1e-4)


def names_a_total(cell: Any) -> bool:
    return isinstance(cell, str) and any(TOTAL.fullmatch(squashed(part)) for part in (cell, re.split("[:(]", cell)[0]))


def without_totals(rows: list[Row], is_total: Callable[[Row], bool], source: str) -> list[Row]:
    if totals := [row[0] for row in rows if is_total(row)]:
        notify(f"{source}: row {some(list(map(str, totals)))} holds totals, and is left out")
    return [row for row in rows if row[0] not in totals]


def _own_columns(unused: list[Headed]) -> dict[str, int]:
    """Each under a heading that no other has."""
    own: dict[str, int] = {}
    for each in (each for each in unused if each.heading or each.is_filled):
        name = " ".join("".join(c if c.isprintable() else " " for c in each.heading).split())
        name = name or f"column {each.index + 1}"
        names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        own[next(name for name in names if name not in own)] = each.index
    return own


def _is_a_line(cells: list[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip("-=\u2013\u2014") for cell in cells)


def _same(row: list[Any], header: list[Any]) -> bool:
    return all(isinstance(cell, str) for cell in row) and list(filter(None, row)) == list(filter(None, header))


def _marks_no_customer(cell: Any) -> bool:
    word = squashed(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else ""
    return TYPES.get(word, "customer") != "customer" or bool(TOTAL.fullmatch(word))


def _continues_the_header(cells: list[Any]) -> bool:
    """A row of units, or of "From" and "To" under "Window"."""
    if not all(isinstance(cell, str) and not re.match(r"[+-]?\d", cell) for cell in cells):
        return False
    ends = {claim.column for cell in cells for claim in claims(cell)}
    return ends >= {"earliest", "latest"} or any(re.fullmatch(ANY_UNIT, c.strip("()[]. "), re.I) for c in cells)


def _joined(above: str, below: str) -> str:
    below = below.strip("()[]- ")
    if squashed(below) in ("", "text", "unit", "units") or squashed(above).endswith(squashed(below)):
        return above
    return f"{above} ({below})" if above else below
