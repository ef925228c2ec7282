"""Routes with early, late and express costs.

Time warp would falsify those, so here a route's `warp` is only the most by which it misses any deadline.

An insertion delays the later stops by some d. Early and late costs are convex in d, so they lie above their tangents
at 0 and at a typical delay D; express rewards are concave, so they lie above their chord. So the change is at least

    max(slope · d, far_base + far_slope · d) + reward · min(d, D)

Each stop stores those four sums over the rest of its route. Only a position whose bound beats the best is walked.
"""

import numpy as np

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import WAYS, AnyNode, Found, PenaltyNode, Probe, Route
from vdrptw.heuristics.lns.routes import account, arc_cost, arc_time, saved
from vdrptw.route.penalty import convex_slope, penalty, relief_rate
from vdrptw.runtime.kernels import as_int, inlined, part


@part
def refresh(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    """The stops between nodes `first` and `last` are new. Times are passed on until waiting absorbs the change."""
    route, home, node, is_old = state.routes[slot], state.nodes[problem.size + slot], state.nodes[first], False
    home.latest, time = problem.deadline[home.site, route.entry], node.time
    while node.next < problem.size:
        stop, site = as_int(node.next), problem.sites[node.next]
        time, is_old = max(time + node.duration, site.ready), is_old | (stop == last)
        if is_old & (time == state.nodes[stop].time):
            break
        node = saved(state, stop)
        node.time, node.penalty = time, penalty(site, time)
    _look_back(problem, state, route, state.nodes[node.next])
    start, final = state.nodes[home.next], state.nodes[home.previous]
    route.timing, route.earliness = start.to_pay, start.earliness
    overdue = max(start.overdue, final.time + final.duration - home.latest)
    account(state, route, max(route.load - route.capacity, 0.0), overdue if route.size else 0.0)


@inlined
def _look_back(problem: Problem, state: State, route: Route, node: AnyNode) -> None:
    """From a node whose own figures stand, to the start of its route."""
    typical = problem.entries[route.entry].typical_delay
    latest, to_pay, slope, far_base, far_slope = node.latest, node.to_pay, node.slope, node.far_base, node.far_slope
    reward, earliness, per_delay = node.reward, node.earliness, 1.0 / typical
    while node.previous < problem.size:
        stop, site, following = as_int(node.previous), problem.sites[node.previous], node
        node = saved(state, stop)
        latest = node.latest = min(problem.deadline[stop, route.entry], latest - node.duration)
        node.overdue = max(following.overdue, node.time - problem.deadline[stop, route.entry])
        to_pay = node.to_pay = to_pay + node.penalty
        if problem.waits:
            slope = 0.0 if node.time + node.duration < following.time else slope  # waiting absorbs a delay
        else:
            lost = -min(site.early_rate, 0.0) * min(max(site.earliest - node.time, 0.0), typical)
            there = convex_slope(site, node.time + typical)
            far_base += penalty(site, node.time + typical) - node.penalty - lost - there * typical
            far_slope += there
            reward += lost * per_delay
        slope += convex_slope(site, node.time)
        earliness = node.earliness = earliness + relief_rate(site) * max(site.earliest - node.time, 0.0)
        node.relief = earliness if slope < 0.0 else 0.0
        node.slope, node.far_base, node.far_slope, node.reward = slope, far_base, far_slope, reward


@inlined
def _least_delay_cost(problem: Problem, following: PenaltyNode, shift: float, typical: float) -> float:
    """A lower bound on what serving `following` later by `shift` does to its and all later stops' penalties."""
    convex = max(following.slope * shift, following.far_base + following.far_slope * shift)
    bound = convex + following.reward * min(shift, typical)
    return bound if (shift >= 0.0) | (following.site >= problem.size) else -np.inf


@inlined
def consider(
    problem: Problem, state: State, probe: Probe, route: Route, after: int, base: float, found: Found
) -> Found:
    """The position after a node. It must pass a bound on its arcs, then one on its delay, before it is walked."""
    node, customer, site = state.nodes[after], probe.customer, problem.sites[probe.customer]
    following, best = state.nodes[node.next], found[0]
    added = base + arc_cost(problem, probe, node.site, customer) + arc_cost(problem, probe, customer, following.site)
    added -= node.arc
    if added + site.least_penalty - following.relief >= best and not problem.has_shortcuts:
        return found
    start = max(node.time + arc_time(problem, probe, node.site, customer), site.ready)
    arrival = start + arc_time(problem, probe, customer, following.site)
    overdue = max(max(start - probe.deadline, arrival - following.latest) - route.warp, 0.0)
    added += penalty(site, start) + state.control[0].warp_weight * overdue
    shift = (max(arrival, problem.sites[following.site].ready) if problem.waits else arrival) - following.time
    bound = added + _least_delay_cost(problem, following, shift, problem.entries[probe.entry].typical_delay)
    if bound >= best or state.tried_in[after] == state.control[0].insertion:
        return found
    state.tried_in[after] = state.control[0].insertion
    added += _delay_cost(problem, state, after, arrival, best - added)
    return found if added >= best else (added, WAYS * after)


@part
def _delay_cost(problem: Problem, state: State, after: int, arrival: float, limit: float) -> float:
    """The exact change in the penalties of the stops after a node, or infinity once it must exceed `limit`."""
    node, change = state.nodes[state.nodes[after].next], 0.0
    typical = problem.entries[state.routes[node.slot].entry].typical_delay
    while node.site < problem.size:
        site = problem.sites[node.site]
        start = max(arrival, site.ready)
        if start == node.time:
            break
        if change + _least_delay_cost(problem, node, start - node.time, typical) > limit:
            return np.inf
        change += penalty(site, start) - node.penalty
        arrival = start + node.duration
        node = state.nodes[node.next]
    return change
