"""Hands a Pyomo model to HiGHS, with a warm start, live progress and a clean stop.

Pyomo's own HiGHS interfaces offer no callbacks, so we pass its compiled matrix to highspy ourselves.
"""

import math
import sys
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from vdrptw.models.milp.formulation import Formulation, assign
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import PROOF_GAP, Run

_Status = highspy.HighsModelStatus
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_STOPPED_IN_GOOD_ORDER = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


def solve_with_highs(run: Run, formulation: Formulation, verbose: bool = False) -> None:
    form = LinearStandardFormCompiler().write(formulation.model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    costs = form.c.toarray()[0]
    largest = np.abs(costs).max(initial=0)
    scale = cost_scale(largest if run.objective is None else run.objective, largest)
    highs = _configured(run, verbose)
    highs.passModel(_as_lp(form, scale))
    if run.plan is not None:
        start = highspy.HighsSolution()
        start.col_value = [variable.value or 0.0 for variable in form.columns]
        highs.setSolution(start)

    def take_plan(values: Any) -> None:
        for variable, value in zip(form.columns, values, strict=True):
            assign(variable, value)
        run.offer(formulation.tours(formulation.model))

    def take_bound(bound: float) -> None:
        if math.isfinite(bound):
            run.prove(bound / scale)

    def watch(event: Any) -> None:
        take_bound(event.data_out.mip_dual_bound)
        if run.over:
            event.interrupt()

    highs.cbMipImprovingSolution += lambda event: take_plan(event.data_out.mip_solution)
    highs.cbMipInterrupt += watch
    highs.setOptionValue("time_limit", max(run.remaining, 0.0))
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    run.iterations += max(info.mip_node_count, 0)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        take_plan(highs.getSolution().col_value)
    if status in _STOPPED_IN_GOOD_ORDER:
        take_bound(info.mip_dual_bound)
    elif status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible) and run.plan is None:
        run.prove(math.inf)  # every variable with a negative cost is bounded, so the model cannot be unbounded


def _configured(run: Run, verbose: bool) -> highspy.Highs:
    options: dict[str, object] = {
        "output_flag": verbose,
        "log_to_console": False,
        "threads": run.limits.threads,
        "random_seed": run.limits.seed % 2**31,
        "mip_rel_gap": PROOF_GAP / 10,  # HiGHS would call 1e-4 optimal
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-7,  # times a big M, the default can fake a time
    }
    if run.plan is not None:  # from a good plan, the time is better spent on the bound
        options |= {"mip_heuristic_effort": 0.0, "mip_pscost_minreliable": 1}
        options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
    if run.limits.iterations is not None:
        options["mip_max_nodes"] = min(run.limits.iterations, 2**31 - 1)
    # HiGHS keeps the first number of threads that it is given, and refuses any other until it is reset.
    highspy.Highs.resetGlobalScheduler(True)
    highs = new_highs(**options)
    if verbose:
        highs.cbLogging += lambda event: print(event.message, end="", file=sys.stderr)
    return highs


def _as_lp(form: Any, scale: float) -> highspy.HighsLp:
    matrix, kinds = form.A.tocsc(), highspy.HighsVarType
    sense = np.array([row.bound_type for row in form.rows])  # -1: at least; 0: equal; 1: at most
    rows = np.where(sense <= 0, form.rhs, -np.inf), np.where(sense >= 0, form.rhs, np.inf)
    lower = [-math.inf if variable.lb is None else variable.lb for variable in form.columns]
    upper = [math.inf if variable.ub is None else variable.ub for variable in form.columns]
    lp = linear_program(scale * form.c.toarray()[0], (matrix.indptr, matrix.indices, matrix.data), rows, (lower, upper))
    lp.offset_ = scale * float(form.c_offset[0])
    lp.integrality_ = [kinds.kInteger if variable.is_integer() else kinds.kContinuous for variable in form.columns]
    return lp
