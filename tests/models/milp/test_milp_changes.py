"""A result says what it is a result of."""

import json
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from oracle import optimum

import vdrptw
from vdrptw.milp import Milp

CHANGES = {
    "added row": lambda m: m.add_component("no_drones", pyo.Constraint(expr=m.units_of_kind["drone"] == 0)),
    "row in a block": lambda m: (
        m.add_component("b", pyo.Block()) or setattr(m.b, "c", pyo.Constraint(expr=m.T[0] >= 0))
    ),
    "row in our family": lambda m: m.units_by_kind.__setitem__("drone", m.units[1] == 0),
    "removed rows": lambda m: m.del_component(m.no_two_cycles),
    "deactivated row": lambda m: m.serving_needs_a_unit[0, 0].deactivate(),
    "edited row": lambda m: m.serving_needs_a_unit[0, 0].set_value(m.serves[0, 0] >= 1),
    "fixed variable": lambda m: m.units[1].fix(0),
    "bound": lambda m: m.units[0].setlb(1),
    "domain": lambda m: setattr(m.units[0], "domain", pyo.NonNegativeReals),
    "added variable": lambda m: m.add_component("spare", pyo.Var()),
}


@pytest.fixture
def patient(town):
    """Units wait for windows, so the model lets them wait longer too."""
    return replace(town, windows="wait", express_reward=0)


def starts(result):
    return {stop.customer.id: stop.start for route in result.evaluation.routes for stop in route.stops}


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_is_told_and_the_file_claims_nothing_of_the_instance(town, tmp_path, change):
    milp = Milp(town)
    CHANGES[change](milp.model)
    result = milp.solve()
    assert (result.status, result.model_changed, result.broken_rows) == ("optimal", True, ())
    result.save(tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["status"], saved["bound"], saved["gap"], saved["model_changed"]) == ("feasible", None, None, True)
    assert (saved["model_status"], saved["model_bound"]) == ("optimal", result.bound)
    assert "The model was changed" in saved["notes"][0]
    assert vdrptw.read_plan(tmp_path / "plan.json") == result.plan


@pytest.mark.parametrize("formulation", ["tight", "literal"])
def test_solving_reading_and_undoing_change_nothing(town, tmp_path, formulation):
    milp = Milp(town, formulation)
    milp.model.both = pyo.Expression(expr=milp.model.T[0] + milp.model.T[1])
    milp.model.soon = pyo.Constraint(expr=milp.model.both <= 1000)
    assert milp.solve().model_changed
    milp.model.soon.deactivate()
    milp.export(tmp_path / "model.lp")
    result = milp.solve()
    assert (result.model_changed, result.notes, result.to_dict()["status"]) == (False, (), "optimal")


@pytest.mark.parametrize("rules_out", [lambda m: m.units.setub(0), lambda m: m.serves.fix(0)])
def test_an_infeasible_model_does_not_prove_the_instance_infeasible(town, rules_out):
    milp = Milp(town)
    rules_out(milp.model)
    saved = milp.solve().to_dict()
    assert (saved["status"], saved["model_status"]) == ("unknown", "infeasible")


def test_a_loosened_models_optimum_is_no_plan_if_it_breaks_the_instance(town):
    milp = Milp(town)
    milp.model.eq18_19_served_once.deactivate()
    result = milp.solve()
    assert result.status != "optimal"
    assert result.bound < optimum(town)
    assert "breaks a rule of the instance (customer a is not served)" in result.notes[0]


def test_an_edited_part_of_the_objective_is_a_changed_objective(town):
    milp = Milp(town)
    milp.model.eq06_07_fixed_cost.expr *= 2
    dearer = replace(town, fleet=[replace(entry, fixed_cost=2 * entry.fixed_cost) for entry in town.fleet])
    assert milp.solve().model_objective == pytest.approx(optimum(dearer))


@pytest.mark.parametrize("formulation", ["tight", "literal"])
def test_only_the_rows_that_the_returned_times_break_are_named(patient, formulation):
    milp = Milp(patient, formulation)
    milp.model.not_before = pyo.Constraint([0, 1], rule=lambda m, j: m.T[j] >= (19, 1)[j])
    result = milp.solve()
    assert starts(result)["a"] < 19
    assert result.broken_rows == ("not_before[0]",)
    assert result.to_dict()["broken_rows"] == ["not_before[0]"]
    assert "times break not_before[0]:" in result.notes[-1]
    assert pyo.value(milp.model.T[0]) >= 19 - 1e-6


@pytest.mark.parametrize("limit", ["fix", "setlb"])
def test_a_broken_limit_of_a_variable_is_named(patient, limit):
    milp = Milp(patient, "literal")
    getattr(milp.model.T[0], limit)(19)
    assert milp.solve().broken_rows == ("T['a']",)
    assert milp.model.T[0].value >= 19 - 1e-6


def test_a_departure_that_the_model_does_not_choose_can_break_a_row(patient):
    a, b, _ = patient.customers
    customers = [replace(a, earliest=50, latest=None), replace(b, latest=None)]
    milp = Milp(replace(patient, fleet=[replace(patient.fleet[0], departure="free")], customers=customers))
    milp.model.b_soon = pyo.Constraint(expr=milp.model.T[1] <= 9)
    result = milp.solve()
    assert starts(result) == {"b": 45, "a": 50}  # it leaves late, so as not to wait
    assert result.broken_rows == ("b_soon",)


@pytest.mark.parametrize(("least", "broken"), [(9, ()), (19, ("defined",))])
def test_a_users_variable_may_take_the_value_that_suits_the_plan(patient, least, broken):
    milp = Milp(patient, "literal")
    milp.model.when = pyo.Var(bounds=(least, 20))
    milp.model.defined = pyo.Constraint(expr=milp.model.when == milp.model.T[0])
    assert milp.solve().broken_rows == broken


def test_a_row_on_one_of_two_equal_units_is_not_taken_for_broken(town):
    milp = Milp(replace(town, fleet=[replace(town.fleet[0], count=2)]), "literal")
    milp.model.first_rests = pyo.Constraint(expr=milp.model.v[0, 0, "s", "o"] == 0)
    assert milp.solve().broken_rows == ()
