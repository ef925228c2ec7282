"""Fleet sizing by Benders decomposition: `fleet`, and the loop that solves subproblems on the pool of workers.

A fleet n has n_k units of entry k. With p_k the part of a unit's fixed cost that is paid every day, and Q_d(n) the
optimum of day d with those units at the rest of their fixed costs, the problem is the two-stage program

    min over n of  p · n + mean_d Q_d(n).

Each subproblem Q_d(n) is an ordinary solve. Its plan bounds Q_d from above for every fleet that has the plan's units,
and its bounds give cuts from below (`cut_pool.py`). The master minimises over the cuts (`master.py`), and
`subproblem_queue.py` picks the next day and fleet.
"""

import itertools
import math
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from vdrptw.core import checks
from vdrptw.core.errors import InputError, quoted
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.io.days import on_one_fleet
from vdrptw.io.files import PathLike
from vdrptw.io.native.plan_json import plan_from_document
from vdrptw.runtime.pool import run_locally
from vdrptw.runtime.run import Limits, Progress
from vdrptw.solving.job import Job, Record, code_version
from vdrptw.solving.methods import METHODS, Options
from vdrptw.solving.solve import DEFAULT_SECONDS, check_solvable, make_limits, make_options
from vdrptw.studies.fleet_sizing.choice import FleetChoice, fleet_choice
from vdrptw.studies.fleet_sizing.cut_pool import CutPool
from vdrptw.studies.fleet_sizing.subproblem_queue import SubproblemQueue, Task
from vdrptw.studies.study import Watcher

_SEARCH_SHARE = 0.25  # of the work, while both searches and proofs are wanted
_MOVES = 150  # for each customer, in the shortest search
_MOVES_A_GENERATION = 1000
_SEARCHES_A_PROOF = 8  # the shortest of each, where there is no clock
_PROVED_IN_A_SECOND = 30  # customers; the shortest proof takes the square of their number in these
_LONGEST_FIRST = 0.07, 0.25  # of a day's time: the shortest proof, and an initial search
_SHORTEST_SECONDS = 0.05
_RESERVE, _MOST_RESERVED = 0.03, 4.0  # of the time, and in seconds: for the last solves to end, and for the answer


def fleet(
    days: Iterable[Instance],
    method: str = "auto",
    *,
    idle: float = 1,
    days_a_year: float = 250,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float = 0,
    seed: int = 1,
    threads: int | None = None,
    start: FleetChoice | Sequence[Plan] = (),
    preset: PathLike | None = None,
    formulation: str = "tight",
    solver: str = "highs",
    verbose: bool = False,
    progress: Watcher = None,
) -> FleetChoice:
    """Choose how many units of each fleet entry to own for all these days, with drones and with vehicles alone.

    Ctrl-C returns the best so far, with `interrupted` set.

    - `days`: instances with the same depots and kinds of unit, as from `read_days`.
    - `idle`: the share of its fixed cost that an owned unit pays every day. It pays the rest when it goes out.
    - `days_a_year`: the working days by which a saving a day becomes one a year.
    - `time_limit`: the seconds for the whole run; by default 30 for each day.
    - `iterations`: the limit for each day.
    - `gap`: stop once the cost is proved to be within this share of the best fleet's.
    - `start`: an earlier `FleetChoice`, or plans. A plan counts for any day on which it is valid.
    - `method`, `seed`, `threads`, `preset`, `formulation`, `solver`, `verbose`, `progress`: as in `solve`.
    """
    same = on_one_fleet(days)
    idle, days_a_year = checks.number("idle", idle, 0, 1), checks.positive("days a year", days_a_year)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS * len(same)
    limits = make_limits(time_limit, iterations, gap, seed, threads)
    options, pool = make_options(method, preset, formulation, solver, verbose), CutPool(same, idle)
    if isinstance(start, FleetChoice):
        start = [day.plan for side in (start.mixed, start.vehicles) if side for day in side.plans if day.plan]
    for day in pool.days:
        check_solvable(day.instance, options)
    if not isinstance(start, list | tuple) or not all(isinstance(plan, Plan) for plan in start):
        raise InputError(f"start must be an earlier answer or a list of Plans, not {quoted(start)}")
    for day, plan in itertools.product(pool.days, start):
        pool.add_plan(day, plan)
    work, interrupted = _Decomposition(pool, limits, options, progress), False
    try:
        work.do()
    except KeyboardInterrupt:
        interrupted = True
    return fleet_choice(work.queue, days_a_year, options.method, limits.seed, work.elapsed, interrupted)


