"""The annealing loop, and the ways in and out of a state.

A packed plan is one array: for each route its entry, its size and its stops. A stop that follows a reload is
held as its complement.
"""

import math
from typing import Any

import numpy as np

from vdrptw.heuristics.lns import arc_routes, day_routes
from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import LEFT_OUT, NOWHERE, Problem, State
from vdrptw.heuristics.lns.insertion import priced_cost, reinsert
from vdrptw.heuristics.lns.moves import change_fleet, change_trips, splice
from vdrptw.heuristics.lns.pool import Pool, remember
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import begin, depot_node, idle_slot, marked, plan_cost, set_absent, undo
from vdrptw.heuristics.lns.variants import either
from vdrptw.runtime.kernels import as_bool, as_int, inlined, kernel, part

_PRICE_PERIOD = 128
_PRICE_STEP = 1.15
_STAKE_RATE = 0.3  # the share of iterations that may serve optional customers at a loss


@kernel
def load(problem: Problem, state: State, packed: Any, pool: Pool) -> None:
    """Start from a packed plan, and insert whoever is missing from it or breaks a rule in it."""
    totals, set_route = state.totals[0], either(problem.legs, arc_routes.set_route, day_routes.set_route)
    totals.cost = totals.overload = totals.warp = totals.absent_weight = totals.skip_cost = 0.0
    totals.absent = totals.left_out = totals.differing = totals.overloaded = totals.warped = 0
    totals.best_cost, totals.best_absent = np.inf, problem.size + 1
    for entry in range(len(problem.entries)):
        state.groups[problem.entries[entry].group].used = 0
        state.fleet[entry].used, state.fleet[entry].opening = 0, problem.entries[entry].fixed
    for node in range(len(state.nodes)):
        state.nodes[node].slot = node - problem.size if node >= problem.size else NOWHERE
    for slot in range(len(state.routes)):
        route = state.routes[slot]
        route.cost = route.overload = route.warp = 0.0
        route.size, route.rank, route.differs = 0, slot, 0
        state.roster[slot] = slot
        set_route(problem, state, slot, as_int(0), as_int(0), as_bool(True))
    at = 0
    while at < len(packed):
        slot, length = idle_slot(problem, state, packed[at], 0), as_int(0)
        for stop in packed[at + 2 : at + 2 + packed[at + 1]]:
            customer = max(stop, ~stop)
            if slot != NOWHERE and state.nodes[customer].slot == NOWHERE:
                state.nodes[customer].slot, state.stops[length] = slot, customer
                state.nodes[customer].reloads = stop < 0
                length += 1
        if slot != NOWHERE:
            totals.absent = 0
            set_route(problem, state, slot, as_int(0), length, as_bool(True))
        at += 2 + packed[at + 1]
    totals.absent, totals.absent_weight = 0, 0.0
    for customer in range(problem.size):
        if state.nodes[customer].slot == NOWHERE:
            set_absent(problem, state, customer)
    begin(state)
    reinsert(problem, state, np.inf)
    totals.touched = len(state.routes)
    for slot in range(len(state.routes)):
        state.touched[slot] = slot
    _accept(problem, state, pool, np.inf)


@kernel
def pack_best(problem: Problem, state: State, packed: Any) -> int:
    """Return the packed plan's length."""
    at = 0
    for slot in range(len(state.routes)):
        stop, size = state.best_next[depot_node(problem, slot)], 0
        while stop < problem.size:
            packed[at + 2 + size] = stop
            stop, size = state.best_next[max(stop, ~stop)], size + 1
        if size:
            packed[at], packed[at + 1] = state.routes[slot].entry, size
            at += 2 + size
    return at


