"""Benders cuts against enumeration. VDRPTW_SEEDS=1000 runs this at length."""

import itertools
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from draws import fullday_instance, random_instance, workday_instance
from oracle import best_plans, optimum

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.prover import prove
from vdrptw.runtime.run import Limits, Run
from vdrptw.studies.fleet_sizing.master import BendersCuts, solve_master

SEEDS = range(int(os.environ.get("VDRPTW_FIRST_SEED", 0)), int(os.environ.get("VDRPTW_SEEDS", 18)))


@pytest.mark.parametrize("seed", range(20))
def test_the_master_finds_the_fleets_with_the_lowest_bounds(seed):
    rng = np.random.default_rng(seed)
    most, prices = rng.integers(0, 7, 4), rng.uniform(0, 10, 4) * (seed % 5 > 0)
    fleets = np.array(list(itertools.product(*map(range, most + 1))))
    days, totals = [BendersCuts(4) for _ in range(3)], fleets @ prices
    for day in days:
        said = [(0, np.zeros(4), most), (math.inf, np.zeros(4), most // 4 - (most == 0).all())]
        said += [(rng.uniform(0, 200), rng.uniform(-30, 5, 4), rng.integers(most // 2, most + 1)) for _ in range(12)]
        for cut in said:
            day.add(*cut)
        best = [max(paid + n @ np.minimum(z, 0) for paid, z, cap in said if (n <= cap).all()) for n in fleets]
        totals = totals + np.array(best) / len(days)
    bound, lowest = solve_master(days, prices, most, 5)
    of = dict(zip(map(tuple, fleets), totals, strict=True))
    assert bound == pytest.approx(totals.min())
    assert [of[tuple(fleet)] for fleet in lowest] == pytest.approx(sorted(totals[totals < math.inf])[:5])


def with_counts(instance, counts):
    return replace(instance, fleet=[replace(e, count=n) for e, n in zip(instance.fleet, counts, strict=True)])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_solves_certificates_hold_for_smaller_and_larger_fleets(seed, request):
    day = (random_instance, workday_instance, fullday_instance)[seed % 3](seed, 4)
    if seed % 2:
        request.getfixturevalue("short_memory")
    most, rng = np.full(len(day.fleet), 2), np.random.default_rng(seed)
    fleets = np.array(list(itertools.product(range(3), repeat=len(most))))
    fleets = rng.permutation(fleets)[:12]
    optima = np.array([optimum(with_counts(day, fleet.tolist())) for fleet in fleets])
    own = with_counts(day, fleets[optima.argsort()[seed % 3]].tolist())
    for start in (None, *(plan for _, plan in best_plans(own))):
        run, cuts = Run(own, Limits(None), start), BendersCuts(len(most))
        run.certificates = []
        prove(run, 300)
        for paid, unit_costs in run.certificates:
            cuts.add(paid, np.array(unit_costs), most)
        assert cuts.at(np.array([[entry.count for entry in own.fleet]])) > -math.inf
        assert (cuts.at(fleets) <= optima + 1e-6 * np.abs(optima) + 1e-9).all()


def test_certificates_for_other_fleets_come_from_nodes_that_the_cutoff_has_not_pruned(monkeypatch):
    """A smaller fleet's best plan may need an arc that no cheap plan uses. Enumeration seldom meets such a case."""
    price, is_pruned = ColumnGeneration._end_round, []

    def watched(self, *arguments):
        if self.node.holds_all_plans:
            is_pruned.append(any((self.node.arcs[k] != pricer.arcs).any() for k, pricer in enumerate(self.pricers)))
        return price(self, *arguments)

    monkeypatch.setattr(ColumnGeneration, "_end_round", watched)
    for wants_certificates in False, True:
        is_pruned.clear()
        for seed in 10, 18:  # days on which an ordinary proof prunes its root and then prices again
            run = Run(workday_instance(seed, 8), Limits(None), None)
            run.certificates = [] if wants_certificates else None
            prove(run, 300)
        assert is_pruned
        assert any(is_pruned) != wants_certificates
