"""Route vehicles and drones under time windows.

    import vdrptw
    result = vdrptw.solve(vdrptw.read("R101", customers="1-25"))
    print(result.summary())

The names below, `vdrptw.milp.Milp` and the names in `vdrptw.benchmarks` are the public API.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vdrptw.compare import Comparison, Sweep, compare, sweep
    from vdrptw.core.errors import InputError, InputNotice
    from vdrptw.core.evaluator import Evaluation, evaluate
    from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point
    from vdrptw.core.plan import Plan, Route
    from vdrptw.core.version import __version__
    from vdrptw.io.days import read_days
    from vdrptw.io.reading import read, read_plan
    from vdrptw.io.towns import generate
    from vdrptw.owning.answer import FleetChoice
    from vdrptw.owning.choose import fleet
    from vdrptw.result import Result
    from vdrptw.runtime.run import Progress
    from vdrptw.solve import solve

__all__ = [
    "Comparison",
    "Customer",
    "Depot",
    "Evaluation",
    "FleetChoice",
    "FleetEntry",
    "InputError",
    "InputNotice",
    "Instance",
    "Plan",
    "Point",
    "Progress",
    "Result",
    "Route",
    "Sweep",
    "__version__",
    "compare",
    "evaluate",
    "fleet",
    "generate",
    "read",
    "read_days",
    "read_plan",
    "solve",
    "sweep",
]
_HOMES = {
    "compare": ["Comparison", "Sweep", "compare", "sweep"],
    "core.errors": ["InputError", "InputNotice"],
    "core.evaluator": ["Evaluation", "evaluate"],
    "core.instance": ["Customer", "Depot", "FleetEntry", "Instance", "Point"],
    "core.plan": ["Plan", "Route"],
    "core.version": ["__version__"],
    "io.days": ["read_days"],
    "io.reading": ["read", "read_plan"],
    "io.towns": ["generate"],
    "owning.answer": ["FleetChoice"],
    "owning.choose": ["fleet"],
    "result": ["Result"],
    "runtime.run": ["Progress"],
    "solve": ["solve"],
}


class _Package(ModuleType):
    """Imports each name on first use, so that the command can prepare its process before NumPy loads."""

    def __getattr__(self, name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return vars(self).setdefault(name, getattr(import_module(f"{__name__}.{home}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the modules `solve` and `compare` must not hide the functions of those names.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *__all__})


sys.modules[__name__].__class__ = _Package
