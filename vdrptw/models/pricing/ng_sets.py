"""A label's ng-memory and its subset-row cut states, as one string of bits.

Customer j has an ng-set N(j). On going from i to j, the ng-memory becomes M' = (M ∩ N(j)) ∪ {j}, and the arc is barred
if j ∈ M (Baldacci, Mingozzi and Roberti 2011). A limited-memory subset-row cut has one bit of state. A visit to one of
its three members flips the bit, and pays the cut's dual if that clears it; a visit outside its memory clears it for
nothing (Pecin et al. 2017). Both updates are `bits' = (bits & keep[j]) ^ flip[j]`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.network import DOCK
from vdrptw.runtime.kernels import as_int, inlined, kernel, trailing_zeros
from vdrptw.runtime.scratch import scratch

WORD = 64  # bits
_ONE = np.uint64(1)


class Masks(NamedTuple):
    """The update of a label's bits at each node."""

    keep: np.ndarray  # [node, word]: the node's ng-set, and then the cuts whose memory holds it
    flip: np.ndarray  # [node, word]: the node itself, and then the cuts of which it is a member
    first_cut_word: int  # the words before it have a bit for each customer
    duals: np.ndarray  # [word, bit]: each cut's dual


class Transitions(NamedTuple):
    """The ng-memories that a route can reach, numbered for the completion bounds. At each node, 0 is the empty one."""

    states: np.ndarray  # [node]: how many memories it has
    after: np.ndarray  # [origin, target, memory]: the memory at the target, or -1 if the arc is barred
    matters: np.ndarray  # [origin, target]: whether `after` depends on the memory


