"""How an instance and a result show themselves in a notebook: as tables without script or style."""

from vdrptw.core.instance import Instance
from vdrptw.core.rules import FLEET_RULES, rules_in_use
from vdrptw.report.document import render_page
from vdrptw.report.lead import lead
from vdrptw.report.summary import cost_rows, how_found, route_facts
from vdrptw.report.text import counted, units_of
from vdrptw.runtime.outcome import Outcome


def instance_html(instance: Instance) -> str:
    """The costs, the fleet and the first customers."""
    units, customers = units_of(instance), instance.customers
    facts = [
        counted(len(customers), "customer"),
        counted(len(instance.depots), "depot"),
        f"{instance.windows} windows",
        *(f"{key} {getattr(instance, key):g}" for key in ("early_cost", "late_cost", "express_reward")),
        *[f"in {', '.join(filter(None, vars(units).values()))}"] * any(vars(units).values()),
    ]
    keys = ["id", "kind", "depot", "count", "capacity", "range", "speed", "distance_cost", "fixed_cost"]
    keys += [key for key in rules_in_use(instance) if key in {rule.key for rule in FLEET_RULES}]
    fleet = [[getattr(entry, key) for key in keys] for entry in instance.fleet]
    shown = customers[:10]
    own = list(dict.fromkeys(heading for customer in shown for heading, _ in customer.details))
    orders = [
        [c.id, c.x, c.y, c.demand, *(None if t is None else instance.show_time(t) for t in (c.earliest, c.latest)),
         c.service, *map(dict(c.details).get, own)]
        for c in shown
    ]  # fmt: skip
    tables = [(keys, fleet), (["id", "x", "y", "demand", "earliest", "latest", "service", *own], orders)]
    return render_page("instance.html", name=instance.name, facts=facts, tables=tables, more=len(customers[10:]))


def result_html(outcome: Outcome) -> str:
    instance, evaluation = outcome.instance, outcome.evaluation
    costs = cost_rows(instance, evaluation) if evaluation else []
    has_day = bool(rules_in_use(instance))
    routes = [(route.unit, route_facts(instance, route, has_day)) for route in evaluation.routes] if evaluation else []
    words = {"how_found": how_found(outcome), "lead": lead(outcome)}
    return render_page("result.html", outcome=outcome, costs=costs, routes=routes, **words)
