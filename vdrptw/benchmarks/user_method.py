"""A user's own Python function as a method. Its file travels with each run, so workers need no copy of it."""

import importlib.util
import inspect
import sys
import time
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vdrptw.core.errors import InputError, located, unknown
from vdrptw.core.evaluator import evaluate
from vdrptw.core.instance import Instance
from vdrptw.core.plan import Plan
from vdrptw.io.decoding import read_text
from vdrptw.result import Result
from vdrptw.runtime.run import Limits, Progress

_MOST_FAULTS = 5


@dataclass(frozen=True)
class UserMethod:
    path: str
    function: str
    source: str
    package: str = ""  # where the file is part of an installed package

    def load(self) -> Callable[..., Any]:
        """A fresh module for each run, so that no run depends on those before it."""
        module = types.ModuleType(f"{self.package}._vdrptw_user_method".lstrip("."))
        module.__file__, module.__package__ = self.path, self.package
        sys.modules[module.__name__] = module
        if not self.package and (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)
        exec(compile(self.source, self.path, "exec"), vars(module))
        if not callable(getattr(module, self.function, None)):
            raise unknown("function", self.function, [name for name, value in vars(module).items() if callable(value)])
        return getattr(module, self.function)

    def check(self) -> None:
        try:
            function = self.load()
            inspect.signature(function).bind("instance", **_keywords(function, Limits(1)))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"it cannot be called as {self.function}(instance, seed=..., time_limit=..., iterations=...): "
                f"{type(error).__name__}: {error}"
            ) from None

    def solve(self, instance: Instance, limits: Limits) -> tuple[Result, str]:
        """The result as our evaluator sees it, and what is wrong with the plan. No claim of its own is believed."""
        function = self.load()
        began = time.perf_counter()
        answer = function(instance, **_keywords(function, limits))
        seconds = time.perf_counter() - began
        answer = (
            answer.plan
            if isinstance(answer, Result)
            else answer.get("routes", answer)
            if isinstance(answer, dict)
            else answer
        )
        plan, evaluation, faults = None, None, []
        try:
            plan = answer if answer is None or isinstance(answer, Plan) else Plan(answer)
        except InputError as error:
            faults = [f"it returned no plan: {error}"]
        if plan is not None:
            evaluation = evaluate(instance, plan)
            faults = [violation.message for violation in evaluation.violations]
        result = Result(
            instance=instance, status="unknown" if plan is None else "feasible", plan=plan, evaluation=evaluation,
            bound=None, method=self.function, seed=limits.seed, iterations=0, seconds=seconds,
            trace=(Progress(seconds, evaluation.objective, None),) if evaluation else (),
        )  # fmt: skip
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        return result, "; ".join(faults[:_MOST_FAULTS] + more)


def _keywords(function: Callable[..., Any], limits: Limits) -> dict[str, Any]:
    offered = {"seed": limits.seed, "time_limit": limits.seconds, "iterations": limits.iterations}
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    return {name: value for name, value in offered.items() if takes_all or name in parameters}


def find_user_method(name: str, folder: Path) -> UserMethod:
    """`file.py:function` or `module:function`, looked for beside the suite, then here, then among installed modules."""
    where, _, function = name.rpartition(":")
    relative = where if where.endswith(".py") else where.replace(".", "/") + ".py"
    path, package = next((p for p in (folder / relative, Path(relative)) if p.is_file()), None), ""
    with located(name):
        if path is None:
            try:
                spec = importlib.util.find_spec(where)
            except (ImportError, ValueError):
                spec = None
            if spec is None or not (spec.origin or "").endswith(".py"):
                raise InputError(f"there is no file {relative} beside the suite or here, and no such module")
            path, package = Path(str(spec.origin)), spec.parent or ""
        method = UserMethod(str(path.resolve()), function, read_text(path), package)
        method.check()
    return method
