"""Keeping routes up to date, and undoing an iteration. Only the routes that change are copied."""

from typing import Any

import numpy as np

from vdrptw.heuristics.lns.data import NOWHERE, Problem, State
from vdrptw.runtime.kernels import as_int, inlined, part


@inlined
def penalty_at(site: Any, time: float) -> float:
    return site.early_rate * max(site.earliest - time, 0.0) + site.late_rate * max(time - site.latest, 0.0)


@inlined
def convex_slope(site: Any, time: float) -> float:
    """The slope of the penalty, leaving an express reward out."""
    late = site.late_rate if time > site.latest else 0.0
    return late - (max(site.early_rate, 0.0) if time < site.earliest else 0.0)


@inlined
def depot_node(problem: Problem, slot: int) -> Any:
    return np.uint32(problem.size + slot)


@inlined
def link(problem: Problem, state: State, table: int, origin: int, target: int) -> None:
    first, second = state.nodes[origin], state.nodes[target]
    first.next, second.previous = target, origin
    first.arc = problem.cost[table, first.site, second.site]
    first.duration = problem.duration[table, first.site, second.site]


@inlined
def set_absent(problem: Problem, state: State, customer: int) -> None:
    totals = state.totals[0]
    state.nodes[customer].slot = NOWHERE
    state.absent[totals.absent] = customer
    totals.absent += 1
    totals.absent_weight += problem.sites[customer].weight


@inlined
def touch(problem: Problem, state: State, slot: int) -> None:
    """Call before changing a route."""
    totals, route = state.totals[0], state.routes[slot]
    if route.touched_in == totals.iteration:
        return
    route.touched_in = totals.iteration
    state.saved_routes[slot] = route
    state.touched[totals.touched] = slot
    totals.touched += 1
    node, journalled = depot_node(problem, slot), totals.journalled
    for _ in range(route.size + 1):
        state.saved_nodes[node] = state.nodes[node]
        state.journal[journalled] = node
        journalled += 1
        node = state.nodes[node].next
    totals.journalled = journalled


@inlined
def _resize(problem: Problem, state: State, slot: int, size: int) -> None:
    """Set a route's size, and keep its entry's used slots at the front of the roster."""
    route = state.routes[slot]
    if (size > 0) != (route.size > 0):
        fleet = state.fleet[route.entry]
        boundary = problem.entries[route.entry].first_slot + fleet.used - (size == 0)
        other = state.roster[boundary]
        state.roster[route.rank], state.routes[other].rank = other, route.rank
        state.roster[boundary], route.rank = slot, boundary
        fleet.used += 1 if size > 0 else -1
        state.groups[problem.entries[route.entry].group].used += 1 if size > 0 else -1
    route.size = size


@inlined
def idle_slot(problem: Problem, state: State, entry: int, freed: int) -> int:
    """NOWHERE if the entry may open no more units, even with `freed` of its group's units given up."""
    spec, used = problem.entries[entry], state.fleet[entry].used
    may_open = used < spec.count and state.groups[spec.group].used - freed < state.groups[spec.group].limit
    return as_int(state.roster[spec.first_slot + used]) if may_open else NOWHERE


@inlined
def _account(state: State, route: Any, cost: float, overload: float, warp: float) -> None:
    totals = state.totals[0]
    totals.cost += cost - route.cost
    totals.overload += overload - route.overload
    totals.warp += warp - route.warp
    totals.overloaded += int(overload > 0.0) - int(route.overload > 0.0)
    totals.warped += int(warp > 0.0) - int(route.warp > 0.0)
    route.cost, route.overload, route.warp = cost, overload, warp


