"""The annealing loop: perturb the plan, repair it, and accept or undo the change.

A change is accepted if f(new) ≤ f(old) - T ln U, with U uniform on (0, 1], as in SISR. f is the penalised cost of
routes.py. The threshold is drawn first, so that an iteration can stop as soon as it cannot end under it.

After each sweep, a penalty weight is multiplied by exp(step · (share / infeasible_share - 1)), where `share` is that
of the sweep's iterations which ended with more of its violation than is tolerated.
"""

import math

import numpy as np

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.insertion import reinsert, swap
from vdrptw.heuristics.lns.loading import load
from vdrptw.heuristics.lns.moves import change_fleet, move_trip, splice
from vdrptw.heuristics.lns.pool import Pool, remember
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import set_route
from vdrptw.heuristics.lns.records import LEFT_OUT
from vdrptw.heuristics.lns.removal import remove_strings, take_back_near
from vdrptw.heuristics.lns.routes import begin, list_route, penalised_cost, plan_cost, store_stop, undo, violation_cost
from vdrptw.runtime.kernels import as_bool, as_int, inlined, kernel, part
from vdrptw.runtime.references import by_reference, by_variant

_ROUNDING = 1e-12
_WEIGHT_RANGE = 1e9  # the largest over the smallest, so that a weight cannot overflow
GO_ON, LOAD, LOAD_STRICTLY = 0, 1, 2


@inlined
def _is_best(state: State) -> bool:
    totals, control, cost = state.totals[0], state.control[0], plan_cost(state, as_bool(False))
    is_cheaper = (totals.absent, cost + _ROUNDING * abs(cost)) < (control.best_absent, control.best_cost)
    return is_cheaper and totals.overloaded == 0 and totals.warped == 0


@part
def _accept(problem: Problem, state: State, pool: Pool) -> None:
    """Keep the iteration's changes; note a new best plan, and pool the routes of a good one."""
    totals, control = state.totals[0], state.control[0]
    cost = plan_cost(state, as_bool(False)) + violation_cost(state)
    is_good = totals.absent == 0 and cost < control.best_cost + problem.settings[0].pool_margin * control.scale
    for index in range(control.touched):
        slot = as_int(state.touched[index])
        route = state.routes[slot]
        if not route.differs:
            route.differs, state.differing[control.differing] = 1, slot
            control.differing += 1
        is_same = abs(route.cost - state.saved_routes[index].cost) <= _ROUNDING * abs(route.cost)
        if is_good and not is_same:
            remember(problem, state, pool, slot, cost)
    if _is_best(state):
        for index in range(control.differing):  # summed afresh, so that rounding does not build up
            slot = as_int(state.differing[index])
            set_route(problem, state, slot, as_int(0), list_route(problem, state, slot, 0))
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
    """Where the iteration works: in a window that sweeps through the customers, so that its arcs stay in the cache."""
    window = min(problem.settings[0].base_size, problem.size)
    return (state.control[0].iteration // 2 + below(state, window)) % problem.size


@inlined
def _no_move(problem: Problem, state: State, customer: int, max_rise: float) -> bool:
    return False


@inlined
def _perturb(problem: Problem, state: State, max_rise: float) -> bool:
    """Make a move or a ruin. Return False if the iteration is not worth going on with."""
    control, settings, customer, roll = state.control[0], problem.settings[0], _seed(problem, state), uniform(state)
    if problem.may_skip:
        loss = control.scale * settings.most_loss * settings.loss_range ** -uniform(state)
        control.loss_allowed = loss if uniform(state) < settings.loss_rate else 0.0
    if settings.swap_rate and uniform(state) < settings.swap_rate:
        return by_variant(problem, swap, _no_move, swap)(problem, state, customer, max_rise)
    if roll < settings.fleet_move_rate:
        return change_fleet(problem, state, customer, max_rise)
    if roll < settings.fleet_move_rate + settings.splice_rate:
        return splice(problem, state, customer, max_rise)
    if roll > 1.0 - settings.trip_move_rate:
        return by_variant(problem, _no_move, _no_move, move_trip)(problem, state, customer, max_rise)
    remove_strings(problem, state, customer)
    if problem.may_skip:
        take_back_near(problem, state, customer, below(state, 2 * settings.removed))
    return True


@inlined
def _adapted(problem: Problem, state: State, weight: float, violated_for: int, typical: float) -> float:
    control, settings = state.control[0], problem.settings[0]
    weight *= math.exp(control.weight_step * (violated_for / problem.sweep / settings.infeasible_share - 1.0))
    least = settings.least_weight * control.scale / typical
    return min(max(weight, least), _WEIGHT_RANGE * least)


@inlined
def _adapt_weights(problem: Problem, state: State) -> None:
    totals, control = state.totals[0], state.control[0]
    control.overloaded_for += totals.overloaded > control.tolerated
    control.warped_for += totals.warped > control.tolerated
    if control.iteration % problem.sweep == 0:
        load, delay = problem.typical_load, problem.typical_delay
        control.overload_weight = _adapted(problem, state, control.overload_weight, control.overloaded_for, load)
        control.warp_weight = _adapted(problem, state, control.warp_weight, control.warped_for, delay)
        control.overloaded_for = control.warped_for = 0


@part
def _sum_totals(problem: Problem, state: State) -> None:
    """Afresh from the routes, so that rounding does not build up."""
    totals = state.totals[0]
    totals.cost = totals.overload = totals.warp = totals.skip_cost = 0.0
    for entry in range(len(problem.entries)):
        for index in range(state.used[entry]):
            route = state.routes[state.roster[problem.entries[entry].first_slot + index]]
            totals.cost += route.cost
            totals.overload += route.overload
            totals.warp += route.warp
    for customer in range(problem.size if totals.left_out else 0):
        totals.skip_cost += problem.sites[customer].skip if state.nodes[customer].slot == LEFT_OUT else 0.0


@inlined
def _iterate(problem: Problem, state: State, pool: Pool) -> None:
    max_rise = -state.control[0].temperature * math.log(1.0 - uniform(state))
    threshold = penalised_cost(state) + max_rise
    begin(state)
    is_repaired = _perturb(problem, state, max_rise) and reinsert(problem, state, threshold)
    if is_repaired and penalised_cost(state) <= threshold:
        _accept(problem, state, pool)
    else:
        undo(problem, state)
    _adapt_weights(problem, state)


@kernel
def anneal(problem: Problem, state: State, pool: Pool, packed: np.ndarray, loading: int, iterations: int) -> None:
    """Iterate, after loading a packed plan unless `loading` is GO_ON.

    This is the only kernel that Python calls, since each would hold its own copy of all the parts.
    """
    problem_, state_, pool_ = by_reference(problem), by_reference(state), by_reference(pool)
    if loading != GO_ON:
        load(problem_, state_, packed, loading == LOAD_STRICTLY)
        _accept(problem_, state_, pool_)
    _sum_totals(problem_, state_)
    for _ in range(iterations):
        _iterate(problem_, state_, pool_)
