"""The arrays that the kernels work on. All are allocated here, once."""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.instance import Instance
from vdrptw.core.nearness import neighbour_lists
from vdrptw.heuristics.lns.records import (
    AnyNode,
    Control,
    DayNode,
    Entry,
    Fleet,
    Group,
    Leg,
    PenaltyNode,
    Route,
    Site,
    Stop,
    Totals,
    WindowNode,
)
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.route.clock import hours_of
from vdrptw.route.site import sites_of, spells_of
from vdrptw.route.timetable import Visit
from vdrptw.runtime.record_types import Records, records

_LISTED_NEIGHBOURS = 100
_TRIP_MOVE_RATE = 0.15
_SWAP_RATE, _FEWEST_TO_SWAP = 0.45, 300  # of iterations; customers
_SLICE_RATE = 0.15  # of removals
_PAID_RUIN = 0.55  # where a day's time has a price, each insertion is dear, and more iterations beat larger ones
_HARD_WINDOW_WEIGHT, _SOFT_WINDOW_WEIGHT = 1.0, 0.3


class _Fields(NamedTuple):
    size: int
    cost: np.ndarray  # [table, site, site]
    duration: np.ndarray
    deadline: np.ndarray  # [site, entry]; negative where the entry may not serve the customer
    closed: np.ndarray  # [spell, site, from or to]
    service: np.ndarray  # [entry, site]
    legs: Records[Leg]  # [entry, site]
    sorties: Records[Leg]  # the same, such that a drone's every arc is one site's leg back plus the next one's leg out
    sites: Records[Site]
    entries: Records[Entry]
    nearest: np.ndarray  # [customer, rank] by distance, for removal
    neighbours: np.ndarray  # by distance and windows, for insertion
    listed: int  # the length of those lists
    always_tried: int  # of the neighbours
    timed: bool  # whether any cost depends on time, or any pause
    has_pauses: bool  # closed spells or breaks, which spans cannot state exactly
    waits: bool
    has_windows: bool  # if not, only a route's whole duration matters
    has_shortcuts: bool  # going by way of a stop can gain: on a user's roads, or by a shorter empty leg to a reload
    insertion_may_gain: bool  # by such roads, or by saving later stops' early costs
    may_skip: bool
    removed: int
    string_length: int
    blink_rate: float
    splice_rate: float
    fleet_move_rate: float
    trip_move_rate: float
    swap_rate: float
    slice_rate: float


class Problem(_Fields):
    """No cost depends on time. This and each subclass is a variant of the kernels, compiled only when it is needed."""

    variant, has_penalties, has_day = 0, False, False
    node: type[Any] = WindowNode


class PenaltyProblem(Problem):
    """Early, late and express costs, at the times that the arcs give."""

    variant, node, has_penalties = 1, PenaltyNode, True


class DayProblem(Problem):
    """The rules of a working day that arcs cannot state."""

    variant, node, has_day = 2, DayNode, True


class State(NamedTuple):
    nodes: Records[AnyNode]
    routes: Records[Route]
    fleet: Records[Fleet]  # [entry]
    groups: Records[Group]
    roster: np.ndarray  # each entry's slots, those in use first
    absent: np.ndarray  # customers on no route, other than those left out at their price
    totals: Records[Totals]  # now, and before this iteration
    control: Records[Control]
    # What the current iteration changed, to undo it.
    saved_in: np.ndarray  # [node]: the last iteration to save it
    journal: np.ndarray  # the nodes that it saved
    saved_nodes: Records[AnyNode]  # in the journal's order
    touched: np.ndarray
    saved_routes: Records[Route]
    saved_absent: np.ndarray
    # The best plan, and the slots that have changed since.
    best_next: Records[Stop]  # [node]
    differing: np.ndarray
    # Scratch space.
    tried_in: np.ndarray  # [node]: the last insertion to try the position after it
    stops: np.ndarray
    queue: np.ndarray
    keys: np.ndarray
    visits: Records[Visit]


def variant_for(tables: ArcTables) -> type[Problem]:
    if set(tables.beyond) - {"skip_cost"}:
        return DayProblem
    return PenaltyProblem if tables.timed else Problem


