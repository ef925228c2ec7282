"""Rows of cells from an XLSX workbook, as a spreadsheet shows them."""

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import iterparse

from vdrptw.core.errors import InputError, notify, some, unknown
from vdrptw.io.files import MAX_FILE_BYTES
from vdrptw.io.sheets.cell_values import Certain, Masked
from vdrptw.io.sheets.cells import Rank, Row, Sheet, Uncalculated, find_sheet
from vdrptw.io.times import as_minutes
from vdrptw.io.units import UNIT

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_MASK = re.compile(r"[+(]?0[0#]*(?:[-/ ()]+[0#]+)+|0#+")


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _opened(data: bytes) -> Iterator[tuple[zipfile.ZipFile, dict[Any, Iterator[Row]]]]:
    """The archive, and each of its worksheets with its rows."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"unpacked, the workbook is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
            values, formulas = (openpyxl.load_workbook(io.BytesIO(data), True, data_only=o) for o in (True, False))
            yield archive, {page: _rows(page, formulas[page.title]) for page in values.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged archive or its XML fails in many ways
        raise InputError(f"this is not an .xlsx workbook, or it is damaged: {error}") from None


def tabs_of_workbook(data: bytes, most_rows: int) -> tuple[dict[str, list[Row]], list[str]]:
    """Each tab's rows, and the cells with a comment, such as B3. openpyxl gives those only if it loads every cell."""
    with _opened(data) as (archive, pages):
        tabs = {}
        for page in pages:
            tabs[page.title] = rows = list(itertools.islice(pages[page], most_rows + 1))
            if len(rows) > most_rows:
                raise InputError(f"the tab {page.title!r} has more rows than the limit of {most_rows:,}")
            _apply_layout(archive.open(page._worksheet_path), rows)
        parts = [archive.open(name) for name in archive.namelist() if re.match(r"xl/comments.*\.xml$", name)]
        return tabs, [tag.attrib["ref"] for part in parts for _, tag in iterparse(part) if "ref" in tag.attrib]


def sheet_from_workbook(data: bytes, rank: Rank, most_rows: int, tab: str | None, source: str) -> Sheet | None:
    """From the named tab, or else from the one with locations, a visible one first."""
    with _opened(data) as (archive, pages):
        wanted = [page for page in pages if tab is None or page.title.strip().casefold() == tab.strip().casefold()]
        if not wanted:
            raise unknown("tab", tab, [page.title for page in pages])
        sheets = {page: find_sheet(pages[page], rank) for page in wanted}
        merit = {page: (s.rank > 1, page.sheet_state == "visible", s.rank) for page, s in sheets.items() if s.rank}
        if not merit:
            return None
        page, *equals = [page for page in merit if merit[page] == max(merit.values())]
        if equals and sheets[page].rank > 1:
            raise InputError(
                f"the tabs {', '.join(repr(each.title) for each in (page, *equals))} all look like orders; "
                f'pick one, as in --sheet "{page.title}". `vdrptw fleet` takes each as a day'
            )
        body = list(itertools.islice(sheets[page].rows, most_rows + 1))
        hidden = some(list(map(str, _apply_layout(archive.open(page._worksheet_path), body))))
    if wanted[1:]:
        notify(f"{source}: of its {len(wanted)} tabs, only {page.title!r} is read; --sheet picks another")
    if hidden:
        notify(f"{source}: hidden or filtered rows are planned too ({hidden}); delete those that should not be")
    return replace(sheets[page], rows=iter(body))


def tabs_of_orders(data: bytes, rank: Rank, source: str) -> list[str]:
    """The visible tabs that plainly hold orders, if there are several."""
    with _opened(data) as (_, pages):
        tabs = [p.title for p, rows in pages.items() if p.sheet_state == "visible" and find_sheet(rows, rank).rank > 1]
    if tabs[1:] and (others := [repr(page.title) for page in pages if page.title not in tabs]):
        notify(f"{source}: these tabs are hidden or have no table of orders, and are not read: {some(others)}")
    return tabs if tabs[1:] else []


def _apply_layout(xml: Any, rows: list[Row]) -> list[int]:
    """Copies each merged cell down to the rows that it spans, and returns the hidden rows.

    openpyxl gives neither unless it loads every cell that a range covers, which can be millions.
    """
    from openpyxl.utils import range_boundaries

    cells, hidden, number = dict(rows), [], 0
    last = max(cells, default=0)
    for _, element in iterparse(xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            number = int(element.get("r", number + 1))
            if element.get("hidden") in ("1", "true") and number in cells:
                hidden.append(number)
            element.clear()
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            if len(cells.get(top, ())) >= left:
                for below in filter(None, map(cells.get, range(top + 1, min(bottom, last) + 1))):
                    below.extend([""] * (left - len(below)))
                    below[left - 1] = cells[top][left - 1]
    return hidden


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs state too small a size
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells = [_shown(cell, source, values.parent.epoch) for cell, source in zip(row, sources, strict=True)]
        if any(cell != "" for cell in cells):
            yield number, cells


def _shown(cell: Any, source: Any, epoch: dt.datetime) -> Any:
    """The cell's value, with whatever its format adds to the meaning."""
    from openpyxl.utils.datetime import to_excel
    from openpyxl.utils.escape import unescape

    value = cell.value
    if value is None:
        is_formula = source.data_type == "f" and cell.data_type != "str"
        return Uncalculated(str(getattr(source.value, "text", source.value))) if is_formula else ""
    if isinstance(value, str):
        return unescape(value).strip()
    form = (cell.number_format or "").split(";")[0].lower()
    codes = re.sub(r"\[[^\]]{3,}\]", "", _LITERAL.sub("", form))
    if type(value) is int and re.fullmatch("00+", form):
        return str(value).zfill(len(form))  # 7 shown as 007
    if type(value) is int and value >= 0 and _MASK.fullmatch(mask := re.sub(r'[\\"]', "", form)):
        return Masked(value, mask)
    if type(value) in (int, float):
        unit = "".join(map("".join, _LITERAL.findall(cell.number_format.split(";")[0]))).strip()
        return f"{value} {unit}" if re.fullmatch(UNIT, unit, re.I) or (unit.isalpha() and form[0] in "0#") else value
    if isinstance(value, dt.datetime) and value.year < 1905:  # 24:00 and beyond, held as the calendar's first days
        value = dt.timedelta(days=to_excel(value, epoch))
    if isinstance(value, dt.datetime):
        return value.date() if value.time() == dt.time() and "h" not in codes else value
    if isinstance(value, dt.time | dt.timedelta) and "s" not in codes:
        hours, minutes = divmod(as_minutes(value), 60)
        if 1 <= hours < 24 and minutes % 1 == 0:  # as a duration, 5:00 may have been typed for five minutes
            return (Certain if re.search("hh|am/pm", codes) else str)(f"{hours:.0f}:{minutes:02.0f}")
    return value
