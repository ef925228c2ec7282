"""What a summary, a check and a comparison say first, and what a checked plan's files claim. Worked by hand."""

import json
from dataclasses import replace

import openpyxl
import pytest
from typer.testing import CliRunner

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance, Plan
from vdrptw.cli.main import app
from vdrptw.report.savings.tables import sweep_table
from vdrptw.report.text import amount

# The van drives 40 km for 140 EUR. It is at near 20 seconds late, and at far 7 minutes late, which costs 22 EUR.
DAY = Instance(
    name="day", day_start=480, currency="EUR", windows="wait", late_cost=3, centre=(0, 0), depots=[Depot("D", 0, 0)],
    fleet=[FleetEntry("van", "vehicle", "D", 1, 9, fixed_cost=100), FleetEntry("drone", "drone", "D", 1, 1)],
    customers=[
        Customer("near", 10, 0, 2, latest=10 - 1 / 3), Customer("far", 20, 0, 2, latest=13),
        Customer("remote", 0, 90, 2, skip_cost=0.5),
    ],
)  # fmt: skip
PLAN = Plan([("van", ["near", "far"])])
LEAD = [
    "The plan costs 162.50 EUR: 140.00 EUR in cash, and 22.50 EUR for lateness and orders left out.",
    "It uses 1 vehicle and 0 drones for 3 orders.",
    "2 orders are late: far (van #1, by 7 min), near (van #1, by under 1 min).",
    "1 order is left out: remote.",
]


def result(instance=DAY, **values):
    fixed = {"status": "feasible", "bound": None, "method": "milp", "seed": 0, "iterations": 0, "seconds": 0}
    return vdrptw.Result(instance=instance, plan=PLAN, evaluation=vdrptw.evaluate(instance, PLAN), **fixed | values)


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DAY.save("day.json")

    def run(routes, *flags):
        claims = {"status": "optimal", "bound": 1, "routes": [{"fleet": f, "customers": ids} for f, ids in routes]}
        (tmp_path / "mine.json").write_text(json.dumps(claims))
        return CliRunner().invoke(app, ["check", "day.json", "mine.json", *flags])

    return run


def test_the_cost_the_fleet_and_the_names_come_before_the_bound(check):
    bound = "The proved bound is 130.00 EUR, so no plan is more than 20.0% cheaper."
    assert result(bound=130).summary().splitlines()[2:7] == [*LEAD, bound]
    assert check([("van", ["near", "far"])]).stdout.splitlines()[:5] == [*LEAD, "The plan keeps every rule."]


def test_a_weighted_objective_is_not_money():
    lines = result(replace(DAY, operating_weight=0.00001, time_weight=0)).summary().splitlines()
    assert lines[2:4] == [LEAD[0], "Its weighted objective is 0.001405."]


def test_money_has_cents_and_no_negative_zero():
    assert list(map(amount, (-3e-14, -0.004, 0.4567, 1234.5))) == ["0.00", "0.00", "0.46", "1,234.50"]


@pytest.mark.parametrize("status", ["optimal", "feasible"])
@pytest.mark.parametrize("rows", [(), ("not_before[2]",)])
def test_a_changed_model_proves_nothing_of_the_instance(status, rows, tmp_path):
    changed = result(status=status, bound=162.5 if status == "optimal" else None, model_changed=True, broken_rows=rows)
    changed.save(tmp_path / "plan.html")
    assert f"{status} for the changed model" in changed.summary().splitlines()[0]
    for text in (changed.summary(), changed._repr_html_(), (tmp_path / "plan.html").read_text("utf-8")):
        assert "Nothing is proved of the instance itself." in text
        assert not any(claim in text for claim in ("no plan is cheaper", "is optimal", "no way was found"))
        assert not rows or ("times break not_before[2]" in text and "keeps every rule" not in text)
    assert "it is proved" not in vdrptw.Comparison(changed, changed).summary().lower()


