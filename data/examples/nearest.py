"""A heuristic of your own. Name it in a suite beside this file as: methods = ["nearest.py:nearest_first", "lns"]"""

import math
import random

import vdrptw


def nearest_first(instance: vdrptw.Instance, seed: int) -> vdrptw.Plan:
    """Fill one unit after another, each time with a near customer that breaks no rule."""
    rng = random.Random(seed)
    waiting = list(instance.customers)
    routes = []
    for entry in instance.fleet:
        for _ in range(min(entry.count, len(waiting))):
            here: vdrptw.Point | vdrptw.Customer = instance.centre
            stops: list[str] = []
            while True:
                waiting.sort(key=lambda c, at=here: math.hypot(c.x - at.x, c.y - at.y) * rng.uniform(1, 1.2))
                chosen = next((c for c in waiting if fits(instance, entry, [*stops, c.id])), None)
                if chosen is None:
                    break
                waiting.remove(chosen)
                stops.append(chosen.id)
                here = chosen
            routes.append(vdrptw.Route(entry.id, stops))
    return vdrptw.Plan(routes)


def fits(instance: vdrptw.Instance, entry: vdrptw.FleetEntry, stops: list[str]) -> bool:
    found = vdrptw.evaluate(instance, vdrptw.Plan([vdrptw.Route(entry.id, stops)]))
    return all(violation.rule == "unserved" for violation in found.violations)
