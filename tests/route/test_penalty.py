import itertools

import pytest
from uncompiled import plain, site

costs = plain("vdrptw.route.penalty")
REGULAR, EXPRESS = (site(earliest=4, latest=7, early_rate=rate, late_rate=3) for rate in (2, -1))


def test_penalties_by_hand():
    assert [costs.penalty(REGULAR, time) for time in (1, 4, 7, 9)] == [6, 0, 0, 6]
    assert [costs.penalty(EXPRESS, time) for time in (1, 4, 7, 9)] == [-3, 0, 0, 6]
    assert [costs.convex_slope(REGULAR, time) for time in (1, 5, 9)] == [-2, 0, 3]
    assert [costs.convex_slope(EXPRESS, time) for time in (1, 5, 9)] == [0, 0, 3]


@pytest.mark.parametrize("customer", [REGULAR, EXPRESS])
def test_the_bounds_are_the_least_over_their_times(customer):
    at = [costs.penalty(customer, time) for time in range(12)]
    for first, last in itertools.combinations_with_replacement(range(12), 2):
        assert costs.least_penalty(customer, first, last) == min(at[first : last + 1])
        assert costs.least_penalty_from(customer, first) == min(at[first:])
