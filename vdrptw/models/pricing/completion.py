"""Completion bounds: for each stop, memory and bucket of one resource, the least that the rest of a route can cost.

The resource is time or load. A time bucket stands for the whole interval: a stop pays the least penalty in it, and an
arc may lead to either of the two buckets that the shifted interval meets. Nothing is rounded in one direction.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.ng_sets import Transitions
from vdrptw.runtime.kernels import as_int, inlined, kernel


class Grid(NamedTuple):
    """One resource in buckets. The last two stand for all that lies beyond.

    A row is a node. There may be a layer of rows for each count of stops, `stride` apart, or each `period` of time.
    """

    on_load: bool
    width: float
    steps: np.ndarray  # [node, node]: the whole buckets that an arc takes
    spread: int  # 1 if an arc may also lead to the bucket after that
    passes: int  # the most arcs in a row that can stay inside one bucket
    stride: int
    strides: np.ndarray  # [node]: the stride, or 0 for a stop that is not counted
    period: float
    first: np.ndarray  # [row]: the bucket to which a unit that comes sooner waits
    last: np.ndarray  # [node]: the last bucket in which it can be served
    last_home: np.ndarray  # [node]: the last bucket from which the depot can be reached
    penalties: np.ndarray  # [node, bucket]: the least penalty there
    # Each resource that the grid does not follow has a price in its place.
    load_multiplier: float  # for a unit of load
    slopes: np.ndarray  # [bucket]: the most that a unit of time could save the remaining stops; or minus its price
    stop_slope: float  # and each of them
    values: np.ndarray  # [row, bucket, memory]: the charge and the least cost of the rest
    lowest: np.ndarray  # [row, bucket]: the least of the values that an arc into this bucket could meet
    rest: np.ndarray  # [row, bucket]: the least cost of the rest with nothing remembered; infinite outside the range


class Arcs(NamedTuple):
    reduced: np.ndarray  # [node, node], with the toll
    duration: np.ndarray
    heads: np.ndarray  # [node, place]: the customers that may follow
    head_counts: np.ndarray
    short: np.ndarray  # the pairs of nodes whose arc can stay inside a bucket
    waiting: np.ndarray  # scratch
    fewest_stops: int  # of a route, in a grid with layers
    most_stops: int


@inlined
def _relax(
    row: np.ndarray, states: int, cost: float, after: np.ndarray, one: np.ndarray, other: np.ndarray
) -> tuple[bool, float]:
    """Return whether the row changed, and its highest value."""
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
    """Without layers, arcs that stay inside a bucket are left to the passes."""
    return np.uint32(min(max(bucket + max(steps, as_int(grid.stride == 0)), grid.first[row]), grid.rest.shape[1] - 2))


@inlined
def _refund(grid: Grid, bucket: int) -> float:
    """Where arcs pay for their time, a route that ends gets back the price of all the time that it can have taken."""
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
    changed = False
    for index in range(len(arcs.short)):
        node, target = arcs.short[index, 0], arcs.short[index, 1]
        if max(grid.first[node], grid.first[target]) <= bucket <= min(grid.last[node], grid.last[target]):
            row, there, states = grid.values[node, bucket], grid.values[target, bucket], transitions.states[node]
            cost = (
                arcs.reduced[node, target]
                - grid.slopes[bucket] * arcs.duration[node, target]
                + grid.penalties[node, bucket]
            )
            highest = row[0]
            for memory in range(states):
                highest = max(highest, row[memory])
            if cost + there[0] < highest:
                changed |= _relax(row, states, cost, transitions.after[node, target], there, there)[0]
    return changed


@kernel
def fill(grid: Grid, arcs: Arcs, transitions: Transitions) -> None:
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
    """A label's layer and bucket, and what to take off the values there for what the grid does not follow."""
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
    """For a grid of time without layers."""
    depot = node = len(reduced) - 1
    bucket, memory, load, beyond = 0, 0, 0.0, grid.values.shape[1] - 2
    for _ in range(3 * depot):
        may_end = node != depot and bucket <= grid.last_home[node]
        best = reduced[node, depot] - _refund(grid, bucket) if may_end else np.inf
        choice = (depot, 0, 0)
        for target in range(depot):
            following, sooner = (
                as_int(transitions.after[node, target, memory]),
                min(bucket + grid.steps[node, target], beyond),
            )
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
