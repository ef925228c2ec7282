"""Rows of numbers, as the field's text formats have them."""

from collections.abc import Callable

from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import MAX_CUSTOMERS, Customer
from vdrptw.io.numbers import parse_number

Line = tuple[int, list[str]]  # its number and its words


def numbers(words: list[str], names: tuple[str, ...]) -> list[float]:
    if len(words) != len(names):
        raise InputError(f"expected {len(names)} values ({', '.join(names)}), but found {len(words)}")
    return list(map(parse_number, names, words))


def places(rows: list[Line], parse: Callable[[list[str], bool], Customer]) -> list[Customer]:
    """The depot and then the customers. `parse` gets a row's words, and whether it is the depot's."""
    if len(rows) > MAX_CUSTOMERS + 1:
        raise InputError(f"{len(rows) - 1:,} customers are more than the limit of {MAX_CUSTOMERS:,}")
    found: dict[str, Customer] = {}
    for number, words in rows:
        with located(f"line {number}"):
            place = parse(words, not found)
            if found.setdefault(place.id, place) is not place:
                raise InputError(f"duplicate id: customer {place.id} is listed twice")
    return list(found.values())
