"""Finds the capacity and subtour cuts that a fractional solution of the tight model breaks."""

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import Growth, violated_capacity_cuts
from vdrptw.models.milp.timed_network import Cut


def violated_cuts(tables: ArcTables, flow: np.ndarray) -> list[Cut]:
    """`flow` is [entry, node, node], with the depot last. A reload counts as an arc between its two customers."""
    vehicles = tuple(np.flatnonzero(~tables.is_drone).tolist())
    one_load_each = not tables.day.reloads.any()
    found = violated_capacity_cuts(tables, flow[~tables.is_drone].sum(axis=0), tables.size) if one_load_each else []
    cuts = [Cut(vehicles, cut.members, cut.weights, cut.least) for cut in found]
    for entry, own in enumerate(flow):  # an entry that serves one member of a set must enter the set
        growth = Growth(own)
        for seed in growth.seeds.tolist():
            _, length, anchor = growth.grow(seed, 1 - growth.served, np.zeros(tables.size))
            if length and anchor >= 0:
                members = tuple(sorted(growth.order[:length].tolist()))
                cuts.append(Cut((entry,), members, tuple(float(j == anchor) for j in members), 0.0))
    return list(dict.fromkeys(cuts))
