"""The network on which the tight model is written, with the range of times on each arc.

A state is (fleet entry, layer, customer). A layered entry has a layer for each position in the route, which gives
each state tight limits on its time. A plain entry has the single layer 0. The limits come from time window
propagation, one position at a time:

    first_j = max(ready_j, min_i (first_i + t_ij))        last_j = min(deadline_j, max(opens_j, max_i (last_i + t_ij)))
"""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.route.reach import first_service
from vdrptw.route.ways import parallel_ways

DEPOT = -1
State = tuple[int, int, int]
Link = tuple[int, int, int]  # (entry, tail, head), whatever the layer


@dataclass(frozen=True)
class Arc:
    """One binary variable of the tight model."""

    entry: int  # the fleet entry
    layer: int  # the tail's; 0 at the depot
    tail: int  # a customer, or DEPOT
    head: int  # the same
    head_layer: int  # 0 at the depot
    cost: float  # from the depot, with the fixed cost
    duration: float  # from the start of service at the tail to the arrival at the head
    first: float  # the earliest start of service at the tail when the arc is used; at the depot, the least delay
    last: float  # the latest; at the depot, the most delay
    starts_trip: bool = False  # it passes the loading place
    is_reload: bool = False  # a vehicle's, beside the direct arc

    @property
    def key(self) -> tuple[int, int, int, int]:
        return (self.entry, self.layer, self.tail, self.head)

    @property
    def link(self) -> Link:
        return (self.entry, self.tail, self.head)

    @property
    def trip_link(self) -> Link:
        return (self.entry, DEPOT if self.starts_trip else self.tail, self.head)

    @property
    def pickup_link(self) -> Link:
        return (self.entry, self.tail, DEPOT if self.starts_trip else self.head)

    @property
    def tail_state(self) -> State:
        return (self.entry, self.layer, self.tail)

    @property
    def head_state(self) -> State:
        return (self.entry, self.head_layer, self.head)


@dataclass(frozen=True)
class Cut:
    """These entries enter `members` at least `least` times, plus a member's weight for each one that they serve."""

    entries: tuple[int, ...]  # fleet entries
    members: tuple[int, ...]  # customers
    weights: tuple[float, ...]  # [member]
    least: float  # the right-hand side


@dataclass(frozen=True, eq=False)
class Reductions:
    """What preprocessing has shown of every plan that costs no more than the cutoff."""

    usable: np.ndarray  # [entry, node, node], with the depot last: the arcs that such a plan may use
    deadline: np.ndarray  # [entry, customer]: the latest start of service
    units: dict[int | str, tuple[int, int]]  # the fewest and the most, of each kind and each entry
    cuts: tuple[Cut, ...] = ()  # those that bind in the LP

    @classmethod
    def none(cls, tables: ArcTables) -> "Reductions":
        size, count, is_drone = tables.size, tables.count, tables.is_drone
        most: dict[int | str, int] = {"vehicle": count[~is_drone].sum(), "drone": count[is_drone].sum()}
        most.update(enumerate(count))
        usable = np.ones((tables.entries, size + 1, size + 1), bool)
        return cls(usable, tables.deadline[:, :size], {key: (0, int(units)) for key, units in most.items()})


def last_releases(tables: ArcTables, entry: int) -> np.ndarray:
    """[customer]: the latest release on any trip that serves it."""
    release = tables.day.release[: tables.size] * tables.allowed[entry]
    return release if tables.is_drone[entry] else np.full(tables.size, release.max(initial=0))


def longest_pause(tables: ArcTables, entry: int) -> float:
    """The most that the break, with the wait for it, can put off what follows."""
    return float(tables.day.break_from[entry] + tables.day.break_duration[entry])


def chooses_departure(tables: ArcTables, entry: int) -> bool:
    """Whether leaving later than it may could help the entry."""
    day = tables.day
    minds_waiting = day.wage[entry] > 0 or day.break_by[entry] < np.inf
    may_gain = (tables.early_rate > 0).any() or day.release.any() or (tables.waits and minds_waiting)
    return bool(day.is_free[entry] and (may_gain or day.max_duration[entry] < np.inf))


def _most_delay(tables: ArcTables, entry: int, arrival: np.ndarray) -> np.ndarray:
    """[first customer]: after this delay a unit never waits and is never early, so more gains nothing."""
    if not chooses_departure(tables, entry):
        return np.zeros(tables.size)
    opens = np.maximum(tables.opened, tables.earliest * (tables.early_rate > 0))[: tables.size]
    released = (tables.day.release[: tables.size] * tables.allowed[entry]).max() + tables.day.out_time[entry]
    return np.maximum(np.maximum(opens[tables.allowed[entry]].max(initial=0), released) - arrival, 0)


