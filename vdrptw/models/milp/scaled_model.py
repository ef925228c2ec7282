"""A Pyomo model as a matrix at a scale that suits a floating-point solver, and how far that solver can be believed.

Solvers work to absolute tolerances. Scaling makes those small beside a typical step of time, load or cost. It cannot
help where one row holds both a typical step and a huge value: a solver's "optimal" is then no proof.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from vdrptw.models.scaling import power_of_two

_WIDEST_ROW = 1e5  # in typical steps


@dataclass(frozen=True)
class ScaledModel:
    variables: list[Any]
    scales: np.ndarray  # [column]: a variable's value is its column's times this
    is_integer: np.ndarray
    costs: np.ndarray
    offset: float
    matrix: sparse.csc_array
    rows: tuple[np.ndarray, np.ndarray]
    columns: tuple[np.ndarray, np.ndarray]
    ill_conditioning: str | None

    @property
    def largest_cost(self) -> float:
        return float(np.abs(self.costs).max(initial=0))


def typical_step(values: np.ndarray) -> float:
    """The lower quartile of the positive values, as a power of two. Stand-ins for "never" do not move it."""
    positive = values[values > 0]
    return power_of_two(float(np.quantile(positive, 0.25, method="lower"))) if len(positive) else 1.0


def scale_model(model: pyo.ConcreteModel, scales_by_name: Mapping[str, float]) -> ScaledModel:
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

    spans, ill_conditioning = largest / steps, None
    if spans.max(initial=0) > _WIDEST_ROW:
        name = form.rows[int(spans.argmax())].constraint.parent_component().name
        ill_conditioning = f"the coefficients of its rows {name} span a factor of {spans.max():.1g}"

    sense = np.array([row.bound_type for row in form.rows])  # -1: at least; 0: equal; 1: at most
    sides = np.asarray(form.rhs, float) / steps
    lower = np.array([-math.inf if variable.lb is None else variable.lb for variable in variables], float)
    upper = np.array([math.inf if variable.ub is None else variable.ub for variable in variables], float)
    return ScaledModel(
        variables, scales, is_integer, form.c.toarray()[0] * scales, float(form.c_offset[0]),
        sparse.csc_array(sparse.diags_array(1 / steps) @ matrix),
        (np.where(sense <= 0, sides, -np.inf), np.where(sense >= 0, sides, np.inf)), (lower / scales, upper / scales),
        ill_conditioning,
    )  # fmt: skip


def _row_maxima(matrix: Any) -> np.ndarray:
    return np.asarray(matrix.max(axis=1).toarray()).ravel() if matrix.shape[0] else np.zeros(0)
