"""Records for kernels. A class with annotated fields describes one, and types the code that reads it."""

from typing import Annotated, Any, get_args, get_type_hints

import numpy as np

# Whole numbers that are stored in fewer than 64 bits.
Int16 = Annotated[int, np.int16]
Int32 = Annotated[int, np.int32]


def record_type(fields: type) -> np.dtype:
    """Its items have their fields as attributes in plain Python too. A NamedTuple among the fields is a record."""

    def field_type(kind: Any) -> np.dtype:
        if stored := get_args(kind):
            return np.dtype(stored[1])
        return record_type(kind) if issubclass(kind, tuple) else np.dtype(np.int64 if kind is int else kind)

    hints = get_type_hints(fields, include_extras=True)
    layout = np.dtype([(name, field_type(kind)) for name, kind in hints.items()], align=True)
    return np.dtype((np.record, layout))


def records(shape: int | tuple[int, ...], fields: type) -> Any:
    """Zeros, which start on a cache line."""
    kind = record_type(fields)
    space = np.zeros(kind.itemsize * np.prod(shape) + 64, np.uint8)
    return space[-space.ctypes.data % 64 :][: len(space) - 64].view(kind).reshape(shape)
