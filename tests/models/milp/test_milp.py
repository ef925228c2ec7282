import math
import re
import shutil
import subprocess
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from draws import random_instance
from oracle import assert_proves, optimum

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.plan import tours_from_plan
from vdrptw.milp import Milp
from vdrptw.models.milp.literal import Literal
from vdrptw.models.milp.method import solve_model
from vdrptw.models.milp.tight import Tight
from vdrptw.runtime.run import Limits, Run
from vdrptw.solving.result import Result

FORMULATIONS = {
    "literal": lambda instance: Literal(instance, build_arc_tables(instance)),
    "layered": lambda instance: Tight(build_arc_tables(instance), layered=True),
    "plain": lambda instance: Tight(build_arc_tables(instance), layered=False),
}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.mark.parametrize("name", FORMULATIONS)
@pytest.mark.parametrize("seed", range(30))
def test_each_formulation_proves_the_enumerated_optimum_from_cold(name, seed):
    instance = random_instance(seed, size=1 + seed % (4 if name == "literal" else 5), roads=seed % 3 == 0)
    run = Run(instance, Limits(None))
    solve_model(run, FORMULATIONS[name](instance))
    assert_proves(Result.of(run, "milp", False), optimum(instance))


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_warm_started_method_proves_the_enumerated_optimum(seed):
    instance = random_instance(seed, roads=seed % 2)
    assert_proves(vdrptw.solve(instance, "milp", iterations=10**6), optimum(instance))


@pytest.mark.parametrize("name", FORMULATIONS)
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7, 8, 9])
def test_a_warm_start_satisfies_every_row_at_the_plans_cost(name, seed):
    instance = random_instance(seed, size=6, windows=["soft", "wait"][seed % 2])
    instance = vdrptw.read(instance, set={"unit0.count": 6, "unit0.last_delivery": None, "unit0.return_by": None})
    result = vdrptw.solve(instance, "hea", iterations=0)
    formulation = FORMULATIONS[name](instance)
    formulation.start_from(tours_from_plan(instance, result.plan))
    assert [row.name for row in formulation.model.component_data_objects(pyo.Constraint) if row.slack() < -1e-6] == []
    assert pyo.value(formulation.model.objective) == pytest.approx(result.objective)


def test_a_users_constraint_may_cut_off_the_best_plan(town):
    milp = Milp(town)
    assert [route.fleet for route in milp.solve().plan.routes] == ["drone"]
    milp.model.no_drones = pyo.Constraint(expr=milp.model.units_of_kind["drone"] == 0)
    assert_proves(milp.solve(), optimum(vdrptw.read(town, fleet="vehicles")))
    assert [route.fleet for route in milp.plan().routes] == ["van"]
    milp.model.no_vans = pyo.Constraint(expr=milp.model.units[0] == 0)
    assert milp.solve().status == "infeasible"


def test_rows_on_times_mean_true_times_where_windows_are_timestamps(town):
    epoch = 1.7e9
    a, b, c = town.customers
    a, b = (replace(each, earliest=epoch + each.earliest, latest=epoch + each.latest) for each in (a, b))
    milp = Milp(replace(town, windows="wait", express_reward=0, customers=[a, b, c]))
    assert_proves(milp.solve(), optimum(milp.instance))
    assert pyo.value(milp.model.T[0]) >= epoch + 10
    milp.model.c_first = pyo.Constraint(expr=milp.model.T[2] <= 100)
    (stop,) = [s for route in milp.solve().evaluation.routes for s in route.stops if s.customer.id == "c"]
    assert stop.start <= pyo.value(milp.model.T[2]) + 1e-6 <= 101


def test_with_no_integers_left_the_bound_is_the_lps(town):
    fixed, relaxed = Milp(town), Milp(replace(town, express_reward=50))
    fixed.solve()
    for variable in fixed.model.component_data_objects(pyo.Var):
        if variable.is_integer():
            variable.fix(round(variable.value))
    assert_proves(fixed.solve(), optimum(town))
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed.model)
    assert relaxed.solve().bound <= optimum(relaxed.instance) < 0


def test_a_huge_big_m_gives_no_proof_and_says_why(town):
    milp = Milp(town)
    milp.model.big_m = pyo.Constraint(expr=milp.model.T[0] <= 1e16 * milp.model.serves[0, 0])
    result = milp.solve()
    assert (result.status, result.bound) == ("unknown", None)
    assert "HiGHS refused the model" in result.notes[0]
    assert "big_m" in result.notes[0]


def test_where_highs_cannot_be_trusted_branch_and_price_gives_the_proof(town):
    roads = [[1e9 if (i + 2 * j) % 5 == 1 else 1 + (i * j) % 4 for j in range(5)] for i in range(5)]
    instance = replace(town, late_cost=0, fleet=[replace(town.fleet[0], durations=roads)])
    assert Milp(instance).solve().bound is None
    result = vdrptw.solve(instance, "milp", iterations=1000)
    assert_proves(result, optimum(instance))
    assert "branch-and-price took over" in result.notes[0]


def test_a_changed_objective_cannot_pass_for_a_proof(town):
    milp = Milp(town)
    milp.model.objective.expr += 5
    saved = milp.solve().to_dict()
    assert (saved["status"], saved["bound"], saved["model_status"]) == ("feasible", None, "optimal")
    assert [saved["objective"] + 5, saved["model_objective"]] == pytest.approx([optimum(town) + 5] * 2)


def test_a_stopped_proof_keeps_a_true_bound():
    instance = vdrptw.read("R101", customers="1-6", scenario="punctual")
    result = vdrptw.solve(instance, "milp", formulation="literal", iterations=1)
    assert result.status == "feasible"
    assert result.bound <= optimum(instance) <= result.objective + 1e-6


@pytest.mark.parametrize(
    "solver", [pytest.param("cbc", marks=needs("cbc")), pytest.param("glpk", marks=needs("glpsol"))]
)
@pytest.mark.parametrize("seed", [2, 5])
@pytest.mark.slow
def test_another_pyomo_solver(solver, seed):
    instance = random_instance(seed, size=4)
    assert_proves(vdrptw.solve(instance, "milp", solver=solver), optimum(instance))


@needs("glpsol")
@pytest.mark.parametrize(("ending", "flag"), [("lp", "--lp"), ("mps", "--freemps")])
@pytest.mark.parametrize("formulation", ["tight", "literal"])
def test_an_exported_model_has_the_same_optimum(town, tmp_path, ending, flag, formulation):
    Milp(town, formulation).export(tmp_path / f"model.{ending}")
    subprocess.run(["glpsol", flag, f"model.{ending}", "-o", "answer"], cwd=tmp_path, check=True, capture_output=True)
    found = re.search(r"Objective:.*= (\S+)", (tmp_path / "answer").read_text())[1]
    assert math.isclose(float(found), optimum(town), rel_tol=1e-6)


def test_refusals_name_the_way_out(town):
    with pytest.raises(vdrptw.InputError, match="no such solver"):
        vdrptw.solve(town, "milp", solver="nothing-of-the-kind")
    with pytest.raises(vdrptw.InputError, match=r"far too large.*--method auto"):
        vdrptw.solve(vdrptw.read("R101", set={"vehicle.count": 50}), "milp", formulation="literal")


def test_the_number_of_threads_can_change_between_solves():
    instance = vdrptw.read("R101", scenario="classic", customers="1-12")
    assert {vdrptw.solve(instance, "milp", threads=n, iterations=10**6).status for n in (1, 2, 1)} == {"optimal"}
