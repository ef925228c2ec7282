"""What a planner gets back: files, pages, comparisons, and reasons for no plan."""

import csv
import datetime as dt
import json
import math
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import openpyxl
import pytest
from draws import random_instance
from openpyxl.utils.escape import unescape
from oracle import optimum

import vdrptw
from vdrptw.core.arcs import build_arc_tables
from vdrptw.report.diagnosis import obstacles
from vdrptw.report.savings.saving import Saving
from vdrptw.report.savings.words import findings

NAMES = ["=1+1", "<b>[red]</script>", r"$\x$"]


@pytest.fixture
def result(town):
    """The best van route is b at 8, inside its window, and then a at 13; the drone reaches c at 3."""
    by_visit = [town.customers[index] for index in (1, 0, 2)]
    customers = [replace(customer, id=name) for customer, name in zip(by_visit, NAMES, strict=True)]
    fleet = [replace(town.fleet[0], id=r"$\van$"), town.fleet[1]]
    instance = replace(town, name=r"<i>$\y$", customers=customers, fleet=fleet, day_start=480)
    return vdrptw.solve(vdrptw.read(instance, set={"drone.capacity": 1, "drone.fixed_cost": 0}))


def test_schedules_are_in_clock_times_and_names_stay_text(result, tmp_path):
    for name in ("plan.csv", "plan.xlsx", "plan.svg"):
        result.save(tmp_path / name)
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["customer"], row["start"]) for row in csv.DictReader(file)]
    assert rows == [("'=1+1", "08:08"), (NAMES[1], "08:13"), (NAMES[2], "08:03")]
    page = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in page["F"][1:]] == [(name, "s") for name in NAMES]
    assert page["N2"].value == dt.time(8, 8)
    assert result.to_frame()[["customer", "start", "clock"]].values.tolist()[0] == ["=1+1", 8, "08:08"]
    assert f"08:13 {NAMES[1]}" in result.summary()


def test_geojson_follows_the_legs(result, tmp_path):
    with pytest.warns(vdrptw.InputNotice, match="planar"):
        result.save(tmp_path / "plan.geojson")
    van, drone, *points = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert van["geometry"]["coordinates"] == [[0, -3], [0, 0], [4, -3], [4, 0], [0, -3]]
    assert drone["geometry"]["coordinates"] == [[0, -3], [0, -9], [0, -3]]
    assert [point["properties"].get("id") for point in points] == [None, "D", *NAMES]


def test_the_page_shows_a_stop_on_hover_and_switches_a_route_off(result, tmp_path, open_page):
    result.save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    assert page.inner_text("h1") == result.instance.name
    stop = page.locator(".map .stop").nth(1)
    stop.hover()
    assert page.inner_text("#tip").splitlines() == [
        rf"{NAMES[1]}: stop 2 of $\van$ #1",
        "Window 08:10 to 08:20",
        "Served at 08:13, on time",
    ]
    page.locator("[data-switch]").first.uncheck()
    assert not stop.is_visible()
    assert page.locator(".map .stop").nth(2).is_visible()


def test_a_comparison_proves_the_enumerated_saving(town, tmp_path, open_page):
    found = vdrptw.compare(town)
    saving = 1 - optimum(town) / optimum(vdrptw.read(town, fleet="vehicles"))
    assert found.share == pytest.approx(saving)
    assert found.proved_share == pytest.approx((saving, saving), abs=1e-5)
    found.save(tmp_path / "compare.html")
    page = open_page(tmp_path / "compare.html")
    assert page.locator("svg.map").count() == 2
    assert f"({100 * saving:.1f}%)" in " ".join(page.locator(".lead").all_inner_texts())


def test_the_proved_range_worked_by_hand():
    def side(objective, bound):
        return SimpleNamespace(
            instance=vdrptw.read("R101"),
            evaluation=None,
            objective=objective,
            bound=bound,
            plan=True,
            status="feasible",
            interrupted=False,
        )

    assert "between 6.1% and 11.0%" in findings(Saving(side(100, 98), side(92, 89)))[1]
    assert findings(Saving(side(100, None), side(92, 89)))[1].startswith(
        "No saving is proved. The bounds leave room for at most 11.00 (11.0%)"
    )
    assert "between 4.00 and 13.00" in findings(Saving(side(-10, -16), side(-20, -23)))[1]
    assert "not proved" in findings(Saving(side(100, 98), side(92, None)))[1]


def test_drones_get_no_credit_for_a_longer_search():
    found = vdrptw.compare(vdrptw.read("R101", set={"drone.fixed_cost": 10**6}), "lns", iterations=300)
    assert (found.amount, found.pays) == (0, False)


def test_the_break_even_point_is_where_the_enumerated_optima_meet(town):
    def at(cost):
        return vdrptw.read(town, set={"drone.fixed_cost": cost})

    found = vdrptw.sweep(town, "drone.fixed_cost", [0, 100, 200, 300], iterations=5000)
    [crossing] = found.crossings
    assert crossing.pays_below
    assert crossing.value == pytest.approx(optimum(vdrptw.read(town, fleet="vehicles")) - optimum(at(0)))


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"drone.count": 0, "van.capacity": 3}, "lacks a capacity of at least 3, which is at least 1 more vehicle"),
        (
            {"drone.count": 0, "windows": "hard", "van.speed": 0.5},
            "customer b (van: it cannot be there before 16, and the window",
        ),
        (
            {"van.return_by": 12, "drone.last_delivery": 2.6},
            "customer c (van: it cannot be home before 18, past closing time",
        ),
        ({"van.count": 0, "drone.last_delivery": 5}, "too small by at least 1 unit"),
    ],
)
def test_why_there_is_no_plan(town, values, reason):
    found = vdrptw.solve(vdrptw.read(town, set=values), "lns", iterations=1)
    assert found.status == "infeasible"
    assert reason in found.summary()


