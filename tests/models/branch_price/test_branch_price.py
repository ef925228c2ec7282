"""VDRPTW_SEEDS=3000 runs the random cases at length."""

import functools
import itertools
import math
import os
import random

import numpy as np
import pytest
from draws import random_instance, workday_instance
from oracle import assert_proves, best_plans, optimum

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.models.bounds.counts import Counts
from vdrptw.models.bounds.flow import FlowBound
from vdrptw.models.bounds.mix_bounds import MixBounds
from vdrptw.models.branch_price import branching, enumeration, tightening
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.beam import Beam
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.models.pricing.pricer import Accuracy, Pricer
from vdrptw.models.pricing.subproblem import Duals, Subproblem
from vdrptw.models.prover import prove
from vdrptw.report.text import percent_up
from vdrptw.runtime.run import Limits, Run
from vdrptw.solving.result import Result

SEEDS = range(int(os.environ.get("VDRPTW_SEEDS", 60)))


def assert_every_bound_is_true_and_the_last_a_proof(instance, start=None, expected=None):
    run, bounds = Run(instance, Limits(None), start), []
    expected, report = optimum(instance) if expected is None else expected, run.prove
    run.prove = lambda bound: (bounds.append(bound), report(bound))
    prove(run, rounds=20_000)
    assert_proves(Result.of(run, "branch-price", False), expected)
    assert max(bounds) <= expected + 1e-9 * abs(expected) + 1e-9


@pytest.mark.parametrize("seed", sorted({*SEEDS, 294}))  # 294 has rewards and no other cost
def test_from_cold_it_proves_the_enumerated_optimum(seed, request):
    if seed % 2:
        request.getfixturevalue("short_memory")
    assert_every_bound_is_true_and_the_last_a_proof(random_instance(seed, roads=seed % 3 == 0))


@pytest.mark.parametrize("seed", SEEDS)
def test_it_proves_a_working_day_from_cold_and_from_the_second_best_plan(seed, request, monkeypatch):
    if seed % 2:
        request.getfixturevalue("short_memory")
    do_without(list(WITHOUT)[seed % len(WITHOUT)], monkeypatch)
    instance = workday_instance(1000 + seed)
    plans = best_plans(instance)
    for start in [None, *(plan for _, plan in plans[1:])]:
        assert_every_bound_is_true_and_the_last_a_proof(instance, start, plans[0][0] if plans else math.inf)


def packed_instance(seed):
    """Short routes far from the depot, whose relaxation is fractional."""
    rng = random.Random(seed)
    windows = seed % 3 == 0
    customers = [
        vdrptw.Customer(f"c{j}", rng.randint(20, 50), rng.randint(-20, 20), rng.randint(3, 6),
                        opens := windows * rng.randint(0, 90), opens + 20 if windows else None)
        for j in range(8)
    ]  # fmt: skip
    return vdrptw.Instance(
        windows=rng.choice(["soft", "wait"]), early_cost=0.3, late_cost=1, metric=rng.choice(["euclidean", "rounded"]),
        centre=(0, 0), depots=[vdrptw.Depot("D", 0, 0), vdrptw.Depot("E", 30, 30)], customers=customers,
        fleet=[
            vdrptw.FleetEntry("van", "vehicle", "D", 8, rng.randint(10, 14), return_by=rng.choice([None, 150])),
            vdrptw.FleetEntry("drone", "drone", "E", 2, 3, distance_cost=0.3, last_delivery=120,
                              fixed_cost=seed % 2 * 9),
        ],
    )  # fmt: skip


@functools.cache
def packed_case(seed):
    return packed_instance(seed), best_plans(packed_instance(seed))


WITHOUT = {
    "nothing": {},
    "the last MIP": {"most_in_mip": -1, "fixing_gap": 1e9},
    "enumeration": {"most_enumerated": 0, "fixing_gap": 1e9},
    "cuts": {"subset_cuts": 0, "fixing_gap": 0},
    "cuts or MIP": {"subset_cuts": 0, "most_in_mip": -1},
}


def do_without(what, patch):
    for name, value in WITHOUT[what].items():
        patch.setitem(vars(BRANCH_PRICE), name, value)
    if what != "nothing":
        patch.setattr(FlowBound, "certify", lambda *_: None)
    if what == "cuts":  # so that pricing starts without the capacity
        patch.setitem(vars(PRICING), "long_route", 1)


