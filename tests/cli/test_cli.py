import json
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest
from conftest import COMMAND
from oracle import optimum

import vdrptw

STORED = Path(__file__).parents[1] / "stored"
TOWN = STORED / "instance-v1.json"


def test_solve_prints_one_document_that_check_accepts(cli, tmp_path, town):
    plan = json.loads(cli("solve", TOWN, "--json", "--out", "plan.json", "--plot", "plan.png").stdout)
    assert (plan["status"], plan["objective"]) == ("optimal", pytest.approx(optimum(town)))
    assert json.loads((tmp_path / "plan.json").read_text()) == plan
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("check", TOWN, "plan.json", "--json").stdout)["objective"] == plan["objective"]
    assert "range: " in cli("check", TOWN, "plan.json", "--set", "drone.range=9", code=1).stdout
    assert "stated_objective" in cli("check", TOWN, "plan.json", "--set", "drone.fixed_cost=9", code=1).stdout


@pytest.mark.slow
def test_the_solvers_log_stays_off_standard_output(cli):
    done = cli("solve", TOWN, "--method", "milp", "--formulation", "literal", "--verbose", "--json")
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "HiGHS" in done.stderr


def test_no_plan_says_why_and_keeps_an_earlier_file(cli, tmp_path):
    (tmp_path / "plan.json").write_text("earlier")
    done = cli("solve", TOWN, "--set", "van.capacity=2", "--set", "drone.range=7", "--out", "plan.json", code=1)
    assert "customer b (van: weight 3 is over its capacity of 2; drone: the round trip of 8 is beyond" in done.stdout
    assert (tmp_path / "plan.json").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve R1010", "did you mean 'R101'"),
        ("solve absent.json", "absent.json: no such file"),
        ("solve R101 --time-limit 9999 --out nowhere/plan.json", "the folder nowhere does not exist"),
        ("solve R101 --time-limit 9999 --out plan.doc", "cannot write .doc"),
        ("solve R101 --time-limit nan", "NaN"),
        ("solve R101 --customers 90-120", "unknown customer '101'"),
        ("solve R101 --set drone.rnage=5", "did you mean 'range'"),
        ("solve R101 --method lns --preset hea-2016", "this preset is for hea"),
        ("compare R101 --sweep drone.range=9:1:1", "TO must be above FROM"),
        ("show scenario papr", "did you mean 'paper'"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    done = cli(*arguments.split(), code=2)
    assert message in done.stderr
    assert not done.stdout


@pytest.mark.slow
def test_what_is_shown_can_be_copied_and_used(cli, tmp_path):
    assert all(name in cli("list").stdout for name in ("RC208", "punctual", "hea-2016", "paper-quick"))
    (tmp_path / "mine.toml").write_text(cli("show", "scenario", "paper").stdout.replace("range = 60", "range = 61"))
    cli("generate", "--customers", 12, "--kind", "mixed", "--out", "town.txt")
    cli("convert", "town.txt", "--scenario", "mine.toml", "--out", "town.json")
    instance = vdrptw.read(tmp_path / "town.json")
    assert (len(instance.customers), instance.fleet[-1].range) == (12, 61)
    assert "would be lost" in cli("solve", "town.json", "--out", "town.json", code=2).stderr


@pytest.mark.slow
def test_the_appendix(cli, tmp_path):
    found = json.loads(cli("appendix", "--json", "--threads", 1, "--plot", "tours.svg").stdout)
    for name, best, distance, time_cost in (("vehicle", 116.1835, 89, 51.6), ("drone", 399.7068, 387, 12.7)):
        case = found[name]
        assert (case["optimum"]["status"], case["optimum"]["objective"]) == ("optimal", pytest.approx(best, abs=1e-4))
        for figures in (case["published"], case["recosted"]):
            assert (figures["distance"], figures["time_cost"]) == pytest.approx((distance, time_cost), abs=0.06)
    assert "fitted" in found["note"]
    fleet = vdrptw.read("C105", scenario="appendix").fleet
    assert f"{fleet[1].detour:.2f} for the drone and {fleet[0].detour:.2f} for the vehicle" in found["note"]
    titles = [f"One {unit}, {whose}: " for unit in ("vehicle", "drone") for whose in ("published", "ours")]
    assert all(title in (tmp_path / "tours.svg").read_text(encoding="utf-8") for title in titles)


def test_a_proofs_log_ends_with_the_totals_of_its_result(cli):
    done = cli("solve", "RC105", "--customers", "1-12", "--method", "branch-price", "--verbose", "--json")
    found, lines = json.loads(done.stdout), [line.lstrip("*").split() for line in done.stderr.splitlines()]
    assert ["Nodes", "Bound", "Best", "plan", "Gap", "Columns", "Cuts", "Seconds"] in lines
    nodes, bound, best, _, columns, cuts, _ = lines[-1]
    assert [int(nodes), int(columns), int(cuts)] == [found["nodes"], found["columns"], found["cuts"]]
    assert (float(bound), float(best)) == pytest.approx((found["bound"], found["objective"]))
    assert found["columns"] > found["nodes"] > 0


@pytest.mark.parametrize("method", ["hea", "lns", "milp", "branch-price"])
@pytest.mark.slow
@pytest.mark.posix
def test_ctrl_c_keeps_the_best_plan(tmp_path, method):
    arguments = [
        "solve",
        "RC205",
        "--customers",
        "1-40",
        "--method",
        method,
        "--time-limit",
        "600",
        "--out",
        "plan.json",
    ]
    process = subprocess.Popen(
        [*COMMAND, *arguments, "--scenario", "punctual", "--json"],
        cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip
    with process:
        assert any(
            re.search(r"best \d.*" + ("" if method in ("hea", "lns") else "proving"), line) for line in process.stderr
        )
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=60)
    assert process.returncode == 130
    assert json.loads(printed)["status"] == "feasible"
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(printed)


@pytest.mark.slow
def test_the_tutorials_commands(cli, tmp_path):
    text = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    commands = re.findall(r"^    vdrptw (.+)$", text, re.MULTILINE)
    assert len(commands) >= 6
    shown = ""
    for command in commands:
        command, _, target = command.partition(" > ")
        printed = cli(*shlex.split(re.sub(r"--time-limit \d+", "--iterations 3000", command))).stdout
        if target:
            (tmp_path / target).write_text(printed, encoding="utf-8")
        shown += printed
    assert "Break-even: drone.fixed_cost is about" in shown
    assert printed.startswith("The fleets were searched too little")  # so few iterations earn no verdict
    assert all((tmp_path / name).stat().st_size for name in re.findall(r"--(?:out|plot) (\S+)", "\n".join(commands)))


@pytest.mark.slow
def test_the_manuals_python_runs(tmp_path, monkeypatch, capsys):
    text = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert "\n122.0\n" in capsys.readouterr().out  # the van's 100 + 3 + 5 + 4, and the drone's 10
