"""What a user has changed in a model, and which of those rows a plan breaks at the evaluator's times."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.component import ComponentData

from vdrptw.core.errors import InputError
from vdrptw.core.instance import TOLERANCE
from vdrptw.models.milp.formulation import Formulation, keeping_values
from vdrptw.models.milp.highs_driver import as_lp
from vdrptw.runtime.highs import new_highs
from vdrptw.runtime.run import PROOF_GAP, Run

_SLACK = 10 * TOLERANCE


def statement(model: pyo.ConcreteModel) -> ComponentMap:
    """What each active component says. Pyomo makes a new expression for every edit."""
    rows = model.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective), active=True)
    stated = ComponentMap((row, (id(row.expr), row.expr)) for row in rows)  # held, so that its id is not used again
    for variable in model.component_data_objects(pyo.Var, active=True):
        stated[variable] = (_limits(variable), variable.is_integer()), None
    for constant in (each for param in model.component_objects(pyo.Param) if param.mutable for each in param.values()):
        stated[constant] = constant(exception=False), None
    return stated


def _limits(part: ComponentData) -> tuple[float | None, float | None]:
    return (part.value, part.value) if part.ctype is pyo.Var and part.fixed else (part.lb, part.ub)


def _breaks(part: ComponentData, lower: float | None, upper: float | None) -> bool:
    value = pyo.value(part.body if part.ctype is pyo.Constraint else part, exception=False)
    if value is None:  # the solver never saw it
        return False
    return (lower is not None and value < lower - _SLACK) or (upper is not None and value > upper + _SLACK)


class Changes:
    """How a formulation's model differs from its `original` statement, and which of that the run's plan breaks."""

    def __init__(self, formulation: Formulation, original: ComponentMap) -> None:
        self._formulation, now = formulation, statement(formulation.model)
        goals = [part for part in now if part.ctype is pyo.Objective]
        if len(goals) != 1 or not goals[0].is_minimizing() or goals[0].polynomial_degree() not in (0, 1):
            raise InputError("the model needs one active, linear objective to minimise; to maximise, negate it")
        # A named expression or a constant of the user's own changes nothing.
        added = [part for part in now if part not in original and part.ctype not in (pyo.Expression, pyo.Param)]
        edited = [part for part in original if part in now and now[part][0] != original[part][0]]
        self.exist = bool(added or edited) or any(part not in now for part in original)
        self.constants = [f"{part.name} = {part.value:g}" for part in edited if part.ctype is pyo.Param]
        costs = [part for part in added + edited if part.ctype in (pyo.Expression, pyo.Objective)]
        self.new_objectives = goals if costs else []
        self._limits = [(part, *_limits(part)) for part in added + edited if part.ctype in (pyo.Constraint, pyo.Var)]
        self._ours = [part for part in original if part.ctype is pyo.Var]
        self._in_plan = ComponentMap()
        self.broken: list[ComponentData] = []

    def check_plan(self, run: Run) -> None:
        """Call this while the model holds the solution that gave the run its plan.

        The model may let a unit wait, or leave when it likes, but a plan has the evaluator's times.
        """
        formulation, value = self._formulation, run.objective or 0
        limits = self._limits + [(goal, None, value + PROOF_GAP * abs(value)) for goal in self.new_objectives]
        if not limits or run.evaluation is None:
            return
        with keeping_values(formulation.model) as solved:
            routes, index = run.evaluation.routes, run.instance.customer_index
            formulation.start_from(run.tours, routes)
            formulation.set_times({index[stop.customer.id]: stop.start for route in routes for stop in route.stops})
            # The solver's arcs stay, since they also say which of equal units runs a route.
            arcs = [each for each in self._ours if each.parent_component().name in formulation.arc_names]
            self._in_plan = ComponentMap((each, each.value) for each in self._ours)
            self._in_plan.update((each, round(solved[each] or 0)) for each in arcs)
            for variable, found in solved.items():
                variable.set_value(self._in_plan.get(variable, found), skip_validation=True)
            self.broken = [part for part, lower, upper in limits if _breaks(part, lower, upper)]

    def refit_own_variables(self, run: Run) -> None:
        """No row is broken after all, if the user's own variables only need other values to suit the plan."""
        if not self.broken or any(part.ctype is not pyo.Constraint for part in self.broken):
            return
        model = self._formulation.scaled()
        pinned = model.column_values(self._in_plan)
        lower, upper = np.where(np.isnan(pinned), model.columns, pinned)
        highs = new_highs(time_limit=max(run.remaining, 0.1), primal_feasibility_tolerance=TOLERANCE)
        highs.passModel(as_lp(replace(model, columns=(lower, upper)), 0))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self.broken = []
