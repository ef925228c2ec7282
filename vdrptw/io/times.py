"""Clock times, as people type them."""

import datetime
import re
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from vdrptw.core.errors import InputError, quoted
from vdrptw.core.rules import FLEET_RULES

CLOSING_KEYS = ("last_delivery", "return_by")
TIME_KEYS = (*CLOSING_KEYS, *(rule.key for rule in FLEET_RULES if rule.is_time))  # these may be clock times
DAY, HALF_DAY = 24 * 60, 12 * 60
_CLOCK = re.compile(
    r"(?P<before>오전|오후)?\s*(?P<hours>\d{1,2})"
    r"(?:(?:[:h]| h |시\s*|\.(?=\d\d\s*[a-z]))(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d{1,9})?))?)?"
    r"\s*(?:(?P<after>[ap]\.?\s?m\.?)|(?P<word>uhr|h|hs|hrs?|시|분))?",
    re.IGNORECASE,
)
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "KST": 9,
    "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
_OFFSET = r"(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?"
_ZONED = re.compile(rf"(?P<time>.*:.*[\dmM])\s*(?:(?P<name>{'|'.join(_ZONES)})|(?:UTC|GMT)?{_OFFSET})", re.ASCII)
_ZONE_WORD = re.compile(rf"(?<![A-Z])(?P<name>{'|'.join(_ZONES)}|utc|gmt)(?![A-Za-z])(?: ?{_OFFSET})?")


@dataclass(frozen=True)
class Window:
    """Minutes after the midnight that starts a sheet's first day."""

    earliest: float | None
    latest: float | None
    is_dated: bool = False  # so its day is not in doubt
    others: tuple["Window", ...] = ()  # in which the order may be served too
    closed: tuple["Window", ...] = ()

    @property
    def first(self) -> float | None:
        return self.latest if self.earliest is None else self.earliest

    def is_next_day(self, day_start: float) -> bool:
        """It is long before the start, and not still open then."""
        if self.is_dated or self.first is None:
            return False
        return self.first < day_start - HALF_DAY and (self.latest is None or self.latest < day_start)

    def since(self, day_start: float | None) -> tuple[float, float | None]:
        """With no earliest time it is open from the start. With no day_start, the times are as they stand."""
        shift = 0 if day_start is None else DAY * self.is_next_day(day_start) - day_start
        latest = None if self.latest is None else self.latest + shift
        if self.earliest is None or (self.earliest == 0 and shift <= 0):
            return min(0, latest or 0), latest
        return self.earliest + shift, latest

    def of_a_customer(self, day_start: float | None) -> dict[str, Any]:
        """One window round them all, closed in the gaps."""
        (earliest, latest), *rest = sorted((each.since(day_start) for each in (self, *self.others)), key=itemgetter(0))
        closed = [spell.since(day_start) for spell in self.closed]
        for opens, closes in rest:
            if latest is not None:
                closed += [(latest, opens)] * (opens > latest)
                latest = None if closes is None else max(latest, closes)
        return {"earliest": earliest, "latest": latest, "closed": sorted(closed)}


@dataclass(frozen=True)
class Release:
    minutes: float  # on the same clock as a Window
    dated_by: Window | None = None  # a release with a date moves to the next day only if this does


def parse_clock(text: str) -> float:
    """Minutes after midnight, from 9:30, 13:00:00, 1:00 PM, 9h30, 9.30 Uhr or 오후 1시."""
    match = _CLOCK.fullmatch(text.strip())
    half = match and (match["before"] or match["after"])
    if not match or not (match["minutes"] or half or match["word"] not in (None, "분")):
        raise InputError(f"{quoted(text)} is not a clock time; write it as 09:30 or 1:00 PM")
    hours, minutes, seconds = int(match["hours"]), int(match["minutes"] or 0), float(match["seconds"] or 0)
    if minutes > 59 or seconds >= 60 or hours > (12 if half else 24) or (hours == 24 and minutes + seconds):
        raise InputError(f"{quoted(text)} is not a time of day")
    if half:
        hours = hours % 12 + (12 if half.lower().startswith(("p", "오후")) else 0)
    return 60 * hours + minutes + (seconds / 60 if seconds else 0)


def split_zone(text: str) -> tuple[str, int | None]:
    """A time without its zone, and the minutes by which that zone is ahead of UTC."""
    zone = _ZONED.fullmatch(text)
    # In "09:00-12:00" the end is no offset from UTC; in a full stamp it is.
    if zone and (zone["sign"] != "-" or re.search(r"\d(T\d\d:|.* \d\d?:\d\d:)\d|UTC|GMT", text)):
        return zone["time"], _offset(zone)
    return text, None


def zone_in(heading: str) -> int | None:
    """The minutes ahead of UTC of a heading such as "Latest (UTC+2)"."""
    return _offset(zone) if (zone := _ZONE_WORD.search(heading)) else None


def _offset(zone: re.Match[str]) -> int:
    if zone["sign"]:
        return int(zone["sign"] + "1") * (60 * int(zone["hours"]) + int(zone["minutes"] or 0))
    return 60 * _ZONES[zone["name"].upper()]


def as_minutes(cell: datetime.time | datetime.timedelta) -> float:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, tzinfo=None) - datetime.datetime.min
    seconds = round(cell.total_seconds())  # a workbook holds a time as a fraction of a day, a hair off
    return seconds // 60 + (seconds % 60 / 60 if seconds % 60 else 0)


def clock_cell(minutes: float) -> datetime.time | datetime.timedelta:
    """Minutes after midnight as a table holds them. On another day, that is a length of time, such as 25:00."""
    since_midnight = datetime.timedelta(seconds=round(60 * minutes))
    return since_midnight if since_midnight.days else (datetime.datetime.min + since_midnight).time()


def minutes_from_start(value: Any, day_start: float | None) -> Any:
    """A clock time as time since the start of the day; over 12 hours before it is the next day. Anything else stays."""
    value = value.isoformat() if isinstance(value, datetime.time) else value  # TOML has times of its own
    if not isinstance(value, str):
        return value
    clock = parse_clock(value)
    if day_start is None:
        raise InputError(f"the clock time {value} needs a day_start; give a number instead")
    clock += DAY * Window(clock, None).is_next_day(day_start)
    if clock < day_start:
        raise InputError(f"{value} is before the start of the day")
    return clock - day_start


def sooner(minutes: float) -> str:
    """What to do about a time, this long after midnight, that comes before the day starts."""
    return "start sooner, as with --set day_start={:02}:{:02}".format(*divmod(int(max(minutes, 0)), 60))
