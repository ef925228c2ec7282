"""VDRPTW_SEEDS=3000 runs the random cases at length."""

import itertools
import math
import os

import numpy as np
import pytest
from oracle import all_routes, assert_proves, optimum, random_instance

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.models.branch_price import pricer as pricing
from vdrptw.models.branch_price.branching import Node, cheapest_units
from vdrptw.models.branch_price.cuts import Cut, cuts_for_pricing
from vdrptw.models.branch_price.master import count_rows
from vdrptw.models.branch_price.mixes import MixBounds
from vdrptw.models.branch_price.tree import branch_and_price
from vdrptw.report.text import percent_up
from vdrptw.result import Result
from vdrptw.runtime.run import Limits, Run

SEEDS = range(int(os.environ.get("VDRPTW_SEEDS", 100)))


@pytest.fixture
def short_memory(monkeypatch):
    """Tiny instances would otherwise remember every customer, and never meet a circle."""
    monkeypatch.setattr(pricing, "_ALL_REMEMBERED_UP_TO", 0)
    monkeypatch.setattr(pricing, "_FIRST_REMEMBERED", 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_pricing_never_overstates_the_least_reduced_cost(seed, request):
    if seed % 2:
        request.getfixturevalue("short_memory")
    instance, rng = random_instance(seed, size=6, roads=seed % 3 == 0), np.random.default_rng(seed)
    tables, entry = build_arc_tables(instance), seed % len(instance.fleet)
    routes = list(all_routes(instance, instance.fleet[entry])) if instance.fleet[entry].count else []
    typical = max([1e-3, *(abs(cost) for _, cost in routes)]) / 3
    duals, threshold = np.append(rng.uniform(-0.2, 1, 6) * typical, 0), rng.choice([0, 5 * typical])
    cuts, cut_duals = [Cut((0, 1, 2)), Cut((1, 3, 5))], -rng.uniform(0, typical, 2) * rng.integers(2, size=2)
    least = threshold
    for stops, cost in routes:
        in_cuts = [len(set(stops) & set(cut.members)) // 2 for cut in cuts]
        least = min(least, cost - duals[list(stops)].sum() - cut_duals @ in_cuts)

    pricer = pricing.Pricer(tables, entry, 1.0, pricing.Scratch(6))
    for effort in (pricing.Effort(1, 5, 1, 2), pricing.EFFORTS[0], pricing.EFFORTS[2]):
        gains = np.broadcast_to(duals, (7, 7))
        prices = pricer.prepare(pricer.arcs, gains, cuts_for_pricing(cuts, cut_duals, 6), effort, threshold)
        priced = pricer.price(prices, effort, threshold)
        assert priced.bound <= least + 1e-8
    if seed % 2 == 0:
        assert priced.bound == pytest.approx(least, abs=1e-8)
    useful = pricer.useful_arcs(prices, effort, threshold)
    for stops, cost in routes if useful is not None and not cut_duals.any() else ():
        if cost - duals[list(stops)].sum() < threshold - 1e-8:
            assert useful[[6, *stops], [*stops, 6]].all()


@pytest.mark.parametrize("seed", sorted({*SEEDS, 294}))  # 294 has rewards and no other cost
def test_from_cold_it_proves_the_enumerated_optimum_and_every_bound_on_the_way_is_true(seed, request):
    if seed % 2:
        request.getfixturevalue("short_memory")
    instance = random_instance(seed, roads=seed % 3 == 0)
    run, expected, bounds = Run(instance, Limits(None)), optimum(instance), []
    prove = run.prove
    run.prove = lambda bound: (bounds.append(bound), prove(bound))
    branch_and_price(run, [], rounds=5000)
    assert_proves(Result.of(run, "branch-price", False), expected)
    assert max(bounds) <= expected + 1e-9 * abs(expected) + 1e-9


@pytest.mark.parametrize("seed", range(200, 212))
@pytest.mark.parametrize("method", ["auto", "branch-price"])
def test_the_methods_prove_the_enumerated_optimum_on_asymmetric_roads(method, seed):
    instance = random_instance(seed, roads=True)
    assert_proves(vdrptw.solve(instance, method, iterations=5000), optimum(instance))


@pytest.mark.parametrize(("name", "scenario"), [("R101", "paper"), ("RC205", "punctual"), ("C105", "classic")])
def test_it_agrees_with_the_milp(name, scenario):
    instance = vdrptw.read(name, scenario=scenario, customers="1-8")
    assert_proves(
        vdrptw.solve(instance, "branch-price", iterations=5000), vdrptw.solve(instance, "milp", iterations=10**6).bound
    )


@pytest.mark.parametrize(("name", "published"), [("R101", 617.1), ("RC101", 461.1), ("C204", 213.1), ("R211", 350.9)])
def test_it_proves_published_optima(name, published):
    assert_proves(
        vdrptw.solve(vdrptw.read(name, scenario="classic", customers="1-25"), "branch-price", iterations=5000),
        published,
    )


def test_a_stopped_proof_says_how_much_cheaper_a_plan_could_be():
    instance = vdrptw.read("R101", customers="1-25", scenario="punctual")
    stopped, loose, full = (
        vdrptw.solve(instance, "branch-price", iterations=n, gap=g) for n, g in ((8, 0), (5000, 0.1), (5000, 0))
    )
    assert (stopped.status, loose.status, full.status) == ("feasible", "feasible", "optimal")
    assert max(stopped.bound, loose.bound) < full.objective
    assert loose.gap <= 0.1
    assert f"no plan is more than {percent_up(stopped.gap)} cheaper" in stopped.summary()
    assert "is optimal" in full.summary()


@pytest.mark.parametrize(("share", "shown"), [(0.01801, "1.9%"), (0.018, "1.8%"), (0.0000123, "0.0013%")])
def test_a_printed_gap_is_rounded_up(share, shown):
    assert percent_up(share) == shown


def test_a_bound_above_a_valid_plan_is_never_shown(town):
    run = Run(town, Limits(None), vdrptw.Plan([("van", ["a", "b", "c"])]))
    run.prove(run.objective + 1)
    assert (run.bound, run.status) == (None, "feasible")


@pytest.mark.parametrize("seed", range(100))
def test_the_cheapest_counts_of_units_match_enumeration(seed):
    tables, rng = build_arc_tables(random_instance(seed, size=2)), np.random.default_rng(seed)
    rows, costs = count_rows(tables), rng.normal(size=tables.entries)
    fewest, most = rng.integers(0, 3, len(rows)) * rng.integers(2, size=len(rows)), rng.integers(1, 5, len(rows))
    choices = map(np.array, itertools.product(range(5), repeat=tables.entries))
    valid = [units @ costs for units in choices if ((fewest <= rows @ units) & (rows @ units <= most)).all()]
    assert cheapest_units(tables, Node(0, None, fewest, most, None), costs) == pytest.approx(
        min(valid, default=math.inf)
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_by_mix_match_enumeration_and_narrowing_keeps_every_cheaper_mix(seed):
    tables, rng = build_arc_tables(random_instance(seed, size=5)), np.random.default_rng(seed)
    rows, mixes = count_rows(tables), MixBounds(tables)
    rounds = [(rng.normal(), rng.normal(size=tables.entries)) for _ in range(3)]
    fleets = [np.array(units) for units in itertools.product(*(range(n + 1) for n in tables.count)) if sum(units) <= 5]
    by_mix = {tuple(rows[-3:] @ units): -math.inf for units in fleets}
    for paid, bounds in rounds:
        mixes.record(paid, bounds)
        for mix in by_mix:
            least = min(units @ bounds for units in fleets if tuple(rows[-3:] @ units) == mix)
            by_mix[mix] = max(by_mix[mix], paid + least)

    node = Node(0, None, np.zeros(len(rows), int), np.minimum(rows @ tables.count, 5), None)
    assert mixes.least(node) == pytest.approx(min(by_mix.values()))
    cutoff = min(by_mix.values()) + 1
    mixes.narrow(node, cutoff)
    cheaper = np.array([mix for mix, bound in by_mix.items() if bound < cutoff])
    assert (node.fewest[-3:].tolist(), node.most[-3:].tolist()) == (cheaper.min(0).tolist(), cheaper.max(0).tolist())
