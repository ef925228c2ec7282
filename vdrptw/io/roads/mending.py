"""A table of any format, held against the straight lines: marks for no road, values too small, and odd units."""

from collections.abc import Iterator

import numpy as np

from vdrptw.core.errors import notify
from vdrptw.core.matrix import Matrix
from vdrptw.core.nearness import ROWS_AT_ONCE
from vdrptw.io.roads.places import NOTED_KM, SLACK_KM, Places

# For a kilometre of straight line: a kilometre of road, but for rounding and the earth's shape; minutes at 200 km/h.
LEAST_PACE = {"distances": 0.95, "durations": 0.3}
_SAMPLE = 200  # places, for a median
# Between two points on one stretch of road, OSRM's rounding can fall a little below zero.
_ROUNDING = {"distances": -0.02, "durations": -0.1}
_ALWAYS_A_MARK = 2e8  # as written, in any unit: OSRM's is the largest 32-bit integer, in tenths
_LEAST_MARK, _LEAST_NEGATIVE_MARK = 9999, 10  # kilometres or minutes
_SPANS_IN_A_MARK = 30
_ABOVE_ZERO = 1e-9
# A leg is noted from so many times the way back, or the usual leg over its straight line, plus an allowance.
_TIMES_THE_WAY_BACK, _TIMES_THE_USUAL, _ALLOWANCE_KM = 3, 6, 10
_MOST_NAMED = 5
_ESTIMATED = (
    "are below zero or too small for the straight line, so each is taken from the way back, or else from that line"
)
_KEPT = "are far above the way back or the straight line, and are used as they stand"


def mended(name: str, written: np.ndarray, per_unit: float, places: Places, moved: np.ndarray | None = None) -> Matrix:
    """`written` is over the instance's places, and `per_unit` of it make a kilometre or a minute.

    A service's reply has `moved`: the kilometres from each place to its point on a road.
    """
    values, rows = written / per_unit, places.rows
    paces = _per_straight_km(np.where((written > 0) & (written < _ALWAYS_A_MARK), values, np.inf), places)
    # Where the map or the table may be in another unit, only a leg of zero is surely too short.
    is_to_scale = places.in_degrees and (moved is not None or not len(paces) or np.median(paces) >= LEAST_PACE[name])
    least = LEAST_PACE[name] if is_to_scale else _ABOVE_ZERO
    # The table's own scale, whatever its unit. A low quantile, since most cells may be marks.
    paces = paces[paces >= least]
    pace = float(np.quantile(paces, 0.1, method="lower")) if len(paces) else 1
    span = 2 * pace * places.straight([0]).max()  # about the longest leg to expect
    highest = max(_LEAST_MARK, _SPANS_IN_A_MARK * span) if len(paces) else np.inf
    is_short = (values >= _ROUNDING[name]) & _below_straight_line(values, least, places, moved)
    is_leg = (values >= 0) & (values < highest) & (written < _ALWAYS_A_MARK) & ~is_short
    # A diagonal is often empty or marked. It matters where one row is both the centre and the depot.
    values[np.equal.outer(rows, rows) & ~is_leg] = 0
    i, j = np.nonzero(~is_leg & np.not_equal.outer(rows, rows) & ~np.isposinf(written))
    origins, origin_of_cell = np.unique(i, return_inverse=True)
    odd, straight = values[i, j], places.straight(origins.tolist())[origin_of_cell, j]
    is_glitch = is_short[i, j] | ((odd < 0) & (odd > -max(span, _LEAST_NEGATIVE_MARK)))
    is_mark = ~is_glitch | ((written[i, j] == -1) & (straight > NOTED_KM))
    is_estimated = ~is_mark & (is_short[i, j] | (odd < _ROUNDING[name]))
    estimates = np.where(is_leg[j, i], values[j, i], pace * straight)
    values[i, j] = np.select([is_mark, is_estimated], [np.inf, estimates], 0)
    for cells, remedy in (
        ((i[is_mark], j[is_mark]), "are taken to mean that there is no road"),
        ((i[is_estimated], j[is_estimated]), _ESTIMATED),
        (np.nonzero(_far_too_long(values, places)), _KEPT),
    ):
        if len(cells[0]):
            notify(f"{places.source}: these {name} {remedy}: {_named(cells[0], cells[1], written, places)}")
    _note_odd_units(name, values, places)
    return Matrix(values)


