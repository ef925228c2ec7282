"""What the two formulations share: the interface between a Pyomo model's variables and a plan's routes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from vdrptw.core.arcs import ArcTables
from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Tour
from vdrptw.models.milp.scaled_model import ScaledModel, scale_model

total = pyo.quicksum
Row = Any  # a Pyomo relation, or True or False if it has no variable


class Formulation(ABC):
    """Builds `model`, and translates between its variables and routes."""

    model: pyo.ConcreteModel
    tables: ArcTables
    customers: Sequence[int]  # their positions, as they index the model
    arc_names: tuple[str, ...]  # of the variables that choose arcs
    scales: dict[str, float]  # a typical step of each variable that is a time or a load

    def scaled(self) -> ScaledModel:
        return scale_model(self.model, self.scales)

    @abstractmethod
    def tours(self, model: pyo.ConcreteModel) -> list[Tour]:
        """The routes in the values of `model`, which is ours or a clone of it."""

    @abstractmethod
    def start_from(self, tours: Sequence[Tour], costed: Sequence[CostedRoute] = ()) -> None:
        """Give every variable its value in this plan. Without `costed`, units leave at once and take no break."""

    @abstractmethod
    def set_times(self, starts: Mapping[int, float]) -> None:
        """After `start_from`, give `T` these values. The evaluator may leave later where that costs nothing."""

    @abstractmethod
    def steps(self) -> Iterator[tuple[int | None, int, pyo.NumericValue]]:
        """Each variable that takes a unit to a customer, after the customer before, or None if it is the first."""

    def stated_instance(self, built_from: Instance) -> Instance:
        """The instance that the model's constants describe now."""
        return built_from

    def row(self, row: Row) -> Row:
        """A row without variables is dropped if true, and kept if false."""
        return pyo.Constraint.Skip if row is True else self.model.zero >= 1 if row is False else row

    def add_rows(self, name: str, rows: Mapping[Any, Row], doc: str | None = None) -> None:
        self.model.add_component(name, pyo.Constraint(list(rows), rule={k: self.row(rows[k]) for k in rows}, doc=doc))

    def set_objective(self, expression: pyo.NumericValue) -> None:
        self.model.objective = pyo.Objective(expr=expression + self.model.zero)

    def reset_values(self) -> None:
        for variable in self.model.component_data_objects(pyo.Var):
            assign(variable, 0)


@contextmanager
def keeping_values(model: pyo.ConcreteModel) -> Iterator[ComponentMap]:
    """Yields each variable's value, and afterwards restores those that are still in that map."""
    values = ComponentMap((each, each.value) for each in model.component_data_objects(pyo.Var))
    yield values
    for variable, value in values.items():
        variable.set_value(value, skip_validation=True)


def new_model(name: str) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    model.zero = pyo.Var(bounds=(0, 0), initialize=0)  # lets a row or an objective exist without other variables
    return model


def assign(variable: pyo.NumericValue, value: float) -> None:
    variable.set_value(float(value), skip_validation=True)


def assign_if_present(variables: pyo.Var, key: object, value: float) -> None:
    if key in variables:
        assign(variables[key], value)


def is_chosen(variable: pyo.NumericValue) -> bool:
    return round(variable.value or 0) >= 1
