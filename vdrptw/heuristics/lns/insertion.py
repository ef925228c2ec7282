"""Putting absent customers back, each where it costs least."""

import numpy as np

from vdrptw.heuristics.lns import day_insertion, penalty_routes, window_routes
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import refresh
from vdrptw.heuristics.lns.records import NOWHERE, RELOAD_AFTER, RELOAD_BEFORE, WAYS, Found, Probe, Route
from vdrptw.heuristics.lns.routes import idle_slot, leave_out, link, penalised_cost, resize, set_absent, touched, unlink
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part
from vdrptw.runtime.references import by_variant

_DEAR = 6.0  # if no position so far costs less than this many customers, all are tried
_MOST_DRONE_POSITIONS = 100  # tried for each entry, unless all positions are
_MOST_RETRIED = 12  # customers that were already absent, tried again in one iteration
_SWAP_NEIGHBOURS = 30
_OPTIONAL_SCAN = 25  # positions, on average: most optional customers that fit beside no neighbour fit nowhere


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
        if (
            overdue > 0.0
            and base + state.control[0].warp_weight * (overdue - problem.has_penalties * route.warp) >= found[0]
        ):
            break
        found = _consider(problem, state, probe, route, node, base + opening, found)
        node = as_int(state.nodes[node].next)
    return found


@part
def _consider_fleet(problem: Problem, state: State, customer: int, scans: bool, found: Found) -> Found:
    """Drones, on which nearness says nothing of where a sortie fits; idle units; and with `scans`, all else."""
    for entry in range(len(problem.entries)):
        spec, used = problem.entries[entry], state.fleet[entry].used
        if problem.deadline[customer, entry] < 0.0:
            continue
        if used and (scans or spec.is_drone):
            offset, positions = below(state, used), 0
            for index in range(offset, offset + used):
                slot = as_int(state.roster[spec.first_slot + (index - used if index >= used else index)])
                found = _consider_route(problem, state, customer, slot, 0.0, found)
                positions += state.routes[slot].size * (problem.timed or problem.has_windows)
                if positions > _MOST_DRONE_POSITIONS and not scans:
                    break
        idle, group = idle_slot(problem, state, entry, as_int(0)), state.groups[spec.group]
        opening = (state.fleet[entry].opening if group.used >= group.prepaid else 0.0) - state.control[0].route_bonus
        if idle != NOWHERE and opening + problem.sites[customer].alone < found[0]:
            found = _consider_route(problem, state, customer, idle, opening, found)
    return found


@inlined
def _worth(problem: Problem, state: State, customer: int) -> float:
    return problem.sites[customer].skip * (1.0 + state.control[0].skip_markup)


@inlined
def best_position(problem: Problem, state: State, customer: int, limit: float) -> tuple[float, int]:
    """The added cost, and the position: NOWHERE if none costs less than `limit`.

    The dearer the best position so far, the further it looks.
    """
    control = state.control[0]
    control.insertion += 1
    near = problem.always_tried
    found = _consider_neighbours(problem, state, customer, as_int(0), near, (limit, as_int(NOWHERE)))
    if problem.insertion_may_gain or problem.sites[customer].alone - control.route_bonus < found[0]:
        found = _consider_fleet(problem, state, customer, as_bool(False), found)
    further = int(min(max(2 * near * found[0] / problem.sites[customer].reach, 0.0), problem.listed))
    if further > near:
        found = _consider_neighbours(problem, state, customer, near, further, found)
    skip, served = problem.sites[customer].skip, problem.size - state.totals[0].left_out
    is_unplaced_option = found[1] == NOWHERE and skip < np.inf
    if min(found[0], skip) > _DEAR * control.scale or (is_unplaced_option and below(state, served) < _OPTIONAL_SCAN):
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
def swap(problem: Problem, state: State, customer: int, allowance: float) -> bool:
    """Two neighbours trade routes, and each takes its best position there, as in SWAP* (Vidal 2022)."""
    other = as_int(problem.nearest[customer, below(state, min(problem.listed, _SWAP_NEIGHBOURS))])
    slot, other_slot = as_int(state.nodes[customer].slot), as_int(state.nodes[other].slot)
    if min(slot, other_slot) < 0 or slot == other_slot:
        return False
    for stop, route in ((customer, state.routes[other_slot]), (other, state.routes[slot])):
        if route.size < 2 or problem.deadline[stop, route.entry] < 0.0:
            return False
    totals, threshold = state.totals[0], penalised_cost(state) + allowance
    for stop, own in ((customer, slot), (other, other_slot)):
        before = state.nodes[stop].previous
        refresh(problem, state, own, before, unlink(problem, state, own, stop, as_int(1)))
    totals.absent, totals.absence = state.totals[1].absent, state.totals[1].absence
    for stop, own in ((customer, other_slot), (other, slot)):
        state.control[0].insertion += 1
        found = _consider_route(problem, state, stop, own, 0.0, (threshold - penalised_cost(state), as_int(NOWHERE)))
        if found[1] == NOWHERE:
            return False
        insert_at(problem, state, stop, found[1])
    return True


@part
def _queue_absent(problem: Problem, state: State, everyone: bool) -> int:
    """Move the absent into `state.queue`, in one of several orders, and return how many there are."""
    totals, earlier, count = state.totals[0], state.totals[1].absent, 0
    rule = below(state, 14 if problem.timed or problem.has_windows else 11)
    absent, totals.absent, totals.absence = totals.absent, 0, 0.0
    for index in range(absent):
        customer = as_int(state.absent[index])
        if not everyone and index < earlier and below(state, earlier) >= _MOST_RETRIED:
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
        elif rule >= 4:
            key = 1e-3 * key - site.demand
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
    room = threshold - penalised_cost(state) + control.loss_allowed
    for index in range(count):  # express rewards are all counted as earned, until they are known
        room -= problem.sites[as_int(state.queue[index])].least_penalty
    for index in range(count):
        customer = as_int(state.queue[index])
        worth, is_bounded = _worth(problem, state, customer), not problem.insertion_may_gain or index == count - 1
        room += problem.sites[customer].least_penalty
        limit = room if is_bounded else np.inf
        added, position = best_position(problem, state, customer, min(worth + control.loss_allowed, limit))
        if position != NOWHERE:
            insert_at(problem, state, customer, position)
            control.loss_allowed -= max(added - worth, 0.0)
        elif worth < np.inf:
            leave_out(problem, state, customer)
            added = worth
        else:
            set_absent(problem, state, customer)
            added = control.absence_weight * problem.sites[customer].absence
        room -= added
        if is_bounded and room < 0.0:
            return False
    return True
