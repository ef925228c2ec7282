"""The fleet command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.cli.solving import checked_outputs, deliver, notes_once
from vdrptw.io.days import read_days
from vdrptw.io.documents import dump_json
from vdrptw.studies.fleet_sizing import benders
from vdrptw.studies.fleet_sizing.choice import FleetChoice, read_plans


@opt.with_groups
def fleet(
    problem: opt.Problem,
    search: opt.Search,
    sources: Annotated[
        list[str], Argument(metavar="DAY...", help="Files. A workbook's tabs and a sheet's dates are days too.")
    ],
    idle: Annotated[float, Option(metavar="SHARE", help="Of its fixed cost, what a unit pays on a day at home.")] = 1,
    days_a_year: Annotated[float, Option(metavar="N", help="Working days, for the yearly figures.")] = 250,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds in all; 30 a day by default.")] = None,
    start: Annotated[Path | None, Option(metavar="FILE", help="An earlier answer's .json, for its plans.")] = None,
    save_roads: Annotated[Path | None, Option(hidden=True)] = None,
    as_json: opt.AsJson = False,
    out: Annotated[list[Path] | None, Option(metavar="FILE", help="Save as .html, .json, .xlsx or a picture.")] = None,
    plot: opt.Plot = None,
) -> None:
    """Which fleet should we own? Choose the vans and drones that cost least over many days."""
    inputs = [path for source in sources for path in problem.inputs(source)]
    paths = checked_outputs(inputs, out, plot, FleetChoice.check_output)
    with notes_once():
        days = read_days(sources, **problem.keywords())
    with StatusLine(redraw=not search.verbose) as status:
        keywords: dict[str, Any] = asdict(search) | {"idle": idle, "days_a_year": days_a_year, "progress": status.show}
        answer = benders.fleet(days, start=read_plans(start) if start else (), **keywords)
    text = dump_json(answer.to_dict()) if as_json else answer.summary()
    deliver(text, answer.save, paths, lacking="fleet" * (answer.mixed is None))
    raise Exit(130 if answer.interrupted else 1 if answer.mixed is None else 0)
