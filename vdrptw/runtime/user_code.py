"""A function in a user's own file. Its text travels with it, so a worker needs no copy of the file."""

import inspect
import sys
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vdrptw.core.errors import InputError, unknown
from vdrptw.runtime.failures import where_raised


@dataclass(frozen=True)
class UserFunction:
    path: str
    function: str
    source: str
    package: str = ""  # where the file is part of an installed package

    def load(self, modules: dict[str, types.ModuleType] | None = None) -> Callable[..., Any]:
        """From a fresh module, so that no run depends on those before it; or from one of this run's `modules`."""
        modules = {} if modules is None else modules
        if (module := modules.get(self.path)) is None:
            module = modules[self.path] = types.ModuleType(f"{self.package}._vdrptw_user_code".lstrip("."))
            module.__file__, module.__package__ = self.path, self.package
            sys.modules[module.__name__] = module
            if not self.package and (folder := str(Path(self.path).parent)) not in sys.path:
                sys.path.append(folder)
            try:
                exec(compile(self.source, self.path, "exec"), vars(module))
            except (Exception, SystemExit) as error:
                raise InputError(f"its file cannot be run: {describe_error(error)}") from None
        if not callable(getattr(module, self.function, None)):
            raise unknown("function", self.function, [name for name, value in vars(module).items() if callable(value)])
        return getattr(module, self.function)


def check_call(function: Callable[..., Any], arguments: Sequence[str], keywords: Sequence[str] = ()) -> None:
    try:
        inspect.signature(function).bind(*arguments, **dict.fromkeys(keywords))
    except TypeError as error:
        given = ", ".join([*arguments, *(f"{name}=..." for name in keywords)])
        raise InputError(f"it cannot be called with ({given}): {error}") from None


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}{'' if isinstance(error, SyntaxError) else where_raised(error)}"
