import math
import os
import random
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest
from draws import random_instance
from oracle import optimum, route_cost

import vdrptw
from vdrptw import Plan
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.plan import plan_from_tours, tours_from_plan
from vdrptw.heuristics.lns import insertion, pool, removal, routes
from vdrptw.heuristics.lns.annealer import Annealer, Outcome
from vdrptw.heuristics.lns.chain import Chain, renumbered
from vdrptw.heuristics.lns.cooling import Conditions, Cooling
from vdrptw.heuristics.lns.data import build_problem
from vdrptw.heuristics.lns.mixes import Race
from vdrptw.heuristics.lns.search import Search
from vdrptw.io.generator import generate
from vdrptw.runtime.linking import KERNEL_PIPELINE
from vdrptw.runtime.references import by_reference
from vdrptw.runtime.run import Budget, Limits, Run
from vdrptw.solving.solve import make_options

SETTINGS = make_options("lns").settings
MODES = ["soft", "wait", "hard"]


def annealer_for(instance, seed=1, swap_rate=0.2):
    """With the swaps that only large instances get."""
    problem = build_problem(instance, build_arc_tables(instance, compact=True), SETTINGS)
    problem.settings["swap_rate"] = swap_rate
    return Annealer(problem, SETTINGS, seed)


def current_routes(annealer):
    """(entry, stops) for every slot, read from the links."""
    size, nodes, found = annealer.problem.size, annealer.state.nodes, []
    for slot, entry in enumerate(annealer.state.routes["entry"]):
        stops = [size + slot]
        while (node := int(nodes["next"][stops[-1]])) < size:
            stops.append(node)
        found.append((int(entry), stops[1:]))
    return found


def cost_of(instance, entry, stops):
    return route_cost(instance, instance.fleet[entry], stops) if stops else 0


def uncached_kernel(function):
    """A cached one would outlive a change to the parts that it calls."""
    return numba.njit(_nrt=False, pipeline_class=KERNEL_PIPELINE)(function)


@uncached_kernel
def take_out(problem, state, customer):
    routes.begin(by_reference(state))
    removal.remove_strings(by_reference(problem), by_reference(state), customer)


@uncached_kernel
def cheapest_insertion(problem, state, customer):
    return insertion.best_position(by_reference(problem), by_reference(state), customer, np.inf)[0]


@pytest.mark.parametrize("windows", MODES)
@pytest.mark.parametrize("seed", range(25))
def test_the_kernels_totals_match_the_independent_walk_after_every_kind_of_move(seed, windows):
    instance = random_instance(seed, size=14, roads=seed % 4 == 0, windows=windows)
    annealer = annealer_for(instance)
    annealer.load([])
    for _ in range(30):
        annealer.step(7, Conditions(1.0))
        found = current_routes(annealer)
        absent = annealer.state.absent[: annealer.totals["absent"]].tolist()
        assert sorted([*absent, *(j for _, stops in found for j in stops)]) == list(range(14))
        for (entry, stops), route in zip(found, annealer.state.routes, strict=True):
            is_infeasible = route["overload"] > 0 or route["warp"] > 0
            booked = route["cost"] + annealer.problem.entries["fixed"][entry] * bool(stops)
            assert (math.inf if is_infeasible else booked) == pytest.approx(cost_of(instance, entry, stops))
        assert annealer.totals["cost"] == pytest.approx(annealer.state.routes["cost"].sum(), abs=1e-7)
    best = annealer.best()
    assert best.cost == pytest.approx(sum(cost_of(instance, *tour) for tour in best.tours)) or not best.tours


def plan_by_the_oracle(instance, seed):
    """Random feasible routes, and the customers on none: four at least."""
    rng, customers = random.Random(seed), list(range(len(instance.customers)))
    counts = build_arc_tables(instance).count
    tours = [(k, []) for k, count in enumerate(counts) for _ in range(count)]
    for j in rng.sample(customers, len(customers) - 4):
        if fitting := [stops for k, stops in tours if cost_of(instance, k, [*stops, j]) < math.inf]:
            rng.choice(fitting).append(j)
    return [tour for tour in tours if tour[1]], set(customers).difference(*(stops for _, stops in tours))


