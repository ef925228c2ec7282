"""Runs a method in a thread of its own, so that the caller can report progress and stop on time whatever it does."""

import atexit
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence

from vdrptw.runtime.failures import FAILED, describe_failure
from vdrptw.runtime.run import Progress, Run

_REPORT_EVERY = 0.1
_GRACE_SECONDS = 0.7  # for a method to hand in its last plan and bound
_log = logging.getLogger("vdrptw")
_at_work: dict["_Task", Run] = {}


class _Task(threading.Thread):
    """Keeps what its work raises. Not a `concurrent.futures` task: those are refused once the main thread has ended."""

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(name="vdrptw-solver", daemon=True)
        self._work = work
        self.failure: BaseException | None = None
        self.done = threading.Event()  # `join` takes a thread for ended if Ctrl-C interrupts it

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self.failure = error
        finally:
            _at_work.pop(self, None)
            self.done.set()

    def begin(self) -> None:
        try:
            self.start()
        except RuntimeError:  # there is no thread to be had, so the caller's must do
            self.run()


def supervise(run: Run, work: Callable[[], None], progress: Callable[[Progress], None] | None = None) -> bool:
    """Return whether Ctrl-C ended the run.

    A method that is deep inside a library cannot look at the clock. It is then left to wind down on its own: the
    run already holds its best plan and bound. A failure is raised only if there is no plan to lose.
    """
    interrupted, stage, task = False, None, _Task(work)
    _at_work[task] = run
    try:
        task.begin()
        reported = 0.0
        while not task.done.wait(0.02) and run.remaining > -_GRACE_SECONDS:
            if progress and (run.stage != stage or time.perf_counter() > reported + _REPORT_EVERY):
                stage, reported = run.stage, time.perf_counter()
                progress(run.progress())
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.cancelled.set()
    try:
        task.done.wait(_GRACE_SECONDS if interrupted else 0.1)
    except KeyboardInterrupt:
        interrupted = True
    if task.failure is None or isinstance(task.failure, KeyboardInterrupt):
        return interrupted or task.failure is not None
    if run.plan is None:
        raise task.failure
    note = f"The solve {FAILED} {run.stage}: {describe_failure(task.failure)}. The best plan until then is kept."
    run.note(note)
    _log.info(note, exc_info=task.failure)
    return interrupted


def in_parallel(works: Sequence[Callable[[], None]]) -> None:
    """Do each in a thread, the first in this one. Once all have ended, raise the first failure."""
    tasks = [_Task(work) for work in works]
    for task in tasks[1:]:
        task.begin()
    tasks[0].run()
    for task in tasks:
        task.done.wait()
    for task in tasks:
        if task.failure is not None:
            raise task.failure


def solver_still_running() -> bool:
    return any(task.is_alive() for task in list(_at_work))


@atexit.register
def _wind_down() -> None:
    """Python aborts if it shuts down under a thread that is inside HiGHS."""
    try:
        for task, run in list(_at_work.items()):
            run.cancelled.set()
            if task.is_alive():
                task.done.wait()
    except KeyboardInterrupt:
        sys.stdout.flush()
        os._exit(130)
