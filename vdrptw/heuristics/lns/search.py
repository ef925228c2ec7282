"""The search as a whole: its threads, and the rounds after which they share their plans."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Annealer
from vdrptw.heuristics.lns.data import build_problem, variant_for
from vdrptw.heuristics.lns.pool import best_items, tours_of
from vdrptw.heuristics.lns.schedule import POLISH_FROM, ROUNDS, Schedule, renumbered
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Budget, Run
from vdrptw.runtime.supervise import in_parallel


def load_kernels(settings: LnsSettings, tables: ArcTables) -> None:
    """Compile the variant that these tables need, or read it from the cache."""
    smallest = build_problem(SMALLEST_INSTANCE, build_arc_tables(SMALLEST_INSTANCE, compact=True), settings)
    Annealer(variant_for(tables)(*smallest), 1).load([])


class Search:
    """Improves the run's plan. It keeps its plans and routes from one budget to the next."""

    def __init__(self, run: Run, settings: LnsSettings) -> None:
        self.run, self.settings, self.iterations = run, settings, 0
        self._problem = build_problem(run.instance, run.compact_tables, settings)
        self._threads: list[Schedule] = []

    def go(self, budget: Budget, threads: int, open_mixes: Sequence[tuple[int, int]] | None = None) -> None:
        """`open_mixes` are the only numbers of vehicles and drones with which a cheaper plan could exist."""
        run, settings, counted = self.run, self.settings, 0
        self._threads += [Schedule(run, settings, self._problem, n) for n in range(len(self._threads), threads)]
        schedules = self._threads[:threads]
        for each in schedules:
            each.begin(budget, threads, open_mixes)
        first, *ends = np.linspace(settings.mix_share, POLISH_FROM, ROUNDS + 1).tolist()
        phases = [(Schedule.explore, first), *((Schedule.deepen, end) for end in ends), (Schedule.polish, 1.0)]
        for phase, until in phases:
            in_parallel([partial(phase, each, until) for each in schedules])
            for solution in [each.best for each in schedules]:
                for each in schedules:
                    each.keep(solution)
            schedules[0].report(schedules[0].best)
            done = sum(each.iterations for each in schedules) - counted
            counted, self.iterations, run.iterations = counted + done, self.iterations + done, run.iterations + done

    def finish(self, tours: Sequence[Tour], budget: Budget) -> None:
        """Make a plan from a part of one, and improve it without straying far. It follows `go`."""
        self._threads[0].finish(renumbered(tours, np.argsort(self.run.compact_tables.order)), budget)

    def best_routes(self, count: int) -> list[Tour]:
        pools = [each.annealer.pool for each in self._threads]
        tours = [tour for pool in pools for tour in tours_of(pool, best_items(pool, count // len(pools)))]
        return renumbered(tours, self.run.compact_tables.order)
