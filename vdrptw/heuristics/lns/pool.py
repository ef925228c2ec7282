"""The pool of good routes, which are the first columns of branch-and-price.

For each depot and set of customers it keeps the cheapest order seen. It is a direct-mapped hash table: a route's cell
is the exclusive or of its sites' random codes (Zobrist hashing), and of two routes the one from the cheaper plan stays.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.heuristics.lns.data import Problem, State
from vdrptw.heuristics.lns.records import Stop
from vdrptw.heuristics.lns.routes import store_stop
from vdrptw.heuristics.lns.settings import LnsSettings
from vdrptw.runtime.kernels import as_int, part
from vdrptw.runtime.record_types import Int32, Records, records

_STOPS = 2**21  # 8 MB, which gives 5,000 cells at the largest size that branch-and-price takes


class PooledRoute:
    code: np.uint64  # its hash
    cost: float  # without the fixed cost
    plan_cost: float  # of the cheapest plan that held it
    entry: Int32  # of the fleet
    size: Int32  # customers; 0 in an empty cell


class Pool(NamedTuple):
    routes: Records[PooledRoute]  # [cell]
    stops: Records[Stop]  # [cell, rank]


def new_pool(size: int, settings: LnsSettings) -> Pool:
    cells = _STOPS // max(size, settings.base_size)
    return Pool(records(cells, PooledRoute), records((cells, size), Stop))


@part
def remember(problem: Problem, state: State, pool: Pool, slot: int, plan_cost: float) -> None:
    route, node, code = state.routes[slot], problem.size + slot, np.uint64(0)
    if route.size == 0 or route.overload > 0.0 or route.warp > 0.0:
        return
    for _ in range(route.size + 1):
        code ^= problem.sites[state.nodes[node].site].code
        node = as_int(state.nodes[node].next)
    cell = as_int(code % np.uint64(len(pool.routes)))
    held = pool.routes[cell]
    if held.code != code:
        if held.size and held.plan_cost <= plan_cost:
            return
        held.code, held.cost, held.plan_cost = code, np.inf, plan_cost
    held.plan_cost = min(held.plan_cost, plan_cost)
    if route.cost < held.cost:
        held.cost, held.entry, held.size = route.cost, route.entry, route.size
        for rank in range(route.size):
            node = as_int(state.nodes[node].next)
            store_stop(pool.stops[cell, rank], state.nodes[node])


def with_reloads(stops: Iterable[tuple[int, int]]) -> tuple[int, ...]:
    """The values of Stop records, as a tour holds them."""
    return tuple(each for site, reloads in stops for each in ((RELOAD, site) if reloads else (site,)))


def best_tours(pool: Pool, count: int) -> list[Tour]:
    """Those from the cheapest plans."""
    cells = np.flatnonzero(pool.routes["size"])
    cells = cells[np.argsort(pool.routes["plan_cost"][cells], kind="stable")[:count]]
    held = zip(pool.routes[cells], pool.stops[cells], strict=True)
    return [(int(route["entry"]), with_reloads(stops[: route["size"]].tolist())) for route, stops in held]
