"""What drones save: between two plans, and between the two optima as far as the bounds prove it."""

from dataclasses import dataclass

from vdrptw.runtime.outcome import Outcome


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

    def _limits(self) -> tuple[float, float, float, float] | None:
        """Below and above the vehicles' optimum, then the mixed fleet's."""
        alone, together, floor = self.vehicles.objective, self.mixed.objective, self.mixed.bound
        if self.interrupted or alone is None or together is None or floor is None:
            return None
        # The mixed fleet's bound also holds for vehicles alone, whose plans are among its own.
        return floor if self.vehicles.bound is None else max(self.vehicles.bound, floor), alone, floor, together

    @property
    def proved_amount(self) -> tuple[float, float] | None:
        """The least and the most that the saving between the two optima can be."""
        limits = self._limits()
        return limits and (max(limits[0] - limits[3], 0.0), max(limits[1] - limits[2], 0.0))

    @property
    def proved_share(self) -> tuple[float, float] | None:
        """The same, as shares of the vehicles' optimum."""
        limits = self._limits()
        if limits is None or limits[2] <= 0:
            return None
        return max(1 - limits[3] / limits[0], 0.0), max(1 - limits[2] / limits[1], 0.0)


@dataclass(frozen=True)
class BreakEven:
    """Between two values of a sweep, drones start or stop paying."""

    low: float
    high: float
    value: float | None  # where the plans in hand cost the same; None for a key that takes only whole numbers
    pays_below: bool
    drones: int | None = None  # in the last plan in which they pay
