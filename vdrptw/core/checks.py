"""Checks on single values, shared by the constructors and the file readers."""

import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from vdrptw.core.errors import InputError, quoted, unknown

LARGEST = 1e15  # beyond this a float no longer holds whole units


def number(name: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    """The value as a plain Python number. An int stays an int, so that files round-trip as they were typed."""
    if type(value) not in (int, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {quoted(value)}")
        value = int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {'NaN' if math.isnan(value) else value}")
    if value < low:
        rule = "must not be negative" if low == 0 else f"must be at least {low:g}"
        raise InputError(f"{name} {rule}, but is {quoted(value)}")
    if value > high:
        raise InputError(f"{name} must be at most {high:g}, but is {quoted(value)}")
    return value


def positive(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked < 1 / LARGEST:
        raise InputError(f"{name} must be above zero, but is {checked}")
    return checked


def limit(name: str, value: Any, low: float = 0) -> float | None:
    """A number, or None for no limit."""
    return None if value is None else number(name, value, low, 1e300)


def whole(name: str, value: Any, low: int = 0, high: float = LARGEST) -> int:
    checked = number(name, value, low, high)
    if checked != int(checked):
        raise InputError(f"{name} must be a whole number, not {checked}")
    return int(checked)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {quoted(value)}")
    if not value.strip():
        raise InputError(f"{name} is empty")
    if not value.isprintable() and any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{name} holds a line break or control character: {quoted(value)}")
    return str(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def sequence(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {quoted(value)}")
    return tuple(value)


def table(value: Any, known: Collection[str] | None = None, required: Iterable[str] = ()) -> dict[str, Any]:
    """The value as a dict that has every required key, and no key outside `known`."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected keys and values, not {quoted(value)}")
    for key in value:
        if known is not None and key not in known:
            raise unknown("key", key, known)
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")
    return dict(value)
