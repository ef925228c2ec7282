"""How instances, plans, evaluations and results show themselves in a notebook: as tables without script or style."""

from vdrptw.core.evaluator import Evaluation
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, Route
from vdrptw.core.rules import rules_in_use
from vdrptw.report.document import render_page
from vdrptw.report.lead import broken_rules, headline, lead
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
    return _costed(outcome.instance, outcome.evaluation, how_found(outcome), lead(outcome), outcome.notes)


def evaluation_html(evaluation: Evaluation) -> str:
    lines = [*headline(evaluation.instance, evaluation), *broken_rules(evaluation.violations)]
    return _costed(evaluation.instance, evaluation, "feasible" if evaluation.feasible else "not feasible", lines, ())


def plan_html(plan: Plan) -> str:
    size = f"{counted(len(plan.routes), 'route')}, {counted(sum(len(r.customers) for r in plan.routes), 'stop')}"
    routes = [(route.fleet, _steps(route)) for route in plan.routes]
    return render_page("result.html", name="Plan", status=size, lead=[], costs=[], routes=routes, notes=())


def _steps(route: Route) -> str:
    steps = [] if route.leave is None else [f"(leave at {route.leave:.8g})"]
    for name in route.customers:
        steps += [*["(reload)"] * (name in route.reload_before), name, *["(break)"] * (name == route.break_after)]
    return " → ".join(steps)


def _costed(instance: Instance, found: Evaluation | None, status: str, lines: list[str], notes: tuple[str, ...]) -> str:
    costs, has_day = cost_rows(instance, found) if found else [], bool(rules_in_use(instance))
    routes = [(route.unit, route_facts(instance, route, has_day)) for route in found.routes] if found else []
    words = {"name": instance.name, "status": status, "lead": lines, "notes": notes}
    return render_page("result.html", costs=costs, routes=routes, **words)
