"""Runs that are cut short, starved or left behind."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import textwrap
import tracemalloc
from pathlib import Path

import psutil
import pytest
from conftest import COMMAND, eventually, has_ended

import vdrptw

if sys.platform != "win32":
    import resource

TOWN = Path(__file__).parent / "stored" / "instance-v1.json"


def script(text, **keywords):
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(text)], capture_output=True, text=True, **keywords)
    return done.returncode, done.stdout.strip(), done.stderr


def heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.mark.slow
def test_a_script_exits_cleanly_while_highs_is_still_at_work():
    assert script(
        """
        import time, highspy, vdrptw
        from vdrptw.milp import Milp

        def slow_to_stop(highs, run=highspy.Highs.run):
            highs.setOptionValue("time_limit", 600.0)
            highs.cbMipInterrupt += lambda event: ended or [time.sleep(0.001) for _ in range(1500)]
            run(highs)
            ended.append(print("wound down"))

        highspy.Highs.run, ended = slow_to_stop, []
        Milp(vdrptw.read("RC208", customers="1-8")).solve(time_limit=0.01)
        """
    ) == (0, "wound down", "")


@pytest.mark.slow
def test_solving_in_a_thread_that_outlives_the_main_one():
    assert script(
        f"""
        import threading

        def late():
            threading.main_thread().join()
            import vdrptw
            print(vdrptw.solve(vdrptw.read({str(TOWN)!r}), threads=2).status)

        threading.Thread(target=late).start()
        """
    ) == (0, "optimal", "")


@pytest.mark.posix
def test_ctrl_c_during_the_imports():
    code, _, said = script(
        """
        import os, runpy, signal, sys

        sys.addaudithook(lambda event, a: event == "import" and a[0] == "numpy" and os.kill(os.getpid(), signal.SIGINT))
        sys.argv = ["vdrptw", "solve", "R101"]
        runpy.run_module("vdrptw", run_name="__main__")
        """,
        preexec_fn=heed_ctrl_c,
    )
    assert (code, said) == (130, "")


def test_solve_and_compare_are_the_functions_whatever_was_imported_first():
    assert script(
        """
        import vdrptw.studies.compare, vdrptw.benchmarks
        from vdrptw.solving.solve import METHODS
        from vdrptw import *
        print(type(vdrptw.solve).__name__, type(compare).__name__, set(vdrptw.__all__) <= set(dir(vdrptw)))
        """
    ) == (0, "function function True", "")


def test_reading_a_small_file_takes_little_memory():
    vdrptw.read(TOWN)
    tracemalloc.start()
    try:
        vdrptw.read(TOWN)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def fail_in(monkeypatch, name, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(name, fail)


@pytest.mark.parametrize(
    ("stage", "error", "said"),
    [
        ("Prover.__init__", MemoryError(), "failed while proving: out of memory."),
        (
            "Prover.__init__",
            ZeroDivisionError("oh\nno"),
            "failed while proving: unexpected ZeroDivisionError: oh no (",
        ),
        ("load_kernels", ImportError("x.so: failed to map segment from shared object"), "proving: out of memory."),
        ("load_kernels", SystemError("error return without exception set"), "proving: out of memory."),
    ],
)
def test_a_failure_in_a_later_stage_keeps_the_plan(monkeypatch, town, failures, stage, error, said):
    fail_in(monkeypatch, f"vdrptw.models.prover.{stage}", error)
    result = vdrptw.solve(town, iterations=200)
    assert (result.status, result.bound) == ("feasible", None)
    assert vdrptw.evaluate(town, result.plan).feasible
    assert said in " ".join(result.to_dict()["notes"])
    assert failures.pop() is error


def test_a_failure_with_no_plan_is_raised(monkeypatch, town):
    fail_in(monkeypatch, "vdrptw.heuristics.lns.search.Search.go", ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        vdrptw.solve(town)


def solve_within(megabytes, folder):
    return subprocess.run(
        [*COMMAND, "solve", "orders", "--iterations", "500", "--out", "plan.json"], cwd=folder, text=True,
        capture_output=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2),
    )  # fmt: skip


@pytest.mark.slow
@pytest.mark.posix
def test_with_little_memory_the_plan_is_saved(tmp_path, town):
    vdrptw.solve(town)  # compiling takes more
    done = solve_within(900, tmp_path)
    assert done.returncode == 0, done.stderr
    plan = vdrptw.read_plan(tmp_path / "plan.json")
    assert vdrptw.evaluate(vdrptw.read("orders"), plan).feasible


OUT_OF_MEMORY = (
    "error: out of memory: orders-60-city has 60 customers. The libraries need up to 800 MB, and the tables grow with "
    "the square of that number: allow more (see ulimit -v), or solve a part at a time with --customers"
)


@pytest.mark.slow
@pytest.mark.posix
def test_with_too_little_memory_for_a_plan_one_line_gives_the_size_and_what_to_try(tmp_path):
    done = solve_within(230, tmp_path)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, OUT_OF_MEMORY)
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.posix
def test_a_fleets_worker_without_memory_is_one_line_too():
    done = subprocess.run(
        [*COMMAND, "fleet", str(TOWN)], text=True, capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (330 * 2**20,) * 2),
    )  # fmt: skip
    assert (done.returncode, "out of memory" in done.stderr.splitlines()[-1]) == (2, True)
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.posix
def test_too_little_memory_to_compile_is_no_abort(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    done = solve_within(480, tmp_path)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, OUT_OF_MEMORY)


def test_a_file_that_cannot_be_made_loses_no_other(tmp_path):
    code, printed, said = script(
        f"""
        import runpy, sys
        sys.modules["matplotlib"] = None
        sys.argv = ["vdrptw", "solve", {str(TOWN)!r}, "--method", "hea", "--iterations", "1", "--json"]
        sys.argv += ["--out", "plan.png", "--out", "plan.json"]
        runpy.run_module("vdrptw", run_name="__main__")
        """,
        cwd=tmp_path,
    )
    assert (code, len(said.splitlines())) == (2, 1)
    assert json.loads(printed) == json.loads((tmp_path / "plan.json").read_text())


@pytest.fixture
def endless_solver(tmp_path, monkeypatch):
    """A `cbc` that never answers. The fixture's value waits for it to start, and gives its process."""
    program, record = tmp_path / "bin" / "cbc", tmp_path / "pid"
    program.parent.mkdir()
    program.write_text(
        f'#!/bin/sh\ncase "$*" in *-solve*) echo $$ >{record}.new; mv {record}.new {record}; exec sleep 600;; esac\n'
        "echo Version: 2.10.8\n"
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    seen = []

    def started():
        eventually(record.exists)
        seen.append(psutil.Process(int(record.read_text())))
        return seen[0]

    yield started
    for process in seen:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


@pytest.mark.slow
@pytest.mark.posix
def test_a_solver_and_its_files_go_with_the_command(endless_solver, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [*COMMAND, "solve", TOWN, "--solver", "cbc", "--time-limit", "600"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, stderr=subprocess.DEVNULL) as process:
        try:
            solver = endless_solver()
        finally:
            process.terminate()
    eventually(lambda: has_ended(solver))
    assert not list(scratch.iterdir())


@pytest.mark.slow
@pytest.mark.posix
def test_a_solver_goes_with_the_worker_that_a_suite_stops(endless_solver, tmp_path):
    (tmp_path / "suite.toml").write_text(f'instances = "{TOWN}"\nmethods = "milp"\nsolver = "cbc"\ntime_limit = 600')
    command = [*COMMAND, "bench", "suite.toml", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, preexec_fn=heed_ctrl_c) as process:
        try:
            solver = endless_solver()
        finally:
            process.send_signal(signal.SIGINT)  # kills the worker just as a timeout does
    eventually(lambda: has_ended(solver))


KERNEL = """
import resource, sys
from vdrptw.runtime.kernels import announcing_compilation, kernel

@kernel
def double(x):
    return 2 * x

if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
compiled = []
with announcing_compilation(lambda: compiled.append(1)):
    print(double(21), "compiled" if compiled else "cached")
"""


@pytest.mark.slow
@pytest.mark.posix
def test_the_kernel_cache_mends_itself_or_is_done_without(tmp_path):
    (tmp_path / "mine.py").write_text(KERNEL)

    def run(*full_disk):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": os.pathsep.join(sys.path)}
        done = subprocess.run([sys.executable, tmp_path / "mine.py", *full_disk], env=variables, capture_output=True)
        assert not done.stderr
        return done.stdout.decode().strip()

    assert [run("full"), run()] == ["42 compiled"] * 2
    [index], [code] = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    index.write_bytes(b"")
    assert run() == "42 compiled"
    data = code.read_bytes()
    start = data.index(b"\x7fELF")
    code.write_bytes(data[:start] + bytes(400) + data[start + 400 :])  # it still unpickles
    assert [run(), run()] == ["42 compiled", "42 cached"]


@pytest.mark.slow
def test_dask_says_that_it_has_no_workers_and_goes_on_when_one_comes(tmp_path):
    from distributed import LocalCluster

    (tmp_path / "suite.toml").write_text(f'instances = "{TOWN}"\nmethods = "hea"\niterations = 1')
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster:
        command = [*COMMAND, "bench", "suite.toml", "--out", "out", "--scheduler", cluster.scheduler_address]
        with (tmp_path / "said").open("w") as said, subprocess.Popen(command, cwd=tmp_path, stderr=said) as process:
            try:
                eventually(lambda: "has no workers" in (tmp_path / "said").read_text())
                cluster.scale(1)
                assert process.wait(timeout=120) == 0
            finally:
                process.kill()
