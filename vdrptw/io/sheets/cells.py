"""Rows of cells from CSV, TSV, XLSX or a DataFrame. Nothing is converted here: text stays text."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from vdrptw.core.errors import InputError
from vdrptw.io.files import MAX_FILE_BYTES

Row = tuple[int, list[Any]]  # the number that a spreadsheet shows, and the cells, "" where empty
DELIMITERS = (",", ";", "\t", "|")
_HEADER_WITHIN = 100  # rows


@dataclass(frozen=True)
class Sheet:
    header: Row
    rows: Iterator[Row]  # without the empty ones
    delimiter: str = ""
    is_cut: bool = False  # the text stops without a line ending
    is_frame: bool = False


def csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        lines = (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
        for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 1):
            if any(stripped := [cell.strip() for cell in cells]):
                yield number, stripped
    except csv.Error as error:
        cause = "a quote is opened and never closed" if "end of data" in str(error) else f"not valid CSV: {error}"
        raise InputError(f"row {number + 1}: {cause}") from None


def _from_header(rows: Iterator[Row], is_header: Callable[[list[Any]], bool]) -> Row | None:
    return next((row for row in itertools.islice(rows, _HEADER_WITHIN) if is_header(row[1])), None)


def sheet_from_text(text: str, is_header: Callable[[list[Any]], bool]) -> Sheet | None:
    """The delimiter is the one under which a header appears."""
    for delimiter in DELIMITERS:
        rows = csv_rows(text, delimiter)
        try:
            header = _from_header(rows, is_header)
        except InputError:
            continue
        if header:
            return Sheet(header, rows, delimiter, is_cut=not text.endswith("\n"))
    return None


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def sheet_from_workbook(data: bytes, is_header: Callable[[list[Any]], bool], most_rows: int) -> Sheet | None:
    import openpyxl

    found = {}
    try:
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            zipfile.ZipFile(io.BytesIO(data)) as archive,
        ):
            if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"unpacked, the workbook is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False)
            )
            for page in values.worksheets:
                rows = _workbook_rows(page, formulas[page.title])
                if header := _from_header(rows, is_header):
                    found[page.title] = Sheet(header, iter(list(itertools.islice(rows, most_rows + 1))))
    except InputError:
        raise
    except Exception as error:  # a damaged archive or its XML fails in many ways
        raise InputError(f"this is not an .xlsx workbook, or it is damaged: {error}") from None
    if len(found) > 1:
        raise InputError(f"the sheets {', '.join(map(repr, found))} all look like orders; keep one in the workbook")
    return next(iter(found.values()), None)


class Uncalculated:
    """Stands for a formula whose result the workbook does not hold."""


def _workbook_rows(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs state too small a size
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells = [_workbook_cell(cell, source) for cell, source in zip(row, sources, strict=True)]
        if any(cell != "" for cell in cells):
            yield number, cells


def _workbook_cell(cell: Any, source: Any) -> Any:
    value = cell.value
    if value is None:
        return Uncalculated() if source.data_type == "f" and cell.data_type != "str" else ""
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return value.strip() if isinstance(value, str) else value


def sheet_from_frame(frame: Any) -> Sheet:
    """Rows are numbered as they would be in a saved file, with the header as row 1."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    table = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = ((n, [cell.strip() if isinstance(cell, str) else cell for cell in row]) for n, row in enumerate(table, 2))
    filled = (row for row in rows if any(not isinstance(cell, str) or cell for cell in row[1]))
    return Sheet((1, [str(name) for name in frame.columns]), filled, is_frame=True)
