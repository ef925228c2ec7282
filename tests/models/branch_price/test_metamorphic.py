"""Bounds at 12 to 25 customers, where nothing can be enumerated. VDRPTW_SEEDS=300 runs this at length.

Each instance is restated in several ways, and no bound may exceed a valid plan that was found for any of them. A run
caps its bound at its own plan, and that plan's routes would hide a pricer that misses them. So the prover gets only a
cost that is too high, and may not keep the plans that it finds.
"""

import math
import os
import random
from dataclasses import replace
from itertools import product

import pytest

import vdrptw
from vdrptw.models.prover import prove
from vdrptw.runtime.run import Limits, Run

# Quick ones: two of the paper's problem, and days that fail if dominance ignores the departure (21), the wage (22),
# the number of trips (26), the cargo or the release (34), or what it costs to be early (74).
SEEDS = (7, 15, 21, 22, 26, 34, 74)
FULL_SEEDS = (3, 4, 6)
if "VDRPTW_SEEDS" in os.environ:
    SEEDS = FULL_SEEDS = range(int(os.environ.get("VDRPTW_FIRST_SEED", 0)), int(os.environ["VDRPTW_SEEDS"]))
ROUNDS = 120
MARGINS = (1.005, 1.02, 1.1)  # times the best known cost; close to it, arcs are fixed and routes are enumerated
WINDOWS = ("wait", "hard", "soft")


def town(seed):
    """Every fourth is the paper's problem. Vans are plenty, and any order can be served alone."""
    rng = random.Random(f"town {seed}")
    is_day, size = seed % 4 != 3, rng.randint(12, rng.choice([15, 25]))
    wages, free, shifts, reloads, releases, volume = (is_day and rng.random() < 0.75 for _ in range(6))

    def customer(j):
        opens = rng.randint(30, 240)
        return vdrptw.Customer(
            f"c{j}", rng.uniform(-20, 20), rng.uniform(-20, 20), demand=rng.randint(1, 9), service=rng.choice([2, 8]),
            earliest=opens, latest=opens + rng.choice([15, 40, 120]), express=rng.random() < 0.1,
            release=rng.randint(0, opens - 20) if releases and rng.random() < 0.5 else 0,
            volume=rng.randint(1, 9) if volume else 0,
        )  # fmt: skip

    day = {
        "duration_cost": rng.choice([0.3, 1, 2]) * wages,
        "departure": "free" if free else "fixed",
        "max_duration": (rng.randint(100, 200) if free else 300) if shifts else None,
    }
    van = vdrptw.FleetEntry(
        "van", "vehicle", "D", size, rng.randint(15, 30), fixed_cost=rng.choice([0, 30, 100]), return_by=420,
        reloads=rng.choice([1, 2]) if reloads else 0, turnaround=5 * reloads,
        volume_capacity=rng.randint(15, 30) if volume else None, **day,
    )  # fmt: skip
    drone = vdrptw.FleetEntry("drone", "drone", "D", 1, 3, speed=2, range=40, distance_cost=0.3, fixed_cost=15, **day)
    return vdrptw.Instance(
        windows=WINDOWS[seed % 3], early_cost=rng.choice([0.2, 1]), late_cost=rng.choice([1, 3]), express_reward=0.1,
        centre=(0, 0), depots=[vdrptw.Depot("D", 2, -3)], customers=[customer(j) for j in range(size)],
        fleet=[van, drone] if rng.random() < 0.5 or not is_day else [van],
    )  # fmt: skip


def full_town(seed):
    """With closed spells, pickups, priorities, parking and a break, of which none bars an order's own route."""
    rng, instance = random.Random(f"full town {seed}"), town(seed)

    def customer(c):
        closes = c.earliest + rng.randint(-20, 60)
        is_closed = instance.windows != "soft" and closes + 30 < c.latest and rng.random() < 0.7
        return replace(
            c, closed=[(closes, closes + 30)] * is_closed, pickup=rng.choice([0, 0, 5, 12]),
            late_cost=rng.choice([None, None, 0.2, 8]), latest=c.latest + 5,
        )  # fmt: skip

    van, *drones = instance.fleet
    by = rng.randint(70, 120) if van.departure == "free" else 280
    van = replace(van, parking_time=2, break_by=by, break_from=rng.choice([0, 40]), break_duration=10)
    van = replace(van, max_duration=van.max_duration and van.max_duration + 12)
    return replace(instance, customers=[customer(c) for c in instance.customers], fleet=[van, *drones])


def changed(part, change, *keys):
    def each(value):
        return tuple(map(each, value)) if isinstance(value, tuple) else value if value is None else change(value)

    return replace(part, **{key: each(getattr(part, key)) for key in keys})


def with_all(instance, change, own=(), fleet=(), customers=()):
    return replace(
        changed(instance, change, *own),
        fleet=[changed(entry, change, *fleet) for entry in instance.fleet],
        customers=[changed(customer, change, *customers) for customer in instance.customers],
    )


