"""Why there can be no plan. Every reason given here is a proof, so it never rests on the triangle inequality."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.instance import TOLERANCE, Customer, FleetEntry, Instance
from vdrptw.core.legs import leg
from vdrptw.core.nearness import ROWS_AT_ONCE
from vdrptw.route.reach import soonest
from vdrptw.route.ways import EVERYONE, quickest_way

_MOST_NAMED = 50


def obstacles(instance: Instance, tables: ArcTables) -> list[str]:
    """An empty list does not mean that a plan exists."""
    is_needed = np.isinf(tables.skip)
    if is_needed.any() and not any(entry.count for entry in instance.fleet):
        return ["The fleet has no units."]
    reach = _Reach(instance, tables)
    servable = reach.servable & is_needed
    stranded = sorted(tables.order[~servable.any(axis=0) & is_needed].tolist())
    named, others = stranded[:_MOST_NAMED], [instance.customers[j].id for j in stranded[_MOST_NAMED:]]
    found = [f"No unit can serve customer {instance.customers[j].id} ({reach.why_not(j)})." for j in named]
    if others:
        found.append(f"No unit can serve these either: {', '.join(others)}.")
    return found + (_load_shortfall(instance, tables, servable) or _time_shortfall(reach, servable))


def reasons_left_out(instance: Instance, customers: Iterable[Customer]) -> dict[str, str]:
    """By id, for those whom no unit could serve at all."""
    wanted = [instance.customer_index[customer.id] for customer in customers]
    if not wanted or not any(entry.count for entry in instance.fleet):
        return {instance.customers[j].id: "the fleet has no units" for j in wanted}
    reach = _Reach(instance, build_arc_tables(instance, compact=True))
    return {instance.customers[j].id: reach.why_not(j) for j in wanted if not reach.servable[:, reach.row_of[j]].any()}


class _Times(NamedTuple):
    """[customer]: lower bounds for one fleet entry."""

    start: np.ndarray  # of the service
    out: np.ndarray  # from leaving to that start, for a unit that never waits
    back: np.ndarray  # from that start to the end of the route


class _Reach:
    def __init__(self, instance: Instance, tables: ArcTables) -> None:
        self.instance, self.tables, self.row_of = instance, tables, np.argsort(tables.order)
        self._times = [self._soonest(k) for k in range(tables.entries)]
        masks = [self._fits(k, times) for k, times in enumerate(self._times)]
        self.servable = np.array(masks, bool).reshape(tables.entries, tables.size)
        self._but_for_break = [self._in_time(k, *times) for k, times in enumerate(self._times)]

    def why_not(self, j: int) -> str:
        """Of the instance's jth customer."""
        return "; ".join(f"{e.id}: {self._cause(k, j)}" for k, e in enumerate(self.instance.fleet) if e.count)

    def _cause(self, k: int, j: int) -> str:
        if self._but_for_break[k][row := self.row_of[j]]:
            return self._no_break(k)
        return _rule(self.instance, self.tables, k, j, *(each[row] for each in self._times[k]))

    def _no_break(self, k: int) -> str:
        entry, times = self.instance.fleet[k], self._times[k]
        first = (self._elapsed(k, times) + self.tables.day.service[k])[self._but_for_break[k]].min()
        cause = ", ".join(f"{key} {getattr(entry, key):g}" for key in ("break_from", "break_by", "break_duration"))
        if first > self.tables.day.break_by[k]:
            cause = f"a break follows a stop, and its first stop ends at least {first:.6g} after it leaves"
            cause += f", past break_by {entry.break_by:g}" + "; its departure is fixed" * (entry.departure == "fixed")
        return f"it would be out long enough to need a break, and none fits ({cause})"

    def _elapsed(self, k: int, times: _Times) -> np.ndarray:
        """From leaving to the start of the service. A free departure spares the wait."""
        return times.out if self.tables.day.is_free[k] else times.start - self.tables.day.leave[k]

    def ends(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        """The arcs from home, and to it."""
        tables, day = self.tables, self.tables.day
        if tables.is_drone[k]:
            return day.leave[k] + day.out_time[k], day.back_time[k] - day.turnaround[k]
        duration, home = tables.duration[tables.table[k]], tables.size + k
        return duration[home, : tables.size].copy(), duration[: tables.size, home].copy()

    def _soonest(self, k: int) -> _Times:
        tables, (arrival, back) = self.tables, self.ends(k)
        allowed, ready = tables.allowed[k], np.maximum(tables.ready, tables.day.release)[: tables.size]
        direct = _Times(self._once_open(np.maximum(arrival, ready)), arrival - tables.day.leave[k], back)
        if tables.is_drone[k] or not (allowed & ~self._fits(k, direct)).any():
            return direct

        def onward(i: int) -> np.ndarray:
            return np.asarray(quickest_way(tables, k, slice(i, i + 1))[0])

        # A van's way round by other customers may be faster than the direct leg.
        return _Times(
            self._once_open(soonest(arrival, onward, ready, allowed)),
            soonest(direct.out, onward, via=allowed),
            soonest(back, lambda i: quickest_way(tables, k, EVERYONE, slice(i, i + 1))[:, 0], via=allowed),
        )

    def _once_open(self, start: np.ndarray) -> np.ndarray:
        for closes, opens in self.tables.day.closed[: self.tables.size].transpose(1, 2, 0):
            start = np.where(start > closes + TOLERANCE, np.maximum(start, opens), start)
        return start

    def _in_time(self, k: int, start: np.ndarray, out: np.ndarray, back: np.ndarray) -> np.ndarray:
        tables, deadline = self.tables, self.tables.deadline[k]
        is_home = (start + back <= deadline[tables.size + k]) & (out + back <= tables.day.max_duration[k])
        return np.asarray(tables.allowed[k] & (start <= deadline[: tables.size]) & is_home)

    def _fits(self, k: int, times: _Times) -> np.ndarray:
        """Whom entry k can serve at all: with no break, with one at an earlier stop, or with one at this or a later."""
        day, allowed, (start, out, back) = self.tables.day, self.tables.allowed[k], times
        leave, rest, service = day.leave[k], day.break_duration[k], day.service[k]
        elapsed, in_time = self._elapsed(k, times), self._in_time(k, *times)
        may_rest = in_time & (elapsed + service <= day.break_by[k])
        rested = np.maximum(out, day.break_from[k]) + rest
        before = self._in_time(k, self._once_open(np.maximum(start, leave + rested)), rested, back)
        # Waiting for break_from lengthens the day too.
        shortest = day.break_from[k] + rest + (back - service).min(where=allowed, initial=np.inf)
        is_short = shortest <= min(day.max_duration[k], self.tables.deadline[k, self.tables.size + k] - leave)
        return np.asarray(
            (in_time & (elapsed + back <= day.break_by[k]))
            | (before & (may_rest.sum() > may_rest))
            | (self._in_time(k, start, out, back + rest) & may_rest & is_short)
        )


def _rule(instance: Instance, tables: ArcTables, k: int, j: int, start: float, out: float, back: float) -> str:
    entry, customer = instance.fleet[k], instance.customers[j]
    if customer.depot not in (None, entry.depot):
        return f"the order must be served from depot {customer.depot}"
    for name, weight in (("weight", customer.demand), ("pickup", customer.pickup)):
        if weight > entry.capacity + TOLERANCE:
            return f"{name} {weight:g} is over its capacity of {entry.capacity:g}"
    if entry.volume_capacity is not None and customer.volume > entry.volume_capacity + TOLERANCE:
        return f"volume {customer.volume:g} is over its limit of {entry.volume_capacity:g}"
    if lacking := entry.lacks(customer):
        return f"the order needs {' and '.join(lacking)}"
    depot, place = instance.depot_place(entry), instance.customer_place(j)
    trip = leg(instance, entry, depot, place)[0] + leg(instance, entry, place, depot)[0]
    if max(start, back) > tables.horizon or (entry.is_drone and np.isinf(trip)):
        return "no road leads there and back"
    loss = entry.range_loss * (customer.demand + customer.pickup)
    if entry.range is not None and trip > entry.range - loss + TOLERANCE:
        load = (" with that load" + " and its pickup" * bool(customer.pickup)) * bool(entry.range_loss)
        return f"the round trip of {trip:.4g} is beyond its range of {entry.range - loss:g}{load}"
    causes = [f"parking_time {entry.parking_time:g}"] * (entry.parking_time > 0)
    if out + back > tables.day.max_duration[k]:
        shift = f"past its shift (max_duration {entry.max_duration:g})"
        late = f"it would be out for at least {instance.show_span(out + back)}, {shift}"
    else:
        late = _too_late(instance, entry, customer, start, start + back)
        is_shut = any(abs(start - opens) <= TOLERANCE for _, opens in customer.closed)
        causes += [f"the customer closed until {instance.show_time(start)}"] * is_shut
    return f"with {' and '.join(causes)}, " * bool(causes) + late


def _too_late(instance: Instance, entry: FleetEntry, customer: Customer, start: float, home: float) -> str:
    show = instance.show_time
    if instance.windows == "hard" and customer.latest is not None and start > customer.latest + TOLERANCE:
        return f"it cannot be there before {show(start)}, and the window closes at {show(customer.latest)}"
    if entry.last_delivery is not None and start > entry.last_delivery + TOLERANCE:
        return f"it cannot serve before {show(start)}, past closing time (last_delivery {show(entry.last_delivery)})"
    if entry.max_duration is not None and (entry.return_by is None or home <= entry.return_by + TOLERANCE):
        return f"it cannot be home before {show(home)}, past its shift (max_duration {entry.max_duration:g})"
    if entry.return_by is not None:
        return f"it cannot be home before {show(home)}, past closing time (return_by {show(entry.return_by)})"
    return "no road leads there and back"


def _load_shortfall(instance: Instance, tables: ArcTables, servable: np.ndarray) -> list[str]:
    vans = np.flatnonzero(~tables.is_drone & (tables.count > 0)).tolist()
    by_van_only = servable.any(axis=0) & ~servable[tables.is_drone].any(axis=0)
    if not by_van_only.any():
        return []
    demands, largest = tables.demand[: tables.size][by_van_only], tables.day_capacity[vans].max()
    missing = demands.sum() * (1 - 1e-12) - tables.count[vans] @ tables.day_capacity[vans]
    bulky = int((demands > largest / 2).sum() - tables.count[vans].sum())
    if missing > 0:
        fleet = [instance.fleet[k] for k in vans]
        room = sum(e.count * e.capacity * (1 + (tables.size - 1 if e.reloads is None else e.reloads)) for e in fleet)
        return [
            f"The fleet is too small: the orders that only a vehicle can carry weigh {demands.sum():g}, and the "
            f"vehicles hold {room:g}. It lacks a capacity of at least {demands.sum() - room:g}, which is at least "
            f"{max(int(np.ceil(missing / largest)), bulky)} more vehicle(s)."
        ]
    if bulky > 0:
        return [f"The fleet is too small by at least {bulky} vehicle(s): no two orders over half a load can share one."]
    return []


def _time_shortfall(reach: _Reach, servable: np.ndarray) -> list[str]:
    """All the services due by some time, each with its shortest approach, must fit in the units' time until then."""
    tables, size, active = reach.tables, reach.tables.size, np.flatnonzero(servable.any(axis=1))
    if not len(active):
        return []
    closing = np.minimum(tables.deadline[:, :size], tables.deadline[:, -1:])
    due = np.where(servable, closing, -np.inf).max(axis=0)
    approach = np.full(size, np.inf)
    for k in active.tolist():
        shortest = reach.ends(k)[0]
        for first in range(0, size, ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            steps = quickest_way(tables, k, rows)
            np.fill_diagonal(steps[:, rows], np.inf)
            shortest = np.minimum(shortest, steps[tables.allowed[k, rows]].min(axis=0, initial=np.inf))
        approach = np.minimum(approach, np.where(servable[k], shortest, np.inf))
    order = np.flatnonzero(servable.any(axis=0))
    order = order[np.argsort(due[order])]
    each = np.minimum(due[order], np.where(servable, closing, 0).max(axis=1)[:, None])
    missing = np.cumsum(approach[order]) * (1 - 1e-12) - tables.count @ each
    units = int(np.ceil((missing / np.maximum(each.max(axis=0), TOLERANCE)).max()))
    if units <= 0:
        return []
    return [f"The fleet is too small by at least {units} unit(s): the stops cannot all be reached before closing time."]
