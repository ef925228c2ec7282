"""Duals to start from. They need not be right: any duals give a valid bound, and good ones give it sooner."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour
from vdrptw.models.branch_price.branching import Node
from vdrptw.models.branch_price.master import count_rows
from vdrptw.models.branch_price.pricer import Pricer
from vdrptw.runtime.highs import linear_program, new_highs


def shares_of_plan(tables: ArcTables, pricers: list[Pricer], tours: list[Tour], scale: float) -> np.ndarray:
    """Each customer's share of a plan's cost: its penalty, half of each arc beside it, and a part of the rest."""
    duals = np.zeros(tables.size + len(count_rows(tables)))
    for entry, stops in tours:
        nodes, home = np.array(stops), tables.size + entry
        steps = tables.cost[tables.table[entry]][[home, *stops], [*stops, home]]
        overhead, steps[[0, -1]] = tables.fixed[entry] + steps[0] + steps[-1], 0
        need = tables.demand[nodes] + 1e-9 if pricers[entry].uses_load else np.ones(len(nodes))
        own = (steps[:-1] + steps[1:]) / 2 + tables.penalty(nodes, np.array(tables.schedule(entry, stops)[:-1]))
        duals[nodes] = scale * (own + overhead * need / need.sum())
    return duals


def duals_of_flow(tables: ArcTables, pricers: list[Pricer], node: Node, seconds: float) -> np.ndarray | None:
    """From a flow relaxation that limits only each entry's total load and time. No circle gains under its duals."""
    size, counts = tables.size, count_rows(tables)
    first_own, blocks, costs = size + len(counts), [], []
    rows = first_own + tables.entries * (size + 3)
    for entry, pricer in enumerate(pricers):
        network, own = pricer.network, first_own + entry * (size + 3)  # flow at each node, then load, then time
        tails, heads = np.nonzero(node.arcs[entry])
        starts, serves = tails == size, heads < size
        ends = min(network.deadline[:-1].max(), network.deadline[-1])
        entries: list[tuple[Any, Any]] = [
            (np.minimum(heads, size - 1), serves),
            *((size + row, starts) for row in np.flatnonzero(counts[:, entry])),
            (own + heads, 1),
            (own + tails, -1),
            (own + size + 1, network.demand[heads] / network.capacity - starts if pricer.uses_load else 0),
            (own + size + 2, serves * network.duration[tails, heads] / ends - starts),
        ]
        where, values = (np.concatenate([np.broadcast_to(e[i], len(tails)) for e in entries]) for i in (0, 1))
        blocks.append(
            sparse.csc_array((values, (where, np.tile(np.arange(len(tails)), len(entries)))), (rows, len(tails)))
        )
        costs.append(network.cost[tails, heads] + np.minimum(network.early_rate * network.earliest, 0)[heads])
    matrix = sparse.hstack(blocks, format="csc")
    own_rows = np.tile([*np.zeros(size + 1), -np.inf, -np.inf], tables.entries)
    limits = (
        np.concatenate([np.ones(size), node.fewest, own_rows]),
        np.concatenate([np.ones(size), node.most, np.zeros(len(own_rows))]),
    )
    highs = new_highs(time_limit=max(seconds, 0.01))
    highs.passModel(linear_program(np.concatenate(costs), (matrix.indptr, matrix.indices, matrix.data), limits))
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().row_dual[:first_own]) if is_solved else None
