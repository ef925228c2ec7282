import math
from dataclasses import replace
from itertools import product

import numba
import pytest
from draws import FULL_DAY_RULES, RULES, fullday_instance, workday_instance
from oracle import as_route, optimum, route_cost
from test_lns import MODES, SETTINGS, annealer_for, take_out, uncached_kernel

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.evaluator import cost_alone
from vdrptw.core.plan import RELOAD
from vdrptw.heuristics.lns import anneal, day_insertion, pool, search
from vdrptw.heuristics.lns.cooling import Conditions
from vdrptw.heuristics.lns.data import Problem, variant_for
from vdrptw.heuristics.lns.records import LEFT_OUT, NOWHERE, Probe
from vdrptw.runtime.references import by_reference
from vdrptw.runtime.run import Limits, Run

SIZE = 10
UNTIMED = {"early_cost": 0, "late_cost": 0, "express_reward": 0}


def close_to(expected):
    return pytest.approx(expected, abs=1e-4)  # the kernels may leave later by the tolerance


def busy_day(seed, windows):
    rules = [rule for number, rule in enumerate(RULES) if rule == "volume" or (seed + number) % (2 + seed % 5)]
    rules += [rule for number, rule in enumerate(FULL_DAY_RULES) if seed >= 30 and (seed + number) % (2 + seed % 3)]
    instance = workday_instance(seed, SIZE, rules, windows=windows, **UNTIMED if seed % 4 == 0 else {})
    first = replace(instance.fleet[0], count=3, volume_capacity=6)
    return replace(instance, fleet=[first, *instance.fleet[1:]])


def current_routes(annealer):
    """(entry, nodes, stops) for every slot. The nodes start with the slot's own, and the stops have their reloads."""
    nodes, found = annealer.state.nodes, []
    for slot, entry in enumerate(annealer.state.routes["entry"].tolist()):
        ring, stops = [SIZE + slot], []
        while (node := int(nodes["next"][ring[-1]])) < SIZE:
            ring.append(node)
            stops += [RELOAD, node] if nodes["reloads"][node] else [node]
        found.append((entry, ring, stops))
    return found


def evaluated(instance, tours):
    return vdrptw.evaluate(instance, Run(instance, Limits(None)).plan_of(tours))


def cost_of(instance, entry, stops):
    return route_cost(instance, instance.fleet[entry], stops) if stops else 0


def cost_with_break(instance, entry, stops, rest):
    """While positions are tried, a break stays after the customer `rest` unless that breaks a rule."""
    best = cost_of(instance, entry, stops)
    if best == math.inf or instance.fleet[entry].break_by is None:
        return best
    kept = cost_alone(instance, as_route(instance, instance.fleet[entry], stops, rest=rest))
    return kept if kept < math.inf else best


@uncached_kernel
def insertion_cost(problem, state, customer, after, limit):
    route = state.routes[state.nodes[after].slot]
    probe = Probe(customer, route.entry, route.table, route.is_drone != 0, problem.deadline[customer, route.entry])
    state.control[0].insertion += 1
    found = limit, NOWHERE
    return day_insertion.consider(by_reference(problem), by_reference(state), probe, route, after, 0.0, found)[0]


@pytest.mark.parametrize("windows", MODES)
@pytest.mark.parametrize("seed", [*range(15), *range(30, 45)])
def test_the_kernels_totals_match_the_oracle_and_the_evaluator(seed, windows):
    instance = busy_day(seed, windows)
    annealer, tables = annealer_for(instance), build_arc_tables(instance)
    annealer.load([])
    for _ in range(15):
        annealer.step(11, Conditions(1.0))
        found, left_out = current_routes(annealer), (annealer.state.nodes["slot"] == LEFT_OUT).nonzero()[0]
        absent = annealer.state.absent[: annealer.totals["absent"]].tolist()
        assert sorted([*absent, *left_out, *(j for _, ring, _ in found for j in ring[1:])]) == list(range(SIZE))
        assert annealer.totals["skip_cost"] == close_to(tables.skip[left_out].sum())
        for (entry, _, stops), route in zip(found, annealer.state.routes, strict=True):
            is_infeasible = route["overload"] > 0 or route["warp"] > 0
            booked = route["cost"] + tables.fixed[entry] * bool(stops)
            assert (math.inf if is_infeasible else booked) == close_to(cost_of(instance, entry, stops))
    if not (best := annealer.best()).absent:
        assert evaluated(instance, best.tours).feasible
        assert evaluated(instance, best.tours).objective == close_to(best.cost)
    pooled = pool.best_tours(annealer.pool, len(annealer.pool.routes))
    held = annealer.pool.routes[annealer.pool.routes["size"] > 0]
    booked = sorted(held["cost"] + tables.fixed[held["entry"]])
    assert booked == close_to(sorted(cost_of(instance, *tour) for tour in pooled))


