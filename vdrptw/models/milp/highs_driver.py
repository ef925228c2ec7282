"""Hands a Pyomo model to HiGHS, with a warm start, live progress and a clean stop.

Pyomo's own HiGHS interfaces offer no callbacks, so we pass its compiled matrix to highspy ourselves. A bound is lowered
by `objective_error`, counts only on a well-conditioned model, and needs a second run if the first was quick.
"""

import itertools
import math
import sys
from collections.abc import Callable

import highspy
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import InfeasibleConstraintException

from vdrptw.core.evaluator import evaluate
from vdrptw.models.milp.formulation import Formulation, keeping_values
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.scaled_model import ScaledModel
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import PROOF_GAP, Run

_Status = highspy.HighsModelStatus
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_CUT_SHORT = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
_NO_PLAN = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


def compiled(run: Run, formulation: Formulation) -> ScaledModel | None:
    try:
        return formulation.scaled()
    except InfeasibleConstraintException as error:  # a user has fixed all the variables of a row
        run.obstacles.append(f"The {error}.")
        run.prove(math.inf)
        return None


def solve_with_highs(
    run: Run,
    formulation: Formulation,
    verbose: bool = False,
    only_to_prove: bool = False,
    on_plan: Callable[[], None] = lambda: None,
    start: ComponentMap | None = None,
) -> str | None:
    """Return why HiGHS gave no proof, if that was for any reason but a limit.

    `on_plan` is called whenever the run has taken a plan from the model's values. `start` has values for some
    variables, from which HiGHS begins if they suit the model.
    """
    if (model := compiled(run, formulation)) is None:
        return None
    if model.ill_conditioning and only_to_prove:
        return model.ill_conditioning

    def attempt(number: int) -> _HighsRun:
        return _HighsRun(run, formulation, model, verbose, number, on_plan, None if number else start)

    proof = attempt(0)
    run.iterations += proof.nodes
    # HiGHS now and then cuts off the optimum, by chance. So a cheap proof stands only once a run with other settings
    # finds no better plan. That run also has the scale of a plan, which the first may have lacked.
    for number in itertools.count(1):
        is_coarse = run.objective is not None and model.cost_scale(run.objective) > MILP.rescale_factor * proof.scale
        deserves_check = proof.is_finished and (proof.nodes <= MILP.recheck_nodes or is_coarse)
        if model.ill_conditioning or run.over or not deserves_check:
            break
        before, second = run.objective, attempt(number)
        is_refuted = run.objective is not None and (before is None or run.objective < before - proof.error)
        if is_refuted or (is_coarse and second.is_finished):
            proof = second
        if not is_refuted:
            break
    if model.ill_conditioning and proof.status is not None:
        return f"HiGHS's result is no proof on this model, as {model.ill_conditioning}"
    run.prove(proof.bound)
    return None if run.status in ("optimal", "infeasible") or proof.status in _CUT_SHORT else proof.failure()


def look_for_better(run: Run, formulation: Formulation, model: ScaledModel, on_plan: Callable[[], None]) -> None:
    """A brief run that may refute another solver's proof. Unless it finds a better plan, the model keeps its values."""
    with keeping_values(formulation.model) as kept:
        plan = run.plan
        _HighsRun(run, formulation, model, False, 0, on_plan, None, MILP.recheck_seconds)
        if run.plan is not plan:
            kept.clear()


class _HighsRun:
    """One run of HiGHS. Its plans go to the run at once; its last bound is left for the caller to accept."""

    def __init__(
        self, run: Run, formulation: Formulation, model: ScaledModel, verbose: bool, number: int,
        on_plan: Callable[[], None], start: ComponentMap | None, seconds: float = math.inf,
    ) -> None:  # fmt: skip
        scale = model.cost_scale(run.objective)
        self.run, self.formulation, self.model, self.scale, self._on_plan = run, formulation, model, scale, on_plan
        self.status: highspy.HighsModelStatus | None = None
        self.bound, self.nodes, self.is_integral = -math.inf, 0, True
        # Reduced costs are rounded at the size of the largest cost times the largest coefficient, whatever plans cost.
        rounding = math.ulp(model.largest_cost) * np.abs(model.matrix.data).max(initial=0)
        self.error = MILP.objective_error / scale + float(rounding)
        highs = _configured(run, verbose, number)
        if highs.passModel(as_lp(model, scale)) == highspy.HighsStatus.kError:
            return
        if start is not None or run.plan is not None:
            values = model.column_values(start)
            known = np.flatnonzero(~np.isnan(values))
            highs.setSolution(len(known), known, values[known])
        highs.cbMipImprovingSolution += lambda event: self._take_plan(event.data_out.mip_solution)
        highs.cbMipInterrupt += self._watch
        highs.setOptionValue("time_limit", max(min(run.remaining, seconds), 0.0))
        highs.run()

        self.status, info, is_mip = highs.getModelStatus(), highs.getInfo(), model.is_integer.any()
        self.nodes = max(info.mip_node_count, 0)
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._take_plan(highs.getSolution().col_value)
        if self.status == _Status.kOptimal or (is_mip and self.status in _CUT_SHORT):
            self.bound = self._unscaled(info.mip_dual_bound if is_mip else info.objective_function_value)
        elif self.status in _NO_PLAN:  # every variable with a negative cost is bounded, so the model is not unbounded
            self.bound = math.inf

    @property
    def is_finished(self) -> bool:
        return self.status == _Status.kOptimal or self.status in _NO_PLAN

    def failure(self) -> str:
        if self.status is None:
            cause = self.model.ill_conditioning or "a coefficient or a limit is too large"
            return f"HiGHS refused the model, as {cause}"
        if self.status != _Status.kOptimal:
            return f"HiGHS ended with the status {self.status.name}, which proves nothing here"
        if not self.is_integral:
            return "the model's optimum has fractional arcs, so it is a bound and not a plan"
        plan = self.run.plan_of(self.formulation.tours(self.formulation.model))
        if broken := evaluate(self.run.instance, plan).violations:
            return f"the model's optimum breaks a rule of the instance ({broken[0].message})"
        return "HiGHS's optimum and the evaluator's cost of its routes differ by more than a proof allows"

    def _unscaled(self, bound: float) -> float:
        least = -self.formulation.tables.rewards
        return max(bound / self.scale - self.error, least) if math.isfinite(bound) else -math.inf

    def _take_plan(self, values: np.ndarray | list[float]) -> None:
        self.is_integral = self.formulation.take_values(self.model, self.model.scales * values)
        if self.is_integral and self.run.offer(self.formulation.tours(self.formulation.model)):
            self._on_plan()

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
