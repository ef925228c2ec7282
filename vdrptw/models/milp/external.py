"""Hands the MILP to any other Pyomo solver.

Pyomo gives no way to stop a solver's program, so it runs under a process of ours that can be killed with it.
"""

import contextlib
import logging
import math
import pickle
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Ended
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Tour
from vdrptw.models.milp.build import build_formulation
from vdrptw.models.milp.dialects import dialect_of
from vdrptw.models.milp.formulation import costed_routes
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.processes import Child
from vdrptw.runtime.run import Limits, Run


@dataclass(frozen=True)
class _Job:
    instance: Instance
    formulation: str
    solver: str
    start: list[Tour] | None
    objective: float | None
    limits: Limits
    ends_at: float  # by the system's clock
    verbose: bool


@dataclass(frozen=True)
class _Answer:
    tours: list[Tour] | None
    bound: float
    doubt: str | None  # why the bound cannot be believed


def check_solver(name: str) -> None:
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each plug-in fails in its own way
            available = False
    if not available:
        raise InputError(f"--solver {name}: Pyomo finds no such solver here; install it, or put it on the PATH")


def solve_externally(run: Run, formulation: str, solver: str, verbose: bool) -> str | None:
    """Return why the solver's word is no proof, if it is none."""
    if ignored := dialect_of(solver).ignored(run.limits):
        run.note(f"--solver {solver} ignores {', '.join(ignored)}: we know of no such option of its own.")
    start = None if run.plan is None else run.tours
    ends_at = time.time() + run.remaining
    answer = _ask(run, _Job(run.instance, formulation, solver, start, run.objective, run.limits, ends_at, verbose))
    if answer is None:
        run.note(f"--solver {solver} was stopped before it answered, so it gives no bound.")
        return None
    if answer.tours is not None:
        run.offer(answer.tours)
    if not answer.doubt:
        run.prove(answer.bound)
    return answer.doubt


def _ask(run: Run, job: _Job) -> _Answer | None:
    """None if the run ends first."""
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps(job))
        log = 2 if job.verbose else subprocess.DEVNULL
        child = Child(__name__, "_serve", str(exchange), scratch=folder, stdout=log, stderr=log)
        try:
            while child.poll() is None:
                if run.cancelled.wait(0.02):
                    return None
        finally:
            child.stop()
        answer = f"it ended with code {child.returncode}" if child.returncode else pickle.loads(exchange.read_bytes())
    if not isinstance(answer, _Answer):
        raise InputError(f"--solver {job.solver}: the solver failed: {answer}; --verbose shows its log")
    return answer


def _serve(path: str) -> None:
    answer: object
    try:
        answer = _solve(pickle.loads(Path(path).read_bytes()))
    except ApplicationError as error:
        answer = str(error)
    except Exception as error:
        answer = describe_failure(error)
    Path(path).write_bytes(pickle.dumps(answer))


def _solve(job: _Job) -> _Answer:
    cutoff = math.inf if job.objective is None else job.objective
    formulation = build_formulation(job.instance, build_arc_tables(job.instance), job.formulation, cutoff)
    model, solver, dialect = formulation.model, pyo.SolverFactory(job.solver), dialect_of(job.solver)
    doubt, scale = formulation.doubt(job.objective), formulation.cost_scale(job.objective)
    model.objective.expr *= scale

    seconds = max(math.floor(min(0.97 * (job.ends_at - time.time()) - 0.3, 1e6)), 1)
    keywords: dict[str, object] = (
        {"options": dialect.options(job.limits, seconds)} if dialect.seconds else {"timelimit": seconds}
    )
    if job.start is not None and getattr(solver, "warm_start_capable", bool)():
        formulation.start_from(job.start, costed_routes(job.instance, job.start))
        keywords["warmstart"] = True
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    began = time.perf_counter()
    results = solver.solve(model, tee=job.verbose, load_solutions=False, **keywords)

    ended = results.solver.termination_condition
    if ended in (Ended.error, Ended.solverFailure, Ended.internalSolverError, Ended.licensingProblems):
        raise InputError(f"it reports {ended}")
    if ended == Ended.infeasible:  # which CBC also says when its time runs out in preprocessing
        return _Answer(None, math.inf if time.perf_counter() - began < seconds else -math.inf, doubt)
    tours = None
    with contextlib.suppress(ValueError):  # stopped without a plan
        if len(results.solution):
            model.solutions.load_from(results)
            tours = formulation.tours(model)
    bound = _stated_bound(results, dialect.bound_in(getattr(solver, "_log", None) or ""))
    if dialect.gap and ended == Ended.optimal:
        found = pyo.value(model.objective)
        bound = max(bound, found - job.limits.gap * abs(found))
    return _Answer(tours, bound / scale, doubt)


def _stated_bound(results: Any, logged: float | None) -> float:
    lower, upper = results.problem.lower_bound, results.problem.upper_bound
    if logged is not None:
        lower = logged
    elif not isinstance(lower, float) or (upper is not None and lower >= upper):
        return -math.inf  # some plug-ins copy the incumbent into the bound
    return lower - 1e-5 * abs(lower) if abs(lower) < 1e20 else -math.inf  # logs print few digits
