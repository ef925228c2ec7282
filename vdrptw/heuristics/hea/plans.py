"""A batch of plans held route by route, so that a change costs only the routes that it touches.

Times follow the recursion in costing.py. Each position also stores a parabola, slope · d + curve · d², which estimates
what a delay d adds to the later stops' penalties. It is fitted to the exact values at two trial delays.
"""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables
from vdrptw.heuristics.hea.chromosome import Layout

# A parabola through these delays, in mean arc durations of the route, estimates what any delay costs the later stops.
_DELAYS = np.array([[0], [0.75], [1.75]])
_ROUNDING_STEPS = 8  # rounding in an estimate must not rule out a deadline that is met exactly
_LONGEST_SINGLE_CLOCK = 10_000  # in short arcs; single precision cannot time a later day, as one in Unix time
_SAMPLED_CUSTOMERS = 100
_SHORTEST_STEP = 1e-6
_SPARE_COLUMNS = 4
_LONGEST_WALK = 2**23  # the times of all its routes lie end to end, and up to here they are rounded by under 1e-9
SAME_COST = 1e-12  # a relative change this small is rounding


class Network:
    """The arc tables by slot, with copies for estimates, in single precision where that will do."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.tables = layout, layout.tables
        tables, entry = layout.tables, layout.slot_entry[:-1]
        self.size, self.slots, self.nodes = layout.size, layout.parking, tables.cost.shape[1]
        self.entry, self.home = entry, layout.size + entry
        self.table_start = tables.table[entry] * self.nodes**2
        self.fixed, self.capacity = tables.fixed[entry], tables.capacity[entry]
        self.precision = _precision(tables)
        self.leniency = 1 + _ROUNDING_STEPS * float(np.finfo(self.precision).eps)
        # Times this far apart let one running extreme serve all routes. A power of two keeps whole times exact.
        self.apart = 2 ** np.ceil(np.log2(3 * tables.horizon))
        self.rough_cost, self.rough_duration = (
            t.astype(self.precision, copy=False).ravel() for t in (tables.cost, tables.duration)
        )
        self.rough_deadline = np.ascontiguousarray(layout.deadline[layout.slot_entry].T, self.precision)  # [node, slot]
        self.rough_deadline *= self.leniency
        terms = [tables.ready, tables.earliest, tables.latest, tables.early_rate, tables.late_rate]
        self.rough_terms = np.array(terms, self.precision)
        penalties = np.abs(tables.early_rate * tables.earliest).sum() + tables.late_rate.sum() * tables.horizon
        # Over twice what any plan costs or earns.
        self.prohibitive = float(4 * (self.fixed.sum() + 2 * self.size * tables.cost.max() + penalties)) or 1.0


class Walk:
    """Routes timed exactly, with their arcs end to end. An arc's times are those of the stop that it leads to."""

    def __init__(self, network: Network, slots: np.ndarray, sizes: np.ndarray, target: np.ndarray) -> None:
        """`target` lists each route's customers and then its home."""
        tables, lengths = network.tables, sizes + 1
        self.first = first = lengths.cumsum() - lengths  # [route]: its first arc
        self.route = route = np.arange(len(slots)).repeat(lengths)  # [arc]
        self.origin = np.empty_like(target)  # [arc]: the node that it leaves
        self.origin[1:], self.origin[first] = target[:-1], network.home[slots]
        arcs = self.origin * network.nodes + target + network.table_start[slots][route]
        self.arc_cost, duration = tables.cost.ravel()[arcs], tables.duration.ravel()[arcs]
        clock = duration.cumsum()
        # Service starts at `time`. The unit would be there at `driven`, had it never waited.
        self.time = self.driven = driven = clock - (clock[first] - duration[first])[route]
        if network.layout.waits:
            apart = route * network.apart
            self.time = driven + (np.maximum.accumulate(np.maximum(tables.ready[target] - driven, 0) + apart) - apart)
        # Negative where the unit may not serve the stop.
        self.deadline = network.layout.deadline.ravel()[target + (network.entry[slots] * network.nodes)[route]]
        self.loads = np.add.reduceat(tables.demand[target], first)  # [route]
        self.cost = np.add.reduceat(self.arc_cost, first)  # [route], without penalties or the fixed cost
        self.cost[route[self.time > self.deadline]] = 4 * network.size * network.prohibitive


