import math
import os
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
from vdrptw.heuristics.lns import insertion, pool, removal, routes, schedule
from vdrptw.heuristics.lns.annealer import Annealer, Outcome, Solution
from vdrptw.heuristics.lns.data import build_problem
from vdrptw.heuristics.lns.mixes import Race
from vdrptw.heuristics.lns.recombine import recombine
from vdrptw.heuristics.lns.search import Search
from vdrptw.io.generator import generate
from vdrptw.runtime.linking import KernelCompiler
from vdrptw.runtime.references import by_reference
from vdrptw.runtime.run import Budget, Limits, Run
from vdrptw.solving.solve import make_options, solve_with

SETTINGS = replace(make_options("lns").settings, blink_rate=0)
MODES = ["soft", "wait", "hard"]


def annealer_for(instance, seed=1):
    """With the swaps that only large instances get."""
    problem = build_problem(instance, build_arc_tables(instance, compact=True), SETTINGS)
    return Annealer(problem._replace(swap_rate=0.2), seed)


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
    return numba.njit(_nrt=False, pipeline_class=KernelCompiler)(function)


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
        annealer.step(7, 1.0)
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


@pytest.mark.parametrize("windows", MODES)
@pytest.mark.parametrize("seed", range(40))
def test_the_pruned_insertion_finds_the_cheapest_of_all_positions(seed, windows):
    rates = {"early_cost": 0, "late_cost": 0, "express_reward": 0} if seed % 5 == 0 else {}
    instance = random_instance(seed, size=14, roads=seed % 4 == 0, windows=windows, **rates)
    instance = vdrptw.read(instance, set={"unit0.count": 3, "unit0.return_by": None, "unit0.capacity": 40})
    instance = replace(instance, customers=[replace(c, skip_cost=1e5) for c in instance.customers])
    annealer = annealer_for(instance)
    annealer.reset_weights(1e12)
    annealer.load([])
    take_out(annealer.problem, annealer.state, seed % 14)
    found = current_routes(annealer)
    if any(cost_of(instance, *route) == math.inf for route in found):
        pytest.skip("a route breaks a rule, so it has no cost to add to")
    for j in np.flatnonzero(annealer.state.nodes["slot"][:14] < 0).tolist():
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


def test_recombination_joins_the_good_halves_of_two_plans():
    instance = vdrptw.read("C101", scenario="classic")
    annealer = annealer_for(instance)
    annealer.load([])
    annealer.measure_scale()
    annealer.step(5000, 0.1)
    best = annealer.best()
    assert best.cost == pytest.approx(827.3)
    fresh, halves = annealer_for(instance), []
    for split in (0, 1):  # each plan has a different route cut in two
        entry, stops = best.tours[split]
        fresh.load([*(t for i, t in enumerate(best.tours) if i != split), (entry, stops[:3]), (entry, stops[3:])])
        halves.append(fresh.best())
    assert min(halves).cost > 830
    joined = recombine(Run(instance, Limits(None)), fresh.pool, min(halves), math.inf)
    assert isinstance(joined, Solution)
    assert vdrptw.evaluate(instance, plan_from_tours(instance, joined.tours)).objective == pytest.approx(827.3)


@pytest.mark.parametrize(("share", "tries"), [(0, 0), (0.15, 3)])
def test_each_round_of_anneals_ends_in_a_recombination_unless_that_is_off(monkeypatch, share, tries):
    offered = []
    monkeypatch.setattr(schedule, "recombine", lambda run, routes_seen, best, seconds: offered.append(seconds))
    options = replace(make_options("lns"), settings=replace(SETTINGS, recombine_share=share))
    solve_with(vdrptw.read("R101", customers="1-50"), Limits(None, 100_000), options)
    assert offered == [math.inf] * tries


