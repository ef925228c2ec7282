"""What a user has changed in a model, and which of those rows a plan breaks at the evaluator's times."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.component import ComponentData

from vdrptw.core.instance import TOLERANCE
from vdrptw.models.milp.formulation import Formulation, keeping_values
from vdrptw.models.milp.highs_driver import as_lp
from vdrptw.runtime.highs import new_highs
from vdrptw.runtime.run import Run

_SLACK = 10 * TOLERANCE


def statement(model: pyo.ConcreteModel) -> ComponentMap:
    """What each active row, named expression and variable says. Pyomo makes a new expression for every edit."""
    rows = model.component_data_objects((pyo.Constraint, pyo.Expression), active=True)
    stated = ComponentMap((row, (id(row.expr), row.expr)) for row in rows)  # held, so that its id is not used again
    for variable in model.component_data_objects(pyo.Var, active=True):
        stated[variable] = (_limits(variable), variable.is_integer()), None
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

    def __init__(self, formulation: Formulation, original: ComponentMap, run: Run) -> None:
        self._formulation, self._run, now = formulation, run, statement(formulation.model)
        # A named expression of the user's own changes nothing.
        added = [part for part in now if part not in original and part.ctype is not pyo.Expression]
        edited = [part for part in original if part in now and now[part][0] != original[part][0]]
        self.exist = bool(added or edited) or any(part not in now for part in original)
        self.edit_costs = any(part.ctype is pyo.Expression and part.parent_component().name != "T" for part in edited)
        self._limits = [(part, *_limits(part)) for part in added + edited if part.ctype is not pyo.Expression]
        self._ours = [part for part in original if part.ctype is pyo.Var]
        self._in_plan = ComponentMap()
        self.broken: list[ComponentData] = []

    def check_plan(self) -> None:
        """Call this while the model holds the solution that gave the run its plan.

        The model may let a unit wait, or leave when it likes, but a plan has the evaluator's times.
        """
        formulation, run = self._formulation, self._run
        if not self._limits or run.evaluation is None:
            return
        with keeping_values(formulation.model) as solved:
            routes, index = run.evaluation.routes, run.instance.customer_index
            formulation.start_from(run.tours, routes)
            formulation.set_times({index[stop.customer.id]: stop.start for route in routes for stop in route.stops})
            # The solver's arcs stay, since they also say which of equal units runs a route.
            arcs = [each for each in self._ours if each.parent_component().name in formulation.arc_names]
            self._in_plan = ComponentMap((each, each.value) for each in self._ours)
            self._in_plan.update((each, round(solved[each] or 0)) for each in arcs)
            for variable, value in solved.items():
                variable.set_value(self._in_plan.get(variable, value), skip_validation=True)
            self.broken = [part for part, lower, upper in self._limits if _breaks(part, lower, upper)]

    def refit_own_variables(self) -> None:
        """No row is broken after all, if the user's own variables only need other values to suit the plan."""
        if not self.broken or any(part.ctype is pyo.Var for part in self.broken):
            return
        model = self._formulation.scaled()
        pinned = model.column_values(self._in_plan)
        lower, upper = np.where(np.isnan(pinned), model.columns, pinned)
        highs = new_highs(time_limit=max(self._run.remaining, 0.1), primal_feasibility_tolerance=TOLERANCE)
        highs.passModel(as_lp(replace(model, columns=(lower, upper)), 0))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self.broken = []
