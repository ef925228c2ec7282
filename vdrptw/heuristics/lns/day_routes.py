"""Routes under a working day's rules: the spans of time and the loads that each stop stores.

They are the prefixes and suffixes of Vidal et al. (2013), rebuilt by one pass each way after a change:

    head_i = head_(i-1) ⊕ arc ⊕ stop i,  within a trip          tail_i = stop i ⊕ arc ⊕ tail_(i+1),  until home

A trip's release is kept out of `head`, since an insertion can change it. A reload is a mark on the stop that follows
it, so that a route's links hold only customers.
"""

import numpy as np

from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.day_walk import NO_DETOUR, list_visits
from vdrptw.heuristics.lns.records import NOWHERE, DayNode
from vdrptw.heuristics.lns.routes import account, saved
from vdrptw.route.cargo import excess, no_cargo, parcel, store_cargo, together
from vdrptw.route.clock import (
    Span,
    earliest_end,
    join,
    leaving,
    loading,
    moment,
    serving,
    store_span,
    total_warp,
    waiting_cost,
)
from vdrptw.route.penalty import due_by, least_penalty_from, relief_rate
from vdrptw.route.timetable import NO_BREAK, at_best_break
from vdrptw.runtime.kernels import as_int, inlined, part


@inlined
def up_to(node: DayNode, release: float) -> Span:
    """From leaving until a node's service starts, if its trip had this release."""
    return join(join(node.before, 0.0, loading(release)), 0.0, node.head)


@part
def _look_ahead(problem: Problem, state: State, slot: int) -> None:
    """Backwards: the arcs that pass a reload, and what lies ahead of each stop."""
    route, depot = state.routes[slot], problem.size + slot
    k, entry, legs, deadline = route.entry, problem.entries[route.entry], problem.legs, problem.deadline
    following = saved(state, depot)
    saved(state, as_int(following.next)).reloads = 0
    tail, cargo = moment(0.0, deadline[following.site, k]), no_cargo(0.0)
    store_span(following.tail, tail)
    while following.previous != depot:
        node, site = saved(state, as_int(following.previous)), problem.sites[following.previous]
        back, out, step = legs[k, node.site], legs[k, following.site], node.duration
        if following.reloads:
            node.arc, node.duration = back.back_cost + out.out_cost, back.back_time + out.out_time
        node.reload_cost = back.back_cost + out.out_cost - node.arc if following.site < problem.size else 0.0
        if following.opens:
            tail, step = join(loading(cargo.release), out.out_time, tail), back.back_time
            cargo = no_cargo(0.0)
        node.pause = entry.break_duration if node.site == route.rests else 0.0
        tail = join(serving(site, deadline[node.site, k]), node.pause + step, tail)
        cargo = together(parcel(site), cargo)
        node.opens = node.reloads or entry.is_drone or node.previous == depot
        store_span(node.tail, tail)
        store_cargo(node.to_come, cargo)
        following = node


@inlined
def _time_exactly(problem: Problem, state: State, slot: int) -> float:
    """Place the break and set the route's `timing`. Return by how much it is overdue."""
    route, stops = state.routes[slot], list_visits(problem, state, slot, NO_DETOUR, as_int(NOWHERE))[0]
    best = at_best_break(stops, state.visits, problem.sites, problem.closed, problem.entries[route.entry])
    route.timing, rests = best.cost, NOWHERE if best.rest == NO_BREAK else state.visits[best.rest].site
    if rests != route.rests:
        route.rests = rests
        _look_ahead(problem, state, slot)
    return best.overdue if problem.has_pauses else 0.0


@part
def refresh(problem: Problem, state: State, slot: int, first: int, last: int) -> None:
    """Work out a route's spans, cost and violations from its links and marks."""
    _look_ahead(problem, state, slot)
    overdue = _time_exactly(problem, state, slot) if problem.timed else 0.0
    nodes, route, depot = state.nodes, state.routes[slot], problem.size + slot
    k, entry, legs, deadline = route.entry, problem.entries[route.entry], problem.legs, problem.deadline
    node, cargo, head = nodes[depot], no_cargo(0.0), moment(0.0, np.inf)
    before = so_far = leaving(entry)
    store_span(node.before, before)
    store_span(node.head, head)
    node.slack = node.due = np.inf
    size = route.reloads = 0
    cost = overload = release = route.early_rates = 0.0
    route.least_if_delayed = route.least_timing = entry.wage * entry.break_duration * (route.rests != NOWHERE)
    while node.next != depot:
        previous, node, site = node, nodes[node.next], problem.sites[node.next]
        step = previous.pause + previous.duration
        if node.opens:
            before = join(so_far, previous.pause + legs[k, previous.site].back_time, loading(0.0))
            release = node.to_come.release
            head, step, cargo = moment(0.0, np.inf), legs[k, node.site].out_time, no_cargo(0.0)
            overload += excess(node.to_come, entry)
        head, cargo = join(head, step, serving(site, deadline[node.site, k])), together(cargo, parcel(site))
        store_span(node.before, before)
        store_span(node.head, head)
        store_cargo(node.carried, cargo)
        so_far = join(before, 0.0, head)
        node.time = earliest_end(so_far)
        if release > 0.0:
            so_far = up_to(node, release)
        if problem.timed:
            start = earliest_end(so_far)
            node.due = due_by(site, start)
            node.since = previous.since + previous.pause + previous.duration
            node.penalty = least_penalty_from(site, start)
            node.slack = min(previous.slack, node.due - node.since)
            route.least_if_delayed += node.penalty
            route.least_timing += least_penalty_from(site, 0.0)
            route.early_rates += relief_rate(site)
        cost, size = cost + previous.arc, size + 1
        route.reloads += node.reloads
    whole = join(so_far, node.pause + node.duration, nodes[depot].tail)
    route.timing = route.timing if problem.timed else waiting_cost(whole, entry)
    route.travel = cost + node.arc
    account(state, route, overload, max(total_warp(whole, entry), overdue) if size else 0.0)
    for _ in range(size if problem.timed else 0):
        node.due = min(node.due, nodes[node.next].due - node.pause - node.duration)
        node = nodes[node.previous]
