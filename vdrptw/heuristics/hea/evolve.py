"""The generation loop: the paper's if `rebuilds` is 0, and otherwise successive halving."""

from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.core.plan import plan_from_tours
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.heuristics.hea.chromosome import Layout
from vdrptw.heuristics.hea.halving import SuccessiveHalving
from vdrptw.heuristics.hea.paper import PaperEvolution
from vdrptw.heuristics.hea.parameters import HeaSettings
from vdrptw.runtime.run import Budget, Run


def check_hea(instance: Instance) -> None:
    """Refuse the rules that the arc tables do not state.

    A free departure with no wage and no shift only widens the choice, and the evaluator makes that for each route.
    """
    free = [entry for entry in instance.fleet if entry.departure == "free"]
    is_harmless = not any(entry.duration_cost or entry.max_duration is not None for entry in free)
    if refused := [rule for rule in rules_beyond_tables(instance) if not (rule == "departure" and is_harmless)]:
        raise InputError(f"{instance.name}: the HEA cannot honour {', '.join(refused)}; use --method lns")


def evolve(run: Run, settings: HeaSettings) -> None:
    """An iteration is a generation."""
    budget, layout = Budget(run, iterations=run.limits.iterations), Layout(run.tables)
    if not layout.parking:  # no unit can serve anyone
        return
    evolution = (SuccessiveHalving if settings.rebuilds else PaperEvolution)(run, layout, settings)
    evolution.start()
    while (used := budget.used(run.iterations)) < 1:
        evolution.generation(run.iterations + 1, used)
        run.iterations += 1
    for kind in evolution.unused:
        run.note(f"Your {kind} was never called: allow more generations, or change its rate or interval in a preset.")
    plans = (plan_from_tours(run.instance, layout.tours(row)) for row in evolution.population())
    run.population = list(dict.fromkeys(plans))
