"""A user's heuristic in a suite: what it yields, when, and how the report ranks it."""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest

import vdrptw
from vdrptw.benchmarks import read_results, run_suite
from vdrptw.benchmarks.reporting import curves, gaps, savings, speed
from vdrptw.benchmarks.store import COLUMNS
from vdrptw.benchmarks.suite import read_suite
from vdrptw.io.bundled import bundled
from vdrptw.runtime.run import Limits, Run
from vdrptw.runtime.user_code import UserFunction
from vdrptw.solving import timing
from vdrptw.solving.user_method import solve_with_function

DEAR, FAIR, CHEAP = ([("van", list(order))] for order in ("cab", "acb", "abc"))
PLANS = f"DEAR, FAIR, CHEAP = {DEAR, FAIR, CHEAP}\n"


@pytest.fixture
def timed(town, monkeypatch):
    """Runs a function's body under a limit of 10 s, on a clock that only its `wait` moves."""
    now = [0.0]
    monkeypatch.setattr(Run, "working_clock", lambda: now[0])
    monkeypatch.setattr("builtins.wait", lambda seconds: now.append(now.pop() + seconds), raising=False)

    def run(body):
        method = UserFunction("mine.py", "f", f"import vdrptw\n{PLANS}def f(instance):\n    {body}")
        result, faults = solve_with_function(method, town, Limits(10))
        return result, faults, [(point.seconds, point.objective) for point in result.trace]

    return run


@pytest.fixture
def costs(town):
    dear, fair, cheap = (vdrptw.evaluate(town, vdrptw.Plan(plan)).objective for plan in (DEAR, FAIR, CHEAP))
    assert dear > fair > cheap
    return dear, fair, cheap


def test_each_better_plan_is_timed_and_a_returned_one_counts(timed, costs):
    result, faults, trace = timed("wait(1); yield FAIR; wait(1); yield DEAR; yield None; wait(2); return CHEAP")
    assert (faults, result.seconds, trace) == ("", 4, [(0, None), (1, costs[1]), (4, costs[2])])
    assert result.plan == vdrptw.Plan(CHEAP)


def test_a_heuristic_that_never_ends_is_stopped_at_its_limit(timed, costs):
    result, _, trace = timed("while True: wait(3.5); yield FAIR")
    assert (result.seconds, trace[1:]) == (10.5, [(3.5, costs[1])])


def test_a_plan_that_comes_long_after_the_limit_does_not_count(timed, costs):
    result, _, _ = timed("yield DEAR; wait(40); yield CHEAP")
    assert (result.seconds, result.objective) == (40, costs[0])


def test_every_plan_is_checked_and_not_only_the_last(timed):
    _, faults, _ = timed("yield DEAR; yield [('van', ['a'])]; yield CHEAP")
    assert faults.startswith("plan 2: ")
    assert "not served" in faults


def test_a_yielded_route_is_no_plan(timed):
    result, faults, _ = timed("yield 'van', ['b', 'c']; yield 'drone', ['a']")
    assert faults.startswith("plan 1: it returned no plan")
    assert result.plan is None


def test_a_returned_result_keeps_its_trace_but_not_its_bound(timed, costs):
    steps = f"(vdrptw.Progress(1, {costs[0]}, 5), vdrptw.Progress(2, {costs[2]}, 6))"
    body = (
        "import dataclasses; found = vdrptw.solve(instance, 'hea', iterations=0, start=vdrptw.Plan(CHEAP)); wait(7); "
    )
    result, _, trace = timed(f"{body}return dataclasses.replace(found, seconds=3, trace={steps})")
    assert (trace, {point.bound for point in result.trace}) == ([(5, costs[0]), (6, costs[2])], {None})
    _, _, trace = timed(f"{body}return dataclasses.replace(found, trace=(vdrptw.Progress(1, 0.5, None),))")
    assert trace == [(7, costs[2])]  # a cost that its plan does not have is not believed


@pytest.mark.parametrize(
    ("trace", "expected"),
    [
        ([], 10),
        ([[1, 200, None], [3, 125, None], [4, None, 90], [8, 100, 90]], 1 + 2 * 0.5 + 5 * 0.2),
        ([[2, -50, None], [11, 100, None]], 10),  # another sign is the whole gap, and 11 s is too late
    ],
)
def test_the_primal_integral_worked_by_hand(trace, expected):
    assert timing.primal_integral(trace, 100, 10) == pytest.approx(expected)


def judged(*rows):
    """Each row is a method, a problem, its seconds under a limit of 1, and its trace."""
    frame = pd.DataFrame(
        {"method": method, "problem": problem, "seconds": seconds, "objective": trace[-1][1], "key": str(index)}
        for index, (method, problem, seconds, trace) in enumerate(rows)
    ).reindex(columns=COLUMNS)
    frame = frame.assign(instance="x", options="", time_limit=1.0, status="feasible", customers=5)
    traces = {str(index): [[*point, None] for point in row[-1]] for index, row in enumerate(rows)}
    return speed.on_time(gaps.with_gaps(frame.assign(overran=frame["seconds"] > 1.2)), traces, 0.01)


