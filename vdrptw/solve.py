"""The table of methods, and `solve`, which chains a search and a proof."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from vdrptw.core import checks
from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.explain.diagnosis import obstacles
from vdrptw.heuristics.hea.evolve import check_hea, evolve
from vdrptw.heuristics.hea.parameters import HeaSettings
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.io.files import PathLike
from vdrptw.io.native.presets import default_preset, read_preset
from vdrptw.result import Result
from vdrptw.runtime.failures import is_out_of_memory, require_memory
from vdrptw.runtime.run import Budget, Limits, Progress, Run
from vdrptw.runtime.supervise import supervise

DEFAULT_SECONDS = 30.0
_SEARCH_SHARES = {"auto": 0.38, "branch-price": 0.12}  # of the time, at least
_MOST_THREADS = 4  # unless more are asked for
_MOST_PRICED = 400
_MOST_BRANCHED, _MOST_BOUNDED = 150, 1_000  # customers; above these, `auto` has only the cheap bounds, and then none
_COMPILING_BYTES = 128 * 2**20  # free before each function, since LLVM aborts without
_SETTINGS: dict[str, Any] = {"hea": HeaSettings, "lns": LnsSettings}


@dataclass(frozen=True)
class Options:
    """What a method needs beyond its run, checked and free of file names."""

    method: str
    settings: Any
    formulation: str = "tight"
    solver: str = "highs"
    verbose: bool = False


def _hea(run: Run, options: Options) -> None:
    run.stage = "evolving"
    evolve(run, Budget(run, iterations=run.limits.iterations), options.settings)


def _search(run: Run, options: Options, seconds: float, iterations: float | None) -> None:
    from vdrptw.heuristics.lns.search import Search

    run.stage = "searching"
    Search(run, options.settings).go(Budget(run, seconds, iterations), run.limits.threads)


def _lns(run: Run, options: Options) -> None:
    _search(run, options, math.inf, run.limits.iterations)


def _milp(run: Run, options: Options) -> None:
    with run.starting_up():
        from vdrptw.alternation import enough_iterations
        from vdrptw.models.milp.method import solve_milp
        from vdrptw.models.prover import prove

    _search(run, options, 0.2 * run.remaining, 2 * enough_iterations(run))
    run.iterations, run.stage = 0, "proving"
    with run.starting_up():
        _load_prover(run.compact_tables, run.announce_compiling, branches=False)
    doubt = None if run.over else solve_milp(run, options.formulation, options.solver, options.verbose)
    if doubt and not run.keeps_start:
        run.note(f"The MILP gives no proof here, so branch-and-price took over: {doubt}.")
        with run.starting_up():
            _load_prover(run.compact_tables, run.announce_compiling)
        prove(run, math.inf if run.limits.iterations is None else run.limits.iterations)


def _branch_price(run: Run, options: Options) -> None:
    with run.starting_up():
        from vdrptw.alternation import Alternation, enough_iterations

    alternation = Alternation(
        run,
        options.settings,
        _SEARCH_SHARES["branch-price"],
        partial(_load_prover, run.compact_tables, run.announce_compiling),
    )
    if run.limits.iterations is None:
        alternation.on_the_clock(branches=True)
    else:
        alternation.in_turn(enough_iterations(run), run.limits.iterations)


def _auto(run: Run, options: Options) -> None:
    size, iterations = len(run.instance.customers), run.limits.iterations
    if size > _MOST_BOUNDED or (size > _MOST_BRANCHED and iterations is not None):
        _lns(run, options)
        return
    with run.starting_up():
        from vdrptw.alternation import Alternation

    branches = size <= _MOST_BRANCHED
    alternation = Alternation(
        run,
        options.settings,
        _SEARCH_SHARES["auto"],
        partial(_load_prover, run.compact_tables, run.announce_compiling, branches),
    )
    if iterations is None:
        alternation.on_the_clock(branches)
    else:  # a pricing round takes about as long as size² / 5 iterations of the search
        alternation.in_turn(iterations, 5 * max(iterations, 20_000) // size**2)


METHODS: dict[str, Callable[[Run, Options], None]] = {
    "auto": _auto,
    "milp": _milp,
    "branch-price": _branch_price,
    "hea": _hea,
    "lns": _lns,
}


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float = 0,
    seed: int = 1,
    threads: int | None = None,
    start: Plan | Result | None = None,
    preset: PathLike | None = None,
    formulation: str = "tight",
    solver: str = "highs",
    verbose: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a plan, and a bound where the method gives one. The keywords are the command line's options.

    The time limit is 30 s unless `iterations` alone is given. Ctrl-C returns the best so far, with `interrupted` set.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {quoted(instance)}; vdrptw.read makes one from a file or name")
    limits = make_limits(time_limit, iterations, gap, seed, 1 if threads is None and solver != "highs" else threads)
    options = make_options(method, preset, formulation, solver, verbose)
    return solve_with(instance, limits, options, start.plan if isinstance(start, Result) else start, progress)


def make_limits(
    seconds: float | None, iterations: int | None, gap: float = 0, seed: int = 1, threads: int | None = 1
) -> Limits:
    if threads is None:  # a run that must repeat cannot depend on the machine
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = min(cores, _MOST_THREADS) if iterations is None else 1
    return Limits(
        DEFAULT_SECONDS if seconds is None and iterations is None else seconds, iterations, gap, seed, threads
    )


def make_options(
    method: str,
    preset: PathLike | None = None,
    formulation: str = "tight",
    solver: str = "highs",
    verbose: bool = False,
) -> Options:
    checks.choice("method", method, METHODS)
    checks.choice("formulation", formulation, ("tight", "literal"))
    chosen = None if preset is None else read_preset(preset)
    if method == "auto" and (formulation, solver) != ("tight", "highs"):
        method = "milp"
    elif method == "auto" and chosen and chosen.method == "hea":
        method = "hea"
    if method != "milp" and (formulation, solver) != ("tight", "highs"):
        raise InputError(f"--formulation and --solver apply to --method milp, not to {method}")
    search = "hea" if method == "hea" else "lns"
    chosen = chosen or default_preset(search)
    with located(chosen.name):
        if chosen.method != search:
            raise InputError(f"this preset is for {chosen.method}, and --method {method} needs one for {search}")
        return Options(method, _SETTINGS[search](**chosen.values), formulation, solver, verbose)


def check_solvable(instance: Instance, options: Options) -> None:
    """Refuse what the method cannot take, before any time is spent."""
    if options.method == "milp":
        from vdrptw.models.milp.method import check_milp

        check_milp(instance, options.formulation, options.solver)
    elif options.method == "hea":
        check_hea(instance)
    elif options.method == "branch-price" and len(instance.customers) > _MOST_PRICED:
        raise InputError(
            f"{instance.name}: {len(instance.customers):,} customers are too many for branch-price, whose limit is "
            f"{_MOST_PRICED}; use --method auto or --method lns"
        )


def load_method(options: Options, instance: Instance) -> None:
    """Import the method's libraries, and compile its kernels or read them from the cache."""
    tables = build_arc_tables(instance, compact=True)
    _load_search(options, tables, lambda: None)
    if options.method in ("auto", "branch-price", "milp"):
        _load_prover(tables, lambda: None, branches=options.method != "milp")


