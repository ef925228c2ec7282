"""Two fleets side by side for someone who must decide: cash, service, work, and what the figures rest on."""

from collections.abc import Callable, Sequence
from functools import partial

from vdrptw.core.instance import FleetEntry, Instance
from vdrptw.report.accounts import Accounts
from vdrptw.report.document import Table
from vdrptw.report.lead import status_words
from vdrptw.report.savings.saving import Saving
from vdrptw.report.text import amount, is_weighted, objective, units_of, with_unit

NAMES = ("Vehicles alone", "With drones")
_Line = tuple[str, str, Callable[[float], str]]  # a label, a field of Accounts, and how to show it


def _labelled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def side_by_side(saving: Saving) -> list[Table]:
    instance, sides = saving.mixed.instance, (saving.vehicles, saving.mixed)
    books, units = [Accounts.of(side.evaluation) if side.evaluation else None for side in sides], units_of(instance)

    def rows(lines: Sequence[_Line], always: int = 0) -> list[list[str]]:
        """A line that is zero for both fleets is left out, but for the last `always`."""
        figures = [[getattr(each, field) if each else None for each in books] for _, field, _ in lines]
        return [
            [label, *("-" if value is None else show(value) for value in values)]
            for index, ((label, _, show), values) in enumerate(zip(lines, figures, strict=True))
            if any(values) or index >= len(lines) - always
        ]

    def one_decimal(value: float) -> str:
        return "under 0.1" if 0 < value < 0.05 else f"{value:,.1f}"

    def hours(time: float) -> str:
        return one_decimal(time / 60 if units.time else time)

    def of_all(count: float) -> str:
        return f"{count} of {len(instance.customers)}"

    worked = "Hours worked" if units.time else "Time worked"
    cash = [("Vehicles and drones", "fixed_cost"), ("Wages", "wages"), ("Distance", "distance_cost")]
    service = [("Lateness", "late_cost"), ("Earliness", "early_cost"), ("Express rewards", "rewards")]
    service += [("Leaving orders out", "skip_cost")]
    parts = [*cash, ("Cash in all", "cash")], [*service, ("Service in all", "service")]
    costs = [row for part in parts for row in rows([(*line, amount) for line in part], always=1)]
    total, figure = ("Objective", partial(objective, instance)) if is_weighted(instance) else ("Total cost", amount)
    costs += [[total, *(figure(side.objective) for side in sides)]]
    costs += [["Proved lower bound", *(figure(s.bound) for s in sides)], ["Status", *map(status_words, sides)]]
    work = rows(
        [
            ("Vehicles", "vehicles", str),
            ("Drones", "drones", str),
            (_labelled("Driven", units.distance), "vehicle_distance", one_decimal),
            (_labelled("Flown", units.distance), "drone_distance", one_decimal),
            (f"{worked}, vehicles", "vehicle_time", hours),
            (f"{worked}, drones", "drone_time", hours),
            ("Orders left out", "left_out", of_all),
            ("Orders late", "late_orders", of_all),
            ("Minutes late" if units.time else "Time late", "time_late", one_decimal),
        ],
        always=2,
    )
    note = "Cash is paid out. Service is what the scenario's prices make of lateness, rewards and orders left out."
    return [
        Table("costs", _labelled("Costs", units.money), note, ["", *NAMES], costs),
        Table("work", "Work and service", "", ["", *NAMES], work),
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
    kinds: dict[tuple[object, ...], list[FleetEntry]] = {}
    for entry in instance.fleet:
        kinds.setdefault((entry.kind, *(fact(entry) for fact in facts.values())), []).append(entry)

    def shown(value: float | None) -> str:
        return "-" if value is None else "any" if value == float("inf") else f"{value:,.6g}"

    rows = [["Units at hand", *(str(sum(entry.count for entry in alike)) for alike in kinds.values())]]
    for label, fact in facts.items():
        values = [fact(alike[0]) for alike in kinds.values()]
        rows += [[label, *map(shown, values)]] * any(value is not None for value in values)
    headings = [", ".join(dict.fromkeys(e.id.removesuffix(f"-{e.depot}") for e in alike)) for alike in kinds.values()]
    per = rate(units.money, units.time)
    prices = {
        _labelled("Being late", per): instance.late_cost if instance.windows != "hard" else None,
        _labelled("Being early", per): instance.early_cost if instance.windows == "soft" else None,
        _labelled("Reward for an early express order", per): instance.express_reward,
    }
    service = [[label, shown(price)] for label, price in prices.items() if price is not None]
    if instance.windows != "hard" and (
        own := sorted(c.late_cost for c in instance.customers if c.late_cost is not None)
    ):
        ends = " to ".join(dict.fromkeys(map(shown, (own[0], own[-1]))))
        service += [[_labelled("Being late, for orders with their own price", per), ends]]
    if skips := sorted({customer.skip_cost for customer in instance.customers if customer.skip_cost is not None}):
        ends = " to ".join(dict.fromkeys(map(amount, (skips[0], skips[-1]))))
        service += [["Leaving an order out", with_unit(ends, units.money)]]
    if is_weighted(instance):
        weights = instance.operating_weight, instance.time_weight
        service += [["Weights of operating cost and time cost", " and ".join(map(shown, weights))]]
    note = "The answer is only as good as these. Change them with --set, or in a copy of the scenario."
    return [
        Table("fleet", "Assumed of the fleet", "", ["", *headings], rows),
        Table("prices", "Assumed prices of service", note, ["", "Price"], service),
    ]
