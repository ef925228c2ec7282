"""A user's own crossover, mutation and local search: plain functions on `Plan`s, each in place of ours."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from vdrptw.core.errors import InputError, located, quoted, unknown
from vdrptw.core.plan import Plan, as_plan, plan_from_tours, tours_from_plan
from vdrptw.heuristics.hea.chromosome import Layout
from vdrptw.heuristics.hea.greedy_insertion import without_broken_stops
from vdrptw.runtime.run import Run
from vdrptw.runtime.user_code import UserFunction, check_call, describe_error

Operator = Callable[..., Any] | UserFunction
_PARENTS = {"crossover": ["plan", "partner"], "mutation": ["plan"], "local_search": ["plan"]}


def loaded(operators: dict[str, Operator]) -> dict[str, Callable[..., Any]]:
    functions, modules = {}, dict[str, ModuleType]()
    for kind, operator in operators.items():
        if kind not in _PARENTS:
            raise unknown("operator", kind, _PARENTS)
        with located(kind):
            functions[kind] = operator.load(modules) if isinstance(operator, UserFunction) else operator
            if not callable(functions[kind]):
                raise InputError(f"{quoted(operator)} is not a function")
            check_call(functions[kind], ["instance", *_PARENTS[kind], "rng"])
    return functions


class Operators:
    def __init__(self, run: Run, layout: Layout, operators: dict[str, Operator], stopped: Callable[[], bool]) -> None:
        self._run, self._layout, self._functions, self._stopped = run, layout, loaded(operators), stopped
        self._rng, self.unused = np.random.default_rng([run.limits.seed, 1]), list(operators)

    def __contains__(self, kind: str) -> bool:
        return kind in self._functions

    def children(self, kind: str, chosen: np.ndarray | bool, *parents: np.ndarray) -> np.ndarray:
        """A row for each of the first parents, and a child for those chosen. Stops that break a rule are parked."""
        rows, changed = parents[0].copy(), []
        for index in np.flatnonzero(np.broadcast_to(chosen, len(rows))):
            if not self._stopped() and (child := self._child(kind, [own[index] for own in parents])) is not None:
                rows[index] = self._layout.row(tours_from_plan(self._run.instance, child))
                changed.append(index)
        if changed:
            rows[changed] = without_broken_stops(self._layout, rows[changed])
        return rows

    def _child(self, kind: str, parents: list[np.ndarray]) -> Plan | None:
        instance, self.unused = self._run.instance, [name for name in self.unused if name != kind]
        plans = [plan_from_tours(instance, self._layout.tours(row)) for row in parents]
        with located(f"your {kind}"):
            try:
                answer = self._functions[kind](instance, *plans, self._rng)
            except Exception as error:
                raise InputError(describe_error(error)) from error
            child = as_plan(answer)
            for route in child.routes if child else ():
                if route.fleet not in instance.fleet_index:
                    raise unknown("fleet entry", route.fleet, instance.fleet_index)
                if strangers := set(route.customers) - instance.customer_index.keys():
                    raise InputError(f"the instance has no customer {quoted(min(strangers))}")
        return child
