"""Shares a run's time and threads between the search, which lowers the best plan's cost, and the proof.

Under a time limit: a short search for a first plan; the flow bound; one longer search on the fleet mixes that the bound
leaves open, unless the instance is tiny; and then slices of branch-and-price, with a slice of search whenever that is
behind its share.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from vdrptw.heuristics.lns.search import Search
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.prover import Prover
from vdrptw.runtime.run import Budget, Run
from vdrptw.runtime.supervise import in_parallel


@dataclass(frozen=True)
class TimeShares:
    """Shares are of the time limit, unless a line says otherwise."""

    search: float  # at least
    search_if_wide: float  # the same where the flow bound leaves a wide gap, which only pricing can close
    flow_bound: float  # at most; it seldom needs as much under 200 customers
    first_plan: float = 0.02  # and at most a second; it only sets the scale and the cutoff for the flow bound
    at_once: float = 0.85  # of the search's share, since one long search beats several short ones
    slice: float = 0.1  # so that a better plan soon reaches the proof
    most_slice_seconds: float = 20.0  # for the long search too, so that a long limit does not delay an easy proof
    rounded_master: float = 0.07  # of a slice: for the search to finish the master's rounded solution
    wide_gap: float = 0.2  # of the objective; a working day's flow bound leaves more, and a plain one's less
    short_route: int = 15  # mean stops; so few make pricing quick even at 300 customers
    first_columns: int = 600  # of the search's best routes, about as many as the master keeps at 100 customers


FOR_A_PLAN = TimeShares(search=0.38, search_if_wide=0.25, flow_bound=0.1)
FOR_A_PROOF = TimeShares(search=0.12, search_if_wide=0.12, flow_bound=0.25)


def enough_iterations(run: Run) -> int:
    """Past this, the search seldom finds a better plan."""
    return 100 * max(run.tables.size, 8) ** 2


class TimeAllocation:
    def __init__(
        self, run: Run, settings: LnsSettings, shares: TimeShares, load_prover: Callable[[bool], None]
    ) -> None:
        """`load_prover` is told whether the proof will branch."""
        self.run, self.shares, self._load_prover = run, shares, load_prover
        self.search, self.searched = Search(run, settings), 0.0
        self.seconds = math.inf if run.limits.seconds is None else run.limits.seconds

    def by_count(self, iterations: float, rounds: float) -> None:
        """The search and then the proof, each to a count, so that the run repeats."""
        self._search(self.shares.search * self.seconds, iterations, self.run.limits.threads)
        if not self.run.over:
            prover = self._start_proving(branches=True, seconds=self.run.remaining / 4)
            prover.branch(self.search.best_routes(self.shares.first_columns), rounds=rounds)

    def by_time(self, branches: bool, if_short: bool) -> None:
        """It `branches` in any case, or only `if_short` routes make the first plan."""
        run, shares, threads, enough = self.run, self.shares, self.run.limits.threads, enough_iterations(self.run)
        self._search(min(shares.first_plan * self.seconds, 1), enough / 10, threads)
        if run.over:
            return
        branches |= if_short and run.plan is not None and run.tables.size <= shares.short_route * len(run.plan.routes)
        prover = self._start_proving(branches, shares.flow_bound * self.seconds)
        if not branches:
            self._search(math.inf, None, threads)
            return
        share = shares.search_if_wide if (run.progress().gap or 0) > shares.wide_gap else shares.search
        at_once = min(shares.at_once * share * self.seconds / threads, shares.most_slice_seconds)
        if run.tables.size > PRICING.tiny_up_to:  # so few are proved sooner than searched at length
            self._search(at_once, enough, threads, prover)
        run.stage = "proving"
        prover.start_tree(self.search.best_routes(shares.first_columns))
        # One thread does all the later searching, so it takes on the others' share, as far as it can.
        in_parallel([partial(self._take_slices, prover, min(share * threads, 1)), *[prover.branch] * (threads - 1)])

    def _take_slices(self, prover: Prover, share: float) -> None:
        """In one thread, of whose time the search is owed `share`. Any others only prove."""
        run, enough = self.run, enough_iterations(self.run)
        length = min(self.shares.slice * self.seconds, self.shares.most_slice_seconds)
        while not run.over:
            is_behind = self.searched < share * run.elapsed - length / 2
            # The end is left to the proof, whose last exact rounds give the bound.
            can_gain = run.plan is None or (self.search.iterations < 5 * enough and run.remaining > 2 * length)
            if prover.is_finished or (is_behind and can_gain):
                self._search(length, enough, 1, prover)
                run.stage = "proving"
                continue
            prover.branch(until=run.elapsed + length)
            # A master near its optimum has most of the best plan's routes, and a better plan shortens the proof.
            if not run.over and (routes := prover.take_rounded_master()):
                began = run.elapsed
                self.search.finish(routes, Budget(run, self.shares.rounded_master * length, 300 * run.tables.size))
                self.searched += run.elapsed - began

    def _search(self, seconds: float, iterations: float | None, threads: int, prover: Prover | None = None) -> None:
        began = self.run.elapsed
        if threads == self.run.limits.threads:  # or the other threads are proving meanwhile
            self.run.stage = "searching"
        self.search.go(Budget(self.run, seconds, iterations), threads, prover.open_mixes() if prover else None)
        self.searched += self.run.elapsed - began

    def _start_proving(self, branches: bool, seconds: float) -> Prover:
        """With the flow bound, for up to so long. It loads only once there is a plan to keep, since that may fail."""
        self.run.stage = "proving"
        self._load_prover(branches)
        prover = Prover(self.run)
        prover.bound_by_flow(seconds)
        return prover
