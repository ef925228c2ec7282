"""The `milp` method."""

import math

from vdrptw.core.instance import Instance
from vdrptw.models.milp.build import build_formulation, check_formulation
from vdrptw.models.milp.external import check_solver, solve_externally
from vdrptw.models.milp.formulation import costed_routes
from vdrptw.models.milp.highs_driver import solve_with_highs
from vdrptw.runtime.run import Run


def check_milp(instance: Instance, formulation: str, solver: str) -> None:
    """Refuse before any time is spent on a warm start."""
    check_formulation(instance, formulation)
    if solver != "highs":
        check_solver(solver)


def solve_milp(run: Run, formulation: str, solver: str, verbose: bool) -> str | None:
    """Starts from the run's best plan, if it has one. Return why the solver's word is no proof, if it is none."""
    reductions = None
    if (formulation, solver) == ("tight", "highs"):
        from vdrptw.models.milp.preprocessing import preprocess  # brings in Numba, which a check does not need

        reductions = preprocess(run)
    if run.over:
        return None
    cutoff = math.inf if run.objective is None else run.objective
    built = build_formulation(run.instance, run.tables, formulation, cutoff, reductions)
    if run.plan is not None:
        built.start_from(run.tours, costed_routes(run.instance, run.tours))
    if run.over:
        return None
    if solver != "highs":
        return solve_externally(run, built, solver, verbose)
    return solve_with_highs(run, built, verbose, only_to_prove=run.plan is not None)
