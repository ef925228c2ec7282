"""The table of methods: what each runs, which search it starts from, and how large an instance it takes."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from functools import cache, partial
from subprocess import DEVNULL
from typing import Any

from vdrptw.core.arcs import ArcTables
from vdrptw.core.instance import Instance
from vdrptw.heuristics.construction import construct_plan
from vdrptw.heuristics.hea.evolve import check_hea, evolve
from vdrptw.heuristics.hea.parameters import HeaSettings
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.failures import require_memory
from vdrptw.runtime.processes import Child
from vdrptw.runtime.run import Budget, Run

_COMPILING_BYTES = 128 * 2**20  # free before each function, since LLVM aborts without
_MOST_CONSTRUCTED, _CONSTRUCTION_SECONDS = 300, 3.0


@dataclass(frozen=True)
class Options:
    """What a method needs beyond its run, checked and free of file names."""

    method: str
    settings: Any
    formulation: str = "tight"
    solver: str = "highs"
    verbose: bool = False


@dataclass(frozen=True)
class Method:
    """Sizes are numbers of customers."""

    run: Callable[[Run, Options], None]
    search: str = "lns"  # whose preset it takes
    settings: type = LnsSettings
    check: Callable[[Instance, Options], None] = lambda *_: None  # refuses what else it cannot take
    most: float = math.inf
    most_bounded: float = 0  # with the flow bound
    most_branched: float = 0
    most_branched_if_short: float = 0  # where the first plan's routes are short, so that pricing is quick


def _hea(run: Run, options: Options) -> None:
    run.stage = "evolving"
    evolve(run, options.settings)


def _lns(run: Run, options: Options, budget: Budget | None = None) -> None:
    """For all that is left of the run, unless it has a `budget`."""
    from vdrptw.heuristics.lns.search import Search

    run.stage = "searching"
    Search(run, options.settings).go(budget or Budget(run, iterations=run.limits.iterations), run.limits.threads)


def _check_milp(instance: Instance, options: Options) -> None:
    from vdrptw.models.milp.external import check_solver
    from vdrptw.models.milp.method import check_formulation

    check_formulation(instance, options.formulation)
    check_solver(options.solver)


def _milp(run: Run, options: Options) -> None:
    with run.starting_up():
        from vdrptw.models.milp.method import solve_milp
        from vdrptw.models.prover import prove
        from vdrptw.solving.time_allocation import enough_iterations

    _lns(run, options, Budget(run, 0.2 * run.remaining, 2 * enough_iterations(run)))
    run.iterations, run.stage = 0, "proving"
    _load_prover_for(run, branches=False)
    failure = None if run.over else solve_milp(run, options.formulation, options.solver, options.verbose)
    if failure and not run.keeps_start:
        run.note(f"The MILP gives no proof here, so branch-and-price took over: {failure}.")
        _load_prover_for(run, branches=True)
        prove(run, math.inf if run.limits.iterations is None else run.limits.iterations)


def _branch_price(run: Run, options: Options) -> None:
    with run.starting_up():
        from vdrptw.solving.time_allocation import FOR_A_PROOF, TimeAllocation, enough_iterations

    allocation = TimeAllocation(run, options.settings, FOR_A_PROOF, partial(_load_prover_for, run))
    if run.limits.iterations is None:
        allocation.by_time(branches=True, if_short=True)
    else:
        allocation.by_count(enough_iterations(run), run.limits.iterations)


def _auto(run: Run, options: Options) -> None:
    size, iterations, own = len(run.instance.customers), run.limits.iterations, METHODS["auto"]
    if size > (own.most_bounded if iterations is None else own.most_branched):
        _lns(run, options)
        return
    with run.starting_up():
        from vdrptw.solving.time_allocation import FOR_A_PLAN, TimeAllocation

    allocation = TimeAllocation(run, options.settings, FOR_A_PLAN, partial(_load_prover_for, run))
    if iterations is None:
        allocation.by_time(size <= own.most_branched, size <= own.most_branched_if_short)
    else:  # a pricing round takes about as long as size² / 5 iterations of the search
        work = max(iterations, min(50 * iterations, 20_000))  # a short search still leaves a small instance its proof
        allocation.by_count(iterations, 5 * work // size**2)


METHODS = {
    "auto": Method(_auto, most_bounded=1_000, most_branched=150, most_branched_if_short=300),
    "milp": Method(_milp, check=_check_milp, most_bounded=math.inf),
    "branch-price": Method(_branch_price, most=400, most_bounded=400, most_branched=400),
    "hea": Method(_hea, "hea", HeaSettings, lambda instance, _: check_hea(instance)),
    "lns": Method(_lns),
}


def run_method(run: Run, options: Options) -> None:
    """If the search must be compiled, a rough plan stands in meanwhile, and another process compiles the proof."""
    method, tables = METHODS[options.method], run.compact_tables  # on the clock
    with ExitStack() as whole_run:
        with run.starting_up(), ExitStack() as loading:

            @cache
            def on_compiling() -> None:
                if run.plan is None and tables.size <= _MOST_CONSTRUCTED:
                    loading.enter_context(run.meanwhile(construct_plan(run.instance, _CONSTRUCTION_SECONDS)))
                run.announce_compiling()
                if run.limits.threads > 1 and tables.size <= method.most_branched:
                    _start_compiling_proof(run, whole_run)

            load_search(options, tables, on_compiling)
        if not run.cancelled.is_set():
            method.run(run, options)


def _start_compiling_proof(run: Run, whole_run: ExitStack) -> None:
    """Into the cache. If that fails in any way, the run compiles the proof itself."""
    from vdrptw.models import prover

    with suppress(OSError):
        kinds = prover.kinds_of_pricing(run.compact_tables)
        run.compiler = Child(prover.__name__, "load_kernels", *kinds, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
        whole_run.callback(run.compiler.stop)


def load_search(options: Options, tables: ArcTables, announce_compiling: Callable[[], None]) -> None:
    if METHODS[options.method].search == "lns":
        with _loading_kernels(announce_compiling):
            from vdrptw.heuristics.lns import search

            search.load_kernels(options.settings, tables)


def load_prover(tables: ArcTables, announce_compiling: Callable[[], None], branches: bool) -> None:
    with _loading_kernels(announce_compiling):
        from vdrptw.models import prover

        prover.load_kernels(*prover.kinds_of_pricing(tables) if branches else ())


def _load_prover_for(run: Run, branches: bool) -> None:
    with run.starting_up():
        while run.compiler and run.compiler.poll() is None and not run.cancelled.wait(0.05):
            run.announce_compiling()
        load_prover(run.compact_tables, run.announce_compiling, branches)


def _loading_kernels(announce_compiling: Callable[[], None]) -> AbstractContextManager[None]:
    from vdrptw.runtime.kernels import announcing_compilation

    def before_compiling() -> None:
        announce_compiling()
        require_memory(_COMPILING_BYTES)

    return announcing_compilation(before_compiling)
