"""The arrays that the kernels work on. All are allocated here, once.

Each unit has a slot. A route is a ring of linked nodes that passes through its slot's own node, n + slot, which
stands for the depot both at the start and at the end.
"""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables, nearest_customers
from vdrptw.core.instance import Instance
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.heuristics.lns.spans import Cargo, Span

NOWHERE = -1
LEFT_OUT = -2  # the slot of a customer whose skip cost is paid. It is on no list, so carrying it costs no time
# A position is WAYS times the node to go after, plus these.
RELOAD_BEFORE, RELOAD_AFTER, WAYS = 1, 2, 4
# The least cost so far, its position, and how many positions wait for an exact walk.
Found = tuple[float, int, int]
_SCAN_ALL_UP_TO = 130  # customers; above this, only positions beside a customer's neighbours are tried
_RUIN_NEIGHBOURS = 100
_TRIP_MOVE_RATE = 0.15


def _record(**groups: str) -> np.dtype:
    kinds = {"span": [(name, "f8") for name in Span._fields], "cargo": [(name, "f8") for name in Cargo._fields]}
    fields = [(name, kinds.get(kind, kind)) for kind, names in groups.items() for name in names.split()]
    return np.dtype(fields, align=True)


# Volumes are in the unit in which the mean volume is the mean weight, so that one price serves both overloads.
SITE = _record(f8="demand ready earliest latest early_rate late_rate remoteness weight skip volume release", u8="code")
ENTRY = _record(
    f8="fixed capacity stride volume_capacity leave max_duration wage late_rate",
    i8="reloads",
    u4="table first_slot count is_drone is_free group",
)
LEG = _record(f8="out_cost out_time back_cost back_time")  # as in DayTables; from home, `back_time` is the lead time
VISIT = _record(i8="site", f8="since waited")  # see timetable.py
# reloads: whether a vehicle reloads just before this stop. time: start of service. latest: the last arrival that keeps
# the rest of the route valid. arc, duration: of the arc that leaves. warp: the route's time warp apart from that on
# the arc that leaves. The other floats describe this stop's and all later stops' penalties; see arc_routes.refresh.
NODE = _record(
    u4="next previous",
    u2="site reloads",  # the arc tables' limit on memory keeps sites this few
    i4="slot",
    f8="time latest arc duration warp penalty slope far_base far_slope reward",
)
# opens: whether a trip starts with this stop. time: the earliest start of service, but for its own trip's release.
# penalty: the least that it can be. before: from leaving until this trip could be loaded. head: from then until this
# stop. tail: from this stop until home. carried, to_come: the trip's parcels up to this stop, and from it on.
# since: see timetable.py. slack: how much later the unit can leave before a stop up to this one is charged more for
# lateness. due: the last arrival that adds no lateness from this stop on.
DAY_NODE = _record(
    u4="next previous site reloads opens",
    i4="slot",
    f8="time arc duration penalty since slack due",
    span="before head tail",
    cargo="carried to_come",
)
# load: minus infinity if a reload could make room. Under a working day's rules only: timing, what its penalties and
# its waiting cost; floor and lowest, the least that its penalties can be if no stop gets sooner, and whatever happens;
# early_rates, the most that a delay can save of them in a unit of time.
ROUTE = _record(
    f8="load cost overload warp timing floor lowest early_rates",
    i8="touched_in cut_in reloads",
    u4="entry size rank broken differs",
)
FLEET = _record(f8="opening", i8="used")
# A group's units up to `prepaid` are paid for whether they are used or not, and none may be opened beyond `limit`.
GROUP = _record(f8="fixed", i8="used limit prepaid")
# stake: what this iteration may still lose on optional customers, in the hope that their neighbours repay it.
# eagerness: the share by which the annealing overstates skip costs.
TOTALS = _record(
    f8="cost overload warp absent_weight best_cost overload_price warp_price absence_price dear "
    "skip_cost saved_skip_cost stake eagerness",
    i8="iteration absent saved_absent left_out saved_left_out touched journalled differing best_absent "
    "overloaded warped overloaded_for warped_for incomplete_for",
    u8="random",
)


class Problem(NamedTuple):
    size: int
    cost: Any
    duration: Any
    deadline: Any  # [entry, site]; negative where the entry may not serve the customer
    legs: Any  # [entry, site]; None if the arcs say all there is to say of a route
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
    trip_move_rate: float
    may_skip: bool


