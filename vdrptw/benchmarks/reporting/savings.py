"""What drones save in each town of the study, with the range that the bounds prove."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from vdrptw.benchmarks.reporting.gaps import case_names
from vdrptw.benchmarks.reporting.statistics import estimate
from vdrptw.report.document import Table
from vdrptw.report.savings.saving import Saving
from vdrptw.report.text import fixed
from vdrptw.runtime.run import PROOF_GAP

KINDS = {0: "R", 0.5: "RC", 1: "C"}  # by the share of customers in clusters
MODELS = {"time": 1, "operating": 2, "total": 3, "": 3}
_BLOCKS = ("claims", "reloads", "same-day", "sensitivity", "range", "wages", "exact", "solomon")
_CASE = ["block", "model", "set", "clustering", "released", "is_large"]
_LARGE = 30  # customers, from which towns are reported apart
_FIGURES = ("objective", "cash", "time_cost", "on_time_rate", "time_cost_per_dissatisfied", "vehicles", "drones")
_EACH = ["objective_alone", "objective_mixed", "amount", "saving", "low", "high"]  # the figures of one town or problem
_EACH_HEADS = "Vehicles alone", "With drones", "Saving", "Saving (%)", "Proved least (%)", "Proved most (%)"
_WORDS = {
    "drone.capacity": "payload",
    "drone.range": "range",
    "vehicle.capacity": "van capacity",
    "vehicle.reloads": "reloads",
    "vehicle.duration_cost": "wage a minute",
    "drone.duration_cost": "for a drone",
}


def paired(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each town and case, with both fleets' figures, and the saving and its proved range in percent."""
    runs = results[results["objective"].notna()].replace({"block": {"clustering": "claims"}})  # its name in version 1
    runs = runs[runs["block"].isin(_BLOCKS) & (runs["town"].notna() | (runs["block"] == "solomon"))]
    runs = runs.assign(model=runs["goal"].map(MODELS), is_large=runs["customers"] >= _LARGE)
    return _pairs(runs.fillna({"clustering": 0, "released": 0, "town": 0}), [*_CASE, "town", "instance", "customers"])


