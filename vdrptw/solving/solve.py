"""`solve`, which checks the options and runs a method to its limits."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from vdrptw.core import checks
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, as_plan
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.io.files import PathLike
from vdrptw.io.native.presets import default_preset, read_preset
from vdrptw.report.diagnosis import obstacles
from vdrptw.runtime.failures import is_out_of_memory
from vdrptw.runtime.run import Certificates, Limits, Progress, Run
from vdrptw.runtime.solver_log import SolverLog
from vdrptw.runtime.supervise import supervise
from vdrptw.solving.methods import METHODS, Options, load_prover, load_search, run_method
from vdrptw.solving.result import Result

DEFAULT_SECONDS = 30.0
_MOST_THREADS = 4  # unless more are asked for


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
    operators: Mapping[str, Callable[..., Any]] | None = None,
) -> Result:
    """Find a plan, and a bound where the method gives one. Ctrl-C returns the best so far, with `interrupted` set.

    - `instance`: the problem.
    - `method`: "auto", "lns", "branch-price", "milp" or "hea".
    - `time_limit`: seconds of wall time, without loading and compiling. It is 30 unless `iterations` alone is given.
    - `iterations`: a limit on the method's own steps, such as the HEA's generations, under which a run repeats exactly.
    - `gap`: stop once the proved bound is within this share of the objective, such as 0.01.
    - `seed`: of the random numbers.
    - `threads`: how many to use, or None to let it choose.
    - `start`: a plan to go on from, as anything that `evaluate` takes.
    - `preset`: the search's parameters, as a bundled name or a TOML file.
    - `formulation`: the MILP's, "tight" or "literal".
    - `solver`: the name of the MILP's solver.
    - `verbose`: whether to print the solver's log.
    - `progress`: a function that is called with a `Progress` about ten times a second.
    - `operators`: your own functions for the HEA, under the keys "crossover", "mutation" or "local_search".
    """
    check_instance("solve", instance)
    limits = make_limits(time_limit, iterations, gap, seed, 1 if threads is None and solver != "highs" else threads)
    options = make_options(method, preset, formulation, solver, verbose, operators)
    return solve_with(instance, limits, options, as_plan(start), progress)


def check_instance(caller: str, instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"{caller} needs an Instance, not {quoted(instance)}; vdrptw.read makes one from a file or name"
        )


def make_limits(
    seconds: float | None, iterations: int | None, gap: float = 0, seed: int = 1, threads: int | None = 1
) -> Limits:
    if threads is None:  # a run that must repeat cannot depend on the machine
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = min(cores, _MOST_THREADS) if iterations is None else 1
    seconds = DEFAULT_SECONDS if seconds is None and iterations is None else seconds
    return Limits(seconds, iterations, gap, seed, threads)


def make_options(
    method: str,
    preset: PathLike | None = None,
    formulation: str = "tight",
    solver: str = "highs",
    verbose: bool = False,
    operators: Mapping[str, Callable[..., Any]] | None = None,
) -> Options:
    checks.choice("method", method, METHODS)
    checks.choice("formulation", formulation, ("tight", "literal"))
    chosen = None if preset is None else read_preset(preset)
    if method == "auto" and (formulation, solver) != ("tight", "highs"):
        method = "milp"
    elif method == "auto" and (operators or (chosen and chosen.method == "hea")):
        method = "hea"
    if method != "milp" and (formulation, solver) != ("tight", "highs"):
        raise InputError(f"--formulation and --solver apply to --method milp, not to {method}")
    if operators and method != "hea":
        raise InputError(f"operators apply to the method hea, not to {method}")
    search = METHODS[method].search
    chosen = chosen or default_preset(search)
    with located(chosen.name):
        if chosen.method != search:
            raise InputError(f"this preset is for {chosen.method}, and --method {method} needs one for {search}")
        settings = METHODS[method].settings(**chosen.values)
    if operators:
        with located("operators"):
            settings = replace(settings, operators=settings.operators | checks.table(operators))
    return Options(method, settings, formulation, solver, verbose)


def check_solvable(instance: Instance, options: Options) -> None:
    """Refuse what the method cannot take, before any time is spent."""
    method, size = METHODS[options.method], len(instance.customers)
    if size > method.most:
        raise InputError(
            f"{instance.name}: {size:,} customers are too many for {options.method}, whose limit is {method.most}; "
            "use --method auto or --method lns"
        )
    method.check(instance, options)


def load_method(options: Options, instance: Instance) -> None:
    """Import the method's libraries, and compile its kernels or read them from the cache."""
    method, tables = METHODS[options.method], build_arc_tables(instance, compact=True)
    load_search(options, tables, lambda: None)
    if tables.size <= method.most_bounded:
        load_prover(tables, lambda: None, tables.size <= max(method.most_branched, method.most_branched_if_short))


def solve_with(
    instance: Instance,
    limits: Limits,
    options: Options,
    start: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    certificates: Certificates | None = None,
) -> Result:
    """`certificates` gains those that the proof finds."""
    run = Run(instance, limits, start)
    run.certificates = certificates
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
            run_method(run, options)

    def report(now: Progress) -> None:
        if log:
            log.tick()
        if progress:
            progress(now)

    log = SolverLog(run) if options.verbose and METHODS[options.method].most_branched else None
    try:
        interrupted = supervise(run, work, report)
    except Exception as error:
        if is_out_of_memory(error):
            error.add_note(_memory_advice(instance, options))
        raise
    if log:
        log.tick(is_last=True)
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
