"""Near the cutoff, few routes can be in a cheaper plan: bar the other arcs, list the routes, and solve the rest."""

import highspy
import numpy as np
from scipy import sparse

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.cuts import ForcedEdge
from vdrptw.models.pricing.paths import Routes
from vdrptw.runtime.highs import linear_program, new_highs

_WIDTH, _WIDTH_IF_CLOSE = 20_000, 60_000
_CLOSE = 0.6  # of one customer's cost: a gap at which a listing is likely to end the proof
_FEW_LABELS = 200_000  # after which to try a listing
_MOST_LISTED = 150_000
_MOST_IN_MIP = 500  # beyond this, our own tree is quicker


def reduce(generation: ColumnGeneration) -> None:
    """Call when the centre is certified."""
    node, incumbent, bounds = generation.node, generation.incumbent, generation.bounds
    assert bounds is not None
    arcs, pools, for_pricing = (
        np.zeros_like(node.arcs),
        list(node.pools),
        generation.master.rows.for_pricing(generation.centre),
    )
    width = _WIDTH_IF_CLOSE if incumbent.cutoff - node.bound < _CLOSE * incumbent.per_customer else _WIDTH
    for k in generation.entries:
        pricer, pool, arcs[k] = generation.pricers[k], pools[k], node.arcs[k]
        threshold = (
            incumbent.cutoff
            + incumbent.slack
            - generation.master.rows.paid(generation.centre)
            - node.counts.beside_one(k).cheapest(bounds)
        )
        if pool is not None:
            pool = pool[pricer.reduced_costs(pool, for_pricing[k]) < threshold]
        elif np.isfinite(threshold) and not generation.context.stopped():
            rest_bounds = pricer.exact_bounds(for_pricing[k], threshold)
            if (useful := pricer.surviving_arcs(rest_bounds, for_pricing[k], threshold, width)) is not None:
                arcs[k] &= useful
                if pricer.beam.labels < _FEW_LABELS:
                    pool = pricer.all_routes(
                        rest_bounds, for_pricing[k], threshold, _edge_discount(generation, k), width, _MOST_LISTED
                    )
        if pool is not None:
            pools[k], arcs[k] = pool, pool.flow(np.ones(len(pool))) > 0
    node.arcs, node.pools = arcs, tuple(pools)
    node.holds_all_plans &= node.depth == 0 and not incumbent.keeps_dear_plans


def _edge_discount(generation: ColumnGeneration, entry: int) -> np.ndarray:
    """Of two orders of the same customers, one that keeps the node's forced edges must win."""
    incumbent = generation.incumbent
    discount = np.zeros(generation.node.arcs.shape[1:])
    for cut in () if incumbent.tables.is_drone[entry] else generation.node.cuts:
        if isinstance(cut, ForcedEdge):
            discount[cut.members, cut.members[::-1]] = 4 * (abs(incumbent.cutoff) + incumbent.per_customer)
    return discount


def enumerated_routes(generation: ColumnGeneration) -> Routes | None:
    """All that a cheaper plan could use, if every entry's have been listed."""
    pools = [pool for k in generation.entries if (pool := generation.node.pools[k]) is not None]
    return Routes.joined(generation.incumbent.tables.size + 1, pools) if len(pools) == len(generation.entries) else None


def solve_if_small(generation: ColumnGeneration) -> bool:
    """Hand the listed routes to HiGHS as a set partitioning. Return whether that settled the node."""
    node, incumbent, master, routes = (
        generation.node,
        generation.incumbent,
        generation.master,
        enumerated_routes(generation),
    )
    if routes is None or len(routes) > _MOST_IN_MIP:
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
        objective_bound=incumbent.cutoff + incumbent.slack,
        mip_heuristic_effort=0.0,
        mip_pscost_minreliable=1,
        time_limit=max(incumbent.run.remaining, 0.01),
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
    return incumbent.closes(node.bound)
