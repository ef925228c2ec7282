"""Runs a suite's jobs on a Dask cluster, and yields each record as it ends."""

import logging
import threading
import time
from collections.abc import Generator, Sequence
from typing import Any

from vdrptw.core.errors import InputError, notify
from vdrptw.runtime.pool import Worker
from vdrptw.solving.job import Job, Record, code_version

_SENT_AHEAD = 256  # runs waiting at the scheduler
_LOOK_EVERY = 1.0  # seconds between two counts of the cluster's workers
_on_this_thread = threading.local()


def _run_on_cluster(job: Job) -> Record:
    """Also in a process of our own, so that a run which hangs or crashes leaves the Dask worker alive."""
    if job.code != code_version():
        raise InputError(
            f"a worker has vdrptw {code_version()}, and this machine has {job.code}; install the same on all"
        )
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    return _on_this_thread.worker.run(job)


def run_on_dask(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Record], None, None]:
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
                record = sent[future.key].failed("each worker that took this run died")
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
