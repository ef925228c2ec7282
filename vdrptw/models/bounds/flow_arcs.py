"""The flow bound's columns: the arcs and sorties that some valid route might use, and the least that each can cost.

Shortest paths from and to the depots give each customer its first and last start of service. Arc (i, j) is usable if
both parcels fit and first_i + t_ij <= last_j. It costs its travel, plus j's least penalty at those times.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.route.reach import soonest
from vdrptw.route.ways import may_share_a_trip

_ROUNDING = 1e-12  # of a limit: sums in another order may pass it by this much


class VehicleArcs:
    """The arcs of the vehicle `entries` that share a table. A customer is served between `first` and `last`."""

    def __init__(self, tables: ArcTables, entries: np.ndarray) -> None:
        size, homes, table = tables.size, tables.size + entries, tables.table[entries[0]]
        self.tables, self.entries = tables, entries
        self.cost, self.duration = tables.cost[table], tables.duration[table]
        self.capacity = float(tables.capacity[entries].max())
        self.shares = np.minimum(tables.demand, self.capacity) / self.capacity  # of a load
        self.carries_load = self.shares.sum() > FLOW.load_flow_from
        allowed, usable = tables.allowed[entries], np.zeros(self.cost.shape, bool)
        for entry in entries:
            usable[:size, :size] |= may_share_a_trip(tables, entry)
        usable[homes, :size], usable[:size, homes] = allowed, allowed.T
        deadline = tables.deadline[entries].max(axis=0)
        deadline[homes] = tables.deadline[entries, homes]
        self.slack = _ROUNDING * float(np.abs(deadline).max())
        steps, is_home = np.where(usable, self.duration, np.inf), np.isin(np.arange(len(usable)), homes)
        first = soonest(np.where(is_home, 0, np.inf), steps.__getitem__, tables.ready)
        last = self.slack - soonest(np.where(is_home, -deadline, np.inf), steps.T.__getitem__, -deadline)
        reachable = first <= last
        self.usable = usable & reachable & reachable[:, None] & (first[:, None] + self.duration <= last)
        self.first, self.last = np.where(reachable, first, 0), np.where(reachable, last, 0)
        self.last_leaving = np.where(np.arange(len(last)) < size, self.last, 0)
        self.span = np.maximum(self.last - self.first, 1e-300)
        self.least_cost = np.where(self.usable, self.cost, np.inf)
        if tables.timed:
            nodes = np.arange(len(last))
            self.least_cost += tables.least_penalty(nodes, *self._starts(nodes[:, None], nodes))

    def _starts(self, tails: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last time at which an arc's head can be served."""
        duration = self.duration[tails, heads]
        first = np.maximum(self.first[tails] + duration, self.first[heads])
        return first, np.maximum(np.minimum(self.last_leaving[tails] + duration, self.last[heads]), first)

    def room(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The largest share of a load that the customers before an arc's tail can have taken."""
        return np.where(tails < self.tables.size, 1 + _ROUNDING - self.shares[tails] - self.shares[heads], 0)

    def timings(self, tails: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[3, arc], for an arc taken first, just on time, and last: its cost, and when its tail and head are served.

        Times are shares of the way from `first` to `last`, and 0 at a depot. Any real use of the arc costs no less than
        some convex combination of the three that serves the tail no sooner and the head no later.
        """
        tables, (first, last) = self.tables, self._starts(tails, heads)
        starts = np.array([first, np.clip(tables.latest[heads], first, last), last])
        early_rate = tables.early_rate[heads]
        early = early_rate * np.maximum(tables.earliest[heads] - np.where(early_rate > 0, last, starts), 0)
        late = tables.late_rate[heads] * np.maximum(starts - tables.latest[heads], 0)
        before = np.minimum(starts - self.duration[tails, heads], self.last_leaving[tails]) + self.slack
        leaving = np.where(tails < tables.size, before - self.first[tails], 0) / self.span[tails]
        reaching = np.where(heads < tables.size, starts - self.first[heads], 0) / self.span[heads]
        return self.cost[tails, heads] + early + late, np.clip(leaving, 0, 1), reaching


class Sorties(NamedTuple):
    """The columns of a drone entry. Each field is [sortie]."""

    customers: np.ndarray  # whom a drone can serve
    costs: np.ndarray  # out and back, with the least penalty
    shares: np.ndarray  # of the drone's day


def drone_sorties(tables: ArcTables, entry: int) -> Sorties:
    home, customers = tables.size + entry, np.flatnonzero(tables.allowed[entry])
    cost, duration, deadline = (
        tables.cost[tables.table[entry]],
        tables.duration[tables.table[entry]],
        tables.deadline[entry],
    )
    slack = _ROUNDING * float(np.abs(deadline).max())
    first = np.maximum(duration[home, customers], tables.ready[customers])
    last = np.minimum(deadline[customers], deadline[home] - duration[customers, home]) + slack
    customers, first, last = customers[first <= last], first[first <= last], last[first <= last]
    trip = duration[customers, customers]  # from j to j is a trip and a turnaround
    day = (last + trip - duration[home, customers]).max(initial=1e-300)
    costs = cost[home, customers] + cost[customers, home] + tables.least_penalty(customers, first, last)
    return Sorties(customers, costs, trip / day)
