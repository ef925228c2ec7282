"""Branching rules, and strong branching among them (Achterberg, Koch and Martin 2005).

A candidate's score is the product of the rises of the master's value in its two children, after a few pivots and with
no new columns. Every rule only removes arcs, limits counts of units, or adds a row over arcs, so pricing keeps its
form (Costa, Contardo and Desaulniers 2019). `on_stops` alone adds a resource.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.bounds.counts import ALL, VEHICLES
from vdrptw.models.branch_price.column_generation import ColumnGeneration
from vdrptw.models.branch_price.cuts import Cut, ForcedEdge
from vdrptw.models.branch_price.master import UNUSED
from vdrptw.models.branch_price.node import Node
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.network import DOCK
from vdrptw.models.pricing.parameters import PRICING

Split = tuple[Node, Node]
Kind = Callable[[float], Iterator[Split]]  # the candidates of one rule that are fractional by more than a threshold
_MOST_COUNTED = 35  # customers, for `on_stops`


def on_fleet_size(generation: ColumnGeneration, rows: Sequence[int], has_converged: bool) -> Split | None:
    """On one of these rows of `Counts`: a whole kind if possible, else the best fleet entry that is clearly fractional.

    Once the master has converged, a slight fraction of a kind counts too: it can save several percent.
    """
    node, units, threshold = generation.node, generation.units, BRANCH_PRICE.fractional
    kinds = [row for row in rows if row < 0]
    on_kind = next(_on_counts(node, units, kinds, threshold**2 if has_converged else threshold), None)
    return on_kind or _strongest(generation, [*_on_counts(node, units, rows, threshold)])


def _on_counts(node: Node, by_entry: np.ndarray, rows: Sequence[int], threshold: float) -> Iterator[Split]:
    counts, units = node.counts, node.counts.rows @ by_entry
    for row in rows:
        is_inside = counts.fewest[row] < units[row] < counts.most[row]  # artificial columns can leave it outside
        if is_inside and abs(units[row] - round(units[row])) > threshold:
            fewer, more = (row, 0, int(units[row])), (row, int(units[row]) + 1, counts.most[row])
            yield node.child(counts=counts.within(*fewer)), node.child(counts=counts.within(*more))


def on_stops(generation: ColumnGeneration) -> Sequence[Node] | None:
    """A lone vehicle's relaxation may blend routes that are too short with routes that cycle to pass the time.

    Counting its stops forbids both, but needs a layer of completion bounds for each count, so only small instances may.
    """
    node, relaxation, tables = generation.node, generation.relaxation, generation.incumbent.tables
    is_van, counts = ~tables.is_drone[relaxation.routes.entries], node.counts
    lengths, weights = relaxation.routes.lengths[is_van], relaxation.weights[is_van]
    if tables.size > _MOST_COUNTED or abs(weights.sum() - 1) > BRANCH_PRICE.fractional:
        return None
    if node.stops:
        (fewest, most), mean = node.stops, int(np.average(lengths, weights=weights))
        if weights @ np.abs(lengths - mean) < 1 or not fewest <= mean < most:
            return None
        return node.child(stops=(fewest, mean)), node.child(stops=(mean + 1, most))
    has_loads = any(
        generation.pricers[k].day or generation.pricers[k].network.sites.demand.any() for k in generation.entries
    )
    # Where services take most of the time, every extra stop is a long wait. Elsewhere only many of them matter.
    steps = generation.pricers[relaxation.routes.entries[is_van][0]].network.duration[:DOCK, :DOCK]
    too_many = tables.size * (1 if 2 * steps.min() > steps.mean() else 1.5)
    if has_loads or not tables.timed or weights @ (lengths > too_many) < BRANCH_PRICE.fractional:
        return None
    lone = counts.within(VEHICLES, 1, 1)
    others = [k for k in generation.entries if tables.is_drone[k] and not lone.beside_one(k).is_empty]
    needed = int((~node.arcs[others, :, :DOCK].any(axis=(0, 1)) & np.isinf(node.skips)).sum())
    shorter = tuple(ng_sets.shortened(PRICING.large_ng_size) for ng_sets in node.ng_sets)
    counted = node.child(counts=lone, stops=(needed, tables.size), ng_sets=shorter, holds_all_plans=False)
    return counted, *(node.child(counts=counts.within(VEHICLES, *rest)) for rest in ((0, 0), (2, tables.size)))


def best_split(generation: ColumnGeneration) -> Split | None:
    """Strong branching. None if the master's solution is integral.

    Artificial columns may hide a better split, so while any are in use, the rules of last resort are not tried.
    """
    node, routes, weights = generation.node, generation.relaxation.routes, generation.relaxation.weights
    on_arcs, is_reversible = partial(_on_arcs, node, routes.flow(weights)), _are_reversible(generation)
    usual: list[Kind] = [
        partial(_on_counts, node, generation.units, range(len(node.counts.rows) - 1, -1, -1)),
        *(partial(kind, generation) for kind in (_on_assignments, _on_edges, _on_regions)),
        *[on_arcs] * (not is_reversible),
    ]
    # Where time is free, sorties can be shared among drones in many ways at one cost. So a slight split of any other
    # kind gains more than a clear one on their arcs.
    tiers: list[list[Kind]] = [usual, [on_arcs], [partial(_on_reloads, node, routes.flow_past_dock(weights))]]
    for kinds in tiers[: 1 if generation.relaxation.artificial > UNUSED else None]:
        for threshold in (BRANCH_PRICE.fractional, BRANCH_PRICE.fractional**2, UNUSED):
            if splits := [
                split for kind in kinds for split in itertools.islice(kind(threshold), BRANCH_PRICE.candidates)
            ]:
                return _strongest(generation, splits)
    return None


def _strongest(generation: ColumnGeneration, splits: Sequence[Split]) -> Split | None:
    return max(splits, key=lambda split: len(splits) > 1 and _score(generation, split), default=None)


def on_any_arc(generation: ColumnGeneration) -> Sequence[Node]:
    """On an arc in use, or failing that on any, though nothing is fractional."""
    node, routes, weights = generation.node, generation.relaxation.routes, generation.relaxation.weights
    splits = (
        _on_arcs(node, routes.flow(weights / 2), BRANCH_PRICE.fractional),
        _on_reloads(node, routes.flow_past_dock(weights / 2), BRANCH_PRICE.fractional),
        _on_arcs(node, np.where(node.arcs.any(axis=0), 0.5, 0), BRANCH_PRICE.fractional),
    )
    return next(itertools.chain(*splits), ())


def _score(generation: ColumnGeneration, split: Split) -> float:
    incumbent, master, value, score = generation.incumbent, generation.master, generation.relaxation.value, 1.0
    for child in () if generation.context.stopped() else split:
        usable = master.routes.keep_to(child.arcs, child.follows)
        for row in child.cuts.keys() - generation.node.cuts.keys():
            usable &= (
                _keeps_edge(generation, *row.members) if isinstance(row, ForcedEdge) else _may_enter(generation, row)
            )
        rise = master.trial_value(child.counts, usable, BRANCH_PRICE.trial_pivots) - value
        score *= min(max(rise, incumbent.tolerance), max(incumbent.cutoff - value, incumbent.tolerance))
    return score


def _keeps_edge(generation: ColumnGeneration, one: int, other: int) -> np.ndarray:
    paths = generation.master.routes.paths
    at_end = (paths == one) | (paths == other)
    return np.asarray(~at_end.any(axis=1) | (at_end[:, 1:] & at_end[:, :-1]).any(axis=1))


def _may_enter(generation: ColumnGeneration, region: Cut) -> np.ndarray:
    """A stand-in for the region's row, in a trial: a vehicle serves the member that vehicles serve most."""
    routes, relaxation, is_drone = generation.master.routes, generation.relaxation, generation.incumbent.tables.is_drone
    by_van = (relaxation.weights * ~is_drone[relaxation.routes.entries]) @ relaxation.routes.visits()[:, region.members]
    return ~(is_drone[routes.entries] & (routes.paths == region.members[by_van.argmax()]).any(axis=1))


