"""The HEA's settings. The presets in heuristics/ hold their values and say what each means."""

from dataclasses import dataclass, field

from vdrptw.core import checks
from vdrptw.heuristics.hea.operators import Operator, loaded


@dataclass(frozen=True)
class HeaSettings:
    population: int
    crossover_rate: float
    mutation_rate: float
    elite_share: float
    search_interval: int
    fitness_scale: float
    rebuilds: int
    rebuild_size: int
    fleet_move_rate: float
    temperature: float
    brood: int = 128
    operators: dict[str, Operator] = field(default_factory=dict)  # the user's own

    def __post_init__(self) -> None:
        for name, low in (
            ("population", 2),
            ("search_interval", 1),
            ("rebuilds", 0),
            ("rebuild_size", 1),
            ("brood", 1),
        ):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), low, 10_000))
        for name in ("crossover_rate", "mutation_rate", "elite_share", "fleet_move_rate"):
            checks.number(name, getattr(self, name), 0, 1)
        checks.positive("fitness_scale", self.fitness_scale)
        checks.number("temperature", self.temperature, 0)
        loaded(self.operators)
