"""Route vehicles and drones under time windows.

    import vdrptw
    result = vdrptw.solve(vdrptw.read("R101", customers="1-25"))
    print(result.summary())

The names below, `vdrptw.milp.Milp` and the names in `vdrptw.benchmarks` are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vdrptw.core.errors import InputError, InputNotice
    from vdrptw.core.evaluator import Evaluation, evaluate
    from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point
    from vdrptw.core.plan import Plan, Route
    from vdrptw.core.version import __version__
    from vdrptw.io.days import read_days
    from vdrptw.io.reading import read, read_plan
    from vdrptw.io.towns import generate
    from vdrptw.runtime.run import Progress
    from vdrptw.solving.result import Result
    from vdrptw.solving.solve import solve
    from vdrptw.studies.compare import Comparison, Sweep, compare, sweep
    from vdrptw.studies.fleet_sizing.benders import fleet
    from vdrptw.studies.fleet_sizing.choice import FleetChoice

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
    "studies.compare": ["Comparison", "Sweep", "compare", "sweep"],
    "core.errors": ["InputError", "InputNotice"],
    "core.evaluator": ["Evaluation", "evaluate"],
    "core.instance": ["Customer", "Depot", "FleetEntry", "Instance", "Point"],
    "core.plan": ["Plan", "Route"],
    "core.version": ["__version__"],
    "io.days": ["read_days"],
    "io.reading": ["read", "read_plan"],
    "io.towns": ["generate"],
    "studies.fleet_sizing.choice": ["FleetChoice"],
    "studies.fleet_sizing.benders": ["fleet"],
    "solving.result": ["Result"],
    "runtime.run": ["Progress"],
    "solving.solve": ["solve"],
}


def __getattr__(name: str) -> object:
    """Imports each name on first use, so that the command can prepare its process before NumPy loads."""
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{home}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
