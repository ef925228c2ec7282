"""Clock times, as people type them."""

import datetime
import re
from typing import Any

from vdrptw.core.errors import InputError, quoted

TIME_KEYS = ("last_delivery", "return_by")  # a fleet entry's keys that may be clock times
_CLOCK = re.compile(
    r"(?P<before>오전|오후)?\s*(?P<hours>\d{1,2})(?:[:h](?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d{1,9})?))?)?"
    r"\s*(?P<after>[ap]\.?\s?m\.?)?",
    re.IGNORECASE,
)


def parse_clock(text: str) -> float:
    """Minutes after midnight, from 9:30, 13:00:00 or 1:00 PM."""
    match = _CLOCK.fullmatch(text.strip())
    half = match and (match["before"] or match["after"])
    if not match or not (match["minutes"] or half):
        raise InputError(f"{quoted(text)} is not a clock time; write it as 09:30 or 1:00 PM")
    hours, minutes, seconds = int(match["hours"]), int(match["minutes"] or 0), float(match["seconds"] or 0)
    if minutes > 59 or seconds >= 60 or hours > (12 if half else 24) or (hours == 24 and minutes + seconds):
        raise InputError(f"{quoted(text)} is not a time of day")
    if half:
        hours = hours % 12 + (12 if half.lower().startswith(("p", "오후")) else 0)
    return 60 * hours + minutes + (seconds / 60 if seconds else 0)


def minutes_from_start(value: Any, day_start: float | None) -> Any:
    """A clock time as time since the start of the day. Anything else is returned as it is."""
    value = value.isoformat() if isinstance(value, datetime.time) else value  # TOML has times of its own
    if not isinstance(value, str):
        return value
    clock = parse_clock(value)
    if day_start is None:
        raise InputError(f"the clock time {value} needs a day_start; give a number instead")
    if clock < day_start:
        raise InputError(f"{value} is before the start of the day")
    return clock - day_start
