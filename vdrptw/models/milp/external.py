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
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Ended
from pyomo.solvers.plugins.solvers.cplex_direct import CPLEXDirect
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from vdrptw.core.errors import InputError
from vdrptw.models.milp.dialects import dialect_of
from vdrptw.models.milp.formulation import total
from vdrptw.models.milp.highs_driver import SolverCall, look_for_better
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.scaled_model import ScaledModel
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.processes import Child
from vdrptw.runtime.run import Limits, Run

# Pyomo calls these errors: the node limit with a plan and without one, and the time limit without one.
_CPLEX_LIMITS = (105, 106, 108)


@dataclass(frozen=True)
class _Job:
    """What the child process is given."""

    model: ScaledModel  # with its costs scaled, and without its Pyomo variables
    solver: str  # Pyomo's name for it
    start: np.ndarray | None  # [column]: a warm start, with NaN where it has no value
    limits: Limits  # the run's
    ends_at: float  # by the system's clock
    verbose: bool  # whether to show the solver's log


@dataclass(frozen=True)
class _Answer:
    """What it gives back."""

    values: np.ndarray | None  # [column]: its best solution, if any
    bound: float  # scaled; infinity for "infeasible", and minus infinity for no bound


def check_solver(name: str) -> None:
    if name == "highs":  # ours, which Pyomo need not find
        return
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each plug-in fails in its own way
            available = False
    if not available:
        raise InputError(f"--solver {name}: Pyomo finds no such solver here; install it, or put it on the PATH")


def solve_externally(call: SolverCall, solver: str) -> str | None:
    """Return why the solver's result is no proof, if it is none."""
    run, model = call.run, call.model
    if ignored := dialect_of(solver).ignored(run.limits):
        run.note(f"--solver {solver} ignores {', '.join(ignored)}: we know of no such option of its own.")
    largest, no_proof = model.largest_cost, model.ill_conditioning
    # Without a plan, the scale is midway among the plans' costs at which we would accept its proof.
    scale = cost_scale(largest / math.sqrt(MILP.max_cost_range) if run.objective is None else run.objective, largest)
    sent = replace(model, variables=[], costs=scale * model.costs, offset=scale * model.offset)
    answer = _ask(run, _Job(sent, solver, call.first_values(), run.limits, time.time() + run.remaining, call.verbose))
    if answer is None:
        run.note(f"--solver {solver} was stopped before it answered, so it gives no bound.")
        return None
    if answer.values is not None:
        call.take_plan(answer.values)
    bound = answer.bound / scale
    if bound > -math.inf and not (no_proof or run.over):  # CBC and GLPK now and then cut off the optimum, by chance
        look_for_better(call)
    if run.refutes(bound):
        no_proof = f"{solver}'s bound of {bound:.8g} is above a valid plan's cost"
    if run.objective and largest > MILP.max_cost_range * abs(run.objective):
        no_proof = f"one of its costs is {largest / abs(run.objective):.1g} times the plan's"
    if not no_proof:
        run.prove(bound)
    return no_proof


def _ask(run: Run, job: _Job) -> _Answer | None:
    """None if the run ends first."""
    # On Windows, a solver that has just been killed may still hold its files.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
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
    try:
        answer: object = _solve(pickle.loads(Path(path).read_bytes()))
    except Exception as error:
        answer = str(error) if isinstance(error, ApplicationError) else describe_failure(error)
    Path(path).write_bytes(pickle.dumps(answer))


def _as_pyomo(model: ScaledModel) -> pyo.ConcreteModel:
    """A model with a user's own rules cannot be pickled, so it travels as a matrix."""

    def finite(*limits: float) -> tuple[float | None, ...]:
        return tuple(float(limit) if math.isfinite(limit) else None for limit in limits)

    def weighted(weights: np.ndarray, columns: Iterable[int]) -> pyo.NumericValue:
        return total(weight * x[int(column)] for weight, column in zip(weights.tolist(), columns, strict=True))

    built, matrix = pyo.ConcreteModel(), model.matrix.tocsr()
    built.x = x = pyo.Var(range(len(model.costs)))
    for variable, is_integer, *limits in zip(x.values(), model.is_integer, *model.columns, strict=True):
        variable.domain, variable.bounds = pyo.Integers if is_integer else pyo.Reals, finite(*limits)
    built.objective = pyo.Objective(expr=weighted(model.costs, x) + model.offset)
    built.rows = pyo.ConstraintList()
    for first, end, *limits in zip(matrix.indptr[:-1], matrix.indptr[1:], *model.rows, strict=True):
        (lower, upper), body = finite(*limits), weighted(matrix.data[first:end], matrix.indices[first:end])
        built.rows.add(body == lower if lower == upper else (lower, body, upper))
    return built


def _solve(job: _Job) -> _Answer:
    model, solver, dialect = _as_pyomo(job.model), pyo.SolverFactory(job.solver), dialect_of(job.solver)
    # A little under the time left, in whole seconds: the solver must write its answer before it is killed.
    seconds = max(math.floor(min(0.97 * (job.ends_at - time.time()) - 0.3, 1e6)), 1)
    keywords: dict[str, object] = (
        {"options": dialect.options(job.limits, seconds)} if dialect.seconds else {"timelimit": seconds}
    )
    if job.start is not None and getattr(solver, "warm_start_capable", bool)():
        model.x.set_values(dict(enumerate(np.nan_to_num(job.start).tolist())), skip_validation=True)
        keywords["warmstart"] = True
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    began = time.perf_counter()
    results = solver.solve(model, tee=job.verbose, load_solutions=False, **keywords)

    ended = results.solver.termination_condition
    if isinstance(solver, CPLEXDirect) and solver._solver_model.solution.get_status() in _CPLEX_LIMITS:
        ended, results.solver.status = Ended.maxEvaluations, SolverStatus.aborted
    if ended in (Ended.error, Ended.solverFailure, Ended.internalSolverError, Ended.licensingProblems):
        raise InputError(f"it reports {ended}")
    if ended == Ended.infeasible:  # which CBC also says when its time runs out in preprocessing
        return _Answer(None, math.inf if time.perf_counter() - began < seconds else -math.inf)
    values = None
    with contextlib.suppress(ValueError):  # stopped without a plan
        if len(results.solution):
            model.solutions.load_from(results)
            values = np.array([variable.value or 0.0 for variable in model.x.values()])
    bound = _stated_bound(results, dialect.bound_in(getattr(solver, "_log", None) or ""))
    if dialect.gap and ended == Ended.optimal:
        found = pyo.value(model.objective)
        bound = max(bound, found - job.limits.gap * abs(found))
    return _Answer(values, bound)


def _stated_bound(results: SolverResults, logged: float | None) -> float:
    lower, upper = results.problem.lower_bound, results.problem.upper_bound
    if logged is not None:
        lower = logged
    elif not isinstance(lower, float) or (upper is not None and lower >= upper):
        return -math.inf  # some plug-ins copy the incumbent into the bound
    return lower - 1e-5 * abs(lower) if abs(lower) < 1e20 else -math.inf  # logs print few digits
