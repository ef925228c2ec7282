"""Resource extension on a working day, where a path's time and cost depend on a departure that is not yet chosen.

Both are piecewise linear in the departure (compare Ioachim et al. 1998). A label holds one linear piece, over a range
of departures, and `route/pieces.py` extends it. An extension makes one label for each zone of the next stop's window
that its arrivals meet, and for each way to leave this stop: at once, or after the break. A candidate's `zone` holds
both. As a trip starts it chooses which release to wait for, and only parcels released by then may join it.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.day_completion import DayBounds, bound_piece, class_of, departure_classes, screening_bound
from vdrptw.models.pricing.network import DayRules, Network
from vdrptw.models.pricing.ng_sets import Masks, duals_on_entering, remembers
from vdrptw.models.pricing.workspace import Label, Task, Workspace, bucket_of, enqueue
from vdrptw.route import pieces
from vdrptw.route.cargo import Cargo, excess, leaves_as_much_room, no_cargo, parcel, store_cargo, together
from vdrptw.route.pieces import AT_ONCE, LEAVINGS, Piece, Shift, onward, section, store_piece
from vdrptw.route.site import Site
from vdrptw.route.timetable import Visit, at_best_break, set_out, start_trip, travel, visit
from vdrptw.runtime.kernels import as_int, inlined, kernel, part
from vdrptw.runtime.record_types import Int16, Records


class DayLabel(Label):
    """`time`, `cost` and `true_cost` are those of the piece's first departure."""

    piece: Piece  # time and reduced cost, as functions of the departure
    cargo: Cargo  # of the current trip; its release is the one that the trip waited for
    rate: float  # the most that being here sooner can cost, for each unit of time
    release_index: Int16  # of that release, in `DayRules.release_times`
    trips: Int16  # begun so far
    is_awaiting: Int16  # the trip must still serve a parcel with that release, since nobody may wait to be less early
    rested: Int16  # it has had its break, or never takes one
    came_from: Int16  # at the dock, the stop before, if branching limits what may follow that; else -1


class DayTask(NamedTuple):
    """What a working day adds to a `Task`."""

    day: DayRules
    bounds: DayBounds  # its completion bounds
    loads: Records[Site]  # [node]: the sites, with zero loads if this search relaxes the capacity
    follows: np.ndarray  # [node, node]: whether a trip may start with the second, after one that ends with the first
    is_restricted: np.ndarray  # [node]: whether its row of `follows` bars any
    screened: np.ndarray  # scratch space for nodes


@inlined
def start(day: DayRules, root: DayLabel) -> None:
    """The label at the depot, which holds every departure."""
    store_piece(root.piece, Piece(0.0, day.most_delay, 0.0, 1.0, 0.0, 0.0))
    store_cargo(root.cargo, no_cargo(0.0))
    root.release_index = root.trips = root.is_awaiting = 0
    root.came_from, root.rate, root.rested = -1, 0.0, day.hours[0].break_by == np.inf


@inlined
def _shift(day: DayRules, rested: bool) -> Shift:
    return day.shift if rested else day.before_break


@inlined
def _leavings(network: Network, label: DayLabel) -> int:
    """How many ways there are to leave the label's stop."""
    return 1 if label.rested or label.node >= network.depot - 1 else LEAVINGS


@inlined
def _leaving(day: DayRules, label: DayLabel, way: int) -> Piece:
    piece = onward(label.piece, 0.0, 0.0)
    if way == AT_ONCE:
        return piece
    return pieces.rested(piece, day.service[label.node], day.hours[0].break_duration, way, day.before_break)


@inlined
def _may_rest_later(network: Network, day: DayRules, label: DayLabel, node: int) -> bool:
    """Whether the break would do as well after the next stop: there is no wait for it to fill, and it is not due."""
    arrival = onward(label.piece, network.duration[label.node, node], 0.0)
    may_wait = arrival.time < network.sites[node].ready or (len(day.closed) > 0 and day.closed[0, node, 0] < np.inf)
    is_due = arrival.time + day.service[node] > day.before_break.ends + arrival.delay
    return not (may_wait or is_due or day.shift.gains_by_delay)


@part
def _step(network: Network, day: DayRules, arrival: Piece, origin: int, node: int, zone: int, rested: bool) -> Piece:
    """The arrivals in one zone, as service starts, that can still keep the shift.

    At the dock a zone is the index of a release, and waiting for the next one is a step from the dock to itself.
    """
    shift = _shift(day, rested)
    if node < network.depot - 1:
        piece = pieces.served(arrival, network.sites[node], day.closed, node, network.deadline[node], zone, shift)
    elif origin == node:
        piece = pieces.waiting(arrival, day.release_times[zone], shift)
    else:
        piece = pieces.between(arrival, day.release_times[zone], day.release_times[zone + 1])
    if piece.room < 0.0 or piece.time > network.deadline[node]:
        return pieces.nothing()
    piece = pieces.within_shift(piece, day.homeward[node], day.shift)
    return piece if rested else pieces.within_shift(piece, day.service[node], shift)


