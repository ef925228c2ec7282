"""Times and costs for a whole population, and for every position of a block, in array operations.

With D_i the driving time up to stop i, service starts at t_i = D_i + max over h ≤ i of (ready_h - D_h), which is a
running maximum. An insertion after i keeps the later deadlines if it delays D by at most the least deadline_h - D_h
over h > i. Its effect on later penalties is bounded below by their slopes, and computed only where that bound passes.
"""

import numpy as np

from vdrptw.heuristics.hea.chromosome import Layout, pick

_FIRST_WALKED = 2
_PENALTY_FACTOR = 4  # a move changes the penalties of all later stops, so they need a higher temperature than travel
_PAIRS_AT_ONCE = 2**19  # positions times followers in one array, which caps the memory


class Timeline:
    """Arrays of [individual, column] describe each gene and the arc that leaves it."""

    def __init__(self, layout: Layout, rows: np.ndarray) -> None:
        tables, size = layout.tables, layout.size
        self.layout, self.rows = layout, rows
        self.slot = slot = layout.slots(rows)
        self.starts = layout.markers(rows)
        self.sizes = np.diff(self.starts, axis=1) - 1
        self.parked = layout.width - 1 - self.starts[:, -1]
        self.in_use = slot < layout.parking
        self.entry = layout.slot_entry[slot]
        self.node = node = layout.node[rows]
        self.next = size + self.entry
        np.copyto(self.next[:, :-1], node[:, 1:], where=rows[:, 1:] < size)

        self.nodes = nodes = tables.cost.shape[1]
        self.table_start = tables.table[self.entry] * nodes**2
        self.row_start = self.table_start + node * nodes
        arcs = self.row_start + self.next
        self.arc_cost = tables.cost.ravel()[arcs] * self.in_use
        duration = tables.duration.ravel()[arcs]
        clock = np.cumsum(duration, axis=1)
        # `driven` and `driven_next` leave waiting out: it only ever lifts the rest of a route by a running maximum.
        self.driven_next = clock - pick(pick(clock - duration, self.starts), slot)
        self.time = self.driven = self.driven_next - duration
        if layout.waits:
            apart = slot * tables.horizon
            self.time = self.driven + np.maximum.accumulate(tables.ready[node] - self.driven + apart, axis=1) - apart
        self.next_start = np.maximum(self.time + duration, tables.ready[self.next])
        self.next_deadline = layout.deadline.ravel()[self.entry * nodes + self.next]
        self.penalty = tables.penalty(node, self.time) * self.in_use if layout.timed else np.zeros(rows.shape)

        entries = layout.slot_entry[:-1]
        self.loads = self._by_slot(tables.demand[node])
        opened = tables.fixed[entries] * (self.sizes > 0)
        self.route_costs = self._by_slot(self.arc_cost + self.penalty)[:, :-1] + opened
        self.costs = self.route_costs.sum(axis=1)
        self.overdue = (self.next_start > self.next_deadline) & self.in_use
        self.overloaded = self.loads[:, :-1] > tables.capacity[entries]
        self.valid = ~(self.overdue.any(axis=1) | self.overloaded.any(axis=1))

    def _by_slot(self, values: np.ndarray) -> np.ndarray:
        flat_starts = self.starts + self.layout.width * np.arange(len(values))[:, None]
        return np.add.reduceat(values.ravel(), flat_starts.ravel()).reshape(len(values), -1)

    def cost_per_customer(self) -> float:
        """The scale of temperatures, from the plan where it is least among the most complete."""
        costs = (self.arc_cost + _PENALTY_FACTOR * np.abs(self.penalty)).sum(axis=1)
        return float(costs[self.parked == self.parked.min()].min() / self.layout.size)

    def position_costs(
        self,
        block: np.ndarray,
        ceiling: np.ndarray | float = np.inf,
        only_cheapest: bool = False,
    ) -> np.ndarray:
        """What putting each row's parked `block` behind each column adds to its cost.

        A position that breaks a rule, or whose lower bound is not under `ceiling`, costs infinity. With
        `only_cheapest`, so may any but the cheapest.
        """
        layout, tables = self.layout, self.layout.tables
        cost, duration, deadline = tables.cost.ravel(), tables.duration.ravel(), layout.deadline.ravel()
        load = pick(self.loads, self.slot) + tables.demand[block].sum(axis=1, keepdims=True)
        fits = self.in_use & (load <= tables.capacity[self.entry])
        added = np.where(self.node == self.next, tables.fixed[self.entry], 0) - self.arc_cost
        clock, row_start = self.time, self.row_start
        for customer in block.T[:, :, None]:
            arcs = row_start + customer
            clock = np.maximum(clock + duration[arcs], tables.ready[customer])
            fits &= clock <= deadline[self.entry * self.nodes + customer]
            added += cost[arcs] + tables.penalty(customer, clock)
            row_start = self.table_start + customer * self.nodes
        arcs = row_start + self.next
        arrival = clock + duration[arcs]
        delay = arrival - self.driven_next
        added = np.where(fits & (delay <= self._slack()), added + cost[arcs], np.inf)
        if not layout.timed:
            return np.where(added < ceiling, added, np.inf)

        bound = added + self._least_delay_cost(np.maximum(arrival, tables.ready[self.next]) - self.next_start)
        costs = np.full(added.shape, np.inf)
        if only_cheapest:  # the few with the lowest bounds set a ceiling for the rest
            few = min(_FIRST_WALKED, layout.width - 1)
            self._walk(costs, (bound < ceiling) & (bound <= np.partition(bound, few)[:, few, None]), added, delay)
            ceiling = np.minimum(ceiling, costs.min(axis=1, keepdims=True))
        self._walk(costs, (bound < ceiling) & np.isinf(costs), added, delay)
        return costs

    def _walk(self, costs: np.ndarray, where: np.ndarray, added: np.ndarray, delay: np.ndarray) -> None:
        chosen = np.flatnonzero(where)
        step = max(_PAIRS_AT_ONCE // max(int(self.sizes.max()), 1), 1)
        for first in range(0, len(chosen), step):
            part = chosen[first : first + step]
            costs.ravel()[part] = added.ravel()[part] + self._delay_cost(part, delay.ravel()[part])

    def _slack(self) -> np.ndarray:
        """The most by which the arrival after each column may exceed its time without waiting."""
        horizon = self.layout.tables.horizon
        apart = self.slot * (3 * horizon)
        room = np.maximum(self.next_deadline - self.driven_next, -horizon) + apart
        return np.minimum.accumulate(room[:, ::-1], axis=1)[:, ::-1] - apart

    def _least_delay_cost(self, shift: np.ndarray) -> np.ndarray:
        """A lower bound on what shifting the later stops does to their penalties, from the penalties' slopes."""
        tables, node = self.layout.tables, self.node
        early_rate = tables.early_rate[node]
        convex = tables.late_rate[node] * (self.time > tables.latest[node])
        convex -= np.maximum(early_rate, 0) * (self.time < tables.earliest[node])
        last = pick(np.append(self.starts[:, 1:], self.starts[:, -1:] + 1, axis=1), self.slot) - 1

        def after(values: np.ndarray) -> np.ndarray:
            total = np.cumsum(values, axis=1)
            return pick(total, last) - total

        rise = 0 if self.layout.waits else after(convex)
        if shift.min() >= 0:
            return shift * rise
        return shift * np.where(shift >= 0, rise, after(convex - np.minimum(early_rate, 0)))

    def _delay_cost(self, positions: np.ndarray, delay: np.ndarray) -> np.ndarray:
        """The exact change in the later stops' penalties, for flat positions."""
        tables = self.layout.tables
        row, column = np.divmod(positions, self.layout.width)
        followers = self.starts[row, self.slot.ravel()[positions] + 1] - column - 1
        steps = np.arange(1, followers.max() + 1)
        later = positions[:, None] + np.minimum(steps, followers[:, None])
        node, driven = self.node.ravel()[later], self.driven.ravel()[later]
        lift = delay[:, None]
        if self.layout.waits:
            lift = np.maximum(lift, np.maximum.accumulate(tables.ready[node] - driven, axis=1))
        change = tables.penalty(node, driven + lift) - self.penalty.ravel()[later]
        return (change * (steps <= followers[:, None])).sum(axis=1)
