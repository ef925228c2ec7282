"""Taking strings of neighbouring stops out of their routes."""

from vdrptw.heuristics.lns.chance import below, uniform
from vdrptw.heuristics.lns.data import NOWHERE, Problem, State
from vdrptw.heuristics.lns.routes import link, refresh, set_absent, touch
from vdrptw.runtime.kernels import as_int, inlined, part

_LONG_STRING_RATE = 0.1
_SPLIT_RATE = 0.5
_SPLIT_ENDS = 0.1  # the chance, at each stop, that the part kept inside a split string grows no longer


@part
def remove_strings(problem: Problem, state: State, seed: int) -> None:
    """At most one string from each route, starting with the routes nearest to `seed`."""
    totals, used = state.totals[0], 0
    for entry in range(len(problem.entries)):
        used += state.fleet[entry].used
    stretch = 3 if uniform(state) < _LONG_STRING_RATE else 1
    longest = min(stretch * problem.string_length, max((problem.size - totals.absent) / max(used, 1), 1.0))
    strings = int(1 + uniform(state) * max(4 * problem.removed / (1 + longest) - 1, 1.5))
    for rank in range(-1, problem.nearest.shape[1]):
        customer = seed if rank < 0 else problem.nearest[seed, rank]
        slot = state.nodes[customer].slot
        if slot != NOWHERE and state.routes[slot].cut_in != totals.iteration:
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
    node = first.site
    for step in range(length + kept):
        following = nodes[node].next
        if not keep_from <= step < keep_from + kept:
            link(problem, state, table, nodes[node].previous, following)
            set_absent(problem, state, node)
        node = following
    refresh(problem, state, slot)
