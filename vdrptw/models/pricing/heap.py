"""A bounded heap of candidate labels, with the highest bound on top."""

from vdrptw.runtime.kernels import inlined
from vdrptw.runtime.record_types import Int16, Int32, Records


class Candidate:
    """An extension of a label along one arc."""

    bound: float  # on the reduced cost of any route that starts so
    parent: Int32  # the label
    node: Int16  # the arc's head
    zone: Int16  # on a working day, which of the linear pieces that the extension makes


@inlined
def _replace_top(heap: Records[Candidate], count: int, bound: float, parent: int, node: int, zone: int) -> None:
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and heap[child + 1].bound > heap[child].bound
        if heap[child].bound <= bound:
            break
        heap[place] = heap[child]
        place = child
    heap[place].bound, heap[place].parent, heap[place].node, heap[place].zone = bound, parent, node, zone


@inlined
def push(heap: Records[Candidate], count: int, bound: float, parent: int, node: int, zone: int) -> int:
    """When the heap is full, its top makes way. Return the new count."""
    if count == len(heap):
        _replace_top(heap, count, bound, parent, node, zone)
        return count
    place = count
    while place and heap[(place - 1) // 2].bound < bound:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place].bound, heap[place].parent, heap[place].node, heap[place].zone = bound, parent, node, zone
    return count + 1


@inlined
def sort(heap: Records[Candidate], count: int, into: Records[Candidate]) -> None:
    """Empty the heap, the highest bound first."""
    for place in range(count):
        last = heap[count - 1 - place]
        into[place] = heap[0]
        _replace_top(heap, count - 1 - place, last.bound, last.parent, last.node, last.zone)