def _most_fractional(values: np.ndarray, threshold: float) -> Iterator[tuple[int, ...]]:
    distance = np.minimum(values, 1 - values)
    places = np.argwhere(distance > threshold)
    for index in np.argsort(-distance[distance > threshold].round(2), kind="stable"):
        yield tuple(places[index].tolist())


def _if_both_differ(node: Node, chosen: np.ndarray, barred: np.ndarray, served: list[int]) -> Iterator[Split]:
    """With the `chosen` arcs, the `served` stay in. Artificial columns can make a settled choice look split."""
    skips = node.skips.copy()
    skips[served] = np.inf
    if ((chosen != node.arcs).any() or (skips != node.skips).any()) and (barred != node.arcs).any():
        yield (
            node.child(arcs=chosen, skips=skips, holds_all_plans=False),
            node.child(arcs=barred, holds_all_plans=False),
        )


def _on_assignments(generation: ColumnGeneration, threshold: float) -> Iterator[Split]:
    """A customer is served by some set of entries (all, all vehicles, or one), or by none of them."""
    node, relaxation = generation.node, generation.relaxation
    groups = node.counts.rows[[ALL, VEHICLES, *range(len(node.arcs))]]
    shares = (groups[:, relaxation.routes.entries] * relaxation.weights) @ relaxation.routes.visits()
    seen = set()
    for group, customer in _most_fractional(shares, threshold):
        if customer not in seen:
            seen.add(customer)
            inside, outside = node.arcs.copy(), node.arcs.copy()
            inside[~groups[group], :, customer] = outside[groups[group], :, customer] = False
            yield from _if_both_differ(node, inside, outside, [customer])


