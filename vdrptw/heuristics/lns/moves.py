"""Moves that single insertions cannot make. Apart from 2-opt, opening a unit and merging, each is a cross-exchange:

    A1 A2 A3,  B1 B2 B3    →    A1 B2 A3,  B1 A2 B3

    2-opt*      A2 and B2 are tails                 split       A2 is a tail, and B an idle unit
    trip move   A2 is a trip; B2 one, or nothing    handover    A2 and B2 are whole routes

Each lists the new routes in `state.stops`, and is made only if its estimated rise in cost is at most `max_rise`.
Each returns whether it was made.
"""

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.random_numbers import below
from vdrptw.heuristics.lns.rebuilding import estimated_rise, set_route
from vdrptw.heuristics.lns.records import NOWHERE
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import idle_slot, list_route, list_stops, saved
from vdrptw.runtime.kernels import as_int, inlined, part

Segment = tuple[int, int]  # the node before it, and its last node; the same node twice if it is empty
OPEN, SPLIT, MERGE, HAND_OVER = 0, 1, 2, 3
_FLEET_MOVES = (OPEN, SPLIT, SPLIT, MERGE, MERGE, HAND_OVER, HAND_OVER, HAND_OVER)  # opening is the slow one


@part
def _swap_segments(problem: Problem, state: State, one: Segment, other: Segment, max_rise: float) -> bool:
    """Of two different routes."""
    nodes, middle, end = state.nodes, as_int(0), as_int(0)
    for own, given in ((one, other), (other, one)):
        middle, slot = end, as_int(nodes[own[0]].slot)
        end = list_stops(state, problem.size + slot, as_int(nodes[own[0]].next), end)
        end = list_stops(state, given[0], as_int(nodes[given[1]].next), end)
        end = list_stops(state, own[1], problem.size + slot, end)
        max_rise -= estimated_rise(problem, state, slot, middle, end)
    if max_rise < 0.0:
        return False
    slot, other_slot = as_int(nodes[one[0]].slot), as_int(nodes[other[0]].slot)
    set_route(problem, state, slot, as_int(0), middle)
    set_route(problem, state, other_slot, middle, end)
    return True


@part
def _swap_tails(problem: Problem, state: State, one: int, other: int, max_rise: float) -> bool:
    """Exchange what follows two nodes of different routes. After two depot nodes, that is the whole routes."""
    home = state.nodes[problem.size + state.nodes[one].slot]
    other_home = state.nodes[problem.size + state.nodes[other].slot]
    return _swap_segments(problem, state, (one, as_int(home.previous)), (other, as_int(other_home.previous)), max_rise)


