"""A plan, and what is proved about it, in plain words."""

import textwrap
from collections.abc import Sequence
from itertools import groupby

from vdrptw.core.evaluator import CostedRoute, Evaluation, Violation
from vdrptw.core.instance import Instance
from vdrptw.core.rules import rules_in_use
from vdrptw.report.accounts import Accounts
from vdrptw.report.lead import broken_rules, headline, lead, status_words, verdict, was_searched
from vdrptw.report.plan_table import Event, itinerary, left_out, loadings, shows_visits
from vdrptw.report.text import columns, counted, distance, is_weighted, money, objective, pause, percent, span, weight
from vdrptw.runtime.outcome import Outcome

_MOST_ROUTES_SHOWN = _MOST_ORDERS_SHOWN = 30


def how_found(outcome: Outcome) -> str:
    stopped = ", stopped by Ctrl-C" if outcome.interrupted else ""
    return f"{status_words(outcome)} ({outcome.method}, {outcome.seconds:.1f} s{stopped})"


def summary(outcome: Outcome) -> str:
    """It ends on the verdict too, since a terminal shows only the end of a long plan."""
    instance, evaluation = outcome.instance, outcome.evaluation
    parts = [f"{instance.name}: {how_found(outcome)}"]
    if evaluation is not None:
        parts += ["\n".join(lead(outcome, _MOST_ORDERS_SHOWN)), describe(instance, evaluation, was_searched(outcome))]
    notes = "\n".join(f"Note: {note}" for note in outcome.notes)
    return "\n\n".join(filter(None, [*parts, notes, "\n".join([*outcome.obstacles, verdict(outcome)])]))


def describe(instance: Instance, evaluation: Evaluation, searched: bool = False) -> str:
    parts = _routes(instance, evaluation), _left_out(instance, evaluation, searched)
    return "\n\n".join(filter(None, [*parts, columns(cost_rows(instance, evaluation))]))


def checked(instance: Instance, evaluation: Evaluation, broken: Sequence[Violation]) -> str:
    lines = [*headline(instance, evaluation, _MOST_ORDERS_SHOWN), *broken_rules(broken)]
    return "\n".join(lines) + "\n\n" + describe(instance, evaluation)


def cost_rows(instance: Instance, evaluation: Evaluation) -> list[tuple[str, str]]:
    """The instance decides which rows there are, so that two plans for it can stand side by side."""
    figures, routes = evaluation.indicators, evaluation.routes
    has_wages = any(entry.duration_cost for entry in instance.fleet)
    has_reloads = any(entry.reloads != 0 for entry in instance.fleet)
    has_prices = any(customer.skip_cost is not None for customer in instance.customers)
    return [
        ("Objective" if is_weighted(instance) else "Total cost", objective(instance, evaluation.objective)),
        ("Route cost", money(instance, evaluation.route_cost)),
        *[("Wages, in the route cost", money(instance, sum(route.wages for route in routes)))] * has_wages,
        ("Time cost", money(instance, evaluation.time_cost)),
        ("Fixed cost", money(instance, evaluation.fixed_cost)),
        *[("Price of orders left out", money(instance, evaluation.skip_cost))] * has_prices,
        ("Distance", distance(instance, evaluation.distance)),
        *[("Paid time", span(instance, sum(r.duration for r in routes if r.entry.duration_cost)))] * has_wages,
        ("Vehicles / drones", f"{figures.vehicles} / {figures.drones}"),
        *[("Reloads", str(sum(len(route.reload_before) for route in routes)))] * has_reloads,
        *[("Orders left out", f"{len(evaluation.unserved)} of {len(instance.customers)}")] * has_prices,
        ("On time / fast / early / late", f"{figures.on_time} / {figures.fast} / {figures.early} / {figures.late}"),
        ("On-time rate", percent(figures.on_time_rate) + (f" ({evaluation.caveat})" if evaluation.caveat else "")),
        ("Cost per customer" + " served" * has_prices, money(instance, figures.cost_per_customer)),
        # The paper's indicator means nothing to a planner, who has a clock.
        ("Time cost per dissatisfied customer", money(instance, figures.time_cost_per_dissatisfied))
        if instance.day_start is None
        else ("Lateness, in all", span(instance, Accounts(evaluation).time_late)),
    ]


