"""Options that several commands share."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.io.files import PathLike
from vdrptw.io.native.overrides import parse_assignment
from vdrptw.io.native.scenario import read_scenario
from vdrptw.io.reading import read
from vdrptw.io.roads.matrices import KEYS as ROAD_KEYS

_PROBLEM, _SEARCH = "The problem", "The search"
_COLUMN_HELP = 'A sheet\'s column, such as earliest="Deliver from"; service=none leaves one out.'

Source = Annotated[str, Argument(metavar="INSTANCE", help="A file, or the name of a bundled instance such as R101.")]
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


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=_PROBLEM)


Scenario = Annotated[str | None, _option("NAME|FILE", "The fleet and costs for bare customer data.")]


@dataclass(frozen=True)
class Problem:
    """The options that say what is to be planned. They are the keywords of `read`."""

    scenario: Scenario = None
    customers: Annotated[str | None, _option("IDS", "Only these customers, such as 20-30,41.")] = None
    fleet: Annotated[str, _option("KIND", "mixed, vehicles or drones.")] = "mixed"
    objective: Annotated[str | None, _option("NAME", "total, operating or time.")] = None
    set: Annotated[list[str] | None, _option("KEY=VALUE", "Change late_cost, drone.range, drone-D1.count...")] = None
    columns: Annotated[list[str] | None, _option("NAME=HEADING", _COLUMN_HELP, "--column")] = None
    sheet: Annotated[str | None, _option("TAB", "The workbook's tab to read.")] = None
    depots: Annotated[list[str] | None, _option("LAT,LON", "A depot for a sheet; may be repeated.", "--depot")] = None
    encoding: Annotated[str | None, _option("NAME", "The file's encoding, such as cp1250.")] = None
    roads: Annotated[str | None, _option("URL", "Ask this OSRM server for the vans' roads.")] = None
    save_roads: Annotated[Path | None, _option("FILE", "Keep the server's table, for --set vehicle.roads=FILE.")] = None
    skip_cost: Annotated[float | None, _option("COST", "Let any order be left out, at this price.")] = None

    def keywords(self) -> dict[str, Any]:
        parsed = {"set": parse_values(self.set), "columns": parse_headings(self.columns), "depots": self.depots or None}
        return asdict(self) | parsed

    def inputs(self, source: str) -> list[PathLike]:
        """The files that make the problem: the orders, the scenario, and the road tables that it or --set names."""
        named = [(Path(), key, value) for key, value in map(parse_assignment, self.set or ())]
        if self.scenario is not None:
            chosen = read_scenario(self.scenario)
            fleet = chosen.values["fleet"] if isinstance(chosen.values["fleet"], list) else []
            named += [(chosen.folder, *pair) for entry in fleet if isinstance(entry, dict) for pair in entry.items()]
        tables = [folder / str(value) for folder, key, value in named if key.rpartition(".")[2] in ROAD_KEYS]
        return [source, *filter(None, [self.scenario]), *tables]

    def load(self, source: str) -> Instance:
        refuse_overwriting(self.inputs(source), [self.save_roads])
        return read(source, **self.keywords())


def with_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `Problem` in place of the command's `problem`. It may declare one in its own way."""
    own, shared = dict(signature(command).parameters), signature(Problem).parameters
    del own["problem"]

    @wraps(command)
    def run(**values: Any) -> None:
        command(problem=Problem(**{name: values[name] for name in shared}), **{name: values[name] for name in own})

    parameters = own | {name: shared[name] for name in shared if name not in own}
    run.__signature__ = Signature(list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    return run


def refuse_overwriting(sources: Sequence[PathLike], paths: Sequence[Path | None]) -> None:
    for path in filter(os.path.exists, filter(None, paths)):
        if any(os.path.exists(source) and os.path.samefile(source, path) for source in sources):
            raise InputError(f"{path}: this is an input file, and would be lost; choose another name")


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
