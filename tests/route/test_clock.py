import math
import random
from types import SimpleNamespace

import pytest
from uncompiled import plain

clock = plain("vdrptw.route.clock")


def drive(windows, legs, start):
    """(time warp, duration, waiting), stop by stop."""
    time, warp, wait = start, 0, 0
    for (opens, closes), leg in zip(windows, [0, *legs], strict=True):
        wait, time = wait + max(opens - time - leg, 0), max(time + leg, opens)
        warp, time = warp + max(time - closes, 0), min(time, closes)
    return warp, sum(legs) + wait, wait


def span_of(windows, legs, rng):
    """Joined in a random order."""
    if not legs:
        return clock.moment(*windows[0])
    cut = rng.randrange(len(legs))
    first, second = span_of(windows[: cut + 1], legs[:cut], rng), span_of(windows[cut + 1 :], legs[cut + 1 :], rng)
    return clock.join(first, legs[cut], second)


@pytest.mark.parametrize(
    ("window", "span", "end"),
    [((6, 12), (5, 0, 0, 1, 7), 6), ((20, 30), (10, 5, 0, 10, 10), 20), ((0, 3), (5, 0, 2, 0, 0), 3)],
    ids=["in time", "waits", "too late"],
)
def test_two_stops_by_hand(window, span, end):
    joined = clock.join(clock.moment(0, 10), 5, clock.moment(*window))
    assert (joined, clock.earliest_end(joined)) == (span, end)


@pytest.mark.parametrize("seed", range(30))
def test_a_span_is_the_best_of_all_starts(seed):
    rng = random.Random(seed)
    windows = [(opens := 8 * stop + rng.randrange(15), opens + rng.randrange(25)) for stop in range(5)]
    legs = [rng.randrange(15) for _ in range(4)]
    outcomes = {start: drive(windows, legs, start) for start in range(windows[0][0], windows[0][1] + 1)}
    warp, duration, wait = best = min(outcomes.values())
    starts = [start for start, outcome in outcomes.items() if outcome == best]
    assert span_of(windows, legs, rng) == (duration, wait, warp, min(starts), max(starts))


def test_the_shift_and_the_wage_count_from_the_best_departure():
    fixed = SimpleNamespace(leave=2, is_free=0, max_duration=15, wage=3)
    free = SimpleNamespace(**vars(fixed) | {"is_free": 1})
    for hours, overtime, wages in (fixed, 3, 39), (free, 0, 0):
        route = clock.join(clock.leaving(hours), 5, clock.loading(20))
        assert (clock.total_warp(route, hours), clock.waiting_cost(route, hours)) == (overtime, wages)


@pytest.mark.parametrize(("slack", "late_rate", "cost"), [(13, 9, 0), (3, 1, 10), (3, 9, 30)])
def test_waiting_is_paid_for_or_traded_for_lateness(slack, late_rate, cost):
    hours = SimpleNamespace(leave=2, is_free=1, max_duration=math.inf, wage=3)
    waits_13 = clock.join(clock.leaving(hours), 5, clock.loading(20))
    assert clock.least_idling(waits_13, hours, slack, late_rate) == cost
