"""The fleet command."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.cli.solving import checked_outputs, deliver, notes_once
from vdrptw.core import checks
from vdrptw.core.errors import located
from vdrptw.core.plan import Plan
from vdrptw.io.days import read_days
from vdrptw.io.decoding import read_text
from vdrptw.io.documents import dump_json, parse_json, take_header
from vdrptw.io.native.plan_json import plan_from_document


@opt.with_problem
def fleet(
    problem: opt.Problem,
    sources: Annotated[
        list[str], Argument(metavar="DAY...", help="Files. A workbook's tabs and a sheet's dates are days too.")
    ],
    idle: Annotated[float, Option(metavar="SHARE", help="Of its fixed cost, what a unit pays on a day at home.")] = 1,
    days_a_year: Annotated[float, Option(metavar="N", help="Working days, for the yearly figures.")] = 250,
    method: opt.Method = "auto",
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds in all; 30 a day by default.")] = None,
    iterations: opt.Iterations = None,
    gap: opt.Gap = 0,
    seed: opt.Seed = 1,
    threads: opt.Threads = None,
    start: Annotated[Path | None, Option(metavar="FILE", help="An earlier answer's .json, for its plans.")] = None,
    preset: opt.Preset = None,
    formulation: opt.Formulation = "tight",
    solver: opt.Solver = "highs",
    save_roads: Annotated[Path | None, Option(hidden=True)] = None,
    verbose: opt.Verbose = False,
    as_json: opt.AsJson = False,
    out: Annotated[list[Path] | None, Option(metavar="FILE", help="Save as .html, .json, .xlsx or a picture.")] = None,
    plot: opt.Plot = None,
) -> None:
    """Which fleet should we own? Choose the vans and drones that cost least over many days."""
    from vdrptw.studies.fleet_sizing import benders
    from vdrptw.studies.fleet_sizing.choice import check_fleet_output

    inputs = [path for source in sources for path in problem.inputs(source)]
    paths = checked_outputs(inputs, out, plot, check_fleet_output)
    with notes_once():
        days = read_days(sources, **problem.keywords())
    with StatusLine(redraw=not verbose) as status:
        answer = benders.fleet(
            days, method, idle=idle, days_a_year=days_a_year, time_limit=time_limit, iterations=iterations, gap=gap,
            seed=seed, threads=threads, start=_plans_in(start) if start else (), preset=preset,
            formulation=formulation, solver=solver, verbose=verbose, progress=status.show,
        )  # fmt: skip
        if answer.mixed is None:
            for path in [path for path in paths if path.is_file() and path.stat().st_size]:
                status.say(f"There is no fleet to save, so {path} is left as it was.")
                paths.remove(path)
    deliver(dump_json(answer.to_dict()) if as_json else answer.summary(), [partial(answer.save, p) for p in paths])
    raise Exit(130 if answer.interrupted else 1 if answer.mixed is None else 0)


def _plans_in(path: Path) -> list[Plan]:
    from vdrptw.studies.fleet_sizing.choice import FORMAT, VERSION

    with located(path):
        values = checks.table(parse_json(read_text(path)))
        take_header(values, FORMAT, VERSION)
        checks.table(values, required=("mixed", "vehicles"))
        sides = [checks.table(values[key], required=("plans",)) for key in ("mixed", "vehicles") if values[key]]
        return [plan_from_document(plan) for side in sides for plan in checks.sequence("plans", side["plans"])]
