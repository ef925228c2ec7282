"""Taking strings of neighbouring stops out of their routes, and taking back neighbours who were left out."""

import numpy as np

from vdrptw.heuristics.lns import arc_routes, day_routes
from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import LEFT_OUT, Problem, State
from vdrptw.heuristics.lns.routes import take_back, touch, unlink
from vdrptw.heuristics.lns.variants import either
from vdrptw.runtime.kernels import as_int, inlined, part

_LONG_STRING_RATE = 0.1
_SPLIT_RATE = 0.5
_SPLIT_ENDS = 0.1  # the chance, at each stop, that the part kept inside a split string grows no longer
_TAKE_BACK_RATE = 0.7


@inlined
def take_back_near(problem: Problem, state: State, seed: int, count: int) -> None:
    """The seed if it was left out, and up to `count` others, with gaps so that the choice varies."""
    for rank in range(-1, problem.nearest.shape[1]):
        customer = seed if rank < 0 else as_int(problem.nearest[seed, rank])
        if state.nodes[customer].slot == LEFT_OUT and (rank < 0 or uniform(state) < _TAKE_BACK_RATE):
            take_back(problem, state, customer)
            count -= 1
            if count < 0:
                return


@part
def remove_strings(problem: Problem, state: State, seed: int) -> None:
    """At most one string from each route, starting with the routes nearest to `seed`."""
    totals, used = state.totals[0], 0
    for entry in range(len(problem.entries)):
        used += state.fleet[entry].used
    stretch = 3 if uniform(state) < _LONG_STRING_RATE else 1
    longest = min(
        stretch * problem.string_length, max((problem.size - totals.absent - totals.left_out) / max(used, 1), 1.0)
    )
    strings = int(1 + uniform(state) * max(4 * problem.removed / (1 + longest) - 1, 1.5))
    for rank in range(-1, problem.nearest.shape[1]):
        customer = seed if rank < 0 else problem.nearest[seed, rank]
        slot = state.nodes[customer].slot
        if slot >= 0 and state.routes[slot].cut_in != totals.iteration:
            state.routes[slot].cut_in = totals.iteration
            _remove_string(problem, state, customer, int(1 + uniform(state) * min(state.routes[slot].size, longest)))
            strings -= 1
            if strings == 0:
                return


@inlined
def _remove_string(problem: Problem, state: State, customer: int, length: int) -> None:
    nodes, slot = state.nodes, as_int(state.nodes[customer].slot)
    touch(problem, state, slot)
    route, kept = state.routes[slot], 0
    if 1 < length < route.size and uniform(state) < _SPLIT_RATE:
        kept = 1
        while length + kept < route.size and uniform(state) > _SPLIT_ENDS:
            kept += 1
    first = last = nodes[customer]
    ahead = below(state, length + kept)
    for step in range(length + kept - 1):  # grow round the customer, turning back at either end of the route
        if last.next >= problem.size or (step < ahead and first.previous < problem.size):
            first = nodes[first.previous]
        else:
            last = nodes[last.next]
    table, keep_from = problem.entries[route.entry].table, 1 + below(state, length - 1)
    node = np.uint32(first.site)
    for step in range(length + kept):
        following = nodes[node].next
        if not keep_from <= step < keep_from + kept:
            unlink(problem, state, table, node)
        node = following
    either(problem.legs, arc_routes.refresh, day_routes.refresh)(problem, state, slot)
