"""Writing CSV that a spreadsheet opens as it was meant."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_PLAIN_NUMBER = re.compile(r"[+-]?[0-9][0-9,]*\.?[0-9]*([eE][+-]?[0-9]+)?%?|-")


def as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe in front keeps it text."""
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_risky and not _PLAIN_NUMBER.fullmatch(str(cell)) else cell


def format_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return text.getvalue()
