"""Route vehicles and drones under time windows.

    import vdrptw
    result = vdrptw.solve(vdrptw.read("R101", customers="1-25"))
    print(result.summary())

The names below, `vdrptw.milp.Milp` and the names in `vdrptw.benchmarks` are the public API.
"""

# ruff: noqa: F403, F405
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vdrptw._api import *
    from vdrptw._api import __version__

__all__ = [
    "Arrays",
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


def __getattr__(name: str) -> object:
    """Imports the names on first use, so that the command can prepare its process before NumPy loads."""
    if name in __all__:
        return globals().setdefault(name, getattr(import_module("vdrptw._api"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