@part
def _accept(problem: Problem, state: State, pool: Pool, pool_margin: float) -> None:
    """Keep the iteration's changes; note a new best plan, and pool the routes of a good one."""
    totals, cost = state.totals[0], plan_cost(problem, state, False)
    is_valid = totals.overloaded == 0 and totals.warped == 0
    merit = cost + totals.overload_price * totals.overload + totals.warp_price * totals.warp
    for index in range(totals.touched):
        slot = as_int(state.touched[index])
        if not state.routes[slot].differs:
            state.routes[slot].differs, state.differing[totals.differing] = 1, slot
            totals.differing += 1
        if totals.absent == 0 and merit < totals.best_cost + pool_margin:
            remember(problem, state, pool, slot, merit)
    if is_valid and (totals.absent, cost + 1e-12 * abs(cost)) < (totals.best_absent, totals.best_cost):
        totals.best_absent, totals.best_cost = totals.absent, cost
        for index in range(totals.differing):
            route, node = state.routes[state.differing[index]], depot_node(problem, state.differing[index])
            route.differs = 0
            if totals.absent == 0:
                remember(problem, state, pool, as_int(state.differing[index]), cost)
            for _ in range(route.size + 1):
                state.best_next[node] = marked(state, state.nodes[node].next)
                node = state.nodes[node].next
        totals.differing = 0


@inlined
def _keep_trips(problem: Problem, state: State, customer: int) -> None:
    """Where no vehicle may reload."""


@inlined
def _perturb(problem: Problem, state: State) -> None:
    totals, customer, roll = state.totals[0], below(state, problem.size), uniform(state)
    if totals.absent and uniform(state) < 0.5:
        customer = as_int(state.absent[below(state, totals.absent)])
    if state.nodes[customer].slot == LEFT_OUT:  # a second draw, since more can change near a route
        customer = below(state, problem.size)
    with_strings = True
    if roll < problem.fleet_move_rate:
        with_strings = change_fleet(problem, state, customer)
    elif roll < problem.fleet_move_rate + problem.splice_rate:
        splice(problem, state, customer)
        with_strings = uniform(state) < 0.3
    elif roll > 1.0 - problem.trip_move_rate:
        either(problem.legs, _keep_trips, change_trips)(problem, state, customer)
        with_strings = uniform(state) < 0.5
    if with_strings:
        remove_strings(problem, state, customer)
    if problem.may_skip:
        if with_strings:
            take_back_near(problem, state, customer, below(state, 2 * problem.removed))
        totals.stake = totals.dear * 2.0 ** (3 - 9 * uniform(state)) if uniform(state) < _STAKE_RATE else 0.0


@inlined
def _adjusted(price: float, faulty_for: int, floor: float) -> float:
    """Steer a price so that the search spends about half its time without that fault."""
    if 2 * faulty_for > _PRICE_PERIOD:
        return min(price * _PRICE_STEP ** (2 if faulty_for >= _PRICE_PERIOD else 1), 1e9 * floor)
    return max(price / _PRICE_STEP, floor)


@kernel
def anneal(
    problem: Problem, state: State, pool: Pool, iterations: int, temperature: float, pool_margin: float, floors: Any
) -> None:
    """`floors` holds the lowest prices of overload, of time warp and of absence."""
    totals = state.totals[0]
    totals.cost = totals.overload = totals.warp = 0.0  # summed afresh, so that rounding does not build up
    for route in state.routes:
        totals.cost += route.cost
        totals.overload += route.overload
        totals.warp += route.warp
    totals.skip_cost = 0.0
    for customer in range(problem.size if totals.left_out else 0):
        totals.skip_cost += problem.sites[customer].skip if state.nodes[customer].slot == LEFT_OUT else 0.0
    for _ in range(iterations):
        threshold = priced_cost(problem, state) - temperature * math.log(1.0 - uniform(state))
        begin(state)
        _perturb(problem, state)
        accepted = reinsert(problem, state, threshold) and priced_cost(problem, state) <= threshold
        for index in range(totals.touched):
            accepted &= not state.routes[state.touched[index]].broken  # a shorter route can be a slower one
        if accepted:
            _accept(problem, state, pool, pool_margin)
        else:
            undo(problem, state)
        for entry in range(len(problem.entries)):
            state.fleet[entry].opening = problem.entries[entry].fixed

        totals.overloaded_for += totals.overloaded > 0
        totals.warped_for += totals.warped > 0
        totals.incomplete_for += totals.absent > 0
        if totals.iteration % _PRICE_PERIOD == 0:
            totals.overload_price = _adjusted(totals.overload_price, totals.overloaded_for, floors[0])
            totals.warp_price = _adjusted(totals.warp_price, totals.warped_for, floors[1])
            totals.absence_price = _adjusted(totals.absence_price, totals.incomplete_for, floors[2])
            totals.overloaded_for = totals.warped_for = totals.incomplete_for = 0
