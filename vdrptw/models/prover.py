"""The exact method beside a plan: the flow bound first, and then branch-and-price on the fleet mixes that it leaves."""

import math
import threading
from collections.abc import Sequence

from threadpoolctl import ThreadpoolController

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour
from vdrptw.models.bounds import flow
from vdrptw.models.bounds.mix_bounds import Mix
from vdrptw.models.bounds.root_bounds import RootBounds
from vdrptw.models.branch_price import tree
from vdrptw.models.pricing.network import has_day
from vdrptw.runtime.run import Run

_LIBRARIES = ThreadpoolController()  # finding them takes milliseconds; the imports above have loaded them


def kinds_of_pricing(tables: ArcTables) -> set[str]:
    return {"day" if has_day(tables, entry) else "plain" for entry in range(tables.entries)}


def load_kernels(*kinds: str) -> None:
    """The flow bound's, and those of these kinds of pricing."""
    flow.load_kernels()
    for kind in kinds:
        tree.load_kernels(kind == "day")


class Prover:
    def __init__(self, run: Run) -> None:
        self.run, self._root_bounds, self._lock = run, RootBounds(run), threading.Lock()
        self._tree: tree.Tree | None = None

    def open_mixes(self) -> list[Mix]:
        """The numbers of vehicles and drones with which a cheaper plan could exist, the lowest bound first."""
        return self._root_bounds.open_mixes()

    def take_rounded_master(self) -> list[Tour]:
        """Routes from which a cheaper plan might be made; none if there has been no new relaxation."""
        incumbent = self._root_bounds.incumbent
        routes, incumbent.rounded_master = incumbent.rounded_master, []
        return routes

    @property
    def is_finished(self) -> bool:
        return self._tree is not None and self._tree.is_finished and not self._root_bounds.incumbent.is_out_of_scale

    def bound_by_flow(self, seconds: float) -> None:
        ends = self.run.elapsed + seconds
        with _LIBRARIES.limit(limits=1):  # the matrices are small, and BLAS would spin on every core
            self._root_bounds.improve(lambda: self.run.over or self.run.elapsed > ends)

    def start_tree(self, tours: Sequence[Tour] = ()) -> tree.Tree:
        """The tree, with `tours` as its first columns if it is new."""
        with self._lock:
            if self._root_bounds.incumbent.is_out_of_scale:
                self._root_bounds, self._tree = RootBounds(self.run), None
                self.bound_by_flow(self.run.remaining / 4)
            self._tree = self._tree or tree.Tree(self._root_bounds, tours)
            return self._tree

    def branch(self, tours: Sequence[Tour] = (), rounds: float = math.inf, until: float = math.inf) -> None:
        """For so many rounds of pricing in all, or until the first node that ends after that time. Threads share it."""
        with _LIBRARIES.limit(limits=1):
            while not self.run.over:
                own = self.start_tree(tours)
                own.work(rounds, lambda: self.run.elapsed > until or own.incumbent.is_out_of_scale)  # noqa: B023
                if not own.incumbent.is_out_of_scale:
                    return


def prove(run: Run, rounds: float = math.inf) -> None:
    """As much as the time, and `rounds` of pricing, allow."""
    prover = Prover(run)
    prover.bound_by_flow(run.remaining / 4)
    prover.branch(rounds=rounds)
