"""Putting absent customers back, each where it costs least."""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.heuristics.lns import arc_routes, day_insertion, day_routes
from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, WAYS, Found, Problem, State
from vdrptw.heuristics.lns.routes import (
    depot_node,
    idle_slot,
    leave_out,
    link,
    penalty_at,
    plan_cost,
    set_absent,
    touch,
)
from vdrptw.heuristics.lns.variants import either
from vdrptw.runtime.kernels import as_int, inlined, part

_FIRST_NEIGHBOURS = 2  # their positions are costed first, so that most others fail their bound
_MOST_DRONE_POSITIONS = 64  # tried for each entry beyond the neighbours' own, on large instances
_MOST_RETRIED = 12  # customers that were already absent, tried again in one iteration
_OPTIONAL_SCAN_RATE = 0.2  # most optional customers that fit beside no neighbour fit nowhere


@inlined
def least_knock_on(problem: Problem, following: Any, shift: float, stride: float) -> float:
    """A lower bound on what serving `following` later by `shift` does to its and all later stops' penalties."""
    convex = max(following.slope * shift, following.far_base + following.far_slope * shift)
    bound = convex + following.reward * min(shift, stride)
    return bound if (shift >= 0.0) | (following.site >= problem.size) else -np.inf


@inlined
def knock_on(problem: Problem, state: State, after: int, arrival: float, allowance: float, stride: float) -> float:
    """The exact change in the penalties of the stops after a node, or infinity once it must exceed `allowance`."""
    node, change = state.nodes[state.nodes[after].next], 0.0
    while node.site < problem.size:
        site = problem.sites[node.site]
        start = max(arrival, site.ready)
        if start == node.time:
            break
        if change + least_knock_on(problem, node, start - node.time, stride) > allowance:
            return np.inf
        change += penalty_at(site, start) - node.penalty
        arrival = start + node.duration
        node = state.nodes[node.next]
    return change


@inlined
def _overload_cost(problem: Problem, state: State, route: Any, customer: int) -> float:
    excess = route.load + problem.sites[customer].demand - problem.entries[route.entry].capacity
    return state.totals[0].overload_price * (excess - route.overload) if excess > 0.0 else 0.0


class _Probe(NamedTuple):
    """What is the same for every position of one customer on one entry, held in registers while they are tried."""

    customer: Any
    cost: Any
    duration: Any
    ready: float
    earliest: float
    latest: float
    early_rate: float
    late_rate: float
    deadline: float
    stride: float
    warp_price: float


@inlined
def _probe(problem: Problem, state: State, customer: int, entry: int) -> _Probe:
    site, table = problem.sites[customer], problem.entries[entry].table
    return _Probe(
        np.uint32(customer), problem.cost[table], problem.duration[table], site.ready, site.earliest, site.latest,
        site.early_rate, site.late_rate, problem.deadline[entry, customer], problem.entries[entry].stride,
        state.totals[0].warp_price,
    )  # fmt: skip


@inlined
def _consider_arc(problem: Problem, state: State, probe: _Probe, after: int, base: float, found: Found) -> Found:
    best, position, waiting = found
    node, customer = state.nodes[after], probe.customer
    following = state.nodes[node.next]
    added = base + probe.cost[node.site, customer] + probe.cost[customer, following.site] - node.arc
    if not problem.insertion_may_gain and added >= best:
        return found
    start = max(node.time + probe.duration[node.site, customer], probe.ready)
    arrival = start + probe.duration[customer, following.site]
    if problem.timed:
        added += penalty_at(probe, start)
        begins = max(arrival, problem.sites[following.site].ready) if problem.waits else arrival
        bound = added + least_knock_on(problem, following, begins - following.time, probe.stride)
        is_promising = (bound < best) & (start <= probe.deadline) & (arrival <= following.latest)
    else:
        late = max(start - probe.deadline, 0.0)
        warp = node.warp + late + max(arrival - late - following.latest, 0.0) - state.routes[node.slot].warp
        bound = added = added + probe.warp_price * warp
        is_promising = added < best
    if not is_promising or uniform(state) < problem.blink_rate:
        return found
    if not problem.timed or following.site >= problem.size:
        return added, WAYS * as_int(after), waiting
    state.stops[waiting], state.keys[waiting] = after, bound
    state.added[waiting, 0], state.added[waiting, 1] = added, arrival
    return best, position, waiting + 1


