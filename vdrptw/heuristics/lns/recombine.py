"""Set partitioning over the pool: the cheapest plan that can be put together from routes already seen."""

import math
from dataclasses import replace

import highspy
import numpy as np

from vdrptw.heuristics.lns.annealer import Solution
from vdrptw.heuristics.lns.pool import Pool, best_items, stops_of, tours_of
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import Run

_STOPS_IN_RELAXATION = 60_000
_STOPS_IN_SEARCH = 8_000
_NODES = 50


def recombine(run: Run, pool: Pool, best: Solution, seconds: float) -> Solution | None:
    """A cheaper plan than `best`, if one is found in the time."""
    ends = run.elapsed + seconds
    items = best_items(pool, _STOPS_IN_RELAXATION)
    items = items[np.cumsum(items["size"]) <= _STOPS_IN_RELAXATION]
    if not len(items):
        return None
    # A route saves its customers' skip costs, so costs count from that of leaving out all who may be.
    skip = np.nan_to_num(run.compact_tables.skip, posinf=0)
    customers, starts = _customers_of(pool, items)
    items["cost"] -= np.add.reduceat(skip[customers], starts[:-1])
    best = replace(best, cost=best.cost - skip.sum())
    scale = 1000 / max(np.abs(items["cost"]).max(initial=0), 1e-12)

    relaxation = _solved(run, pool, items, best, scale, ends, whole=False)
    if relaxation.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    room = scale * best.cost - relaxation.getInfo().objective_function_value
    if room < 1e-4:
        return None
    reduced = np.array(relaxation.getSolution().col_dual)
    order = np.argsort(reduced, kind="stable")
    items = items[order[(reduced[order] < room) & (np.cumsum(items["size"][order]) <= _STOPS_IN_SEARCH)]]

    search = _solved(run, pool, items, best, scale, ends, whole=True)
    if search.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    chosen = items[np.array(search.getSolution().col_value) > 0.5]
    cost = math.fsum(chosen["cost"])
    is_cheaper = cost < best.cost - 1e-9 * abs(best.cost)
    return Solution(0, cost + float(skip.sum()), tuple(tours_of(pool, chosen))) if is_cheaper else None


def _customers_of(pool: Pool, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    stops, starts = stops_of(pool, items)
    return stops["site"].astype(np.int32), starts


def _solved(
    run: Run, pool: Pool, items: np.ndarray, best: Solution, scale: float, ends: float, whole: bool
) -> highspy.Highs:
    """Rows: one a customer, one an entry's count, and one for each kind's count."""
    tables = run.compact_tables
    size, entries = tables.size, tables.entries
    stops, starts = _customers_of(pool, items)
    extra = np.column_stack([size + items["entry"], size + entries + tables.is_drone[items["entry"]]])
    rows = np.insert(stops, np.repeat(starts[1:], 2), extra.ravel())
    # With fixed costs the relaxation would buy parts of units, so it keeps the best plan's numbers of each kind.
    units = np.bincount([int(tables.is_drone[entry]) for entry, _ in best.tours], minlength=2)
    fewest, most = (units, units) if tables.fixed.any() else ([0, 0], [size, size])

    limits = (
        np.concatenate([np.isinf(tables.skip), np.zeros(entries), fewest]),
        np.concatenate([np.ones(size), tables.count, most]),
    )
    lp = linear_program(scale * items["cost"], (starts + 2 * np.arange(len(starts)), rows, np.ones(len(rows))), limits)
    options: dict[str, object] = {"time_limit": max(ends - run.elapsed, 1e-3)}
    if whole:
        lp.integrality_ = [highspy.HighsVarType.kInteger] * len(items)
        options |= {"mip_max_nodes": _NODES, "objective_bound": scale * best.cost, "mip_rel_gap": 1e-6}
        options |= {"mip_pscost_minreliable": 0, "mip_detect_symmetry": False}
        options |= {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "root_reduced_cost")}
    highs = new_highs(**options)
    highs.cbMipInterrupt += lambda event: event.interrupt(run.over)
    highs.passModel(lp)
    highs.run()
    return highs
