"""An instance of one of the field's families as PyVRP's own reader takes it, in the dialect of PyVRP/Instances."""

from pathlib import Path

import numpy as np
import pyvrp
import vrplib

from vdrptw import Instance
from vdrptw.core.rules import rules_in_use

ROUNDING = {  # as PyVRP's benchmarks round, but never down where a length is not whole, so that its plans stay valid
    "rounded": "round",
    "truncated": "dimacs",
    "euclidean": lambda values: np.ceil(1000 * np.asarray(values) - 1e-6).astype(np.int64),
}
RULES = {"departure", "max_duration", "reloads", "skills", "needs", "release", "skip_cost"}  # that the dialect has


def is_of_the_field(instance: Instance) -> bool:
    """Whether the dialect states all of it."""
    depots = {(depot.x, depot.y) for depot in instance.depots}
    at_centre = depots == {(instance.centre.x, instance.centre.y)}
    return (
        instance.windows == "hard"
        and instance.metric in ROUNDING
        and RULES.issuperset(rules_in_use(instance))
        and all(
            (e.kind, e.speed, e.detour, e.service_factor, e.returns) == ("vehicle", 1, 1, 1, True)
            and (at_centre or e.loads_at == "depot")
            and not (e.metric or e.distances or e.durations or e.empty_cost or e.duration_cost or e.turnaround)
            for e in instance.fleet
        )
    )


def unit_entries(instance: Instance) -> list[int]:
    """The fleet entry of each of the file's vehicles."""
    return [k for k, entry in enumerate(instance.fleet) for _ in range(min(entry.count, len(instance.customers)))]


def read_as_pyvrp_does(instance: Instance, folder: Path) -> pyvrp.ProblemData:
    depots, customers = list(instance.depots), instance.customers
    units = [instance.fleet[k] for k in unit_entries(instance)]
    homes = [1 + [depot.id for depot in depots].index(unit.depot) for unit in units]
    cents = 1 if all(unit.distance_cost % 1 == 0 for unit in units) else 100  # the reader takes only whole prices

    def column(values: list[float]) -> list[float]:
        return [0] * len(depots) + values

    closing = units[0].return_by
    sections = {
        "NODE_COORD": (True, lambda: [[place.x, place.y] for place in (*depots, *customers)]),
        "DEMAND": (True, lambda: column([c.demand for c in customers])),
        "SERVICE_TIME": (True, lambda: column([c.service for c in customers])),
        "TIME_WINDOW": (closing, lambda: [[0, closing]] * len(depots) + [[c.earliest, c.latest] for c in customers]),
        "RELEASE_TIME": (True, lambda: column([c.release for c in customers])),
        "PRIZE": (True, lambda: column([cents * (c.skip_cost or 0) for c in customers])),
        "CAPACITY": (True, lambda: [unit.capacity for unit in units]),
        "VEHICLES_DEPOT": (True, lambda: homes),
        "VEHICLES_FIXED_COST": (True, lambda: [round(cents * unit.fixed_cost) for unit in units]),
        "VEHICLES_UNIT_DISTANCE_COST": (True, lambda: [round(cents * unit.distance_cost) for unit in units]),
        "VEHICLES_MAX_DURATION": (units[0].max_duration, lambda: [unit.max_duration for unit in units]),
        "VEHICLES_RELOAD_DEPOT": (units[0].reloads is None, lambda: homes),
        "VEHICLES_ALLOWED_CLIENTS": (
            any(c.needs for c in customers),
            lambda: [[j for j, c in enumerate(customers, len(depots) + 1) if not unit.lacks(c)] for unit in units],
        ),
        "DEPOT": (True, lambda: list(range(1, len(depots) + 1))),
    }
    header = {"DIMENSION": len(depots) + len(customers), "VEHICLES": len(units), "EDGE_WEIGHT_TYPE": "EUC_2D"}
    body = {f"{name}_SECTION": values() for name, (is_used, values) in sections.items() if is_used}
    vrplib.write_instance(folder / "instance.vrp", header | body)
    return pyvrp.read(folder / "instance.vrp", ROUNDING[instance.metric])
