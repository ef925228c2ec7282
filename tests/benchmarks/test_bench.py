import csv
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import COMMAND
from scipy import stats

import vdrptw
from vdrptw.benchmarks import read_results, run_suite
from vdrptw.benchmarks.reporting import curves, gaps, statistics
from vdrptw.benchmarks.store import COLUMNS
from vdrptw.benchmarks.suite import read_suite
from vdrptw.io.bundled import bundled, bundled_root

SUITE = 'instances = ["R103", "RC107"]\ncustomers = 30\nmethods = ["lns"]\nseeds = [1, 2, 3]\niterations = 40000\n'
MINE = """
import os, time
def lazy(instance): return [("vehicle-D1", ["1"])]
def throws(instance): raise ValueError("no idea")
def dies(instance): os._exit(3)
def hangs(instance): time.sleep(600)
def noisy(instance, seed):
    print("thinking")
    return [("vehicle-D1", [c.id for c in instance.customers])]
"""


@pytest.fixture
def suite(tmp_path):
    def write(text=SUITE):
        (tmp_path / "suite.toml").write_text(text, encoding="utf-8")
        return tmp_path / "suite.toml"

    return write


@pytest.fixture(scope="module")
def expected_plans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-worker")
    (folder / "suite.toml").write_text(SUITE)
    run_suite(folder / "suite.toml", folder)
    return plans(folder)


def plans(folder):
    return [plan["routes"] for plan in read_results(folder, plans=True)["plan"]]


def start_bench(tmp_path, *more):
    return subprocess.Popen(
        [*COMMAND, "bench", "suite.toml", "--out", "out", *more], cwd=tmp_path, stdout=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip


def wait_for(condition):
    for _ in range(15_000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


@pytest.mark.parametrize(("stop", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
@pytest.mark.posix
def test_a_stopped_suite_goes_on_and_stores_each_run_once(suite, tmp_path, cli, expected_plans, stop, code):
    suite()
    with start_bench(tmp_path) as process:
        wait_for((tmp_path / "out" / "results.csv").exists)
        process.send_signal(signal.Signals[stop])
    assert process.returncode == code
    before = read_results(tmp_path / "out")
    assert 0 < len(before) < 6
    assert f"{len(before)} already stored" in cli("bench", "suite.toml", "--out", "out", "--workers", 2).stdout
    after = read_results(tmp_path / "out", everything=True)
    assert (len(after), after["seconds"][0]) == (6, before["seconds"][0])
    assert plans(tmp_path / "out") == expected_plans
    on_disk = pd.read_csv(tmp_path / "out" / "results.csv")
    assert on_disk["objective"].tolist() == pytest.approx(read_results(tmp_path / "out")["objective"].tolist())


@pytest.mark.parametrize(("method", "said"), [("hea", "No run gives a bound"), ("milp", "No plan is below a bound")])
@pytest.mark.slow
def test_the_report_claims_a_check_of_bounds_only_where_there_are_some(suite, tmp_path, method, said):
    run_suite(suite(f'instances = "R101"\ncustomers = 3\nmethods = "{method}"\niterations = 5'), tmp_path)
    assert said in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.posix
def test_two_commands_on_one_folder_solve_each_run_once(suite, tmp_path):
    suite()
    said = [process.communicate()[0] for process in [start_bench(tmp_path), start_bench(tmp_path)]]
    assert sorted(", 0 to solve" in text for text in said) == [False, True]
    assert len(read_results(tmp_path / "out", everything=True)) == 6


@pytest.mark.slow
@pytest.mark.posix
def test_a_full_disk_loses_nothing(suite, tmp_path):
    import resource

    path = suite(f'instances = "R101"\nmethods = "hea"\niterations = 0\nseeds = {list(range(16))}')
    full = subprocess.run(
        [*COMMAND, "bench", path, "--out", tmp_path], capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000)),
    )  # fmt: skip
    assert (full.returncode, "stored so far are safe" in full.stderr) == (2, True)
    assert 0 < len(read_results(tmp_path)) < 16
    assert run_suite(path, tmp_path)["seed"].tolist() == list(range(16))


def test_a_key_covers_content_settings_and_code(suite, tmp_path, monkeypatch):
    def keys(more=""):
        return set(read_suite(suite(f'instances = "*.txt"\nmethods = ["lns", "mine.py:noisy"]\n{more}')).jobs)

    text = bundled("instance")["R101"].read_text()
    (tmp_path / "town.txt").write_text(text)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "hot.toml").write_text('method = "lns"\nfirst_temperature = 20')
    first = keys()
    assert keys("time_limit = 30") == first
    assert len(keys('presets = "hot.toml"') & first) == 1
    assert not (keys("time_limit = 31") | keys("set.drone.range = 61")) & first
    (tmp_path / "mine.py").write_text(MINE + "# changed")
    assert len(keys() & first) == 1
    with monkeypatch.context() as patch:
        patch.setattr("vdrptw.solving.job.code_version", lambda: "other")
        assert not keys() & first
    (tmp_path / "town.txt").write_text(text.replace(" 41 ", " 42 ", 1))
    assert not keys() & first


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scenario = {}", "scenario must be"),
        ("fleeets = 1", "did you mean 'fleets'"),
        ('fleets = ["mixed", "boats"]', "unknown fleet 'boats'"),
        ('[[block]]\nmethods = ["lns", "absent.py:f"]', "block 1: absent.py:f: there is no file"),
        ('[[block]]\ninstances = "Z*"', "no bundled instance matches"),
        ('[set]\n"drone.speed" = [1, 0]', "speed must be above zero"),
    ],
)
def test_the_whole_suite_is_checked_before_it_starts(suite, tmp_path, line, message):
    with pytest.raises(vdrptw.InputError, match=rf"suite\.toml: .*{message}"):
        run_suite(suite(SUITE + line), tmp_path / "out")
    assert not (tmp_path / "out").exists()


