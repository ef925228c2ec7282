"""The flow bound and its cuts against enumeration. VDRPTW_SEEDS=1000 runs this at length."""

import itertools
import math
import os
import random
from dataclasses import replace

import numpy as np
import pytest
from draws import random_instance
from oracle import all_routes
from scales import awkward_instance

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.models.bounds.capacity_cuts import violated_capacity_cuts
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import FlowBound
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.models.bounds.path_cuts import PathCuts
from vdrptw.models.scaling import without_idle_start

SEEDS = range(int(os.environ.get("VDRPTW_FIRST_SEED", 0)), int(os.environ.get("VDRPTW_SEEDS", 25)))


def never():
    return False


def routes_of(instance):
    return [list(all_routes(instance, entry)) if entry.count else [] for entry in instance.fleet]


def least_by_units(instance, routes):
    """The least total of the routes' figures over all plans, for each number of units of each entry."""
    best = {(0, ()): 0.0}
    for entry, own in zip(instance.fleet, routes, strict=True):
        by_set = {}
        for stops, figure in own:
            served = sum(1 << j for j in stops)
            by_set[served] = min(figure, by_set.get(served, math.inf))
        best = {(done, (*units, 0)): total for (done, units), total in best.items()}
        for _ in range(entry.count):
            for ((done, units), total), (served, figure) in itertools.product(list(best.items()), by_set.items()):
                if not done & served:
                    key = (done | served, (*units[:-1], units[-1] + 1))
                    best[key] = min(total + figure, best.get(key, math.inf))
    return {units: total for (done, units), total in best.items() if done == 2 ** len(instance.customers) - 1}


def in_cut(cut, stops):
    entries = sum(j in cut.members and i not in cut.members for i, j in itertools.pairwise([None, *stops]))
    return entries - sum(weight for j, weight in zip(cut.members, cut.weights, strict=True) if j in stops)


def assert_cut_holds(instance, routes, cut):
    figures = [
        [(stops, in_cut(cut, stops) * (entry.kind == "vehicle")) for stops, _ in own]
        for entry, own in zip(instance.fleet, routes, strict=True)
    ]
    assert min(least_by_units(instance, figures).values(), default=math.inf) >= cut.least - 1e-9


def assert_holds(instance, tables, routes, best, certificate):
    for units, cost in best.items():
        assert certificate.paid + certificate.unit_costs @ units <= cost + 1e-7 * abs(cost) + 1e-10 * tables.rewards
    cuts = certificate.cut_duals
    assert min([*cuts.values(), *certificate.load_duals]) >= 0
    paid = certificate.customer_duals.sum() + sum(cut.least * dual for cut, dual in cuts.items())
    sizes = np.abs(certificate.customer_duals).sum() + np.abs(certificate.unit_costs).sum() + sum(cuts.values())
    assert paid - 1e-8 * sizes - 1e-12 <= certificate.paid <= paid  # less an allowance for rounding
    for k, own in enumerate(routes):
        surcharges = certificate.surcharges(k)
        assert surcharges.min() >= 0
        for stops, cost in own:
            earned = certificate.unit_costs[k] + certificate.customer_duals[list(stops)].sum()
            if not tables.is_drone[k]:
                earned += certificate.load_duals[k] * (1 - tables.demand[list(stops)].sum() / tables.capacity[k])
                earned += sum(dual * in_cut(cut, stops) for cut, dual in cuts.items())
            extra = sum(surcharges[arc] for arc in itertools.pairwise([-1, *stops, -1]))
            assert earned + extra <= cost + 1e-7 * abs(cost) + 1e-10 * (tables.rewards + sizes)


