"""The plan format. A reader needs only `routes`. Version 2, for instances with the rules of a working day, adds
`leave` and `reload_before` to a route, and the orders that are left out. Version 3, for plans with a break, adds
`break_after`.
"""

from typing import Any

from vdrptw.core import checks
from vdrptw.core.evaluator import CostedRoute, Evaluation
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.core.rules import rules_in_use
from vdrptw.core.version import __version__
from vdrptw.io.documents import take_header
from vdrptw.report.plan_table import left_out, loadings, shows_visits
from vdrptw.runtime.outcome import Outcome

FORMAT = "vdrptw-plan"
VERSION = 3
_OF_A_RUN = ("status", "objective", "bound", "gap", "method", "seed", "iterations", "seconds", "interrupted")


def _named(value: object, *names: str) -> dict[str, Any]:
    """These attributes, which the file calls by the same names."""
    return {name: getattr(value, name) for name in names}


def plan_from_document(document: Any) -> Plan:
    values = checks.table(document)
    take_header(values, FORMAT, VERSION)
    return Plan(checks.table(values, required=("routes",))["routes"])


def stated_objective(document: dict[str, Any]) -> float | None:
    stated = document.get("objective")
    return None if stated is None else checks.number("objective", stated, -1e300, 1e300)


def evaluation_to_document(instance: Instance, evaluation: Evaluation, searched: bool = False) -> dict[str, Any]:
    totals = _named(evaluation, "objective", "distance") | evaluation.indicators.to_dict()
    routes = [_route_to_document(instance, route) for route in evaluation.routes]
    if rules_in_use(instance):
        totals["unserved"] = [customer.id for customer in evaluation.unserved]
        totals["why_unserved"] = {customer.id: why for customer, why in left_out(instance, evaluation, searched)}
        totals["wages"] = sum(route.wages for route in evaluation.routes)
        by_visit = shows_visits(instance)
        for document, route in zip(routes, evaluation.routes, strict=True):
            document |= _day_to_document(instance, route)
            if by_visit:
                document |= {"parking": [s.parking for s in route.stops], "loads_after": [s.load for s in route.stops]}
    else:
        del totals["skip_cost"]
    return totals | {"on_time_caveat": evaluation.caveat, "routes": routes}


def _route_to_document(instance: Instance, route: CostedRoute) -> dict[str, Any]:
    times = {"times": [stop.start for stop in route.stops]}
    if route.entry.is_drone:
        times["launch_times"] = [stop.launch for stop in route.stops if stop.launch is not None]
    clocks = {f"clock_{name}": list(map(instance.show_time, values)) for name, values in times.items()}
    return {
        "fleet": route.entry.id,
        "customers": [stop.customer.id for stop in route.stops],
        **_named(route.entry, "kind", "depot"),
        **times,
        **({} if instance.day_start is None else clocks),
        **({} if route.entry.is_drone else {"waits": [stop.wait for stop in route.stops]}),
        **_named(route, "end_time", "load", "distance", "route_cost", "time_cost"),
        "fixed_cost": route.entry.fixed_cost,
    }


def _day_to_document(instance: Instance, route: CostedRoute) -> dict[str, Any]:
    trips = [
        {"customers": [stop.customer.id for stop in route.stops if stop.trip == trip], "load": event.load}
        | {"arrival": event.arrival, "start": event.departure}
        for trip, event in enumerate(loadings(instance, route), 1)
    ]
    rests = [stop.break_start for stop in route.stops if stop.break_start is not None]
    return {
        "leave": route.leave,
        **({} if instance.day_start is None else {"clock_leave": instance.show_time(route.leave)}),
        "reload_before": list(route.reload_before),
        **({"break_after": route.break_after, "break_start": rests[0]} if rests else {}),
        **({"trips": trips} if trips else {}),
        **_named(route, "duration", "wages"),
    }


def outcome_to_document(outcome: Outcome) -> dict[str, Any]:
    has_break = outcome.evaluation is not None and any(route.break_after for route in outcome.evaluation.routes)
    document = {
        "format": FORMAT,
        "version": VERSION if has_break else 2 if rules_in_use(outcome.instance) else 1,
        "instance": outcome.instance.name,
        **_named(outcome, *_OF_A_RUN),
        "notes": list(outcome.notes),
        "vdrptw_version": __version__,
    }
    if outcome.nodes:
        document |= _named(outcome, "nodes", "columns", "cuts")
    if outcome.model_changed:  # the usual keys speak of the instance, about which nothing is proved
        document |= {f"model_{key}": document[key] for key in ("status", "bound", "gap")}
        document |= {"status": "unknown" if outcome.plan is None else "feasible", "bound": None, "gap": None}
        document |= {"model_changed": True, "broken_rows": list(outcome.broken_rows)}
    if outcome.evaluation is None:
        return document | {"obstacles": list(outcome.obstacles), "routes": []}
    return document | evaluation_to_document(outcome.instance, outcome.evaluation, searched=True)
