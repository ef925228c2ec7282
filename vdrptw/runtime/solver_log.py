"""The log of `--verbose`: a line whenever the best plan changes or a second has passed, as MILP solvers print one."""

import math
import sys

from vdrptw.runtime.run import Run

_FORM = "{:1} {:>7} {:>14} {:>14} {:>8} {:>9} {:>7} {:>9}"
_HEAD = _FORM.format("", "Nodes", "Bound", "Best plan", "Gap", "Columns", "Cuts", "Seconds")
_LINES_UNDER_A_HEAD = 25


class SolverLog:
    def __init__(self, run: Run) -> None:
        self._run, self._lines, self._printed = run, 0, -math.inf
        self._objective: float | None = None

    def tick(self, is_last: bool = False) -> None:
        """A star marks a new best plan."""
        now, totals = self._run.progress(), self._run.totals
        is_better = now.objective != self._objective
        if now.stage in ("starting", "compiling") or not (is_last or is_better or now.seconds >= self._printed + 1):
            return
        if self._lines % _LINES_UNDER_A_HEAD == 0:
            print(_HEAD, file=sys.stderr)
        costs = ("-" if cost is None else f"{cost:.9g}" for cost in (now.bound, now.objective))
        gap = "-" if now.gap is None else f"{now.gap:.2%}"
        cells = totals["nodes"], *costs, gap, totals["columns"], totals["cuts"], f"{now.seconds:.1f}"
        print(_FORM.format("*" * is_better, *cells), file=sys.stderr, flush=True)
        self._lines, self._printed, self._objective = self._lines + 1, now.seconds, now.objective
