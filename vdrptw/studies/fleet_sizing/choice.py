"""`FleetChoice`: the best fleets in the cut pool, with the master's bounds, and the files that hold them."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import located, some
from vdrptw.core.evaluator import evaluate
from vdrptw.core.plan import Plan
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import parse_json, take_header
from vdrptw.io.native.plan_json import plan_from_document
from vdrptw.io.sheets.schedules import days_workbook
from vdrptw.report.accounts import Accounts
from vdrptw.report.document import Table
from vdrptw.report.plan_page import plan_page
from vdrptw.report.savings import words
from vdrptw.report.savings.saving import Choice, FleetSaving, Option, Outlook
from vdrptw.report.savings.tables import fleet_tables
from vdrptw.solving.result import Result
from vdrptw.studies.fleet_sizing.cut_pool import CutPool, Fleet, as_fleets
from vdrptw.studies.fleet_sizing.sensitivity import drone_prices, outlook, sizing_day
from vdrptw.studies.fleet_sizing.subproblem_queue import SubproblemQueue, most_drones_tried
from vdrptw.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, VERSION = "vdrptw-fleet", 1
_RUNNERS_UP = 5


@dataclass(frozen=True, kw_only=True)
class FleetChoice(FleetSaving[Result], Study):
    """The best fleet to own, and the `saving` a day against vehicles alone.

    `proved_saving` is the range that the bounds leave for these very days.

    - `days`: the instances that it was chosen for.
    - `mixed`, `vehicles`: the best fleet, and the best of vehicles alone. Each has `owned`, `cost`, `bound`, `status`
      and a `Result` for each day in `plans`, or is None if no such fleet was found.
    - `idle`, `days_a_year`: as given to `fleet`.
    - `seconds`: the wall time of the choice.
    - `interrupted`: whether Ctrl-C ended it.
    - `settled`: whether the bounds decide, or longer searches promise little. Until then there is no `saving` and no
      interval.
    - `needs_drones`: whether it is proved that vehicles alone cannot serve every day.
    - `obstacles`: the days without a plan, and why.
    - `notes`: what was assumed, and what did not go as asked.
    - `runners_up`: the next best fleets.
    - `by_drones`: the best fleet with each number of drones.
    - `drone_prices`: for the first drone, the second and so on, the highest fixed cost at which it is worth owning.
    - `outlook`: has a 95% `interval` of the saving a day, for days like these.
    - `sizing`: the index of the day that would lose most without the least missed unit, its entry's id, and the loss.
    """

    _ENDINGS = (*Study._ENDINGS, ".xlsx")

    def findings(self) -> list[str]:
        """Which fleet to own, what it saves, and what is proved of that, in words."""
        return words.fleet_findings(self)

    def _note_lines(self) -> list[str]:
        return words.first_lines(super()._note_lines())

    def _tables(self) -> list[Table]:
        return fleet_tables(self)

    def to_dict(self) -> dict[str, Any]:
        """The fleet file's content."""
        names = "interrupted", "settled", "idle", "days_a_year", "seconds", "saving", "proved_saving", "cash_saving"
        return {
            "format": FORMAT,
            "version": VERSION,
            **{name: getattr(self, name) for name in names},
            "outlook": self.outlook and asdict(self.outlook),
            "findings": self.findings(),
            "notes": list(self.notes),
            "days": [day.name for day in self.days],
            "sizing_day": self.sizing and self.days[self.sizing[0]].name,
            "drone_prices": [price if price < math.inf else None for price in self.drone_prices],
            "runners_up": list(map(asdict, self.runners_up)),
            "by_drones": [{"drones": count} | asdict(option) for count, option in self.by_drones.items()],
            "mixed": self.mixed and _choice_to_document(self.mixed),
            "vehicles": self.vehicles and _choice_to_document(self.vehicles),
        }

    def _figure(self) -> "Figure":
        from vdrptw.report.savings.plots import fleet_figure

        return fleet_figure(self)

    def _document(self, ending: str) -> str | bytes:
        days, tables = self.mixed.plans if self.mixed else (), self._tables()
        if ending == ".xlsx":
            tabs = {table.name.capitalize(): [table.columns, *table.rows] for table in tables}
            return days_workbook([*self.findings(), *self._note_lines()], tabs, days)
        curve = "Cost against the number of drones" * (len(self.by_drones) > 1)
        return self._page("fleet.html", "Which fleet to own", curve, tables, list(map(plan_page, days)))


def read_plans(path: Path) -> list[Plan]:
    """Those of a saved choice."""
    with located(path):
        values = checks.table(parse_json(read_text(path)))
        take_header(values, FORMAT, VERSION)
        checks.table(values, required=("mixed", "vehicles"))
        sides = [checks.table(values[key], required=("plans",)) for key in ("mixed", "vehicles") if values[key]]
        return [plan_from_document(plan) for side in sides for plan in checks.sequence("plans", side["plans"])]


