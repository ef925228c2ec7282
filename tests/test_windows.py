"""The command on Windows, with a real console and real locks. `.ci/try-wine` runs these under Wine."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from conftest import COMMAND, eventually, has_ended
from oracle import optimum

import vdrptw
from vdrptw.benchmarks import read_results

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows")

TOWN = Path(__file__).parent / "stored" / "instance-v1.json"
CTRL_C = """
import sys, win32api, win32console
win32console.FreeConsole()
win32console.AttachConsole(int(sys.argv[1]))
win32api.SetConsoleCtrlHandler(None, True)
win32console.GenerateConsoleCtrlEvent(win32console.CTRL_C_EVENT, 0)
"""


@pytest.fixture
def start(tmp_path):
    """Starts the command in a hidden console of its own."""
    started = []

    def run(*arguments):
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        options = {"cwd": tmp_path, "encoding": "utf-8", "creationflags": subprocess.CREATE_NO_WINDOW}
        started.append(subprocess.Popen([*COMMAND, *arguments], **streams, **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()


def press_ctrl_c(process):
    """As the key does, this reaches every process of the console."""
    subprocess.run([sys.executable, "-c", CTRL_C, str(process.pid)], check=True)
    return process.communicate(timeout=60)


@contextmanager
def opened_as_by_excel(path):
    import win32file

    handle = win32file.CreateFile(
        str(path), win32file.GENERIC_WRITE, win32file.FILE_SHARE_READ, None, win32file.OPEN_ALWAYS, 0, None
    )
    try:
        yield
    finally:
        handle.close()


def test_solve_proves_the_optimum_and_saves_it(cli, tmp_path, town):
    found = json.loads(cli("solve", TOWN, "--json", "--out", "plan.xlsx", "--out", "plan.html").stdout)
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(optimum(town)))
    assert json.loads(cli("check", TOWN, "plan.xlsx", "--json").stdout)["objective"] == found["objective"]


def test_bench_solves_each_run_in_its_workers(cli, tmp_path, town):
    (tmp_path / "suite.toml").write_text(f"instances = '{TOWN}'\nmethods = ['lns', 'milp']\niterations = 200")
    cli("bench", "suite.toml", "--out", "out", "--workers", 2)
    assert read_results(tmp_path / "out")["objective"].tolist() == pytest.approx([optimum(town)] * 2)
    assert (tmp_path / "out" / "report.html").stat().st_size


def test_ctrl_c_ends_a_solve_and_its_plan_is_saved_beside_a_locked_file(start, tmp_path):
    process = start("solve", "R101", "--method", "hea", "--time-limit", "100", "--out", "plan.json")
    assert any(re.search(r"best \d", line) for line in process.stderr)
    with opened_as_by_excel(tmp_path / "plan.json"):
        _, said = press_ctrl_c(process)
    assert (process.returncode, "saved as plan (2).json" in said) == (2, True), said
    assert vdrptw.evaluate(vdrptw.read("R101"), vdrptw.read_plan(tmp_path / "plan (2).json")).feasible


def test_ctrl_c_ends_a_solve_with_its_plan(start):
    process = start("solve", "R101", "--method", "lns", "--time-limit", "100", "--json")
    assert any(re.search(r"best \d", line) for line in process.stderr)
    printed, said = press_ctrl_c(process)
    assert (process.returncode, json.loads(printed)["status"]) == (130, "feasible"), said


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_busy_worker_goes_with_a_suite_that_is_stopped(start, tmp_path, is_killed):
    # Native code holds the interpreter's lock, so the worker cannot notice that its input has ended.
    (tmp_path / "mine.py").write_text(
        "import ctypes, pathlib\ndef busy(instance):\n"
        "    pathlib.Path('begun').touch()\n    ctypes.PyDLL('kernel32').Sleep(600_000)\n"
    )
    (tmp_path / "suite.toml").write_text(f"instances = '{TOWN}'\nmethods = 'mine.py:busy'\ntime_limit = 600")
    process = start("bench", "suite.toml", "--out", "out")
    eventually(lambda: (tmp_path / "begun").exists() or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()
    children = psutil.Process(process.pid).children(recursive=True)
    assert children
    if is_killed:
        process.kill()
    else:
        _, said = press_ctrl_c(process)
        assert (process.returncode, "Stopped." in said, "Traceback" in said) == (130, True, False), said
    eventually(lambda: all(map(has_ended, children)))


def test_an_output_that_is_open_in_excel_is_refused_before_the_solve(cli, tmp_path):
    with opened_as_by_excel(tmp_path / "plan.xlsx"):
        done = cli("solve", TOWN, "--out", "plan.xlsx", code=2)
    assert (done.stdout, "open in Excel" in done.stderr) == ("", True)


def test_notes_reach_a_pipe_of_their_own(cli, tmp_path):
    (tmp_path / "day.csv").write_text("id,type,lat,lon,weight,colour\nD,depot,50,8,,\na,customer,50.01,8,4,red\n")
    assert re.search("note: .*colour", cli("solve", "day.csv", "--method", "hea", "--iterations", "1").stderr)
