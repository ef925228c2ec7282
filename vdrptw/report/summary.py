"""A plan, and what is proved about it, in plain words."""

import textwrap

from vdrptw.core.evaluator import CostedRoute, Evaluation, Stop
from vdrptw.core.instance import Instance
from vdrptw.report.text import amount, columns, percent, percent_up
from vdrptw.runtime.outcome import Outcome

_MOST_ROUTES_SHOWN = 30


def verdict(outcome: Outcome) -> str:
    if outcome.status == "infeasible":
        return "It is proved that no plan keeps every rule."
    if outcome.status == "unknown":
        floor = "" if outcome.bound is None else f" Any plan costs at least {amount(outcome.bound)}."
        return f"No plan was found, and none is ruled out: try more time, or more units.{floor}"
    if outcome.status == "optimal":
        return "This plan is optimal: it is proved that no plan is cheaper."
    if outcome.gap is None:
        return "This plan keeps every rule. It has no bound, so a cheaper plan may exist."
    return f"The proved bound is {amount(outcome.bound)}, so no plan is more than {percent_up(outcome.gap)} cheaper."


def summary(outcome: Outcome) -> str:
    stopped = ", stopped by Ctrl-C" if outcome.interrupted else ""
    parts = [f"{outcome.instance.name}: {outcome.status} ({outcome.method}, {outcome.seconds:.1f} s{stopped})"]
    if outcome.evaluation is not None:
        parts.append(describe(outcome.instance, outcome.evaluation))
    if outcome.notes:
        parts.append("\n".join(f"Note: {note}" for note in outcome.notes))
    return "\n\n".join([*parts, "\n".join([*outcome.obstacles, verdict(outcome)])])


def describe(instance: Instance, evaluation: Evaluation) -> str:
    return "\n\n".join(filter(None, [_routes(instance, evaluation), columns(cost_rows(evaluation))]))


def cost_rows(evaluation: Evaluation) -> list[tuple[str, str]]:
    figures = evaluation.indicators
    return [
        ("Objective", amount(evaluation.objective)),
        ("Route cost", amount(evaluation.route_cost)),
        ("Time cost", amount(evaluation.time_cost)),
        ("Fixed cost", amount(evaluation.fixed_cost)),
        ("Distance", amount(evaluation.distance)),
        ("Vehicles / drones", f"{figures.vehicles} / {figures.drones}"),
        ("On time / fast / early / late", f"{figures.on_time} / {figures.fast} / {figures.early} / {figures.late}"),
        ("On-time rate", percent(figures.on_time_rate) + (f" ({evaluation.caveat})" if evaluation.caveat else "")),
        ("Cost per customer", amount(figures.cost_per_customer)),
        ("Time cost per dissatisfied customer", amount(figures.time_cost_per_dissatisfied)),
    ]


def route_facts(instance: Instance, route: CostedRoute) -> str:
    home = instance.show_time(route.end_time)
    stops = f"{len(route.stops)} stop" + "s" * (len(route.stops) > 1)
    return f"{stops}, load {route.load:g}, distance {amount(route.distance)}, home at {home}"


def _timed(instance: Instance, stop: Stop) -> str:
    served = f"{instance.show_time(stop.start)} {stop.customer.id}"
    if stop.launch is not None:
        return f"{served} (launch {instance.show_time(stop.launch)})"
    return f"{served} (waits {stop.wait:.0f} min)" if stop.wait >= 1 else served


def _routes(instance: Instance, evaluation: Evaluation) -> str:
    lines = []
    for route in evaluation.routes[:_MOST_ROUTES_SHOWN]:
        lines.append(f"{route.unit}: {route_facts(instance, route)}")
        if instance.day_start is None:
            stops = " ".join(stop.customer.id for stop in route.stops)
        else:
            stops = ", ".join(_timed(instance, stop).replace(" ", "\0") for stop in route.stops)
        wrapped = textwrap.fill(stops, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
        lines.append(wrapped.replace("\0", " "))
    if len(evaluation.routes) > _MOST_ROUTES_SHOWN:
        lines.append(f"... and {len(evaluation.routes) - _MOST_ROUTES_SHOWN} more routes; --out saves them all")
    return "\n".join(lines)
