"""No prover says anything false, at any scale. VDRPTW_SEEDS=3000 runs this at length.

A warm start hides a false bound, since on tiny instances it is already optimal. So each prover starts from nothing, and
from the second-best plan, and every bound that it offers on the way is held against enumeration.
"""

import functools
import math
import os

import pytest
from draws import fullday_instance, workday_instance
from oracle import best_plans
from scales import awkward_instance

import vdrptw
from vdrptw.core.rules import rules_beyond_tables
from vdrptw.models.milp.method import solve_milp
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.prover import prove as branch_and_price
from vdrptw.runtime.run import Limits, Run

FIRST = int(os.environ.get("VDRPTW_FIRST_SEED", 0))
FAMILIES = {  # each with its number of seeds by default
    "awkward": (awkward_instance, 25),
    "workday": (workday_instance, 14),
    "fullday": (fullday_instance, 14),
    "awkward-workday": (functools.partial(awkward_instance, workday=True), 6),
}
CASES = [
    (family, seed)
    for family, (_, seeds) in FAMILIES.items()
    for seed in range(FIRST, int(os.environ.get("VDRPTW_SEEDS", seeds)))
]
HARD_CASES = [
    ("awkward", 241),  # one run of HiGHS errs
    ("fullday", 2066),  # a route that is valid without a break is cheaper with one
    ("awkward-workday", 2541),  # lateness is nearly the whole cost, and the clock is Unix time
    ("awkward-workday", 5050),  # the price of lateness is 1e13 times the optimum
]
CASES = list(dict.fromkeys(CASES + HARD_CASES))


def milp(name):
    return lambda run: solve_milp(run, name, "highs", verbose=False)


PROVERS = {
    "tight": milp("tight"),
    "literal": milp("literal"),
    "branch-price": lambda run: branch_and_price(run, rounds=3000),
}


def as_if_large(monkeypatch):
    monkeypatch.setitem(vars(MILP), "max_layered_customers", 0)


def is_ill_conditioned(tables):
    """By the instance alone: its times, its weights or its volumes span over four orders of magnitude."""
    times = [tables.horizon, *tables.duration.flat, *tables.earliest, *tables.latest]
    sizes = [[v for v in each if 0 < v < math.inf] for each in (times, tables.demand, tables.day.volume)]
    return any(max(each) > 1e4 * min(each) for each in sizes if each)


@functools.lru_cache(2)
def case(family, seed, size):
    instance = FAMILIES[family][0](seed, size)
    return instance, best_plans(instance)


@pytest.mark.parametrize(
    ("family", "seed", "prover", "mode"),
    [
        (family, seed, prover, mode)
        for family, seed in CASES
        for prover in PROVERS
        for mode in ("cold", "second-best", "large")
        if (prover, mode) != ("literal", "large")
    ],
)
def test_nothing_false(family, seed, prover, mode, monkeypatch, request):
    instance, plans = case(family, seed, 2 + seed % 3 if prover == "literal" else None)
    if mode == "large":
        as_if_large(monkeypatch)
        request.getfixturevalue("short_memory")
    starts_warm = plans and (mode == "second-best" or (mode == "large" and seed % 2))
    run, bounds = Run(instance, Limits(None), plans[-1][1] if starts_warm else None), []
    prove = run.prove
    run.prove = lambda bound: (bounds.append(bound), prove(bound))
    if prover == "literal" and (beyond := rules_beyond_tables(instance)):
        with pytest.raises(vdrptw.InputError, match=f"{', '.join(beyond)}.*tight"):
            PROVERS[prover](run)
        return
    if PROVERS[prover](run) and "awkward" in family and is_ill_conditioned(run.tables):
        branch_and_price(run, rounds=3000)  # as `--method milp` does; elsewhere the MILP itself must give a bound
    if "awkward" not in family and prover != "literal":
        assert run.status == ("optimal" if plans else "infeasible")
    has_spoken = max(bounds, default=-math.inf) > -math.inf if plans else run.status == "infeasible"
    assert has_spoken
    if not plans:
        assert run.plan is None
        return
    best = plans[0][0]
    slack = 1e-6 * abs(best) + run.noise
    assert max(bounds) <= best + slack
    assert run.plan is None or run.objective >= best - slack
    assert run.status != "optimal" or run.objective <= best + 2 * slack


@pytest.mark.parametrize(
    ("family", "seed", "method"),
    [
        (family, seed, method)
        for family, seed in CASES
        for method in ("auto", "milp", "branch-price")
        if family != "awkward-workday"
    ],
)
def test_every_method_ends_with_a_proof(family, seed, method):
    instance, plans = case(family, seed, None)
    result = vdrptw.solve(instance, method, iterations=20_000)
    assert result.status == ("optimal" if plans else "infeasible")
    assert not plans or result.objective == pytest.approx(plans[0][0], rel=2e-6, abs=0)
