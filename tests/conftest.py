import logging
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from hypothesis import settings

import vdrptw
from vdrptw.runtime.failures import FAILED, UNEXPECTED
from vdrptw.runtime.scratch import Scratch

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

COMMAND = [sys.executable, "-m", "vdrptw"]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the kernels before the workers start, or each would. Two lanes share the work about evenly."""

    def solve_each(*variants):
        for options in variants:
            tiny = [*COMMAND, "solve", "R101", "--customers", "1-3", *options.split()]
            subprocess.run(tiny, stdout=subprocess.DEVNULL, check=True)

    with ThreadPoolExecutor() as lanes:
        plain = lanes.submit(solve_each, "", "--scenario classic --method lns --iterations 1")
        solve_each("--scenario classic --set vehicle.reloads=1")  # a working day
        plain.result()


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("it needs Linux or macOS")


def eventually(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("it never happened")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def failures():
    """What solves have turned into notes. A test that expects some must take them out, or a bug could hide there."""
    caught, log, handler = [], logging.getLogger("vdrptw"), logging.Handler()
    handler.emit = lambda record: record.exc_info and caught.append(record.exc_info[1])
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    yield caught
    log.removeHandler(handler)
    if caught:
        raise AssertionError("a solve failed, and kept its plan") from caught[0]


@pytest.fixture(autouse=True)
def junk_in_scratch(monkeypatch):
    """Scratch space is never cleared, so a kernel that reads what it has not written must fail every time."""
    array = Scratch.array

    def spoilt(self, shape, kind):
        space = array(self, shape, kind)
        raw = space.reshape(-1).view("u1")
        raw[:20_000] = raw[-2_000:] = 0x55
        return space

    monkeypatch.setattr(Scratch, "array", spoilt)


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in an empty folder."""

    def run(*arguments, code=0):
        done = subprocess.run([*COMMAND, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert "Traceback" not in done.stderr, done.stderr
        assert f"error: {UNEXPECTED}" not in done.stderr, done.stderr
        assert FAILED not in done.stdout, done.stdout
        assert done.returncode == code, done.stderr
        return done

    return run


@pytest.fixture
def town():
    """Small enough to work by hand: all the distances used are whole numbers."""
    return vdrptw.Instance(
        early_cost=0.5,
        late_cost=2,
        express_reward=0.25,
        centre=(0, 0),
        depots=[vdrptw.Depot("D", 0, -3)],
        fleet=[
            vdrptw.FleetEntry("van", "vehicle", "D", 1, 10, distance_cost=2, empty_cost=1, fixed_cost=100),
            vdrptw.FleetEntry("drone", "drone", "D", 1, 3, speed=2, range=12, turnaround=1, fixed_cost=10),
        ],
        customers=[
            vdrptw.Customer("a", 4, 0, demand=2, earliest=10, latest=20, service=1),
            vdrptw.Customer("b", 4, -3, demand=3, earliest=0, latest=9, service=2),
            vdrptw.Customer("c", 0, -9, demand=1, earliest=30, express=True),
        ],
    )


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def open_page(browser):
    """Opens a file offline, and fails the test if the page throws or asks for anything else."""
    page, faults = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
    yield lambda path: page.goto(path.as_uri()) and page
    page.close()
    assert not faults


@pytest.fixture
def short_memory(monkeypatch):
    """Tiny instances would otherwise have every customer in each ng-set, and never meet a cycle or a root cut."""
    from vdrptw.models.bounds.flow_parameters import FLOW
    from vdrptw.models.pricing.parameters import PRICING

    for name, value in (("tiny_up_to", 1), ("small_ng_size", 1), ("large_ng_size", 1)):
        monkeypatch.setitem(vars(PRICING), name, value)
    monkeypatch.setitem(vars(FLOW), "cuts_from", 0)
