"""Compiles kernels with Numba, and caches them in the user's cache folder.

Numba notices a change only in a kernel's own file, not in the files of the kernels that it calls. So each package of
kernels has a cache folder named for all of its compiled source.
"""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point

# Running kernels on this gives them their argument types, so that they compile before the clock starts.
SMALLEST_INSTANCE = Instance(
    centre=Point(0, 0),
    depots=[Depot("depot", 0, 0)],
    fleet=[FleetEntry("van", "vehicle", "depot", 1, 1)],
    customers=[Customer("one", 0, 1), Customer("two", 1, 0)],
)
# Numba compiles a function afresh for each constant and each width of integer that it is called with, unless cast.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)
Function = TypeVar("Function", bound=Callable[..., Any])
# Without Numba's runtime a kernel cannot allocate, and passing arrays about costs no reference counting.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"nnan", "nsz"},
}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It releases the interpreter's lock."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder or previous  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


def part(function: Function) -> Function:
    """A compiled function that kernels call."""
    return cast(Function, numba.njit(**_PART_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part that is so short, or so hot, that a call would cost more than its work."""
    return cast(Function, numba.njit(forceinline=True, **_PART_OPTIONS)(function))


@cache
def _cache_folder(package: Path) -> str | None:
    texts = [path.read_bytes() for path in [Path(__file__), *sorted(package.glob("*.py"))]]
    source = b"".join(text for text in texts if b"@inlined" in text or b"@kernel" in text or b"NamedTuple" in text)
    name = f"{package.name}-{hashlib.sha256(source).hexdigest()[:16]}"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    user = os.getuid() if sys.platform != "win32" else None
    shared = Path(tempfile.gettempdir(), f"vdrptw-{user}")
    for base in (Path(os.environ.get("NUMBA_CACHE_DIR") or home, "vdrptw"), shared):
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            if base == shared and user is not None and base.lstat().st_uid != user:
                continue  # cached code is run, so it must be our own
            (base / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=base / name).close()
        except OSError:
            continue
        return str(base / name)
    return None


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` if Numba compiles. Loading from the cache is not compiling."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
