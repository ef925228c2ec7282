"""Times, dates and windows in a sheet's cells."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from vdrptw.core.errors import InputError, quoted
from vdrptw.io.numbers import is_plain_number
from vdrptw.io.sheets.cell_values import Certain, is_nothing, passes, says_no
from vdrptw.io.sheets.dates import Day, as_day, day_numbers, without_time
from vdrptw.io.times import DAY, HALF_DAY, as_minutes, parse_clock, split_zone, zone_in
from vdrptw.io.units import MINUTES, Style, as_measure, split_measure

_GAP = re.compile(r"(?<=\d)T(?=\d)|,?\s+(?:(?:at|um|à|a las)\s+)?")
_TO = re.compile(r"\s*[-\u2010-\u2015~\u301c\uff5e/]\s*|\s+(?:to|until|and|bis|und|à|a|et|y|hasta)\s+|\s*부터\s*", re.I)
_FROM = re.compile(
    r"(?:from|after|between|ab|von|nach|zwischen|(?:à|a) partir de|de|dès|après|entre|desde|después de)\s+", re.I
)
_OPEN_END = re.compile(r"\s*(?:이후|부터|[-~+])$")
_UNTIL = re.compile(
    r"^(?:(?:by|before|until|bis|vor|avant|jusqu.à|hasta|antes de)\s+|[-~<]\s*)|\s*(?:까지|이전|전)$", re.I
)
_NEXT = re.compile(r"[,;&|\n]")
_MAYBE_NEXT = re.compile(r"\s*[/+]\s*|\s+(?:(?:and|or|und|oder|et|ou|y|o|및|또는)\s+)?", re.I)
_MARK = r"(?::\d\d|\s*(?:[ap]\.?m|h\d*|uhr)\b|\s*시)"
_RANGE = re.compile(rf"\d{_MARK}\.?(?:{_TO.pattern})\D{{0,4}}\d|\d(?:{_TO.pattern})[\d.]{{1,5}}{_MARK}", re.I)
_HALF = re.compile(r"[ap]\.?\s?m\.?$|오전|오후", re.I)


@dataclass(frozen=True)
class Moment:
    minutes: float | None = None  # after midnight; None for a date alone
    day: Day | None = None
    offset: int | None = None  # minutes ahead of UTC, where the cell or its heading says
    form: Literal["clock", "counted", "bare"] = "clock"  # a number is counted from midnight if its unit is stated
    may_be_pm: bool = field(default=False, compare=False)  # written as 2:00, and not as 02:00 or 2 am


NO_TIME = Moment()


def as_time(cell: Any, style: Style) -> Moment:
    """A cell of any column of times: a clock time, a date, or a number."""
    number, unit = split_measure(cell)
    if is_plain_number(number) and not (unit and is_clock(cell)):
        minutes, size = as_measure(cell, style), style.units.get(unit or style.unit)
        is_counted = size and minutes <= 2 * DAY and (size < 60 or minutes % 15 == 0)  # 9.30 or 930 hours may be 09:30
        return Moment(minutes, None, zone_in(style.heading), "counted" if is_counted else "bare")
    return _zoned(as_moment(cell), zone_in(style.heading))


def _zoned(moment: Moment, offset: int | None) -> Moment:
    return replace(moment, offset=offset) if moment.offset is None and moment.minutes is not None else moment


def as_moment(cell: Any) -> Moment:
    if isinstance(cell, dt.datetime):
        offset = cell.utcoffset()
        return Moment(as_minutes(cell.time()), as_day(cell.date()), None if offset is None else int(as_minutes(offset)))
    if isinstance(cell, dt.date):
        return Moment(day=as_day(cell))
    if isinstance(cell, dt.time | dt.timedelta):
        return Moment(as_minutes(cell))
    return _moment(cell.zfill(5) if isinstance(cell, Certain) else " ".join(str(cell)[:100].split()))


@lru_cache(maxsize=4096)
def _moment(whole: str) -> Moment:
    if is_nothing(whole):
        return NO_TIME
    text, offset = split_zone(whole)
    for gap in _GAP.finditer(text):
        if day := as_day(text[: gap.start()]):
            with suppress(InputError):
                return Moment(parse_clock(text[gap.end() :]), day, offset)
    if day := as_day(whole):
        return Moment(day=day)
    return Moment(parse_clock(text), None, offset, may_be_pm=bool(re.fullmatch(r"[1-6]:\d\d", whole)))


def as_window(cell: Any, style: Style) -> tuple[Moment, Moment]:
    """From 09:00-12:00, 9-11 am, "de 9h à 12h", "before 12:00" and the like."""
    text = re.sub(r"\blas? ", "", " ".join(str(cell)[:200].split()).strip("[]()"))
    if is_nothing(text):
        return NO_TIME, NO_TIME
    if is_date(cell):
        if not (isinstance(cell, str) and re.search(r"\d{4}|\d([-./])\d+\1\d", cell)):
            raise InputError("a spreadsheet may have made this date of hours such as 9-12; write them as 09:00-12:00")
        return NO_TIME, as_moment(cell)
    rest = text[start.end() :] if (start := _FROM.match(text)) else text
    for mark in _TO.finditer(rest):
        first, second = rest[: mark.start()], rest[mark.end() :].removesuffix("까지")
        measures = [split_measure(end) for end in (first, second)]
        if all(is_plain_number(n) and MINUTES.get(unit or style.unit, 60) < 60 for n, unit in measures):
            return as_time(first, style), as_time(second, style)  # 480-900, under "Window (min)"
        if all(map(is_clock, ends := (_with_minutes(first), _with_minutes(second)))):
            return _as_ends(*ends, zone_in(style.heading))
    if (start or _OPEN_END.search(rest)) and is_clock(time := _OPEN_END.sub("", rest)):
        return as_time(time, style), NO_TIME
    if _UNTIL.search(text) and is_clock(time := _UNTIL.sub("", text)):
        return NO_TIME, as_time(time, style)
    raise InputError(f"{quoted(cell)} is not a time window; write it as 09:00-12:00")


def as_windows(cell: Any, style: Style) -> list[tuple[Moment, Moment]]:
    """One window or several, as in "09:00-12:00, 14:00-17:00"."""
    if not isinstance(cell, str):
        return [as_window(cell, style)]
    with suppress(InputError):
        return [as_window(cell, style)]
    return [window for part in _NEXT.split(cell) if part.strip() for window in _one_or_two(part.strip(), style)]


def as_closed(cell: Any, style: Style) -> list[tuple[Moment, Moment]]:
    """Under "Closed", "all day" is no lack of a limit, as it is in a window."""
    if says_no(cell):
        return []
    if is_nothing(cell):
        raise InputError(f"{quoted(cell)} is not a closed spell; write it as 12:00-14:00")
    return as_windows(cell, style)


def _one_or_two(text: str, style: Style) -> list[tuple[Moment, Moment]]:
    """A space, a slash or "and" may be within a window, so it parts only two that each have both ends."""
    for mark in _MAYBE_NEXT.finditer(text[:100]):
        with suppress(InputError):
            both = [as_window(part, style) for part in (text[: mark.start()], text[mark.end() :])]
            if _have_both_ends(both):
                return both
    return [as_window(text, style)]


def as_date(cell: Any) -> Day:
    if day := as_moment(cell).day if is_clock(cell) else as_day(without_time(str(cell))):
        return day
    raise InputError(f"{quoted(cell)} is not a date")


def _with_minutes(text: str) -> str:
    """Within a range, 9, 9.30 and 0930 can only be times."""
    match = re.fullmatch(r"(\d\d?)(?:\.(\d\d))?|(\d\d)(\d\d)", text)
    return f"{match[1] or match[3]}:{match[2] or match[4] or '00'}" if match else text


def _as_ends(first: str, second: str, zone: int | None) -> tuple[Moment, Moment]:
    """A zone is for both ends. So is the pm of "1-3 pm", but not of "11-1 pm"; Korean puts it before the first."""
    start, end = as_moment(first), as_moment(second)
    zone = next((each for each in (end.offset, start.offset) if each is not None), zone)
    opens, closes = start.minutes or 0, end.minutes or 0
    if _HALF.search(second) and not _HALF.search(first) and 0 < opens < closes - HALF_DAY:
        start = replace(start, minutes=opens + HALF_DAY)
    if _HALF.search(first) and not _HALF.search(second) and closes < opens < closes + HALF_DAY:
        end = replace(end, minutes=closes + HALF_DAY)
    return _zoned(start, zone), _zoned(end, zone)


def is_clock(cell: Any) -> bool:
    return _has_digits(cell) and passes(lambda: as_moment(cell).minutes is not None)


def is_date(cell: Any) -> bool:
    """A date alone, which a table often gives as that day's midnight."""
    return _has_digits(cell) and passes(lambda: not as_moment(cell).minutes and as_moment(cell).day)


