import itertools
import math

import pytest
from draws import day_case
from oracle import route_cost
from uncompiled import plain

from vdrptw.core.arcs import build_arc_tables
from vdrptw.route.site import Site, sites_of, spells_of

pieces = plain("vdrptw.route.pieces")
Piece = pieces.Piece
PAID = pieces.Shift(wage=2, ends=30, binds_until=math.inf, gains_by_delay=False, rest_from=-math.inf)
MOVING = Piece(delay=0, room=10, time=20, pace=1, cost=5, slope=3)


def test_restrictions_by_hand():
    assert pieces.between(MOVING, 22, 26) == (2, 4, 22, 1, 11, 3)
    assert pieces.by_deadline(MOVING, 24) == pytest.approx((0, 4, 20, 1, 5, 3), abs=1e-5)
    assert pieces.between(MOVING, 31, 40).room < 0
    assert pieces.by_deadline(MOVING, 19).room < 0


def test_only_a_unit_that_has_waited_shortens_its_shift_by_leaving_later():
    waited = MOVING._replace(pace=0)
    assert pieces.within_shift(MOVING, 14, PAID).room < 0
    assert pieces.within_shift(waited, 14, PAID) == pytest.approx((4, 6, 20, 0, 17, 3), abs=1e-5)


def test_waiting_and_the_break_are_paid():
    assert pieces.waiting(MOVING, 24, PAID) == (0, 4, 24, 0, 13, 1)
    assert pieces.rested(MOVING, 1, 5, pieces.RESTED, PAID) == (0, 10, 25, 1, 15, 3)
    too_soon = PAID._replace(rest_from=24)
    assert pieces.rested(MOVING, 1, 5, pieces.RESTED, too_soon).room < 0
    assert pieces.rested(MOVING, 1, 5, pieces.IDLED, too_soon) == (0, 10, 28, 1, 21, 3)


def test_dominance_needs_a_match_for_every_departure():
    later = pieces.onward(MOVING, 2, 7)
    assert pieces.dearer_by(MOVING, later, 0, PAID) == -7
    assert pieces.dearer_by(MOVING, later, 1, PAID) == -5  # being 2 sooner may cost 2
    assert pieces.dearer_by(later, MOVING, 0, PAID) == math.inf
    assert pieces.dearer_by(MOVING._replace(room=5), later, 0, PAID) == math.inf  # it cannot leave as late


def extended(tables, k, stops):
    """The least cost over all the pieces that reach home."""
    day, home, sites, closed = tables.day, tables.size + k, sites_of(tables, Site), spells_of(tables.day.closed)
    ends, deadline = day.leave[k] + day.max_duration[k], tables.deadline[k]
    shift = pieces.Shift(day.wage[k], ends, max(deadline[home] - ends, 0), (tables.early_rate > 0).any(), -math.inf)
    labels = [Piece(0, tables.horizon * day.is_free[k], 0, 1, tables.fixed[k], 0)]
    for i, j in itertools.pairwise([home, *stops, home]):
        arc = tables.table[k], i, j
        arrivals = [pieces.onward(label, tables.duration[arc], tables.cost[arc]) for label in labels]
        if j == home:
            return min((pieces.at_home(each, deadline[home], shift) for each in arrivals), default=math.inf)
        labels = []
        for arrival in arrivals:
            first, last = pieces.zones(arrival, sites[j], closed, j)
            split = (pieces.served(arrival, sites[j], closed, j, deadline[j], z, shift) for z in range(first, last + 1))
            labels += [piece for piece in split if piece.room >= 0]


def test_the_pieces_of_a_route_hold_its_best_departure():
    outcomes = []
    for seed in range(40):
        instance, k = day_case(seed, ("departure", "duration_cost", "max_duration", "available_from", "closed"), size=4)
        tables = build_arc_tables(instance)
        for stops in itertools.permutations(tables.allowed[k].nonzero()[0].tolist(), 2 + seed % 2):
            if tables.demand[list(stops)].sum() <= tables.capacity[k]:
                outcomes.append(route_cost(instance, instance.fleet[k], stops))
                assert extended(tables, k, stops) == pytest.approx(outcomes[-1], abs=1e-3), (seed, stops)
    assert 50 < outcomes.count(math.inf) < len(outcomes) - 50
