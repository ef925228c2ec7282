"""The repair: greedy insertion (Christiaens and Vanden Berghe 2020).

The order is drawn from: random, heaviest first, farthest first, and where there are windows, earliest first.
Each absent customer takes the position that adds least to the penalised cost, or is left out if its skip cost is less.
Positions are granular: those beside its K = `neighbours` nearest customers, on drones, and on idle units. If the best
of them adds Δ, and the arc to the Kth neighbour costs r, it looks on to neighbour 2 K Δ / r. If the best is then still
over `full_scan_cost`, it tries every position.
"""

import numpy as np

from vdrptw.heuristics.lns import day_insertion, penalty_routes, window_routes
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import refresh
from vdrptw.heuristics.lns.records import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, WAYS, Found, Probe, Route
from vdrptw.heuristics.lns.routes import idle_slot, leave_out, link, penalised_cost, resize, set_absent, touched, unlink
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part
from vdrptw.runtime.references import by_variant


@inlined
def _probe(problem: Problem, customer: int, route: Route, is_drone: bool) -> Probe:
    return Probe(customer, as_int(route.entry), as_int(route.table), is_drone, problem.deadline[customer, route.entry])


@inlined
def _consider(
    problem: Problem, state: State, probe: Probe, route: Route, after: int, base: float, found: Found
) -> Found:
    own = by_variant(problem, window_routes.consider, penalty_routes.consider, day_insertion.consider)
    return own(problem, state, probe, route, as_int(after), base, found)


@inlined
def _overload_cost(problem: Problem, state: State, route: Route, customer: int) -> float:
    demand = problem.sites[customer].demand
    return state.control[0].overload_weight * min(max(route.load + demand - route.capacity, 0.0), demand)


@part
def _consider_neighbours(problem: Problem, state: State, customer: int, first: int, last: int, found: Found) -> Found:
    """The positions on both sides of each neighbour that a vehicle serves."""
    for rank in range(first, min(last, problem.listed)):
        neighbour = as_int(problem.neighbours[customer, rank])
        node = state.nodes[neighbour]
        if node.slot < 0:
            continue
        route = state.routes[node.slot]
        base, probe = _overload_cost(problem, state, route, customer), _probe(problem, customer, route, as_bool(False))
        if ((base <= 0.0) | (base < found[0])) & (probe.deadline >= 0.0) & (route.is_drone == 0):
            found = _consider(problem, state, probe, route, neighbour, base, found)
            found = _consider(problem, state, probe, route, node.previous, base, found)
    return found


@part
def _consider_route(problem: Problem, state: State, customer: int, slot: int, opening: float, found: Found) -> Found:
    route, node = state.routes[slot], problem.size + slot
    base, probe = _overload_cost(problem, state, route, customer), _probe(problem, customer, route, route.is_drone != 0)
    if base > 0.0 and base >= found[0]:
        return found
    if route.is_drone and route.size and not problem.has_day:  # a sortie's arcs cost the same wherever it goes
        sortie = problem.sorties[route.entry, customer]
        if sortie.out_cost + sortie.back_cost + problem.sites[customer].least_penalty - route.earliness >= found[0]:
            return found
    order_matters = problem.timed or problem.has_windows or problem.has_day or not route.is_drone
    for _ in range(route.size + 1 if order_matters else 1):
        overdue = state.nodes[node].time - probe.deadline
        least_warp = overdue - problem.has_penalties * route.warp
        if overdue > 0.0 and base + state.control[0].warp_weight * least_warp >= found[0]:
            break
        found = _consider(problem, state, probe, route, node, base + opening, found)
        node = as_int(state.nodes[node].next)
    return found


@part
def _consider_fleet(problem: Problem, state: State, customer: int, scans: bool, found: Found) -> Found:
    """Drones, on which nearness says nothing of where a sortie fits; idle units; and with `scans`, all else."""
    for entry in range(len(problem.entries)):
        spec, used = problem.entries[entry], state.used[entry]
        if problem.deadline[customer, entry] < 0.0:
            continue
        if used and (scans or spec.is_drone):
            offset, positions = below(state, used), 0
            for index in range(offset, offset + used):
                slot = as_int(state.roster[spec.first_slot + (index - used if index >= used else index)])
                found = _consider_route(problem, state, customer, slot, 0.0, found)
                positions += state.routes[slot].size * (problem.timed or problem.has_windows)
                if positions > problem.settings[0].drone_positions and not scans:
                    break
        idle, group = idle_slot(problem, state, entry, as_int(0)), state.groups[spec.group]
        opening = (spec.fixed if group.used >= group.prepaid else 0.0) - state.control[0].route_bonus
        if idle != NOWHERE and opening + problem.sites[customer].alone < found[0]:
            found = _consider_route(problem, state, customer, idle, opening, found)
    return found


