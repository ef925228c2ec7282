"""Where runs happen: in local processes, or on a Dask cluster. Either yields each run's record as it ends."""

import logging
import queue
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from vdrptw.benchmarks.job import Job, Record, code_version, failure
from vdrptw.benchmarks.worker import Worker
from vdrptw.core.errors import InputError

Finished = Generator[tuple[Job, Record], None, None]
_SENT_AHEAD = 256  # runs waiting at the scheduler
_on_this_thread = threading.local()


def run_locally(jobs: Sequence[Job], count: int) -> Finished:
    workers = [Worker() for _ in range(count)]
    idle: queue.Queue[Worker] = queue.Queue()
    for worker in workers:
        idle.put(worker)

    def run(job: Job) -> tuple[Job, Record]:
        worker = idle.get()
        try:
            return job, worker.run(job)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        for future in as_completed([threads.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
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
            future = next(finished)
            try:
                record = future.result()
            except distributed.KilledWorker:
                record = failure("each worker that took this run died")
            except Exception as error:  # a run's own faults come back as records, so this is the cluster's
                raise InputError(f"--scheduler {address}: {error}; the runs stored so far are safe") from None
            yield sent.pop(future.key), record
