"""Routes whose times, cost and load follow from their arcs alone."""

from typing import Any

import numpy as np

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.routes import account, depot_node, link, penalty_at, resize, set_absent
from vdrptw.runtime.kernels import inlined, part


@inlined
def convex_slope(site: Any, time: float) -> float:
    """The slope of the penalty, leaving an express reward out."""
    late = site.late_rate if time > site.latest else 0.0
    return late - (max(site.early_rate, 0.0) if time < site.earliest else 0.0)


@inlined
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
    account(state, route, cost + node.arc, max(load - problem.entries[route.entry].capacity, 0.0), warp)
    resize(problem, state, slot, size)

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
