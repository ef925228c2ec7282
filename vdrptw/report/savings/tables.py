"""The tables on savings: two plans side by side, a sweep, the fleets to own, and the assumptions behind them.

Money stays a number in the fleets' cells until they are `shown`, for the workbook's sake.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from vdrptw.core.instance import FleetEntry, Instance
from vdrptw.report.accounts import Accounts
from vdrptw.report.document import Table
from vdrptw.report.lead import status_words
from vdrptw.report.plan_table import grouped
from vdrptw.report.savings.saving import Choice, FleetSaving, Option, Saving
from vdrptw.report.savings.words import in_brackets, outwards, unit_name
from vdrptw.report.text import amount, is_weighted, objective, percent, units_of, with_unit

NAMES = ("Vehicles alone", "With drones")
_Line = tuple[str, str, Callable[[float], str]]  # a label, a field of Accounts, and how to show it
_COSTS = {"fixed_cost": "Vehicles and drones", "wages": "Wages", "distance_cost": "Distance", "cash": "Cash in all"}
_COSTS |= {"late_cost": "Lateness", "early_cost": "Earliness", "rewards": "Express rewards"}
_COSTS |= {"skip_cost": "Leaving orders out", "service": "Service in all"}
_ALWAYS = "cash", "service", "late_orders", "time_late"  # any other line is left out if it is zero for both fleets


def _labelled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def shown(table: Table) -> Table:
    rows = [[amount(cell) if isinstance(cell, float | None) else cell for cell in row] for row in table.rows]
    return replace(table, rows=rows)


def in_money(instance: Instance, period: str = "") -> str:
    return f" ({units_of(instance).money}{period})" * bool(instance.currency and not is_weighted(instance))


def side_by_side(saving: Saving) -> list[Table]:
    instance, sides = saving.mixed.instance, (saving.vehicles, saving.mixed)
    accounts, units = [Accounts(side.evaluation) if side.evaluation else None for side in sides], units_of(instance)

    def rows(lines: Iterable[_Line]) -> Iterator[list[str]]:
        for label, field, show in lines:
            if field in _ALWAYS or any(each and getattr(each, field) for each in accounts):
                yield [label, *(show(getattr(each, field)) if each else "-" for each in accounts)]

    def one_decimal(value: float) -> str:
        return "under 0.1" if 0 < value < 0.05 else f"{value:,.1f}"

    def hours(time: float) -> str:
        return one_decimal(time / 60 if units.time else time)

    def of_all(count: float) -> str:
        return f"{count} of {len(instance.customers)}"

    worked = "Hours worked" if units.time else "Time worked"
    costs = list(rows((label, field, amount) for field, label in _COSTS.items()))
    total, figure = ("Objective", partial(objective, instance)) if is_weighted(instance) else ("Total cost", amount)
    costs += [[total, *(figure(side.objective) for side in sides)]]
    costs += [["Proved lower bound", *(figure(s.bound) for s in sides)], ["Status", *map(status_words, sides)]]
    work: list[_Line] = [
        ("Vehicles", "vehicles", str),
        ("Drones", "drones", str),
        (_labelled("Driven", units.distance), "vehicle_distance", one_decimal),
        (_labelled("Flown", units.distance), "drone_distance", one_decimal),
        (f"{worked}, vehicles", "vehicle_time", hours),
        (f"{worked}, drones", "drone_time", hours),
        ("Orders left out", "left_out", of_all),
        ("Orders late", "late_orders", of_all),
        ("Minutes late" if units.time else "Time late", "time_late", one_decimal),
    ]
    note = "Cash is paid out. Service is what the scenario's prices make of lateness, rewards and orders left out."
    return [
        Table("costs", _labelled("Costs", units.money), note, ["", *NAMES], costs),
        Table("work", "Work and service", "", ["", *NAMES], list(rows(work))),
    ]


def assumptions(instance: Instance) -> list[Table]:
    """Entries that differ only in their depot share a column."""
    units = units_of(instance)
    per_time, clock = (60, "h") if units.time else (1, "")

    def rate(top: str, bottom: str) -> str:
        return f"{top}/{bottom}" if top and bottom else f"per {bottom}" if bottom else ""

    facts: dict[str, Callable[[FleetEntry], float | None]] = {
        _labelled("Fixed cost of a unit", units.money): lambda e: e.fixed_cost,
        _labelled("Wage", rate(units.money, clock)): lambda e: per_time * e.duration_cost or None,
        _labelled("Cost of distance", rate(units.money, units.distance)): lambda e: e.distance_cost,
        _labelled("Surcharge when empty", rate(units.money, units.distance)): lambda e: e.empty_cost or None,
        _labelled("Payload", units.weight): lambda e: e.capacity,
        _labelled("Speed", rate(units.distance, clock)): lambda e: None if e.durations else per_time * e.speed,
        "Detour over a straight line": lambda e: None if e.distances else e.detour,
        _labelled("Range, out and back", units.distance): lambda e: e.range,
        _labelled("Longest shift", clock): lambda e: e.max_duration and e.max_duration / per_time,
        "Reloads": lambda e: float("inf") if e.reloads is None else e.reloads or None,
        _labelled("Time to reload", units.time): lambda e: e.turnaround or None,
        _labelled("Time to park", units.time): lambda e: e.parking_time or None,
        _labelled("Break", units.time): lambda e: None if e.break_by is None else e.break_duration,
        _labelled("Break, at the soonest after", clock): lambda e: e.break_from / per_time or None,
        _labelled("Break, at the latest after", clock): lambda e: e.break_by and e.break_by / per_time,
    }
    kinds = grouped(instance.fleet, lambda entry: (entry.kind, *(fact(entry) for fact in facts.values())))

    def plain(value: float | None) -> str:
        return "-" if value is None else "any" if value == float("inf") else f"{value:,.6g}"

    rows = [["Units at hand", *(str(sum(entry.count for entry in alike)) for alike in kinds.values())]]
    for label, fact in facts.items():
        values = [fact(alike[0]) for alike in kinds.values()]
        rows += [[label, *map(plain, values)]] * any(value is not None for value in values)
    headings = [", ".join(dict.fromkeys(e.id.removesuffix(f"-{e.depot}") for e in alike)) for alike in kinds.values()]
    per = rate(units.money, units.time)
    prices = {
        _labelled("Being late", per): instance.late_cost if instance.windows != "hard" else None,
        _labelled("Being early", per): instance.early_cost if instance.windows == "soft" else None,
        _labelled("Reward for an early express order", per): instance.express_reward,
    }
    service = [[label, plain(price)] for label, price in prices.items() if price is not None]
    own = sorted(customer.late_cost for customer in instance.customers if customer.late_cost is not None)
    if own and instance.windows != "hard":
        ends = " to ".join(dict.fromkeys(map(plain, (own[0], own[-1]))))
        service += [[_labelled("Being late, for orders with their own price", per), ends]]
    if skips := sorted({customer.skip_cost for customer in instance.customers if customer.skip_cost is not None}):
        ends = " to ".join(dict.fromkeys(map(amount, (skips[0], skips[-1]))))
        service += [["Leaving an order out", with_unit(ends, units.money)]]
    if is_weighted(instance):
        weights = instance.operating_weight, instance.time_weight
        service += [["Weights of operating cost and time cost", " and ".join(map(plain, weights))]]
    note = "The answer is only as good as these. Change them with --set, or in a copy of the scenario."
    return [
        Table("fleet", "Assumed of the fleet", "", ["", *headings], rows),
        Table("prices", "Assumed prices of service", note, ["", "Price"], service),
    ]


def sweep_table(key: str, points: Mapping[float, Saving]) -> Table:
    rows, leaves_out = [], False
    for value, saving in points.items():
        alone, mixed = saving.vehicles.evaluation, saving.mixed.evaluation
        costs = saving.vehicles.objective, saving.mixed.objective
        saved = "stopped" if saving.interrupted else amount(saving.amount) + in_brackets(saving.share)
        parts = amount(saving.cash), amount(saving.service), saved, _proved_cell(saving)
        left_out = " / ".join(str(len(side.unserved)) if side else "-" for side in (alone, mixed))
        leaves_out |= any(side and side.unserved for side in (alone, mixed))
        rows.append([f"{value:g}", *map(amount, costs), mixed.indicators.drones if mixed else "-", *parts, left_out])
    headings = [key, *NAMES, "Drones", "Cash saved", "Service gained", "Saving", "Proved saving"]
    headings += ["Left out, alone / with drones"] * leaves_out
    title = f"The saving against {key}{in_money(saving.mixed.instance, ' a day')}"
    return Table("sweep", title, "", headings, [row[: len(headings)] for row in rows])


def _proved_cell(saving: Saving) -> str:
    if not saving.proved_amount:
        return "-"
    low, high = outwards(saving.proved_amount, 2)
    return f"{amount(low)} to {amount(high)}" if low > 0 else "none" + f"; at most {amount(high)}" * (high > 0)


def fleet_tables(found: FleetSaving) -> list[Table]:
    if found.mixed is None:
        return []
    own = [table(found, found.mixed) for table in (_fleets, _units, _drones, _days)]
    fleet, prices = assumptions(found.days[0])
    idle = ["Share of the fixed cost paid when idle", *[percent(found.idle, 0)] * (len(fleet.columns) - 1)]
    fleet = replace(fleet, name="assumed", rows=[*fleet.rows[:2], idle, *fleet.rows[2:]])
    return [table for table in (*own, fleet, prices) if table.rows]


def _counts(found: FleetSaving, options: list[Option]) -> tuple[list[str], list[list[int]]]:
    """A column for each entry that one of these fleets has."""
    entries = [entry for entry in found.days[0].fleet if any(each.owned[entry.id] for each in options)]
    headings = [f"{unit_name(found, entry)} at {entry.depot}" for entry in entries]
    return headings, [[each.owned[entry.id] for entry in entries] for each in options]


def _fleets(found: FleetSaving, best: Choice) -> Table:
    options = [best, *found.runners_up]
    if found.vehicles and all(option.owned != found.vehicles.owned for option in options):
        options.append(found.vehicles)
    headings, counts = _counts(found, options)
    figures = [[each.cost, (each.cost - best.cost) * found.days_a_year, each.bound] for each in options]
    rows = [[*own, *rest] for own, rest in zip(counts, figures, strict=True)]
    note = "Costs are by the best plans found. The first row's bound holds for every fleet."
    title, headings = "The best fleet and the runners-up", [*headings, "Cost a day", "More a year", "Proved bound"]
    return Table("fleets", title + in_money(found.days[0]), note, headings, rows * found.settled, text_columns=0)


def _units(found: FleetSaving, best: Choice) -> Table:
    rows = [
        [f"{name} {number}", round(share * len(found.days)), percent(share, 0)]
        for name, shares in best.in_use.items()
        for number, share in enumerate(shares, 1)
    ]
    return Table("units", "Each unit's use", "", ["Unit", "Days out", "Share of days"], rows)


def _drones(found: FleetSaving, _: Choice) -> Table:
    prices = ["", *({0: "no price", math.inf: "any price"}.get(price, price) for price in found.drone_prices)]
    headings, counts = _counts(found, list(found.by_drones.values()))
    options = zip(counts, found.by_drones.items(), strict=True)
    rows = [[drones, *own, option.cost, prices[drones]] for own, (drones, option) in options]
    note = (
        "The last column is the highest fixed cost a day, for every drone, at which it pays to own this many. "
        "Drones that pay only together share a price. It rests on the plans found, and is not proved."
    )
    headings = ["Drones", *headings, "Cost a day", "This drone pays up to"]
    title = f"Each further drone{in_money(found.days[0])}"
    return Table("drones", title, note, headings, rows * bool(prices[1:]), text_columns=0)


def _days(found: FleetSaving, best: Choice) -> Table:
    rows = []
    for number, day in enumerate(best.plans):
        assert day.evaluation is not None
        used, alone = Accounts(day.evaluation), found.vehicles and found.vehicles.daily[number]
        counts = len(day.instance.customers), used.vehicles, used.drones, used.late_orders, used.left_out
        rows.append([day.instance.name, *counts, best.daily[number], *[alone] * found.settled])
    headings = ["Day", "Orders", "Vans out", "Drones out", "Late", "Left out", "Cost"]
    headings += ["With vans alone"] * found.settled
    note = "A day's cost includes the units that stay at home; its plan's does not."
    return Table("days", f"The days{in_money(found.days[0])}", note, headings, rows)
