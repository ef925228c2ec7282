import functools
import itertools
import random
from types import SimpleNamespace

import pytest
from uncompiled import plain, site

cargo = plain("vdrptw.route.cargo")


def trip(sites):
    return functools.reduce(cargo.together, map(cargo.parcel, sites), cargo.no_cargo(0))


def drawn(rng, count):
    return [
        site(**{name: rng.randrange(9) for name in ("demand", "pickup", "volume", "release")}) for _ in range(count)
    ]


def test_the_peak_depends_on_the_order():
    delivery, pickup = site(demand=5, volume=2, release=7), site(pickup=4, release=3)
    assert trip([delivery, pickup]) == (5, 2, 7, 4, 5)
    assert trip([pickup, delivery]) == (5, 2, 7, 4, 9)


@pytest.mark.parametrize("seed", range(10))
def test_every_split_of_a_trip_gives_the_load_counted_stop_by_stop(seed):
    sites = drawn(random.Random(seed), 6)
    aboard = list(itertools.accumulate((s.pickup - s.demand for s in sites), initial=sum(s.demand for s in sites)))
    expected = aboard[0], sum(s.volume for s in sites), max(s.release for s in sites), aboard[-1], max(aboard)
    assert {cargo.together(trip(sites[:cut]), trip(sites[cut:])) for cut in range(7)} == {expected}


@pytest.mark.parametrize(("weight", "volume", "excess"), [(9, 2, 0), (6, 2, 3), (9, 1, 1), (6, 1, 4)])
def test_the_excess_sums_both_capacities(weight, volume, excess):
    load = trip([site(pickup=4), site(demand=5, volume=2)])
    assert cargo.excess(load, SimpleNamespace(capacity=weight, volume_capacity=volume)) == excess


def test_a_dominating_load_is_no_larger_after_any_completion():
    rng = random.Random(1)
    loads = [trip(drawn(rng, 2)) for _ in range(15)]
    pairs = [pair for pair in itertools.permutations(loads, 2) if cargo.leaves_as_much_room(*pair)]
    assert pairs
    for (better, worse), rest in itertools.product(pairs, loads):
        one, other = cargo.together(better, rest), cargo.together(worse, rest)
        assert one.peak <= other.peak
        assert one.volume <= other.volume
