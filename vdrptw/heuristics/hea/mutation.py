"""The default preset's mutation: 2-opt*, 2-opt, a cross-exchange, or the handover of a whole route.

Each is one formula. Routes A1 A2 A3 and B1 B2 B3 become A1 B2 A3 and B1 A2 B3. For 2-opt* the third parts are empty,
and for a handover the first too. Within one route, the middle is reversed.
"""

import numpy as np

from vdrptw.heuristics.hea.plans import SAME_COST, Plans, Walk, spans

_TRIES = 12  # moves costed for each mutant, since a walk is far cheaper than a child
_NEIGHBOURS = 10
_TIME_SAMPLE = 12  # customers drawn to find one who is served at about the same time
_BY_TIME_RATE = 0.5
_HANDOVER_RATE = 0.08
_EXCHANGE_RATE = 0.6
_LONGEST_EXCHANGE = 12


def mutate(
    plans: Plans, chosen: np.ndarray, nearest: np.ndarray, weight: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give each chosen plan the best of a few random moves, at its `weight` for overload.

    Returns a customer at each cut, and by [plan, customer] those who end up on a unit that cannot serve them.
    """
    network, plan = plans.network, chosen.repeat(_TRIES)
    seeds = rng.integers(network.size, size=len(plan))
    routes, starts, lengths = _draw(plans, plan, seeds, nearest, rng)
    slots, sizes = routes % network.slots, lengths.sum(axis=2) - 1
    stops = _stops(plans, starts, lengths)
    walk = Walk(network, slots.ravel(), sizes.ravel(), stops)
    costs = walk.cost + np.add.reduceat(network.tables.penalty(stops, walk.time), walk.first)

    def penalised(costs: np.ndarray, sizes: np.ndarray, loads: np.ndarray) -> np.ndarray:
        overload = np.maximum(loads - network.capacity[slots], 0)
        return np.asarray(costs + network.fixed[slots] * (sizes > 0) + weight[plan] * overload)

    before = penalised(plans.costs.take(routes), plans.sizes.take(routes), plans.loads.take(routes))
    rise = (penalised(costs.reshape(sizes.shape), sizes, walk.loads.reshape(sizes.shape)) - before).sum(axis=0)
    rise[routes[0] == routes[1]] /= 2
    rise[np.abs(rise) <= SAME_COST * np.abs(before).sum(axis=0)] = np.inf
    best = rise.reshape(-1, _TRIES).argmin(axis=1) + np.arange(len(chosen)) * _TRIES

    stops, sizes = _stops(plans, starts[:, best], lengths[:, best]), sizes[:, best].ravel()
    plans.write(routes[:, best].ravel(), sizes, stops)
    refused = np.zeros((len(plans), network.nodes), bool)
    entry = network.entry[slots[:, best]].repeat(sizes + 1)
    refused[np.tile(chosen, 2).repeat(sizes + 1), stops] = network.layout.deadline[entry, stops] < 0
    return seeds[best], refused[:, : network.size]


def _draw(
    plans: Plans, plan: np.ndarray, seeds: np.ndarray, nearest: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Moves that join each seed to a customer who is near in space or in time.

    Returns the routes by [side, move], and the starts and lengths in `plans.stops` of what they become, by
    [side, move, span]. Each keeps a head and a tail, and takes the other's middle. Within one route, that is 2-opt.
    """
    network, count, row = plans.network, len(plan), plan * plans.network.layout.width
    by_time, whole, exchanges = rng.random((3, count)) < [[_BY_TIME_RATE], [_HANDOVER_RATE], [_EXCHANGE_RATE]]
    rank = np.minimum(rng.integers(1, _NEIGHBOURS + 1, size=count), nearest.shape[2] - 1)
    sample = rng.integers(network.size, size=(count, _TIME_SAMPLE))
    apart = np.abs(plans.time.take(row[:, None] + sample) - plans.next_time.take(row + seeds)[:, None])
    neighbours = nearest[rng.integers(len(nearest), size=count), seeds, rank]
    places = row + np.array([seeds, np.where(by_time, sample[np.arange(count), apart.argmin(axis=1)], neighbours)])
    slots, heads = plans.slot.take(places), plans.rank.take(places)
    whole |= (slots == network.slots).any(axis=0)  # a parked customer marks no cut
    slots[1, whole] = rng.integers(network.slots, size=whole.sum())
    slots = np.minimum(slots, network.slots - 1)
    within = slots[0] == slots[1]
    heads[1] -= ~within
    heads[:, whole] = 0

    routes = plan * network.slots + slots
    starts, sizes = routes * plans.stops.shape[2] + 1, plans.sizes.take(routes)
    # Strings of about one length leave the later stops at about their times.
    strings = rng.integers(1, _LONGEST_EXCHANGE, size=count) + (rng.random((2, count)) * 1.5).astype(int)
    middles = np.minimum(sizes - heads, np.where(exchanges & ~whole, strings, network.size))
    heads, middles = np.where(within, heads.min(axis=0), heads), np.where(within, abs(heads[0] - heads[1]), middles)
    tails = heads + middles
    taken = np.where(within, -(starts + tails - 1), (starts + heads)[::-1])
    return (
        routes,
        np.stack([starts, taken, starts + tails], axis=2),
        np.stack([heads, middles[::-1], sizes - tails + 1], axis=2),
    )


def _stops(plans: Plans, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """A span with a negative start runs backwards."""
    return plans.stops.take(np.abs(spans(starts.ravel(), lengths.ravel()))).astype(np.intp)
