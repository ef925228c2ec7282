"""The MILP as a Pyomo model that you can read, extend, solve and export.

```python
milp = vdrptw.milp.Milp(instance)
milp.model.no_drones = pyo.Constraint(expr=milp.model.units_of_kind["drone"] == 0)
result = milp.solve(time_limit=60)
```
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from vdrptw.core import checks
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError, located
from vdrptw.core.evaluator import evaluate, with_best_break
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, as_plan, plan_from_tours, tours_from_plan
from vdrptw.io.files import PathLike, write_atomically
from vdrptw.models.milp.changes import Changes, statement
from vdrptw.models.milp.external import check_solver
from vdrptw.models.milp.formulation import keeping_values
from vdrptw.models.milp.method import build_formulation, check_formulation, solve_model
from vdrptw.models.milp.same_route import on_route_of
from vdrptw.runtime.run import Limits, Run
from vdrptw.runtime.supervise import supervise
from vdrptw.solving.result import Result

__all__ = ["Milp"]

_MOST_NAMED = 10


class Milp:
    """Holds no reduction that rests on a known plan's cost, since your constraints may rule that plan out."""

    def __init__(self, instance: Instance, formulation: str = "tight") -> None:
        check_formulation(instance, formulation)
        self.instance = instance
        self._formulation = build_formulation(instance, build_arc_tables(instance), formulation)
        self._original = statement(self.model)

    @property
    def model(self) -> pyo.ConcreteModel:
        """The Pyomo model, to read and to add constraints to."""
        return self._formulation.model

    def same_route(self, first: str, second: str) -> Any:
        """A variable for your own rows: 1 if one unit serves both of these customers, and otherwise 0.

        It adds rows for each new `first`, so put the same customer first where you can.
        """
        index = self.instance.customer_index
        one, other = (index[checks.choice("customer", checks.text("an id", name), index)] for name in (first, second))
        return on_route_of(self._formulation, one)[other]

    def solve(
        self,
        *,
        time_limit: float = 30,
        gap: float = 0,
        verbose: bool = False,
        start: Plan | Result | None = None,
        seed: int = 1,
        threads: int = 1,
        solver: str = "highs",
    ) -> Result:
        """The status and the bound speak of the model as it is now. `start` is used if it keeps your rows.

        The result's `model_changed` says whether you changed it, and `broken_rows` names those of your rows and
        limits that the plan's times break.
        """
        run = Run(self.instance, Limits(time_limit, gap=gap, seed=seed, threads=threads))
        with run.starting_up():
            changes = Changes(self._formulation, self._original, run)
            check_solver(checks.text("solver", solver))
            with located("start"):
                values = self._starting_values(run, as_plan(start), changes)
        if changes.edit_costs or not self._formulation.has_own_objective():
            raise InputError("the objective was changed, so solve the model with Pyomo and read it with plan()")

        def work() -> None:
            # Branch-and-price cannot take over, since it would not know of your rows.
            if failure := solve_model(run, self._formulation, solver, verbose, False, changes.check_plan, values):
                run.note(f"No plan is proved optimal: {failure}.")
            changes.refit_own_variables()

        interrupted = supervise(run, work)
        if changes.exist:
            run.note("The model was changed, so the status and the bound are that model's, and not the instance's.")
        if broken := tuple(part.name for part in changes.broken):
            names = ", ".join(broken[:_MOST_NAMED]) + ", ..." * (len(broken) > _MOST_NAMED)
            run.note(f"The plan's times break {names}: a plan takes its routes from the model, but not its times.")
        return replace(Result.of(run, "milp", interrupted), model_changed=changes.exist, broken_rows=broken)

    def _starting_values(self, run: Run, start: Plan | None, changes: Changes) -> ComponentMap | None:
        """Of our own variables. Only the solver can tell whether a changed model allows them."""
        if start is None:
            return None
        if broken := evaluate(self.instance, start).violations:
            run.note(f"The start is not used, since it breaks a rule: {broken[0].message}.")
            return None
        tours = sorted(tours_from_plan(self.instance, start))  # as `plan_of` orders their routes
        if not changes.exist:
            run.offer(tours)
        with keeping_values(self.model) as variables:  # a user may have fixed some
            self._formulation.start_from(tours, evaluate(self.instance, run.plan_of(tours)).routes)
            return ComponentMap((each, each.value) for each in variables if each in self._original)

    def plan(self) -> Plan:
        """The routes in the model's current values, after any solver has run, with each break in its best place."""
        routes = plan_from_tours(self.instance, self._formulation.tours(self.model)).routes
        return Plan([with_best_break(self.instance, route) for route in routes])

    def export(self, path: PathLike) -> None:
        """Write `.lp` or `.mps`."""
        ending = Path(path).suffix.lower()
        if ending not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        # Minimising is the default in MPS, and GLPK and CBC do not read the section that says so.
        options = {"symbolic_solver_labels": True} | ({"skip_objective_sense": True} if ending == ".mps" else {})
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, f"model{ending}")
            self.model.write(str(draft), io_options=options)
            write_atomically(path, draft.read_bytes())
