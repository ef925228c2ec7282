"""The ruin: adjacent string removal (Christiaens and Vanden Berghe 2020).

With c̄ = `removed`, L = min(`string_length`, the mean route's customers) and each U uniform on [0, 1), it removes

    k = ⌊1 + U · (4 c̄ / (1 + L) - 1)⌋ strings, each of ⌊1 + U · min(L, its route's customers)⌋ stops,

one from each of the k routes that pass nearest to a seed customer. A time slice is 2 to 4 strings that are equally
long and served at the same time, so that the later stops can keep their times.
"""

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.random_numbers import below, uniform
from vdrptw.heuristics.lns.rebuilding import refresh
from vdrptw.heuristics.lns.records import LEFT_OUT
from vdrptw.heuristics.lns.routes import served_at, set_absent, touched, unlink
from vdrptw.runtime.kernels import as_int, inlined, part

_LEAST_SPREAD = 1.5  # of the number of strings, so that a small ruin can still reach a second and a third route


@part
def take_back_near(problem: Problem, state: State, seed: int, count: int) -> None:
    """Make up to `count` + 1 left-out customers, from the seed outwards, absent, so that the repair tries them."""
    for rank in range(-1, problem.listed):
        customer = seed if rank < 0 else as_int(problem.nearest[seed, rank])
        if state.nodes[customer].slot == LEFT_OUT and (rank < 0 or uniform(state) < problem.settings[0].take_back_rate):
            state.totals[0].left_out -= 1
            state.totals[0].skip_cost -= problem.sites[customer].skip
            set_absent(state, customer)
            count -= 1
            if count < 0:
                return


@part
def remove_strings(problem: Problem, state: State, seed: int) -> None:
    totals, settings, iteration, used = state.totals[0], problem.settings[0], state.control[0].iteration, 0
    for entry in range(len(problem.entries)):
        used += state.used[entry]
    longest = max(min(settings.string_length, (problem.size - totals.absent - totals.left_out) / max(used, 1)), 1.0)
    strings = int(1 + uniform(state) * max(4 * settings.removed / (1 + longest) - 1, _LEAST_SPREAD))
    time, slice_length = state.nodes[seed].time, 0
    if settings.slice_rate and state.nodes[seed].slot >= 0 and uniform(state) < settings.slice_rate:
        strings = 2 + below(state, 3)
        slice_length = 1 + below(state, 2 * settings.removed // strings)
    for rank in range(-1, problem.listed):
        customer = seed if rank < 0 else as_int(problem.nearest[seed, rank])
        slot = as_int(state.nodes[customer].slot)
        if slot >= 0 and state.routes[slot].cut_in != iteration:
            route = touched(state, slot)
            length = int(1 + uniform(state) * min(route.size, longest))
            if slice_length:
                customer, length = served_at(problem, state, customer, time), min(as_int(route.size), slice_length)
            _remove_string(problem, state, customer, length)
            route.cut_in, strings = iteration, strings - 1
            if strings == 0:
                return


@inlined
def _remove_string(problem: Problem, state: State, customer: int, length: int) -> None:
    first = last = state.nodes[customer]
    slot, ahead = as_int(first.slot), below(state, length)
    for step in range(length - 1):  # grow round the customer, turning back at either end of the route
        if last.next >= problem.size or (step < ahead and first.previous < problem.size):
            first = state.nodes[first.previous]
        else:
            last = state.nodes[last.next]
    before = first.previous
    refresh(problem, state, slot, before, unlink(problem, state, slot, as_int(first.site), length))
