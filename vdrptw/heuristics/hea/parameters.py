"""The HEA's parameters. The presets in heuristics/ hold their values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from vdrptw.core import checks
from vdrptw.core.errors import InputError, located, quoted
from vdrptw.runtime.user_code import UserFunction, check_call

Operator = Callable[..., Any] | UserFunction
_PARENTS = {"crossover": ["plan", "partner"], "mutation": ["plan"], "local_search": ["plan"]}


def loaded(operators: dict[str, Operator]) -> dict[str, Callable[..., Any]]:
    functions, modules = {}, dict[str, ModuleType]()
    for kind, operator in operators.items():
        checks.choice("operator", kind, _PARENTS)
        with located(kind):
            functions[kind] = operator.load(modules) if isinstance(operator, UserFunction) else operator
            if not callable(functions[kind]):
                raise InputError(f"{quoted(operator)} is not a function")
            check_call(functions[kind], ["instance", *_PARENTS[kind], "rng"])
    return functions


@dataclass(frozen=True)
class HeaSettings:
    population: int  # individuals; fewer on large instances
    crossover_rate: float  # the share of breeding individuals that take a partner's route, in each generation
    mutation_rate: float  # the share of children that are mutated
    elite_share: float  # of the individuals: those who replace the dearest children, or who breed in the next stage
    search_interval: int  # generations between two local searches
    fitness_scale: float  # the divisor in the paper's route fitness; it cannot change which route is fittest
    rebuilds: int  # rounds of ruin and recreate in a generation; 0 gives the paper's loop
    rebuild_size: int  # the most customers that a ruin removes
    fleet_move_rate: float  # the chance that a child opens a unit, and the chance that it closes one
    temperature: float  # at the start, in mean costs of a customer; at 0, any feasible child is accepted
    brood: int = 128  # children in a round, for all parents together; a wide batch spreads NumPy's cost per call
    operators: dict[str, Operator] = field(default_factory=dict)  # the user's own

    def __post_init__(self) -> None:
        least = {"population": 2, "search_interval": 1, "rebuilds": 0, "rebuild_size": 1, "brood": 1}
        for name, low in least.items():
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), low, 10_000))
        for name in ("crossover_rate", "mutation_rate", "elite_share", "fleet_move_rate"):
            checks.number(name, getattr(self, name), 0, 1)
        checks.positive("fitness_scale", self.fitness_scale)
        checks.number("temperature", self.temperature, 0)
        loaded(self.operators)
