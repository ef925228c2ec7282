"""For any partial route, the completion bound is at most the true cheapest completion.

The bounds are filled for the whole network. Labelling is then confined to one route's arcs, with a threshold just above
that route's true reduced cost. So it finds the route only if no bound on any of its prefixes, at any departure, is too
high, and no other route can hide the loss.
"""

import os
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from draws import day_case, deadline_case, full_day_case, plain_case, split_day_instance
from oracle import RELOAD, all_routes

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.models.branch_price.cuts import CutTables
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.pricer import Pricer
from vdrptw.models.pricing.subproblem import Duals, Subproblem
from vdrptw.models.prover import prove
from vdrptw.runtime.run import Limits, Run

SEEDS = int(os.environ.get("VDRPTW_SEEDS", 40))


def split_day_case(seed):
    return split_day_instance(seed), 0


def cheapest_completions(reduced):
    """The routes that are the cheapest completion of some partial route."""
    best = {}
    for stops in sorted(reduced, key=reduced.get):
        for length in range(1, len(stops) + 1):
            best.setdefault(stops[:length], stops)
    return list(dict.fromkeys(best.values()))


def check_bounds(instance, entry, seed):
    """Return how many routes were followed."""
    size, rng = len(instance.customers), np.random.default_rng(seed)
    dock, depot, pricer = size, size + 1, Pricer(build_arc_tables(instance), entry, 1.0, np.zeros(1, bool))
    if pricer.ranks is not None or not instance.fleet[entry].count:  # a knapsack has only one order of each set
        return 0
    routes = dict(all_routes(instance, instance.fleet[entry]))
    typical = max([1e-3, *map(abs, routes.values())]) / 3
    duals = np.append(rng.uniform(0, 1.5, size) * typical, [0, 0])
    duals[size - 1] *= rng.choice([1, 8, 8])  # its departures then stay open beside those of any other route
    pricing_duals = Duals(np.tile(duals, (size + 2, 1)), *CutTables.of([], size).subset_duals(np.zeros(0)))
    reduced = {stops: cost - sum(duals[j] for j in stops if j != RELOAD) for stops, cost in routes.items()}
    followed, slack = cheapest_completions(reduced)[:150], 1e-7 * typical
    if not followed:
        return 0
    loads = bool(pricer.network.sites.demand.any() or pricer.network.sites.volume.any())
    whole = Subproblem(pricer.arcs, np.ones_like(pricer.arcs), pricer.first_ng_sets(), loads)
    sizes = [{"most_buckets": 15, "memory_bits": 1}, {"most_buckets": 300, "memory_bits": 3}, {}, {}][seed // 2 % 4]
    with patch.dict(vars(PRICING), sizes):
        beam = pricer.beam(whole, pricing_duals, reduced[followed[-1]] + slack, 0 if sizes else 1)
    for stops in followed:
        path = [depot, *[dock] * bool(pricer.day), *(dock if j == RELOAD else j for j in stops), depot]
        arcs = np.zeros_like(pricer.arcs)
        arcs[path[:-1], path[1:]] = True
        confined = replace(beam, subproblem=replace(whole, arcs=arcs & pricer.arcs), threshold=reduced[stops] + slack)
        assert confined.cheapest(100)[1] < confined.threshold, (seed, stops)
    return len(followed)


@pytest.mark.parametrize("case", [plain_case, deadline_case, day_case, full_day_case, split_day_case])
@pytest.mark.parametrize("first", range(0, SEEDS, 20))
def test_no_completion_bound_is_above_a_true_completion(case, first, request):
    followed = sum(check_bounds(*case(seed), seed) for seed in range(first, first + 20, 2))
    request.getfixturevalue("short_memory")
    assert followed + sum(check_bounds(*case(seed), seed) for seed in range(first + 1, first + 20, 2)) > 0


@pytest.mark.parametrize("late", [45, 55])
def test_a_late_departure_that_must_wait_for_its_break_does_not_bound_an_early_one(late):
    """A van can serve the row of five only by leaving at 0 and resting after the first, from 20 to 45.

    That costs 500 + 200, and 50 less than leaving the five out. Another van serves z, for 500 + 40.
    """
    row = [(20, 20), (40, 65), (60, 85), (80, 105), (100, 125)]
    customers = [vdrptw.Customer(str(x), x, 0, earliest=at, latest=at + 1, skip_cost=150) for x, at in row]
    instance = vdrptw.Instance(
        windows="hard",
        centre=(0, 0),
        depots=[vdrptw.Depot("D", 0, 0)],
        fleet=[
            vdrptw.FleetEntry(
                "van", "vehicle", "D", 2, 9, fixed_cost=500, departure="free", break_from=20, break_by=25,
                break_duration=25,
            )
        ],
        customers=[*customers, vdrptw.Customer("z", -20, 0, earliest=late, latest=late + 1)],
    )  # fmt: skip
    run = Run(instance, Limits(None), vdrptw.Plan([vdrptw.Route("van", ["z"], break_after="z")]))
    assert run.objective == 1_290
    prove(run)
    assert (run.status, run.objective) == ("optimal", 1_240)
