"""Completion bounds: the least reduced cost of the rest of a route, by state-space relaxation.

One resource, time or load, is kept in buckets. For node i, bucket b and ng-memory M, a backward recursion gives

    V(i, b, M) = penalty(i, b) + min( reduced(i, depot),  min over j ∉ M and b' of reduced(i, j) + V(j, b', M') )

Here penalty(i, b) is the least in the bucket's interval, and b' is either of the two buckets that the interval meets
once it is shifted by the arc. So no time is rounded in one direction, which soft windows would not allow. The other
resource is relaxed; `grids` says how. See Christofides, Mingozzi and Toth (1981), and
Baldacci, Mingozzi and Roberti (2011).
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.ng_sets import Transitions
from vdrptw.runtime.kernels import as_int, inlined, kernel


class Grid(NamedTuple):
    """The states and values of the recursion. The last two buckets stand for all that lies beyond the horizon.

    A row is a node. There may be a layer of rows for each count of stops, `stride` apart, or each `period` of time.
    """

    on_load: bool  # whether the buckets are of load, and not of time
    width: float  # of a bucket
    steps: np.ndarray  # [node, node]: the whole buckets that an arc takes
    spread: int  # 1 if an arc may also lead to the bucket after that, else 0
    passes: int  # the most arcs in a row that can stay inside one bucket
    stride: int  # the rows from one count of stops to the next; 0 if they are not counted
    strides: np.ndarray  # [node]: the stride, or 0 for a stop that is not counted
    period: float  # the time from one layer to the next; 0 if layers are not by time
    first: np.ndarray  # [row]: the bucket to which a unit that comes sooner waits
    last: np.ndarray  # [node]: the last bucket in which it can be served
    last_home: np.ndarray  # [node]: the last bucket from which the depot can be reached
    penalties: np.ndarray  # [node, bucket]: the least penalty there
    load_multiplier: float  # of the capacity, in a grid of time
    # [bucket]: in a grid of load, the most early cost that a unit of time can save the remaining stops. In a grid of
    # time, minus the multiplier of time.
    slopes: np.ndarray
    stop_slope: float  # the most that a unit of time can save one stop
    values: np.ndarray  # [row, bucket, memory]: V
    lowest: np.ndarray  # [row, bucket]: the least V that an arc into this bucket could meet, to skip arcs by
    rest: np.ndarray  # [row, bucket]: V less the penalty, with an empty memory; infinite outside the node's buckets


class CompletionBounds(NamedTuple):
    """What a plain label is bounded by."""

    first: Grid  # its resource also orders the labels
    second: Grid  # a label takes the higher of the two
    has_second: bool  # if not, `second` is `first`
    transitions: Transitions  # of the ng-memories


class Arcs(NamedTuple):
    """The arcs over which a grid is filled."""

    reduced: np.ndarray  # [node, node]: reduced costs, plus the load multiplier times the head's demand
    duration: np.ndarray  # [node, node]
    heads: np.ndarray  # [node, place]: the nodes that may follow
    head_counts: np.ndarray  # [node]: how many those are
    short: np.ndarray  # the pairs of nodes whose arc can stay inside a bucket
    waiting: np.ndarray  # scratch space for the heads whose value depends on the memory
    fewest_stops: int  # of a route, in a grid with layers
    most_stops: int


@inlined
def _relax(
    row: np.ndarray, states: int, cost: float, after: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[bool, float]:
    """Lower each memory's value by one arc into two buckets. Return whether any changed, and the highest value."""
    changed, highest = False, -np.inf
    for memory in range(states):
        following = after[memory]
        if following >= 0:
            value = cost + min(one[np.uint16(following)], other[np.uint16(following)])
            changed |= value < row[memory]
            row[memory] = min(row[memory], value)
        highest = max(highest, row[memory])
    return changed, highest


@inlined
def _arrival(grid: Grid, bucket: int, steps: int, row: np.uint32) -> np.uint32:
    """The first bucket that an arc can reach. Without layers, staying in the bucket is left to `_stay_in_bucket`."""
    return np.uint32(min(max(bucket + max(steps, as_int(grid.stride == 0)), grid.first[row]), grid.rest.shape[1] - 2))


@inlined
def _refund(grid: Grid, bucket: int) -> float:
    """The multiplier of time, for the most time that a route which ends in this bucket can have taken."""
    return max(-grid.slopes[bucket], 0.0) * grid.width * (bucket + 1)


