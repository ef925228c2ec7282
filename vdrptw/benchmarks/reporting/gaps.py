"""How good each method is: its gap to a proved optimum, to a bound, or to the best known plan, never mixed."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from vdrptw.benchmarks.published import ROUNDING, beside_drone_figures
from vdrptw.benchmarks.reporting.statistics import FEWEST, estimate, holm, margins, signed_rank_p
from vdrptw.report.document import Table
from vdrptw.report.text import fixed
from vdrptw.runtime.run import PROOF_GAP

OPTIMUM, BOUND, BEST_KNOWN = "proved optimum", "proved bound", "best known plan"
_TIE = 200 * PROOF_GAP  # in percent
_PROBLEM_LABELS = ("scenario", "subset", "fleet", "goal", "set")
_SOLVER_LABELS = {
    "options": "{}",
    "time_limit": "{:g} s",
    "iteration_limit": "{:.0f} it",
    "gap_limit": "gap {:g}",
    "threads": "{} thr",
}


def with_gaps(results: pd.DataFrame, labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """One row a solve, with readable names, its problem's reference, and its gaps in percent."""
    runs = results.drop_duplicates("key").copy()
    runs["case"] = case_names(runs)
    # A setting becomes part of a method's name where the same problem was run under more than one value of it.
    runs["solver"] = runs["method"].map(lambda method: (labels or {}).get(method, method))
    for name, form in _SOLVER_LABELS.items():
        varies = runs.groupby(["problem", "method"])[name].transform("nunique", dropna=False) > 1
        varies = varies.groupby(runs["method"]).transform("any") & runs[name].notna() & (runs[name] != "")
        runs.loc[varies, "solver"] += [f", {form.format(value)}" for value in runs.loc[varies, name]]

    # A published cost that is ours, rounded, must not pass for a cheaper plan.
    ours = runs.groupby("problem")["objective"].transform("min")
    runs["published_best"] = runs["published_best"].mask((runs["published_best"] - ours).abs() <= ROUNDING, ours)
    by_problem = runs.groupby("problem")
    runs["best"] = np.fmin(by_problem["objective"].transform("min"), runs["published_best"])
    runs["best_bound"] = bound = by_problem["bound"].transform("max")
    proved = (runs["best"] - bound <= PROOF_GAP * runs["best"].abs().clip(lower=1e-9)).to_numpy()
    runs["against"] = np.select([proved, bound.notna()], [OPTIMUM, BOUND], BEST_KNOWN)
    runs["reference"] = bound.where(runs["against"] == BOUND, runs["best"])
    return with_excess(runs)


def case_names(runs: pd.DataFrame) -> pd.Series:
    """The instance, with each label that is not the same for all."""
    names = runs["instance"].copy()
    for name in [name for name in _PROBLEM_LABELS if runs[name].nunique() > 1]:
        names += runs[name].where(runs[name] == "", ", " + runs[name])
    return names


def with_excess(runs: pd.DataFrame) -> pd.DataFrame:
    for name, base in (("excess", "reference"), ("behind", "best")):
        gap = 100 * (runs["objective"] - runs[base]) / runs["best"].abs().clip(lower=1e-9)
        runs[name] = gap.mask(gap.abs() < _TIE, 0.0)
    return runs


def contradictions(runs: pd.DataFrame) -> int:
    """Plans that are cheaper than a bound on the same problem, and plans for a problem called infeasible."""
    cheapest = np.fmin(runs["objective"], runs["published_best"] + ROUNDING)
    below = cheapest < runs["best_bound"] - PROOF_GAP * runs["best_bound"].abs() - 1e-9
    called_infeasible = (runs["status"] == "infeasible").groupby(runs["problem"]).transform("any")
    return int((below | (called_infeasible & cheapest.notna())).sum())


def tables(runs: pd.DataFrame, baseline: str | None = None) -> Iterator[Table]:
    made = (
        _milp_against_hea(runs),
        _gaps(runs),
        _published(runs),
        _drone_benchmark(runs),
        _proofs(runs),
        _paired_tests(runs, baseline),
        _by_instance(runs),
        _faults(runs),
    )
    return (table for table in made if table.rows)


