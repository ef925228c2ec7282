"""A Pyomo model as a scaled matrix, and whether it is conditioned well enough for a solver's proof to count.

Solvers work to absolute tolerances. So the matrix A becomes R A C, for diagonal R and C of powers of two: C makes a
typical leg or demand 1 in each variable that is a time or a load, and R makes the largest such term of each row 1.
That cannot help a row that holds both a typical step and a huge value, such as a big M.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from vdrptw.models.milp.parameters import MILP
from vdrptw.models.scaling import cost_scale, power_of_two

NO_LIMIT = 1e30  # as solvers write it; Pyomo cannot give the slack of a row whose limit is infinite


@dataclass(frozen=True)
class ScaledModel:
    """Minimise costs @ x + offset, with matrix @ x within `rows` and x within `columns`."""

    variables: list[pyo.NumericValue]  # [column]: Pyomo's variable
    scales: np.ndarray  # [column]: a variable's value is its column's times this
    is_integer: np.ndarray  # [column]
    costs: np.ndarray  # [column], in the objective's own units
    offset: float  # the objective's constant
    matrix: sparse.csc_array  # [row, column]
    rows: tuple[np.ndarray, np.ndarray]  # lower and upper limits
    columns: tuple[np.ndarray, np.ndarray]  # lower and upper bounds
    ill_conditioning: str | None  # why a solver's bound cannot be trusted on it, for a message; None if it can

    @property
    def largest_cost(self) -> float:
        return float(np.abs(self.costs).max(initial=0))

    def cost_scale(self, objective: float | None) -> float:
        """The factor for the costs, given the best plan's if there is one."""
        return cost_scale(self.largest_cost if objective is None else objective, self.largest_cost)

    def column_values(self, start: ComponentMap | None) -> np.ndarray:
        """[column]: the values in `start`, with NaN for those that it lacks; without one, the model's own."""
        values = [each.value or 0.0 if start is None else start.get(each, np.nan) for each in self.variables]
        return np.asarray(np.array(values) / self.scales)


def typical_step(values: np.ndarray) -> float:
    """The lower quartile of the positive values, as a power of two. Stand-ins for "never" do not move it."""
    positive = values[values > 0]
    return power_of_two(float(np.quantile(positive, MILP.typical_quantile, method="lower"))) if len(positive) else 1.0


def scale_model(model: pyo.ConcreteModel, scales_by_name: Mapping[str, float]) -> ScaledModel:
    """`scales_by_name` has the typical step of each variable that is a time or a load."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    variables = list(form.columns)
    is_integer = np.array([variable.is_integer() for variable in variables], bool)
    scales = np.array([scales_by_name.get(variable.parent_component().name, 0.0) for variable in variables])
    is_measured = (scales > 0) & ~is_integer
    scales = np.where(is_measured, scales, 1.0)
    matrix = sparse.csr_array(form.A @ sparse.diags_array(scales))
    matrix.eliminate_zeros()

    # A row's step is that of the times or loads in it. Where it has none, its own coefficients say.
    sizes = abs(matrix)
    steps = _row_maxima(sizes @ sparse.diags_array(is_measured.astype(float)))
    largest = _row_maxima(sizes)
    for row in np.flatnonzero((steps == 0) & (largest != 1)):
        steps[row] = typical_step(sizes.data[sizes.indptr[row] : sizes.indptr[row + 1]])
    steps = 2.0 ** np.round(np.log2(np.where(steps > 0, steps, 1)))
    # An upper limit on a multiple of a count, as in the paper's (8) and (9), is rounded down to one on the count. That
    # is exact, so no tolerance lets a parcel fly that is a hair too heavy.
    sense = np.array([row.bound_type for row in form.rows])  # -1: at least; 0: equal; 1: at most
    is_even = np.isclose(sizes.sum(axis=1), largest * np.diff(sizes.indptr), rtol=1e-14, atol=0)
    is_count = is_even & (sense > 0) & (sizes @ ~is_integer == 0)
    steps = np.where(is_count & (largest > 0), largest, steps)

    ranges, ill_conditioning = largest / steps, None
    if ranges.max(initial=0) > MILP.max_row_range:
        name = form.rows[int(ranges.argmax())].constraint.parent_component().name
        ill_conditioning = f"the coefficients of its rows {name} span a factor of {ranges.max():.1g}"

    binds = (sense <= 0) | (np.asarray(form.rhs) < NO_LIMIT)
    sides = np.minimum(form.rhs, NO_LIMIT) / steps
    sides, sense = np.where(is_count, np.floor(sides + 1e-12 * (1 + abs(sides))), sides)[binds], sense[binds]
    lower = np.array([-math.inf if variable.lb is None else variable.lb for variable in variables], float)
    upper = np.array([math.inf if variable.ub is None else variable.ub for variable in variables], float)
    return ScaledModel(
        variables, scales, is_integer, form.c.toarray()[0] * scales, float(form.c_offset[0]),
        sparse.csc_array((sparse.diags_array(1 / steps) @ matrix)[binds]),
        (np.where(sense <= 0, sides, -np.inf), np.where(sense >= 0, sides, np.inf)), (lower / scales, upper / scales),
        ill_conditioning,
    )  # fmt: skip


def _row_maxima(matrix: sparse.csr_array) -> np.ndarray:
    return np.asarray(matrix.max(axis=1).toarray()).ravel() if matrix.shape[0] else np.zeros(0)
