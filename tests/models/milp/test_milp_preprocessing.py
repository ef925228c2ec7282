import math

import pyomo.environ as pyo
import pytest
from draws import random_instance
from oracle import assert_proves, best_plans

import vdrptw
from vdrptw.milp import Milp
from vdrptw.models.milp.method import build_formulation
from vdrptw.models.milp.preprocessing import preprocess
from vdrptw.models.milp.safe_lp import SafeLP
from vdrptw.runtime.run import Budget, Limits, Run


def preprocessed(instance, plan):
    run = Run(instance, Limits(None), plan)
    return run, build_formulation(instance, run.tables, "tight", run.objective, preprocess(run))


def assert_holds(tight, instance, plan):
    run = Run(instance, Limits(None), plan)
    tight.start_from(run.tours)
    model = tight.model
    assert [row.name for row in model.component_data_objects(pyo.Constraint) if row.slack() < -1e-6] == []
    assert all(v.lb <= v.value <= v.ub for v in (*model.units.values(), *model.units_of_kind.values()))
    assert pyo.value(model.objective) == pytest.approx(run.objective)


@pytest.mark.parametrize("seed", range(20))
def test_the_warm_start_and_every_cheaper_plan_stay_in_the_model(seed):
    instance = random_instance(seed, size=5, roads=seed % 2)
    plans = [plan for _, plan in best_plans(instance)]
    for plan in plans:
        assert_holds(preprocessed(instance, plans[-1])[1], instance, plan)


@pytest.mark.parametrize(
    ("name", "scenario", "values"),
    [("C201", "paper", {}), ("RC104", "paper", {"vehicle.capacity": 70}), ("R101", "punctual", {"windows": "wait"})],
)
def test_a_far_better_plan_stays_in_a_model_with_cuts(name, scenario, values):
    instance = vdrptw.read(name, scenario=scenario, customers="1-13", set=values)
    poor, good = vdrptw.solve(instance, "hea", iterations=0), vdrptw.solve(instance, "lns", iterations=30_000)
    for start in (poor, good):
        run, tight = preprocessed(instance, start.plan)
        assert_holds(tight, instance, good.plan)
        assert run.bound <= good.objective
    assert len(tight.model.capacity_and_subtour_cuts) > 0
    assert scenario != "paper" or len(tight.arcs) < len(Milp(instance).model.x) / 2


def test_long_routes_are_proved_in_few_nodes():
    instance = vdrptw.read("C201", customers="1-15")
    start = vdrptw.solve(instance, "lns", iterations=5000)
    assert vdrptw.solve(instance, "milp", iterations=200, start=start).status == "optimal"


def test_the_method_agrees_with_the_model_that_is_not_preprocessed():
    instance = vdrptw.read("RC101", customers="1-7", set={"vehicle.capacity": 60})
    whole = Milp(instance).solve(time_limit=600)
    assert whole.status == "optimal"
    assert_proves(vdrptw.solve(instance, "milp", iterations=10**6), whole.objective)


def test_an_unfinished_lp_still_gives_true_limits(town):
    run = Run(town, Limits(None))
    tight = build_formulation(town, run.tables, "tight")
    for units in tight.model.units_of_kind.values():
        units.setub(3)
    lp = SafeLP(tight.scaled(), 1.0, tight.upper_bounds, Budget(run))
    lp._highs.setOptionValue("simplex_iteration_limit", 1)
    assert -math.inf < lp.lower_bound() <= best_plans(town)[0][0]
    assert lp.maximum([(tight.model.units[0], 1)]) >= 1
