"""The commands that take one instance: solve, check and convert."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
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
from vdrptw.io.files import PathLike, check_writable
from vdrptw.io.native.plan_json import evaluation_to_document
from vdrptw.io.orders import some
from vdrptw.io.reading import is_solomon, read_stated_plan
from vdrptw.io.sheets.remarks import Remarks
from vdrptw.report.summary import checked
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.outcome import Outcome
from vdrptw.solving.result import CheckedPlan, check_output, check_picture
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
        check_picture(plot)
    for path in paths:
        check(path)
    opt.refuse_overwriting(inputs, paths)
    return paths


def deliver(text: str, saves: Iterable[Callable[[], None]]) -> None:
    """Try every file and the screen, so that one failure loses nothing else."""
    failures = []
    for save in saves:
        try:
            save()
        except Exception as error:
            failures.append(
                str(error) if isinstance(error, InputError) else f"a file was not saved: {describe_failure(error)}"
            )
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


@opt.with_problem
def solve(
    problem: opt.Problem,
    source: opt.Source,
    method: opt.Method = "auto",
    time_limit: opt.TimeLimit = None,
    iterations: opt.Iterations = None,
    gap: opt.Gap = 0,
    seed: opt.Seed = 1,
    threads: opt.Threads = None,
    start: opt.Start = None,
    preset: opt.Preset = None,
    formulation: opt.Formulation = "tight",
    solver: opt.Solver = "highs",
    verbose: opt.Verbose = False,
    as_json: opt.AsJson = False,
    out: opt.Out = None,
    plot: opt.Plot = None,
) -> None:
    """Find a plan, and prove how good it is."""
    with notes_once():
        instance = problem.load(source)
    paths = checked_outputs(problem.inputs(source), out, plot, check_output)
    instance, first, _ = (instance, None, None) if start is None else _read_with_remarks(start, instance, paths)
    with StatusLine(redraw=not verbose) as status:
        if first is not None and (broken := evaluate(instance, first).violations):
            status.say(f"{start} breaks {len(broken)} rule(s), so it is repaired first. The first: {broken[0].message}")
        result = solve_instance(
            instance, method, time_limit=time_limit, iterations=iterations, gap=gap, seed=seed, threads=threads,
            start=first, preset=preset, formulation=formulation, solver=solver, verbose=verbose, progress=status.show,
        )  # fmt: skip
        if result.plan is None:
            for path in [path for path in paths if path.is_file() and path.stat().st_size]:
                status.say(f"There is no plan to save, so {path} is left as it was.")
                paths.remove(path)
    deliver(dump_json(result.to_dict()) if as_json else result.summary(), [partial(result.save, p) for p in paths])
    raise exit_code(result)


@opt.with_problem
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
    deliver(text, [partial(CheckedPlan.costed(instance, evaluation, tuple(notes)).save, path) for path in paths])
    raise Exit(1 if broken else 0)


@opt.with_problem
def convert(
    problem: opt.Problem,
    source: opt.Source,
    out: Annotated[Path, Option(metavar="FILE", help=".json for the instance; .lp or .mps for its MILP.")],
    formulation: opt.Formulation = "tight",
) -> None:
    """Write a self-contained instance, or its MILP."""
    instance = problem.load(source)
    ending = out.suffix.lower()
    if ending not in (".json", ".lp", ".mps"):
        raise InputError(f"{out}: the name must end in .json, .lp or .mps")
    check_writable(out)
    opt.refuse_overwriting(problem.inputs(source), [out])
    if ending == ".json":
        instance.save(out)
    else:
        from vdrptw.milp import Milp

        Milp(instance, formulation).export(out)
    print(f"Wrote {out}: {instance.name}, {len(instance.customers)} customers.")
