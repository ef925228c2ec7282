"""A bounded heap of candidate labels, with the highest bound on top."""

import numpy as np

from vdrptw.runtime.kernels import inlined

CANDIDATE = np.dtype([("bound", "f8"), ("parent", "i4"), ("node", "i4")])


@inlined
def _replace_top(heap: np.ndarray, count: int, bound: float, parent: int, node: int) -> None:
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and heap[child + 1].bound > heap[child].bound
        if heap[child].bound <= bound:
            break
        heap[place] = heap[child]
        place = child
    heap[place].bound, heap[place].parent, heap[place].node = bound, parent, node


@inlined
def push(heap: np.ndarray, count: int, bound: float, parent: int, node: int) -> int:
    """When the heap is full, its top makes way. Return the new count."""
    if count == len(heap):
        _replace_top(heap, count, bound, parent, node)
        return count
    place = count
    while place and heap[(place - 1) // 2].bound < bound:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place].bound, heap[place].parent, heap[place].node = bound, parent, node
    return count + 1


@inlined
def sort(heap: np.ndarray, count: int, into: np.ndarray) -> None:
    """Empty the heap, the highest bound first."""
    for place in range(count):
        last = heap[count - 1 - place]
        into[place] = heap[0]
        _replace_top(heap, count - 1 - place, last.bound, last.parent, last.node)
