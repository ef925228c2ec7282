"""Arc tables: the only form in which solvers see an instance.

To a solver every unit is a sequence of customers. Nodes 0 to n-1 are the customers, and node n+k is where
fleet entry k starts and ends. A drone's arc from i to j goes home from i and out to j. An arc's duration runs
from the start of one service to the arrival at the next, and all costs carry the objective's weights.

The arcs from home include `available_from`, and those to a customer its parking. Every arc's cost includes the wages
for its duration. The rules that arcs cannot state are in `day`.

Compact tables are for large instances. Their customers are numbered so that neighbours are close in memory, and their
drones have no table: a drone's arc is `day`'s leg back from one customer plus its leg out to the next.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vdrptw.core.errors import InputError
from vdrptw.core.instance import TOLERANCE, FleetEntry, Instance, or_infinite
from vdrptw.core.legs import leg, legs
from vdrptw.core.nearness import ROWS_AT_ONCE, spatial_order
from vdrptw.core.rules import rules_beyond_tables

MAX_TABLE_BYTES = 6 * 2**30
NO_TABLE = -1


@dataclass(frozen=True, eq=False)
class DayTables:
    """A vehicle's reload between i and j takes the place of their arc: `back` from i, any wait, and then `out` to j."""

    release: np.ndarray  # [node]
    volume: np.ndarray  # [node]
    pickup: np.ndarray  # [node]; all zero unless one can add to a vehicle's load
    closed: np.ndarray  # [node, spell, from or to]: in order, apart, none before `ready`; filled up with infinity
    service: np.ndarray  # [entry, customer]: the part of an arc from it after which a break can start
    volume_capacity: np.ndarray  # [entry]: for a trip; infinite for a drone, whose limit is in `allowed`
    reloads: np.ndarray  # [entry], at most one less than the customers; 0 for a drone, whose arcs hold its reloads
    is_free: np.ndarray  # [entry]
    leave: np.ndarray  # [entry]: the earliest departure
    max_duration: np.ndarray  # [entry]; infinite where `deadline` holds it
    wage: np.ndarray  # [entry]: still to pay, for each unit of time spent waiting
    break_by: np.ndarray  # [entry]; infinite if it takes no break, and then the next two are 0
    break_from: np.ndarray
    break_duration: np.ndarray
    lead_cost: np.ndarray  # [entry]: from the depot to the loading place
    lead_time: np.ndarray
    turnaround: np.ndarray  # [entry]: the part of `back_time` that the last trip is spared
    out_cost: np.ndarray  # [entry, customer]: from the loading place
    out_time: np.ndarray
    back_cost: np.ndarray  # [entry, customer]: from the start of service until ready for the next trip
    back_time: np.ndarray


