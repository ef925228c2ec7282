"""Nodes of the tree, and how a fractional relaxation splits one: on counts of units, then assignments, then arcs."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.branch_price.cuts import Cut
from vdrptw.models.branch_price.master import Relaxation, count_rows, visits

_WHOLE = 1e-6
_CLEARLY_SPLIT = 0.1


@dataclass
class Node:
    bound: float
    arcs: np.ndarray = field(repr=False)  # [entry, node, node]: which may be used
    fewest: np.ndarray  # [count row]
    most: np.ndarray
    centre: np.ndarray = field(repr=False)  # the best duals so far
    depth: int = 0
    effort: int = 0  # of pricing, to begin with
    cuts: frozenset[Cut] = frozenset()  # its own and its ancestors': those of other nodes only slow its pricing

    def child(self, **changes: Any) -> "Node":
        return replace(self, depth=self.depth + 1, **changes)


def cheapest_units(tables: ArcTables, node: Node, costs: np.ndarray) -> float:
    """The least total of `costs`, a figure for each unit of each entry, within the node's counts; or infinity.

    The rows are nested, so taking the cheapest units first is exact.
    """
    rows, entries = count_rows(tables), tables.entries
    units = node.fewest[:entries].copy()
    order = np.argsort(costs, kind="stable")
    for row in range(entries, len(rows) + 1):  # each kind's lower limit, the total's, and then whatever gains
        for entry in order:
            room = (node.most - rows @ units)[rows[:, entry]].min()
            if row == len(rows):
                units[entry] += max(room, 0) * (costs[entry] < 0)
            elif rows[row, entry]:
                units[entry] += max(min(room, node.fewest[row] - rows[row] @ units), 0)
    if ((rows @ units < node.fewest) | (rows @ units > node.most)).any():
        return np.inf
    return float(units[units > 0] @ costs[units > 0])


def may_use(tables: ArcTables, node: Node, entry: int) -> bool:
    """Whether the node's counts leave room for a unit of this entry."""
    fewest = node.fewest.copy()
    fewest[entry] = max(fewest[entry], 1)
    return (
        bool(node.arcs[entry, -1].any())
        and cheapest_units(tables, replace(node, fewest=fewest), np.zeros(tables.entries)) < np.inf
    )


def splits(tables: ArcTables, node: Node, relaxation: Relaxation, wanted: int) -> list[tuple[Node, Node]]:
    """Ways to split the node, the likeliest first. There are none if the relaxation is whole."""
    for threshold in (_CLEARLY_SPLIT, _WHOLE):
        on_counts = list(itertools.islice(_on_counts(tables, node, relaxation, threshold / 10), 1))
        found = on_counts or [
            *itertools.islice(_on_assignments(tables, node, relaxation, threshold), (wanted + 1) // 2),
            *itertools.islice(_on_arcs(node, relaxation, threshold), (wanted + 1) // 2),
        ]
        if found:
            return found[:wanted]
    return []


def _most_split(values: np.ndarray, threshold: float) -> Iterator[tuple[int, ...]]:
    distance = np.minimum(values, 1 - values)
    places = np.argwhere(distance > threshold)
    for index in np.argsort(-distance[distance > threshold], kind="stable"):
        yield tuple(places[index])


def _on_counts(tables: ArcTables, node: Node, relaxation: Relaxation, threshold: float) -> Iterator[tuple[Node, Node]]:
    entries = tables.entries
    units = count_rows(tables) @ np.bincount(relaxation.entries, relaxation.weights, entries)
    for row in (
        entries,
        entries + 1,
        entries + 2,
        *np.argsort(-np.abs(units - np.round(units))[:entries], kind="stable"),
    ):
        is_inside = node.fewest[row] < units[row] < node.most[row]  # artificial columns can leave it outside
        if is_inside and abs(units[row] - round(units[row])) > max(threshold, _WHOLE):
            fewest, most = node.fewest.copy(), node.most.copy()
            fewest[row], most[row] = np.ceil(units[row]), np.floor(units[row])
            yield node.child(most=most), node.child(fewest=fewest)


def _on_assignments(
    tables: ArcTables, node: Node, relaxation: Relaxation, threshold: float
) -> Iterator[tuple[Node, Node]]:
    """A customer is served by some set of entries, all vehicles or one entry, or by none of them."""
    groups = count_rows(tables)[[tables.entries, *range(tables.entries)]]
    shares = (groups[:, relaxation.entries] * relaxation.weights) @ visits(relaxation.paths)
    seen = set()
    for group, customer in _most_split(shares, threshold):
        if customer not in seen:
            seen.add(customer)
            inside, outside = node.arcs.copy(), node.arcs.copy()
            inside[~groups[group], :, customer] = outside[groups[group], :, customer] = False
            yield node.child(arcs=inside), node.child(arcs=outside)


def _on_arcs(node: Node, relaxation: Relaxation, threshold: float) -> Iterator[tuple[Node, Node]]:
    """One customer directly follows another, or does not. Arcs from and to a depot are whole once these are."""
    flow = np.zeros(node.arcs.shape[1:])
    np.add.at(flow, (relaxation.paths[:, :-1], relaxation.paths[:, 1:]), relaxation.weights[:, None])
    for tail, head in _most_split(flow[:-1, :-1], threshold):
        forced, barred = node.arcs.copy(), node.arcs.copy()
        forced[:, tail] = forced[:, :, head] = forced[:, head, tail] = barred[:, tail, head] = False
        forced[:, tail, head] = node.arcs[:, tail, head]
        yield node.child(arcs=forced), node.child(arcs=barred)
