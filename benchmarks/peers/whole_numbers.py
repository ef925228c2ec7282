"""The arc tables in whole numbers, which both peers need. Rounding always errs on the side of a valid plan."""

from dataclasses import dataclass

import numpy as np

from vdrptw.core.arcs import ArcTables


@dataclass(frozen=True)
class WholeTables:
    cost_scale: float
    time_scale: float
    cost: list[np.ndarray]  # one for each entry, with barred customers beyond every deadline in `duration`
    duration: list[np.ndarray]
    ready: np.ndarray
    deadline: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    fixed: np.ndarray


def _scale(values: np.ndarray, typical: float) -> float:
    """The power of ten that makes all values whole or, failing that, brings their mean to about `typical`."""
    for scale in (1, 10, 100):
        if np.allclose(values * scale, np.round(values * scale), rtol=0, atol=1e-7):
            return scale
    return 10.0 ** np.ceil(np.log10(typical / values.mean()))


def whole_tables(tables: ArcTables, typical: float) -> WholeTables:
    if tables.beyond:
        raise NotImplementedError(f"the peers get our arc tables, which cannot state {', '.join(tables.beyond)}")
    cost_scale, time_scale = _scale(tables.cost, typical), _scale(tables.duration, typical)
    load_scale = _scale(tables.demand, typical)
    deadline = np.floor(tables.deadline * time_scale).astype(np.int64)
    demand = np.ceil(tables.demand * load_scale - 1e-7).astype(np.int64)
    durations = []
    for entry, table in enumerate(tables.table):
        durations.append(np.ceil(tables.duration[table] * time_scale - 1e-7).astype(np.int64))
        durations[-1][:, np.flatnonzero(~tables.allowed[entry])] = deadline[entry, -1] + 1
        np.fill_diagonal(durations[-1], 0)
    costs = [np.round(tables.cost[table] * cost_scale).astype(np.int64) for table in tables.table]
    for matrix in costs:
        np.fill_diagonal(matrix, 0)
    return WholeTables(
        cost_scale,
        time_scale,
        costs,
        durations,
        np.ceil(tables.ready * time_scale).astype(np.int64),
        deadline,
        demand,
        np.floor(np.minimum(tables.capacity * load_scale, demand.sum())).astype(np.int64),
        np.round(tables.fixed * cost_scale).astype(np.int64),
    )
