import math
from dataclasses import replace

import numpy as np
import pytest
from draws import random_instance, workday_instance
from oracle import optimum, route_cost

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.nearness import neighbour_lists
from vdrptw.heuristics.hea.block_moves import move_blocks
from vdrptw.heuristics.hea.chromosome import Layout, moved
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.evolve import check_hea
from vdrptw.heuristics.hea.first_mixes import draw_mixes
from vdrptw.heuristics.hea.genetic import exchange_routes, random_partners, route_fitness, swap_tails
from vdrptw.heuristics.hea.greedy_insertion import insert_parked, without_broken_stops
from vdrptw.heuristics.hea.mutation import mutate
from vdrptw.heuristics.hea.plans import Network, Plans
from vdrptw.heuristics.hea.recreate import Recreator, estimate_places
from vdrptw.heuristics.hea.ruin import strings


def never():
    return False


def true_cost(instance, layout, row):
    return sum(route_cost(instance, instance.fleet[k], stops) for k, stops in layout.tours(row))


def random_rows(layout, rng, count, parked=()):
    genes = [gene for gene in range(layout.width - 1) if gene != layout.size and gene not in parked]
    rows = np.array([[layout.size, *rng.permutation(genes), layout.width - 1, *parked] for _ in range(count)], int)
    rows[rows >= layout.size] = np.tile(np.arange(layout.size, layout.width), count)
    return rows


@pytest.mark.parametrize("seed", range(40))
def test_a_population_costs_what_the_independent_walk_says(seed):
    instance = random_instance(seed, size=7, roads=seed % 4 == 0)
    layout = Layout(build_arc_tables(instance))
    rows = random_rows(layout, np.random.default_rng(seed), 20)
    timeline = Timeline(layout, rows)
    expected = [true_cost(instance, layout, row) for row in rows]
    assert np.where(timeline.valid, timeline.costs, np.inf) == pytest.approx(expected)


@pytest.mark.parametrize("block", [(0,), (0, 1)])
@pytest.mark.parametrize("seed", range(40))
def test_every_position_of_a_block_costs_what_the_independent_walk_says(seed, block):
    instance = random_instance(seed, size=7, roads=seed % 4 == 0)
    layout = Layout(build_arc_tables(instance))
    [row] = without_broken_stops(layout, random_rows(layout, np.random.default_rng(seed), 1, block))
    timeline = Timeline(layout, row[None])
    before, places = true_cost(instance, layout, row), range(timeline.starts[0, -1])
    expected = np.array(
        [true_cost(instance, layout, moved(row[None], np.isin(row, block)[None], p)[0]) for p in places]
    )
    assert timeline.position_costs(np.array([block]))[0, places] == pytest.approx(expected - before)
    # The bound that spares most of the walking must not lose a position that is under the ceiling.
    ceiling = expected.min() - before + 1e-6
    assert timeline.position_costs(np.array([block]), ceiling).min() == pytest.approx(expected.min() - before)


@pytest.fixture(scope="module")
def parents():
    layout = Layout(build_arc_tables(vdrptw.read("R101", customers="1-30", scenario="punctual")))
    return Timeline(layout, insert_parked(layout, layout.all_parked(20), np.random.default_rng(1), never))


def test_the_start_places_vehicle_only_customers_first(town):
    layout = Layout(
        build_arc_tables(vdrptw.read(town, set={"drone.capacity": 2, "van.capacity": 3, "drone.fixed_cost": 999}))
    )
    # Had a or c gone first, it would have taken the van, and b would fit nowhere.
    assert not Timeline(
        layout, insert_parked(layout, layout.all_parked(20), np.random.default_rng(1), never)
    ).parked.any()


def test_crossover_hands_over_the_partners_best_route(parents):
    layout, partners = parents.layout, random_partners(20, np.random.default_rng(2))
    assert (partners[partners] == np.arange(20)).all()
    fitness = route_fitness(parents, 1)
    for child, partner in zip(exchange_routes(parents, partners, fitness), partners, strict=True):
        best = layout.tours(parents.rows[partner])[fitness[partner][parents.sizes[partner] > 0].argmin()]
        assert best in layout.tours(child)
        assert sorted(child) == list(range(layout.width))


