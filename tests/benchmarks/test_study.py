"""The paper's study: savings with their proved ranges, and the rule that turns them into answers."""

import os
import tomllib

import numpy as np
import pandas as pd
import pytest

from vdrptw.benchmarks import run_suite
from vdrptw.benchmarks.reporting import claims, paper_data, questions, savings
from vdrptw.benchmarks.reporting.statistics import Estimate
from vdrptw.benchmarks.store import COLUMNS
from vdrptw.io.bundled import bundled


def results_of(*towns, **labels):
    """Each town is the vehicles' cost and bound, and the mixed fleet's cost, bound and number of drones."""
    rows = [
        {"town": town, "instance": str(town), "fleet": fleet, "objective": cost, "bound": bound, "drones": drones}
        for town, values in enumerate(towns, 1)
        for fleet, cost, bound, drones in (("vehicles", *values[:2], 0), ("mixed", *values[2:]))
    ]
    return (
        pd.DataFrame(rows)
        .reindex(columns=COLUMNS)
        .assign(**{"block": "claims", "goal": "", "set": "", "customers": 9} | labels)
    )


@pytest.mark.parametrize(
    ("town", "expected"),
    [
        ((100, 90, 81, 70, 1), (19, 10, 30)),
        ((100, 100, 104, 95, 1), (0, 0, 5)),  # the mixed search did worse than leaving the drones at home
        ((100, 80, 90, 72, 0), (0, 0, 20)),  # it did better, and flew none
    ],
)
def test_a_saving_and_its_proved_range_worked_by_hand(town, expected):
    [row] = savings.paired(results_of(town)).itertuples()
    assert (row.saving, row.low, row.high) == pytest.approx(expected)


def test_one_town_without_a_bound_leaves_the_mean_unproved():
    assert savings.proved_range(savings.paired(results_of((100, 90, 81, 70, 1), (3, 3, 2, 2, 1)))) == "21.6 to 31.7"
    assert savings.proved_range(savings.paired(results_of((100, 90, 81, 70, 1), (3, 3, 2, None, 1)))) == "no bound"


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        ((3, 1, 9), "true"),
        ((-3, 1, 9), "false"),
        ((-0.5, 1.01, 9), "no effect larger than 1.6%"),
        ((0, 0, 9), "no effect in any of 9 towns"),
        ((1, 3, 9), "not enough data"),
        ((3, 1, 4), "not enough data"),
    ],
)
def test_the_rule_for_a_reading(effect, expected):
    assert claims.reading(Estimate(*effect), "%", 2) == expected


def test_a_claim_says_on_what_it_depends():
    paying, idle = [(100, 100, 80 + n, 80 + n, 1) for n in range(6)], [(100, 100, 100, 100, 0)] * 6
    results = pd.concat([results_of(*paying), results_of(*idle, block="sensitivity", set="drone.capacity=5")])
    verdicts = claims.tables(savings.paired(results), results)[0]
    assert verdicts.rows[0][1] == "true for R; no effect in any of 6 towns for R with payload 5"


def test_claim_2_is_tested_at_each_range():
    def towns(saving, clustering, **labels):
        costs = [(100, 100, 100 - saving - n * clustering, 0, 1) for n in range(5)]
        return results_of(*costs, clustering=clustering, **labels)

    free = {"block": "range", "set": "drone.range=none"}
    results = pd.concat([towns(10, 0), towns(20, 1), towns(30, 0, **free), towns(21, 1, **free)])
    pairs = savings.paired(results)
    assert claims.tables(pairs, results)[-1].rows == [  # the margin is 2.776 * sqrt(2.5 / 5) = 1.96
        ["as assumed", "false", 5, "10.0", "22.0", "-12.0", "[-14.0, -10.0]"],
        ["range none", "true", 5, "30.0", "23.0", "7.0", "[5.0, 9.0]"],
    ]
    assert [name for name, _ in savings.cases(pairs)] == ["R towns", "C towns"]


def test_drones_break_even_where_they_pay_in_half_of_the_towns():
    pays, idle = (100, 90, 95, 80, 1), (100, 90, 100, 80, 0)
    cells = {(0.5, 0.5): [idle, idle], (0.5, 0.25): [pays, idle], (0.5, 0.1): [pays, pays], (1, 1): [idle, idle]}
    results = pd.concat(
        results_of(*towns, block="wages", set=f"vehicle.duration_cost={driver}; drone.duration_cost={drone}")
        for (driver, drone), towns in cells.items()
    )
    [[_, answer]] = questions.tables(savings.paired(results))[0].rows
    assert answer == "at 30 an hour, from 2; at 60 an hour, not even with 1"


def test_the_best_tenth_and_the_price_of_punctuality_worked_by_hand():
    pool = pd.DataFrame(
        {"plan": range(20), "cost_per_customer": 100.0 + np.arange(20), "on_time_rate": np.arange(20) / 100}
    )
    pool = pool.assign(**dict.fromkeys(paper_data.CELL, "x")).reindex(
        columns=[*paper_data.CELL, *paper_data.FIGURES, "plan"]
    )
    [row] = paper_data.price_of_punctuality(pool).to_dict("records")
    assert (row["on_time_rate"], row["cost_rise_percent"]) == pytest.approx((0.18, 100 * 18 / 100.5))


@pytest.mark.slow
def test_the_study_makes_every_exhibit_and_follows_the_data(tmp_path):
    free = bundled("scenario")["paper"].read_text().replace("= 400", "= 0").replace("= 1200", "= 99000")
    (tmp_path / "free.toml").write_text(free.replace("= 20 ", "= 50 ").replace("= 60 ", "= 200 "))
    suite = tomllib.loads(bundled("suite")["paper-quick"].read_text())
    suite |= {"scenario": tmp_path / "free.toml", "methods": "lns", "iterations": 100, "customers": 6}
    for block in suite["block"]:
        block["iterations"] = 1 if block.get("methods") == ["hea-2016"] else 100
        if "generate" in block:
            block["generate"]["towns"] = 5 if block["name"] == "claims" else 1
    run_suite(suite, tmp_path)
    tables = {f"table-{n}.tex" for n in range(1, 6)} | {"sensitivity.md", "range.csv", "wages.csv", "search-error.csv"}
    assert tables <= set(os.listdir(tmp_path / "tables"))
    for name in [*(f"figure-{n}" for n in range(8, 13)), "frontier", "savings"]:
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert len(pd.read_csv(tmp_path / "tables" / "questions.csv")) == 4
    found = pd.read_csv(tmp_path / "tables" / "verdict-tests.csv")
    assert set(found["Claim"]) == set(range(1, 7))
    assert found.query("Claim == 1")["Reading"].tolist() == ["true", "true"]  # free drones replace dear vans
