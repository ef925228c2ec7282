"""Numbers in text files, read strictly: Python's own `float` would also take "nan", "1_0" and "infinity"."""

import re

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted

_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)


def parse_number(name: str, word: str) -> float:
    if not _NUMBER.fullmatch(word):
        hint = "; write decimals with a point" if re.fullmatch(r"[+-]?\d+,\d+", word) else ""
        raise InputError(f"{name} must be a number, not {quoted(word)}{hint}")
    return checks.number(name, int(word) if word.lstrip("+-").isdigit() else float(word))
