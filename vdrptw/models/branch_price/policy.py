"""When the node loop takes each of its steps. Every choice here is valid; `parameters` has the numbers."""

import numpy as np

from vdrptw.models.bounds.counts import DRONES, VEHICLES
from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.parameters import PRICING


def target(generation: ColumnGeneration) -> float:
    """The bound at which a visit ends. Far from a proof only the lowest node counts, so it need just pass the next."""
    incumbent, next_lowest = generation.incumbent, generation.context.next_lowest()
    if incumbent.gap(next_lowest) < BRANCH_PRICE.close_gap / 2:
        return incumbent.pruning_level
    return next_lowest + BRANCH_PRICE.pricing_accuracy * (incumbent.cutoff - next_lowest)


def tail(generation: ColumnGeneration) -> float:
    """How closely to converge, as a share of the gap. Far from a proof, branching and tightening gain more."""
    is_far = generation.incumbent.gap(generation.node.bound) > 2 * BRANCH_PRICE.close_gap and generation.node.stalls < 2
    return BRANCH_PRICE.rough_tailing_off if is_far else BRANCH_PRICE.tailing_off


def fleet_rows(generation: ColumnGeneration) -> list[int]:
    """The numbers of units to branch on before any tightening: those with a fixed cost, which no cut can round up.

    Far from a proof, a fraction of a vehicle holds the bound down even if vehicles are free, and so does a
    fraction of a unit at each depot.
    """
    fixed, rows = generation.incumbent.tables.fixed, generation.node.counts.rows
    is_far = generation.incumbent.gap(generation.relaxation.value) > BRANCH_PRICE.close_gap
    kinds = [row for row in (VEHICLES, DRONES) if fixed[rows[row]].any() or (is_far and row == VEHICLES)]
    return kinds + [k for k in generation.entries if fixed[k] and is_far]


def should_fix_arcs(generation: ColumnGeneration) -> bool:
    """Once the gap is small, and again each time that it has shrunk."""
    node, incumbent = generation.node, generation.incumbent
    widest = min(BRANCH_PRICE.fixing_gap * incumbent.per_customer, BRANCH_PRICE.fixing_again * node.gap_when_fixed)
    return incumbent.run.plan is not None and incumbent.cutoff - node.bound < widest


def count_stall(generation: ColumnGeneration) -> bool:
    """Record whether the last round of tightening gained little, and return whether that makes three such rounds.

    A gain forgives all but one. A child's first visit counts as a gain, so it branches after two more.
    """
    node, value = generation.node, generation.relaxation.value
    gained_little = value - node.value_before_tightening < BRANCH_PRICE.progress * (generation.incumbent.cutoff - value)
    stalls, node.value_before_tightening = node.stalls + 1 if gained_little else min(node.stalls, 1), value
    node.stalls = min(stalls, 2)
    return stalls > 2


def is_nearly_feasible(generation: ColumnGeneration) -> bool:
    """Otherwise the box still holds the master down, and more rounds of pricing will raise it."""
    return generation.relaxation.artificial < BRANCH_PRICE.most_artificial


def should_slow_pricing(generation: ColumnGeneration, has_tightened: bool) -> bool:
    """Whether to use the exact capacity and subset-row cuts: near a proof, or once cheaper tightening gains little."""
    is_close = generation.incumbent.gap(generation.relaxation.value) < BRANCH_PRICE.close_gap
    return is_nearly_feasible(generation) and (is_close or generation.node.stalls > 1 or not has_tightened)


def allows_subset_cuts(generation: ColumnGeneration) -> bool:
    return not _labels_long_days(generation)


def should_forbid_cycles(generation: ColumnGeneration) -> bool:
    return not _labels_long_days(generation) or _has_many_cycles(generation, BRANCH_PRICE.cycling / 2)


def should_forbid_cycles_early(generation: ColumnGeneration) -> bool:
    """Before the master has converged. Bounds over load are left alone: they cannot afford more memories."""
    if generation.rounds < BRANCH_PRICE.early_rounds:
        return False
    is_by_load = any(generation.pricers[k].builder.load_leads for k in generation.entries)
    return not is_by_load and _has_many_cycles(generation, BRANCH_PRICE.cycling)


def _has_many_cycles(generation: ColumnGeneration, share: float) -> bool:
    """Whether this share of the vehicles' stops are repeats, and the ng-sets have room to grow."""
    routes, ng_sets = generation.relaxation.routes, generation.node.ng_sets
    weights = generation.relaxation.weights * ~generation.incumbent.tables.is_drone[routes.entries]
    visits = routes.visits()
    if weights @ np.maximum(visits - 1, 0).sum(axis=1) < share * max(weights @ visits.sum(axis=1), 1):
        return False
    memories = (ng_sets[k].transitions(PRICING.memory_bits).states.mean() for k in generation.entries)
    return bool(max(memories) < BRANCH_PRICE.most_memories)


def _labels_long_days(generation: ColumnGeneration) -> bool:
    """Whether pricing is at its dearest: vehicles' labels on a working day, with most stops on long routes."""
    lengths, weights = generation.relaxation.routes.lengths, generation.relaxation.weights
    vans = [k for k in generation.entries if not generation.incumbent.tables.is_drone[k]]
    is_labelled_day = any(generation.pricers[k].day and generation.node.pools[k] is None for k in vans)
    return is_labelled_day and bool(weights @ lengths**2 > BRANCH_PRICE.too_long_for_subset_cuts * (weights @ lengths))