def test_a_late_run_is_judged_at_its_limit_where_that_is_known_and_named_where_not():
    runs = judged(
        ("traced", "p", 4, [(0.5, 150), (4, 100)]),
        ("slow", "p", 4, [(0, None), (4, 100)]),
        ("silent", "p", 4, [(4, 110)]),
        ("prompt", "p", 1.1, [(1.1, 100.5)]),
    )
    assert runs["solver"].tolist() == ["traced", "slow", "silent (overran)", "prompt"]
    assert runs["behind"].tolist() == pytest.approx([50, math.nan, 10, 0.5], nan_ok=True)
    assert runs["to_target"].tolist() == [math.inf, math.inf, math.inf, 1.1]
    assert [row[2] for row in [*speed.tables(runs, 0.01)][1].rows] == [
        "its plan at the limit",
        "no plan at the limit",
        "its late plan",
    ]


def test_the_profile_has_ratios_to_the_fastest_on_problems_that_all_ran():
    runs = judged(
        ("a", "p", 1, [(0.1, 100)]), ("b", "p", 1, [(0.1, 200), (0.4, 100.9)]),
        ("a", "q", 1, [(0.1, 120)]), ("b", "q", 1, [(0.9, 100)]),
        ("a", "r", 1, [(0.5, 100)]),
    )  # fmt: skip
    both, alone = curves.time_ratios(runs)
    assert (both.to_dict("list"), alone.to_dict("list")) == ({"a": [1, math.inf], "b": [4, 1]}, {"a": [1]})


@pytest.mark.slow
def test_a_suite_names_its_methods_picks_a_baseline_and_gives_the_savings(tmp_path, town, costs):
    town.save(tmp_path / "town.json")
    late = "def late(instance):\n    import time; time.sleep(0.5); return CHEAP\n"
    (tmp_path / "mine.py").write_text(f"{PLANS}{late}def steps(instance):\n    yield DEAR\n    yield FAIR\n")
    shutil.copy(Path(__file__).parents[1] / "stored" / "suite-v3.toml", tmp_path)
    runs = run_suite(tmp_path / "suite-v3.toml", tmp_path).query("fleet == 'vehicles'").set_index("method")
    assert runs["overran"].to_dict() == {"mine.py:steps": False, "mine.py:late": True, "hea": False}
    assert runs.loc["mine.py:late", "primal_integral"] == 0.2
    traces = read_results(tmp_path, plans=True).set_index("method")["trace"]
    assert [cost for _, cost, _ in traces["mine.py:steps"].iloc[0]] == [None, *costs[:2]]
    tests = pd.read_csv(tmp_path / "tables" / "paired-tests.csv")
    assert (set(tests["A"]), set(tests["B"])) == ({"Steps", "mine.py:late (overran)"}, {"HEA"})
    assert "2 ran past the time limit" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "tables" / "savings.csv")["Vehicles alone"].tolist() == [
        round(runs["objective"].min(), 2)
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"baseline": "lms"}, "unknown baseline 'lms'"),
        ({"labels": {"milp": "M"}}, "labels: unknown method 'milp'"),
        ({"labels": {"lns": "hea"}}, "the same label"),
        ({"target_gap": -1}, "target_gap"),
    ],
)
def test_a_report_that_cannot_be_made_is_refused_at_the_start(keys, message):
    with pytest.raises(vdrptw.InputError, match=message):
        read_suite({"instances": "R101", "methods": ["lns", "hea"]} | keys)


def test_different_problems_never_share_a_label(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, x in (("a", " 42 "), ("b", " 43 ")):
        Path(folder).mkdir()
        Path(folder, "t.txt").write_text(bundled("instance")["R101"].read_text().replace(" 41 ", x, 1))
    blocks = [{"generate": {"customers": 5} | more} for more in ({}, {"capacity": 90}, {"capacity": 60, "window": 9})]
    rows = read_suite({"methods": "lns", "block": [*blocks, {"instances": ["*/t.txt", "a/../a/t.txt"]}]}).rows
    assert [(row["instance"], row["set"]) for row in rows] == [
        ("G5c0s1", ""),
        ("G5c0s1", "capacity=90"),
        ("G5c0s1", "capacity=60; window=9"),
        (f"R101 ({Path('a', 't.txt')})", ""),
        (f"R101 ({Path('b', 't.txt')})", ""),
    ]
    assert len({row["problem"] for row in rows}) == 5


def test_savings_have_no_percentage_where_the_cost_is_below_zero():
    rows = [("p", "vehicles", 100, 0), ("p", "mixed", 80, 1), ("q", "vehicles", -4, 0), ("q", "mixed", -10, 1)]
    frame = pd.DataFrame(rows, columns=["instance", "fleet", "objective", "drones"]).reindex(columns=COLUMNS)
    [table] = savings.of_each_problem(frame)
    assert [row[3:5] for row in table.rows] == [["20.00", "20.00"], ["6.00", "-"], ["13.00", "-"], ["13.00", "-"]]
