"""ng-memories (Baldacci, Mingozzi and Roberti 2011): a route may return to a customer only after forgetting it.

At each stop a route remembers those visited customers that are on the stop's list and on every list since. A memory
is a set of bits over that list. Lists start short, and grow where the relaxation is caught going round in circles.
"""

from typing import Any, NamedTuple

import numpy as np

from vdrptw.runtime.kernels import kernel

MOST_REMEMBERED = 62


class Memory(NamedTuple):
    members: Any  # [node, place on its list]
    counts: Any  # [node]
    bits: Any  # [node, other]: the other's bit on the node's list, or 0


class Transitions(NamedTuple):
    """The memories cut down to their first few bits, as tables."""

    states: Any  # [node]: how many memories it has
    after: Any  # [origin, target, memory]: the memory at the target, or -1 if the target is remembered
    matters: Any  # [origin, target]: whether `after` depends on the memory


def new_memory(lists: list[list[int]]) -> Memory:
    nodes = len(lists) + 1
    memory = Memory(
        np.zeros((nodes, MOST_REMEMBERED), np.int64), np.zeros(nodes, np.int64), np.zeros((nodes, nodes), np.int64)
    )
    for node, members in enumerate(lists):
        for other in members:
            remember(memory, node, other)
    return memory


def remember(memory: Memory, node: int, other: int) -> bool:
    """Return whether the list grew."""
    count = memory.counts[node]
    if node == other or memory.bits[node, other] or count == MOST_REMEMBERED:
        return False
    memory.members[node, count], memory.bits[node, other], memory.counts[node] = other, 1 << count, count + 1
    return True


def tabulate(memory: Memory, most_bits: int) -> Transitions:
    counts = np.minimum(memory.counts, most_bits)
    bits = np.where(memory.bits < 1 << most_bits, memory.bits, 0).astype(np.int16)
    after = np.empty((len(bits), len(bits), 1 << counts.max()), np.int16)
    after[:, :, 0] = bits.T
    for place in range(counts.max()):
        carried = np.where((place < counts)[:, None], bits.T[memory.members[:, place]], 0)
        after[:, :, 1 << place : 2 << place] = after[:, :, : 1 << place] | carried[:, :, None]
    after[(np.arange(after.shape[2]) & bits[:, :, None]) > 0] = -1
    return Transitions(1 << counts, after, after[:, :, 0] != after[:, :, -1])


@kernel
def mark_forbidden(memory: Memory, paths: Any, forbidden: Any) -> None:
    """Mark each path that returns to a customer that it still remembers."""
    depot = len(memory.counts) - 1
    for row in range(len(paths)):
        path = paths[row]
        forbidden[row] = False
        for step in range(1, len(path)):
            if path[step] == depot:
                break
            earlier = step - 1
            while earlier > 0 and memory.bits[path[earlier], path[step]]:
                earlier -= 1
            forbidden[row] |= path[earlier] == path[step]
