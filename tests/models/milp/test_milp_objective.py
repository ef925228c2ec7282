"""A changed objective, and plans as starts."""

import itertools
import shutil
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from draws import random_instance
from oracle import optimum

import vdrptw
from vdrptw.milp import Milp

both = pytest.mark.parametrize("formulation", ["tight", "literal"])


def with_times(evaluation):
    return evaluation.objective + 2 * sum(stop.start for route in evaluation.routes for stop in route.stops)


def valid_plans(instance):
    ids = [customer.id for customer in instance.customers]
    units = [entry.id for entry in instance.fleet for _ in range(min(entry.count, len(ids)))]
    for order in itertools.permutations(ids):
        for owners in itertools.combinations_with_replacement(range(len(units)), len(ids)):
            routes = [(units[u], [j for j, o in zip(order, owners, strict=True) if o == u]) for u in set(owners)]
            if (evaluation := vdrptw.evaluate(instance, routes)).feasible:
                yield evaluation


@both
@pytest.mark.parametrize("seed", range(10))
def test_a_changed_objective_against_enumeration(formulation, seed):
    milp = Milp(instance := random_instance(seed, 3), formulation)
    milp.model.objective.expr += 2 * sum(milp.model.T.values())
    result, best = milp.solve(), min(map(with_times, valid_plans(instance)), default=None)
    assert (result.status, result.broken_rows) == ("infeasible" if best is None else "optimal", ())
    if best is not None:
        assert [result.model_objective, result.bound, with_times(result.evaluation)] == pytest.approx([best] * 3)
        assert result.objective == vdrptw.evaluate(instance, result.plan).objective
        assert result.gap == pytest.approx(0, abs=1e-6)


@both
@pytest.mark.parametrize("solver", ["highs", *filter(shutil.which, ["cbc"])])
def test_a_new_objective_may_prefer_a_dearer_plan_and_be_negative(town, formulation, solver):
    milp = Milp(town, formulation)
    milp.model.objective.deactivate()
    milp.model.most_units = pyo.Objective(expr=-1000 * sum(milp.model.units.values()))
    result = milp.solve(solver=solver)
    assert (result.status, result.model_objective) == ("optimal", pytest.approx(-2000))
    assert result.objective > optimum(town)
    assert "of the changed objective, not of the cost: its value is -2000," in result.summary()
    assert "cheaper" not in result.summary()


@both
def test_a_value_of_zero_is_proved(town, formulation):
    milp = Milp(town, formulation)
    milp.model.objective.expr = 7 * milp.model.units_of_kind["drone"]
    result = milp.solve()
    assert (result.status, result.model_objective, result.gap) == ("optimal", 0, 0)


@both
def test_an_unbounded_objective_is_not_called_infeasible(town, formulation):
    milp = Milp(town, formulation)
    milp.model.gain = pyo.Var()
    milp.model.objective.expr -= milp.model.gain
    result = milp.solve()
    assert (result.status in ("feasible", "unknown"), result.bound) == (True, None)
    assert "Unbounded" in result.notes[0]


def test_a_value_that_the_plans_times_do_not_reach_is_told(town):
    milp = Milp(replace(town, windows="wait", express_reward=0), "literal")
    milp.model.objective.expr = -milp.model.T[0]  # the model may wait for no reason, and a plan does not
    assert milp.solve().broken_rows == ("objective",)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.objective.set_sense(pyo.maximize),
        lambda m: m.objective.deactivate(),
        lambda m: m.add_component("second", pyo.Objective(expr=m.T[0])),
        lambda m: m.objective.set_value(m.T[0] ** 2),
    ],
)
def test_other_objectives_are_refused(town, change):
    change((milp := Milp(town)).model)
    with pytest.raises(vdrptw.InputError, match="one active, linear objective to minimise; to maximise, negate it"):
        milp.solve()


@both
def test_the_appendix_starts_from_the_heuristics_plan(formulation):
    instance = vdrptw.read("C105", scenario="appendix", fleet="drones")
    milp = Milp(instance, formulation)
    milp.model.objective.expr += 2 * sum(milp.model.T.values())
    first = next(point for point in milp.solve(gap=10).trace if point.objective is not None)
    assert first.objective == pytest.approx(with_times(vdrptw.solve(instance, "lns", iterations=20_000).evaluation))


@both
def test_a_loaded_plan_keeps_every_row_and_leaves_the_users_variables(town, formulation):
    milp, plan = Milp(town, formulation), vdrptw.Plan([("van", ["b", "a"]), ("drone", ["c"])])
    milp.model.mine = pyo.Var(initialize=7)
    milp.load(plan)
    assert (milp.plan(), milp.model.mine.value) == (plan, 7)
    assert pyo.value(milp.model.objective) == pytest.approx(vdrptw.evaluate(town, plan).objective)
    assert min(row.slack() for row in milp.model.component_data_objects(pyo.Constraint)) > -1e-9
    with pytest.raises(vdrptw.InputError, match=r"cannot be loaded.*c is not served"):
        milp.load(vdrptw.Plan(plan.routes[:1]))


@both
def test_the_helpers_have_the_plans_values(town, formulation):
    milp = Milp(town, formulation)
    m, together, apart = milp.model, milp.same_route("a", "b"), milp.same_route("a", "c")
    m.mine = pyo.Constraint(expr=together + m.serves[1, 2] + m.units[0] + m.units_of_kind["drone"] == 4)
    assert [sorted(route.customers) for route in milp.solve().plan.routes] == [["a", "b"], ["c"]]
    helpers = [together, apart, *m.units.values(), *m.units_of_kind.values(), *m.serves.values()]
    assert list(map(pyo.value, helpers)) == pytest.approx([1, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 1])
