"""The paper's six claims, each tested by effects that are positive where the claim is right."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vdrptw.benchmarks.reporting.paper_data import (
    MODELS,
    PaperData,
    by_instance,
    price_of_punctuality,
    saving,
    side_by_side,
)
from vdrptw.benchmarks.reporting.statistics import Estimate, difference, estimate
from vdrptw.report.document import Table
from vdrptw.report.text import fixed

CLAIMS = {
    1: ("The mixed fleet costs less on R and RC", "saving in total cost, %"),
    2: ("Its advantage grows with randomness, and nearly vanishes on C", "difference in that saving, points"),
    3: ("It has the lower time cost", "time cost saved"),
    4: ("It has the higher on-time rate", "on-time rate gained, points"),
    5: ("It has the lower time cost per dissatisfied customer", "time cost saved for each"),
    6: ("It turns from cost to punctuality more cheaply", "smaller rise in cost, points"),
}
NEARLY_NOTHING = 2.0  # percent; our reading of "nearly vanishes"
RULE = (
    "Each test is a mean over instances with its 95% interval, and is for the claim if the whole interval is above "
    "zero and against it if the whole interval is below. A claim holds if every test is for it, and does not hold "
    "if none is for it and some are against. Otherwise it depends, which includes too little evidence. "
    "Solomon's instances of one family differ only in their windows, so the intervals speak of those maps alone."
)


@dataclass(frozen=True)
class Test:
    claim: int
    method: str
    variant: str
    where: str
    effect: Estimate


def verdict(effects: list[Estimate]) -> str:
    signs = {effect.sign for effect in effects}
    return "holds" if signs == {1} else "does not hold" if 1 not in signs and -1 in signs else "depends"


def _by_kind(values: pd.Series) -> Iterator[tuple[str, str, dict[str, np.ndarray]]]:
    """For each method and variant, the values on R, on RC and on C."""
    for (method, variant), group in values.groupby(["method", "variant"]):
        kinds = group.index.get_level_values("family").str.rstrip("12")
        yield method, variant, {kind: group[kinds == kind].to_numpy() for kind in ("R", "RC", "C")}


def _on_r_and_rc(claim: int, values: pd.Series, label: str = "") -> Iterator[Test]:
    for method, variant, kinds in _by_kind(values):
        yield from (Test(claim, method, variant, kind + label, estimate(kinds[kind])) for kind in ("R", "RC"))


def _advantage(values: pd.Series) -> pd.Series:
    both = side_by_side(values)
    return both["vehicles"] - both["mixed"]


def _tests(models: dict[int, pd.DataFrame], pool: pd.DataFrame) -> list[Test]:
    savings = saving(by_instance(models[3])["cost_per_customer"])
    tests = list(_on_r_and_rc(1, savings))
    for method, variant, kinds in _by_kind(savings):
        effects = {
            "R less RC": difference(kinds["R"], kinds["RC"]),
            "RC less C": difference(kinds["RC"], kinds["C"]),
            f"{NEARLY_NOTHING:g}% less C": estimate(NEARLY_NOTHING - kinds["C"]),
        }
        tests += [Test(2, method, variant, where, effect) for where, effect in effects.items()]
    for number, runs in models.items():
        means = by_instance(runs)
        measures = {3: means["time_cost"], 4: -100 * means["on_time_rate"], 5: means["time_cost_per_dissatisfied"]}
        for claim, values in measures.items():
            tests += _on_r_and_rc(claim, _advantage(values), f", Model {number}")
    tests += _on_r_and_rc(6, _advantage(price_of_punctuality(pool)["cost_rise_percent"]))
    return [test for test in tests if test.effect.count]


def clustering_savings(data: PaperData) -> pd.DataFrame:
    """The saving on generated towns: a row a town's seed, and a column a degree of clustering."""
    runs = data.block("clustering")
    costs = runs.groupby([runs["instance"].str.split("s").str[-1], "clustering", "fleet"])["cost_per_customer"].mean()
    return saving(costs).unstack("clustering") if len(runs) else pd.DataFrame()


def main_tests(data: PaperData) -> list[Test]:
    tests = _tests({number: data.model(number) for number in MODELS}, data.model_3_pool())
    savings = clustering_savings(data).dropna()
    if savings.shape[1] > 1 and len(savings):
        slopes = np.polyfit(savings.columns.to_numpy(float), savings.to_numpy().T, 1)[0]
        method = ", ".join(data.block("clustering")["method"].unique())
        tests.append(Test(2, method, "", "generated: random less clustered", estimate(-slopes)))
    return sorted(tests, key=lambda test: test.claim)


def _pooled(effects: list[Estimate]) -> str:
    means = [effect.mean for effect in effects]
    return f"{fixed(np.nanmin(means), 1)} to {fixed(np.nanmax(means), 1)}" if np.isfinite(means).any() else "-"


def tables(data: PaperData) -> list[Table]:
    tests, summary = main_tests(data), []
    for claim, (text, unit) in CLAIMS.items():
        effects = [test.effect for test in tests if test.claim == claim]
        counts = [sum(effect.sign == sign for effect in effects) for sign in (1, -1, 0)]
        summary.append([f"{claim}. {text}", verdict(effects), unit, _pooled(effects), *counts])
    reading = {1: "for", -1: "against", 0: "unclear"}
    detail = [
        [t.claim, t.method, t.where, reading[t.effect.sign], t.effect.count, fixed(t.effect.mean), t.effect.interval()]
        for t in tests
    ]
    heads = ["Claim", "Verdict", "Effect", "Size, over the tests", "For", "Against", "Unclear"]
    detail_heads = ["Claim", "Method", "Test", "Reading", "Instances", "Effect", "95% interval"]
    note = "Effects are in the units of the verdict table, and paired by instance where they compare the two fleets."
    return [
        Table("verdicts", "The six claims", RULE, heads, summary, text_columns=3),
        Table("verdict-tests", "The tests behind the verdicts", note, detail_heads, detail, text_columns=4),
        _sensitivity(data),
    ]


def _sensitivity(data: PaperData) -> Table:
    runs, rows = data.block("sensitivity"), []
    tests = _tests({3: runs[runs["time_weight"] == 1]}, data.solutions(runs)) if len(runs) else []
    for variant in runs["variant"].unique():
        effects = [[t.effect for t in tests if (t.claim, t.variant) == (claim, variant)] for claim in CLAIMS]
        rows.append([variant or "as assumed", *(f"{verdict(own)} ({_pooled(own)})" for own in effects)])
    note = "The same rule under Model 3 alone, with one assumption changed at a time. In brackets: the tests' effects."
    columns = ["Assumption", *(f"Claim {claim}" for claim in CLAIMS)]
    return Table("sensitivity", "How the verdicts move with our assumptions", note, columns, rows, text_columns=7)
