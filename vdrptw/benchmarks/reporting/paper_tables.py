"""Tables 1 to 5, ours beside the published ones."""

import pandas as pd

from vdrptw.benchmarks.published import published
from vdrptw.benchmarks.reporting.paper_data import (
    FAMILIES,
    FLEETS,
    PUBLISHED_AS,
    PaperData,
    best_tenth,
    by_instance,
    price_of_punctuality,
)
from vdrptw.report.document import Table
from vdrptw.report.text import fixed

_TITLES = {
    1: "means under Model 1 (time cost)",
    2: "means under Model 2 (operating cost)",
    3: "Model 3, the best 10% of solutions by cost",
    4: "Model 3, the best 10% of solutions by on-time rate",
    5: "the price of turning from cost to punctuality",
}
_HEADINGS = {
    "on_time_percent": "On-time rate (%)",
    "cost_rise_percent": "Rise in cost (%)",
    "time_cost_per_dissatisfied": "Time cost per dissatisfied",
}


def family_means(data: PaperData) -> dict[int, pd.DataFrame]:
    """For each table, a row for each (family, fleet, source); the published rows have the source "published"."""
    pool = data.model_3_pool()
    ours = [by_instance(data.model(1)), by_instance(data.model(2)), best_tenth(pool, False), best_tenth(pool, True)]
    found = {}
    for number, frame in enumerate([*ours, price_of_punctuality(pool)], 1):
        printed = published()["tables"][str(number)]
        means = frame.assign(on_time_percent=100 * frame["on_time_rate"]).groupby(["family", "fleet", "method"]).mean()
        rows = {}
        for family in FAMILIES:
            for fleet in FLEETS:
                if family in PUBLISHED_AS:
                    rows[family, fleet, "published"] = printed[PUBLISHED_AS[family]][fleet]
                rows |= {
                    key: row[printed["columns"]].tolist() for key, row in means.iterrows() if key[:2] == (family, fleet)
                }
        found[number] = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), printed["columns"])
    return found


def tables(means: dict[int, pd.DataFrame]) -> list[Table]:
    note = (
        "The paper's R and RC rows stand beside R2 and RC2. It does not name its instances or print its parameters, "
        "so compare the patterns and not the numbers."
    )
    return [
        Table(
            f"table-{number}",
            f"Table {number}: {_TITLES[number]}",
            note,
            ["Family", "Fleet", "Source", *(_HEADINGS.get(c, c.replace("_", " ").capitalize()) for c in frame.columns)],
            [[*key, *map(fixed, row)] for key, row in frame.iterrows()],
            text_columns=3,
        )
        for number, frame in means.items()
    ]
