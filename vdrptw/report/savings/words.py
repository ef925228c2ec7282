"""Vehicles alone against the mixed fleet, in words, tables, pictures and a page."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from vdrptw.core.instance import Instance
from vdrptw.report.accounts import Accounts
from vdrptw.report.document import Picture, Table, render_page
from vdrptw.report.plan_page import drawing
from vdrptw.report.savings.saving import BreakEven, Saving
from vdrptw.report.savings.tables import NAMES
from vdrptw.report.style import PALETTE
from vdrptw.report.text import amount, counted, is_weighted, money, objective, percent, span, units_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STOPPED = "The comparison was stopped before its end, so it does not say whether drones pay."
ONE_DAY = (
    "This is one day, and a unit is charged only on a day when it goes out. "
    "To choose how many to own, which pay on idle days too, give `vdrptw fleet` many days."
)


def outwards(ends: tuple[float, float], digits: int) -> tuple[float, float]:
    """Rounded away from each other, so that the printed range still holds."""
    return math.floor(ends[0] * 10**digits + 1e-9) / 10**digits, math.ceil(ends[1] * 10**digits - 1e-9) / 10**digits


def _daily(saving: Saving, value: float | None, show: Callable[[Instance, float | None], str] = objective) -> str:
    """A plan is a day's work where the instance has a clock or a currency."""
    instance = saving.mixed.instance
    return show(instance, value) + " a day" * (instance.day_start is not None or bool(instance.currency))


def _proof(saving: Saving, whole: str) -> str:
    """Only a range that lies above zero proves a saving."""
    if not saving.proved_amount:
        return "There is no bound, so this is not proved."
    low, high = outwards(saving.proved_amount, 2)
    least, most = (percent(end) for end in outwards(saving.proved_share or (0, 0), 3))
    if low <= 0:
        share = f" ({most})" * bool(saving.proved_share)
        return f"No saving is proved. The bounds leave room for at most {_daily(saving, high)}{share} {whole}."
    share = f" (between {least} and {most})" * (least != percent(0))
    return f"It is proved that drones save between {amount(low)} and {_daily(saving, high)}{share} {whole}."


def _proved_cell(saving: Saving) -> str:
    if not saving.proved_amount:
        return "-"
    low, high = outwards(saving.proved_amount, 2)
    return f"{amount(low)} to {amount(high)}" if low > 0 else "none" + f"; at most {amount(high)}" * (high > 0)


def accounts(saving: Saving) -> tuple[Accounts, Accounts] | None:
    """Of vehicles alone and of the mixed fleet, if both have plans that were given the same time."""
    alone, mixed = saving.vehicles.evaluation, saving.mixed.evaluation
    return None if saving.interrupted or not (alone and mixed) else (Accounts.of(alone), Accounts.of(mixed))


def split_saving(saving: Saving) -> dict[str, float | None]:
    both = accounts(saving)
    return {part: both and getattr(both[0], part) - getattr(both[1], part) for part in ("cash", "service")}


def _cash_and_service(saving: Saving) -> list[str]:
    if not saving.pays or not (both := accounts(saving)):
        return []
    alone, mixed = both
    cash, service = alone.cash - mixed.cash, alone.service - mixed.service
    share = f" ({percent(abs(cash) / alone.cash)})" if alone.cash > 0 else ""
    late = ", against ".join(
        counted(side.late_orders, "late order")
        + f" ({span(saving.mixed.instance, side.time_late)} late in all)" * (side.late_orders > 0)
        for side in (mixed, alone)
    )
    return [
        f"Cash: drones {'save' if cash >= 0 else 'cost an extra'} {_daily(saving, abs(cash), money)}{share} "
        "in vehicles, wages and distance.",
        f"Service: drones {'gain' if service >= 0 else 'lose'} {_daily(saving, abs(service), money)} "
        "at the scenario's prices"
        + f", with {late} without them" * (alone.late_orders + mixed.late_orders > 0)
        + ", and no order is late either way" * (alone.late_orders + mixed.late_orders == 0)
        + ".",
    ]


def _share(saving: Saving) -> str:
    return "" if saving.share is None else f" ({percent(saving.share)})"


def _left_out(saving: Saving) -> list[int | None]:
    return [len(side.evaluation.unserved) if side.evaluation else None for side in (saving.vehicles, saving.mixed)]


def findings(saving: Saving) -> list[str]:
    (alone, mixed), found = _left_out(saving), [*_cash_and_service(saving), *_verdict(saving)]
    if saving.interrupted or alone is None or mixed is None or not alone + mixed:
        return found + [ONE_DAY] * saving.pays
    left_out = f"Vehicles alone leave out {counted(alone, 'order')}, and the fleet with drones {mixed}"
    return [*found, f"{left_out}; their prices are in the costs.", *[ONE_DAY] * saving.pays]


