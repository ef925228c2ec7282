"""Our plans and bounds on the min-cost drone benchmark, beside the published ones.

vdrptw bench drones --out DIR      # in the folder of the benchmark's files
python benchmarks/open_instances.py DIR

Beside the table, `plans` gets the plan of each instance that we close or improve, with its bound and its nodes.
"""

import argparse
import json
import math
from pathlib import Path

from vdrptw.benchmarks import read_results
from vdrptw.benchmarks.published import ROUNDING, beside_drone_figures
from vdrptw.core.errors import InputError
from vdrptw.io.documents import dump_json

_OURS = "name", "plan", "bound", "proved", "nodes", "seconds"
_PUBLISHED = "published_plan", "published_bound", "published_proved"
_KEPT = "format", "version", "instance", "status", "objective", "bound", "method", "nodes", "columns", "cuts", "seconds"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("store", type=Path, help="the folder that the suite wrote")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results" / "drones.csv")
    arguments = parser.parse_args()
    try:
        runs = read_results(arguments.store, plans=True)
    except InputError as error:
        raise SystemExit(str(error)) from None
    if (table := beside_drone_figures(runs)).empty:
        raise SystemExit(f"{arguments.store}: no run here is on one of the benchmark's instances")
    table = table.assign(name=table["instance"], plan=table["objective"])[[*_OURS, *_PUBLISHED]]
    table["nodes"] = table["nodes"].fillna(0).astype(int)
    table.round({"plan": 6, "bound": 6, "seconds": 1}).to_csv(arguments.out, index=False)
    is_improved, folder = table["plan"] < table["published_plan"] - ROUNDING, arguments.out.parent / "plans"
    folder.mkdir(exist_ok=True)
    for run in runs[runs["instance"].isin(table["name"][table["proved"] | is_improved])].itertuples():
        path = folder / f"{run.instance}.plan.json"
        stored = json.loads(path.read_text(encoding="utf-8"))["objective"] if path.is_file() else math.inf
        if run.objective <= stored + 1e-6:  # a search may have left a better plan than this run's
            routes = [{key: route[key] for key in ("fleet", "customers")} for route in run.plan["routes"]]
            kept = {key: run.plan[key] for key in _KEPT if key in run.plan}
            path.write_text(dump_json(kept | {"routes": routes}), encoding="utf-8")
    print(f"{len(table)} instances: {table['proved'].sum()} closed, ", end="")
    print(f"{(table['proved'] & ~table['published_proved']).sum()} of them newly")
    for what, chosen in {
        "Plans below the published plan": is_improved,
        "Bounds not above the published bound": ~(table["bound"] > table["published_bound"]) & ~table["proved"],
        "Bounds above the published plan, so one is wrong": table["bound"] > table["published_plan"] + ROUNDING,
    }.items():
        print(f"{what}: {', '.join(table['name'][chosen]) or 'none'}")


if __name__ == "__main__":
    main()