@pytest.mark.parametrize("windows", MODES)
@pytest.mark.parametrize("seed", range(40))
def test_the_pruned_insertion_finds_the_cheapest_of_all_positions(seed, windows):
    rates = {"early_cost": 0, "late_cost": 0, "express_reward": 0} if seed % 5 == 0 else {}
    instance = random_instance(seed, size=14, roads=seed % 4 == 0, windows=windows, **rates)
    instance = vdrptw.read(instance, set={"unit0.count": 3, "unit0.return_by": None, "unit0.capacity": 40})
    instance = replace(instance, customers=[replace(c, skip_cost=1e5) for c in instance.customers])
    tours, held_out = plan_by_the_oracle(instance, seed)
    annealer = annealer_for(instance)
    annealer.reset_weights(1e12)
    annealer.problem.sites["skip"] = -1e18  # so that loading inserts nobody
    annealer.load(tours, strict=False)
    annealer.problem.sites["skip"] = 1e5
    found = current_routes(annealer)
    assert sorted(route for route in found if route[1]) == sorted(tours)
    for j in held_out:
        expected = min(
            cost_of(instance, k, [*stops[:p], j, *stops[p:]]) - cost_of(instance, k, stops)
            for k, stops in found
            for p in range(len(stops) + 1)
        )
        added = cheapest_insertion(annealer.problem, annealer.state, j)
        assert (math.inf if added > 1e5 else added) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_it_finds_the_enumerated_optimum(seed):
    instance = random_instance(seed, roads=seed % 2)
    result = vdrptw.solve(instance, "lns", iterations=8000)
    assert (math.inf if result.plan is None else result.objective) == pytest.approx(optimum(instance))


def test_it_reaches_a_published_optimum():
    assert vdrptw.solve(vdrptw.read("C101", scenario="classic"), "lns", iterations=30_000).objective == pytest.approx(
        827.3
    )


def test_the_unit_of_money_does_not_matter():
    instance = vdrptw.read("R101", customers="1-30", scenario="punctual")
    plain, *scaled = (
        vdrptw.solve(replace(instance, operating_weight=w, time_weight=w), "lns", iterations=30_000).objective / w
        for w in (1, 2**-20, 2**20)
    )
    assert scaled == pytest.approx([plain, plain], rel=1e-3)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_seed_and_a_number_of_iterations_fix_the_plan(threads):
    instance = vdrptw.read("RC105", customers="1-60")
    first, again = (vdrptw.solve(instance, "lns", iterations=9001, threads=threads, seed=5) for _ in range(2))
    assert first.plan == again.plan
    assert first.iterations == 9001


def test_neighbour_lists_give_a_valid_plan_on_a_large_instance():
    instance = vdrptw.read(generate(400, 0.5), scenario="punctual")
    start, later = (vdrptw.solve(instance, "lns", iterations=n) for n in (0, 20_000))
    assert later.objective < 0.9 * start.objective


@pytest.mark.parametrize("method", ["lns", "hea"])
def test_a_valid_start_is_never_made_worse_and_a_broken_one_is_repaired(method):
    instance = vdrptw.read("R101", customers="1-40")
    good = vdrptw.solve(instance, "lns", iterations=50_000)
    assert vdrptw.solve(instance, method, iterations=1, start=good).objective <= good.objective
    overloaded = [str(j) for j in range(1, 31)]
    broken = Plan([("vehicle-D1", [*overloaded, "1", "nobody"]), ("drone-D1", ["39", "5"]), ("boat", ["33"])])
    assert vdrptw.solve(instance, method, iterations=1, start=broken).status == "feasible"


def test_the_pool_gives_distinct_feasible_routes_and_the_best_plans_first():
    instance = vdrptw.read("R101", customers="1-50")
    run = Run(instance, Limits(None))
    search = Search(run, SETTINGS)
    search.go(Budget(run, iterations=20_000), threads=1)
    tours = search.best_routes(200)
    assert len({(entry, frozenset(stops)) for entry, stops in tours}) == 200
    assert all(cost_of(instance, *tour) < math.inf for tour in tours)
    assert {frozenset(stops) for _, stops in run.tours} <= {frozenset(stops) for _, stops in tours[:20]}


def test_of_two_routes_for_one_cell_the_pool_keeps_that_of_the_cheaper_plan():
    annealer = annealer_for(vdrptw.read("C101", scenario="classic", customers="1-2"))
    annealer.pool = pool.Pool(annealer.pool.routes[:1], annealer.pool.stops[:1])
    apart, together = [(0, (0,)), (0, (1,))], [(0, (1, 0))]
    for tours, expected in ((apart, apart[:1]), (together, together), (apart, together)):
        annealer.load(tours)
        assert pool.best_tours(annealer.pool, 5) == expected


