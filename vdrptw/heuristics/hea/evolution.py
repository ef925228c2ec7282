"""What both generation loops share: the first individuals, the best plan so far, and a user's own operators.

A user's crossover, mutation or local search is a plain function on `Plan`s, which takes the place of ours.
"""

import math

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.plan import Plan, as_plan, plan_from_tours, tours_from_plan
from vdrptw.heuristics.hea.chromosome import Layout
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.genetic import exchange_routes, route_fitness
from vdrptw.heuristics.hea.greedy_insertion import without_broken_stops
from vdrptw.heuristics.hea.parameters import HeaSettings, loaded
from vdrptw.runtime.run import Run
from vdrptw.runtime.user_code import describe_error


class Evolution:
    def __init__(self, run: Run, layout: Layout, settings: HeaSettings) -> None:
        self.run, self.layout, self.settings = run, layout, settings
        self.rng, self._own_rng = np.random.default_rng(run.limits.seed), np.random.default_rng([run.limits.seed, 1])
        self.own, self.unused, self._offered = loaded(settings.operators), list(settings.operators), math.inf

    def stopped(self) -> bool:
        return self.run.over

    def first_rows(self, most_genes: int) -> np.ndarray:
        """Empty plans, and fewer of them on a large instance. The first is the user's start, if there is one."""
        rows = self.layout.all_parked(min(self.settings.population, max(most_genes // self.layout.size, 2)))
        if self.run.tours:
            rows[:1] = without_broken_stops(self.layout, self.layout.row(self.run.tours)[None])
        return rows

    def offer_best(self, rows: np.ndarray, costs: np.ndarray) -> None:
        if costs.min() < self._offered:
            self._offered = costs.min()
            self.run.offer(self.layout.tours(rows[costs.argmin()]))

    def crossed(self, parents: Timeline, partners: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """A row for each parent, and a child for those chosen. It may have parked customers."""
        if "crossover" in self.own:
            return self.own_children("crossover", chosen, parents.rows, parents.rows[partners])
        children = exchange_routes(parents, partners, route_fitness(parents, self.settings.fitness_scale))
        return np.where(chosen[:, None], children, parents.rows)

    def own_children(self, kind: str, chosen: np.ndarray | bool, *parents: np.ndarray) -> np.ndarray:
        """A row for each of the first parents, and a child for those chosen. Stops that break a rule are parked."""
        rows = parents[0].copy()
        for index in np.flatnonzero(np.broadcast_to(chosen, len(rows))):
            if not self.stopped() and (child := self._own_child(kind, [own[index] for own in parents])) is not None:
                row = self.layout.row(tours_from_plan(self.run.instance, child))
                rows[index] = without_broken_stops(self.layout, row[None])[0]
        return rows

    def _own_child(self, kind: str, parents: list[np.ndarray]) -> Plan | None:
        instance, self.unused = self.run.instance, [name for name in self.unused if name != kind]
        plans = [plan_from_tours(instance, self.layout.tours(row)) for row in parents]
        with located(f"your {kind}"):
            try:
                answer = self.own[kind](instance, *plans, self._own_rng)
            except Exception as error:
                raise InputError(describe_error(error)) from error
            child = as_plan(answer)
            for route in child.routes if child else ():
                checks.choice("fleet entry", route.fleet, instance.fleet_index)
                if strangers := set(route.customers) - instance.customer_index.keys():
                    raise InputError(f"the instance has no customer {quoted(min(strangers))}")
        return child
