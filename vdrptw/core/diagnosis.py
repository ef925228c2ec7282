"""Why there can be no plan. Every reason given here is a proof, so it never rests on the triangle inequality."""

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.core.instance import TOLERANCE, Instance
from vdrptw.core.legs import leg

_MOST_NAMED = 50


def obstacles(instance: Instance, tables: ArcTables) -> list[str]:
    """An empty list does not mean that a plan exists."""
    if tables.size and not any(entry.count for entry in instance.fleet):
        return ["The fleet has no units."]
    reach = [_reach(tables, k) for k in range(tables.entries)]
    servable = np.array([mask for mask, _, _ in reach]).reshape(tables.entries, tables.size)
    stranded = np.flatnonzero(~servable.any(axis=0)).tolist()
    found = []
    for j in stranded[:_MOST_NAMED]:
        rules = [
            f"{entry.id}: {_rule(instance, tables, k, j, reach[k][1][j], reach[k][2][j])}"
            for k, entry in enumerate(instance.fleet)
            if entry.count
        ]
        found.append(f"No unit can serve customer {instance.customers[j].id} ({'; '.join(rules)}).")
    if len(stranded) > _MOST_NAMED:
        found.append(
            f"No unit can serve these either: {', '.join(instance.customers[j].id for j in stranded[_MOST_NAMED:])}."
        )
    return found + (_load_shortfall(instance, tables, servable) or _time_shortfall(tables, servable))


def _reach(tables: ArcTables, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whom entry k can serve at all, with lower bounds on the time of each service and on the way home from it."""
    size, home, allowed = tables.size, tables.size + k, tables.allowed[k]
    duration, deadline, ready = tables.duration[tables.table[k]], tables.deadline[k], tables.ready[:size]
    start, back = np.maximum(duration[home, :size], ready), duration[:size, home].copy()

    def in_time() -> np.ndarray:
        return allowed & (start <= deadline[:size]) & (start + back <= deadline[home])

    if (allowed & ~in_time()).any():  # a way round by other customers may be faster than the direct leg
        start = np.maximum(_shortest(start, duration[:size, :size], allowed, ready), ready)
        back = _shortest(back, duration[:size, :size].T, allowed, np.zeros(size))
    return in_time(), start, back


def _shortest(direct: np.ndarray, steps: np.ndarray, usable: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Dijkstra's method on a dense table."""
    best, pending = direct.copy(), usable.copy()
    while pending.any():
        i = np.where(pending, best, np.inf).argmin()
        pending[i] = False
        np.minimum(best, np.maximum(best[i] + steps[i], floor), out=best)
    return best


def _rule(instance: Instance, tables: ArcTables, k: int, j: int, start: float, back: float) -> str:
    entry, customer, show = instance.fleet[k], instance.customers[j], instance.show_time
    if customer.demand > entry.capacity + TOLERANCE:
        return f"weight {customer.demand:g} is over its capacity of {entry.capacity:g}"
    depot, place = instance.depot_place(entry), instance.customer_place(j)
    trip = leg(instance, entry, depot, place)[0] + leg(instance, entry, place, depot)[0]
    if max(start, back) > tables.horizon or (entry.is_drone and np.isinf(trip)):
        return "no road leads there and back"
    if entry.range is not None and trip > entry.range + TOLERANCE:
        return f"the round trip of {trip:.4g} is beyond its range of {entry.range:g}"
    if instance.windows == "hard" and customer.latest is not None and start > customer.latest + TOLERANCE:
        return f"it cannot be there before {show(start)}, and the window closes at {show(customer.latest)}"
    if entry.last_delivery is not None and start > entry.last_delivery + TOLERANCE:
        return f"it cannot serve before {show(start)}, past closing time (last_delivery {show(entry.last_delivery)})"
    if entry.return_by is not None:
        return f"it cannot be home before {show(start + back)}, past closing time (return_by {show(entry.return_by)})"
    return "no road leads there and back"


def _load_shortfall(instance: Instance, tables: ArcTables, servable: np.ndarray) -> list[str]:
    vans = np.flatnonzero(~tables.is_drone & (tables.count > 0)).tolist()
    by_van_only = servable.any(axis=0) & ~servable[tables.is_drone].any(axis=0)
    if not by_van_only.any():
        return []
    demands, largest = tables.demand[: tables.size][by_van_only], tables.capacity[vans].max()
    missing = demands.sum() * (1 - 1e-12) - tables.count[vans] @ tables.capacity[vans]
    bulky = int((demands > largest / 2).sum() - tables.count[vans].sum())
    if missing > 0:
        room = sum(instance.fleet[k].count * instance.fleet[k].capacity for k in vans)
        return [
            f"The fleet is too small: the orders that only a vehicle can carry weigh {demands.sum():g}, and the "
            f"vehicles hold {room:g}. It lacks a capacity of at least {demands.sum() - room:g}, which is at least "
            f"{max(int(np.ceil(missing / largest)), bulky)} more vehicle(s)."
        ]
    if bulky > 0:
        return [f"The fleet is too small by at least {bulky} vehicle(s): no two orders over half a load can share one."]
    return []


def _time_shortfall(tables: ArcTables, servable: np.ndarray) -> list[str]:
    """All the services due by some time, each with its shortest approach, must fit in the units' time until then."""
    size, active = tables.size, np.flatnonzero(servable.any(axis=1))
    if not len(active):
        return []
    closing = np.minimum(tables.deadline[:, :size], tables.deadline[:, -1:])
    due = np.where(servable, closing, -np.inf).max(axis=0)
    approach = np.full(size, np.inf)
    for k in active:
        duration = tables.duration[tables.table[k]]
        shortest = duration[size + k, :size].copy()
        for i in np.flatnonzero(servable[k]):
            own, shortest = shortest[i], np.minimum(shortest, duration[i, :size])
            shortest[i] = own
        approach = np.minimum(approach, np.where(servable[k], shortest, np.inf))
    order = np.flatnonzero(servable.any(axis=0))
    order = order[np.argsort(due[order])]
    each = np.minimum(due[order], np.where(servable, closing, 0).max(axis=1)[:, None])
    missing = np.cumsum(approach[order]) * (1 - 1e-12) - tables.count @ each
    units = int(np.ceil((missing / np.maximum(each.max(axis=0), TOLERANCE)).max()))
    if units <= 0:
        return []
    return [f"The fleet is too small by at least {units} unit(s): the stops cannot all be reached before closing time."]
