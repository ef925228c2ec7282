"""The arrays that the kernels work on, all allocated here, once: a Problem that threads share, and a State for each.

A site is a customer j < n, or n + k for the depot of fleet entry k. records.py describes the items of the arrays.
"""

from dataclasses import astuple
from typing import NamedTuple, cast

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.instance import Instance
from vdrptw.core.nearness import neighbour_lists
from vdrptw.heuristics.lns.records import (
    AnyNode,
    Control,
    DayNode,
    Entry,
    Group,
    Leg,
    Node,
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

_TYPICAL_RANK = 3  # an insertion delays a vehicle about as long as the arc to the neighbour of this rank


class _Fields(NamedTuple):
    size: int  # n, the number of customers
    settings: Records[LnsSettings]  # one record, as they apply to this instance
    cost: np.ndarray  # [table, site, site]: of a vehicle's arc
    duration: np.ndarray  # [table, site, site]: from the start of one service to the arrival for the next
    deadline: np.ndarray  # [site, entry]: the last start of service; negative if the entry may not serve the customer
    closed: np.ndarray  # [spell, site, from or to]: when a customer is closed
    service: np.ndarray  # [entry, site]: how long a service lasts
    legs: Records[Leg]  # [entry, site]: to and from the loading place
    sorties: Records[Leg]  # the same, such that a drone's every arc is one site's leg back plus the next one's leg out
    sites: Records[Site]  # [site]
    entries: Records[Entry]  # [entry]
    nearest: np.ndarray  # [customer, rank]: the others by distance, for removal
    neighbours: np.ndarray  # [customer, rank]: by distance and windows, for insertion
    listed: int  # the length of those lists
    sweep: int  # iterations in which the seeds pass all customers; the penalty weights adapt after each
    typical_load: float  # a mean parcel, which is the unit of overload for its weight
    typical_delay: float  # of one insertion on the slowest entry, which is that of time warp
    timed: bool  # whether any cost depends on time, or there are pauses
    has_pauses: bool  # closed spells or breaks, which spans cannot state exactly
    waits: bool  # whether an early unit waits for a window to open
    has_windows: bool  # if not, only a route's whole duration matters
    has_shortcuts: bool  # going by way of a stop can gain: on a user's roads, or by a shorter empty leg to a reload
    insertion_may_gain: bool  # by such roads, or by saving later stops' early costs
    may_skip: bool  # whether any customer is optional


class Problem(_Fields):
    """No cost depends on time. This and each subclass is a variant of the kernels, compiled only when it is needed."""

    variant, has_penalties, has_day = 0, False, False
    node: type[Node] = WindowNode


class PenaltyProblem(Problem):
    """Early, late and express costs, at the times that the arcs give."""

    variant, node, has_penalties = 1, PenaltyNode, True


class DayProblem(Problem):
    """The rules of a working day that arcs cannot state."""

    variant, node, has_day = 2, DayNode, True


class State(NamedTuple):
    """One thread's plan. A node is a customer, or n + slot for the depot of a unit."""

    nodes: Records[AnyNode]  # [node]
    routes: Records[Route]  # [slot]
    used: np.ndarray  # [entry]: its units that have customers
    groups: Records[Group]  # [group]
    roster: np.ndarray  # each entry's slots, those in use first
    absent: np.ndarray  # customers on no route, other than those left out at their skip cost
    totals: Records[Totals]  # two records: now, and before this iteration
    control: Records[Control]  # one record
    # What the current iteration changed, to undo it.
    saved_in: np.ndarray  # [node]: the last iteration to save it
    journal: np.ndarray  # the nodes that it saved
    saved_nodes: Records[AnyNode]  # their old records, in the same order
    touched: np.ndarray  # the slots that it saved
    saved_routes: Records[Route]  # their old records, in the same order
    saved_absent: np.ndarray  # `absent` as it was
    # The best plan.
    best_next: Records[Stop]  # [node]: the stop after it
    differing: np.ndarray  # the slots that have changed since
    # Scratch space.
    tried_in: np.ndarray  # [node]: the last insertion to try the position after it
    stops: np.ndarray  # the customers of the routes that a move would make
    queue: np.ndarray  # the customers to insert, in order
    keys: np.ndarray  # by which those are sorted
    visits: Records[Visit]  # a route, as the timetable reads it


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
    sites["skip"][:size], sites["volume"] = tables.skip, volume_unit * day.volume
    sites["code"] = np.random.default_rng(0).bit_generator.random_raw(len(sites))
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


def _applied(settings: LnsSettings, tables: ArcTables) -> Records[LnsSettings]:
    """With the ruin sized for this instance, and no iterations for the operators that it has no use for."""
    applied = records(1, LnsSettings)
    applied[0] = astuple(settings)
    growth = (
        np.clip(tables.size, settings.base_size, settings.large_size) / settings.base_size
    ) ** settings.ruin_growth
    if variant_for(tables) is DayProblem and (tables.timed or tables.day.wage.any()):
        growth *= settings.paid_time_ruin
    applied["removed"] = max(round(settings.removed * growth), 1)
    applied["trip_move_rate"] *= tables.day.reloads.any()
    applied["swap_rate"] *= tables.size >= settings.large_size and not tables.timed
    applied["slice_rate"] *= tables.timed
    return applied


def build_problem(instance: Instance, tables: ArcTables, settings: LnsSettings) -> Problem:
    size, day, vans = tables.size, tables.day, tables.table[~tables.is_drone]
    window_weight = 1 if instance.windows == "hard" else settings.soft_window_weight * tables.timed
    nearest, neighbours = neighbour_lists(
        instance, tables.order, max(settings.listed_neighbours, settings.neighbours), (0, window_weight),
        (lambda rows: tables.duration[vans[0], rows, :size]) if len(vans) else None,
    )  # fmt: skip

    def ranked(rank: int) -> np.ndarray:
        return nearest[:, min(rank, nearest.shape[1] - 1)] if size > 1 else np.zeros(1, int)

    volume_unit = max(tables.demand[:size].mean(), 1e-12) / (day.volume[:size].mean() or 1)
    deadline = tables.deadline.copy()
    has_windows = tables.waits or bool((deadline < deadline[:, -1:]).any())
    deadline[:, :size][~tables.allowed] = -1
    has_roads = any(entry.distances or entry.durations for entry in instance.fleet)
    legs, sorties = _legs(tables)
    entries = _entries(tables, volume_unit, ranked(_TYPICAL_RANK))
    has_pauses = bool(day.closed.size or np.isfinite(day.break_by).any())
    may_gain_by_reload = any((e.empty_cost or e.parking_time > e.turnaround) and e.reloads != 0 for e in instance.fleet)
    return variant_for(tables)(
        size=size,
        settings=_applied(settings, tables),
        cost=tables.cost,
        duration=tables.duration,
        deadline=deadline.T.copy(),
        closed=spells_of(day.closed),
        service=np.pad(day.service, ((0, 0), (0, tables.entries))),
        legs=legs,
        sorties=sorties,
        sites=_sites(tables, volume_unit, ranked(settings.neighbours)),
        entries=entries,
        nearest=nearest,
        neighbours=neighbours,
        listed=nearest.shape[1],
        sweep=2 * max(size, settings.base_size),
        typical_load=max(float(np.maximum(tables.demand, day.pickup)[:size].mean()), 1e-12),
        typical_delay=float(entries["typical_delay"].max()),
        timed=tables.timed or has_pauses,
        has_pauses=has_pauses,
        waits=tables.waits,
        has_windows=has_windows,
        has_shortcuts=has_roads or may_gain_by_reload,
        insertion_may_gain=bool((tables.early_rate > 0).any()) or (has_roads and tables.timed),
        may_skip=bool(np.isfinite(tables.skip).any()),
    )


def new_state(problem: Problem, seed: int) -> State:
    size, entries = problem.size, problem.entries
    slot_entry = np.repeat(np.arange(len(entries)), entries["count"])
    slots, count = len(slot_entry), size + len(slot_entry)
    nodes = cast(Records[AnyNode], records(count, problem.node))
    routes, control = records(slots, Route), records(1, Control)
    nodes["site"] = np.concatenate([np.arange(size), size + slot_entry])
    routes["entry"], routes["capacity"] = slot_entry, (entries["capacity"] * (1 + entries["reloads"]))[slot_entry]
    routes["table"], routes["is_drone"] = entries["table"][slot_entry], entries["is_drone"][slot_entry]
    control["random"] = seed
    groups = records(entries["group"].max() + 1, Group)
    groups["fixed"][entries["group"]] = entries["fixed"]

    def indices(length: int) -> np.ndarray:
        return np.zeros(length, np.uint32)

    return State(
        nodes=nodes,
        routes=routes,
        used=np.zeros(len(entries), np.int64),
        groups=groups,
        roster=indices(slots),
        absent=indices(size),
        totals=records(2, Totals),
        control=control,
        saved_in=np.zeros(count, np.int64),
        journal=indices(count),
        saved_nodes=nodes.copy(),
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
    """The relaxation in which an early unit waits. Waiting absorbs delays, so routes find their shape sooner."""
    sites = problem.sites.copy()
    is_charged = sites["early_rate"] > 0
    sites["ready"][is_charged], sites["early_rate"][is_charged] = sites["earliest"][is_charged], 0
    return problem._replace(sites=sites, waits=True, insertion_may_gain=False)
