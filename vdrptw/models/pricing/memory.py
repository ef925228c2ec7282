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

_LONGEST_LIST = 24
_ONE = np.uint64(1)


class Marks(NamedTuple):
    """On reaching a node, a route's bits become (bits & keep) ^ flip. It pays for each bit that flips off."""

    keep: np.ndarray  # [node, word]
    flip: np.ndarray
    first_cut_word: int  # the words before it have a bit for each customer
    prices: np.ndarray  # [word, bit]


class Transitions(NamedTuple):
    """The ng-lists cut down to their first few customers, as tables for the completion bounds."""

    states: np.ndarray  # [node]: how many memories it has
    after: np.ndarray  # [origin, target, memory]: the memory at the target, or -1 if the target is remembered
    matters: np.ndarray  # [origin, target]: whether `after` depends on the memory


def as_words(flags: np.ndarray) -> np.ndarray:
    """[node, bit] as [node, word]."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


class Memory:
    """The ng-lists of one kind of unit. They start short, and grow where the relaxation goes round in circles."""

    def __init__(self, lists: Sequence[Sequence[int]]) -> None:
        self.lists = lists
        listed = np.zeros((len(lists) + 1, len(lists)), bool)
        for node, members in enumerate(lists):
            listed[node, list(members)] = True
        self.keep, self.flip = as_words(listed), as_words(np.eye(*listed.shape, dtype=bool))
        self.flip[DOCK] = 0
        self._tables: dict[int, Transitions] = {}

    def forbidding(self, circles: Iterable[Sequence[int]]) -> "Memory":
        """The stops of each circle remember its first, as far as their lists have room. The dock's always has."""
        lists = [list(members) for members in self.lists]
        for first, *others in circles:
            lacking = [node for node in others if first not in lists[node]]
            if all(len(lists[node]) < _LONGEST_LIST or node == len(lists) - 1 for node in lacking):
                for node in lacking:
                    lists[node].append(first)
        return self if lists == self.lists else Memory(lists)

    def states(self, most_bits: int) -> np.ndarray:
        """[node]: how many memories it has, if its list is cut down to so many."""
        return 1 << np.minimum([*map(len, self.lists), 0], most_bits)

    def transitions(self, most_bits: int) -> Transitions:
        most_bits = min(most_bits, max(map(len, self.lists)))
        if most_bits not in self._tables:
            self._tables = {bits: table for bits, table in self._tables.items() if bits < 6}
            self._tables[most_bits] = self._tabulate(most_bits)
        return self._tables[most_bits]

    def _tabulate(self, most_bits: int) -> Transitions:
        nodes = len(self.lists) + 1
        members, bits = np.full((nodes, most_bits), nodes - 1), np.zeros((nodes, nodes), np.int16)
        for node, listed in enumerate(self.lists):
            first = list(listed[:most_bits])
            members[node, : len(first)], bits[node, first] = first, 1 << np.arange(len(first))
        after = np.empty((nodes, nodes, 1 << most_bits), np.int16)
        after[:, :, 0] = bits.T
        for place in range(most_bits):
            after[:, :, 1 << place : 2 << place] = after[:, :, : 1 << place] | bits.T[members[:, place], :, None]
        origins, targets = np.nonzero(bits)
        remembered = (np.arange(1 << most_bits) & bits[origins, targets, None]) > 0
        after[origins, targets] = np.where(remembered, -1, after[origins, targets])
        return Transitions(self.states(most_bits), after, after[:, :, 0] != after[:, :, -1])


@inlined
def remembers(bits: np.ndarray, customer: int) -> bool:
    return bool(bits[customer >> 6] >> np.uint64(customer & 63) & _ONE)


@inlined
def price_of(marks: Marks, word: int, bits: np.uint64) -> float:
    total = 0.0
    while bits:
        total += marks.prices[word, as_int(trailing_zeros(bits))]
        bits &= bits - _ONE
    return total


@inlined
def price_of_entering(marks: Marks, bits: np.ndarray, node: int) -> float:
    total = 0.0
    for word in range(marks.first_cut_word, len(bits)):
        total += price_of(marks, word, bits[word] & marks.flip[node, word])
    return total


@inlined
def enter(marks: Marks, before: np.ndarray, node: int, after: np.ndarray) -> None:
    for word in range(len(before)):
        after[word] = (before[word] & marks.keep[node, word]) ^ marks.flip[node, word]


@kernel
def subtract_duals(paths: np.ndarray, gains: np.ndarray, marks: Marks, bits: np.ndarray, costs: np.ndarray) -> None:
    """Turn costs into reduced costs. A path that returns to a customer that it remembers gets infinity."""
    depot = len(gains) - 1
    for row in range(len(paths)):
        bits[:] = 0
        for step in range(1, paths.shape[1]):
            node = as_int(paths[row, step])
            costs[row] -= gains[paths[row, step - 1], node]
            if node == depot:
                break
            costs[row] += np.inf if remembers(bits, node) else price_of_entering(marks, bits, node)
            enter(marks, bits, node, bits)