def _on_regions(generation: ColumnGeneration, threshold: float) -> Iterator[Split]:
    """A vehicle enters the members of some cut, or leaves them all to others. Barring one at a time gains little."""
    node, relaxation, is_van = generation.node, generation.relaxation, ~generation.incumbent.tables.is_drone
    regions = sorted({cut.members for cut in node.cuts if isinstance(cut, CapacityCut)}, key=lambda m: (-len(m), m))
    served, weights = relaxation.routes.visits(), relaxation.weights * is_van[relaxation.routes.entries]
    flow = relaxation.routes.flow(weights)
    for members in regions:
        entered = weights @ served[:, members].sum(axis=1) - flow[np.ix_(members, members)].sum()
        row, barred = CapacityCut(members, (0.0,) * len(members), 1.0), node.arcs.copy()
        if threshold < entered < 1 - threshold and row not in node.cuts:
            barred[:, :, members] &= ~is_van[:, None, None]
            yield (
                node.child(cuts=node.cuts | {row: 0.0}, holds_all_plans=False),
                node.child(arcs=barred, holds_all_plans=False),
            )


def _are_reversible(generation: ColumnGeneration) -> bool:
    """Whether a vehicle's route mostly serves as well backwards, so that barring one direction gains nothing."""
    tables = generation.incumbent.tables
    return not (tables.timed or tables.waits)


def _on_edges(generation: ColumnGeneration, threshold: float) -> Iterator[Split]:
    """A vehicle joins two customers, in either direction, or none does."""
    node, relaxation, is_van = generation.node, generation.relaxation, ~generation.incumbent.tables.is_drone
    flow = relaxation.routes.flow(relaxation.weights * is_van[relaxation.routes.entries])[:DOCK, :DOCK]
    for one, other in _most_fractional(np.triu(flow + flow.T) * _are_reversible(generation), threshold):
        edge, joined, barred = ForcedEdge((one, other)), node.arcs.copy(), node.arcs.copy()
        barred[is_van, one, other] = barred[is_van, other, one] = False
        joined[~is_van, :, one] = joined[~is_van, :, other] = False
        if edge not in node.cuts:
            with_edge = node.child(arcs=joined, cuts=node.cuts | {edge: 0.0}, holds_all_plans=False)
            yield with_edge, node.child(arcs=barred, holds_all_plans=False)


def _on_arcs(node: Node, flow: np.ndarray, threshold: float) -> Iterator[Split]:
    """One customer directly follows another, or does not. Once these and the reloads are integral, so is λ."""
    for tail, head in _most_fractional(flow[:DOCK, :DOCK], threshold):
        forced, barred = node.arcs.copy(), node.arcs.copy()
        forced[:, tail] = forced[:, :, head] = forced[:, head, tail] = barred[:, tail, head] = False
        forced[:, tail, head] = node.arcs[:, tail, head]
        yield from _if_both_differ(node, forced, barred, [tail, head])


def _on_reloads(node: Node, flow: np.ndarray, threshold: float) -> Iterator[Split]:
    """One customer's trip comes straight after another's, or does not."""
    for tail, head in _most_fractional(flow[:DOCK, :DOCK], threshold):
        arcs, skips, forced, barred = node.arcs.copy(), node.skips.copy(), node.follows.copy(), node.follows.copy()
        arcs[:, tail] = arcs[:, :, head] = forced[tail] = forced[:, head] = barred[tail, head] = False
        arcs[:, tail, DOCK], arcs[:, DOCK, head] = node.arcs[:, tail, DOCK], node.arcs[:, DOCK, head]
        forced[tail, head], skips[[tail, head]] = True, np.inf
        if (forced != node.follows).any():
            yield (
                node.child(arcs=arcs, follows=forced, skips=skips, holds_all_plans=False),
                node.child(follows=barred, holds_all_plans=False),
            )
