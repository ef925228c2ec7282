"""Shares a run's time and threads between the search and the proof."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from vdrptw.heuristics.lns.search import Search
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.models.prover import Prover
from vdrptw.runtime.run import Budget, Run
from vdrptw.runtime.supervise import in_parallel

_FIRST_COLUMNS = 600
# Shares of the time limit:
_FIRST_PLAN = 0.02
_FLOW_AGAIN = 0.04
_SLICE = 0.1
_AT_ONCE = 0.85  # of the search's share
_FOR_A_HINT = 0.07  # of a slice
_HINT_ITERATIONS = 300  # for each customer
_MOST_SLICE_SECONDS = 20.0
_SHORT_ROUTE = 15  # stops
_WIDE_GAP = 0.2


class Shares(NamedTuple):
    """Of the time limit."""

    search: float  # at least
    search_if_wide: float  # where the flow bound leaves a wide gap, which only pricing can close
    flow_bound: float  # at most


FOR_A_PLAN, FOR_A_PROOF = Shares(0.38, 0.25, 0.08), Shares(0.12, 0.12, 0.25)


def enough_iterations(run: Run) -> int:
    """Past this, the search seldom finds a better plan."""
    return 100 * max(run.tables.size, 8) ** 2


class TimeAllocation:
    """`load_prover` is told whether the proof will branch."""

    def __init__(self, run: Run, settings: LnsSettings, shares: Shares, load_prover: Callable[[bool], None]) -> None:
        self.run, self.shares, self.search_share, self._load_prover = run, shares, shares.search, load_prover
        self.search, self.searched = Search(run, settings), 0.0
        self.seconds = math.inf if run.limits.seconds is None else run.limits.seconds

    def _search(self, seconds: float, iterations: float | None, threads: int, prover: Prover | None = None) -> None:
        began = self.run.elapsed
        self.search.go(Budget(self.run, seconds, iterations), threads, prover.open_mixes() if prover else None)
        self.searched += self.run.elapsed - began

    def _start_proving(self, branches: bool) -> Prover:
        """Only once there is a plan to keep, since loading may fail."""
        self.run.stage = "proving"
        self._load_prover(branches)
        return Prover(self.run)

    def by_count(self, iterations: float, rounds: float) -> None:
        """The search and then the proof, each to a count, so that the run repeats."""
        run = self.run
        run.stage = "searching"
        self._search(self.search_share * self.seconds, iterations, run.limits.threads)
        if not run.over:
            prover = self._start_proving(branches=True)
            prover.bound_by_flow(run.remaining / 4)
            prover.branch(self.search.best_routes(_FIRST_COLUMNS), rounds=rounds)

    def by_time(self, branches: bool, if_short: bool) -> None:
        """It `branches` in any case, or only `if_short` routes make the first plan."""
        run, threads, enough = self.run, self.run.limits.threads, enough_iterations(self.run)
        run.stage = "searching"
        self._search(min(_FIRST_PLAN * self.seconds, 1), enough / 10, threads)
        if run.over:
            return
        branches |= if_short and run.plan is not None and run.tables.size <= _SHORT_ROUTE * len(run.plan.routes)
        prover = self._start_proving(branches)
        prover.bound_by_flow(self.shares.flow_bound * self.seconds)
        if (run.progress().gap or 0) > _WIDE_GAP:
            self.search_share = self.shares.search_if_wide
        run.stage = "searching"
        if not branches:
            self._search(math.inf, None, threads)
            return
        # One long search finds better plans than several short ones.
        self._search(
            min(_AT_ONCE * self.search_share * self.seconds / threads, _MOST_SLICE_SECONDS), enough, threads, prover
        )
        run.stage = "proving"
        prover.bound_by_flow(_FLOW_AGAIN * self.seconds)
        prover.start_tree(self.search.best_routes(_FIRST_COLUMNS))
        in_parallel([partial(self._alternate, prover), *[prover.branch] * (threads - 1)])

    def _prove(self, prover: Prover, seconds: float) -> None:
        """A relaxation near its optimum has most of the best plan's routes, and a better plan shortens the proof."""
        run = self.run
        prover.branch(until=run.elapsed + seconds)
        if not run.over and (hint := prover.take_hint()):
            began = run.elapsed
            self.search.finish(hint, Budget(run, _FOR_A_HINT * seconds, _HINT_ITERATIONS * run.tables.size))
            self.searched += run.elapsed - began

    def _alternate(self, prover: Prover) -> None:
        """Give each slice of time to whichever closed more of the gap in its last one."""
        run, threads, gains = self.run, self.run.limits.threads, {"searching": 0.0, "proving": math.inf}
        length, enough = min(_SLICE * self.seconds, _MOST_SLICE_SECONDS), enough_iterations(run)
        while not run.over:
            is_owed = self.searched < self.search_share * min(threads, 3) * run.elapsed - length / 2
            is_owed &= self.search.iterations < 5 * enough or run.plan is None
            is_owed &= run.remaining > 2 * length or run.plan is None  # the proof's last certificates need the end
            stage = "searching" if is_owed or gains["searching"] > gains["proving"] or prover.is_finished else "proving"
            run.stage, before, began = stage if threads == 1 else "proving", (run.objective, run.bound), run.elapsed
            if stage == "searching":
                self._search(length, enough, 1, prover)
                gain = 0 if before[0] is None or run.objective is None else before[0] - run.objective
            else:
                self._prove(prover, length)
                gain = 0 if before[1] is None or run.bound is None else run.bound - before[1]
            gains[stage] = gain / max(run.elapsed - began, 1e-3)
