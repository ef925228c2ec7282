"""The evolution of Chung, Park and Min (2016): every individual breeds, and only feasible plans are kept.

A generation is crossover, mutation and elitism, and every `search_interval` generations a local search.
"""

import math
from collections.abc import Callable

import numpy as np

from vdrptw.heuristics.hea.block_moves import move_blocks
from vdrptw.heuristics.hea.chromosome import Layout
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.genetic import exchange_routes, random_partners, route_fitness, swap_tails
from vdrptw.heuristics.hea.greedy_insertion import insert_parked, without_broken_stops
from vdrptw.heuristics.hea.operators import Operators
from vdrptw.heuristics.hea.parameters import HeaSettings
from vdrptw.runtime.run import Run

_MOST_GENES = 20_000  # on large instances the population shrinks, so that a generation stays short
_FINAL_COOLING = 0.05


class PaperEvolution:
    def __init__(self, run: Run, layout: Layout, settings: HeaSettings, stopped: Callable[[], bool]) -> None:
        self.run, self.layout, self.settings, self.stopped = run, layout, settings, stopped
        self.rng = np.random.default_rng(run.limits.seed)
        self.count = min(settings.population, max(_MOST_GENES // layout.size, 2))
        self.best, self.own = math.inf, Operators(run, layout, settings.operators, stopped)
        rows = self.layout.all_parked(self.count)
        if self.run.tours:
            rows[:1] = without_broken_stops(self.layout, self.layout.row(self.run.tours)[None])
        timeline = Timeline(self.layout, self._greedy(rows))
        self._report(timeline)
        self.chromosomes = layout.fold(timeline.rows, timeline.route_costs)

    def generation(self, number: int, used: float) -> None:
        settings, layout = self.settings, self.layout
        parents = Timeline(layout, layout.unfold(self.chromosomes))
        if parents.parked.any():
            parents = self._restarted(parents)
        temperature = self._temperature(parents, used)

        children = self._survivors(parents, self._crossed(parents), temperature)
        children = self._survivors(children, self._mutants(children), temperature)
        children = self._with_elite(parents, children)
        if number % settings.search_interval == 0:
            children = self._survivors(children, self._searched(children.rows), math.inf)
        self.chromosomes = layout.fold(children.rows, children.route_costs)

    def population(self) -> np.ndarray:
        return np.asarray(self.layout.unfold(self.chromosomes)[self.chromosomes.ends[:, -1] == self.layout.size])

    def _crossed(self, parents: Timeline) -> np.ndarray:
        partners, rate = random_partners(self.count, self.rng), self.settings.crossover_rate
        if "crossover" in self.own:
            return self._greedy(self.own.children("crossover", self._drawn(rate), parents.rows, parents.rows[partners]))
        crossed = exchange_routes(parents, partners, route_fitness(parents, self.settings.fitness_scale))
        return self._greedy(np.where(self._drawn(rate)[:, None], crossed, parents.rows))

    def _mutants(self, parents: Timeline) -> np.ndarray:
        if "mutation" in self.own:
            return self._greedy(self.own.children("mutation", self._drawn(self.settings.mutation_rate), parents.rows))
        swapped = swap_tails(parents, self.rng, 4 * self.settings.fleet_move_rate)
        return np.where(self._drawn(self.settings.mutation_rate)[:, None], swapped, parents.rows)

    def _searched(self, rows: np.ndarray) -> np.ndarray:
        if "local_search" in self.own:
            return self._greedy(self.own.children("local_search", True, rows))
        return move_blocks(self.layout, rows, self.stopped)

    def _greedy(self, rows: np.ndarray) -> np.ndarray:
        return insert_parked(self.layout, rows, self.rng, self.stopped)

    def _restarted(self, timeline: Timeline) -> Timeline:
        """The paper keeps only feasible plans, so a greedy start that left customers out is drawn again."""
        rows, failed = timeline.rows.copy(), timeline.parked > 0
        rows[failed] = self._greedy(self.layout.all_parked(int(failed.sum())))
        return Timeline(self.layout, rows)

    def _temperature(self, timeline: Timeline, used: float) -> float:
        """At the paper's setting of 0, every feasible child replaces its parent."""
        if not self.settings.temperature:
            return math.inf
        return self.settings.temperature * timeline.cost_per_customer() * _FINAL_COOLING**used

    def _drawn(self, rate: float) -> np.ndarray:
        return self.rng.random(self.count) < rate

    def _survivors(self, parents: Timeline, rows: np.ndarray, temperature: float) -> Timeline:
        children = Timeline(self.layout, rows)
        cheap_enough = children.costs <= parents.costs + temperature * self.rng.exponential(size=self.count)
        wins = (children.parked < parents.parked) | ((children.parked == parents.parked) & cheap_enough)
        survivors = Timeline(self.layout, np.where((children.valid & wins)[:, None], rows, parents.rows))
        self._report(survivors)
        return survivors

    def _with_elite(self, parents: Timeline, children: Timeline) -> Timeline:
        """The cheapest parents take the places of the dearest children."""
        elite = np.lexsort((parents.costs, parents.parked))[: math.ceil(self.settings.elite_share * self.count)]
        rows = children.rows.copy()
        rows[np.lexsort((children.costs, children.parked))[::-1][: len(elite)]] = parents.rows[elite]
        return Timeline(self.layout, rows)

    def _report(self, timeline: Timeline) -> None:
        costs = np.where(timeline.valid & (timeline.parked == 0), timeline.costs, np.inf)
        if costs.min() < self.best:
            self.best = costs.min()
            self.run.offer(self.layout.tours(timeline.rows[costs.argmin()]))
