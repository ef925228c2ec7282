"""Independent answers: random tiny instances, and their optimum by enumeration with costing of its own."""

import itertools
import math
import random
from collections import defaultdict

import vdrptw


def random_instance(seed, size=None, roads=False, **changes):
    """Mixes every rule: all window modes and metrics, shared places, zero demands, rewards and tight limits."""
    rng = random.Random(seed)
    size = size or rng.randint(1, 6)
    metric = rng.choice(["euclidean", "truncated", "rounded", "manhattan", "haversine"])
    span = rng.choice([3, 30, 30])
    unit = 0.01 if metric == "haversine" else 1

    def point():
        return {"x": unit * round(rng.uniform(0, span), rng.choice([0, 1])), "y": unit * rng.randint(0, span)}

    def perhaps(low, high):
        return rng.choice([None, None, rng.randint(low, high)])

    depots = [{"id": f"D{d}", **point()} for d in range(rng.randint(1, 2))]
    customers = []
    for j in range(size):
        twin = rng.choice(customers + depots) if rng.random() < 0.2 else point()
        opens = rng.choice([0, rng.randint(0, 3 * span)])
        customers.append({
            "id": f"c{j}", "x": twin["x"], "y": twin["y"], "demand": rng.choice([0, 1, 2.5, 4, 7]), "earliest": opens,
            "latest": rng.choice([None, opens + rng.randint(0, 2 * span), opens + rng.randint(0, span)]),
            "service": rng.choice([0, 0, 3]), "express": rng.random() < 0.35,
        })  # fmt: skip

    def matrix():
        places = range(1 + len(depots) + size)
        return [[None if rng.random() < 0.05 else rng.randint(0, span) for _ in places] for _ in places]

    fleet = []
    for k in range(rng.randint(1, 4)):
        entry = {
            "id": f"unit{k}", "kind": "vehicle" if k == 0 else rng.choice(["vehicle", "drone", "drone"]),
            "depot": rng.choice(depots)["id"], "count": rng.choice([0, 1, 1, 2, 2]) if k else rng.randint(1, 2),
            "speed": rng.choice([0.8, 1, 3]), "detour": rng.choice([1, 1.3]),
            "distance_cost": rng.choice([0, 0.4, 1, 2]),
            "fixed_cost": rng.choice([0, 10, 120]), "service_factor": rng.choice([0, 1]),
            "last_delivery": perhaps(span, 4 * span), "return_by": perhaps(2 * span, 6 * span),
            "metric": None if metric == "haversine" else rng.choice([None, None, "manhattan"]),
        }  # fmt: skip
        if entry["kind"] == "drone":
            entry |= {
                "capacity": rng.choice([2.5, 7]),
                "range": perhaps(span, 2 * span),
                "turnaround": rng.choice([0, 2]),
            }
        else:
            entry |= {"capacity": rng.choice([8, 12, 25]) * max(size // 6, 1), "empty_cost": rng.choice([0, 1])}
            entry |= {"loads_at": rng.choice(["centre", "centre", "depot"])}
        if roads:
            entry |= {"distances": rng.choice([None, matrix(), matrix()]), "durations": rng.choice([None, matrix()])}
        fleet.append(entry)
    operating, time = rng.choice([(1, 1), (1, 1), (1, 0.001), (0.00001, 1)])
    values = {
        "name": f"random-{seed}", "metric": metric, "windows": rng.choice(["soft", "soft", "wait", "hard"]),
        "early_cost": rng.choice([0, 0.5, 3]), "late_cost": rng.choice([0, 0.5, 2]),
        "express_reward": rng.choice([0, 0.1, 1.5]), "operating_weight": operating, "time_weight": time,
        "centre": point(), "depots": depots, "fleet": fleet, "customers": customers,
    }  # fmt: skip
    return vdrptw.Instance(**values | changes)


def _leg(instance, entry, a, b):
    if a == b:
        return 0, 0
    p, q = instance.places[a], instance.places[b]
    straight = math.dist((p.x, p.y), (q.x, q.y))
    metric = entry.metric or instance.metric
    if metric == "haversine":
        angles = [map(math.radians, (place.x, place.y)) for place in (p, q)]
        ends = [(math.cos(y) * math.cos(x), math.cos(y) * math.sin(x), math.sin(y)) for x, y in angles]
        straight = 2 * 6371.0088 * math.asin(math.dist(*ends) / 2)
    length = entry.detour * {
        "truncated": int(10 * straight + 1e-9) / 10,
        "rounded": int(straight + 0.5),
        "manhattan": abs(p.x - q.x) + abs(p.y - q.y),
    }.get(metric, straight)
    length = entry.distances.values[a, b] if entry.distances else length
    time = entry.durations.values[a, b] if entry.durations else length / entry.speed
    return (None, None) if math.inf in (length, time) else (length, time)


def route_cost(instance, entry, stops):
    """The weighted cost of one route of customer indices, or infinity if it breaks a rule."""

    def over(value, limit):
        return limit is not None and value > limit + 1e-6

    drone = entry.kind == "drone"
    depot = 1 + [d.id for d in instance.depots].index(entry.depot)
    places = [1 + len(instance.depots) + j for j in stops]
    if drone:
        path = [depot, *itertools.chain.from_iterable((place, depot) for place in places)]
    else:
        path = [depot, 0 if entry.loads_at == "centre" else depot, *places, depot]
    legs = [_leg(instance, entry, a, b) for a, b in itertools.pairwise(path)]
    demands = [instance.customers[j].demand for j in stops]
    if (None, None) in legs or over(max(demands) if drone else sum(demands), entry.capacity):
        return math.inf
    if drone and any(over(out[0] + back[0], entry.range) for out, back in zip(legs[::2], legs[1::2], strict=True)):
        return math.inf
    clock = penalty = 0
    for step, (place, (_, time)) in enumerate(zip(path[1:], legs, strict=True), 1):
        clock += time
        if place <= len(instance.depots):
            clock += entry.turnaround if step < len(legs) else 0
            continue
        c = instance.places[place]
        if instance.windows != "soft" and not c.express:
            clock = max(clock, c.earliest)
        if over(clock, entry.last_delivery) or (instance.windows == "hard" and over(clock, c.latest)):
            return math.inf
        if clock < c.earliest:
            penalty += (c.earliest - clock) * (-instance.express_reward if c.express else instance.early_cost)
        elif c.latest is not None and clock > c.latest:
            penalty += (clock - c.latest) * instance.late_cost
        clock += entry.service_factor * c.service
    if over(clock, entry.return_by):
        return math.inf
    money = entry.fixed_cost + entry.distance_cost * sum(length for length, _ in legs)
    money += entry.empty_cost * (legs[0][0] + legs[-1][0])
    return instance.operating_weight * money + instance.time_weight * penalty


def all_routes(instance, entry):
    everyone = range(len(instance.customers))
    lightest = itertools.accumulate(sorted(customer.demand for customer in instance.customers))
    most = len(everyone) if entry.kind == "drone" else sum(load <= entry.capacity + 1e-3 for load in lightest)
    for length in range(1, most + 1):
        for stops in itertools.permutations(everyone, length):
            if (cost := route_cost(instance, entry, stops)) < math.inf:
                yield stops, cost


def _two_best(options):
    """The cheapest, and the cheapest that is clearly dearer."""
    first, *others = sorted(options, key=lambda option: option[0])
    return [first, *[other for other in others if other[0] > first[0] + 1e-5 * abs(first[0])][:1]]


def best_plans(instance):
    """The costs and plans of the optimum and of the runner-up, as far as they exist."""
    best = {0: [(0.0, ())]}  # by the set of customers served, as bits
    for entry in instance.fleet:
        by_set = defaultdict(list)
        for stops, cost in all_routes(instance, entry) if entry.count else ():
            by_set[sum(1 << j for j in stops)].append((cost, (entry.id, [instance.customers[j].id for j in stops])))
        by_set = {served: _two_best(routes) for served, routes in by_set.items()}
        for _ in range(min(entry.count, len(instance.customers))):
            grown = defaultdict(list, {done: list(plans) for done, plans in best.items()})
            for (done, plans), (served, routes) in itertools.product(best.items(), by_set.items()):
                if not done & served:
                    grown[done | served] += [(a + b, (*plan, route)) for a, plan in plans for b, route in routes]
            best = {done: _two_best(plans) for done, plans in grown.items()}
    return [(cost, vdrptw.Plan(routes)) for cost, routes in best.get(2 ** len(instance.customers) - 1, [])]


def optimum(instance):
    """Infinity if there is no plan."""
    return min((cost for cost, _ in best_plans(instance)), default=math.inf)


def assert_proves(result, expected):
    if expected == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal", (result, expected)
        assert math.isclose(result.objective, expected, rel_tol=1e-6, abs_tol=1e-8), (result, expected)
        assert result.bound <= expected + 1e-7 * abs(expected) + 1e-8, (result, expected)