def _load_search(options: Options, tables: ArcTables, announce_compiling: Callable[[], None]) -> None:
    if options.method != "hea":
        with _loading_kernels(announce_compiling):
            from vdrptw.heuristics.lns import search

            search.load_kernels(options.settings, tables)


def _load_prover(tables: ArcTables, announce_compiling: Callable[[], None], branches: bool = True) -> None:
    with _loading_kernels(announce_compiling):
        from vdrptw.models import prover

        prover.load_kernels(tables, branches)


@contextmanager
def _loading_kernels(announce_compiling: Callable[[], None]) -> Iterator[None]:
    from vdrptw.runtime.kernels import announcing_compilation

    def before_compiling() -> None:
        announce_compiling()
        require_memory(_COMPILING_BYTES)

    with announcing_compilation(before_compiling):
        yield


def solve_with(
    instance: Instance,
    limits: Limits,
    options: Options,
    start: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    run = Run(instance, limits, start)
    if run.keeps_start and options.method == "hea" and rules_beyond_tables(instance):  # it need not honour them
        return Result.of(run, options.method, False)
    with run.starting_up():
        check_solvable(instance, options)

    def work() -> None:
        if not instance.customers:
            run.offer([])
            run.prove(0)
        elif run.plan is None and (found := obstacles(instance, run.compact_tables)):
            run.obstacles = found
            run.prove(math.inf)
        else:
            tables = run.compact_tables  # on the clock
            with run.starting_up():
                _load_search(options, tables, run.announce_compiling)
            METHODS[options.method](run, options)

    try:
        interrupted = supervise(run, work, progress)
    except Exception as error:
        if is_out_of_memory(error):
            error.add_note(_memory_advice(instance, options))
        raise
    if run.plan is None and not interrupted:
        run.note(_no_plan_advice(run))
    return Result.of(run, options.method, interrupted)


def _memory_advice(instance: Instance, options: Options) -> str:
    leaner = "use --method lns, " * (options.method not in ("auto", "lns"))
    return (
        f"{instance.name} has {len(instance.customers):,} customers. The libraries need up to 800 MB, and the tables "
        f"grow with the square of that number: allow more (see ulimit -v), {leaner}"
        "or solve a part at a time with --customers"
    )


def _no_plan_advice(run: Run) -> str:
    if run.status == "unknown" and not run.iterations and run.stage != "proving":
        more = "time with --time-limit" if run.remaining <= 0 else "--iterations"
        return f"The run ended before the search got under way: allow more {more}."
    return "To plan the orders that can be served and list the others, price leaving one out: --skip-cost COST."
