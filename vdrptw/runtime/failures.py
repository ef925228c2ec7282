"""One line for whatever went wrong that is no fault of the input."""

import mmap
import sys
import traceback
from pathlib import Path

from vdrptw.core.errors import InputError

FAILED = "failed while"  # in every note on a stage that did not end, and in no other
UNEXPECTED = "unexpected"  # starts the description of what may be a bug of ours
# How the loader, the threads, C++ and Python's own C code say that they got no memory.
_NO_MEMORY = (
    "failed to map segment", "cannot allocate memory", "can't start new thread", "bad_alloc",
    "error return without exception set", "returned null without setting an exception",
)  # fmt: skip


def require_memory(size: int) -> None:
    """Fail in good order, ahead of a library that would abort the process if it got no memory."""
    try:
        mmap.mmap(-1, size).close()
    except OSError:
        raise MemoryError from None


def _causes(error: BaseException | None) -> list[BaseException]:
    """The error, and those that it was raised over: libraries wrap what goes wrong while they load."""
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain


def is_out_of_memory(error: BaseException) -> bool:
    return any(
        isinstance(cause, MemoryError) or any(words in str(cause).lower() for words in _NO_MEMORY)
        for cause in _causes(error)
    )


def describe_failure(error: BaseException) -> str:
    if is_out_of_memory(error):
        return ": ".join(["out of memory", *getattr(error, "__notes__", ())])
    text = " ".join(str(error).split())[:400]
    if isinstance(error, InputError) or (isinstance(error, OSError) and error.errno):
        return text
    return f"{UNEXPECTED} {type(error).__name__}: {text}{where_raised(error)}"


def where_raised(error: BaseException) -> str:
    places = traceback.extract_tb(error.__traceback__)
    return f" ({Path(places[-1].filename).name}, line {places[-1].lineno})" if places else ""


def report_failure(error: BaseException) -> int:
    """Print the command's last line, and return its exit code."""
    if any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error)):
        return 130
    if sys.flags.dev_mode:
        traceback.print_exception(error)
    print(f"error: {describe_failure(error)}", file=sys.stderr)
    return 2
