"""The `milp` method: check that the formulation suits the instance, preprocess, build it, and run a solver."""

import math
from collections.abc import Callable, Sequence

from pyomo.common.collections import ComponentMap
from pyomo.common.errors import InfeasibleConstraintException

from vdrptw.core import checks
from vdrptw.core.arcs import ArcTables
from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.models.milp.external import solve_externally
from vdrptw.models.milp.formulation import Formulation
from vdrptw.models.milp.highs_driver import SolverCall, solve_with_highs
from vdrptw.models.milp.literal import Literal, check_rules
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.tight import Tight
from vdrptw.models.milp.timed_network import Reductions
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.run import Run


def check_formulation(instance: Instance, formulation: str) -> None:
    """Refuse a formulation that cannot state the rules in use, or would not fit in memory."""
    checks.choice("formulation", formulation, ("tight", "literal"))
    if formulation == "literal":
        check_rules(instance)
    size = len(instance.customers)
    copies = sum(min(entry.count, size if formulation == "literal" else 1) for entry in instance.fleet)
    if copies * size**2 > MILP.max_arcs:
        raise InputError(
            f"{instance.name}: far too large for the {formulation} MILP: {size:,} customers need about "
            f"{copies * size**2:,} arc variables, and the limit is {MILP.max_arcs:,}; use --method auto or --method lns"
        )


def build_formulation(
    instance: Instance, tables: ArcTables, name: str, cutoff: float = math.inf, reductions: Reductions | None = None,
    customers: Sequence[int] = (),
) -> Formulation:  # fmt: skip
    if name == "literal":
        return Literal(instance, tables)
    return Tight(without_idle_start(tables), cutoff, reductions=reductions, customers=customers)


def solve_milp(run: Run, formulation: str, solver: str, verbose: bool) -> str | None:
    """Starts from the run's best plan, if it has one. Return why the solver's result is no proof, if it is none."""
    reductions = None
    if (formulation, solver) == ("tight", "highs"):
        from vdrptw.models.milp.preprocessing import preprocess  # brings in Numba, which a check does not need

        reductions = preprocess(run)
    if run.over:
        return None
    cutoff = math.inf if run.objective is None else run.objective
    built = build_formulation(run.instance, run.tables, formulation, cutoff, reductions)
    if run.evaluation is not None:
        built.start_from(run.tours, run.evaluation.routes)
    if run.over:
        return None
    return solve_model(run, built, solver, verbose, only_to_prove=solver == "highs" and run.plan is not None)


def solve_model(
    run: Run, formulation: Formulation, solver: str = "highs", verbose: bool = False, only_to_prove: bool = False,
    on_plan: Callable[[], None] = lambda: None, start: ComponentMap | None = None,
) -> str | None:  # fmt: skip
    """Hand the model as it is to the solver. Return why its result is no proof, if it is none."""
    try:
        call = SolverCall(run, formulation, formulation.scaled(), verbose, on_plan, start)
    except InfeasibleConstraintException as error:  # a user has fixed all the variables of a row
        run.obstacles.append(f"The {error}.")
        run.prove(math.inf)
        return None
    if call.model.ill_conditioning and only_to_prove:
        return call.model.ill_conditioning
    return solve_with_highs(call) if solver == "highs" else solve_externally(call, solver)
