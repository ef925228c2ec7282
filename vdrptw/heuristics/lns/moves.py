"""Moves that single insertions cannot make: exchanging stretches of routes, and changing the trips or the fleet.

Each lists the new routes in `state.stops`, and is made only if its estimated rise in cost is within an allowance.
Each returns whether it was made.
"""

import numpy as np

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import estimated_rise, refresh, set_route
from vdrptw.heuristics.lns.records import NOWHERE
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import idle_slot, list_stops, saved, unlink
from vdrptw.runtime.kernels import as_int, inlined, part

Segment = tuple[int, int]  # the node before it, and its last node; the same node twice if it is empty
_SPLICE_NEIGHBOURS = 12


@inlined
def _stops(state: State, after: int, until: int, length: int) -> int:
    return list_stops(state, as_int(after), as_int(until), as_int(length))


@inlined
def _list_route(problem: Problem, state: State, slot: int, length: int) -> int:
    return _stops(state, problem.size + slot, problem.size + slot, length)


@part
def _reorder(problem: Problem, state: State, slot: int, length: int, allowance: float) -> bool:
    if estimated_rise(problem, state, slot, as_int(0), length) > allowance:
        return False
    set_route(problem, state, slot, as_int(0), length)
    return True


@part
def _swap_segments(problem: Problem, state: State, one: Segment, other: Segment, allowance: float) -> bool:
    """Of two different routes."""
    nodes, middle, end = state.nodes, as_int(0), as_int(0)
    for own, given in ((one, other), (other, one)):
        middle, slot = end, as_int(nodes[own[0]].slot)
        end = _stops(state, problem.size + slot, nodes[own[0]].next, end)
        end = _stops(state, given[0], nodes[given[1]].next, end)
        end = _stops(state, own[1], problem.size + slot, end)
        allowance -= estimated_rise(problem, state, slot, middle, end)
    if allowance < 0.0:
        return False
    slot, other_slot = as_int(nodes[one[0]].slot), as_int(nodes[other[0]].slot)
    set_route(problem, state, slot, as_int(0), middle)
    set_route(problem, state, other_slot, middle, end)
    return True


@inlined
def _tail(problem: Problem, state: State, after: int) -> Segment:
    return as_int(after), as_int(state.nodes[problem.size + state.nodes[after].slot].previous)


@part
def _swap_tails(problem: Problem, state: State, one: int, other: int, allowance: float) -> bool:
    """Exchange what follows two nodes of different routes. After two depot nodes, that is the whole routes."""
    return _swap_segments(problem, state, _tail(problem, state, one), _tail(problem, state, other), allowance)


