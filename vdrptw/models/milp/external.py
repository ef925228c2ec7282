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
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Ended

from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Tour
from vdrptw.models.milp.build import build_formulation
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.processes import Child
from vdrptw.runtime.run import Run

# For each solver that we know: its time limit's name, and the options under which "optimal" is a proof.
_KNOWN: dict[str, tuple[str, dict[str, object]]] = {
    "cbc": ("seconds", {"ratioGap": 0, "allowableGap": 0, "timeMode": "elapsed"}),
    "glpk": ("tmlim", {"mipgap": 0}),
    "gurobi": ("TimeLimit", {"MIPGap": 0}),
    "cplex": ("timelimit", {"mip_tolerances_mipgap": 0}),
    "scip": ("limits/time", {"limits/gap": 0}),
    "highs": ("time_limit", {"mip_rel_gap": 0}),
}


@dataclass(frozen=True)
class _Job:
    instance: Instance
    formulation: str
    solver: str
    start: list[Tour] | None
    objective: float | None
    ends_at: float  # by the system's clock
    verbose: bool


def check_solver(name: str) -> None:
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # each plug-in fails in its own way
            available = False
    if not available:
        raise InputError(f"--solver {name}: Pyomo finds no such solver here; install it, or put it on the PATH")


def solve_externally(run: Run, formulation: str, solver: str, verbose: bool) -> None:
    start = None if run.plan is None else run.tours
    job = _Job(run.instance, formulation, solver, start, run.objective, time.time() + run.remaining, verbose)
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps(job))
        log: dict[str, Any] = {"stdout": 2} if verbose else {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        child = Child(__name__, "_serve", str(exchange), scratch=folder, **log)
        while child.poll() is None:
            if run.cancelled.wait(0.02):
                child.stop()
                return
        answer = pickle.loads(exchange.read_bytes())
    if not isinstance(answer, tuple):
        cause = answer if isinstance(answer, str) else f"it ended with code {child.returncode}"
        raise InputError(f"--solver {solver}: the solver failed: {cause}; --verbose shows its log")
    tours, bound = answer
    run.offer(tours)
    if bound < math.inf or run.plan is None:
        run.prove(bound)


def _serve(path: str) -> None:
    answer: object
    try:
        answer = _solve(pickle.loads(Path(path).read_bytes()))
    except Exception as error:
        answer = str(error)
    Path(path).write_bytes(pickle.dumps(answer))


def _solve(job: _Job) -> tuple[list[Tour], float]:
    tables = build_arc_tables(job.instance)
    cutoff = math.inf if job.objective is None else job.objective
    formulation = build_formulation(job.instance, tables, job.formulation, cutoff)
    model, solver = formulation.model, pyo.SolverFactory(job.solver)
    largest = max(tables.cost.max(), tables.fixed.max())
    scale = cost_scale(largest if job.objective is None else job.objective, largest)
    model.objective.expr *= scale

    family = next((name for name in _KNOWN if name in job.solver.lower()), None)
    keywords: dict[str, object] = {}
    seconds = max(math.floor(min(0.97 * (job.ends_at - time.time()) - 0.3, 1e6)), 1)
    if family:
        time_option, exact = _KNOWN[family]
        keywords["options"] = exact | {time_option: seconds}
    else:
        keywords["timelimit"] = seconds
    if job.start is not None and getattr(solver, "warm_start_capable", bool)():
        formulation.start_from(job.start)
        keywords["warmstart"] = True
    results = solver.solve(model, tee=job.verbose, load_solutions=False, **keywords)

    ended = results.solver.termination_condition
    if ended == Ended.infeasible:
        return [], math.inf
    tours: list[Tour] = []
    with contextlib.suppress(ValueError):  # stopped without a plan
        if len(results.solution):
            model.solutions.load_from(results)
            tours = formulation.tours(model)
    lower, upper = results.problem.lower_bound, results.problem.upper_bound
    if family and ended == Ended.optimal:
        return tours, pyo.value(model.objective) / scale
    # Some plug-ins copy the incumbent into the bound, and logs print few digits.
    is_bound = isinstance(lower, float) and math.isfinite(lower) and (upper is None or lower < upper)
    return tours, (lower - 1e-5 * abs(lower)) / scale if is_bound else -math.inf
