"""Completion bounds: for each stop, memory and bucket of one resource, the least that the rest of a route can cost.

The resource is time or load. A time bucket stands for the whole interval: a stop pays the least penalty in it, and an
arc may lead to either of the two buckets that the shifted interval meets. Nothing is rounded in one direction.
"""

from typing import NamedTuple

import numpy as np

from vdrptw.models.branch_price.memory import Transitions
from vdrptw.runtime.kernels import as_int, inlined, kernel


class Grid(NamedTuple):
    """One resource in buckets. A route that has used nothing is in bucket 0."""

    width: float
    steps: np.ndarray  # [node, node]: the whole buckets that an arc takes
    first: np.ndarray  # [node]: the bucket to which a unit that comes sooner waits
    last: np.ndarray  # [node]: the last bucket in which it can be served
    last_home: np.ndarray  # [node]: the last bucket from which the depot can be reached
    charge: np.ndarray  # [node, bucket]: the least penalty there. The last two stand for all that lies beyond
    spread: int  # 1 if an arc may also lead to the bucket after that; 0 in a grid that only estimates
    passes: int  # the most arcs in a row that can stay inside one bucket
    values: np.ndarray  # [node, bucket, memory]: the charge and the least cost of the rest
    lowest: np.ndarray  # [node, bucket]: the least of the values in this bucket and the next
    rest: np.ndarray  # [node, bucket]: the least cost of the rest with nothing remembered; infinite outside the range


@inlined
def _relax(row: np.ndarray, states: int, cost: float, after: np.ndarray, one: np.ndarray, other: np.ndarray) -> bool:
    changed = False
    for memory in range(states):
        following = after[memory]
        if following >= 0:
            value = cost + min(one[np.uint16(following)], other[np.uint16(following)])
            changed |= value < row[memory]
            row[memory] = min(row[memory], value)
    return changed


@inlined
def _leave_bucket(
    grid: Grid, reduced: np.ndarray, transitions: Transitions, heads: np.ndarray, waiting: np.ndarray, node: int, bucket: int
) -> None:
    """Fill a node's values from the arcs that end in a later bucket."""
    depot, states, row = len(reduced) - 1, transitions.states[node], grid.values[node, bucket]
    best = reduced[node, depot] if bucket <= grid.last_home[node] else np.inf
    costs, steps, count, beyond = reduced[node], grid.steps[node], 0, grid.values.shape[1] - 2
    for target in heads:
        arrival = np.uint32(min(max(bucket + max(steps[target], 1), grid.first[target]), beyond))
        if costs[target] + grid.lowest[target, arrival] >= best:
            continue
        if transitions.matters[node, target]:
            waiting[count] = target
            count += 1
        else:
            memory, values = transitions.after[node, target, 0], grid.values[target]
            best = min(best, costs[target] + min(values[arrival, memory], values[arrival + grid.spread, memory]))
    row[:states] = best
    for target in waiting[:count]:
        arrival = np.uint32(min(max(bucket + max(steps[target], 1), grid.first[target]), beyond))
        if costs[target] + grid.lowest[target, arrival] < row[states - 1]:  # the fullest memory has the highest value
            values = grid.values[target]
            _relax(row, states, costs[target], transitions.after[node, target], values[arrival], values[arrival + grid.spread])
    for memory in range(states):
        row[memory] += grid.charge[node, bucket]


@kernel
def fill(
    grid: Grid, reduced: np.ndarray, transitions: Transitions, heads: np.ndarray, head_counts: np.ndarray, short: np.ndarray, waiting: np.ndarray
) -> None:
    """`heads` lists each node's successors, and `short` the arcs that can stay inside a bucket."""
    depot = len(reduced) - 1
    for bucket in range(grid.values.shape[1] - 3, -1, -1):
        for node in range(depot):
            if grid.first[node] <= bucket <= grid.last[node]:
                _leave_bucket(grid, reduced, transitions, heads[node, : head_counts[node]], waiting, node, bucket)
            elif bucket == grid.last[node] + 1:
                grid.values[node, bucket, :] = np.inf
        for _ in range(grid.passes):
            changed = False
            for index in range(len(short)):
                node, target = short[index, 0], short[index, 1]
                if max(grid.first[node], grid.first[target]) <= bucket <= min(grid.last[node], grid.last[target]):
                    row, there = grid.values[node, bucket], grid.values[target, bucket]
                    cost, states = reduced[node, target] + grid.charge[node, bucket], transitions.states[node]
                    if cost + there[0] < row[states - 1]:
                        changed |= _relax(row, states, cost, transitions.after[node, target], there, there)
            if not changed:
                break
        for node in range(depot):
            if grid.first[node] <= bucket <= grid.last[node]:
                grid.lowest[node, bucket] = min(grid.values[node, bucket, 0], grid.values[node, bucket + grid.spread, 0])
                grid.rest[node, bucket] = grid.values[node, bucket, 0] - grid.charge[node, bucket]


@inlined
def bucket_of(grid: Grid, used: float) -> np.uint32:
    return np.uint32(min(used / grid.width, grid.rest.shape[1] - 2))


@inlined
def rest_at_least(grid: Grid, node: int, bucket: np.uint32, memory: int) -> float:
    return grid.values[node, bucket, memory] - grid.charge[node, bucket]


@kernel
def load_of_cheapest(grid: Grid, reduced: np.ndarray, transitions: Transitions, demand: np.ndarray) -> float:
    depot = node = len(reduced) - 1
    bucket, memory, load, beyond = 0, 0, 0.0, grid.values.shape[1] - 2
    for _ in range(3 * depot):
        best = reduced[node, depot] if node != depot and bucket <= grid.last_home[node] else np.inf
        choice = (depot, 0, 0)
        for target in range(depot):
            following, sooner = as_int(transitions.after[node, target, memory]), min(bucket + grid.steps[node, target], beyond)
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
