"""Preprocessing of the tight model by its own LP relaxation, given a plan of cost U.

Each pass separates capacity and subtour cuts, removes each arc with LP bound + reduced cost > U (reduced-cost fixing),
and maximises the numbers of units and the times of service subject to cost <= U (optimisation-based bound tightening).
Every plan that costs at most U stays in the model, so the optimum does.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import SetGrower, violated_capacity_cuts
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.models.milp.parameters import MILP
from vdrptw.models.milp.safe_lp import SafeLP
from vdrptw.models.milp.tight import Tight
from vdrptw.models.milp.timed_network import DEPOT, Cut, Reductions
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.run import Budget, Run

_MARGIN = 1e-6  # relative, on the safe side of each limit


def preprocess(run: Run) -> Reductions:
    """Each pass builds the model anew, since tighter times settle more of its max() terms."""
    tables, cutoff = without_idle_start(run.tables), math.inf if run.objective is None else run.objective
    limit = cutoff + _MARGIN * (abs(cutoff) + tables.rewards)
    budget = Budget(run, MILP.preprocessing_time * run.remaining, run.limits.iterations)
    reductions, before = Reductions.none(tables), -math.inf
    for _ in range(MILP.max_passes):
        if budget.used(0) >= 1:
            break
        tight = Tight(tables, cutoff, layered=False, reductions=reductions)
        model = tight.scaled()
        if model.ill_conditioning:
            break
        lp = SafeLP(model, model.cost_scale(run.objective), tight.upper_bounds, budget)
        bound, cuts = _add_cuts(run, tight, lp, reductions.cuts)
        usable = np.zeros_like(reductions.usable)
        for arc in tight.arcs:
            usable[arc.link] |= bound + lp.reduced_cost(tight.x(arc)) <= limit
        reductions = replace(reductions, usable=usable, cuts=cuts)
        if run.plan is None or lp.is_out_of_time or bound - before < MILP.min_pass_gain * (cutoff - bound):
            break
        lp.limit_cost(limit)
        units, before = _unit_limits(tight, lp, reductions), bound
        if units == reductions.units:  # fewer entries make a smaller LP, so times wait for that
            reductions = replace(reductions, deadline=_deadlines(tight, lp, reductions))
        else:
            reductions, before = replace(reductions, units=units), -math.inf
    return reductions


def _add_cuts(run: Run, tight: Tight, lp: SafeLP, known: tuple[Cut, ...]) -> tuple[float, tuple[Cut, ...]]:
    """The LP's bound, and the cuts that bind."""
    tables, cuts = tight.tables, list(known)
    for round_ in itertools.count():
        bound = lp.lower_bound()
        run.prove(min(max(bound, -tables.rewards), math.inf if run.objective is None else run.objective))
        if lp.is_out_of_time or round_ == MILP.max_cut_rounds:
            break
        flow = np.zeros((tables.entries, tables.size + 1, tables.size + 1))
        for arc in tight.arcs:
            flow[arc.link] += lp.value(tight.x(arc))
        found = [cut for cut in _violated_cuts(tables, flow) if cut not in cuts]
        if not found:
            break
        for cut in found:
            lp.add_row(tight.cut_terms(cut), cut.least)
        cuts += found
    slacks = [sum(weight * lp.value(variable) for variable, weight in tight.cut_terms(c)) - c.least for c in cuts]
    return bound, tuple(cut for cut, slack in zip(cuts, slacks, strict=True) if slack < FLOW.min_violation)


def _violated_cuts(tables: ArcTables, flow: np.ndarray) -> list[Cut]:
    """`flow` is [entry, node, node], with the depot last. A reload counts as an arc between its two customers."""
    vehicles = tuple(np.flatnonzero(~tables.is_drone).tolist())
    one_load_each = not tables.day.reloads.any()
    found = violated_capacity_cuts(tables, flow[~tables.is_drone].sum(axis=0)) if one_load_each else []
    cuts = [Cut(vehicles, cut.members, cut.weights, cut.least) for cut in found]
    for entry, own in enumerate(flow):  # an entry that serves one member of a set must enter the set
        grower = SetGrower(own)
        for seed in grower.seeds.tolist():
            members, anchor = grower.grow(seed, 1 - grower.served, np.zeros(tables.size))
            if anchor >= 0:
                cuts.append(Cut((entry,), tuple(members.tolist()), tuple((1.0 * (members == anchor)).tolist()), 0.0))
    return list(dict.fromkeys(cuts))


def _unit_limits(tight: Tight, lp: SafeLP, reductions: Reductions) -> dict[int | str, tuple[int, int]]:
    """The LP's least and most units of each kind and entry, rounded inwards. Each becomes a row at once."""
    limits = dict(reductions.units)
    for key, (fewest, most) in limits.items():
        units = tight.units_of(key)
        if fewest < most and not lp.is_out_of_time:
            most = math.floor(min(most, lp.maximum([(units, 1)]) + _MARGIN))
            lp.add_row([(units, -1)], -most)
        if fewest < most and not lp.is_out_of_time:
            fewest = math.ceil(max(fewest, -lp.maximum([(units, -1)]) - _MARGIN))
            lp.add_row([(units, 1)], fewest)
        limits[key] = fewest, most
    return limits


def _deadlines(tight: Tight, lp: SafeLP, reductions: Reductions) -> np.ndarray:
    """No service starts after the sum of the times of its entry's last services."""
    deadline = reductions.deadline.copy()
    for entry in range(tight.tables.entries):
        if (homeward := tight.into[entry, 0, DEPOT]) and not lp.is_out_of_time:
            last = lp.maximum((tight.clock(arc), 1) for arc in homeward)
            deadline[entry] = np.minimum(deadline[entry], last * (1 + _MARGIN))
    return deadline