def _choice_to_document(choice: Choice[Result]) -> dict[str, Any]:
    names = "owned", "cost", "bound", "gap", "status", "cash", "in_use", "daily"
    return {name: getattr(choice, name) for name in names} | {"plans": [day.to_dict() for day in choice.plans]}


def fleet_choice(
    queue: SubproblemQueue, days_a_year: float, method: str, seed: int, seconds: float, interrupted: bool
) -> FleetChoice:
    pool = queue.pool
    (mixed_bound, _), (vehicles_bound, _) = pool.master
    best, days = pool.best_by_drones(), tuple(day.instance for day in pool.days)
    notes = dict.fromkeys(note for day in days for note in day.notes) | pool.notes
    answer = FleetChoice(
        days=days, mixed=None, vehicles=None, idle=pool.idle, days_a_year=days_a_year, seconds=seconds,
        interrupted=interrupted, notes=tuple(note.encode(errors="backslashreplace").decode() for note in notes),
    )  # fmt: skip
    if not best:
        return replace(answer, obstacles=_obstacles(pool))

    def option(fleet: Fleet, bound: float | None = None) -> Option:
        own = np.array([fleet])
        cost = float(pool.daily(own).mean())
        if bound is None:
            bound = float(np.mean([day.cuts.at(own) for day in pool.days]) + own[0] @ pool.prices)
        owned = dict(zip(pool.ids, fleet, strict=True))
        return Option(owned, cost, min(bound, cost) if bound > -math.inf else None)

    found = partial(Result, status="feasible", bound=None, method=method, seed=seed, iterations=0, seconds=0)

    def choice(fleet: Fleet, bound: float) -> Choice[Result]:
        plans = [(day.instance, day.plans[day.best_plan(fleet)]) for day in pool.days]
        results = tuple(found(instance=day, plan=plan, evaluation=evaluate(day, plan)) for day, plan in plans)
        used, daily = pool.in_use(fleet), tuple(pool.daily(np.array([fleet]))[0].tolist())
        idle_cost = pool.idle * float((fleet - used).mean(axis=0) @ pool.fixed_costs)
        cash = math.fsum(Accounts(day.evaluation).cash for day in results if day.evaluation) / len(days) + idle_cost
        shares = {name: (used[:, [k]] > range(fleet[k])).mean(axis=0).tolist() for k, name in enumerate(pool.ids)}
        return Choice(**vars(option(fleet, bound)), plans=results, daily=daily, cash=cash, in_use=shares)

    (cost, incumbent), errors = min(best.values(), key=lambda each: (each[0], sum(each[1]))), queue.estimate(best)[-1]
    mixed = choice(incumbent, mixed_bound)
    alone = choice(best[0][1], max(vehicles_bound, mixed_bound)) if 0 in best else None
    answer = replace(answer, mixed=mixed, vehicles=alone, needs_drones=vehicles_bound == math.inf, outlook=Outlook())
    is_proved = vehicles_bound > cost or all(side.status == "optimal" for side in (mixed, alone) if side)
    if not (is_proved or errors.are_settled):
        return answer
    fleets = pool.fleets
    costs, most = pool.daily(fleets).mean(axis=1), min(most_drones_tried(pool, incumbent), max(best))
    ranked = as_fleets(fleets[np.argsort(costs, kind="stable")[: (costs < math.inf).sum()]])
    rivals = (each for each in ranked if each != incumbent and each == tuple(pool.in_use(each).max(axis=0)))
    return replace(
        answer,
        settled=True,
        runners_up=tuple(map(option, islice(rivals, _RUNNERS_UP))),
        by_drones={count: option(each) for count, (_, each) in best.items() if count <= most},
        drone_prices=tuple(drone_prices(pool, most)),
        outlook=outlook(pool, errors),
        sizing=sizing_day(pool, incumbent),
    )


def _obstacles(pool: CutPool) -> tuple[str, ...]:
    """The days that are proved to have no plan or, failing those, the days for which none was found."""
    lacking = [day for day in pool.days if not day.plans]
    proved = [day for day in lacking if day.cuts.at(pool.most[None])[0] == math.inf]
    lines = [" ".join([f"No fleet can serve {day.instance.name}.", *day.obstacles]) for day in proved]
    skip = "To choose a fleet for the orders that can be served, price leaving one out: --skip-cost COST."
    if proved:
        return *words.first_lines(lines), skip
    may_be_impossible = any(order.skip_cost is None for day in lacking for order in day.instance.customers)
    names = some([day.instance.name for day in lacking])
    return f"No plan was found for {names}, and none is ruled out. {words.MORE_TIME}", *[skip] * may_be_impossible