THOUSAND = list(range(1, 1001))


@pytest.mark.parametrize(
    ("keys", "runs"),
    [
        ({"instances": "C2*", "seeds": THOUSAND, "iterations": THOUSAND}, "8,000,000"),
        ({"instances": "C201", "seeds": range(10**10)}, "10,000,000,000"),
        ({"instances": "C201", "gap": [0, 1], "set": {"late_cost": THOUSAND, "drone.range": THOUSAND}}, "2,000,000"),
        ({"generate": {"customers": THOUSAND, "seeds": THOUSAND, "clustering": [0, 0.5, 1]}}, "3,000,000"),
        ({"generate": {"customers": [5, 6], "towns": 600}, "block": [{"seeds": THOUSAND}] * 2}, "1,200,000"),
    ],
)  # fmt: skip
def test_too_many_runs_are_refused_before_any_instance_is_made(monkeypatch, keys, runs):
    for maker in ("load", "generate"):
        monkeypatch.delattr(f"vdrptw.benchmarks.suite.{maker}")
    with pytest.raises(vdrptw.InputError, match=f"at least {runs} runs"):
        read_suite({"methods": "lns"} | keys)


@pytest.mark.slow
def test_the_bundled_suites_expand():
    jobs = {name: read_suite(name).jobs for name in bundled("suite") if name != "drones"}
    sizes = {name: len(own) for name, own in jobs.items()}
    assert all(job.limits.seconds is None for name in ("paper", "paper-quick") for job in jobs[name].values())
    assert sizes["solomon"] == 3 * 56
    assert sizes["paper"] > sizes["paper-quick"] > 0


@pytest.mark.slow
def test_users_functions_and_a_report_in_which_their_names_stay_text(suite, tmp_path, open_page):
    (tmp_path / "mine.py").write_text(MINE)
    shutil.copy(bundled_root() / "data" / "examples" / "nearest.py", tmp_path)
    (tmp_path / "town.txt").write_text(bundled("instance")["R101"].read_text().replace("R101", "=<b>a_$&"))
    own = [f"mine.py:{name}" for name in ("lazy", "throws", "dies", "noisy")]
    own += ["nearest.py:nearest_first", "milp", "hea"]
    blocks = f'[[block]]\nmethods = "mine.py:hangs"\ntimeout = 0.5\n[[block]]\nmethods = {own}'
    frame = run_suite(suite(f'instances = "town.txt"\ncustomers = 5\niterations = 20\n{blocks}'), tmp_path / "out")
    assert frame["status"].tolist() == [
        "failed",
        "invalid",
        "failed",
        "failed",
        "feasible",
        "feasible",
        "optimal",
        "feasible",
    ]
    assert all(
        word in error for word, error in zip(("hung", "not served", "no idea", "code 3"), frame["error"], strict=False)
    )

    page = open_page(tmp_path / "out" / "report.html")
    assert page.locator("h2").first.inner_text() == "The MILP against the HEA"
    assert page.locator("#by-instance td").first.inner_text() == "=<b>a_$&"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert r"=\textless{}b\textgreater{}a\_\$\&" in (tmp_path / "out" / "tables" / "by-instance.tex").read_text()
    with (tmp_path / "out" / "results.csv").open() as file:
        assert next(csv.DictReader(file))["instance"] == "'=<b>a_$&"


