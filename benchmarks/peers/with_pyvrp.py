"""PyVRP, with its default settings. The field's families go through its own reader, and all else by our arc tables.

It cannot express a cost that depends on time, or a last delivery for some units only.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyvrp
from field_file import is_of_the_field, read_as_pyvrp_does, unit_entries
from pyvrp.search import compute_neighbours
from pyvrp.stop import MaxRuntime
from whole_numbers import whole_tables

from vdrptw import Instance
from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.plan import RELOAD, Tour


def solve(instance: Instance, limits: list[float], seed: int) -> list[list[Tour]]:
    """Its best plan at each of the rising time limits. One run serves them all, since it does not look at the clock."""
    if is_of_the_field(instance):
        with tempfile.TemporaryDirectory() as folder:
            data = read_as_pyvrp_does(instance, Path(folder))
        entries = [unit_entries(instance)[int(kind.name.split(",")[0])] for kind in data.vehicle_types()]
    else:
        data, entries = _from_tables(build_arc_tables(instance))
    best_by: dict[float, pyvrp.Solution] = {}

    class Keeper(pyvrp.IteratedLocalSearchCallbacks):
        def on_best(self, best: pyvrp.Solution) -> None:
            best_by.update({limit: best for limit in limits if time.perf_counter() - began <= limit})

    began = time.perf_counter()
    params = pyvrp.SolveParams(pyvrp.IteratedLocalSearchParams(callbacks=Keeper()))
    best_by[limits[-1]] = pyvrp.solve(data, MaxRuntime(limits[-1]), seed=seed, collect_stats=False, params=params).best
    return [
        [
            (entries[route.vehicle_type()], tuple(s.idx if s.is_client() else RELOAD for s in list(route)[1:-1]))
            for route in (best_by[limit].routes() if limit in best_by else ())
        ]
        for limit in limits
    ]


def _from_tables(tables: ArcTables) -> tuple[pyvrp.ProblemData, list[int]]:
    """With the fleet entry of each vehicle type."""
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
    return problem(used), used
