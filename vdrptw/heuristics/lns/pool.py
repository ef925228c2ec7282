"""The pool of good routes: for each entry and set of customers, the cheapest order seen."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import (
    Stop,
)
from vdrptw.heuristics.lns.routes import store_stop
from vdrptw.runtime.kernels import as_int, part
from vdrptw.runtime.record_types import Int32, Records, records

_CELLS = 2**17
_STOPS = 2**21


class PooledRoute:
    code: np.uint64
    cost: float
    merit: float  # the cost of the cheapest plan that held the route
    entry: Int32
    first: Int32
    size: Int32


class Pool(NamedTuple):
    items: Records[PooledRoute]  # an open hash table
    stops: Records[Stop]
    filled: np.ndarray  # items, and stops


def new_pool() -> Pool:
    return Pool(records(_CELLS, PooledRoute), records(_STOPS, Stop), np.zeros(2, np.int64))


@part
def remember(problem: Problem, state: State, pool: Pool, slot: int, merit: float) -> None:
    route, depot = state.routes[slot], problem.size + slot
    if route.size == 0 or route.overload > 0.0 or route.warp > 0.0:
        return
    code, node = np.uint64(0), depot
    for _ in range(route.size + 1):
        code ^= problem.sites[state.nodes[node].site].code
        node = as_int(state.nodes[node].next)
    cell = as_int(code % np.uint64(_CELLS))
    while pool.items[cell].size and pool.items[cell].code != code:
        cell = (cell + 1) % _CELLS
    item = pool.items[cell]
    if item.size == 0:
        if 2 * pool.filled[0] > _CELLS or pool.filled[1] + route.size > _STOPS:
            return
        item.code, item.cost, item.merit = code, np.inf, np.inf
        item.entry, item.first, item.size = route.entry, pool.filled[1], route.size
        pool.filled[0] += 1
        pool.filled[1] += route.size
    item.merit = min(item.merit, merit)
    cost = route.cost + problem.entries[route.entry].fixed
    if cost < item.cost and item.size == route.size and item.entry == route.entry:
        item.cost = cost
        for index in range(route.size):
            node = as_int(state.nodes[node].next)
            store_stop(pool.stops[item.first + index], state.nodes[node])


def best_items(pool: Pool, count: int) -> np.ndarray:
    items = pool.items[pool.items["size"] > 0]
    return items[np.argsort(items["merit"], kind="stable")[:count]]


def stops_of(pool: Pool, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items' stops end to end, and where each item starts among them."""
    starts = np.append(0, np.cumsum(items["size"]))
    return pool.stops[np.arange(starts[-1]) + np.repeat(items["first"] - starts[:-1], items["size"])], starts


def with_reloads(stops: Iterable[tuple[int, int]]) -> tuple[int, ...]:
    """The values of Stop records, as a tour holds them."""
    return tuple(each for site, reloads in stops for each in ((RELOAD, site) if reloads else (site,)))


def tours_of(pool: Pool, items: np.ndarray) -> list[Tour]:
    spans = zip(items["entry"].tolist(), items["first"].tolist(), items["size"].tolist(), strict=True)
    return [(entry, with_reloads(pool.stops[first : first + size].tolist())) for entry, first, size in spans]


def make_room(pool: Pool) -> None:
    """When the pool is nearly full, keep only its best quarter."""
    if pool.filled[0] < 0.4 * _CELLS and pool.filled[1] < 0.8 * _STOPS:
        return
    items = best_items(pool, pool.filled[0] // 4)
    stops, starts = stops_of(pool, items)
    items["first"] = starts[:-1]
    pool.items[:], pool.stops[: len(stops)], pool.filled[:] = 0, stops, (len(items), len(stops))
    cells = (items["code"] % _CELLS).astype(int)
    while len(items):
        first_claim = np.zeros(len(items), bool)
        first_claim[np.unique(cells, return_index=True)[1]] = True
        placed = first_claim & (pool.items["size"][cells] == 0)
        pool.items[cells[placed]] = items[placed]
        items, cells = items[~placed], (cells[~placed] + 1) % _CELLS
