"""A working day as arc tables alone, for proofs: every valid plan stays valid in them, and costs no more."""

from dataclasses import replace

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.route.ways import parallel_ways


def is_exact(tables: ArcTables) -> bool:
    """Whether `relaxed` changes nothing. Those who read it also read `skip`."""
    return not {*tables.beyond} - {"skip_cost"}


def relaxed(tables: ArcTables) -> ArcTables:
    """Every time in it is the true one or sooner, so nothing in it may cost more for being early.

    Waiting is unpaid, a free shift has no limit, and a vehicle's trips share their capacities. Nobody closes, rests or
    picks anything up.
    """
    if is_exact(tables):
        return tables
    size, day = tables.size, tables.day
    if day.reloads.any():  # entries may share a table, and each lowers it further
        tables = replace(tables, cost=tables.cost.copy(), duration=tables.duration.copy())
    for k in np.flatnonzero(day.reloads).tolist():
        costs, times, _ = parallel_ways(tables, k)
        # A missing road has no cost in the tables, and must not lend that to the other way.
        cheapest = np.where(times > tables.horizon, np.inf, costs).min(axis=0)
        between = tables.table[k], slice(size), slice(size)
        tables.cost[between], tables.duration[between] = np.where(np.isinf(cheapest), 0, cheapest), times.min(axis=0)
    moves_times = bool({"departure", "release", "reloads", "break_by"} & {*tables.beyond})
    return replace(
        tables,
        capacity=tables.day_capacity,
        ready=np.maximum(tables.ready, day.release),
        early_rate=np.minimum(tables.early_rate, 0) if moves_times else tables.early_rate,
        day=replace(
            day,
            volume_capacity=day.volume_capacity * (1 + day.reloads),
            reloads=np.zeros_like(day.reloads),
            release=np.zeros_like(day.release),
            closed=day.closed[:, :0],
        ),
        beyond=tuple({*tables.beyond} & {"skip_cost"}),
    )


def by_tighter_load(tables: ArcTables) -> ArcTables:
    """With volume and weight changing places, if volume fills more vehicles. Bounds that follow one take the first."""
    vans, volume = ~tables.is_drone, tables.day.volume
    if "volume_capacity" not in tables.beyond or "pickup" in tables.beyond:
        return tables
    room = np.where(vans, np.minimum(tables.day.volume_capacity, volume.sum() + 1), np.inf)
    is_tighter = volume.sum() / room[vans].max() > tables.demand.sum() / tables.capacity[vans].max()
    day = replace(tables.day, volume=tables.demand, volume_capacity=tables.capacity)
    return replace(tables, demand=volume, capacity=room, day=day) if is_tighter else tables
