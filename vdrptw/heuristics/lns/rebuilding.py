"""Giving a slot a whole new list of stops, and an estimate of what that would cost.

The estimate walks the stops once, with t_j = min(max(t_i + d_ij, ready_j), deadline_j), and sums arcs, penalties,
time warp and overload. It ignores a working day's other rules; the annealing then judges the exact cost.
"""

from vdrptw.heuristics.lns import day_routes, penalty_routes, window_routes
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.routes import arc_cost, arc_time, link, resize, saved, set_absent, touched
from vdrptw.route.clock import earliest_start
from vdrptw.route.penalty import least_penalty_from, penalty
from vdrptw.runtime.kernels import as_int, inlined, part
from vdrptw.runtime.references import by_variant


@inlined
def refresh(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    """Work out a route's times, cost and violations, once the stops between nodes `first` and `last` have changed."""
    own = by_variant(problem, window_routes.refresh, penalty_routes.refresh, day_routes.refresh)
    own(problem, state, as_int(slot), as_int(first), as_int(last))


@part
def set_route(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    """Give the slot `state.stops[first:last]`, but for stops that it may not serve and reloads that it may not make."""
    route, depot = touched(state, slot), problem.size + slot
    previous, spare, wanted, size = depot, problem.entries[route.entry].reloads, False, 0
    home = saved(state, depot)
    route.load = route.travel = route.busy = home.arc = home.duration = 0.0
    for index in range(first, last):
        customer = as_int(state.stops[index])
        node, site = saved(state, customer), problem.sites[customer]
        wanted |= node.reloads != 0
        if problem.deadline[customer, route.entry] < 0.0:
            set_absent(state, customer)
            continue
        link(problem, state, route, previous, customer)
        node.slot, node.reloads, node.arc, node.duration = slot, wanted and spare > 0 and previous != depot, 0.0, 0.0
        previous, spare, wanted, size = customer, spare - node.reloads, False, size + 1
        route.load += site.demand
    link(problem, state, route, previous, depot)
    resize(problem, state, slot, size)
    refresh(problem, state, slot, depot, depot)


@part
def estimated_rise(problem: Problem, state: State, slot: int, first: int, last: int) -> float:
    """Of the slot's penalised cost, if it were given those stops. It writes nothing, so a failed move is cheap."""
    route, control, home = state.routes[slot], state.control[0], as_int(state.nodes[problem.size + slot].site)
    entry, previous, time, cost, load, warp = problem.entries[route.entry], home, 0.0, 0.0, 0.0, 0.0
    for index in range(first, last):
        customer = as_int(state.stops[index])
        site, deadline = problem.sites[customer], problem.deadline[customer, route.entry]
        if deadline < 0.0:
            cost += control.scale
            continue
        if problem.has_day and entry.reloads and state.nodes[customer].reloads and previous != home:
            back, out = problem.legs[route.entry, previous], problem.legs[route.entry, customer]
            cost, time = cost + back.back_cost + out.out_cost, time + back.back_time + out.out_time
        else:
            cost += arc_cost(problem, route, previous, customer)
            time += arc_time(problem, route, previous, customer)
        time, load, previous = earliest_start(site, time), load + site.demand, customer
        time, warp = min(time, deadline), warp + max(time - deadline, 0.0)
        if problem.timed:
            cost += least_penalty_from(site, time) if problem.has_day else penalty(site, time)
    if previous != home:
        cost += arc_cost(problem, route, previous, home)
        warp += max(time + arc_time(problem, route, previous, home) - problem.deadline[home, route.entry], 0.0)
    group = state.groups[entry.group]
    opened = as_int(previous != home) - as_int(route.size > 0)
    cost += opened * (entry.fixed * (group.used >= group.prepaid) - control.route_bonus)
    overload = max(load - route.capacity, 0.0) - route.overload
    return cost - route.cost + control.overload_weight * overload + control.warp_weight * (warp - route.warp)
