"""The rules of a working day, as sheets, scenarios, `--set`, `compare` and suites give them."""

import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import vdrptw
from vdrptw import InputError, Plan, Route
from vdrptw.benchmarks import read_results, run_suite
from vdrptw.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
QUICK = ["--method", "lns", "--iterations", "300"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sheet(headings, *rows, depot=""):
    """Order n stands 4n km east of the depot."""
    orders = "".join(f"o{n};;{4 * n};0;{row}\n" for n, row in enumerate(rows, 1))
    Path("orders.csv").write_text(f"id;type;x;y;{headings}\nD;depot;0;0;{depot}\n{orders}", encoding="utf-8")
    return "orders.csv"


def column(instance, key):
    return [getattr(customer, key) for customer in instance.customers]


def noted(instance, words):
    return any(words in note for note in instance.notes)


def run(*arguments):
    done = CliRunner().invoke(app, [*arguments, "--json"])
    assert done.exit_code == 0, (done.output, done.exception)
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("key", "headings", "cell", "value"),
    [
        ("volume", "Volume (m3)|Volume m³|CBM|Volumen|Volume du colis|Volumen total|부피", "0,25", 0.25),
        ("volume", "Volume (l)|Volumen in Liter|Volume [dm3]", "250", 0.25),
        ("volume", "Volume", "250 L", 0.25),
        ("volume", "Cube (ft3)", "10", 0.283168466),
        ("needs", "Needs|Required skills|Vehicle type|Anforderungen|Compétences|Requisitos|차종", "Van", ("vehicle",)),
        ("needs", "Drone OK|Drone allowed?|Drohne erlaubt|Drone autorisé|Apto para dron|드론 가능", "no", ("vehicle",)),
        ("needs", "Van only|No drone|Nur Transporter", "x", ("vehicle",)),
        ("release", "Release|Released at|Goods ready|Freigabe|Mise à disposition", "10:30", 150),
        ("release", "Hora de liberación|입고 시간", "10:30", 150),
        ("skip_cost", "skip_cost|Penalty if unserved|Auslasskosten|Coût de non-livraison|Coste de omisión", "40", 40),
        ("skip_cost", "미배송 비용|Skip cost (€)", "12,50 €", 12.5),
    ],
)  # fmt: skip
def test_the_usual_headings(key, headings, cell, value):
    for heading in headings.split("|"):
        instance = vdrptw.read(sheet(heading, cell, ""))
        assert column(instance, key) == [value, getattr(vdrptw.Customer("a", 0, 0), key)], heading


def test_a_volume_that_no_unit_limits_and_a_vague_penalty_get_a_note():
    instance = vdrptw.read(sheet("Volume;Penalty", "2;5"))
    assert noted(instance, "no unit limits volume") and noted(instance, "set no rule: 'Penalty'")


def test_a_new_column_does_not_change_how_the_others_are_read():
    assert column(vdrptw.read(sheet("Weight;Volume", "1.250;0,5", "0.5;0,5")), "demand") == [1.25, 0.5]


def test_a_column_that_the_user_names_must_be_sound():
    with pytest.raises(InputError, match="row 3, column Size: 'large' is not a number"):
        vdrptw.read(sheet("Size", "large"), columns={"volume": "Size"})
    instance = vdrptw.read(sheet("Drone OK", "no", "yes"), columns={"needs": "Drone OK"})
    assert column(instance, "needs") == [("vehicle",), ()]


def test_needs_are_put_in_the_fleets_words():
    path = sheet("Unit", "Truck", "van / drone", "FRIDGE, tail lift", "n/a", "crane")
    with pytest.raises(InputError, match="row 7, column Unit: no unit meets the need 'crane'"):
        vdrptw.read(path, columns={"needs": "Unit"}, set={"vehicle.skills": "fridge,tail_lift"})
    skilled = vdrptw.read(path, columns={"needs": "Unit"}, set={"vehicle.skills": "fridge,tail_lift"}, skip_cost=9)
    assert column(skilled, "needs") == [("vehicle",), (), ("fridge", "tail_lift"), (), ("crane",)]
    flown = vdrptw.evaluate(skilled.with_customers(["o1"]), Plan([("drone-D", ["o1"])]))
    assert [violation.rule for violation in flown.violations] == ["needs"]