def entry_arcs(tables: ArcTables, entry: int, layered: bool, cost_limit: float, reductions: Reductions) -> list[Arc]:
    """The arcs that some valid route of this entry may use, if it costs no more than `cost_limit`."""
    if not reductions.units[entry][1]:
        return []
    size, home, kept = tables.size, tables.size + entry, reductions.usable[entry]
    cost, duration = tables.cost[tables.table[entry]], tables.duration[tables.table[entry]]
    customers, deadline, opens = np.arange(size), reductions.deadline[entry], first_service(tables, entry)
    costs, steps, usable = parallel_ways(tables, entry)
    usable &= kept[:size, :size]
    starts_trip = np.array([tables.is_drone[entry], True])[: len(steps), None, None]
    releases = last_releases(tables, entry)
    held_until = np.where(releases > 0, releases + tables.day.out_time[entry], 0)  # as a time of arrival
    delay = _most_delay(tables, entry, duration[home, :size])
    opened = np.maximum(opens, tables.opened[:size])

    # Forward, position by position: the first and last time at each customer, and the least cost of getting there.
    # A route has one break, so `last` is without it, and each layer adds it once.
    first = np.where(tables.allowed[entry] & kept[DEPOT, :size], np.maximum(duration[home, :size], opens), np.inf)
    last = np.minimum(np.max([first, opened, duration[home, :size] + delay, held_until], axis=0), deadline)
    spent, sources = tables.fixed[entry] + cost[home, :size], (0, 1)
    layers: list[tuple[np.ndarray, ...]] = []
    for _ in range(tables.most_stops(entry)):
        alive = first <= last
        if not alive.any():
            break
        first, last = np.where(alive, first, 0), np.where(alive, last, 0)
        after_break = np.minimum(last + longest_pause(tables, entry) * bool(layers), np.where(alive, deadline, 0))
        spent = np.where(alive, spent + np.maximum(tables.least_penalty(customers, first, after_break), 0), np.inf)
        links = usable & alive[:, None] & (first[:, None] + steps <= deadline) & (spent[:, None] + costs <= cost_limit)
        layers.append((alive, first, after_break, links))
        spent = np.where(links, spent[:, None] + costs, np.inf).min(axis=sources)
        first = np.maximum(np.where(links, first[:, None] + steps, np.inf).min(axis=sources), opens)
        last = np.where(links, np.maximum(last[:, None] + steps, starts_trip * held_until), -np.inf).max(axis=sources)
        last = np.minimum(np.maximum(last, opened), deadline)
    if not layers:
        return []
    layers[-1][-1][:] = False
    starts = layers[0][0]
    if not layered:
        alive, first, last, links = map(np.array, zip(*layers, strict=True))
        first, last = np.where(alive, first, np.inf).min(axis=0), np.where(alive, last, -np.inf).max(axis=0)
        layers = [(alive.max(axis=0), first, last, links.max(axis=0))]

    arcs, delay = [], np.minimum(delay, deadline - duration[home, :size])
    for j in np.flatnonzero(starts).tolist():
        price, time = float(tables.fixed[entry] + cost[home, j]), float(duration[home, j])
        arcs.append(Arc(entry, 0, DEPOT, j, int(layered), price, time, 0, float(delay[j]), starts_trip=True))
    for layer, (alive, first, last, links) in enumerate(layers, int(layered)):
        for i in np.flatnonzero(alive).tolist():
            for way, j in np.argwhere(links[:, i]).tolist():
                if first[i] <= (latest := min(last[i], deadline[j] - steps[way, i, j])):
                    price, time, since, until = map(float, (costs[way, i, j], steps[way, i, j], first[i], latest))
                    kind = bool(starts_trip[way, 0, 0]), bool(way)
                    arcs.append(Arc(entry, layer, i, j, layer + layered, price, time, since, until, *kind))
            latest = min(last[i], tables.deadline[entry, home] - duration[i, home])
            if kept[i, DEPOT] and first[i] <= latest:
                price, time, since, until = map(float, (cost[i, home], duration[i, home], first[i], latest))
                arcs.append(Arc(entry, layer, i, DEPOT, 0, price, time, since, until))
    return arcs
