"""The paper's six claims, each tested over independent towns by effects that are positive where it is right."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from vdrptw.benchmarks.reporting.savings import KINDS, MODELS, baseline, in_words, of_one_size, sizes
from vdrptw.benchmarks.reporting.statistics import FEWEST, Estimate, estimate
from vdrptw.report.document import Table
from vdrptw.report.text import fixed

# With each, the unit of its effects. A time cost can change sign, so its effects are differences, in money.
CLAIMS = {
    1: ("The mixed fleet costs less on R and RC (sections 5.2.1 and 5.2.2)", "%"),
    2: ("Its advantage grows with randomness, and nearly vanishes on C (abstract, and section 6)", " points"),
    3: ("It has the lower time cost (sections 5.2.1 and 5.2.2)", ""),
    4: ("It has the higher on-time rate (section 5.2.2; its Table 1 says otherwise)", " points"),
    5: ("It has the lower time cost per dissatisfied customer (section 6; its Table 2 says otherwise for RC)", ""),
    6: ("It turns from cost to punctuality more cheaply (section 5.2.3)", " points"),
}
NEGLIGIBLE, _NEGLIGIBLE_SHARE = 2.0, 0.05  # points; and of the size of a time cost
NEARLY_NOTHING = 2.0  # percent; our reading of "nearly vanishes"
_AS_ASSUMED = "as assumed"
_RULE = (
    "Each test is a mean over independent towns, with its 95% interval: true if all of it is on the claim's side of "
    "zero, and false if all is on the other. An interval that holds zero rules out a larger effect if it is within 2 "
    "points (5% of a time cost), and otherwise there is not enough data. R towns are random, C clustered, and RC half "
    "of each. Model 1 minimizes time cost, Model 2 operating cost, and Model 3 their sum."
)


def reading(effect: Estimate, unit: str, negligible: float) -> str:
    if effect.count < FEWEST:
        return "not enough data"
    if abs(effect.mean) > effect.margin:
        return "true" if effect.mean > 0 else "false"
    if not (largest := abs(effect.mean) + effect.margin):
        return f"no effect in any of {effect.count} towns"
    return f"no effect larger than {math.ceil(10 * largest) / 10}{unit}" if largest <= negligible else "not enough data"


@dataclass(frozen=True)
class Test:
    claim: int
    where: str
    effect: Estimate
    negligible: float = NEGLIGIBLE  # an effect below this is of no interest

    @property
    def reading(self) -> str:
        return reading(self.effect, CLAIMS[self.claim][1], self.negligible)

    @property
    def interval(self) -> str:
        return self.effect.interval(1, floor=0 if self.claim == 1 else -math.inf)


def _over_towns(values: pd.Series, towns: pd.DataFrame) -> Estimate:
    """A town's random and clustered forms share their orders, so together they count once."""
    return estimate(values.groupby(towns["town"]).mean())


def _service_tests(towns: pd.DataFrame, where: str) -> Iterator[Test]:
    for claim, name in ((3, "time_cost"), (5, "time_cost_per_dissatisfied")):
        alone, mixed = towns[f"{name}_alone"], towns[f"{name}_mixed"]
        yield Test(claim, where, _over_towns(alone - mixed, towns), _NEGLIGIBLE_SHARE * alone.abs().mean())
    yield Test(4, where, _over_towns(100 * (towns["on_time_rate_mixed"] - towns["on_time_rate_alone"]), towns))


def _price_of_punctuality(results: pd.DataFrame) -> Iterator[Test]:
    """The rise in cost from a fleet's cheapest plan to its most punctual, among its plans at rising time weights."""
    runs = results[results["block"].isin(["claims", "punctuality"]) & (results["goal"].map(MODELS) == 3)]
    runs = runs[runs["instance"].isin(runs.loc[runs["block"] == "punctuality", "instance"])]
    plans = runs.sort_values(["on_time_rate", "cost_per_customer"], ascending=[False, True])
    costs = plans.groupby(["town", "instance", "fleet"])["cost_per_customer"]
    rise = (100 * (costs.first() / costs.min() - 1)).unstack("fleet").reindex(columns=["vehicles", "mixed"])
    yield Test(6, "R and RC together", estimate((rise["vehicles"] - rise["mixed"]).groupby("town").mean()))


def _savings_by_kind(towns: pd.DataFrame) -> pd.DataFrame:
    return towns.pivot_table("saving", "town", "clustering").reindex(columns=list(KINDS)).rename(columns=KINDS)


