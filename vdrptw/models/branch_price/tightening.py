"""Strengthens a node's relaxation where its solution shows a weakness. Each step returns whether it changed anything.

Larger ng-sets forbid the cycles in use (Roberti and Mingozzi 2014). The exact capacity replaces the master's limit on
the mean load. Capacity and k-path cuts only change the arcs' duals, while subset-row cuts add to the labels' state.
"""

import numpy as np

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.cuts import Cut, ForcedEdge, SubsetCut, violated_subset_cuts
from vdrptw.models.branch_price.enumeration import enumerated_routes
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.parameters import PRICING


def drop_slack_cuts(generation: ColumnGeneration) -> None:
    """Those with no dual in the master, and hardly any at the centre."""
    duals = generation.relaxation.duals[generation.master.first_cut :]
    node, is_tight = generation.node, dict(zip(generation.master.cuts, duals > 0, strict=True))
    least = 1e-3 * generation.incumbent.per_customer
    node.cuts = {
        cut: dual for cut, dual in node.cuts.items() if is_tight[cut] or dual > least or isinstance(cut, ForcedEdge)
    }


def forbid_cycles(generation: ColumnGeneration, is_early: bool = False) -> bool:
    """The shortest few of each route, for all entries that share its arc table.

    Before the master has converged, it leaves drones alone, and keeps plain ng-sets so small that all their memories
    are tabulated.
    """
    node, relaxation, tables = generation.node, generation.relaxation, generation.incumbent.tables
    tours, cycles = relaxation.routes.stops(), {key: list[list[int]]() for key in tables.table.tolist()}
    for index in np.argsort(-relaxation.weights, kind="stable"):
        entry, stops, dock = relaxation.routes.entries[index], tours[index], len(node.skips)
        own = [stops[i : stops.index(stop, i + 1)] for i, stop in enumerate(stops) if dock != stop in stops[i + 1 :]]
        if not (is_early and tables.is_drone[entry]):
            cycles[tables.table[entry]] += sorted(own, key=len)[: BRANCH_PRICE.cycles_per_route]
    before, small, large = node.ng_sets, PRICING.memory_bits - 1, BRANCH_PRICE.most_ng_size
    node.ng_sets = tuple(
        ng_sets.forbidding(cycles[key], small if is_early and pricer.day is None else large)
        for ng_sets, key, pricer in zip(before, tables.table.tolist(), generation.pricers, strict=True)
    )
    return node.ng_sets != before


def limit_loads(generation: ColumnGeneration) -> bool:
    """Make pricing keep the capacity of each entry that has an overloaded route in use."""
    node, routes = generation.node, generation.relaxation.routes
    if node.stops:  # they take the load's place in pricing, and were only counted since no load can bind
        return False
    before = node.limits_load
    node.limits_load = tuple(
        limits or bool(pricer.overloads(routes[routes.entries == pricer.entry]).any())
        for limits, pricer in zip(before, generation.pricers, strict=True)
    )
    return node.limits_load != before


def add_capacity_cuts(generation: ColumnGeneration) -> bool:
    relaxation, tables = generation.relaxation, generation.incumbent.tables
    flow = relaxation.routes.trip_flow(relaxation.weights * ~tables.is_drone[relaxation.routes.entries])
    return _add(generation, [*generation.context.root.violated_cuts(flow, generation.context.stopped)])


def add_subset_cuts(generation: ColumnGeneration) -> bool:
    node, relaxation = generation.node, generation.relaxation
    present = sum(isinstance(cut, SubsetCut) for cut in node.cuts)
    wanted = min(BRANCH_PRICE.subset_cuts, BRANCH_PRICE.most_subset_cuts - present)
    if wanted <= 0:
        return False
    is_enumerated = enumerated_routes(generation) is not None  # a full memory then costs pricing nothing
    cuts = violated_subset_cuts(relaxation.routes, relaxation.weights, node.cuts, wanted, is_enumerated)
    wider = {cut.members: cut for cut in cuts}
    before = node.cuts
    node.cuts = {
        wider.get(cut.members, cut) if isinstance(cut, SubsetCut) else cut: dual for cut, dual in before.items()
    }
    return _add(generation, [*cuts]) or node.cuts != before


def _add(generation: ColumnGeneration, cuts: list[Cut]) -> bool:
    node = generation.node
    before, node.cuts = node.cuts, node.cuts | {cut: 0.0 for cut in cuts if cut not in node.cuts}
    generation.incumbent.run.count("cuts", len(node.cuts) - len(before))
    return len(node.cuts) > len(before)