def test_cooling_is_geometric_then_quenches_and_its_biases_fade():
    settings = replace(SETTINGS, last_temperature=0.5, quench_from=0.8, quench_factor=0.01, biased_until=0.4)
    cooling = Cooling(build_arc_tables(vdrptw.read("R101", customers="1-5")), settings)
    points = [cooling.at(Conditions(8, skip_markup=1), progress) for progress in (0, 0.2, 0.4, 0.8, 0.9, 1)]
    assert [point.temperature for point in points] == pytest.approx([8, 4, 2, 0.5, 0.05, 0.005])
    assert [point.skip_markup for point in points] == pytest.approx([1, 0.5, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("scenario", "iterations", "ends"),
    [("classic", 5000, [1]), ("classic", 30_000, [0.95, 1]), ("paper", 30_000, [0.55, 0.95, 1])],
)
def test_the_schedule_races_only_with_fixed_costs_and_restarts_only_with_time(monkeypatch, scenario, iterations, ends):
    """Ten episodes are 20,000 iterations here."""
    run, seen, anneal = Run(vdrptw.read("R101", customers="1-20", scenario=scenario), Limits(None)), [], Chain.anneal
    monkeypatch.setattr(Chain, "anneal", lambda *given: (seen.append(given[4]), anneal(*given)))
    Search(run, replace(SETTINGS, episode=100)).go(Budget(run, iterations=iterations), threads=1)
    assert list(dict.fromkeys(seen[1:])) == ends


@pytest.mark.slow
def test_kernels_are_cached_outside_the_package_even_without_a_home(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "tiny.py").write_text(
        "from vdrptw.runtime.kernels import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    program = "import tiny; tiny.double(2); print(sum(tiny.double.stats.cache_hits.values()))"
    env = os.environ | {"XDG_CACHE_HOME": os.devnull, "NUMBA_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
    hits = [subprocess.check_output([sys.executable, "-B", "-c", program], cwd=package, env=env) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]
    assert [path.name for path in package.iterdir()] == ["tiny.py"]


@pytest.mark.parametrize("windows", MODES)
def test_a_plan_keeps_its_customers_through_the_spatial_numbering(windows):
    instance = vdrptw.read(generate(200, 0.5), scenario="punctual", set={"drone.turnaround": 3, "vehicle.speed": 3})
    instance = vdrptw.read(instance, set={"windows": windows, "vehicle.count": 20})
    order = build_arc_tables(instance, compact=True).order
    assert sorted(order) == list(range(200)) != order.tolist()
    annealer = annealer_for(instance)
    annealer.load([])
    annealer.measure_scale()
    annealer.reset_weights(100)
    annealer.step(3000, Conditions(0.3))
    best = annealer.best()
    judged = vdrptw.evaluate(instance, plan_from_tours(instance, renumbered(best.tours, order)))
    assert judged.objective == pytest.approx(best.cost)
    first = vdrptw.solve(instance, "lns", iterations=3000)
    assert vdrptw.solve(instance, "lns", iterations=0, start=first).plan == first.plan


def test_drones_take_no_table_however_many_depots_they_have():
    instance = vdrptw.read("R101")
    assert (len(build_arc_tables(instance).cost), len(build_arc_tables(instance, compact=True).cost)) == (3, 1)


def test_an_unservable_customer_is_named_whatever_its_place_in_the_tables():
    instance = vdrptw.read(generate(200, 0.5))
    heavy = [replace(c, demand=1e6) if c.id in ("7", "150") else c for c in instance.customers]
    found = vdrptw.solve(replace(instance, customers=heavy), "lns", iterations=1).obstacles
    assert [line.split(" (")[0] for line in found] == [f"No unit can serve customer {name}" for name in (7, 150)]


def test_the_race_finds_a_mix_that_only_just_holds_the_load():
    """Five vans hold 1,000 of R101's 1,458, and two drones have time for the rest only if they are well packed."""
    plan = vdrptw.solve(vdrptw.read("R101"), "lns", iterations=300_000).plan
    assert sorted(route.fleet[0] for route in plan.routes) == list("ddvvvvv")


def test_a_mix_with_much_lateness_gets_its_trial_until_effort_shows_that_it_stays_dear():
    race = Race(build_arc_tables(vdrptw.read("R201"), compact=True), SETTINGS, np.random.default_rng(1))
    race.open_mixes = [(2, 0), (3, 0)]
    race.record((3, 0, 0), Outcome(3 * 1200 + 2000, 0, ((0, (1,)),), True), 40)
    race.record((2, 0, 0), Outcome(2 * 1200 + 4000, 2000, ((0, (2,)),), True), 4)
    assert race.choose() == (2, 0, 0)
    race.record((2, 0, 0), Outcome(2 * 1200 + 3950, 1950, ((0, (2,)),), True), 40)
    assert race.choose() == (3, 0, 0)


def test_a_van_is_traded_for_drones_even_if_one_van_alone_is_hopeless():
    race, tried = Race(build_arc_tables(vdrptw.read("R201"), compact=True), SETTINGS, np.random.default_rng(1)), []
    race.record((2, 0, 0), Outcome(2 * 1200 + 2000, 0, ((0, (1,)),), True), 1)
    race.record((1, 0, 0), Outcome(1200 + 90_000, 80_000, ((0, (1,)),), True), 1)
    for _ in range(12):
        mix = race.choose()
        race.record(mix, Outcome(90_000, 80_000, ((0, (1,)),), True), 1)
        tried.append(mix)
    assert any(vans == 1 and sum(drones) for vans, *drones in tried)


def race_between(*results):
    """Each result is a mix, what it costs to run, and its effort."""
    race = Race(build_arc_tables(vdrptw.read("R201"), compact=True), SETTINGS, np.random.default_rng(1))
    race.open_mixes = [(vans, sum(drones)) for (vans, *drones), _, _ in results]
    for (vans, *drones), running, effort in results:
        race.record((vans, *drones), Outcome(1200 * vans + 400 * sum(drones) + running, 0, ((0, (1,)),), True), effort)
    return race


def test_a_bad_trial_is_not_held_against_a_mix_that_has_all_the_leaders_units():
    assert race_between(((2, 0, 0), 20_000, 40), ((3, 0, 0), 90_000, 1)).choose() == (3, 0, 0)


def test_a_mix_waits_while_a_larger_one_is_known_to_be_hopeless():
    leader, fewer, more = ((2, 0, 0), 2000, 400), ((1, 0, 0), 9000, 1), ((1, 3, 3), 8000, 200)
    other = ((0, 3, 3), 90_000, 200)  # so that the leader has not had its share
    assert race_between(leader, fewer, other).choose() == (1, 0, 0)
    assert race_between(leader, fewer, more, other).choose() == (2, 0, 0)


@pytest.mark.parametrize(("effort", "chosen"), [(200, (2, 0, 0)), (201, (1, 3, 3))])
def test_the_leader_sits_out_once_it_has_had_half_the_effort(effort, chosen):
    assert race_between(((2, 0, 0), 2000, effort), ((1, 3, 3), 8000, 200)).choose() == chosen


def test_a_swap_mends_two_full_routes():
    """Each van is full and has one order of the other's street. No order can move alone."""
    places = {"a": (10, 0), "b": (11, 0), "c": (12, 0), "x": (-10, 0), "y": (-11, 0), "z": (-12, 0)}
    instance = vdrptw.Instance(
        centre=(0, 0),
        depots=[vdrptw.Depot("D", 0, 0)],
        fleet=[vdrptw.FleetEntry("van", "vehicle", "D", 2, 3)],
        customers=[vdrptw.Customer(name, *place, demand=1) for name, place in places.items()],
    )
    annealer = annealer_for(instance, swap_rate=1.0)
    annealer.load([(0, (0, 1, 4)), (0, (3, 5, 2))])
    assert annealer.best().cost == 44 + 48
    annealer.step(30, Conditions(0.0))
    assert annealer.best().cost == 24 + 24


def test_a_part_of_a_plan_is_finished_with_its_routes_in_place():
    instance = vdrptw.read("C101", scenario="classic")
    best = vdrptw.solve(instance, method="lns", iterations=30_000)
    run = Run(instance, Limits(None))
    search = Search(run, SETTINGS)
    search.go(Budget(run, iterations=0), threads=1)
    assert run.objective > 1.05 * best.objective
    search.finish(tours_from_plan(instance, best.plan)[1:], Budget(run, iterations=200))
    assert run.objective < 1.001 * best.objective