def fleet_groups(tables: ArcTables) -> np.ndarray:
    """Entries that differ only in their depot form a group. Drones do not: a drone's depot shapes its every arc."""
    day = tables.day
    limits = tables.capacity, day.volume_capacity, day.reloads, day.is_free, day.leave, day.max_duration
    breaks = day.break_by, day.break_from, day.break_duration
    whom = map(bytes, tables.deadline), map(bytes, tables.allowed)
    arcs = np.where(tables.is_drone, -1 - np.arange(tables.entries), tables.table)
    keys = list(zip(arcs, tables.fixed, *limits, *breaks, *whom, strict=True))
    distinct = list(dict.fromkeys(keys))
    return np.array([distinct.index(key) for key in keys])


def _legs(tables: ArcTables) -> tuple[Records[Leg], Records[Leg]]:
    size, day, legs = tables.size, tables.day, records((tables.entries, tables.size + tables.entries), Leg)
    for name in ("out_cost", "out_time", "back_cost", "back_time"):
        legs[name][:, :size] = getattr(day, name)
    sorties = legs.copy()
    legs["back_time"][:, size:], sorties["back_time"][:, size:] = day.lead_time[:, None], day.leave[:, None]
    sorties["out_time"][:, size:] = -day.turnaround[:, None]
    sorties["out_cost"][:, size:] = -(day.wage * day.turnaround)[:, None]
    return legs, sorties


def _sites(tables: ArcTables, volume_unit: float, at_edge: np.ndarray) -> Records[Site]:
    size, day, sites = tables.size, tables.day, sites_of(tables, Site)
    trips = day.out_cost + day.back_cost - (day.wage * day.turnaround)[:, None]
    for k in np.flatnonzero(~tables.is_drone):
        trips[k] = tables.cost[tables.table[k], size + k, :size] + tables.cost[tables.table[k], :size, size + k]
    sites["least_penalty"] = np.minimum(tables.early_rate * tables.earliest, 0)
    sites["alone"][:size] = trips.min(axis=0, where=tables.allowed, initial=np.inf) + sites["least_penalty"][:size]
    sites["reach"][:size] = np.maximum(tables.cost[:, range(size), at_edge].min(axis=0, initial=np.inf), 1e-300)
    sites["remoteness"][:size] = (day.lead_time[:, None] + day.out_time).min(axis=0)
    sites["absence"] = 0.5 + 0.5 * tables.demand / max(tables.demand[:size].mean(), 1e-12)
    sites["skip"][:size], sites["volume"] = tables.skip, volume_unit * day.volume
    sites["code"] = np.random.default_rng(0).integers(1, 2**63, len(sites))
    return sites


def _entries(tables: ArcTables, volume_unit: float, close: np.ndarray) -> Records[Entry]:
    size, day, entries = tables.size, tables.day, hours_of(tables, Entry)
    for name in ("fixed", "capacity", "count", "is_drone"):
        entries[name] = getattr(tables, name)
    entries["reloads"] = day.reloads
    entries["late_rate"] = min(tables.late_rate[tables.late_rate > 0], default=0)
    entries["volume_capacity"] = volume_unit * day.volume_capacity
    entries["table"], entries["group"] = np.maximum(tables.table, 0), fleet_groups(tables)
    entries["first_slot"] = np.cumsum(tables.count) - tables.count
    for k, table in enumerate(tables.table):
        steps = day.back_time[k] + day.out_time[k] if tables.is_drone[k] else tables.duration[table, range(size), close]
        entries["typical_delay"][k] = max(np.median(steps[tables.allowed[k]]) if tables.allowed[k].any() else 0, 1e-9)
    return entries