class _Decomposition:
    def __init__(self, pool: CutPool, limits: Limits, options: Options, progress: Watcher) -> None:
        self.pool, self.limits, self.options, self.progress = pool, limits, options, progress
        self.queue = SubproblemQueue(pool, limits.gap, proves=METHODS[options.method].most_bounded > 0)
        self.workers = 1 if limits.seconds is None else limits.threads  # else the order of the records would vary
        self.seconds = math.inf if limits.seconds is None else limits.seconds
        self.seconds -= min(_RESERVE * self.seconds, _MOST_RESERVED)
        self.moves_left = math.inf if limits.iterations is None else limits.iterations * len(pool.days)
        self._spent, self._tasks = [0.0, 0.0], list[Task]()  # on searches and on proofs
        self._began = self._ticked = time.perf_counter()
        self._shown = Progress(0, None, None, "starting")

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def do(self) -> None:
        with closing(run_locally(self._next_job, self.workers, self._tick)) as finished:
            for job, record in finished:
                self._take(self._tasks[int(job.key)], record)
                self._tick(False)

    def _tick(self, is_compiling: bool) -> None:
        now = time.perf_counter()
        self._began, self._ticked = self._began + (now - self._ticked) * is_compiling, now
        if self.progress:
            stage = "compiling" if is_compiling else self._shown.stage
            self.progress(replace(self._shown, seconds=self.elapsed, stage=stage))

    def _next_job(self) -> Job | None:
        is_initial, left = bool(self.queue.initial), self.seconds - self.elapsed
        if not is_initial and (left < _SHORTEST_SECONDS or self.moves_left <= 0):
            return None
        if not (task := self.queue.next(self._spent[False] > _SEARCH_SHARE * sum(self._spent))):
            return None
        if is_initial:  # no day may go without a plan, however short the time
            left = max(_LONGEST_FIRST[1] * self.seconds * self.workers / len(self.pool.days), _SHORTEST_SECONDS)
        self._tasks.append(task)
        day, (method, limits) = self.pool.days[task.day], self._solver(task, left)
        start = day.plans[day.best_plan(task.fleet)] if day.plans and not is_initial else None
        if task.full_cost and task.proves and day.plans:
            start = day.plans[(day.costs + day.units @ self.pool.prices).argmin()]
        timeout = 60 + 2 * (limits.seconds or 1e6)
        key = str(len(self._tasks) - 1)
        return Job(key, self._instance(task), method, limits, timeout, code_version(), start, task.proves)

    def _instance(self, task: Task) -> Instance:
        day, counts = self.pool.days[task.day].instance, dict(zip(self.pool.ids, task.fleet, strict=True))
        charged = 1 if task.full_cost else 1 - self.pool.idle
        entries = [replace(e, count=counts[e.id], fixed_cost=charged * e.fixed_cost) for e in day.fleet]
        return replace(day, fleet=entries, notes=())

    def _solver(self, task: Task, left: float) -> tuple[Options, Limits]:
        size, method = max(len(self.pool.days[task.day].instance.customers), 10), self.options.method
        moves, seconds = _MOVES * size * task.effort, left
        if not task.proves:
            options = Options(METHODS[method].search, self.options.settings)
            moves = math.ceil(moves / _MOVES_A_GENERATION) if method == "hea" else moves
        else:
            is_branched = method == "auto" and size <= METHODS["auto"].most_branched
            options = replace(self.options, method="branch-price") if is_branched else self.options
            share = _LONGEST_FIRST[0] * self.seconds * self.workers / len(self.pool.days)
            seconds = min(task.effort * max(min((size / _PROVED_IN_A_SECOND) ** 2, share), 0.5), left)
            moves *= _SEARCHES_A_PROOF
        self.moves_left -= moves
        is_timed = self.limits.seconds is not None
        if not is_timed:
            self._spent[task.proves] += moves
            options = self.options if task.proves else options
        seed = (self.limits.seed + len(self._tasks) * 2**32) % 2**64
        iterations = None if task.proves and is_timed else moves
        return options, Limits(seconds if is_timed else None, iterations, self.limits.gap / 2, seed)

    def _take(self, task: Task, record: Record) -> None:
        pool, day, summary = self.pool, self.pool.days[task.day], record["summary"]
        if self.limits.seconds is not None:
            self._spent[task.proves] += summary.get("seconds", 0)
        if summary["status"] == "failed" and not day.plans:
            raise InputError(f"{day.instance.name}: {summary['error']}")
        if summary.get("error"):
            pool.notes[f"A solve of {day.instance.name} failed: {summary['error']}"] = None
        if summary.get("objective") is not None:
            pool.add_plan(day, plan_from_document(record["plan"]))
        if summary["status"] in ("optimal", "infeasible"):
            self.queue.solved(task)
        if summary["status"] == "infeasible" and task.fleet == tuple(pool.most):
            day.obstacles = record["plan"]["obstacles"]
        bound = math.inf if summary["status"] == "infeasible" else summary.get("bound")
        if bound is not None or task.proves:
            bound = -math.inf if bound is None else bound
            pool.add_bounds(day, task.fleet, task.full_cost, bound, record.get("certificates", []))
        if self.progress and len(self._tasks) % math.ceil(len(pool.days) / 10) == 0:
            bound, costs = pool.master[0][0], [cost for cost, _ in pool.best_by_drones().values()]
            bound = min([bound, *costs]) if math.isfinite(bound) else None
            self._shown = Progress(0, min(costs, default=None), bound, "proving" if task.proves else "searching")
