"""Hands a Pyomo model to HiGHS, with a warm start, live progress and a clean stop.

Pyomo's own HiGHS interfaces offer no callbacks, so we pass its compiled matrix to highspy ourselves. A bound is lowered
by `objective_error`, counts only on a well-conditioned model, and needs a second run if the first was quick.
"""

import itertools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import highspy
import numpy as np
from pyomo.common.collections import ComponentMap

from vdrptw.core.evaluator import evaluate
from vdrptw.models.milp.formulation import Formulation, assign, keeping_values
from vdrptw.models.milp.objective_run import ObjectiveRun
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.scaled_model import ScaledModel
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import PROOF_GAP, Run

_Status = highspy.HighsModelStatus
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_CUT_SHORT = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
_NO_PLAN = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_FINISHED = (_Status.kOptimal, *_NO_PLAN)


@dataclass(frozen=True)
class SolverCall:
    """What any solver is given, and the way back from its solutions to the run."""

    run: Run
    formulation: Formulation
    model: ScaledModel  # the formulation's
    verbose: bool
    on_plan: Callable[[], None]  # called whenever the run has taken a plan from the model's values
    start: ComponentMap | None  # values for some variables, from which the solver begins if they suit the model

    def first_values(self) -> np.ndarray | None:
        """[column]: the warm start, if there is one."""
        return None if self.start is None and self.run.plan is None else self.model.column_values(self.start)

    def take_plan(self, solution: np.ndarray | list[float]) -> None:
        """Give the model a solution's values, and offer its routes."""
        for variable, value in zip(self.model.variables, self.model.scales * solution, strict=True):
            assign(variable, value)
        if self.has_whole_arcs():
            run, tours = self.run, self.formulation.tours(self.formulation.model)
            value = float(self.model.costs @ solution + self.model.offset)
            if run.offer_at(tours, value) if isinstance(run, ObjectiveRun) else run.offer(tours):
                self.on_plan()

    def has_whole_arcs(self) -> bool:
        """In the model's values. A user may have relaxed them."""
        arcs = [v.value or 0 for v in self.model.variables if v.parent_component().name in self.formulation.arc_names]
        return bool((np.abs(arcs - np.round(arcs)) < 1e-5).all())


def solve_with_highs(call: SolverCall) -> str | None:
    """Return why HiGHS gave no proof, if that was for any reason but a limit."""
    run, model, proof = call.run, call.model, _HighsRun(call, 0)
    run.iterations += proof.nodes
    # HiGHS now and then cuts off the optimum, by chance. So a cheap proof stands only once a run with other settings
    # finds no better plan. That run also has the scale of a plan, which the first may have lacked.
    for number in itertools.count(1):
        is_coarse = run.objective is not None and model.cost_scale(run.objective) > MILP.rescale_factor * proof.scale
        deserves_check = proof.status in _FINISHED and (proof.nodes <= MILP.recheck_nodes or is_coarse)
        if model.ill_conditioning or run.over or not deserves_check:
            break
        before, second = run.objective, _HighsRun(replace(call, start=None), number)
        is_refuted = run.objective is not None and (before is None or run.objective < before - proof.error)
        if is_refuted or (is_coarse and second.status in _FINISHED):
            proof = second
        if not is_refuted:
            break
    if model.ill_conditioning and proof.status is not None:
        return f"HiGHS's result is no proof on this model, as {model.ill_conditioning}"
    run.prove(proof.bound)
    return None if run.status in ("optimal", "infeasible") or proof.status in _CUT_SHORT else proof.failure()


def look_for_better(call: SolverCall) -> None:
    """A brief run that may refute another solver's proof. Unless it finds a better plan, the model keeps its values."""
    with keeping_values(call.formulation.model) as kept:
        plan = call.run.plan
        _HighsRun(replace(call, verbose=False, start=None), 0, MILP.recheck_seconds)
        if call.run.plan is not plan:
            kept.clear()