def route_facts(instance: Instance, route: CostedRoute, has_day: bool, with_pay: bool = True) -> str:
    loads = [event.load for event in loadings(instance, route)] or [route.load]
    facts = [
        counted(len(route.stops), "stop") + f" in {len(loads)} trips" * (len(loads) > 1),
        f"load {weight(instance, *loads)}",
        *[f"pickups {weight(instance, route.pickup)}"] * (route.pickup > 0),
        f"distance {distance(instance, route.distance)}",
        *[f"leaves at {instance.show_time(route.leave)}"] * has_day,
        f"{'home' if route.entry.returns else 'ends'} at {instance.show_time(route.end_time)}",
    ]
    if parking := sum(stop.parking for stop in route.stops):
        facts += [f"parking {span(instance, parking)}"]
    facts += [f"break at {instance.show_time(s.break_start)}" for s in route.stops if s.break_start is not None]
    if with_pay and route.entry.duration_cost:
        facts += [f"paid time {span(instance, route.duration)}", f"wages {money(instance, route.wages)}"]
    return ", ".join(facts)


def _loading(instance: Instance, event: Event) -> str:
    """What happens at the loading place before a trip, where that is worth telling."""
    arrival, start = instance.show_time(event.arrival), instance.show_time(event.departure)
    if event.kind == "reload":
        unloads = f" and unloads {weight(instance, event.unload)}" * (event.unload > 0)
        return (f"  reloads at {start}" if arrival == start else f"  reloads from {arrival} to {start}") + unloads
    return f"  waits for parcels from {arrival} to {start}" * (event.kind == "load" and arrival != start)


def _timed(instance: Instance, event: Event) -> str:
    show, stop = instance.show_time, event.stop
    if stop is None:
        return f"{show(event.start)} break until {show(event.departure)}"
    waits = pause(instance, stop.wait) * (stop.wait >= 1 or instance.day_start is None)
    remarks = [
        *([] if stop.launch is None else [f"launch {show(stop.launch)}"]),
        *[f"waits {waits}" + " for opening" * stop.is_at_reopening] * bool(waits),
        *[f"picks up {weight(instance, stop.customer.pickup)}"] * (stop.customer.pickup > 0),
        *[f"{weight(instance, stop.load)} aboard"] * (event.aboard is not None and stop.launch is None),
    ]
    return f"{show(stop.start)} {stop.customer.id}" + f" ({', '.join(remarks)})" * bool(remarks)


def _wrapped(words: str) -> str:
    """It never breaks at a NUL, which stands for a space."""
    lines = textwrap.fill(words, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
    return lines.replace("\0", " ")


def _stops(instance: Instance, events: list[Event], by_visit: bool) -> str:
    """A plus joins the orders of one visit."""
    if instance.day_start is None and not by_visit:
        return _wrapped(" ".join(event.place_name for event in events if event.stop))
    words = ((" + " if e.is_same_visit and e.stop else ", ") + _timed(instance, e).replace(" ", "\0") for e in events)
    return _wrapped("".join(words).removeprefix(", "))


def _left_out(instance: Instance, evaluation: Evaluation, searched: bool) -> str:
    by_reason: dict[str, list[str]] = {}
    for customer, reason in (missing := left_out(instance, evaluation, searched)):
        price = f" (price {money(instance, customer.skip_cost)})" * (customer.skip_cost is not None)
        by_reason.setdefault(reason, []).append(customer.id + price)
    lines, room = [], _MOST_ORDERS_SHOWN
    for reason, orders in sorted(by_reason.items(), key=lambda group: len(group[1])):  # the rare reasons first
        if shown := [order.replace(" ", "\0") for order in orders[:room]]:
            lines += [f"Left out, as {reason}:", _wrapped(", ".join(shown))]
            room -= len(shown)
    if (more := len(missing) - _MOST_ORDERS_SHOWN) > 0:
        lines.append(f"... and {more} more left out; --json lists them all")
    return "\n".join(lines)


def _routes(instance: Instance, evaluation: Evaluation) -> str:
    lines, has_day, by_visit = [], bool(rules_in_use(instance)), shows_visits(instance)
    for route in evaluation.routes[:_MOST_ROUTES_SHOWN]:
        lines.append(f"{route.unit}: {route_facts(instance, route, has_day)}")
        events = [event for event in itinerary(instance, route, by_visit) if event.stop or not route.entry.is_drone]
        for at_doors, run in groupby(events, lambda event: event.kind in ("stop", "break")):
            steps = list(run)
            lines += [_stops(instance, steps, by_visit)] if at_doors else [_loading(instance, e) for e in steps]
    if len(evaluation.routes) > _MOST_ROUTES_SHOWN:
        lines.append(f"... and {len(evaluation.routes) - _MOST_ROUTES_SHOWN} more routes; --out saves them all")
    return "\n".join(filter(None, lines))
