import itertools
import math

import pytest
from draws import full_day_case
from oracle import RELOAD, route_cost
from uncompiled import plain

from vdrptw.core.arcs import build_arc_tables
from vdrptw.route.clock import Hours, hours_of
from vdrptw.route.site import Site, sites_of, spells_of
from vdrptw.runtime.record_types import records

timetable = plain("vdrptw.route.timetable")


def timed(tables, k, stops):
    """The route's cost at its best timing, or infinity; and the visit after which it takes its break."""
    day, home, sites, visits = tables.day, tables.size + k, sites_of(tables, Site), records(5, timetable.Visit)
    walk, cost, here = timetable.set_out(), tables.fixed[k], home
    for before, j in itertools.pairwise([home, *stops, home]):
        if j == RELOAD:
            continue
        price, time = tables.cost[tables.table[k], here, j], tables.duration[tables.table[k], here, j]
        if before == RELOAD:
            price, time = day.back_cost[k, here] + day.out_cost[k, j], day.back_time[k, here] + day.out_time[k, j]
        walk, cost, here = timetable.travel(walk, time), cost + price, j
        if j != home and (before in (home, RELOAD) or tables.is_drone[k]):
            walk = timetable.start_trip(walk, day.out_time[k, j])
        walk = timetable.visit(walk, visits, sites[j], j, tables.deadline[k, j], 0 if j == home else day.service[k, j])
    timing = timetable.at_best_break(walk.stops, visits, sites, spells_of(day.closed), hours_of(tables, Hours)[k])
    return math.inf if timing.overdue else cost + timing.cost, timing.rest


def fits(tables, k, trip):
    """Whatever the order, so that only time can rule a route out."""
    weight, volume = (tables.demand + tables.day.pickup)[list(trip)].sum(), tables.day.volume[list(trip)].sum()
    return weight <= tables.capacity[k] and volume <= tables.day.volume_capacity[k]


def test_the_best_timing_costs_what_enumeration_finds():
    costs, rests = [], set()
    for seed in range(60):
        instance, k = full_day_case(seed, size=4)
        tables = build_arc_tables(instance)
        for order in itertools.permutations(tables.allowed[k].nonzero()[0].tolist(), 2 + seed % 2):
            reloads = tables.day.reloads[k] and order[0] % 2
            if fits(tables, k, order[1:] if reloads else order) and fits(tables, k, order[:1]):
                stops = (order[0], RELOAD, *order[1:]) if reloads else order
                cost, rest = timed(tables, k, stops)
                assert cost == pytest.approx(route_cost(instance, instance.fleet[k], stops), abs=1e-3), (seed, stops)
                costs.append(cost)
                rests |= {rest} if cost < math.inf else set()
    assert 50 < costs.count(math.inf) < len(costs) - 50
    assert rests >= {timetable.NO_BREAK, 0, 1}
