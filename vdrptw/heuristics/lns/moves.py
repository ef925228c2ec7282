"""Moves that single insertions cannot make: splicing routes, and changing the trips or the fleet."""

import numpy as np

from vdrptw.heuristics.lns import arc_routes, day_routes
from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import NOWHERE, Problem, State
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import depot_node, idle_slot, list_stops, set_absent, touch
from vdrptw.heuristics.lns.variants import either
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part

Stretch = tuple[int, int]  # the node before it, and its last node; the same node twice if it is empty
_SPLICE_NEIGHBOURS = 12


@inlined
def _stops(problem: Problem, state: State, after: int, until: int, length: int) -> int:
    return list_stops(problem, state, as_int(after), as_int(until), as_int(length))


@inlined
def _set(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    set_route = either(problem.legs, arc_routes.set_route, day_routes.set_route)
    set_route(problem, state, as_int(slot), as_int(first), as_int(last), as_bool(False))


@part
def _swap_stretches(problem: Problem, state: State, one: Stretch, other: Stretch) -> None:
    """Exchange stretches of two different routes."""
    nodes, slots = state.nodes, (state.nodes[one[0]].slot, state.nodes[other[0]].slot)
    middle = end = 0
    for own, given in ((one, other), (other, one)):
        touch(problem, state, nodes[own[0]].slot)
        middle, depot = end, depot_node(problem, nodes[own[0]].slot)
        end = _stops(problem, state, depot, nodes[own[0]].next, end)
        end = _stops(problem, state, given[0], nodes[given[1]].next, end)
        end = _stops(problem, state, own[1], depot, end)
    _set(problem, state, slots[0], 0, middle)
    _set(problem, state, slots[1], middle, end)


@inlined
def _tail(problem: Problem, state: State, after: int) -> Stretch:
    return as_int(after), as_int(state.nodes[depot_node(problem, state.nodes[after].slot)].previous)


@inlined
def _swap_tails(problem: Problem, state: State, one: int, other: int) -> None:
    """Exchange what follows two nodes of different routes. After two depot nodes, that is the whole routes."""
    _swap_stretches(problem, state, _tail(problem, state, one), _tail(problem, state, other))


@inlined
def _reverse_between(problem: Problem, state: State, one: int, other: int) -> None:
    """2-opt: make two stops of one route adjacent by reversing what lies between them."""
    slot = state.nodes[one].slot
    touch(problem, state, slot)
    length = _stops(problem, state, depot_node(problem, slot), depot_node(problem, slot), 0)
    low, high = length, 0
    for index in range(length):
        if state.stops[index] == one or state.stops[index] == other:
            low, high = min(low, index), index
    side = below(state, 3)  # the third choice includes both, so that a whole route can turn round
    low, high = low + (side == 0), high - (side == 1)
    for index in range(low, high if problem.trip_move_rate else low):  # a reload stays between the same two stops
        first, second = state.nodes[state.stops[index]], state.nodes[state.stops[index + 1]]
        first.reloads, second.reloads = second.reloads, first.reloads
    while low < high:
        state.stops[low], state.stops[high] = state.stops[high], state.stops[low]
        low, high = low + 1, high - 1
    _set(problem, state, slot, 0, length)


@part
def splice(problem: Problem, state: State, customer: int) -> None:
    """Join a customer to a near one: 2-opt within a route, or 2-opt* between two."""
    choices = problem.nearest.shape[1]
    if choices == 0:
        return
    other = as_int(problem.nearest[customer, below(state, min(choices, _SPLICE_NEIGHBOURS))])
    slot, other_slot = state.nodes[customer].slot, state.nodes[other].slot
    if min(slot, other_slot) < 0:
        return
    if slot == other_slot:
        _reverse_between(problem, state, customer, other)
    else:
        _swap_tails(problem, state, customer, as_int(state.nodes[other].previous))


@inlined
def _trip_of(problem: Problem, state: State, customer: int) -> Stretch:
    first = last = state.nodes[customer]
    while not first.opens:
        first = state.nodes[first.previous]
    while last.next < problem.size and not state.nodes[last.next].opens:
        last = state.nodes[last.next]
    return as_int(first.previous), as_int(last.site)


@inlined
def _loosen_trips(problem: Problem, state: State, slot: int) -> None:
    """Mark the first trip like the others, so that it stays a trip wherever it goes."""
    touch(problem, state, slot)
    state.nodes[state.nodes[depot_node(problem, slot)].next].reloads = state.routes[slot].size > 0


@part
def change_trips(problem: Problem, state: State, customer: int) -> None:
    """Open, close or move a reload, put a trip off, or trade whole trips with another unit."""
    nodes, slot, move = state.nodes, as_int(state.nodes[customer].slot), below(state, 8)
    if slot < 0 or problem.entries[state.routes[slot].entry].is_drone:
        return
    trip, depot, other = _trip_of(problem, state, customer), depot_node(problem, slot), below(state, problem.size)
    first, following = nodes[nodes[trip[0]].next], nodes[nodes[trip[1]].next]
    _loosen_trips(problem, state, slot)
    if move >= 3 and nodes[other].slot >= 0 and nodes[other].slot != slot:
        _loosen_trips(problem, state, as_int(nodes[other].slot))
        theirs = _trip_of(problem, state, other)
        edge = theirs[below(state, 2)]
        if move == 3:
            trip, theirs = _tail(problem, state, trip[0]), _tail(problem, state, edge)
        _swap_stretches(problem, state, trip, theirs if move < 6 else (edge, edge))
        return
    roll, later = uniform(state), trip
    if move < 3:  # only open one, only close one, or both
        if move > 0:
            (first if roll < 0.5 else following).reloads = 0
        if move < 2:
            nodes[customer].reloads = 1
    elif following.site < problem.size:
        later = _trip_of(problem, state, as_int(following.site))
    length = _stops(problem, state, depot, nodes[trip[0]].next, 0)
    length = _stops(problem, state, trip[1], nodes[later[1]].next, length)
    length = _stops(problem, state, trip[0], nodes[trip[1]].next, length)
    _set(problem, state, slot, 0, _stops(problem, state, later[1], depot, length))


@part
def close_route(problem: Problem, state: State, slot: int) -> None:
    touch(problem, state, slot)
    for index in range(_stops(problem, state, depot_node(problem, slot), depot_node(problem, slot), 0)):
        set_absent(problem, state, state.stops[index])
    _set(problem, state, slot, 0, 0)


@inlined
def _seat_alone(problem: Problem, state: State, customer: int, entry: int) -> None:
    totals, idle = state.totals[0], idle_slot(problem, state, entry, 0)
    for index in range(totals.saved_absent, totals.absent):
        if state.absent[index] == customer:
            totals.absent -= 1
            totals.absent_weight -= problem.sites[customer].weight
            state.absent[index], state.stops[0] = state.absent[totals.absent], customer
            touch(problem, state, idle)
            _set(problem, state, idle, 0, 1)
            return


@part
def change_fleet(problem: Problem, state: State, customer: int) -> bool:
    """Open a unit, close one, or hand a route over. Return whether strings should be removed as well.

    `opening` steers the reinsertion that follows; the annealing still compares true costs.
    """
    slot, move = as_int(state.nodes[customer].slot), below(state, 5)
    entry = below(state, len(problem.entries))
    idle = idle_slot(problem, state, entry, 0)
    if slot < 0 and problem.sites[customer].skip == np.inf:
        return True
    if (move == 1 or slot < 0) and idle != NOWHERE and problem.deadline[entry, customer] >= 0.0:  # a unit of its own
        if problem.may_skip:
            take_back_near(problem, state, customer, 3 * problem.removed)
        remove_strings(problem, state, customer)
        _seat_alone(problem, state, customer, entry)
        return False
    if slot < 0:
        return True
    route, depot = state.routes[slot], as_int(depot_node(problem, slot))
    if move == 0:
        if route.size <= 3 * problem.removed:
            close_route(problem, state, slot)
            state.fleet[entry].opening = 0.0
            state.fleet[route.entry].opening = np.inf
        return uniform(state) < 0.5
    if move == 2 and idle != NOWHERE:  # a unit for the rest of this route
        _swap_tails(problem, state, as_int(state.nodes[customer].previous), as_int(depot_node(problem, idle)))
        return uniform(state) < 0.5
    used, same_group = state.fleet[entry].used, problem.entries[entry].group == problem.entries[route.entry].group
    idle = idle_slot(problem, state, entry, as_int(same_group))
    if used and (move == 3 or idle == NOWHERE):
        idle = as_int(state.roster[problem.entries[entry].first_slot + below(state, used)])
    if idle != NOWHERE and entry != route.entry:
        _swap_tails(problem, state, depot, as_int(depot_node(problem, idle)))
        if state.routes[idle].size > 1 and uniform(state) < 0.3:  # from another depot, the other way round may suit
            ends = state.nodes[depot_node(problem, idle)]
            _reverse_between(problem, state, as_int(ends.next), as_int(ends.previous))
    return uniform(state) < 0.5
