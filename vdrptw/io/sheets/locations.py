"""Checks on a sheet's locations as a whole."""

import statistics
from collections.abc import Iterator, Sequence

from vdrptw.core.instance import Customer
from vdrptw.core.metrics import distance

_FAR_KM = 500  # from the middle of the other rows
_SWAPPED_KM = 50


def look_like_degrees(items: Sequence[Customer]) -> bool:
    xs, ys = [item.x for item in items], [item.y for item in items]
    return 0 < max(max(xs) - min(xs), max(ys) - min(ys)) < 1 and 5 < max(map(abs, xs + ys)) <= 180


def strays(items: Sequence[Customer]) -> Iterator[tuple[int, str]]:
    """The index of each place that is too far from the rest, and the likely cause."""
    centre = statistics.median_low(item.x for item in items), statistics.median_low(item.y for item in items)
    away = [distance("haversine", item.x, item.y, *centre) for item in items]
    usual = 10 * statistics.median_low(away)
    for index, (item, km) in enumerate(zip(items, away, strict=True)):
        may_be_swapped = km > max(usual, _SWAPPED_KM) and abs(item.x) <= 90
        if may_be_swapped and distance("haversine", item.y, item.x, *centre) < km / 5:
            yield index, f"latitude and longitude look swapped ({km:,.0f} km away)"
        elif km > max(usual, _FAR_KM):
            yield index, f"it is {km:,.0f} km from the rest; check its location"
