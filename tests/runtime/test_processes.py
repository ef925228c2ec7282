"""What a child starts goes with it. These run on every system."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from conftest import eventually, has_ended

from vdrptw.runtime.processes import Child


def call_a_solver():
    solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    print(os.getpid(), solver.pid, flush=True)
    time.sleep(100)


def family_of(process):
    child, solver = (psutil.Process(int(pid)) for pid in process.stdout.readline().split())
    assert not (has_ended(child) or has_ended(solver))
    return child, solver


def end_soon(processes):
    began = time.monotonic()
    eventually(lambda: all(map(has_ended, processes)))
    return time.monotonic() - began < 30


def test_stopping_a_child_stops_its_solver():
    with Child(__name__, "call_a_solver", stdout=subprocess.PIPE) as child:
        family = family_of(child)
        child.stop()
        child.stop()
    assert end_soon(family)


def test_a_child_and_its_solver_go_with_a_parent_that_is_killed():
    program = (
        f"import sys; sys.path += {[str(folder) for folder in Path(__file__).parents[:2]]}; "
        f"from vdrptw.runtime.processes import Child; Child({__name__!r}, 'call_a_solver', stdout=sys.stdout).wait()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        family = family_of(parent)
        parent.kill()
    assert end_soon(family)


@pytest.mark.posix
def test_a_group_of_zombies_may_refuse_the_signal_as_on_macos(monkeypatch):
    def refuse(*_):
        raise PermissionError

    child = Child("os", "getpid")
    child.wait()
    monkeypatch.setattr(os, "killpg", refuse)
    child.stop()
    assert child.returncode == 0
