"""What a position costs under a working day's rules.

Customer j between a and b gives the span (up to a) ⊕ j ⊕ (from b on), where ⊕ is the constant-time concatenation of
Vidal et al. (2013) in route/clock.py. Its time warp and paid waiting, and the trip's overload, follow at once. Where
costs depend on time, or there are closed spells or breaks, that is a lower bound, and a position that passes is walked.

A customer can go in with a reload before it, after it, both or neither, in place of any that was on the arc. So an
insertion can open a reload, move one or close one. The break stays where it is unless that breaks a rule; the route
places it anew once the customer is in.
"""

import numpy as np

from vdrptw.core.instance import TOLERANCE
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.day_routes import up_to
from vdrptw.heuristics.lns.day_walk import Detour, list_visits
from vdrptw.heuristics.lns.records import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, WAYS, Found, Probe, Route
from vdrptw.heuristics.lns.routes import arc_cost, arc_time
from vdrptw.route.cargo import excess, parcel, together
from vdrptw.route.clock import (
    earliest_end,
    earliest_start,
    join,
    least_idling,
    least_warp,
    loading,
    serving,
    total_warp,
    waiting_cost,
)
from vdrptw.route.penalty import due_by, least_penalty_from
from vdrptw.route.timetable import at_best_break, at_best_departure
from vdrptw.runtime.kernels import as_int, inlined, part

_RELOAD_SHARE = 0.9  # of its cost without the customer; by the triangle inequality all, but metrics may be rounded
BREAK_AFTER = WAYS  # added to a way while it is tried: the break moves on from the node to the new customer


@inlined
def consider(
    problem: Problem, state: State, probe: Probe, route: Route, after: int, base: float, found: Found
) -> Found:
    """Try each way in after a node. `base` counts only as the cost of opening a unit, since overloads go by trip."""
    best, position = found
    node, control = state.nodes[after], state.control[0]
    if state.tried_in[after] == control.insertion:
        return found
    state.tried_in[after] = control.insertion
    following, opening = state.nodes[node.next], 0.0 if route.size else base
    spare = problem.entries[probe.entry].reloads - route.reloads + following.reloads
    # Most positions fail on their arcs alone, even if they cured the route's every penalty.
    fixed = opening - node.arc + route.least_timing - route.timing + problem.sites[probe.customer].least_penalty
    violations = control.overload_weight * route.overload + control.warp_weight * route.warp
    cured = violations if spare else opening - base
    if _is_too_late(problem, state, probe, route, after, best - opening + control.overload_weight * route.overload):
        return found
    if _RELOAD_SHARE * node.reload_cost + fixed + node.arc - cured >= best and not problem.has_shortcuts:
        spare = 0
    for way in range(WAYS if spare > 1 else WAYS - 1 if spare else 1):
        cost = arc_cost(problem, probe, as_int(node.site), probe.customer, way & RELOAD_BEFORE)
        cost += arc_cost(problem, probe, probe.customer, as_int(following.site), way & RELOAD_AFTER)
        barred = RELOAD_BEFORE * (node.site >= problem.size) + RELOAD_AFTER * (following.site >= problem.size)
        if fixed + cost - cured >= best or way & barred:
            continue
        for moved in range(2 if node.pause else 1):
            added = opening + _added_cost(problem, state, probe, after, way + BREAK_AFTER * moved, cost, best - opening)
            if added < best:
                best, position = added, WAYS * after + way
    return best, position


@inlined
def _is_too_late(problem: Problem, state: State, probe: Probe, route: Route, after: int, limit: float) -> bool:
    """Whether the plain detour, and the lateness that it must cause, cost `limit`. No reload could then do better."""
    node, site, entry = state.nodes[after], problem.sites[probe.customer], problem.entries[probe.entry]
    following = state.nodes[node.next]
    leg_in = arc_time(problem, probe, node.site, probe.customer)
    leg_on = arc_time(problem, probe, probe.customer, following.site)
    start, delay = earliest_start(site, node.time + leg_in), leg_in + leg_on - node.duration
    push = entry.late_rate * max(start + leg_on - following.due, 0.0) if problem.timed else 0.0
    warp = max(least_warp(start, probe.deadline, leg_on, following.tail) - route.warp, 0.0)
    least = arc_cost(problem, probe, node.site, probe.customer)
    least += arc_cost(problem, probe, probe.customer, following.site)
    least += least_penalty_from(site, start) + state.control[0].warp_weight * warp - node.arc
    least += max(route.least_if_delayed - route.timing + push, -delay * entry.wage)
    only_delays = (delay >= 0.0) & (following.reloads == 0) & (node.carried.release + following.to_come.release == 0.0)
    return (least >= limit) & only_delays & (route.early_rates == 0.0) & (not problem.has_shortcuts)


