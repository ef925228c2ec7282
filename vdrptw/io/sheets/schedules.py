"""Each unit's schedule, stop by stop, as CSV or as a workbook."""

import datetime as dt
import io
import re
from collections.abc import Callable
from typing import Any

from vdrptw.core.schedule import TIME_COLUMNS, schedule_columns, stop_rows
from vdrptw.io.sheets.csv_text import format_csv
from vdrptw.runtime.outcome import Outcome

# What XML forbids, and an underscore that would be taken for the start of the workbook's escape, _xFFFF_.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _table(outcome: Outcome, clock: Callable[[float], Any]) -> list[list[Any]]:
    instance = outcome.instance
    names = {"x": "lon", "y": "lat"} if instance.is_geographic else {}
    table = [[names.get(column, column) for column in schedule_columns(instance)]]
    of_time = 6 if instance.day_start is None else 1
    digits = {"time_cost": 6, "wages": 6, "wait": of_time, "paid_time": of_time}
    for row in stop_rows(instance, outcome.evaluation):
        row["express"] = "yes" if row["express"] else "no"
        row |= {name: round(row[name], digits[name]) + 0.0 for name in digits if row.get(name) is not None}
        for column in TIME_COLUMNS:
            if row.get(column) is not None:
                row[column] = round(row[column], 6) if instance.day_start is None else clock(row[column])
        table.append(list(row.values()))
    return table


def schedule_csv(outcome: Outcome) -> str:
    text = format_csv(_table(outcome, outcome.instance.show_time))
    return text if text.isascii() else "\ufeff" + text  # Excel reads UTF-8 only with its mark


def schedule_workbook(outcome: Outcome) -> bytes:
    import openpyxl
    from openpyxl.styles import Alignment, Font

    def clock(time: float) -> dt.time | dt.timedelta:
        since_midnight = dt.timedelta(minutes=round((outcome.instance.day_start or 0) + time))
        return since_midnight if since_midnight.days else (dt.datetime.min + since_midnight).time()

    workbook = openpyxl.Workbook()
    page, table = workbook.active, _table(outcome, clock)
    page.title, page.freeze_panes = "Schedule", "A2"
    for row in table:
        _append(page, row)
    for column in page.columns:
        column[0].font = Font(bold=True)
        longest = max(len(str(cell.value)) for cell in column)
        page.column_dimensions[column[0].column_letter].width = min(longest + 2, 40)
        for cell in column:
            if isinstance(cell.value, dt.time):
                cell.number_format = "hh:mm"
    if notes := _notes(outcome):
        page = workbook.create_sheet("Notes")
        page.column_dimensions["A"].width = 120
        for note in notes:
            _append(page, [note])
        for cell in page["A"]:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _notes(outcome: Outcome) -> list[str]:
    found = outcome.evaluation
    if found is None or not found.caveat:
        return [*outcome.obstacles, *outcome.notes]
    rate = found.indicators.on_time_rate
    return [f"On-time rate: {'-' if rate is None else f'{rate:.1%}'} ({found.caveat})", *outcome.notes]


def _append(page: Any, values: list[Any]) -> None:
    from openpyxl.cell import Cell

    def text(value: str) -> Cell:
        cell = Cell(page, value=_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
        cell.data_type = "s"  # never a formula
        return cell

    page.append([text(value) if isinstance(value, str) else value for value in values])
