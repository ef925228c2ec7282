"""What a cell means as an id, a number, a place, a yes or a list. What could mean two things is refused."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from numbers import Real
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted
from vdrptw.io.numbers import as_number, is_plain_number
from vdrptw.io.sheets.cells import Uncalculated
from vdrptw.io.times import as_minutes, parse_clock
from vdrptw.io.units import DEGREES, MONEY, Style, as_amount, spaced, split_measure

_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "express", "ja", "wahr", "oui", "vrai", "sí", "si", "예", "네"}
_YES |= {"ok", "j", "✓", "✔"}
_NO = {"", "no", "n", "false", "f", "0", "0.0", "regular", "nein", "falsch", "non", "faux", "아니오", "아니요"}
_ERROR = re.compile(r"#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|VALEUR!|NAME\?|NOM\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!|¡\w+!)")
_DEGREES = re.compile(
    r"([NSEW]?)\s*([\d.,]+)\s*(?:[°º]\s*(?:([\d.,]+)\s*['\u2032]\s*(?:([\d.,]+)\s*(?:\"|''|\u2033))?)?)?\s*([NSEW]?)"
)
_BLANK = re.compile(r"[-\u2013\u2014]?|n/?a|null", re.I)
_NOTHING = re.compile(
    rf"{_BLANK.pattern}|none|any ?(time)?|all( day)?|flexible?|keine?|egal|ganzt(ägig|ags)|jederzeit|aucune?|"
    r"toute la journée|ningun[oa]|todo el día|종일|상관없음|무관|없음",
    re.I,
)


class Certain(str):
    """A workbook's 5:30, whose format shows it as 05:30 or 5:30 AM."""


class Masked(int):
    """A whole number that a format such as 000-0000-0000 shows as a phone number."""

    shown: str

    def __new__(cls, value: int, mask: str) -> "Masked":
        number, places = super().__new__(cls, value), len(re.findall("[0#]", mask))
        digits = str(value).zfill(places)
        first = len(digits) - places + 1  # the first place takes what the mask has no room for
        parts = iter([digits[:first], *digits[first:]])
        number.shown = re.sub("[0#]", lambda _: next(parts), mask)
        return number


def as_text(cell: Any) -> str:
    """Any cell, as near as can be to what the sheet shows."""
    if isinstance(cell, Masked):
        return cell.shown
    if isinstance(cell, Uncalculated):
        return cell.formula
    if isinstance(cell, dt.time | dt.datetime):
        return re.sub(r"(?<=\d\d:\d\d):00$", "", str(cell))
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def words(text: Any) -> str:
    """In lower case and without accents, with one space for whatever parts them."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced(str(text)).casefold()))
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", letters)).strip()


def squashed(text: Any) -> str:
    return words(text).replace(" ", "")


def as_id(cell: Any) -> str:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return str(int(cell)) if float(cell).is_integer() else str(cell)  # type: ignore[call-overload]
    if not isinstance(cell, str):
        raise InputError(f"the id was turned into {quoted(cell)}; format the column as text and type it again")
    if _ERROR.fullmatch(cell):
        raise InputError(f"{cell} is a formula's error, not an id")
    return checks.text("the id", cell)


def as_flag(cell: Any) -> bool:
    if not is_flag(cell):
        raise InputError(f"{quoted(cell)} is neither yes nor no")
    return str(cell).lower() in _YES


def is_blank(cell: Any) -> bool:
    return _BLANK.fullmatch(str(cell)) is not None


def is_nothing(cell: Any) -> bool:
    """Blank, or a word for no limit, such as "any"."""
    return _NOTHING.fullmatch(str(cell)) is not None


def says_no(cell: Any) -> bool:
    return is_blank(cell) or str(cell).lower() in {*_NO, "none", "never", "keine"}


def as_words(cell: Any) -> tuple[str, ...]:
    """From "fridge, tail lift" and the like."""
    parts = (" ".join(part.split()).strip("[]'\" ") for part in re.split(r"[,;|+&\n]|(?<!\b[nN])/", str(cell)))
    return tuple(checks.text("a word", part) for part in parts if not is_nothing(part) and part.lower() not in _NO)


def is_flag(cell: Any) -> bool:
    return str(cell).lower() in _YES | _NO


def as_duration(cell: Any, style: Style) -> float:
    if isinstance(cell, dt.time | dt.timedelta):
        return checks.number("the value", as_minutes(cell), 0)
    if not isinstance(cell, str) or ":" not in cell:
        return as_amount(cell, style)
    if cell.count(":") == 1 and not style.unit.endswith(("h:mm", "mm:ss")):
        raise InputError(f"{quoted(cell)} could be hours and minutes, or minutes and seconds; write the minutes alone")
    if style.unit == "mm:ss" and (match := re.fullmatch(r"(\d{1,4}):([0-5]\d)", cell)):
        return int(match[1]) + int(match[2]) / 60
    return parse_clock(cell)


def is_duration(cell: Any) -> bool:
    """A "Stop time" of 14:30 is a time of day."""
    number, unit = split_measure(cell)
    return bool(re.match(r"0?[0-5]:", str(cell))) or (is_plain_number(number) and unit not in MONEY)


def as_degrees(cell: Any, axis: str) -> float:
    """From 52.52, 52,52, 52.52° N or 52°31'12"N."""
    cell = measure[0] if (measure := split_measure(cell))[1] in DEGREES else cell
    match = _DEGREES.fullmatch(cell[:100]) if isinstance(cell, str) else None
    if not match:
        return as_number(cell.rstrip("°º") if isinstance(cell, str) else cell, None, may_group=False)
    side = match[1] + match[5]
    if side not in ("", *("NS" if axis == "lat" else "EW")):
        raise InputError(f"{quoted(cell)} is not a {'latitude' if axis == 'lat' else 'longitude'}")
    parts = [as_number(part, None, may_group=False) for part in match.group(2, 3, 4) if part]
    degrees = parts[0] + sum(part / 60**power for power, part in enumerate(parts[1:], 1))
    return -degrees if side in ("S", "W") else degrees


def as_location(cell: Any, style: Style) -> tuple[float, float]:
    """Longitude and latitude, from "52.52, 13.40", "52,52; 13,40" or "POINT(13.40 52.52)"."""
    text = str(cell)[:200].strip("()[] ")
    lon_first = bool(re.search("(lon|lng|경도).*(lat|위도)", style.heading.lower()))
    if text.upper().startswith("POINT"):
        text, lon_first = text[5:].strip("( "), True
    for separator in (r"[;/|]", r",\s+", r"(?<=[NSEW])\s+(?=\d)", r"\s+", ","):
        parts = [part.strip() for part in re.split(separator, text)]
        if len(parts) == 2 and (separator != "," or "." in text):  # 52,13 is one number
            lon, lat = parts if lon_first else parts[::-1]
            return as_degrees(lon, "lon"), as_degrees(lat, "lat")
    raise InputError(f"{quoted(cell)} is not a latitude and a longitude; write it as 52.52, 13.40")


def is_location(cell: Any) -> bool:
    return passes(lambda: any(value % 1 for value in as_location(cell, Style())))


def passes(test: Callable[[], object]) -> bool:
    """A test fails too if it meets a cell that cannot be read."""
    try:
        return bool(test())
    except InputError:
        return False
