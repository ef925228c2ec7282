"""The commands that take one instance: solve, check and convert."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine
from vdrptw.core.errors import InputError, InputNotice, collected_notes
from vdrptw.core.evaluator import Violation, evaluate
from vdrptw.core.instance import TOLERANCE, Instance
from vdrptw.core.plan import Plan
from vdrptw.io.documents import dump_json
from vdrptw.io.files import PathLike
from vdrptw.io.native.plan_json import evaluation_to_document
from vdrptw.io.orders import some
from vdrptw.io.reading import is_solomon, read_stated_plan
from vdrptw.io.sheets.remarks import Remarks
from vdrptw.report.summary import checked
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.outcome import Outcome
from vdrptw.solving.result import PICTURE_ENDINGS, CheckedPlan, check_ending, check_output
from vdrptw.solving.solve import solve as solve_instance


def exit_code(*outcomes: Outcome) -> Exit:
    if any(outcome.interrupted for outcome in outcomes):
        return Exit(130)
    return Exit(1 if any(outcome.plan is None for outcome in outcomes) else 0)


def checked_outputs(
    inputs: Sequence[PathLike], out: list[Path] | None, plot: Path | None, check: Callable[[Path], object]
) -> list[Path]:
    paths = [*(out or ()), *([plot] if plot else ())]
    if plot:
        check_ending(plot, PICTURE_ENDINGS)
    for path in paths:
        check(path)
    opt.refuse_overwriting(inputs, paths)
    return paths


def deliver(text: str, save: Callable[[Path], None], paths: Sequence[Path], lacking: str = "") -> None:
    """Try every file and the screen, so that one failure loses nothing else. An empty answer replaces no file."""
    failures = []
    for path in paths:
        try:
            if lacking and path.is_file() and path.stat().st_size:
                print(f"There is no {lacking} to save, so {path} is left as it was.", file=sys.stderr)
            else:
                save(path)
        except Exception as error:
            is_ours = isinstance(error, InputError)
            failures.append(str(error) if is_ours else f"a file was not saved: {describe_failure(error)}")
    print(text.rstrip("\n"))
    if failures:
        raise InputError("\n".join(failures))


@contextmanager
def notes_once() -> Iterator[None]:
    """The result repeats each note, so standard error gets them only if it goes somewhere else."""
    with warnings.catch_warnings():
        with suppress(OSError, ValueError):
            if os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno()):
                warnings.simplefilter("ignore", InputNotice)
        yield


def _read_with_remarks(plan: Path, instance: Instance, paths: list[Path]) -> tuple[Instance, Plan, float | None]:
    """What was typed into a schedule goes with its order. A new schedule that would lose any of it is refused."""
    routes, stated = read_stated_plan(plan, instance, remarks := Remarks())
    if remarks.strays and (schedules := [path for path in paths if path.suffix.lower() in (".csv", ".xlsx")]):
        raise InputError(
            f"{plan}: {schedules[0]} would lose what was typed in {some(remarks.strays)}; "
            "move it to a cell in its order's row of the schedule, or delete it"
        )
    return remarks.added_to(instance), routes, stated


@opt.with_groups
def solve(
    problem: opt.Problem,
    search: opt.Search,
    source: opt.Source,
    start: opt.Start = None,
    as_json: opt.AsJson = False,
    out: opt.Out = None,
    plot: opt.Plot = None,
) -> None:
    """Find a plan, and prove how good it is."""
    with notes_once():
        instance = problem.load(source)
    paths = checked_outputs(problem.inputs(source), out, plot, check_output)
    instance, first, _ = (instance, None, None) if start is None else _read_with_remarks(start, instance, paths)
    with StatusLine(redraw=not search.verbose) as status:
        if first is not None and (broken := evaluate(instance, first).violations):
            status.say(f"{start} breaks {len(broken)} rule(s), so it is repaired first. The first: {broken[0].message}")
        result = solve_instance(instance, **asdict(search), start=first, progress=status.show)
    text = dump_json(result.to_dict()) if as_json else result.summary()
    deliver(text, result.save, paths, lacking="plan" * (result.plan is None))
    raise exit_code(result)


@opt.with_groups
def check(
    problem: opt.Problem,
    source: opt.Source,
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan file, or a schedule as .xlsx or .csv.")],
    as_json: opt.AsJson = False,
    out: opt.Out = None,
    plot: opt.Plot = None,
) -> None:
    """Cost anyone's plan, and list every rule that it breaks."""
    paths = checked_outputs([*problem.inputs(source), plan], out, plot, check_output)
    opt.refuse_overwriting([plan], [problem.save_roads])
    with notes_once():
        instance = problem.load(source)
        with collected_notes() as plan_notes:
            instance, routes, stated = _read_with_remarks(plan, instance, paths)
    evaluation = evaluate(instance, routes)
    broken = list(evaluation.violations)
    if stated is not None and not math.isclose(stated, evaluation.objective, rel_tol=1e-6, abs_tol=TOLERANCE):
        message = f"the plan states an objective of {stated}, but its routes cost {evaluation.objective}"
        broken.append(Violation("stated_objective", message))
    notes = [*instance.notes, *plan_notes]
    if plan.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        breaks = ", break" * any(entry.break_by is not None for entry in instance.fleet)
        notes.append(
            f"the plan is read from each row's unit, customer, position, trip{breaks} and leave, and the order of the "
            "rows; other times are worked out anew, and weights and windows are the instance's"
        )
    if problem.scenario is None and is_solomon(source):
        notes.append(
            "the plan is checked under the scenario paper, with its own fleet and soft windows; "
            "for the standard VRPTW, use --scenario classic"
        )
    if as_json:
        verdict = {"instance": instance.name, "feasible": evaluation.feasible, "violations": list(map(asdict, broken))}
        text = dump_json(verdict | evaluation_to_document(instance, evaluation) | {"notes": notes})
    else:
        text = "\n".join([checked(instance, evaluation, broken), *(f"Note: {note}" for note in notes)])
    deliver(text, CheckedPlan.costed(instance, evaluation, tuple(notes)).save, paths)
    raise Exit(1 if broken else 0)


@opt.with_groups
def convert(
    problem: opt.Problem,
    source: opt.Source,
    out: Annotated[Path, Option(metavar="FILE", help=".json for the instance; .lp or .mps for its MILP.")],
    formulation: opt.Formulation = "tight",
) -> None:
    """Write a self-contained instance, or its MILP."""
    instance = problem.load(source)
    ending = check_ending(out, (".json", ".lp", ".mps"))
    opt.refuse_overwriting(problem.inputs(source), [out])
    if ending == ".json":
        instance.save(out)
    else:
        from vdrptw.milp import Milp

        Milp(instance, formulation).export(out)
    print(f"Wrote {out}: {instance.name}, {len(instance.customers)} customers.")
