"""Pricing against enumeration, under random duals. VDRPTW_SEEDS=3000 runs it at length."""

import itertools
import math
import os
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from draws import day_case, deadline_case, full_day_case, plain_case
from oracle import RELOAD, all_routes, as_route, best_rest

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.models.branch_price.cuts import CutTables, SubsetCut
from vdrptw.models.pricing.horizon import Horizon
from vdrptw.models.pricing.network import DOCK, build_network
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.pricer import Accuracy, Pricer
from vdrptw.models.pricing.subproblem import Duals, Subproblem

SEEDS = int(os.environ.get("VDRPTW_SEEDS", 60))


def paid_in_cut(stops, cut):
    """Pairs of members, within each stretch of the route that stays in the cut's memory."""
    stretches = itertools.groupby(stops, lambda stop: stop in cut.memory)
    return sum(sum(stop in cut.members for stop in stretch) // 2 for _, stretch in stretches)


def check_pricer(instance, entry, seed):
    """Return how many routes had to be found."""
    size, rng = len(instance.customers), np.random.default_rng(seed)
    dock, depot, pricer = size, size + 1, Pricer(build_arc_tables(instance), entry, 1.0, np.zeros(1, bool))
    routes = dict(all_routes(instance, instance.fleet[entry])) if instance.fleet[entry].count else {}
    if routes and pricer.ranks is None:
        assert pricer.routes_of(list(routes)).costs == pytest.approx(list(routes.values()), abs=1e-8)
    typical = max([1e-3, *map(abs, routes.values())]) / 3
    arc_duals = np.append(rng.uniform(-0.2, 1.5 if pricer.day else 1, size) * typical, [0, 0]) + np.zeros((size + 2, 1))
    cuts = [SubsetCut((0, 1, 2), (0, 1, 2, 4)), SubsetCut((1, 3, size - 1), tuple(range(size + 1)))]
    cut_duals, threshold = rng.uniform(0, typical, 2) * rng.integers(2, size=2), rng.choice([0, 2 * typical])
    counted = tuple(sorted(rng.integers(1, 6, 2).tolist())) if seed % 7 < 2 and not pricer.day else None
    follows = rng.random((size + 2, size + 2)) < (0.8 if seed % 5 == 0 else 1)
    if seed % 3 == 1 and not pricer.day:  # the bounds for long and early routes, which suits any network
        sites = pricer.network.sites
        pricer.builder.refunds_early_costs = bool(sites.demand[sites.early_rate > 0].any())
    if seed % 3 and pricer.day:  # classes for the trips, whether or not they pay
        pricer.builder.counts_trips, pricer.builder.may_count_trips = True, False
    if pricer.ranks is not None:  # a knapsack, in which each set has one order
        routes = {tuple(sorted(stops, key=pricer.ranks.__getitem__)): cost for stops, cost in routes.items()}

    def path(stops):
        return [depot, *[dock] * bool(pricer.day), *(dock if j == RELOAD else j for j in stops), depot]

    def is_allowed(stops):
        nodes = path(stops)
        in_order = all(follows[nodes[at - 1], nodes[at + 1]] for at, node in enumerate(nodes) if node == dock)
        return in_order and (not counted or counted[0] <= len(stops) <= counted[1])

    routes = {stops: cost for stops, cost in routes.items() if is_allowed(stops)}
    reduced = {
        stops: cost - arc_duals[0, path(stops)].sum() + cut_duals @ [paid_in_cut(path(stops), cut) for cut in cuts]
        for stops, cost in routes.items()
    }
    loads = pricer.network.sites.demand.any() or pricer.network.sites.volume.any()
    least, limits_load = min([threshold, *reduced.values()]), seed % 4 < 3 and bool(loads)
    duals = Duals(arc_duals, *CutTables.of(cuts, size).subset_duals(cut_duals))
    subproblem = Subproblem(pricer.arcs, follows, pricer.first_ng_sets(), limits_load and not counted, stops=counted)

    # The horizon is tightest where the budget only just allows the best route.
    tables, best = build_arc_tables(instance), min(reduced, key=reduced.get, default=None)
    tight = replace(subproblem, budget=routes.get(best, math.inf) + tables.rewards - tables.fixed[entry])
    for sizes in ({"most_buckets": 15, "memory_bits": 1}, {"most_buckets": 300, "memory_bits": 3}):
        pricer.builder.time_multiplier = rng.uniform(0, 9) * typical / max(pricer.network.deadline.max(), 1e-9)
        pricer.builder.load_multiplier = rng.uniform(0, 2) * typical / pricer.network.capacity
        with patch.dict(vars(PRICING), sizes):
            assert pricer.beam(tight, duals, threshold, 0).cheapest(1)[2] <= least + 1e-8
    found = pricer.price_heuristically(subproblem, duals, threshold)
    reduced_costs = pricer.reduced_costs(found.routes, subproblem, duals)
    assert reduced_costs.min(initial=threshold) <= found.cheapest + 1e-8
    bound = pricer.price_exactly(subproblem, duals, threshold, Accuracy(0, math.inf, lambda *_: True)).bound
    assert bound <= least + 1e-8
    if seed % 2 == 0 and seed % 4 < 3 and not counted:
        assert bound == pytest.approx(least, abs=1e-8)

    beam = pricer.beam(subproblem, duals, threshold, max(pricer.level, 1))
    wanted = [stops for stops, cost in reduced.items() if cost < threshold - 1e-8]
    useful, listed = beam.surviving_arcs(20_000)[0], pricer.costed(beam.all_paths(pricer.network.cost, 20_000, 50_000))
    if useful is not None or seed % 2 == 0:  # with a short memory, cycles may never end
        assert all(useful[path(stops)[:-1], path(stops)[1:]].all() for stops in wanted)
    cheapest, runners_up = {}, {}
    for (_, stops), cost in zip(listed.tours(), listed.costs, strict=True):
        cheapest[frozenset(stops) - {RELOAD}] = cost
    for stops, cost in sorted(routes.items(), key=lambda route: route[1]):
        runners_up.setdefault(frozenset(stops) - {RELOAD}, []).append(cost)
    for stops in wanted:
        served = frozenset(stops) - {RELOAD}
        if routes[stops] < [*runners_up[served], math.inf][1] - 1e-8:
            assert cheapest[served] == pytest.approx(routes[stops])
    return len(wanted)


@pytest.mark.parametrize("case", [plain_case, deadline_case, day_case, full_day_case])
@pytest.mark.parametrize("first", range(0, 2 * SEEDS, 20))
def test_pricing_fixing_and_listing_miss_no_route(case, first, request):
    wanted = sum(check_pricer(*case(seed), seed) for seed in range(first, first + 20, 2))
    request.getfixturevalue("short_memory")
    assert wanted + sum(check_pricer(*case(seed), seed) for seed in range(first + 1, first + 20, 2)) > 0


@pytest.mark.parametrize("case", [day_case, full_day_case])
def test_no_stop_of_a_working_day_is_beyond_the_horizon_for_its_routes_own_cost(case):
    for seed in range(4 * SEEDS):
        instance, entry = case(seed, size=3)
        # Where travel is the only cost, and waits are long beside it, the horizon is tight.
        fleet = [replace(own, speed=(1 + 20 * (seed % 2)) * own.speed, duration_cost=0) for own in instance.fleet]
        instance = replace(instance, fleet=fleet, late_cost=0, express_reward=0)
        tables = build_arc_tables(instance)
        network, arcs, day = build_network(tables, entry, 1.0)
        horizon, arc_duals = Horizon(network, arcs, tables.fixed[entry], day), np.zeros(arcs.shape)
        for stops, cost in all_routes(instance, fleet[entry]) if day and fleet[entry].count else ():
            arc_duals[:, :DOCK] = 2 * cost * tables.demand[: tables.size]
            served = [j for j in stops if j != RELOAD]
            ends = horizon.last_times(arcs, arc_duals, cost - arc_duals[0, served].sum(), math.inf)[served]
            own = as_route(instance, fleet[entry], stops, rest=best_rest(instance, fleet[entry], stops)[1])
            [route] = vdrptw.evaluate(instance, vdrptw.Plan([own])).routes
            assert (np.array([stop.start for stop in route.stops]) <= ends + 1e-6).all()


def bounds_at(pricer, dual):
    duals = np.tile([dual] * pricer.size + [0, 0], (pricer.size + 2, 1))
    subproblem = Subproblem(pricer.arcs, np.ones_like(pricer.arcs), pricer.first_ng_sets(), True)
    return pricer.builder.build(subproblem, Duals(duals, *[None] * 3), 0, 1)


def test_the_completion_bounds_know_when_the_trips_run_out():
    """Each parcel fills the van, and gains 100 for a trip of 10. One reload allows two of the five."""
    places = [(3, 4), (4, 3), (5, 0), (0, 5), (-3, 4)]
    instance = vdrptw.Instance(
        centre=(0, 0),
        depots=[vdrptw.Depot("D", 0, 0)],
        fleet=[vdrptw.FleetEntry("van", "vehicle", "D", count=3, capacity=1, reloads=1)],
        customers=[vdrptw.Customer(str(x), x, y, demand=1) for x, y in places],
    )
    pricer = Pricer(build_arc_tables(instance), 0, 1.0, np.zeros(1, bool))
    assert pricer.builder.least(bounds_at(pricer, 100.0)) == pytest.approx(-180, abs=1e-2)


def test_classes_for_trips_and_load_together_never_leave_buckets_longer_than_arcs():
    town = vdrptw.generate(24, seed=4, set={"vehicle.reloads": 2})
    pricer = Pricer(build_arc_tables(town), 0, 1.0, np.zeros(1, bool))
    pricer.builder.counts_trips, pricer.builder.may_count_trips = True, False
    bounds = bounds_at(pricer, 100.0)
    assert bounds.classes.loads > 1
    assert bounds.classes.trips == 1 or not bounds.passes


def test_a_drones_release_may_fall_after_or_inside_a_closed_spell(town):
    a, b, c = (replace(each, express=False, earliest=0, latest=None, demand=1) for each in town.customers)
    customers = [replace(a, release=28, closed=[(2, 15)]), replace(b, release=9, closed=[(5, 20), (30, 35)]), c]
    drone = replace(town.fleet[1], duration_cost=1, last_delivery=None, return_by=None)
    instance = replace(town, windows="wait", customers=[*customers, replace(c, id="d")], fleet=[drone])
    assert sum(check_pricer(instance, 0, seed) for seed in range(0, 24, 2)) > 0
