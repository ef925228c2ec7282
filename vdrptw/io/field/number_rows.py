"""Rows of numbers, as the field's text formats have them."""

from collections.abc import Callable
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import MAX_CUSTOMERS, Customer
from vdrptw.io.numbers import parse_number

Line = tuple[int, list[str]]  # its number and its words


def filled_lines(text: str) -> list[Line]:
    return [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def numbers(words: list[str], names: tuple[str, ...], least: float = -checks.LARGEST) -> list[float]:
    if len(words) != len(names):
        raise InputError(f"expected {len(names)} values ({', '.join(names)}), but found {len(words)}")
    return [parse_number(name, word, least) for name, word in zip(names, words, strict=True)]


def parse_line(line: Line, parse: Callable[..., Any], *arguments: Any) -> Any:
    """What `parse` makes of its words. A complaint names the line."""
    with located(f"line {line[0]}"):
        return parse(line[1], *arguments)


def rows_from(lines: list[Line], first: int) -> list[Line]:
    """The rows of a format that has one depot, and does not say how many customers."""
    if (size := len(lines) - first - 1) < 1:
        raise InputError(f"line {lines[-1][0]}: the file ends before its first customer, so it may be cut short")
    if size > MAX_CUSTOMERS:
        raise InputError(f"{size:,} customers are more than the limit of {MAX_CUSTOMERS:,}")
    return lines[first:]


def places(rows: list[Line], parse: Callable[[list[str], bool], Customer], depots: range = range(1)) -> list[Customer]:
    """A place for each row. `parse` gets its words, and whether it is a depot's."""
    found: dict[str, Customer] = {}
    for row, line in enumerate(rows):
        place = parse_line(line, parse, row in depots)
        if found.setdefault(place.id, place) is not place:
            raise InputError(f"line {line[0]}: duplicate id: {place.id} is listed twice")
    return list(found.values())