def as_words(flags: np.ndarray) -> np.ndarray:
    """[node, bit] as [node, word]."""
    padded = np.zeros((len(flags), flags.shape[1] + -flags.shape[1] % WORD), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


class NgSets:
    """The ng-sets of one fleet entry, each a list with the most important member first. They start small, and grow
    where the master's routes cycle (Roberti and Mingozzi 2014).
    """

    def __init__(self, lists: Sequence[Sequence[int]], arcs: np.ndarray) -> None:
        self.lists, self._arcs = lists, arcs
        self.keep, self.flip = _kept(lists), as_words(np.eye(len(lists) + 1, len(lists), dtype=bool))
        self.flip[DOCK] = 0
        self._tables: dict[int, Transitions] = {}
        self._whole: Transitions | None = None  # a table that forgets nothing

    def forbidding(self, cycles: Iterable[Sequence[int]], longest: int) -> "NgSets":
        """With each cycle's first customer in the sets of its others, unless that would make a set too large."""
        lists = [list(members) for members in self.lists]
        for first, *others in cycles:
            lacking = [node for node in others if first not in lists[node]]
            if all(len(lists[node]) < longest for node in lacking):
                for node in lacking:
                    lists[node].append(first)
        return self if lists == self.lists else NgSets(lists, self._arcs)

    def shortened(self, length: int) -> "NgSets":
        return NgSets([members[:length] for members in self.lists], self._arcs)

    def transitions(self, most_bits: int) -> Transitions:
        """With up to 2 ** `most_bits` memories at a node. A set that would give more loses its last members, which
        only relaxes the bounds.
        """
        if self._whole is not None and self._whole.states.max() <= 2**most_bits:
            return self._whole
        if (table := self._tables.get(most_bits)) is None:
            table = self._tabulate(most_bits)
            self._tables[most_bits] = table
        return table

    def _tabulate(self, most_bits: int) -> Transitions:
        nodes, most, lists = len(self.keep), 2**most_bits, self.lists
        after = scratch("after").array((nodes, most, nodes), np.int16)
        while True:
            known, queue = np.zeros((nodes, most + 1, self.keep.shape[1]), np.uint64), np.empty((nodes * most, 2), int)
            table = Transitions(np.ones(nodes, int), after, np.zeros((nodes, nodes), bool))
            is_full = np.zeros(nodes, bool)
            _explore(_kept(lists), self.flip, self._arcs, known, queue, table, is_full)
            if not is_full.any():
                break
            lists = [own[: min(len(own) - 1, 2 * most_bits)] if is_full[j] else own for j, own in enumerate(lists)]
        table = table._replace(after=after[:, : table.states.max()].transpose(0, 2, 1).copy())
        self._whole = table if lists is self.lists else self._whole
        return table


def _kept(lists: Sequence[Sequence[int]]) -> np.ndarray:
    listed = np.zeros((len(lists) + 1, len(lists)), bool)
    for node, members in enumerate(lists):
        listed[node, list(members)] = True
    return as_words(listed)


@inlined
def _state_of(known: np.ndarray, states: np.ndarray, node: int, is_full: np.ndarray) -> int:
    """The number of the memory in the node's spare row. A new memory gets the next number."""
    own, spare = known[node], known.shape[1] - 1
    for state in range(states[node]):
        is_same = True
        for word in range(known.shape[2]):
            is_same &= own[state, word] == own[spare, word]
        if is_same:
            return state
    if states[node] == spare:
        is_full[node] = True
        return 0
    for word in range(known.shape[2]):
        own[states[node], word] = own[spare, word]
    states[node] += 1
    return states[node] - 1


@kernel
def _explore(
    keep: np.ndarray,
    flip: np.ndarray,
    arcs: np.ndarray,
    known: np.ndarray,
    queue: np.ndarray,
    table: Transitions,
    is_full: np.ndarray,
) -> None:
    """Number the reachable memories by breadth-first search. Few subsets of an ng-set are reachable.

    Here `after` is indexed by [origin, memory, target].
    """
    states, after, matters = table
    nodes, spare = len(arcs), known.shape[1] - 1
    for node in range(nodes):
        queue[node, 0], queue[node, 1] = node, 0
    done, queued = 0, nodes
    while done < queued:
        origin, state = queue[done, 0], queue[done, 1]
        done += 1
        for target in range(nodes - 1):
            memory, before, is_carried = known[origin, state], states[target], False
            for word in range(len(memory)):
                is_carried |= memory[word] & keep[target, word] != 0
                known[target, spare, word] = (memory[word] | flip[origin, word]) & keep[target, word]
            if not arcs[origin, target]:
                following = 0
            elif remembers(memory, target):
                following = -1
            else:
                following = (
                    _state_of(known, states, target, is_full) if is_carried or not state else after[origin, 0, target]
                )
            after[origin, state, target] = following
            matters[origin, target] |= following != after[origin, 0, target]
            if states[target] > before:
                queue[queued, 0], queue[queued, 1] = target, before
                queued += 1


@inlined
def remembers(bits: np.ndarray, customer: int) -> bool:
    return bool(bits[customer >> 6] >> np.uint64(customer & 63) & _ONE)


@inlined
def duals_of(masks: Masks, word: int, bits: np.uint64, enough: float) -> float:
    """The sum of the duals of the cuts with these bits. It stops early once that is more than `enough`."""
    total = 0.0
    while bits and total <= enough:
        total += masks.duals[word, as_int(trailing_zeros(bits))]
        bits &= bits - _ONE
    return total


@inlined
def duals_on_entering(masks: Masks, bits: np.ndarray, node: int) -> float:
    """What a label with these bits pays to the subset-row cuts at this node."""
    total = 0.0
    for word in range(masks.first_cut_word, len(bits)):
        total += duals_of(masks, word, bits[word] & masks.flip[node, word], np.inf)
    return total


@inlined
def enter(masks: Masks, before: np.ndarray, node: int, after: np.ndarray) -> None:
    for word in range(len(before)):
        after[word] = (before[word] & masks.keep[node, word]) ^ masks.flip[node, word]


@kernel
def subtract_duals(paths: np.ndarray, arc_duals: np.ndarray, masks: Masks, bits: np.ndarray, costs: np.ndarray) -> None:
    """Turn costs into reduced costs. A path that is not an ng-route gets infinity."""
    depot = len(arc_duals) - 1
    for row in range(len(paths)):
        bits[:] = 0
        for step in range(1, paths.shape[1]):
            node = as_int(paths[row, step])
            costs[row] -= arc_duals[paths[row, step - 1], node]
            if node == depot:
                break
            costs[row] += np.inf if remembers(bits, node) else duals_on_entering(masks, bits, node)
            enter(masks, bits, node, bits)
