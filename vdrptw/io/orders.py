"""Bare customer data, as a file gives it before a scenario adds the fleet and the costs."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vdrptw.core.errors import InputError
from vdrptw.core.instance import Customer, Depot, Instance, Point
from vdrptw.io.times import DAY, Release, Window

ANY_START, NO_START = (-1, DAY), (-2, -1)  # keys of `Orders.unfit`


@dataclass(frozen=True)
class Orders:
    name: str
    customers: tuple[Customer, ...]
    centre: Point | None  # without one, each van loads at its own depot
    depots: tuple[Depot, ...] = ()
    vehicles: int | None = None
    capacity: float | None = None
    closing: float | None = None
    metric: str | None = None  # set when the coordinates allow only one
    clock_windows: tuple[Window, ...] = ()  # each customer's, where a sheet gives times of day
    # What is wrong with a sheet under a day_start above the first number and up to the second. Having none is -1.
    unfit: Mapping[tuple[float, float], str] = field(default_factory=dict)
    is_one_night: bool = False  # a sheet has two dates, and may be one day's work all the same
    listed: Mapping[tuple[str, str], int] = field(default_factory=dict)  # a sheet's rows in order, by (type, id)
    own_rules: Instance | None = None  # what a file with a fleet of its own means when no scenario is given
    releases: tuple[tuple[str, Release], ...] = ()  # by customer, where a sheet gives times of day
    hours: tuple[tuple[str | None, Window], ...] = ()  # by depot, and None for the centre
    sites: tuple[Customer, ...] = ()  # a sheet's rows for the centre and then the depots, with their own columns
    currencies: tuple[str, ...] = ()  # those that a sheet's prices name
    van_only: frozenset[str] = frozenset()  # the orders that no drone takes, whatever their needs allow
    source: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)  # by column

    def refusal(self, customer: str, columns: Sequence[str], cause: str) -> InputError:
        """For a cell whose fault shows only under a scenario."""
        place = f"{self.source}: row {self.listed['customer', customer]}, column {self.headings[columns[0]]}"
        return InputError(f"{place}: {cause}, or plan without it with {' '.join(map(flag, columns))}")


def flag(column: str, heading: str | None = None) -> str:
    return f"--column {column}={'none' if heading is None else for_a_shell(' '.join(heading.split()))}"


def for_a_shell(text: str) -> str:
    """In double quotes, which Windows takes too, unless a POSIX shell would change what is in them."""
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
