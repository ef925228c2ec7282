"""Seeded random customers in the style of Solomon's, with the degree of clustering as a number."""

import math
import random
from dataclasses import replace

from vdrptw.core import checks
from vdrptw.core.instance import MAX_CUSTOMERS, Customer, Point
from vdrptw.io.orders import Orders

KINDS = {"random": 0.0, "mixed": 0.5, "clustered": 1.0}
_SIDE, _HORIZON, _SERVICE, _WINDOW, _HEAVIEST = 70, 230, 10, 30, 30  # at 100 customers, like Solomon's R1
_CLUSTER_SIZE, _CLUSTER_SPREAD = 12, 3


def generate(
    size: int,
    clustering: float = 0.0,
    seed: int = 1,
    capacity: float = 200,
    *,
    side: float | None = None,
    horizon: float | None = None,
    window: float = _WINDOW,
    service: float = _SERVICE,
    heaviest: float = _HEAVIEST,
    released: float = 0.0,
) -> Orders:
    """`clustering` is the share of the customers that live in clusters; the rest are spread evenly.

    The town is a square `side` across, and its day lasts `horizon`: 70 and 230 by default, and more above 100
    customers, so that the density stays. Parcels have 30 equally likely weights, up to `heaviest`. `released` is the
    share of the orders that reach the loading place only when their window opens.

    With one seed, a higher share only clusters or holds back more of the same orders, so towns compare in pairs.
    """
    size, seed = checks.whole("customers", size, 1, MAX_CUSTOMERS), checks.whole("seed", seed)
    for name, share in (("clustering", clustering), ("released", released)):
        checks.number(name, share, 0, 1)
    for name, length in (("window", window), ("service", service)):
        checks.number(name, length, 0)
    checks.number("capacity", capacity, checks.positive("heaviest", heaviest))
    growth = math.sqrt(max(size / 100, 1))
    spread = _CLUSTER_SPREAD if side is None else _CLUSTER_SPREAD * checks.positive("side", side) / (_SIDE * growth)
    side = _SIDE * growth if side is None else side
    horizon = round(_HORIZON * growth) if horizon is None else horizon
    checks.number("horizon", horizon, 2 * math.ceil((side + 1) / math.sqrt(2)) + service)  # to a corner and back
    draw = random.Random(seed).random  # the one method whose sequence Python keeps between versions
    centre = Point(round(side / 2), round(side / 2))
    hubs = [(side * (0.1 + 0.8 * draw()), side * (0.1 + 0.8 * draw())) for _ in range(math.ceil(size / _CLUSTER_SIZE))]
    customers = []
    for index in range(size):
        x, y, hub = side * draw(), side * draw(), hubs[int(draw() * len(hubs))]
        radius, angle = spread * math.sqrt(-2 * math.log(1 - draw())), 2 * math.pi * draw()
        if index < round(clustering * size):
            x, y = hub[0] + radius * math.cos(angle), hub[1] + radius * math.sin(angle)
        x, y = (round(min(max(value, 0), side), 1) for value in (x, y))
        away = math.ceil(math.hypot(x - centre.x, y - centre.y))
        latest = away + round(draw() * (horizon - 2 * away - service))
        step = 1 + int(_HEAVIEST * draw())
        weight = step if heaviest == _HEAVIEST else min(float(f"{step * heaviest / _HEAVIEST:.4g}"), heaviest)
        customers.append(Customer(str(index + 1), x, y, weight, max(latest - window, 0), latest, service))
    for index in sorted(range(size), key=lambda _: draw())[: round(released * size)]:
        customers[index] = replace(customers[index], release=customers[index].earliest)
    name = f"G{size}c{100 * clustering:g}s{seed}" + (f"r{100 * released:g}" if released else "")
    vehicles = max(size // 2, min(size, 25))
    return Orders(name, tuple(customers), centre, vehicles=vehicles, capacity=capacity, closing=horizon)
