"""The master's rows whose duals enter pricing: the customers, each entry's mean load, and the cuts.

Σ_r visits(r, j) × λ_r = 1                                for each customer j
Σ over entry k's routes of (trips − load / Q) × λ_r ≥ 0   where pricing relaxes the capacity Q
"""

from collections.abc import Sequence

import numpy as np

from vdrptw.models.bounds.counts import DRONES
from vdrptw.models.branch_price.cuts import CutTables, SubsetCut, write_coefficients
from vdrptw.models.branch_price.node import Node
from vdrptw.models.pricing.network import DOCK, Network
from vdrptw.models.pricing.paths import Routes
from vdrptw.models.pricing.subproblem import Duals


class Rows:
    def __init__(self, node: Node, networks: Sequence[Network]) -> None:
        self.node, self.size, self.first_cut = node, len(node.skips), len(node.skips) + len(networks)
        self.cuts = sorted(node.cuts, key=lambda cut: isinstance(cut, SubsetCut))
        self.sides = np.concatenate([np.ones(self.size), np.zeros(len(networks)), [cut.least for cut in self.cuts]])
        self._tables, self._is_van = CutTables.of(self.cuts, self.size), ~node.counts.rows[DRONES]
        self._shares = np.array([network.sites.demand / network.capacity for network in networks])
        self._has_load_row = self._shares.any(axis=1) & ~np.array(node.limits_load)

    def __len__(self) -> int:
        return len(self.sides)

    def signed(self, duals: np.ndarray) -> np.ndarray:
        """With the signs that a Lagrangian needs. No plan pays more for a customer than leaving it out would cost."""
        duals = np.append(
            np.minimum(duals[: self.size], self.node.skips), np.where(duals[self.size :] > 1e-9, duals[self.size :], 0)
        )
        duals[self.size : self.first_cut] *= self._has_load_row
        return duals

    def read_duals(self) -> np.ndarray:
        return self.signed(np.append(self.node.duals, [self.node.cuts[cut] for cut in self.cuts]))

    def write_duals(self, duals: np.ndarray) -> None:
        self.node.duals = duals[: self.first_cut]
        self.node.cuts = dict(zip(self.cuts, duals[self.first_cut :].tolist(), strict=True))

    def dual_value(self, duals: np.ndarray) -> float:
        """The duals times the right-hand sides, less the rounding error of that sum."""
        return float(self.sides @ duals - 1e-14 * np.abs(duals).sum())

    def for_pricing(self, duals: np.ndarray) -> list[Duals]:
        """[entry]: the duals as its arcs and labels meet them."""
        size, on_cuts = self.size, duals[self.first_cut :]
        plain = np.tile(np.append(duals[:size], [0, 0]), (size + 2, 1))
        for_vans, subsets = plain + self._tables.arc_duals(on_cuts), self._tables.subset_duals(on_cuts)
        by_entry = []
        for entry, for_load in enumerate(duals[size : self.first_cut]):
            arc_duals = (for_vans if self._is_van[entry] else plain) - for_load * self._shares[entry]
            arc_duals[DOCK:, :DOCK] += for_load
            by_entry.append(Duals(arc_duals, *subsets))
        return by_entry

    def columns(self, routes: Routes) -> np.ndarray:
        """[route, row]"""
        served, loads = routes.visits(), np.zeros((len(routes), len(self._shares)))
        trips = np.maximum((routes.paths == self.size).sum(axis=1), 1)
        spare = trips - (served * self._shares[routes.entries, :DOCK]).sum(axis=1)
        loads[np.arange(len(routes)), routes.entries] = spare * self._has_load_row[routes.entries]
        in_cuts, odd = np.zeros((len(routes), len(self.cuts))), np.zeros(self._tables.member.shape[1], bool)
        write_coefficients(self._tables, routes.paths, self._is_van[routes.entries], odd, in_cuts)
        return np.hstack([served, loads, in_cuts])