def route_costs(network: Network, slots: np.ndarray, sizes: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """The whole cost of any number of routes, whose `customers` lie end to end; infinite where a rule is broken."""
    costs, step = network.fixed[slots], max(int(_LONGEST_WALK / network.apart), 1)
    stops, ends = np.insert(customers, sizes.cumsum(), network.home[slots]), np.append(0, (sizes + 1).cumsum())
    for first in range(0, len(slots), step):
        part, target = slice(first, first + step), stops[ends[first] : ends[min(first + step, len(slots))]]
        walk = Walk(network, slots[part], sizes[part], target)
        penalties = np.where(walk.time > walk.deadline, np.inf, network.tables.penalty(target, walk.time))
        overload = np.where(walk.loads > network.capacity[slots[part]], np.inf, 0)
        costs[part] += walk.cost + np.add.reduceat(penalties, walk.first) + overload
    return costs


@dataclass
class Plans:
    """A place is where a customer can go: behind a customer, or first in a slot."""

    network: Network
    stops: np.ndarray  # [plan, slot, rank]: home, the customers, home, and then stale values
    sizes: np.ndarray  # [plan, slot]: the number of customers
    loads: np.ndarray  # [plan, slot]: their demand
    costs: np.ndarray  # [plan, slot], without the fixed cost
    links: np.ndarray  # [4, plan, place]: slot, rank, and the table's offsets for arcs out of it and into the next stop
    figures: np.ndarray  # [6, plan, place]: arc cost, time, the next stop's time and last arrival, and the parabola

    def __post_init__(self) -> None:
        self.slot, self.rank = self.links[:2]
        self.time, self.next_time = self.figures[1:3]

    @classmethod
    def from_rows(cls, network: Network, rows: np.ndarray) -> "Plans":
        layout, count, slots = network.layout, len(rows), network.slots
        plans = cls(
            network, np.tile(network.home[:, None].astype(np.int16), (count, 1, 1)),
            np.zeros((count, slots), int), np.zeros((count, slots)), np.zeros((count, slots)),
            np.zeros((4, count, layout.width), np.intp), np.zeros((6, count, layout.width), network.precision),
        )  # fmt: skip
        plans.slot[:] = slots
        slot, following = layout.slots(rows)[:, :-1], rows[:, 1:]
        stops = np.where(following < layout.size, following, layout.size + layout.slot_entry[slot])[slot < slots]
        plans.write(np.arange(count * slots), np.diff(layout.markers(rows)).ravel() - 1, stops)
        return plans

    def rows(self) -> np.ndarray:
        network = self.network
        markers = np.broadcast_to(np.arange(network.slots + 1) * network.layout.width, (len(self), network.slots + 1))
        customers = (self.slot * network.layout.width + np.maximum(self.rank, 1))[:, : network.size]
        return np.argsort(np.hstack([customers, markers]), axis=1, kind="stable")

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def parked(self) -> np.ndarray:
        return np.asarray(self.slot[:, : self.network.size] == self.network.slots)

    def overloads(self) -> np.ndarray:
        return np.asarray(np.maximum(self.loads - self.network.capacity, 0).sum(axis=1))

    def totals(self) -> np.ndarray:
        """Each plan's cost, with a prohibitive cost on every customer that it lacks."""
        network = self.network
        costs = (self.costs + network.fixed * (self.sizes > 0)).sum(axis=1)
        return np.asarray(costs + network.prohibitive * self.parked.sum(axis=1))

    def take(self, chosen: np.ndarray) -> "Plans":
        width = self.sizes.max(initial=0) + 2 + _SPARE_COLUMNS
        by_slot = (values.take(chosen, axis=0) for values in (self.sizes, self.loads, self.costs))
        by_place = (values.take(chosen, axis=1) for values in (self.links, self.figures))
        return Plans(self.network, self.stops[:, :, :width].take(chosen, axis=0), *by_slot, *by_place)

    def read(self, routes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sizes of routes, each numbered plan * slots + slot, and their customers and homes end to end."""
        sizes = self.sizes.ravel()[routes]
        return sizes, self.stops.ravel()[spans(routes * self.stops.shape[2] + 1, sizes + 1)].astype(np.intp)

    def write(self, routes: np.ndarray, sizes: np.ndarray, stops: np.ndarray) -> None:
        """Replace routes, given as `read` gives them, and bring their places up to date."""
        if not len(routes):
            return
        network = self.network
        plan, slots = np.divmod(routes, network.slots)
        walk = Walk(network, slots, sizes, stops)
        first, route, last, cost = walk.first, walk.route, walk.first + sizes, walk.cost
        rank = np.arange(len(stops)) - first[route]
        if (lacking := sizes.max() + 2 - self.stops.shape[2]) > 0:
            self.stops = np.dstack([self.stops, self.stops[:, :, :1].repeat(lacking + _SPARE_COLUMNS, axis=2)])
        self.stops.ravel()[(routes * self.stops.shape[2] + 1)[route] + rank] = stops

        places = walk.origin.copy()
        places[first] = network.size + slots
        places += (plan * network.layout.width)[route]
        table_start = network.table_start[slots][route]
        links = slots[route], rank, table_start + walk.origin * network.nodes, table_start + stops
        time = np.empty_like(walk.time)
        time[1:] = walk.time[:-1]
        time[first] = 0
        apart = route * network.apart
        room = np.maximum(walk.deadline - walk.driven, -network.tables.horizon) + apart
        slack = np.minimum.accumulate(room[::-1])[::-1] - apart
        figures = [walk.arc_cost, time, walk.time, (walk.driven + slack) * network.leniency]
        if network.layout.timed:
            step = np.maximum(walk.driven[last] / (sizes + 1), _SHORTEST_STEP)[route]
            penalties = network.tables.penalty(stops, walk.time + _DELAYS * step)
            cost = cost + np.add.reduceat(penalties[0], first)
            rises = penalties[1:] - penalties[0]
            totals = rises.cumsum(axis=1)
            short, long = (totals[:, last].repeat(sizes + 1, axis=1) - totals + rises) / (_DELAYS[1:] * step)
            bend = np.maximum(long - short, 0) / (_DELAYS[2] - _DELAYS[1])
            figures += [short - bend * _DELAYS[1], bend / step]
        for field, values in (*zip(self.links, links, strict=True), *zip(self.figures, figures, strict=False)):
            field.ravel()[places] = values.astype(field.dtype, copy=False)
        self.sizes.ravel()[routes], self.costs.ravel()[routes], self.loads.ravel()[routes] = sizes, cost, walk.loads

    def park(self, chosen: np.ndarray) -> None:
        """Take the customers marked in [plan, customer] off their routes."""
        network = self.network
        plan, customer = np.nonzero(chosen & ~self.parked)
        routes, which, lost = np.unique(
            plan * network.slots + self.slot[plan, customer], return_inverse=True, return_counts=True
        )
        sizes, stops = self.read(routes)
        leaving = ((sizes + 1).cumsum() - sizes - 2)[which] + self.rank[plan, customer]
        self.slot[plan, customer] = network.slots
        self.write(routes, sizes - lost, np.delete(stops, leaving))


def _precision(tables: ArcTables) -> type[np.floating]:
    sample = slice(min(tables.size, _SAMPLED_CUSTOMERS))
    arcs, first_arcs = tables.duration[:, sample, sample], tables.duration[:, tables.size :]
    short_arc = np.quantile(arcs[arcs > 0], 0.25) if arcs.any() else 0
    clock = max(tables.earliest.max(), first_arcs.max(where=first_arcs < tables.horizon, initial=0))
    return np.float32 if clock < _LONGEST_SINGLE_CLOCK * short_arc else np.float64


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges from each start, end to end."""
    shifts = (starts + lengths - lengths.cumsum()).repeat(lengths)
    return np.asarray(shifts + np.arange(len(shifts)))
