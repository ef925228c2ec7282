"""A plan as one offline page, with the map, the timeline, the costs and the hand-outs; and each hand-out alone."""

from typing import Any

from vdrptw.core.evaluator import CostedRoute, Evaluation
from vdrptw.core.instance import Customer, Instance
from vdrptw.core.rules import rules_in_use
from vdrptw.report.accounts import late_stops, lateness
from vdrptw.report.activities import SPAN_LABELS, day_spans
from vdrptw.report.document import Table, render_page
from vdrptw.report.hand_out import hand_out, service_words
from vdrptw.report.lead import lead, was_searched
from vdrptw.report.page_map import Frame, map_view, unit_map
from vdrptw.report.plan_table import left_out, needs, own_columns, rule_warnings, shows_visits, window
from vdrptw.report.style import PUNCTUALITY, route_colour, route_letter, time_ticks, timeline_end
from vdrptw.report.summary import cost_rows, route_facts
from vdrptw.report.text import money, span, weight
from vdrptw.runtime.outcome import Outcome

_KEY = SPAN_LABELS | {f"service {name}": f"service, {label}" for name, (label, _, _) in PUNCTUALITY.items()}
_KEY["pickup"] = "pickup"


def plan_page(outcome: Outcome) -> str:
    instance, evaluation, plan = outcome.instance, outcome.evaluation, drawing(outcome, "r")
    costs = Table("costs", "Costs", "", ["", ""], cost_rows(instance, evaluation) if evaluation else [])
    late = _late_table(instance, evaluation) if evaluation else None
    return render_page(
        "plan.html", title=instance.name, lead=lead(outcome), notes=outcome.notes, costs=costs, late=late, plan=plan,
        units=_units(outcome, plan), is_broken=bool(outcome.broken_rows or (evaluation and evaluation.violations)),
    )  # fmt: skip


def unit_pages(outcome: Outcome) -> list[str]:
    """A page for each route, to pass on. It is made from that unit's hand-out alone, so it can hold nothing else."""
    units = _units(outcome, drawing(outcome, "r"))
    return [render_page("hand_outs.html", title=outcome.instance.name, units=[unit]) for unit in units]


def _units(outcome: Outcome, plan: dict[str, Any]) -> list[dict[str, Any]]:
    instance, evaluation = outcome.instance, outcome.evaluation
    has_day, by_visit = bool(rules_in_use(instance)), shows_visits(instance)
    changed = ["This plan's times break a rule of the changed model."] * bool(outcome.broken_rows)
    return [
        look | hand_out(instance, route, by_visit) | {
            "facts": route_facts(instance, route, has_day, with_pay=False), "map": unit_map(instance, route, look),
            "broken": rule_warnings(evaluation, route) + changed,
        }
        for route, look in zip(evaluation.routes, plan["routes"], strict=True)
    ] if evaluation else []  # fmt: skip


def drawing(outcome: Outcome, prefix: str) -> dict[str, Any]:
    """All that the templates draw of one plan. `prefix` keeps two plans' routes apart on one page."""
    instance, evaluation = outcome.instance, outcome.evaluation
    costed = evaluation.routes if evaluation else ()
    has_day, by_visit, end = bool(rules_in_use(instance)), shows_visits(instance), timeline_end(costed)
    routes: list[dict[str, Any]] = []
    for index, route in enumerate(costed):
        tips = [_tip(instance, route, position, by_visit) for position in range(len(route.stops))]
        routes.append({
            "key": f"{prefix}{index}", "unit": route.unit, "colour": route_colour(index), "tips": tips,
            "is_drone": route.entry.is_drone, "facts": route_facts(instance, route, has_day),
            "letter": route_letter(index), "spans": _spans(instance, route, tips, end),
        })  # fmt: skip
    skipped, loose = left_out(instance, evaluation, was_searched(outcome)), []
    for c, _ in skipped:
        price = f" at a price of {money(instance, c.skip_cost)}" * (c.skip_cost is not None)
        loose.append((c, _about(c, f"{c.id}: left out{price}"), True))
    loose += [(c, _about(c, c.id), False) for c in instance.customers if evaluation is None]
    frame = Frame(instance, [(place.x, place.y) for place in instance.places])
    kinds = {bar["kind"] for route in routes for bar in route["spans"]}
    kinds |= {"pickup" for route in costed if route.pickup}
    return {
        "routes": routes,
        "map": map_view(frame, list(zip(costed, routes, strict=True)), loose),
        "left_out": _left_out_table(instance, skipped) if skipped else None,
        "has_late": "service late" in kinds,
        "has_reloads": any(route.reload_before for route in costed),
        "ticks": [(round(100 * time / end, 3), instance.show_time(time)) for time in time_ticks(instance, end)],
        "key": [(kind, label) for kind, label in _KEY.items() if kind in kinds],
    }


def _late_table(instance: Instance, evaluation: Evaluation) -> Table:
    rows = [
        [s.customer.id, unit, window(instance, s.customer), instance.show_time(s.start), span(instance, lateness(s))]
        for unit, s in late_stops(evaluation)
    ]
    return Table("late", "Late", "", ["Customer", "Unit", "Window", "Served at", "Late by"], rows, 3)


def _left_out_table(instance: Instance, skipped: list[tuple[Customer, str]]) -> Table:
    own = own_columns(instance, ("customer", "window", "why", "price"))
    rows = [
        [c.id, *(dict(c.details).get(key, "") for key in own), window(instance, c), why, money(instance, c.skip_cost)]
        for c, why in skipped
    ]
    return Table("left-out", "Left out", "", ["Customer", *own.values(), "Window", "Why", "Price"], rows, 3 + len(own))


def _spans(instance: Instance, route: CostedRoute, tips: list[str], end: float) -> list[dict[str, Any]]:
    bars, show = [], instance.show_time
    for part in day_spans(instance, route):
        if part.kind == "service":
            kind, tip, number = f"service {route.stops[part.stop].punctuality}", tips[part.stop], part.stop + 1
        else:
            kind, number = part.kind, None
            tip = f"{route.unit}: {SPAN_LABELS[kind]} from {show(part.begin)} to {show(part.end)}"
        left, width = (round(100 * time / end, 3) for time in (part.begin, part.end - part.begin))
        bars.append({"kind": kind, "left": left, "width": width, "tip": tip, "number": number})
        if number and route.stops[part.stop].customer.pickup:
            bars.append(bars[-1] | {"kind": "pickup", "number": None})
    return bars


def _tip(instance: Instance, route: CostedRoute, position: int, by_visit: bool) -> str:
    stop, show = route.stops[position], instance.show_time
    return _about(
        stop.customer,
        f"{stop.customer.id}: stop {position + 1} of {route.unit}",
        f"Window {window(instance, stop.customer)}",
        *[f"Needs {needs(stop.customer, route)}"] * bool(needs(stop.customer, route)),
        *([] if stop.launch is None else [f"Launches {show(stop.launch)}"]),
        f"Served at {show(stop.start)}, {service_words(instance, stop)}",
        *[f"Picks up {weight(instance, stop.customer.pickup)}"] * (stop.customer.pickup > 0),
        *[f"Leaves with {weight(instance, stop.load)} aboard"] * (by_visit and bool(route.load or route.pickup)),
    )


def _about(customer: Customer, *lines: str) -> str:
    return "\n".join([*lines, *(f"{heading}: {text}" for heading, text in customer.details if text)])
