"""The MILP as a Pyomo model that you can read, extend, solve and export.

```python
milp = vdrptw.milp.Milp(instance)
milp.model.no_drones = pyo.Constraint(expr=milp.model.units_of_kind["drone"] == 0)
result = milp.solve(time_limit=60)
```
"""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.label import ShortNameLabeler

from vdrptw.core import checks
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.errors import InputError, located, some
from vdrptw.core.evaluator import evaluate, with_best_break
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, Tour, as_plan, plan_from_tours, tours_from_plan
from vdrptw.io.files import PathLike, write_atomically
from vdrptw.models.milp.changes import Changes, statement
from vdrptw.models.milp.external import check_solver
from vdrptw.models.milp.formulation import keeping_values
from vdrptw.models.milp.method import build_formulation, check_formulation, solve_model
from vdrptw.models.milp.names import file_label, positions
from vdrptw.models.milp.objective_run import ObjectiveRun
from vdrptw.models.milp.same_route import on_route_of
from vdrptw.runtime.run import Limits, Run
from vdrptw.runtime.supervise import supervise
from vdrptw.solving.methods import load_search
from vdrptw.solving.result import Result
from vdrptw.solving.solve import DEFAULT_SECONDS, make_options, solve
from vdrptw.solving.time_allocation import enough_iterations

__all__ = ["Milp"]

_LONGEST_NAME = 150  # that CBC reads from an MPS file


class Milp:
    """Holds no reduction that rests on a known plan's cost, since your constraints may rule that plan out.

    - `instance`: the problem.
    - `formulation`: "tight", or "literal", which is the paper's and has mutable constants.
    """

    def __init__(self, instance: Instance, formulation: str = "tight") -> None:
        check_formulation(instance, formulation)
        self.instance, tables = instance, build_arc_tables(instance)
        self._formulation = build_formulation(instance, tables, formulation, customers=positions(instance))
        self._original = statement(self.model)

    @property
    def model(self) -> pyo.ConcreteModel:
        """The Pyomo model, to read and to change."""
        return self._formulation.model

    def same_route(self, first: str, second: str) -> Any:
        """A variable for your own rows: 1 if one unit serves both of these customers, and otherwise 0.

        - `first`, `second`: their ids. Each new `first` adds rows, so put the same customer first where you can.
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
        """Solve the model as it is now, with your rows, constants and objective. The status and the bound are its own.

        - `time_limit`: seconds of wall time, without loading and compiling.
        - `gap`: stop once the proved bound is within this share of the objective.
        - `verbose`: whether to print the solver's log.
        - `start`: a plan to begin from, if the model allows it. By default, a short run of `lns` finds one.
        - `seed`: of the random numbers.
        - `threads`: how many the solver may use.
        - `solver`: the name of any Pyomo solver.

        In the result, `model_changed` says whether you changed anything, `instance` has your constants,
        `model_objective` is the value of your objective, and `broken_rows` names what the plan's times break.
        """
        changes, instance = Changes(self._formulation, self._original), self._formulation.stated_instance(self.instance)
        run = (ObjectiveRun if changes.new_objectives else Run)(instance, Limits(time_limit, None, gap, seed, threads))
        with run.starting_up():
            check_solver(checks.text("solver", solver))
            with located("start"):
                plan = as_plan(start)
            if plan is None:
                load_search(make_options("lns"), run.compact_tables, run.announce_compiling)
        is_stopped, values = False, None
        if plan is None:
            seconds, iterations = (time_limit or DEFAULT_SECONDS) / 5, 2 * enough_iterations(run)
            found = solve(instance, "lns", time_limit=seconds, iterations=iterations, seed=seed)
            plan, is_stopped = found.plan, found.interrupted
        if plan is not None and (broken := evaluate(instance, plan).violations):
            run.note(f"The start is not used, since it breaks a rule: {broken[0].message}.")
        elif plan is not None:
            with keeping_values(self.model):  # `plan()` must not show a start that the model rules out
                values = self.load(plan)
            if not changes.exist:  # otherwise only the solver can tell whether the model allows it
                run.offer(tours_from_plan(instance, plan))

        def work() -> None:
            # Branch-and-price cannot take over, since it would not know of your rows.
            on_plan = partial(changes.check_plan, run)
            if failure := solve_model(run, self._formulation, solver, verbose, False, on_plan, values):
                run.note(f"No plan is proved optimal: {failure}.")
            changes.refit_own_variables(run)

        interrupted = is_stopped or supervise(run, work)
        with run.lock:
            self._tell(changes, run)
            return replace(
                Result.of(run, "milp", interrupted), model_changed=changes.exist,
                broken_rows=tuple(part.name for part in changes.broken),
                model_objective=run.objective if changes.new_objectives else None,
            )  # fmt: skip

    def _tell(self, changes: Changes, run: Run) -> None:
        if changes.exist:
            run.note("The model was changed, so the status and the bound are that model's, and not the instance's.")
        if changes.constants and run.plan is not None:
            old = evaluate(self.instance, run.plan)
            fate = f"costs {old.objective:.8g}" if old.feasible else f"breaks a rule: {old.violations[0].message}"
            run.note(f"The plan is costed and checked with {some(changes.constants)}. Without that, it {fate}.")
        if names := some([part.name for part in changes.broken]):
            run.note(f"The plan's times break {names}: a plan takes its routes from the model, but not its times.")

    def load(self, plan: Plan | Result) -> ComponentMap:
        """Give the model's variables their values in a plan, as a warm start for a solver that you call yourself.

        Variables that you added or fixed stay as they are. Returns the values that were set, by variable.

        - `plan`: anything that `evaluate` takes. It must keep the instance's rules, with your constants.
        """
        instance = self._formulation.stated_instance(self.instance)
        if broken := (evaluation := evaluate(instance, plan)).violations:
            raise InputError(f"the plan cannot be loaded, since it breaks a rule: {broken[0].message}")
        tours = sorted(tours_from_plan(instance, Plan([costed.route for costed in evaluation.routes])))
        with keeping_values(self.model) as kept:
            self._formulation.start_from(tours, evaluate(instance, self._plan_of(tours)).routes)
            loaded = ComponentMap((each, each.value) for each in kept if each in self._original and not each.fixed)
            kept.update(loaded)
        return loaded

    def plan(self) -> Plan:
        """The routes in the model's current values, after any solver has run, with each break in its best place."""
        return self._plan_of(self._formulation.tours(self.model))

    def _plan_of(self, tours: list[Tour]) -> Plan:
        return Plan([with_best_break(self.instance, route) for route in plan_from_tours(self.instance, tours).routes])

    def export(self, path: PathLike) -> None:
        """Write the model, with the customers' ids in its names.

        - `path`: a file whose name ends in `.lp` or `.mps`.
        """
        ending = Path(path).suffix.lower()
        if ending not in (".lp", ".mps"):
            raise InputError(f"{path}: a model is written as .lp or .mps")
        options = {"labeler": ShortNameLabeler(_LONGEST_NAME, "#", prefix="x_", labeler=file_label)}
        # Minimising is the default in MPS, and GLPK and CBC do not read the section that says so.
        if ending == ".mps" and all(o.is_minimizing() for o in self.model.component_data_objects(pyo.Objective, True)):
            options["skip_objective_sense"] = True
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, f"model{ending}")
            self.model.write(str(draft), io_options=options)
            write_atomically(path, draft.read_bytes())
