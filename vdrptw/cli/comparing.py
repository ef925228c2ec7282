"""The compare command."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.cli.solving import checked_outputs, deliver
from vdrptw.core.errors import InputError, located
from vdrptw.core.instance import Instance
from vdrptw.io.documents import dump_json
from vdrptw.io.numbers import parse_number
from vdrptw.io.reading import read
from vdrptw.solving.solve import make_limits, make_options
from vdrptw.studies.compare import MAX_POINTS, Comparison, Sweep, compare_with, sweep_with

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
    source: opt.Source,
    swept: Annotated[
        str | None, Option("--sweep", metavar="KEY=FROM:TO:STEP", help="Compare along a --set key.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each comparison; 30 by default.")] = None,
    as_json: opt.AsJson = False,
    out: Annotated[list[Path] | None, Option(metavar="FILE", help="Save as .html, .json or a picture.")] = None,
    plot: opt.Plot = None,
) -> None:
    """Do drones pay? Solve with vehicles alone, and with drones too."""
    if problem.fleet != "mixed":
        raise InputError(f"--fleet {problem.fleet}: compare needs the mixed fleet, and takes the drones out itself")
    threads = 1 if search.threads is None and search.solver != "highs" else search.threads
    limits = make_limits(time_limit, search.iterations, search.gap, search.seed, threads)
    options = make_options(search.method, search.preset, search.formulation, search.solver, search.verbose)
    paths = checked_outputs(problem.inputs(source), out, plot, Comparison.check_output)
    key, values = ("", []) if swept is None else parse_sweep(swept)
    instance = problem.load(source)

    def instance_at(value: float) -> Instance:
        if key.rpartition(".")[2] not in _SHEET_KEYS:
            return read(instance, set={key: value})
        changed = replace(problem, set=[*(problem.set or ()), f"{key}={value}"], roads=None, save_roads=None)
        moved = changed.load(source)
        return moved if problem.roads is None else _with_roads_of(instance, moved)

    answer: Comparison | Sweep
    with StatusLine(redraw=not search.verbose) as status:
        if swept is None:
            answer = compare_with(instance, limits, options, status.show)
        else:
            if limits.seconds:
                status.say(f"{len(values)} comparisons, of at most {limits.seconds:g} s each.")
            answer = sweep_with(key, values, instance_at, limits, options, status.show)
    deliver(dump_json(answer.to_dict()) if as_json else answer.summary(), answer.save, paths)
    points = answer.points.values() if isinstance(answer, Sweep) else [answer]
    raise Exit(130 if answer.interrupted else 0 if any(point.mixed.plan for point in points) else 1)


def _with_roads_of(asked: Instance, other: Instance) -> Instance:
    """The same places, so the server need not be asked again."""
    pairs = zip(asked.fleet, other.fleet, strict=True)
    fleet = [replace(entry, distances=known.distances, durations=known.durations) for known, entry in pairs]
    return replace(other, fleet=fleet, notes=tuple(dict.fromkeys([*asked.notes, *other.notes])))
