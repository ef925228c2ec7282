"""Numba reads its settings once, so each run has a process of its own."""

import os
import subprocess
import sys

import pytest

from vdrptw.runtime import linking

OVERRUN = """
from typing import NamedTuple
import numpy as np
from vdrptw.runtime.kernels import kernel
from vdrptw.runtime.lanes import load, store
from vdrptw.runtime.references import by_reference

class Tables(NamedTuple):
    grid: np.ndarray
    numbers: np.ndarray

@kernel
def copy(tables, read, written, loaded, stored):
    own = by_reference(tables)
    own.grid[0, written] = own.grid[1, read]
    store(tables.numbers, stored, load(tables.numbers, loaded))

# Each overrun stays inside memory that is ours.
tables = Tables(np.zeros((3, 2)), np.zeros(48, np.float32)[16:32])
for places in (1, 1, 0, 0), (2, 1, 0, 0), (-1, 1, 0, 0), (1, 2, 0, 0), (1, 1, 1, 0), (1, 1, 0, 1), (1, 1, 0, -1):
    try:
        copy(tables, *places)
        print("passed")
    except IndexError:
        print("caught")
"""


@pytest.fixture
def run_with(tmp_path):
    def run(program, **settings):
        if not (path := tmp_path / "program.py").exists():  # writing it again would outdate the cache
            path.write_text(program)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        done = subprocess.run([sys.executable, path], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


@pytest.mark.slow
def test_a_checked_run_catches_overruns_and_shares_no_cached_kernel(run_with):
    assert run_with(OVERRUN, NUMBA_BOUNDSCHECK="0") == ["passed"] * 7
    assert run_with(OVERRUN, NUMBA_BOUNDSCHECK="1") == ["passed"] + ["caught"] * 6
    assert run_with(OVERRUN, NUMBA_BOUNDSCHECK="0") == ["passed"] * 7


EXTENDED_RECORD = """
import sys
import numpy as np
from vdrptw.runtime.kernels import kernel, part

@part
def last_shared(record):
    return record.b

@kernel
def read(records):
    return last_shared(records[1])

sys.stderr = sys.stdout
for names in "ab", "abc":
    print(read(np.arange(2.0 * len(names)).view([(name, float) for name in names])))
"""


def test_a_part_takes_a_record_and_then_a_longer_one_in_silence(run_with):
    assert run_with(EXTENDED_RECORD) == ["3.0", "4.0"]


MOVED_INTERNALS = """
import os
from importlib.machinery import SourceFileLoader

def get_code(loader, name, unchanged=SourceFileLoader.get_code):
    source, moved = loader.get_source(name) if name.startswith("numba") else "", os.environ["MOVED"].split()
    if not any(each in source for each in moved):
        return unchanged(loader, name)
    for each in moved:
        source = source.replace(each, each + "_moved")
    return compile(source, loader.path, "exec")

SourceFileLoader.get_code = get_code  # a Numba that works as ever, but has other private names
from vdrptw.runtime import linking
from vdrptw.runtime.kernels import inlined, kernel, part

@inlined
def square(x):
    return x * x

@part
def cube(x):
    return x * square(x)

@kernel
def polynomial(x):
    return cube(x) + square(x)

print(polynomial(3), "own" if linking.KERNEL_PIPELINE else "stock", "cached" if polynomial.stats.cache_hits else "new")
"""


def test_the_installed_numba_takes_our_pipeline():
    assert linking.KERNEL_PIPELINE is not None


@pytest.mark.slow
def test_kernels_compile_and_are_cached_where_numbas_internals_have_moved(run_with):
    assert run_with(MOVED_INTERNALS, MOVED="_get_module_for_linking _cache_file") == ["36", "stock", "new"]
    assert run_with(MOVED_INTERNALS, MOVED="JITCodeLibrary FunctionCache _cache_file") == ["36", "stock", "cached"]