def main_tests(pairs: pd.DataFrame, results: pd.DataFrame) -> list[Test]:
    own = of_one_size(pairs[pairs["block"] == "claims"])
    savings = _savings_by_kind(own[own["model"] == 3])
    tests = [Test(1, kind, estimate(savings[kind])) for kind in ("R", "RC")]
    tests.append(Test(2, "growing from C to R", estimate(savings["R"] - savings["C"])))
    tests.append(Test(2, f"staying under {NEARLY_NOTHING:g}% on C", estimate(NEARLY_NOTHING - savings["C"])))
    for model, towns in own[own["clustering"] < 1].groupby("model"):
        tests += _service_tests(towns, f"Model {model}")
    tests += _price_of_punctuality(results)
    return sorted((test for test in tests if test.effect.count), key=lambda test: test.claim)


def _varied_tests(pairs: pd.DataFrame) -> dict[str, list[Test]]:
    """Claims 1, 3, 4 and 5 under each changed assumption, after the unchanged case on the same towns."""
    varied, usual = pairs[pairs["block"].isin(["reloads", "sensitivity"])], baseline(pairs)
    found = {}
    usual = usual[usual["instance"].isin(varied["instance"])]
    for (is_large, changes), towns in pd.concat([usual, varied]).groupby(["is_large", "set"], sort=False):
        where = (in_words(changes) or _AS_ASSUMED) + f", {sizes(towns)}" * bool(is_large)
        tests = [Test(1, f"R with {where}", _over_towns(towns["saving"], towns)), *_service_tests(towns, where)]
        found[where] = sorted(tests, key=lambda test: test.claim)
    return found


def _by_range(pairs: pd.DataFrame) -> Table:
    """Claim 2 at each range of the drone, after the unchanged case on the same towns."""
    varied, usual = pairs[pairs["block"] == "range"], pairs.query("block == 'claims' and model == 3")
    usual, rows = usual[usual["instance"].isin(varied["instance"])], []
    for changes, towns in pd.concat([usual, varied]).groupby("set", sort=False):
        savings = _savings_by_kind(towns)
        test = Test(2, in_words(changes) or _AS_ASSUMED, estimate(savings["R"] - savings["C"]))
        means = [fixed(mean, 1) for mean in (savings["R"].mean(), savings["C"].mean(), test.effect.mean)]
        rows.append([test.where, test.reading, test.effect.count, *means, test.interval])
    heads = ["Assumption", "Reading", "Towns", "Saving on R (%)", "On C (%)", "R less C (points)", "95% interval"]
    note = "Under Model 3. The claim is right where R saves more than C."
    return Table("range", "How claim 2 moves with the drone's range", note, heads, rows, text_columns=2)


def answer(tests: list[Test]) -> str:
    """One line, which says where each reading holds."""
    readings = dict.fromkeys(test.reading for test in tests)
    parts = (f"{said} for {', and for '.join(t.where for t in tests if t.reading == said)}" for said in readings)
    return "; ".join(parts) or "not tested by this suite"


def tables(pairs: pd.DataFrame, results: pd.DataFrame) -> list[Table]:
    tests, varied = main_tests(pairs, results), _varied_tests(pairs)
    exceptions = [cost for where, (cost, *_) in varied.items() if cost.reading != "true" and _AS_ASSUMED not in where]
    rows = [
        [f"{claim}. {text}", answer([test for test in tests + exceptions if test.claim == claim])]
        for claim, (text, *_) in CLAIMS.items()
    ]
    verdicts = Table("verdicts", "The six claims", _RULE, ["Claim", "Answer"], rows, text_columns=2)
    return [verdicts, _evidence(tests), _sensitivity(varied), _by_range(pairs)]


def _evidence(tests: list[Test]) -> Table:
    rows = [
        [t.claim, t.where, t.reading, t.effect.count, fixed(t.effect.mean, 1) + CLAIMS[t.claim][1], t.interval]
        for t in tests
    ]
    heads = ["Claim", "Test", "Reading", "Towns", "Effect", "95% interval"]
    note = (
        "An effect is positive where the claim is right. Those of claims 3 and 5 are in money. Claims 3 to 6 take each "
        "town's R and RC forms together."
    )
    return Table("verdict-tests", "The tests behind the answers", note, heads, rows, text_columns=3)


def _sensitivity(varied: dict[str, list[Test]]) -> Table:
    rows = [[case, *(f"{t.reading}: {fixed(t.effect.mean, 1)} {t.interval}" for t in varied[case])] for case in varied]
    note = "R towns under Model 3, with one assumption changed at a time."
    heads = ["Assumption", "Claim 1 (%)", "Claim 3", "Claim 4 (points)", "Claim 5"]
    return Table("sensitivity", "How the answers move with our assumptions", note, heads, rows, text_columns=5)
