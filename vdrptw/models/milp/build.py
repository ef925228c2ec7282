"""Builds a formulation by name, after checking that it states the rules in use and will fit in memory."""

import math

from vdrptw.core import checks
from vdrptw.core.arcs import ArcTables
from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.models.milp.formulation import Formulation
from vdrptw.models.milp.literal import Literal, check_rules
from vdrptw.models.milp.tight import Tight
from vdrptw.models.milp.timed_network import Reductions
from vdrptw.models.scaling import without_idle_start

FORMULATIONS = ("tight", "literal")
MAX_ARCS = 200_000


def check_formulation(instance: Instance, formulation: str) -> None:
    checks.choice("formulation", formulation, FORMULATIONS)
    if formulation == "literal":
        check_rules(instance)
    size = len(instance.customers)
    copies = sum(min(entry.count, size if formulation == "literal" else 1) for entry in instance.fleet)
    if copies * size**2 > MAX_ARCS:
        raise InputError(
            f"{instance.name}: far too large for the {formulation} MILP: {size:,} customers need about "
            f"{copies * size**2:,} arc variables, and the limit is {MAX_ARCS:,}; use --method auto or --method lns"
        )


def build_formulation(
    instance: Instance, tables: ArcTables, name: str, cutoff: float = math.inf, reductions: Reductions | None = None
) -> Formulation:
    return (
        Literal(instance, tables)
        if name == "literal"
        else Tight(without_idle_start(tables), cutoff, reductions=reductions)
    )
