"""The fleet mixes that the first population is spread over.

Each draws its numbers of drones at random. Its vehicles are the fewest whose capacities sum to at least the total
demand less what those drones could fly, plus 0 to 3.
"""

import numpy as np

from vdrptw.heuristics.hea.plans import Network

_SPARE_VEHICLE_ODDS = (0.45, 0.35, 0.15, 0.05)  # of 0, 1, 2 and 3 vehicles above the capacity bound


def draw_mixes(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """[mix, slot]: some drones, and about the fewest vehicles that can carry the rest."""
    tables = network.tables
    is_drone = tables.is_drone[network.entry]
    vehicles = np.flatnonzero(~is_drone)
    number = np.arange(network.slots) - np.searchsorted(network.entry, network.entry)
    mixes = np.zeros((count, network.slots), bool)
    for mix in mixes:
        drones = (tables.count * rng.random() + rng.random(tables.entries)).astype(int) * tables.is_drone
        mix[:] = number < drones[network.entry]
        order = rng.permutation(vehicles)
        load = tables.demand.sum() - _most_flown(network, drones)
        needed = np.searchsorted(np.cumsum([0, *network.capacity[order]]), load)
        mix[order[: needed + rng.choice(len(_SPARE_VEHICLE_ODDS), p=_SPARE_VEHICLE_ODDS)]] = True
    return mixes


def _most_flown(network: Network, drones: np.ndarray) -> float:
    """The load that these drones, by [entry], could take off the vehicles: a knapsack over their pooled time."""
    tables, size, entries = network.tables, network.size, np.flatnonzero(drones)
    if not len(entries):
        return 0.0
    table, home = tables.table[entries], size + entries
    sorties = tables.duration[table, home, :size] + tables.duration[table, :size, home]
    sortie = np.where(tables.allowed[entries], sorties, np.inf).min(axis=0)
    flyable = np.isfinite(sortie)
    sortie, demand = sortie[flyable], tables.demand[:size][flyable]
    closing = np.minimum(tables.deadline[entries, :size].max(axis=1), tables.deadline[entries, home])
    time = drones[entries] @ (closing + sortie.max(initial=0))  # the last sortie may end after the last delivery
    order = np.argsort(-demand / np.maximum(sortie, 1e-9))
    return float(demand[order][np.cumsum(sortie[order]) <= time].sum())
