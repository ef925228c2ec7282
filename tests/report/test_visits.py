"""Breaks, pickups, parking and closing hours in every form of result. The times are worked out by hand."""

import csv
import datetime as dt
import json
import warnings
from dataclasses import replace

import openpyxl
import pytest

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, InputError, Instance, Plan, Route
from vdrptw.report.activities import day_spans
from vdrptw.report.hand_out import hand_out
from vdrptw.report.savings.tables import assumptions
from vdrptw.solving.result import CheckedPlan

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
# On a line, at a kilometre a minute, from 08:00. The van parks at a from 10 to 13, and serves a and b until 23.
# It parks at c from 33 to 36, waits until c opens at 50, and is done at 55. Its break may start at 60, and ends at 90.
# It reloads from 110 to 120, parks at d from 150 to 153, and is home at 188: 100 km and 188 minutes at 0.5.
VAN = FleetEntry("van", "vehicle", "D", 2, 10, duration_cost=0.5, reloads=1, turnaround=10, parking_time=3,
                 break_from=60, break_by=150, break_duration=30)  # fmt: skip
DAY = Instance(
    name="day",
    windows="wait",
    day_start=480,
    centre=(0, 0),
    depots=[Depot("D", 0, 0)],
    fleet=[VAN, FleetEntry("air", "drone", "D", 1, 2, distance_cost=0)],
    customers=[
        Customer("a", 10, 0, 4, service=5, details={"Address": "1 Elm St"}),
        Customer("b", 10, 0, 2, service=5, pickup=3, details={"Address": "1 Elm St"}),
        Customer("c", 20, 0, 1, service=5, closed=[(30, 50)]),
        Customer("d", -30, 0, 9, service=5),
        Customer("e", 0, 5, 1, closed=[(0, 20)], pickup=2),
    ],
)
ROUTE = Route("van", ["a", "b", "c", "d"], reload_before=["d"], break_after="c")
PLAN = Plan([ROUTE, Route("air", ["e"])])


def result_of(plan=PLAN, instance=DAY):
    return CheckedPlan.costed(instance, vdrptw.evaluate(instance, plan), ())


def read_back(path, instance=DAY):
    with warnings.catch_warnings(record=True, action="always") as notes:
        plan = vdrptw.read_plan(path, instance)
    return vdrptw.evaluate(instance, plan), "\n".join(str(note.message) for note in notes)


def test_the_summary_tells_each_visit_and_the_break():
    text = " ".join(result_of().summary().split())
    assert "pickups 3 kg, distance 100.00 km, leaves at 08:00, home at 11:08, parking 9 min, break at 09:00" in text
    assert (
        "08:13 a (3 kg aboard) + 08:18 b (picks up 3 kg, 4 kg aboard), 08:50 c (waits 14 min for opening, 3 kg "
        "aboard), 09:00 break until 09:30 reloads from 09:50 to 10:00 and unloads 3 kg 10:33 d (0 kg aboard)"
    ) in text
    assert "08:20 e (launch 08:15, picks up 2 kg)" in text


def test_the_spans_account_for_every_minute():
    van, drone = result_of().evaluation.routes
    spans = day_spans(DAY, van)
    assert [(span.kind, span.end, span.stop) for span in spans] == [
        ("travel", 10, 0), ("parking", 13, 0), ("service", 18, 0), ("service", 23, 1), ("travel", 33, 2),
        ("parking", 36, 2), ("shut", 50, 2), ("service", 55, 2), ("wait", 60, 2), ("break", 90, 2), ("travel", 110, 3),
        ("reload", 120, 3), ("travel", 150, 3), ("parking", 153, 3), ("service", 158, 3), ("travel", 188, 3),
    ]  # fmt: skip
    assert sum(span.end - span.begin for span in spans) == 188
    assert [(s.kind, s.end) for s in day_spans(DAY, drone)][:2] == [("shut", 15), ("flight", 20)]


