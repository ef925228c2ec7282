"""The commands that weigh vehicles alone against the mixed fleet: compare for one day, and fleet for many."""

from dataclasses import asdict, replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine, notes_once
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import Instance
from vdrptw.io.days import read_days
from vdrptw.io.numbers import parse_number
from vdrptw.io.reading import read
from vdrptw.solving.solve import make_limits, make_options
from vdrptw.studies.compare import MAX_POINTS, Comparison, Sweep, compare_with, sweep_with
from vdrptw.studies.fleet_sizing import benders
from vdrptw.studies.fleet_sizing.choice import FleetChoice, read_plans

# The orders are read afresh for these: day_start moves every window, and a depot's hours narrow the others.
_SHEET_KEYS = ("day_start", "available_from", "return_by")


def parse_sweep(text: str) -> tuple[str, list[float]]:
    key, _, spec = (part.strip() for part in text.partition("="))
    with located(f"--sweep {text}"):
        if not key or (spec.count(":") != 2 and (":" in spec or "," not in spec)):
            raise InputError("write it as KEY=FROM:TO:STEP or KEY=A,B,C, for example drone.fixed_cost=100:800:100")
        numbers = [parse_number("each value", word.strip()) for word in spec.replace(",", ":").split(":")]
        if ":" not in spec:
            return key, numbers
        first, last, step = (Decimal(str(number)) for number in numbers[:3])
        if len(numbers) != 3 or step <= 0 or last <= first:
            raise InputError("TO must be above FROM, and STEP above zero")
        if (last - first) / step >= MAX_POINTS:
            raise InputError(f"that is more than the limit of {MAX_POINTS} values")
        return key, [float(first + index * step) for index in range(int((last - first) / step) + 1)]


@opt.with_groups
def compare(
    problem: opt.Problem,
    search: opt.Search,
    output: opt.Output,
    source: opt.Source,
    sweep: Annotated[str | None, Option(metavar="KEY=FROM:TO:STEP", help="Compare along a --set key.")] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each comparison; 30 by default.")] = None,
    out: Annotated[list[Path] | None, Option(metavar="FILE", help="Save as .html, .json or a picture.")] = None,
) -> None:
    """Do drones pay? Solve with vehicles alone, and with drones too."""
    if problem.fleet != "mixed":
        raise InputError(f"--fleet {problem.fleet}: compare needs the mixed fleet, and takes the drones out itself")
    threads = 1 if search.threads is None and search.solver != "highs" else search.threads
    limits = make_limits(time_limit, search.iterations, search.gap, search.seed, threads)
    options = make_options(search.method, search.preset, search.formulation, search.solver, search.verbose)
    output.check(problem.inputs(source), Comparison.check_output)
    key, values = ("", []) if sweep is None else parse_sweep(sweep)
    instance = problem.load(source)

    def instance_at(value: float) -> Instance:
        if key.rpartition(".")[2] not in _SHEET_KEYS:
            return read(instance, set={key: value})
        changed = replace(problem, set=[*(problem.set or ()), f"{key}={value}"], roads=None, save_roads=None)
        moved = changed.load(source)
        return moved if problem.roads is None else _with_roads_of(instance, moved)

    answer: Comparison | Sweep
    with StatusLine(redraw=not search.verbose) as status:
        if sweep is None:
            answer = compare_with(instance, limits, options, status.show)
        else:
            if limits.seconds:
                status.say(f"{len(values)} comparisons, of at most {limits.seconds:g} s each.")
            answer = sweep_with(key, values, instance_at, limits, options, status.show)
    output.deliver(output.text_of(answer), answer.save)
    points = answer.points.values() if isinstance(answer, Sweep) else [answer]
    raise opt.exit_code(answer.interrupted, any(point.mixed.plan for point in points))


def _with_roads_of(asked: Instance, other: Instance) -> Instance:
    """The same places, so the server need not be asked again."""
    pairs = zip(asked.fleet, other.fleet, strict=True)
    fleet = [replace(entry, distances=known.distances, durations=known.durations) for known, entry in pairs]
    return replace(other, fleet=fleet, notes=tuple(dict.fromkeys([*asked.notes, *other.notes])))


@opt.with_groups
def fleet(
    problem: opt.Problem,
    search: opt.Search,
    output: opt.Output,
    sources: Annotated[
        list[str], Argument(metavar="DAY...", help="Files. A workbook's tabs and a sheet's dates are days too.")
    ],
    idle: Annotated[float, Option(metavar="SHARE", help="Of its fixed cost, what a unit pays on a day at home.")] = 1,
    days_a_year: Annotated[float, Option(metavar="N", help="Working days, for the yearly figures.")] = 250,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds in all; 30 a day by default.")] = None,
    start: Annotated[Path | None, Option(metavar="FILE", help="An earlier answer's .json, for its plans.")] = None,
    save_roads: Annotated[Path | None, Option(hidden=True)] = None,
    out: Annotated[list[Path] | None, Option(metavar="FILE", help="Save as .html, .json, .xlsx or a picture.")] = None,
) -> None:
    """Which fleet should we own? Choose the vans and drones that cost least over many days."""
    output.check([path for source in sources for path in problem.inputs(source)], FleetChoice.check_output)
    with notes_once():
        days = read_days(sources, **problem.keywords())
    with StatusLine(redraw=not search.verbose) as status:
        keywords: dict[str, Any] = asdict(search) | {"idle": idle, "days_a_year": days_a_year, "progress": status.show}
        answer = benders.fleet(days, start=read_plans(start) if start else (), **keywords)
    output.deliver(output.text_of(answer), answer.save, lacking="fleet" * (answer.mixed is None))
    raise opt.exit_code(answer.interrupted, answer.mixed is not None)
