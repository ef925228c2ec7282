"""The one error that bad input raises, and helpers that make its message name the place and the cause."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import zip_longest


class InputError(ValueError):
    """The input cannot be used. The message names the file, the place and the cause."""


class InputNotice(UserWarning):
    """The input was read under an assumption that the user should know of."""


_notes: ContextVar[list[str]] = ContextVar("notes")


def notify(message: str) -> None:
    if message not in (notes := _notes.get(list[str]())):
        notes.append(message)
        warnings.warn(message, InputNotice, stacklevel=2)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """A list that gains each notice which this thread gives inside, once."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest one as a hint."""
    by_lower = {choice.lower(): choice for choice in known}
    typed = str(name).lower()[:100]
    nearest = sorted(  # of those equally near, the one that starts alike
        difflib.get_close_matches(typed, by_lower, n=5),
        key=lambda c: (-difflib.SequenceMatcher(None, c, typed).ratio(), [a != b for a, b in zip_longest(c, typed)]),
    )
    hint = f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    if not nearest and 0 < len(by_lower) <= 20:
        hint = f"; choose from {', '.join(by_lower.values())}"
    return InputError(f"unknown {what} {quoted(name)}{hint}")


def some(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
