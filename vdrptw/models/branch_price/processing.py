"""One turn of work on a node: generate columns, and then tighten, reduce or split it."""

import logging
import math
from collections.abc import Callable, Sequence
from functools import partial

from vdrptw.models.bounds.counts import DRONES, VEHICLES
from vdrptw.models.branch_price import tightening
from vdrptw.models.branch_price.branching import best_split, most_promising, on_any_arc, on_counts, on_stops
from vdrptw.models.branch_price.column_generation import TAIL, UNUSED, ColumnGeneration
from vdrptw.models.branch_price.context import TreeContext
from vdrptw.models.branch_price.enumeration import reduce, solve_if_small
from vdrptw.models.branch_price.node import Node

_log = logging.getLogger(__name__)
_ROUNDS = 60  # before the node gives way to any with a lower bound
_ROUNDS_TO_LEARN = 8
_CIRCLING = 0.05  # the share of repeated stops from which circles are forbidden before the master settles
_MOST_STATES = 40  # memories at a stop, on average, beyond which the guides get dear
_LONG = 12  # stops, from which a working day's routes are too dear to price with subset-row cuts
# Gaps, as shares of the objective:
_FAR = 0.025  # beyond this, tightening gains more than converging closely
_CLOSE = 0.0125  # within this, every kind of tightening is tried at once
_WIDE = 0.04  # beyond this, a split number of vehicles is what holds the bound down, even if they are free
_ROUGH_TAIL, _FINE_TAIL = 0.2, 0.05
_SHARED = 0.15  # of a unit: the least by which an entry's count is split, to branch on it before tightening
_BLURRED = 0.5  # the use of artificial columns beyond which a relaxation is no guide to branching
_WORTH_ANOTHER_ROUND = 0.04  # the share of its gap that a round of tightening must close
_MOST_STALLS = 2
_CERTAIN = 0.6  # of the gap: the most by which the bound may trail the estimate, for tightening to go on
_NEAR = 2.5  # customers' costs: the gap from which reduction is tried
_SHRUNK, _SHRUNK_ONCE_LISTED = 0.7, 0.95  # and again each time that the gap is down to this share


def process(context: TreeContext, node: Node) -> Sequence[Node]:
    """Return the node's children, or itself if there is more to do. With neither, it leaves the tree at its bound."""
    incumbent = context.incumbent
    incumbent.run.count("nodes", not node.is_begun)
    node.is_begun = True
    node.counts = context.mix_bounds.narrowed(node.counts, incumbent.cutoff / incumbent.scale)
    node.pools = tuple(pool if pool is None else pool[pool.keep_to(node.arcs, node.follows)] for pool in node.pools)
    generation = ColumnGeneration(context, node)
    is_rough = incumbent.gap(node.bound) > _FAR and node.stalls < _MOST_STALLS
    ng_sets = node.ng_sets
    is_settled = _converge(generation, _ROUNDS, _ROUGH_TAIL if is_rough else TAIL, partial(_breaks_off, generation))
    if incumbent.closes(node.bound):
        return []
    if node.ng_sets != ng_sets or node.bound >= generation.target:
        return [node]
    children = (
        _split_counts(generation, is_settled) or on_stops(generation) or (_go_on(generation) if is_settled else [node])
    )
    # In the end, only exact pricing stands between a whole relaxation and its bound.
    for rounds, tail in ((2 * _ROUNDS, _FINE_TAIL), (math.inf, 0)):
        if children is None and not incumbent.closes(node.bound):
            children = _split(generation) if _converge(generation, rounds, tail) else [node]
    if children is None and incumbent.closes(generation.relaxation.value):
        children = on_any_arc(generation)
    return [] if children is None or incumbent.closes(node.bound) else children


def _breaks_off(generation: ColumnGeneration) -> bool:
    """A working day's rounds are dear and each fleet needs its own, so it splits on a count before it settles."""
    is_day = any(pricer.day for pricer in generation.pricers)
    if is_day and generation.rounds >= _ROUNDS_TO_LEARN and _split_counts(generation, is_settled=False):
        return True
    return _learns(generation)


def _learns(generation: ColumnGeneration) -> bool:
    """Where the master leans on circles, they are forbidden at once: it would be no use to converge with them."""
    if generation.rounds < _ROUNDS_TO_LEARN or tightening.share_in_cycles(generation) < _CIRCLING:
        return False
    if any(generation.pricers[k].builder.load_leads for k in generation.entries):
        return False
    return _may_remember_more(generation) and tightening.forbid_cycles(generation, in_passing=True)