def build_problem(instance: Instance, tables: ArcTables, settings: LnsSettings) -> Problem:
    size, day, vans = tables.size, tables.day, tables.table[~tables.is_drone]
    window_weight = _HARD_WINDOW_WEIGHT if instance.windows == "hard" else _SOFT_WINDOW_WEIGHT * tables.timed
    nearest, neighbours = neighbour_lists(
        instance, tables.order, max(_LISTED_NEIGHBOURS, settings.neighbours), (0, window_weight),
        (lambda rows: tables.duration[vans[0], rows, :size]) if len(vans) else None,
    )  # fmt: skip

    ruin_growth = min(max(size / 100, 1), 3) ** 0.25  # from 1 at 100 customers to about 4/3 at 300
    if variant_for(tables) is DayProblem and (tables.timed or day.wage.any()):
        ruin_growth *= _PAID_RUIN

    def ranked(rank: int) -> np.ndarray:
        return nearest[:, min(rank, nearest.shape[1] - 1)] if size > 1 else np.zeros(1, int)

    volume_unit = max(tables.demand[:size].mean(), 1e-12) / (day.volume[:size].mean() or 1)
    deadline = tables.deadline.copy()
    has_windows = tables.waits or bool((deadline < deadline[:, -1:]).any())
    deadline[:, :size][~tables.allowed] = -1
    has_roads = any(entry.distances or entry.durations for entry in instance.fleet)
    legs, sorties = _legs(tables)
    has_pauses = bool(day.closed.size or np.isfinite(day.break_by).any())
    may_gain_by_reload = any((e.empty_cost or e.parking_time > e.turnaround) and e.reloads != 0 for e in instance.fleet)
    return variant_for(tables)(
        size=size,
        cost=tables.cost,
        duration=tables.duration,
        deadline=deadline.T.copy(),
        closed=spells_of(day.closed),
        service=np.pad(day.service, ((0, 0), (0, tables.entries))),
        legs=legs,
        sorties=sorties,
        sites=_sites(tables, volume_unit, ranked(settings.neighbours)),
        entries=_entries(tables, volume_unit, ranked(3)),
        nearest=nearest,
        neighbours=neighbours,
        listed=nearest.shape[1],
        always_tried=settings.neighbours,
        timed=tables.timed or has_pauses,
        has_pauses=has_pauses,
        waits=tables.waits,
        has_windows=has_windows,
        has_shortcuts=has_roads or may_gain_by_reload,
        insertion_may_gain=bool((tables.early_rate > 0).any()) or (has_roads and tables.timed),
        may_skip=bool(np.isfinite(tables.skip).any()),
        removed=max(round(settings.removed * ruin_growth), 1),
        string_length=settings.string_length,
        blink_rate=float(settings.blink_rate),
        splice_rate=float(settings.splice_rate),
        fleet_move_rate=float(settings.fleet_move_rate),
        trip_move_rate=_TRIP_MOVE_RATE * bool(day.reloads.any()),
        swap_rate=_SWAP_RATE * (size >= _FEWEST_TO_SWAP and not tables.timed),
        slice_rate=_SLICE_RATE * tables.timed,
    )


def new_state(problem: Problem, seed: int) -> State:
    size, entries = problem.size, problem.entries
    slot_entry = np.repeat(np.arange(len(entries)), entries["count"])
    slots, count = len(slot_entry), size + len(slot_entry)
    nodes, routes, control = records(count, problem.node), records(slots, Route), records(1, Control)
    nodes["site"] = np.concatenate([np.arange(size), size + slot_entry])
    routes["entry"], routes["capacity"] = slot_entry, (entries["capacity"] * (1 + entries["reloads"]))[slot_entry]
    routes["table"], routes["is_drone"] = entries["table"][slot_entry], entries["is_drone"][slot_entry]
    control["random"] = seed | 1
    groups = records(entries["group"].max() + 1, Group)
    groups["fixed"][entries["group"]] = entries["fixed"]

    def indices(length: int) -> np.ndarray:
        return np.zeros(length, np.uint32)

    return State(
        nodes=nodes,
        routes=routes,
        fleet=records(len(entries), Fleet),
        groups=groups,
        roster=indices(slots),
        absent=indices(size),
        totals=records(2, Totals),
        control=control,
        saved_in=np.zeros(count, np.int64),
        journal=indices(count),
        saved_nodes=records(count, problem.node),
        touched=indices(slots),
        saved_routes=routes.copy(),
        saved_absent=indices(size),
        best_next=records(count, Stop),
        differing=indices(slots),
        tried_in=np.zeros(count, np.int64),
        stops=indices(count),
        queue=indices(size),
        keys=np.zeros(size),
        visits=records(size + 1, Visit),
    )


def with_waiting(problem: Problem) -> Problem:
    """As if a unit that is early could wait. A change then knocks on less, so routes find their rough shape sooner."""
    sites = problem.sites.copy()
    is_charged = sites["early_rate"] > 0
    sites["ready"][is_charged], sites["early_rate"][is_charged] = sites["earliest"][is_charged], 0
    return problem._replace(sites=sites, waits=True, insertion_may_gain=False)
