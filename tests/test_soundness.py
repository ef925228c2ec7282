"""No prover says anything false, at any scale. VDRPTW_SEEDS=3000 runs this at length.

A warm start hides a false bound, since on tiny instances it is already optimal. So each prover starts from nothing, and
from the second-best plan, and every bound that it offers on the way is held against enumeration.
"""

import functools
import math
import os

import pytest
from oracle import best_plans
from scales import awkward_instance

import vdrptw
from vdrptw.models.branch_price import pricer
from vdrptw.models.milp import tight
from vdrptw.models.milp.method import solve_milp
from vdrptw.models.prover import prove as branch_and_price
from vdrptw.runtime.run import Limits, Run

SEEDS = sorted(
    {*range(int(os.environ.get("VDRPTW_FIRST_SEED", 0)), int(os.environ.get("VDRPTW_SEEDS", 25))), 241}
)  # one run of HiGHS errs on 241


def milp(name):
    return lambda run: solve_milp(run, name, "highs", verbose=False)


PROVERS = {
    "tight": milp("tight"),
    "literal": milp("literal"),
    "branch-price": lambda run: branch_and_price(run, rounds=3000),
}


def as_if_large(monkeypatch):
    monkeypatch.setattr(tight, "_MOST_LAYERED_CUSTOMERS", 0)
    monkeypatch.setattr(pricer, "_ALL_REMEMBERED_UP_TO", 0)
    monkeypatch.setattr(pricer, "_FIRST_REMEMBERED", (1, 1))


@functools.lru_cache(2)
def case(seed, size):
    instance = awkward_instance(seed, size)
    return instance, best_plans(instance)


@pytest.mark.parametrize(
    ("seed", "prover", "mode"),
    [
        (seed, prover, mode)
        for seed in SEEDS
        for prover in PROVERS
        for mode in ("cold", "second-best", "large")
        if (prover, mode) != ("literal", "large")
    ],
)
def test_nothing_false(seed, prover, mode, monkeypatch):
    instance, plans = case(seed, 2 + seed % 3 if prover == "literal" else None)
    if mode == "large":
        as_if_large(monkeypatch)
    starts_warm = plans and (mode == "second-best" or (mode == "large" and seed % 2))
    run, bounds = Run(instance, Limits(None), plans[-1][1] if starts_warm else None), []
    prove = run.prove
    run.prove = lambda bound: (bounds.append(bound), prove(bound))
    PROVERS[prover](run)
    if not plans:
        assert run.plan is None
        return
    best = plans[0][0]
    slack = 1e-6 * abs(best) + run.noise
    assert max(bounds, default=-math.inf) <= best + slack
    assert run.status != "optimal" or run.objective <= best + 2 * slack


@pytest.mark.parametrize("method", ["auto", "milp", "branch-price"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_ends_with_a_proof(seed, method):
    instance, plans = case(seed, None)
    result = vdrptw.solve(instance, method, iterations=20_000)
    assert result.status == ("optimal" if plans else "infeasible")
    assert not plans or result.objective == pytest.approx(plans[0][0], rel=2e-6, abs=0)
