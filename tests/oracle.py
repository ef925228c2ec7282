"""Independent answers: a tiny instance's optimum, by enumeration with costing of its own."""

import functools
import itertools
import math
from collections import defaultdict

import vdrptw

RELOAD = -1  # between two trips of a vehicle's stops
_BREAK = "break"


def travel(instance, entry, a, b):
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
    outline = _outline(instance, entry, stops, leg or functools.partial(travel, instance, entry), rest)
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
    everyone, leg = range(len(instance.customers)), functools.cache(functools.partial(travel, instance, entry))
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
