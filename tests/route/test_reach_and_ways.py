from dataclasses import replace

import numpy as np
import pytest

from vdrptw.core.arcs import build_arc_tables
from vdrptw.route.reach import first_service, soonest
from vdrptw.route.ways import parallel_ways, quickest_way


@pytest.mark.parametrize(
    ("ready", "via", "times"),
    [([0, 0, 0], [1, 1, 1], [1, 3, 4]), ([5, 0, 0], [1, 1, 1], [5, 7, 8]), ([0, 0, 0], [0, 1, 1], [1, 9, 10])],
    ids=["by a detour", "after a wait", "where the detour is barred"],
)
def test_earliest_arrivals_by_hand(ready, via, times):
    steps = np.array([[0, 2, 20], [2, 0, 1], [20, 1, 0]])
    assert soonest(np.array([1, 9, np.inf]), steps.__getitem__, np.array(ready), np.array(via, bool)).tolist() == times


def test_a_reload_is_a_second_way_even_where_two_parcels_cannot_share_a_trip(town):
    tables = build_arc_tables(replace(town, fleet=[replace(town.fleet[0], capacity=4, reloads=1)]))
    _, durations, usable = parallel_ways(tables, 0)
    assert durations[:, 0, 1].tolist() == [1 + 3, 1 + 4 + 5]  # a's service, and then to b directly or by the centre
    assert usable[:, 0].tolist() == [[False, False, True], [False, True, True]]
    assert quickest_way(tables, 0)[0, 1] == 4


def test_a_release_puts_off_the_first_service_by_the_way_from_the_dock(town):
    a, *others = town.customers
    assert first_service(build_arc_tables(replace(town, customers=[replace(a, release=7), *others])), 0)[0] == 7 + 4
