"""The ways from one customer to the next: directly, or by a reload at the dock, which is the unit's loading place."""

import numpy as np

from vdrptw.core.arcs import ArcTables


def legs_with_dock(tables: ArcTables, entry: int) -> tuple[np.ndarray, np.ndarray]:
    """Costs and durations by [node, node], for the customers, then the dock, and last the entry's depot."""
    size, day = tables.size, tables.day
    nodes = np.append(np.arange(size), [size + entry] * 2)
    cost, duration = (table[tables.table[entry]][np.ix_(nodes, nodes)] for table in (tables.cost, tables.duration))
    cost[:size, size], duration[:size, size] = day.back_cost[entry], day.back_time[entry]
    cost[size, :size], duration[size, :size] = day.out_cost[entry], day.out_time[entry]
    cost[-1, size], duration[-1, size] = day.lead_cost[entry], day.leave[entry] + day.lead_time[entry]
    return cost, duration


def may_share_a_trip(tables: ArcTables, entry: int) -> np.ndarray:
    """[customer, customer]"""
    demand, volume, allowed = tables.demand[: tables.size], tables.day.volume[: tables.size], tables.allowed[entry]
    fit = np.outer(allowed, allowed) & ~np.eye(tables.size, dtype=bool)
    fit &= demand[:, None] + demand <= tables.capacity[entry]
    return np.asarray(fit & (volume[:, None] + volume <= tables.day.volume_capacity[entry]))
