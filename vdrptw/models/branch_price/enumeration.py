"""Reduced-cost fixing and route enumeration (Baldacci, Christofides and Mingozzi 2008).

A plan that uses a route of entry k with reduced cost r costs at least r + the Lagrangian of its other units. So it can
beat the cutoff only if r < cutoff − that Lagrangian. Arcs on no such route are removed. If the routes are few, they
are enumerated, and if they are very few, HiGHS solves the node as a set partitioning.
"""

import highspy
import numpy as np
from scipy import sparse

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.cuts import ForcedEdge
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.paths import Routes
from vdrptw.runtime.highs import linear_program, new_highs


def fix_arcs_and_enumerate(generation: ColumnGeneration) -> None:
    """It needs the bounds of an exact round at the centre."""
    node, incumbent, rows, bounds = generation.node, generation.incumbent, generation.master.rows, generation.bounds
    assert bounds is not None
    arcs, pools, duals = np.zeros_like(node.arcs), list(node.pools), rows.for_pricing(generation.centre)
    width, most = BRANCH_PRICE.fixing_width, BRANCH_PRICE.most_enumerated
    for k, subproblem in generation.subproblems.items():
        pricer, pool, arcs[k] = generation.pricers[k], pools[k], node.arcs[k]
        other_units = rows.dual_value(generation.centre) + node.counts.beside_one(k).cheapest(bounds)
        threshold = incumbent.cutoff + incumbent.tolerance - other_units
        if pool is not None:
            pool = pool[pricer.reduced_costs(pool, subproblem, duals[k]) < threshold]
        elif np.isfinite(threshold) and not generation.context.stopped():
            beam = pricer.beam(subproblem, duals[k], threshold, max(pricer.level, 1))
            surviving, labels = beam.surviving_arcs(width)
            arcs[k] &= True if surviving is None else surviving
            if surviving is not None and labels < most:  # enumeration has weaker dominance, so it needs more still
                paths = beam.all_paths(pricer.network.cost - _edge_discount(generation, k), width, most)
                pool = None if paths is None else pricer.costed(paths)
        if pool is not None:
            pools[k], arcs[k] = pool, pool.flow(np.ones(len(pool))) > 0
    node.arcs, node.pools, node.gap_when_fixed = arcs, tuple(pools), incumbent.cutoff - node.bound
    node.holds_all_plans &= node.depth == 0 and not incumbent.bounds_all_fleets


def _edge_discount(generation: ColumnGeneration, entry: int) -> np.ndarray:
    """Of two orders of the same customers, one that keeps the node's forced edges must win."""
    incumbent = generation.incumbent
    discount = np.zeros(generation.node.arcs.shape[1:])
    for cut in () if incumbent.tables.is_drone[entry] else generation.node.cuts:
        if isinstance(cut, ForcedEdge):
            discount[cut.members, cut.members[::-1]] = 4 * (abs(incumbent.cutoff) + incumbent.per_customer)
    return discount


def enumerated_routes(generation: ColumnGeneration) -> Routes | None:
    """All that a cheaper plan could use, if every entry's have been enumerated."""
    pools = [pool for k in generation.entries if (pool := generation.node.pools[k]) is not None]
    return Routes.joined(generation.incumbent.tables.size + 1, pools) if len(pools) == len(generation.entries) else None


def solve_if_small(generation: ColumnGeneration) -> bool:
    """Hand the enumerated routes to HiGHS, with the cuts that have a dual. Return whether that prunes the node."""
    node, incumbent, master = generation.node, generation.incumbent, generation.master
    routes = enumerated_routes(generation)
    if routes is None or len(routes) > BRANCH_PRICE.most_in_mip:
        return False
    optional = np.flatnonzero(np.isfinite(node.skips))
    costs = np.append(routes.costs, node.skips[optional])
    if not len(costs):
        node.bound = max(node.bound, incumbent.cutoff)
        return True
    priced = np.flatnonzero((np.arange(len(master.sides)) < master.size) | (generation.centre > 0))
    columns = np.vstack([master.rows.columns(routes).T[priced], node.counts.rows[:, routes.entries]])
    matrix = sparse.csc_array(np.hstack([columns, np.eye(len(columns))[:, optional]]))
    upper = np.append(np.where(priced < master.size, 1, np.inf), node.counts.most)
    rows = np.append(master.sides[priced] - 1e-9 * (priced >= master.size), node.counts.fewest), upper
    lp = linear_program(costs, (matrix.indptr, matrix.indices, matrix.data), rows, (0 * costs, np.ones(len(costs))))
    lp.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    highs = new_highs(
        mip_rel_gap=0.0,
        mip_abs_gap=0.0,
        objective_bound=incumbent.cutoff + incumbent.tolerance,
        mip_heuristic_effort=0.0,
        mip_pscost_minreliable=1,
        time_limit=max(incumbent.run.remaining, 1e-6),
        **{f"mip_heuristic_run_{n}": False for n in ("feasibility_jump", "rens", "rins", "root_reduced_cost")},
    )
    highs.cbMipInterrupt += lambda event: event.interrupt(generation.context.stopped())
    highs.passModel(lp)
    highs.run()
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        incumbent.run.offer(routes[np.array(highs.getSolution().col_value)[: len(routes)] > 0.5].tours())
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        node.bound = max(node.bound, incumbent.cutoff)
    elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        node.bound = max(node.bound, min(highs.getInfo().objective_function_value - 4e-6, incumbent.cutoff))
    return incumbent.prunes(node.bound)
