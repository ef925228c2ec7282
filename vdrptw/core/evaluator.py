"""The evaluator: walks a plan leg by leg, costs it, and lists every rule that it breaks.

It is plain on purpose and does not read the arc tables. Every plan that leaves a solver passes through it.
"""

import math
from collections import Counter
from dataclasses import dataclass

from vdrptw.core.indicators import Indicators, punctuality
from vdrptw.core.instance import TOLERANCE, Customer, FleetEntry, Instance
from vdrptw.core.legs import leg
from vdrptw.core.plan import Plan


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str


@dataclass(frozen=True)
class Stop:
    customer: Customer
    arrival: float
    start: float
    departure: float
    time_cost: float
    launch: float | None = None  # when a drone leaves its depot for this stop

    @property
    def wait(self) -> float:
        """At the customer, before service. Only a vehicle does that."""
        return self.start - self.arrival

    @property
    def punctuality(self) -> str:
        return punctuality(self.customer, self.start)


@dataclass(frozen=True)
class CostedRoute:
    entry: FleetEntry
    unit: str  # the entry's id and the unit's number in it
    stops: tuple[Stop, ...]
    distance: float
    route_cost: float
    end_time: float

    @property
    def load(self) -> float:
        return sum(stop.customer.demand for stop in self.stops)

    @property
    def time_cost(self) -> float:
        return sum(stop.time_cost for stop in self.stops)


@dataclass(frozen=True)
class Evaluation:
    objective: float
    distance: float
    route_cost: float
    time_cost: float
    fixed_cost: float
    routes: tuple[CostedRoute, ...]
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def indicators(self) -> Indicators:
        classes = Counter(stop.punctuality for route in self.routes for stop in route.stops)
        drones = sum(route.entry.is_drone for route in self.routes)
        counts = classes["on_time"], classes["early"], classes["late"], classes["fast"]
        return Indicators(self.route_cost, self.time_cost, self.fixed_cost, *counts, len(self.routes) - drones, drones)

    @property
    def caveat(self) -> str | None:
        """What flatters the on-time rate: a rule that none of the customers has."""
        served = [stop.customer for route in self.routes for stop in route.stops]
        given = {
            "windows": any(customer.earliest or customer.latest is not None for customer in served),
            "weights": any(customer.demand for customer in served),
        }
        absent = [rule for rule, is_given in given.items() if not is_given]
        return f"no {' or '.join(absent)} given" if served and absent else None


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    violations = _coverage_violations(instance, plan)
    routes: list[CostedRoute] = []
    used: Counter[str] = Counter()
    for route in plan.routes:
        stops = [instance.customer_index[name] for name in route.customers if name in instance.customer_index]
        if stops and route.fleet in instance.fleet_index:
            used[route.fleet] += 1
            entry = instance.fleet[instance.fleet_index[route.fleet]]
            routes.append(_Walk(instance, entry, f"{entry.id} #{used[entry.id]}", violations).follow(stops))
    for entry in instance.fleet:
        if used[entry.id] > entry.count:
            violations.append(Violation("count", f"{entry.id} runs {used[entry.id]} routes with {entry.count} units"))

    route_cost = math.fsum(route.route_cost for route in routes)
    time_cost = math.fsum(route.time_cost for route in routes)
    fixed_cost = math.fsum(route.entry.fixed_cost for route in routes)
    objective = instance.operating_weight * (route_cost + fixed_cost) + instance.time_weight * time_cost
    distance = math.fsum(route.distance for route in routes)
    return Evaluation(objective, distance, route_cost, time_cost, fixed_cost, tuple(routes), tuple(violations))


def time_cost_at(instance: Instance, customer: Customer, start: float) -> float:
    early_rate = -instance.express_reward if customer.express else instance.early_cost
    lateness = 0 if customer.latest is None else max(start - customer.latest, 0)
    return early_rate * max(customer.earliest - start, 0) + instance.late_cost * lateness


def exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE


def _coverage_violations(instance: Instance, plan: Plan) -> list[Violation]:
    visits = Counter(name for route in plan.routes for name in route.customers)
    fleets = dict.fromkeys(route.fleet for route in plan.routes if route.customers)
    found = [Violation("unknown_fleet", f"unknown fleet entry {n!r}") for n in fleets if n not in instance.fleet_index]
    found += [
        Violation("unknown_customer", f"unknown customer {n!r}") for n in visits if n not in instance.customer_index
    ]
    for name in instance.customer_index:
        if visits[name] == 0:
            found.append(Violation("unserved", f"customer {name} is not served"))
        elif visits[name] > 1:
            found.append(Violation("repeated", f"customer {name} is served {visits[name]} times"))
    return found


class _Walk:
    """One unit on its way, with its place, its clock and its odometer."""

    def __init__(self, instance: Instance, entry: FleetEntry, unit: str, violations: list[Violation]) -> None:
        self.instance, self.entry, self.unit, self.violations = instance, entry, unit, violations
        self.place = self.depot = instance.depot_place(entry)
        self.clock = self.distance = 0.0

    def follow(self, customers: list[int]) -> CostedRoute:
        entry = self.entry
        stops: list[Stop] = []
        empty = self._travel(self.instance.loading_place(entry))
        for index in customers:
            if entry.is_drone and stops:
                self.clock += entry.turnaround
            ready = self.clock
            out = self._travel(self.instance.customer_place(index))
            stops.append(self._serve(self.instance.customers[index], ready))
            if entry.is_drone:
                customer = stops[-1].customer
                self._limit("weight", f"the parcel of {customer.id} weighs", customer.demand, entry.capacity)
                self._limit("range", f"the round trip to {customer.id} is", out + self._travel(self.depot), entry.range)
        empty += self._travel(self.depot)
        self._limit("return_by", "it is home at", self.clock, entry.return_by)
        if not entry.is_drone:
            self._limit("capacity", "its load is", sum(stop.customer.demand for stop in stops), entry.capacity)
        route_cost = entry.distance_cost * self.distance + entry.empty_cost * empty
        return CostedRoute(entry, self.unit, tuple(stops), self.distance, route_cost, self.clock)

    def _travel(self, target: int) -> float:
        length, duration = leg(self.instance, self.entry, self.place, target)
        if math.isinf(length):
            ends = (getattr(self.instance.places[place], "id", "the centre") for place in (self.place, target))
            self.violations.append(Violation("no_road", f"{self.unit}: there is no road from {' to '.join(ends)}"))
            length = duration = 0.0
        self.place = target
        self.clock += duration
        self.distance += length
        return length

    def _serve(self, customer: Customer, ready: float) -> Stop:
        arrival = start = self.clock
        if self.instance.windows != "soft" and not customer.express:
            start = max(arrival, customer.earliest)
        if self.instance.windows == "hard":
            self._limit("window", f"it serves {customer.id} at", start, customer.latest)
        self._limit("last_delivery", f"it serves {customer.id} at", start, self.entry.last_delivery)
        self.clock = start + self.entry.service_factor * customer.service
        cost = time_cost_at(self.instance, customer, start)
        if self.entry.is_drone:  # it cannot hover, so it spends the wait at its depot
            return Stop(customer, start, start, self.clock, cost, launch=ready + (start - arrival))
        return Stop(customer, arrival, start, self.clock, cost)

    def _limit(self, rule: str, what: str, value: float, limit: float | None) -> None:
        if exceeds(value, limit):
            self.violations.append(Violation(rule, f"{self.unit}: {what} {value:.8g}, past the limit of {limit:.8g}"))
