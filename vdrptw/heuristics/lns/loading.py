"""Making a packed plan the state's current one, and inserting whoever it lacks.

A strict load also takes stops off the end of each route until it has no violation, and inserts those again.
"""

import numpy as np

from vdrptw.core.plan import RELOAD
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.insertion import reinsert
from vdrptw.heuristics.lns.rebuilding import refresh, set_route
from vdrptw.heuristics.lns.records import NOWHERE
from vdrptw.heuristics.lns.routes import begin, idle_slot, set_absent, touched, unlink
from vdrptw.runtime.kernels import as_int, part


@part
def _clear(problem: Problem, state: State) -> None:
    totals, control = state.totals[0], state.control[0]
    totals.cost = totals.overload = totals.warp = totals.skip_cost = 0.0
    totals.absent = totals.left_out = totals.overloaded = totals.warped = control.differing = 0
    control.best_cost, control.best_absent = np.inf, problem.size + 1
    for entry in range(len(problem.entries)):
        state.groups[problem.entries[entry].group].used = state.used[entry] = 0
    for node in range(len(state.nodes)):
        state.nodes[node].slot = node - problem.size if node >= problem.size else NOWHERE
    begin(state)
    for slot in range(len(state.routes)):
        route = state.routes[slot]
        route.cost = route.overload = route.warp = 0.0
        route.size, route.rank, route.differs, state.roster[slot] = 0, slot, 0, slot
        set_route(problem, state, slot, as_int(0), as_int(0))


@part
def load(problem: Problem, state: State, packed: np.ndarray, strict: bool) -> None:
    """`packed` has for each route its entry, its size and its stops, as a tour holds them."""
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
                unlink(problem, state, slot, as_int(state.nodes[problem.size + slot].previous), as_int(1))
                refresh(problem, state, slot, problem.size + slot, problem.size + slot)
        at += 2 + packed[at + 1]
    totals.absent = 0
    for customer in range(problem.size):
        if state.nodes[customer].slot == NOWHERE:
            set_absent(state, customer)
    begin(state)
    reinsert(problem, state, np.inf)
    for slot in range(len(state.routes)):
        touched(state, slot)
