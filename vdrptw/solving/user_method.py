"""A user's own Python function as a method. It returns a plan, or yields plans as it improves."""

import inspect
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from vdrptw.core.errors import InputError
from vdrptw.core.evaluator import Evaluation, evaluate
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan, as_plan
from vdrptw.runtime.run import Limits, Progress, Run
from vdrptw.runtime.user_code import UserFunction, check_call
from vdrptw.solving.result import Result
from vdrptw.solving.timing import overran

_MOST_FAULTS = 5


def check_method(method: UserFunction) -> None:
    function = method.load()
    check_call(function, ["instance"], [*_keywords(function, Limits(1))])


def solve_with_function(method: UserFunction, instance: Instance, limits: Limits) -> tuple[Result, str]:
    """The result as our evaluator sees it, and what is wrong with the plan. No bound of its own is believed."""
    function, began = method.load(), Run.working_clock()
    answer = function(instance, **_keywords(function, limits))
    yields, offers = isinstance(answer, Generator), _offers(answer)
    plan, evaluation, faults, trace = None, None, "", [Progress(0, None, None)] * yields
    with closing(offers):
        for number, offer in enumerate(offers, 1):
            seconds = Run.working_clock() - began
            offered, found, faults = _checked(instance, offer)
            if faults:
                plan, faults = offered, f"plan {number}: " * yields + faults
                break
            is_better = found and (evaluation is None or found.objective < evaluation.objective)
            if found and is_better and not (yields and overran(seconds, limits.seconds)):
                earlier = _steps_to(found, offer, seconds) if not yields and isinstance(offer, Result) else []
                plan, evaluation = offered, found
                trace += earlier or [Progress(seconds, found.objective, None)]
            if limits.seconds is not None and seconds >= limits.seconds:
                break
    result = Result(
        instance=instance, status="unknown" if plan is None else "feasible", plan=plan, evaluation=evaluation,
        bound=None, method=method.function, seed=limits.seed, iterations=0, seconds=seconds, trace=tuple(trace),
    )  # fmt: skip
    return result, faults


def _offers(answer: Any) -> Generator[Any, None, None]:
    """The plans that the function yields, if any, and then the one that it returns."""
    yield (yield from answer) if isinstance(answer, Generator) else answer


def _checked(instance: Instance, offer: Any) -> tuple[Plan | None, Evaluation | None, str]:
    try:
        plan = as_plan(offer)
    except InputError as error:
        return None, None, f"it returned no plan: {error}"
    if plan is None:
        return None, None, ""
    found = evaluate(instance, plan)
    faults = [violation.message for violation in found.violations]
    more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
    return plan, found, "; ".join(faults[:_MOST_FAULTS] + more)


def _steps_to(found: Evaluation, result: Result, seconds: float) -> list[Progress]:
    """A result's trace, if it ends at the cost that we find. Whatever else the function did is taken to come first."""
    costs = [point.objective for point in result.trace if point.objective is not None]
    if not costs or min(costs) != found.objective:
        return []
    return [Progress(max(point.seconds + seconds - result.seconds, 0), point.objective, None) for point in result.trace]


def _keywords(function: Callable[..., Any], limits: Limits) -> dict[str, Any]:
    offered = {"seed": limits.seed, "time_limit": limits.seconds, "iterations": limits.iterations}
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    return {name: value for name, value in offered.items() if takes_all or name in parameters}
