"""The answer's tables, its plot and its page. Cells hold numbers until they are `shown`, for the workbook's sake."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from vdrptw.report.accounts import Accounts
from vdrptw.report.document import Picture, Table, render_page
from vdrptw.report.plan_page import plan_page
from vdrptw.report.savings.tables import assumptions
from vdrptw.report.style import PALETTE
from vdrptw.report.text import amount, is_weighted, percent, units_of
from vdrptw.studies.fleet_sizing import words
from vdrptw.studies.fleet_sizing.findings import Choice, Findings, Option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def shown(table: Table) -> Table:
    rows = [[amount(cell) if isinstance(cell, float | None) else cell for cell in row] for row in table.rows]
    return replace(table, rows=rows)


def _in_money(found: Findings) -> str:
    day = found.days[0]
    return f" ({units_of(day).money})" * bool(day.currency and not is_weighted(day))


def tables(found: Findings) -> list[Table]:
    if found.mixed is None:
        return []
    own = [table(found, found.mixed) for table in (_fleets, _units, _drones, _days)]
    fleet, prices = assumptions(found.days[0])
    idle = ["Share of the fixed cost paid when idle", *[percent(found.idle, 0)] * (len(fleet.columns) - 1)]
    fleet = replace(fleet, name="assumed", rows=[*fleet.rows[:2], idle, *fleet.rows[2:]])
    return [table for table in (*own, fleet, prices) if table.rows]


def _counts(found: Findings, options: list[Option]) -> tuple[list[str], list[list[int]]]:
    """A column for each entry that one of these fleets has."""
    entries = [entry for entry in found.days[0].fleet if any(each.owned[entry.id] for each in options)]
    headings = [f"{words.unit_name(found, entry)} at {entry.depot}" for entry in entries]
    return headings, [[each.owned[entry.id] for entry in entries] for each in options]


def _fleets(found: Findings, best: Choice) -> Table:
    options = [best, *found.runners_up]
    if found.vehicles and all(option.owned != found.vehicles.owned for option in options):
        options.append(found.vehicles)
    headings, counts = _counts(found, options)
    figures = [[each.cost, (each.cost - best.cost) * found.days_a_year, each.bound] for each in options]
    rows = [[*own, *rest] for own, rest in zip(counts, figures, strict=True)]
    note = "Costs are by the best plans found. The first row's bound holds for every fleet."
    title, headings = "The best fleet and the runners-up", [*headings, "Cost a day", "More a year", "Proved bound"]
    return Table("fleets", title + _in_money(found), note, headings, rows * found.settled, text_columns=0)


def _units(found: Findings, best: Choice) -> Table:
    rows = [
        [f"{name} {number}", round(share * len(found.days)), percent(share, 0)]
        for name, shares in best.in_use.items()
        for number, share in enumerate(shares, 1)
    ]
    return Table("units", "Each unit's use", "", ["Unit", "Days out", "Share of days"], rows)


def _drones(found: Findings, _: Choice) -> Table:
    prices = ["", *({0: "no price", math.inf: "any price"}.get(price, price) for price in found.drone_prices)]
    headings, counts = _counts(found, list(found.by_drones.values()))
    options = zip(counts, found.by_drones.items(), strict=True)
    rows = [[drones, *own, option.cost, prices[drones]] for own, (drones, option) in options]
    note = (
        "The last column is the highest fixed cost a day, for every drone, at which it pays to own this many. "
        "Drones that pay only together share a price. It rests on the plans found, and is not proved."
    )
    headings = ["Drones", *headings, "Cost a day", "This drone pays up to"]
    return Table(
        "drones", f"Each further drone{_in_money(found)}", note, headings, rows * bool(prices[1:]), text_columns=0
    )


def _days(found: Findings, best: Choice) -> Table:
    rows = []
    for number, day in enumerate(best.plans):
        assert day.evaluation is not None
        books, alone = Accounts.of(day.evaluation), found.vehicles and found.vehicles.daily[number]
        counts = len(day.instance.customers), books.vehicles, books.drones, books.late_orders, books.left_out
        rows.append([day.instance.name, *counts, best.daily[number], *[alone] * found.settled])
    headings = [
        "Day",
        "Orders",
        "Vans out",
        "Drones out",
        "Late",
        "Left out",
        "Cost",
        *["With vans alone"] * found.settled,
    ]
    note = "A day's cost includes the units that stay at home; its plan's does not."
    return Table("days", f"The days{_in_money(found)}", note, headings, rows)


def figure(found: Findings) -> "Figure":
    from matplotlib.figure import Figure

    drawn = Figure(figsize=(6.4, 3.8), layout="constrained")
    ax, costs = drawn.add_subplot(), {count: option.cost for count, option in found.by_drones.items()}
    ax.plot(list(costs), list(costs.values()), color=PALETTE[0], marker="o", label="best fleet found" * found.settled)
    if best := found.mixed:
        drones = sum(best.owned[entry.id] for entry in found.days[0].fleet if entry.is_drone)
        costs[drones] = best.cost
        label = "the one to own" if found.settled else "best so far: searched too little to choose"
        ax.plot(drones, best.cost, "*", color=PALETTE[1], markersize=16, label=label)
        if best.bound is not None:
            ax.axhline(best.bound, color=PALETTE[6], linestyle="--", linewidth=1, label="proved: no fleet is lower")
    ax.set(xlabel="drones owned", ylabel=f"mean cost a day{_in_money(found)}", xticks=list(costs))
    ax.legend(frameon=False)
    return drawn


def page(found: Findings) -> str:
    from vdrptw.report.figures import picture

    exhibits: list[Table | Picture] = list(map(shown, tables(found)))
    if len(found.by_drones) > 1:
        exhibits.insert(0, picture("curve", "Cost against the number of drones", "", figure(found)))
    plans = [plan_page(day) for day in found.mixed.plans] if found.mixed else []
    lead, notes = words.findings(found), words.notes(found)
    return render_page("fleet.html", title="Which fleet to own", lead=lead, notes=notes, exhibits=exhibits, plans=plans)
