"""A run on a model whose objective a user has changed."""

from collections.abc import Iterable

from vdrptw.core.evaluator import evaluate
from vdrptw.core.plan import Tour
from vdrptw.runtime.run import Run

_ZERO = 1e-9  # no relative gap closes at a value of zero


class ObjectiveRun(Run):
    """Its objective, and so its status, bound and trace, is the model's value and not the plan's cost."""

    value: float | None = None

    @property
    def objective(self) -> float | None:
        return self.value

    @property
    def noise(self) -> float:
        return _ZERO if abs(self.value or 0) < _ZERO else super().noise

    def offer_at(self, tours: Iterable[Tour], value: float) -> bool:
        """Keep the plan if it is valid, and the model values it below the best."""
        evaluation = evaluate(self.instance, plan := self.plan_of(tours))
        with self.lock:
            if is_better := evaluation.feasible and (self.value is None or value < self.value):
                self.plan, self.evaluation, self.value = plan, evaluation, value
                self._withdraw_false_bound()
                self._record()
            return is_better
