"""Do drones pay? Vehicles alone against the mixed fleet, once or along a range of one value."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted
from vdrptw.core.evaluator import evaluate
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, at_best_times
from vdrptw.io.reading import read
from vdrptw.report.document import Table
from vdrptw.report.plan_page import drawing
from vdrptw.report.savings import words
from vdrptw.report.savings.saving import BreakEven, Range, Saving
from vdrptw.report.savings.tables import NAMES, assumptions, side_by_side, sweep_table
from vdrptw.runtime.run import Limits, Run
from vdrptw.solving.result import Result
from vdrptw.solving.solve import Options, check_instance, check_solvable, make_limits, make_options, solve_with
from vdrptw.studies.study import Study, Watcher

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

MAX_POINTS = 200
_BISECTIONS = 30

InstanceAt = Callable[[float], Instance]  # given the value of the key that is swept


@dataclass(frozen=True)
class Comparison(Saving, Study):
    """The best plan of vehicles alone, the best with drones too, and the saving between them.

    `amount` and `share` are of the whole objective, and so are `proved_amount` and `proved_share`, the ranges in which
    the bounds prove the saving between the two optima to lie. `cash` and `service` split the plans' saving, unweighted.

    - `vehicles`: the `Result` with vehicles alone.
    - `mixed`: the `Result` with drones too.
    """

    vehicles: Result
    mixed: Result

    def _optima(self) -> tuple[Range, Range] | None:
        """A changed model's bound proves nothing of the instance."""
        return None if self.vehicles.model_changed or self.mixed.model_changed else super()._optima()

    def findings(self) -> list[str]:
        """What drones save, and what is proved of that, in words."""
        return words.findings(self)

    def _tables(self) -> list[Table]:
        return [*side_by_side(self), *assumptions(self.mixed.instance)]

    def summary(self) -> str:
        """The answer, the two fleets side by side, and the assumptions, as text."""
        return f"{self.mixed.instance.name}\n\n{super().summary()}".lstrip("\n")

    def to_dict(self) -> dict[str, Any]:
        """The comparison file's content. Each plan in it has the paper's indicators."""
        names = "amount", "share", "proved_amount", "proved_share", "cash", "service"
        saving = {name: getattr(self, name) for name in names}
        plans = {"vehicles": self.vehicles.to_dict(), "mixed": self.mixed.to_dict()}
        answer = {"saving": saving, "findings": self.findings(), "notes": list(self.notes)}
        return {"format": "vdrptw-comparison", "version": 1, "interrupted": self.interrupted} | answer | plans

    def _figure(self) -> "Figure":
        from vdrptw.report.figures import plan_figure

        return plan_figure([self.vehicles, self.mixed], NAMES)

    def _document(self, ending: str) -> str:
        return _page(self, "", self._tables(), self)


