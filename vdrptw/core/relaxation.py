"""A working day as arc tables alone, for proofs: every valid plan stays valid in them, and costs no more."""

from dataclasses import replace

import numpy as np

from vdrptw.core.arcs import ArcTables


def is_exact(tables: ArcTables) -> bool:
    """Whether `relaxed` changes nothing. Those who read it also read `skip`."""
    return not {*tables.beyond} - {"skip_cost"}


def relaxed(tables: ArcTables) -> ArcTables:
    """Every time in it is the true one or sooner, so nothing in it may cost more for being early.

    Waiting is unpaid, a free shift has no limit, volume is not counted, and a vehicle's trips share their capacity.
    """
    if is_exact(tables):
        return tables
    size, day, cost, duration = tables.size, tables.day, tables.cost, tables.duration
    if day.reloads.any():
        cost, duration = cost.copy(), duration.copy()
    for k in np.flatnonzero(day.reloads):
        steps, times = cost[tables.table[k], :size, :size], duration[tables.table[k], :size, :size]
        reloading = day.back_time[k][:, None] + day.out_time[k]
        # A missing road has no cost in the tables, and must not lend that to the way round.
        direct = np.where(times > tables.horizon, np.inf, steps)
        cheapest = np.minimum(
            direct, np.where(reloading > tables.horizon, np.inf, day.back_cost[k][:, None] + day.out_cost[k])
        )
        steps[:], times[:] = np.where(np.isinf(cheapest), 0, cheapest), np.minimum(times, reloading)
    return replace(with_relaxed_limits(tables), cost=cost, duration=duration)


def with_relaxed_limits(tables: ArcTables) -> ArcTables:
    """`relaxed` but for the arcs, which a way by the loading place may still beat."""
    size, day = tables.size, tables.day
    ready = np.maximum(tables.ready, day.release)
    moves_times = bool({"departure", "release", "reloads"} & {*tables.beyond})
    return replace(
        tables,
        capacity=tables.capacity * (1 + day.reloads),
        allowed=tables.allowed & (ready <= tables.deadline)[:, :size],
        ready=ready,
        early_rate=np.minimum(tables.early_rate, 0) if moves_times else tables.early_rate,
        day=replace(day, reloads=np.zeros_like(day.reloads), release=np.zeros_like(day.release)),
        beyond=tuple({*tables.beyond} & {"skip_cost"}),
    )


def by_tighter_load(tables: ArcTables) -> ArcTables:
    """With volume and weight changing places, if volume fills more vehicles. Bounds that follow one take the first."""
    vans, volume = ~tables.is_drone, tables.day.volume
    if "volume_capacity" not in tables.beyond:
        return tables
    room = np.where(vans, np.minimum(tables.day.volume_capacity, volume.sum() + 1), np.inf)
    is_tighter = volume.sum() / room[vans].max() > tables.demand.sum() / tables.capacity[vans].max()
    day = replace(tables.day, volume=tables.demand, volume_capacity=tables.capacity)
    return replace(tables, demand=volume, capacity=room, day=day) if is_tighter else tables
