"""Greedy insertion with blinks (Christiaens and Vanden Berghe 2020), into a batch of plans.

Customer j goes between the stops a and b that minimise c_aj + c_jb - c_ab + j's penalty + the later stops' estimated
penalties + penalty weight · added overload + any fixed cost. Only the chosen route is then costed exactly.
"""

from collections.abc import Callable

import numpy as np

from vdrptw.heuristics.hea.plans import Network, Plans

_BLINK_RATE = 0.02  # the share of places overlooked, so that one ruin has many repairs
_BLINK_PATTERNS = 4096


class Recreator:
    def __init__(self, network: Network, rng: np.random.Generator, stopped: Callable[[], bool], most: int) -> None:
        """`most` is the largest batch."""
        self.network, self.rng, self.stopped = network, rng, stopped
        blinks = rng.random(most * network.layout.width + _BLINK_PATTERNS) < _BLINK_RATE
        self.blinks = (blinks * network.prohibitive).astype(network.precision)
        tables, size = network.tables, network.size
        opens, demand, remoteness = (
            values[:size] / (np.abs(values).max() or 1)
            for values in (tables.earliest, tables.demand, tables.duration[tables.table[0], size])
        )
        flyable = tables.allowed[tables.is_drone].any(axis=0)
        # [order, customer]: who goes in first. Chance adds up to 1, so a weight says how strict the order is.
        self.turns = np.array([0 * opens, flyable, flyable - 3 * demand, -3 * demand, 9 * opens, -3 * remoteness])
        self.window_turn = size * opens

    def __call__(
        self, plans: Plans, opening: np.ndarray, weight: np.ndarray, most: np.ndarray | int, by_window_rate: float = 0
    ) -> Plans:
        """Put each parked customer where it costs least. One that fits nowhere stays parked.

        `opening` is charged for the first customer of a unit, by [plan, slot], and `weight` for a unit of overload,
        by [plan]. A plan with more than `most` parked is left as it is, since the whole batch would wait for it.
        Each plan draws an order of insertion, which with the chance `by_window_rate` is strictly that of the windows.
        """
        waiting = plans.parked.sum(axis=1)
        waiting[waiting > most] = 0
        order = np.argsort(-waiting, kind="stable")  # the plans still at work are then always a leading slice
        plans, opening, weight, waiting = plans.take(order), opening[order], weight[order, None], waiting[order]
        plan, customers = np.nonzero(plans.parked)
        turn = self.turns[self.rng.integers(len(self.turns), size=len(plans))[plan], customers]
        if by_window_rate:
            turn = np.where(self.rng.random(len(plans))[plan] < by_window_rate, self.window_turn[customers], turn)
        customers = customers[np.lexsort((turn + self.rng.random(len(plan)), plan))]
        first = np.searchsorted(plan, np.arange(len(plans)))
        for step in range(waiting[0]):
            if self.stopped():
                break
            busy = np.count_nonzero(waiting > step)
            self._insert(plans, customers[first[:busy] + step], opening[:busy], weight[:busy])
        return plans.take(np.argsort(order))

    def _insert(self, plans: Plans, customers: np.ndarray, opening: np.ndarray, weight: np.ndarray) -> None:
        network, count = self.network, len(customers)
        demand = network.tables.demand[customers, None]
        surcharge = np.full((count, network.slots + 1), np.inf)
        overload = np.minimum(np.maximum(plans.loads[:count] + demand - network.capacity, 0), demand)
        surcharge[:, :-1] = weight * overload + opening * (plans.sizes[:count] == 0)
        estimates = estimate_places(plans, customers, surcharge)
        offset = int(self.rng.random() * _BLINK_PATTERNS)
        estimates += self.blinks[offset : offset + estimates.size].reshape(estimates.shape)

        places = estimates.argmin(axis=1) + np.arange(count) * estimates.shape[1]
        plan = np.flatnonzero(estimates.take(places) < np.inf)
        routes, rank = plan * network.slots + plans.slot.take(places[plan]), plans.rank.take(places[plan])
        sizes, stops = plans.read(routes)
        plans.write(routes, sizes + 1, np.insert(stops, (sizes + 1).cumsum() - sizes - 1 + rank, customers[plan]))


def estimate_places(plans: Plans, customers: np.ndarray, surcharge: np.ndarray) -> np.ndarray:
    """[plan, place]: about what a customer adds to each of the leading plans; infinite where a deadline is missed.

    Only the change in the later stops' penalties is inexact. `surcharge` is by [plan, slot], parking included.
    """
    network, count = plans.network, len(customers)
    slot, _, leaving, entering = plans.links[:, :count]
    arc_cost, time, next_time, last_arrival, slope, curve = plans.figures[:, :count]
    ready, earliest, latest, early_rate, late_rate = network.rough_terms[:, customers, None]
    unit = slot + (np.arange(count) * (network.slots + 1))[:, None]
    arcs_in, arcs_out = leaving + customers[:, None], entering + (customers * network.nodes)[:, None]

    # Every index is in range, and "wrap" is the mode that checks it fastest.
    start = network.rough_duration.take(arcs_in, mode="wrap") + time
    if network.layout.waits:
        np.maximum(start, ready, out=start)
    arrival = network.rough_duration.take(arcs_out, mode="wrap") + start
    overdue = (arrival > last_arrival) | (start > network.rough_deadline[customers].take(unit, mode="wrap"))
    added = network.rough_cost.take(arcs_in, mode="wrap") + network.rough_cost.take(arcs_out, mode="wrap") - arc_cost
    added += surcharge.astype(network.precision).take(unit, mode="wrap")
    if network.layout.timed:
        delay = np.maximum(arrival, next_time) - next_time if network.layout.waits else arrival - next_time
        added += delay * (slope + curve * delay)
        added += early_rate * (np.maximum(start, earliest) - start) + late_rate * (np.maximum(start, latest) - latest)
    np.putmask(added, overdue, np.inf)
    return np.asarray(added)
