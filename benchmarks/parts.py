"""What each part of `lns` adds: the mean cost with that part switched off, above the cost with everything on."""

import statistics
from dataclasses import replace

import vdrptw
from vdrptw.solve import make_limits, make_options, solve_with

CASES = [("R101", "paper"), ("C105", "punctual"), ("RC201", "punctual"), ("R112", "classic"), ("RC106", "classic")]
SECONDS = 3
PARTS = {
    "the race between fleet mixes": {"mix_share": 0},
    "fleet moves": {"fleet_move_rate": 0},
    "splices": {"splice_rate": 0},
    "recombination": {"recombine_share": 0},
}


def costs(changes: dict[str, float]) -> list[float]:
    options = make_options("lns")
    options = replace(options, settings=replace(options.settings, **changes))
    instances = [vdrptw.read(name, scenario=scenario) for name, scenario in CASES]
    return [solve_with(instance, make_limits(SECONDS, None), options).objective for instance in instances]


if __name__ == "__main__":
    full = costs({})
    for part, changes in PARTS.items():
        rises = [100 * (cost / base - 1) for cost, base in zip(costs(changes), full, strict=True)]
        print(f"without {part}: {statistics.mean(rises):+.2f}% ({', '.join(f'{rise:+.2f}' for rise in rises)})")
