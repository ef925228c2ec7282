"""An order that nobody can serve is named with its rule, and no other order is."""

import itertools
import random
from dataclasses import replace

import pytest

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance, Plan, Route
from vdrptw.core.arcs import build_arc_tables
from vdrptw.report.diagnosis import obstacles, reasons_left_out


def day_of(unit, *orders):
    """Each order is 30 from the depot, and takes 5."""
    return Instance(
        windows="hard",
        centre=(0, 0),
        depots=[Depot("D", 0, 0), Depot("E", 9, 9)],
        fleet=[{"id": "u", "kind": "vehicle", "depot": "D", "count": 1, "capacity": 10} | unit],
        customers=[{"id": f"c{i}", "x": 30, "y": 0, "service": 5} | order for i, order in enumerate(orders)],
    )


def why_not(instance):
    return " ".join(obstacles(instance, build_arc_tables(instance, compact=True)))


@pytest.mark.parametrize(
    ("unit", "order", "relief", "words"),
    [
        ({}, {"pickup": 11}, {"capacity": 11}, "pickup 11 is over its capacity of 10"),
        ({}, {"depot": "E"}, {"depot": "E"}, "the order must be served from depot E"),
        ({"kind": "drone", "range": 65, "range_loss": 2}, {"pickup": 3}, {"range": 66},
         "the round trip of 60 is beyond its range of 59 with that load and its pickup"),
        ({}, {"latest": 45, "closed": [(20, 50)]}, {"speed": 1.5},
         "with the customer closed until 50, it cannot be there before 50, and the window closes at 45"),
        ({"parking_time": 4}, {"latest": 33}, {"parking_time": 3}, "with parking_time 4, it cannot be there before 34"),
        ({"parking_time": 4, "departure": "free", "max_duration": 68}, {"earliest": 99}, {"max_duration": 69},
         "with parking_time 4, it would be out for at least 69, past its shift (max_duration 68)"),
        ({"break_by": 34}, {}, {"break_by": 35}, "it would be out long enough to need a break, and none fits"),
        ({"break_by": 60, "break_duration": 10, "return_by": 74}, {}, {"return_by": 75}, "break_duration 10"),
        ({"break_by": 60, "break_from": 50, "return_by": 79}, {}, {"return_by": 80}, "break_from 50"),
    ],
)  # fmt: skip
def test_the_rule_is_named_until_it_is_just_met(unit, order, relief, words):
    assert why_not(day_of(unit, order)).startswith("No unit can serve customer c0 (u: ")
    assert words in why_not(day_of(unit, order))
    assert why_not(day_of(unit | relief, order)) == ""


def test_a_break_may_be_taken_at_an_earlier_stop():
    assert why_not(day_of({"break_by": 20, "break_duration": 10}, {"latest": 45}, {"x": 10})) == ""
    assert "c0 (u: it would be out" in why_not(
        day_of({"break_by": 20, "break_duration": 10}, {"latest": 39}, {"x": 10})
    )


@pytest.mark.parametrize("others", [[], [{"x": 10, "latest": 3, "skip_cost": 9}]])  # out of reach: no place to rest
def test_a_first_stop_past_the_break_is_named(others):
    unit, afternoon = {"break_by": 100, "break_duration": 10, "available_from": 20}, {"earliest": 140}
    words = "a break follows a stop, and its first stop ends at least 125 after it leaves, past break_by 100"
    assert words in why_not(day_of(unit, afternoon, *others))
    assert why_not(day_of(unit | {"departure": "free"}, afternoon, *others)) == ""


def random_day(rng):
    """Tight limits in whole numbers, so that many are just met, and roads on which a detour can be quicker."""

    def some(**choices):
        return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.5}

    customers = []
    for i in range(rng.randint(1, 3)):
        opens, shuts = rng.choice([0, 0, 10, 30]), rng.randint(0, 30)
        closed = [[(shuts, shuts + 15)], [(shuts + 10, shuts + 30), (shuts, shuts + 12)]]
        rules = some(latest=[opens + 10, opens + 25], closed=closed, pickup=[2, 5, 5, 7], release=[5, 15])
        rules |= some(depot=[None, None, "D", "E"], express=[False, True])
        customers.append(Customer(f"c{i}", rng.randint(0, 3) * 5, 0, rng.randint(0, 5), opens, service=2, **rules))
    rules = some(departure=["free"], max_duration=[25, 40, 55], return_by=[40, 60, 80], available_from=[5])
    if rng.random() < 0.2:
        entry = FleetEntry("u", "drone", "D", 1, 6, **rules, **some(range=[25, 35], range_loss=[1]))
    else:
        size, by = 3 + len(customers), rng.choice([8, 15, 25])
        roads = [[rng.choice([0, 3, 8, 25]) * (a != b) for b in range(size)] for a in range(size)]
        rules |= some(parking_time=[2, 6], reloads=[1], returns=[False], distances=[roads], loads_at=["depot"])
        rests = {"break_by": by, "break_from": rng.choice([0, by]), "break_duration": rng.choice([4, 12])}
        entry = FleetEntry("u", "vehicle", "D", 1, 6, **rules, **(rests if rng.random() < 0.7 else {}))
    places = {"centre": (2, 0), "depots": [Depot("D", 0, 0), Depot("E", 1, 0)]}
    return Instance(windows=rng.choice(["wait", "hard"]), fleet=[entry], customers=customers, **places)


def valid_routes(instance):
    optional = replace(instance, customers=[replace(customer, skip_cost=0) for customer in instance.customers])
    entry, ids = instance.fleet[0], list(instance.customer_index)
    for stops in (stops for size in (1, 2, 3) for stops in itertools.permutations(ids, size)):
        reloads = [(), *([name] for name in stops[1:] if entry.reloads)]
        for reload, rest in itertools.product(reloads, [None, *(stops if entry.break_by else ())]):
            if vdrptw.evaluate(optional, Plan([Route("u", stops, None, reload, rest)])).feasible:
                yield set(stops)
                break


def test_no_order_that_some_route_serves_is_named():
    stranded = named = 0
    for seed in range(400):
        instance = random_day(random.Random(seed))
        routes, reasons = list(valid_routes(instance)), reasons_left_out(instance, instance.customers)
        served = set().union(*routes)
        assert not served & set(reasons), seed
        assert "no road" not in str(reasons), seed
        assert set(instance.customer_index) not in routes or not why_not(instance), seed
        stranded, named = stranded + len(instance.customers) - len(served), named + len(reasons)
    assert named > 0.8 * stranded > 100
