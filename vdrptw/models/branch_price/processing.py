"""The node loop of branch-cut-and-price: generate columns, and then prune, fix arcs, tighten or branch.

`policy` says when each step is taken. See Pecin et al. (2017) and Costa, Contardo and Desaulniers (2019).
"""

import logging
import math
from collections.abc import Sequence

from vdrptw.models.branch_price import branching, enumeration, policy, tightening
from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.context import TreeContext
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.branch_price.stabilisation import Stabilisation

_log = logging.getLogger(__name__)


def process(context: TreeContext, node: Node) -> Sequence[Node]:
    """Return the node's children, or itself if it needs another visit. With neither it leaves the tree at its bound."""
    generation = ColumnGeneration(context, node)
    loop, ng_sets = Stabilisation(generation, policy.target(generation)), node.ng_sets

    def forbids_cycles() -> bool:
        return policy.should_forbid_cycles_early(generation) and tightening.forbid_cycles(generation, is_early=True)

    has_converged = loop.converge(BRANCH_PRICE.rounds, policy.tail(generation), interrupt=forbids_cycles)
    _log_progress(generation)
    if generation.incumbent.prunes(node.bound):
        return []
    if node.ng_sets != ng_sets or node.bound >= loop.target:
        return [node]
    fleet_rows = policy.fleet_rows(generation)
    if children := branching.on_fleet_size(generation, fleet_rows, has_converged) or branching.on_stops(generation):
        return children
    if not has_converged:
        return [node]
    if policy.should_fix_arcs(generation):
        enumeration.fix_arcs_and_enumerate(generation)
        if enumeration.solve_if_small(generation):
            return []
    if not policy.count_stall(generation) and _tighten(generation):
        return [node]
    children = _branch(generation, loop)
    return [] if generation.incumbent.prunes(node.bound) else children


def _tighten(generation: ColumnGeneration) -> bool:
    """What slows pricing least comes first. Return whether the relaxation has changed."""
    tightening.drop_slack_cuts(generation)
    changed = tightening.add_capacity_cuts(generation)
    if policy.should_forbid_cycles(generation):
        changed |= tightening.forbid_cycles(generation)
    if policy.should_slow_pricing(generation, changed):
        changed |= tightening.limit_loads(generation) or (
            policy.allows_subset_cuts(generation) and tightening.add_subset_cuts(generation)
        )
    return changed


def _branch(generation: ColumnGeneration, loop: Stabilisation) -> Sequence[Node]:
    """If nothing is fractional, the master may not have converged closely enough, so it goes on to the very end."""
    node, incumbent = generation.node, generation.incumbent
    if policy.is_nearly_feasible(generation) and (children := _split_or_tighten(generation)):
        return children
    for rounds, tail in ((2 * BRANCH_PRICE.rounds, BRANCH_PRICE.tailing_off / 2), (math.inf, 0)):
        if not loop.converge(rounds, tail):
            return [node]
        if children := _split_or_tighten(generation):
            return children
    # The master's solution is a plan, but pricing cannot prove it optimal. Each child has fewer routes to price.
    children = branching.on_any_arc(generation) if incumbent.prunes(generation.relaxation.value) else []
    if not children:
        _log.debug("a node has nothing to branch on, and leaves the tree at its bound")
    return children


def _split_or_tighten(generation: ColumnGeneration) -> Sequence[Node]:
    """An integral solution may still have a route that cycles or is overloaded."""
    if split := branching.best_split(generation):
        return split
    return [generation.node] if tightening.forbid_cycles(generation) or tightening.limit_loads(generation) else []


def _log_progress(generation: ColumnGeneration) -> None:
    node, incumbent = generation.node, generation.incumbent
    gaps = (100 * incumbent.gap(figure) for figure in (generation.relaxation.value, generation.estimate, node.bound))
    _log.debug(
        "%6.1f s, depth %d, units %s: master %.3f%%, estimate %.3f%%, bound %.3f%% after %d rounds; %d cuts, pools %s",
        incumbent.run.elapsed, node.depth, generation.units.round(1), *gaps, generation.rounds, len(node.cuts),
        [len(pool) for pool in node.pools if pool is not None],
    )  # fmt: skip
