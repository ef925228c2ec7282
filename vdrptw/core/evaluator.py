"""The evaluator: walks a plan leg by leg, costs it, and lists every rule that it breaks.

A route is a departure time and a list of trips, and a drone is a unit whose trips have one customer.

It is plain on purpose and does not read the arc tables. Every plan that leaves a solver passes through it.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from vdrptw.core.departure import Moment, best_departure
from vdrptw.core.errors import InputError
from vdrptw.core.indicators import Indicators
from vdrptw.core.instance import TOLERANCE, Customer, FleetEntry, Instance, or_infinite
from vdrptw.core.legs import leg
from vdrptw.core.plan import Plan, Route, as_plan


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
    trip: int = 1
    loaded_at: float | None = None  # when its trip starts from the loading place; only the trip's first stop has it
    parking: float = 0.0  # the time that it takes, from the arrival
    load: float = 0.0  # the weight aboard after it
    break_start: float | None = None  # of the break that is taken at its door

    @property
    def wait(self) -> float:
        """At the customer, between parking and service. Only a vehicle does that."""
        return max(self.start - self.parking - self.arrival, 0.0)

    @property
    def is_at_reopening(self) -> bool:
        """Service starts as a closed spell ends."""
        return any(abs(self.start - opens) <= TOLERANCE for _, opens in self.customer.closed)

    @property
    def punctuality(self) -> str:
        """on_time, early, late or fast."""
        if self.start < self.customer.earliest - TOLERANCE:
            return "fast" if self.customer.express else "early"
        return "late" if exceeds(self.start, self.customer.latest) else "on_time"


@dataclass(frozen=True)
class CostedRoute:
    entry: FleetEntry
    unit: str  # the entry's id and the unit's number in it
    stops: tuple[Stop, ...]
    distance: float
    route_cost: float
    end_time: float
    leave: float = 0.0

    @property
    def duration(self) -> float:
        return self.end_time - self.leave

    @property
    def wages(self) -> float:
        """A part of the route cost."""
        return self.entry.duration_cost * self.duration

    @property
    def reload_before(self) -> tuple[str, ...]:
        starts = [stop.customer.id for stop in self.stops[1:] if stop.loaded_at is not None]
        return () if self.entry.is_drone else tuple(starts)

    @property
    def break_after(self) -> str | None:
        return next((stop.customer.id for stop in self.stops if stop.break_start is not None), None)

    @property
    def route(self) -> Route:
        """As a plan states it."""
        ids = [stop.customer.id for stop in self.stops]
        return Route(self.entry.id, ids, self.leave, self.reload_before, self.break_after)

    @property
    def load(self) -> float:
        return sum(stop.customer.demand for stop in self.stops)

    @property
    def pickup(self) -> float:
        return sum(stop.customer.pickup for stop in self.stops)

    @property
    def time_cost(self) -> float:
        return sum(stop.time_cost for stop in self.stops)


@dataclass(frozen=True)
class Evaluation:
    """A plan's costs, its routes with their times, and the rules that it breaks.

    - `objective`: the sum of the four costs, under the instance's weights.
    - `distance`: of all routes together.
    - `route_cost`: the price of that distance, and the wages.
    - `time_cost`: the price of early and late service, less the express rewards.
    - `fixed_cost`: of the units in use.
    - `routes`: each with its `unit`, `distance`, `leave`, `end_time` and timed `stops`.
    - `violations`: each broken `rule`, with a `message`.
    - `skip_cost`: the price of the orders that are left out.
    - `unserved`: the customers who are left out at that price.
    - `instance`: the problem that the plan was costed for.
    """

    objective: float
    distance: float
    route_cost: float
    time_cost: float
    fixed_cost: float
    routes: tuple[CostedRoute, ...] = field(repr=False)
    violations: tuple[Violation, ...]
    skip_cost: float
    unserved: tuple[Customer, ...] = field(repr=False)
    instance: Instance = field(compare=False, repr=False)

    def summary(self) -> str:
        """The routes, the costs and each broken rule, as `vdrptw check` prints them."""
        from vdrptw.report.summary import checked

        return checked(self.instance, self, self.violations)

    def _repr_html_(self) -> str:
        from vdrptw.report.notebook import evaluation_html

        return evaluation_html(self)

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations

    @property
    def indicators(self) -> Indicators:
        """The paper's counts and ratios of service."""
        classes = Counter(stop.punctuality for route in self.routes for stop in route.stops)
        drones = sum(route.entry.is_drone for route in self.routes)
        counts = classes["on_time"], classes["early"], classes["late"], classes["fast"]
        costs = self.route_cost, self.time_cost, self.fixed_cost
        return Indicators(*costs, *counts, len(self.routes) - drones, drones, self.skip_cost)

    @property
    def caveat(self) -> str | None:
        """What flatters the on-time rate: a rule that none of the customers has, and orders that are left out."""
        served = [stop.customer for route in self.routes for stop in route.stops]
        given = {
            "windows": any(customer.earliest or customer.latest is not None for customer in served),
            "weights": any(customer.demand for customer in served),
        }
        absent = [rule for rule, is_given in given.items() if not is_given]
        caveats = [f"no {' or '.join(absent)} given"] if served and absent else []
        caveats += [f"not counting {len(self.unserved)} left out"] if self.unserved else []
        return "; ".join(caveats) or None


