import math
import random
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from draws import random_instance
from oracle import route_cost

import vdrptw
from vdrptw import Plan, evaluate
from vdrptw.benchmarks.published import published
from vdrptw.core import metrics
from vdrptw.core.indicators import Indicators


def test_a_mixed_plan_worked_by_hand(town):
    found = evaluate(town, Plan([("van", ["a", "b"]), ("drone", ["c"])]))
    # Van: 3 to the centre, 4 to a (at 7, 3 early), 3 to b (at 11, 2 late), 4 home. Drone: at c at 3, 27 ahead.
    assert found.distance == 14 + 12
    assert found.route_cost == 2 * 14 + (3 + 4) + 12
    assert found.time_cost == 0.5 * 3 + 2 * 2 - 0.25 * 27
    assert found.objective == 47 - 1.25 + 110
    assert [s.punctuality for r in found.routes for s in r.stops] == ["early", "late", "fast"]
    assert found.feasible


def test_a_plan_may_be_given_as_a_suite_takes_it(town):
    pairs = [("van", ["a", "b"]), ("drone", ["c"])]
    document = {"routes": [{"fleet": fleet, "customers": stops} for fleet, stops in pairs]}
    result = vdrptw.solve(town, "lns", iterations=0, start=pairs)
    for given in (pairs, iter(pairs), document, document["routes"], result):
        assert evaluate(town, given).objective == 47 - 1.25 + 110
    for given, message in ((replace(result, plan=None), "no plan"), ("plan.json", "must be a list")):
        with pytest.raises(vdrptw.InputError, match=message):
            evaluate(town, given)


def test_a_drone_turns_round_between_sorties_only(town):
    [route] = evaluate(town, Plan([("drone", ["b", "a", "c"])])).routes
    assert [stop.start for stop in route.stops] == [2, 2 + 2 + 2 + 1 + 2.5, 9.5 + 1 + 2.5 + 1 + 3]
    assert route.end_time == 20


@pytest.mark.parametrize(("windows", "broken"), [("wait", []), ("hard", ["window"])])
def test_regular_customers_wait_and_express_ones_do_not(town, windows, broken):
    found = evaluate(replace(town, windows=windows), Plan([("van", ["a", "b"]), ("drone", ["c"])]))
    assert [stop.start for route in found.routes for stop in route.stops] == [10, 14, 3]
    assert [violation.rule for violation in found.violations] == broken


def test_every_broken_rule_is_listed(town):
    tight = {"van.capacity": 4, "van.return_by": 5, "drone.range": 11, "drone.capacity": 0.5, "drone.last_delivery": 2}
    plan = Plan([("van", ["b", "b", "x"]), ("drone", ["c"]), ("drone", ["c"]), ("boat", ["y"])])
    assert {violation.rule for violation in evaluate(vdrptw.read(town, set=tight), plan).violations} == {
        "capacity", "return_by", "range", "weight", "last_delivery", "count", "repeated", "unserved",
        "unknown_customer", "unknown_fleet",
    }  # fmt: skip


@pytest.mark.parametrize(("short_by", "feasible"), [(5e-7, True), (2e-6, False)])
def test_limits_are_met_within_the_tolerance(town, short_by, feasible):
    instance = vdrptw.read(town, set={"van.capacity": 6 - short_by})
    assert evaluate(instance, Plan([("van", ["a", "b", "c"])])).feasible == feasible


@pytest.mark.parametrize("seed", range(60))
def test_routes_cost_what_the_independent_walk_says(seed):
    instance, rng = random_instance(seed, roads=seed % 2), random.Random(seed)
    for entry in [entry for entry in instance.fleet if entry.count]:
        stops = rng.sample(range(len(instance.customers)), rng.randint(1, len(instance.customers)))
        found = evaluate(instance, Plan([(entry.id, [instance.customers[j].id for j in stops])]))
        broken = any(violation.rule != "unserved" for violation in found.violations)
        assert (math.inf if broken else found.objective) == pytest.approx(route_cost(instance, entry, stops))


@pytest.mark.parametrize(
    ("metric", "target", "expected"),
    [("euclidean", (3, 4), 5), ("truncated", (1, 2), 2.2), ("rounded", (1.5, 2), 3), ("manhattan", (-3, 4), 7),
     ("haversine", (0, 90), math.pi / 2 * 6371.0088)],
)  # fmt: skip
def test_metrics_in_both_forms(metric, target, expected):
    assert metrics.distance(metric, 0, 0, *target) == pytest.approx(expected)
    assert metrics.distances(metric, np.zeros((1, 2)), np.array([target], float))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("table", "1234")
@pytest.mark.parametrize("family", ["R", "RC"])
@pytest.mark.parametrize("fleet", ["vehicles", "mixed"])
def test_indicators_reproduce_the_papers_rows(table, family, fleet):
    printed = published()["tables"][table]
    row = dict(zip(printed["columns"], printed[family][fleet], strict=True))
    found = Indicators(*(row[k] for k in ("route_cost", "time_cost", "fixed_cost", "on_time", "early", "late", "fast")))
    assert found.cost_per_customer == pytest.approx(row["cost_per_customer"], abs=0.011)
    assert found.time_cost_per_dissatisfied == pytest.approx(row["time_cost_per_dissatisfied"], abs=0.011)
    if "on_time_percent" in row:
        assert 100 * found.on_time_rate == pytest.approx(row["on_time_percent"])


def test_nobody_dissatisfied_leaves_that_indicator_undefined():
    assert Indicators(1, 0, 0, on_time=3, early=0, late=0, fast=1).time_cost_per_dissatisfied is None


def test_values_are_frozen_and_hashable(town):
    with pytest.raises(FrozenInstanceError):
        town.late_cost = 3
    assert hash(town) == hash(replace(town))


@pytest.mark.parametrize("seed", range(40))
def test_a_drone_is_in_the_air_only_for_its_legs_and_its_service(seed):
    instance = replace(random_instance(seed), windows="wait")
    for entry in [entry for entry in instance.fleet if entry.is_drone]:
        [route] = evaluate(instance, Plan([(entry.id, list(instance.customer_index))])).routes
        depot, ready = instance.places[instance.depot_place(entry)], 0
        for stop in route.stops:
            customer = stop.customer
            straight = metrics.distance(entry.metric or instance.metric, depot.x, depot.y, customer.x, customer.y)
            flight = entry.detour * straight / entry.speed
            assert stop.launch == pytest.approx(ready if customer.express else max(ready, customer.earliest - flight))
            assert stop.arrival == stop.start == pytest.approx(stop.launch + flight)
            ready = stop.departure + flight + entry.turnaround
