"""What drones save: between two plans or two fleets, and between the two optima as far as the bounds prove it."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from vdrptw.core.instance import Instance
from vdrptw.report.accounts import Accounts
from vdrptw.runtime.outcome import Outcome
from vdrptw.runtime.run import PROOF_GAP, relative_gap

Range = tuple[float, float]  # the least and the most
DayResult = TypeVar("DayResult", bound=Outcome)


def proved_range(vehicles: Range, mixed: Range) -> Range:
    """Of V − M, where each of the two optima lies between its bound and its best plan's cost."""
    return max(vehicles[0] - mixed[1], 0.0), max(vehicles[1] - mixed[0], 0.0)


@dataclass(frozen=True)
class Saving:
    vehicles: Outcome
    mixed: Outcome

    @property
    def interrupted(self) -> bool:
        """One fleet then had less time than the other, or none, so no saving is stated."""
        return self.vehicles.interrupted or self.mixed.interrupted

    @property
    def notes(self) -> tuple[str, ...]:
        """Those of both solves."""
        return tuple(dict.fromkeys(self.vehicles.notes + self.mixed.notes))

    @property
    def amount(self) -> float | None:
        """The vehicles' objective less the mixed fleet's."""
        alone, together = self.vehicles.objective, self.mixed.objective
        return None if self.interrupted or alone is None or together is None else alone - together

    @property
    def share(self) -> float | None:
        """Of the vehicles' objective. None where that is not above zero, since a share would then mislead."""
        alone = self.vehicles.objective
        return self.amount / alone if self.amount is not None and alone is not None and alone > 0 else None

    @property
    def pays(self) -> bool:
        """Whether the best plan with drones is cheaper, or is the only plan."""
        if self.interrupted or self.mixed.plan is None:
            return False
        return self.amount is None or self.amount > 1e-9 * abs(self.vehicles.objective or 0)

    @property
    def accounts(self) -> tuple[Accounts, Accounts] | None:
        """Of vehicles alone and of the mixed fleet, if both have plans that were given the same time."""
        alone, mixed = self.vehicles.evaluation, self.mixed.evaluation
        return None if self.interrupted or not (alone and mixed) else (Accounts(alone), Accounts(mixed))

    @property
    def cash(self) -> float | None:
        """What drones save in fixed costs, wages and distance. It can be negative."""
        return both[0].cash - both[1].cash if (both := self.accounts) else None

    @property
    def service(self) -> float | None:
        """What they save in lateness, earliness and orders left out, and gain in rewards."""
        return both[0].service - both[1].service if (both := self.accounts) else None

    def _optima(self) -> tuple[Range, Range] | None:
        """Where the vehicles' optimum lies, and the mixed fleet's."""
        alone, together, bound = self.vehicles.objective, self.mixed.objective, self.mixed.bound
        if self.interrupted or alone is None or together is None or bound is None:
            return None
        # The mixed fleet's bound also holds for vehicles alone, whose plans are among its own.
        return (bound if self.vehicles.bound is None else max(self.vehicles.bound, bound), alone), (bound, together)

    @property
    def proved_amount(self) -> Range | None:
        """The least and the most that the saving between the two optima can be."""
        return proved_range(*optima) if (optima := self._optima()) else None

    @property
    def proved_share(self) -> Range | None:
        """The same, as shares of the vehicles' optimum."""
        if not (optima := self._optima()) or optima[1][0] <= 0:
            return None
        vehicles, mixed = optima
        return max(1 - mixed[1] / vehicles[0], 0.0), max(1 - mixed[0] / vehicles[1], 0.0)


@dataclass(frozen=True)
class BreakEven:
    """Between two values of a sweep, drones start or stop paying."""

    low: float
    high: float
    value: float | None  # where the plans in hand cost the same; None for a key that takes only whole numbers
    pays_below: bool
    drones: int | None = None  # in the last plan in which they pay


@dataclass(frozen=True)
class Outlook:
    """What the best fleet with a drone saves a day, on days like these. It is empty if the search has not settled."""

    mean: float | None = None  # when each day in turn is left out of the choice of both fleets
    interval: Range | None = None  # 95%; None with too few days
    days_needed: int | None = None  # for the interval to leave out zero; None if no number in reach would do
    short_days: int = 0  # on which a fleet chosen without them had no plan, and was charged for the units it lacked


@dataclass(frozen=True)
class Option:
    """A fleet, its mean cost a day by the best plans found, and a proved bound on that."""

    owned: dict[str, int]
    cost: float
    bound: float | None


@dataclass(frozen=True)
class Choice(Option, Generic[DayResult]):
    """The best of some fleets, with a `bound` that holds for them all. Its `plans` are at full fixed costs."""

    plans: tuple[DayResult, ...] = field(repr=False)
    daily: tuple[float, ...] = field(repr=False)  # each day's cost, with the idle units'
    cash: float = field(repr=False)  # a day, unweighted, and with the idle units'
    in_use: dict[str, list[float]] = field(repr=False)  # each unit's share of days out: an entry's first, second, ...

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)

    @property
    def status(self) -> str:
        return "optimal" if self.gap is not None and self.gap <= PROOF_GAP else "feasible"


@dataclass(frozen=True, kw_only=True)
class FleetSaving(Generic[DayResult]):
    """The figures of a choice of fleet. `vdrptw.FleetChoice` adds the ways to show and save them."""

    days: tuple[Instance, ...] = field(repr=False)
    mixed: Choice[DayResult] | None
    vehicles: Choice[DayResult] | None
    idle: float
    days_a_year: float
    seconds: float
    interrupted: bool = False
    settled: bool = False  # the bounds decide, or longer searches promise little; without that there is no verdict
    needs_drones: bool = False  # it is proved that vehicles alone cannot serve every day
    obstacles: tuple[str, ...] = ()  # the days without a plan, and why
    notes: tuple[str, ...] = field(default=(), repr=False)
    runners_up: tuple[Option, ...] = field(default=(), repr=False)
    by_drones: dict[int, Option] = field(default_factory=dict, repr=False)  # the best with each number of them
    drone_prices: tuple[float, ...] = field(default=(), repr=False)
    outlook: Outlook | None = field(default=None, repr=False)
    sizing: tuple[int, str, float] | None = field(default=None, repr=False)  # the day, the entry and the loss

    @property
    def saving(self) -> float | None:
        """A day: the cost with vehicles alone, less that with the best fleet."""
        return self.vehicles.cost - self.mixed.cost if self.settled and self.mixed and self.vehicles else None

    @property
    def proved_saving(self) -> Range | None:
        """The least and the most that the saving between the two optima can be."""
        mixed, alone = self.mixed, self.vehicles
        if not (mixed and alone) or mixed.bound is None or alone.bound is None:
            return None
        return proved_range((alone.bound, alone.cost), (mixed.bound, mixed.cost))

    @property
    def cash_saving(self) -> float | None:
        """A day, in units, wages and distance. It can be negative."""
        return self.vehicles.cash - self.mixed.cash if self.settled and self.mixed and self.vehicles else None
