"""The books that all routes share, and undoing an iteration. Only the routes that change are copied."""

from typing import Any

import numpy as np

from vdrptw.heuristics.lns.data import LEFT_OUT, NOWHERE, Problem, State
from vdrptw.runtime.kernels import as_int, inlined


@inlined
def penalty_at(site: Any, time: float) -> float:
    return site.early_rate * max(site.earliest - time, 0.0) + site.late_rate * max(time - site.latest, 0.0)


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
def unlink(problem: Problem, state: State, table: int, customer: Any) -> None:
    """Take a stop off its route. A reload before it passes to the next stop."""
    node = state.nodes[customer]
    if node.reloads and node.next < problem.size:
        state.nodes[node.next].reloads = 1
    link(problem, state, table, node.previous, node.next)
    set_absent(problem, state, customer)


@inlined
def marked(state: State, node: int) -> int:
    """A stop as packed plans and the pool hold it: its complement if a reload comes before it."""
    return ~as_int(node) if state.nodes[node].reloads else as_int(node)


@inlined
def leave_out(problem: Problem, state: State, customer: int) -> None:
    state.nodes[customer].slot = LEFT_OUT
    state.totals[0].left_out += 1
    state.totals[0].skip_cost += problem.sites[customer].skip


@inlined
def take_back(problem: Problem, state: State, customer: int) -> None:
    """Make a customer who was left out absent, so that this iteration tries to insert it."""
    totals = state.totals[0]
    state.saved_nodes[customer], state.journal[totals.journalled] = state.nodes[customer], customer
    totals.journalled += 1
    totals.left_out -= 1
    totals.skip_cost -= problem.sites[customer].skip
    set_absent(problem, state, customer)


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
def resize(problem: Problem, state: State, slot: int, size: int) -> None:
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
def account(state: State, route: Any, cost: float, overload: float, warp: float) -> None:
    totals = state.totals[0]
    totals.cost += cost - route.cost
    totals.overload += overload - route.overload
    totals.warp += warp - route.warp
    totals.overloaded += int(overload > 0.0) - int(route.overload > 0.0)
    totals.warped += int(warp > 0.0) - int(route.warp > 0.0)
    route.cost, route.overload, route.warp = cost, overload, warp


@inlined
def list_stops(problem: Problem, state: State, after: int, until: int, length: int) -> int:
    """Append the stops between two nodes of a ring to `state.stops`, and return its new length."""
    node = state.nodes[after].next
    while node != until:
        state.stops[length] = node
        length += 1
        node = state.nodes[node].next
    return length


@inlined
def begin(state: State) -> None:
    totals = state.totals[0]
    totals.iteration += 1
    totals.touched = totals.journalled = 0
    totals.saved_absent, totals.saved_left_out, totals.saved_skip_cost = (
        totals.absent,
        totals.left_out,
        totals.skip_cost,
    )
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
        account(state, route, saved.cost, saved.overload, saved.warp)
        resize(problem, state, slot, saved.size)
        saved.rank = route.rank
        state.routes[slot] = saved
    totals.left_out, totals.skip_cost = totals.saved_left_out, totals.saved_skip_cost
    totals.absent, totals.absent_weight = 0, 0.0
    for index in range(totals.saved_absent):
        set_absent(problem, state, state.saved_absent[index])


@inlined
def plan_cost(problem: Problem, state: State, with_prepaid: bool) -> float:
    cost = state.totals[0].cost + state.totals[0].skip_cost
    for index in range(len(state.groups)):
        group = state.groups[index]
        cost += group.fixed * max(group.used, group.prepaid if with_prepaid else 0)
    return cost
