"""The links and totals that all routes share, and undoing an iteration. Only what changes is copied.

The annealing compares plans by their penalised cost,

    f = cost + overload_weight · overload + warp_weight · time warp + absence_weight · absent customers
        + skip_markup · skip costs - route_bonus · routes
"""

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import LEFT_OUT, NOWHERE, AnyNode, Probe, Route, Stop
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part


@inlined
def arc_cost(problem: Problem, unit: Route | Probe, origin: int, target: int, reloads: int = 0) -> float:
    """Between two sites. A vehicle that `reloads` between two customers goes by its loading place, as a drone does."""
    if unit.is_drone or reloads:
        return problem.sorties[unit.entry, origin].back_cost + problem.sorties[unit.entry, target].out_cost
    return problem.cost[unit.table, origin, target]


@inlined
def arc_time(problem: Problem, unit: Route | Probe, origin: int, target: int, reloads: int = 0) -> float:
    if unit.is_drone or reloads:
        return problem.sorties[unit.entry, origin].back_time + problem.sorties[unit.entry, target].out_time
    return problem.duration[unit.table, origin, target]


@inlined
def saved(state: State, node: int) -> AnyNode:
    """The node's record, which may now be changed."""
    control = state.control[0]
    if state.saved_in[node] != control.iteration:
        state.saved_in[node], state.journal[control.journalled] = control.iteration, node
        state.saved_nodes[control.journalled] = state.nodes[node]
        control.journalled += 1
    return state.nodes[node]


@inlined
def touched(state: State, slot: int) -> Route:
    """The route's record, which may now be changed."""
    control, route = state.control[0], state.routes[slot]
    if route.touched_in != control.iteration:
        route.touched_in, state.touched[control.touched] = control.iteration, slot
        state.saved_routes[control.touched] = route
        control.touched += 1
    return route


@part
def link(problem: Problem, state: State, route: Route, origin: int, target: int) -> None:
    """The new arc joins the route's sums in place of the one that left `origin`."""
    first, second = saved(state, origin), saved(state, target)
    first.next, second.previous = target, origin
    cost = arc_cost(problem, route, first.site, second.site) if origin != target else 0.0
    time = arc_time(problem, route, first.site, second.site) if origin != target else 0.0
    route.travel += cost - first.arc
    route.busy += time - first.duration
    first.arc, first.duration = cost, time


@inlined
def set_absent(state: State, customer: int) -> None:
    totals, node = state.totals[0], saved(state, customer)
    node.slot, node.arc, node.duration = NOWHERE, 0.0, 0.0
    state.absent[totals.absent] = customer
    totals.absent += 1


@part
def unlink(problem: Problem, state: State, slot: int, first: int, count: int) -> int:
    """Take stops in a row off a route, and return the node after them. A reload among them passes to that node."""
    route, before, reloads = touched(state, slot), as_int(state.nodes[first].previous), False
    for _ in range(count):
        node = state.nodes[first]
        route.travel -= node.arc
        route.busy -= node.duration
        route.load -= problem.sites[first].demand
        set_absent(state, first)
        first, reloads = as_int(node.next), reloads | (node.reloads != 0)
    link(problem, state, route, before, first)
    if reloads and first < problem.size:
        state.nodes[first].reloads = 1
    resize(problem, state, slot, route.size - count)
    return first


@inlined
def store_stop(field: Stop, stop: Stop) -> None:
    field.site, field.reloads = stop.site, stop.reloads


@inlined
def leave_out(problem: Problem, state: State, customer: int) -> None:
    saved(state, customer).slot = LEFT_OUT
    state.totals[0].left_out += 1
    state.totals[0].skip_cost += problem.sites[customer].skip


