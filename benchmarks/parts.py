"""What each part of `lns` adds, by a two-level factorial design.

Each instance and seed runs under 16 settings, in which every part is on eight times and off eight times, and any
two parts are balanced against each other. So every run counts towards every part's effect, paired by instance and seed.
"""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.linalg import hadamard

import vdrptw
from vdrptw.benchmarks.reporting.statistics import estimate
from vdrptw.solving.solve import make_limits, make_options, solve_with

CASES = {
    "paper": ("paper", ["R101", "C101", "RC104", "R201"]),
    "punctual": ("punctual", ["R101", "C105", "RC101", "C206"]),
    "classic": ("classic", ["R104", "RC106"]),
    "large towns": ("classic", [300, 400]),  # customers
}
PARTS = {  # the field of LnsSettings that turns each off at 0
    "fleet moves": "fleet_move_rate",
    "2-opt and 2-opt*": "splice_rate",
    "fresh starts": "fresh_rate",
    "time slices": "slice_rate",
    "swaps": "swap_rate",
}
IS_OFF = hadamard(16)[:, [1, 2, 4, 8, 15]] < 0  # each part is clear of the others' interactions


def rises(scenario: str | None, name: str | int, seed: int, seconds: float) -> np.ndarray:
    """In percent, for each part. The runs follow one another, so that they meet the same load on the machine."""
    make = vdrptw.read if isinstance(name, str) else vdrptw.generate
    instance, options, costs = make(name, scenario=scenario), make_options("lns"), []
    for row in IS_OFF:
        settings = replace(options.settings, **dict.fromkeys(itertools.compress(PARTS.values(), row), 0))
        limits = make_limits(seconds, None, seed=seed)
        costs.append(solve_with(instance, limits, replace(options, settings=settings)).objective)
    return 100 * np.log(costs) @ np.where(IS_OFF, 1, -1) / (len(IS_OFF) / 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instances", nargs="*", help="files; by default, four groups of bundled and generated ones")
    parser.add_argument("--scenario")
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    groups = {"these": (args.scenario, args.instances)} if args.instances else CASES
    with ProcessPoolExecutor(args.jobs) as pool:
        for group, (scenario, names) in groups.items():
            cases = itertools.product(names, range(args.seeds))
            runs = [pool.submit(rises, scenario, *case, args.seconds) for case in cases]
            for part, values in zip(PARTS, np.array([run.result() for run in runs]).T, strict=True):
                rise = estimate(values)
                print(f"{group}, without {part}: {rise.mean:+.2f}% ± {rise.margin:.2f}")
