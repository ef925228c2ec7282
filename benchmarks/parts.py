"""What each part of `lns` adds: the mean cost with that part switched off, above the cost with everything on."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import vdrptw
from vdrptw.benchmarks.reporting.statistics import estimate
from vdrptw.solve import make_limits, make_options, solve_with

CASES = {
    "paper": ["R101", "C101", "RC104", "R201"],
    "punctual": ["R101", "C105", "RC101", "C206"],
    "classic": ["R104", "R112", "RC106", "R211"],
}
SEEDS = (1, 2, 3, 4)
SECONDS = 6
PARTS = {
    "the race between fleet mixes": {"mix_share": 0},
    "fleet moves": {"fleet_move_rate": 0},
    "splices": {"splice_rate": 0},
    "recombination": {"recombine_share": 0},
}


def rises(scenario: str, name: str, seed: int) -> list[float]:
    """In percent, for each part. The runs follow one another, so that they meet the same load on the machine."""
    instance, options, costs = vdrptw.read(name, scenario=scenario), make_options("lns"), []
    for changes in ({}, *PARTS.values()):
        changed = replace(options, settings=replace(options.settings, **changes))
        costs.append(solve_with(instance, make_limits(SECONDS, None, seed=seed), changed).objective)
    return [100 * (cost / costs[0] - 1) for cost in costs[1:]]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for scenario, names in CASES.items():
            runs = [pool.submit(rises, scenario, *case) for case in itertools.product(names, SEEDS)]
            for part, values in zip(PARTS, np.array([run.result() for run in runs]).T, strict=True):
                rise = estimate(values)
                print(
                    f"{scenario}, without {part}: {rise.mean:+.2f}% ± {rise.margin:.2f}, at most {values.max():+.2f}%"
                )
