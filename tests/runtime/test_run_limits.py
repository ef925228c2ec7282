"""What a run does at the edges of its limits: no iterations, no time, and a scheduler that others have used."""

import subprocess
import sys
from dataclasses import replace

import highspy
import pytest
from oracle import optimum

import vdrptw
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import Run
from vdrptw.solving.methods import METHODS, Method


@pytest.mark.parametrize("method", METHODS)
def test_with_no_iterations_a_start_comes_back_as_given(town, method):
    instance = replace(town, fleet=[replace(town.fleet[0], count=2), town.fleet[1]])
    start = vdrptw.Plan([("van", ["c"]), ("van", ["a", "b"])])
    result = vdrptw.solve(instance, method, iterations=0, start=start)
    assert (result.plan, result.status, result.notes) == (start, "feasible", ())
    assert result.bound is None or result.bound <= optimum(instance) + 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_with_no_iterations_a_start_keeps_its_departures_and_reloads(town, method):
    instance = replace(town, fleet=[replace(town.fleet[0], departure="free", reloads=1, duration_cost=1)])
    start = vdrptw.Plan([vdrptw.Route("van", ["c", "a", "b"], leave=7, reload_before=["b"])])
    result = vdrptw.solve(instance, method, iterations=0, start=start)
    assert (result.plan, result.status, result.notes) == (start, "feasible", ())
    assert result.bound is None or result.bound <= optimum(instance) + 1e-6


@pytest.mark.slow
def test_no_library_is_loaded_on_the_clock():
    program = """
import sys, vdrptw
from vdrptw.runtime import run, supervise

def watch(event, details):
    if event == "import" and any(each._paused_at is None for each in list(supervise._at_work.values())):
        print(details[0])

town = vdrptw.read("R101", customers="1-3", set={"vehicle.reloads": 1})
sys.addaudithook(watch)
assert vdrptw.solve(town, iterations=1000).status == "optimal"
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not {name.split(".")[0] for name in done.stdout.split()} & {"pyomo", "scipy", "highspy", "numba"}


def test_a_run_that_ends_before_its_search_asks_for_time_and_not_for_prices(town, monkeypatch):
    monkeypatch.setattr(Run, "remaining", 0.0)
    monkeypatch.setitem(METHODS, "lns", Method(lambda *_: None))
    (note,) = vdrptw.solve(town, "lns", time_limit=1).notes
    assert note.endswith("allow more time with --time-limit.")


def test_a_search_that_finds_no_plan_suggests_prices(town):
    (note,) = vdrptw.solve(replace(town, fleet=[replace(town.fleet[0], capacity=3)]), "lns", iterations=50).notes
    assert "--skip-cost" in note


def test_highs_runs_on_one_thread_after_a_run_on_two():
    ours, theirs = new_highs(), highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 2)
    highspy.Highs.resetGlobalScheduler(True)
    for highs in (theirs, ours):
        highs.passModel(linear_program([3.0], ([0, 1], [0], [1.0]), ([2.0], [5.0])))
        assert highs.run() == highspy.HighsStatus.kOk
        assert highs.getObjectiveValue() == 6
