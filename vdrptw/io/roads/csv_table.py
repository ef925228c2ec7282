"""A matrix in CSV: with ids along the top and down the side, in any order; or bare, in the order of the rows."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from vdrptw.core.errors import InputError, located, notify
from vdrptw.io.numbers import as_number, decimal_mark
from vdrptw.io.roads.places import Listed, Places
from vdrptw.io.sheets.cells import DELIMITERS, Row, cell_at, csv_rows

# Nothing, a word for it, or a type's largest number, which is beyond any that we read.
_NO_ROAD = re.compile(r"|null|none|inf(inity)?|nan|#?n/?a|\d{16,}(\.0*)?|[1-9]([.,]\d+)?e\+?[1-9]\d+", re.IGNORECASE)
_HEADING_WITHIN = 20  # rows


def parse_csv_table(text: str, places: Places) -> np.ndarray:
    """Over the instance's places. Rows and columns with other headings are left out."""
    listed, wanted = places.listed, places.rows
    delimiter = _delimiter(text)
    rows = list(csv_rows(text, delimiter))
    width = max((len(cells) for _, cells in rows), default=0)
    if len(rows) == width == len(listed):
        # One id short, a labelled table has this shape too, but text on its diagonal gives it away.
        if not rows[0][1][0] or not re.fullmatch(r"[0.,]*", rows[0][1][0]):
            raise InputError(
                f"row {rows[0][0]}: the table has ids for {width - 1} places, and the instance lists {width}"
            )
        notify(f"{places.source}: it has no ids, so its rows and columns are taken in the order of the instance's rows")
        return _numbers(rows, range(width), width, delimiter)[np.ix_(wanted, wanted)]

    ids = {_folded(name) for _, name in listed}

    def count_ids(cells: list[str]) -> int:
        return len(ids.intersection(map(_folded, cells)))

    filled = [index for index, (_, cells) in enumerate(rows[:-1]) if sum(map(bool, cells)) > 1][:_HEADING_WITHIN]
    if not filled:
        raise InputError("there is no table in the file")
    (top, heading), *body = rows[max(filled, key=lambda index: count_ids(rows[index][1])) :]
    beside = {
        column: [cell_at(cells, column) for _, cells in body]
        for column, label in enumerate(heading)
        if column == 0 or _folded(label) not in ids
    }
    side = max(beside, key=lambda column: count_ids(beside[column]))
    with located(f"row {top}"):
        columns = _positions([*heading[:side], "", *heading[side + 1 :]], listed, wanted)
    with located(f"column {side + 1}" if side else "the first column"):
        down = _positions(beside[side], listed, wanted)
        for other, labels in beside.items():
            if count_ids(labels) == len(ids) and any(_folded(labels[r]) != _folded(beside[side][r]) for r in down):
                raise InputError(f"both it and column {other + 1} could be the rows' ids; remove one")
    return _numbers([body[row] for row in down], columns, len(heading), delimiter)


def _delimiter(text: str) -> str:
    """A comma may be a decimal mark, so any other delimiter that most lines have comes first."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip()]
    return next((d for d in DELIMITERS[1:] if 2 * sum(d in line for line in lines) > len(lines)), ",")


def _folded(label: str) -> str:
    return " ".join(label.casefold().split())


def _positions(labels: list[str], listed: Listed, wanted: list[int]) -> list[int]:
    """Letter case counts only where it alone tells two places apart."""
    if len({name for _, name in listed}) < len(listed):
        raise InputError("a depot or the centre shares its id with another place, so ids cannot tell them apart")
    alike = Counter(_folded(name) for _, name in listed)
    found: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        found.setdefault(_folded(label), []).append(position)
    positions = []
    for kind, name in (listed[row] for row in wanted):
        matches = found.get(_folded(name), [])
        exact = [position for position in matches if labels[position] == name]
        matches = exact if exact or alike[_folded(name)] > 1 else matches
        if not matches:
            raise InputError(
                f"the {kind} {name!r} is missing; a table without ids must have {len(listed)} rows and columns"
            )
        if len(matches) > 1:
            raise InputError(f"duplicate id {name!r}")
        positions += matches
    return positions


def _numbers(rows: list[Row], columns: Sequence[int], width: int, delimiter: str) -> np.ndarray:
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(f"row {number}: it has {len(cells)} cells, where {width} are needed")
    mark = decimal_mark((), (cells[column] for _, cells in rows[:50] for column in columns), delimiter)
    table = np.empty((len(rows), len(columns)))
    for target, (number, cells) in zip(table, rows, strict=True):
        chosen = [cells[column] for column in columns]
        if mark == "." and re.fullmatch(r"(?:[0-9]{1,15}(?:\.[0-9]+)?\n)*+", "\n".join(chosen) + "\n"):
            target[:] = chosen
            continue
        for index, (column, cell) in enumerate(zip(columns, chosen, strict=True)):
            with located(f"row {number}, column {column + 1}"):
                target[index] = np.inf if _NO_ROAD.fullmatch(cell) else as_number(cell, mark)
    return table
