"""The paper's indicators for each instance, method and fleet, from the runs of a `study = "paper"` suite."""

import math
from itertools import product
from typing import Any

import pandas as pd

from vdrptw.benchmarks.published import published
from vdrptw.benchmarks.reporting.savings import MODELS

FIGURES = ["route_cost", "time_cost", "fixed_cost", "vehicles", "drones", "on_time", "early", "late", "fast"]
FIGURES += ["on_time_rate", "cost_per_customer", "time_cost_per_dissatisfied"]
CELL = ["method", "family", "instance", "fleet"]
FAMILIES = ("R2", "RC2", "R1", "RC1", "C1", "C2")
PUBLISHED_AS = {"R2": "R", "RC2": "RC"}  # the paper's 3 to 5 vehicles could not carry the demand of R1 or RC1
FLEETS = ("vehicles", "mixed")


def paper_runs(results: pd.DataFrame, populations: dict[str, Any]) -> pd.DataFrame:
    """The runs that have a plan, with their Solomon family, and in the block named models the model's number."""
    runs = results[results["objective"].notna()].copy()
    runs["family"] = runs["instance"].str.extract(r"^(RC?[12]|C[12])\d\d$", expand=False).fillna("")
    runs["model"] = runs["goal"].map(MODELS).where(runs["block"] == "models")
    runs["plan"] = runs["route_cost"].astype(str) + runs["time_cost"].astype(str)
    return runs.assign(population=runs["key"].map(populations))


def solutions(runs: pd.DataFrame) -> pd.DataFrame:
    """The distinct plans of the runs' last populations. A run without a population gives its one plan."""
    rows = [run | member for run in runs.to_dict("records") for member in run["population"] or [{}]]
    frame = pd.DataFrame(rows, columns=[*CELL, *FIGURES, "plan"]).drop_duplicates([*CELL, "plan"])
    return frame.astype(dict.fromkeys(FIGURES, float))


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.groupby(CELL)[FIGURES].mean()


def best_tenth(pool: pd.DataFrame, punctual: bool) -> pd.DataFrame:
    """For each instance, the mean of its best 10% of plans: by cost, or by on-time rate and then cost."""
    keys = ["on_time_rate", "cost_per_customer"] if punctual else ["cost_per_customer"]
    ordered = pool.sort_values(keys, ascending=[key != "on_time_rate" for key in keys], kind="stable")
    cells = ordered.groupby(CELL)
    return by_instance(ordered[cells.cumcount() < (cells["plan"].transform("size") / 10).map(math.ceil)])


def price_of_punctuality(pool: pd.DataFrame) -> pd.DataFrame:
    """Table 5, for each instance."""
    cheap, punctual = best_tenth(pool, False), best_tenth(pool, True)
    rise = 100 * (punctual["cost_per_customer"] - cheap["cost_per_customer"]) / cheap["cost_per_customer"].abs()
    return (punctual - cheap).assign(cost_rise_percent=rise)


def family_means(runs: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """For each table, a row for each (family, fleet, source); the published rows have the source "published"."""
    pool = solutions(runs.query("model == 3 or block == 'frontier'"))
    ours = [*(by_instance(runs[runs["model"] == n]) for n in (1, 2)), best_tenth(pool, False), best_tenth(pool, True)]
    found = {}
    for number, frame in enumerate([*ours, price_of_punctuality(pool)], 1):
        printed = published()["tables"][str(number)]
        rows = {(f, fleet, "published"): printed[PUBLISHED_AS[f]][fleet] for f, fleet in product(PUBLISHED_AS, FLEETS)}
        means = frame.assign(on_time_percent=100 * frame["on_time_rate"]).groupby(["family", "fleet", "method"]).mean()
        both = pd.concat([pd.DataFrame(rows, printed["columns"], dtype=float).T, means[printed["columns"]]])
        order = [key for cell in product(FAMILIES, FLEETS) for key in both.index if key[:2] == cell]
        found[number] = both.loc[order].astype(float).rename_axis(["Family", "Fleet", "Source"])
    return found
