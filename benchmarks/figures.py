"""Print the rows of README.md's tables of searches and proofs.

vdrptw bench benchmarks/figures.toml --out DIR --workers 2
python benchmarks/figures.py DIR
"""

import argparse
from pathlib import Path

from vdrptw.benchmarks import read_results
from vdrptw.benchmarks.reporting.gaps import with_gaps
from vdrptw.core.errors import InputError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("store", type=Path, help="the folder that the suite wrote")
    try:
        runs = with_gaps(read_results(parser.parse_args().store))
    except InputError as error:
        raise SystemExit(str(error)) from None
    runs["below"] = 100 * (1 - runs["bound"].fillna(0) / runs["best"])
    is_search = runs["method"].isin(["lns", "hea"])
    searches = runs[is_search].groupby(["block", "method", "time_limit"], sort=False)
    print(searches["behind"].agg(runs="size", mean_gap="mean", worst="max").round(2).to_string(), end="\n\n")
    proofs = runs[~is_search].groupby(["block", "method", "time_limit", "customers"], sort=False)
    table = proofs.agg(
        runs=("key", "size"),
        proved=("status", lambda statuses: (statuses == "optimal").sum()),
        median_gap=("below", "median"),
        worst=("below", "max"),
        longest=("seconds", "max"),
    )
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