@inlined
def resize(problem: Problem, state: State, slot: int, size: int) -> None:
    """Set a route's size, and keep its entry's used slots at the front of the roster."""
    route = state.routes[slot]
    if (size > 0) != (route.size > 0):
        boundary = problem.entries[route.entry].first_slot + state.used[route.entry] - (size == 0)
        other = as_int(state.roster[boundary])
        state.roster[route.rank], state.routes[other].rank = other, route.rank
        state.roster[boundary], route.rank = slot, boundary
        state.used[route.entry] += 1 if size > 0 else -1
        state.groups[problem.entries[route.entry].group].used += 1 if size > 0 else -1
    route.size = size


@inlined
def idle_slot(problem: Problem, state: State, entry: int, freed: int) -> int:
    """NOWHERE if the entry may open no more units, even with `freed` of its group's units given up."""
    spec, used = problem.entries[entry], state.used[entry]
    may_open = used < spec.count and state.groups[spec.group].used - freed < state.groups[spec.group].limit
    return as_int(state.roster[spec.first_slot + used]) if may_open else NOWHERE


@inlined
def account(state: State, route: Route, overload: float, warp: float) -> None:
    """Set a route's cost and violations, and bring the plan's totals up to date."""
    totals, cost = state.totals[0], route.travel + route.timing
    totals.cost += cost - route.cost
    totals.overload += overload - route.overload
    totals.warp += warp - route.warp
    totals.overloaded += as_int(overload > 0.0) - as_int(route.overload > 0.0)
    totals.warped += as_int(warp > 0.0) - as_int(route.warp > 0.0)
    route.cost, route.overload, route.warp = cost, overload, warp


@part
def list_stops(state: State, after: int, until: int, length: int) -> int:
    """Append the stops between two nodes of a ring to `state.stops`, and return its new length."""
    node = state.nodes[after].next
    while node != until:
        state.stops[length] = node
        length += 1
        node = state.nodes[node].next
    return length


@inlined
def list_route(problem: Problem, state: State, slot: int, length: int) -> int:
    return list_stops(state, as_int(problem.size + slot), as_int(problem.size + slot), as_int(length))


@part
def served_at(problem: Problem, state: State, customer: int, time: float) -> int:
    """The stop on a customer's route whose service starts nearest to this time."""
    node = state.nodes[customer]
    while node.time > time and node.previous < problem.size:
        node = state.nodes[node.previous]
    while node.time + node.duration / 2 < time and node.next < problem.size:
        node = state.nodes[node.next]
    return as_int(node.site)


@inlined
def begin(state: State) -> None:
    """Start an iteration, which `undo` can take back."""
    control = state.control[0]
    control.iteration += 1
    control.touched = control.journalled = 0
    state.totals[1] = state.totals[0]
    for index in range(state.totals[0].absent):
        state.saved_absent[index] = state.absent[index]


@part
def undo(problem: Problem, state: State) -> None:
    control = state.control[0]
    for index in range(control.journalled):
        state.nodes[state.journal[index]] = state.saved_nodes[index]
    for index in range(control.touched):
        slot, before = as_int(state.touched[index]), state.saved_routes[index]
        resize(problem, state, slot, as_int(before.size))
        before.rank = state.routes[slot].rank
        state.routes[slot] = before
    state.totals[0] = state.totals[1]
    for index in range(state.totals[0].absent):
        state.absent[index] = state.saved_absent[index]


@part
def plan_cost(state: State, with_prepaid: bool) -> float:
    """The objective; `with_prepaid`, idle units of a trial's mix count too."""
    cost = state.totals[0].cost + state.totals[0].skip_cost
    for index in range(len(state.groups)):
        group = state.groups[index]
        cost += group.fixed * max(group.used, group.prepaid if with_prepaid else 0)
    return cost


@inlined
def violation_cost(state: State) -> float:
    totals, control = state.totals[0], state.control[0]
    cost = control.overload_weight * totals.overload + control.warp_weight * totals.warp
    return cost + control.absence_weight * totals.absent


@part
def penalised_cost(state: State) -> float:
    bias = state.control[0].skip_markup * state.totals[0].skip_cost
    for index in range(len(state.groups)):
        bias -= state.control[0].route_bonus * state.groups[index].used
    return plan_cost(state, as_bool(True)) + violation_cost(state) + bias
