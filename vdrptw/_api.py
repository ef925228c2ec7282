"""Where each public name lives. `vdrptw` imports this on first use."""

# ruff: noqa: F401
from vdrptw.arrays import Arrays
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
