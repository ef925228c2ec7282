"""k-path cuts: if k vehicles cannot serve a set of customers in time, it is entered more than k times."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csgraph

from vdrptw.core.arcs import ArcTables
from vdrptw.models.bounds.capacity_cuts import LEAST_VIOLATION, CapacityCut, Growth, load_shares
from vdrptw.models.bounds.flow_arcs import VehicleArcs
from vdrptw.runtime.kernels import kernel

_SEEDS = 20
_MARGIN = 1e-7  # of a day


class PathCuts:
    """Times are shares of a day. For the customers of any one route, the `steps` and two `ends` sum to 1 at most."""

    def __init__(self, tables: ArcTables, kinds: list[VehicleArcs]) -> None:
        size, self.optional = tables.size, load_shares(tables)[1]
        last = np.max([arcs.last[:size] for arcs in kinds], axis=0)
        firsts = [np.where(arcs.usable.any(axis=0), arcs.first, np.inf)[:size] for arcs in kinds]
        first = np.min([last, *firsts], axis=0)
        direct = np.min([arcs.duration[:size, :size] for arcs in kinds], axis=0)
        steps = csgraph.floyd_warshall(csgraph.csgraph_from_dense(direct, null_value=np.inf))
        day = max(float((first + last).max()), 1e-300)
        self.steps = np.minimum(np.minimum(steps, steps.T), 2 * day) / day
        self.ends = np.minimum(first, day - last) / day
        self._known: dict[tuple[int, bytes], float] = {}

    def violated(self, flow: np.ndarray, stopped: Callable[[], bool]) -> list[CapacityCut]:
        growth = Growth(flow)
        cuts: list[CapacityCut] = []
        if not len(growth.seeds):
            return []
        nearest = growth.seeds[self.steps[growth.seeds].argmin(axis=0)]
        nearest[growth.seeds] = growth.seeds
        for order, inflows in self._orders(growth, flow):
            later, settled = np.minimum.accumulate(np.append(inflows[1:], np.inf)[::-1])[::-1], 0
            is_narrow = (later > inflows + 0.05) & (inflows > 0.999) & ((inflows + 1e-3) % 1 < 0.9)
            for place in np.flatnonzero(is_narrow):
                if (vehicles := int(inflows[place] + 1e-3)) == settled or stopped():
                    continue
                inside = np.isin(nearest, order[: place + 1])  # with those that the flow could next slip out to
                entries = flow[np.append(~inside, True)][:, :-1][:, inside].sum()
                for needed in (~self.optional, ~self.optional | (growth.served > 0.99)):
                    cut = self._cut(np.flatnonzero(inside), np.flatnonzero(inside & needed), vehicles)
                    if cut and entries + LEAST_VIOLATION < cut.least + growth.served[inside] @ cut.weights:
                        cuts, settled = [*cuts, cut], vehicles
                        break
        return list(dict.fromkeys(cuts))

    def _orders(self, growth: Growth, flow: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Orders of customers, and the flow into each start of one: from the outside in, then grown from far seeds."""
        order = growth.seeds[np.argsort(-self.ends[growth.seeds], kind="stable")]
        inner = flow[np.ix_(order, order)]
        yield order, np.cumsum(growth.served[order] - np.tril(inner + inner.T).sum(axis=1))
        chances, nothing = np.linspace(1, 0.3, len(order)), np.zeros(len(self.ends))
        for seed in growth.seeds[np.argsort(-self.ends[growth.seeds] * chances, kind="stable")[:_SEEDS]].tolist():
            growth.grow(seed, nothing, nothing)
            yield growth.order, growth.inflows[growth.inflows < len(flow)]

    def _cut(self, members: np.ndarray, needed: np.ndarray, vehicles: int) -> CapacityCut | None:
        """Fewer vehicles will do only if the `needed` that are served otherwise save all of the excess time."""
        must, may = needed[~self.optional[needed]], needed[self.optional[needed]]
        if not len(must) or any(self._excess(needed, count) <= 0 for count in range(vehicles, 0, -1)):
            return None
        anchors = must[self.steps[np.ix_(must, may)].argmin(axis=0)]  # each could be put back in after its anchor
        onward = (self.steps[np.ix_(may, needed)] - self.steps[np.ix_(anchors, needed)]).max(axis=1)
        saved = self.steps[anchors, may] + np.maximum(onward, self.ends[may] - self.ends[anchors])
        weights = np.zeros(len(self.ends))
        for count in range(1, vehicles + 1):
            share = np.minimum(saved / self._excess(needed, count), 1)
            weights[may] = np.maximum(weights[may], (vehicles + 1 - count) * share)
        return CapacityCut(
            tuple(members.tolist()), tuple(weights[members].tolist()), vehicles + 1 - float(weights.sum())
        )

    def _excess(self, customers: np.ndarray, vehicles: int) -> float:
        """By how many days, at least, so many routes through these customers would be too long."""
        key, size = (vehicles, customers.tobytes()), len(customers)
        if key not in self._known and size > vehicles:
            steps, work = self.steps[np.ix_(customers, customers)], (np.zeros((5, size)), np.zeros((2, size), np.int64))
            self._known[key] = _least_time(steps, self.ends[customers], vehicles, *work) - vehicles - _MARGIN
        return self._known.get(key, 0)


@kernel
def _least_time(steps: np.ndarray, ends: np.ndarray, paths: int, work: np.ndarray, links: np.ndarray) -> float:
    """Held and Karp's bound on so many paths through all nodes: a forest of that many trees, and two ends for each."""
    size, best, earlier, pace, since = len(ends), -1e300, -1e300, 1.0, 0
    price, gap, degree, direction, spare = work[0], work[1], work[2], work[3], work[4]
    parent, waiting = links[0], links[1]
    for step in range(1, 1000):
        for node in range(size):
            gap[node], degree[node], spare[node], waiting[node] = 1e300, -2.0, 2.0, node
        total, last, gap[size - 1] = 0.0, size - 1, -1e300  # the gap of a tree's root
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
        best, since = (total, 0) if total > best else (best, since + 1)
        if since > 10:
            pace, since = 0.7 * pace, 0
        if step % 40 == 0:
            if 10 * (best - earlier) < abs(paths - best):
                break
            earlier = best
        norm = 0.0
        for node in range(size):
            direction[node] = degree[node] + 0.7 * direction[node]
            norm += direction[node] * direction[node]
        if norm < 1e-3:
            break
        for node in range(size):
            price[node] += pace * ((best if best > paths else paths) + 0.05 - total) / norm * direction[node]
    return best


def load_kernels() -> None:
    _least_time(np.ones((2, 2)), np.ones(2), 1, np.zeros((5, 2)), np.zeros((2, 2), np.int64))