@pytest.mark.parametrize(
    ("start", "rows", "releases"),
    [
        ("08:00", ["07:00;", "1:00 PM;"], [0, 300]),
        ("08:00", ["2031-05-01 16:00;2031-05-02 12:00", "2031-05-02 09:00;2031-05-02 12:00"], [0, 60]),
        ("08:00", ["2031-04-20 16:00;", "2031-05-02 09:00;", "2031-05-02;"], [0, 60, 0]),
        ("08:00", ["2031-05-02T08:00Z;2031-05-02T12:00+02:00"], [120]),
        ("22:00", ["23:00;02:00", "01:00;02:00", "07:00;23:00"], [60, 180, 0]),
        ("22:00", ["2031-05-01 23:00;2031-05-02 02:00"], [60]),
        ("22:00", ["2031-05-01 23:00;", "2031-05-02 01:00;"], [60, 180]),
    ],
)
def test_releases_are_on_the_days_clock(start, rows, releases):
    values = {"day_start": start, "vehicle.return_by": None, "drone.last_delivery": None}
    assert column(vdrptw.read(sheet("release;latest", *rows), set=values), "release") == releases


def test_a_frames_releases_and_needs():
    frame = pd.DataFrame({"type": ["depot", "", ""], "x": [0, 1, 2], "y": 0, "Drone OK": [None, False, True]})
    frame["release"] = pd.to_datetime([None, "2031-05-02 09:15", None])
    instance = vdrptw.read(frame)
    assert (column(instance, "release"), column(instance, "needs")) == ([75, 0], [("vehicle",), ()])


@pytest.mark.parametrize(
    ("hours", "values", "expected"),
    [
        ("09:30;17:00", {}, (90, 540)),
        ("06:00;23:00", {}, (0, 780)),
        ("09:30;17:00", {"vehicle.available_from": "08:30", "vehicle.return_by": "20:00"}, (90, 540)),
        ("09:30;17:00", {"vehicle.available_from": "10:00", "vehicle.return_by": "12:00"}, (120, 240)),
        ("07:00;02:00", {"vehicle.return_by": None}, (0, 1080)),
        ("00:00;23:59", {"vehicle.return_by": None}, (0, None)),
        ("18:00;06:00", {"day_start": "02:00"}, (0, 240)),
    ],
)
def test_a_depots_window_narrows_its_units(hours, values, expected):
    instance = vdrptw.read(sheet("earliest;latest", ";", depot=hours), set=values)
    assert (instance.fleet[0].available_from, instance.fleet[0].return_by) == expected
    assert noted(instance, "opens before day_start") == hours.startswith(("06", "07", "18"))


def test_hours_belong_to_one_depot():
    Path("two.csv").write_text("id,type,x,y,window\nA,depot,0,0,9:00-15:00\nB,depot,1,0,\nc,,2,2,\n")
    fleet = vdrptw.read("two.csv").fleet
    assert {e.id: (e.available_from, e.return_by) for e in fleet} == {
        "vehicle-A": (60, 420), "vehicle-B": (0, 780), "drone-A": (60, 420), "drone-B": (0, None),
    }  # fmt: skip
    with pytest.raises(InputError, match="depot D closes before the day starts"):
        vdrptw.read(sheet("earliest;latest", ";", depot="05:00;07:00"))


def test_set_takes_every_rule_as_text():
    pairs = "returns=false reloads=none skills=a,b available_from=9:00 max_duration=300 turnaround=10 departure=fixed"
    flags = [word for pair in pairs.split() for word in ("--set", f"vehicle.{pair}")]
    done = CliRunner().invoke(app, ["convert", sheet("demand", "1"), "--out", "i.json", "--skip-cost", "7", *flags])
    assert done.exit_code == 0, done.output
    instance = vdrptw.read("i.json")
    van = instance.fleet[0]
    assert (van.returns, van.reloads, van.skills, van.available_from) == (False, None, ("a", "b"), 60)
    assert (van.max_duration, van.turnaround, van.departure) == (300, 10, "fixed")
    assert column(instance, "skip_cost") == [7]
    with pytest.raises(InputError, match="release belongs to each order"):
        vdrptw.read("i.json", set={"release": 5})
    with pytest.raises(InputError, match="--skip-cost must not be negative"):
        vdrptw.read("i.json", skip_cost=-1)