@inlined
def _arrival(network: Network, task: Task, own: Piece, origin: int, node: int) -> Piece:
    return own if node == origin else onward(own, network.duration[origin, node], task.reduced[origin, node])


@inlined
def _screen(
    network: Network,
    rules: DayTask,
    task: Task,
    work: Workspace,
    label: DayLabel,
    own: Piece,
    rested: bool,
    cutoff: float,
) -> int:
    """List the nodes that a quick bound cannot rule out, and return how many. Few are, so this avoids branching."""
    bounds, origin, count = rules.bounds, as_int(label.node), 0
    lowest = pieces.cost_if_soonest(own, label.rate)
    departures = departure_classes(bounds, own.delay, own.delay + own.room, rested)
    durations, reduced = network.duration[origin], task.reduced[origin]
    for node in task.heads[origin, : task.head_counts[origin]]:
        time, wages = pieces.soonest_start(own.time + durations[node], rules.loads[node], rules.day.shift)
        cargo = together(label.cargo, parcel(rules.loads[node]))
        class_ = class_of(bounds.classes, node, as_int(label.trips), as_int(label.release_index), cargo.weight, rested)
        bound = lowest + reduced[node] + wages + screening_bound(bounds, node, time, class_, departures)
        fits = (cargo.release <= label.cargo.release) & (excess(cargo, network) <= 0.0)
        is_promising = fits & (bound < min(cutoff, work.limits[bucket_of(task, work, time)]))
        rules.screened[count] = node
        count += (is_promising | (node == network.depot - 1)) & (time <= network.deadline[node])
    return count


@inlined
def extend(
    network: Network, rules: DayTask, masks: Masks, task: Task, work: Workspace, parent: int, cutoff: float
) -> None:
    """Queue each feasible extension of a label whose cost plus completion bound is under `cutoff`."""
    for way in range(_leavings(network, work.labels[parent])):
        _extend_by(network, rules, masks, task, work, parent, way, cutoff)


@inlined
def _extend_by(
    network: Network, rules: DayTask, masks: Masks, task: Task, work: Workspace, parent: int, way: int, cutoff: float
) -> None:
    label, bits, day, bounds, dock = work.labels[parent], work.bits[parent], rules.day, rules.bounds, network.depot - 1
    origin, release_index, own = as_int(label.node), as_int(label.release_index), _leaving(day, label, way)
    rested = label.rested != 0 or way != AT_ONCE
    count = _screen(network, rules, task, work, label, own, rested, cutoff) if own.room >= 0.0 else 0
    rules.screened[count] = dock
    for index in range(count + (origin == dock and release_index + 2 < len(day.release_times))):
        node = rules.screened[index]
        arrival = _arrival(network, task, own, origin, node)
        if node < dock:
            if remembers(bits, node) or (label.came_from >= 0 and not rules.follows[label.came_from, node]):
                continue
            if way != AT_ONCE and _may_rest_later(network, day, label, node):
                continue
            first, last = pieces.zones(arrival, network.sites[node], day.closed, node)
        elif origin == dock:
            first = last = release_index + 1
        elif label.is_awaiting or label.trips == day.trips:
            continue
        else:
            first, last = _release_index_at(day, arrival.time), _release_index_at(day, pieces.last_time(arrival))
        memory = as_int(label.memory if origin == node else bounds.transitions.after[origin, node, label.memory])
        trips = as_int(label.trips) - (origin == node)
        class_ = class_of(
            bounds.classes, node, trips, release_index, label.cargo.weight + rules.loads[node].demand, rested
        )
        for zone in range(first, last + 1):
            piece = _step(network, day, arrival, origin, node, zone, rested)
            if piece.room < 0.0:
                continue
            bucket = bucket_of(task, work, piece.time)
            limit = min(cutoff, work.limits[bucket])
            bound = bound_piece(bounds, piece, node, memory, class_, limit)[0]
            if bound < limit:
                bound = max(bound + duals_on_entering(masks, bits, node), label.bound)
                if bound < limit:
                    enqueue(work, bucket, bound, parent, node, LEAVINGS * zone + way)


@inlined
def _release_index_at(day: DayRules, time: float) -> int:
    release_index = 0
    while day.release_times[release_index + 1] <= time:
        release_index += 1
    return release_index


