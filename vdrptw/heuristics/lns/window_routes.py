"""Routes on which no cost depends on time, with time warp (Nagata, Bräysy and Dullaert 2010).

A unit that would miss a deadline goes back in time to it, and the amount is the violation. Each stop stores its start
t, the warp up to it, the last arrival z that adds no warp after it, and the warp from there on. With j between a and b,

    t_j = max(t_a + d_aj, ready_j)
    warp = warp up to a + max(t_j - deadline_j, 0) + max(min(t_j, deadline_j) + d_jb - z_b, 0) + warp from b on
"""

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import WAYS, Found, Probe, Route
from vdrptw.heuristics.lns.routes import account, arc_cost, arc_time, saved
from vdrptw.runtime.kernels import inlined, part


@part
def refresh(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    """The stops between nodes `first` and `last` are new. Times are passed on only as far as they change."""
    route, home = state.routes[slot], state.nodes[problem.size + slot]
    home.latest = problem.deadline[home.site, route.entry]
    warp = max(route.busy - home.latest, 0.0)
    if problem.has_windows:
        _forwards(problem, state, route.entry, first, last)
        _backwards(problem, state, route.entry, first, last)
        final = state.nodes[home.previous]
        warp = final.warp_before + max(final.time + final.duration - home.latest, 0.0)
    account(state, route, max(route.load - route.capacity, 0.0), warp)


@inlined
def _forwards(problem: Problem, state: State, entry: int, first: int, last: int) -> None:
    node, is_old = state.nodes[first], False
    time, warp = node.time, node.warp_before
    while node.next < problem.size:
        stop, deadline = node.next, problem.deadline[node.next, entry]
        time = max(time + node.duration, problem.sites[stop].ready)
        time, warp, is_old = min(time, deadline), warp + max(time - deadline, 0.0), is_old | (stop == last)
        if is_old & (time == state.nodes[stop].time) & (warp == state.nodes[stop].warp_before):
            return
        node = saved(state, stop)
        node.time, node.warp_before = time, warp


@inlined
def _backwards(problem: Problem, state: State, entry: int, first: int, last: int) -> None:
    node, is_old = state.nodes[last], False
    latest, warp = node.latest, node.warp_after
    while node.previous < problem.size:
        stop, ready = node.previous, problem.sites[node.previous].ready
        latest = min(latest - state.nodes[stop].duration, problem.deadline[stop, entry])
        latest, warp, is_old = max(latest, ready), warp + max(ready - latest, 0.0), is_old | (stop == first)
        if is_old & (latest == state.nodes[stop].latest) & (warp == state.nodes[stop].warp_after):
            return
        node = saved(state, stop)
        node.latest, node.warp_after = latest, warp


@inlined
def consider(
    problem: Problem, state: State, probe: Probe, route: Route, after: int, base: float, found: Found
) -> Found:
    """The position after a node, in constant time."""
    node, customer = state.nodes[after], probe.customer
    following = state.nodes[node.next]
    added = base + arc_cost(problem, probe, node.site, customer) + arc_cost(problem, probe, customer, following.site)
    added -= node.arc
    if added >= found[0]:
        return found
    time_in, time_on = arc_time(problem, probe, node.site, customer), arc_time(problem, probe, customer, following.site)
    if problem.has_windows:
        start = max(node.time + time_in, problem.sites[customer].ready)
        late = max(start - probe.deadline, 0.0)
        warp = node.warp_before + late + max(start - late + time_on - following.latest, 0.0) + following.warp_after
    else:
        closing = problem.deadline[problem.size, probe.entry]
        warp = max(route.busy + time_in + time_on - node.duration - closing, 0.0)
    added += state.control[0].warp_weight * (warp - route.warp)
    return found if added >= found[0] else (added, WAYS * after)
