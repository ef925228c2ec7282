"""Route vehicles and drones under time windows.

    import vdrptw
    result = vdrptw.solve(vdrptw.read("R101", customers="1-25"))
    print(result.summary())

The names below, `vdrptw.milp.Milp` and the names in `vdrptw.benchmarks` are the public API.
"""

from vdrptw.compare import Comparison, compare
from vdrptw.core.errors import InputError, InputNotice
from vdrptw.core.evaluator import Evaluation, evaluate
from vdrptw.core.instance import Customer, Depot, FleetEntry, Instance, Point
from vdrptw.core.plan import Plan, Route
from vdrptw.core.version import __version__
from vdrptw.io.reading import read, read_plan
from vdrptw.result import Result
from vdrptw.runtime.run import Progress
from vdrptw.solve import solve

__all__ = [
    "Comparison",
    "Customer",
    "Depot",
    "Evaluation",
    "FleetEntry",
    "InputError",
    "InputNotice",
    "Instance",
    "Plan",
    "Point",
    "Progress",
    "Result",
    "Route",
    "__version__",
    "compare",
    "evaluate",
    "read",
    "read_plan",
    "solve",
]
