"""The evolution of Chung, Park and Min (2016): every individual breeds, and only feasible plans are kept.

A generation is crossover, mutation and elitism, and every `search_interval` generations a local search.
"""

import math

import numpy as np

from vdrptw.heuristics.hea.block_moves import move_blocks
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.evolution import Evolution
from vdrptw.heuristics.hea.genetic import random_partners, swap_tails
from vdrptw.heuristics.hea.greedy_insertion import insert_parked

_MOST_GENES = 20_000  # on large instances the population shrinks, so that a generation stays short
_FINAL_COOLING = 0.05


class PaperEvolution(Evolution):
    def start(self) -> None:
        self.individuals = Timeline(self.layout, self._greedy(self.first_rows(_MOST_GENES)))
        self.count = len(self.individuals.rows)
        self._report(self.individuals)

    def generation(self, number: int, used: float) -> None:
        settings, parents = self.settings, self.individuals
        if (failed := parents.parked > 0).any():  # the paper keeps only feasible plans, so these start again
            rows = parents.rows.copy()
            rows[failed] = self._greedy(self.layout.all_parked(int(failed.sum())))
            parents = Timeline(self.layout, rows)
        # At the paper's setting of 0, every feasible child replaces its parent.
        cooled = settings.temperature * parents.cost_per_customer() * _FINAL_COOLING**used
        temperature = cooled if settings.temperature else math.inf

        crossed = self.crossed(parents, random_partners(self.count, self.rng), self._drawn(settings.crossover_rate))
        children = self._survivors(parents, self._greedy(crossed), temperature)
        children = self._survivors(children, self._mutants(children), temperature)
        children = self._with_elite(parents, children)
        if number % settings.search_interval == 0:
            children = self._survivors(children, self._searched(children.rows), math.inf)
        self.individuals = children

    def population(self) -> np.ndarray:
        return np.asarray(self.individuals.rows[self.individuals.parked == 0])

    def _mutants(self, parents: Timeline) -> np.ndarray:
        if "mutation" in self.own:
            return self._greedy(self.own_children("mutation", self._drawn(self.settings.mutation_rate), parents.rows))
        swapped = swap_tails(parents, self.rng, 4 * self.settings.fleet_move_rate)
        return np.where(self._drawn(self.settings.mutation_rate)[:, None], swapped, parents.rows)

    def _searched(self, rows: np.ndarray) -> np.ndarray:
        if "local_search" in self.own:
            return self._greedy(self.own_children("local_search", True, rows))
        return move_blocks(self.layout, rows, self.stopped)

    def _greedy(self, rows: np.ndarray) -> np.ndarray:
        return insert_parked(self.layout, rows, self.rng, self.stopped)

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
        self.offer_best(timeline.rows, np.where(timeline.valid & (timeline.parked == 0), timeline.costs, np.inf))
