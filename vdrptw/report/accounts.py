"""A plan as its owner sees it: the cash that it costs, the service that it gives, and the work that it takes."""

import math

from vdrptw.core.evaluator import Evaluation, Stop


def lateness(stop: Stop) -> float:
    return stop.start - (stop.customer.latest or 0) if stop.punctuality == "late" else 0.0


def late_stops(evaluation: Evaluation) -> list[tuple[str, Stop]]:
    """Each with its unit, the latest first."""
    late = [(route.unit, stop) for route in evaluation.routes for stop in route.stops if lateness(stop)]
    return sorted(late, key=lambda pair: -lateness(pair[1]))


class Accounts:
    """Money is not weighted. Cash leaves the till; the rest is what the scenario says that service is worth."""

    def __init__(self, evaluation: Evaluation) -> None:
        vans, drones = ([r for r in evaluation.routes if r.entry.is_drone == kind] for kind in (False, True))
        self.vehicles, self.drones = len(vans), len(drones)
        self.vehicle_distance = math.fsum(route.distance for route in vans)
        self.drone_distance = math.fsum(route.distance for route in drones)
        self.vehicle_time = math.fsum(route.duration for route in vans)  # from leaving until home
        self.drone_time = math.fsum(route.duration for route in drones)

        self.fixed_cost = evaluation.fixed_cost
        self.wages = math.fsum(route.wages for route in evaluation.routes)
        self.distance_cost = evaluation.route_cost - self.wages
        self.cash = self.fixed_cost + self.wages + self.distance_cost

        stops = [stop for route in evaluation.routes for stop in route.stops]
        late = [stop for stop in stops if stop.punctuality == "late"]
        others = [stop.time_cost for stop in stops if stop.punctuality != "late"]
        self.late_orders = len(late)
        self.time_late = math.fsum(map(lateness, late))
        self.late_cost = math.fsum(stop.time_cost for stop in late)
        self.early_cost = math.fsum(cost for cost in others if cost > 0)
        self.rewards = math.fsum(cost for cost in others if cost < 0)  # not above zero
        self.left_out = len(evaluation.unserved)
        self.skip_cost = evaluation.skip_cost
        self.service = self.late_cost + self.early_cost + self.rewards + self.skip_cost