@pytest.mark.parametrize("mode", ["plain", "awkward", "large"])
@pytest.mark.parametrize("seed", SEEDS)
def test_certificates_hold_for_every_mix(seed, mode, monkeypatch):
    rng = random.Random(seed)
    awkward = mode == "awkward" or (mode == "large" and seed % 2)
    instance = awkward_instance(seed) if awkward else random_instance(seed, roads=seed % 3 == 0)
    if mode == "large":
        for name, value in {"initial_arcs": seed // 2 % 2, "pivots_per_check": 3, "load_flow_from": 0}.items():
            monkeypatch.setitem(vars(FLOW), name, value)
    tables, routes = build_arc_tables(instance), routes_of(instance)
    best = least_by_units(instance, routes)
    bound = FlowBound(without_idle_start(tables) if seed % 4 else tables, min(best.values(), default=0))
    counts = Counts.of(tables)
    mixes = [each for mix in itertools.product(range(5), range(3)) if not (each := counts.of_mix(*mix)).is_empty]
    for each in [counts, *rng.sample(mixes, min(len(mixes), 3))] if mixes else []:
        certificate = bound.certify(each, math.inf, lambda: mode == "large" and rng.random() < 0.1)
        assert_holds(instance, tables, routes, best, certificate)
    for cut in bound.program.cuts[:4]:
        assert_cut_holds(instance, routes, cut)


@pytest.mark.parametrize("seed", SEEDS)
def test_cuts_are_violated_and_hold_for_every_plan(seed):
    instance = random_instance(seed, size=5, windows="soft")
    rng = np.random.default_rng(seed)
    customers = [replace(c, demand=float(rng.choice([2, 2.5, 4, 6.5, 7, 8]))) for c in instance.customers]
    fleet = [replace(e, count=3, last_delivery=None, return_by=None) for e in instance.fleet[:2]]
    instance = replace(instance, customers=customers, fleet=fleet)
    tables, routes, arcs = build_arc_tables(instance), routes_of(instance), np.zeros((6, 6))
    for share, nodes in (0.7, 5), (0.1, 6), (0.15, 4):
        cycle = rng.permutation(nodes)
        arcs[cycle, np.roll(cycle, 1)] += share
    cuts = violated_capacity_cuts(tables, arcs)
    assert cuts
    for cut in cuts:
        members = list(cut.members)
        assert np.delete(arcs, members, 0)[:, members].sum() < cut.least + arcs.sum(axis=0)[members] @ cut.weights
        assert_cut_holds(instance, routes, cut)


def short_day(seed):
    """Vehicles with little time to spare, so that their clocks and the path cuts matter."""
    rng = random.Random(seed)
    instance = random_instance(
        seed, size=5, roads=seed % 4 == 0, metric="manhattan", windows=rng.choice(["soft", "wait"])
    )
    van, service = replace(instance.fleet[0], count=4, capacity=50, last_delivery=None, return_by=None), seed % 3 * 10
    instance = replace(instance, fleet=[van], customers=[replace(c, service=service) for c in instance.customers])
    tables = build_arc_tables(instance)
    longest = max(tables.schedule(0, [j])[-1] for j in range(5))
    drone = {"id": "drone", "kind": "drone", "depot": van.depot, "count": 1, "capacity": 2.5, "distance_cost": 9}
    return replace(instance, fleet=[replace(van, return_by=longest * rng.uniform(1, 1.2)), drone])


def test_path_cuts_hold_for_every_plan():
    found = []
    for seed in SEEDS:
        instance = short_day(seed)
        tables, routes = build_arc_tables(instance), routes_of(instance)
        best = least_by_units(instance, routes)
        bound = FlowBound(tables, min(best.values(), default=0))
        assert_holds(instance, tables, routes, best, bound.certify(Counts.of(tables), math.inf, never))
        separator, rng = PathCuts(tables, bound.kinds), np.random.default_rng(seed)
        for vehicles in 1, 1, 2, 2:
            arcs = np.zeros((6, 6))
            for stops in np.array_split(rng.permutation(5), vehicles):
                arcs[[5, *stops], [*stops, 5]] = 1
            for cut in separator.violated(arcs, never):
                assert_cut_holds(instance, routes, cut)
                found.append(cut)
    assert {cut.least for cut in found} >= {2, 3}


def ray(**van):
    """Four customers in a row, far from the depot."""
    return vdrptw.Instance(
        centre={"x": 0, "y": 0},
        depots=[{"id": "D", "x": 0, "y": 0}],
        fleet=[{"id": "van", "kind": "vehicle", "depot": "D", "count": 4, "capacity": 100, "speed": 1, "detour": 1,
                "distance_cost": 1, "empty_cost": 0, "fixed_cost": 10, "service_factor": 1} | van],
        customers=[{"id": str(j), "x": 100 + j, "y": 0, "demand": 4, "service": 10} for j in range(4)],
    )  # fmt: skip


def certified(instance, vehicles, enough=math.inf):
    tables = build_arc_tables(instance)
    counts = Counts.of(tables).of_mix(vehicles, 0)
    certificate = FlowBound(tables, 200).certify(counts, enough, never)
    return certificate.paid + counts.cheapest(certificate.unit_costs)


def test_subtours_and_loads_are_seen():
    assert certified(ray(), 1) == pytest.approx(10 + 206)
    assert certified(ray(capacity=9), 2) == pytest.approx(20 + 202 + 206)


@pytest.mark.parametrize(("van", "vehicles"), [({"capacity": 7}, 3), ({"return_by": 240}, 1)])
def test_a_mix_without_a_plan_reaches_enough(van, vehicles):
    assert certified(ray(**van), vehicles, 1e5) >= 1e5