def watch(patch, owner, name):
    """A list to which each call adds its result."""
    results, function = [], getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: results.append(function(*arguments)) or results[-1])
    return results


STEPS = {
    "MIP": (enumeration, "solve_if_small"),
    "enumeration": (Beam, "all_paths"),
    "fixing": (Beam, "surviving_arcs"),
    "subset cuts": (tightening, "add_subset_cuts"),
    "capacity": (tightening, "limit_loads"),
    "branching": (branching, "best_split"),
}


@pytest.mark.parametrize(
    ("what", "used", "unused"),
    [
        ("nothing", {"MIP"}, set()),
        ("the last MIP", {"enumeration", "subset cuts"}, {"MIP"}),
        ("enumeration", {"fixing", "subset cuts"}, {"MIP", "enumeration"}),
        ("cuts", {"capacity", "branching"}, {"MIP", "enumeration", "fixing", "subset cuts"}),
        ("cuts or MIP", {"enumeration", "branching"}, {"MIP", "subset cuts"}),
    ],
)
def test_each_way_of_closing_a_gap_proves_the_optimum_from_the_second_best_plan(
    what, used, unused, short_memory, monkeypatch
):
    do_without(what, monkeypatch)
    results = {step: watch(monkeypatch, *where) for step, where in STEPS.items()}
    for seed in {0, 2, 9, 14, *range(len(SEEDS) // 100)}:  # few instances need the later steps, and those four do
        instance, plans = packed_case(seed)
        assert_every_bound_is_true_and_the_last_a_proof(instance, plans[-1][1], plans[0][0])
    taken = {step for step, own in results.items() if any(each is not None and each is not False for each in own)}
    assert used <= taken
    assert not unused & taken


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
    rows, costs = Counts.of(tables).rows, rng.normal(size=tables.entries)
    fewest, most = rng.integers(0, 3, len(rows)) * rng.integers(2, size=len(rows)), rng.integers(1, 5, len(rows))
    choices = map(np.array, itertools.product(range(5), repeat=tables.entries))
    valid = [units @ costs for units in choices if ((fewest <= rows @ units) & (rows @ units <= most)).all()]
    assert Counts(rows, fewest, most).cheapest(costs) == pytest.approx(min(valid, default=math.inf))


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_by_mix_match_enumeration_and_narrowing_keeps_every_cheaper_mix(seed):
    tables, rng = build_arc_tables(random_instance(seed, size=5)), np.random.default_rng(seed)
    mix_bounds = MixBounds(tables)
    counts, rows = mix_bounds.counts, mix_bounds.counts.rows
    rounds = [
        (-tables.rewards, tables.fixed),
        *((50 + rng.normal(), rng.normal(size=tables.entries)) for _ in range(3)),
    ]
    fleets = map(np.array, itertools.product(*(range(n + 1) for n in tables.count)))
    fleets = [units for units in fleets if ((counts.fewest <= rows @ units) & (rows @ units <= counts.most)).all()]
    by_mix = {tuple(rows[-3:] @ units): -math.inf for units in fleets}
    for paid, bounds in rounds:
        mix_bounds.record(paid, bounds)
        for mix in by_mix:
            least = min(units @ bounds for units in fleets if tuple(rows[-3:] @ units) == mix)
            by_mix[mix] = max(by_mix[mix], paid + least)

    assert mix_bounds.least(counts) == pytest.approx(min(by_mix.values(), default=math.inf))
    cutoff = min(by_mix.values(), default=0) + 1
    narrowed, cheaper = mix_bounds.narrowed(counts, cutoff), [mix for mix, bound in by_mix.items() if bound < cutoff]
    assert {*mix_bounds.open_mixes(counts, cutoff)} == {mix[:2] for mix in cheaper}
    if cheaper:
        assert narrowed.fewest[-3:].tolist() == np.min(cheaper, axis=0).tolist()
        assert narrowed.most[-3:].tolist() == np.max(cheaper, axis=0).tolist()


@pytest.mark.parametrize("seed", range(len(SEEDS) // 10))
def test_counting_a_lone_vehicles_stops_keeps_the_optimum(seed, short_memory, monkeypatch):
    rng = random.Random(seed)
    customers = [
        vdrptw.Customer(f"c{j}", rng.randint(0, 9), rng.randint(0, 9), j % 3,
                        opens := rng.randint(100, 400), opens + 30, 20)
        for j in range(7)
    ]  # fmt: skip
    fleet = [
        vdrptw.FleetEntry("van", "vehicle", "D", 2, 99, fixed_cost=300),
        vdrptw.FleetEntry("drone", "drone", "D", 1, 0, fixed_cost=20),
    ]
    instance = vdrptw.Instance(
        early_cost=1, late_cost=2, centre=(0, 0), depots=[vdrptw.Depot("D", 0, 0)], fleet=fleet, customers=customers
    )
    splits, plans = watch(monkeypatch, branching, "on_stops"), best_plans(instance)
    assert_every_bound_is_true_and_the_last_a_proof(instance, plans[-1][1], plans[0][0])
    assert seed or any(splits)


@pytest.mark.parametrize(
    ("most_rounds", "widths"), [(2, [400]), (10, [400, 1_600]), (1e9, [400, 1_600, 6_400, 25_600, 102_400])]
)
def test_exact_pricing_widens_only_as_far_as_it_can_afford(most_rounds, widths, monkeypatch):
    pricer, tried = Pricer(build_arc_tables(packed_instance(0)), 0, 1.0, np.zeros(1, bool)), []
    subproblem = Subproblem(pricer.arcs, np.ones_like(pricer.arcs), pricer.first_ng_sets(), True)
    monkeypatch.setattr(Beam, "cheapest", lambda _, width: tried.append(width) or (pricer.routes_of([]).paths, 0, -9))
    accuracy = Accuracy(1, 1, lambda _, rounds: rounds <= most_rounds)
    pricer.price_exactly(subproblem, Duals(np.ones(pricer.arcs.shape), *[None] * 3), 0, accuracy)
    assert tried == widths


def test_a_few_iterations_buy_a_few_rounds_of_pricing():
    instance = vdrptw.read("R201", customers="1-30")
    few, many = (vdrptw.solve(instance, iterations=count).iterations - count for count in (10, 400))
    assert 0 < 10 * few <= many


def test_threads_share_the_tree_and_the_search():
    instance = vdrptw.read("RC101", scenario="classic", customers="1-50")
    assert_proves(vdrptw.solve(instance, threads=3, time_limit=600), 944.0)


def test_a_whole_relaxation_that_pricing_cannot_certify_is_split_and_not_given_up(short_memory, monkeypatch):
    for name, value in {"levels": 1, "exact_width": 3, "most_buckets": 10, "memory_bits": 1}.items():
        monkeypatch.setitem(vars(PRICING), name, value)
    monkeypatch.setattr(FlowBound, "certify", lambda *_: None)
    monkeypatch.setitem(vars(BRANCH_PRICE), "fixing_gap", 0)
    last_resorts = watch(monkeypatch, branching, "on_any_arc")
    instance = vdrptw.read("RC205", scenario="punctual", customers="1-5")
    plans = best_plans(instance)
    assert_every_bound_is_true_and_the_last_a_proof(instance, plans[0][1], plans[0][0])
    assert any(last_resorts)


def test_trips_that_are_whole_but_shared_among_vehicles_are_branched_on(monkeypatch):
    """Three vans take two parcels each. The relaxation pairs within the morning and the evening, by halves."""
    splits, on_reloads = [], branching._on_reloads
    monkeypatch.setattr(branching, "_on_reloads", lambda *own: (splits.append(s) or s for s in on_reloads(*own)))
    do_without("cuts", monkeypatch)
    instance = vdrptw.Instance(
        windows="hard", centre=(0, 0), depots=[vdrptw.Depot("D", 0, 0)],
        fleet=[vdrptw.FleetEntry("van", "vehicle", "D", 3, 1, reloads=1, departure="free", duration_cost=1)],
        customers=[vdrptw.Customer(f"c{j}", 3 + j, 0, 1, 500 * (j % 2), 500 * (j % 2) + 50) for j in range(6)],
    )  # fmt: skip
    plans = best_plans(instance)
    for start in (None, plans[-1][1]):
        assert_every_bound_is_true_and_the_last_a_proof(instance, start, plans[0][0])
    assert splits
