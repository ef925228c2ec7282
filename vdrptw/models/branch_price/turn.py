"""One turn of work on a node: generate columns, and then tighten, reduce or split it."""

import logging
import math
from collections.abc import Sequence

from vdrptw.models.bounds.counts import DRONES, VEHICLES
from vdrptw.models.branch_price import tightening
from vdrptw.models.branch_price.branching import best_split, on_counts
from vdrptw.models.branch_price.generation import Generation
from vdrptw.models.branch_price.worker import Worker

from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.reduction import reduce, solve_if_small

log = logging.getLogger(__name__)
_FINE_TAIL, _BLURRED = 0.05, 0.5
_ROUNDS = 60  # before the node gives way to any with a lower bound
_WORTH_ANOTHER_ROUND = 0.04  # the share of its gap that a round of tightening must close
_NEAR_FOR_SUBSETS = 0.03
_WIDE = 0.04  # of the objective: at such a gap a split count of units is what holds the bound down
_NEAR = 2.5  # customers' costs: the gap from which reduction is tried
_SHRUNK = 0.7  # and again each time that the gap is down to this share


def take_turn(worker: Worker, node: Node) -> Sequence[Node]:
    """Return the node's children, or itself if there is more to do. With neither, it leaves the tree at its bound."""
    goal = worker.goal
    node.counts = worker.ledger.narrowed(node.counts, goal.enough / goal.scale)
    node.pools = tuple(pool if pool is None else pool[pool.keep_to(node.arcs)] for pool in node.pools)
    generation = Generation(worker, node)
    is_settled = generation.converge(_ROUNDS)
    generation.save()
    _log(generation, is_settled)
    if goal.closes(node.bound):
        return []
    children = _split_counts(generation, is_settled) or (_go_on(generation) if is_settled else [node])
    for tail in (_FINE_TAIL, 0):  # at last, only exact pricing stands between a whole relaxation and its bound
        if children is None and not goal.closes(node.bound):
            is_settled = generation.converge(generation.rounds + _ROUNDS if tail else math.inf, tail)
            generation.save()
            _log(generation, is_settled)
            children = _split(generation) if is_settled else [node]
    return [] if children is None or goal.closes(node.bound) else children


def _rows_to_split(generation: Generation, is_wide: bool) -> list[int]:
    fixed, rows = generation.goal.tables.fixed, generation.node.counts.rows
    return [row for row in (VEHICLES, DRONES) if fixed[rows[row]].any() or (is_wide and row == VEHICLES)]


def _split_counts(generation: Generation, is_settled: bool) -> Sequence[Node] | None:
    goal, value = generation.goal, generation.relaxation.value
    gap = goal.cutoff - value
    is_wide = gap > _WIDE * abs(goal.cutoff)
    if not is_settled and not (gap > _WIDE / 3 * abs(goal.cutoff) and value - generation.estimate < 0.5 * gap):
        return None
    rows = _rows_to_split(generation, is_wide)
    return next(on_counts(generation.node, generation.units, rows, 0.02 if is_settled else 0.1), None)


def _go_on(generation: Generation) -> Sequence[Node] | None:
    node, goal, value = generation.node, generation.goal, generation.relaxation.value
    gap = goal.cutoff - node.bound
    is_listed = any(node.pools[k] is not None for k in generation.entries)
    if goal.run.plan is not None and gap < min(_NEAR * goal.per_customer, (0.95 if is_listed else _SHRUNK) * node.reduced_at):
        node.reduced_at = gap
        reduce(generation)
        if solve_if_small(generation):
            return []
    is_stalled = value - node.value < _WORTH_ANOTHER_ROUND * (goal.cutoff - value)
    node.stalls = node.stalls + 1 if is_stalled else min(node.stalls, 1)
    node.value = value
    is_certain = generation.estimate - node.bound < 0.3 * gap
    if is_certain and _tighten(generation):
        return [node]
    node.stalls = min(node.stalls, 2)
    return _split(generation) if generation.relaxation.artificial < _BLURRED else None


def _split(generation: Generation) -> Sequence[Node] | None:
    node = generation.node
    split = best_split(generation)
    return split or ([node] if tightening.forbid_circles(generation) or tightening.limit_loads(generation) else None)


def _tighten(generation: Generation) -> bool:
    """What costs pricing least comes first, and each stall brings in the next."""
    node = generation.node
    if node.stalls > 2:
        return False
    tightening.drop_idle_cuts(generation)
    changed = tightening.forbid_circles(generation) | tightening.add_capacity_cuts(generation)
    goal = generation.goal
    is_near = goal.cutoff - node.value < _NEAR_FOR_SUBSETS * abs(goal.cutoff) and any(node.keeps_load)
    node.stalls = max(node.stalls, is_near or not changed)
    if node.stalls:
        changed |= tightening.limit_loads(generation) or tightening.add_subset_cuts(generation)
    return changed


def _log(generation: Generation, is_settled: bool) -> None:
    if log.isEnabledFor(logging.DEBUG):
        node, goal, pricers = generation.node, generation.goal, [generation.pricers[k] for k in generation.entries]
        below = [100 * (goal.cutoff - figure) / abs(goal.cutoff) for figure in (generation.relaxation.value, generation.estimate, node.bound)]
        log.debug(
            "%6.1f d%-2d v%d-%d d%d-%d %s lp %.3f est %.3f bd %.3f rnds %d piv %d cuts %d st %d rad %.3f art %.2f eff %s w %s lab %s arcs %s pools %s mem %.1f ld %s",
            goal.run.elapsed, node.depth, node.counts.fewest[VEHICLES], node.counts.most[VEHICLES], node.counts.fewest[DRONES], node.counts.most[DRONES], "=" if is_settled else " ", *below,
            generation.rounds, generation.master.pivots, len(node.cuts), node.stalls, generation.radius / goal.per_customer, generation.relaxation.artificial,
            "".join(str(p.effort) for p in pricers), [p.guess_width for p in pricers], [(p.labels // 1000, round(p.doubt)) for p in pricers], node.arcs.sum(axis=(1, 2)).tolist(), [len(p) for p in node.pools if p is not None],
            sum(map(len, node.memories[0].lists)) / goal.tables.size, int(node.keeps_load[0]),
        )  # fmt: skip
