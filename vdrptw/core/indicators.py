"""The paper's service indicators (its Tables 1 to 4)."""

from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class Indicators:
    """Counts are floats, because the paper's tables hold means."""

    route_cost: float
    time_cost: float
    fixed_cost: float
    on_time: float
    early: float
    late: float
    fast: float
    vehicles: float = 0
    drones: float = 0
    skip_cost: float = 0

    @property
    def customers(self) -> float:
        return self.on_time + self.early + self.late + self.fast

    @property
    def on_time_rate(self) -> float | None:
        return _ratio(self.on_time + self.fast, self.customers)

    @property
    def cost_per_customer(self) -> float | None:
        return _ratio(self.route_cost + self.time_cost + self.fixed_cost + self.skip_cost, self.customers)

    @property
    def time_cost_per_dissatisfied(self) -> float | None:
        return _ratio(self.time_cost, self.early + self.late)

    def to_dict(self) -> dict[str, float | None]:
        derived = ("on_time_rate", "cost_per_customer", "time_cost_per_dissatisfied")
        return asdict(self) | {name: getattr(self, name) for name in derived}


def _ratio(amount: float, count: float) -> float | None:
    return amount / count if count else None
