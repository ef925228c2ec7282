"""A plan as its owner sees it: the cash that it costs, the service that it gives, and the work that it takes."""

import math
from dataclasses import dataclass

from vdrptw.core.evaluator import Evaluation, Stop


def lateness(stop: Stop) -> float:
    return stop.start - (stop.customer.latest or 0) if stop.punctuality == "late" else 0.0


def late_stops(evaluation: Evaluation) -> list[tuple[str, Stop]]:
    """Each with its unit, the latest first."""
    late = [(route.unit, stop) for route in evaluation.routes for stop in route.stops if lateness(stop)]
    return sorted(late, key=lambda pair: -lateness(pair[1]))


@dataclass(frozen=True)
class Accounts:
    """Money is not weighted. Cash leaves the till; the rest is what the scenario says that service is worth."""

    vehicles: int
    drones: int
    fixed_cost: float
    wages: float
    distance_cost: float
    late_cost: float
    early_cost: float
    rewards: float  # not above zero
    skip_cost: float
    late_orders: int
    time_late: float
    left_out: int
    vehicle_distance: float
    drone_distance: float
    vehicle_time: float  # from leaving until home, summed over the units
    drone_time: float

    @classmethod
    def of(cls, evaluation: Evaluation) -> "Accounts":
        stops = [stop for route in evaluation.routes for stop in route.stops]
        late = [stop for stop in stops if stop.punctuality == "late"]
        vans, drones = ([r for r in evaluation.routes if r.entry.is_drone == kind] for kind in (False, True))
        wages, late_cost = math.fsum(r.wages for r in evaluation.routes), math.fsum(s.time_cost for s in late)
        others = [stop.time_cost for stop in stops if stop.punctuality != "late"]
        return cls(
            vehicles=len(vans),
            drones=len(drones),
            fixed_cost=evaluation.fixed_cost,
            wages=wages,
            distance_cost=evaluation.route_cost - wages,
            late_cost=late_cost,
            early_cost=math.fsum(cost for cost in others if cost > 0),
            rewards=math.fsum(cost for cost in others if cost < 0),
            skip_cost=evaluation.skip_cost,
            late_orders=len(late),
            time_late=math.fsum(map(lateness, late)),
            left_out=len(evaluation.unserved),
            vehicle_distance=math.fsum(route.distance for route in vans),
            drone_distance=math.fsum(route.distance for route in drones),
            vehicle_time=math.fsum(route.duration for route in vans),
            drone_time=math.fsum(route.duration for route in drones),
        )

    @property
    def cash(self) -> float:
        return self.fixed_cost + self.wages + self.distance_cost

    @property
    def service(self) -> float:
        return self.late_cost + self.early_cost + self.rewards + self.skip_cost
