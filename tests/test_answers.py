"""What a planner gets back: files, pages, comparisons, and reasons for no plan."""

import csv
import datetime as dt
import json
import math
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pytest
from oracle import optimum, random_instance

import vdrptw
from vdrptw.compare import sweep
from vdrptw.core.arcs import build_arc_tables
from vdrptw.core.diagnosis import obstacles
from vdrptw.report.comparison import findings
from vdrptw.runtime.saving import Saving
from vdrptw.solve import make_limits, make_options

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
    page.locator("input").first.uncheck()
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
    assert f"({100 * saving:.1f}%)" in page.inner_text(".lead")


def test_the_proved_range_worked_by_hand():
    def side(objective, bound):
        return SimpleNamespace(objective=objective, bound=bound, plan=True, status="feasible")

    assert "between 6.1% and 11.0%" in findings(Saving(side(100, 98), side(92, 89)))[1]
    assert "between 0.0% and 11.0%" in findings(Saving(side(100, None), side(92, 89)))[1]
    assert "between 4.00 and 13.00" in findings(Saving(side(-10, -16), side(-20, -23)))[1]
    assert "not proved" in findings(Saving(side(100, 98), side(92, None)))[1]


def test_drones_get_no_credit_for_a_longer_search():
    found = vdrptw.compare(vdrptw.read("R101", set={"drone.fixed_cost": 10**6}), "lns", iterations=300)
    assert (found.amount, found.pays) == (0, False)


def test_the_break_even_point_is_where_the_enumerated_optima_meet(town):
    def at(cost):
        return vdrptw.read(town, set={"drone.fixed_cost": cost})

    found = sweep("drone.fixed_cost", [0, 100, 200, 300], at, make_limits(None, 5000), make_options("auto"), None)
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