@inlined
def _consider_route(problem: Problem, state: State, probe: _Probe, slot: int, found: Found) -> Found:
    consider, route = either(problem.legs, _consider_arc, day_insertion.consider), state.routes[slot]
    base = _overload_cost(problem, state, route, probe.customer)
    if base > 0.0 and base >= found[0]:
        return found
    node = depot_node(problem, slot)
    for _ in range(route.size + 1):
        overdue = state.nodes[node].time - probe.deadline
        if overdue > 0.0 and (problem.timed or base + probe.warp_price * overdue >= found[0]):
            break
        found = consider(problem, state, probe, node, base, found)
        node = state.nodes[node].next
    return found


@inlined
def _consider_neighbours(problem: Problem, state: State, customer: int, wanted: int, found: Found) -> Found:
    """The positions on both sides of the nearest `wanted` neighbours that are on a route."""
    consider = either(problem.legs, _consider_arc, day_insertion.consider)
    for neighbour in problem.neighbours[customer]:
        node = state.nodes[neighbour]
        if node.slot < 0:
            continue
        route = state.routes[node.slot]
        base = _overload_cost(problem, state, route, customer)
        if (base <= 0.0 or base < found[0]) and problem.deadline[route.entry, customer] >= 0.0:
            probe = _probe(problem, state, customer, route.entry)
            found = consider(problem, state, probe, neighbour, base, found)
            found = consider(problem, state, probe, node.previous, base, found)
        wanted -= 1
        if wanted == 0:
            break
    return found


@inlined
def _walk_survivors(problem: Problem, state: State, found: Found) -> Found:
    """Walk the waiting positions, the most promising first, since its cost prunes most of the rest."""
    best, position, waiting = found
    first = 0
    for index in range(waiting):
        if state.keys[index] < state.keys[first]:
            first = index
    for turn in range(waiting):
        index = first if turn == 0 else (0 if turn == first else turn)
        if state.keys[index] < best:
            after, added = state.stops[index], state.added[index, 0]
            stride = problem.entries[state.routes[state.nodes[after].slot].entry].stride
            added += knock_on(problem, state, after, state.added[index, 1], best - added, stride)
            if added < best:
                best, position = added, WAYS * as_int(after)
    return best, position, 0


@inlined
def _walked_already(problem: Problem, state: State, found: Found) -> Found:
    return found


@inlined
def _worth(problem: Problem, state: State, customer: int) -> float:
    return problem.sites[customer].skip * (1.0 + state.totals[0].eagerness)


@inlined
def best_position(problem: Problem, state: State, customer: int) -> tuple[float, int]:
    """The added cost, and the position: NOWHERE if there is none, or none worth an optional customer's skip cost."""
    consider = either(problem.legs, _consider_arc, day_insertion.consider)
    walk_survivors = either(problem.legs, _walk_survivors, _walked_already)
    worth = _worth(problem, state, customer) + state.totals[0].stake
    wanted = _FIRST_NEIGHBOURS if problem.scan_all else problem.size
    found = walk_survivors(problem, state, _consider_neighbours(problem, state, customer, wanted, (worth, NOWHERE, 0)))
    is_unplaced = found[1] == NOWHERE and (worth > state.totals[0].dear or uniform(state) < _OPTIONAL_SCAN_RATE)
    scan_all = problem.scan_all or is_unplaced or found[0] > state.totals[0].dear
    for entry in range(len(problem.entries)):
        if problem.deadline[entry, customer] < 0.0:
            continue
        probe = _probe(problem, state, customer, entry)
        used, first = state.fleet[entry].used, problem.entries[entry].first_slot
        if used and (scan_all or problem.entries[entry].is_drone):  # nearness says little of where a sortie fits
            offset, positions = below(state, used), 0
            for index in range(offset, offset + used):
                slot = state.roster[first + (index - used if index >= used else index)]
                found = _consider_route(problem, state, probe, slot, found)
                positions += state.routes[slot].size
                if positions > _MOST_DRONE_POSITIONS and not scan_all:
                    break
        idle, group = idle_slot(problem, state, entry, 0), state.groups[problem.entries[entry].group]
        opening = state.fleet[entry].opening if group.used >= group.prepaid else 0.0
        if idle != NOWHERE and opening < np.inf:
            found = consider(problem, state, probe, depot_node(problem, idle), opening, found)
    best, position, _ = walk_survivors(problem, state, found)
    return best, position