def _in_blocks(places: Places) -> Iterator[tuple[slice, np.ndarray]]:
    """Rows with their straight lines, a few at a time to save memory. There are none without kilometres."""
    for first in range(0, len(places.points) if places.in_km_and_minutes else 0, ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        yield rows, places.straight(rows)


def _below_straight_line(values: np.ndarray, least: float, places: Places, moved: np.ndarray | None) -> np.ndarray:
    """At the `least` pace, and less the stretches to the road at both ends, which a table leaves out."""
    ends = np.full(len(values), NOTED_KM) if moved is None else moved
    found = np.zeros(values.shape, bool)
    for rows, straight in _in_blocks(places):
        found[rows] = np.maximum(values[rows], 0) < least * (straight - ends[rows, None] - ends - SLACK_KM)
    return found


def _far_too_long(values: np.ndarray, places: Places) -> np.ndarray:
    usual = np.median(paces) if len(paces := _per_straight_km(values, places)) else np.inf
    found = np.zeros(values.shape, bool)
    for rows, straight in _in_blocks(places):
        most = np.minimum(_TIMES_THE_WAY_BACK * values.T[rows], _TIMES_THE_USUAL * usual * (straight + SLACK_KM))
        found[rows] = np.isfinite(values[rows]) & (values[rows] > most + usual * _ALLOWANCE_KM)
    return found


def _named(origins: np.ndarray, targets: np.ndarray, written: np.ndarray, places: Places) -> str:
    names, rows = places.names, np.array(places.rows)
    _, cells = np.unique(rows[origins] * (rows.max() + 1) + rows[targets], return_index=True)  # places may share a row
    first = zip(origins[cells[:_MOST_NAMED]], targets[cells[:_MOST_NAMED]], strict=True)
    more = f" and {len(cells) - _MOST_NAMED:,} more" * (len(cells) > _MOST_NAMED)
    return ", ".join(f"{names[i]} to {names[j]} ({written[i, j]:.12g})" for i, j in first) + more


def _per_straight_km(values: np.ndarray, places: Places) -> np.ndarray:
    """A sample of a table's legs, each over its straight line."""
    sample = np.unique(np.linspace(0, len(values) - 1, _SAMPLE).astype(int)).tolist()
    legs, straight = values[np.ix_(sample, sample)], places.straight(sample)[:, sample]
    telling = np.isfinite(legs) & (straight > SLACK_KM)
    return np.asarray(legs[telling] / straight[telling])


def _note_odd_units(name: str, values: np.ndarray, places: Places) -> None:
    """Hold the median leg against the straight line. Without known units, no figure is absurd."""
    if not places.in_km_and_minutes or not len(sample := _per_straight_km(values, places)):
        return
    per_km = float(np.median(sample))
    if name == "distances" and not LEAST_PACE[name] <= per_km <= 6:
        unit = "miles" if 0.55 < per_km < 1 else "metres" if per_km > 300 else "another unit, or for other places"
        detour = f"a detour of {_figure(per_km)} times the straight line"
        notify(f"{places.source}: its distances imply {detour}; they are read as kilometres, and may be in {unit}")
    elif name == "durations" and not LEAST_PACE[name] <= per_km <= 30:
        unit = "hours" if per_km < 1 else "seconds" if per_km < 3000 else "milliseconds"
        speed = f"a speed of {_figure(60 / per_km)} km/h along the straight line" if per_km else "no limit on speed"
        notify(f"{places.source}: its durations imply {speed}; they are read as minutes, and may be in {unit}")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
