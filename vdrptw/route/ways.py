"""The parallel arcs from customer i to customer j: the direct one, and one by a reload at the dock.

A reload costs back_cost[i] + out_cost[j] and takes back_time[i] + out_time[j]. A drone's only arc is of that form.
"""

import numpy as np

from vdrptw.core.arcs import ArcTables

EVERYONE = slice(None)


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
    """[customer, customer]: whether the entry may serve both, and their two deliveries fit on one trip."""
    demand, volume, allowed = tables.demand[: tables.size], tables.day.volume[: tables.size], tables.allowed[entry]
    fit = np.outer(allowed, allowed) & ~np.eye(tables.size, dtype=bool)
    fit &= demand[:, None] + demand <= tables.capacity[entry]
    return np.asarray(fit & (volume[:, None] + volume <= tables.day.volume_capacity[entry]))


def _time_by_dock(tables: ArcTables, entry: int, origins: slice = EVERYONE, targets: slice = EVERYONE) -> np.ndarray:
    """[origin, target]: the duration of a reload, with no wait for a release."""
    return np.asarray(tables.day.back_time[entry, origins, None] + tables.day.out_time[entry, targets])


def parallel_ways(tables: ArcTables, entry: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[way, customer, customer]: cost, duration, and whether it may be taken. Way 0 is the arc, and way 1 a reload."""
    size, day, table, allowed = tables.size, tables.day, tables.table[entry], tables.allowed[entry]
    ways = [(tables.cost[table, :size, :size], tables.duration[table, :size, :size], may_share_a_trip(tables, entry))]
    if day.reloads[entry]:
        both = np.outer(allowed, allowed) & ~np.eye(size, dtype=bool)
        ways.append((day.back_cost[entry, :, None] + day.out_cost[entry], _time_by_dock(tables, entry), both))
    costs, durations, usable = map(np.array, zip(*ways, strict=True))
    return costs, durations, usable


def quickest_way(tables: ArcTables, entry: int, origins: slice = EVERYONE, targets: slice = EVERYONE) -> np.ndarray:
    """[origin, target]: the least time from the start of one service to the next arrival. Compact tables will do."""
    if tables.is_drone[entry]:
        return _time_by_dock(tables, entry, origins, targets)
    direct = tables.duration[tables.table[entry], : tables.size, : tables.size][origins, targets]
    if tables.day.reloads[entry]:
        return np.asarray(np.minimum(direct, _time_by_dock(tables, entry, origins, targets)))
    return np.array(direct)
