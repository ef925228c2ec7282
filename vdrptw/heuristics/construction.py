"""A construction heuristic in plain Python, which gives a plan while the search's kernels are still compiling.

It is parallel cheapest insertion, restricted to the ends of routes. In order of their deadlines, each customer j is
appended to the route r, in use or new, that minimises cost(r + j) - cost(r), by the evaluator's own costs.
"""

import math
import time
from collections import Counter
from dataclasses import replace

from vdrptw.core.evaluator import cost_alone, with_best_break
from vdrptw.core.instance import Instance, or_infinite
from vdrptw.core.plan import Plan, Route


def construct_plan(instance: Instance, seconds: float) -> Plan:
    """Its routes keep every rule. It lacks the customers who fit nowhere, or whom `seconds` did not reach."""
    ends, routes = time.perf_counter() + seconds, dict[Route, float]()
    for customer in sorted(instance.customers, key=lambda each: (or_infinite(each.latest), each.earliest)):
        if time.perf_counter() > ends:
            break
        used = Counter(route.fleet for route in routes)
        idle = {Route(entry.id, ()): 0.0 for entry in instance.fleet if used[entry.id] < entry.count}
        options = []
        for route, cost in (routes | idle).items():
            longer = with_best_break(instance, replace(route, customers=(*route.customers, customer.id)))
            new_cost, entry = cost_alone(instance, longer), instance.fleet[instance.fleet_index[route.fleet]]
            if new_cost == math.inf and route.customers and entry.reloads != 0:
                longer = with_best_break(instance, replace(longer, reload_before=(*route.reload_before, customer.id)))
                new_cost = cost_alone(instance, longer)
            options.append((new_cost - cost, new_cost, route, longer))
        if options and (best := min(options, key=lambda option: option[0]))[0] < math.inf:
            routes.pop(best[2], None)
            routes[best[3]] = best[1]
    return Plan(list(routes))
