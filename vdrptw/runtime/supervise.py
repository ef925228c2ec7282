"""Runs a method in a thread of its own, so that the caller can report progress and stop on time whatever it does."""

import threading
import time
from collections.abc import Callable

from vdrptw.runtime.run import Progress, Run

THREAD_NAME = "vdrptw-solver"
_REPORT_EVERY = 0.1
_GRACE_SECONDS = 0.7  # for a method to hand in its last plan and bound


def supervise(run: Run, work: Callable[[], None], progress: Callable[[Progress], None] | None = None) -> bool:
    """Return whether Ctrl-C ended the run.

    A method that is deep inside a library cannot look at the clock. It is then left to wind down on its own: the
    run already holds its best plan and bound.
    """
    failures: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    interrupted, stage = False, None
    thread = threading.Thread(target=guarded, name=THREAD_NAME, daemon=True)
    try:
        thread.start()
        reported = 0.0
        while not done.wait(0.02) and run.remaining > -_GRACE_SECONDS:
            if progress and (run.stage != stage or time.perf_counter() > reported + _REPORT_EVERY):
                stage, reported = run.stage, time.perf_counter()
                progress(run.progress())
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.cancelled.set()
    try:
        thread.join(_GRACE_SECONDS if interrupted or done.is_set() else 0.1)
    except KeyboardInterrupt:
        interrupted = True
    if failures:
        raise failures[0]
    return interrupted


def solver_still_running() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())
