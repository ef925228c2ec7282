"""The network on which the tight model is written, with the range of times on each arc.

A state is (fleet entry, layer, customer). A layered entry has a layer for each position in the route, which gives
each state tight limits on its time. A plain entry has the single layer 0.
"""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables

DEPOT = -1
State = tuple[int, int, int]


@dataclass(frozen=True)
class Arc:
    entry: int
    layer: int  # the tail's; 0 at the depot
    tail: int
    head: int
    head_layer: int
    cost: float
    duration: float
    first: float  # the limits on the start of service at the tail, when the arc is used
    last: float

    @property
    def key(self) -> tuple[int, int, int, int]:
        return (self.entry, self.layer, self.tail, self.head)

    @property
    def tail_state(self) -> State:
        return (self.entry, self.layer, self.tail)

    @property
    def head_state(self) -> State:
        return (self.entry, self.head_layer, self.head)


@dataclass(frozen=True)
class Cut:
    """These entries enter `members` at least `least` times, plus a member's weight for each one that they serve."""

    entries: tuple[int, ...]
    members: tuple[int, ...]
    weights: tuple[float, ...]
    least: float


@dataclass(frozen=True, eq=False)
class Narrowing:
    """What every plan of interest is known to keep to, beyond the rules."""

    usable: np.ndarray  # [entry, node, node], with the depot last
    deadline: np.ndarray  # [entry, customer]
    units: dict[int | str, tuple[int, int]]  # the fewest and the most, of each kind and each entry
    cuts: tuple[Cut, ...] = ()

    @classmethod
    def none(cls, tables: ArcTables) -> "Narrowing":
        size, count, is_drone = tables.size, tables.count, tables.is_drone
        most: dict[int | str, int] = {"vehicle": count[~is_drone].sum(), "drone": count[is_drone].sum()}
        most.update(enumerate(count))
        usable = np.ones((tables.entries, size + 1, size + 1), bool)
        return cls(usable, tables.deadline[:, :size], {key: (0, int(units)) for key, units in most.items()})


def entry_arcs(tables: ArcTables, entry: int, layered: bool, budget: float, narrowing: Narrowing) -> list[Arc]:
    """The arcs that some valid route of this entry may use, if it costs no more than `budget`."""
    if not narrowing.units[entry][1]:
        return []
    size, home, kept = tables.size, tables.size + entry, narrowing.usable[entry]
    cost, duration = tables.cost[tables.table[entry]], tables.duration[tables.table[entry]]
    customers, deadline, ready = np.arange(size), narrowing.deadline[entry], tables.ready[:size]
    steps, demand = duration[:size, :size], tables.demand[:size]
    usable = np.outer(tables.allowed[entry], tables.allowed[entry]) & ~np.eye(size, dtype=bool)
    usable &= (demand[:, None] + demand <= tables.capacity[entry]) & kept[:size, :size]

    # Forward, position by position: the first and last time at each customer, and the least cost of getting there.
    first = np.where(tables.allowed[entry] & kept[DEPOT, :size], np.maximum(duration[home, :size], ready), np.inf)
    last, spent = np.minimum(first, deadline), tables.fixed[entry] + cost[home, :size]
    layers = []
    for _ in range(tables.most_stops(entry)):
        alive = first <= last
        if not alive.any():
            break
        first, last = np.where(alive, first, 0), np.where(alive, last, 0)
        spent = np.where(alive, spent + np.maximum(tables.least_penalty(customers, first, last), 0), np.inf)
        links = usable & alive[:, None] & (first[:, None] + steps <= deadline)
        links &= spent[:, None] + cost[:size, :size] <= budget
        layers.append((alive, first, last, links))
        spent = np.where(links, spent[:, None] + cost[:size, :size], np.inf).min(axis=0)
        first = np.maximum(np.where(links, first[:, None] + steps, np.inf).min(axis=0), ready)
        last = np.minimum(np.maximum(np.where(links, last[:, None] + steps, -np.inf).max(axis=0), ready), deadline)
    if not layers:
        return []
    layers[-1][3][:] = False
    starts = layers[0][0]
    if not layered:
        alive, first, last, links = map(np.array, zip(*layers, strict=True))
        first, last = np.where(alive, first, np.inf).min(axis=0), np.where(alive, last, -np.inf).max(axis=0)
        layers = [(alive.any(axis=0), first, last, links.any(axis=0))]

    arcs = [
        Arc(
            entry, 0, DEPOT, j, int(layered), float(tables.fixed[entry] + cost[home, j]), float(duration[home, j]), 0, 0
        )
        for j in np.flatnonzero(starts).tolist()
    ]
    for layer, (alive, first, last, links) in enumerate(layers, int(layered)):
        for i in np.flatnonzero(alive).tolist():
            for j in np.flatnonzero(links[i]).tolist() + [home] * bool(kept[i, DEPOT]):
                latest = min(last[i], (tables.deadline[entry, j] if j == home else deadline[j]) - duration[i, j])
                if first[i] <= latest:
                    head = (DEPOT, 0) if j == home else (j, layer + layered)
                    values = (cost[i, j], duration[i, j], first[i], latest)
                    arcs.append(Arc(entry, layer, i, *head, *map(float, values)))
    return arcs
