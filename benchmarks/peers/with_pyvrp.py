"""PyVRP on our arc tables. It cannot express a cost that depends on time, or a last delivery for some units only."""

import sys

import numpy as np
import pyvrp
from pyvrp.search import compute_neighbours
from pyvrp.stop import MaxRuntime
from whole_numbers import whole_tables

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour


def solve(tables: ArcTables, seconds: float, seed: int) -> list[Tour]:
    size, entries = tables.size, range(tables.entries)
    whole = whole_tables(tables, typical=1000)
    closing = np.minimum(whole.deadline[:, :size], whole.deadline[:, -1:])
    due = whole.deadline[:, :size].max(axis=0)
    if tables.timed or (closing < np.minimum(due, whole.deadline[:, -1:])).any():
        raise NotImplementedError(__doc__)
    # Service goes back on the customer, since PyVRP's neighbour lists weigh it there.
    off_diagonal = np.eye(size, size + tables.entries, dtype=np.int64) * 2**40
    service = np.min([(matrix[:size] + off_diagonal).min(axis=1) for matrix in whole.duration], axis=0)
    for matrix in whole.duration:
        matrix[:size] -= service[:, None]
        np.fill_diagonal(matrix, 0)
    clients = [
        pyvrp.Client(j, [whole.demand[j]], service_duration=service[j], tw_early=whole.ready[j], tw_late=due[j])
        for j in range(size)
    ]

    def problem(used: list[int]) -> pyvrp.ProblemData:
        kinds = [
            pyvrp.VehicleType(
                tables.count[k],
                [whole.capacity[k]],
                k,
                k,
                whole.fixed[k],
                tw_late=whole.deadline[k, -1],
                profile=profile,
            )
            for profile, k in enumerate(used)
        ]
        locations = [pyvrp.Location(0, 0) for _ in range(size + tables.entries)]
        depots = [pyvrp.Depot(size + k) for k in entries]
        matrices = [whole.cost[k] for k in used], [whole.duration[k] for k in used]
        return pyvrp.ProblemData(locations, clients, depots, kinds, *matrices)

    used = [k for k in entries if tables.count[k]]
    vans = problem([k for k in used if not tables.is_drone[k]] or used)
    # pyvrp.solve takes no neighbour lists, so its builder is swapped for one that sees only the vans.
    sys.modules["pyvrp.solve"].compute_neighbours = lambda _, params: compute_neighbours(vans, params)
    best = pyvrp.solve(problem(used), MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [(used[r.vehicle_type()], tuple(stop.idx for stop in r if stop.is_client())) for r in best.routes()]