@part
def _added_cost(problem: Problem, state: State, probe: Probe, after: int, way: int, arcs: float, limit: float) -> float:
    """The exact change in the route's penalised cost, or infinity once that cannot be under `limit`."""
    node, customer, site = state.nodes[after], probe.customer, problem.sites[probe.customer]
    following, route, control = state.nodes[node.next], state.routes[node.slot], state.control[0]
    entry, overload_weight = problem.entries[route.entry], control.overload_weight
    is_last = following.site >= problem.size
    leg_in = arc_time(problem, probe, as_int(node.site), customer, way & RELOAD_BEFORE)
    leg_on = arc_time(problem, probe, customer, as_int(following.site), way & RELOAD_AFTER)
    pause_in, pause_on = (0.0, node.pause) if way & BREAK_AFTER else (node.pause, 0.0)
    time_in, time_on = pause_in + leg_in, pause_on + leg_on
    added, delay = arcs - node.arc - route.timing, leg_in + leg_on - node.duration
    opens = (way & RELOAD_BEFORE != 0) | (entry.is_drone != 0) | (node.site >= problem.size)
    next_opens = (way & RELOAD_AFTER != 0) | ((entry.is_drone != 0) & (not is_last))

    # If no stop can be served sooner than before, the cost of the route's times falls only as far as the delay fills
    # waiting and cuts earliness. A trip that is split or joined may no longer wait for a release.
    keeps_trips = is_last or (following.opens != 0) == (opens or next_opens)
    only_delays = delay >= 0.0 and (keeps_trips or node.carried.release + following.to_come.release == 0.0)
    floor, relieved = route.least_if_delayed if only_delays else route.least_timing, -np.inf
    if only_delays and site.release * route.early_rates == 0.0:
        relieved = route.timing - delay * (entry.wage + route.early_rates)
    start = earliest_start(site, node.time + time_in)  # for now a lower bound, as is this warp
    warp = least_warp(start, probe.deadline, time_on, following.tail)
    least = control.warp_weight * max(warp - route.warp, 0.0 if only_delays else -np.inf)
    due = following.due if problem.timed and only_delays else np.inf
    least += least_penalty_from(site, start) + max(floor + entry.late_rate * max(start + time_on - due, 0.0), relieved)
    if added + least - (overload_weight * route.overload if way else 0.0) >= limit:
        return np.inf

    cargo = parcel(site) if opens else together(node.carried, parcel(site))
    cargo = cargo if next_opens else together(cargo, following.to_come)
    behind, ahead = excess(node.carried, entry), excess(following.to_come, entry)
    old_overload = behind + ahead if following.opens else excess(together(node.carried, following.to_come), entry)
    added += overload_weight * (excess(cargo, entry) + opens * behind + next_opens * ahead - old_overload)
    if added + least >= limit:
        return np.inf

    span = up_to(node, node.carried.release if opens else cargo.release)
    if opens:
        span = join(span, pause_in + problem.legs[probe.entry, node.site].back_time, loading(cargo.release))
    span = join(span, problem.legs[probe.entry, customer].out_time if opens else time_in, serving(site, probe.deadline))
    start = earliest_end(span)
    if next_opens:
        span = join(span, pause_on + problem.legs[probe.entry, customer].back_time, loading(following.to_come.release))
    span = join(span, problem.legs[probe.entry, following.site].out_time if next_opens else time_on, following.tail)
    warp = total_warp(span, entry)
    added += control.warp_weight * (warp - route.warp)
    if not problem.timed:
        return added + waiting_cost(span, entry)

    since = node.since + time_in
    slack = min(node.slack if only_delays else np.inf, max(due, start + time_on) - since - time_on)
    slack = min(slack, due_by(site, start) - since)
    idling = least_idling(span, entry, slack, entry.late_rate)
    if route.rests == NOWHERE and span.duration > entry.break_by:
        idling = max(idling, entry.wage * entry.break_duration)
    floor += entry.late_rate * max(start + time_on - due, 0.0) + idling
    if added + least_penalty_from(site, start) + max(floor, relieved) >= limit:
        return np.inf
    detour = Detour(as_int(after), as_int(customer), leg_in, leg_on, opens, next_opens)
    rests = as_int(customer if way & BREAK_AFTER else route.rests)
    stops, rest = list_visits(problem, state, as_int(node.slot), detour, rests)
    overdue, cost, _ = at_best_departure(stops, state.visits, problem.sites, problem.closed, entry, rest)
    if overdue > warp + TOLERANCE and entry.break_by < np.inf:
        overdue, cost, _ = at_best_break(stops, state.visits, problem.sites, problem.closed, entry)
    return added + cost + control.warp_weight * max(overdue - warp, 0.0) * problem.has_pauses
