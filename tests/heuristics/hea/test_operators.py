"""A user's own operators in both of the HEA's loops."""

import json
import shutil
from pathlib import Path

import pytest

import vdrptw
from vdrptw.benchmarks.suite import read_suite

INSTANCE = vdrptw.read("RC105", customers="1-30", scenario="punctual")
KINDS = ["crossover", "mutation", "local_search"]


@pytest.fixture(scope="module")
def good():
    return vdrptw.solve(INSTANCE, "lns", iterations=50_000)


@pytest.fixture(params=[0, 1], ids=["paper", "default"])
def evolve(request, tmp_path):
    """One generation of four plans, in which every operator is due."""
    values = f"rebuilds = {request.param}\npopulation = 4\nbrood = 4\ncrossover_rate = 1\nmutation_rate = 1"
    (tmp_path / "p.toml").write_text(f'method = "hea"\nsearch_interval = 1\n{values}')
    return lambda **own: vdrptw.solve(INSTANCE, preset=tmp_path / "p.toml", iterations=1, operators=own)


@pytest.mark.parametrize("kind", KINDS)
def test_an_operators_child_enters_the_population(evolve, good, kind):
    calls = []
    result = evolve(**{kind: lambda *given: calls.append(given) or good.plan})
    assert result.objective <= good.objective + 1e-9 < evolve().objective
    instance, *parents, rng = calls[0]
    assert (instance, [type(plan) for plan in parents]) == (INSTANCE, [vdrptw.Plan] * (1 + (kind == "crossover")))
    assert 0 <= rng.random() < 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_child_that_lacks_customers_or_breaks_rules_is_mended(evolve, kind):
    everyone = [customer.id for customer in INSTANCE.customers]
    answers = iter([[("drone-D1", everyone)], [("vehicle-D1", everyone[:5] * 2)] * 99, [], None] * 9)
    result = evolve(**{kind: lambda *_: next(answers)})
    assert result.population
    assert all(vdrptw.evaluate(INSTANCE, plan).feasible for plan in result.population)


@pytest.mark.parametrize(
    ("operator", "said"),
    [
        (lambda *_: 1 / 0, "your mutation: ZeroDivisionError: division by zero (test_operators.py, line"),
        (lambda *_: [("bike", ["1"])], "your mutation: unknown fleet entry 'bike'"),
        (lambda *_: [("vehicle-D1", ["999"])], "your mutation: the instance has no customer '999'"),
        (lambda *_: 7, "your mutation: routes must be a list"),
    ],
)
def test_an_operators_fault_is_named_and_costs_no_plan(evolve, failures, operator, said):
    result = evolve(mutation=operator)
    assert result.plan
    assert said in result.notes[-1]
    failures.pop()


@pytest.mark.parametrize(
    ("method", "operators", "message"),
    [
        ("hea", {"mutate": print}, "did you mean 'mutation'"),
        ("hea", {"crossover": lambda instance, plan, rng: None}, r"called with \(instance, plan, partner, rng\)"),
        ("hea", {"mutation": 3}, "not a function"),
        ("lns", {"mutation": print}, "apply to the method hea"),
    ],
)
def test_a_wrong_operator_is_refused_at_the_start(method, operators, message):
    with pytest.raises(vdrptw.InputError, match=message):
        vdrptw.solve(INSTANCE, method, operators=operators)


def test_an_operator_that_was_never_due_is_said_to_be_unused():
    result = vdrptw.solve(INSTANCE, iterations=1, operators={"local_search": lambda *_: None})
    assert result.notes[-1].startswith("Your local_search was never called")


def test_a_preset_names_a_function_beside_it_whose_text_is_in_a_runs_key(tmp_path, cli, good):
    (tmp_path / "own").mkdir()
    preset = shutil.copy(Path(__file__).parents[2] / "stored" / "preset-hea-v2.toml", tmp_path / "own")
    source = f"def best(instance, plan, rng): return {[(r.fleet, r.customers) for r in good.plan.routes]}"
    INSTANCE.save(tmp_path / "i.json")
    assert "operators: local_search: there is no file" in cli("solve", "i.json", "--preset", preset, code=2).stderr
    keys = set()
    for text in (source + " # changed", source):
        (tmp_path / "own" / "mine.py").write_text(text)
        keys |= read_suite({"instances": "R101", "methods": preset}).jobs.keys()
    found = json.loads(cli("solve", "i.json", "--preset", preset, "--iterations", 1, "--json").stdout)
    assert found["objective"] <= good.objective + 1e-9
    assert len(keys) == 2
