"""A process that does one run after another, and can be killed and replaced when a run hangs or crashes it."""

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import time
from typing import IO, Any

from vdrptw.benchmarks.job import Job, Record, execute, failure
from vdrptw.core.errors import InputError
from vdrptw.runtime.failures import describe_failure
from vdrptw.runtime.processes import Child
from vdrptw.runtime.supervise import solver_still_running
from vdrptw.solve import Options, load_method

_READY = "ready"
_START_UP_SECONDS = 1800  # a first run compiles


def _forward(stream: IO[bytes], messages: "queue.Queue[Any]") -> None:
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))


class Worker:
    def __init__(self) -> None:
        self._process: Child | None = None
        self._messages: queue.Queue[Any] = queue.Queue()
        self._closed = False
        self.starting_since: float | None = None  # while it loads or compiles what a run needs
        self._lock = threading.Lock()

    def run(self, job: Job) -> Record:
        process, ready, self.starting_since = self._started(), None, time.perf_counter()
        try:
            assert process.stdin is not None
            with contextlib.suppress(OSError):
                pickle.dump(job, process.stdin)
                process.stdin.flush()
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
        return failure(cause)

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _started(self) -> Child:
        with self._lock:
            if self._closed:
                raise InputError("the worker is closed")
            if self._process is None or self._process.poll() is not None:
                process = Child(__name__, "serve", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                self._process, self._messages = process, queue.Queue()
                threading.Thread(target=self._listen, args=(process, self._messages), daemon=True).start()
            return self._process

    @staticmethod
    def _listen(process: Child, messages: "queue.Queue[Any]") -> None:
        assert process.stdout is not None
        with process.stdout:
            _forward(process.stdout, messages)
        messages.put(None)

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
    jobs: queue.Queue[Job] = queue.Queue()

    def listen() -> None:
        try:
            _forward(requests, jobs)
        finally:
            os._exit(0)

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = jobs.get()
        try:
            if isinstance(job.method, Options):
                load_method(job.method, job.instance)
        except Exception as error:
            return reply(describe_failure(error))
        reply(_READY)
        # A solver that is still winding down would take time from the next run.
        reply((execute(job), not solver_still_running()))
