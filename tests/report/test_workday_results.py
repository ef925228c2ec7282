"""A working day in every form of result. The times and costs are worked out by hand."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance, Plan, Result
from vdrptw.core.plan import Route
from vdrptw.report.plan_table import STOP_COLUMNS
from vdrptw.report.savings.saving import Saving
from vdrptw.report.savings.tables import side_by_side, sweep_table
from vdrptw.report.savings.words import findings
from vdrptw.report.summary import describe

# The van leaves at 08:10, is at the centre at 08:20, and waits there until 08:30 for a's parcel. It serves a at 09:00
# for 5 minutes, reloads from 09:35 to 09:50, and ends with b at 10:30. That is 140 minutes, and 110 km.
DAY = Instance(
    name="day",
    windows="wait",
    day_start=480,
    centre=(0, 0),
    depots=[Depot("D", -10, 0)],
    fleet=[
        FleetEntry("van", "vehicle", "D", 1, 10, available_from=10, duration_cost=0.5, reloads=1, turnaround=15,
                   returns=False),
    ],
    customers=[
        Customer("a", 30, 0, 8, latest=100, service=5, release=30, skip_cost=500),
        Customer("b", 0, 40, 7, skip_cost=500),
        Customer("heavy", 5, 5, 11, skip_cost=20),
        Customer("far", -90, 20, 1, skip_cost=3),
    ],
)  # fmt: skip
PLAN = Plan([Route("van", ["a", "b"], reload_before=["b"])])


def result_of(plan, instance=DAY):
    found = vdrptw.evaluate(instance, plan)
    assert found.feasible
    fixed = {"status": "feasible", "bound": None, "method": "hand", "seed": 0, "iterations": 0, "seconds": 0}
    return Result(instance=instance, plan=plan, evaluation=found, **fixed)


@pytest.fixture
def saved(tmp_path):
    def save(ending, result=None):
        (result or result_of(PLAN)).save(tmp_path / f"plan.{ending}")
        return tmp_path / f"plan.{ending}"

    return save


def test_the_summary_tells_the_day_in_order():
    text = " ".join(result_of(PLAN).summary().split())
    assert (
        "van #1: 2 stops in 2 trips, load 8 + 7 kg, distance 110.00 km, leaves at 08:10, ends at 10:30, paid time "
        "2 h 20 min, wages 70.00 waits for parcels from 08:20 to 08:30 09:00 a reloads from 09:35 to 09:50 10:30 b"
    ) in text
    assert "capacity of 10): heavy (price 20.00)" in text
    assert "less than its price: far (price 3.00)" in text
    for row in ("Total cost 203.00", "left out 23.00", "left out 2 of 4", "100.0% (not counting 2 left out)"):
        assert row in text


def test_a_plan_from_elsewhere_is_not_said_to_be_searched():
    assert "was found" not in describe(DAY, vdrptw.evaluate(DAY, PLAN))


def test_the_plan_file_holds_the_day(saved):
    document = json.loads(saved("json").read_text())
    route = document["routes"][0]
    assert (route["leave"], route["clock_leave"], route["duration"], document["wages"]) == (10, "08:10", 140, 70)
    assert [(trip["arrival"], trip["start"], trip["load"]) for trip in route["trips"]] == [(20, 30, 8), (95, 110, 7)]
    assert document["unserved"] == list(document["why_unserved"]) == ["heavy", "far"]
    assert document["on_time_caveat"] == "not counting 2 left out"


@pytest.mark.parametrize("ending", ["json", "sol"])
@pytest.mark.parametrize(("plan", "cost"), [(PLAN, 203), (Plan(), 1023)])
def test_a_saved_plan_reads_back_at_its_cost(saved, ending, plan, cost):
    found = vdrptw.evaluate(DAY, vdrptw.read_plan(saved(ending, result_of(plan)), DAY))
    assert (found.feasible, found.objective) == (True, cost)


def test_a_reload_is_not_taken_for_customer_0(saved):
    instance = replace(DAY, customers=[replace(c, id=str(n)) for n, c in enumerate(DAY.customers)])
    plan = Plan([Route("van", ["0", "1"], reload_before=["1"])])
    path = saved("sol", result_of(plan, instance))
    assert path.read_text().startswith("Route #1: 0 4 1\n")
    assert vdrptw.read_plan(path, instance) == plan


def test_schedules_lose_no_order_and_add_up(saved):
    with saved("csv").open() as file:
        rows = list(csv.DictReader(file))
    assert tuple(rows[0])[: len(STOP_COLUMNS)] == STOP_COLUMNS
    assert [[row[key] for key in ("customer", "leave", "reload", "trip_start", "punctuality")] for row in rows] == [
        ["a", "08:10", "", "08:30", "on_time"],
        ["b", "08:10", "09:35", "09:50", "on_time"],
        ["heavy", "", "", "", "left_out"],
        ["far", "", "", "", "left_out"],
    ]
    assert result_of(PLAN).to_frame()[["paid_time", "wages", "skip_cost"]].sum().tolist() == [140, 70, 23]
    workbook = openpyxl.load_workbook(saved("xlsx"))
    assert [cell.value for cell in workbook["Schedule"]["F"]] == ["customer", "a", "b", "heavy", "far"]
    assert "2 left out" in workbook["Notes"]["A1"].value


def test_maps_go_back_to_reload_and_not_home(saved):
    features = json.loads(saved("geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == [[-10, 0], [0, 0], [30, 0], [0, 0], [0, 40]]
    assert [f["properties"]["id"] for f in features if f["properties"]["role"] == "left_out"] == ["heavy", "far"]
    page = saved("html").read_text()
    drawn = ElementTree.fromstring(page[page.index('<svg class="map"') : page.index("</svg>") + 6])
    lines = [(len(line.get("points").split()), "stroke-dasharray" in line.attrib) for line in drawn.iter("polyline")]
    assert lines == [(3, False), (2, True), (2, False)]
    assert "van #1: reload from 09:35 to 09:50" in page
    assert "far: left out at a price of 3.00" in page
    picture = saved("svg").read_text()
    assert all(f"<!-- {label} -->" in picture for label in ("left out", "back to reload", "reload", "wait for parcels"))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "geojson", "html", "svg"])
def test_a_plan_without_routes_still_names_its_orders(saved, ending):
    path = saved(ending, result_of(Plan()))
    assert "heavy" in (str(list(openpyxl.load_workbook(path).active.values)) if ending == "xlsx" else path.read_text())
    assert result_of(Plan()).to_frame()["skip_cost"].sum() == 1023


def test_a_comparison_says_who_leaves_out_more():
    saving = Saving(result_of(Plan()), result_of(PLAN))
    assert "leave out 4 orders, and the fleet with drones 2" in " ".join(findings(saving))
    assert ["Orders left out", "4 of 4", "2 of 4"] in side_by_side(saving)[1].rows
    assert sweep_table("key", {1: saving}).rows[0][-1] == "4 / 2"


def test_results_without_these_rules_keep_their_form():
    plain = replace(DAY, fleet=[FleetEntry("van", "vehicle", "D", 1, 10)], customers=[Customer("a", 30, 0, 8)])
    result = result_of(Plan([("van", ["a"])]), plain)
    assert "van #1: 1 stop, load 8 kg, distance 80.00 km, home at 09:20\n" in result.summary()
    assert not result.to_dict().keys() & {"skip_cost", "unserved", "wages"}
    assert tuple(result.to_frame().drop(columns="clock")) == STOP_COLUMNS
