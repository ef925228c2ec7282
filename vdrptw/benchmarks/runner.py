"""Runs a suite into a folder, going on from whatever is stored there."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas
from filelock import AcquireReturnProxy, FileLock, Timeout

from vdrptw.benchmarks.cluster import run_on_dask
from vdrptw.benchmarks.store import Store, open_store
from vdrptw.benchmarks.suite import Suite, read_suite
from vdrptw.core import checks
from vdrptw.io.files import FileInUse, PathLike, check_writable, writing
from vdrptw.runtime.pool import run_locally
from vdrptw.solving.job import Job, Record

Say = Callable[[str], None]


def run_suite(
    suite: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    say: Say = lambda _: None,
    progress: Say = lambda _: None,
) -> pandas.DataFrame:
    """Solve what is not yet stored, write `results.csv` and the report, and return the results.

    - `suite`: a bundled name, a TOML file, or a dict with the same keys, whose paths count from the current folder.
    - `out`: the folder for the store, the results and the report.
    - `workers`: how many runs go at once on this machine.
    - `scheduler`: the address of a Dask scheduler, whose workers then do the runs.
    - `retry_failed`: whether to solve again the runs that are stored as failed.
    - `say`: a function, such as `print`, that is given each message.
    - `progress`: a function that is given a line on how far the suite is.
    """
    workers, folder = checks.whole("workers", workers, 1, 1024), Path(out)
    checked = read_suite(suite)
    from vdrptw.benchmarks.reporting.report import write_report  # takes seconds, so a refusal comes first

    with _only_writer(folder, say), open_store(folder, create=True) as store:
        store.select(checked.rows)
        summaries = store.part("summary", everything=True)
        stored = {key for key, summary in summaries.items() if not (retry_failed and summary["status"] == "failed")}
        jobs = [job for key, job in checked.jobs.items() if key not in stored]
        counts = f"{len(checked.jobs)} runs, {len(checked.jobs) - len(jobs)} already stored, {len(jobs)} to solve"
        timed = [job.limits.seconds for job in jobs if job.limits.seconds is not None]
        forecast = f" {len(timed)} have time limits, which add up to {_duration(sum(timed))} on one worker."
        say(f"{checked.name}: {counts}.{forecast * bool(timed)}")
        next_job = partial(next, iter(jobs), None)
        runs = run_on_dask(jobs, scheduler) if jobs and scheduler else run_locally(next_job, workers)
        try:
            with closing(runs):
                _record(runs, jobs, checked, store, folder, say, progress)
            say(write_report(checked, store, folder))
        finally:
            store.write_csv(folder / "results.csv")
        return store.frame()


def _only_writer(folder: Path, say: Say) -> AcquireReturnProxy:
    """The system frees the lock when its holder dies, however it dies."""
    lock = FileLock(folder / ".lock")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for path in (folder / "results.csv", *folder.glob("tables/*.csv")):
            check_writable(path)
        try:
            return lock.acquire(timeout=0)
        except Timeout:
            say(f"Another command is using {folder}; waiting for it to end.")
            return lock.acquire()


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _record(
    ended: Iterable[tuple[Job, Record]], jobs: list[Job], suite: Suite, store: Store, out: Path, say: Say, progress: Say
) -> None:
    labels = {row["key"]: row for row in reversed(suite.rows)}
    began = next_csv = time.perf_counter()
    total, done = sum(job.limits.seconds or 1 for job in jobs), 0.0
    for number, (job, record) in enumerate(ended, 1):
        row, summary = labels[job.key], record["summary"]
        store.add(row, record)
        name = f"{row['instance']} {row['method']} seed {row['seed']}"
        if summary.get("error"):
            say(f"{name}: {summary['status']}: {summary['error']}")
        done, now = done + (job.limits.seconds or 1), time.perf_counter()
        progress(f"{number}/{len(jobs)} done, about {_duration((now - began) * (total - done) / done)} left; {name}")
        if now >= next_csv:  # the file is written whole, so it gets no more than a fiftieth of the time
            with suppress(FileInUse):  # someone is looking at the rows so far, which must not stop the runs
                store.write_csv(out / "results.csv")
            next_csv = now + 50 * (time.perf_counter() - now)