@inlined
def _two_opt(problem: Problem, state: State, one: int, other: int, max_rise: float) -> bool:
    """Reverse the stops between two customers of a route, together with one of the two or both."""
    slot, stops = as_int(state.nodes[one].slot), state.stops
    length = list_route(problem, state, slot, 0)
    low, high, side = length, 0, below(state, 3)
    for index in range(length):
        if stops[index] == one or stops[index] == other:
            low, high = min(low, index + (side == 0)), index - (side == 1)
    for step in range((high - low + 1) // 2):
        stops[low + step], stops[high - step] = stops[high - step], stops[low + step]
    if low >= high or estimated_rise(problem, state, slot, as_int(0), length) > max_rise:
        return False
    set_route(problem, state, slot, as_int(0), length)
    return True


@part
def splice(problem: Problem, state: State, customer: int, max_rise: float) -> bool:
    """Join a customer to a neighbour: by 2-opt within a route, or by 2-opt* between two."""
    if problem.listed == 0:
        return False
    rank = below(state, min(problem.listed, problem.settings[0].splice_neighbours))
    other = as_int(problem.neighbours[customer, rank])
    if min(state.nodes[customer].slot, state.nodes[other].slot) < 0:
        return False
    if state.nodes[customer].slot == state.nodes[other].slot:
        return _two_opt(problem, state, customer, other, max_rise)
    return _swap_tails(problem, state, customer, as_int(state.nodes[other].previous), max_rise)


@inlined
def _trip_of(problem: Problem, state: State, customer: int) -> Segment:
    first = last = state.nodes[customer]
    while not first.opens:
        first = state.nodes[first.previous]
    while last.next < problem.size and not state.nodes[last.next].opens:
        last = state.nodes[last.next]
    return as_int(first.previous), as_int(last.site)


@inlined
def _mark_first_trip(problem: Problem, state: State, slot: int) -> None:
    """Mark the first trip like the others, so that it stays a trip wherever it goes."""
    saved(state, as_int(state.nodes[problem.size + slot].next)).reloads = state.routes[slot].size > 0


@part
def move_trip(problem: Problem, state: State, customer: int, max_rise: float) -> bool:
    """Trade the customer's trip for a random one on another unit, or put it beside that one, or on an idle unit."""
    slot, other = as_int(state.nodes[customer].slot), below(state, problem.size)
    if slot < 0 or state.routes[slot].is_drone:
        return False
    _mark_first_trip(problem, state, slot)
    other_slot = as_int(state.nodes[other].slot)
    if other_slot >= 0 and other_slot != slot:
        _mark_first_trip(problem, state, other_slot)
        target = _trip_of(problem, state, other)
        if below(state, 2):
            edge = target[below(state, 2)]
            target = edge, edge
    else:
        idle = idle_slot(problem, state, as_int(state.routes[slot].entry), as_int(0))
        if idle == NOWHERE:
            return False
        target = problem.size + idle, problem.size + idle
    return _swap_segments(problem, state, _trip_of(problem, state, customer), target, max_rise)


@inlined
def _open_unit(problem: Problem, state: State, customer: int, idle: int) -> bool:
    """Ruin the plan round a customer, and put it alone on an idle unit, so that the repair can fill that."""
    if problem.may_skip:
        take_back_near(problem, state, customer, 3 * problem.settings[0].removed)
    remove_strings(problem, state, customer)
    totals = state.totals[0]
    for index in range(totals.absent):
        if state.absent[index] == customer:
            totals.absent -= 1
            state.absent[index], state.stops[0] = state.absent[totals.absent], customer
            set_route(problem, state, idle, as_int(0), as_int(1))
            return True
    return False


@inlined
def _merge(problem: Problem, state: State, customer: int, target: int, max_rise: float) -> bool:
    """One unit, which is idle or the customer's own, for its route and then a neighbour's."""
    slot, other = as_int(state.nodes[customer].slot), as_int(NOWHERE)
    if problem.listed:
        other = as_int(state.nodes[as_int(problem.nearest[customer, below(state, problem.listed)])].slot)
    if other < 0 or other == slot:
        return False
    length = list_route(problem, state, other, list_route(problem, state, slot, 0))
    max_rise -= estimated_rise(problem, state, other, length, length)
    max_rise -= estimated_rise(problem, state, slot, length, length) if target != slot else 0.0
    if estimated_rise(problem, state, target, as_int(0), length) > max_rise:
        return False
    for each in (slot, other):
        set_route(problem, state, each, length, length)
    set_route(problem, state, target, as_int(0), length)
    return True


@part
def change_fleet(problem: Problem, state: State, customer: int, max_rise: float) -> bool:
    """Open a unit of a random entry; or split the customer's route, merge it, or hand it over to such a unit."""
    slot, entry = as_int(state.nodes[customer].slot), below(state, len(problem.entries))
    move, idle = _FLEET_MOVES[below(state, len(_FLEET_MOVES))], idle_slot(problem, state, entry, as_int(0))
    if move == OPEN or slot < 0:
        may_open = idle != NOWHERE and problem.deadline[customer, entry] >= 0.0
        return may_open and _open_unit(problem, state, customer, idle)
    if move == SPLIT and idle != NOWHERE:
        return _swap_tails(problem, state, as_int(state.nodes[customer].previous), problem.size + idle, max_rise)
    own, used = state.routes[slot].entry, state.used[entry]
    frees_a_unit = problem.entries[entry].group == problem.entries[own].group
    target = idle_slot(problem, state, entry, as_int(frees_a_unit))
    if move != HAND_OVER:
        return _merge(problem, state, customer, slot if target == NOWHERE else target, max_rise)
    if used and (target == NOWHERE or below(state, 2)):  # a unit in use gives its own route in return
        target = as_int(state.roster[problem.entries[entry].first_slot + below(state, used)])
    if target == NOWHERE or entry == own:
        return False
    return _swap_tails(problem, state, problem.size + slot, problem.size + target, max_rise)
