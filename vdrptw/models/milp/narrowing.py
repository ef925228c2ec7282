"""Narrows the tight model by its own LP: adds cuts, and leaves out what only plans dearer than the best could use.

The best plan stays in the model, so the optimum does too. The limits come from the model's rows, whatever those are.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from vdrptw.models.bounds.capacity_cuts import load_kernels
from vdrptw.models.milp.cutoff_lp import Relaxation
from vdrptw.models.milp.separation import violated_cuts
from vdrptw.models.milp.tight import Tight
from vdrptw.models.milp.timed_network import DEPOT, Cut, Narrowing
from vdrptw.models.scaling import without_idle_start
from vdrptw.runtime.kernels import announcing_compilation
from vdrptw.runtime.run import Budget, Run

_MOST_PASSES = 8
_MOST_CUT_ROUNDS = 30
_LEAST_GAIN = 0.1  # of the gap that is left, for another pass
_SHARE_OF_TIME = 0.5
_MARGIN = 1e-6


def narrow(run: Run) -> Narrowing:
    """Each pass builds the model anew, since narrower times settle more of its max() terms."""
    with run.starting_up(), announcing_compilation(run.announce_compiling):
        load_kernels()
    tables, cutoff = without_idle_start(run.tables), math.inf if run.objective is None else run.objective
    limit = cutoff + _MARGIN * (abs(cutoff) + tables.rewards)
    budget = Budget(run, _SHARE_OF_TIME * run.remaining, run.limits.iterations)
    narrowing, before = Narrowing.none(tables), -math.inf
    for _ in range(_MOST_PASSES):
        if budget.used(0) >= 1:
            break
        tight = Tight(tables, cutoff, layered=False, narrowing=narrowing)
        model = tight.scaled()
        if model.doubt:
            break
        lp = Relaxation(model, tight.cost_scale(run.objective), tight.ceilings, budget)
        bound, cuts = _add_cuts(run, tight, lp, narrowing.cuts)
        usable = np.zeros_like(narrowing.usable)
        for arc in tight.arcs:
            usable[arc.link] |= bound + lp.surcharge(tight.x(arc)) <= limit
        narrowing = replace(narrowing, usable=usable, cuts=cuts)
        if run.plan is None or lp.is_spent or bound - before < _LEAST_GAIN * (cutoff - bound):
            break
        lp.limit_cost(limit)
        units, before = _unit_limits(tight, lp, narrowing), bound
        if units == narrowing.units:  # fewer entries make a smaller LP, so times wait for that
            narrowing = replace(narrowing, deadline=_deadlines(tight, lp, narrowing))
        else:
            narrowing, before = replace(narrowing, units=units), -math.inf
    return narrowing


def _add_cuts(run: Run, tight: Tight, lp: Relaxation, known: tuple[Cut, ...]) -> tuple[float, tuple[Cut, ...]]:
    """The LP's bound, and the cuts that hold it up."""
    tables, cuts = tight.tables, list(known)
    for round_ in itertools.count():
        bound = lp.least_cost()
        run.prove(min(max(bound, -tables.rewards), math.inf if run.objective is None else run.objective))
        if lp.is_spent or round_ == _MOST_CUT_ROUNDS:
            break
        flow = np.zeros((tables.entries, tables.size + 1, tables.size + 1))
        for arc in tight.arcs:
            flow[arc.link] += lp.value(tight.x(arc))
        found = [cut for cut in violated_cuts(tables, flow) if cut not in cuts]
        if not found:
            break
        for cut in found:
            lp.add_row(tight.cut_terms(cut), cut.least)
        cuts += found
    slacks = [sum(weight * lp.value(variable) for variable, weight in tight.cut_terms(c)) - c.least for c in cuts]
    return bound, tuple(cut for cut, slack in zip(cuts, slacks, strict=True) if slack < 0.01)


def _unit_limits(tight: Tight, lp: Relaxation, narrowing: Narrowing) -> dict[int | str, tuple[int, int]]:
    limits = dict(narrowing.units)
    for key, (fewest, most) in limits.items():
        units = tight.units_of(key)
        if fewest < most and not lp.is_spent:
            most = math.floor(min(most, lp.most([(units, 1)]) + _MARGIN))
            lp.add_row([(units, -1)], -most)
        if fewest < most and not lp.is_spent:
            fewest = math.ceil(max(fewest, -lp.most([(units, -1)]) - _MARGIN))
            lp.add_row([(units, 1)], fewest)
        limits[key] = fewest, most
    return limits


def _deadlines(tight: Tight, lp: Relaxation, narrowing: Narrowing) -> np.ndarray:
    """No service starts after the sum of the times of its entry's last services."""
    deadline = narrowing.deadline.copy()
    for entry in range(tight.tables.entries):
        if (homeward := tight.into[entry, 0, DEPOT]) and not lp.is_spent:
            last = lp.most((tight.clock(arc), 1) for arc in homeward)
            deadline[entry] = np.minimum(deadline[entry], last * (1 + _MARGIN))
    return deadline
