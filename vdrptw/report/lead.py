"""What a reader came for, in a few sentences: the cost, the fleet, who is late or left out, and what is proved."""

from collections.abc import Sequence

from vdrptw.core.errors import some
from vdrptw.core.evaluator import Evaluation, Violation
from vdrptw.core.instance import Instance
from vdrptw.report.accounts import Accounts, late_stops, lateness
from vdrptw.report.plan_table import left_out
from vdrptw.report.text import counted, is_weighted, listed, money, objective, percent_up, span
from vdrptw.runtime.outcome import Outcome


def headline(instance: Instance, evaluation: Evaluation, most: int = 10) -> list[str]:
    """`most` late orders are named, and as many of those left out."""
    books, orders = Accounts(evaluation), counted(len(instance.customers), "order")
    total = books.cash + books.service if is_weighted(instance) else evaluation.objective
    cost, cash = round(total, 2), round(books.cash, 2)  # so that the printed parts add up
    prices = {"lateness": books.late_cost, "earliness": books.early_cost, "express rewards": books.rewards}
    names = [name for name, price in (prices | {"orders left out": books.skip_cost}).items() if round(price, 2)]
    parts = f": {money(instance, cash)} in cash, and {money(instance, cost - cash)} for {listed(names)}"
    late = [f"{s.customer.id} ({unit}, by {span(instance, lateness(s))})" for unit, s in late_stops(evaluation)]
    missing = [customer.id for customer, _ in left_out(instance, evaluation)]
    return [
        f"The plan costs {money(instance, cost)}{parts if names else ', all in cash'}.",
        *[f"Its weighted objective is {objective(instance, evaluation.objective)}."] * is_weighted(instance),
        f"It uses {counted(books.vehicles, 'vehicle')} and {counted(books.drones, 'drone')} for {orders}.",
        _orders_that_are("late", late, most),
        _orders_that_are("left out", missing, most),
    ]


def _orders_that_are(what: str, names: Sequence[str], most: int) -> str:
    subject = f"{counted(len(names), 'order')} {'is' if len(names) == 1 else 'are'}"
    return f"{subject} {what}: {some(names, most)}." if names else f"No order is {what}."


def broken_rules(broken: Sequence[Violation]) -> list[str]:
    heading = f"The plan breaks {counted(len(broken), 'rule')}:" if broken else "The plan keeps every rule."
    return [heading, *(f"  {violation.rule}: {violation.message}" for violation in broken)]


def status_words(outcome: Outcome) -> str:
    """The status, and what it is the status of."""
    breaks = f", but its times break {some(outcome.broken_rows, 3)}" * bool(outcome.broken_rows)
    return outcome.status + " for the changed model" * outcome.model_changed + breaks


def verdict(outcome: Outcome) -> str:
    """What is proved. Of a changed model, that says nothing about the instance."""
    if outcome.evaluation and outcome.evaluation.violations:
        return "\n".join(broken_rules(outcome.evaluation.violations))
    if not outcome.model_changed:
        return _proved(outcome, "plan")
    proved = _proved(outcome, "plan of the changed model")
    if (value := outcome.model_objective) is not None:
        bound = "no bound is proved" if outcome.bound is None else f"its proved bound is {outcome.bound:.8g}"
        proved = f"The status is that of the changed objective, not of the cost: its value is {value:.8g}, and {bound}."
    elif outcome.broken_rows:
        bound = f" The changed model's proved bound is {objective(outcome.instance, outcome.bound)}."
        proved = f"This plan's times break {some(outcome.broken_rows)} of the changed model."
        proved += bound * (outcome.bound is not None)
    return f"{proved} Nothing is proved of the instance itself."


def _proved(outcome: Outcome, plan: str) -> str:
    bound = objective(outcome.instance, outcome.bound)
    if outcome.status == "infeasible":
        return f"It is proved that no {plan} keeps every rule."
    if outcome.status == "unknown":
        floor = "" if outcome.bound is None else f" Any {plan} costs at least {bound}."
        return f"No {plan} was found, and none is ruled out: try more time, or more units.{floor}"
    if outcome.status == "optimal":
        claim = "is the changed model's best" if outcome.model_changed else "is optimal"
        return f"This plan {claim}: it is proved that no {plan} is cheaper."
    if outcome.gap is None:
        return f"This {plan} keeps every rule. It has no bound, so a cheaper plan may exist."
    return f"The proved bound is {bound}, so no {plan} is more than {percent_up(outcome.gap)} cheaper."


def lead(outcome: Outcome, most: int = 10) -> list[str]:
    facts = headline(outcome.instance, outcome.evaluation, most) if outcome.evaluation else []
    return [*facts, *outcome.obstacles, verdict(outcome)]


def was_searched(outcome: Outcome) -> bool:
    """Whether the orders left out are a search's choice among the instance's plans."""
    return outcome.method != "check" and not outcome.model_changed
