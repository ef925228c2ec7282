"""Ruin and recreate under simulated annealing, after SISR (Christiaens and Vanden Berghe 2020): the way in.

Each thread follows its own schedule, and the threads share their best plan after each phase. To read on:

    schedule.py, mixes.py, cooling.py     policy: which anneals to run, with which fleet, and at what temperatures
    chain.py, annealer.py                 running an anneal within a budget
    anneal.py, loading.py                 an iteration and its acceptance; starting from a plan
    removal.py, insertion.py, moves.py    the operators
    settings.py                           the parameters
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Annealer
from vdrptw.heuristics.lns.chain import renumbered
from vdrptw.heuristics.lns.data import Problem, build_problem, variant_for
from vdrptw.heuristics.lns.pool import best_tours
from vdrptw.heuristics.lns.schedule import Schedule
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Budget, Run
from vdrptw.runtime.supervise import in_parallel

_loaded = set[type[Problem]]()


def load_kernels(settings: LnsSettings, tables: ArcTables) -> None:
    """Compile the variant that these tables need, or read it from the cache."""
    if (variant := variant_for(tables)) not in _loaded:
        smallest = build_problem(SMALLEST_INSTANCE, build_arc_tables(SMALLEST_INSTANCE, compact=True), settings)
        Annealer(variant(*smallest), settings, 1).load([])
        _loaded.add(variant)


class Search:
    """Improves the run's plan. It keeps its plans and routes from one budget to the next."""

    def __init__(self, run: Run, settings: LnsSettings) -> None:
        self.run, self.settings, self.iterations = run, settings, 0
        self._problem = build_problem(run.instance, run.compact_tables, settings)
        self._threads: list[Schedule] = []

    def go(self, budget: Budget, threads: int, open_mixes: Sequence[tuple[int, int]] | None = None) -> None:
        """`open_mixes` are the only numbers of vehicles and drones with which a cheaper plan could exist."""
        run, counted = self.run, 0
        self._threads += [Schedule(run, self.settings, self._problem, n) for n in range(len(self._threads), threads)]
        schedules = self._threads[:threads]
        for each in schedules:
            each.chain.begin(budget, threads)
            each.race.open_mixes = open_mixes
        for phase in (Schedule.explore, Schedule.intensify, Schedule.polish):
            in_parallel([partial(phase, each) for each in schedules])
            best = min(each.chain.best for each in schedules)
            for each in schedules:
                each.chain.best = best
            schedules[0].chain.report()
            done = sum(each.chain.iterations for each in schedules) - counted
            counted, self.iterations, run.iterations = counted + done, self.iterations + done, run.iterations + done

    def finish(self, tours: Sequence[Tour], budget: Budget) -> None:
        """Make a plan from a part of one, at the coolest of hot starts so that it keeps its shape. It follows `go`."""
        chain = self._threads[0].chain
        chain.begin(budget, 1)
        chain.anneal(renumbered(tours, np.argsort(chain.tables.order)), None, chain.cooling.hot_start(0), 1.0)
        chain.report()

    def best_routes(self, count: int) -> list[Tour]:
        """About that many routes of the best plans seen."""
        pools = [each.chain.annealer.pool for each in self._threads]
        tours = [tour for pool in pools for tour in best_tours(pool, count // len(pools))]
        return renumbered(tours, self.run.compact_tables.order)