@inlined
def advance(
    network: Network,
    rules: DayTask,
    task: Task,
    parent: DayLabel,
    label: DayLabel,
    zone: int,
    cuts: float,
    limit: float,
) -> None:
    """Set a new label's resources from its parent's, and drop the departures whose bound is not under `limit`."""
    day, bounds, origin, node = rules.day, rules.bounds, as_int(parent.node), as_int(label.node)
    zone, way = zone // LEAVINGS, zone % LEAVINGS
    rested = label.rested = parent.rested != 0 or way != AT_ONCE
    arrival = _arrival(network, task, _leaving(day, parent, way), origin, node)
    piece = onward(_step(network, day, arrival, origin, node, zone, rested), 0.0, cuts)
    label.true_cost = parent.true_cost - parent.cost - cuts  # until the new cost is known
    label.release_index, label.trips, label.memory = parent.release_index, parent.trips, parent.memory
    if origin != node:
        label.true_cost += task.true_cost[origin, node] - task.reduced[origin, node]
        label.memory = bounds.transitions.after[origin, node, parent.memory]
    if node < network.depot - 1:
        store_cargo(label.cargo, together(parent.cargo, parcel(rules.loads[node])))
        label.is_awaiting = parent.is_awaiting and rules.loads[node].release < parent.cargo.release
        label.came_from = -1
    else:
        store_cargo(label.cargo, no_cargo(day.release_times[zone]))
        label.release_index, label.is_awaiting = zone, origin == node and day.shift.gains_by_delay
        label.came_from = parent.came_from if origin == node else origin if rules.is_restricted[origin] else -1
        label.trips += origin != node
        label.stops -= origin == node
    if piece.room > 0.0:
        trips = as_int(label.trips) - (node == network.depot - 1)
        class_ = class_of(bounds.classes, node, trips, as_int(label.release_index), label.cargo.weight, rested)
        _, first, last = bound_piece(bounds, piece, node, as_int(label.memory), class_, limit)
        piece = section(piece, first, last) if first <= last else piece
    store_piece(label.piece, piece)
    label.time, label.load, label.cost = piece.time, label.cargo.weight, piece.cost
    label.true_cost += piece.cost
    label.rate = day.shift.wage
    for until in network.early_until:
        label.rate += network.early_gain * (until > label.time)
    label.key = (label.true_cost if task.enumerates else label.cost) - day.shift.wage * (piece.time - bounds.origin)
    label.key += min(piece.slope - day.shift.wage * piece.pace, 0.0) * piece.room


@inlined
def has_as_many_resources(label: DayLabel, other: DayLabel) -> bool:
    """Whether its release, trips and cargo allow whatever the other's do."""
    has_parcels = label.release_index >= other.release_index
    if label.is_awaiting:
        has_parcels = label.release_index == other.release_index and other.is_awaiting != 0
    may_go_on = (label.trips <= other.trips) & ((label.came_from < 0) | (label.came_from == other.came_from))
    return has_parcels & may_go_on & leaves_as_much_room(label.cargo, other.cargo)


@inlined
def dominance_margin(day: DayRules, label: DayLabel, other: DayLabel) -> float:
    """The least by which it is cheaper than the other, whatever follows; minus infinity if it cannot follow suit."""
    is_as_rested = label.rested == other.rested or (label.rested != 0 and not day.shift.gains_by_delay)
    if not (is_as_rested and has_as_many_resources(label, other)):
        return -np.inf
    return -pieces.dearer_by(label.piece, other.piece, label.rate, _shift(day, label.rested != 0))


@inlined
def finish(network: Network, day: DayRules, task: Task, label: DayLabel) -> float:
    """The reduced cost of going home now."""
    if label.is_awaiting or task.reduced[label.node, network.depot] == np.inf:
        return np.inf
    best, depot = np.inf, network.depot
    for way in range(_leavings(network, label)):
        arrival = _arrival(network, task, _leaving(day, label, way), as_int(label.node), depot)
        if arrival.room >= 0.0:
            shift = _shift(day, label.rested != 0 or way != AT_ONCE)
            best = min(best, pieces.at_home(arrival, network.deadline[depot], shift))
    return best


@kernel
def cost_paths(network: Network, day: DayRules, paths: np.ndarray, visits: Records[Visit], costs: np.ndarray) -> None:
    """Each at its best departure and break; infinite if it has none. `visits` is scratch space."""
    for row in range(len(paths)):
        walk, cost = set_out(), 0.0
        for step in range(1, paths.shape[1]):
            origin, node = as_int(paths[row, step - 1]), as_int(paths[row, step])
            walk, cost = travel(walk, network.duration[origin, node]), cost + network.cost[origin, node]
            if origin == network.depot - 1:
                walk = start_trip(walk, network.duration[origin, node])
            if node != network.depot - 1:
                walk = visit(walk, visits, network.sites[node], node, network.deadline[node], day.service[node])
            if node == network.depot:
                break
        timing = at_best_break(walk.stops, visits, network.sites, day.closed, day.hours[0])
        costs[row] = np.inf if timing.overdue else cost + timing.cost


@kernel
def find_overloads(network: Network, paths: np.ndarray, is_over: np.ndarray) -> None:
    """[path]: whether any of its trips has too much aboard. It serves for plain routes too."""
    for row in range(len(paths)):
        cargo = no_cargo(0.0)
        for node in paths[row]:
            cargo = together(cargo, parcel(network.sites[node])) if node < network.depot - 1 else no_cargo(0.0)
            is_over[row] |= excess(cargo, network) > 0.0