@dataclass(frozen=True)
class Sweep(Study):
    """A comparison at each value of one key.

    - `key`: the key of `read`'s `set` that was varied.
    - `points`: the `Comparison` at each value.
    - `crossings`: where drones start or stop paying.
    - `interrupted`: whether Ctrl-C ended it.
    """

    key: str
    points: dict[float, Comparison]
    crossings: tuple[BreakEven, ...]
    interrupted: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for point in self.points.values() for note in point.notes))

    def findings(self) -> list[str]:
        """Where drones break even, in words."""
        if self.interrupted:
            return ["The sweep was stopped before its end, so it does not say where drones pay."]
        return [*words.sweep_findings(self.key, self.points, self.crossings), words.ONE_DAY]

    def _tables(self) -> list[Table]:
        return [sweep_table(self.key, self.points)]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each value: both objectives, the drones in use, the saving, its parts, and its proved range."""
        import pandas

        rows = []
        for value, point in self.points.items():
            costs, mixed = (point.vehicles.objective, point.mixed.objective), point.mixed.evaluation
            saving = point.amount, point.share, point.cash, point.service, *(point.proved_amount or (None, None))
            rows.append([value, *costs, mixed and mixed.indicators.drones, *saving])
        names = ["vehicles_objective", "mixed_objective", "drones", "saving", "share", "cash", "service"]
        return pandas.DataFrame(rows, columns=[self.key, *names, "proved_low", "proved_high"], dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """The sweep file's content."""
        points = [{"value": value} | point.to_dict() for value, point in self.points.items()]
        answer = {"key": self.key, "break_even": list(map(asdict, self.crossings)), "findings": self.findings()}
        head = {"format": "vdrptw-sweep", "version": 1, "interrupted": self.interrupted}
        return head | answer | {"notes": list(self.notes), "points": points}

    def _figure(self) -> "Figure":
        from vdrptw.report.savings.plots import sweep_figure

        return sweep_figure(self.key, self.points, self.crossings)

    def _document(self, ending: str) -> str:
        value, best = max(self.points.items(), key=lambda point: point[1].amount or 0)
        at = f", at {self.key} = {value:g}"
        tables = [*self._tables(), *(replace(table, title=table.title + at) for table in best._tables())]
        return _page(self, "The saving", tables, best, at)


def _page(study: Study, curve: str, tables: list[Table], shown: Comparison, caption: str = "") -> str:
    sides = zip(NAMES, (shown.vehicles, shown.mixed), "vm", strict=True)
    maps = [(name + caption, drawing(side, prefix)) for name, side, prefix in sides]
    return study._page("comparison.html", f"Do drones pay? {shown.mixed.instance.name}", curve, tables, maps)


def compare(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Watcher = None,
) -> Comparison:
    """Solve with vehicles alone, and then from that plan with drones too. Each solve gets half of the time.

    - `instance`: a problem with vehicles and drones.
    - `time_limit`: the seconds for both solves together.
    - `iterations`: the limit for each solve.
    - `method`, `seed`, `threads`, `progress`: as in `solve`.
    """
    check_instance("compare", instance)
    return compare_with(instance, make_limits(time_limit, iterations, 0, seed, threads), make_options(method), progress)


def _without_drones(instance: Instance) -> Instance:
    return replace(instance, fleet=[entry for entry in instance.fleet if not entry.is_drone])


def compare_with(
    instance: Instance, limits: Limits, options: Options, progress: Watcher, known: Iterable[Comparison] = ()
) -> Comparison:
    """`known` comparisons lend their plans as starts, and their vehicles' result if the problem is the same."""
    if not any(entry.is_drone for entry in instance.fleet):
        raise InputError(f"{instance.name} has no drones, so there is nothing to compare")
    check_solvable(instance, options)
    known, alone = list(known), _without_drones(instance)
    half = replace(limits, seconds=limits.seconds and limits.seconds / 2)
    vehicles = next((other.vehicles for other in known if other.vehicles.instance == alone), None)
    vehicles = vehicles or solve_with(alone, half, options, _cheapest(alone, _plans(known)), progress)
    with suppress(KeyboardInterrupt):  # between the solves, or it would have been caught there
        if not vehicles.interrupted:
            mixed = solve_with(instance, half, options, _cheapest(instance, [vehicles.plan, *_plans(known)]), progress)
            # The second search may find a better plan without drones, which must not be credited to them.
            return Comparison(_bettered(vehicles, [mixed.plan]), mixed)
    status = "feasible" if vehicles.plan else "unknown"
    untried = replace(vehicles, instance=instance, bound=None, status=status, obstacles=(), interrupted=True)
    return Comparison(vehicles, untried)


def _plans(comparisons: Iterable[Comparison]) -> list[Plan | None]:
    """Without their departures, which were chosen for another instance."""
    plans = (side.plan for each in comparisons for side in (each.vehicles, each.mixed))
    return list(dict.fromkeys(plan and at_best_times(plan) for plan in plans))