def _pairs(runs: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    towns: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    for run in runs.assign(cash=runs["route_cost"] + runs["fixed_cost"]).itertuples():
        towns.setdefault(tuple(getattr(run, name) for name in labels), {}).setdefault(run.fleet, []).append(run)
    both = {key: (own["vehicles"], own["mixed"]) for key, own in towns.items() if {"vehicles", "mixed"} <= own.keys()}
    return pd.DataFrame(dict(zip(labels, key, strict=True)) | _compared(*fleets) for key, fleets in both.items())


def _compared(vehicles: list[Any], mixed: list[Any]) -> dict[str, Any]:
    """A plan without drones is open to both fleets, whichever search found it. So no saving is below zero."""
    alone = min([*vehicles, *(run for run in mixed if not run.drones)], key=lambda run: run.objective)
    together = min(mixed, key=lambda run: run.objective)
    if together.objective >= alone.objective - PROOF_GAP * abs(alone.objective):
        together = alone
    saving = Saving(_outcome(alone, vehicles), _outcome(together, mixed))
    low, high = saving.proved_share or (np.nan, np.nan)
    shares = {"saving": np.nan if saving.share is None else saving.share, "low": low, "high": high}
    shares["cash_saving"] = 1 - together.cash / alone.cash if alone.cash else np.nan
    figures = {f"{name}_alone": getattr(alone, name) for name in _FIGURES}
    figures |= {f"{name}_mixed": getattr(together, name) for name in _FIGURES}
    verdict = {"amount": saving.amount, "pays": saving.pays, "proved": high - low <= 2 * PROOF_GAP}
    return figures | {name: 100 * share for name, share in shares.items()} | verdict


def _outcome(best: Any, runs: list[Any]) -> Any:
    bound = max((run.bound for run in runs if pd.notna(run.bound)), default=None)
    return SimpleNamespace(plan=best, objective=best.objective, bound=bound, interrupted=False)


def baseline(pairs: pd.DataFrame) -> pd.DataFrame:
    """Model 3 on random towns, with nothing changed."""
    return pairs.query("block == 'claims' and model == 3 and clustering == 0")


def of_one_size(towns: pd.DataFrame) -> pd.DataFrame:
    """The small ones, unless there are none."""
    return towns[towns["is_large"] == towns["is_large"].all()]


def sizes(towns: pd.DataFrame) -> str:
    fewest, most = towns["customers"].min(), towns["customers"].max()
    return f"{fewest} to {most} customers" if fewest < most else f"{most} customers"


def in_words(changes: str) -> str:
    """The label of a run's `set`."""
    pairs = (change.partition("=") for change in changes.split("; ") if change)
    return ", ".join(f"{_WORDS.get(key, key.replace('.', ' ').replace('_', ' '))} {value}" for key, _, value in pairs)


def cases(pairs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each case's name and towns. Model 1 has no saving in percent, since a time cost may be below zero."""
    for case, towns in pairs.query("model > 1 and block != 'range'").groupby(_CASE, sort=False):
        block, model, changes, clustering, released, is_large = case
        size, rest = f" of {sizes(towns)}" * bool(is_large or block == "exact"), [in_words(changes)]
        if block == "solomon":
            named = [(f"Solomon's {name}", own) for name, own in towns.groupby("instance", sort=False)]
        elif block in ("same-day", "wages"):
            named = [(f"Working day{size}", towns)]
            rest.append(f"{released:.0%} same-day orders" * (block != "wages"))
        else:
            named = [(f"{KINDS.get(clustering, f'{100 * clustering:g}% clustered')} towns{size}", towns)]
        yield from ((", ".join(filter(None, [name, "Model 2" * (model == 2), *rest])), own) for name, own in named)


def proved_range(towns: pd.DataFrame) -> str:
    """Of the mean saving between these towns' optima. It is rounded outwards, but for the solvers' tolerance."""
    low, high = (10 * towns[end].mean(skipna=False) for end in ("low", "high"))
    if np.isnan(low):
        return "no bound"
    if towns["proved"].all():
        return f"{fixed(towns['saving'].mean(), 1)} exactly"
    return f"{fixed(np.floor(low + 1e-3) / 10, 1)} to {fixed(np.ceil(high - 1e-3) / 10, 1)}"


MEAN_HEADS = "Saving (%)", "95% interval", "Median (%)", "Proved range (%)"


def mean_cells(towns: pd.DataFrame) -> list[str]:
    """The saving over these towns, under MEAN_HEADS."""
    saving = estimate(towns["saving"])
    return [fixed(saving.mean, 1), saving.interval(1, floor=0), fixed(towns["saving"].median(), 1), proved_range(towns)]


def tables(pairs: pd.DataFrame) -> list[Table]:
    means, each = [], []
    for name, towns in cases(pairs):
        rest = (fixed(towns[column].mean(), 1) for column in ("cash_saving", "vehicles_alone"))
        means.append([name, len(towns), towns["pays"].sum(), *mean_cells(towns), towns["proved"].sum(), *rest])
        each += [[name, town, *map(fixed, costs)] for town, *costs in towns[["instance", *_EACH]].to_numpy()]
    note = (
        "Means over towns, of the best plans found. The interval is for towns like these; the proved range holds the "
        "mean saving between these towns' true optima. Cash is the route and fixed cost, without the time cost."
    )
    heads = ["Case", "Towns", "Drones pay in", *MEAN_HEADS, "Proved exactly", "Cash saving (%)", "Vans alone"]
    each_heads = ["Case", "Town", *_EACH_HEADS]
    by_town = Table("each-saving", "The saving in each town", "The best plans found.", each_heads, each, text_columns=2)
    return [Table("savings", "What drones save", note, heads, means), by_town]


def of_each_problem(results: pd.DataFrame) -> Iterator[Table]:
    """For any suite that has both fleets."""
    runs = results[results["objective"].notna()]
    pairs = _pairs(runs.assign(case=case_names(runs.assign(fleet=""))), ["case"])
    if not len(pairs):
        return
    figures = pairs.set_index("case")[_EACH]
    rows = [[name, *map(fixed, row)] for name, row in figures.iterrows()]
    if len(pairs) > 1:
        rows += [[name.capitalize(), *map(fixed, figures.agg(name, skipna=False))] for name in ("mean", "median")]
    note = (
        f"The best plans and bounds of all methods. Drones pay in {pairs['pays'].sum()} of {len(pairs)}. "
        "A cost that is not above zero has no saving in percent."
    )
    yield Table("savings", "What drones save", note, ["Problem", *_EACH_HEADS], rows)


def search_error(pairs: pd.DataFrame, results: pd.DataFrame) -> Table:
    """How far a heuristic alone is from the optima, and what saving it would have reported."""
    rows, best = [], pairs[pairs["block"] == "exact"].set_index("instance")
    runs = results[(results["block"] == "search-error") & results["instance"].isin(best.index)]
    for method, own in runs.groupby("method"):
        costs = own.pivot_table("objective", "instance", "fleet").reindex(columns=["vehicles", "mixed"]).dropna()
        same = best.loc[costs.index]
        above = [costs["vehicles"] / same["objective_alone"] - 1, costs["mixed"] / same["objective_mixed"] - 1]
        seeming = 1 - costs["mixed"] / costs["vehicles"]
        shares = [fixed(100 * values.mean()) for values in (*above, seeming)]
        rows.append([method, len(costs), *shares, fixed(same["saving"].mean()), (seeming < -PROOF_GAP).sum()])
    heads = ["Method", "Towns", "Error, vehicles alone (%)", "Error, with drones (%)", "Its saving (%)"]
    note = "Against the R towns that are solved to a proof. This is a finding about a method, not about drones."
    return Table("search-error", "Search error", note, [*heads, "With proofs (%)", "Its savings below zero"], rows)
