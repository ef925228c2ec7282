"""The tight model's LP relaxation, with bounds that hold whatever HiGHS's tolerances made of the duals.

For any duals y of the rows b <= A x, any costs c, and r = c - y A,

    c x >= y b + sum_j min(r_j lower_j, r_j upper_j)

We take off an allowance for rounding. Source: Neumaier and Shcherbina (2004), "Safe bounds in linear and mixed-integer
linear programming".
"""

import math
from collections.abc import Iterable, Mapping

import highspy
import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from vdrptw.models.milp.highs_driver import as_lp
from vdrptw.models.milp.scaled_model import ScaledModel
from vdrptw.runtime.highs import new_highs
from vdrptw.runtime.run import Budget

Terms = Iterable[tuple[pyo.NumericValue, float]]  # variables, with their coefficients
_Simplex = highspy.simplex_constants.SimplexStrategy  # the dual goes on after new rows, the primal after new costs
_ROUNDING = 1e-12  # of the sizes of all that is summed


class SafeLP:
    """`upper_bounds` has, by name, the most that each variable without an upper bound can be in a plan."""

    def __init__(self, model: ScaledModel, scale: float, upper_bounds: Mapping[str, float], budget: Budget) -> None:
        self._model, self._scale, self._budget, self._solves = model, scale, budget, 0
        self._column = {id(variable): column for column, variable in enumerate(model.variables)}
        self._matrix, self._rows = sparse.csr_array(model.matrix), model.rows
        upper = [upper_bounds[each.parent_component().name] if each.ub is None else each.ub for each in model.variables]
        self._lower, self._upper = model.columns[0], np.array(upper) / model.scales
        self._highs = new_highs()
        self._highs.passModel(as_lp(model, scale, relaxed=True))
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
        """Add the row "objective <= cutoff"."""
        self._add(-self._scale * self._model.costs, self._scale * (self._model.offset - cutoff))

    def lower_bound(self) -> float:
        """On the cost of any plan in the model."""
        scaled = self._minimum(self._scale * self._model.costs, _Simplex.kSimplexStrategyDual)
        return scaled / self._scale + self._model.offset

    def value(self, variable: pyo.NumericValue) -> float:
        """Of an integer variable, in the last solution."""
        return float(self._values[self._column[id(variable)]])

    def reduced_cost(self, variable: pyo.NumericValue) -> float:
        """After `lower_bound`: a plan in which this binary is 1 costs at least so much more."""
        return max(float(self._reduced[self._column[id(variable)]]), 0) / self._scale

    def maximum(self, terms: Terms) -> float:
        """An upper bound on this sum over the LP."""
        vector = self._vector(terms)
        size = float(np.abs(vector).max()) or 1.0
        return -size * self._minimum(-vector / size, _Simplex.kSimplexStrategyPrimal)

    def _minimum(self, costs: np.ndarray, strategy: _Simplex) -> float:
        highs, self._solves = self._highs, self._solves + 1
        highs.setOptionValue("simplex_strategy", int(strategy))
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        # The first solve may take all the time there is, since branching could not begin without it either.
        budget = self._budget
        seconds = budget.run.remaining if self._solves == 1 else budget.began + budget.seconds - budget.run.elapsed
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        solution, duals = highs.getSolution(), np.zeros(len(self._rows[0]))
        is_valid = solution.value_valid and solution.dual_valid
        if is_valid and np.isfinite([*solution.col_value, *solution.row_dual]).all():
            self._values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        sides = np.where(duals > 0, *self._rows)
        duals, sides = (np.where(np.isfinite(sides), each, 0) for each in (duals, sides))
        self._reduced = costs - duals @ self._matrix
        at = np.where(self._reduced > 0, self._lower, self._upper)
        sizes = np.abs(duals) @ np.abs(sides) + (np.abs(costs) + np.abs(duals) @ abs(self._matrix)) @ self._upper
        return float(duals @ sides + self._reduced @ at - _ROUNDING * sizes)
