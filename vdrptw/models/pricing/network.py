"""The pricing network of one fleet entry, with costs scaled. Its nodes are the customers, the dock and the depot.

The dock is the unit's loading place. Under the rules of a working day every trip starts there, and otherwise it is
unused. Preprocessing removes each arc (i, j) with soonest(i) + duration(i, j) > deadline(j), where both times come from
shortest paths, since the triangle inequality may not hold (after Desrochers, Desrosiers and Solomon 1992).
"""

from typing import NamedTuple, cast

import numpy as np

from vdrptw.core.arcs import ArcTables, opening_hours
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.route.clock import Hours, hours_of
from vdrptw.route.pieces import Shift
from vdrptw.route.reach import soonest
from vdrptw.route.site import Site, sites_of, spells_of
from vdrptw.route.ways import legs_with_dock, may_share_a_trip
from vdrptw.runtime.record_types import RecordArray, Records

DOCK, DEPOT = -2, -1


class Network(NamedTuple):
    """What every kind of label needs."""

    depot: int  # the last node
    cost: np.ndarray  # [node, node], with the fixed cost on the arcs from the depot
    duration: np.ndarray  # [node, node]: from the start of one service to the arrival at the next
    deadline: np.ndarray  # [node]: the last start of service from which the unit can still get home
    sites: RecordArray[Site]  # [node]; a load is zero where no trip can have too much of it
    capacity: float  # of one trip, by weight
    volume_capacity: float  # and by volume
    most_stops: int  # of any elementary route
    early_until: np.ndarray  # [m]: the time after which m + 1 remaining stops cannot all be early
    early_gain: float  # the highest early cost, for a unit of time

    @property
    def is_tiny(self) -> bool:
        return self.depot - 1 <= PRICING.tiny_up_to


class DayRules(NamedTuple):
    """What the labels of a working day need besides."""

    hours: Records[Hours]  # one record, the entry's
    shift: Shift  # the limits on a unit that has had its break, or takes none
    before_break: Shift  # and on one that has not
    closed: np.ndarray  # [spell, node, from or to]
    service: np.ndarray  # [node]: its duration
    most_delay: float  # of a departure, beyond which nothing is gained
    trips: int  # at most
    release_times: np.ndarray  # the distinct times that a trip may wait for, from 0 to infinity
    soonest: np.ndarray  # [node]: the earliest start of service
    homeward: np.ndarray  # [node]: the least time from there to the depot

    @property
    def has_break(self) -> bool:
        return self.hours[0].break_by < np.inf


def has_day(tables: ArcTables, entry: int) -> bool:
    """Whether the entry has a rule that arcs, one time and one load cannot state, and so needs `day_labels`."""
    day, nodes = tables.day, np.flatnonzero(tables.allowed[entry])
    may_gain = (tables.early_rate[nodes] > 0).any() or day.max_duration[entry] < np.inf
    return bool(
        day.reloads[entry]
        or day.release[nodes].any()
        or day.volume[nodes].sum() > day.volume_capacity[entry]
        or (day.pickup[nodes].any() and np.maximum(tables.demand, day.pickup)[nodes].sum() > tables.capacity[entry])
        or (day.closed[nodes] < np.inf).any()
        or day.break_by[entry] < np.inf
        or (day.wage[entry] and tables.ready[nodes].any())
        or (day.is_free[entry] and may_gain)
    )


def sortie_ranks(tables: ArcTables, entry: int) -> np.ndarray | None:
    """Where a drone's day is a knapsack, the one order in which it need fly any set of sorties.

    Order costs nothing if time is free and nobody waits. By Jackson's rule, a set then keeps its deadlines in some
    order only if it does so by the last moment of return.
    """
    size, home = tables.size, tables.size + entry
    waits = tables.ready[:size][tables.allowed[entry]].any()
    if not tables.is_drone[entry] or tables.timed or waits or has_day(tables, entry):
        return None
    home_by = tables.deadline[entry, :size] + tables.duration[tables.table[entry], :size, home]
    return np.argsort(np.argsort(home_by, kind="stable"))