def test_a_full_pool_keeps_its_best_routes_findable():
    annealer = annealer_for(vdrptw.read("R101", customers="1-50"))
    annealer.load([])
    annealer.step(3000, 0.02)
    kept = annealer.pool
    expected = pool.tours_of(kept, pool.best_items(kept, kept.filled[0] // 4))
    kept.filled[1] = len(kept.stops)
    pool.make_room(kept)
    assert sorted(pool.tours_of(kept, pool.best_items(kept, 10**6))) == sorted(expected)
    for cell in np.flatnonzero(kept.items["size"]):
        home = int(kept.items["code"][cell] % len(kept.items))
        assert kept.items["size"][home:cell].all()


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
    annealer.step(3000, 0.3)
    best = annealer.best()
    judged = vdrptw.evaluate(instance, plan_from_tours(instance, schedule.renumbered(best.tours, order)))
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
    race = Race(build_arc_tables(vdrptw.read("R201"), compact=True), np.random.default_rng(1))
    race.open_mixes = [(2, 0), (3, 0)]
    race.record((3, 0, 0), Outcome(3 * 1200 + 2000, 0, ((0, (1,)),), True), 40)
    race.record((2, 0, 0), Outcome(2 * 1200 + 4000, 2000, ((0, (2,)),), True), 4)
    assert race.choose(1)[0] == (2, 0, 0)
    race.record((2, 0, 0), Outcome(2 * 1200 + 3950, 1950, ((0, (2,)),), True), 40)
    assert race.choose(1)[0] == (3, 0, 0)


def test_a_van_is_traded_for_drones_even_if_one_van_alone_is_hopeless():
    race, tried = Race(build_arc_tables(vdrptw.read("R201"), compact=True), np.random.default_rng(1)), []
    race.record((2, 0, 0), Outcome(2 * 1200 + 2000, 0, ((0, (1,)),), True), 1)
    race.record((1, 0, 0), Outcome(1200 + 90_000, 80_000, ((0, (1,)),), True), 1)
    for _ in range(12):
        mix = race.choose(1)[0]
        race.record(mix, Outcome(90_000, 80_000, ((0, (1,)),), True), 1)
        tried.append(mix)
    assert any(vans == 1 and sum(drones) for vans, *drones in tried)


def race_between(*results):
    """Each result is a mix, what it costs to run, and its effort."""
    race = Race(build_arc_tables(vdrptw.read("R201"), compact=True), np.random.default_rng(1))
    race.open_mixes = [(vans, sum(drones)) for (vans, *drones), _, _ in results]
    for (vans, *drones), running, effort in results:
        race.record((vans, *drones), Outcome(1200 * vans + 400 * sum(drones) + running, 0, ((0, (1,)),), True), effort)
    return race


def test_a_bad_trial_is_not_held_against_a_mix_that_has_all_the_leaders_units():
    assert race_between(((2, 0, 0), 20_000, 40), ((3, 0, 0), 90_000, 1)).choose(0.5)[0] == (3, 0, 0)


def test_a_mix_waits_while_a_larger_one_is_known_to_be_hopeless():
    leader, fewer, more = ((2, 0, 0), 2000, 400), ((1, 0, 0), 9000, 1), ((1, 3, 3), 8000, 200)
    assert race_between(leader, fewer).choose(1)[0] == (1, 0, 0)
    assert race_between(leader, fewer, more).choose(1)[0] == (2, 0, 0)


def test_rivals_cannot_take_all_the_effort():
    leader, rival = ((2, 0, 0), 20_000, 20), ((3, 0, 0), 20_000, 1)
    assert race_between(leader, rival).choose(1)[0] == (3, 0, 0)
    assert race_between(leader, rival, ((4, 0, 0), 20_000, 100)).choose(1)[0] == (2, 0, 0)


def test_a_swap_mends_two_full_routes():
    """Each van is full and has one order of the other's street. No order can move alone."""
    places = {"a": (10, 0), "b": (11, 0), "c": (12, 0), "x": (-10, 0), "y": (-11, 0), "z": (-12, 0)}
    instance = vdrptw.Instance(
        centre=(0, 0),
        depots=[vdrptw.Depot("D", 0, 0)],
        fleet=[vdrptw.FleetEntry("van", "vehicle", "D", 2, 3)],
        customers=[vdrptw.Customer(name, *place, demand=1) for name, place in places.items()],
    )
    annealer = annealer_for(instance)
    annealer.problem = annealer.problem._replace(swap_rate=1.0)
    annealer.load([(0, (0, 1, 4)), (0, (3, 5, 2))])
    assert annealer.best().cost == 44 + 48
    annealer.step(30, 0.0)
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
