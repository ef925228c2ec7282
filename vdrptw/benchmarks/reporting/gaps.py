"""How good each method is: its gap to a proved optimum, to a bound, or to the best known plan, never mixed."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vdrptw.benchmarks.published import ROUNDING, beside_drone_figures
from vdrptw.benchmarks.reporting.exhibits import out_of, table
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


def reference_name(runs: pd.DataFrame) -> str:
    """What the best known plans of these runs may be called."""
    return "optimum" if (runs.dropna(subset="best")["against"] == OPTIMUM).all() else BEST_KNOWN


def tables(runs: pd.DataFrame, baseline: str | None = None) -> list[Table]:
    by_method = [_milp_against_hea(runs), _gaps(runs), _published(runs), _drone_benchmark(runs), _proofs(runs)]
    return [*by_method, _paired_tests(runs, baseline), _by_instance(runs), _faults(runs)]


def _milp_against_hea(runs: pd.DataFrame) -> Table:
    rows = []
    milp = runs[runs["method"] == "milp"]
    heas = runs[runs["method"].str.startswith("hea") & runs["problem"].isin(milp["problem"])]
    for (size, solver), hea in heas.groupby(["customers", "solver"]):
        own = milp[milp["problem"].isin(hea["problem"])]
        theirs = hea["problem"].map(own.groupby("problem")["objective"].min())
        above = 100 * (hea["objective"] - theirs) / theirs.abs().clip(lower=1e-9)
        proved = f"{(own['status'] == 'optimal').sum()} of {len(own)}"
        figures = own["objective"], hea["objective"], above, own["seconds"], hea["seconds"]
        rows.append([solver, size, own["problem"].nunique(), proved, *(fixed(each.mean()) for each in figures)])
    columns = ["HEA", "Customers", "Problems", "MILP proved", "MILP cost", "HEA cost", "HEA above MILP (%)"]
    columns += ["MILP time (s)", "HEA time (s)"]
    note = "Means. The gap here is to the MILP's own plan, which is a proved optimum only where the MILP proved it."
    return Table("milp-against-hea", "The MILP against the HEA", note, columns, rows)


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
    runs = runs.dropna(subset="published_best").set_index(["customers", "solver"])
    gap = 100 * (runs["objective"] / runs["published_best"] - 1)
    figures = pd.DataFrame({"Runs": 1, "Equal": gap.abs() < _TIE, "Lower": gap <= -_TIE}).groupby(level=[0, 1]).sum()
    figures[["Mean gap (%)", "Worst (%)"]] = gap.groupby(level=[0, 1]).agg(["mean", "max"])
    note = "Solomon's instances under classic, and the min-cost drone benchmark."
    return table("published", "Against the published best plans", note, figures, digits=3)


def _drone_benchmark(runs: pd.DataFrame) -> Table:
    rows = [
        [r.instance, r.solver, fixed(r.objective, 3), fixed(r.bound, 3), "yes" if r.proved else "no",
         fixed(r.published_plan, 3), fixed(r.published_bound), "yes" if r.published_proved else "no"]
        for r in beside_drone_figures(runs).itertuples()
    ]  # fmt: skip
    note = (
        "The instances are by Nguyen et al. (2022). The published figures are from Montemanni and Dell'Amico "
        "(arXiv 2307.02980): the best known plan, the better of their two bounds, and whether any method had a proof."
    )
    columns = ["Instance", "Method", "Plan", "Bound", "Proved", "Published plan", "Published bound", "Published proof"]
    return Table("drone-benchmark", "The min-cost drone benchmark", note, columns, rows, text_columns=2)


def _proofs(runs: pd.DataFrame) -> Table:
    runs = runs[runs["bound"].notna().groupby(runs["solver"]).transform("any")]
    gap = 100 * runs["gap"].astype(float).fillna(np.inf).mask(runs["status"] == "infeasible")
    own = runs.assign(gap=gap, proved=runs["status"].isin(["optimal", "infeasible"])).groupby(["solver", "customers"])
    figures = own[["gap", "seconds"]].median().set_axis(["Median gap (%)", "Median time (s)"], axis=1)
    figures.insert(0, "Proved", out_of(own["proved"].sum(), own.size()))
    note = "Each run's gap to its own bound. A run without a bound counts as infinitely far."
    return table("proofs", "Proofs", note, figures)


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
    seeds = runs.groupby(["case", "problem", "solver", "against"], sort=False)
    figures = seeds["objective"].agg(Valid="count", Best="min", Mean="mean", Deviation="std")
    figures["95% margin"] = margins(seeds["objective"]).where(figures["Valid"] >= FEWEST)
    figures["Valid"] = out_of(figures["Valid"], seeds.size())
    figures["Reference"] = seeds["reference"].first()
    figures["Mean gap (%)"] = seeds["excess"].mean()
    note = f"The interval is the mean, give or take the margin, which needs {FEWEST} seeds."
    return table("by-instance", "Each problem, over seeds", note, figures.droplevel("problem"))


def _faults(runs: pd.DataFrame) -> Table:
    runs = runs[runs["status"].isin(["failed", "invalid"])].rename(columns={"status": "Status", "error": "Cause"})
    seeds = runs.set_index(["case", "solver", "Status", "Cause"])["seed"].to_frame("Seed")
    note = "These runs are in no mean. --retry-failed runs the failed ones again."
    return table("faults", "Failed and invalid runs", note, seeds)