def test_a_hand_out_has_one_arrival_for_a_visit_and_each_orders_own_cells():
    rows = hand_out(DAY, result_of().evaluation.routes[0], by_visit=True)["rows"][2:6]
    columns = "Arrives", "Parks", "Waits", "Starts", "Leaves", "Picks up", "Aboard"
    assert [[row["step"], row["place"], *(row["cells"].get(name, "") for name in columns)] for row in rows] == [
        [1, "a", "08:10", "3 min", "", "08:13", "", "", "3 kg"],
        [2, "+ b", "", "", "", "08:18", "08:23", "3 kg", "4 kg"],
        [3, "c", "08:33", "3 min", "14 min for opening", "08:50", "", "", "3 kg"],
        ["Break", "c", "", "", "5 min", "09:00", "09:30", "", ""],
    ]
    assert [row["details"] for row in rows[:2]] == [[("Address", "1 Elm St")]] * 2
    assert rows[2]["cells"]["Window"] == "any time, closed 08:30 to 08:50"


def test_every_file_holds_the_break_and_the_loads(tmp_path):
    result, paths = result_of(), {e: tmp_path / f"plan.{e}" for e in ("csv", "xlsx", "json", "geojson", "html", "svg")}
    for path in paths.values():
        result.save(path)
    columns = "visit", "parking", "wait", "closed", "pickup", "load_after", "break_start", "break_end", "reload"
    rows = list(csv.DictReader(paths["csv"].read_text().splitlines()))
    assert [[row[name].removesuffix(".0") for name in columns] for row in rows[:4]] == [
        ["1", "3", "0", "", "0", "3", "", "", ""],
        ["1", "0", "0", "", "3", "4", "", "", ""],
        ["2", "3", "14", "08:30 to 08:50", "0", "3", "09:00", "09:30", ""],
        ["3", "3", "0", "", "0", "0", "", "", "09:50"],
    ]
    assert result.to_frame()[["parking", "pickup", "break_start", "break_end"]].sum().tolist() == [9, 5, 60, 90]
    tab = list(openpyxl.load_workbook(paths["xlsx"])["van #1"].values)
    assert tab[6][:10] == (2, "b", None, dt.time(8, 18), dt.time(8, 23), None, 2, None, 3, 4)
    assert tab[8][:5] == ("break", "c", None, dt.time(9), dt.time(9, 30))
    route = json.loads(paths["json"].read_text())["routes"][0]
    assert (route["break_start"], route["loads_after"], route["trips"][1]["arrival"]) == (60, [3, 4, 3, 0], 110)
    features = [feature["properties"] for feature in json.loads(paths["geojson"].read_text())["features"]]
    assert (features[0]["break_after"], features[-3]["break_start"]) == ("c", "09:00")
    for words in ("break from 09:00 to 09:30", "wait for opening from 08:36 to 08:50", "Leaves with 4 kg aboard"):
        assert words in paths["html"].read_text()
    for label in ("break", "parking", "closed", "pickup", "wait for opening", "+ b (4 kg aboard)"):
        assert f"<!-- {label} -->" in paths["svg"].read_text()


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("day_start", [480, None])
def test_a_saved_plan_keeps_its_break(tmp_path, ending, day_start):
    day, path = replace(DAY, day_start=day_start), tmp_path / f"plan.{ending}"
    result_of(instance=day).save(path)
    found, notes = read_back(path, day)
    assert (found.feasible, found.objective, found.routes[0].break_after, notes) == (True, 194, "c", "")
    assert vdrptw.read_plan(path).routes[0].break_after == "c"


def test_a_file_that_cannot_state_a_break_gets_the_best_one_and_says_so(tmp_path):
    """After d it need not wait for break_from, and the van is home 5 minutes sooner."""
    with pytest.warns(vdrptw.InputNotice, match="cannot state a break"):
        result_of().save(tmp_path / "plan.sol")
    (tmp_path / "plan.csv").write_text("unit,customer,trip\nvan,a,1\nvan,b,1\nvan,c,1\nvan,d,2\nair,e,1\n")
    for name in ("plan.sol", "plan.csv"):
        found, notes = read_back(tmp_path / name)
        assert (found.feasible, found.objective, found.routes[0].break_after) == (True, 191.5, "d")
        assert "is put in its best place" in notes
    (tmp_path / "plan.sol").write_text("Route #1: 1 2 3 0 4 77\n")
    assert "unknown_customer" in [violation.rule for violation in read_back(tmp_path / "plan.sol")[0].violations]


