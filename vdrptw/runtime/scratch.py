"""Large arrays that are used again. Fresh memory costs more to touch than a kernel takes to fill it."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

_of_thread = threading.local()


class Scratch:
    """One buffer that grows as needed, and holds one array at a time."""

    def __init__(self) -> None:
        self._space = np.empty(0, np.uint8)

    def array(self, shape: int | tuple[int, ...], kind: DTypeLike) -> Any:
        """Not cleared, and valid only until the next is asked for. It starts on a cache line."""
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        if size + 64 > len(self._space):
            self._space = np.empty(2 * size + 64, np.uint8)  # what is never touched takes no memory
        return self._space[-self._space.ctypes.data % 64 :][:size].view(kind).reshape(shape)


def scratch(purpose: str) -> Scratch:
    """This thread's own buffer for a purpose."""
    return vars(_of_thread).setdefault(purpose, Scratch())