class State(NamedTuple):
    nodes: Any
    routes: Any
    fleet: Any
    groups: Any
    roster: Any  # each entry's slots, those in use first
    absent: Any  # customers on no route, other than those left out at their price
    totals: Any
    # What the current iteration changed, to undo it.
    saved_nodes: Any
    saved_routes: Any
    saved_absent: Any
    touched: Any
    journal: Any
    # The best plan, and the slots that have changed since.
    best_next: Any  # marked, as in a packed plan
    differing: Any
    # Scratch space.
    stops: Any
    queue: Any
    keys: Any
    added: Any
    visits: Any


def needs_day(tables: ArcTables) -> bool:
    """Whether a route's cost or validity takes more than its arcs."""
    return bool(set(tables.beyond) - {"skip_cost"})


def _legs(tables: ArcTables) -> np.ndarray:
    legs = np.zeros((tables.entries, tables.size + tables.entries), LEG)
    for name in ("out_cost", "out_time", "back_cost", "back_time"):
        legs[name][:, : tables.size] = getattr(tables.day, name)
    legs["back_time"][:, tables.size :] = tables.day.lead_time[:, None]
    return legs


def fleet_groups(tables: ArcTables) -> np.ndarray:
    """Entries that differ only in their depot form a group. Drones do not: a drone's depot shapes its every arc."""
    day = tables.day
    limits = tables.capacity, day.volume_capacity, day.reloads, day.is_free, day.leave, day.max_duration
    whom = map(bytes, tables.deadline), map(bytes, tables.allowed | tables.is_drone[:, None])
    keys = list(zip(tables.table, tables.fixed, *limits, *whom, strict=True))
    distinct = list(dict.fromkeys(keys))
    return np.array([distinct.index(key) for key in keys])


def build_problem(instance: Instance, tables: ArcTables, settings: LnsSettings) -> Problem:
    size, day = tables.size, tables.day
    sites = np.zeros(size + tables.entries, SITE)
    for name in ("demand", "ready", "earliest", "latest", "early_rate", "late_rate"):
        sites[name] = getattr(tables, name)
    sites["remoteness"][:size] = tables.duration[tables.table, size + np.arange(tables.entries), :size].min(axis=0)
    sites["weight"] = 0.5 + 0.5 * tables.demand / max(tables.demand[:size].mean(), 1e-12)
    volume_unit = max(tables.demand[:size].mean(), 1e-12) / (day.volume[:size].mean() or 1)
    sites["skip"][:size], sites["volume"], sites["release"] = tables.skip, volume_unit * day.volume, day.release
    sites["code"] = np.random.default_rng(0).integers(1, 2**63, len(sites))

    nearest = nearest_customers(instance, _RUIN_NEIGHBOURS)
    entries = np.zeros(tables.entries, ENTRY)
    for name in ("fixed", "capacity", "table", "count", "is_drone"):
        entries[name] = getattr(tables, name)
    for name in ("leave", "max_duration", "wage", "reloads", "is_free"):
        entries[name] = getattr(day, name)
    entries["late_rate"] = min(tables.late_rate[tables.late_rate > 0], default=0)
    entries["volume_capacity"] = volume_unit * day.volume_capacity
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
        size, tables.cost, tables.duration, deadline, _legs(tables) if needs_day(tables) else None, sites, entries,
        nearest,
        nearest if scan_all else nearest_customers(instance, settings.neighbours, window_weight),
        tables.timed, tables.waits, insertion_may_gain, scan_all, settings.removed, settings.string_length,
        float(settings.blink_rate), float(settings.splice_rate), float(settings.fleet_move_rate),
        _TRIP_MOVE_RATE * bool(day.reloads.any()), bool(np.isfinite(tables.skip).any()),
    )  # fmt: skip


def new_state(problem: Problem, seed: int) -> State:
    size, slot_entry = problem.size, np.repeat(np.arange(len(problem.entries)), problem.entries["count"])
    slots, count = len(slot_entry), size + len(slot_entry)
    nodes = np.zeros(count, NODE if problem.legs is None else DAY_NODE)
    routes, totals = np.zeros(slots, ROUTE), np.zeros(1, TOTALS)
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
        np.zeros(count, np.int32), indices(slots),
        indices(positions), indices(size), np.zeros(positions), np.zeros((positions, 2)), np.zeros(size, VISIT),
    )  # fmt: skip
