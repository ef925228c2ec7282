import math
import threading

import pytest
from draws import fullday_instance
from oracle import optimum

import vdrptw
from vdrptw.heuristics.construction import construct_plan
from vdrptw.solving import methods


@pytest.mark.parametrize(("name", "scenario"), [("orders", "city"), ("orders", "workday"), ("pharmacy", "fullday")])
def test_the_examples_get_a_valid_plan(name, scenario):
    instance = vdrptw.read(name, scenario=scenario)
    assert vdrptw.evaluate(instance, construct_plan(instance, math.inf)).feasible


def test_it_can_only_fail_by_leaving_orders_out():
    whole = possible = 0
    for seed in range(60):
        instance = fullday_instance(seed, 3)
        found = vdrptw.evaluate(instance, construct_plan(instance, math.inf))
        assert {violation.rule for violation in found.violations} <= {"unserved"}
        whole, possible = whole + found.feasible, possible + (optimum(instance) < math.inf)
    assert whole >= 0.7 * possible > 0


@pytest.fixture
def compiling(monkeypatch):
    """Makes the search announce a compilation, which then lasts until the event that this returns is set."""
    seen, load = threading.Event(), methods.load_search
    monkeypatch.setattr(methods, "load_search", lambda *given: (given[2](), seen.wait(60), load(*given)))
    return seen


def test_it_shows_while_compiling_and_changes_no_result(compiling, monkeypatch):
    instance, shown = vdrptw.read("orders"), []

    def watch(progress):
        if progress.stage == "compiling":
            shown.append(progress.objective)
            compiling.set()

    cold = vdrptw.solve(instance, "lns", iterations=500, progress=watch)
    monkeypatch.undo()
    assert shown[0] == vdrptw.evaluate(instance, construct_plan(instance, math.inf)).objective > cold.objective
    assert cold.plan == vdrptw.solve(instance, "lns", iterations=500).plan


def test_ctrl_c_while_compiling_returns_it(compiling):
    def interrupt(progress):
        if progress.stage == "compiling":
            raise KeyboardInterrupt

    result = vdrptw.solve(vdrptw.read("orders"), "lns", progress=interrupt)
    compiling.set()
    assert (result.interrupted, result.status) == (True, "feasible")
