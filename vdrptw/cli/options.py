"""Options that several commands share, and what each group of them does."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, is_dataclass
from functools import partial, wraps
from inspect import Signature, signature
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from vdrptw.core.errors import InputError
from vdrptw.core.instance import Instance
from vdrptw.io.documents import dump_json
from vdrptw.io.files import FileInUse, PathLike
from vdrptw.io.native.scenario import read_scenario
from vdrptw.io.reading import read
from vdrptw.io.roads.matrices import ROAD_KEYS
from vdrptw.runtime.failures import describe_failure
from vdrptw.solving.result import PICTURE_ENDINGS, check_ending

_problem, _search = (partial(Option, rich_help_panel=panel) for panel in ("The problem", "The search"))
_COLUMN_HELP = 'A sheet\'s column, such as earliest="Deliver from"; service=none leaves one out.'

Source = Annotated[str, Argument(metavar="INSTANCE", help="A file, or the name of a bundled instance such as R101.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan file, or a schedule as .xlsx or .csv.")]
TimeLimit = Annotated[float | None, _search(metavar="S", help="Seconds; 30 unless --iterations is given.")]
Seed = Annotated[int, _search(metavar="N", help="The random seed.")]
Threads = Annotated[int | None, _search(metavar="N", help="Cores to use; up to 4 on the clock, else 1.")]
Start = Annotated[Path | None, _search(metavar="PLAN", help="A plan or schedule to improve.")]
Formulation = Annotated[str, _search(metavar="NAME", help="The MILP: tight or literal.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")]
Out = Annotated[list[Path] | None, Option(metavar="FILE", help="Save the plan, or hand-outs as .zip; may be repeated.")]


def _option(metavar: str, text: str, *names: str) -> Any:
    return _problem(*names, metavar=metavar, help=text)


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


@dataclass(frozen=True)
class Search:
    """The options that say how to solve. They are the keywords of `solve`."""

    method: Annotated[str, _search(metavar="NAME", help="auto, milp, branch-price, hea or lns.")] = "auto"
    time_limit: TimeLimit = None
    iterations: Annotated[int | None, _search(metavar="N", help="Alone, it turns the clock off: runs repeat.")] = None
    gap: Annotated[float, _search(metavar="G", help="Stop a proof at this gap; 0.01 is 1%.")] = 0
    seed: Seed = 1
    threads: Threads = None
    preset: Annotated[str | None, _search(metavar="NAME|FILE", help="The search's settings.")] = None
    formulation: Formulation = "tight"
    solver: Annotated[str, _search(metavar="NAME", help="Any Pyomo solver, for the MILP.")] = "highs"
    verbose: Annotated[bool, Option("--verbose", help="Show the solver's log.")] = False


@dataclass(frozen=True)
class Output:
    """The options that say where the answer goes."""

    as_json: AsJson = False
    out: Out = None
    plot: Plot = None

    @property
    def paths(self) -> list[Path]:
        return [*(self.out or ()), *filter(None, [self.plot])]

    def check(self, inputs: Sequence[PathLike], check_path: Callable[[Path], object]) -> None:
        if self.plot:
            check_ending(self.plot, PICTURE_ENDINGS)
        for path in self.paths:
            check_path(path)
        refuse_overwriting(inputs, self.paths)

    def text_of(self, answer: Any) -> str:
        return dump_json(answer.to_dict()) if self.as_json else answer.summary()

    def deliver(self, text: str, save: Callable[[Path], None], lacking: str = "") -> None:
        """Try every file and the screen, so that one failure loses nothing else. An empty answer replaces no file."""
        failures = []
        for path in self.paths:
            try:
                if lacking and path.is_file() and path.stat().st_size:
                    print(f"There is no {lacking} to save, so {path} is left as it was.", file=sys.stderr)
                else:
                    _save_there_or_beside(save, path)
            except InputError as error:
                failures.append(str(error))
            except Exception as error:
                failures.append(f"a file was not saved: {describe_failure(error)}")
        print(text.rstrip("\n"))
        if failures:
            raise InputError("\n".join(failures))


def _save_there_or_beside(save: Callable[[Path], None], path: Path) -> None:
    """A file that was opened during the solve must not cost the result. It is still an error: that file is stale."""
    try:
        save(path)
    except FileInUse as error:
        names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
        save(spare := next(name for name in names if not os.path.lexists(name)))
        raise InputError(f"{error}. The result is saved as {spare} instead") from None


def exit_code(interrupted: bool, is_answered: bool) -> Exit:
    return Exit(130 if interrupted else 0 if is_answered else 1)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of `Problem`, `Search` and `Output` in place of the command's parameters of those types.

    The command may declare one of those fields itself, to give it another help.
    """
    own = dict(signature(command).parameters)
    groups: dict[str, Any] = {name: own.pop(name).annotation for name in [*own] if is_dataclass(own[name].annotation)}

    @wraps(command)
    def run(**values: Any) -> None:
        made = {name: kind(*(values[key] for key in signature(kind).parameters)) for name, kind in groups.items()}
        command(**made, **{name: values[name] for name in own})

    parameters = own | {key: each for kind in groups.values() for key, each in signature(kind).parameters.items()} | own
    run.__signature__ = Signature(list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    return run


def refuse_overwriting(sources: Sequence[PathLike], paths: Sequence[Path | None]) -> None:
    for path in filter(os.path.exists, filter(None, paths)):
        if any(os.path.exists(source) and os.path.samefile(source, path) for source in sources):
            raise InputError(f"{path}: this is an input file, and would be lost; choose another name")


def _halves(option: str, text: str, form: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not (key and value):
        raise InputError(f"{option} {text}: write it as {form}")
    return key, value


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from the command line. The value is a number, `none` for no limit, or else text."""
    key, value = _halves("--set", text, "KEY=VALUE, for example drone.range=80")
    if value.lower() in ("none", "null"):
        return key, None
    if not key.endswith(".depot"):
        for convert in (int, float):
            with suppress(ValueError):
                return key, convert(value)
    return key, value


def parse_values(assignments: list[str] | None) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in map(parse_assignment, assignments or ()):
        values.pop(key, None)  # a repeated key takes effect in its last place
        values[key] = value
    return values


def parse_headings(columns: list[str] | None) -> dict[str, str]:
    form = 'NAME=HEADING, for example earliest="Deliver from"'
    return dict(_halves("--column", text, form) for text in columns or ())
