"""Cells that are no leg's length: marks for no road, and values below zero. Every format's table is mended here."""

import numpy as np

from vdrptw.core.errors import notify
from vdrptw.core.matrix import Matrix
from vdrptw.io.roads.fit import NOTED_KM, per_straight_km
from vdrptw.io.roads.places import Places

# Between two points on one stretch of road, OSRM's rounding can fall a little below zero.
_ROUNDING = {"distances": -0.02, "durations": -0.1}
_ALWAYS_A_MARK = 2e8  # as written, in any unit: OSRM's is the largest 32-bit integer, in tenths
_LEAST_MARK, _LEAST_NEGATIVE_MARK = 9999, 10  # kilometres or minutes
_SPANS_IN_A_MARK = 30
_MOST_NAMED = 5


def mended(name: str, written: np.ndarray, per_unit: float, places: Places, source: str) -> Matrix:
    """`written` is over the instance's places, and `per_unit` of it make a kilometre or a minute."""
    values, rows = written / per_unit, places.row_of_each_place()
    # The table's own scale, whatever its unit. A low quantile, since most cells may be marks.
    paces = per_straight_km(np.where((written > 0) & (written < _ALWAYS_A_MARK), values, np.inf), places)
    pace = float(np.quantile(paces, 0.1, method="lower")) if len(paces) else 1
    span = 2 * pace * places.straight([0]).max()  # about the longest leg to expect
    highest = max(_LEAST_MARK, _SPANS_IN_A_MARK * span) if len(paces) else np.inf
    is_leg = (values >= 0) & (values < highest) & (written < _ALWAYS_A_MARK)
    # A diagonal is often empty or marked. It matters where one row is both the centre and the depot.
    values[np.equal.outer(rows, rows) & ~is_leg] = 0
    i, j = np.nonzero(~is_leg & np.not_equal.outer(rows, rows) & ~np.isposinf(written))
    origins, origin_of_cell = np.unique(i, return_inverse=True)
    odd, straight = values[i, j], places.straight(origins.tolist())[origin_of_cell, j]
    is_glitch = (odd < 0) & (odd > -max(span, _LEAST_NEGATIVE_MARK))
    is_mark = ~is_glitch | ((written[i, j] == -1) & (straight > NOTED_KM))
    is_estimated = ~is_mark & (odd < _ROUNDING[name])
    estimates = np.where(is_leg[j, i], values[j, i], pace * straight)
    values[i, j] = np.select([is_mark, is_estimated], [np.inf, estimates], 0)
    for chosen, remedy in (
        (is_mark, "are taken to mean that there is no road"),
        (is_estimated, "are below zero, so each is taken from the way back, or else from the straight line"),
    ):
        if chosen.any():
            notify(f"{source}: these {name} {remedy}: {_named(i[chosen], j[chosen], written, places)}")
    return Matrix(values)


def _named(origins: np.ndarray, targets: np.ndarray, written: np.ndarray, places: Places) -> str:
    names, rows = places.names(), np.array(places.row_of_each_place())
    _, cells = np.unique(rows[origins] * (rows.max() + 1) + rows[targets], return_index=True)  # places may share a row
    first = zip(origins[cells[:_MOST_NAMED]], targets[cells[:_MOST_NAMED]], strict=True)
    more = f" and {len(cells) - _MOST_NAMED:,} more" * (len(cells) > _MOST_NAMED)
    return ", ".join(f"{names[i]} to {names[j]} ({written[i, j]:.12g})" for i, j in first) + more
