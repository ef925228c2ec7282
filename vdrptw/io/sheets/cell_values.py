"""What a cell means as an id, a number, a time or a yes. What could mean two things is refused."""

import datetime as dt
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted
from vdrptw.io.numbers import parse_number
from vdrptw.io.times import parse_clock

_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "express", "ja", "wahr", "oui", "vrai", "sí", "si", "예", "네"}
_NO = {"", "no", "n", "false", "f", "0", "0.0", "regular", "nein", "falsch", "non", "faux", "아니오", "아니요"}
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_ONE_MARK = re.compile(r"[+-]?\d*([.,])\d+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DATED = re.compile(r"(\d{4}-\d\d-\d\d)[T ]\s*(.+)")


def decimal_mark(coordinates: Iterable[Any], others: Iterable[Any], delimiter: str) -> str | None:
    """The mark that the file's unmistakable numbers use. None if they disagree, or if nothing tells."""
    unmistakable = [*coordinates, *(c for c in others if isinstance(c, str) and not _MAY_BE_THOUSANDS.fullmatch(c))]
    marks = {match[1] for cell in unmistakable if isinstance(cell, str) and (match := _ONE_MARK.fullmatch(cell))}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return None if delimiter == ";" else "."


def as_number(cell: Any, mark: str | None, may_group: bool = True) -> float:
    if not isinstance(cell, str):
        return checks.number("the value", cell)
    text = cell.replace("\u2212", "-")
    if may_group and (match := _MAY_BE_THOUSANDS.fullmatch(text)):
        if match[1] != mark:
            whole, decimal = text.replace(match[1], ""), text + "0"
            raise InputError(f"{text} could be a decimal or a number of thousands; write {decimal} or {whole}")
    elif may_group and (match := _GROUPED.fullmatch(text)):
        text = text.replace(match[1], "")
    try:
        return parse_number("the value", text.replace(",", "."))
    except InputError:
        raise InputError(f"{quoted(cell)} is not a number") from None


def as_id(cell: Any) -> str:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return str(int(cell)) if float(cell).is_integer() else str(cell)  # type: ignore[call-overload]
    if not isinstance(cell, str):
        raise InputError(f"the id was turned into {quoted(cell)}; format the column as text and type it again")
    return checks.text("the id", cell)


def as_flag(cell: Any) -> bool:
    word = str(bool(cell) if isinstance(cell, np.bool_) else cell).lower()
    if word not in _YES | _NO:
        raise InputError(f"{quoted(cell)} is neither yes nor no")
    return word in _YES


def _minutes(cell: dt.time | dt.timedelta) -> float:
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    seconds = round(cell.total_seconds())  # a workbook holds a time as a fraction of a day, a hair off
    return seconds // 60 + (seconds % 60 / 60 if seconds % 60 else 0)


def as_clock(cell: Any) -> tuple[float, str | None]:
    """Minutes after midnight, and the date if the cell has one."""
    if isinstance(cell, dt.datetime):
        return _minutes(cell.time()), cell.date().isoformat()
    if isinstance(cell, dt.time | dt.timedelta):
        return _minutes(cell), None
    dated = _DATED.fullmatch(str(cell))
    return (parse_clock(dated[2]), dated[1]) if dated else (parse_clock(str(cell)), None)


def is_plain_number(cell: Any) -> bool:
    return isinstance(cell, Real) or (isinstance(cell, str) and re.fullmatch(r"[+-]?[\d.,]+", cell) is not None)


def as_duration(cell: Any, mark: str | None) -> float:
    if isinstance(cell, dt.time | dt.timedelta):
        return _minutes(cell)
    if isinstance(cell, str) and cell.count(":") == 1:
        raise InputError(f"{quoted(cell)} could be hours and minutes, or minutes and seconds; write the minutes alone")
    return parse_clock(cell) if isinstance(cell, str) and ":" in cell else as_number(cell, mark)
