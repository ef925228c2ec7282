"""Rows on who shares a route, and the options of `Milp.solve`."""

import itertools
import math
import shutil
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from draws import random_instance, workday_instance
from oracle import all_routes, optimum

import vdrptw
from vdrptw.milp import Milp

SOLVERS = [
    "highs",
    *(
        pytest.param(name, marks=pytest.mark.skipif(not shutil.which(file), reason=f"{file} is not installed"))
        for name, file in (("cbc", "cbc"), ("glpk", "glpsol"))
    ),
]


def best_with(instance, together):
    """By enumeration: the cheapest plan in which customers 0 and 1 share a route, or don't."""
    reached = {frozenset(): 0.0}
    for entry in instance.fleet:
        routes = [(frozenset(j for j in stops if j >= 0), cost) for stops, cost in all_routes(instance, entry)]
        routes = [(own, cost) for own, cost in routes if len(own & {0, 1}) != (1 if together else 2)]
        for _ in range(min(entry.count, len(instance.customers))):
            for (served, so_far), (own, cost) in itertools.product(list(reached.items()), routes):
                if not served & own:
                    reached[served | own] = min(reached.get(served | own, math.inf), so_far + cost)
    skips = [math.inf if c.skip_cost is None else instance.operating_weight * c.skip_cost for c in instance.customers]
    totals = (
        cost + sum(skip for j, skip in enumerate(skips) if j not in served)
        for served, cost in reached.items()
        if not together or {0, 1} <= served
    )
    return min(totals, default=math.inf)


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("seed", range(9))
def test_sharing_a_route_against_enumeration(seed, together):
    instance = workday_instance(seed, 4, ["reloads", "skip_cost"]) if seed % 3 == 2 else random_instance(seed, 4)
    milp = Milp(instance, "literal" if seed % 3 == 1 else "tight")
    milp.model.mine = pyo.Constraint(expr=milp.same_route(*(c.id for c in instance.customers[:2])) == int(together))
    result, expected = milp.solve(), best_with(instance, together)
    assert result.status == ("infeasible" if expected == math.inf else "optimal")
    assert result.objective == (None if expected == math.inf else pytest.approx(expected))


def test_two_units_of_one_entry_are_two_routes(town):
    vans = replace(town, fleet=[replace(town.fleet[0], count=2)])
    milp = Milp(vans)
    milp.model.mine = pyo.Constraint(expr=milp.same_route("a", "b") + milp.same_route("a", "c") == 0)
    assert sorted(sorted(route.customers) for route in milp.solve().plan.routes) == [["a"], ["b", "c"]]
    with pytest.raises(vdrptw.InputError, match="unknown customer 'z'"):
        milp.same_route("a", "z")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.slow
def test_a_start_that_breaks_a_users_row_is_not_the_answer(town, solver):
    free, milp = Milp(town).solve(solver=solver, seed=5), Milp(town)
    assert (free.status, free.objective, free.seed) == ("optimal", pytest.approx(optimum(town)), 5)
    assert free.evaluation.indicators.drones
    milp.model.no_drones = pyo.Constraint(rule=lambda m: m.units[1] == 0)
    milp.model.units[0].fix(1)
    result = milp.solve(start=free, solver=solver, threads=2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(vdrptw.read(town, fleet="vehicles"))))
    assert milp.model.units[0].value == 1


def test_a_start_reaches_the_solver_beside_a_users_own_variables():
    instance = vdrptw.read("RC105", customers="1-14")
    start, milp = vdrptw.solve(instance, "lns", iterations=20_000), Milp(instance)
    pair = max((route.customers for route in start.plan.routes), key=len)[:2]
    milp.model.mine = pyo.Constraint(expr=milp.same_route(*pair) == 1)
    first = next(point for point in milp.solve(start=start, gap=10).trace if point.objective is not None)
    assert first.objective == pytest.approx(start.objective)


def test_a_broken_start_is_said_to_be_unused(town):
    result = Milp(town).solve(start=vdrptw.Plan([("van", ["a"])]))
    assert result.status == "optimal"
    assert result.notes[0].startswith("The start is not used")


@pytest.mark.parametrize("formulation", ["tight", "literal"])
@pytest.mark.parametrize(
    "row", [lambda m: m.units_of_kind["drone"] == 0, lambda m: m.units[1] == 0, lambda m: sum(m.serves[0, :]) == 3]
)
def test_a_users_row_means_the_same_in_both_formulations(town, formulation, row):
    milp = Milp(town, formulation)
    milp.model.no_drones = pyo.Constraint(rule=row)
    result = milp.solve()
    assert (result.status, result.broken_rows) == ("optimal", ())
    assert result.objective == pytest.approx(optimum(vdrptw.read(town, fleet="vehicles")))
    assert result.objective > optimum(town)
