"""How soon each method has a good plan, and what a run that passed its time limit is judged by."""

import math
from collections.abc import Mapping

import pandas as pd

from vdrptw.benchmarks.reporting.exhibits import out_of, table
from vdrptw.benchmarks.reporting.gaps import reference_name, with_excess
from vdrptw.report.document import Table
from vdrptw.report.text import fixed
from vdrptw.runtime.run import PROOF_GAP, relative_gap
from vdrptw.solving.timing import Trace, state_at, time_to

_AT_LIMIT, _NO_PLAN, _LATE_PLAN = "its plan at the limit", "no plan at the limit", "its late plan"


def on_time(runs: pd.DataFrame, traces: Mapping[str, Trace], target_gap: float) -> pd.DataFrame:
    """Each run that overran as it stood at its limit, if its trace says; and when each reached the target."""
    runs = runs.assign(judged_by="")
    for run in runs[runs["overran"].astype(bool) & ~runs["status"].isin(["failed", "invalid"])].itertuples():
        if (state := state_at(traces[run.key], run.time_limit)) is None:
            runs.loc[run.Index, "judged_by"] = _LATE_PLAN if pd.notna(run.objective) else _NO_PLAN
            continue
        _, cost, bound = state
        gap = relative_gap(cost, bound)
        status = "unknown" if cost is None else "optimal" if gap is not None and gap <= PROOF_GAP else "feasible"
        runs.loc[run.Index, ["objective", "bound", "gap"]] = [math.nan if x is None else x for x in (cost, bound, gap)]
        runs.loc[run.Index, ["status", "judged_by"]] = status, _NO_PLAN if cost is None else _AT_LIMIT
    is_late = (runs["judged_by"] == _LATE_PLAN).groupby(runs["solver"]).transform("any")
    runs.loc[is_late, "solver"] += " (overran)"
    targets = runs["best"] + max(target_gap, PROOF_GAP) * runs["best"].abs()
    seconds = pd.Series(map(time_to, runs["key"].map(traces), targets), runs.index)
    is_past_limit = runs["overran"].astype(bool) & (seconds > runs["time_limit"])
    return with_excess(runs.assign(to_target=seconds.mask(is_past_limit, math.inf)))


def tables(runs: pd.DataFrame, target_gap: float) -> list[Table]:
    own = runs.assign(reached=runs["to_target"] < math.inf).astype({"overran": bool}).groupby(["customers", "solver"])
    figures = out_of(own["reached"].sum(), own.size()).to_frame("Reached the target")
    figures["Median time to it (s)"] = own["to_target"].median()
    figures["Mean primal integral (s)"] = own["primal_integral"].mean().astype(float)
    figures["Overran"] = own["overran"].sum()
    note = (
        f"The target is a plan within {100 * target_gap:g}% of the {reference_name(runs)}, inside the time limit. The "
        "primal integral (Berthold 2013) runs to that limit, or without one to the run's end; lower is better."
    )
    return [table("speed", "Speed", note, figures, digits=3), _overruns(runs[runs["judged_by"] != ""])]


def _overruns(late: pd.DataFrame) -> Table:
    rows = [[r.case, r.solver, r.judged_by, r.seed, f"{r.time_limit:g}", fixed(r.seconds)] for r in late.itertuples()]
    note = "Where a method does not say what it had at the limit, its late plan stands, and its name says so."
    heads = ["Problem", "Method", "Judged by", "Seed", "Limit (s)", "Time (s)"]
    return Table("overruns", "Runs past their time limit", note, heads, rows, text_columns=3)
