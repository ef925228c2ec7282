"""Independent answers: random tiny instances, and their optimum by enumeration with costing of its own."""

import functools
import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace

import vdrptw

RELOAD = -1  # between two trips of a vehicle's stops
_BREAK = "break"
RULES = (
    "available_from", "departure", "max_duration", "duration_cost", "reloads", "returns", "volume", "needs",
    "range_loss", "release", "skip_cost",
)  # fmt: skip
FULL_DAY_RULES = ("closed", "pickup", "depot", "late_cost", "parking_time", "break")  # drawn only when asked for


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


def workday_instance(seed, size=None, rules=None, **changes):
    """A random instance with some rules of a working day, or with these `rules`, at values that are likely to bind."""
    rng = random.Random(f"workday {seed}")
    drawn_size, roads, drawn_rules = rng.randint(2, 5), rng.random() < 0.3, rng.sample(RULES, rng.randint(1, 7))
    drawn_rules += [rule for rule in ("departure", "reloads", "release") if rng.random() < 0.2]  # they interact most
    rules = drawn_rules if rules is None else rules
    base = random_instance(seed, size or drawn_size, roads, **changes)
    pairs = itertools.permutations(range(len(base.places)), 2)
    hop = max(1, *(_leg(base, base.fleet[0], a, b)[1] or 0 for a, b in pairs))

    def has(rule, chance=0.8):
        return rule in rules and rng.random() < chance

    def hops(low, high):
        return round(hop * rng.uniform(low, high), rng.choice([0, 1]))

    def customer(c):
        return replace(
            c, release=hops(0, 3) if has("release", 0.6) else 0,
            volume=rng.choice([1, 2, 3]) if has("volume") else 0,
            needs=[rng.choice(["cold", "cold", "vehicle", "lift"])] if has("needs", 0.4) else [],
            skip_cost=rng.choice([0, 5, 20, 60, 200]) if has("skip_cost", 0.6) else None,
        )  # fmt: skip

    def unit(e):
        new = {"skills": [s for s in ("cold", "lift") if has("needs", 0.9 if e is base.fleet[0] else 0.4)]}
        if rng.random() < 0.5:  # or too many instances would have no plan
            new |= {"last_delivery": None, "return_by": None}
        if has("available_from"):
            new["available_from"] = hops(0, 1.5)
        if has("departure"):
            new["departure"] = "free"
        if has("max_duration"):
            new["max_duration"] = hops(2, 5)
        if has("duration_cost"):
            new["duration_cost"] = rng.choice([0.2, 1, 4])
        if has("volume"):
            new["volume_capacity"] = rng.choice([2, 3] if e.kind == "drone" else [3, 4, 6])
        if e.kind == "drone" and has("range_loss"):
            new |= {"range_loss": rng.choice([0.1, 0.3]) * hop, "range": e.range or 2 * hop}
        if e.kind == "vehicle" and has("reloads", 0.9):
            new |= {"reloads": rng.choice([1, 1, 2, None]), "turnaround": rng.choice([0, 2, hops(0, 1)])}
            new |= {"capacity": rng.choice([7, 8, e.capacity])}
        if e.kind == "vehicle" and has("returns"):
            new["returns"] = False
        return replace(e, **new)

    day = replace(base, customers=[customer(c) for c in base.customers], fleet=[unit(e) for e in base.fleet])
    return _with_full_day_rules(day, seed, rules, hop, keeps_windows="windows" in changes)


def fullday_instance(seed, size=None, **changes):
    """A working day with some of FULL_DAY_RULES, and a few of the others."""
    rng = random.Random(f"rules {seed}")
    rules = rng.sample(RULES, rng.randint(0, 5)) + rng.sample(FULL_DAY_RULES, rng.randint(1, 4))
    rules += [rule for rule in ("departure", "reloads", "release", "duration_cost", "break") if rng.random() < 0.3]
    return workday_instance(seed, size, rules, **changes)