def test_no_obstacle_is_ever_claimed_where_a_plan_exists():
    instances = [random_instance(seed, size=1 + seed % 4, roads=seed % 2) for seed in range(1500)]
    blocked = [instance for instance in instances if obstacles(instance, build_arc_tables(instance))]
    assert len(blocked) > 100
    assert all(optimum(instance) == math.inf for instance in blocked)


@pytest.fixture
def waiting(town):
    """The van reaches a at 08:07 and waits until 08:10. The drone needs 3 minutes to c, which opens at 08:30."""
    a, _, c = town.customers
    instance = replace(town, windows="wait", day_start=480, customers=[a, replace(c, id="c\uffff", express=False)])
    plan = vdrptw.Plan([("van", ["a"]), ("drone", ["c\uffff"])])
    return vdrptw.Result(
        instance=instance, status="feasible", plan=plan, evaluation=vdrptw.evaluate(instance, plan), bound=None,
        method="lns", seed=1, iterations=0, seconds=0, notes=("=<b>odd</b>", "caf\udce9.csv\x01"),
    )  # fmt: skip


def test_every_schedule_has_launches_and_waits_after_its_older_columns(waiting, tmp_path):
    for ending in ("csv", "xlsx", "json", "geojson", "svg"):
        waiting.save(tmp_path / f"plan.{ending}")
    heading, van, drone = csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())
    assert heading[12:] == ["arrival", "start", "departure", "punctuality", "time_cost", "home", "launch", "wait"]
    assert (van[12], van[18], float(van[19])) == ("08:07", "", 3)
    assert (drone[12], drone[18], float(drone[19])) == ("08:30", "08:27", 0)
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values)
    assert [row[18:] for row in rows[1:]] == [(None, 3), (dt.time(8, 27), 0)]
    assert unescape(rows[2][5]) == "c\uffff"
    frame = waiting.to_frame()
    assert list(frame.columns[17:]) == ["home", "clock", "launch", "wait"]
    assert (frame["wait"][0], frame["launch"][1]) == (3, 27)
    van, drone = json.loads((tmp_path / "plan.json").read_bytes())["routes"]
    assert (van["waits"], drone["launch_times"], drone["clock_launch_times"]) == ([3], [27], ["08:27"])
    *_, van, drone = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    assert (van["properties"]["wait"], drone["properties"]["launch"]) == (3, "08:27")
    assert "08:10 a (waits 3 min)" in waiting.summary()
    assert "(launch 08:27)" in waiting.summary()
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")


def test_notes_reach_the_summary_the_json_and_a_second_sheet(waiting, tmp_path):
    assert "Note: =<b>odd</b>" in waiting.summary()
    assert waiting.to_dict()["notes"] == ["=<b>odd</b>", "caf\\udce9.csv\x01"]
    waiting.save(tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert workbook.sheetnames[:2] == ["Schedule", "Notes"]
    assert [(unescape(cell.value), cell.data_type) for cell in workbook["Notes"]["A"]] == [
        (note, "s") for note in waiting.notes
    ]


def test_the_page_shows_notes_launches_and_waits(waiting, tmp_path, open_page):
    waiting.save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    assert page.locator("#notes li").first.inner_text() == "=<b>odd</b>"
    van, drone = (page.locator(".unit").nth(index) for index in (0, 1))
    assert van.locator("tr.stop [data-label=Waits]").inner_text() == "3 min"
    assert drone.locator("tr.stop [data-label=Launches]").inner_text() == "08:27"
    assert drone.locator("tr.stop [data-label=Arrives]").inner_text() == "08:30"
    assert drone.locator("tr.leave").inner_text().split() == ["Leave", "D", "08:27"]
    assert [bar.get_attribute("data-tip") for bar in page.locator(".timeline :is(.wait, .flight)").all()] == [
        "van #1: wait from 08:07 to 08:10",
        "drone #1: wait from 08:00 to 08:27",
        "drone #1: flight from 08:27 to 08:30",
        "drone #1: flight from 08:30 to 08:33",
    ]


@pytest.mark.parametrize(
    ("values", "caveat"),
    [({}, "no windows or weights given"), ({"demand": 1}, "no windows given"), ({"latest": 99}, "no weights given")],
)
def test_an_on_time_rate_says_which_rules_it_was_not_held_to(town, waiting, tmp_path, values, caveat):
    instance, plan = replace(town, customers=[vdrptw.Customer("a", 4, 0, **values)]), vdrptw.Plan([("van", ["a"])])
    bare = replace(waiting, instance=instance, plan=plan, evaluation=vdrptw.evaluate(instance, plan))
    for name in ("plan.html", "plan.xlsx"):
        bare.save(tmp_path / name)
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Notes"]["A1"].value
    for text in (bare.summary(), (tmp_path / "plan.html").read_text("utf-8"), cell):
        assert f"100.0% ({caveat})" in text
    assert (bare.to_dict()["on_time_caveat"], waiting.to_dict()["on_time_caveat"]) == (caveat, None)
