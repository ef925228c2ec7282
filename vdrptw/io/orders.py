"""Bare customer data, as a file gives it before a scenario adds the fleet and the costs."""

import re
import shlex
from dataclasses import dataclass

from vdrptw.core.instance import Customer, Depot, Instance, Point
from vdrptw.io.times import Release, Window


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
    marks_express: bool = False
    clock_windows: tuple[Window, ...] = ()  # each customer's, where a sheet gives times of day
    plain_time: str = ""  # where a sheet gives a time as a bare number, which a scenario with a clock cannot take
    second_date: str = ""  # the complaint, should a sheet's second date be more than the end of a night
    listed: tuple[tuple[str, str], ...] = ()  # a sheet's rows in order, as (type, id)
    own_rules: Instance | None = None  # what a file with a fleet of its own means when no scenario is given
    releases: tuple[tuple[str, Release], ...] = ()  # by customer, where a sheet gives times of day
    hours: tuple[tuple[str, Window], ...] = ()  # by depot
    sites: tuple[Customer, ...] = ()  # a sheet's rows for the centre and then the depots, with their own columns
    needs_clock: bool = False  # a window is a clock time; minutes, under a heading that says so, do without day_start
    express_heading: str = ""
    currencies: tuple[str, ...] = ()  # those that a sheet's prices name


def some(ids: list[str]) -> str:
    return ", ".join(ids[:10]) + (f" and {len(ids) - 10:,} more" if ids[10:] else "")


def for_a_shell(text: str) -> str:
    """In double quotes, which Windows takes too, unless a POSIX shell would change what is in them."""
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
