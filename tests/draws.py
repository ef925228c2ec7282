"""Random tiny instances, which draw every rule."""

import itertools
import random
from dataclasses import replace

from oracle import travel

import vdrptw
from vdrptw.core.arcs import build_arc_tables

RULES = (
    "available_from", "departure", "max_duration", "duration_cost", "reloads", "returns", "volume", "needs",
    "range_loss", "release", "skip_cost",
)  # fmt: skip
FULL_DAY_RULES = ("closed", "pickup", "depot", "late_cost", "parking_time", "break")  # drawn only when asked for
TIME_RULES = ("departure", "duration_cost", "max_duration", "reloads", "release", "volume", "available_from")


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
    hop = max(1, *(travel(base, base.fleet[0], a, b)[1] or 0 for a, b in pairs))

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


def split_day_instance(seed, size=5):
    """One van that may leave at any time, with an early and a late group of customers. Its break fits only one.

    The early group has one gap in which to rest. A unit that leaves late enough for the other group must wait past it.
    """
    rng = random.Random(f"split day {seed}")
    pause, rest_from = rng.choice([20, 30]), rng.choice([15, 30, 60])
    early, opens, x, customers = rng.choice([size - 2, size - 1, size - 1]), 0, 0, []
    for j in range(size):
        if j < early:
            step = rng.randint(10, 30) if j else rest_from
            x, y, opens = x + step, 0, opens + step + pause * (j == 1)
        else:
            x, y = -rng.randint(0, 20), rng.randint(0, 20)
            opens = y - x + (rng.randint(10, 30) if rng.random() < 0.8 else 200)
        customers.append(vdrptw.Customer(
            f"c{j}", x, y, demand=1, earliest=opens, latest=opens + rng.choice([2, 2, 2, 15]),
            release=rng.choice([0, 0, 0, 5]) * (j >= early),
        ))  # fmt: skip
    van = vdrptw.FleetEntry(
        "van", "vehicle", "D", count=2, capacity=rng.choice([4, 9, 9, 9]), fixed_cost=rng.choice([300, 700]),
        departure="free", duration_cost=rng.choice([0, 0, 1]),
        max_duration=rng.choice([None, None, 2 * rest_from + 160]), reloads=rng.choice([0, 0, 1]),
        break_from=rest_from, break_by=rest_from + rng.choice([2, 10, 20]), break_duration=pause,
    )  # fmt: skip
    return vdrptw.Instance(
        metric="manhattan", windows=rng.choice(["hard", "hard", "hard", "wait", "soft"]), late_cost=rng.choice([5, 50]),
        early_cost=rng.choice([0, 0, 1]), centre=(0, 0), depots=[vdrptw.Depot("D", 0, 0)], fleet=[van],
        customers=customers,
    )  # fmt: skip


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


# A case for pricing is an instance and one of its fleet entries.


def plain_case(seed):
    instance = random_instance(seed, size=6, roads=seed % 3 == 0)
    return instance, seed % len(instance.fleet)


def deadline_case(seed):
    """Nobody waits and only a deadline ends the day, so the guide puts a price on time."""
    instance, entry = plain_case(seed)
    customers = [replace(customer, earliest=0, latest=None) for customer in instance.customers]
    longest = build_arc_tables(replace(instance, customers=customers)).horizon * random.Random(seed).uniform(0.2, 0.7)
    return replace(instance, customers=customers, fleet=[replace(e, return_by=longest) for e in instance.fleet]), entry


def day_case(seed, rules=(*TIME_RULES, "returns"), chance=0.75, size=5):
    """Dense in the rules that touch time, since they interact."""
    rng = random.Random(seed)
    instance = workday_instance(seed, size, [rule for rule in rules if rng.random() < chance])
    return replace(instance, operating_weight=1, time_weight=1), rng.choice([0, seed % len(instance.fleet)])


def full_day_case(seed, size=5):
    return day_case(seed, (*TIME_RULES, "returns", *FULL_DAY_RULES, "break", "closed"), 0.5, size)
