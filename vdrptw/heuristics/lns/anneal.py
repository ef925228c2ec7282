"""The annealing loop, and the ways in and out of a state.

A packed plan is one array: for each route its entry, its size and its stops, as a tour holds them.
"""

import math

import numpy as np

from vdrptw.core.plan import RELOAD
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.insertion import reinsert, swap
from vdrptw.heuristics.lns.moves import change_fleet, change_trips, splice
from vdrptw.heuristics.lns.pool import Pool, remember
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import drop_last, set_route
from vdrptw.heuristics.lns.records import LEFT_OUT, NOWHERE
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import (
    begin,
    idle_slot,
    list_stops,
    penalised_cost,
    plan_cost,
    set_absent,
    store_stop,
    touched,
    undo,
)
from vdrptw.runtime.kernels import as_bool, as_int, inlined, kernel, part
from vdrptw.runtime.references import by_reference, by_variant

_STAKE_RATE = 0.4  # the share of iterations that may serve optional customers at a loss
_MOST_STAKE, _STAKE_RANGE = 48.0, 256.0  # in customers' costs; and from the most to the least
SWEEP_WINDOW = 100  # customers
_ROUNDING = 1e-12
GO_ON, LOAD, LOAD_STRICTLY = range(3)


@part
def _clear(problem: Problem, state: State) -> None:
    totals, control = state.totals[0], state.control[0]
    totals.cost = totals.overload = totals.warp = totals.absence = totals.skip_cost = 0.0
    totals.absent = totals.left_out = totals.overloaded = totals.warped = control.differing = 0
    control.best_cost, control.best_absent = np.inf, problem.size + 1
    for entry in range(len(problem.entries)):
        state.groups[problem.entries[entry].group].used = 0
        state.fleet[entry].used, state.fleet[entry].opening = 0, problem.entries[entry].fixed
    for node in range(len(state.nodes)):
        state.nodes[node].slot = node - problem.size if node >= problem.size else NOWHERE
    begin(state)
    for slot in range(len(state.routes)):
        route = state.routes[slot]
        route.cost = route.overload = route.warp = 0.0
        route.size, route.rank, route.differs, state.roster[slot] = 0, slot, 0, slot
        set_route(problem, state, slot, as_int(0), as_int(0))


@part
def _load(problem: Problem, state: State, pool: Pool, packed: np.ndarray, strict: bool) -> None:
    _clear(problem, state)
    totals, at = state.totals[0], 0
    while at < len(packed):
        slot, length = idle_slot(problem, state, packed[at], as_int(0)), as_int(0)
        for index in range(at + 2, at + 2 + packed[at + 1]):
            customer = as_int(packed[index])
            if customer != RELOAD and slot != NOWHERE and state.nodes[customer].slot == NOWHERE:
                state.nodes[customer].slot, state.nodes[customer].reloads = slot, packed[index - 1] == RELOAD
                state.stops[length], length = customer, length + 1
        if slot != NOWHERE:
            totals.absent = 0
            set_route(problem, state, slot, as_int(0), length)
            while strict and state.routes[slot].size and state.routes[slot].overload + state.routes[slot].warp > 0.0:
                drop_last(problem, state, slot)
        at += 2 + packed[at + 1]
    totals.absent, totals.absence = 0, 0.0
    for customer in range(problem.size):
        if state.nodes[customer].slot == NOWHERE:
            set_absent(problem, state, customer)
    begin(state)
    reinsert(problem, state, np.inf)
    for slot in range(len(state.routes)):
        touched(state, slot)
    _accept(problem, state, pool, np.inf)


@part
def _recount(problem: Problem, state: State, slot: int) -> None:
    """Sum a route afresh, so that rounding does not build up."""
    depot = problem.size + slot
    set_route(problem, state, slot, as_int(0), list_stops(state, depot, depot, as_int(0)))


@inlined
def _is_best(state: State) -> bool:
    totals, control, cost = state.totals[0], state.control[0], plan_cost(state, as_bool(False))
    is_cheaper = (totals.absent, cost + _ROUNDING * abs(cost)) < (control.best_absent, control.best_cost)
    return is_cheaper and totals.overloaded == 0 and totals.warped == 0


@part
def _accept(problem: Problem, state: State, pool: Pool, pool_margin: float) -> None:
    """Keep the iteration's changes; note a new best plan, and pool the routes of a good one."""
    totals, control = state.totals[0], state.control[0]
    merit = (
        plan_cost(state, as_bool(False)) + control.overload_weight * totals.overload + control.warp_weight * totals.warp
    )
    is_good = totals.absent == 0 and merit < control.best_cost + pool_margin
    for index in range(control.touched):
        slot = as_int(state.touched[index])
        route = state.routes[slot]
        if not route.differs:
            route.differs, state.differing[control.differing] = 1, slot
            control.differing += 1
        is_same = abs(route.cost - state.saved_routes[index].cost) <= _ROUNDING * abs(route.cost)
        if is_good and (not is_same or pool_margin == np.inf):
            remember(problem, state, pool, slot, merit)
    if _is_best(state):
        for index in range(control.differing):
            _recount(problem, state, as_int(state.differing[index]))
        if _is_best(state):
            _keep_best(problem, state, pool)