def test_two_opt_star_changes_two_routes_and_keeps_heavy_parcels_off_drones(parents):
    layout = parents.layout
    mutants = swap_tails(parents, np.random.default_rng(3))
    changed = [len(set(layout.tours(a)) - set(layout.tours(b))) for a, b in zip(parents.rows, mutants, strict=True)]
    assert max(changed) == 2
    assert all(layout.tables.allowed[k, list(stops)].all() for row in mutants for k, stops in layout.tours(row))


def test_block_moves_only_lower_costs(parents):
    improved = Timeline(parents.layout, move_blocks(parents.layout, parents.rows, never))
    assert improved.valid.all()
    assert (improved.costs <= parents.costs + 1e-6).all()
    assert improved.costs.mean() < parents.costs.mean()


def valid_totals(plans):
    """Infinite where a rule is broken, as in `true_cost`, and with no charge for parked customers."""
    costs = (plans.costs + plans.network.fixed * (plans.sizes > 0)).sum(axis=1)
    return np.where((costs < plans.network.prohibitive) & (plans.overloads() == 0), costs, np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_plans_cost_what_the_independent_walk_says_after_every_operator(seed):
    instance = random_instance(seed, size=7, roads=seed % 4 == 0)
    layout, rng, count = Layout(build_arc_tables(instance)), np.random.default_rng(seed), 30
    network, rows = Network(layout), without_broken_stops(layout, random_rows(layout, rng, count))
    nearest = np.column_stack([np.arange(7), neighbour_lists(instance, np.arange(7), 6, (0.0,))[0]])[None]
    plans = Plans.from_rows(network, rows)
    assert [layout.tours(row) for row in plans.rows()] == [layout.tours(row) for row in rows]

    def check(plans):
        assert valid_totals(plans) == pytest.approx([true_cost(instance, layout, row) for row in plans.rows()])
        assert (plans.sizes.sum(axis=1) + plans.parked.sum(axis=1) == 7).all()

    check(plans)
    seeds, refused = mutate(plans, np.arange(count), nearest, np.ones(count), rng)
    check(plans)
    removed = strings(plans, seeds, nearest, 4, rng)
    assert removed.sum(axis=1).max() <= 4
    plans.park(removed | refused)
    check(plans)
    assert all(layout.tables.allowed[k, list(stops)].all() for row in plans.rows() for k, stops in layout.tours(row))
    check(Recreator(network, rng, never, count)(plans, np.zeros(plans.sizes.shape), np.ones(count), 7))


@pytest.mark.parametrize("seed", range(40))
def test_estimates_are_exact_where_time_is_free(seed):
    changes = {"early_cost": 0, "late_cost": 0, "express_reward": 0}
    instance = random_instance(seed, size=7, roads=seed % 4 == 0, **changes)
    layout = Layout(build_arc_tables(instance))
    [row] = without_broken_stops(layout, random_rows(layout, np.random.default_rng(seed), 1, (0,)))
    plans = Plans.from_rows(network := Network(layout), row[None])
    fits = plans.loads[0] + layout.tables.demand[0] <= network.capacity
    surcharge = np.append(np.where(fits, network.fixed * (plans.sizes[0] == 0), np.inf), np.inf)
    columns = range(list(row).index(layout.width - 1))
    after = np.array([true_cost(instance, layout, moved(row[None], row[None] == 0, c)[0]) for c in columns])
    estimates = estimate_places(plans, np.array([0]), surcharge[None])[0, row[columns]]
    assert estimates == pytest.approx(after - true_cost(instance, layout, row), rel=1e-5, abs=1e-3)


def test_the_first_mixes_include_one_that_only_drones_make_possible():
    instance = vdrptw.read("R101")
    network = Network(Layout(build_arc_tables(instance)))
    mixes, is_drone = draw_mixes(network, 31, np.random.default_rng(1)), network.tables.is_drone[network.entry]
    vans, drones = mixes[:, ~is_drone].sum(axis=1), mixes[:, is_drone].sum(axis=1)
    fewest_alone = math.ceil(sum(customer.demand for customer in instance.customers) / 200)
    assert vans[drones == 0].min() >= fewest_alone > vans.min()
    assert set(drones) == set(range(7))


@pytest.mark.parametrize(
    "line",
    ["", "temperature = 0", "elite_share = 0", "elite_share = 1",
     "population = 2", "brood = 1", "rebuilds = 0\nsearch_interval = 1",
     "rebuild_size = 1", "search_interval = 1", "crossover_rate = 1", "mutation_rate = 0", "fleet_move_rate = 1"],
)  # fmt: skip
def test_any_setting_repeats_improves_and_keeps_only_feasible_plans(tmp_path, line):
    preset, instance = tmp_path / "own.toml", vdrptw.read("RC105", customers="1-25", scenario="punctual")
    preset.write_text(f'format = "vdrptw-preset"\nversion = 1\nmethod = "hea"\n{line}')
    start, first, again = (vdrptw.solve(instance, "hea", preset=preset, iterations=n) for n in (0, 3, 3))
    assert (first.plan, first.population) == (again.plan, again.population)
    assert first.objective < start.objective
    assert first.population
    assert all(vdrptw.evaluate(instance, plan).feasible for plan in first.population)


@pytest.mark.parametrize("seed", range(8))
def test_a_day_in_unix_time_has_the_enumerated_optimum(seed):
    base, day = random_instance(seed, windows="hard", express_reward=0), 1_700_000_000
    customers = [
        replace(c, earliest=c.earliest + day, latest=c.latest and c.latest + day, express=False) for c in base.customers
    ]
    fleet = [replace(entry, last_delivery=None, return_by=None) for entry in base.fleet]
    instance = replace(base, customers=customers, fleet=fleet)
    result = vdrptw.solve(instance, "hea", iterations=2)
    assert (math.inf if result.plan is None else result.objective) == pytest.approx(optimum(instance))


def test_a_start_joins_the_population():
    instance = vdrptw.read("RC105", customers="1-25", scenario="punctual")
    good = vdrptw.solve(instance, "hea", iterations=3)
    assert vdrptw.solve(instance, "hea", iterations=0, seed=2, start=good).population[0] == good.plan


@pytest.mark.parametrize("seed", range(20))
def test_the_default_preset_finds_the_enumerated_optimum(seed):
    instance = random_instance(seed, roads=seed % 3 == 0)
    result = vdrptw.solve(instance, "hea", iterations=2)
    assert (math.inf if result.plan is None else result.objective) == pytest.approx(optimum(instance))


def test_the_papers_preset_repeats_improves_and_keeps_only_feasible_plans():
    instance = vdrptw.read("RC105", customers="1-25")
    start, first, again = (vdrptw.solve(instance, "hea", preset="hea-2016", iterations=n) for n in (0, 10, 10))
    assert first.plan == again.plan
    assert first.objective < start.objective
    assert len(first.population) > 1
    assert all(vdrptw.evaluate(instance, plan).feasible for plan in first.population)


@pytest.mark.parametrize("seed", range(16))
def test_it_honours_the_rules_that_the_tables_hold(seed):
    rules = ["available_from", "returns", "needs", "range_loss", "max_duration", "depot", "late_cost", "parking_time"]
    changes = {"windows": "soft"} if seed % 2 else {}  # nobody waits, so wages are in the arcs too
    instance = workday_instance(seed, rules=rules + ["duration_cost"] * (seed % 2), **changes)
    check_hea(instance)
    result = vdrptw.solve(instance, "hea", iterations=2)
    assert (math.inf if result.plan is None else result.objective) == pytest.approx(optimum(instance))


@pytest.mark.parametrize(
    ("windows", "of_unit", "of_customer", "named"),
    [
        ("soft", {"reloads": 1}, {"skip_cost": 5}, "reloads, skip_cost"),
        ("soft", {"volume_capacity": 1}, {"volume": 1, "release": 2}, "volume_capacity, release"),
        ("wait", {"departure": "free", "max_duration": 90, "duration_cost": 1}, {}, "max_duration, duration_cost"),
        ("soft", {"departure": "free", "duration_cost": 1}, {}, "departure"),
        ("wait", {"break_by": 9}, {"closed": [(1, 2)], "pickup": 9}, "break_by, closed, pickup"),
    ],
)
def test_it_refuses_the_other_rules_by_name(windows, of_unit, of_customer, named):
    base = random_instance(1, size=3, windows=windows, early_cost=1)
    customers = [replace(c, earliest=5, latest=None, express=False) for c in base.customers]
    check_hea(replace(base, customers=customers, fleet=[replace(base.fleet[0], departure="free")]))
    customers = [replace(c, **of_customer) for c in customers]
    with pytest.raises(vdrptw.InputError, match=f"cannot honour {named}; use --method lns"):
        check_hea(replace(base, customers=customers, fleet=[replace(base.fleet[0], **of_unit)]))
