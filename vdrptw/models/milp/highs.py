"""Hands a Pyomo model to HiGHS, with a warm start, live progress and a clean stop.

Pyomo's own HiGHS interfaces offer no callbacks, so we pass its compiled matrix to highspy ourselves.
"""

import math
import sys
from typing import Any

import highspy
import numpy as np

from vdrptw.models.milp.conditioning import ScaledModel
from vdrptw.models.milp.formulation import Formulation, assign
from vdrptw.models.scaling import cost_scale
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import PROOF_GAP, Run

_Status = highspy.HighsModelStatus
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_CUT_SHORT = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
_BLUR = 4e-6  # of the scaled objective: HiGHS's tolerances can hide a plan that is this much cheaper


def solve_with_highs(
    run: Run, formulation: Formulation, verbose: bool = False, only_to_prove: bool = False
) -> str | None:
    """Return why HiGHS gave no proof, if that was for any reason but a limit."""
    model = formulation.scaled()
    if model.doubt and only_to_prove:
        return model.doubt
    largest = float(np.abs(model.costs).max(initial=0))
    scale = cost_scale(largest if run.objective is None else run.objective, largest)
    failure = _solve(run, formulation, model, scale, verbose)
    if failure and not model.doubt and run.objective is not None and cost_scale(run.objective, largest) > 4 * scale:
        failure = _solve(run, formulation, model, cost_scale(run.objective, largest), verbose)
    return failure


def _solve(run: Run, formulation: Formulation, model: ScaledModel, scale: float, verbose: bool) -> str | None:
    highs = _configured(run, verbose)
    if highs.passModel(_as_lp(model, scale)) == highspy.HighsStatus.kError:
        return f"HiGHS refused the model, as {model.doubt or 'a coefficient or a limit is too large'}"
    if run.plan is not None:
        start = highspy.HighsSolution()
        start.col_value = np.array([variable.value or 0.0 for variable in model.variables]) / model.units  # type: ignore[assignment]
        highs.setSolution(start)

    def take_plan(values: Any) -> None:
        for variable, value in zip(model.variables, model.units * values, strict=True):
            assign(variable, value)
        if is_whole(values):
            run.offer(formulation.tours(formulation.model))

    def is_whole(values: Any) -> bool:  # a user may have relaxed the arcs
        arcs = np.asarray(values)[[v.parent_component().name in formulation.arc_names for v in model.variables]]
        return bool((np.abs(arcs - np.round(arcs)) < 1e-5).all())

    def take_bound(bound: float) -> None:
        if math.isfinite(bound) and not model.doubt:
            run.prove(max((bound - _BLUR) / scale, -formulation.tables.rewards))

    def watch(event: Any) -> None:
        take_bound(event.data_out.mip_dual_bound)
        if run.over:
            event.interrupt()

    highs.cbMipImprovingSolution += lambda event: take_plan(event.data_out.mip_solution)
    highs.cbMipInterrupt += watch
    highs.setOptionValue("time_limit", max(run.remaining, 0.0))
    highs.run()

    status, info, is_mip = highs.getModelStatus(), highs.getInfo(), model.is_integer.any()
    run.iterations += max(info.mip_node_count, 0)
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        take_plan(highs.getSolution().col_value)
    if status == _Status.kOptimal or (is_mip and status in _CUT_SHORT):
        take_bound(info.mip_dual_bound if is_mip else info.objective_function_value)
    elif status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible) and not model.doubt:
        run.prove(math.inf)  # every variable with a negative cost is bounded, so the model cannot be unbounded

    if model.doubt:
        return f"HiGHS's word is no proof on this model, as {model.doubt}"
    if run.status in ("optimal", "infeasible") or status in _CUT_SHORT:
        return None
    if status != _Status.kOptimal:
        return f"HiGHS ended with the status '{highs.modelStatusToString(status)}', which proves nothing"
    if not is_whole(highs.getSolution().col_value):
        return "the model's optimum has fractional arcs, so it is a bound and not a plan"
    return "HiGHS's optimum and the evaluator's cost of its routes differ by more than a proof allows"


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


def _as_lp(model: ScaledModel, scale: float) -> highspy.HighsLp:
    matrix, kinds = model.matrix, highspy.HighsVarType
    lp = linear_program(scale * model.costs, (matrix.indptr, matrix.indices, matrix.data), model.rows, model.columns)
    lp.offset_ = scale * model.offset
    lp.integrality_ = [kinds.kInteger if is_integer else kinds.kContinuous for is_integer in model.is_integer]
    return lp
