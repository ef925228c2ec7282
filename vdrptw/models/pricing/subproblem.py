"""One fleet entry's pricing problem at one node of the tree, and what both builders of completion bounds share.

The reduced cost of a route is Σ over its arcs of (cost − arc dual), plus its penalties, plus the dual of each
subset-row cut once for every second member that it visits.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from vdrptw.models.pricing.completion import CompletionBounds
from vdrptw.models.pricing.day_completion import DayBounds
from vdrptw.models.pricing.network import Network
from vdrptw.models.pricing.ng_sets import WORD, Masks, NgSets
from vdrptw.models.pricing.parameters import PRICING
from vdrptw.route.penalty import write_least_penalties

Bounds = CompletionBounds | DayBounds
HEURISTIC = -1  # the level whose completion costs are estimates: times are rounded to the nearest bucket


@dataclass(frozen=True)
class Duals:
    """The master's duals, as one fleet entry's routes meet them."""

    arcs: np.ndarray  # [node, node]: those of the customers, the load rows and the cuts on arcs
    cut_keep: np.ndarray  # [node, word]: as in `Masks`, for the subset-row cuts whose dual is not zero
    cut_flip: np.ndarray  # [node, word]
    cuts: np.ndarray  # [cut]: what a route pays to each of those


@dataclass(frozen=True)
class Subproblem:
    """The routes that a node allows."""

    arcs: np.ndarray  # [node, node]: which may be used
    follows: np.ndarray  # [node, node]: whether the second may come next after the first and the dock
    ng_sets: NgSets
    limits_load: bool  # if not, the capacity is relaxed, and the master keeps it on average
    budget: float = math.inf  # the most that one route of a plan under the cutoff costs, without its fixed cost
    stops: tuple[int, int] | None = None  # the fewest and most, where they are counted in place of the load

    @cached_property
    def heads(self) -> tuple[np.ndarray, np.ndarray]:
        """[node, place]: the nodes but the depot that may follow; and [node]: how many those are."""
        inner = self.arcs[:, :-1]
        return np.argsort(~inner, axis=1, kind="stable").astype(np.uint32), inner.sum(axis=1)

    def reduced_costs(self, network: Network, duals: Duals) -> np.ndarray:
        """[node, node]; infinite where an arc is barred."""
        return np.where(self.arcs, network.cost - duals.arcs, np.inf)

    def masks(self, duals: Duals) -> Masks:
        keep, flip = np.hstack([self.ng_sets.keep, duals.cut_keep]), np.hstack([self.ng_sets.flip, duals.cut_flip])
        words, padded = self.ng_sets.keep.shape[1], np.zeros((keep.shape[1], WORD))
        padded[words:].flat[: len(duals.cuts)] = duals.cuts
        return Masks(keep, flip, words, padded)


class BoundBuilder(Protocol):
    """Lays out and fills the completion bounds of one fleet entry."""

    is_short: bool  # whether the capacity keeps its routes short
    load_leads: bool  # whether its bounds are over load alone

    def build(self, subproblem: Subproblem, duals: Duals, threshold: float, level: int) -> Bounds:
        """Bounds that hold for every route whose reduced cost is under `threshold`; at `HEURISTIC`, estimates."""


def time_buckets(network: Network, span: float, short_arc: float, level: int, most: float = math.inf) -> int:
    """How many buckets a span of time gets. A tiny instance gets fewer, since its few labels need little guidance."""
    most = min(most, PRICING.most_buckets * 2**level * min(network.depot / PRICING.long_route, 1))
    return math.ceil(max(min(PRICING.buckets_per_arc * 2**level * span / short_arc, most), 2))


def memory_bits(network: Network, level: int) -> int:
    """A tiny instance's ng-sets hold everyone. Its bounds tabulate few memories, until its labels need more."""
    return PRICING.tiny_memory_bits + 2 * level if network.is_tiny else PRICING.memory_bits


def short_arc(network: Network, arcs: np.ndarray) -> float:
    """The median duration of the shortest arc into a node."""
    nearest = network.duration[:, :-1].min(axis=0, where=arcs[:, :-1], initial=np.inf)
    nearest = nearest[(nearest > 0) & (nearest < np.inf)]
    return float(np.median(nearest)) if len(nearest) else 1.0


def whole_steps(durations: np.ndarray, starts: np.ndarray, width: float, level: int) -> tuple[np.ndarray, ...]:
    """The buckets that each arc takes, and the first and last time for which each bucket stands.

    A bound rounds arcs down and lets a bucket stand for its interval. An estimate rounds to the nearest, and takes
    each bucket at its middle.
    """
    if level == HEURISTIC:
        return np.maximum(durations / width + 1 / 2, 1), starts + width / 2, starts + width / 2
    return durations / width, starts, np.append(starts[1:], np.inf)


def least_penalties(network: Network, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """[node, interval]: the least penalty for a service that starts between these times."""
    first, last = (np.broadcast_to(times, (len(network.sites), first.shape[-1])).copy() for times in (first, last))
    write_least_penalties(network.sites, first, last)
    return first