def _milp_against_hea(runs: pd.DataFrame) -> Table:
    rows = []
    milp = runs[runs["method"] == "milp"]
    heas = runs[runs["method"].str.startswith("hea") & runs["problem"].isin(milp["problem"])]
    for (size, solver), hea in heas.groupby(["customers", "solver"]):
        own = milp[milp["problem"].isin(hea["problem"])]
        theirs = hea["problem"].map(own.groupby("problem")["objective"].min())
        above = 100 * (hea["objective"] - theirs) / theirs.abs().clip(lower=1e-9)
        rows.append([
            solver, size, own["problem"].nunique(), f"{(own['status'] == 'optimal').sum()} of {len(own)}",
            fixed(own["objective"].mean()), fixed(hea["objective"].mean()), fixed(above.mean()),
            fixed(own["seconds"].mean()), fixed(hea["found_after"].mean()), fixed(hea["seconds"].mean()),
        ])  # fmt: skip
    columns = ["HEA", "Customers", "Problems", "MILP proved", "MILP cost", "HEA cost", "HEA above MILP (%)"]
    note = "Means. The gap here is to the MILP's own plan, which is a proved optimum only where the MILP proved it."
    return Table(
        "milp-against-hea",
        "The MILP against the HEA",
        note,
        [*columns, "MILP time (s)", "HEA's best after (s)", "HEA time (s)"],
        rows,
    )


def _gaps(runs: pd.DataFrame) -> Table:
    rows = []
    for (size, against, solver), group in runs.groupby(["customers", "against", "solver"]):
        gap = estimate(group.groupby("problem")["excess"].mean())
        rows.append([
            solver, against, size, group["problem"].nunique(), f"{group['objective'].count()} of {len(group)}",
            fixed(gap.mean), gap.interval(floor=0), fixed(group["excess"].max()), (group["behind"] == 0).sum(),
            fixed(group["seconds"].mean()),
        ])  # fmt: skip
    note = (
        "Each row has one kind of reference. A gap to a bound overstates the distance from the optimum, and a gap to "
        "the best known plan may understate it. Gaps are shares of the best known cost, over valid plans only, "
        f"averaged over seeds and then over problems. An interval needs {FEWEST} problems."
    )
    columns = ["Method", "Against", "Customers", "Problems", "Valid plans", "Mean gap (%)", "95% interval", "Worst (%)"]
    return Table("gaps", "Gaps", note, [*columns, "Runs at the best known", "Time (s)"], rows, 2, section=1)


def _published(runs: pd.DataFrame) -> Table:
    rows = []
    for (size, solver), group in runs[runs["published_best"].notna()].groupby(["customers", "solver"]):
        gap = 100 * (group["objective"] / group["published_best"] - 1)
        rows.append(
            [
                solver,
                size,
                len(group),
                (gap.abs() < _TIE).sum(),
                (gap <= -_TIE).sum(),
                fixed(gap.mean(), 3),
                fixed(gap.max(), 3),
            ]
        )
    columns = ["Method", "Customers", "Runs", "Equal", "Lower", "Mean gap (%)", "Worst (%)"]
    note = "Solomon's instances under classic, and the min-cost drone benchmark."
    return Table("published", "Against the published best plans", note, columns, rows)


def _drone_benchmark(runs: pd.DataFrame) -> Table:
    rows = [
        [r.name, solver, fixed(r.plan, 3), fixed(r.bound, 3), "yes" if r.proved else "no",
         fixed(r.published_plan, 3), fixed(r.published_bound), "yes" if r.published_proved else "no"]
        for solver, group in runs.groupby("solver")
        for r in beside_drone_figures(group).itertuples()
    ]  # fmt: skip
    note = (
        "The instances are by Nguyen et al. (2022). The published figures are from Montemanni and Dell'Amico "
        "(arXiv 2307.02980): the best known plan, the better of their two bounds, and whether any method had a proof."
    )
    columns = ["Instance", "Method", "Plan", "Bound", "Proved", "Published plan", "Published bound", "Published proof"]
    return Table("drone-benchmark", "The min-cost drone benchmark", note, columns, rows, text_columns=2)


