"""What a page's map shows, in the map's own coordinates. templates/drawings.js adds zoom, the scale and streets."""

import math
import os
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from vdrptw.core.evaluator import CostedRoute
from vdrptw.core.instance import Customer, Instance
from vdrptw.report.plan_table import Points, joined, route_lines, route_path, site_of

_WIDTH, _MARGIN, _LEAST_HEIGHT = 600, 36, 380
_LAST_LATITUDE = 85.0511  # where street tiles end
_LEAST_SPAN = 2e-5  # of the world's width: 800 m at the equator
_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


class Frame:
    """Fits some places into the map, with north up. Degrees get the Web Mercator projection, as street tiles do."""

    def __init__(self, instance: Instance, places: Points, most_height: int = _WIDTH) -> None:
        self.instance = instance
        xs, ys = zip(*(self._flat(*place) for place in places), strict=True)
        wide, high = max(xs) - min(xs), max(ys) - min(ys)
        step = max(wide / (_WIDTH - 2 * _MARGIN), high / (most_height - 2 * _MARGIN))
        self.step = max(step, _LEAST_SPAN / _WIDTH) if instance.is_geographic else step or 1 / _WIDTH
        self.size = _WIDTH, max(round(high / self.step) + 2 * _MARGIN, _LEAST_HEIGHT)
        self.left = (min(xs) + max(xs) - self.size[0] * self.step) / 2
        self.top = (min(ys) + max(ys) - self.size[1] * self.step) / 2

    def _flat(self, x: float, y: float) -> tuple[float, float]:
        if not self.instance.is_geographic:
            return x, -y
        x += 360 * round((self.instance.centre.x - x) / 360)  # a town on the date line stays in one piece
        latitude = math.radians(min(max(y, -_LAST_LATITUDE), _LAST_LATITUDE))
        return 0.5 + x / 360, 0.5 - math.asinh(math.tan(latitude)) / math.tau

    def at(self, x: float, y: float) -> tuple[float, float]:
        x, y = self._flat(x, y)
        return round((x - self.left) / self.step, 3), round((y - self.top) / self.step, 3)


def map_view(
    frame: Frame, routes: Sequence[tuple[CostedRoute, dict[str, Any]]], loose: Sequence[tuple[Customer, str, bool]] = ()
) -> dict[str, Any]:
    """A route comes with its key, colour and tips; a `loose` customer with its tip, and whether it is left out."""
    instance = frame.instance
    # Where street tiles come from, and who else than OpenStreetMap's contributors is to be credited.
    streets = {"tiles": os.environ.get("VDRPTW_TILES") or _TILES, "credit": os.environ.get("VDRPTW_TILES_CREDIT", "")}
    return {
        "size": frame.size,
        "frame": {"left": frame.left, "top": frame.top, "step": frame.step},
        "streets": streets if instance.is_geographic else None,
        "routes": [look | _course(frame, route) for route, look in routes],
        "loose": [(frame.at(c.x, c.y), c.id, tip, is_left_out) for c, tip, is_left_out in loose],
        "centre_name": getattr(site_of(instance, instance.centre), "id", ""),
        "depots": [(depot.id, frame.at(depot.x, depot.y)) for depot in instance.depots],
        "centre": frame.at(instance.centre.x, instance.centre.y) if instance.uses_centre else None,
    }


def unit_map(instance: Instance, route: CostedRoute, look: dict[str, Any]) -> dict[str, Any]:
    """One route and its own depot."""
    view = map_view(Frame(instance, route_path(instance, route), _LEAST_HEIGHT), [(route, look)])
    return view | {"depots": [depot for depot in view["depots"] if depot[0] == route.entry.depot]}


def _course(frame: Frame, route: CostedRoute) -> dict[str, Any]:
    pieces = [(kind, [frame.at(*point) for point in line]) for kind, line in route_lines(frame.instance, route)]
    if route.entry.is_drone:  # a sortie's way back would fill the gaps of its dashes
        lines = [(False, line[:2]) for _, line in pieces]
    else:
        lines = [(back, joined(list(own))) for back, own in groupby(pieces, lambda piece: piece[0] == "reload")]
    arrows = [
        ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, math.degrees(math.atan2(b[1] - a[1], b[0] - a[0])), math.dist(a, b))
        for _, line in lines
        for a, b in pairwise(line)
    ]
    return {
        "lines": [(is_reload, " ".join(f"{x},{y}" for x, y in line)) for is_reload, line in lines],
        "arrows": [[round(value, 3) for value in arrow] for arrow in arrows if arrow[-1]],
        "pins": [(frame.at(stop.customer.x, stop.customer.y), stop) for stop in route.stops],
        "is_open": not route.entry.returns,
    }