def test_city_leaves_when_it_is_needed_at_the_same_cost():
    path, plan = sheet("window;demand", "15:00-16:00;9"), Plan([("vehicle-D", ["o1"])])
    free = vdrptw.evaluate(vdrptw.read(path), plan)
    fixed = vdrptw.evaluate(vdrptw.read(path, set={"vehicle.departure": "fixed"}), plan)
    assert free.objective == pytest.approx(fixed.objective) == pytest.approx(190 + 0.45 * 11.2)
    assert (free.routes[0].leave, free.routes[0].stops[0].wait) == pytest.approx((420 - 14, 0))


def test_workday_pays_for_hours_and_limits_each_trips_volume():
    instance = vdrptw.read(sheet("volume;service", "4;5", "4;5"), scenario="workday")
    twice = vdrptw.evaluate(instance, Plan([Route("vehicle-D", ["o1", "o2"], reload_before=["o2"])]))
    assert twice.feasible
    assert twice.objective == pytest.approx(50 + 0.45 * 33.6 + 0.43 * (33.6 / 0.4 + 10 + 20))
    once = vdrptw.evaluate(instance, Plan([("vehicle-D", ["o1", "o2"])]))
    assert [violation.rule for violation in once.violations] == ["volume"]


def test_a_vrplib_file_keeps_its_rules_or_refuses_the_scenario():
    Path("prize.vrp").write_text(
        "DIMENSION : 2\nCAPACITY : 5\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
        "DEMAND_SECTION\n1 0\n2 1\nPRIZE_SECTION\n1 0\n2 6\nDEPOT_SECTION\n1\nEOF\n"
    )
    assert column(vdrptw.read("prize.vrp"), "skip_cost") == [6]
    with pytest.raises(InputError, match="complete and takes no --scenario"):
        vdrptw.read("prize.vrp", scenario="classic")


def test_skip_cost_plans_the_rest():
    path = sheet("demand", "5000", "9")
    plan = run("solve", path, "--skip-cost", "900", "--out", "plan.json", *QUICK)
    assert plan["objective"] == pytest.approx(900 + 190 + 0.45 * 22.4)
    assert run("check", path, "plan.json", "--skip-cost", "900")["feasible"]
    both = run("compare", path, "--skip-cost", "900", *QUICK)
    assert both["vehicles"]["unserved"] == both["mixed"]["unserved"] == ["o1"]


def test_a_sweep_times_each_plan_afresh():
    """The van's cost is 50 + 0.45 * 11.2 + 0.43 * 11.2 / speed, and the drone's 60 + 0.1 * 8.8 + 0.086 * 8.8 / 1.2."""
    path = sheet("window;demand", "15:00-15:00;1")
    flags = ["--scenario", "workday", "--set", "windows=hard", "--set", "drone.fixed_cost=60"]
    swept = run("compare", path, *flags, "--sweep", "vehicle.speed=0.4,1.2", *QUICK)
    [crossing] = swept["break_even"]
    assert crossing["value"] == pytest.approx(0.43 * 11.2 / (10 + 0.88 + 0.086 * 8.8 / 1.2 - 0.45 * 11.2))


def test_a_suite_prices_leaving_out():
    sheet("demand", "9", "9")
    Path("s.toml").write_text('instances = "orders.csv"\nmethods = "lns"\niterations = 300\nskip_cost = [1, 900]\n')
    run_suite("s.toml", "out")
    runs = read_results("out")
    assert list(runs["set"]) == ["skip_cost=1", "skip_cost=900"]
    assert (list(runs["unserved"]), list(runs["skip_cost"])) == ([2, 0], [2, 0])
    assert list(runs["objective"]) == pytest.approx([2, 190 + 0.45 * 22.4])
