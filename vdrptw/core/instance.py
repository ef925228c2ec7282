"""The problem as frozen values. Constructors check and normalise what they get, so a value that exists is valid."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.building import build, build_all
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.core.matrix import Matrix
from vdrptw.core.metrics import METRICS
from vdrptw.core.rules import CUSTOMER_RULES, FLEET_RULES, Rule

if TYPE_CHECKING:
    import pandas

TOLERANCE = 1e-6  # every limit is met within this
MAX_CUSTOMERS = 10_000
WINDOW_MODES = ("soft", "wait", "hard")
KINDS = ("vehicle", "drone")
# (operating_weight, time_weight) of the paper's Models 3, 2 and 1. The small weights only break ties.
OBJECTIVES = {"total": (1, 1), "operating": (1, 0.001), "time": (0.00001, 1)}
# Keys that mean nothing for the other kind, with the value that switches each off.
ONLY_FOR: dict[str, dict[str, object]] = {
    "vehicle": {"empty_cost": 0, "loads_at": "centre", "reloads": 0, "returns": True, "parking_time": 0}
    | {"break_by": None, "break_from": 0, "break_duration": 0},
    "drone": {"range": None, "range_loss": 0},
}
# What a drone does in any case. It may be said, and is kept as the value above, which every release reads.
DRONE_HABITS: dict[str, object] = {"loads_at": "depot", "reloads": None}

_amount = partial(checks.number, low=0)


def _normalise(value: object, check: Callable[[str, Any], object], *names: str) -> None:
    for name in names:
        object.__setattr__(value, name, check(name, getattr(value, name)))


def _normalise_rules(value: object, rules: Iterable[Rule]) -> None:
    for rule in rules:
        if getattr(value, rule.key) is not rule.default:
            _normalise(value, rule.check, rule.key)


def or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit


def names_depot(fleet_id: str, depot: str) -> bool:
    """As `van-North` and `north_van` do, and `Northern` does not."""
    return re.search(rf"(?<![^\W_]){re.escape(depot)}(?![^\W_])", fleet_id, re.IGNORECASE) is not None


def _matrix(name: str, value: Any) -> Matrix | None:
    with located(name):
        return value if value is None or isinstance(value, Matrix) else Matrix(value)


def _details(name: str, value: Any) -> tuple[tuple[str, str], ...]:
    pairs = tuple(value.items()) if isinstance(value, Mapping) else checks.sequence(name, value)
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(part, str) for part in pair)):
            raise InputError(f"{name} must pair each heading with text in quotes, not {quoted(pair)}")
    # Half of a surrogate pair could be written to no file.
    details = {checks.text("a heading", heading): text.encode(errors="replace").decode() for heading, text in pairs}
    if len(details) < len(pairs):
        raise InputError(f"{name} has a heading twice")
    return tuple(details.items())


@dataclass(frozen=True)
class Point:
    """A place.

    - `x`: the longitude in degrees under the metric `haversine`, and otherwise a planar coordinate in units of
      distance.
    - `y`: the latitude, or the other coordinate.
    """

    x: float
    y: float

    def __post_init__(self) -> None:
        _normalise(self, checks.number, "x", "y")


@dataclass(frozen=True)
class Depot:
    """Where units start and end their day.

    - `id`: its name, unique among the depots.
    - `x`, `y`: its coordinates, as for a `Point`.
    """

    id: str
    x: float
    y: float

    def __post_init__(self) -> None:
        _normalise(self, checks.text, "id")
        _normalise(self, checks.number, "x", "y")


@dataclass(frozen=True)
class Customer:
    """One order. `Instance` explains the units of measure.

    - `id`: its name, unique among the customers.
    - `x`, `y`: its coordinates, as for a `Point`.
    - `demand`: the weight to deliver.
    - `earliest`, `latest`: the times between which service should start. A `latest` of None is no limit.
    - `service`: the length of time that a stop takes.
    - `express`: whether it is served on arrival, and pays a reward for each unit of time before `earliest`.
    - `release`: the time before which the trip that carries it cannot start.
    - `volume`: the room that it takes, in the unit of `volume_capacity`.
    - `needs`: the skills that its unit must all have.
    - `skip_cost`: the price of leaving it out, or None if it must be served.
    - `closed`: (from, to) pairs of times, strictly between which no service starts. Soft windows refuse them.
    - `pickup`: a weight that is taken aboard here, and stays until the next reload or home.
    - `depot`: the id of the only depot whose units may serve it, or None for any.
    - `late_cost`: its own price for each unit of time late, or None for the instance's.
    - `details`: the user's own columns, such as an address, as (heading, text) pairs in the sheet's order. An empty
      cell is "". They are shown on schedules, bind nothing, and do not count when customers are compared.
    """

    id: str
    x: float
    y: float
    demand: float = 0
    earliest: float = 0
    latest: float | None = None
    service: float = 0
    express: bool = False
    _: KW_ONLY
    release: float = 0
    volume: float = 0
    needs: Sequence[str] = ()
    skip_cost: float | None = None
    closed: Sequence[tuple[float, float]] = ()
    pickup: float = 0
    depot: str | None = None
    late_cost: float | None = None
    details: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        _normalise(self, checks.text, "id")
        _normalise(self, checks.number, "x", "y", "earliest")
        _normalise(self, _amount, "demand", "service")
        _normalise(self, partial(checks.limit, low=-checks.LARGEST), "latest")
        _normalise(self, checks.flag, "express")
        _normalise_rules(self, CUSTOMER_RULES)
        if self.details != ():
            _normalise(self, _details, "details")
        if self.latest is not None and self.latest < self.earliest:
            raise InputError(f"the window ends before it starts: latest {self.latest}, earliest {self.earliest}")


@dataclass(frozen=True)
class FleetEntry:
    """Identical vehicles or drones at one depot. A limit of None is no limit. `Instance` explains the units of measure.

    - `id`: its name, unique in the fleet.
    - `kind`: "vehicle", which serves a trip's customers in turn, or "drone", which flies home after each.
    - `depot`: the id of the depot where its units start and end.
    - `count`: how many units there are. Each runs at most one route.
    - `capacity`: the most weight on a vehicle's trip, or in a drone's parcel.
    - `range`: the longest distance of a drone's round trip.
    - `speed`: distance for each unit of time; under `haversine` with a clock, kilometres a minute.
    - `detour`: the factor by which a leg is longer than the metric's distance.
    - `distance_cost`: the price for each unit of distance.
    - `empty_cost`: what a vehicle pays on top for each unit of distance to its loading place, and home.
    - `fixed_cost`: the price of a unit that serves anyone.
    - `service_factor`: a stop lasts this many times the customer's `service`.
    - `turnaround`: the length of time at the loading place between two trips or sorties.
    - `last_delivery`: the time after which no service starts.
    - `return_by`: the time by which a unit is home.
    - `metric`: its own metric, or None for the instance's.
    - `loads_at`: where a vehicle loads, "centre" or "depot". A drone loads at its depot.
    - `distances`: a square table [from][to] over the centre, the depots and then the customers, in place of the metric
      and `detour`. A cell of None is no road.
    - `durations`: such a table of travel times, in place of `speed`.
    - `available_from`: the first time at which a unit can leave.
    - `departure`: "fixed" leaves at `available_from`, and "free" when the plan says, or else at the best time.
    - `max_duration`: the longest time from leaving to being home.
    - `duration_cost`: the wage for each unit of that time, working or waiting.
    - `reloads`: how many trips a vehicle may make after its first.
    - `returns`: if false, a vehicle's day ends with its last service.
    - `volume_capacity`: the most volume on one trip.
    - `skills`: the words that it has of those that customers need. Its kind counts as one.
    - `range_loss`: the distance that a drone's range loses for each unit of weight, delivered or picked up.
    - `parking_time`: the length of time that a vehicle spends on reaching a customer by a leg of any length.
    - `break_by`: a vehicle that is out for longer than this has one break, which starts at most this long after it
      leaves. None asks for no break.
    - `break_from`: the break starts at least this long after it leaves.
    - `break_duration`: the length of the break, which is paid and a part of the shift.
    """

    id: str
    kind: str
    depot: str
    count: int
    capacity: float
    _: KW_ONLY
    range: float | None = None
    speed: float = 1
    detour: float = 1
    distance_cost: float = 1
    empty_cost: float = 0
    fixed_cost: float = 0
    service_factor: float = 1
    turnaround: float = 0
    last_delivery: float | None = None
    return_by: float | None = None
    metric: str | None = None
    loads_at: str = "centre"
    distances: Matrix | None = None
    durations: Matrix | None = None
    available_from: float = 0
    departure: str = "fixed"
    max_duration: float | None = None
    duration_cost: float = 0
    reloads: int | None = 0
    returns: bool = True
    volume_capacity: float | None = None
    skills: Sequence[str] = ()
    range_loss: float = 0
    parking_time: float = 0
    break_by: float | None = None
    break_from: float = 0
    break_duration: float = 0

    def __post_init__(self) -> None:
        _normalise(self, checks.text, "id", "depot")
        checks.choice("kind", self.kind, KINDS)
        checks.choice("loads_at", self.loads_at, ("centre", "depot"))
        _normalise(self, checks.whole, "count")
        _normalise(self, partial(_amount, high=1e300), "capacity")
        _normalise(self, checks.positive, "speed", "detour")
        _normalise(self, _amount, "distance_cost", "empty_cost", "fixed_cost", "service_factor")
        _normalise_rules(self, FLEET_RULES)
        _normalise(self, checks.limit, "range", "last_delivery", "return_by")
        _normalise(self, _matrix, "distances", "durations")
        if self.metric is not None:
            checks.choice("metric", self.metric, METRICS)
        for key, habit in DRONE_HABITS.items():
            if self.is_drone and getattr(self, key) == habit:
                object.__setattr__(self, key, ONLY_FOR["vehicle"][key])
        for kind, keys in ONLY_FOR.items():
            for key, off in keys.items():
                if kind != self.kind and getattr(self, key) != off:
                    raise InputError(f"{key} applies only to a {kind}, and this is a {self.kind}")
        if self.break_from > or_infinite(self.break_by):
            raise InputError(f"break_from {self.break_from} is after break_by {self.break_by}")

    @property
    def is_drone(self) -> bool:
        return self.kind == "drone"

    def lacks(self, customer: Customer) -> list[str]:
        """The needs of the `customer` that are not among its skills."""
        return [need for need in customer.needs if need != self.kind and need not in self.skills]

    def may_serve(self, customer: Customer) -> bool:
        """Whether its skills and its depot allow it to serve the `customer`."""
        return customer.depot in (None, self.depot) and not (customer.needs and self.lacks(customer))


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A whole problem.

    Any units of measure will do, if all values share them. Times count from 0, and are minutes where there is a
    `day_start`. Distances are kilometres under `haversine`. An order sheet gives minutes and kilograms.

    - `name`: what reports call it.
    - `metric`: "euclidean", "truncated" (to one decimal), "rounded", "manhattan" or "haversine".
    - `windows`: under "soft", early and late service have a price. Under "wait" a unit that is early waits, and "hard"
      also forbids late service.
    - `early_cost`, `late_cost`: the price for each unit of time that service starts before or after its window.
    - `express_reward`: what an express customer pays for each unit of time before its window.
    - `operating_weight`: the objective's factor on the route, fixed and skip costs.
    - `time_weight`: its factor on the time cost.
    - `day_start`: the minutes after midnight at time 0. When it is set, times are shown as clock times.
    - `currency`: a label for prices, which changes no cost.
    - `centre`: where vehicles load, as a `Point` or an (x, y) pair.
    - `depots`, `fleet`, `customers`: lists of `Depot`, `FleetEntry` and `Customer`, or of dicts with the same keys.
    - `notes`: what was assumed in reading it.
    - `sites`: an order sheet's rows for the centre and the depots, which are only shown.
    """

    name: str = "instance"
    metric: str = "euclidean"
    windows: str = "soft"
    early_cost: float = 0
    late_cost: float = 0
    express_reward: float = 0
    operating_weight: float = 1
    time_weight: float = 1
    day_start: float | None = None
    currency: str | None = field(default=None, compare=False)
    centre: Point
    depots: Sequence[Depot]
    fleet: Sequence[FleetEntry]
    customers: Sequence[Customer]
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    sites: tuple[Customer, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        _normalise(self, checks.text, "name")
        _normalise(self, checks.sequence, "notes")
        checks.choice("metric", self.metric, METRICS)
        checks.choice("windows", self.windows, WINDOW_MODES)
        _normalise(self, _amount, "early_cost", "late_cost", "express_reward", "operating_weight", "time_weight")
        if self.day_start is not None:
            _normalise(self, partial(_amount, high=24 * 60), "day_start")
        if self.currency is not None and len(checks.text("currency", self.currency)) > 12:
            raise InputError(f"currency must be a short label, such as EUR, not {quoted(self.currency)}")
        with located("centre"):
            pair = isinstance(self.centre, tuple | list) and len(self.centre) == 2
            object.__setattr__(self, "centre", Point(*self.centre) if pair else build(Point, self.centre))  # type: ignore[misc]
        for name, part in (("depots", Depot), ("fleet", FleetEntry), ("customers", Customer)):
            _normalise(self, partial(build_all, part, most=MAX_CUSTOMERS), name)
        self._check_fleet()
        self._check_customers()
        if self.is_geographic:
            self._check_degrees()

    def _check_fleet(self) -> None:
        for entry in self.fleet:
            with located(f"fleet entry {entry.id!r}"):
                checks.choice("depot", entry.depot, self._depot_places)
                for name, matrix in (("distances", entry.distances), ("durations", entry.durations)):
                    if matrix is not None and len(matrix) != len(self.places):
                        raise InputError(
                            f"{name} has {len(matrix)} rows, but the centre, the depots and the customers "
                            f"need {len(self.places)}"
                        )

    def _check_customers(self) -> None:
        for customer in (c for c in self.customers if c.closed or c.depot is not None):
            with located(f"customer {customer.id!r}"):
                if customer.depot is not None:
                    checks.choice("depot", customer.depot, self._depot_places)
                if customer.closed and self.windows == "soft":
                    raise InputError("closed needs windows of 'wait' or 'hard'; under 'soft' nobody waits for opening")

    def _check_degrees(self) -> None:
        for place in self.places:
            if abs(place.x) > 180 or abs(place.y) > 90:
                name = "centre" if isinstance(place, Point) else f"{type(place).__name__.lower()} {place.id!r}"
                raise InputError(
                    f"{name}: haversine needs a longitude x within 180 and a latitude y within 90, "
                    f"not x {place.x}, y {place.y}"
                )

    @cached_property
    def places(self) -> tuple[Point | Depot | Customer, ...]:
        """The centre, the depots, then the customers: the order of a matrix's rows."""
        return (self.centre, *self.depots, *self.customers)

    @cached_property
    def _coordinates(self) -> np.ndarray:
        return np.array([(place.x, place.y) for place in self.places], float)

    @cached_property
    def _depot_places(self) -> dict[str, int]:
        return {depot.id: 1 + i for i, depot in enumerate(self.depots)}

    @cached_property
    def customer_index(self) -> Mapping[str, int]:
        return {customer.id: i for i, customer in enumerate(self.customers)}

    @cached_property
    def fleet_index(self) -> Mapping[str, int]:
        """An id that names its depot also answers to ID-DEPOT, under which older plans have a scenario's entry."""
        longer = {f"{e.id}-{e.depot}": k for k, e in enumerate(self.fleet) if names_depot(e.id, e.depot)}
        return longer | {entry.id: k for k, entry in enumerate(self.fleet)}

    @property
    def is_geographic(self) -> bool:
        return any((entry.metric or self.metric) == "haversine" for entry in self.fleet)

    @property
    def uses_centre(self) -> bool:
        return any(self.loading_place(entry) == 0 for entry in self.fleet)

    def depot_place(self, entry: FleetEntry) -> int:
        """The index in `places` of the depot of the `entry`."""
        return self._depot_places[entry.depot]

    def loading_place(self, entry: FleetEntry) -> int:
        """The index in `places` of where the `entry` loads."""
        return self.depot_place(entry) if entry.is_drone or entry.loads_at == "depot" else 0

    def customer_place(self, index: int) -> int:
        """The index in `places` of the customer with this `index`."""
        return 1 + len(self.depots) + index

    def late_cost_of(self, customer: Customer) -> float:
        """The price for each unit of time that the `customer` is served late."""
        return self.late_cost if customer.late_cost is None else customer.late_cost

    def show_time(self, time: float) -> str:
        """The `time` on the clock where the day has a start, and as a plain number elsewhere."""
        if self.day_start is None:
            return f"{round(time, 2):.12g}"
        days, minutes = divmod(round(self.day_start + time), 24 * 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f" ({days:+}d)" if days else "")

    def show_span(self, time: float) -> str:
        """A length of `time`: in hours and minutes where the day has a start, and a plain number elsewhere."""
        if self.day_start is None:
            return self.show_time(time)
        hours, minutes = divmod(round(time), 60)
        return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole instance to the `.json` file at `path`, which `vdrptw.read` opens again."""
        from vdrptw.io.native.instance_json import save_instance

        save_instance(self, path)

    def to_frame(self, depots: bool = False) -> "pandas.DataFrame":
        """A row for each customer, in the columns of an order sheet. Where the day has a start, times are clock times.

        `vdrptw.read` takes the frame back, with the fleet and costs of a scenario. The centre and the depots go with
        it in its `attrs`; `depots` makes them rows, as a sheet that is saved to a file needs.
        """
        from vdrptw.io.sheets.order_frame import order_frame

        return order_frame(self, depots)

    def __repr__(self) -> str:
        units = {kind: sum(entry.count for entry in self.fleet if entry.kind == kind) for kind in KINDS}
        sizes = f"customers: {len(self.customers)}, depots: {len(self.depots)}, vehicles: {units['vehicle']}"
        return f"<Instance {self.name!r}, {sizes}, drones: {units['drone']}, windows: {self.windows}>"

    def _repr_html_(self) -> str:
        from vdrptw.report.notebook import instance_html

        return instance_html(self)

    def with_customers(self, ids: Iterable[str]) -> "Instance":
        """The same problem with only the customers who have these `ids`, in the instance's own order."""
        kept = sorted({self.customer_index[checks.choice("customer", name, self.customer_index)] for name in ids})
        places = [*range(self.customer_place(0)), *map(self.customer_place, kept)]
        fleet = [
            replace(e, distances=e.distances and e.distances.select(places),
                    durations=e.durations and e.durations.select(places))
            for e in self.fleet
        ]  # fmt: skip
        return replace(self, customers=[self.customers[i] for i in kept], fleet=fleet)
