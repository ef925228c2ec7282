"""What the paper could not ask: reloads, orders released through the day, and the wage at which drones break even."""

from collections.abc import Iterator

import pandas as pd

from vdrptw.benchmarks.reporting import savings
from vdrptw.benchmarks.reporting.claims import NEGLIGIBLE, reading
from vdrptw.benchmarks.reporting.savings import baseline, in_words, of_one_size, proved_range, sizes
from vdrptw.benchmarks.reporting.statistics import estimate
from vdrptw.report.document import Table
from vdrptw.report.text import fixed

_DIRECTIONS = {"true": "a rise", "false": "a fall"}


def _saving(towns: pd.DataFrame) -> str:
    mean, median = (fixed(towns["saving"].agg(name), 1) for name in ("mean", "median"))
    paying = f"they pay in {towns['pays'].sum()} of {len(towns)}"
    return f"{mean}% (median {median}; {paying}; proved: {proved_range(towns)})"


def _change(before: pd.DataFrame, after: pd.DataFrame) -> str:
    before = before[before["town"].isin(after["town"])]
    effect = estimate(after.groupby("town")["saving"].mean() - before.groupby("town")["saving"].mean())
    said = reading(effect, " points", NEGLIGIBLE)
    size = f"{fixed(effect.mean, 1)} points, interval {effect.interval(1)}"
    return f"{_DIRECTIONS.get(said, said)}: from {_saving(before)} to {_saving(after)}; {size}"


def _reloads(pairs: pd.DataFrame) -> Iterator[list[str]]:
    usual = pd.concat([baseline(pairs), pairs[pairs["block"] == "sensitivity"]])
    for (is_large, changes), towns in pairs[pairs["block"] == "reloads"].groupby(["is_large", "set"], sort=False):
        others = "; ".join(change for change in changes.split("; ") if ".reloads=" not in change)
        if len(before := usual[(usual["set"] == others) & (usual["is_large"] == is_large)]):
            where = f", at {in_words(others)}" * bool(others) + f", with {sizes(towns)}"
            yield [f"How much of the saving is left when vans may reload{where}?", _change(before, towns)]


def _same_day(pairs: pd.DataFrame) -> Iterator[list[str]]:
    days = pairs[pairs["block"] == "same-day"]
    for (is_large, changes, share), towns in days[days["released"] > 0].groupby(["is_large", "set", "released"]):
        where = f", at {in_words(changes)}" * bool(changes) + f", with {sizes(towns)}"
        before = days[(days["released"] == 0) & (days["is_large"] == is_large) & (days["set"] == changes)]
        question = f"How much is added when {100 * share:g}% of the orders are released through the day{where}?"
        yield [question, _change(before, towns)]


def by_wage(pairs: pd.DataFrame) -> pd.DataFrame:
    """The block of wages, with the wage by the hour, and the number of drones that share one."""
    towns = pairs[pairs["block"] == "wages"]
    driver = towns["set"].str.extract(r"vehicle\.duration_cost=([^;]+)", expand=False).astype(float)
    drone = towns["set"].str.extract(r"drone\.duration_cost=([^;]+)", expand=False).astype(float)
    return towns.assign(wage=(60 * driver).round(2), per_operator=(driver / drone).round(2))


def _break_even(towns: pd.DataFrame) -> Iterator[str]:
    """Drones may stay at home, so no saving is below zero: they break even where they pay in half of the towns."""
    for wage, own in towns.groupby("wage"):
        paying = own.groupby("per_operator")["pays"].mean()
        enough = paying.index[paying >= 0.5]
        needed = f"from {enough.min():g}" if len(enough) else f"not even with {paying.index.max():g}"
        yield f"at {wage:g} an hour, {needed}"


def tables(pairs: pd.DataFrame) -> tuple[Table, Table]:
    towns = by_wage(pairs)
    answers = [*_reloads(pairs), *_same_day(pairs)]
    if needed := "; ".join(_break_even(of_one_size(towns))):
        answers.append(["With how many drones for each operator do they pay in half of the towns?", needed])
    note = (
        "Reloads are tested under the paper's scenario, and the rest on a working day. Changes are paired by town, "
        "between the best plans found."
    )
    return Table("questions", "Three further questions", note, ["Question", "Answer"], answers, 2), _wages(towns)


def _wages(towns: pd.DataFrame) -> Table:
    rows = [
        [sizes(own), f"{wage:g}", f"{shared:g}", f"{own['pays'].sum()} of {len(own)}", *savings.mean_cells(own)]
        for (_, wage, shared), own in towns.groupby(["is_large", "wage", "per_operator"])
    ]
    heads = ["Towns", "Wage an hour", "Drones for each operator", "Drones pay in", *savings.MEAN_HEADS]
    note = "Drivers and operators earn the same, and a drone pays its share of an operator while its shift lasts."
    return Table("wages", "Wages and operators", note, heads, rows)
