"""The result of a solve, and the ways to show and save it."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdrptw.core.errors import InputError
from vdrptw.core.evaluator import Evaluation
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.io.documents import dump_json
from vdrptw.io.field.sol import format_sol
from vdrptw.io.files import PathLike, check_writable, write_atomically
from vdrptw.io.geojson import format_geojson
from vdrptw.io.native.plan_json import evaluation_to_document, outcome_to_document
from vdrptw.io.sheets.schedules import schedule_csv, schedule_workbook, unit_workbooks
from vdrptw.report.lead import broken_rules
from vdrptw.report.notebook import result_html
from vdrptw.report.plan_page import plan_page, unit_pages
from vdrptw.report.plan_table import STOP_COLUMNS, schedule_columns, shows_visits, stop_rows
from vdrptw.report.style import route_letter
from vdrptw.report.summary import summary
from vdrptw.runtime.outcome import Outcome

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

PICTURE_ENDINGS = (".png", ".svg", ".pdf")


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """What a solve found, and the ways to show and save it.

    - `instance`: the problem that was solved.
    - `status`: "optimal", "feasible", "infeasible" or "unknown".
    - `plan`, `evaluation`: the best plan and its costs, or None if none was found.
    - `bound`: no plan has a lower objective; None if nothing is proved.
    - `method`, `seed`: those of the solve.
    - `iterations`: how many the method made.
    - `seconds`: the wall time, without loading and compiling.
    - `interrupted`: whether Ctrl-C ended it.
    - `nodes`, `columns`, `cuts`: how many nodes branch-and-price worked on, and the routes and cuts that it added.
    - `obstacles`: why there is no plan, where that is known.
    - `notes`: what was assumed in reading, and what did not go as asked in solving.
    - `trace`: a `Progress` for each better plan or bound.
    - `population`: the distinct plans of the HEA's last generation.
    - `model_changed`: whether you changed the Pyomo model, so that the status and the bound are that model's.
    - `broken_rows`: the names of your rows that the plan's times break.
    - `model_objective`: the value of your own objective in the Pyomo model, or None. The status, the bound and the gap
      then speak of it, while `objective` stays the plan's cost.
    """

    def __post_init__(self) -> None:
        # A note can quote a file name that is not UTF-8, and must not stop the plan from being saved.
        notes = tuple(note.encode(errors="backslashreplace").decode() for note in self.notes)
        object.__setattr__(self, "notes", notes)

    def summary(self) -> str:
        """The cost, who is late or left out, what is proved and the routes, as the command line prints them."""
        return summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content."""
        document = outcome_to_document(self)
        return document if self.model_objective is None else document | {"model_objective": self.model_objective}

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each stop, and one without a unit for each order that is left out.

        Times are numbers; where the day has a start, `clock` shows when service starts.
        """
        import pandas

        frame = pandas.DataFrame(stop_rows(self.instance, self.evaluation), columns=schedule_columns(self.instance))
        sparse = ["launch", "reload", "trip_start", "release", "paid_time", "wages", "skip_cost"]
        sparse += ["break_start", "break_end"] * shows_visits(self.instance)
        frame = frame.astype({column: float for column in sparse if column in frame})
        if self.instance.day_start is not None:
            clock = frame["start"].map(self.instance.show_time, na_action="ignore")
            frame.insert(STOP_COLUMNS.index("home") + 1, "clock", clock)
        return frame

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the routes on a map, on `ax` or on new Matplotlib axes, and return the axes."""
        from vdrptw.report.figures import map_plot, plot_on

        return plot_on(ax, map_plot, self, height=7)

    def plot_timeline(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each unit's travel, waiting and service, on `ax` or on new axes, and return the axes.

        Up to 40 stops, each has a row that shows its window. Beyond that, each unit has a row.
        """
        from vdrptw.report.figures import plot_on, timeline_plot

        return plot_on(ax, timeline_plot, self, height=5.5)

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the best objective and the proved bound against time, on `ax` or on new axes, and return the axes."""
        from vdrptw.report.figures import convergence_plot, plot_on

        return plot_on(ax, convergence_plot, self, height=4)

    def _repr_html_(self) -> str:
        return result_html(self)

    def save(self, path: PathLike) -> None:
        """Write to `path` atomically, in the format that its ending names."""
        write_atomically(path, _writer(path)(self))


@dataclass(frozen=True, kw_only=True)
class CheckedPlan(Result):
    """A plan from elsewhere. It has no bound, and its status is `invalid` if it breaks a rule."""

    evaluation: Evaluation

    @classmethod
    def costed(cls, instance: Instance, evaluation: Evaluation, notes: tuple[str, ...]) -> "CheckedPlan":
        # From the evaluation, which has dropped the ids that the instance lacks.
        plan = Plan([costed.route for costed in evaluation.routes])
        return cls(
            instance=instance, status="feasible" if evaluation.feasible else "invalid", plan=plan,
            evaluation=evaluation, bound=None, method="check", seed=0, iterations=0, seconds=0, notes=notes,
        )  # fmt: skip

    def to_dict(self) -> dict[str, Any]:
        unsearched = evaluation_to_document(self.instance, self.evaluation)
        return super().to_dict() | unsearched | {"violations": list(map(asdict, self.evaluation.violations))}

    def save(self, path: PathLike) -> None:
        write, broken = _writer(path), self.evaluation.violations
        if write is format_sol and any(violation.rule == "count" for violation in broken):
            raise InputError(f"{path}: a .sol file cannot hold more routes than there are units; save it as .json")
        warnings = broken_rules(broken) if broken and write is schedule_workbook else []
        write_atomically(path, write(replace(self, notes=(*warnings, *self.notes))))


def _picture(ending: str, outcome: Outcome) -> bytes:
    from vdrptw.report.figures import figure_bytes, plan_figure

    return figure_bytes(plan_figure([outcome]), ending)


def _hand_outs(outcome: Outcome) -> bytes:
    """A page and a workbook for each unit. In an archive, unlike a folder, none of an older plan's can linger."""
    content, routes = io.BytesIO(), outcome.evaluation.routes if outcome.evaluation else ()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, (page, workbook) in enumerate(zip(unit_pages(outcome), unit_workbooks(outcome), strict=True)):
            # The route's letter keeps apart two names that a file system would take for one.
            name = "-".join([route_letter(index), *re.findall(r"\w+", routes[index].unit[-60:])])
            archive.writestr(f"{name}.html", page)
            archive.writestr(f"{name}.xlsx", workbook)
    return content.getvalue()


_WRITERS: dict[str, Callable[[Result], str | bytes]] = {
    ".json": lambda result: dump_json(result.to_dict()),
    ".csv": schedule_csv,
    ".xlsx": schedule_workbook,
    ".geojson": format_geojson,
    ".html": plan_page,
    ".zip": _hand_outs,
    ".sol": format_sol,
    **{ending: partial(_picture, ending) for ending in PICTURE_ENDINGS},
}


def _writer(path: PathLike) -> Callable[[Result], str | bytes]:
    ending = Path(path).suffix.lower() or ".json"
    if ending not in _WRITERS:
        raise InputError(f"{path}: cannot write {ending} files; choose from {', '.join(_WRITERS)}")
    return _WRITERS[ending]


def check_output(path: PathLike) -> None:
    _writer(path)
    check_writable(path)


def check_ending(path: PathLike, endings: Sequence[str]) -> str:
    """Return the ending, if it is one of these and the file can be written."""
    if (ending := Path(path).suffix.lower()) not in endings:
        raise InputError(f"{path}: the name must end in {' or '.join(endings)}")
    check_writable(path)
    return ending
