"""The figures of an answer. `FleetChoice` adds the ways to show and save them."""

import math
from dataclasses import dataclass, field

from vdrptw.core.instance import Instance
from vdrptw.report.accounts import Accounts
from vdrptw.runtime.run import PROOF_GAP, relative_gap
from vdrptw.solving.result import Result
from vdrptw.studies.fleet_sizing.sensitivity import Outlook


@dataclass(frozen=True)
class Option:
    """A fleet, its mean cost a day by the best plans found, and a proved bound on that."""

    owned: dict[str, int]
    cost: float
    bound: float | None


@dataclass(frozen=True)
class Choice(Option):
    """The best of some fleets, with a `bound` that holds for them all. Its `plans` are at full fixed costs."""

    plans: tuple[Result, ...] = field(repr=False)
    daily: tuple[float, ...] = field(repr=False)  # each day's cost, with the idle units'
    idle_cost: float = field(repr=False)  # unweighted, and a day

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)

    @property
    def status(self) -> str:
        return "optimal" if self.gap is not None and self.gap <= PROOF_GAP else "feasible"

    @property
    def cash(self) -> float:
        paid = math.fsum(Accounts.of(day.evaluation).cash for day in self.plans if day.evaluation)
        return paid / len(self.plans) + self.idle_cost

    @property
    def in_use(self) -> dict[str, list[float]]:
        """For each entry's first unit, its second and so on: the share of the days on which it goes out."""
        routes = [[route.fleet for route in day.plan.routes] for day in self.plans if day.plan]
        return {
            name: [sum(own.count(name) > unit for own in routes) / len(routes) for unit in range(count)]
            for name, count in self.owned.items()
        }


@dataclass(frozen=True, kw_only=True)
class Findings:
    days: tuple[Instance, ...] = field(repr=False)
    mixed: Choice | None
    vehicles: Choice | None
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
    sizing: tuple[int, str, float] | None = field(default=None, repr=False)

    @property
    def saving(self) -> float | None:
        """A day: the cost with vehicles alone, less that with the best fleet."""
        return self.vehicles.cost - self.mixed.cost if self.settled and self.mixed and self.vehicles else None

    @property
    def proved_saving(self) -> tuple[float, float] | None:
        """The least and the most that the saving between the two optima can be."""
        mixed, alone = self.mixed, self.vehicles
        if not (mixed and alone) or mixed.bound is None or alone.bound is None:
            return None
        return max(alone.bound - mixed.cost, 0.0), alone.cost - mixed.bound

    @property
    def cash_saving(self) -> float | None:
        """A day, in units, wages and distance. It can be negative."""
        return self.vehicles.cash - self.mixed.cash if self.settled and self.mixed and self.vehicles else None
