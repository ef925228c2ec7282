"""A user's program for version 0.1.0, with every public name, argument and flag. Run it in an empty folder."""

import contextlib
import io
import json
import math
import runpy
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import pandas
import pyomo.environ as pyo

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance, Plan, Point, Route
from vdrptw.benchmarks import read_results, run_suite
from vdrptw.milp import Milp

for name in ("orders-v1.csv", "preset-lns-v1.toml"):
    shutil.copy(Path(__file__).with_name(name), name)


def close(a, b):
    return math.isclose(a, b, rel_tol=1e-6)


def has(value, names):
    return all(name in value if isinstance(value, dict) else hasattr(value, name) for name in names.split())


# Values, with every positional argument in its place.
a = Customer("a", 4, 0, 2, 1, 20, 3, True)
assert (a.id, a.x, a.y, a.demand, a.earliest, a.latest, a.service, a.express) == ("a", 4, 0, 2, 1, 20, 3, True)
van = FleetEntry(
    "van", "vehicle", "D", 1, 10, range=None, speed=1, detour=1, distance_cost=1, empty_cost=0, fixed_cost=100,
    service_factor=1, turnaround=0, last_delivery=None, return_by=None, metric=None, loads_at="centre",
    distances=None, durations=None,
)  # fmt: skip
town = Instance(
    name="town", metric="euclidean", windows="soft", early_cost=0, late_cost=2, express_reward=0, operating_weight=1,
    time_weight=1, day_start=None, centre=Point(0, 0), depots=[Depot("D", 0, -3)],
    fleet=[van, {"id": "drone", "kind": "drone", "depot": "D", "count": 1, "capacity": 3, "range": 12}],
    customers=[a, {"id": "b", "x": 4, "y": -3, "demand": 5}],
)  # fmt: skip
split = Plan([Route("van", ["b"]), ("drone", ["a"])])
costed = vdrptw.evaluate(town, split)
assert isinstance(costed, vdrptw.Evaluation)
assert (costed.objective, costed.distance, costed.fixed_cost, costed.feasible) == (122, 22, 100, True)
assert has(costed, "route_cost time_cost violations")
assert has(costed.routes[0], "entry unit distance route_cost end_time load time_cost")
assert has(costed.routes[0].stops[0], "customer arrival start departure time_cost punctuality")
assert costed.indicators.on_time_rate == 1
assert has(vdrptw.evaluate(town, Plan([{"fleet": "van", "customers": ["a"]}])).violations[0], "rule message")
step = vdrptw.Progress(1, 10, 8, "proving")
assert (step.seconds, step.objective, step.bound, step.stage, step.gap) == (1, 10, 8, "proving", 0.2)

# Reading.
BEST = 114  # the van alone: 100 + 3 + 4 + 3 + 4
few = vdrptw.read(
    "rc105", scenario="paper", customers="1-3", fleet="vehicles", objective="time", set={"vehicle.speed": 2}
)
assert [c.id for c in few.customers] == ["1", "2", "3"]
assert ({(entry.kind, entry.speed) for entry in few.fleet}, few.time_weight) == ({("vehicle", 2)}, 1)
frame = pandas.read_csv("orders-v1.csv", dtype=str, keep_default_na=False)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    assert vdrptw.read(frame.assign(colour="red")).customers == vdrptw.read("orders-v1.csv").customers
assert any(notice.category is vdrptw.InputNotice for notice in caught)
try:
    vdrptw.read("R1010")
except vdrptw.InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError

# Solving.
result = vdrptw.solve(
    town, "milp", time_limit=60, iterations=1000, gap=0, seed=2, threads=1, start=split, preset="preset-lns-v1.toml",
    formulation="literal", solver="highs", verbose=False, progress=lambda step: step.gap,
)  # fmt: skip
assert isinstance(result, vdrptw.Result)
assert (result.status, result.objective, result.method, result.seed) == ("optimal", BEST, "milp", 2)
assert has(result, "instance plan evaluation bound gap iterations seconds interrupted obstacles trace population")
assert "optimal" in result.summary()
assert has(result.to_dict(), "format version routes status objective bound gap method seed iterations seconds")
assert has(result.to_frame().to_dict(), "customer arrival start departure")
for method in ("auto", "branch-price", "lns", "hea"):
    assert vdrptw.solve(town, method, iterations=20, start=result).objective == BEST
for ending in ("json", "csv", "xlsx", "html", "geojson", "sol", "svg"):
    result.save(f"plan.{ending}")
assert vdrptw.read_plan("plan.json") == vdrptw.read_plan("plan.sol", town) == result.plan

both = vdrptw.compare(town, "auto", time_limit=60, iterations=100, seed=1, threads=1, progress=None)
assert (both.amount, both.share, both.pays, both.interrupted) == (0, 0, False, False)
assert has(both, "proved_amount proved_share") and has(both.to_dict(), "saving findings vehicles mixed")
assert "do not pay" in vdrptw.Comparison(both.vehicles, both.mixed).summary()
both.save("both.html")

milp = Milp(town, "tight")
milp.model.one_drone = pyo.Constraint(expr=milp.model.units_of_kind["drone"] == 1)
assert close(milp.solve(time_limit=60, gap=0, verbose=False).objective, 122)
assert set(milp.plan().routes) == set(split.routes)
milp.export("model.lp")

Path("suite.toml").write_text('instances = "R101"\ncustomers = 3\nmethods = "hea"\niterations = 2')
runs = run_suite("suite.toml", "out", workers=1, scheduler=None, retry_failed=False, say=len, progress=len)
assert runs["status"].tolist() == ["feasible"]
assert has(read_results("out", plans=True, everything=True).to_dict(), "instance method seed objective goal plan trace")


# The command line.
def command(line, code=0):
    sys.argv = ["vdrptw", *shlex.split(line)]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            runpy.run_module("vdrptw", run_name="__main__")
        except SystemExit as leaving:
            assert (leaving.code or 0) == code, line
    return json.loads(printed.getvalue()) if "--json" in line else printed.getvalue()


PROBLEM = "R101 --scenario paper --customers 1-3 --fleet mixed --objective total --set drone.range=50"
SEARCH = "--time-limit 60 --iterations 200 --gap 0 --seed 3 --threads 1 --preset lns"
solved = command(f"solve {PROBLEM} {SEARCH} --method auto --json --out a.json --out a.csv --plot a.svg")
again = command(f"solve {PROBLEM} --method milp --formulation tight --solver highs --start a.json --verbose --json")
assert solved["status"] == again["status"] == "optimal" and close(solved["objective"], again["objective"])
assert has(command(f"check {PROBLEM} a.json --json"), "instance feasible violations objective")
command(f"check {PROBLEM} --set vehicle.capacity=1 --set drone.capacity=1 a.json", code=1)
command("solve absent.json", code=2)
command(f"convert {PROBLEM} --formulation literal --out a.mps")
swept = command(f"compare {PROBLEM} {SEARCH} --method lns --sweep late_cost=1,2 --json --out b.json --plot b.svg")
assert has(swept, "key break_even findings points")
command("generate --out g.json --customers 4 --kind mixed --capacity 90 --seed 2 --scenario paper")
command("generate --out g.txt --customers 4 --clustering 0.3")
assert "1 already stored" in command("bench suite.toml --out out --workers 1 --retry-failed")
assert "--scheduler" in command("bench --help")
assert all(flag in command("appendix --help") for flag in ("--json", "--plot", "--time-limit"))
assert "RC208" in command("list") and "[[fleet]]" in command("show scenario city")
assert vdrptw.__version__ in command("--version")
print("It all works.")
