"""Dates as people write them. Only the days between two dates matter to a plan."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

from vdrptw.core.errors import InputError, quoted

MAX_DAYS = 1000
_MONTHS = (
    "januar janvier janv enero ene", "februar février févr febrero", "märz mrz mars marzo", "avril avr abril abr",
    "mai mayo", "juni juin junio", "juli juillet juil julio", "août agosto ago", "septembre septiembre",
    "oktober okt octobre octubre", "novembre noviembre", "dezember dez décembre déc diciembre dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^[^\W\d]+\.?,?\s+(?=\d)|\s*\(\w+\)$|\s*\w요일$")
_NUMERIC = re.compile(r"\d{1,4}([-./]) ?\d\d?\1 ?\d{1,4}\.?|20\d{6}")
_TIME_OF_DAY = re.compile(
    r"(?:T|,?\s+(?:(?:at|um|à|오전|오후)\s*)?)\d\d?(?:[:h]\d\d|\s?[aApP][mM]).*|(?<=^\d{5})[.,]\d+$"
)


@dataclass(frozen=True)
class Day:
    readings: tuple[dt.date, dt.date]  # with the month first, and with the day first
    text: str = field(compare=False)


def as_day(value: dt.date | str) -> Day | None:
    """None for what is not written as a date. One that is, such as 30 February, but is in no calendar, is refused."""
    return Day((value, value), value.isoformat()) if isinstance(value, dt.date) else _parse(value)


@lru_cache(maxsize=4096)
def _parse(text: str) -> Day | None:
    is_impossible = False
    for form in (text, _WEEKDAY.sub("", text)):
        form = re.sub(r"(\d{4})년\s*(\d+)월\s*(\d+)일", r"\1-\2-\3", form)
        if _NUMERIC.fullmatch(form):
            form = form.replace(" ", "").rstrip(".")
        elif ":" in form or not any(_parser().info.month(word) for word in re.findall(r"[^\W\d]{3,}", form)):
            continue
        try:
            first, second = (
                _parser().parse(form, dt.datetime(2000, 1, 1), dayfirst=order and not form[:4].isdigit(), ignoretz=True)
                for order in (False, True)
            )
        except (ValueError, OverflowError) as error:  # dateutil chains the calendar's own complaint
            is_impossible |= bool(error.__cause__ or _NUMERIC.fullmatch(form))
            continue
        if first.time() == dt.time() and re.search(r"\d", form):
            return Day((first.date(), second.date()), text)
    if is_impossible:
        raise InputError(f"{quoted(text)}: there is no such date")
    return None


def without_time(text: str) -> str:
    """Of a timestamp, or of a spreadsheet's day number, such as 46083.3."""
    return _TIME_OF_DAY.sub("", text)


def named_day(text: str, known: dict[str, Day]) -> Day:
    """A timestamp's date. Other names, in which `Mon`, `mon.` and `Monday` are one, become days in order of arrival."""
    text = without_time(text)
    words = re.findall(r"\w+", text.casefold())
    key = " ".join(word if _parser().info.weekday(word) is None else word[:3] for word in words)
    return known.setdefault(key, as_day(text) or Day((dt.date.fromordinal(len(known) + 1),) * 2, text))


def check_day_count(count: int) -> None:
    if count > MAX_DAYS:
        raise InputError(f"there are more days than the limit of {MAX_DAYS:,}")


@cache
def _parser() -> Any:
    from dateutil import parser

    class Words(parser.parserinfo):
        JUMP = [*parser.parserinfo.JUMP, "de", "del", "er"]  # noqa: RUF012
        MONTHS: Any = [(*own, *more.split()) for own, more in zip(parser.parserinfo.MONTHS, _MONTHS, strict=True)]  # noqa: RUF012

    return parser.parser(Words())


def day_numbers(days: Iterable[Day]) -> dict[Day, int]:
    """Days after the first. 01/02 and 02/02 are read in the order that puts them closest together."""
    distinct = set(days)
    firsts = (min((day.readings[order] for day in distinct), default=dt.date.min) for order in (0, 1))
    choices = [{day: (day.readings[order] - first).days for day in distinct} for order, first in enumerate(firsts)]
    return min(choices, key=lambda numbers: max(numbers.values(), default=0))