@dataclass(frozen=True, eq=False)
class ArcTables:
    size: int  # the number of customers
    order: np.ndarray  # [customer]: its index in the instance
    table: np.ndarray  # [entry]: which cost and duration table it uses, or NO_TABLE; alike vehicles share one
    cost: np.ndarray  # [table, node, node]
    duration: np.ndarray  # [table, node, node]; past the horizon where there is no road
    horizon: float  # no route lasts longer
    is_drone: np.ndarray  # [entry]
    count: np.ndarray  # [entry], at most one unit a customer
    fixed: np.ndarray  # [entry]
    capacity: np.ndarray  # [entry]: the limit on a trip's load, infinite for a drone
    allowed: np.ndarray  # [entry, customer]
    deadline: np.ndarray  # [entry, node]: the last start of service, or the last return
    demand: np.ndarray  # [node]
    ready: np.ndarray  # [node]: a unit that comes sooner waits until then
    earliest: np.ndarray  # [node]
    latest: np.ndarray  # [node]
    early_rate: np.ndarray  # [node], negative for an express customer
    late_rate: np.ndarray  # [node]
    skip: np.ndarray  # [customer]: the cost of leaving it out; infinite if it must be served
    day: DayTables
    beyond: tuple[str, ...]  # the rules in use that arcs, `allowed` and `deadline` do not state exactly
    idle: float = 0.0  # the length of a stretch of time that was cut out, since nothing can happen in it
    idle_at: float = 0.0

    @property
    def entries(self) -> int:
        return len(self.table)

    @property
    def timed(self) -> bool:
        """Whether any cost depends on time."""
        return bool(self.early_rate.any() or self.late_rate.any())

    @property
    def rewards(self) -> float:
        """The most that express customers could pay. Nothing else has a negative cost."""
        return float(-np.minimum(self.early_rate * self.earliest, 0).sum())

    @property
    def needs_vehicle(self) -> np.ndarray:
        """[customer]: whether every plan has a vehicle serve it."""
        return np.asarray(~self.allowed[self.is_drone].any(axis=0) & np.isinf(self.skip))

    @property
    def day_capacity(self) -> np.ndarray:
        """[entry]: of all a unit's trips together."""
        return np.asarray(self.capacity * (1 + self.day.reloads))

    @property
    def waits(self) -> bool:
        return bool(self.ready.any() or self.day.closed.size)

    @property
    def opened(self) -> np.ndarray:
        """[node]: from when nobody waits there."""
        reopens = self.day.closed[:, :, 1]
        return np.asarray(np.maximum(self.ready, reopens.max(axis=1, where=reopens < np.inf, initial=0)))

    def penalty(self, nodes: np.ndarray | int, start: np.ndarray | float) -> np.ndarray:
        early = self.early_rate[nodes] * np.maximum(self.earliest[nodes] - start, 0)
        return early + self.late_rate[nodes] * np.maximum(start - self.latest[nodes], 0)

    def least_penalty(self, nodes: np.ndarray | int, first: np.ndarray | float, last: np.ndarray | float) -> np.ndarray:
        """The lowest penalty over the service times from `first` to `last`."""
        best_time = np.where(self.early_rate[nodes] > 0, np.clip(self.earliest[nodes], first, last), first)
        return self.penalty(nodes, best_time)

    def most_stops(self, entry: int) -> int:
        """How many customers fit on one route, by load alone."""
        demands = np.sort(self.demand[: self.size][self.allowed[entry]])
        return int((np.cumsum(demands) <= self.day_capacity[entry] * (1 + 1e-12)).sum())

    def schedule(self, entry: int, stops: Sequence[int]) -> list[float]:
        """When each service starts, and last of all when the unit is home, by the arcs alone."""
        duration, home = self.duration[self.table[entry]], self.size + entry
        times = [0.0]
        for origin, target in pairwise([home, *stops, home]):
            times.append(max(times[-1] + duration[origin, target], self.ready[target]))
        return times[1:]


def build_arc_tables(instance: Instance, compact: bool = False) -> ArcTables:
    fleet, size = instance.fleet, len(instance.customers)
    nodes = size + len(fleet)
    order = spatial_order(instance) if compact else np.arange(size)
    keys = [None if compact and entry.is_drone else _table_key(entry) for entry in fleet]
    distinct = list(dict.fromkeys(filter(None, keys)))
    table = np.array([distinct.index(key) if key else NO_TABLE for key in keys], np.int64)
    needed = 16 * len(distinct) * nodes**2
    if needed > MAX_TABLE_BYTES:
        raise InputError(
            f"{instance.name}: {size:,} customers with {len(distinct)} different kinds of unit need "
            f"{needed / 2**30:.1f} GB of arc tables, and the limit is {MAX_TABLE_BYTES / 2**30:.0f} GB; "
            "split the customers by depot, or use fewer fleet entries"
        )
    cost, duration = np.zeros((2, len(distinct), nodes, nodes))
    allowed = np.zeros((len(fleet), size), bool)
    trips = np.zeros((4, len(fleet), size))
    for k in range(len(fleet)):
        own = None if table[k] == NO_TABLE else (cost[table[k]], duration[table[k]])
        allowed[k] = _fill(instance, order, k, own, trips[:, k], keys.index(keys[k]) == k)

    def column(values: list[float]) -> np.ndarray:
        return np.array([*values, *[0.0] * len(fleet)], float)

    customers, weight = [instance.customers[j] for j in order.tolist()], instance.time_weight
    may_wait, is_hard = instance.windows != "soft", instance.windows == "hard"
    ready = column([max(c.earliest, 0) if may_wait and not c.express else 0 for c in customers])
    ready, closed = opening_hours(ready, [c.closed for c in customers])
    beyond, release = rules_beyond_tables(instance), column([max(c.release, 0) for c in customers])
    pickup = column([c.pickup * ("pickup" in beyond) for c in customers])
    parcels = release, column([c.volume for c in customers]), pickup, closed
    day = _day_tables(instance, parcels, [c.service for c in customers], trips, "max_duration" in beyond)
    marks = ready, release, closed[closed < np.inf], [c.earliest for c in customers if "departure" in beyond]
    waited_for = np.concatenate(marks).max(initial=0) + (day.break_from + day.break_duration).max(initial=0)
    horizon = _close_missing_roads(cost, duration, day, table == NO_TABLE, waited_for)
    latest = column([np.inf if c.latest is None else c.latest for c in customers])
    deadline = np.empty((len(fleet), nodes))
    for k, entry in enumerate(fleet):
        deadline[k] = np.minimum(or_infinite(entry.last_delivery), latest if is_hard else np.inf)
        shift = np.inf if day.max_duration[k] < np.inf else or_infinite(entry.max_duration)
        deadline[k, size:] = min(or_infinite(entry.return_by), entry.available_from + shift)
    regular_rate = 0 if may_wait else instance.early_cost
    early_rates = [(-instance.express_reward if c.express else regular_rate) * (c.earliest > 0) for c in customers]
    late_rates = [0 if c.latest is None or is_hard else instance.late_cost_of(c) for c in customers]
    tables = ArcTables(
        size=size,
        order=order,
        table=table,
        cost=cost,
        duration=duration,
        horizon=horizon,
        is_drone=np.array([entry.is_drone for entry in fleet], bool),
        count=np.array([min(entry.count, allowed[k].sum()) for k, entry in enumerate(fleet)], np.int64),
        fixed=instance.operating_weight * np.array([entry.fixed_cost for entry in fleet], float),
        capacity=np.array([np.inf if entry.is_drone else entry.capacity + TOLERANCE for entry in fleet], float),
        allowed=allowed,
        deadline=np.minimum(deadline + TOLERANCE, horizon),
        demand=column([c.demand for c in customers]),
        ready=ready,
        earliest=column([c.earliest for c in customers]),
        latest=np.minimum(latest, horizon),
        early_rate=weight * column(early_rates),
        late_rate=weight * column(late_rates),
        skip=np.array([np.inf if c.skip_cost is None else instance.operating_weight * c.skip_cost for c in customers]),
        day=day,
        beyond=beyond,
    )
    tables.allowed[:] &= (np.maximum(ready, release) <= tables.deadline)[:, :size]
    return tables


