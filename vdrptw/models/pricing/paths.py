"""The master's columns: many routes as arrays, with their visits and their arc flows x_ij = Σ_r λ_r × uses(r, i, j)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vdrptw.core.plan import RELOAD, Tour
from vdrptw.models.pricing.network import DEPOT, DOCK


@dataclass(frozen=True, eq=False)
class Routes:
    """Routes in the pricing network. An ng-route may visit a customer more than once."""

    depot: int  # the last node; the one before it is the dock
    entries: np.ndarray  # [route]: its fleet entry
    paths: np.ndarray  # [route, place]: each row starts at the depot, and is filled up with it after the last stop
    costs: np.ndarray  # [route]: true and scaled, with the fixed cost

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, which: np.ndarray) -> "Routes":
        return Routes(self.depot, self.entries[which], self.paths[which], self.costs[which])

    @classmethod
    def joined(cls, depot: int, parts: Sequence["Routes"]) -> "Routes":
        width = max((part.paths.shape[1] for part in parts if len(part)), default=2)
        paths, row = np.full((sum(map(len, parts)), width), depot, np.int16), 0
        for part in filter(len, parts):
            paths[row : row + len(part), : part.paths.shape[1]] = part.paths
            row += len(part)
        entries = np.concatenate([np.zeros(0, int), *(part.entries for part in parts)])
        return cls(depot, entries, paths, np.concatenate([np.zeros(0), *(part.costs for part in parts)]))

    @property
    def lengths(self) -> np.ndarray:
        return np.asarray((self.paths < self.depot - 1).sum(axis=1))

    def stops(self) -> list[list[int]]:
        """The customers and the dock."""
        return [path[1 : path.index(self.depot, 1)] for path in self.paths.tolist()]

    def tours(self) -> list[Tour]:
        dock, rows = self.depot - 1, zip(self.entries.tolist(), self.stops(), strict=True)
        return [(k, tuple(RELOAD if j == dock else j for j in stops[stops[0] == dock :])) for k, stops in rows]

    def rounded(self, weights: np.ndarray, counts: np.ndarray) -> list[Tour]:
        """A part of a plan, within each entry's count: the heaviest routes that are mostly of new customers."""
        tours, served, left = [], set[int](), counts.copy()
        for entry, stops in self[np.argsort(-weights, kind="stable")].tours():
            if left[entry] and 2 * len(served.intersection(stops)) < len(stops) - stops.count(RELOAD):
                tours.append((entry, _first_visits(stops, served)))
                left[entry] -= 1
        return [tour for tour in tours if tour[1]]

    def visits(self) -> np.ndarray:
        """[route, customer]"""
        nodes = self.depot + 1
        cells = self.paths + nodes * np.arange(len(self))[:, None]
        return np.bincount(cells.ravel(), minlength=nodes * len(self)).reshape(len(self), nodes)[:, :DOCK]

    def flow(self, weights: np.ndarray) -> np.ndarray:
        """[node, node]"""
        flow = np.zeros((self.depot + 1, self.depot + 1))
        np.add.at(flow, (self.paths[:, :-1], self.paths[:, 1:]), weights[:, None])
        flow[-1, -1] = 0
        return flow

    def trip_flow(self, weights: np.ndarray) -> np.ndarray:
        """[node, node], with the dock and the depot as one."""
        flow = self.flow(weights)
        flow[DOCK] += flow[DEPOT]
        flow[:, DOCK] += flow[:, DEPOT]
        flow[DOCK, DOCK] = 0
        return flow[:DEPOT, :DEPOT]

    def flow_past_dock(self, weights: np.ndarray) -> np.ndarray:
        """[node, node]: from the stop before the dock to the one after it."""
        flow, (rows, places) = np.zeros((self.depot + 1, self.depot + 1)), np.nonzero(self.paths == self.depot - 1)
        np.add.at(flow, (self.paths[rows, places - 1], self.paths[rows, places + 1]), weights[rows])
        return flow

    def keep_to(self, arcs: np.ndarray, follows: np.ndarray) -> np.ndarray:
        """[route]: whether it uses only these arcs, by [entry, node, node], and these ways past the dock."""
        tails, heads = self.paths[:, :-1], self.paths[:, 1:]
        keeps = (arcs[self.entries[:, None], tails, heads] | (tails == heads)).all(axis=1)
        rows, places = np.nonzero(self.paths == self.depot - 1)
        keeps[rows[~follows[self.paths[rows, places - 1], self.paths[rows, places + 1]]]] = False
        return np.asarray(keeps)


def _first_visits(stops: Sequence[int], served: set[int]) -> tuple[int, ...]:
    """Without the customers who are `served` by then, and without empty trips. It adds the others to the set."""
    kept = [RELOAD]
    for stop in stops:
        kept += [stop] if (kept[-1] != RELOAD if stop == RELOAD else stop not in served) else []
        served |= {stop} - {RELOAD}
    return tuple(kept[1 : len(kept) - (kept[-1] == RELOAD)])
