"""One thread's schedule: a first plan; trials that race mixes, or one long anneal; and a polish."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.heuristics.lns.annealer import Annealer, Mix, Outcome, Solution
from vdrptw.heuristics.lns.cooling import Cooling, Coolings
from vdrptw.heuristics.lns.data import Problem, with_waiting
from vdrptw.heuristics.lns.mixes import Race
from vdrptw.heuristics.lns.pool import make_room
from vdrptw.heuristics.lns.recombine import recombine
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.run import Budget, Run

ROUNDS = 3  # of trials after the race
POLISH_FROM = 0.95
_CHUNK = 1000  # iterations between two looks at the clock
_MOST_UNREPORTED = 200_000  # iterations
_SMALL = 130  # customers; a race among more takes half its share, and one long anneal follows
# Iterations for each customer:
_FIRST_DESCENT = 10
_SHORTEST_TRIAL = 8
_SKETCH = 2  # at each of three temperatures
_FEWEST_FROM_SINGLES = 100
_BETWEEN_REPORTS = 400
# What the budget must hold:
_FEWEST_TRIALS = 10  # for a race
_FEWEST_EPISODES = 10  # for trials, rather than one anneal
_FEWEST_TO_RECOMBINE = 2  # episodes; sooner, the pool is too poor to repay the time
_LONGEST_TRIAL = 0.08  # of the budget
_LATE_BOLDNESS = 0.3  # the share of the doubt that is left after the race
_SKETCH_RATES = 0.25, 0.6  # in place of a plan, and of a start from nothing
_JOIN_LEADER_FROM = 0.7


def renumbered(tours: Iterable[Tour], numbers: np.ndarray) -> list[Tour]:
    new = numbers.tolist()
    return [(entry, tuple(RELOAD if stop == RELOAD else new[stop] for stop in stops)) for entry, stops in tours]


class Schedule:
    """Each phase runs until a share of the budget is used. Plans are numbered as in the compact tables."""

    def __init__(self, run: Run, settings: LnsSettings, problem: Problem, number: int) -> None:
        self.run, self.settings, self.size, self.number = run, settings, problem.size, number
        self.tables, self.rng = run.compact_tables, np.random.default_rng([run.limits.seed, number])
        self.annealer, self.race = Annealer(problem, int(self.rng.integers(2**62))), Race(self.tables, self.rng)
        self.coolings = Coolings(self.tables, settings, self.rng)
        self.best, self.reported, self.recombined_with = Solution(self.size, math.inf, ()), math.inf, 0
        self.trial, self.iterations, self.earlier_iterations = _SHORTEST_TRIAL * max(self.size, 10), 0, 0

    def begin(self, budget: Budget, threads: int, open_mixes: Sequence[tuple[int, int]] | None) -> None:
        tables, self.earlier_iterations = self.tables, self.earlier_iterations + self.iterations
        self.budget, self.quota, self.iterations, self.reported_at = budget, budget.iterations, 0, 0
        if self.quota < math.inf:
            self.quota = (int(self.quota) + threads - 1 - self.number) // threads
        # Where only loads tell kinds of vehicle apart, the anneal itself mixes them better than a race does.
        by_load_alone = self.race.group_of.any() and not (tables.timed or tables.is_drone.any())
        self.race.open_mixes, self.is_racing = open_mixes, bool(tables.fixed.any() and not by_load_alone)
        self.only_cooling: Cooling | None = None
        self.expected = 0.0  # iterations in the whole budget
        self.annealer.reset_weights(1e4)
        self.annealer.load(renumbered(self.run.tours, np.argsort(tables.order)) or self.best.tours)
        self.keep(self.annealer.best())
        if math.isfinite(serving_nobody := float(tables.skip.sum())):
            self.keep(Solution(0, serving_nobody, ()))
        self.report(self.best)

    @property
    def used(self) -> float:
        return 1.0 if self.iterations >= self.quota else max(self.budget.used(0), self.iterations / self.quota)

    def keep(self, solution: Solution) -> None:
        if solution < self.best:
            self.best = solution
            if not solution.absent:
                mix = solution.mix(self.race.group_of)
                self.race.record(mix, Outcome(solution.cost, 0, solution.tours, True), 0)

    def report(self, solution: Solution) -> None:
        if not solution.absent and solution.cost < self.reported:
            self.run.offer(renumbered(solution.tours, self.tables.order))
            self.reported, self.reported_at = solution.cost, self.iterations

    def explore(self, until: float) -> None:
        """A descent shows the scale of costs and the speed. Then mixes race, if there is time for enough trials."""
        began, annealer = self.used, self.annealer
        annealer.measure_scale()
        annealer.reset_weights(3)
        self._anneal(Cooling(0.3, 0.1), min(began + 0.03, until), _FIRST_DESCENT * self.size)
        annealer.measure_scale()
        served = max(self.size - int(annealer.totals.left_out), 10)
        self.episode, self.expected = self.settings.episode * served * max(served / 100, 1), self.quota
        if self.budget.seconds < math.inf:
            self.expected = min(self.quota, self.iterations / max(self.used - began, 1e-9))
        self.is_racing &= until * self.expected >= _FEWEST_TRIALS * self.trial and bool(self.race.candidates)
        while self.is_racing and self.used < (until if self.size <= _SMALL else until / 2):
            self._trial(until, 1.0)
        if self.expected < _FEWEST_EPISODES * self.episode and (self.size > _SMALL or not self.is_racing):
            self._start_only_anneal()
        self.deepen(until)

    def _start_only_anneal(self) -> None:
        tours, worth_a_restart = self.best.tours, max(_FEWEST_FROM_SINGLES * self.size, 4 * self.earlier_iterations)
        if not self.is_racing and not self.run.has_start and self.expected > worth_a_restart:
            # From a route for each customer, since routes merge far more easily than they split.
            entries = self.rng.integers(self.tables.entries, size=self.size).tolist()
            tours = tuple(zip(entries, zip(self.rng.permutation(self.size).tolist()), strict=True))
        self.only_cooling, self.cooled_from = self.coolings.only(self.expected), self.used
        self._load(tours, self.best.mix(self.race.group_of) if self.is_racing else None)

    def deepen(self, until: float) -> None:
        """Trials, and then recombination; or the next stretch of the only anneal."""
        began = self.used
        if began >= until:
            return
        if self.only_cooling:
            if began > _JOIN_LEADER_FROM and (self.best.absent, self.best.cost) < self.annealer.best_rank:
                self._load(self.best.tours, None)
            first, last = ((share - self.cooled_from) / (1 - self.cooled_from) for share in (began, until))
            self._anneal(self.only_cooling, until, span=(first, last))
            return
        latest = min(until + 0.03, POLISH_FROM)
        while (used := self.used) < until:
            self._trial(latest, _LATE_BOLDNESS * (1 - used))
        self._recombine()

    def polish(self, until: float) -> None:
        if self.only_cooling:
            self.deepen(until)
        elif self.used < until:
            self._load(self.best.tours, None)
            self._anneal(self.coolings.polish(), until)

    def finish(self, tours: Sequence[Tour], budget: Budget) -> None:
        self.begin(budget, 1, None)
        self.expected = self.quota
        self._load(tours, None)
        self._anneal(self.coolings.warm(), 1.0)
        self.report(self.best)

    def _trial(self, until: float, boldness: float) -> None:
        """An anneal from a hot start.

        In a race it has one mix's units paid for and no others, and is as long as all that mix's earlier ones together.
        """
        annealer, before = self.annealer, self.iterations
        mix, effort, tours = self.race.choose(boldness) if self.is_racing else (None, math.inf, self.best.tours)
        length = max(min(self.trial * effort, _LONGEST_TRIAL * self.expected, self.episode), self.trial)
        if self.size <= _SMALL and self.tables.early_rate.max() > 0 and self.rng.random() < _SKETCH_RATES[not tours]:
            tours = self._relaxed_start(mix)
        self._load(tours, mix)
        self._anneal(self.coolings.restart(length), until, length, afresh=True)
        outcome = annealer.appraise(3 * annealer.scale * (1 + 10 * self.used**2))  # hope for faulty plans runs out
        if mix is not None:
            self.race.record(mix, outcome, (self.iterations - before) / self.trial)
        if outcome.tours == self.best.tours:
            annealer.measure_scale()

    @cached_property
    def _relaxed(self) -> Annealer:
        return Annealer(with_waiting(self.annealer.problem), int(self.rng.integers(2**62)))

    def _relaxed_start(self, mix: Mix | None) -> Sequence[Tour]:
        """A fresh plan, made as if units could wait."""
        relaxed = self._relaxed
        relaxed.scale = self.annealer.scale
        relaxed.reset_weights()
        relaxed.load((), mix)
        for temperature in (1, 0.5, 0.2):
            relaxed.step(_SKETCH * self.size, temperature)
        return relaxed.current_tours()

    def _load(self, tours: Sequence[Tour], mix: Mix | None) -> None:
        self.annealer.reset_weights()
        self.annealer.load(tours, mix, strict=False)

    def _anneal(
        self,
        cooling: Cooling,
        until: float,
        length: float = math.inf,
        span: tuple[float, float] = (0, 1),
        afresh: bool = False,
    ) -> None:
        """Go through `span` of the cooling in `length` iterations, or faster if the phase ends sooner.

        With `afresh`, the start is forgotten once left, so that the pool gets this anneal's own best routes.
        """
        began, done, annealer = self.used, 0, self.annealer
        if began >= until:
            return
        chunk = int(max(min(_CHUNK, length / 12, (until - began) * self.quota / 12), 1))
        annealer.pace_weights(min(length, self.expected * (until - began) / (span[1] - span[0])))
        between_reports = min(_BETWEEN_REPORTS * max(self.size, 100), _MOST_UNREPORTED)
        while (used := self.used) < until and done < length:
            progress = max(done / length, (used - began) / (until - began))
            if afresh and progress > 0.3:
                self.keep(annealer.best())
                annealer.forget_best()
                afresh = False
            count = int(min(chunk, self.quota - self.iterations))
            make_room(annealer.pool)
            annealer.step(count, *cooling.at(span[0] + progress * (span[1] - span[0])))
            done, self.iterations = done + count, self.iterations + count
            # Only one thread reports between phases, so that ties fall the same way each time.
            is_due = self.number == 0 and self.iterations > self.reported_at + between_reports
            if is_due and annealer.best_rank < (0, self.reported):
                self.report(annealer.best())
        self.keep(annealer.best())
        if self.number == 0 and not self.reported_at:
            self.report(self.best)

    def _recombine(self) -> None:
        pool, share = self.annealer.pool, self.settings.recombine_share
        is_new = pool.filled[0] != self.recombined_with
        has_time = share and self.expected >= _FEWEST_TO_RECOMBINE * self.episode
        if has_time and is_new and not self.best.absent and not self.run.over and len(self.best.tours) > 2:
            self.recombined_with = pool.filled[0]
            left = self.budget.began + self.budget.seconds - self.run.elapsed
            if found := recombine(self.run, pool, self.best, min(share * self.budget.seconds / ROUNDS, left)):
                self.keep(found)