def evaluate(instance: Instance, plan: Plan | Any) -> Evaluation:
    """Cost a plan, and list every rule that it breaks. `Arrays.cost` is faster for many plans.

    - `instance`: the problem.
    - `plan`: a `Plan`, a `Result`, a plan file's content or a list of routes.
    """
    if (plan := as_plan(plan)) is None:
        raise InputError("there is no plan to evaluate")
    violations = _coverage_violations(instance, plan)
    routes: list[CostedRoute] = []
    used: Counter[str] = Counter()
    for route in plan.routes:
        if route.fleet in instance.fleet_index and any(name in instance.customer_index for name in route.customers):
            entry = instance.fleet[instance.fleet_index[route.fleet]]
            used[entry.id] += 1
            routes.append(_Walk(instance, entry, f"{entry.id} #{used[entry.id]}", violations).follow(route))
    for entry in instance.fleet:
        if used[entry.id] > entry.count:
            violations.append(Violation("count", f"{entry.id} runs {used[entry.id]} routes with {entry.count} units"))

    route_cost = math.fsum(route.route_cost for route in routes)
    time_cost = math.fsum(route.time_cost for route in routes)
    fixed_cost = math.fsum(route.entry.fixed_cost for route in routes)
    served = {name for route in plan.routes for name in route.customers}
    unserved = tuple(c for c in instance.customers if c.skip_cost is not None and c.id not in served)
    skip_cost = math.fsum(customer.skip_cost or 0 for customer in unserved)
    objective = instance.operating_weight * (route_cost + fixed_cost + skip_cost) + instance.time_weight * time_cost
    distance = math.fsum(route.distance for route in routes)
    costs = route_cost, time_cost, fixed_cost
    return Evaluation(objective, distance, *costs, tuple(routes), tuple(violations), skip_cost, unserved, instance)


def cost_alone(instance: Instance, route: Route) -> float:
    """What a route adds to the objective; infinity if it breaks a rule of its own."""
    entry = instance.fleet[instance.fleet_index[route.fleet]]
    walk = _Walk(instance, entry, entry.id, [])
    costed = walk.follow(route)
    cash = costed.route_cost + entry.fixed_cost
    return math.inf if walk.violations else instance.operating_weight * cash + instance.time_weight * costed.time_cost


def with_best_break(instance: Instance, route: Route) -> Route:
    """Where it is valid and costs least. Among equals there is none, or else the one nearest the middle of the day."""
    entry = instance.fleet[instance.fleet_index[route.fleet]] if route.fleet in instance.fleet_index else None
    if entry is None or entry.break_by is None or not all(name in instance.customer_index for name in route.customers):
        return route
    ranked = []
    # A break that is not needed can still save early costs, or allow a longer day and so a better departure.
    may_gain = entry.departure == "free" or (instance.windows == "soft" and instance.early_cost)
    for name in (None, *route.customers):
        walk = _Walk(instance, entry, entry.id, [])
        costed = walk.follow(replace(route, break_after=name))
        if exceeds(walk.busy_before_break, entry.break_by):
            break
        cost = instance.operating_weight * costed.route_cost + instance.time_weight * costed.time_cost
        starts = [stop.break_start for stop in costed.stops if stop.break_start is not None]
        off_centre = abs(starts[0] - (costed.leave + costed.end_time) / 2) if starts else -1
        ranked.append((len(walk.violations), float(f"{cost:.11e}"), off_centre, name))
        if name is None and not walk.violations and not may_gain:
            break
    return replace(route, break_after=min(ranked, key=lambda each: each[:3])[3])


def exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE


