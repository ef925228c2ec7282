"""The tight model's LP, asked how large a sum can be in a plan that costs no more than a cutoff.

Every answer is worked out from the duals, so it holds whatever HiGHS's tolerances made of them.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from vdrptw.models.milp.scaled_model import ScaledModel
from vdrptw.runtime.highs import linear_program, new_highs
from vdrptw.runtime.run import Budget

Terms = Iterable[tuple[Any, float]]  # Pyomo variables, with their coefficients
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4  # to go on after new rows, and after new costs
_ROUNDING = 1e-12  # of the sizes of all that is summed


class SafeLP:
    """`upper_bounds` has, by name, the most that each variable without an upper bound can be in a plan."""

    def __init__(self, model: ScaledModel, scale: float, upper_bounds: Mapping[str, float], budget: Budget) -> None:
        self._model, self._scale, self._budget, self._solves = model, scale, budget, 0
        self._column = {id(variable): column for column, variable in enumerate(model.variables)}
        self._matrix, self._rows = sparse.csr_array(model.matrix), model.rows
        upper = [upper_bounds[each.parent_component().name] if each.ub is None else each.ub for each in model.variables]
        self._lower, self._upper = model.columns[0], np.array(upper) / model.scales
        self._highs, matrix = new_highs(), model.matrix
        self._highs.passModel(
            linear_program(scale * model.costs, (matrix.indptr, matrix.indices, matrix.data), model.rows, model.columns)
        )
        self._values = self._reduced = np.zeros(len(model.variables))

    @property
    def is_out_of_time(self) -> bool:
        return self._budget.used(self._solves) >= 1

    def _vector(self, terms: Terms) -> np.ndarray:
        vector = np.zeros(len(self._lower))
        for variable, coefficient in terms:
            vector[self._column[id(variable)]] += coefficient
        return vector * self._model.scales

    def add_row(self, terms: Terms, least: float) -> None:
        self._add(self._vector(terms), least)

    def _add(self, vector: np.ndarray, least: float) -> None:
        columns = np.flatnonzero(vector)
        if self._highs.addRow(least, math.inf, len(columns), columns, vector[columns]) != highspy.HighsStatus.kError:
            self._matrix = sparse.vstack([self._matrix, sparse.csr_array(vector[None])], format="csr")
            self._rows = np.append(self._rows[0], least), np.append(self._rows[1], math.inf)

    def limit_cost(self, cutoff: float) -> None:
        self._add(-self._scale * self._model.costs, self._scale * (self._model.offset - cutoff))

    def lower_bound(self) -> float:
        return self._minimum(self._scale * self._model.costs, _DUAL_SIMPLEX) / self._scale + self._model.offset

    def value(self, variable: Any) -> float:
        """Of a whole-number variable, in the last solution."""
        return float(self._values[self._column[id(variable)]])

    def reduced_cost(self, variable: Any) -> float:
        """After `lower_bound`: a plan in which this binary is 1 costs at least so much more."""
        return max(float(self._reduced[self._column[id(variable)]]), 0) / self._scale

    def maximum(self, terms: Terms) -> float:
        vector = self._vector(terms)
        size = float(np.abs(vector).max()) or 1.0
        return -size * self._minimum(-vector / size, _PRIMAL_SIMPLEX)

    def _minimum(self, costs: np.ndarray, strategy: int) -> float:
        highs, self._solves = self._highs, self._solves + 1
        highs.setOptionValue("simplex_strategy", strategy)
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        # The first solve may take all the time there is, since branching could not begin without it either.
        budget = self._budget
        seconds = budget.run.remaining if self._solves == 1 else budget.began + budget.seconds - budget.run.elapsed
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        solution, duals = highs.getSolution(), np.zeros(len(self._rows[0]))
        if (
            solution.value_valid
            and solution.dual_valid
            and np.isfinite([*solution.col_value, *solution.row_dual]).all()
        ):
            self._values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        sides = np.where(duals > 0, *self._rows)
        duals, sides = (np.where(np.isfinite(sides), each, 0) for each in (duals, sides))
        self._reduced = costs - duals @ self._matrix
        at = np.where(self._reduced > 0, self._lower, self._upper)
        sizes = np.abs(duals) @ np.abs(sides) + (np.abs(costs) + np.abs(duals) @ abs(self._matrix)) @ self._upper
        return float(duals @ sides + self._reduced @ at - _ROUNDING * sizes)
