"""A working day's route as the timetable reads it, with or without one more customer."""

from typing import NamedTuple

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import NOWHERE
from vdrptw.route.timetable import NO_BREAK, set_out, start_trip, travel, visit
from vdrptw.runtime.kernels import as_int, part


class Detour(NamedTuple):
    """A customer to walk by way of, as if it were on the route."""

    after: int  # a node, or NOWHERE
    customer: int  # who would follow it
    time_in: float  # of the arc to the customer
    time_on: float  # of the arc from it
    opens: bool  # whether it starts a trip
    next_opens: bool  # whether the stop after it does


NO_DETOUR = Detour(NOWHERE, 0, 0.0, 0.0, False, False)


@part
def list_visits(problem: Problem, state: State, slot: int, detour: Detour, rests: int) -> tuple[int, int]:
    """Into `state.visits`. Return how many there are, and which is that of the customer `rests`."""
    nodes, k, rest = state.nodes, state.routes[slot].entry, as_int(NO_BREAK)
    at = depot = problem.size + slot
    walk = set_out()
    while True:
        if at == detour.after:
            at, step, opens = detour.customer, detour.time_in, detour.opens
        elif detour.after != NOWHERE and at == detour.customer:
            at, step, opens = as_int(nodes[detour.after].next), detour.time_on, detour.next_opens
        else:
            at, step, opens = as_int(nodes[at].next), nodes[at].duration, nodes[nodes[at].next].opens != 0
        site, rest, walk = as_int(nodes[at].site), walk.stops if at == rests else rest, travel(walk, step)
        if opens:
            walk = start_trip(walk, problem.legs[k, site].out_time)
        service = problem.service[k, site] if problem.has_pauses else 0.0
        walk = visit(walk, state.visits, problem.sites[site], site, problem.deadline[site, k], service)
        if at == depot:
            return walk.stops, rest