def _proofs(runs: pd.DataFrame) -> Table:
    rows = []
    provers = runs[runs["bound"].notna().groupby(runs["solver"]).transform("any")]
    for (solver, size), group in provers.groupby(["solver", "customers"]):
        proved = group["status"].isin(["optimal", "infeasible"]).sum()
        gaps = group.loc[group["status"] != "infeasible", "gap"].fillna(np.inf)
        rows.append(
            [solver, size, f"{proved} of {len(group)}", fixed(100 * gaps.median()), fixed(group["seconds"].median())]
        )
    note = "Each run's gap to its own bound. A run without a bound counts as infinitely far."
    return Table("proofs", "Proofs", note, ["Method", "Customers", "Proved", "Median gap (%)", "Median time (s)"], rows)


def _paired_tests(runs: pd.DataFrame, baseline: str | None) -> Table:
    means = runs.groupby(["problem", "solver"])["behind"].mean().unstack()
    rows, p_values = [], []
    bases = runs.loc[runs["method"] == baseline, "solver"].unique().tolist()
    pairs = itertools.product(means.columns.difference(bases), bases)
    for first, second in pairs if baseline else itertools.combinations(means.columns, 2):
        differences = (means[first] - means[second]).dropna().to_numpy()
        if len(differences):
            effect = estimate(differences)
            counts = [(differences < 0).sum(), (differences == 0).sum(), (differences > 0).sum()]
            rows.append([first, second, len(differences), *counts, fixed(effect.mean), effect.interval()])
            p_values.append(signed_rank_p(differences))
    note = (
        "Paired by problem, on the mean over seeds, where both have a valid plan. The difference is A's cost less B's, "
        "as a share of the best known. p is from Wilcoxon's signed-rank test, with Holm's correction."
    )
    columns = ["A", "B", "Problems", "A cheaper", "Ties", "B cheaper", "Difference (%)", "95% interval", "p"]
    rows = [[*row, f"{p:.2g}"] for row, p in zip(rows, holm(p_values), strict=True)]
    return Table("paired-tests", "Paired tests", note, columns, rows, text_columns=2)


def _by_instance(runs: pd.DataFrame) -> Table:
    seeds = runs.groupby(["case", "problem", "solver", "against"], sort=False).agg(
        runs=("key", "size"), valid=("objective", "count"), best=("objective", "min"), mean=("objective", "mean"),
        spread=("objective", "std"), reference=("reference", "first"), excess=("excess", "mean"),
    ).reset_index()  # fmt: skip
    seeds["margin"] = margins(seeds["spread"].where(seeds["valid"] >= FEWEST), seeds["valid"])
    rows = [
        [
            r.case,
            r.solver,
            r.against,
            f"{r.valid} of {r.runs}",
            *map(fixed, (r.best, r.mean, r.spread, r.margin, r.reference, r.excess)),
        ]
        for r in seeds.itertuples()
    ]
    columns = [
        "Problem",
        "Method",
        "Against",
        "Valid",
        "Best",
        "Mean",
        "Deviation",
        "95% margin",
        "Reference",
        "Mean gap (%)",
    ]
    return Table(
        "by-instance",
        "Each problem, over seeds",
        f"The interval is the mean, give or take the margin, which needs {FEWEST} seeds.",
        columns,
        rows,
        text_columns=3,
    )


def _faults(runs: pd.DataFrame) -> Table:
    rows = (
        runs.loc[runs["status"].isin(["failed", "invalid"]), ["case", "solver", "status", "error", "seed"]]
        .to_numpy()
        .tolist()
    )
    note = "These runs are in no mean. --retry-failed runs the failed ones again."
    return Table(
        "faults",
        "Failed and invalid runs",
        note,
        ["Problem", "Method", "Status", "Cause", "Seed"],
        rows,
        text_columns=4,
    )