@pytest.mark.slow
@pytest.mark.posix
def test_dask_gives_the_same_plans_with_a_worker_killed(suite, tmp_path, expected_plans):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    with ExitStack() as stack:

        def launch(*arguments):
            process = stack.enter_context(
                subprocess.Popen([*dask, *arguments, *local], cwd=elsewhere, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        launch("scheduler", "--port", str(port))
        workers = [launch("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        suite()
        with start_bench(tmp_path, "--scheduler", address) as process:
            stack.callback(process.kill)
            wait_for((tmp_path / "out" / "results.csv").exists)
            os.kill(workers[0].pid, signal.SIGKILL)
            assert len(read_results(tmp_path / "out")) < 6
            process.communicate(timeout=300)
        assert process.returncode == 0
    assert plans(tmp_path / "out") == expected_plans


def test_a_version_1_store_opens_and_a_newer_one_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as db:
        db.executescript((Path(__file__).parents[1] / "stored" / "store-v1.sql").read_text())
        [row] = read_results(tmp_path, plans=True).to_dict("records")
        assert (row["instance"], row["method"], row["plan"]["routes"][0]["fleet"]) == ("instance", "lns", "drone")
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(vdrptw.InputError, match="newer"):
        read_results(tmp_path)


def test_each_gap_says_what_it_is_against():
    rows = [("p", 100, 100), ("p", 110, None), ("q", 100, 90), ("r", 50, None), ("r", 55, None)]
    frame = pd.DataFrame(rows, columns=["problem", "objective", "bound"]).reindex(columns=COLUMNS)
    runs = gaps.with_gaps(frame.assign(key=list("abcde"), instance="x", method="m", options=""))
    assert runs["against"].tolist() == [gaps.OPTIMUM, gaps.OPTIMUM, gaps.BOUND, gaps.BEST_KNOWN, gaps.BEST_KNOWN]
    assert runs["excess"].tolist() == pytest.approx([0, 10, 10, 0, 10])
    assert gaps.contradictions(runs) == 0
    assert gaps.contradictions(runs.assign(objective=[100, 99, 100, 50, 55])) == 1


def test_intervals_match_scipys_own():
    values = np.array([3.0, 5, 4, 9])
    ours, theirs = statistics.estimate(values), stats.ttest_1samp(values, 0)
    assert (ours.mean - ours.margin, ours.mean + ours.margin) == pytest.approx(tuple(theirs.confidence_interval()))
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def runs_of(objectives, **columns):
    """Each on a problem of its own, whose optimum is 100."""
    names = [str(index) for index in range(len(objectives))]
    frame = pd.DataFrame({"objective": objectives, "problem": names, "key": names}).reindex(columns=COLUMNS)
    usual = {"instance": "x", "method": "m", "options": "", "customers": 5, "published_best": 100.0}
    return gaps.with_gaps(frame.assign(**usual | columns))


@pytest.mark.parametrize(("costs", "said"), [([107, 113], "too few"), ([100, 100, 100, 100, 110], "[0.00, 7.55]")])
def test_a_gaps_interval_needs_enough_problems_and_stays_above_zero(costs, said):
    [table] = [t for t in gaps.tables(runs_of(costs, status="feasible")) if t.name == "gaps"]
    assert table.rows[0][table.columns.index("95% interval")] == said  # 2 + 2.776 x 2


def test_a_method_that_has_its_plan_only_at_the_end_is_in_the_frame():
    runs = runs_of([100, 900], method=["quick", "slow"], seconds=[0.1, 50])
    [ax] = curves.convergence(runs, {"0": [[0.01, 100, None]], "1": []}).figure.axes
    assert ax.lines[1].get_xydata()[-1] == pytest.approx([50, 800])
    assert (ax.get_xlim()[1] > 50, ax.get_ylim()[1] > 800, ax.lines[1].get_marker()) == (True, True, "o")


def test_a_dict_is_the_same_suite_as_its_file(suite, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(bundled("instance")["R103"], "town.txt")
    given = {"instances": (Path("town.txt"), "RC107"), "customers": 30, "methods": "lns", "seeds": range(1, 4)}
    given |= {"iterations": np.int64(40000), "version": 1}
    assert read_suite(given).jobs.keys() == read_suite(suite()).jobs.keys()
    assert "version" in given
    with pytest.raises(vdrptw.InputError, match=r"the suite: .*did you mean 'fleets'"):
        run_suite(given | {"fleeets": 1}, "out")


def test_a_version_2_suite_gives_towns_of_their_own_with_orders_held_back():
    stored = read_suite(Path(__file__).parents[1] / "stored" / "suite-v2.toml")
    towns = [(row["town"], row["customers"], row["released"]) for row in stored.rows]
    assert towns == [(1, 4, 0), (2, 6, 0), (3, 4, 0), (1, 4, 1), (2, 6, 1), (3, 4, 1)]
    known, late = (stored.jobs[stored.rows[index]["key"]].instance.customers for index in (1, 4))
    assert [replace(c, release=c.earliest) for c in known] == list(late) != list(known)
    assert all(c.x <= 12 and c.y <= 12 and c.demand <= 5 and c.latest - c.earliest <= 120 for c in known)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"towns": 2, "seeds": 1}, "not both"), ({"horizon": 50}, "horizon"), ({"released": 2}, "released")],
)
def test_a_town_that_cannot_be_generated_is_refused(keys, message):
    with pytest.raises(vdrptw.InputError, match=f"generate: .*{message}"):
        read_suite({"methods": "lns", "generate": {"customers": 5} | keys})
