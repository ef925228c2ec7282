"""Whether a road table fits its places: the order of its points, how far they were moved, and its units."""

import numpy as np

from vdrptw.core import metrics
from vdrptw.core.errors import InputError, notify
from vdrptw.io.orders import some
from vdrptw.io.roads.places import Places
from vdrptw.io.roads.reply import SLACK_KM, Location, Waypoint

NOTED_KM, REFUSED_KM = 0.25, 5  # between a place and its point on a road
# For a kilometre of straight line: a kilometre of road, but for rounding and the earth's shape; minutes at 200 km/h.
LEAST_PACE = {"distances": 0.95, "durations": 0.3}
_SAMPLE = 200  # places, for a median


def check_waypoints(
    sides: dict[str, list[Waypoint | None]], rows: list[int], places: Places, source: str
) -> np.ndarray:
    """`rows` has the table's row for each place. Return how far each place may be from its point on a road."""
    gaps = np.zeros(len(rows))
    moved: dict[str, float] = {}
    off_road: dict[str, None] = {}
    # A centre that shares a depot's row is named after that depot.
    names = dict(zip(rows, places.names, strict=True))
    for side, waypoints in sides.items():
        on_roads = np.array([point.location for point in waypoints if point])
        for index, (place, row) in enumerate(zip(places.instance.places, rows, strict=True)):
            if (point := waypoints[row]) is None:
                off_road[names[row]] = None
                continue
            km = metrics.distance("haversine", place.x, place.y, *point.location)
            if point.moved is not None:
                explained = 1.01 * point.moved
            else:  # out of order, each of the two has a much nearer partner
                explained = 2 * max(_nearest((place.x, place.y), on_roads), _nearest(point.location, places.points))
            if km > explained + SLACK_KM:
                raise InputError(
                    f"{side}[{row}]: it is {km:.2f} km from {names[row]}; send the places in the order of the file's "
                    "rows, each as longitude,latitude"
                )
            # Valhalla repeats the point that it was asked for, and does not say how far it moved it.
            gaps[index] = max(gaps[index], km, NOTED_KM if point.moved is None else point.moved)
            if place is not places.instance.centre or places.instance.uses_centre:
                moved[names[row]] = max(km, point.moved or 0, moved.get(names[row], 0))
    if far := _moved_by(moved, REFUSED_KM):
        raise InputError(
            f"points were moved {REFUSED_KM} km or more to reach a road: {far}; check that the service's map covers "
            "them, and that latitude and longitude are not swapped"
        )
    if noted := _moved_by(moved, NOTED_KM):
        notify(f"{source}: points were moved to reach a road, and the table leaves that stretch out: {noted}")
    if off_road:
        notify(f"{source}: the service found no road near {some(list(off_road))}")
    return gaps


def _nearest(location: Location, others: np.ndarray) -> float:
    return float(metrics.distances("haversine", np.array([location], float), others).min())


def _moved_by(moved: dict[str, float], least: float) -> str:
    far = sorted((name for name, km in moved.items() if km >= least), key=lambda name: -moved[name])
    return some([f"{name} by {moved[name]:,.2f} km" for name in far])


def per_straight_km(values: np.ndarray, places: Places) -> np.ndarray:
    """A sample of a table's legs, each over its straight line."""
    sample = np.unique(np.linspace(0, len(values) - 1, _SAMPLE).astype(int)).tolist()
    legs, straight = values[np.ix_(sample, sample)], places.straight(sample)[:, sample]
    telling = np.isfinite(legs) & (straight > SLACK_KM)
    return np.asarray(legs[telling] / straight[telling])


def note_odd_units(name: str, values: np.ndarray, places: Places, source: str) -> None:
    """Hold the median leg against the straight line. Without known units, no figure is absurd."""
    if not places.in_km_and_minutes or not len(sample := per_straight_km(values, places)):
        return
    per_km = float(np.median(sample))
    if name == "distances" and not LEAST_PACE[name] <= per_km <= 6:
        unit = "miles" if 0.55 < per_km < 1 else "metres" if per_km > 300 else "another unit, or for other places"
        detour = f"a detour of {_figure(per_km)} times the straight line"
        notify(f"{source}: its distances imply {detour}; they are read as kilometres, and may be in {unit}")
    elif name == "durations" and not LEAST_PACE[name] <= per_km <= 30:
        unit = "hours" if per_km < 1 else "seconds" if per_km < 3000 else "milliseconds"
        speed = f"a speed of {_figure(60 / per_km)} km/h along the straight line" if per_km else "no limit on speed"
        notify(f"{source}: its durations imply {speed}; they are read as minutes, and may be in {unit}")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