def _may_remember_more(generation: ColumnGeneration) -> bool:
    return all(generation.node.ng_sets[k].transitions(9).states.mean() < _MOST_STATES for k in generation.entries)


def _converge(
    generation: ColumnGeneration, rounds: float, tail: float, interrupt: Callable[[], bool] = lambda: False
) -> bool:
    is_settled, node, incumbent = generation.converge(rounds, tail, interrupt), generation.node, generation.incumbent
    generation.save()
    gaps = (100 * incumbent.gap(figure) for figure in (generation.relaxation.value, generation.estimate, node.bound))
    _log.debug(
        "%6.1f s, depth %d, units %s: master %.3f%%, estimate %.3f%%, bound %.3f%% after %d rounds; %d cuts, listed %s",
        incumbent.run.elapsed, node.depth, generation.units.round(1), *gaps, generation.rounds, len(node.cuts),
        [len(pool) for pool in node.pools if pool is not None],
    )  # fmt: skip
    return is_settled


def _split_counts(generation: ColumnGeneration, is_settled: bool) -> Sequence[Node] | None:
    """Units that have a price come before any tightening, and far from the cutoff even before the master settles.

    The relaxation also gains much by keeping a part of a unit at each depot, which no cut forbids.
    """
    incumbent, node, gap = generation.incumbent, generation.node, generation.incumbent.gap(generation.relaxation.value)
    if not is_settled and not (gap > _FAR / 2 and incumbent.gap(generation.estimate) < 1.5 * gap):
        return None
    rows = [row for row in (VEHICLES, DRONES) if incumbent.tables.fixed[node.counts.rows[row]].any()]
    rows = [VEHICLES, *rows] if gap > _WIDE else rows
    if split := next(on_counts(node, generation.units, rows, 0.02 if is_settled else 0.1), None):
        return split
    entries = [k for k in generation.entries if incumbent.tables.fixed[k] and gap > _FAR]
    return most_promising(generation, [*on_counts(node, generation.units, entries, _SHARED)])


def _go_on(generation: ColumnGeneration) -> Sequence[Node] | None:
    node, incumbent, value = generation.node, generation.incumbent, generation.relaxation.value
    gap, shrunk = incumbent.cutoff - node.bound, _SHRUNK_ONCE_LISTED if any(node.pools) else _SHRUNK
    if incumbent.run.plan is not None and gap < min(_NEAR * incumbent.per_customer, shrunk * node.reduced_at):
        node.reduced_at = gap
        reduce(generation)
        if solve_if_small(generation):
            return []
    is_stalled = value - node.value < _WORTH_ANOTHER_ROUND * (incumbent.cutoff - value)
    node.stalls, node.value = node.stalls + 1 if is_stalled else min(node.stalls, 1), value
    is_certain = generation.estimate - node.bound < _CERTAIN * gap  # if not, tightening would only slow pricing
    if not (is_certain or node.is_stuck):
        node.is_stuck = True
        return [node]
    if is_certain and node.stalls <= _MOST_STALLS and _tighten(generation):
        return [node]
    node.stalls = min(node.stalls, _MOST_STALLS)
    artificial = generation.relaxation.artificial
    return _split(generation, is_rough=artificial > UNUSED) if artificial < _BLURRED else None


def _tighten(generation: ColumnGeneration) -> bool:
    """What costs pricing least comes first, and the rest once that stalls."""
    node = generation.node
    tightening.drop_idle_cuts(generation)
    routes, weights = generation.relaxation.routes, generation.relaxation.weights
    is_dear = any(generation.pricers[k].day for k in generation.entries) and not any(node.pools)
    is_dear &= weights @ routes.lengths**2 > _LONG * (weights @ routes.lengths)
    changed = tightening.add_capacity_cuts(generation)
    if not is_dear or (tightening.share_in_cycles(generation) > _CIRCLING / 2 and _may_remember_more(generation)):
        changed |= tightening.forbid_cycles(generation)
    gap = generation.incumbent.gap(node.value)
    if not changed or node.stalls > 1 or gap < _CLOSE or (gap < _FAR and (node.stalls or any(node.limits_load))):
        changed |= tightening.limit_loads(generation) or (not is_dear and tightening.add_subset_cuts(generation))
    return changed


def _split(generation: ColumnGeneration, is_rough: bool = False) -> Sequence[Node] | None:
    if split := best_split(generation, is_rough):
        return split
    return [generation.node] if tightening.forbid_cycles(generation) or tightening.limit_loads(generation) else None
