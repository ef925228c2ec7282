"""One thread's anneals under a budget: it counts iterations, paces each cooling, and keeps and reports the best plan.

This is the mechanism that schedule.py directs. An anneal of `length` iterations that began when a share u₀ of the
budget was used, and must end by the share u₁, has progress p = max(iterations / length, (u - u₀) / (u₁ - u₀)).
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.heuristics.lns.annealer import Annealer, Mix, Solution
from vdrptw.heuristics.lns.cooling import Conditions, Cooling
from vdrptw.runtime.run import Budget, Run

_MOST_AT_ONCE = 1000  # iterations between two looks at the clock
_FEWEST_STEPS = 12  # temperatures in an anneal
_BETWEEN_REPORTS, _MOST_UNREPORTED = 200, 200_000  # sweeps, since the evaluator checks each report; iterations


def renumbered(tours: Iterable[Tour], numbers: np.ndarray) -> list[Tour]:
    new = numbers.tolist()
    return [(entry, tuple(RELOAD if stop == RELOAD else new[stop] for stop in stops)) for entry, stops in tours]


class Chain:
    """Plans are numbered as in the compact tables. `number` is the thread's."""

    def __init__(self, run: Run, annealer: Annealer, number: int) -> None:
        self.run, self.annealer, self.number, self.tables = run, annealer, number, run.compact_tables
        self.cooling, self.best = Cooling(self.tables, annealer.settings), Solution(self.tables.size, math.inf, ())
        self.iterations = self.earlier_iterations = 0  # under this budget, and under those before it
        self._reported_cost = math.inf

    def begin(self, budget: Budget, threads: int) -> None:
        """Take this thread's part of a budget, and load the run's plan, or build one by greedy insertion."""
        self.earlier_iterations += self.iterations
        self.budget, self._quota, self.iterations, self._reported_at = budget, budget.iterations, 0, 0
        if self._quota < math.inf:
            self._quota = (int(self._quota) + threads - 1 - self.number) // threads
        self.annealer.reset_weights(self.annealer.settings.strict_factor)
        self.annealer.load(renumbered(self.run.tours, np.argsort(self.tables.order)) or self.best.tours)
        self.best = min(self.best, self.annealer.best())
        if math.isfinite(serving_nobody := float(self.tables.skip.sum())):
            self.best = min(self.best, Solution(0, serving_nobody, ()))
        self.report()
        self._used_to_begin = self.used

    @property
    def used(self) -> float:
        """The share of the budget that is gone."""
        return 1.0 if self.iterations >= self._quota else max(self.budget.used(0), self.iterations / self._quota)

    @property
    def expected(self) -> float:
        """Iterations in the whole budget, at the speed so far."""
        if self.budget.seconds == math.inf:
            return self._quota
        return min(self._quota, self.iterations / max(self.used - self._used_to_begin, 1e-9))

    def report(self) -> None:
        if not self.best.absent and self.best.cost < self._reported_cost:
            self.run.offer(renumbered(self.best.tours, self.tables.order))
            self._reported_cost, self._reported_at = self.best.cost, self.iterations

    def anneal(
        self, tours: Sequence[Tour], mix: Mix | None, start: Conditions, until: float, length: float = math.inf
    ) -> None:
        """Cool from `start` in `length` iterations, or faster if the share `until` of the budget comes sooner."""
        annealer, control, done = self.annealer, self.annealer.control, 0
        if (began := self.used) >= until:
            return
        annealer.reset_weights()
        annealer.load(tours, mix, strict=False)
        at_once = max(min(_MOST_AT_ONCE, min(length, (until - began) * self._quota) / _FEWEST_STEPS), 1)
        between_reports = min(_BETWEEN_REPORTS * annealer.problem.sweep, _MOST_UNREPORTED)
        while (used := self.used) < until and done < length:
            progress = max(done / length, (used - began) / (until - began))
            count = int(min(at_once, self._quota - self.iterations))
            annealer.step(count, self.cooling.at(start, progress), min(length, (until - began) * self.expected))
            done, self.iterations = done + count, self.iterations + count
            # Only one thread reports within a phase, so that ties fall the same way each time.
            is_due = self.number == 0 and self.iterations > self._reported_at + between_reports
            if is_due and not control.best_absent and control.best_cost < self._reported_cost:
                self.best = min(self.best, annealer.best())
                self.report()
        self.best = min(self.best, annealer.best())
        if self.number == 0 and not self._reported_at:
            self.report()