@inlined
def best_position(problem: Problem, state: State, customer: int, limit: float) -> tuple[float, int]:
    """The added cost, and the position: NOWHERE if none costs less than `limit`."""
    control = state.control[0]
    control.insertion += 1
    near = problem.settings[0].neighbours
    found = _consider_neighbours(problem, state, customer, as_int(0), near, (limit, as_int(NOWHERE)))
    if problem.insertion_may_gain or problem.sites[customer].alone - control.route_bonus < found[0]:
        found = _consider_fleet(problem, state, customer, as_bool(False), found)
    further = int(min(max(2 * near * found[0] / problem.sites[customer].reach, 0.0), problem.listed))
    if further > near:
        found = _consider_neighbours(problem, state, customer, near, further, found)
    if min(found[0], problem.sites[customer].skip) > problem.settings[0].full_scan_cost * control.scale:
        found = _consider_fleet(problem, state, customer, as_bool(True), found)
    return found[0], found[1]


@inlined
def insert_at(problem: Problem, state: State, customer: int, position: int) -> None:
    after, way = position // WAYS, position & (WAYS - 1)
    slot, following = as_int(state.nodes[after].slot), as_int(state.nodes[after].next)
    route, node = touched(state, slot), state.nodes[customer]
    link(problem, state, route, after, customer)
    link(problem, state, route, customer, following)
    node.slot, node.reloads, state.nodes[following].reloads = slot, way & RELOAD_BEFORE != 0, way & RELOAD_AFTER != 0
    route.load += problem.sites[customer].demand
    resize(problem, state, slot, route.size + 1)
    refresh(problem, state, slot, after, following)


@part
def swap(problem: Problem, state: State, customer: int, max_rise: float) -> bool:
    """Two neighbours trade routes, and each takes its best position there, as in SWAP* (Vidal 2022)."""
    other = as_int(problem.nearest[customer, below(state, min(problem.listed, problem.settings[0].swap_neighbours))])
    slot, other_slot = as_int(state.nodes[customer].slot), as_int(state.nodes[other].slot)
    if min(slot, other_slot) < 0 or slot == other_slot:
        return False
    for stop, route in ((customer, state.routes[other_slot]), (other, state.routes[slot])):
        if route.size < 2 or problem.deadline[stop, route.entry] < 0.0:
            return False
    totals, threshold = state.totals[0], penalised_cost(state) + max_rise
    for stop, own in ((customer, slot), (other, other_slot)):
        before = state.nodes[stop].previous
        refresh(problem, state, own, before, unlink(problem, state, own, stop, as_int(1)))
    totals.absent = state.totals[1].absent
    for stop, own in ((customer, other_slot), (other, slot)):
        state.control[0].insertion += 1
        found = _consider_route(problem, state, stop, own, 0.0, (threshold - penalised_cost(state), as_int(NOWHERE)))
        if found[1] == NOWHERE:
            return False
        insert_at(problem, state, stop, found[1])
    return True


@part
def _queue_absent(problem: Problem, state: State, everyone: bool) -> int:
    """Move the absent into `state.queue` in the order of insertion, and return how many there are.

    Of those who were absent before this iteration only about `removed` are queued, unless it is to be `everyone`.
    """
    totals, order = state.totals[0], below(state, 4 if problem.timed or problem.has_windows else 3)
    earlier, absent, totals.absent, count = state.totals[1].absent, totals.absent, 0, 0
    for index in range(absent):
        customer = as_int(state.absent[index])
        if not everyone and index < earlier and below(state, earlier) >= problem.settings[0].removed:
            set_absent(state, customer)
            continue
        site = problem.sites[customer]
        key = (0.0, -site.demand, -site.remoteness, site.earliest)[order] + 1e-9 * uniform(state)  # ties fall at random
        place = count
        while place > 0 and state.keys[place - 1] > key:
            state.keys[place], state.queue[place] = state.keys[place - 1], state.queue[place - 1]
            place -= 1
        state.keys[place], state.queue[place] = key, customer
        count += 1
    return count


@part
def reinsert(problem: Problem, state: State, threshold: float) -> bool:
    """Return False, with the state fit only to be undone, as soon as the cost cannot end under `threshold`."""
    control, count = state.control[0], _queue_absent(problem, state, threshold == np.inf)
    # What the insertions may still add. Where one can lower the cost, that bounds only the last.
    room = threshold - penalised_cost(state) + control.loss_allowed
    for index in range(count):  # express rewards are all counted as earned, until they are known
        room -= problem.sites[as_int(state.queue[index])].least_penalty
    for index in range(count):
        customer = as_int(state.queue[index])
        skip = problem.sites[customer].skip * (1.0 + control.skip_markup)
        is_bounded = not problem.insertion_may_gain or index == count - 1
        room += problem.sites[customer].least_penalty
        limit = room if is_bounded else np.inf
        added, position = best_position(problem, state, customer, min(skip + control.loss_allowed, limit))
        if position != NOWHERE:
            insert_at(problem, state, customer, position)
            control.loss_allowed -= max(added - skip, 0.0)
        elif skip < np.inf:
            leave_out(problem, state, customer)
            added = skip
        else:
            set_absent(state, customer)
            added = control.absence_weight
        room -= added
        if is_bounded and room < 0.0:
            return False
    return True