@part
def _reverse(problem: Problem, state: State, low: int, high: int) -> None:
    """`state.stops[low:high]`."""
    for index in range(low, high - 1 if problem.trip_move_rate else low):  # a reload stays between the same two stops
        first, second = saved(state, as_int(state.stops[index])), saved(state, as_int(state.stops[index + 1]))
        first.reloads, second.reloads = second.reloads, first.reloads
    for step in range((high - low) // 2):
        state.stops[low + step], state.stops[high - 1 - step] = state.stops[high - 1 - step], state.stops[low + step]


@inlined
def _reverse_between(problem: Problem, state: State, one: int, other: int, allowance: float) -> bool:
    slot = as_int(state.nodes[one].slot)
    low = length = _list_route(problem, state, slot, 0)
    high = 0
    for index in range(length):
        if state.stops[index] == one or state.stops[index] == other:
            low, high = min(low, index), index
    side = below(state, 3)  # the third choice includes both, so that a whole route can turn round
    low, high = low + (side == 0), high + 1 - (side == 1)
    _reverse(problem, state, low, high)
    return high - low > 1 and _reorder(problem, state, slot, length, allowance)


@part
def splice(problem: Problem, state: State, customer: int, allowance: float) -> bool:
    """Join a customer to a neighbour: by 2-opt within a route, or by 2-opt* between two."""
    if problem.listed == 0:
        return False
    other = as_int(problem.neighbours[customer, below(state, min(problem.listed, _SPLICE_NEIGHBOURS))])
    slot, other_slot = state.nodes[customer].slot, state.nodes[other].slot
    if min(slot, other_slot) < 0:
        return False
    if slot == other_slot:
        return _reverse_between(problem, state, customer, other, allowance)
    return _swap_tails(problem, state, customer, as_int(state.nodes[other].previous), allowance)


@inlined
def _trip_of(problem: Problem, state: State, customer: int) -> Segment:
    first = last = state.nodes[customer]
    while not first.opens:
        first = state.nodes[first.previous]
    while last.next < problem.size and not state.nodes[last.next].opens:
        last = state.nodes[last.next]
    return as_int(first.previous), as_int(last.site)


@inlined
def _loosen_trips(problem: Problem, state: State, slot: int) -> None:
    """Mark the first trip like the others, so that it stays a trip wherever it goes."""
    saved(state, as_int(state.nodes[problem.size + slot].next)).reloads = state.routes[slot].size > 0


@part
def change_trips(problem: Problem, state: State, customer: int, allowance: float) -> bool:
    """Open, close or move a reload, put a trip off, or trade whole trips with another unit."""
    nodes, slot, move = state.nodes, as_int(state.nodes[customer].slot), below(state, 8)
    if slot < 0 or state.routes[slot].is_drone:
        return False
    trip, depot, other = _trip_of(problem, state, customer), problem.size + slot, below(state, problem.size)
    _loosen_trips(problem, state, slot)
    idle = idle_slot(problem, state, as_int(state.routes[slot].entry), as_int(0))
    if move >= 3 and idle != NOWHERE and below(state, 4) == 0:
        edge = problem.size + idle
        return _swap_segments(
            problem, state, _tail(problem, state, trip[0]) if move < 5 else trip, (edge, edge), allowance
        )
    if move >= 3 and nodes[other].slot >= 0 and nodes[other].slot != slot:
        _loosen_trips(problem, state, as_int(nodes[other].slot))
        theirs = _trip_of(problem, state, other)
        edge = theirs[below(state, 2)]
        if move == 3:
            trip, theirs = _tail(problem, state, trip[0]), _tail(problem, state, edge)
        return _swap_segments(problem, state, trip, theirs if move < 6 else (edge, edge), allowance)
    following, later = as_int(nodes[trip[1]].next), trip
    if move < 3:  # only open one, only close one, or both
        if move > 0:
            saved(state, as_int(nodes[trip[0]].next) if below(state, 2) else following).reloads = 0
        if move < 2:
            saved(state, customer).reloads = 1
    elif following < problem.size:
        later = _trip_of(problem, state, following)
    length = _stops(state, depot, nodes[trip[0]].next, 0)
    length = _stops(state, trip[1], nodes[later[1]].next, length)
    length = _stops(state, trip[0], nodes[trip[1]].next, length)
    return _reorder(problem, state, slot, _stops(state, later[1], depot, length), allowance)


@inlined
def _close(problem: Problem, state: State, slot: int) -> None:
    depot = problem.size + slot
    unlink(problem, state, slot, as_int(state.nodes[depot].next), as_int(state.routes[slot].size))
    refresh(problem, state, slot, depot, depot)


@inlined
def _open_unit(problem: Problem, state: State, customer: int, entry: int) -> bool:
    if problem.may_skip:
        take_back_near(problem, state, customer, 3 * problem.removed)
    remove_strings(problem, state, customer)
    totals, idle = state.totals[0], idle_slot(problem, state, entry, as_int(0))
    for index in range(state.totals[1].absent, totals.absent):
        if state.absent[index] == customer:
            totals.absent -= 1
            totals.absence -= problem.sites[customer].absence
            state.absent[index], state.stops[0] = state.absent[totals.absent], customer
            return _reorder(problem, state, idle, as_int(1), np.inf)
    return False


@inlined
def _merge(problem: Problem, state: State, customer: int, target: int, allowance: float) -> bool:
    """One unit, which is idle or the customer's own, for its route and then a neighbour's."""
    slot, other = as_int(state.nodes[customer].slot), as_int(NOWHERE)
    if problem.listed:
        other = as_int(state.nodes[as_int(problem.nearest[customer, below(state, problem.listed)])].slot)
    if other < 0 or other == slot:
        return False
    length = _list_route(problem, state, other, _list_route(problem, state, slot, 0))
    allowance -= estimated_rise(problem, state, other, length, length)
    allowance -= estimated_rise(problem, state, slot, length, length) if target != slot else 0.0
    if estimated_rise(problem, state, target, as_int(0), length) > allowance:
        return False
    for each in (slot, other):
        set_route(problem, state, each, length, length)
    set_route(problem, state, target, as_int(0), length)
    return True


@part
def change_fleet(problem: Problem, state: State, customer: int, allowance: float) -> bool:
    """Open a unit, close one, split a route, merge two, or hand a route over."""
    slot, move, entry = as_int(state.nodes[customer].slot), below(state, 10), below(state, len(problem.entries))
    idle = idle_slot(problem, state, entry, as_int(0))
    if move == 0 or slot < 0:
        return (
            idle != NOWHERE and problem.deadline[customer, entry] >= 0.0 and _open_unit(problem, state, customer, entry)
        )
    route, depot = state.routes[slot], problem.size + slot
    if move == 1:
        if route.size > 3 * problem.removed:
            return False
        _close(problem, state, slot)
        state.fleet[entry].opening = 0.0  # this steers the reinsertion; the annealing still compares true costs
        state.fleet[route.entry].opening = np.inf
        return True
    if move < 4 and idle != NOWHERE:
        return _swap_tails(problem, state, as_int(state.nodes[customer].previous), problem.size + idle, allowance)
    used, same_group = state.fleet[entry].used, problem.entries[entry].group == problem.entries[route.entry].group
    idle = idle_slot(problem, state, entry, as_int(same_group))
    if move < 6:
        return _merge(problem, state, customer, slot if idle == NOWHERE else idle, allowance)
    if used and (move < 8 or idle == NOWHERE):
        idle = as_int(state.roster[problem.entries[entry].first_slot + below(state, used)])
    if idle == NOWHERE or entry == route.entry:
        return False
    if uniform(state) < 0.3:  # from another depot, the other way round may suit
        length = _list_route(problem, state, slot, 0)
        _reverse(problem, state, as_int(0), length)
        allowance -= estimated_rise(problem, state, slot, as_int(0), length)
        set_route(problem, state, slot, as_int(0), length)
    return _swap_tails(problem, state, depot, problem.size + idle, allowance)
