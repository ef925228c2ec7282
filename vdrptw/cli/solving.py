"""The commands that take one instance: solve, check and convert."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from vdrptw.cli import options as opt
from vdrptw.cli.progress import StatusLine, notes_once
from vdrptw.core.errors import InputError, collected_notes, some
from vdrptw.core.evaluator import Violation, evaluate
from vdrptw.core.instance import TOLERANCE, Instance
from vdrptw.core.plan import Plan
from vdrptw.io.documents import dump_json
from vdrptw.io.native.plan_json import evaluation_to_document
from vdrptw.io.reading import is_solomon, read_stated_plan
from vdrptw.io.sheets.remarks import Remarks
from vdrptw.report.summary import checked
from vdrptw.solving.result import CheckedPlan, check_ending, check_output
from vdrptw.solving.solve import solve as solve_instance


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
    problem: opt.Problem, search: opt.Search, output: opt.Output, source: opt.Source, start: opt.Start = None
) -> None:
    """Find a plan, and prove how good it is."""
    with notes_once():
        instance = problem.load(source)
    output.check(problem.inputs(source), check_output)
    instance, first, _ = (instance, None, None) if start is None else _read_with_remarks(start, instance, output.paths)
    with StatusLine(redraw=not search.verbose) as status:
        if first is not None and (broken := evaluate(instance, first).violations):
            status.say(f"{start} breaks {len(broken)} rule(s), so it is repaired first. The first: {broken[0].message}")
        result = solve_instance(instance, **asdict(search), start=first, progress=status.show)
    output.deliver(output.text_of(result), result.save, lacking="plan" * (result.plan is None))
    raise opt.exit_code(result.interrupted, result.plan is not None)


@opt.with_groups
def check(problem: opt.Problem, output: opt.Output, source: opt.Source, plan: opt.PlanFile) -> None:
    """Cost anyone's plan, and list every rule that it breaks."""
    output.check([*problem.inputs(source), plan], check_output)
    opt.refuse_overwriting([plan], [problem.save_roads])
    with notes_once():
        instance = problem.load(source)
        with collected_notes() as plan_notes:
            instance, routes, stated = _read_with_remarks(plan, instance, output.paths)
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
    if output.as_json:
        verdict = {"instance": instance.name, "feasible": evaluation.feasible, "violations": list(map(asdict, broken))}
        text = dump_json(verdict | evaluation_to_document(instance, evaluation) | {"notes": notes})
    else:
        text = "\n".join([checked(instance, evaluation, broken), *(f"Note: {note}" for note in notes)])
    output.deliver(text, CheckedPlan.costed(instance, evaluation, tuple(notes)).save)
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
