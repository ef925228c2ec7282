"""The arrays and the batch costing, against the evaluator and the oracle."""

import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from draws import FULL_DAY_RULES, RULES, random_instance, workday_instance
from oracle import travel

import vdrptw
from vdrptw import Arrays, InputError, Plan, Route
from vdrptw.core.rules import rules_beyond_tables


def random_plan(instance, rng):
    """Mostly within the fleet and with everyone once, and otherwise not."""
    ids = [customer.id for customer in instance.customers]
    ids = rng.sample(ids, rng.choice([len(ids), len(ids), rng.randint(0, len(ids))]))
    ids += rng.sample(ids, 1) if ids and rng.random() < 0.1 else []
    routes = [(entry.id, []) for entry in instance.fleet for _ in range(entry.count + (rng.random() < 0.15))]
    routes = rng.sample(routes, rng.randint(1, len(routes)))
    for name in ids:
        rng.choice(routes)[1].append(name)
    return Plan(routes)


def assert_agrees(instance, seed, count=30):
    """Returns the rules that the plans broke."""
    rng, arrays = random.Random(seed), Arrays(instance)
    plans = [random_plan(instance, rng) for _ in range(count)]
    found = [vdrptw.evaluate(instance, plan) for plan in plans]
    broken = [{violation.rule for violation in each.violations} for each in found]
    expected = [math.inf if rules - {"unserved"} else each.objective for each, rules in zip(found, broken, strict=True)]
    rows = arrays.encode(plans)
    for given in (plans, rows.astype(np.uint8), [arrays.decode(row) for row in rows]):
        objective, feasible = arrays.cost(given)
        assert feasible.tolist() == [each.feasible for each in found], instance.name
        assert objective == pytest.approx(expected, rel=1e-9, abs=1e-7), instance.name
    return Counter(rule for rules in broken for rule in rules or ["none"])


def test_a_batch_agrees_with_the_evaluator():
    seen = sum((assert_agrees(random_instance(seed, roads=seed % 2), seed) for seed in range(200)), Counter())
    rules = "none unserved repeated count no_road capacity weight range window last_delivery return_by"
    assert min(seen[rule] for rule in rules.split()) >= 20


@pytest.mark.parametrize("rule", [*RULES, *FULL_DAY_RULES])
def test_each_rule_of_a_working_day_is_costed_exactly_or_refused_by_name(rule):
    for seed in range(24):
        others = random.Random(seed).sample(["departure", "max_duration", "duration_cost", "available_from"], seed % 3)
        instance = workday_instance(seed, rules=[rule, *others])
        if beyond := rules_beyond_tables(instance):
            with pytest.raises(InputError, match=f"cannot be costed with {', '.join(beyond)};"):
                Arrays(instance).cost([Plan()])
        else:
            assert_agrees(instance, seed, 15)


@pytest.mark.parametrize("far", [10.1, 1e5, 1e12])
def test_neither_a_long_batch_nor_a_huge_distance_rounds_a_cost(far):
    instance = vdrptw.read("R101", customers=6, scenario="punctual", set={"windows": "wait"})
    distances = np.random.default_rng(1).uniform(1, 40, (len(instance.places),) * 2)
    distances[-1, -2] = far
    instance = replace(instance, fleet=[replace(entry, distances=distances) for entry in instance.fleet])
    assert assert_agrees(instance, 1)["none"]
    arrays = Arrays(instance)
    plan = Plan([(instance.fleet[0].id, list("123456"))])
    costs, _ = arrays.cost(arrays.encode([plan]).repeat(8192, axis=0))
    assert np.abs(costs - vdrptw.evaluate(instance, plan).objective).max() < 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_arrays_are_by_number(seed):
    instance = random_instance(seed, roads=seed % 2)
    arrays, customers = Arrays(instance), instance.customers
    depots = [[depot.id for depot in instance.depots].index(entry.depot) + 1 for entry in instance.fleet]
    places = [*range(len(instance.depots) + 1, len(instance.places)), *depots, 0]
    for k, entry in enumerate(instance.fleet):
        expected = np.array([[travel(instance, entry, a, b) for b in places] for a in places], float)
        assert np.dstack(arrays.matrices(entry.id)) == pytest.approx(np.where(np.isnan(expected), np.inf, expected))
        assert arrays.home[entry.id] == len(customers) + k
    for key in ("x", "y", "demand", "earliest", "service", "express"):
        assert getattr(arrays, key).tolist() == [getattr(customer, key) for customer in customers]
    assert arrays.latest.tolist() == [math.inf if c.latest is None else c.latest for c in customers]


@pytest.fixture
def arrays():
    van = vdrptw.FleetEntry("van", "vehicle", "D", count=1, capacity=9)
    customers = [vdrptw.Customer("a", 3, 0), vdrptw.Customer("b", 3, 4)]
    return Arrays(vdrptw.Instance(centre=(0, 0), depots=[vdrptw.Depot("D", 0, 0)], fleet=[van], customers=customers))


def test_results_lists_and_empty_batches_are_costed(arrays):
    assert arrays.cost([vdrptw.solve(arrays.instance, "hea", iterations=1)])[0].tolist() == [12]
    assert arrays.cost([[2, 0, 1], [2, 0, 2], [2, 2, 2]])[0].tolist() == [12, 6, 0]
    assert arrays.cost([])[1].shape == arrays.cost(np.empty((0, 3), int))[0].shape == (0,)
    assert Arrays(arrays.instance.with_customers([])).cost([Plan()])[1].tolist() == [True]


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ([2, 0, 1], r"a row for each plan, not int64 of the shape \(3,\)"),
        ([[2.0, 0, 1]], "not float64"),
        ([[]], "a row for each plan"),
        (None, "a row for each plan"),
        (Plan(), "a row for each plan"),
        ([[2, 0, 1], [2, 0]], "fill them up with 2"),
        ([[2, 0, 1], [2, 0, -1]], "row 1 has -1 in column 2"),
        ([[2, 3]], "row 0 has 3 in column 1"),
        ([[0, 1, 2]], "row 0 has 0 in column 0; a row starts with a fleet entry"),
        ([Plan(), Plan([("van", ["z"])])], r"plans\[1\].*'z'"),
        ([Plan([("lorry", ["a"])])], "'lorry'"),
        ([Plan([Route("van", ["a"], leave=5)])], "leave"),
        ([Plan([Route("van", ["a", "b"], reload_before=["b"])])], "reload_before"),
        ([Plan([Route("van", ["a"], break_after="a")])], "break_after"),
    ],
)
def test_bad_plans_get_a_message(arrays, plans, message):
    with pytest.raises(InputError, match=message):
        arrays.cost(plans)


def test_other_bad_arguments_get_a_message(arrays):
    for call in (lambda: Arrays("R101"), lambda: arrays.matrices("lorry"), lambda: arrays.encode([None])):
        with pytest.raises(InputError):
            call()
