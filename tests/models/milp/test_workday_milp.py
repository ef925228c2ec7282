"""The MILP under the rules of a working day. test_soundness.py holds its bounds against enumeration."""

import re
import shutil
import subprocess
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from draws import RULES, fullday_instance, workday_instance
from oracle import assert_proves, best_plans, optimum

import vdrptw
from vdrptw.milp import Milp
from vdrptw.models.milp.method import solve_milp
from vdrptw.models.milp.preprocessing import preprocess
from vdrptw.models.milp.tight import Tight
from vdrptw.runtime.run import Limits, Run

IN_ARCS = ("available_from", "max_duration", "duration_cost", "returns", "needs", "range_loss")
IN_ARCS += ("depot", "late_cost", "parking_time")


@pytest.fixture
def day(town):
    """The best plan leaves late, reloads, waits for b's parcel, and leaves c out."""
    a, b, c = town.customers
    rules = {"departure": "free", "max_duration": 30, "duration_cost": 1, "reloads": 1, "volume_capacity": 2}
    customers = [replace(a, volume=1), replace(b, volume=2, release=19, latest=30), replace(c, skip_cost=7)]
    return replace(town, fleet=[replace(town.fleet[0], **rules)], customers=customers)


@pytest.mark.parametrize("seed", range(60))
def test_a_warm_start_satisfies_every_row_at_the_plans_cost(seed):
    instance = workday_instance(seed, 4, RULES if seed % 2 else None) if seed < 30 else fullday_instance(seed, 4)
    for cost, plan in best_plans(instance):
        run = Run(instance, Limits(None), plan)
        tight = Tight(run.tables, cost, reductions=preprocess(run) if seed % 3 == 0 else None)
        tight.start_from(run.tours, run.evaluation.routes)
        assert [row.name for row in tight.model.component_data_objects(pyo.Constraint) if row.slack() < -1e-7] == []
        assert pyo.value(tight.model.objective) == pytest.approx(cost)


@pytest.mark.parametrize("kind", ["van", "drone"])
def test_a_unit_cannot_wait_past_a_release_to_save_early_costs(town, kind):
    customers = [replace(c, earliest=60, latest=None, express=False) for c in town.customers]
    customers = [replace(c, release=release) for c, release in zip(customers, (5, 0, 12), strict=True)]
    (entry,) = [replace(e, reloads=None if e.id == "van" else 0) for e in town.fleet if e.id == kind]
    milp = Milp(replace(town, early_cost=3, fleet=[entry], customers=customers))
    result = milp.solve()
    assert_proves(result, optimum(milp.instance))
    times = {stop.customer.id: stop.start for stop in result.evaluation.routes[0].stops}
    assert [pyo.value(time) for time in milp.model.T.values()] == pytest.approx([times[name] for name in "abc"])


def test_a_users_row_may_forbid_leaving_a_customer_out(day):
    day = replace(day, fleet=[replace(day.fleet[0], max_duration=50)])
    milp = Milp(day)
    assert [customer.id for customer in milp.solve().evaluation.unserved] == ["c"]
    milp.model.serve_c = pyo.Constraint(expr=milp.model.skipped[2] == 0)
    assert_proves(milp.solve(), optimum(replace(day, customers=[replace(c, skip_cost=None) for c in day.customers])))


@pytest.mark.parametrize("seed", range(12))
def test_the_literal_model_takes_the_rules_that_arcs_state(seed):
    instance = workday_instance(seed, 3, IN_ARCS, windows="soft")
    assert_proves(Milp(instance, "literal").solve(), optimum(instance))


def test_the_literal_model_refuses_the_others_by_name(day):
    names = "departure, max_duration, duration_cost, reloads, volume_capacity, release, skip_cost"
    with pytest.raises(vdrptw.InputError, match=f"{names}.*--formulation tight"):
        vdrptw.solve(day, "milp", formulation="literal")


@pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")
def test_an_exported_model_has_the_same_optimum(day, tmp_path):
    Milp(day).export(tmp_path / "model.lp")
    subprocess.run(["glpsol", "--lp", "model.lp", "-o", "answer"], cwd=tmp_path, check=True, capture_output=True)
    found = re.search(r"Objective:.*= (\S+)", (tmp_path / "answer").read_text())[1]
    assert float(found) == pytest.approx(optimum(day))


@pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not installed")
@pytest.mark.slow
def test_another_solver_goes_from_the_second_best_plan_to_the_best(day):
    (cost, best), (_, second) = best_plans(day)
    run = Run(day, Limits(60), second)
    solve_milp(run, "tight", "cbc", verbose=False)
    assert (run.status, run.objective) == ("optimal", pytest.approx(cost))
    assert run.plan.routes[0].reload_before == best.routes[0].reload_before == ("b",)
