"""What was written for version 0.1.0, or stored with it, still works. The expected values came from that version."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from dataclasses import asdict
from pathlib import Path

import pytest

import vdrptw
from vdrptw.benchmarks.suite import read_suite
from vdrptw.core.errors import collected_notes
from vdrptw.solving.solve import make_options

STORED = Path(__file__).parent / "stored"


def holds(now, then):
    """Later versions may add keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def describe(suite):
    jobs = [suite.jobs[row["key"]] for row in suite.rows]
    return [
        {
            "labels": {name: value for name, value in row.items() if name not in ("key", "problem")},
            "limits": asdict(job.limits),
            "timeout": job.timeout,
            "method": job.method.method,
            "formulation": job.method.formulation,
            "fleet_move_rate": job.method.settings.fleet_move_rate,
            "late_cost": job.instance.late_cost,
            "fleet": [[entry.id, entry.count, entry.capacity, entry.range] for entry in job.instance.fleet],
            "customers": [[c.id, c.x, c.y, c.demand, c.earliest, c.latest] for c in job.instance.customers],
        }
        for row, job in zip(suite.rows, jobs, strict=True)
    ]


@pytest.mark.slow
def test_a_program_for_the_whole_api_and_every_flag(tmp_path):
    variables = os.environ | {"PYTHONPATH": str(Path(vdrptw.__file__).parent.parent), "NO_COLOR": "1", "TERM": "dumb"}
    program = [sys.executable, STORED / "program_v0_1.py"]
    done = subprocess.run(program, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "It all works.\n"), done.stderr


def test_a_stored_scenario_gives_the_instance_that_it_gave():
    assert vdrptw.read("R101", scenario=STORED / "scenario-v1.toml") == vdrptw.read(STORED / "scenario-v1-R101.json")


@pytest.mark.parametrize(("method", "dropped"), [("lns", ["blink_rate", "recombine_share"]), ("hea", [])])
def test_a_stored_preset_keeps_every_value_or_names_it_in_a_note(method, dropped):
    path = STORED / f"preset-{method}-v1.toml"
    stated = {k: v for k, v in tomllib.loads(path.read_text()).items() if k not in ("format", "version", "method")}
    with collected_notes() as notes:
        settings = asdict(make_options(method, path).settings)
    assert holds(settings, {key: value for key, value in stated.items() if key not in dropped})
    assert [note.split(" is ignored")[0] for note in notes] == [f"{path}: {key}" for key in dropped]


def test_a_stored_suite_gives_the_runs_that_it_gave():
    then = [json.loads(line) for line in (STORED / "suite-v1-runs.jsonl").read_text().splitlines()]
    assert len(then) == 10
    for run in then:
        if run["method"] == "milp":  # it names no preset, so it takes today's default
            run["fleet_move_rate"] = make_options("milp").settings.fleet_move_rate
    assert holds(describe(read_suite(STORED / "suite-v1.toml")), then)


@pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
def test_a_stored_scenario_and_suite_give_a_sheet_its_depots(tmp_path):
    (sheet := tmp_path / "orders.csv").write_bytes("id,lat,lon,Aus\nŁódź,45.71,4.81,\nb,45.72,4.8,x\n".encode("cp1250"))
    instance = vdrptw.read(sheet, scenario=STORED / "scenario-v3.toml", encoding="cp1250")
    assert (instance.depots, list(instance.customer_index)) == ((vdrptw.Depot("Yard", 4.8, 45.7),), ["Łódź"])
    [job] = read_suite(shutil.copy(STORED / "suite-v4.toml", tmp_path)).jobs.values()
    assert (job.instance.depots, job.instance.customers[0].id) == ((vdrptw.Depot("Quay", 4.8, 45.7),), "Łódź")
