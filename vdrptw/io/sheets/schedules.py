"""Each unit's schedule, stop by stop, as CSV or as a workbook."""

import datetime as dt
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from vdrptw.core.instance import Instance
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.io.sheets.unit_tabs import HEADER_ROW, seal, time_cell, unit_rows
from vdrptw.report.plan_table import rule_warnings, schedule_columns, shows_visits, stop_rows, time_columns
from vdrptw.report.text import percent
from vdrptw.runtime.outcome import Outcome

Rows = Sequence[Sequence[Any]]
# What XML forbids, and an underscore that would be taken for the start of the workbook's escape, _xFFFF_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _table(outcome: Outcome, clock: Callable[[Instance, float], Any] = time_cell) -> list[list[Any]]:
    instance = outcome.instance
    names = {"x": "lon", "y": "lat"} if instance.is_geographic else {}
    table = [[names.get(column, column) for column in schedule_columns(instance)]]
    of_time = 6 if instance.day_start is None else 1
    digits = {"time_cost": 6, "wages": 6, "wait": of_time, "paid_time": of_time}
    times = time_columns(instance)
    for row in stop_rows(instance, outcome.evaluation):
        row["express"] = "yes" if row["express"] else "no"
        row |= {name: round(row[name], digits[name]) + 0.0 for name in digits if row.get(name) is not None}
        for name in (name for name in times if row.get(name) is not None):
            row[name] = round(row[name], 6) if instance.day_start is None else clock(instance, row[name])
        table.append(list(row.values()))
    return table


def schedule_csv(outcome: Outcome) -> str:
    text = format_csv(_table(outcome, Instance.show_time))
    return text if text.isascii() else "\ufeff" + text  # Excel reads UTF-8 only with its mark


def schedule_workbook(outcome: Outcome) -> bytes:
    """The schedule, its notes if it has any, and a tab for each unit."""
    workbook = _new_workbook()
    _add_table(workbook, "Schedule", _table(outcome))
    if notes := _notes(outcome):
        _add_lines(workbook, "Notes", notes)
        workbook["Notes"]["Z1"] = seal([[note] for note in notes])
        workbook["Notes"].column_dimensions["Z"].hidden = True
    for rows in _unit_tabs(outcome):
        _add_unit(workbook, rows, [seal(rows)])
    return _saved(workbook)


def unit_workbooks(outcome: Outcome) -> Iterator[bytes]:
    """For each route, a workbook to pass on, with that unit's tab alone."""
    for rows in _unit_tabs(outcome):
        _add_unit(workbook := _new_workbook(), rows, [])
        yield _saved(workbook)


def _unit_tabs(outcome: Outcome) -> list[list[list[Any]]]:
    instance, found, by_visit = outcome.instance, outcome.evaluation, shows_visits(outcome.instance)
    return [unit_rows(instance, r, by_visit, rule_warnings(found, r)) for r in found.routes] if found else []


def days_workbook(lines: Sequence[str], tables: Mapping[str, Rows], days: Sequence[Outcome]) -> bytes:
    """An answer in words, its tables, and each day's schedule."""
    workbook = _new_workbook()
    _add_lines(workbook, "Answer", lines)
    for title, rows in (*tables.items(), *((day.instance.name, _table(day)) for day in days)):
        _add_table(workbook, title, rows)
    return _saved(workbook)


def _new_workbook() -> Any:
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    return workbook


def _add_page(workbook: Any, title: str, rows: Rows) -> Any:
    page = workbook.create_sheet(_title(title, workbook.sheetnames))
    for row in rows:
        page.append([_cell(page, value) for value in row])
    return page


def _add_table(workbook: Any, title: str, rows: Rows) -> None:
    page = _add_page(workbook, title, rows)
    page.freeze_panes = "A2"
    _head_and_fit(page, page.columns, 40)


def _add_lines(workbook: Any, title: str, lines: Sequence[str]) -> None:
    from openpyxl.styles import Alignment

    page = _add_page(workbook, title, [[line] for line in lines])
    page.column_dimensions["A"].width = 120
    for cell in page["A"]:
        cell.alignment = Alignment(wrap_text=True, vertical="top")


def _saved(workbook: Any) -> bytes:
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _title(unit: str, taken: list[str]) -> str:
    """A tab's name has at most 31 UTF-16 units, lacks some signs, and differs from the others in more than case."""
    name, used = re.sub(r"[][\\/:*?'\ufffe\uffff]", "_", unit), {title.casefold() for title in taken}
    names = ((name + f" ({number})" * (number > 1)).encode("utf-16-le", "replace") for number in itertools.count(1))
    cuts = ([name] if len(name) <= 2 * 31 else [name[: 2 * 18], name[-2 * 12 :]] for name in names)
    titles = ("\u2026".join(part.decode("utf-16-le", "ignore") for part in parts) for parts in cuts)
    return next(title for title in titles if title.casefold() not in used)


def _head_and_fit(page: Any, columns: Iterable[Sequence[Any]], widest: int) -> None:
    """Each column's first cell in bold, and its width that of its longest text."""
    from openpyxl.styles import Font

    for column in columns:
        column[0].font = Font(bold=True)
        longest = max((cell_len(str(cell.value)) for cell in column if cell.value is not None), default=0)
        page.column_dimensions[column[0].column_letter].width = min(longest + 2, widest)


def _add_unit(workbook: Any, rows: Rows, footer: Sequence[str]) -> None:
    """One page wide, with the unit and the headings on each page."""
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    page = _add_page(workbook, rows[0][0], [*rows, footer])
    grey = PatternFill("solid", fgColor="EEEEEE")
    wrapped, ruled = Alignment("left", "top", wrap_text=True), Border(bottom=Side("thin", color="999999"))
    table = list(page.iter_rows(min_row=HEADER_ROW, max_row=HEADER_ROW - 1 + sum(len(row) > 1 for row in rows)))
    for row in table:
        for cell in row:
            cell.alignment, cell.border = wrapped, ruled
            if isinstance(row[0].value, str):  # not a stop
                cell.fill = grey
    _head_and_fit(page, zip(*table, strict=True), 30)
    page["A1"].font, page["A2"].font = Font(bold=True, size=14), Font(bold=True)
    if footer:
        page.cell(page.max_row, 1).font = Font(size=8, color="666666")
    page.freeze_panes, page.print_title_rows = f"A{HEADER_ROW + 1}", f"1:{HEADER_ROW}"
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.page_margins.left = page.page_margins.right = 0.4
    page.oddFooter.right.text = "&P / &N"


def _notes(outcome: Outcome) -> list[str]:
    found = outcome.evaluation
    if found is None or not found.caveat:
        return [*outcome.obstacles, *outcome.notes]
    return [f"On-time rate: {percent(found.indicators.on_time_rate)} ({found.caveat})", *outcome.notes]


def _cell(page: Any, value: Any) -> Any:
    from openpyxl.cell import Cell

    if isinstance(value, dt.time):
        cell = Cell(page, value=value)
        cell.number_format = "hh:mm"
    elif isinstance(value, str) and value:
        cell = Cell(page, value=_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        cell.data_type = "s"  # never a formula
        if not value[0].isalpha():
            cell.quotePrefix = True  # nor a formula or a number once someone edits the cell
    else:
        return None if value == "" else value
    return cell