def opening_hours(ready: np.ndarray, given: Sequence[Sequence[Sequence[float]]]) -> tuple[np.ndarray, np.ndarray]:
    """When each node first opens, and its closed spells after that, with those that overlap made one."""
    ready, closed = ready.copy(), np.full((len(ready), max(map(len, given), default=0), 2), np.inf)
    for node, spells in enumerate(given):
        count = 0
        for closes, opens in sorted((first, last) for first, last in spells if first < np.inf):
            if ready[node] > closes + TOLERANCE:
                ready[node] = max(ready[node], opens)
            elif count and closed[node, count - 1, 1] > closes + TOLERANCE:
                closed[node, count - 1, 1] = max(closed[node, count - 1, 1], opens)
            elif opens > closes + TOLERANCE:
                closed[node, count], count = (closes, opens), count + 1
    return ready, closed[:, (closed[:, :, 0] < np.inf).any(axis=0)]


def _day_tables(
    instance: Instance, by_node: Iterable[np.ndarray], service: list[float], trips: np.ndarray, has_free_shifts: bool
) -> DayTables:
    fleet, most_reloads = instance.fleet, max(len(instance.customers) - 1, 0)
    is_free = np.array([entry.departure == "free" for entry in fleet], bool)
    shifts = np.array([or_infinite(entry.max_duration) + TOLERANCE for entry in fleet], float)
    lead = np.array([leg(instance, e, instance.depot_place(e), instance.loading_place(e)) for e in fleet], float)
    lead = lead.reshape(len(fleet), 2)
    rates = np.array([(e.distance_cost + e.empty_cost, e.duration_cost) for e in fleet], float).reshape(lead.shape)
    breaks = [
        (np.inf, 0, 0) if e.break_by is None else (e.break_by + TOLERANCE, e.break_from, e.break_duration)
        for e in fleet
    ]
    release, volume, pickup, closed = by_node
    break_by, break_from, break_duration = np.array(breaks, float).reshape(len(fleet), 3).T
    return DayTables(
        release, volume, pickup, closed, np.outer([entry.service_factor for entry in fleet], service).astype(float),
        np.array([np.inf if e.is_drone else or_infinite(e.volume_capacity) + TOLERANCE for e in fleet], float),
        np.array([min(or_infinite(entry.reloads), most_reloads) for entry in fleet], np.int64),
        is_free, np.array([entry.available_from for entry in fleet], float),
        np.where(is_free & has_free_shifts, shifts, np.inf),
        instance.operating_weight * np.array([entry.duration_cost for entry in fleet], float),
        break_by, break_from, break_duration,
        instance.operating_weight * (rates * np.where(np.isinf(lead), 0, lead)).sum(axis=1), lead[:, 1].copy(),
        np.array([entry.turnaround for entry in fleet], float), *trips,
    )  # fmt: skip


