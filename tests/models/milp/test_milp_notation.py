"""The literal model reads like the paper, and its constants can be changed."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest
from draws import fullday_instance, random_instance
from oracle import assert_proves, optimum

import vdrptw
from vdrptw.milp import Milp

KEYS = {
    "w": "demand", "Q_k": "capacity", "Q_d": "capacity", "M": "range", "Max_time": "last_delivery",
    "C_v": "distance_cost", "C_D": "distance_cost", "E_k": "empty_cost", "VF": "fixed_cost", "DF": "fixed_cost",
    "a": "early_cost", "b": "late_cost", "c": "express_reward",
}  # fmt: skip


def printed(component):
    component.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


def test_rows_show_the_papers_symbols_and_the_ids(town):
    m = Milp(town, "literal").model
    assert str(m.eq08_drone_payload[1, 0, 0].expr).startswith("w['a']*(d[1,0,s,'a'] + d[1,0,'b','a']")
    assert "Q_d[1]" in printed(m.eq08_drone_payload)
    assert "M[1]" in printed(m.eq09_drone_range)
    assert "Max_time[1]" in printed(m.eq13_last_delivery)
    assert "Index=L*N" in printed(m.eq10_drone_flow)
    assert [part.name for part in m.component_objects() if not part.doc] == ["zero", "objective"]
    assert {param.name for param in m.component_objects(pyo.Param) if param.mutable} == set(KEYS)
    assert "T['c']" in printed(m.clone())


@pytest.mark.parametrize("formulation", ["tight", "literal"])
def test_customers_are_still_indexed_by_position(formulation):
    instance = vdrptw.read("C105", customers="20-22")
    m = Milp(instance, formulation).model
    assert (m.T[0].name, m.serves[0, 2].name, list(m.T)) == ("T['20']", "serves[0,'22']", [0, 1, 2])


@pytest.mark.parametrize("seed", range(6))
def test_a_working_days_names_have_no_positions(seed):
    instance = fullday_instance(seed, 4)
    m = Milp(instance).model
    places = {"x": (2, 3), "reload": (2, 3), "on_board": (1, 2), "wait": (2,), "rests": (1,), "reopened": (0,)}
    shown = {
        repr(key[at]) for name, where in places.items() for key in m.component(name) or () for at in where
    }  # fmt: skip
    assert shown <= {"-1", *(repr(customer.id) for customer in instance.customers)}


@pytest.mark.parametrize("formulation", ["tight", "literal"])
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    ("ids", "names"),
    [
        (["20", "0", "1"], ["20", "0", "1"]),
        (["s", "o", "-1"], ["'s'", "'o'", "'~1'"]),
        (["a b", "a_b", "a-b"], ["'a%20b'", "a_b", "a~b"]),
        (["가", "x[1]: <=*\\", "x(1): <=*\\"], ["%EA%B0%80"]),
        (["y" * 200 + "1", "2" + "y" * 200, "3" + "y" * 200], []),
    ],
)
def test_an_export_names_any_ids_and_keeps_the_optimum(town, tmp_path, formulation, ending, ids, names):
    town = replace(town, customers=[replace(c, id=name) for c, name in zip(town.customers, ids, strict=True)])
    Milp(town, formulation).export(path := tmp_path / f"model.{ending}")
    for name in names:
        assert (f"T({name})" if formulation == "literal" else f"serves(0,{name})") in path.read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    found = [highs.getObjectiveValue()]
    if shutil.which("glpsol"):
        flag = "--lp" if ending == "lp" else "--freemps"
        subprocess.run(["glpsol", flag, path, "-o", tmp_path / "answer"], check=True, capture_output=True)
        found.append(float(re.search(r"Objective:.*= (\S+)", (tmp_path / "answer").read_text())[1]))
    if shutil.which("cbc"):
        log = subprocess.run(["cbc", path, "solve"], check=True, capture_output=True, text=True).stdout
        found.append(float(re.search(r"Objective value: +(\S+)", log)[1]))
    assert found == pytest.approx([optimum(town)] * len(found))


def rebuilt(instance, symbol, indices, value):
    if symbol in "abc":
        return replace(instance, **{KEYS[symbol]: value})
    field = "customers" if symbol == "w" else "fleet"
    parts = [replace(p, **{KEYS[symbol]: value}) if n in indices else p for n, p in enumerate(getattr(instance, field))]
    return replace(instance, **{field: parts})


@pytest.mark.parametrize("symbol", KEYS)
@pytest.mark.parametrize("seed", range(4))
def test_a_changed_constant_gives_the_rebuilt_instances_optimum(town, symbol, seed):
    instance = random_instance(seed + 4 * list(KEYS).index(symbol), 3, roads=seed == 3) if seed else town
    milp = Milp(instance, "literal")
    param = milp.model.component(symbol)
    for value in (0, 4, 30, 1000):
        param.store_values(-value if symbol == "c" else value)
        expected, result = rebuilt(instance, symbol, list(param), value), milp.solve()
        assert (result.instance, result.model_changed) == (expected, expected != instance)
        assert result.model_objective is None
        assert_proves(result, optimum(expected))


def test_a_plan_that_the_instance_rejects_or_costs_otherwise_is_kept_and_told(town):
    short = vdrptw.read(town, set={"drone.range": 1})
    milp = Milp(short, "literal")
    before = milp.solve()
    milp.model.M[1] = 12
    result = milp.solve(start=before)
    assert_proves(result, optimum(town))
    assert "with M[1] = 12. Without that, it breaks a rule: drone #1: the round trip" in result.notes[1]
    assert (result.to_dict()["status"], result.to_dict()["model_status"]) == ("feasible", "optimal")
    milp.model.M[1], milp.model.VF[0] = 1, 0
    result = milp.solve()
    assert result.objective == pytest.approx(before.objective - 100)
    assert f"with VF[0] = 0. Without that, it costs {before.objective:.8g}." in result.notes[1]
    milp.model.VF[0] = 100
    assert not milp.solve().model_changed


def test_a_limit_is_exact_at_any_size(town):
    milp = Milp(town, "literal")
    milp.model.w[0], milp.model.Q_k[0], milp.model.Q_d[1] = 1e4, 1e5, 1e4 - 1e-4
    milp.model.M[1] = milp.model.Max_time[1] = float("inf")
    result = milp.solve()
    assert_proves(result, optimum(result.instance))


def test_a_constant_that_the_model_cannot_follow_is_refused(town):
    free = replace(town, early_cost=0, fleet=[replace(town.fleet[0], departure="free")])
    milp = Milp(free, "literal")
    with pytest.raises(TypeError, match="immutable"):
        milp.model.ET[0] = 1000
    with pytest.raises(ValueError, match="NonPositiveReals"):
        milp.model.c = 1
    milp.model.a = 1
    with pytest.raises(vdrptw.InputError, match="cannot state departure"):
        milp.solve()


@pytest.mark.parametrize("name", ["c", "w", "N", "K", "t"])
def test_a_users_row_may_take_a_symbols_name(town, name):
    milp = Milp(town, "literal")
    setattr(milp.model, name, pyo.Constraint(expr=milp.model.units[1] == 0))
    assert_proves(milp.solve(), optimum(vdrptw.read(town, fleet="vehicles")))
    assert "eq08_drone_payload" in printed(milp.model)
