"""Our search beside PyVRP and OR-Tools: each run in a process of its own, on one thread, re-costed by our evaluator.

    python benchmarks/peers/run.py R101 RC208 --scenario classic --solver lns:10 --solver pyvrp:10 --out peers.csv

A gap is against the plan or .sol file beside the instance, or against the published best of a Solomon instance.
"""

import argparse
import csv
import importlib
import multiprocessing
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import vdrptw
from vdrptw.benchmarks.published import best_known
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.plan import plan_from_tours


def reference(source: str, instance: vdrptw.Instance) -> float | None:
    for path in (Path(source).with_suffix(".plan.json"), Path(source).with_suffix(".sol")):
        if path.is_file():
            return vdrptw.evaluate(instance, vdrptw.read_plan(path, instance)).objective
    return best_known(instance)


def run_one(source: str, scenario: str | None, solver: str, seed: int) -> dict[str, object]:
    name, seconds = solver.split(":")
    instance, iterations = vdrptw.read(source, scenario=scenario), None
    if name in ("pyvrp", "ortools"):
        peer = importlib.import_module(f"with_{name}")
        plan = plan_from_tours(instance, peer.solve(build_arc_tables(instance), float(seconds), seed))
    else:
        result = vdrptw.solve(instance, name, time_limit=float(seconds), seed=seed)
        plan, iterations = result.plan or vdrptw.Plan(), result.iterations
    found, best = vdrptw.evaluate(instance, plan), reference(source, instance)
    return {
        "instance": instance.name,
        "solver": solver,
        "objective": round(found.objective, 4) if found.feasible else None,
        "gap_percent": round(100 * (found.objective / best - 1), 4) if found.feasible and best else None,
        "iterations": iterations,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--scenario")
    parser.add_argument("--solver", action="append", required=True, help="lns, hea, pyvrp or ortools, with :SECONDS")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    jobs = [
        (s, args.scenario, solver, args.seed) for s in args.instances if ".plan." not in s for solver in args.solver
    ]
    rows = []
    # A fresh process for each run: OR-Tools and HiGHS cannot share one.
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(run_one, *zip(*jobs, strict=True)):
            print(*row.values(), flush=True)
            rows.append(row)
    with args.out.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    for solver in args.solver:
        own = [row for row in rows if row["solver"] == solver]
        gaps = [row["gap_percent"] for row in own if row["gap_percent"] is not None]
        mean = f"mean gap {statistics.mean(gaps):.3f}%, worst {max(gaps):.3f}%" if gaps else "no gaps"
        print(f"{solver}: {sum(row['objective'] is not None for row in own)} of {len(own)} valid, {mean}")


if __name__ == "__main__":
    main()