def _has_digits(cell: Any) -> bool:
    return re.search(r"\d", str(cell)) is not None


def is_range(cell: Any) -> bool:
    """Plainly a range of times, whatever words go with it: "10-12" could be house numbers."""
    return isinstance(cell, str) and bool(_RANGE.search(cell[:200])) and not is_clock(cell) and not is_date(cell)


def has_both_ends(cell: Any) -> bool:
    """The dashes of a timestamp's date are no range."""
    style = Style(units=MINUTES)
    return _has_digits(cell) and not is_clock(cell) and passes(lambda: _have_both_ends(as_windows(cell, style)))


def _have_both_ends(spans: list[tuple[Moment, Moment]]) -> bool:
    return all(end.minutes is not None for span in spans for end in span)


def are_windows(starts: Iterable[Any], ends: Iterable[Any]) -> bool:
    """Whole minutes, and nearly always in order, if need be over midnight. A log has seconds, or spans days."""
    pairs = [(as_moment(a), as_moment(b)) for a, b in zip(starts, ends, strict=True) if is_clock(a) and is_clock(b)]
    if max(day_numbers(moment.day for pair in pairs for moment in pair if moment.day).values(), default=0) > 1:
        return False
    times = [(a.minutes or 0, b.minutes or 0) for a, b in pairs]
    in_order = sum(a % 1 == 0 and (a < b or 0 < b + DAY - a <= HALF_DAY) for a, b in times)
    return in_order >= 0.8 * max(len(pairs), 1)