def _with_full_day_rules(day, seed, rules, hop, keeps_windows):
    """From a stream of its own. Nobody closes under soft windows, so those give way unless they were asked for."""
    rng, windows = random.Random(f"full day {seed}"), day.windows
    if "closed" in rules and windows == "soft" and not keeps_windows:
        windows = rng.choice(["wait", "wait", "hard"])

    def has(rule, chance):
        return rule in rules and rng.random() < chance

    def hops(low, high):
        return round(hop * rng.uniform(low, high), rng.choice([0, 1]))

    def spell(c):
        closes = rng.choice([0, c.earliest]) + hops(0, 1.5)
        return closes, closes + hops(0, 1.5)

    def customer(c):
        spells = rng.choice([1, 1, 2, 3]) if windows != "soft" and has("closed", 0.7) else 0
        return replace(
            c, closed=[spell(c) for _ in range(spells)],
            pickup=rng.choice([1, 2.5, 4, 7]) if has("pickup", 0.7) else 0,
            depot=rng.choice([day.fleet[0], *day.fleet]).depot if has("depot", 0.4) else None,
            late_cost=rng.choice([0, 1, 9]) if has("late_cost", 0.6) else None,
        )  # fmt: skip

    def vehicle(e):
        new = {"parking_time": hops(0, 0.5)} if has("parking_time", 0.9) else {}
        if has("pickup", 0.6):
            new["capacity"] = min(e.capacity, rng.choice([8, 12]) * max(len(day.customers) // 6, 1))
        if has("break", 0.9):
            by = hops(1, 3.5)
            share = rng.choice([0, 1, rng.random(), rng.random()])
            new |= {"break_by": by, "break_from": min(round(share * by, 1), by), "break_duration": hops(0, 1)}
        return replace(e, **new)

    fleet = [e if e.kind == "drone" else vehicle(e) for e in day.fleet]
    return replace(day, windows=windows, customers=[customer(c) for c in day.customers], fleet=fleet)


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


def _over(value, limit):
    return limit is not None and value > limit + 1e-6


def _trips(entry, stops):
    if entry.kind == "drone":
        return [[j] for j in stops]
    return [list(trip) for is_reload, trip in itertools.groupby(stops, RELOAD.__eq__) if not is_reload]


def _fits(entry, load):
    aboard = itertools.accumulate((c.pickup - c.demand for c in load), initial=sum(c.demand for c in load))
    if _over(max(aboard), entry.capacity) or _over(sum(c.volume for c in load), entry.volume_capacity):
        return False
    if any(c.depot is not None and c.depot != entry.depot for c in load):
        return False
    return all(need == entry.kind or need in entry.skills for c in load for need in c.needs)


def _outline(instance, entry, stops, leg, rest):
    """What holds whenever the unit leaves: its costs but for wages, its visits, and the time from the last to home.

    A visit is (the time since the one before, the time to wait for, the customer or None for a loading or _BREAK).
    """
    drone, trips = entry.kind == "drone", _trips(entry, stops)
    if not drone and _over(len(trips) - 1, entry.reloads):
        return None
    here = depot = 1 + [d.id for d in instance.depots].index(entry.depot)
    dock = 0 if entry.loads_at == "centre" and not drone else depot
    money, busy, visits = entry.fixed_cost, 0, []
    for trip in trips:
        load, (length, time) = [instance.customers[j] for j in trip], leg(here, dock)
        if length is None or not _fits(entry, load):
            return None
        money += (entry.distance_cost + entry.empty_cost) * length
        visits.append((busy + time + (entry.turnaround if visits else 0), max(c.release for c in load), None))
        here, busy = dock, 0
        for j, c in zip(trip, load, strict=True):
            place = 1 + len(instance.depots) + j
            length, time = leg(here, place)
            if length is None:
                return None
            money += entry.distance_cost * length
            time += entry.parking_time if length else 0
            visits.append((busy + time, 0 if instance.windows == "soft" or c.express else c.earliest, c))
            here, busy = place, entry.service_factor * c.service
            if j == rest:
                visits.append((busy, 0, _BREAK))
                busy = entry.break_duration
        if drone and _over(length + (leg(here, depot)[0] or 0) + entry.range_loss * (c.demand + c.pickup), entry.range):
            return None
    length, time = leg(here, depot) if entry.returns else (0, 0)
    return None if length is None else (money + (entry.distance_cost + entry.empty_cost) * length, visits, busy + time)


def _drive(instance, entry, outline, leave):
    """The cost and the time out. The cost is infinite past a shift or a break, and both are past any other limit."""
    (money, visits, homeward), clock, penalty, rests_at = outline, leave, 0, None
    for time, wait_for, c in visits:
        clock = max(clock + time, wait_for)
        if c is _BREAK:
            rests_at = clock = max(clock, leave + entry.break_from)
        if c is None or c is _BREAK:
            continue
        while c.closed and (shut := [opens for closes, opens in c.closed if _over(clock, closes) and clock < opens]):
            clock = shut[0]
        if _over(clock, entry.last_delivery) or (instance.windows == "hard" and _over(clock, c.latest)):
            return math.inf, math.inf
        if clock < c.earliest:
            penalty += (c.earliest - clock) * (-instance.express_reward if c.express else instance.early_cost)
        elif c.latest is not None and clock > c.latest:
            penalty += (clock - c.latest) * (instance.late_cost if c.late_cost is None else c.late_cost)
    if _over(clock + homeward, entry.return_by):
        return math.inf, math.inf
    out = clock + homeward - leave
    cost = instance.operating_weight * (money + entry.duration_cost * out) + instance.time_weight * penalty
    is_too_long = _over(out, entry.max_duration) or _over(out if rests_at is None else rests_at - leave, entry.break_by)
    return math.inf if is_too_long else cost, out


def _corners(entry, outline):
    """Each time on a route is the departure plus a constant, or a time waited for plus a constant.

    So a cost bends where the first kind meets a mark, and a limit that counts from the departure meets the second.
    """
    marks, waits, driven, until_rest = set(), set(), 0, None
    for time, wait_for, c in outline[1]:
        driven += time
        if c is _BREAK:
            until_rest = driven
            continue
        waits.update(t - driven for t in (wait_for, *(opens for _, opens in (c.closed if c else ()))) if t)
        if c:
            marks.update(t - driven for t in (c.earliest, c.latest, entry.last_delivery, *sum(c.closed, ())) if t)
    driven += outline[2]
    marks |= waits | {(entry.return_by or 0) - driven}
    spans = (driven, entry.max_duration), (driven if until_rest is None else until_rest, entry.break_by)
    corners = marks | {t + span - limit for t in waits for span, limit in spans if limit is not None}
    return corners if until_rest is None else corners | {t + until_rest - entry.break_from for t in marks}


def departures(instance, entry, stops, leg=None, at=None, rest=None):
    """(cost, time out, leave) for each valid departure at which the cost can bend, or for those `at` these times.

    The break is taken after the customer `rest`.
    """
    outline = _outline(instance, entry, stops, leg or functools.partial(_leg, instance, entry), rest)
    if outline is None:
        return []
    first = entry.available_from
    cost, out = _drive(instance, entry, outline, first)
    found = [(cost, out, first)] if at is None else []
    if at is None and entry.departure == "free" and out < math.inf:  # leaving later mends only a shift or a break
        at = sorted(t for t in _corners(entry, outline) if t > first)
    for leave in at or ():
        found.append((*_drive(instance, entry, outline, leave), leave))
    return [each for each in found if each[0] < math.inf]


def rests(entry, stops):
    """The customers after whom a break may be taken, and None for no break."""
    return [None, *(j for j in stops if j != RELOAD and entry.break_by is not None)]


def best_rest(instance, entry, stops, leg=None):
    """The weighted cost of one route at its best departure and break, and the customer after whom that is."""
    costs = {
        j: min(departures(instance, entry, stops, leg, rest=j), default=[math.inf])[0] for j in rests(entry, stops)
    }
    return min(costs.values()), min(costs, key=costs.get)


def route_cost(instance, entry, stops, leg=None):
    """The least weighted cost of one route of customer indices, or infinity if it breaks a rule."""
    return best_rest(instance, entry, stops, leg)[0]


def all_routes(instance, entry):
    everyone, leg = range(len(instance.customers)), functools.cache(functools.partial(_leg, instance, entry))
    reloads = len(everyone) if entry.reloads is None else entry.reloads
    lightest = itertools.accumulate(sorted(customer.demand for customer in instance.customers))
    room = math.inf if entry.kind == "drone" else (1 + reloads) * (entry.capacity + 1e-3)
    for length in range(1, sum(load <= room for load in lightest) + 1):
        splits = [cuts for number in range(reloads + 1) for cuts in itertools.combinations(range(1, length), number)]
        for order, cuts in itertools.product(itertools.permutations(everyone, length), splits):
            stops = order
            for cut in reversed(cuts):
                stops = (*stops[:cut], RELOAD, *stops[cut:])
            if (cost := route_cost(instance, entry, stops, leg)) < math.inf:
                yield stops, cost


def as_route(instance, entry, stops, leave=None, rest=None):
    reload_before = [instance.customers[j].id for i, j in itertools.pairwise(stops) if i == RELOAD]
    ids = [instance.customers[j].id for j in stops if j != RELOAD]
    return vdrptw.Route(entry.id, ids, leave, reload_before, None if rest is None else instance.customers[rest].id)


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
            by_set[sum(1 << j for j in stops if j != RELOAD)].append((cost, (entry, stops)))
        by_set = {served: _two_best(routes) for served, routes in by_set.items()}
        for _ in range(min(entry.count, len(instance.customers))):
            grown = defaultdict(list, {done: list(plans) for done, plans in best.items()})
            for (done, plans), (served, routes) in itertools.product(best.items(), by_set.items()):
                if not done & served:
                    grown[done | served] += [(a + b, (*plan, route)) for a, plan in plans for b, route in routes]
            best = {done: _two_best(plans) for done, plans in grown.items()}
    whole = []
    for done, plans in best.items():
        prices = [c.skip_cost for j, c in enumerate(instance.customers) if not done >> j & 1]
        if None not in prices:
            whole += [(cost + instance.operating_weight * sum(prices), routes) for cost, routes in plans]
    return [
        (cost, vdrptw.Plan([as_route(instance, *route, rest=best_rest(instance, *route)[1]) for route in routes]))
        for cost, routes in (_two_best(whole) if whole else [])
    ]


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
