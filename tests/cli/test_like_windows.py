"""Windows's locked files and unnumbered pipes, imitated. `tests/test_windows.py` has the real ones."""

import json
import os
import sys
import warnings
from pathlib import Path

import pytest

from vdrptw import InputError
from vdrptw.benchmarks import read_results, runner
from vdrptw.cli.main import app
from vdrptw.cli.progress import StatusLine, notes_once
from vdrptw.core.errors import notify

TOWN = Path(__file__).parents[1] / "stored" / "instance-v1.json"
QUICKLY = "--method", "hea", "--iterations", "1"


def command(*arguments):
    app([*map(str, arguments)], standalone_mode=False)


@pytest.fixture
def in_excel(monkeypatch, tmp_path):
    """The names of the files that can be read, but neither written nor replaced."""
    names, replace, open_path = set(), os.replace, Path.open

    def refuse(path):
        if Path(path).name in names:
            raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", *a, **k: ("r" not in mode and refuse(path)) or open_path(path, mode, *a, **k),
    )
    monkeypatch.chdir(tmp_path)
    Path("suite.toml").write_text(f"instances = '{TOWN}'\nmethods = 'hea'\niterations = 1\nseeds = [1, 2]")
    return names


def test_an_open_output_is_refused_before_the_solve(in_excel, capsys):
    Path("plan.xlsx").write_text("old")
    in_excel.add("plan.xlsx")
    with pytest.raises(InputError, match=r"plan\.xlsx: .* open in Excel or another program, close it$"):
        command("solve", TOWN, *QUICKLY, "--out", "plan.xlsx")
    assert (capsys.readouterr().out, Path("plan.xlsx").read_text()) == ("", "old")


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_an_output_that_is_opened_during_the_solve_is_saved_beside_it(in_excel, monkeypatch, capsys, name):
    for old in ("plan.json", "plan (2).json"):
        Path(old).write_text("old")
    monkeypatch.setattr(StatusLine, "__enter__", lambda status: in_excel.add("plan.json") or status)
    with pytest.raises(InputError, match=r"Excel.*saved as plan \(3\)\.json"):
        command(name, TOWN, *QUICKLY, "--json", "--out", "plan.json")
    assert json.loads(Path("plan (3).json").read_text()) == json.loads(capsys.readouterr().out)
    assert [path.read_text() for path in (Path("plan.json"), Path("plan (2).json"))] == ["old", "old"]
    assert not list(Path().glob("*.tmp"))


@pytest.mark.parametrize("name", ["results.csv", "tables/gaps.csv"])
def test_a_suites_open_table_is_refused_before_the_runs(in_excel, name):
    Path("out/tables").mkdir(parents=True)
    Path("out", name).write_text("old")
    in_excel.add(Path(name).name)
    with pytest.raises(InputError, match="Excel"):
        command("bench", "suite.toml", "--out", "out")
    with pytest.raises(InputError, match="no results here"):
        read_results("out")


def test_a_suite_runs_to_its_end_though_its_results_are_opened(in_excel, monkeypatch):
    def open_then_run(*arguments, run=runner.run_locally):
        Path("out/results.csv").write_text("old")
        in_excel.add("results.csv")
        return run(*arguments)

    monkeypatch.setattr(runner, "run_locally", open_then_run)
    with pytest.raises(InputError, match=r"results\.csv: .*Excel.*Every finished run is stored"):
        command("bench", "suite.toml", "--out", "out")
    assert (len(read_results("out")), Path("out/report.html").exists()) == (2, True)


@pytest.mark.parametrize(("are_consoles", "notes"), [(False, 1), (True, 0)])
def test_notes_go_to_a_pipe_of_their_own_though_it_has_no_number(monkeypatch, are_consoles, notes):
    reading, writing = os.pipe()
    with open(reading) as out, open(writing, "w") as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        patch.setattr(os, "fstat", lambda _: os.stat_result([0] * 10))
        if are_consoles:
            patch.setattr(os, "get_terminal_size", lambda _: (80, 24))
        with warnings.catch_warnings(record=True, action="always") as shown, notes_once():
            notify("something was assumed")
    assert len(shown) == notes
