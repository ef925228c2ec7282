"""How an instance and a result show themselves in a notebook: as tables without script or style."""

from vdrptw.core.instance import Instance
from vdrptw.core.rules import rules_in_use
from vdrptw.report.document import render_page
from vdrptw.report.lead import lead
from vdrptw.report.savings.tables import assumptions
from vdrptw.report.summary import cost_rows, how_found, route_facts
from vdrptw.report.text import counted
from vdrptw.runtime.outcome import Outcome


def instance_html(instance: Instance) -> str:
    """The fleet, the prices and the first customers."""
    facts = counted(len(instance.customers), "customer"), counted(len(instance.depots), "depot")
    size = f"{instance.name}: {', '.join(facts)}, {instance.windows} windows"
    return render_page("instance.html", lead=[size], tables=assumptions(instance), orders=instance.to_frame())


def result_html(outcome: Outcome) -> str:
    instance, evaluation = outcome.instance, outcome.evaluation
    costs = cost_rows(instance, evaluation) if evaluation else []
    has_day = bool(rules_in_use(instance))
    routes = [(route.unit, route_facts(instance, route, has_day)) for route in evaluation.routes] if evaluation else []
    words = {"how_found": how_found(outcome), "lead": lead(outcome)}
    return render_page("result.html", outcome=outcome, costs=costs, routes=routes, **words)
