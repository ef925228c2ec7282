"""How soon each method has a good plan, and what a run that passed its time limit is judged by."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from vdrptw.benchmarks.reporting.gaps import with_excess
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
    seconds = pd.Series(
        [time_to(traces[key], cost) for key, cost in zip(runs["key"], targets, strict=True)], runs.index
    )
    is_past_limit = runs["overran"].astype(bool) & (seconds > runs["time_limit"])
    return with_excess(runs.assign(to_target=seconds.mask(is_past_limit, math.inf)))


def tables(runs: pd.DataFrame, target_gap: float) -> Iterator[Table]:
    rows = [
        [solver, size, f"{(own['to_target'] < math.inf).sum()} of {len(own)}", fixed(own["to_target"].median(), 3),
         fixed(own["primal_integral"].mean(), 3), own["overran"].astype(bool).sum()]
        for (size, solver), own in runs.groupby(["customers", "solver"])
    ]  # fmt: skip
    note = (
        f"The target is a plan within {100 * target_gap:g}% of the best known, inside the time limit. The primal "
        "integral (Berthold 2013) runs to that limit, or without one to the run's end; lower is better."
    )
    heads = [
        "Method",
        "Customers",
        "Reached the target",
        "Median time to it (s)",
        "Mean primal integral (s)",
        "Overran",
    ]
    yield Table("speed", "Speed", note, heads, rows)
    late = [
        [run.case, run.solver, run.judged_by, run.seed, f"{run.time_limit:g}", fixed(run.seconds)]
        for run in runs[runs["judged_by"] != ""].itertuples()
    ]
    note = "Where a method does not say what it had at the limit, its late plan stands, and its name says so."
    heads = ["Problem", "Method", "Judged by", "Seed", "Limit (s)", "Time (s)"]
    yield from [Table("overruns", "Runs past their time limit", note, heads, late, text_columns=3)] * bool(late)
