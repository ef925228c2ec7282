"""k-path cuts: if K vehicles cannot serve in time those members of a set S that only vehicles may serve, then

    entries into S >= K + 1

Source: Kohl, Desrosiers, Madsen, Solomon and Soumis (1999). We test "cannot" by the Lagrangian bound of Held and Karp
(1971) on the routes' total time. models/bounds.md has the proof.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csgraph

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import CapacityCut, SetGrower
from vdrptw.models.bounds.flow_arcs import VehicleArcs
from vdrptw.models.bounds.flow_parameters import FLOW
from vdrptw.runtime.kernels import kernel

_MARGIN = 1e-7  # of a day, for rounding
_Settings = tuple[int, float, float, float]


class PathCuts:
    """The separator. Times are shares of a day.

    `steps[i, j]` is the shortest-path time in the quicker direction, and `ends[j]` the least time before the first
    service or after the last. For the customers of any one route, the steps and two ends sum to 1 at most.
    """

    def __init__(self, tables: ArcTables, kinds: list[VehicleArcs]) -> None:
        size, self.needs_vehicle = tables.size, tables.needs_vehicle
        last = np.max([arcs.last[:size] for arcs in kinds], axis=0)
        firsts = [np.where(arcs.usable.any(axis=0), arcs.first, np.inf)[:size] for arcs in kinds]
        first = np.min([last, *firsts], axis=0)
        direct = np.min([arcs.duration[:size, :size] for arcs in kinds], axis=0)
        steps = csgraph.floyd_warshall(csgraph.csgraph_from_dense(direct, null_value=np.inf))
        day = max(float((first + last).max()), 1e-300)
        self.steps = np.minimum(np.minimum(steps, steps.T), 2 * day) / day
        self.ends = np.minimum(first, day - last) / day
        self._known: dict[tuple[int, bytes], bool] = {}

    def violated(self, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        """Candidates are the prefixes of `_orders` whose inflow is less than that of every longer prefix."""
        grower, cuts = SetGrower(flow), []
        if not len(grower.seeds):
            return []
        nearest = grower.seeds[self.steps[grower.seeds].argmin(axis=0)]
        nearest[grower.seeds] = grower.seeds
        for order, inflows in self._orders(grower, flow):
            later, settled = np.minimum.accumulate(np.append(inflows[1:], np.inf)[::-1])[::-1], 0
            for place in np.flatnonzero((later > inflows + FLOW.min_violation) & (inflows + FLOW.min_violation > 1)):
                if (vehicles := int(inflows[place] + FLOW.min_violation)) == settled or stopped():
                    continue
                inside = np.isin(nearest, order[: place + 1])  # with those that the flow could next slip out to
                entries = flow[np.append(~inside, True)][:, :-1][:, inside].sum()
                if entries + FLOW.min_violation < vehicles + 1 and self._needs_more(inside, vehicles):
                    members, settled = tuple(np.flatnonzero(inside).tolist()), vehicles
                    cuts.append(CapacityCut(members, (0.0,) * len(members), vehicles + 1))
        return list(dict.fromkeys(cuts))

    def _orders(self, grower: SetGrower, flow: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Orders of customers, and the flow into each prefix: from the outside in, then grown from far seeds."""
        order = grower.seeds[np.argsort(-self.ends[grower.seeds], kind="stable")]
        inner = flow[np.ix_(order, order)]
        yield order, np.cumsum(grower.served[order] - np.tril(inner + inner.T).sum(axis=1))
        nothing = np.zeros(len(self.ends))
        for seed in order[: FLOW.path_seeds].tolist():
            grower.grow(seed, nothing, nothing)
            yield grower.order, grower.inflows[grower.inflows < len(flow)]

    def _needs_more(self, inside: np.ndarray, vehicles: int) -> bool:
        """Whether, for each m up to `vehicles`, m routes through the members that need one take over m days."""
        needed = np.flatnonzero(inside & self.needs_vehicle)
        if (key := (vehicles, needed.tobytes())) not in self._known and len(needed) > vehicles:
            steps, ends = self.steps[np.ix_(needed, needed)], self.ends[needed]
            self._known[key] = all(least_time(steps, ends, m) > m + _MARGIN for m in range(vehicles, 0, -1))
        return self._known.get(key, False)


def least_time(steps: np.ndarray, ends: np.ndarray, paths: int) -> float:
    settings = FLOW.subgradient_steps, FLOW.step_decay, FLOW.deflection, FLOW.target_margin
    return _held_karp(steps, ends, paths, settings, np.zeros((5, len(ends))), np.zeros((2, len(ends)), np.int64))


@kernel
def _held_karp(
    steps: np.ndarray, ends: np.ndarray, paths: int, settings: _Settings, work: np.ndarray, links: np.ndarray
) -> float:
    """A lower bound on the time of so many paths that together visit every node.

    The paths are relaxed to a spanning forest of that many trees, plus two ends for each. "Every degree is 2" is
    dualised with multipliers `price`, which a deflected subgradient method improves.
    """
    size, best, (iterations, decay, deflection, margin) = len(ends), -1e300, settings
    price, gap, degree, direction, spare = work  # `gap` is the edge to a node's parent, and `degree` counts from -2
    parent, waiting = links
    for iteration in range(iterations):
        for node in range(size):
            gap[node], degree[node], spare[node], waiting[node] = 1e300, -2.0, 2.0, node
        total, last, gap[size - 1] = 0.0, size - 1, -1e300  # the gap of a tree's root
        # Prim's algorithm.
        for left in range(size - 1, 0, -1):
            chosen, least = 0, 1e300
            for place in range(left):
                node = waiting[place]
                length = steps[last, node] + price[last] + price[node]
                if length < gap[node]:
                    gap[node], parent[node] = length, last
                if gap[node] < least:
                    chosen, least = place, gap[node]
            last, waiting[chosen] = waiting[chosen], waiting[left - 1]
        # Drop the longest edges to leave a forest, and take the cheapest ends, at most two at a node.
        for end in range(2 * paths):
            longest, chosen, least = 0, 0, 1e300
            for node in range(size):
                if gap[node] > gap[longest]:
                    longest = node
                if spare[node] > 0 and ends[node] + price[node] < least:
                    chosen, least = node, ends[node] + price[node]
            if end < paths - 1:
                gap[longest] = -1e300
            total, spare[chosen], degree[chosen] = total + least, spare[chosen] - 1, degree[chosen] + 1
        for node in range(size):
            total -= 2 * price[node]
            if gap[node] > -1e300:
                total += gap[node]
                degree[node] += 1
                degree[parent[node]] += 1
        best, norm = max(best, total), 0.0
        for node in range(size):
            direction[node] = degree[node] + deflection * direction[node]
            norm += direction[node] * direction[node]
        if norm < 1e-6:
            break
        step = decay**iteration * (max(best, paths) + margin - total) / norm
        for node in range(size):
            price[node] += step * direction[node]
    return best
