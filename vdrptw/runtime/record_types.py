"""Records for kernels. A class with annotated fields describes one, and types the code that reads it."""

from functools import cache
from typing import Annotated, Any, Protocol, Self, TypeVar, cast, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike

# Whole numbers that are not stored as 64 bits with a sign.
Int16 = Annotated[int, np.int16]
Int32 = Annotated[int, np.int32]
UInt16 = Annotated[int, np.uint16]
UInt32 = Annotated[int, np.uint32]
Record = TypeVar("Record")
_Index = int | np.integer


class Records(Protocol[Record]):
    """An array of them, as mypy should see it. An index must have a type, or the record's fields go unchecked."""

    @overload
    def __getitem__(self, index: _Index | tuple[_Index, _Index], /) -> Record: ...
    @overload
    def __getitem__(self, column_or_rows: str | slice | np.ndarray, /) -> np.ndarray: ...
    def __setitem__(self, index: _Index | str | slice | np.ndarray, value: Record | ArrayLike, /) -> None: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


class RecordArray(Records[Record], Protocol):
    """NumPy's `recarray`, whose columns are attributes too."""

    def __getattr__(self, column: str) -> np.ndarray: ...
    def __setattr__(self, column: str, values: np.ndarray | float) -> None: ...


@cache
def record_type(fields: type) -> np.dtype:
    """Its items have their fields as attributes in plain Python too. A NamedTuple among the fields is a record."""

    def field_type(kind: Any) -> np.dtype:
        if stored := get_args(kind):
            return np.dtype(stored[1])
        return record_type(kind) if issubclass(kind, tuple) else np.dtype(np.int64 if kind is int else kind)

    def attribute(name: str, is_narrow: bool) -> property:
        """Numba widens an integer in a sum, where NumPy would overflow."""
        return property(
            lambda item: np.int64(item[name]) if is_narrow else item[name],
            lambda item, value: item.__setitem__(name, value),
        )

    hints = get_type_hints(fields, include_extras=True)
    layout = np.dtype([(name, field_type(kind)) for name, kind in hints.items()], align=True)
    attributes = {name: attribute(name, bool(get_args(kind))) for name, kind in hints.items()}
    return np.dtype((type(fields.__name__, (np.void,), attributes), layout))


def records(shape: int | tuple[int, ...], fields: type[Record]) -> Records[Record]:
    """Zeros, which start on a cache line."""
    kind = record_type(cast(type, fields))
    space = np.zeros(kind.itemsize * np.prod(shape) + 64, np.uint8)
    return cast(Records[Record], space[-space.ctypes.data % 64 :][: len(space) - 64].view(kind).reshape(shape))


def unset_records(shape: int | tuple[int, ...], fields: type) -> Any:
    """Scratch space, typed by the field or argument that takes it."""
    return np.empty(shape, record_type(fields))
