"""What a solve found. `vdrptw.Result` adds the ways to show and save it."""

from dataclasses import dataclass, field
from typing import Self

from vdrptw.core.evaluator import Evaluation
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.runtime.run import Progress, Run, relative_gap


@dataclass(frozen=True, kw_only=True)
class Outcome:
    instance: Instance = field(repr=False)
    status: str  # optimal, feasible, infeasible or unknown
    plan: Plan | None = field(repr=False)
    evaluation: Evaluation | None = field(repr=False)
    bound: float | None
    method: str
    seed: int
    iterations: int
    seconds: float
    interrupted: bool = False
    nodes: int = 0  # that branch-and-price worked on; and over all of them, the next two
    columns: int = 0  # routes that pricing added
    cuts: int = 0  # that were added to a master
    obstacles: tuple[str, ...] = ()  # why there is no plan, where that is known
    notes: tuple[str, ...] = ()  # what was assumed in reading, and what did not go as asked in solving
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    population: tuple[Plan, ...] = field(default=(), repr=False)  # the distinct plans of the HEA's last generation
    model_changed: bool = False  # the user changed the Pyomo model: the status and the bound are that model's
    broken_rows: tuple[str, ...] = ()  # the user's rows that the plan's times break
    model_objective: float | None = None  # the value of the user's own objective, of which the bound then speaks

    @property
    def objective(self) -> float | None:
        """The plan's cost, from the evaluator."""
        return None if self.evaluation is None else self.evaluation.objective

    @property
    def gap(self) -> float | None:
        """From the proved bound up to the objective, or to `model_objective` if there is one, as a share of it."""
        return relative_gap(self.objective if self.model_objective is None else self.model_objective, self.bound)

    @classmethod
    def of(cls, run: Run, method: str, interrupted: bool) -> Self:
        with run.lock:
            return cls(
                instance=run.instance,
                status=run.status,
                plan=run.plan,
                evaluation=run.evaluation,
                bound=run.bound,
                method=method,
                seed=run.limits.seed,
                iterations=run.iterations,
                seconds=run.elapsed,
                interrupted=interrupted,
                nodes=run.totals["nodes"],
                columns=run.totals["columns"],
                cuts=run.totals["cuts"],
                obstacles=tuple(run.obstacles),
                notes=(*run.instance.notes, *run.notes),
                trace=tuple(run.trace),
                population=tuple(run.population),
            )
