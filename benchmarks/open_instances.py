"""Our plans and bounds on the min-cost drone benchmark, beside the published ones.

vdrptw bench drones --out DIR      # in the folder of the benchmark's files
python benchmarks/open_instances.py DIR
"""

import argparse
from pathlib import Path

from vdrptw.benchmarks import read_results
from vdrptw.benchmarks.published import ROUNDING, beside_drone_figures
from vdrptw.core.errors import InputError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("store", type=Path, help="the folder that the suite wrote")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results" / "drones.csv")
    arguments = parser.parse_args()
    try:
        table = beside_drone_figures(read_results(arguments.store))
    except InputError as error:
        raise SystemExit(str(error)) from None
    if table.empty:
        raise SystemExit(f"{arguments.store}: no run here is on one of the benchmark's instances")
    table.round({"plan": 6, "bound": 6, "seconds": 1}).to_csv(arguments.out, index=False)
    print(f"{len(table)} instances: {table['proved'].sum()} closed, ", end="")
    print(f"{(table['proved'] & ~table['published_proved']).sum()} of them newly")
    for what, chosen in {
        "Plans below the published plan": table["plan"] < table["published_plan"] - ROUNDING,
        "Bounds not above the published bound": ~(table["bound"] > table["published_bound"]) & ~table["proved"],
        "Bounds above the published plan, so one is wrong": table["bound"] > table["published_plan"] + ROUNDING,
    }.items():
        print(f"{what}: {', '.join(table['name'][chosen]) or 'none'}")


if __name__ == "__main__":
    main()
