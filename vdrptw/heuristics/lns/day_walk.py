"""The exact cost of a route's times under a working day's rules, with or without one more customer."""

from typing import NamedTuple

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import NOWHERE
from vdrptw.route.timetable import at_best_departure, set_out, start_trip, travel, visit
from vdrptw.runtime.kernels import as_bool, as_int, inlined, part


class Detour(NamedTuple):
    """A customer to walk by way of, as if it were on the route."""

    after: int  # a node, or NOWHERE
    customer: int
    time_in: float
    time_on: float
    opens: bool  # whether it starts a trip
    next_opens: bool


@inlined
def no_detour() -> Detour:
    return Detour(as_int(NOWHERE), as_int(0), 0.0, 0.0, as_bool(False), as_bool(False))


@part
def time_cost(problem: Problem, state: State, slot: int, detour: Detour) -> float:
    """Penalties, and wages for waiting."""
    nodes, sites, visits, k = state.nodes, problem.sites, state.visits, state.routes[slot].entry
    at = depot = problem.size + slot
    walk = set_out()
    while True:
        if at == detour.after:
            at, step, opens = detour.customer, detour.time_in, detour.opens
        elif detour.after != NOWHERE and at == detour.customer:
            at, step, opens = as_int(nodes[detour.after].next), detour.time_on, detour.next_opens
        else:
            at, step, opens = as_int(nodes[at].next), nodes[at].duration, nodes[nodes[at].next].opens != 0
        walk = travel(walk, step, problem.deadline[nodes[at].site, k])
        if at == depot:
            return at_best_departure(walk, visits, sites, problem.entries[k])
        if opens:
            walk = start_trip(walk, problem.legs[k, at].out_time)
        walk = visit(walk, visits, sites[at], at)
