"""Many routes as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vdrptw.core.plan import Tour


@dataclass(frozen=True, eq=False)
class Routes:
    depot: int
    entries: np.ndarray
    paths: np.ndarray  # each row starts at the depot, and is filled up with the depot after its last stop
    costs: np.ndarray

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, which: Any) -> "Routes":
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
        return np.asarray((self.paths < self.depot).sum(axis=1))

    def tours(self) -> list[Tour]:
        rows = zip(self.entries.tolist(), self.paths.tolist(), strict=True)
        return [(entry, tuple(path[1 : path.index(self.depot, 1)])) for entry, path in rows]

    def visits(self) -> np.ndarray:
        """[route, customer]"""
        nodes = self.depot + 1
        cells = self.paths + nodes * np.arange(len(self))[:, None]
        return np.bincount(cells.ravel(), minlength=nodes * len(self)).reshape(len(self), nodes)[:, :-1]

    def flow(self, weights: np.ndarray) -> np.ndarray:
        """[node, node]"""
        flow = np.zeros((self.depot + 1, self.depot + 1))
        np.add.at(flow, (self.paths[:, :-1], self.paths[:, 1:]), weights[:, None])
        flow[-1, -1] = 0
        return flow

    def keep_to(self, arcs: np.ndarray) -> np.ndarray:
        """[route]: whether it uses only these arcs, which are by [entry, node, node]."""
        tails, heads = self.paths[:, :-1], self.paths[:, 1:]
        return np.asarray((arcs[self.entries[:, None], tails, heads] | (tails == heads)).all(axis=1))
