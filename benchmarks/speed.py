"""Speeds and scaling, each measured side by side in one run: python benchmarks/speed.py [NAME ...]"""

import os
import random
import re
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import vdrptw
from vdrptw.benchmarks import run_suite
from vdrptw.benchmarks.store import open_store
from vdrptw.benchmarks.suite import read_suite
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.plan import plan_from_tours
from vdrptw.heuristics.hea.chromosome import Layout, moved, parked
from vdrptw.heuristics.hea.costing import Timeline
from vdrptw.heuristics.hea.greedy_insertion import insert_parked
from vdrptw.io.generator import generate


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def vectorised(_: Path) -> None:
    instance = vdrptw.read("R201", scenario="punctual")
    layout = Layout(build_arc_tables(instance))
    rows = insert_parked(layout, layout.all_parked(50), np.random.default_rng(1), lambda: False)
    rest, block = parked(rows, rows == 0), np.zeros((len(rows), 1), int)
    placed = [moved(rest[:1], rest[:1] == 0, after)[0] for after in range(layout.width - 2)]
    for name, in_arrays, looped, times in (
        ("a population of 50", lambda: Timeline(layout, rows), rows, 1),
        ("all positions of a block, in each of 50", lambda: Timeline(layout, rest).position_costs(block), placed, 50),
    ):
        plans = [plan_from_tours(instance, layout.tours(row)) for row in looped]
        loop = times * best_time(lambda plans=plans: [vdrptw.evaluate(instance, plan) for plan in plans])
        print(f"costing {name}: {loop / best_time(in_arrays, 20):.0f} times as fast as a loop over the evaluator")


def batch(_: Path) -> None:
    """Through the public call, on the plans that swap two customers of a good one. The aim is 200,000 a second."""
    for windows in ("soft", "wait"):
        instance = vdrptw.read("R101", customers=20, set={"windows": windows})
        arrays, rng = vdrptw.Arrays(instance), np.random.default_rng(1)
        rows = arrays.encode([vdrptw.solve(instance, "hea", iterations=5)]).repeat(10_000, axis=0)
        each, swapped = np.arange(len(rows))[:, None], rng.choice(np.flatnonzero(rows[0] < 20), (len(rows), 2))
        rows[each, swapped] = rows[each, swapped[:, ::-1]]
        rate = len(rows) / best_time(partial(arrays.cost, rows), 10)
        print(f"costing batches of 10,000 plans of 20 customers, {windows} windows: {rate:,.0f} plans a second")


def small_proofs(_: Path) -> None:
    """By `solve` with its defaults, on one thread: slices of Solomon's 56 maps, and as many generated towns."""
    counts = {"C1": 9, "C2": 8, "R1": 12, "R2": 11, "RC1": 8, "RC2": 8}
    maps = [f"{family}{number:02}" for family, count in counts.items() for number in range(1, count + 1)]
    for size in (1, 8, 12):
        instances = [vdrptw.read(name, customers=f"{first}-{first + size - 1}") for first, name in enumerate(maps, 20)]
        instances += [vdrptw.generate(size, seed=100 + seed) for seed in range(len(maps))]
        vdrptw.solve(vdrptw.generate(12), threads=1)  # loads the kernels
        began = time.perf_counter()
        proved = sum(vdrptw.solve(instance, threads=1).status == "optimal" for instance in instances)
        rate = proved / (time.perf_counter() - began)
        print(f"{size} customers: {proved} of {len(instances)} proved, {rate:.0f} a second")


def threads(_: Path) -> None:
    one, two = (vdrptw.solve(vdrptw.read("R101"), "lns", time_limit=4, threads=n).iterations for n in (1, 2))
    print(f"two threads: {two / one:.2f} times the iterations of one ({one:,} in 4 s)")


