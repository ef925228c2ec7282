"""What goes to a Pyomo solver other than HiGHS, and what is believed of its answer."""

import math
import os
import shutil
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from draws import fullday_instance, random_instance
from oracle import assert_proves, optimum
from pyomo.common import Executable
from pyomo.opt import SolverResults, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import vdrptw
from vdrptw.milp import Milp
from vdrptw.models.milp import external
from vdrptw.models.milp.method import solve_milp
from vdrptw.runtime.run import Limits, Run

pytestmark = pytest.mark.slow  # each starts another program


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def wrap(tmp_path, monkeypatch):
    """Puts a shell script, in which $real is the program, ahead of that program."""

    def put(program, text):
        (tmp_path / program).write_text(f"#!/bin/sh\nreal={shutil.which(program)}\n{text}\n")
        (tmp_path / program).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        registry = Executable(program)
        registry.rehash()
        registries.append(registry)

    registries = []
    yield put
    monkeypatch.undo()
    for registry in registries:
        registry.rehash()


@needs("cbc")
@pytest.mark.posix
def test_the_limits_reach_cbc(wrap, tmp_path, town):
    wrap("cbc", f'echo "$@" >>{tmp_path}/asked; exec $real "$@"')
    result = vdrptw.solve(town, solver="cbc", iterations=77, gap=0.25, seed=9, threads=2)
    asked = (tmp_path / "asked").read_text()
    assert all(f" {words} " in asked for words in ("-maxNodes 77", "-ratioGap 0.2", "-randomCbcSeed 9", "-threads 2"))
    assert result.bound <= optimum(town) + 1e-9
    assert result.gap <= 0.25 + 1e-9
    assert not result.notes


@pytest.mark.parametrize(
    "solver",
    [pytest.param(name, marks=needs(file)) for name, file in (("cbc", "cbc"), ("glpk", "glpsol"), ("scip", "scip"))],
)
def test_a_solver_that_stops_early_gives_a_true_bound_and_no_proof(solver):
    instance = vdrptw.read("R101", customers="1-3", scenario="punctual")
    result = vdrptw.solve(instance, solver=solver, formulation="literal", gap=0.5, time_limit=600)
    assert result.status == "feasible"
    assert result.objective / 2 - 1e-6 <= result.bound <= optimum(instance)


@needs("glpsol")
def test_what_cannot_be_passed_on_is_said_to_be_ignored(town):
    result = vdrptw.solve(town, solver="glpk", iterations=5, threads=2)
    assert result.status == "optimal"
    assert [note.split(":")[0] for note in result.notes] == ["--solver glpk ignores --iterations, --threads"]


@needs("glpsol")
@pytest.mark.posix
def test_a_solver_that_crashes_costs_no_plan(wrap, town, failures):
    wrap("glpsol", 'case "$*" in *--write*) exit 3;; esac; exec $real "$@"')
    result = vdrptw.solve(town, solver="glpk")
    assert (result.status, result.objective) == ("feasible", pytest.approx(optimum(town)))
    assert "failed while proving: --solver glpk: the solver failed" in result.notes[0]
    failures.pop()


@needs("glpsol")
def test_a_solver_is_not_believed_on_a_badly_scaled_model(town):
    far_off = replace(town, customers=[*town.customers[:2], replace(town.customers[2], earliest=1e9)])
    run = Run(far_off, Limits(30))
    assert "span a factor" in solve_milp(run, "literal", "glpk", False)
    assert run.bound is None
    result = vdrptw.solve(far_off, solver="glpk", formulation="literal")
    assert_proves(result, optimum(far_off))
    assert "branch-and-price took over" in result.notes[0]


@needs("cbc")
@pytest.mark.parametrize("case", ["skipping", "lateness", "unavoidable lateness"])
def test_a_huge_price_makes_no_false_proof_from_a_cold_start(case):
    town = random_instance(16, 4)
    priced = {
        "skipping": replace(town, customers=[replace(customer, skip_cost=1e12) for customer in town.customers]),
        "lateness": replace(fullday_instance(117, 4), late_cost=1e7),
        "unavoidable lateness": replace(random_instance(211, 4), late_cost=5e7),
    }[case]
    run = Run(priced, Limits(30))
    assert solve_milp(run, "tight", "cbc", False) or run.status == "optimal"
    assert run.bound is None or run.bound <= optimum(priced) * (1 + 1e-6)


@pytest.mark.parametrize("claimed", [math.inf, 1e12])
def test_a_false_proof_is_refuted_by_a_second_solver(monkeypatch, town, claimed):
    monkeypatch.setattr(external, "_ask", lambda *_: external._Answer(None, claimed))
    run = Run(town, Limits(30))
    assert "above a valid plan's cost" in solve_milp(run, "tight", "cbc", False)
    assert run.plan is not None
    assert run.bound is None or run.bound <= optimum(town) + 1e-6


def test_a_persistent_solver_is_handed_the_model_first(monkeypatch, town):
    class Persistent(PersistentSolver):
        def __init__(self):
            self.model = None

        def set_instance(self, model):
            self.model = model

        def solve(self, model, **_):
            assert model is self.model
            results = SolverResults()
            results.solver.termination_condition = TerminationCondition.infeasible
            return results

    monkeypatch.setattr(pyo, "SolverFactory", lambda _: Persistent())
    job = external._Job(Milp(town)._formulation.scaled(), "any_persistent", None, Limits(None), math.inf, False)
    assert external._solve(job).bound == math.inf


@pytest.mark.parametrize("solver", ["cplex_direct", "cplex_persistent"])
def test_cplex_at_its_node_limit_gives_its_plan_and_bound(solver):
    pytest.importorskip("cplex")
    instance = vdrptw.read("R101", customers="1-6", scenario="punctual", set={"vehicle.count": 1, "drone.count": 1})
    run = Run(instance, Limits(None, iterations=1))
    assert solve_milp(run, "literal", solver, False) is None
    assert run.bound < optimum(instance) <= run.objective + 1e-6
