"""A fleet entry's own distances or durations, as an immutable value."""

import hashlib
from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError


class Matrix:
    """A square table from place to place: the centre, the depots, then the customers. None means no road."""

    __slots__ = ("_digest", "values")

    def __init__(self, rows: Any) -> None:
        values = np.array(rows, float) if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu" else grid(rows)
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(f"a matrix must be square, but its shape is {values.shape}")
        for row, column in np.argwhere(~(values >= 0) | (np.isfinite(values) & (values > checks.LARGEST)))[:1]:
            checks.number(f"row {row + 1}, column {column + 1}", float(values[row, column]), 0)
        values.flags.writeable = False
        self.values: Final = values  # read-only, with infinity where there is no road
        self._digest = hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()

    def select(self, places: Sequence[int]) -> "Matrix":
        return Matrix(self.values[np.ix_(places, places)])

    def to_lists(self) -> list[list[float | None]]:
        return [[None if value == np.inf else value for value in row] for row in self.values.tolist()]

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Matrix({len(self)} places, sha256 {self._digest})"


def grid(value: Any) -> np.ndarray:
    """A list of rows as an array, with infinity for None. A number may be of any size, as a mark for no road is."""
    rows = [checks.sequence(f"row {i}", row) for i, row in enumerate(checks.sequence("a table", value), 1)]
    values = np.empty((len(rows), len(rows[0]) if rows else 0))
    for i, row in enumerate(rows, 1):
        if len(row) != values.shape[1]:
            raise InputError(f"row {i} has {len(row)} values, and the first has {values.shape[1]}")
        values[i - 1] = row if set(map(type, row)) == {float} else [_cell(v, i, j) for j, v in enumerate(row, 1)]
    return values


def _cell(value: Any, row: int, column: int) -> float:
    if value is None or isinstance(value, float):
        return np.inf if value is None else value
    return checks.number(f"row {row}, column {column}", value, -1e308, 1e308)
