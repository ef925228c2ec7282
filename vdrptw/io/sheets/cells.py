"""Rows of cells from CSV, TSV or a DataFrame. Nothing is converted here: text stays text."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from vdrptw.core.errors import InputError

Row = tuple[int, list[Any]]  # the number that a spreadsheet shows, and the cells, "" where empty
Rank = Callable[[list[Any]], int]  # how like a header a row is, from 0 to SURE
SURE = 3
DELIMITERS = (",", ";", "\t", "|")
DEPOT_ROWS = "vdrptw_depots"  # the key in `attrs` under which a frame of customers keeps its other rows
_HEADER_WITHIN = 100  # rows


@dataclass(frozen=True)
class Sheet:
    header: Row
    rows: Iterator[Row]  # without the empty ones
    rank: int = SURE  # of its header; 0 if no row is like one
    delimiter: str = ""
    is_cut: bool = False  # the text stops without a line ending
    is_frame: bool = False
    above: tuple[Row, ...] = ()  # the rows before the header


@dataclass(frozen=True)
class Uncalculated:
    """Stands for a formula whose result the workbook does not hold."""

    formula: str


def cell_at(cells: list[Any], index: int) -> Any:
    return cells[index] if index < len(cells) else ""


def calculated(cell: Any) -> Any:
    if isinstance(cell, Uncalculated):
        raise InputError("the formula has no saved result; open the workbook in a spreadsheet and save it")
    return cell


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


def find_sheet(rows: Iterator[Row], rank: Rank) -> Sheet:
    """Its header is the first row near the top that is most like one."""
    top, ranks = [], [0]
    for row in itertools.islice(rows, _HEADER_WITHIN):
        top.append(row)
        ranks.append(rank(row[1]))
        if ranks[-1] == SURE:
            break
    at = ranks.index(max(ranks)) - 1
    return Sheet(top[at] if top else (0, []), itertools.chain(top[at + 1 :], rows), max(ranks), above=tuple(top[:at]))


def sheet_from_text(text: str, rank: Rank) -> Sheet | None:
    """The delimiter is the one under which a header appears."""

    def valid_rows(delimiter: str) -> Iterator[Row]:
        with contextlib.suppress(InputError):
            yield from csv_rows(text, delimiter)

    ranks = {delimiter: find_sheet(valid_rows(delimiter), rank).rank for delimiter in DELIMITERS}
    if not ranks[delimiter := max(ranks, key=ranks.__getitem__)]:
        return None
    return replace(find_sheet(csv_rows(text, delimiter), rank), delimiter=delimiter, is_cut=not text.endswith("\n"))


def sheet_from_frame(frame: Any) -> Sheet:
    """Rows are numbered as they would be in a saved file, with the header as row 1."""
    places = getattr(frame, "attrs", {}).get(DEPOT_ROWS, [])
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    table = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    headings = [str(name) for name in frame.columns]
    if places and "type" not in headings:
        headings.append("type")
        others = ([place.get(heading, "") for heading in headings] for place in places)
        table = itertools.chain(([*row, ""] for row in table), others)
    rows = ((n, [cell.strip() if isinstance(cell, str) else cell for cell in row]) for n, row in enumerate(table, 2))
    filled = (row for row in rows if any(not isinstance(cell, str) or cell for cell in row[1]))
    return Sheet((1, headings), filled, is_frame=True)
