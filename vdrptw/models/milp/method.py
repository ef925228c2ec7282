"""The `milp` method: check that the formulation suits the instance, preprocess, build it, and run a solver."""

import math

from vdrptw.core import checks
from vdrptw.core.arcs import ArcTables
from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.models.milp.external import check_solver, solve_externally
from vdrptw.models.milp.formulation import Formulation, costed_routes
from vdrptw.models.milp.highs_driver import solve_with_highs
from vdrptw.models.milp.literal import Literal, check_rules
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.tight import Tight
from vdrptw.models.milp.timed_network import Reductions
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.run import Run

FORMULATIONS = ("tight", "literal")


def check_formulation(instance: Instance, formulation: str) -> None:
    """Refuse a formulation that cannot state the rules in use, or would not fit in memory."""
    checks.choice("formulation", formulation, FORMULATIONS)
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
    instance: Instance, tables: ArcTables, name: str, cutoff: float = math.inf, reductions: Reductions | None = None
) -> Formulation:
    if name == "literal":
        return Literal(instance, tables)
    return Tight(without_idle_start(tables), cutoff, reductions=reductions)


def check_milp(instance: Instance, formulation: str, solver: str) -> None:
    """Refuse before any time is spent on a warm start."""
    check_formulation(instance, formulation)
    if solver != "highs":
        check_solver(solver)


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
    if run.plan is not None:
        built.start_from(run.tours, costed_routes(run.instance, run.tours))
    if run.over:
        return None
    if solver != "highs":
        return solve_externally(run, built, solver, verbose)
    return solve_with_highs(run, built, verbose, only_to_prove=run.plan is not None)
