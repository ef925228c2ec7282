"""The field's `.sol` files.

They hold only numbers. A customer is its id where all ids are numbers, and otherwise its place in the instance, from
1. Route #k is the fleet's kth unit, counted through the entries in order, so idle units appear as empty routes.
A depot inside a route is a reload. A break cannot be stated, so it is put in its best place on reading.
"""

import bisect
import itertools
import re
from collections.abc import Container, Iterable

from vdrptw.core.errors import InputError, located, notify, quoted
from vdrptw.core.evaluator import with_best_break
from vdrptw.core.instance import FleetEntry, Instance
from vdrptw.core.plan import Plan, Route
from vdrptw.runtime.outcome import Outcome

_ROUTE = re.compile(r"route\s*#?\s*([0-9]{1,16})\s*:(.*)", re.IGNORECASE)


def looks_like_sol(text: str) -> bool:
    """Of a text that is not JSON."""
    return re.search(r"^[ \t]*(route[ \t]*#?[ \t]*\d|cost\b)", text, re.I | re.M) is not None


def _numbers(instance: Instance) -> dict[str, str]:
    numeric = all(re.fullmatch("0|[1-9][0-9]*", name) for name in instance.customer_index)
    return {name: name if numeric else str(index + 1) for name, index in instance.customer_index.items()}


def _reload_mark(instance: Instance, entry: FleetEntry, taken: Container[str]) -> str:
    """Its depot's number where the depots come first, from 0, and otherwise the least number that no customer has."""
    own = max(instance.loading_place(entry) - 1, 0)
    return next(word for word in map(str, itertools.chain([own], itertools.count())) if word not in taken)


def _last_units(instance: Instance) -> list[int]:
    return list(itertools.accumulate(entry.count for entry in instance.fleet))


def parse_sol(text: str, instance: Instance | None) -> Plan:
    if instance is None:
        raise InputError("a .sol file names no fleet entries; pass its instance to read_plan")
    ids, last_units = {number: name for name, number in _numbers(instance).items()}, _last_units(instance)
    routes = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        with located(f"line {number}"):
            if match := _ROUTE.fullmatch(line):
                if not last_units:
                    raise InputError("the instance has no fleet to run these routes")
                words = match[2].split()
                if odd := [word for word in words if not re.fullmatch("[0-9]+", word)]:
                    raise InputError(f"a customer must be a whole number, not {quoted(odd[0])}")
                entry = instance.fleet[min(bisect.bisect_left(last_units, int(match[1])), len(last_units) - 1)]
                mark = _reload_mark(instance, entry, ids)
                stops = [ids.get(word, word) for word in words if word != mark]
                starts = [ids.get(word, word) for before, word in itertools.pairwise(words) if before == mark != word]
                if stops:
                    routes.append(Route(entry.id, stops, reload_before=[name for name in starts if name != stops[0]]))
            elif line.lower().startswith("route") or line[:1].isdigit():
                raise InputError(f"expected a line such as 'Route #1: 5 3 7', not {quoted(line)}")
    routes = [with_best_break(instance, route) for route in routes]
    _note_breaks(routes)
    return Plan(routes)


def _note_breaks(routes: Iterable[Route]) -> None:
    if any(route.break_after for route in routes):
        notify("a .sol file cannot state a break, so each is put in its best place when the file is read")


def format_sol(outcome: Outcome) -> str:
    instance, lines = outcome.instance, []
    numbers, routes = _numbers(instance), (outcome.plan or Plan()).routes
    _note_breaks(routes)
    for entry, last in zip(instance.fleet, _last_units(instance), strict=True):
        mark = _reload_mark(instance, entry, set(numbers.values()))
        own = [
            [word for name in route.customers for word in [mark] * (name in route.reload_before) + [numbers[name]]]
            for route in routes
            if instance.fleet_index.get(route.fleet) == instance.fleet_index[entry.id]
        ]
        idle = 0 if entry is instance.fleet[-1] else min(entry.count, len(numbers)) - len(own)
        for unit, words in enumerate([*own, *[()] * idle], last - entry.count + 1):
            lines.append(" ".join([f"Route #{unit}:", *words]))
    cost = [] if outcome.objective is None else [f"Cost {outcome.objective:.12g}"]
    return "\n".join([*lines, *cost]) + "\n"