def _cost(instance: Instance, plan: Plan | None) -> float:
    found = plan and evaluate(instance, plan)
    return found.objective if found and found.feasible else math.inf


def _cheapest(instance: Instance, plans: Sequence[Plan | None]) -> Plan | None:
    best = min(plans, key=lambda plan: _cost(instance, plan), default=None)
    return best if _cost(instance, best) < math.inf else None


def _bettered(result: Result, plans: Sequence[Plan | None]) -> Result:
    best = _cheapest(result.instance, [result.plan, *plans])
    if best is None or best == result.plan:
        return result
    run = Run(result.instance, Limits(None, iterations=0), best)  # it states the departures, and judges the bound
    run.prove(-math.inf if result.bound is None else result.bound)
    return replace(result, plan=run.plan, evaluation=run.evaluation, bound=run.bound, status=run.status)


def sweep(
    instance: Instance,
    key: str,
    values: Iterable[float],
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Watcher = None,
) -> Sweep:
    """Compare the fleets at each value of one key.

    - `instance`: a problem with vehicles and drones.
    - `key`: a key of `read`'s `set`, such as "drone.fixed_cost".
    - `values`: the numbers to give it, in its own unit.
    - `time_limit`, `iterations`: as in `compare`, for each value.
    - `method`, `seed`, `threads`, `progress`: as in `solve`.
    """
    check_instance("sweep", instance)
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"sweep: values must be a list of numbers, not {quoted(values)}")
    numbers = [checks.number("each value of a sweep", value) for value in values]
    if not 1 <= len(numbers) <= MAX_POINTS:
        raise InputError(f"a sweep takes from 1 to {MAX_POINTS} values, not {len(numbers)}")
    limits, options = make_limits(time_limit, iterations, 0, seed, threads), make_options(method)
    return sweep_with(key, numbers, lambda value: read(instance, set={key: value}), limits, options, progress)


def sweep_with(
    key: str, values: Sequence[float], instance_at: InstanceAt, limits: Limits, options: Options, progress: Watcher
) -> Sweep:
    """A comparison at each value. Every plan found is then tried at every value, to iron out the searches' noise."""
    instances = {value: instance_at(value) for value in sorted(values)}
    points: dict[float, Comparison] = {}
    try:
        for value, instance in instances.items():
            points[value] = compare_with(instance, limits, options, progress, points.values())
            if points[value].interrupted:
                return Sweep(key, points, (), interrupted=True)
        return _concluded(key, points, instance_at)
    except KeyboardInterrupt:
        if not points:
            raise
        return Sweep(key, points, (), interrupted=True)


def _concluded(key: str, points: dict[float, Comparison], instance_at: InstanceAt) -> Sweep:
    plans = _plans(points.values())
    points = {value: Comparison(_bettered(p.vehicles, plans), _bettered(p.mixed, plans)) for value, p in points.items()}
    changes = [(low, high) for low, high in itertools.pairwise(points) if points[low].pays != points[high].pays]
    return Sweep(key, points, tuple(_break_even(low, high, points, instance_at) for low, high in changes))


def _break_even(low: float, high: float, points: dict[float, Comparison], instance_at: InstanceAt) -> BreakEven:
    """Bisect on the plans in hand. Interpolating the saving would be wrong, since it stays at zero past the point."""
    plans, pays_at_low = _plans([points[low], points[high]]), points[low].pays
    ends, value = (low, high), None
    with suppress(InputError):  # a count has no halves
        for _ in range(_BISECTIONS):
            instance = instance_at(middle := (low + high) / 2)
            alone, mixed = (min(_cost(each, plan) for plan in plans) for each in (_without_drones(instance), instance))
            low, high = (middle, high) if (mixed < alone) == pays_at_low else (low, middle)
        value = (low + high) / 2
    paying = instance_at(low if pays_at_low else high)
    best = _cheapest(paying, plans)
    return BreakEven(*ends, value, pays_at_low, round(evaluate(paying, best).indicators.drones) if best else None)
