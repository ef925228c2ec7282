"""The `milp` method."""

import math

from vdrptw.core.instance import Instance
from vdrptw.models.milp.build import build_formulation, check_size
from vdrptw.models.milp.external import check_solver, solve_externally
from vdrptw.models.milp.highs import solve_with_highs
from vdrptw.runtime.run import Run


def check_milp(instance: Instance, formulation: str, solver: str) -> None:
    """Refuse before any time is spent on a warm start."""
    check_size(instance, formulation)
    if solver != "highs":
        check_solver(solver)


def solve_milp(run: Run, formulation: str, solver: str, verbose: bool) -> None:
    """Starts from the run's best plan, if it has one."""
    if solver != "highs":
        solve_externally(run, formulation, solver, verbose)
        return
    built = build_formulation(
        run.instance, run.tables, formulation, math.inf if run.objective is None else run.objective
    )
    if run.plan is not None:
        built.start_from(run.tours)
    if not run.over and (failure := solve_with_highs(run, built, verbose, only_to_prove=run.plan is not None)):
        from vdrptw.models.branch_price import tree

        run.note(f"The MILP gives no proof here, so branch-and-price took over: {failure}.")
        with run.starting_up():
            tree.load_kernels()
        tree.branch_and_price(run, [], math.inf if run.limits.iterations is None else run.limits.iterations)