def build_network(tables: ArcTables, entry: int, scale: float) -> tuple[Network, np.ndarray, DayRules | None]:
    """The network, the arcs that a valid route could use, and the rules of the day if there are any."""
    size, is_day = tables.size, has_day(tables, entry)
    nodes, allowed = np.append(np.arange(size), [size + entry] * 2), np.append(tables.allowed[entry], [is_day, True])
    (cost, duration), sites = legs_with_dock(tables, entry), sites_of(tables, Site)[nodes].view(np.recarray)
    cost[DEPOT] += tables.fixed[entry]
    closed = tables.day.closed[nodes]
    sites.early_rate, sites.late_rate = scale * sites.early_rate, scale * sites.late_rate
    sites.release = sites.release * allowed
    if is_day:  # its labels round a time otherwise than the evaluator, which on a clock like Unix's shows in the cost
        rounding = (size + 2) * np.finfo(float).eps
        sites.latest += rounding * np.abs(sites.latest)
        sites.earliest -= rounding * np.abs(sites.earliest) * np.sign(sites.early_rate)
    if tables.is_drone[entry]:  # each sortie waits for its own parcel alone
        ready = np.maximum(sites.ready, np.where(sites.release > 0, sites.release + duration[DOCK], 0))
        (sites.ready, closed), sites.release = opening_hours(ready, closed.tolist()), 0

    arcs = _arcs(tables, entry, is_day)
    steps, margin = np.where(arcs, duration, np.inf), 1e-12 * tables.horizon  # sums taken backwards round differently
    homeward = np.append(soonest(steps[:-1, DEPOT], lambda node: steps[:-1, node]) - margin, 0)
    deadline = tables.deadline[entry, nodes]
    is_free = not (is_day or tables.timed) and deadline[allowed].min() >= tables.horizon
    deadline = np.minimum(deadline, deadline[DEPOT] - homeward)
    from_dock = (
        np.where(allowed, soonest(steps[DOCK], steps.__getitem__), 0) * (1 - 1e-12) if is_day else np.zeros(size + 2)
    )
    from_dock = np.minimum(from_dock, tables.horizon)
    released = np.where(sites.release > 0, sites.release + from_dock, 0)
    first = np.append(soonest(steps[DEPOT], steps.__getitem__, np.maximum(sites.ready, released))[:-1], 0)
    arcs &= np.maximum(first[:, None] + duration, sites.ready) <= deadline
    arcs[:size] &= (sites.release == 0) | (from_dock[:size, None] + sites.release + duration[:size] <= deadline)

    most_stops = max(tables.most_stops(entry), 1)
    shortest = duration[:-1, :size].min(where=arcs[:-1, :size], initial=tables.horizon)
    if shortest > 0:
        most_stops = min(most_stops, int(min(max(deadline.max(), 0) / shortest + 1e-9, size)) + 1)
    capacity, volume_capacity = float(tables.capacity[entry]), float(tables.day.volume_capacity[entry])
    if np.maximum(sites.demand, sites.pickup)[allowed].sum() <= capacity:
        sites.demand, sites.pickup, capacity = 0, 0, 1.0
    if sites.volume[allowed].sum() <= volume_capacity:
        sites.volume, volume_capacity = 0, 1.0
    if is_free and sites.demand.any():  # time limits nothing, so load can take its place
        duration, deadline = np.tile(sites.demand, (size + 2, 1)), np.full(size + 2, capacity)
        sites.ready = sites.demand = 0
    opens = np.sort(sites.earliest[allowed & (sites.early_rate > 0)])[::-1][:most_stops]
    # m stops can all be early only until the mth of these times: they come at least `shortest` apart.
    early_until = np.array([(opens[:m] - shortest * np.arange(m, 0, -1)).min() for m in range(1, len(opens) + 1)])
    network = Network(
        size + 1, scale * cost, duration, np.maximum(deadline, -1), cast(RecordArray[Site], sites), capacity,
        volume_capacity, most_stops, early_until.astype(float), float(sites.early_rate[allowed].max()),
    )  # fmt: skip
    return network, arcs, _day(tables, entry, scale, network, first, homeward, closed) if is_day else None


def _arcs(tables: ArcTables, entry: int, is_day: bool) -> np.ndarray:
    size, allowed = tables.size, tables.allowed[entry]
    arcs = np.zeros((size + 2, size + 2), bool)
    arcs[:size, :size] = may_share_a_trip(tables, entry)
    arcs[DOCK if is_day else DEPOT, :size] = arcs[:size, DEPOT] = allowed
    arcs[DEPOT, DOCK], arcs[:size, DOCK] = is_day and allowed.any(), allowed & (tables.day.reloads[entry] > 0)
    if (ranks := sortie_ranks(tables, entry)) is not None:
        arcs[:size, :size] &= ranks[:, None] < ranks
    return arcs


def _day(
    tables: ArcTables,
    entry: int,
    scale: float,
    network: Network,
    first: np.ndarray,
    homeward: np.ndarray,
    closed: np.ndarray,
) -> DayRules:
    day, sites, size = tables.day, network.sites, tables.size
    marks = np.maximum(np.maximum(sites.ready, sites.release), sites.earliest * (sites.early_rate > 0))
    last_mark = np.maximum(marks[:size], tables.opened[:size]).max(where=tables.allowed[entry], initial=0)
    most_delay = float(max(last_mark - network.duration[DEPOT, DOCK], 0) * day.is_free[entry])
    hours = hours_of(tables, Hours)[entry : entry + 1]
    hours["wage"] *= scale

    def shift(longest: float, idle_until: float) -> Shift:
        ends, gains = float(day.leave[entry] + longest), network.early_gain > 0
        # Where waiting for the break can save early costs, no departure stands in for a later one.
        binds_until = np.inf if gains and idle_until else float(max(network.deadline[DEPOT] - ends, 0))
        rest_from = float(day.leave[entry] + idle_until) if idle_until else -np.inf
        return Shift(scale * float(day.wage[entry]), ends, binds_until, gains, rest_from)

    longest = day.max_duration[entry]
    return DayRules(
        cast(Records[Hours], hours), shift(longest, 0), shift(min(longest, day.break_by[entry]), day.break_from[entry]),
        spells_of(closed), np.append(day.service[entry], [0, 0]), most_delay, 1 + int(day.reloads[entry]),
        np.unique(np.append(sites.release, np.inf)), first, homeward,
    )  # fmt: skip