PENALTIES = ("early_cost", "late_cost", "express_reward")
FLEET_MOMENTS, CUSTOMER_MOMENTS = ("available_from", "last_delivery", "return_by"), ("earliest", "latest", "release")
FLEET_SPANS = ("max_duration", "turnaround", "parking_time", "break_by", "break_from", "break_duration")


def permuted(instance, rng):
    return replace(
        instance, customers=rng.sample(instance.customers, len(instance.customers)), fleet=instance.fleet[::-1]
    )


def rescaled(instance, coin, tick, gram):
    prices = "fixed_cost", "distance_cost", "empty_cost", "duration_cost"
    instance = with_all(instance, lambda price: coin * price, PENALTIES, prices, ["late_cost"])
    durations = (*FLEET_MOMENTS, *FLEET_SPANS), (*CUSTOMER_MOMENTS, "service", "closed")
    instance = with_all(instance, lambda time: tick * time, (), *durations)
    instance = with_all(instance, lambda rate: rate / tick, PENALTIES, ("speed", "duration_cost"), ["late_cost"])
    return with_all(instance, lambda weight: gram * weight, (), ["capacity"], ["demand", "pickup"])


def shifted(instance, by):
    """An order that is there from the start stays without a release."""
    later = with_all(instance, lambda time: time + by, (), FLEET_MOMENTS, ("earliest", "latest", "closed"))
    return with_all(later, lambda time: time and time + by, customers=["release"])


def with_useless_entry(instance, price):
    return replace(
        instance, fleet=[replace(instance.fleet[0], id="useless", count=1, fixed_cost=price), *instance.fleet]
    )


def with_a_rule_relaxed(instance, rng):
    van = instance.fleet[0]
    looser = [
        {"capacity": van.capacity + 5}, {"volume_capacity": None}, {"max_duration": None}, {"departure": "free"},
        {"reloads": van.reloads + 1}, {"duration_cost": van.duration_cost / 2},
        {"break_by": van.break_by and van.break_by + 30},
    ]  # fmt: skip
    options = [replace(instance, fleet=[replace(van, **keys), *instance.fleet[1:]]) for keys in looser]
    options.append(with_all(instance, lambda time: time + 10, customers=["latest"]))
    return rng.choice([option for option in options if option != instance])


def cost(instance, plan):
    evaluation = vdrptw.evaluate(instance, plan)
    return evaluation.objective if evaluation.feasible else math.inf


class Blindfolded(Run):
    """It claims a plan at a stated cost, shows none of its routes, and never takes a better one."""

    objective, tours = None, ()

    def __init__(self, instance, objective):
        super().__init__(instance, Limits(60))  # exact pricing of some of the long suite's days takes minutes
        self.objective, self.plan, self.bounds, self.offers = objective, vdrptw.Plan([]), [], []

    def offer(self, tours):
        self.offers.append(self.plan_of(tours))
        return False

    def prove(self, bound):
        self.bounds.append(bound)


@pytest.mark.parametrize(("draw", "seed"), [*product([town], SEEDS), *product([full_town], FULL_SEEDS)])
def test_no_bound_exceeds_a_plan_of_a_restated_instance(draw, seed):
    rng, instance = random.Random(seed), draw(seed)
    found = vdrptw.solve(instance, "lns", iterations=20_000, threads=1)
    plan = vdrptw.Plan([replace(route, leave=None) for route in found.plan.routes])
    coin, tick, gram = rng.choice([0.01, 1300]), rng.choice([1 / 60, 60]), rng.choice([0.001, 1000])
    forms = {
        "permuted and rescaled": rescaled(permuted(instance, rng), coin, tick, gram),
        "shifted, with a useless entry": with_useless_entry(
            shifted(instance, rng.choice([480, 1e5])), 2 * found.objective
        ),
        "relaxed": with_a_rule_relaxed(instance, rng),
    }
    same_in_coins, same, no_dearer = (cost(form, plan) for form in forms.values())
    assert [same_in_coins / coin, same] == pytest.approx([found.objective] * 2, rel=1e-6)
    assert no_dearer <= found.objective * (1 + 1e-9)

    runs = {}
    for (name, form), margin in zip(forms.items(), rng.sample(MARGINS, len(MARGINS)), strict=True):
        runs[name] = Blindfolded(form, margin * cost(form, plan))
        prove(runs[name], ROUNDS)
    offers = {offer for run in runs.values() for offer in run.offers}
    plans = [plan, *(offer for offer in offers if all(route.fleet != "useless" for route in offer.routes))]
    for name, run in runs.items():
        cheapest = min(cost(run.instance, plan) for plan in plans)
        assert run.iterations > 0, "pricing never ran"
        assert max(run.bounds) <= cheapest * (1 + 1e-6), name