@inlined
def _leave_bucket(grid: Grid, arcs: Arcs, transitions: Transitions, layer: int, node: int, bucket: int) -> None:
    """Fill a node's values from those of later buckets, or of the next layer."""
    depot, states, row = len(arcs.reduced) - 1, transitions.states[node], grid.values[layer + node, bucket]
    may_end = arcs.fewest_stops <= layer // (depot + 1) + 1 <= arcs.most_stops and bucket <= grid.last_home[node]
    best = arcs.reduced[node, depot] - _refund(grid, bucket) if may_end else np.inf
    costs, steps, durations, slope = arcs.reduced[node], grid.steps[node], arcs.duration[node], grid.slopes[bucket]
    count = 0
    if grid.stride:
        slope = min(slope, grid.stop_slope * (arcs.most_stops - layer // (depot + 1) - 1))
    for target in arcs.heads[node, : arcs.head_counts[node]]:
        onward = np.uint32(layer + grid.strides[target] + target)
        if onward >= len(grid.first):
            continue
        arrival, cost = _arrival(grid, bucket, steps[target], onward), costs[target] - slope * durations[target]
        if cost + grid.lowest[onward, arrival] >= best:
            continue
        if transitions.matters[node, target]:
            arcs.waiting[count] = target
            count += 1
        else:
            memory, values = transitions.after[node, target, 0], grid.values[onward]
            best = min(best, cost + min(values[arrival, memory], values[arrival + grid.spread, memory]))
    row[:states] = best
    for target in arcs.waiting[:count]:
        onward = np.uint32(layer + grid.strides[target] + target)
        arrival, cost = _arrival(grid, bucket, steps[target], onward), costs[target] - slope * durations[target]
        if cost + grid.lowest[onward, arrival] < best:
            values, after = grid.values[onward], transitions.after[node, target]
            _, best = _relax(row, states, cost, after, values[arrival], values[arrival + grid.spread])
    for memory in range(states):
        row[memory] += grid.penalties[node, bucket]


@inlined
def _stay_in_bucket(grid: Grid, arcs: Arcs, transitions: Transitions, bucket: int) -> bool:
    """One Bellman-Ford pass over the arcs that are shorter than a bucket. Return whether any value changed."""
    changed = False
    for index in range(len(arcs.short)):
        node, target = arcs.short[index, 0], arcs.short[index, 1]
        if max(grid.first[node], grid.first[target]) <= bucket <= min(grid.last[node], grid.last[target]):
            row, there, states = grid.values[node, bucket], grid.values[target, bucket], transitions.states[node]
            cost = arcs.reduced[node, target] - grid.slopes[bucket] * arcs.duration[node, target]
            cost += grid.penalties[node, bucket]
            highest = row[0]
            for memory in range(states):
                highest = max(highest, row[memory])
            if cost + there[0] < highest:
                changed |= _relax(row, states, cost, transitions.after[node, target], there, there)[0]
    return changed


@kernel
def fill(grid: Grid, arcs: Arcs, transitions: Transitions) -> None:
    """Solve the recursion, from the last layer and bucket to the first."""
    nodes = len(arcs.reduced)
    for layer in range(len(grid.first) - nodes, -1, -nodes):
        for bucket in range(grid.values.shape[1] - 3, -1, -1):
            for node in range(nodes - 1):
                if grid.first[layer + node] <= bucket <= grid.last[node]:
                    _leave_bucket(grid, arcs, transitions, layer, node, bucket)
                elif bucket == grid.last[node] + 1:
                    grid.values[layer + node, bucket, :] = np.inf
            for _ in range(grid.passes):
                if not _stay_in_bucket(grid, arcs, transitions, bucket):
                    break
            for node in range(nodes - 1):
                if grid.first[layer + node] <= bucket <= grid.last[node]:
                    values = grid.values[layer + node]
                    grid.lowest[layer + node, bucket] = min(values[bucket, 0], values[bucket + grid.spread, 0])
                    grid.rest[layer + node, bucket] = values[bucket, 0] - grid.penalties[node, bucket]


@inlined
def locate(grid: Grid, stops: int, time: float, load: float, spare: float) -> tuple[np.uint32, np.uint32, float]:
    """A label's layer and bucket, and the Lagrangian terms to subtract from V. `spare` is its unused capacity."""
    layer, nodes = stops * grid.stride, len(grid.last)
    if grid.period:
        periods = int(min(time / grid.period, len(grid.first) // nodes - 1))
        layer, time = periods * nodes, time - periods * grid.period
    bucket = np.uint32(min((load if grid.on_load else time) / grid.width, grid.rest.shape[1] - 2))
    return np.uint32(layer), bucket, grid.load_multiplier * spare + grid.slopes[bucket] * time


@inlined
def rest_at_least(grid: Grid, layer: np.uint32, node: int, bucket: np.uint32, memory: np.uint16) -> float:
    return grid.values[layer + node, bucket, memory] - grid.penalties[node, bucket]


@kernel
def load_of_cheapest(grid: Grid, reduced: np.ndarray, transitions: Transitions, demand: np.ndarray) -> float:
    """The load of the route that attains V from the depot, in a grid of time without layers.

    Less the capacity, it is a subgradient for the load multiplier.
    """
    depot = node = len(reduced) - 1
    bucket, memory, load, beyond = 0, 0, 0.0, grid.values.shape[1] - 2
    for _ in range(2 * depot):  # arcs inside one bucket can cycle
        may_end = node != depot and bucket <= grid.last_home[node]
        best, choice = reduced[node, depot] - _refund(grid, bucket) if may_end else np.inf, (depot, 0, 0)
        for target in range(depot):
            following = as_int(transitions.after[node, target, memory])
            sooner = min(bucket + grid.steps[node, target], beyond)
            for arrival in range(max(sooner, grid.first[target]), max(sooner + grid.spread, grid.first[target]) + 1):
                if following >= 0 and arrival <= grid.last[target]:
                    value = reduced[node, target] + grid.values[target, arrival, following]
                    if value < best:
                        best, choice = value, (target, arrival, following)
        node, bucket, memory = choice
        if node == depot or bucket == beyond:
            break
        load += demand[node]
    return load
