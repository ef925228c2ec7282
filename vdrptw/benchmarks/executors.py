"""Where runs happen: in local processes, or on a Dask cluster. Either yields each run's record as it ends."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

from vdrptw.benchmarks.job import Job, Record, code_version, failure
from vdrptw.benchmarks.job_process import Worker
from vdrptw.core.errors import InputError, notify

Finished = Generator[tuple[Job, Record], None, None]
_SENT_AHEAD = 256  # runs waiting at the scheduler
_LOOK_EVERY = 1.0  # seconds between two counts of the cluster's workers
_LONGEST_LOADING = 5.0  # seconds, for libraries and cached kernels
_on_this_thread = threading.local()


def run_locally(next_job: Callable[[], Job | None], count: int, waiting: Callable[[bool], object] = bool) -> Finished:
    """A run is asked for only once a worker is free for it, so it may depend on the records so far.

    It ends when there is none to give and none under way. `waiting` is called ten times a second, with whether a
    worker seems to be compiling.
    """
    workers = [Worker() for _ in range(count)]
    idle, ended = workers[:], queue.Queue[tuple[Worker, Job, Record] | Exception]()

    def work(worker: Worker, job: Job) -> None:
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


def _run_on_cluster(job: Job) -> Record:
    """Also in a process of our own, so that a run which hangs or crashes leaves the Dask worker alive."""
    if job.code != code_version():
        raise InputError(
            f"a worker has vdrptw {code_version()}, and this machine has {job.code}; install the same on all"
        )
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    return _on_this_thread.worker.run(job)


def run_on_dask(jobs: Sequence[Job], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from None
    with client:
        sent: dict[object, Job] = {}
        waiting, finished = list(reversed(jobs)), distributed.as_completed(loop=client.loop)
        while waiting or sent:
            while waiting and len(sent) < _SENT_AHEAD:
                job = waiting.pop()
                future = client.submit(_run_on_cluster, job, pure=False)
                sent[future.key] = job
                finished.add(future)
            try:
                future = _next_finished(client, finished, address)
                record = future.result()
            except distributed.KilledWorker:
                record = failure("each worker that took this run died")
            except Exception as error:  # a run's own faults come back as records, so this is the cluster's
                raise InputError(f"--scheduler {address}: {error}; the runs stored so far are safe") from None
            yield sent.pop(future.key), record


def _next_finished(client: Any, finished: Any, address: str) -> Any:
    """A cluster may still be starting or scaling up, so having no workers is said, and is no error."""
    look_at, said = time.monotonic() + _LOOK_EVERY, False
    while not finished.has_ready():
        time.sleep(0.01)
        if not said and time.monotonic() > look_at:
            look_at, said = time.monotonic() + _LOOK_EVERY, not client.nthreads()
            if said:
                notify(f"the scheduler has no workers, so the runs wait; start one with: dask worker {address}")
    return next(finished)
