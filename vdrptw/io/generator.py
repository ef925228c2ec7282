"""Seeded random customers in the style of Solomon's, with the degree of clustering as a number."""

import math
import random

from vdrptw.core import checks
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Point
from vdrptw.io.orders import Orders

KINDS = {"random": 0.0, "mixed": 0.5, "clustered": 1.0}
_SIDE, _HORIZON, _SERVICE, _WINDOW = 70, 230, 10, 30  # at 100 customers, like Solomon's R1
_CLUSTER_SIZE, _CLUSTER_SPREAD = 12, 3


def generate(size: int, clustering: float = 0.0, seed: int = 1, capacity: float = 200) -> Orders:
    """`clustering` is the share of the customers that live in clusters; the rest are spread evenly.

    With one seed, a higher share only moves more of the same customers into the same clusters, so instances along
    the scale can be compared in pairs. Above 100 customers the town and the day grow, and the density stays.
    """
    size, seed = checks.whole("customers", size, 1, MAX_CUSTOMERS), checks.whole("seed", seed)
    checks.number("clustering", clustering, 0, 1)
    checks.number("capacity", capacity, 30)
    draw = random.Random(seed).random  # the one method whose sequence Python keeps between versions
    growth = math.sqrt(max(size / 100, 1))
    side, horizon = _SIDE * growth, round(_HORIZON * growth)
    centre = Point(round(side / 2), round(side / 2))
    hubs = [(side * (0.1 + 0.8 * draw()), side * (0.1 + 0.8 * draw())) for _ in range(math.ceil(size / _CLUSTER_SIZE))]
    customers = []
    for index in range(size):
        x, y, hub = side * draw(), side * draw(), hubs[int(draw() * len(hubs))]
        radius, angle = _CLUSTER_SPREAD * math.sqrt(-2 * math.log(1 - draw())), 2 * math.pi * draw()
        if index < round(clustering * size):
            x, y = hub[0] + radius * math.cos(angle), hub[1] + radius * math.sin(angle)
        x, y = (round(min(max(value, 0), side), 1) for value in (x, y))
        away = math.ceil(math.hypot(x - centre.x, y - centre.y))
        latest = away + round(draw() * (horizon - 2 * away - _SERVICE))
        customers.append(
            Customer(str(index + 1), x, y, 1 + int(30 * draw()), max(latest - _WINDOW, 0), latest, _SERVICE)
        )
    name = f"G{size}c{100 * clustering:g}s{seed}"
    return Orders(
        name, tuple(customers), centre, vehicles=max(size // 2, min(size, 25)), capacity=capacity, closing=horizon
    )