@inlined
def _keep_best(problem: Problem, state: State, pool: Pool) -> None:
    control = state.control[0]
    control.best_absent, control.best_cost = state.totals[0].absent, plan_cost(state, as_bool(False))
    for index in range(control.differing):
        slot = as_int(state.differing[index])
        state.routes[slot].differs, node = 0, problem.size + slot
        if control.best_absent == 0:
            remember(problem, state, pool, slot, control.best_cost)
        for _ in range(state.routes[slot].size + 1):
            store_stop(state.best_next[node], state.nodes[state.nodes[node].next])
            node = as_int(state.nodes[node].next)
    control.differing = 0


@inlined
def _seed(problem: Problem, state: State) -> int:
    """Where the iteration works. The seeds sweep through the customers, so that their arcs stay in the cache."""
    totals, cursor, window = state.totals[0], state.control[0].iteration // 2, min(SWEEP_WINDOW, problem.size)
    if totals.absent and uniform(state) < 0.5:
        return as_int(state.absent[below(state, totals.absent)])
    customer = (cursor + below(state, window)) % problem.size
    if state.nodes[customer].slot == LEFT_OUT:  # a second draw, since more can change near a route
        customer = (cursor + below(state, window)) % problem.size
    return customer


@inlined
def _no_move(problem: Problem, state: State, customer: int, allowance: float) -> bool:
    return False


@inlined
def _ruin(problem: Problem, state: State, allowance: float) -> bool:
    """Make a move or remove strings. Return False if the iteration is not worth going on with."""
    control, customer, roll = state.control[0], _seed(problem, state), uniform(state)
    if problem.may_skip:
        is_bold = uniform(state) < _STAKE_RATE
        control.loss_allowed = control.scale * _MOST_STAKE * _STAKE_RANGE ** -uniform(state) if is_bold else 0.0
    if problem.swap_rate and uniform(state) < problem.swap_rate:
        return by_variant(problem, swap, _no_move, swap)(problem, state, customer, allowance)
    if roll < problem.fleet_move_rate:
        return change_fleet(problem, state, customer, allowance)
    if roll < problem.fleet_move_rate + problem.splice_rate:
        return splice(problem, state, customer, allowance)
    if roll > 1.0 - problem.trip_move_rate:
        return by_variant(problem, _no_move, _no_move, change_trips)(problem, state, customer, allowance)
    remove_strings(problem, state, customer)
    if problem.may_skip:
        take_back_near(problem, state, customer, below(state, 2 * problem.removed))
    return True


@inlined
def _adjusted(price: float, infeasible_share: float, floor: float, step: float) -> float:
    return min(max(price * math.exp(step * (3.0 * infeasible_share - 1.0)), floor), 1e9 * floor)


@inlined
def _steer_weights(problem: Problem, state: State, floors: tuple[float, float]) -> None:
    """Once a sweep, so that a third of the time is spent with more of each fault than is tolerated."""
    totals, control = state.totals[0], state.control[0]
    period = 2 * max(problem.size, SWEEP_WINDOW)
    control.overloaded_for += totals.overloaded > control.tolerated
    control.warped_for += totals.warped > control.tolerated
    if control.iteration % period == 0:
        step = control.weight_step
        control.overload_weight = _adjusted(control.overload_weight, control.overloaded_for / period, floors[0], step)
        control.warp_weight = _adjusted(control.warp_weight, control.warped_for / period, floors[1], step)
        control.overloaded_for = control.warped_for = 0


@part
def _sum_totals(problem: Problem, state: State) -> None:
    totals = state.totals[0]
    totals.cost = totals.overload = totals.warp = totals.skip_cost = 0.0
    for entry in range(len(problem.entries)):
        for index in range(state.fleet[entry].used):
            route = state.routes[state.roster[problem.entries[entry].first_slot + index]]
            totals.cost += route.cost
            totals.overload += route.overload
            totals.warp += route.warp
    for customer in range(problem.size if totals.left_out else 0):
        totals.skip_cost += problem.sites[customer].skip if state.nodes[customer].slot == LEFT_OUT else 0.0


@inlined
def _iterate(problem: Problem, state: State, pool: Pool, temperature: float, pool_margin: float) -> None:
    allowance, before = -temperature * math.log(1.0 - uniform(state)), penalised_cost(state)
    begin(state)
    accepted = _ruin(problem, state, allowance) and reinsert(problem, state, before + allowance)
    accepted = accepted and penalised_cost(state) <= before + allowance
    if accepted:
        _accept(problem, state, pool, pool_margin)
    else:
        undo(problem, state)
    for entry in range(len(problem.entries)):
        state.fleet[entry].opening = problem.entries[entry].fixed


@kernel
def anneal(
    problem: Problem,
    state: State,
    pool: Pool,
    packed: np.ndarray,
    loading: int,
    iterations: int,
    temperature: float,
    pool_margin: float,
    floors: tuple[float, float],
) -> None:
    """Go on, or first load a packed plan and insert whoever it lacks. A strict load takes out stops that break a rule.

    `floors` holds the lowest prices of overload and of time warp. This is the only kernel that Python
    calls, since each would hold its own copy of all the parts.
    """
    problem_, state_, pool_ = by_reference(problem), by_reference(state), by_reference(pool)
    if loading != GO_ON:
        _load(problem_, state_, pool_, packed, loading == LOAD_STRICTLY)
    _sum_totals(problem_, state_)
    for _ in range(iterations):
        _iterate(problem_, state_, pool_, temperature, pool_margin)
        _steer_weights(problem_, state_, floors)
