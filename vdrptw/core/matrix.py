"""A fleet entry's own distances or durations, as an immutable value."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from vdrptw.core import checks
from vdrptw.core.errors import InputError


class Matrix:
    """A square table from place to place: the centre, the depots, then the customers. None means no road."""

    __slots__ = ("_digest", "_values")

    def __init__(self, rows: Any) -> None:
        values = np.array(rows, float) if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu" else _parse(rows)
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(f"a matrix must be square, but its shape is {values.shape}")
        for row, column in np.argwhere(~(values >= 0) | (np.isfinite(values) & (values > checks.LARGEST)))[:1]:
            checks.number(f"row {row + 1}, column {column + 1}", float(values[row, column]), 0)
        values.flags.writeable = False
        self._values = values
        self._digest = hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()

    @property
    def values(self) -> np.ndarray:
        """Read-only, with infinity where there is no road."""
        return self._values

    def select(self, places: Sequence[int]) -> "Matrix":
        return Matrix(self._values[np.ix_(places, places)])

    def to_lists(self) -> list[list[float | None]]:
        return [[None if value == np.inf else value for value in row] for row in self._values.tolist()]

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Matrix({len(self)} places, sha256 {self._digest})"


def _parse(rows: Any) -> np.ndarray:
    rows = [checks.sequence(f"row {i + 1}", row) for i, row in enumerate(checks.sequence("a matrix", rows))]
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"row {i + 1} has {len(row)} values, but the matrix has {len(rows)} rows")
    values = np.empty((len(rows), len(rows)))
    for i, row in enumerate(rows):
        if set(map(type, row)) != {float}:
            row = [np.inf if v is None else checks.number(f"row {i + 1}, column {j + 1}", v) for j, v in enumerate(row)]
        values[i] = row
    return values