def _sheet(folder: Path, size: int) -> Path:
    rng, rows = random.Random(1), ["id,type,lat,lon,demand,earliest,latest,service", "Hub,centre,37.55,126.97,,,,"]
    rows += [f"D{k},depot,{rng.gauss(37.55, 0.03):.4f},{rng.gauss(126.99, 0.04):.4f},,,," for k in range(5)]
    for number in range(size):
        hour, place = rng.randint(8, 16), f"{rng.gauss(37.55, 0.03):.5f},{rng.gauss(126.99, 0.04):.5f}"
        rows.append(f"{number},customer,{place},{rng.uniform(0.2, 8):.1f},{hour}:00,{hour + 2}:00,4")
    (folder / f"{size}.csv").write_text("\n".join(rows) + "\n")
    return folder / f"{size}.csv"


def orders(folder: Path) -> None:
    """With five depots, each with vans and drones."""
    sheets = _sheet(folder, 1000), _sheet(folder, 10_000)
    small, large = (best_time(lambda path=path: vdrptw.read(path)) for path in sheets)
    print(f"reading 10,000 orders: {large:.2f} s, {large / small:.1f} times as long as 1,000")
    result = vdrptw.solve(vdrptw.read(sheets[1]), time_limit=120, threads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"solving them: {result.status} after {result.trace[0].seconds:.1f} s, peak {peak:.1f} GB")
    print(f"ended at {result.seconds:.1f} s with {len(result.plan.routes)} units and a cost of {result.objective:,.0f}")


def first_run(folder: Path) -> None:
    """With an empty cache of kernels: the time until the progress on standard error first shows a cost."""
    began, command = time.perf_counter(), [sys.executable, "-m", "vdrptw", "solve", "orders", "--scenario", "workday"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as solve:
        line = next(line for line in solve.stderr if re.search(r"(best|costs) \d", line))
        print(f"a first run shows a plan after {time.perf_counter() - began:.1f} s: {line.strip()}")
        solve.kill()


def _command(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds that the command takes, and the peak memory of its largest process in GB."""
    began, command = time.perf_counter(), [sys.executable, "-m", "vdrptw", *arguments]
    child = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"vdrptw {' '.join(arguments)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 2**20


def compiling(folder: Path) -> None:
    seconds, _ = _command("solve", "orders", "--method", "lns", "--iterations", "1", NUMBA_CACHE_DIR=str(folder))
    print(f"with an empty cache, the search is compiled and has run after {seconds:.0f} s")


def working_day(folder: Path) -> None:
    town = generate(100, side=12, horizon=480, window=120, service=5, heaviest=5, released=0.25)
    vdrptw.read(town, scenario="workday").save(folder / "day.json")
    _, peak = _command("solve", str(folder / "day.json"), "--time-limit", "30", "--threads", "2")
    print(f"a working day of 100 orders, for 30 s on two threads: peak {peak:.1f} GB")


def store(folder: Path) -> None:
    """The store is filled with copies of one real record, since only resuming and reporting are timed."""
    seconds = []
    for count in (100, 1000, 10_000):  # the first only loads the libraries
        path, out = folder / "suite.toml", folder / str(count)
        path.write_text(
            f'instances = "R10[1-5]"\nmethods = ["hea", "lns"]\niterations = 0\nseeds = {list(range(count // 10))}'
        )
        suite = read_suite(path)
        record = next(iter(suite.jobs.values())).execute()
        out.mkdir()
        with open_store(out, create=True) as runs:
            for row in suite.rows:
                runs.add(row, record)
        began = time.perf_counter()
        run_suite(path, out)
        seconds.append(time.perf_counter() - began)
    print(f"resuming and reporting: {seconds[1]:.1f} s for 1,000 runs, {seconds[2]:.1f} s for 10,000")


if __name__ == "__main__":
    # A child inherits the peak memory, so `working_day` is first.
    every = working_day, vectorised, batch, small_proofs, threads, orders, first_run, compiling, store
    measures = {measure.__name__: measure for measure in every}
    for chosen in sys.argv[1:] or measures:
        with tempfile.TemporaryDirectory() as scratch:
            measures[chosen](Path(scratch))
