"""The policy of one thread: which anneals it runs, from which plans, and for how long. See heuristics/lns.md.

    explore      a short descent; then, where units have fixed costs, trials that race fleet mixes
    intensify    more trials, with the leading mix; or one long anneal, if the budget holds few long trials
    polish       a cold anneal of the best plan, with any mix

A trial is an anneal from a hot start. It is as long as all its mix's earlier trials together.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Annealer, Mix, Outcome
from vdrptw.heuristics.lns.chain import Chain
from vdrptw.heuristics.lns.cooling import Conditions
from vdrptw.heuristics.lns.data import Problem, with_waiting
from vdrptw.heuristics.lns.mixes import Race
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.run import Run


class Schedule:
    def __init__(self, run: Run, settings: LnsSettings, problem: Problem, number: int) -> None:
        self.settings, self.size, self.tables = settings, problem.size, run.compact_tables
        self.rng = np.random.default_rng([run.limits.seed, number])
        self.chain = Chain(run, Annealer(problem, settings, self.rng.bit_generator.random_raw()), number)
        self.race, self.is_racing = Race(self.tables, settings, self.rng), False
        self.shortest_trial = settings.shortest_trial * max(self.size, 10)  # iterations

    def explore(self) -> None:
        chain, settings, annealer = self.chain, self.settings, self.chain.annealer
        annealer.measure_scale()
        until = min(chain.used + settings.descent_share, 1.0)
        chain.anneal(annealer.current_tours(), None, Conditions(chain.cooling.last), until, self.shortest_trial)
        annealer.measure_scale()
        served = max(self.size - int(annealer.totals.left_out), 10)
        self.episode = settings.episode * served * max(served / settings.base_size, 1)  # the longest trial

        has_time = settings.mix_share * chain.expected >= settings.fewest_trials * self.shortest_trial
        # Where only loads tell kinds of vehicle apart, an anneal mixes them better than a race does.
        by_load_alone = self.race.group_of.any() and not (self.tables.timed or self.tables.is_drone.any())
        self.is_racing = has_time and bool(self.tables.fixed.any()) and not by_load_alone and not chain.best.absent
        until = settings.mix_share if self.size <= settings.small_size else settings.mix_share / 3
        while self.is_racing and chain.used < until:
            self._trial(self._current_race().choose(), until)

    def intensify(self) -> None:
        chain, settings = self.chain, self.settings
        is_ample = chain.expected >= settings.fewest_trials * self.episode
        if not is_ample and not (self.is_racing and self.size <= settings.small_size):
            self._single_anneal()
        # Where one ruin can take the whole plan, a trial changes mixes by itself, and a fixed one only blocks its way.
        keeps_mix = self.is_racing and self.size > 2 * settings.removed
        while chain.used < settings.polish_from:
            self._trial(self._current_race().ranking()[0] if keeps_mix else None, settings.polish_from)

    def polish(self) -> None:
        self.chain.anneal(self.chain.best.tours, None, Conditions(self.chain.cooling.last), 1.0)

    def _current_race(self) -> Race:
        """With the best plan entered, which may come from the descent, another thread or the proof."""
        best = self.chain.best
        self.race.record(best.mix(self.race.group_of), Outcome(best.cost, 0, best.tours, True), 0)
        return self.race

    def _trial(self, mix: Mix | None, until: float) -> None:
        """With exactly that mix's units paid for, or with any units at their fixed costs."""
        chain, settings, before = self.chain, self.settings, self.chain.iterations
        effort = math.inf if mix is None else self.race.effort[mix]
        length = min(effort * self.shortest_trial, settings.longest_trial * chain.expected, self.episode)
        start = chain.cooling.hot_start(self.rng.random(), settings.skip_markup * self.rng.random())
        chain.anneal(self._first_tours(mix), mix, start, until, max(length, self.shortest_trial))
        if mix is not None and chain.iterations > before:
            spent = (chain.iterations - before) / self.shortest_trial
            # The longer a mix has stayed infeasible, the more its violations count against it.
            self.race.record(mix, chain.annealer.outcome(math.sqrt(1 + effort)), spent)
        if chain.annealer.best() == chain.best:
            chain.annealer.measure_scale()  # a first plan's penalties overstate it

    def _first_tours(self, mix: Mix | None) -> Sequence[Tour]:
        """A fresh start, the mix's own best plan, or the longest routes of the best plan of all."""
        rate, race = self.settings.fresh_rate, self.race
        if mix is not None and mix not in race.outcomes and race.by_kind(mix)[0] != race.by_kind(race.ranking()[0])[0]:
            rate = 1 - rate  # another number of vehicles needs other routes
        is_fresh, relaxed = self.rng.random() < rate, self.settings.relaxed_rate
        may_relax = self.tables.early_rate.max() > 0 and self.size <= self.settings.small_size
        if may_relax and self.rng.random() < (1 - relaxed if is_fresh else relaxed):
            return self._relaxed_start(mix)
        if is_fresh:
            return ()
        if mix in race.outcomes and self.rng.random() >= self.settings.handover_rate:
            return race.outcomes[mix].tours
        return sorted(self.chain.best.tours, key=lambda tour: -len(tour[1]))

    @cached_property
    def _relaxed(self) -> Annealer:
        return Annealer(with_waiting(self.chain.annealer.problem), self.settings, self.rng.bit_generator.random_raw())

    def _relaxed_start(self, mix: Mix | None) -> Sequence[Tour]:
        """A new plan, made as if early units could wait. A half-built route is early everywhere, which misleads."""
        self._relaxed.control.scale = self.chain.annealer.control.scale
        self._relaxed.reset_weights()
        self._relaxed.load((), mix)
        for stage in range(self.settings.relaxed_stages):
            self._relaxed.step(self.shortest_trial // self.settings.relaxed_stages, Conditions(1 / 2**stage))
        return self._relaxed.current_tours()

    def _single_anneal(self) -> None:
        """For the rest of the budget. Routes merge more easily than they split, so it may start from singletons."""
        chain, tours = self.chain, self.chain.best.tours
        # Under `auto`, a short turn of the search must not throw away what longer ones found.
        worth_a_restart = max(self.settings.singles_length * self.size, 4 * chain.earlier_iterations)
        if not self.is_racing and not chain.run.has_start and chain.expected > worth_a_restart:
            entries = self.rng.integers(self.tables.entries, size=self.size).tolist()
            tours = tuple(zip(entries, zip(self.rng.permutation(self.size).tolist()), strict=True))
        mix = chain.best.mix(self.race.group_of) if self.is_racing else None
        chain.anneal(tours, mix, chain.cooling.single_start(chain.expected), 1.0)
