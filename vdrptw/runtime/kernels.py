"""Compiles kernels with Numba, and caches them in the user's cache folder.

Numba notices a change only in a kernel's own file, not in the files of the kernels that it calls. So each package of
kernels has a cache folder named for all of its compiled source, and for that of the route algebra, which they all call.
"""

import hashlib
import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaExperimentalFeatureWarning
from numba.cpython.unsafe import numbers

from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point
from vdrptw.runtime.kernel_cache import cache_folder, keep_in
from vdrptw.runtime.linking import KERNEL_PIPELINE, PART_PIPELINE

# Running kernels on this gives them their argument types, so that they compile before the clock starts.
SMALLEST_INSTANCE = Instance(
    centre=Point(0, 0),
    depots=[Depot("depot", 0, 0)],
    fleet=[FleetEntry("van", "vehicle", "depot", 1, 1)],
    customers=[Customer("one", 0, 1), Customer("two", 1, 0)],
)
# NUMBA_DISABLE_JIT=1 runs kernels in plain Python, and NUMBA_BOUNDSCHECK=1 compiles them with checks.
IS_COMPILED, _CHECKS_BOUNDS = not vars(numba.config)["DISABLE_JIT"], bool(vars(numba.config)["BOUNDSCHECK"])
# Numba compiles a function afresh for each constant and each width of integer that it is called with, unless cast.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)
trailing_zeros = cast(
    Callable[[np.uint64], int],
    numbers.trailing_zeros if IS_COMPILED else lambda bits: int(bits ^ (bits - 1)).bit_length() - 1,
)
Function = TypeVar("Function", bound=Callable[..., Any])
# Without Numba's runtime a kernel cannot allocate, and passing arrays about costs no reference counting.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"nnan", "nsz"},
}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": PART_PIPELINE}
# The search extends the algebra's records. Numba would warn of it whenever the proof has compiled a shared part first.
warnings.filterwarnings("ignore", "Record.* has been considered a subtype of", NumbaExperimentalFeatureWarning)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Numba's rewrites take time. Only a function with an optional argument needs them, to drop its dead branches."""
    options["no_rewrites"] = not any(isinstance(kind, UnionType) for kind in function.__annotations__.values())
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It releases the interpreter's lock."""
    if not IS_COMPILED:
        return np.errstate(all="ignore")(function)  # as silent as machine code when a hash overflows
    compiled = _compiled(function, pipeline_class=KERNEL_PIPELINE, **_OPTIONS)
    if folder := _cache_folder(Path(inspect.getfile(function)).parent):
        keep_in(folder, compiled)
    return cast(Function, compiled)


def part(function: Function) -> Function:
    """A compiled function that kernels call."""
    return cast(Function, _compiled(function, forceinline=False, **_PART_OPTIONS))


def inlined(function: Function) -> Function:
    """A part that is so short, or so hot, that a call would cost more than its work."""
    return cast(Function, _compiled(function, forceinline=True, **_PART_OPTIONS))


@cache
def _cache_folder(package: Path) -> str | None:
    here = Path(__file__).parent
    texts = [
        path.read_bytes() for each in (package, here.with_name("route"), here) for path in sorted(each.glob("*.py"))
    ]
    source = b"".join(text for text in texts if re.search(rb"@(inlined|kernel|part)|NamedTuple|numba", text))
    return cache_folder(f"{package.name}-{hashlib.sha256(source).hexdigest()[:16]}{'-checked' * _CHECKS_BOUNDS}")


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` if Numba compiles. Loading from the cache is not compiling."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            announce()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
