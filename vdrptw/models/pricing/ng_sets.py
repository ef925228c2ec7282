"""What a route remembers as it goes: the customers that it may not return to, and its part in the subset-row cuts.

Both are limited memories. At each stop a route forgets every customer that is not on the stop's ng-list (Baldacci,
Mingozzi and Roberti 2011), and every cut whose memory lacks the stop (Pecin et al. 2017). So one string of bits holds
both, and a repeated customer is a cut with an infinite price.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from vdrptw.models.pricing.network import DOCK
from vdrptw.runtime.kernels import as_int, inlined, kernel, trailing_zeros
from vdrptw.runtime.scratch import scratch

_ONE = np.uint64(1)


class Masks(NamedTuple):
    """On reaching a node, a route's bits become (bits & keep) ^ flip. It pays for each bit that flips off."""

    keep: np.ndarray  # [node, word]
    flip: np.ndarray
    first_cut_word: int  # the words before it have a bit for each customer
    duals: np.ndarray  # [word, bit]


class Transitions(NamedTuple):
    """The memories that a route can have, as tables for the completion bounds. The first at each node is empty."""

    states: np.ndarray  # [node]: how many memories it has
    after: np.ndarray  # [origin, target, memory]: the memory at the target, or -1 if the target is remembered
    matters: np.ndarray  # [origin, target]: whether `after` depends on the memory


def as_words(flags: np.ndarray) -> np.ndarray:
    """[node, bit] as [node, word]."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


class NgSets:
    """The ng-lists of one kind of unit. They start short, and grow where the relaxation goes round in circles."""

    def __init__(self, lists: Sequence[Sequence[int]], arcs: np.ndarray) -> None:
        self.lists, self._arcs = lists, arcs
        self.keep, self.flip = _kept(lists), as_words(np.eye(len(lists) + 1, len(lists), dtype=bool))
        self.flip[DOCK] = 0
        self._tables: dict[int, Transitions] = {}
        self._whole: Transitions | None = None  # a table that forgets nothing

    def forbidding(self, cycles: Iterable[Sequence[int]], longest: int) -> "NgSets":
        """The stops of each circle remember its first, as far as their lists have room."""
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
        """With up to 2 ** `most_bits` memories at a node. One that would have more forgets the end of its list."""
        if self._whole is not None and self._whole.states.max() <= 2**most_bits:
            return self._whole
        if (table := self._tables.get(most_bits)) is None:
            table = self._tabulate(most_bits)
            self._tables = {bits: own for bits, own in self._tables.items() if bits < 8} | {most_bits: table}
        return table

    def _tabulate(self, most_bits: int) -> Transitions:
        nodes, most, lists = len(self.keep), 2**most_bits, self.lists
        after = scratch("after").array((nodes, most, nodes), np.int16)
        while True:
            known, queue = np.zeros((nodes, most + 1, self.keep.shape[1]), np.uint64), np.empty((nodes * most, 2), int)
            table, is_full = (
                Transitions(np.ones(nodes, int), after, np.zeros((nodes, nodes), bool)),
                np.zeros(nodes, bool),
            )
            _explore(_kept(lists), self.flip, self._arcs, known, queue, table, is_full)
            if not is_full.any():
                break
            lists = [own[: min(len(own) - 1, most_bits + 4)] if is_full[j] else own for j, own in enumerate(lists)]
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
    """Of the memory in the node's spare row, which is filed if it is new."""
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
    """Find the memories that a route can have at each node: few subsets of a list are.

    Here `after` is by [origin, memory, target].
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
def price_of(masks: Masks, word: int, bits: np.uint64, enough: float) -> float:
    """Of the cuts with these bits; or of some of them, once that is more than `enough`."""
    total = 0.0
    while bits and total <= enough:
        total += masks.duals[word, as_int(trailing_zeros(bits))]
        bits &= bits - _ONE
    return total


@inlined
def price_of_entering(masks: Masks, bits: np.ndarray, node: int) -> float:
    total = 0.0
    for word in range(masks.first_cut_word, len(bits)):
        total += price_of(masks, word, bits[word] & masks.flip[node, word], np.inf)
    return total


@inlined
def enter(masks: Masks, before: np.ndarray, node: int, after: np.ndarray) -> None:
    for word in range(len(before)):
        after[word] = (before[word] & masks.keep[node, word]) ^ masks.flip[node, word]


@kernel
def subtract_duals(paths: np.ndarray, arc_duals: np.ndarray, masks: Masks, bits: np.ndarray, costs: np.ndarray) -> None:
    """Turn costs into reduced costs. A path that returns to a customer that it remembers gets infinity."""
    depot = len(arc_duals) - 1
    for row in range(len(paths)):
        bits[:] = 0
        for step in range(1, paths.shape[1]):
            node = as_int(paths[row, step])
            costs[row] -= arc_duals[paths[row, step - 1], node]
            if node == depot:
                break
            costs[row] += np.inf if remembers(bits, node) else price_of_entering(masks, bits, node)
            enter(masks, bits, node, bits)