@pytest.fixture(params=["csv", "xlsx"])
def marked(request, tmp_path):
    """Saves PLAN, types cells into break_start by row number, and reads it back. Row 4 is c's, and 7 is a new one."""

    def mark(cells):
        path = tmp_path / f"plan.{request.param}"
        result_of().save(path)
        if request.param == "csv":
            rows = list(csv.reader(path.read_text().splitlines()))
            rows.append([""] * len(rows[0]))
            for row, cell in cells.items():
                rows[row - 1][rows[0].index("break_start")] = cell
            with path.open("w", newline="") as file:
                csv.writer(file).writerows(rows)
        else:
            book = openpyxl.load_workbook(path)
            for row, cell in cells.items():
                book.active.cell(row, 1 + next(book.active.values).index("break_start")).value = cell
            book.save(path)
        return read_back(path)

    return mark


@pytest.mark.parametrize(("cell", "note"), [("x", ""), ("09:00", "van #1 now rests at 10:03, not 09:00: row 5")])
def test_a_moved_break_is_timed_anew(marked, cell, note):
    found, notes = marked({4: "", 5: cell})
    assert (found.feasible, found.objective, found.routes[0].stops[3].break_start) == (True, 191.5, 123)
    assert note in notes if note else not notes


@pytest.mark.parametrize("cell", ["", "no", "-"])
def test_a_deleted_break_is_not_put_back(marked, cell):
    found, _ = marked({4: cell})
    assert (found.routes[0].break_after, found.routes[0].end_time) == (None, 153)
    strict = replace(DAY, fleet=[replace(VAN, break_by=150), DAY.fleet[1]])
    broken = vdrptw.evaluate(strict, Plan([route.route for route in found.routes])).violations
    assert [v.message for v in broken] == [
        "van #1: with no break it is out for 2 h 33 min, past the limit of 2 h 30 min"
    ]


@pytest.mark.parametrize(
    ("cells", "error"),
    [
        ({2: "x"}, "rows 2 and 4, column break_start: van #1 has two breaks"),
        ({6: "x"}, "row 6, column break_start: air #1 is a drone"),
        ({4: "", 7: "x"}, "row 7, column break_start: a break follows a stop"),
        ({4: "soon"}, "row 4, column break_start: 'soon' is neither a time nor an x"),
    ],
)
def test_a_break_that_cannot_be_is_refused_with_its_place(marked, cells, error):
    with pytest.raises(InputError, match=rf"plan\.(csv|xlsx): {error}"):
        marked(cells)


def test_a_break_that_is_changed_only_on_the_units_tab_is_not_ignored(tmp_path):
    result_of().save(path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    book["van #1"].delete_rows(9)
    book.save(path)
    with pytest.raises(InputError, match="on the tab 'van #1' were changed"):
        read_back(path)
    book.active.cell(4, 1 + next(book.active.values).index("break_start")).value = None
    book.save(path)
    assert read_back(path)[0].routes[0].break_after is None


def test_without_these_rules_an_own_column_keeps_its_name_and_meaning(tmp_path):
    customers = [Customer("a", 10, 0, 4, details={"Parking": "yard", "break_start": "noon"})]
    plain = replace(DAY, fleet=[FleetEntry("van", "vehicle", "D", 1, 10)], customers=customers)
    result = result_of(Plan([("van", ["a"])]), plain)
    result.save(path := tmp_path / "plan.csv")
    assert path.read_text().splitlines()[0].endswith(",wait,Parking,break_start")
    assert result.to_frame()["break_start"].tolist() == ["noon"]
    assert read_back(path, plain)[0].objective == 20


def test_a_comparison_names_what_it_assumed():
    fleet, prices = assumptions(replace(DAY, customers=[replace(DAY.customers[0], late_cost=7)]))
    assert {"Time to park (min)": "3", "Break (min)": "30"}.items() <= {row[0]: row[1] for row in fleet.rows}.items()
    assert prices.rows[-1] == ["Being late, for orders with their own price (per min)", "7"]
