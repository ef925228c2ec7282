"""Moves that single insertions cannot make: splicing routes, and changing the fleet."""

import numpy as np

from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import NOWHERE, Problem, State
from vdrptw.heuristics.lns.removal import remove_strings
from vdrptw.heuristics.lns.routes import depot_node, idle_slot, list_stops, set_absent, set_route, touch
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part

_SPLICE_NEIGHBOURS = 12


@inlined
def _stops(problem: Problem, state: State, after: int, until: int, length: int) -> int:
    return list_stops(problem, state, as_int(after), as_int(until), as_int(length))


@inlined
def _set(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    set_route(problem, state, as_int(slot), as_int(first), as_int(last), as_bool(False))


@part
def _swap_tails(problem: Problem, state: State, one: int, other: int) -> None:
    """Exchange what follows two nodes of different routes. After two depot nodes, that is the whole routes."""
    slots = state.nodes[one].slot, state.nodes[other].slot
    touch(problem, state, slots[0])
    touch(problem, state, slots[1])
    depots = depot_node(problem, slots[0]), depot_node(problem, slots[1])
    middle = _stops(problem, state, depots[0], state.nodes[one].next, 0)
    middle = _stops(problem, state, other, depots[1], middle)
    end = _stops(problem, state, depots[1], state.nodes[other].next, middle)
    end = _stops(problem, state, one, depots[0], end)
    _set(problem, state, slots[0], 0, middle)
    _set(problem, state, slots[1], middle, end)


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
    if NOWHERE in (slot, other_slot):
        return
    if slot == other_slot:
        _reverse_between(problem, state, customer, other)
    else:
        _swap_tails(problem, state, customer, as_int(state.nodes[other].previous))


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
    if slot == NOWHERE:
        return True
    route, depot = state.routes[slot], as_int(depot_node(problem, slot))
    if move == 0:
        if route.size <= 3 * problem.removed:
            close_route(problem, state, slot)
            state.fleet[entry].opening = 0.0
            state.fleet[route.entry].opening = np.inf
        return uniform(state) < 0.5
    if move == 1 and idle != NOWHERE and problem.deadline[entry, customer] >= 0.0:  # a unit for this customer
        remove_strings(problem, state, customer)
        _seat_alone(problem, state, customer, entry)
        return False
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