def test_no_saving_is_not_worded_as_a_proved_one():
    alone = result(bound=150)
    tie = vdrptw.Comparison(alone, result(bound=130))
    assert "No saving is proved. The bounds leave room for at most 32.50 EUR a day (20.0%)" in tie.summary()
    assert "is proved that" not in tie.summary()
    cheaper = vdrptw.Comparison(alone, result(vdrptw.read(DAY, set={"van.fixed_cost": 80}), bound=130))
    assert "It is proved that drones save between 7.50 and 32.50 EUR a day" in cheaper.summary()
    table = sweep_table("key", {1: tie, 2: cheaper})
    assert [row[7] for row in table.rows] == ["none; at most 32.50", "7.50 to 32.50"]


def test_a_checked_plan_is_saved_with_no_claim_of_its_own(check, tmp_path):
    assert check([("van", ["near", "far"])], "--out", "a.json", "--out", "a.csv", "--plot", "a.svg").exit_code == 0
    saved = json.loads((tmp_path / "a.json").read_text())
    assert [saved[key] for key in ("status", "bound", "objective", "violations")] == ["feasible", None, 162.5, []]
    assert "was found" not in str(saved) + (tmp_path / "a.csv").read_text()
    assert all(f"<!-- {label} -->" in (tmp_path / "a.svg").read_text() for label in ("late", "left out"))
    assert vdrptw.evaluate(DAY, vdrptw.read_plan("a.csv", DAY)).objective == 162.5


def test_a_broken_plan_says_so_in_its_files_and_loses_no_order(check, tmp_path):
    done = check([("drone", ["near", "ghost"])], *(f"--out=b.{ending}" for ending in ("json", "html", "xlsx", "sol")))
    assert (done.exit_code, done.stdout.splitlines()[3]) == (1, "2 orders are left out: far, remote.")
    saved = json.loads((tmp_path / "b.json").read_text())
    assert (saved["status"], [v["rule"] for v in saved["violations"]]) == (
        "invalid", ["unknown_customer", "unserved", "weight"],
    )  # fmt: skip
    page, workbook = (tmp_path / "b.html").read_text("utf-8"), openpyxl.load_workbook(tmp_path / "b.xlsx")
    assert "keeps every rule" not in page
    assert page.count("the parcel of near weighs 2") == 2  # in the lead, and on the drone's hand-out
    assert "The plan breaks 3 rules:" in [cell.value for cell in workbook["Notes"]["A"]]
    assert [cell.value for cell in workbook["Schedule"]["F"][1:]] == ["near", "far", "remote"]
    assert "more routes than" in str(check([("van", ["near"]), ("van", ["far"])], "--out", "c.sol").exception)


@pytest.mark.parametrize(
    "flags",
    [
        "--out day.json",
        "--out ./mine.json",
        "--out roads.csv --set van.distances=roads.csv",
        "--out roads.csv --scenario fleet.toml",
        "--save-roads mine.json",
    ],
)
def test_no_input_is_overwritten(check, tmp_path, flags):
    (tmp_path / "roads.csv").write_text("kept")
    (tmp_path / "fleet.toml").write_text('[[fleet]]\nid = "van"\nroads = "roads.csv"')
    assert "is an input file, and would be lost" in str(check([], *flags.split()).exception)


def test_a_hand_out_has_the_sheets_name_and_address_for_the_centre(tmp_path):
    rows = "id,type,lat,lon,Street", "Mill,centre,52.5,13.4,4 Weir Lane", "Yard,depot,52.6,13.4,", "k,,52.5,13.5,"
    (tmp_path / "orders.csv").write_text("\n".join(rows) + "\n")
    with pytest.warns(vdrptw.InputNotice):
        instance = vdrptw.read(tmp_path / "orders.csv", fleet="vehicles")
    vdrptw.solve(instance, "lns", iterations=1).save(tmp_path / "plan.html")
    assert '<b>Mill</b> <span class="detail"><small>Street</small> <bdi>4 Weir Lane' in (
        tmp_path / "plan.html"
    ).read_text("utf-8")
