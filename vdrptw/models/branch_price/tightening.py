"""Strengthens a node's relaxation where its optimum shows a weakness: circles, overloads, and violated cuts."""

import numpy as np

from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.cuts import Cut, ForcedEdge, SubsetCut, violated_subset_cuts
from vdrptw.models.branch_price.enumeration import enumerated_routes

_SUBSET_CUTS = 40  # in one round
_MOST_SUBSET_CUTS = 250
_CIRCLES_A_ROUTE = 3
_SHORT_LIST, _LONGEST_LIST = 8, 24


def drop_idle_cuts(generation: ColumnGeneration) -> None:
    duals = generation.relaxation.duals[generation.master.first_cut :]
    node, is_tight = generation.node, dict(zip(generation.master.cuts, duals > 0, strict=True))
    least = 1e-3 * generation.incumbent.per_customer
    node.cuts = {
        cut: dual for cut, dual in node.cuts.items() if is_tight[cut] or dual > least or isinstance(cut, ForcedEdge)
    }


def forbid_cycles(generation: ColumnGeneration, in_passing: bool = False) -> bool:
    """In passing, it leaves drones alone, and keeps the lists so short that a plain guide can follow them."""
    node, relaxation, table = generation.node, generation.relaxation, generation.incumbent.tables.table
    tours, cycles = relaxation.routes.stops(), {key: list[list[int]]() for key in table.tolist()}
    for index in np.argsort(-relaxation.weights, kind="stable"):
        entry, stops, dock = relaxation.routes.entries[index], tours[index], len(node.skips)
        own = [stops[i : stops.index(stop, i + 1)] for i, stop in enumerate(stops) if dock != stop in stops[i + 1 :]]
        if not (in_passing and generation.incumbent.tables.is_drone[entry]):
            cycles[table[entry]] += sorted(own, key=len)[:_CIRCLES_A_ROUTE]
    before = node.ng_sets
    node.ng_sets = tuple(
        ng_sets.forbidding(cycles[key], _SHORT_LIST if in_passing and pricer.day is None else _LONGEST_LIST)
        for ng_sets, key, pricer in zip(before, table.tolist(), generation.pricers, strict=True)
    )
    return node.ng_sets != before


def share_in_cycles(generation: ColumnGeneration) -> float:
    """Of the vehicles' stops in the relaxation, those that a route has made before."""
    routes = generation.relaxation.routes
    visits, weights = (
        routes.visits(),
        generation.relaxation.weights * ~generation.incumbent.tables.is_drone[routes.entries],
    )
    return float(weights @ np.maximum(visits - 1, 0).sum(axis=1) / max(weights @ visits.sum(axis=1), 1))


def limit_loads(generation: ColumnGeneration) -> bool:
    node, routes = generation.node, generation.relaxation.routes
    if node.stops:  # they take the load's place in pricing, and were only counted since no load can bind
        return False
    limits_load = list(node.limits_load)
    for k in generation.entries:
        pricer = generation.pricers[k]
        if not limits_load[k] and pricer.overloads(routes[routes.entries == k]).any():
            limits_load[k], pricer.builder.load_multiplier = True, node.duals[pricer.size + k] / pricer.network.capacity
    before, node.limits_load = node.limits_load, tuple(limits_load)
    return node.limits_load != before


def add_capacity_cuts(generation: ColumnGeneration) -> bool:
    relaxation, tables = generation.relaxation, generation.incumbent.tables
    flow = relaxation.routes.trip_flow(relaxation.weights * ~tables.is_drone[relaxation.routes.entries])
    return _add(generation, [*generation.context.violated_cuts(flow, generation.context.stopped)])


def add_subset_cuts(generation: ColumnGeneration) -> bool:
    node, relaxation = generation.node, generation.relaxation
    wanted = min(_SUBSET_CUTS, _MOST_SUBSET_CUTS - sum(isinstance(cut, SubsetCut) for cut in node.cuts))
    if wanted <= 0:
        return False
    is_listed = enumerated_routes(generation) is not None  # memory then costs pricing nothing
    cuts = violated_subset_cuts(relaxation.routes, relaxation.weights, node.cuts, wanted, is_listed)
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