class _HighsRun:
    """One run of HiGHS. Its plans go to the run at once; its last bound is left for the caller to accept."""

    def __init__(self, call: SolverCall, attempt: int, seconds: float = math.inf) -> None:
        run, model, scale = call.run, call.model, call.model.cost_scale(call.run.objective)
        self.call, self.run, self.formulation, self.model, self.scale = call, run, call.formulation, model, scale
        self.status: highspy.HighsModelStatus | None = None
        self.bound, self.nodes = -math.inf, 0
        self.least = -math.inf if isinstance(run, ObjectiveRun) else -run.tables.rewards  # a user's may be unbounded
        # Reduced costs are rounded at the size of the largest cost times the largest coefficient, whatever plans cost.
        rounding = math.ulp(model.largest_cost) * np.abs(model.matrix.data).max(initial=0)
        self.error = MILP.objective_error / scale + float(rounding)
        highs = _configured(run, call.verbose, attempt)
        if highs.passModel(as_lp(model, scale)) == highspy.HighsStatus.kError:
            return
        if (values := call.first_values()) is not None:
            known = np.flatnonzero(~np.isnan(values))
            highs.setSolution(len(known), known, values[known])
        highs.cbMipImprovingSolution += lambda event: call.take_plan(event.data_out.mip_solution)
        highs.cbMipInterrupt += self._watch
        highs.setOptionValue("time_limit", max(min(run.remaining, seconds), 0.0))
        highs.run()

        self.status, info, is_mip = highs.getModelStatus(), highs.getInfo(), model.is_integer.any()
        self.nodes = max(info.mip_node_count, 0)
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            call.take_plan(highs.getSolution().col_value)
        if self.status == _Status.kOptimal or (is_mip and self.status in _CUT_SHORT):
            self.bound = self._unscaled(info.mip_dual_bound if is_mip else info.objective_function_value)
        elif self.status == _Status.kInfeasible or (self.status in _NO_PLAN and self.least > -math.inf):
            self.bound = math.inf

    def failure(self) -> str:
        if self.status is None:
            cause = self.model.ill_conditioning or "a coefficient or a limit is too large"
            return f"HiGHS refused the model, as {cause}"
        if self.status != _Status.kOptimal:
            return f"HiGHS ended with the status {self.status.name}, which proves nothing here"
        if not self.call.has_whole_arcs():
            return "the model's optimum has fractional arcs, so it is a bound and not a plan"
        plan = self.run.plan_of(self.formulation.tours(self.formulation.model))
        if broken := evaluate(self.run.instance, plan).violations:
            return f"the model's optimum breaks a rule of the instance ({broken[0].message})"
        return "HiGHS's optimum and the evaluator's cost of its routes differ by more than a proof allows"

    def _unscaled(self, bound: float) -> float:
        return max(bound / self.scale - self.error, self.least) if math.isfinite(bound) else -math.inf

    def _watch(self, event: highspy.highs.HighsCallbackEvent) -> None:
        progress = event.data_out
        is_cheap = progress.mip_node_count <= MILP.recheck_nodes and progress.running_time <= MILP.recheck_seconds
        if not self.model.ill_conditioning and not (is_cheap and self.run.limits.gap == 0):
            self.run.prove(self._unscaled(progress.mip_dual_bound))
        if self.run.over:
            event.interrupt()


def _configured(run: Run, verbose: bool, attempt: int) -> highspy.Highs:
    options: dict[str, object] = {
        "output_flag": verbose,
        "log_to_console": False,
        "threads": run.limits.threads,
        "random_seed": (run.limits.seed + attempt) % highspy.kHighsIInf,
        "presolve": "on" if attempt % 2 else "off",
        "mip_rel_gap": PROOF_GAP / 10,  # HiGHS would call 1e-4 optimal
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-7,  # times a big M, the default can fake a time
    }
    if run.plan is not None:  # from a good plan, the time is better spent on the bound
        options |= {"mip_heuristic_effort": 0.0, "mip_pscost_minreliable": 1}
        options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
    if run.limits.iterations is not None:
        options["mip_max_nodes"] = min(run.limits.iterations, highspy.kHighsIInf)
    highs = new_highs(**options)
    if verbose:
        highs.cbLogging += lambda event: print(event.message, end="", file=sys.stderr)
    return highs


def as_lp(model: ScaledModel, scale: float, relaxed: bool = False) -> highspy.HighsLp:
    """With its costs times `scale`."""
    matrix, kinds = model.matrix, highspy.HighsVarType
    lp = linear_program(scale * model.costs, (matrix.indptr, matrix.indices, matrix.data), model.rows, model.columns)
    lp.offset_ = scale * model.offset
    lp.integrality_ = [] if relaxed else [kinds.kInteger if each else kinds.kContinuous for each in model.is_integer]
    return lp