def _verdict(saving: Saving) -> list[str]:
    vehicles, mixed = saving.vehicles, saving.mixed
    if saving.interrupted:
        return [STOPPED]
    if mixed.plan is None:
        return [
            *mixed.obstacles,
            "Neither fleet has a plan." if mixed.status == "infeasible" else "No plan was found with either fleet.",
        ]
    if vehicles.plan is None:
        cause = "cannot serve these orders" if vehicles.status == "infeasible" else "had no plan in the time"
        return [*vehicles.obstacles, f"Vehicles alone {cause}; with drones there is a plan."]
    whole = "of the weighted objective" if is_weighted(mixed.instance) else "in cash and service together"
    save = f"save {_daily(saving, saving.amount)}{_share(saving)} {whole}."
    if vehicles.status == mixed.status == "optimal" and saving.proved_amount:
        return [f"Both plans are optimal, so it is proved that drones {save if saving.pays else 'do not pay.'}"]
    found = f"In the best plans found, drones {save}" if saving.pays else "No plan was found in which drones pay."
    return [found, _proof(saving, whole)]


def note_lines(notes: Sequence[str]) -> list[str]:
    return [f"Note: {note}" for note in notes]


def sweep_table(key: str, points: Mapping[float, Saving]) -> Table:
    leaves_out = any(any(_left_out(saving)) for saving in points.values())
    rows = [
        [
            f"{value:g}", amount(saving.vehicles.objective), amount(saving.mixed.objective),
            saving.mixed.evaluation.indicators.drones if saving.mixed.evaluation else "-",
            *map(amount, split_saving(saving).values()),
            "stopped" if saving.interrupted else amount(saving.amount) + _share(saving), _proved_cell(saving),
            *[" / ".join("-" if count is None else str(count) for count in _left_out(saving))] * leaves_out,
        ]
        for value, saving in points.items()
    ]  # fmt: skip
    headings = [key, *NAMES, "Drones", "Cash saved", "Service gained", "Saving", "Proved saving"]
    headings += ["Left out, alone / with drones"] * leaves_out
    return Table("sweep", f"The saving against {key}{_in_money(points)}", "", headings, rows)


def _in_money(points: Mapping[float, Saving]) -> str:
    instances = (saving.mixed.instance for saving in points.values())
    return next((f", in {units_of(i).money} a day" for i in instances if i.currency and not is_weighted(i)), "")


def sweep_findings(key: str, points: Mapping[float, Saving], crossings: Sequence[BreakEven]) -> list[str]:
    if not crossings:
        pays = "pay at every" if all(saving.pays for saving in points.values()) else "pay at no"
        return [
            f"There is no break-even point from {min(points):g} to {max(points):g}: "
            f"by the best plans found, drones {pays} value of {key} tried."
        ]
    return [
        f"Break-even: {key} is "
        + (f"between {c.low:g} and {c.high:g}" if c.value is None else f"about {c.value:.4g}")
        + f", by the best plans found. Drones pay {'below' if c.pays_below else 'above'} that."
        + f" It holds for {counted(c.drones or 0, 'drone')}; more may stop paying sooner." * bool(c.drones)
        for c in crossings
    ]


def sweep_figure(key: str, points: Mapping[float, Saving], crossings: Sequence[BreakEven]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.2), layout="constrained")
    ax = figure.add_subplot()
    line = {c.value: 0.0 for c in crossings if c.value is not None}
    line |= {value: saving.amount for value, saving in points.items() if saving.amount is not None}
    marked = [index for index, value in enumerate(sorted(line)) if value in points]
    ax.plot(
        sorted(line),
        [line[v] for v in sorted(line)],
        color=PALETTE[0],
        marker="o",
        markevery=marked,
        label="best plans found",
    )
    if proved := [(value, *saving.proved_amount) for value, saving in points.items() if saving.proved_amount]:
        ax.vlines(*zip(*proved, strict=True), color=PALETTE[0], alpha=0.25, linewidth=9, label="proved range")
    for crossing in crossings:
        value = (crossing.low + crossing.high) / 2 if crossing.value is None else crossing.value
        ax.axvline(value, color=PALETTE[1], linestyle="--", label=f"break-even, about {value:.4g}")
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlabel=key, ylabel=f"saving with drones, cash and service{_in_money(points)}")
    if any(saving.interrupted for saving in points.values()):
        ax.set_title("Stopped before its end")
    ax.legend(frameon=False)
    return figure


def comparison_page(
    saving: Saving, lead: Sequence[str], notes: Sequence[str], exhibits: Sequence[Table | Picture], caption: str = ""
) -> str:
    sides = zip(NAMES, (saving.vehicles, saving.mixed), "vm", strict=True)
    plans = [(name + caption, drawing(side, prefix)) for name, side, prefix in sides]
    title = f"Do drones pay? {saving.mixed.instance.name}"
    return render_page(
        "comparison.html", title=title, lead=lead, notes=note_lines(notes), exhibits=exhibits, plans=plans
    )


def notebook_html(lead: Sequence[str], tables: Sequence[Table]) -> str:
    return render_page("comparison_tables.html", lead=lead, tables=tables)
