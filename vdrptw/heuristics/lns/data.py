"""The arrays that the kernels work on. All are allocated here, once.

Each unit has a slot. A route is a ring of linked nodes that passes through its slot's own node, n + slot, which
stands for the depot both at the start and at the end.
"""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables, nearest_customers
from vdrptw.core.instance import Instance
from vdrptw.heuristics.lns.settings import LnsSettings

NOWHERE = -1
_SCAN_ALL_UP_TO = 130  # customers; above this, only positions beside a customer's neighbours are tried
_RUIN_NEIGHBOURS = 100


def _record(**groups: str) -> np.dtype:
    return np.dtype([(name, kind) for kind, names in groups.items() for name in names.split()], align=True)


SITE = _record(f8="demand ready earliest latest early_rate late_rate remoteness weight", u8="code")
ENTRY = _record(f8="fixed capacity stride", u4="table first_slot count is_drone group")
# time: start of service. latest: the last arrival that keeps the rest of the route valid. arc, duration: of the arc
# that leaves. warp: the route's time warp apart from that on the arc that leaves.
# The other floats describe this stop's and all later stops' penalties; see routes.refresh.
NODE = _record(
    u4="next previous site", i4="slot", f8="time latest arc duration warp penalty slope far_base far_slope reward"
)
ROUTE = _record(f8="load cost overload warp", i8="touched_in cut_in", u4="entry size rank broken differs")
FLEET = _record(f8="opening", i8="used")
# A group's units up to `prepaid` are paid for whether they are used or not, and none may be opened beyond `limit`.
GROUP = _record(f8="fixed", i8="used limit prepaid")
TOTALS = _record(
    f8="cost overload warp absent_weight best_cost overload_price warp_price absence_price dear",
    i8="iteration absent saved_absent touched journalled differing best_absent "
    "overloaded warped overloaded_for warped_for incomplete_for",
    u8="random",
)


class Problem(NamedTuple):
    size: int
    cost: Any
    duration: Any
    deadline: Any  # [entry, site]; negative where the entry may not serve the customer
    sites: Any
    entries: Any
    nearest: Any  # by distance, for removal
    neighbours: Any  # by distance and windows, for insertion
    timed: bool
    waits: bool
    insertion_may_gain: bool
    scan_all: bool
    removed: int
    string_length: int
    blink_rate: float
    splice_rate: float
    fleet_move_rate: float


class State(NamedTuple):
    nodes: Any
    routes: Any
    fleet: Any
    groups: Any
    roster: Any  # each entry's slots, those in use first
    absent: Any  # customers on no route
    totals: Any
    # What the current iteration changed, to undo it.
    saved_nodes: Any
    saved_routes: Any
    saved_absent: Any
    touched: Any
    journal: Any
    # The best plan, and the slots that have changed since.
    best_next: Any
    differing: Any
    # Scratch space.
    stops: Any
    queue: Any
    keys: Any
    added: Any


def fleet_groups(tables: ArcTables) -> np.ndarray:
    """Entries that differ only in their depot form a group. Drones do not: a drone's depot shapes its every arc."""
    keys = list(zip(tables.table, tables.capacity, tables.fixed, map(bytes, tables.deadline), strict=True))
    distinct = list(dict.fromkeys(keys))
    return np.array([distinct.index(key) for key in keys])


def build_problem(instance: Instance, tables: ArcTables, settings: LnsSettings) -> Problem:
    size = tables.size
    sites = np.zeros(size + tables.entries, SITE)
    for name in ("demand", "ready", "earliest", "latest", "early_rate", "late_rate"):
        sites[name] = getattr(tables, name)
    sites["remoteness"][:size] = tables.duration[tables.table, size + np.arange(tables.entries), :size].min(axis=0)
    sites["weight"] = 0.5 + 0.5 * tables.demand / max(tables.demand[:size].mean(), 1e-12)
    sites["code"] = np.random.default_rng(0).integers(1, 2**63, len(sites))

    nearest = nearest_customers(instance, _RUIN_NEIGHBOURS)
    entries = np.zeros(tables.entries, ENTRY)
    for name in ("fixed", "capacity", "table", "count", "is_drone"):
        entries[name] = getattr(tables, name)
    entries["group"] = fleet_groups(tables)
    entries["first_slot"] = np.cumsum(tables.count) - tables.count
    close = nearest[:, min(3, size - 2)] if size > 1 else np.zeros(1, int)
    for k in range(tables.entries):  # a typical insertion's delay
        steps = tables.duration[tables.table[k], np.arange(size), close][tables.allowed[k]]
        entries["stride"][k] = max(np.median(steps) if len(steps) else 0, 1e-9)

    deadline = tables.deadline.copy()
    deadline[:, :size][~tables.allowed] = -1
    scan_all = size <= _SCAN_ALL_UP_TO
    window_weight = 1.0 if instance.windows == "hard" else 0.3 * tables.timed
    # A stop can save an early penalty or earn a reward; on a user's roads, going by way of it can also be quicker.
    has_roads = any(entry.distances or entry.durations for entry in instance.fleet)
    insertion_may_gain = bool(tables.early_rate.any()) or (has_roads and tables.timed)
    return Problem(
        size, tables.cost, tables.duration, deadline, sites, entries, nearest,
        nearest if scan_all else nearest_customers(instance, settings.neighbours, window_weight),
        tables.timed, tables.waits, insertion_may_gain, scan_all, settings.removed, settings.string_length,
        float(settings.blink_rate), float(settings.splice_rate), float(settings.fleet_move_rate),
    )  # fmt: skip


def new_state(problem: Problem, seed: int) -> State:
    size, slot_entry = problem.size, np.repeat(np.arange(len(problem.entries)), problem.entries["count"])
    slots, count = len(slot_entry), size + len(slot_entry)
    nodes, routes, totals = np.zeros(count, NODE), np.zeros(slots, ROUTE), np.zeros(1, TOTALS)
    nodes["site"] = np.concatenate([np.arange(size), size + slot_entry])
    routes["entry"] = slot_entry
    totals["random"] = seed | 1

    def indices(length: int) -> np.ndarray:
        return np.zeros(length, np.uint32)

    groups = np.zeros(problem.entries["group"].max() + 1, GROUP)
    groups["fixed"][problem.entries["group"]] = problem.entries["fixed"]
    positions = count + 2 * problem.neighbours.shape[1]
    return State(
        nodes, routes, np.zeros(len(problem.entries), FLEET), groups, indices(slots), indices(size), totals,
        nodes.copy(), routes.copy(), indices(size), indices(slots), indices(count),
        indices(count), indices(slots),
        indices(positions), indices(size), np.zeros(positions), np.zeros((positions, 2)),
    )  # fmt: skip
