"""The evaluator under the rules of a working day: by hand, and against the oracle's own costing."""

import json
import math
import random
from dataclasses import replace
from pathlib import Path

import pytest
from draws import fullday_instance, workday_instance
from oracle import RELOAD, as_route, departures, rests

import vdrptw
from vdrptw import Plan, Route
from vdrptw.io.native.instance_json import instance_to_document

STORED = Path(__file__).parents[1] / "stored"
ONE_TRIP, TWO_TRIPS = Route("van", ["a", "b"]), Route("van", ["a", "b"], reload_before=["b"])
RESTS, BREAK = replace(ONE_TRIP, break_after="a"), {"break_by": 12, "break_duration": 5, "duration_cost": 1}
FREE, RELOADS = {"departure": "free"}, {"reloads": 1, "turnaround": 2}


def evaluate(town, route, windows="soft", **changes):
    """`changes` go by id. Customers that are neither on the route nor changed are dropped."""
    fleet = [replace(e, **changes.get(e.id, {})) for e in town.fleet]
    customers = [replace(c, **changes.get(c.id, {})) for c in town.customers if c.id in (*route.customers, *changes)]
    return vdrptw.evaluate(replace(town, windows=windows, fleet=fleet, customers=customers), Plan([route]))


# The van drives 3 to the centre, 4 to a, 3 to b and 4 home: 100 fixed, 2 x 14, and 7 for the empty legs.
# By way of a reload it drives 3, 4, 4, 5 and 4: 100 fixed, 2 x 20, and 11 for the empty legs.
@pytest.mark.parametrize(
    ("route", "changes", "times", "objective"),
    [
        (ONE_TRIP, {}, [0, 7, 11, 17], 135 + 1.5 + 4),
        (ONE_TRIP, {"van": {"available_from": 2}}, [2, 9, 13, 19], 135 + 0.5 + 8),
        (ONE_TRIP, {"van": {"available_from": 2, "duration_cost": 2}}, [2, 9, 13, 19], 135 + 0.5 + 8 + 34),
        (ONE_TRIP, {"van": {"returns": False}}, [0, 7, 11, 13], 123 + 1.5 + 4),
        (ONE_TRIP, {"b": {"release": 5}}, [0, 9, 13, 19], 135 + 0.5 + 8),
        (ONE_TRIP, {"b": {"release": 5}, "van": {"duration_cost": 1}}, [0, 9, 13, 19], 135 + 0.5 + 8 + 19),
        (ONE_TRIP, {"b": {"release": 5}, "van": FREE}, [2, 9, 13, 19], 135 + 0.5 + 8),
        (ONE_TRIP, {"windows": "wait", "van": {"duration_cost": 1}}, [0, 10, 14, 20], 135 + 10 + 20),
        (ONE_TRIP, {"windows": "wait", "van": FREE | {"duration_cost": 1}}, [3, 10, 14, 20], 135 + 10 + 17),
        (ONE_TRIP, {"windows": "wait", "van": FREE}, [3, 10, 14, 20], 135 + 10),  # the shortest time out among equals
        (ONE_TRIP, {"c": {"skip_cost": 7}, "a": {"skip_cost": 1}}, [0, 7, 11, 17], 135 + 1.5 + 4 + 7),
        (TWO_TRIPS, {"van": RELOADS}, [0, 7, 19, 25], 151 + 1.5 + 20),
        (TWO_TRIPS, {"van": RELOADS, "b": {"release": 16}}, [0, 7, 21, 27], 151 + 1.5 + 24),
        (TWO_TRIPS, {"van": RELOADS | FREE, "b": {"release": 16}}, [2, 9, 21, 27], 151 + 0.5 + 24),
        (Route("van", ["a"]), {"van": FREE}, [3, 10, 16], 132),  # and then the earliest
        (Route("van", ["a"]), {"van": FREE | {"return_by": 15}}, [2, 9, 15], 132 + 0.5),
        (Route("van", ["a"], leave=15), {"van": FREE}, [15, 22, 28], 132 + 4),
        (ONE_TRIP, {"van": {"parking_time": 1}}, [0, 8, 13, 19], 135 + 1 + 8),
        (ONE_TRIP, {"b": {"late_cost": 5}}, [0, 7, 11, 17], 135 + 1.5 + 10),
        (ONE_TRIP, {"windows": "wait", "b": {"closed": [(13, 16)]}}, [0, 10, 16, 22], 135 + 14),
        (ONE_TRIP, {"windows": "wait", "b": {"closed": [(14, 16)]}}, [0, 10, 14, 20], 135 + 10),  # in at closing time
        (RESTS, {"van": BREAK}, [0, 7, 16, 22], 135 + 1.5 + 14 + 22),
        (RESTS, {"van": BREAK | {"break_from": 10}}, [0, 7, 18, 24], 135 + 1.5 + 18 + 24),
        (Route("drone", ["c", "a"]), {"drone": FREE}, [0.5, 3.5, 10, 13.5], 10 + 22 - 0.25 * 26.5),
        (Route("drone", ["b", "a"]), {"a": {"release": 9}}, [0, 2, 11.5, 15], 10 + 18),
    ],
)
def test_times_and_costs_by_hand(town, route, changes, times, objective):
    found = evaluate(town, route, **changes)
    (costed,) = found.routes
    assert found.violations == ()
    assert [costed.leave, *(stop.start for stop in costed.stops), costed.end_time] == pytest.approx(times)
    assert found.objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("rule", "route", "others", "who", "key", "valid", "broken"),
    [
        ("max_duration", ONE_TRIP, {}, "van", "max_duration", 17, 16.9),
        ("max_duration", ONE_TRIP, {"windows": "wait"}, "van", "max_duration", 20, 19.9),
        ("max_duration", ONE_TRIP, {"windows": "wait", "van": FREE}, "van", "max_duration", 17, 16.9),
        ("return_by", ONE_TRIP, {"van": {"returns": False}}, "van", "return_by", 13, 12.9),
        ("reloads", TWO_TRIPS, {}, "van", "reloads", None, 0),
        ("capacity", TWO_TRIPS, {"van": RELOADS}, "van", "capacity", 3, 2.9),
        ("volume", ONE_TRIP, {"a": {"volume": 1}, "b": {"volume": 2}}, "van", "volume_capacity", 3, 2.9),
        ("volume", TWO_TRIPS, {"a": {"volume": 1}, "b": {"volume": 2}, "van": RELOADS}, "van", "volume_capacity", 2, 1),
        ("needs", ONE_TRIP, {"a": {"needs": ["cold", "vehicle"]}}, "van", "skills", ["cold"], ["lift"]),
        ("needs", Route("drone", ["b"]), {}, "b", "needs", ["drone"], ["vehicle"]),
        ("range", Route("drone", ["b"]), {}, "drone", "range_loss", 4 / 3, 1.4),
        ("pickup", ONE_TRIP, {"van": {"capacity": 6}, "b": {"demand": 2}}, "a", "pickup", 4, 4.1),
        ("break", ONE_TRIP, {}, "van", "break_by", 17, 16.9),
        ("break", RESTS, {}, "van", "break_by", 8, 7.9),
        ("unserved", ONE_TRIP, {}, "c", "skip_cost", 0, None),
        ("departure", replace(ONE_TRIP, leave=1), {}, "van", "departure", "free", "fixed"),
        ("departure", replace(ONE_TRIP, leave=1), {"van": FREE}, "van", "available_from", 1, 1.1),
    ],
)
def test_each_limit_binds_where_it_should(town, rule, route, others, who, key, valid, broken):
    for value, expected in ((valid, []), (broken, [rule])):
        found = evaluate(town, route, **others | {who: others.get(who, {}) | {key: value}})
        assert [violation.rule for violation in found.violations] == expected


