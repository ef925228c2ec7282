"""The master's rows beyond the customers, loads and counts. Each reads Σ_r coefficient(r) × λ_r ≥ `least`.

A subset-row cut on three customers S says Σ_r ⌊visits(r, S) / 2⌋ × λ_r ≤ 1 (Jepsen et al. 2008). With a limited
memory, two visits count only if the route stays inside that set of nodes between them (Pecin et al. 2017). Capacity
cuts and forced edges are sums over the vehicles' arcs.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vdrptw.models.bounds.capacity_cuts import CapacityCut
from vdrptw.models.branch_price.parameters import BRANCH_PRICE
from vdrptw.models.pricing.ng_sets import as_words
from vdrptw.models.pricing.paths import Routes
from vdrptw.runtime.kernels import kernel

_MOST_IN_ONE_ROUND = 3  # subset-row cuts on one customer, so that a round's cuts are spread over the map


@dataclass(frozen=True)
class SubsetCut:
    """At most one route can serve two of three customers."""

    members: tuple[int, ...]  # the three
    memory: tuple[int, ...]  # the nodes at which a route does not forget a visit
    least = -1.0


@dataclass(frozen=True)
class ForcedEdge:
    """A branch, and no cut: a vehicle goes from one of the two members straight to the other."""

    members: tuple[int, ...]  # the edge's ends
    least = 1.0


Cut = CapacityCut | ForcedEdge | SubsetCut


class CutTables(NamedTuple):
    """The cuts as arrays. A vehicle's arc counts `at_head`, and `joined` more if both its ends are `inside`."""

    inside: np.ndarray  # [node, cut on arcs]: 1 for a member
    at_head: np.ndarray  # [node, cut on arcs]: the coefficient of any arc into it
    joined: np.ndarray  # [cut on arcs]: 1 for a forced edge, and −1 for a capacity cut
    member: np.ndarray  # [node, subset-row cut]; those cuts come last
    remembered: np.ndarray  # [node, subset-row cut]: whether it is in the memory

    @classmethod
    def of(cls, cuts: Sequence[Cut], size: int) -> "CutTables":
        subsets = [cut for cut in cuts if isinstance(cut, SubsetCut)]
        on_arcs = cuts[: len(cuts) - len(subsets)]
        inside, at_head = np.zeros((2, size + 2, len(on_arcs)))
        member, remembered = np.zeros((2, size + 2, len(subsets)), bool)
        for column, cut in enumerate(on_arcs):
            inside[list(cut.members), column] = 1
            if isinstance(cut, CapacityCut):
                at_head[list(cut.members), column] = 1 - np.array(cut.weights)
        for column, cut in enumerate(subsets):
            member[list(cut.members), column] = remembered[list(cut.memory), column] = True
        joined = np.array([1.0 if isinstance(cut, ForcedEdge) else -1.0 for cut in on_arcs])
        return cls(inside, at_head, joined, member, remembered)

    def arc_duals(self, duals: np.ndarray) -> np.ndarray:
        priced = np.flatnonzero(duals[: len(self.joined)])
        inside = self.inside[:, priced]
        return (inside * self.joined[priced] * duals[priced]) @ inside.T + self.at_head[:, priced] @ duals[priced]

    def subset_duals(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        prices = duals[len(self.joined) :]
        return as_words(self.remembered[:, prices > 0]), as_words(self.member[:, prices > 0]), prices[prices > 0]


@kernel
def write_coefficients(
    cuts: CutTables, paths: np.ndarray, is_van: np.ndarray, odd: np.ndarray, into: np.ndarray
) -> None:
    """`into` is [route, cut], and starts at zero."""
    depot, first_subset = len(cuts.inside) - 1, len(cuts.joined)
    for row in range(len(paths)):
        odd[:] = False
        on_arcs, on_subsets = into[row, :first_subset], into[row, first_subset:]
        for step in range(1, paths.shape[1]):
            tail, head = paths[row, step - 1], paths[row, step]
            if head == depot:
                break
            for cut in range(first_subset if is_van[row] else 0):
                on_arcs[cut] += (
                    cuts.at_head[head, cut] + cuts.joined[cut] * cuts.inside[tail, cut] * cuts.inside[head, cut]
                )
            for cut in range(len(odd)):
                on_subsets[cut] -= odd[cut] & cuts.member[head, cut]
                odd[cut] = (odd[cut] & cuts.remembered[head, cut]) ^ cuts.member[head, cut]


def violated_subset_cuts(
    routes: Routes, weights: np.ndarray, known: Collection[Cut], wanted: int, remembers_all: bool
) -> list[SubsetCut]:
    """Separation by enumeration of triples, the most violated first, each with the least memory that keeps it so.

    A cut on members that are already known gets the old memory too, and replaces it.
    """
    served = (routes.visits() > 0).astype(float)
    together = served.T @ (weights[:, None] * served)
    found = []
    for first in range(served.shape[1] - 2):
        own = served[:, first] > 0
        near = first + 1 + np.flatnonzero(together[first, first + 1 :] > 0)
        pairs, shared = together[first, near], served[np.ix_(own, near)]
        excess = (
            pairs[:, None] + pairs + together[np.ix_(near, near)] - 2 * shared.T @ (weights[own, None] * shared) - 1
        )
        second, third = np.nonzero(np.triu(excess, 1) > BRANCH_PRICE.least_violation)
        found.append(np.column_stack([excess[second, third], np.full(len(second), first), near[second], near[third]]))
    triples = np.vstack([np.zeros((0, 4)), *found])
    triples = triples[np.argsort(-triples[:, 0].round(2), kind="stable")[: wanted**2 + 1], 1:].astype(int)

    old = {cut.members: cut.memory for cut in known if isinstance(cut, SubsetCut)}
    tours, uses, cuts = routes.stops(), np.zeros(served.shape[1], int), list[SubsetCut]()
    for triple in triples:
        if len(cuts) < wanted and uses[triple].max() < _MOST_IN_ONE_ROUND:
            members = tuple(triple.tolist())
            memory = {*range(routes.depot)} if remembers_all else {*members, *old.get(members, ())}
            for index in np.flatnonzero(served[:, triple].sum(axis=1) > 1):
                places = [place for place, stop in enumerate(tours[index]) if stop in members]
                start, end = min(pairwise(places), key=lambda pair: pair[1] - pair[0])
                memory.update(tours[index][start:end])
            if tuple(sorted(memory)) != old.get(members):
                cuts.append(SubsetCut(members, tuple(sorted(memory))))
                uses[triple] += 1
    return cuts
