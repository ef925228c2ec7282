"""The pool of workers: processes that do one job after another, and are replaced when a job hangs or crashes one."""

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Generator
from typing import IO, Any, Protocol, TypeVar

from vdrptw.core.errors import InputError
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.processes import Child
from vdrptw.runtime.supervise import solver_still_running

_READY = "ready"
_START_UP_SECONDS = 1800  # a first run compiles
_LONGEST_LOADING = 5.0  # seconds, for libraries and cached kernels


class Work(Protocol):
    """A job, as the pool sees it. The job and its answer are pickled."""

    @property
    def timeout(self) -> float:
        """After this many seconds it counts as hung."""

    def prepare(self) -> None:
        """Load and compile what it needs, off the clock."""

    def execute(self) -> Any:
        """Its answer. A fault of its own is an answer too."""

    def failed(self, cause: str) -> Any:
        """The answer that stands for it if it hangs, or if its process dies."""


J = TypeVar("J", bound=Work)


def run_locally(
    next_job: Callable[[], J | None], count: int, waiting: Callable[[bool], object] = bool
) -> Generator[tuple[J, Any], None, None]:
    """A run is asked for only once a worker is free for it, so it may depend on the records so far.

    It ends when there is none to give and none under way. `waiting` is called ten times a second, with whether a
    worker seems to be compiling.
    """
    workers = [Worker() for _ in range(count)]
    idle, ended = workers[:], queue.Queue[tuple[Worker, J, Any] | Exception]()

    def work(worker: Worker, job: J) -> None:
        try:
            ended.put((worker, job, worker.run(job)))
        except Exception as error:
            ended.put(error)

    try:
        while True:
            while idle and (job := next_job()):  # plain threads: an executor is refused once the main thread has ended
                threading.Thread(target=work, args=(idle.pop(), job), daemon=True).start()
            if len(idle) == count:
                return
            try:
                answer = ended.get(timeout=0.1)
            except queue.Empty:
                now = time.perf_counter()
                waiting(any(now - (worker.starting_since or now) > _LONGEST_LOADING for worker in workers))
                continue
            if isinstance(answer, Exception):
                raise answer
            idle.append(answer[0])
            yield answer[1:]
    finally:
        for worker in workers:
            worker.close()


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _inbox(stream: IO[bytes], at_end: Callable[[], object] = bool) -> "queue.Queue[Any]":
    """What comes over the stream, as it comes, and None once it has ended."""
    messages: queue.Queue[Any] = queue.Queue()

    def forward() -> None:
        with contextlib.suppress(Exception), stream:  # whatever cannot be read ends it
            while True:
                messages.put(pickle.load(stream))
        at_end()
        messages.put(None)

    threading.Thread(target=forward, daemon=True).start()
    return messages


class Worker:
    def __init__(self) -> None:
        self._process: Child | None = None
        self._messages: queue.Queue[Any] = queue.Queue()
        self._closed = False
        self.starting_since: float | None = None  # while it loads or compiles what a run needs
        self._lock = threading.Lock()

    def run(self, job: Work) -> Any:
        process, ready, self.starting_since = self._started(), None, time.perf_counter()
        try:
            assert process.stdin is not None
            with contextlib.suppress(OSError):
                _send(job, process.stdin)
            ready, self.starting_since = self._messages.get(timeout=_START_UP_SECONDS), None
            if ready == _READY and (answer := self._messages.get(timeout=job.timeout)) is not None:
                record, is_fit = answer
                if not is_fit:
                    self._stop()
                return record
            cause = f"the run's process died, with exit code {process.wait()}"
        except queue.Empty:
            cause = f"the run hung, and was stopped after {job.timeout:g} s"
        self._stop()
        if ready != _READY:  # no fault of this run's, so it must not be stored as its result
            raise InputError(f"a worker could not start: {ready or cause}")
        return job.failed(cause)

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _started(self) -> Child:
        with self._lock:
            if self._closed:
                raise InputError("the worker is closed")
            if self._process is None or self._process.poll() is not None:
                process = Child(__name__, "serve", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                assert process.stdout is not None
                self._process, self._messages = process, _inbox(process.stdout)
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            process.stop()
            with contextlib.suppress(OSError):
                process.stdin.close()


def serve() -> None:
    """The worker's side. It ends when its input does."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's function prints must not mix with the replies
    jobs: queue.Queue[Work] = _inbox(requests, lambda: os._exit(0))
    while True:
        job = jobs.get()
        try:
            job.prepare()
        except Exception as error:
            return _send(describe_failure(error), replies)
        _send(_READY, replies)
        # A solver that is still winding down would take time from the next run.
        _send((job.execute(), not solver_still_running()), replies)