@inlined
def insert_at(problem: Problem, state: State, customer: int, position: int) -> None:
    after, way = position // WAYS, position % WAYS
    slot = as_int(state.nodes[after].slot)
    touch(problem, state, slot)
    table, following = problem.entries[state.routes[slot].entry].table, state.nodes[after].next
    link(problem, state, table, as_int(after), customer)
    link(problem, state, table, customer, following)
    state.nodes[customer].slot = slot
    state.nodes[customer].reloads, state.nodes[following].reloads = way & RELOAD_BEFORE != 0, way & RELOAD_AFTER != 0
    either(problem.legs, arc_routes.refresh, day_routes.refresh)(problem, state, slot)


@inlined
def _queue_absent(problem: Problem, state: State, everyone: bool) -> int:
    """Move the absent into `state.queue`, in one of several orders, and return how many there are."""
    totals, count, rule = state.totals[0], 0, below(state, 14)
    absent, totals.absent, totals.absent_weight = totals.absent, 0, 0.0
    for index in range(absent):
        customer = state.absent[index]
        if not everyone and index < totals.saved_absent and below(state, totals.saved_absent) >= _MOST_RETRIED:
            set_absent(problem, state, customer)
            continue
        site, key = problem.sites[customer], uniform(state)
        if rule >= 13:
            key = site.earliest + 1e-3 * key
        elif rule >= 11:
            key = site.latest - site.earliest + 1e-3 * key
        elif rule >= 10:
            key = site.remoteness
        elif rule >= 8:
            key = -site.remoteness
        elif rule >= 5:
            key = 1e-3 * key - site.demand
        place = count
        while place > 0 and state.keys[place - 1] > key:
            state.keys[place], state.queue[place] = state.keys[place - 1], state.queue[place - 1]
            place -= 1
        state.keys[place], state.queue[place] = key, customer
        count += 1
    return count


@inlined
def priced_cost(problem: Problem, state: State) -> float:
    """What the annealing compares: the plan's cost, with a price on overloads, on time warp and on absent customers."""
    totals = state.totals[0]
    faults = (
        totals.overload_price * totals.overload + totals.warp_price * totals.warp + totals.eagerness * totals.skip_cost
    )
    return plan_cost(problem, state, True) + faults + totals.absence_price * totals.absent_weight


@part
def reinsert(problem: Problem, state: State, threshold: float) -> bool:
    """Return False, with the state fit only to be undone, as soon as the cost cannot end under `threshold`."""
    for index in range(_queue_absent(problem, state, threshold == np.inf)):
        customer = state.queue[index]
        added, position = best_position(problem, state, customer)
        if position != NOWHERE:
            insert_at(problem, state, customer, position)
            state.totals[0].stake -= max(added - _worth(problem, state, customer), 0.0)
        elif problem.sites[customer].skip < np.inf:
            leave_out(problem, state, customer)
        else:
            set_absent(problem, state, customer)
        if not problem.insertion_may_gain and priced_cost(problem, state) > threshold:
            return False
    return True
