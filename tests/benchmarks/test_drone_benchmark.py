import csv
import importlib
import json
import random
import runpy
import sys
from pathlib import Path

import pytest
from oracle import best_plans

import vdrptw
from vdrptw.benchmarks import published, read_results, run_suite
from vdrptw.benchmarks.reporting import gaps
from vdrptw.benchmarks.suite import read_suite
from vdrptw.solving.job import instance_digest

TEXT = """NUM DRONES,1
NUM TRUCKS,2
TRUCK CAP,50.0
DRONE CAP,2.5
TRUCK SPEED,20.0
DRONE SPEED,50.0
DRONE ENDURANCE,0.25
DRONE TIME LIMIT,1.0
TRUCK TIME LIMIT,3.0
TRUCK UNIT COST,2.0
DRONE UNIT COST,0.1
0\t1.0\t1.0\t0.0
1\t2.0\t2.0\t1.5
2\t7.0\t9.0\t1.0
3\t3.0\t2.0\t30.0
"""
# With customer 1 at (0, 0), the drone takes it. 2 is out of range, and 3 is too heavy but on the way to 2.
OPTIMUM = 0.1 * 2 * 2**0.5 + 2.0 * 2 * (6 + 8)


def written(folder, text=TEXT, name="small.txt"):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize(
    "text", [TEXT, TEXT.replace("\n", "\r\n"), "\ufeff" + TEXT.lower().replace("\t", "  ").strip()]
)
def test_every_setting_is_read(tmp_path, text):
    instance = vdrptw.read(written(tmp_path, text))
    values = [(e.kind, e.count, e.capacity, e.speed, e.return_by, e.distance_cost, e.range) for e in instance.fleet]
    assert values == [("vehicle", 2, 50, 20, 3, 2, None), ("drone", 1, 2.5, 50, 1, 0.1, 12.5)]
    assert [entry.metric or instance.metric for entry in instance.fleet] == ["manhattan", "euclidean"]
    assert [(c.id, c.x, c.y, c.demand) for c in instance.customers] == [
        ("1", 2, 2, 1.5),
        ("2", 7, 9, 1),
        ("3", 3, 2, 30),
    ]
    assert not instance.notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TRUCK CAP,50.0\n", "", "line 10: .*without TRUCK CAP"),
        ("TRUCK CAP", "TRUCK CAPS", "line 3: .*TRUCK CAPS"),
        ("DRONE CAP", "TRUCK CAP", "line 4: TRUCK CAP is given twice"),
        ("TRUCKS,2", "TRUCKS,2.5", "line 2: NUM TRUCKS"),
        ("SPEED,20.0", "SPEED,0", "line 5: TRUCK SPEED"),
        ("0.25", "long", "line 7: DRONE ENDURANCE"),
        ("\t30.0", "", "line 15: expected 4 values"),
        ("\t30.0", "\t-1", "line 15: weight"),
        ("3\t3.0", "2\t3.0", "line 15: duplicate id"),
        ("0\t1.0\t1.0\t0.0\n", "", "line 12: the first row is the depot"),
        (TEXT[60:], "", "line 5: .*cut short"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(vdrptw.InputError, match=f"small.txt: {message}"):
        vdrptw.read(written(tmp_path, TEXT.replace(old, new)))


def test_fewer_customers_than_the_name_says_get_a_note(tmp_path):
    with pytest.warns(UserWarning, match="says 30 customers, and the file has 3"):
        vdrptw.read(written(tmp_path, name="30-r-0-c.txt"))


def test_digests_stay_as_the_published_figures_have_them(tmp_path):
    """If this one changes, so have those in data/drones-best.toml."""
    assert instance_digest(vdrptw.read(written(tmp_path))).startswith("4957f55f911c")


def test_the_suite_asks_for_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(vdrptw.InputError, match="run it in the folder"):
        read_suite("drones")


@pytest.mark.filterwarnings("ignore:.*cut short")
@pytest.mark.slow
def test_the_suite_sets_published_figures_beside_ours(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = TEXT.replace("1\t2.0\t2.0", "1\t0.0\t0.0")
    digest = instance_digest(vdrptw.read(written(tmp_path, text, "30-r-0-c.txt")))
    written(tmp_path, text, "30-r-0-e.txt")  # a published name, with other content
    figures = {"plan": 56.2825, "bound": 40.0, "proved": False, "digest": digest[:12]}  # the optimum, rounded down
    monkeypatch.setitem(published.published("drones-best"), "30-r-0-c", figures)
    run_suite("drones", "out")
    runs = gaps.with_gaps(read_results("out"))
    assert runs["objective"].tolist() == pytest.approx([OPTIMUM] * 2)
    assert runs["published_best"].notna().tolist() == [True, False]
    assert gaps.contradictions(runs) == 0
    assert "30-r-0-c,branch-price,56.283,56.283,yes" in Path("out/tables/drone-benchmark.csv").read_text()

    monkeypatch.setattr(sys, "argv", ["", "out", "--out", "drones.csv"])
    runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "open_instances.py"), run_name="__main__")
    assert "1 instances: 1 closed, 1 of them newly" in capsys.readouterr().out
    [row] = csv.DictReader(Path("drones.csv").read_text().splitlines())
    assert (row["name"], row["proved"], row["published_bound"]) == ("30-r-0-c", "True", "40.0")
    stored = vdrptw.evaluate(vdrptw.read("30-r-0-c.txt"), vdrptw.read_plan("plans/30-r-0-c.plan.json"))
    assert (stored.feasible, stored.objective) == (True, pytest.approx(OPTIMUM))


@pytest.mark.parametrize("seed", range(4))
def test_the_second_method_confirms_an_enumerated_optimum_and_no_other_plan(tmp_path, monkeypatch, seed):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    second = importlib.import_module("confirm_optima")
    for name in ("walks", "routes_under"):  # six customers do not repay compiling
        monkeypatch.setattr(second, name, getattr(second, name).py_func)
    monkeypatch.setattr("route_listing.NEAR", 2)
    monkeypatch.setattr(second, "FEW_ROUTES", 1)
    rng, head = random.Random(seed), TEXT[: TEXT.index("0\t1.0")].replace("TRUCKS,2", "TRUCKS,4")
    head = head.replace("TRUCK TIME LIMIT,3.0", "TRUCK TIME LIMIT,1.3").replace(
        "DRONE TIME LIMIT,1.0", "DRONE TIME LIMIT,0.25"
    )
    rows = [f"{j} {rng.uniform(0, 12):.2f} {rng.uniform(0, 12):.2f} {rng.choice([1, 2, 20, 28])}" for j in range(1, 7)]
    instance = vdrptw.read(written(tmp_path, head + "\n".join(["0 6 6 0", *rows])))

    def verdict(cost, plan):
        routes = [{"fleet": route.fleet, "customers": route.customers} for route in plan.routes]
        (tmp_path / "small.plan.json").write_text(json.dumps({"routes": routes}))
        return second.confirm(tmp_path, tmp_path, 60, "small", cost)[1:3]

    (best, plan), runner_up = best_plans(instance)
    assert verdict(best, plan) == ["confirmed", pytest.approx(best)]
    assert verdict(*runner_up) == ["DISAGREES: it has a cheaper plan", pytest.approx(best)]
    assert verdict(best, vdrptw.Plan(plan.routes[1:]))[0].startswith("DISAGREES on the plan")
