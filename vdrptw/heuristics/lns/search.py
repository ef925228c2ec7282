"""The schedule: a quick start, a race between fleet mixes, long anneals, and a last polish."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.plan import Tour
from vdrptw.heuristics.lns.annealer import Annealer, Mix, Solution
from vdrptw.heuristics.lns.data import Problem, build_problem
from vdrptw.heuristics.lns.mixes import Archive
from vdrptw.heuristics.lns.pool import best_items, make_room, tours_of
from vdrptw.heuristics.lns.recombine import recombine
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.kernels import SMALLEST_INSTANCE
from vdrptw.runtime.run import Budget, Run
from vdrptw.runtime.supervise import in_parallel

_CHUNK = 400  # iterations between two looks at the clock
_TRIAL = 100  # iterations for each customer in one trial of a mix
# How far behind the best a mix may be, in units of one customer's cost times the root of the number of customers.
_HOPELESS = 2.0
_CONTENDING = 0.6
_FEWEST_TRIALS = 10
_POLISH_FROM = 0.95
_QUENCH_FROM = 0.88
_HEAT_RANGE = 6
_UNTIMED_HEAT = 0.5  # without penalties that knock on along a route, moves cost less
_EAGER_UNTIL = 0.6
_ROUNDS = 3  # of long anneals; threads share their plans after each


def load_kernels(settings: LnsSettings, beyond: tuple[str, ...] = ()) -> None:
    """Run each kernel once, in the variant that these rules beyond the arc tables need."""
    smallest = replace(build_arc_tables(SMALLEST_INSTANCE), beyond=beyond)
    annealer = Annealer(build_problem(SMALLEST_INSTANCE, smallest, settings), 1)
    annealer.load([])
    annealer.step(1, 1.0)
    annealer.best()


class Search:
    """Improves the run's plan. It keeps its plans and routes from one budget to the next."""

    def __init__(self, run: Run, settings: LnsSettings) -> None:
        self.run, self.settings, self.iterations = run, settings, 0
        self._problem = build_problem(run.instance, run.tables, settings)
        self._threads: list[_Search] = []

    def go(self, budget: Budget, threads: int, open_mixes: Sequence[tuple[int, int]] | None = None) -> None:
        """`open_mixes` are the only numbers of vehicles and drones with which a cheaper plan could exist."""
        run, settings = self.run, self.settings
        self._threads += [
            _Search(run, settings, self._problem, number) for number in range(len(self._threads), threads)
        ]
        searches, counted = self._threads[:threads], 0
        for number, each in enumerate(searches):
            each.begin(budget, number, threads, open_mixes)
        ends = np.linspace(settings.mix_share, _POLISH_FROM, _ROUNDS + 1).tolist()
        phases = [(_Search.race_mixes, ends[0]), *((_Search.deepen, end) for end in ends[1:]), (_Search.polish, 1.0)]
        for phase, until in phases:
            in_parallel([partial(phase, each, until) for each in searches])
            for solution in [plan for each in searches for plan in each.archive.ranked()[:8]]:
                for each in searches:
                    each.archive.add(solution)
            searches[0].report(searches[0].best)
            done = sum(each.iterations for each in searches) - counted
            counted, self.iterations, run.iterations = counted + done, self.iterations + done, run.iterations + done

    def best_routes(self, count: int) -> list[Tour]:
        pools = [each.annealer.pool for each in self._threads]
        return [tour for pool in pools for tour in tours_of(pool, best_items(pool, count // len(pools)))]


@dataclass(frozen=True)
class _Cooling:
    """Geometric from `first` to `last`, and then a short quench."""

    first: float
    last: float
    eagerness: float = 0.0

    def eagerness_at(self, progress: float) -> float:
        """Skip costs start too high, since a route is far easier to give up than to build."""
        return self.eagerness * max(1 - progress / _EAGER_UNTIL, 0) ** 1.5

    def at(self, progress: float) -> float:
        if progress > _QUENCH_FROM:
            return self.last * 0.1 ** ((progress - _QUENCH_FROM) / (1 - _QUENCH_FROM))
        return self.first * (self.last / self.first) ** (progress / _QUENCH_FROM)


class _Search:
    """One thread's search."""

    def __init__(self, run: Run, settings: LnsSettings, problem: Problem, number: int) -> None:
        self.run, self.settings, self.size = run, settings, problem.size
        self.rng = np.random.default_rng([run.limits.seed, number])
        self.annealer = Annealer(problem, int(self.rng.integers(2**62)))
        self.archive = Archive(run.tables, self.rng)
        self.leads = number == 0  # only one thread reports between phases, so that ties fall the same way each time
        self.recombined_with = 0  # routes in the pool
        self.recombining_pays = settings.recombine_share > 0
        self.episode = settings.episode * max(self.size, 10) * max(self.size / 100, 1)
        self.reported = (1, math.inf)

    def begin(self, budget: Budget, number: int, threads: int, open_mixes: Sequence[tuple[int, int]] | None) -> None:
        self.budget, self.quota, self.iterations, self.reported_at = budget, budget.iterations, 0, -math.inf
        if self.quota < math.inf:
            self.quota = (int(self.quota) + threads - 1 - number) // threads
        self.archive.open_mixes, self.mixes_matter = open_mixes, bool(self.run.tables.fixed.any())
        self.only_cooling: _Cooling | None = None
        self.annealer.load(self.run.tours or self.best.tours)
        self.archive.add(self.annealer.best())
        if math.isfinite(serving_nobody := float(self.run.tables.skip.sum())):
            self.archive.add(Solution(0, serving_nobody, ()))
        self.report(self.best)

    @property
    def best(self) -> Solution:
        return self.archive.ranked()[0]

    @property
    def used(self) -> float:
        return 1.0 if self.iterations >= self.quota else max(self.budget.used(0), self.iterations / self.quota)

    def report(self, solution: Solution) -> None:
        if not solution.absent and (0, solution.cost) < self.reported:
            self.run.offer(solution.tours)
            self.reported, self.reported_at = (0, solution.cost), self.iterations

    def race_mixes(self, until: float) -> None:
        """Short anneals, each under one mix, where there is time for enough of them."""
        began, settings = self.used, self.settings
        self.annealer.measure_scale()
        self._cool(_Cooling(0.05, 0.05), min(began + 0.03, until), 10 * self.size)
        self.annealer.measure_scale()
        self.annealer.reset_prices()
        expected = self.quota
        if self.budget.seconds < math.inf:
            expected = min(expected, self.iterations / max(self.used - began, 1e-9))
        trial = _TRIAL * max(self.size, 10)
        self.mixes_matter &= until * expected >= _FEWEST_TRIALS * trial / 4
        if not self.mixes_matter and expected < 3 * self.episode:
            # One anneal must do. With few iterations for each customer, a hot start would never settle.
            first = settings.first_temperature * min(max(expected / self.episode, 0.3) / 10, 0.2)
            self.only_cooling = _Cooling(first, min(settings.last_temperature / 2, first / 15), eagerness=1)
        while self.mixes_matter and self.used < until:
            self._trial(until, min(trial, until * expected / (3 * _FEWEST_TRIALS)))
        if not self.mixes_matter:
            self.deepen(until)

    def deepen(self, until: float) -> None:
        """Long anneals from the best mixes, fewer of them as time runs out, then recombination."""
        if self.only_cooling:
            is_eager = self.annealer.problem.may_skip and self.used < _EAGER_UNTIL
            if not is_eager and (self.best.absent, self.best.cost) < self.annealer.best_rank:  # another thread is ahead
                self.annealer.load(self.best.tours)
            self._cool(self.only_cooling, until, span=(self.used, until))
            return
        while (used := self.used) < until:
            ranked = self.archive.ranked()
            reach = _CONTENDING * (1 - used) * self.annealer.scale * self.size**0.5
            contenders = [s for s in ranked[:4] if self.mixes_matter and s.cost < ranked[0].cost + reach] or ranked[:1]
            start = contenders[min(self.rng.geometric(0.5), len(contenders)) - 1]
            self._load(
                start.tours, start.mix(self.archive.group_of) if self.mixes_matter and not start.absent else None
            )
            self._cool(self._cooling(1.0), min(until + 0.03, _POLISH_FROM), self.episode, afresh=True)
        self._recombine()

    def polish(self, until: float) -> None:
        if self.only_cooling:
            self.deepen(until)
        elif self.used < until:
            self._load(self.best.tours, None)
            self._cool(_Cooling(2 * self.settings.last_temperature, self.settings.last_temperature / 2), until)

    def _cooling(self, heat: float) -> _Cooling:
        """Some instances need a hot start and others waste it, so each anneal draws its own."""
        heat *= 1 if self.run.tables.timed else _UNTIMED_HEAT
        first = heat * self.settings.first_temperature * _HEAT_RANGE ** -self.rng.random()
        eagerness = self.rng.random() ** 2 if self.annealer.problem.may_skip else 0
        return _Cooling(first, self.settings.last_temperature, eagerness)

    def _trial(self, until: float, length: float) -> None:
        """A brief descent shows whether a mix deserves its anneal."""
        self._load(*self.archive.next_trial(self.annealer.scale))
        self._cool(_Cooling(3 * self.settings.last_temperature, self.settings.last_temperature), until, length / 8)
        leader, margin = self.best, _HOPELESS * self.annealer.scale * self.size**0.5
        if leader.absent or self.annealer.priced_cost < leader.cost + margin:
            self._cool(self._cooling(0.4), until, length, afresh=True)

    def _load(self, tours: Sequence[Tour], mix: Mix | None) -> None:
        make_room(self.annealer.pool)
        self.annealer.reset_prices(3)
        self.annealer.load(tours, mix)

    def _cool(
        self,
        cooling: _Cooling,
        until: float,
        length: float = math.inf,
        span: tuple[float, float] = (0, 1),
        afresh: bool = False,
    ) -> None:
        """Go through `span` of the cooling in `length` iterations, or faster if the phase ends sooner.

        With `afresh`, the start is forgotten once left, so that the pool gets this anneal's own best routes.
        """
        began, done = self.used, 0
        chunk = int(max(min(_CHUNK, length / 20, (until - began) * self.quota / 20), 1))
        while (used := self.used) < until and done < length:
            progress = max(done / length, (used - began) / (until - began))
            if afresh and progress > 0.3:
                self.archive.add(self.annealer.best())
                self.annealer.forget_best()
                afresh = False
            count = int(min(chunk, self.quota - self.iterations))
            progress = span[0] + progress * (span[1] - span[0])
            self.annealer.step(count, cooling.at(progress), cooling.eagerness_at(progress))
            done, self.iterations = done + count, self.iterations + count
            is_due = self.iterations > self.reported_at + 30 * max(self.size, 100)
            if self.leads and is_due and self.annealer.best_rank < min(self.reported, (1, -math.inf)):
                self.report(self.annealer.best())
        self.archive.add(self.annealer.best())

    def _recombine(self) -> None:
        """Until a try gains nothing: later ones then seldom do, and the anneals can use the time."""
        is_new = self.annealer.pool.filled[0] != self.recombined_with
        if self.recombining_pays and is_new and not self.best.absent and not self.run.over and len(self.best.tours) > 2:
            self.recombined_with = self.annealer.pool.filled[0]
            left = self.budget.began + self.budget.seconds - self.run.elapsed
            seconds = min(self.settings.recombine_share * self.budget.seconds / _ROUNDS, left)
            if found := recombine(self.run, self.annealer.pool, self.best, seconds):
                self.archive.add(found)
            else:
                self.recombining_pays = False
