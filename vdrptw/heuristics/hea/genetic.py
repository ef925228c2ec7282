"""The genetic operators of Chung, Park and Min (2016): route-exchange crossover, and 2-opt* as the mutation.

A child is its parent with the partner's fittest route, where fitness = (cost + closing time - end time) / scale.
"""

import numpy as np

from vdrptw.heuristics.hea.chromosome import pick, rearranged
from vdrptw.heuristics.hea.costing import Timeline


def random_partners(count: int, rng: np.random.Generator) -> np.ndarray:
    """Pairs drawn without replacement. With an odd count, one individual is its own partner."""
    first, second = rng.permutation(count)[: count // 2 * 2].reshape(2, -1)
    partners = np.arange(count)
    partners[first], partners[second] = second, first
    return partners


def route_fitness(timeline: Timeline, scale: float) -> np.ndarray:
    """(route cost + (closing time − end time)) / scale; lower is better, and an unused slot is infinite.

    Closing time is the same for all routes, so it cannot change their order; we take the latest return.
    """
    end_times = pick(timeline.next_start, timeline.starts[:, 1:] - 1)
    fitness = (timeline.route_costs + end_times.max(axis=1, keepdims=True) - end_times) / scale
    return np.where(timeline.sizes > 0, fitness, np.inf)


def exchange_routes(timeline: Timeline, partners: np.ndarray, fitness: np.ndarray) -> np.ndarray:
    """Each row takes its partner's best route, and the duplicates leave its own routes.

    The route needs a unit of its own entry. The receiver gives the one with the fewest customers left, usually an
    idle one; any that it still had are parked.
    """
    layout, rows = timeline.layout, timeline.rows
    individuals = np.arange(len(rows))[:, None]
    donated = fitness.argmin(axis=1)[partners, None]
    donors = rows[partners]
    rank = np.zeros(rows.shape)  # [individual, gene]: its place in the donated route, or 0
    in_route = (timeline.slot[partners] == donated) & (donors < layout.size)
    rank[individuals, donors] = np.cumsum(in_route, axis=1) * in_route
    rank = pick(rank, rows)

    stays = (rows < layout.size) & (rank == 0)
    left = np.zeros(timeline.starts.shape, int)
    np.add.at(left, (individuals, timeline.slot), stays)
    same_entry = layout.slot_entry[:-1] == layout.slot_entry[donated]
    target = np.where(same_entry, left[:, :-1], layout.width).argmin(axis=1)[:, None]
    keys = np.where(rank > 0, pick(timeline.starts, target) + rank / layout.width, layout.columns)
    return rearranged(rows, np.where(stays & (timeline.slot == target), layout.width, keys))


def swap_tails(timeline: Timeline, rng: np.random.Generator, idle_rate: float = 0) -> np.ndarray:
    """2-opt* on two random routes, of either mode. A customer that the other unit cannot serve stays where it is.

    With the chance `idle_rate`, which the paper does not have, one of the two is an idle unit that takes a route over.
    """
    layout, rows, slot = timeline.layout, timeline.rows, timeline.slot
    if layout.parking < 2:
        return rows
    pair = np.argsort(np.where(timeline.sizes > 0, rng.random(timeline.sizes.shape), 2), axis=1)[:, :2]
    to_idle = (rng.random(len(rows)) < idle_rate) & (timeline.sizes == 0).any(axis=1)
    pair[to_idle, 1] = (rng.random(timeline.sizes.shape) * (timeline.sizes == 0)).argmax(axis=1)[to_idle]
    sizes = pick(timeline.sizes, pair)
    cuts = pick(timeline.starts, pair) + (rng.random(pair.shape) * (sizes + 1) * ~to_idle[:, None]).astype(int)
    keys = np.broadcast_to(layout.columns.astype(float), rows.shape)
    for own, other in ((0, 1), (1, 0)):
        in_tail = (slot == pair[:, own, None]) & (layout.columns > cuts[:, own, None])
        accepted = layout.deadline[layout.slot_entry[pair[:, other, None]], timeline.node] >= 0
        swaps = in_tail & accepted & ((sizes.min(axis=1) > 0) | to_idle)[:, None]
        keys = np.where(swaps, cuts[:, other, None] + layout.columns / layout.width, keys)
    return rearranged(rows, keys)