@part
def refresh(problem: Problem, state: State, slot: int) -> None:
    """Work out a route's times, cost and load from its links.

    A unit that misses a deadline warps back to it in time, at a price (Nagata, Braysy and Dullaert 2010). Where costs
    depend on time that would falsify them, so there the route is broken instead.
    """
    nodes, route = state.nodes, state.routes[slot]
    depot, deadline = depot_node(problem, slot), problem.deadline[route.entry]
    node, size = nodes[depot], 0
    time = load = cost = warp = node.warp = 0.0
    while node.next != depot:
        cost += node.arc
        site = problem.sites[node.next]
        time = max(time + node.duration, site.ready)
        node = nodes[node.next]
        warp += max(time - deadline[node.site], 0.0)
        time = node.time = min(time, deadline[node.site])
        node.warp = warp
        load += site.demand
        size += 1
        if problem.timed:
            node.penalty = penalty_at(site, time)
            cost += node.penalty
    latest = nodes[depot].latest = deadline[nodes[depot].site]
    warp += max(time + node.duration - latest, 0.0)
    route.broken, route.load = problem.timed and warp > 0.0, load
    _account(state, route, cost + node.arc, max(load - problem.entries[route.entry].capacity, 0.0), warp)
    _resize(problem, state, slot, size)

    # Backwards: how the penalties from each stop on respond to a delay d. The convex part is at least its tangent at
    # 0 (slope) and its tangent at one stride (far_base, far_slope); lost rewards are at least a chord (reward).
    stride = problem.entries[route.entry].stride
    slope = far_base = far_slope = reward = later_warp = 0.0
    for _ in range(size):
        latest = min(deadline[node.site], latest - node.duration)
        node.warp += later_warp
        later_warp += max(problem.sites[node.site].ready - latest, 0.0)
        latest = node.latest = max(latest, problem.sites[node.site].ready)
        if problem.timed:
            site, later = problem.sites[node.site], node.time + stride
            slope += convex_slope(site, node.time)
            if problem.waits:
                if nodes[node.previous].time + nodes[node.previous].duration < site.ready:
                    slope = 0.0  # waiting absorbs a delay
            else:
                lost = -min(site.early_rate, 0.0) * min(max(site.earliest - node.time, 0.0), stride)
                there = convex_slope(site, later)
                far_base += penalty_at(site, later) - node.penalty - lost - there * stride
                far_slope += there
                reward += lost
            node.slope, node.far_base, node.far_slope, node.reward = slope, far_base, far_slope, reward / stride
        node = nodes[node.previous]
    node.warp += later_warp


@part
def list_stops(problem: Problem, state: State, after: int, until: int, length: int) -> int:
    """Append the stops between two nodes of a ring to `state.stops`, and return its new length."""
    node = state.nodes[after].next
    while node != until:
        state.stops[length] = node
        length += 1
        node = state.nodes[node].next
    return length


@part
def set_route(problem: Problem, state: State, slot: int, first: int, last: int, strict: bool) -> None:
    """Give the slot `state.stops[first:last]`. Stops that it may not serve become absent.

    So do those past a deadline, unless time may warp, and with `strict` those over its capacity.
    """
    entry = state.routes[slot].entry
    table, deadline = problem.entries[entry].table, problem.deadline[entry]
    previous = depot = depot_node(problem, slot)
    home, time, punctual = state.nodes[depot].site, 0.0, strict or problem.timed
    room = problem.entries[entry].capacity if strict else np.inf
    for index in range(first, last):
        customer = state.stops[index]
        start = max(time + problem.duration[table, state.nodes[previous].site, customer], problem.sites[customer].ready)
        if (start if punctual else 0.0) > deadline[customer] or problem.sites[customer].demand > room:
            set_absent(problem, state, customer)
            continue
        link(problem, state, table, previous, customer)
        state.nodes[customer].slot, state.nodes[customer].time = slot, start
        previous, time, room = customer, start, room - problem.sites[customer].demand
    while punctual and previous != depot:
        if state.nodes[previous].time + problem.duration[table, previous, home] <= deadline[home]:
            break
        set_absent(problem, state, previous)
        previous = state.nodes[previous].previous
    link(problem, state, table, previous, depot)
    refresh(problem, state, slot)


@inlined
def begin(state: State) -> None:
    totals = state.totals[0]
    totals.iteration += 1
    totals.touched = totals.journalled = 0
    totals.saved_absent = totals.absent
    for index in range(totals.absent):
        state.saved_absent[index] = state.absent[index]


@inlined
def undo(problem: Problem, state: State) -> None:
    totals = state.totals[0]
    for index in range(totals.journalled):
        state.nodes[state.journal[index]] = state.saved_nodes[state.journal[index]]
    for index in range(totals.touched):
        slot = state.touched[index]
        route, saved = state.routes[slot], state.saved_routes[slot]
        _account(state, route, saved.cost, saved.overload, saved.warp)
        route.load, route.broken = saved.load, saved.broken
        _resize(problem, state, slot, saved.size)
    totals.absent, totals.absent_weight = 0, 0.0
    for index in range(totals.saved_absent):
        set_absent(problem, state, state.saved_absent[index])


@inlined
def plan_cost(problem: Problem, state: State, with_prepaid: bool) -> float:
    cost = state.totals[0].cost
    for index in range(len(state.groups)):
        group = state.groups[index]
        cost += group.fixed * max(group.used, group.prepaid if with_prepaid else 0)
    return cost