def _coverage_violations(instance: Instance, plan: Plan) -> list[Violation]:
    visits = Counter(name for route in plan.routes for name in route.customers)
    fleets = dict.fromkeys(route.fleet for route in plan.routes if route.customers)
    found = [Violation("unknown_fleet", f"unknown fleet entry {n!r}") for n in fleets if n not in instance.fleet_index]
    strangers = [name for name in visits if name not in instance.customer_index]
    found += [Violation("unknown_customer", f"unknown customer {name!r}") for name in strangers]
    for name, index in instance.customer_index.items():
        if visits[name] == 0 and instance.customers[index].skip_cost is None:
            found.append(Violation("unserved", f"customer {name} is not served"))
        elif visits[name] > 1:
            found.append(Violation("repeated", f"customer {name} is served {visits[name]} times"))
    return found


_TIMED_RULES = dict.fromkeys(("return_by", "window", "last_delivery"), Instance.show_time)
_TIMED_RULES |= dict.fromkeys(("max_duration", "break"), Instance.show_span)


class _Walk:
    """One unit on its way. Its legs and loads come first, since they do not depend on when it leaves."""

    def __init__(self, instance: Instance, entry: FleetEntry, unit: str, violations: list[Violation]) -> None:
        self.instance, self.entry, self.unit, self.violations = instance, entry, unit, violations
        self.place = self.depot = instance.depot_place(entry)
        self.distance = self.empty = self.passing = self.busy_before_break = 0.0
        self.moments: list[Moment] = []
        self.visits: dict[int, tuple[Customer, float, float]] = {}  # by moment: the parking, and the load after it

    def follow(self, route: Route) -> CostedRoute:
        """Past any customer whom the instance lacks."""
        instance, entry, reloads = self.instance, self.entry, set(route.reload_before)
        trips: list[list[int]] = []
        for index in (instance.customer_index[name] for name in route.customers if name in instance.customer_index):
            if not trips or entry.is_drone or instance.customers[index].id in reloads:
                trips.append([])
            trips[-1].append(index)
        for number, trip in enumerate(trips):
            self._run_trip(trip, entry.turnaround if number else 0, route.break_after)
        if entry.returns:
            self.empty += self._travel(self.depot)
        self._reach(not_after=or_infinite(entry.return_by))
        if not entry.is_drone:
            self._limit("reloads", "its number of reloads is", len(trips) - 1, entry.reloads)

        leave = self._departure(route.leave)
        stops, home = self._timetable(leave)
        self._limit("return_by", "it is home at", home, entry.return_by)
        self._limit("max_duration", "it is out for", home - leave, entry.max_duration)
        if route.break_after is None:
            self._limit("break", "with no break it is out for", home - leave, entry.break_by)
        driving = entry.distance_cost * self.distance + entry.empty_cost * self.empty
        cost = driving + entry.duration_cost * (home - leave)
        return CostedRoute(entry, self.unit, stops, self.distance, cost, home, leave)

    def _run_trip(self, trip: list[int], turnaround: float, break_after: str | None) -> None:
        instance, entry, customers = self.instance, self.entry, [self.instance.customers[index] for index in trip]
        self.empty += self._travel(instance.loading_place(entry))
        self.passing += turnaround
        self._reach(not_before=max(customer.release for customer in customers))
        aboard = weight = sum(customer.demand for customer in customers)
        for index, customer in zip(trip, customers, strict=True):
            out = self._travel(instance.customer_place(index))
            aboard += customer.pickup - customer.demand
            self._serve(customer, entry.parking_time if out > 0 else 0.0, max(0.0, round(aboard, 9)))
            if customer.pickup > customer.demand:
                self._limit("pickup", f"its load after the pickup at {customer.id} is", aboard, entry.capacity)
            if customer.id == break_after:
                self._rest()
        volume, first = sum(customer.volume for customer in customers), customers[0].id
        self._limit("volume", f"the volume of its trip to {first} is", volume, entry.volume_capacity)
        if entry.is_drone:
            flown = out + self._travel(self.depot) + entry.range_loss * (weight + customers[0].pickup)
            self._limit("weight", f"the parcel of {first} weighs", weight, entry.capacity)
            laden = ", with its load," * bool(entry.range_loss)
            self._limit("range", f"the round trip to {first}{laden} is", flown, entry.range)
        else:
            self._limit("capacity", f"its load{f' from {first} on' * (entry.reloads != 0)} is", weight, entry.capacity)

    def _travel(self, target: int) -> float:
        length, duration = leg(self.instance, self.entry, self.place, target)
        if math.isinf(length):
            ends = (getattr(self.instance.places[place], "id", "the centre") for place in (self.place, target))
            self.violations.append(Violation("no_road", f"{self.unit}: there is no road from {' to '.join(ends)}"))
            length = duration = 0.0
        self.place = target
        self.passing += duration
        self.distance += length
        return length

    def _serve(self, customer: Customer, parking: float, load: float) -> None:
        instance, entry, closes = self.instance, self.entry, or_infinite(customer.latest)
        if lacking := entry.lacks(customer):
            self.violations.append(Violation("needs", f"{self.unit}: {customer.id} needs {' and '.join(lacking)}"))
        if customer.depot not in (None, entry.depot):
            message = f"{self.unit}: {customer.id} must be served from {customer.depot}, not from {entry.depot}"
            self.violations.append(Violation("depot", message))
        self.visits[len(self.moments)] = customer, parking, load
        self.passing += parking
        self._reach(
            not_before=customer.earliest if instance.windows != "soft" and not customer.express else -math.inf,
            not_after=min(or_infinite(entry.last_delivery), closes if instance.windows == "hard" else math.inf),
            opens=customer.earliest,
            closes=closes,
            early_rate=-instance.express_reward if customer.express else instance.early_cost,
            late_rate=instance.late_cost_of(customer),
            closed=sorted(customer.closed),
        )
        self.passing = entry.service_factor * customer.service

    def _rest(self) -> None:
        if self.entry.break_by is None:
            self.violations.append(Violation("break", f"{self.unit}: it takes a break, but has no break_by"))
        self._reach(is_break=True)
        self.busy_before_break, self.passing = sum(m.after for m in self.moments), self.entry.break_duration

    def _reach(self, **marks: Any) -> None:
        self.moments.append(Moment(self.passing, **marks))
        self.passing = 0.0

    def _departure(self, stated: float | None) -> float:
        entry, is_free = self.entry, self.entry.departure == "free"
        if stated is None:
            return best_departure(self.instance, entry, self.moments) if is_free else entry.available_from
        if exceeds(entry.available_from, stated) or (not is_free and exceeds(stated, entry.available_from)):
            rule = f"{'is available from' if is_free else 'has a fixed departure at'} {entry.available_from:.8g}"
            self.violations.append(Violation("departure", f"{self.unit}: it leaves at {stated:.8g}, but {rule}"))
        return stated

    def _timetable(self, leave: float) -> tuple[tuple[Stop, ...], float]:
        """The stops, and when the unit is home."""
        instance, entry, stops, trip, loaded_at, clock = self.instance, self.entry, list[Stop](), 0, None, leave
        for number, moment in enumerate(self.moments):
            ready = clock + moment.after
            clock = max(ready, leave + entry.break_from if moment.is_break else moment.not_before)
            for closes, opens in moment.closed:
                clock = max(clock, opens) if exceeds(clock, closes) else clock
            if moment.is_break:
                self._limit("break", "before its break it is out for", clock - leave, entry.break_by)
                stops[-1] = replace(stops[-1], break_start=clock)
                continue
            if number not in self.visits:
                trip, loaded_at = trip + 1, clock
                continue
            customer, parking, load = self.visits[number]
            arrival = ready - parking
            if instance.windows == "hard":
                self._limit("window", f"it serves {customer.id} at", clock, customer.latest)
            self._limit("last_delivery", f"it serves {customer.id} at", clock, entry.last_delivery)
            launch = None
            if entry.is_drone and loaded_at is not None:  # it cannot hover, so it spends the wait at its depot
                launch, arrival = loaded_at + (clock - arrival), clock
            done, cost = clock + entry.service_factor * customer.service, moment.time_cost(clock)
            stops.append(Stop(customer, arrival, clock, done, cost, launch, trip, loaded_at, parking, load))
            loaded_at = None
        return tuple(stops), clock

    def _limit(self, rule: str, what: str, value: float, limit: float | None) -> None:
        if limit is not None and exceeds(value, limit):
            found, most = f"{value:.8g}", f"{limit:.8g}"
            if self.instance.day_start is not None and rule in _TIMED_RULES:
                show = _TIMED_RULES[rule]  # to the minute, so the breach is shown as at least one
                found, most = show(self.instance, max(value, round(limit) + 1)), show(self.instance, limit)
            self.violations.append(Violation(rule, f"{self.unit}: {what} {found}, past the limit of {most}"))