def _table_key(entry: FleetEntry) -> tuple[object, ...]:
    """Entries with the same key have the same arcs between customers."""
    roads = (entry.metric, entry.detour, entry.speed, entry.distances, entry.durations)
    sorties = entry.is_drone and (entry.depot, entry.turnaround)
    return (*roads, entry.distance_cost, entry.duration_cost, entry.service_factor, entry.parking_time, sorties)


def _fill(
    instance: Instance,
    order: np.ndarray,
    k: int,
    tables: tuple[np.ndarray, np.ndarray] | None,
    trips: np.ndarray,
    with_steps: bool,
) -> np.ndarray:
    """Write entry k's arcs into its tables, and its legs to and from the loading place. Return whom it may serve."""
    entry, customers, size = instance.fleet[k], [instance.customers[j] for j in order.tolist()], len(order)
    places = instance.customer_place(0) + order
    depot, loading = np.array([instance.depot_place(entry)]), np.array([instance.loading_place(entry)])
    lead, lead_time = (part[0, 0] for part in legs(instance, entry, depot, loading))
    out, out_time = (part[0] for part in legs(instance, entry, loading, places))
    out_time = out_time + entry.parking_time * (out > 0)
    back, back_time = (part[:, 0] for part in legs(instance, entry, places, loading))
    end, end_time = np.array(legs(instance, entry, places, depot))[:, :, 0] if entry.returns else np.zeros((2, size))
    service = entry.service_factor * np.array([customer.service for customer in customers], float)

    def priced(length: np.ndarray, rate: float, time: np.ndarray) -> np.ndarray:
        money = np.where(np.isinf(length), 0, length)
        money *= instance.operating_weight * rate
        if entry.duration_cost:
            money += instance.operating_weight * entry.duration_cost * np.where(np.isinf(time), 0, time)
        return money

    home, empty_rate = size + k, entry.distance_cost + entry.empty_cost
    until_ready = service + back_time + entry.turnaround
    trips[:] = priced(out, entry.distance_cost, out_time), out_time, priced(back, empty_rate, until_ready), until_ready
    if tables:
        cost, duration = tables
        cost[home, :size] = priced(lead, empty_rate, lead_time) + trips[0]
        cost[:size, home] = priced(end, empty_rate, service + end_time)
        duration[home, :size] = entry.available_from + lead_time + out_time
        duration[:size, home] = service + end_time
        for first in range(0, size if with_steps else 0, ROWS_AT_ONCE):
            rows = slice(first, min(first + ROWS_AT_ONCE, size))
            if entry.is_drone:
                length, time = back[rows, None] + out, back_time[rows, None] + entry.turnaround + out_time
            else:
                length, time = legs(instance, entry, places[rows], places)
                time = time + entry.parking_time * (length > 0) if entry.parking_time else time
            duration[rows, :size] = service[rows, None] + time
            cost[rows, :size] = priced(length, entry.distance_cost, duration[rows, :size])

    demand, pickup, volume = np.array([(c.demand, c.pickup, c.volume) for c in customers], float).reshape(size, 3).T
    allowed = np.maximum(demand, pickup) <= entry.capacity + TOLERANCE
    allowed &= volume <= or_infinite(entry.volume_capacity) + TOLERANCE
    allowed &= np.array([entry.may_serve(customer) for customer in customers], bool)
    if entry.is_drone:
        flown = out + back + entry.range_loss * (demand + pickup)
        allowed &= np.isfinite(flown) & (flown <= or_infinite(entry.range) + TOLERANCE)
    return allowed & (entry.count > 0)


def _close_missing_roads(
    cost: np.ndarray, duration: np.ndarray, day: DayTables, untabled: np.ndarray, waited_for: float
) -> float:
    """Return the horizon. A missing road gets a finite duration beyond it, so every deadline rules it out."""

    def longest(times: np.ndarray) -> np.ndarray:
        most = times.max(axis=1, initial=0)
        return most if np.isfinite(most).all() else np.max(times, axis=1, where=np.isfinite(times), initial=0)

    trip = longest(day.back_time) + longest(day.out_time)
    days = [*(longest(times).sum() for times in duration), *(day.leave + len(day.release) * trip)[untabled]]
    horizon = float(waited_for + max(days, default=0) + (day.reloads * trip).max(initial=0) + 1)
    legs_of_trips = (day.out_cost, day.out_time), (day.back_cost, day.back_time), (day.lead_cost, day.lead_time)
    for costs, times in (*zip(cost, duration, strict=True), *legs_of_trips):
        missing = np.isinf(times)
        costs[missing], times[missing] = 0, 2 * horizon
    return horizon
