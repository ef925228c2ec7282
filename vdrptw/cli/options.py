"""Options that several commands share."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.io.files import PathLike
from vdrptw.io.native.overrides import parse_assignment
from vdrptw.io.native.scenario import read_scenario
from vdrptw.io.reading import read
from vdrptw.io.roads.matrices import KEYS as ROAD_KEYS

_PROBLEM, _SEARCH = "The problem", "The search"

Source = Annotated[str, Argument(metavar="INSTANCE", help="A file, or the name of a bundled instance such as R101.")]
Scenario = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="The fleet and costs for bare customer data.", rich_help_panel=_PROBLEM),
]
Customers = Annotated[
    str | None, Option(metavar="IDS", help="Only these customers, such as 20-30,41.", rich_help_panel=_PROBLEM)
]
Fleet = Annotated[str, Option(metavar="KIND", help="mixed, vehicles or drones.", rich_help_panel=_PROBLEM)]
Objective = Annotated[str | None, Option(metavar="NAME", help="total, operating or time.", rich_help_panel=_PROBLEM)]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change late_cost, drone.range, drone-D1.count...", rich_help_panel=_PROBLEM
    ),
]
SkipCost = Annotated[
    float | None, Option(metavar="COST", help="Let any order be left out, at this price.", rich_help_panel=_PROBLEM)
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help='A sheet\'s column, such as earliest="Deliver from"; service=none leaves one out.',
        rich_help_panel=_PROBLEM,
    ),
]
Sheet = Annotated[str | None, Option(metavar="TAB", help="The workbook's tab to read.", rich_help_panel=_PROBLEM)]
Depots = Annotated[
    list[str] | None,
    Option("--depot", metavar="LAT,LON", help="A depot for a sheet; may be repeated.", rich_help_panel=_PROBLEM),
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The file's, such as cp1250.", rich_help_panel=_PROBLEM)]
Roads = Annotated[
    str | None, Option(metavar="URL", help="Ask this OSRM server for the vans' roads.", rich_help_panel=_PROBLEM)
]
SaveRoads = Annotated[
    Path | None,
    Option(metavar="FILE", help="Keep the server's table, for --set vehicle.roads=FILE.", rich_help_panel=_PROBLEM),
]
Method = Annotated[str, Option(metavar="NAME", help="auto, milp, branch-price, hea or lns.", rich_help_panel=_SEARCH)]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="Seconds; 30 unless --iterations is given.", rich_help_panel=_SEARCH)
]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Alone, it turns the clock off: runs then repeat.", rich_help_panel=_SEARCH)
]
Gap = Annotated[float, Option(metavar="G", help="Stop a proof at this gap; 0.01 is 1%.", rich_help_panel=_SEARCH)]
Seed = Annotated[int, Option(metavar="N", help="The random seed.", rich_help_panel=_SEARCH)]
Threads = Annotated[
    int | None, Option(metavar="N", help="Cores to use; up to 4 on the clock, else 1.", rich_help_panel=_SEARCH)
]
Start = Annotated[Path | None, Option(metavar="PLAN", help="A plan or schedule to improve.", rich_help_panel=_SEARCH)]
Preset = Annotated[str | None, Option(metavar="NAME|FILE", help="The search's settings.", rich_help_panel=_SEARCH)]
Formulation = Annotated[str, Option(metavar="NAME", help="The MILP: tight or literal.", rich_help_panel=_SEARCH)]
Solver = Annotated[str, Option(metavar="NAME", help="Any Pyomo solver, for the MILP.", rich_help_panel=_SEARCH)]
Verbose = Annotated[bool, Option("--verbose", help="Show the solver's log.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")]
Out = Annotated[list[Path] | None, Option(metavar="FILE", help="Save the plan, or hand-outs as .zip; may be repeated.")]


def inputs(source: str, scenario: str | None, assignments: list[str] | None) -> list[PathLike]:
    """The files that make the problem: the orders, the scenario, and the road tables that it or --set names."""
    named = [(Path(), key, value) for key, value in map(parse_assignment, assignments or ())]
    if scenario is not None:
        chosen = read_scenario(scenario)
        fleet = chosen.values["fleet"] if isinstance(chosen.values["fleet"], list) else []
        named += [(chosen.folder, *pair) for entry in fleet if isinstance(entry, dict) for pair in entry.items()]
    tables = [folder / str(value) for folder, key, value in named if key.rpartition(".")[2] in ROAD_KEYS]
    return [source, *filter(None, [scenario]), *tables]


def refuse_overwriting(sources: Sequence[PathLike], paths: Sequence[Path | None]) -> None:
    for path in filter(os.path.exists, filter(None, paths)):
        if any(os.path.exists(source) and os.path.samefile(source, path) for source in sources):
            raise InputError(f"{path}: this is an input file, and would be lost; choose another name")


def load(
    source: str,
    scenario: str | None,
    customers: str | None,
    fleet: str,
    objective: str | None,
    assignments: list[str] | None,
    columns: list[str] | None = None,
    sheet: str | None = None,
    roads: str | None = None,
    save_roads: Path | None = None,
    skip_cost: float | None = None,
    depots: list[str] | None = None,
    encoding: str | None = None,
) -> Instance:
    values = parse_values(assignments)
    refuse_overwriting(inputs(source, scenario, assignments), [save_roads])
    return read(
        source, scenario=scenario, customers=customers, fleet=fleet, objective=objective, set=values,
        columns=parse_headings(columns), sheet=sheet, roads=roads, save_roads=save_roads, skip_cost=skip_cost,
        depots=depots or None, encoding=encoding,
    )  # fmt: skip


def parse_values(assignments: list[str] | None) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in map(parse_assignment, assignments or ()):
        values.pop(key, None)  # a repeated key takes effect in its last place
        values[key] = value
    return values


def parse_headings(columns: list[str] | None) -> dict[str, str]:
    headings = {}
    for text in columns or ():
        name, _, heading = (part.strip() for part in text.partition("="))
        if not (name and heading):
            raise InputError(f'--column {text}: write it as NAME=HEADING, for example earliest="Deliver from"')
        headings[name] = heading
    return headings