@pytest.mark.parametrize("windows", MODES)
@pytest.mark.parametrize("seed", range(10, 50))
def test_a_position_costs_its_cheapest_way_in_and_no_bound_hides_it(seed, windows):
    instance = busy_day(seed, windows)
    instance = replace(
        instance, customers=[replace(c, skip_cost=1e4, volume=c.volume or 1) for c in instance.customers]
    )
    annealer, compared = annealer_for(instance), 0
    annealer.reset_weights(1e12)
    annealer.load([])
    take_out(annealer.problem, annealer.state, seed % SIZE)
    for j, (k, ring, stops) in product(range(SIZE), current_routes(annealer)):
        now = cost_of(instance, k, stops) if stops else annealer.problem.entries["fixed"][k]
        if annealer.state.nodes["slot"][j] >= 0 or now == math.inf or annealer.problem.deadline[j, k] < 0:
            continue
        for node in ring:
            cut = stops.index(node) + 1 if node < SIZE else 0
            head, tail = stops[:cut], stops[cut + (stops[cut : cut + 1] == [RELOAD]) :]
            ways = product([[]] if instance.fleet[k].is_drone else [[], [RELOAD]], repeat=2)
            rest = int(annealer.state.routes["rests"][annealer.state.nodes["slot"][node]])
            rests = [None] if rest == NOWHERE or not stops else [rest, j] if rest == node else [rest]
            options = product([[*head, *a, j, *b, *tail] for a, b in ways], rests)
            expected = min(cost_with_break(instance, k, *option) for option in options) - now
            added = insertion_cost(annealer.problem, annealer.state, j, node, min(expected + 1e-3, 1e5))
            assert added == close_to(min(expected, 1e5))
            compared += 1
    assert compared


@pytest.mark.parametrize("draw", [workday_instance, fullday_instance])
@pytest.mark.parametrize("seed", range(60))
def test_it_finds_the_enumerated_optimum(draw, seed):
    instance = draw(seed)
    result = vdrptw.solve(instance, "lns", iterations=6000)
    assert (math.inf if result.plan is None else result.objective) == pytest.approx(optimum(instance))


def along_a_line(skip_costs, **van):
    """Customers at 10, 11, 12 and so on from the depot."""
    customers = [{"id": str(j), "x": 10 + j, "y": 0, "demand": 1, "skip_cost": s} for j, s in enumerate(skip_costs)]
    van = {"id": "van", "kind": "vehicle", "depot": "D", "count": 3, "capacity": 9} | van
    return vdrptw.Instance(
        centre={"x": 0, "y": 0}, depots=[{"id": "D", "x": 0, "y": 0}], fleet=[van], customers=customers
    )


@pytest.mark.parametrize(("price", "expected", "routes"), [(30, 120, 0), (32, 126, 1)])
def test_customers_who_pay_only_together_are_served_only_if_they_do(price, expected, routes):
    result = vdrptw.solve(along_a_line([price] * 4, fixed_cost=100), "lns", iterations=2000)
    assert (result.objective, len(result.plan.routes)) == (pytest.approx(expected), routes)


def test_the_pool_keeps_reloads():
    annealer = annealer_for(along_a_line([None, None, None, 40, 3], capacity=1, reloads=1))
    tours = [(0, (0, RELOAD, 1)), (0, (2, RELOAD, 3))]
    annealer.load(tours)
    assert sorted(pool.best_tours(annealer.pool, 10)) == tours


def test_a_start_with_an_overloaded_trip_is_repaired():
    instance = along_a_line([None] * 4, capacity=2, reloads=1, count=1)
    result = vdrptw.solve(instance, "lns", iterations=0, start=vdrptw.Plan([("van", ["3", "2", "1", "0"])]))
    assert result.objective == pytest.approx(26 + 22)


def test_skip_costs_need_no_second_variant_and_loading_leaves_nothing_to_compile():
    assert variant_for(build_arc_tables(along_a_line([1, 2]))) is Problem
    instance = along_a_line([1, 2], reloads=1)
    search.load_kernels(SETTINGS, build_arc_tables(instance))
    assert numba.typeof(annealer_for(instance).problem) in [types[0] for types in anneal.anneal.signatures]
