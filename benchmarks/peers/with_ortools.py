"""OR-Tools' routing solver on our arc tables, with guided local search.

Soft bounds on a time without slack give the early and late costs exactly. An express reward is concave, which it
cannot express: on a second time dimension it is charged as a cost on the whole time of service. That is exact, but
for a constant, until the window opens, and overstates the cost after.
"""

from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from whole_numbers import whole_tables

from vdrptw.core.arcs import ArcTables
from vdrptw.core.plan import Tour

_FINER = 1000  # costs are finer than times by this, so that small rates are whole numbers too


def solve(tables: ArcTables, seconds: float, seed: int) -> list[Tour]:
    whole, size = whole_tables(tables, typical=1000), tables.size
    units = [k for k in range(tables.entries) for _ in range(tables.count[k])]
    homes = [size + k for k in units]
    manager = pywrapcp.RoutingIndexManager(size + tables.entries, len(units), homes, homes)
    model = pywrapcp.RoutingModel(manager)
    costs = [model.RegisterTransitMatrix((_FINER * matrix).tolist()) for matrix in whole.cost]
    durations = [model.RegisterTransitMatrix(matrix.tolist()) for matrix in whole.duration]
    for unit, k in enumerate(units):
        model.SetArcCostEvaluatorOfVehicle(costs[k], unit)
        model.SetFixedCostOfVehicle(int(_FINER * whole.fixed[k]), unit)
    load = model.RegisterUnaryTransitVector(whole.demand.tolist())
    model.AddDimensionWithVehicleCapacity(load, 0, whole.capacity[units].tolist(), True, "load")

    def time_dimension(name: str) -> pywrapcp.RoutingDimension:
        slack, ends = int(whole.deadline.max()) * tables.waits, whole.deadline[units, -1].tolist()
        model.AddDimensionWithVehicleTransitAndCapacity([durations[k] for k in units], slack, ends, True, name)
        return model.GetDimensionOrDie(name)

    def rate(value: float) -> int:
        return round(value * _FINER * whole.cost_scale / whole.time_scale)

    time = time_dimension("time")
    rewarded = time_dimension("reward") if (tables.early_rate < 0).any() else None
    due = whole.deadline[:, :size].max(axis=0)
    for j in range(size):
        index = manager.NodeToIndex(j)
        model.VehicleVar(index).SetValues([-1, *(unit for unit, k in enumerate(units) if tables.allowed[k, j])])
        time.CumulVar(index).SetRange(int(whole.ready[j]), int(due[j]))
        if tables.late_rate[j]:
            time.SetCumulVarSoftUpperBound(index, round(tables.latest[j] * whole.time_scale), rate(tables.late_rate[j]))
        if tables.early_rate[j] > 0:
            time.SetCumulVarSoftLowerBound(
                index, round(tables.earliest[j] * whole.time_scale), rate(tables.early_rate[j])
            )
        elif rewarded and tables.early_rate[j] < 0:
            rewarded.SetCumulVarSoftUpperBound(index, 0, rate(-tables.early_rate[j]))

    # A last delivery that only some units have is a dimension in which the way home takes no time.
    closing = whole.deadline[:, :size].max(axis=1)
    if (closing < whole.deadline[:, -1]).any() and len(set(closing)) > 1:
        outward = [matrix.copy() for matrix in whole.duration]
        for matrix in outward:
            matrix[:, size:] = 0
        transits = [model.RegisterTransitMatrix(matrix.tolist()) for matrix in outward]
        model.AddDimensionWithVehicleTransitAndCapacity(
            [transits[k] for k in units], 0, closing[units].tolist(), True, "out"
        )

    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    model.solver().ReSeed(seed)
    found = model.SolveWithParameters(parameters)
    tours = []
    for unit, k in enumerate(units if found else ()):
        stops, index = [], found.Value(model.NextVar(model.Start(unit)))
        while not model.IsEnd(index):
            stops.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
        tours.append((k, tuple(stops)))
    return tours
