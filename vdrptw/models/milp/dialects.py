"""What each solver that we know calls our limits, and where its log gives its bound."""

import re
from dataclasses import dataclass, field

import numpy as np

from vdrptw.runtime.run import Limits

_NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"
_MOST_NODES = int(np.iinfo(np.int32).max)
_MOST_SEED = 1_000_000_000  # within the range of every solver here


@dataclass(frozen=True)
class Dialect:
    """The names of one solver's options. None means that we know of no such option."""

    seconds: str | None = None  # the time limit
    gap: str | None = None  # the relative gap at which to stop
    iterations: str | None = None  # the limit on nodes
    seed: str | None = None  # the random seed
    threads: str | None = None  # the number of threads
    exact: dict[str, object] = field(default_factory=dict)  # with a gap of zero, these make "optimal" a proof
    one_thread: int = 1  # the value that means no helper threads
    bound_line: str | None = None  # for a bound that Pyomo does not pass on

    def options(self, limits: Limits, seconds: int) -> dict[str, object]:
        values = [
            (self.seconds, seconds),
            # Some divide by the plan's cost and some by the bound. Either way, this much is within the gap asked for.
            (self.gap, limits.gap / (1 + limits.gap)),
            (self.iterations, limits.iterations and min(limits.iterations, _MOST_NODES)),
            (self.seed, limits.seed % _MOST_SEED or _MOST_SEED),  # to CBC, zero means the time of day
            (self.threads, limits.threads if limits.threads > 1 else self.one_thread),
        ]
        return self.exact | {name: value for name, value in values if name and value is not None}

    def ignored(self, limits: Limits) -> list[str]:
        """The flags that were given and cannot be passed on."""
        plain = Limits(None)
        names = ("iterations", "gap", "seed", "threads")
        return [f"--{n}" for n in names if not getattr(self, n) and getattr(limits, n) != getattr(plain, n)]

    def bound_in(self, log: str) -> float | None:
        found = re.findall(self.bound_line + _NUMBER, log, re.MULTILINE) if self.bound_line else []
        return float(found[-1]) if found else None


DIALECTS = {
    "cbc": Dialect(
        "seconds", "ratioGap", "maxNodes", "randomCbcSeed", "threads",
        {"allowableGap": 0, "timeMode": "elapsed"}, one_thread=0,
    ),
    "glpk": Dialect("tmlim", "mipgap", bound_line=r"^\+ *\d+: .* >= +"),
    "gurobi": Dialect("TimeLimit", "MIPGap", "NodeLimit", "Seed", "Threads"),
    "cplex": Dialect("timelimit", "mip_tolerances_mipgap", "mip_limits_nodes", "randomseed", "threads"),
    "scip": Dialect(
        "limits/time", "limits/gap", "limits/totalnodes", "randomization/randomseedshift",
        bound_line=r"^Dual Bound +: +",
    ),
    "highs": Dialect("time_limit", "mip_rel_gap", "mip_max_nodes", "random_seed", "threads", {"mip_abs_gap": 0}),
}  # fmt: skip


def dialect_of(solver: str) -> Dialect:
    return next((dialect for name, dialect in DIALECTS.items() if name in solver.lower()), Dialect())
