"""One solve in progress: its limits, its clock, and the best plan and bound so far.

Every method reports here as it goes, so a run can be cut off at any moment and still have its answer.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

from vdrptw.core import checks
from vdrptw.core.arcs import ArcTables, build_arc_tables
from vdrptw.core.evaluator import Evaluation, evaluate, with_best_break
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, Tour, plan_from_tours, tours_from_plan
from vdrptw.core.rules import rules_in_use
from vdrptw.runtime.processes import Child

PROOF_GAP = 1e-6  # a plan this close to its bound, relatively, is optimal
_ROUTES_KEPT = 4096
_ROUNDING = 1e-12  # of the sums that make up a cost

# Every plan costs at least the first, plus its entry's figure for each unit, however many units there are.
Certificates = list[tuple[float, list[float]]]


@dataclass(frozen=True)
class Limits:
    seconds: float | None
    iterations: int | None = None
    gap: float = 0.0
    seed: int = 1
    threads: int = 1

    def __post_init__(self) -> None:
        if self.seconds is not None:
            checks.positive("the time limit", self.seconds)
        if self.iterations is not None:
            object.__setattr__(self, "iterations", checks.whole("iterations", self.iterations))
        checks.number("gap", self.gap, 0)
        object.__setattr__(self, "seed", checks.whole("seed", self.seed, 0, 2**64))
        object.__setattr__(self, "threads", checks.whole("threads", self.threads, 1, 256))


@dataclass(frozen=True)
class Progress:
    """A moment of a solve.

    - `seconds`: the time since the solve began.
    - `objective`: of the best plan so far, or None.
    - `bound`: the proved lower bound so far, or None.
    - `stage`: what the method is doing, in words.
    """

    seconds: float
    objective: float | None
    bound: float | None
    stage: str = ""

    @property
    def gap(self) -> float | None:
        """From the bound up to the objective, as a share of the objective."""
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    return None if objective is None or bound is None else (objective - bound) / max(abs(objective), 1e-9)


class Run:
    _start_ups = 0.0  # the seconds that all runs in this process have been paused

    def __init__(self, instance: Instance, limits: Limits, start: Plan | None = None) -> None:
        self.instance, self.limits = instance, limits
        self.plan: Plan | None = None
        self.evaluation: Evaluation | None = None
        self.iterations = 0
        self.totals = Counter[str]()  # of branch-and-price's nodes, columns and cuts
        self.stage = "starting"
        self.trace: list[Progress] = []
        self.obstacles: list[str] = []  # why there is no plan
        self.notes: list[str] = []
        self.population: list[Plan] = []  # the HEA's last generation
        self.compiler: Child | None = None  # a process that compiles the proof's kernels for this run
        self.certificates: Certificates | None = None  # if wanted; the proof then keeps them true of dearer plans too
        self.cancelled = threading.Event()
        self.lock = threading.RLock()
        self._bound, self._has_rules = -math.inf, bool(rules_in_use(instance))
        self._with_break = lru_cache(_ROUTES_KEPT)(partial(with_best_break, instance))  # most routes are offered often
        self._began = time.perf_counter()
        self._paused_at: float | None = None
        self._start = [] if start is None else tours_from_plan(instance, start)
        self.has_start = start is not None
        self.keeps_start = False  # no iterations were asked for, so no method may change the plan
        if start is not None:
            as_given = limits.iterations == 0 and self._keep(Plan([r for r in start.routes if r.customers]))
            self.keeps_start = (as_given or self.offer(self._start)) and limits.iterations == 0

    @cached_property
    def tables(self) -> ArcTables:
        return build_arc_tables(self.instance)

    @cached_property
    def compact_tables(self) -> ArcTables:
        return build_arc_tables(self.instance, compact=True)

    @property
    def elapsed(self) -> float:
        with self.lock:
            return (self._paused_at or time.perf_counter()) - self._began

    @property
    def remaining(self) -> float:
        return math.inf if self.limits.seconds is None else self.limits.seconds - self.elapsed

    @contextmanager
    def starting_up(self) -> Iterator[None]:
        """Loading libraries and compiling kernels is not taken from the time limit."""
        stage, self._paused_at = self.stage, time.perf_counter()
        try:
            yield
        finally:
            with self.lock:
                paused = time.perf_counter() - self._paused_at
                self._began, Run._start_ups = self._began + paused, Run._start_ups + paused
                self.stage, self._paused_at = stage, None

    @staticmethod
    def working_clock() -> float:
        """For timing a function that may call `solve`: it does not count what any run spends in starting up."""
        return time.perf_counter() - Run._start_ups

    def count(self, what: str, more: int) -> None:
        with self.lock:
            self.totals[what] += more

    @contextmanager
    def meanwhile(self, plan: Plan) -> Iterator[None]:
        """Hold a plan for now, and for good only if the run is stopped: it must not change where a method starts."""
        is_held = self._keep(plan)
        try:
            yield
        finally:
            with self.lock:
                if is_held and not self.cancelled.is_set():
                    self.plan, self.evaluation, self.trace = None, None, []

    def announce_compiling(self) -> None:
        self.stage = "compiling"

    @property
    def objective(self) -> float | None:
        return None if self.evaluation is None else self.evaluation.objective

    @property
    def tours(self) -> list[Tour]:
        """The best plan, or failing that the user's start, which may be broken."""
        return self._start if self.plan is None else tours_from_plan(self.instance, self.plan)

    @property
    def noise(self) -> float:
        """Costs this close to the best plan's differ by rounding alone. Rewards can cancel far larger costs."""
        return _ROUNDING * (abs(self.objective or 0) + self._rewards)

    @cached_property
    def _rewards(self) -> float:
        early = sum(max(customer.earliest, 0) for customer in self.instance.customers if customer.express)
        return self.instance.time_weight * self.instance.express_reward * early

    @property
    def bound(self) -> float | None:
        objective = self.objective
        if not math.isfinite(self._bound):
            return None
        return objective if objective is not None and self._bound >= objective - self.noise else self._bound

    @property
    def status(self) -> str:
        if self.plan is None:
            return "infeasible" if self._bound == math.inf else "unknown"
        return "optimal" if self._is_within(PROOF_GAP) else "feasible"

    def _is_within(self, gap: float) -> bool:
        with self.lock:
            objective, bound = self.objective, self.bound
        return objective is not None and bound is not None and objective - bound <= gap * abs(objective)

    @property
    def over(self) -> bool:
        """Whether there is no time, wish or need to go on."""
        if self.cancelled.is_set() or self.remaining <= 0 or self.status == "infeasible":
            return True
        return self._is_within(max(self.limits.gap, PROOF_GAP))

    def progress(self) -> Progress:
        with self.lock:
            return Progress(self.elapsed, self.objective, self.bound, self.stage)

    def offer(self, tours: Iterable[Tour]) -> bool:
        """Keep the plan if the evaluator finds it valid and cheaper than the best."""
        return not self.keeps_start and self._keep(self.plan_of(tours))

    def plan_of(self, tours: Iterable[Tour]) -> Plan:
        """With each break in its best place."""
        return Plan([self._with_break(route) for route in plan_from_tours(self.instance, tours).routes])

    def _keep(self, plan: Plan) -> bool:
        evaluation = evaluate(self.instance, plan)
        with self.lock:
            if not evaluation.feasible or (self.objective is not None and evaluation.objective >= self.objective):
                return False
            if self._has_rules:  # as its file will say it
                plan = Plan([replace(r, leave=c.leave) for r, c in zip(plan.routes, evaluation.routes, strict=True)])
            self.plan, self.evaluation = plan, evaluation
            self._withdraw_false_bound()
            self._record()
            return True

    def prove(self, bound: float) -> None:
        """Record that no plan costs less than `bound`. Infinity says that there is no plan."""
        with self.lock:
            if bound > self._bound:
                self._bound = float(bound)
                self._withdraw_false_bound()
                self._record()

    def refutes(self, bound: float) -> bool:
        """Whether the best plan costs less than `bound`, by more than a proof allows."""
        objective = self.objective
        return objective is not None and bound > objective + max(PROOF_GAP * abs(objective), self.noise)

    def _withdraw_false_bound(self) -> None:
        if self.refutes(self._bound):
            self.note(f"A solver's bound of {self._bound:.8g} was above a valid plan's cost, so it was withdrawn.")
            self._bound = -math.inf

    def note(self, message: str) -> None:
        """Tell the user, in the result, of something that did not go as asked."""
        with self.lock:
            if message not in self.notes:
                self.notes.append(message)

    def _record(self) -> None:
        point = self.progress()
        # Bounds can creep up thousands of times; the trace needs only a point for each 2% of the time.
        if len(self.trace) > 1 and point.seconds < 1.02 * self.trace[-2].seconds:
            self.trace.pop()
        self.trace.append(point)


class Budget:
    """A stage's share of a run: seconds, iterations, or whichever ends first."""

    def __init__(self, run: Run, seconds: float = math.inf, iterations: float | None = None) -> None:
        self.run = run
        self.began = run.elapsed
        self.seconds = math.inf if run.limits.seconds is None else max(min(seconds, run.remaining), 1e-9)
        self.iterations = math.inf if iterations is None else iterations

    def used(self, iterations: int) -> float:
        """The share that is gone, after this many iterations."""
        if self.run.over or iterations >= self.iterations:
            return 1.0
        return min(max((self.run.elapsed - self.began) / self.seconds, iterations / self.iterations), 1.0)