def random_routes(instance, rng):
    for entry in instance.fleet * 4:
        stops = []
        for j in rng.sample(range(len(instance.customers)), rng.randint(1, len(instance.customers))):
            stops += [RELOAD, j] if stops and entry.reloads != 0 and rng.random() < 0.4 else [j]
        if entry.count:
            yield entry, stops


def cost_alone(instance, route):
    found = vdrptw.evaluate(instance.with_customers(route.customers), Plan([route]))
    return found.objective if found.feasible else math.inf, found.routes[0]


@pytest.mark.parametrize("draw", [workday_instance, fullday_instance])
@pytest.mark.parametrize("seed", range(100))
def test_random_routes_cost_what_the_oracle_says(draw, seed):
    instance, rng = draw(seed), random.Random(seed)
    for entry, stops in random_routes(instance, rng):
        rest = rng.choice(rests(entry, stops))
        options = departures(instance, entry, stops, rest=rest)
        cost, costed = cost_alone(instance, as_route(instance, entry, stops, rest=rest))
        assert cost == pytest.approx(min(options, default=[math.inf])[0], rel=1e-9, abs=1e-9)
        if options:
            cheapest = [(out, leave) for each, out, leave in options if each <= min(options)[0] + 1e-10]
            shortest = [leave for out, leave in cheapest if out <= min(cheapest)[0] + 1e-10]
            assert costed.leave == pytest.approx(min(shortest))
        if entry.departure == "free":  # both try only corners, so try other times too
            times = [entry.available_from + rng.expovariate(rng.choice([0.03, 0.5])) for _ in range(30)]
            assert all(each >= cost - 1e-9 for each, _, _ in departures(instance, entry, stops, at=times, rest=rest))
            stated = min(departures(instance, entry, stops, at=times[:1], rest=rest), default=[math.inf])[0]
            assert cost_alone(instance, as_route(instance, entry, stops, times[0], rest))[0] == pytest.approx(stated)


def test_the_stored_files_of_a_working_day_still_open():
    instance = vdrptw.read(STORED / "instance-v3.json")
    assert instance_to_document(instance) == json.loads((STORED / "instance-v3.json").read_text(encoding="utf-8"))
    found = vdrptw.evaluate(instance, vdrptw.read_plan(STORED / "plan-v2.json"))
    (route,) = found.routes
    assert (found.feasible, route.leave, route.reload_before, route.end_time) == (True, 1.5, ("b",), 23)
    assert found.objective == pytest.approx(100 + 2 * 16 + 7 + 21.5 + 0.75 + 24 + 7)


def test_the_stored_files_of_a_day_with_a_break_still_open():
    """On a line: 10 to a, 3 to park, open at 20, 5 of service, a break from 30 to 45, and b 2 late at 58."""
    instance = vdrptw.read(STORED / "instance-v5.json")
    assert instance_to_document(instance) == json.loads((STORED / "instance-v5.json").read_text(encoding="utf-8"))
    found = vdrptw.evaluate(instance, vdrptw.read_plan(STORED / "plan-v3.json"))
    assert [(stop.start, stop.load, stop.break_start) for stop in found.routes[0].stops] == [(20, 5, 30), (58, 3, None)]
    assert (found.feasible, found.objective) == (True, 40 + 78 + 2 * 7)
