"""Numbers in text files, read strictly: Python's own `float` would also take "nan", "1_0" and "infinity"."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_ONE_MARK = re.compile(r"[+-]?\d*([.,])\d+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def parse_number(name: str, word: str, least: float = -checks.LARGEST) -> float:
    if not _NUMBER.fullmatch(word):
        hint = "; write decimals with a point" if re.fullmatch(r"[+-]?\d+,\d+", word) else ""
        raise InputError(f"{name} must be a number, not {quoted(word)}{hint}")
    return checks.number(name, int(word) if word.lstrip("+-").isdigit() else float(word), least)


def decimal_mark(coordinates: Iterable[Any], others: Iterable[Any], delimiter: str) -> str | None:
    """The mark that the file's unmistakable numbers use. None if they disagree, or if nothing tells."""
    unmistakable = [*coordinates, *(c for c in others if isinstance(c, str) and not _MAY_BE_THOUSANDS.fullmatch(c))]
    marks = {match[1] for cell in unmistakable if isinstance(cell, str) and (match := _ONE_MARK.fullmatch(cell))}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return None if delimiter == ";" else "."


def as_number(cell: Any, mark: str | None, may_group: bool = True) -> float:
    """A table's cell, which may have a decimal comma or groups of thousands."""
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


def is_plain_number(cell: Any) -> bool:
    is_text = isinstance(cell, str) and re.fullmatch(r"[+-]?[\d,]*\.?[\d,]+\.?", cell) is not None
    return is_text or isinstance(cell, Real)
