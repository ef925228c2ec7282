"""The user's own columns, the workbook's tabs, and an edited schedule as a plan."""

import csv
import datetime as dt
import io
import json
import warnings
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import vdrptw
from vdrptw import InputError, Plan, Route
from vdrptw.cli.main import app
from vdrptw.report.plan_table import itinerary
from vdrptw.report.text import Units, units_of

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
STORED = Path(__file__).parents[2] / "stored"
# On a line, at a kilometre a minute, so that each time and cost can be worked out by eye.
SHEET = """id,type,x,y,demand,earliest,latest,service,Customer,Phone,Note,Note
D,depot,0,0,,,,,,,,
001,,10,0,4,09:00,09:05,5,Ann,0301234,=K-4711,<b>
002,,20,0,4,,,5,김민수,+49 30 1,,"two
lines"
003,,30,0,1,,,5,,,,
004,,40,0,1,,,5,,,,
005,,50,0,1,,,5,,,,
=6,,-10,0,1,,,5,,,,
007,,-20,0,1,,,5,,,,
008,,0,5,1,,,4,,,,
009,,0,90,1,,,5,,,,
"""
SCENARIO = {
    "day_start": "08:00", "windows": "hard", "currency": "CHF",
    "fleet": [
        {"id": "van", "kind": "vehicle", "count": 3, "capacity": 9, "departure": "free", "reloads": 2, "turnaround": 7},
        {"id": "air", "kind": "drone", "count": 1, "capacity": 2, "departure": "free"},
    ],
}  # fmt: skip
FIRST = Route("van-D", ["001", "002", "003", "004", "005"], reload_before=["004"])
PLAN = Plan([FIRST, Route("van-D", ["=6", "007"]), Route("air-D", ["008"])])


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "day.csv").write_text(SHEET, encoding="utf-8")
    return vdrptw.read(tmp_path / "day.csv", scenario=SCENARIO, skip_cost=500)


def result_of(instance, plan=PLAN):
    found = {"plan": plan, "evaluation": vdrptw.evaluate(instance, plan), "bound": None}
    return vdrptw.Result(instance=instance, status="feasible", method="lns", seed=1, iterations=0, seconds=0, **found)


def swap(rows, a, b):
    rows[a], rows[b] = rows[b], rows[a]


def put(rows, row, column, value):
    rows[row][rows[0].index(column)] = value


@pytest.fixture(params=["csv", "xlsx"])
def edited(request, instance, tmp_path):
    """Saves PLAN, lets `change` edit its rows (the header is row 0), and reads it back with its notes."""

    def edit(change):
        path = tmp_path / f"plan.{request.param}"
        result_of(instance).save(path)
        if request.param == "csv":
            rows = list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))
            change(rows)
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
        else:
            book = openpyxl.load_workbook(path)
            rows = list(map(list, book.active.values))
            change(rows)
            book.active.delete_rows(1, 99)
            for row in rows:
                book.active.append(row)
            for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
                cell.data_type = "s"
            book.save(path)
        with warnings.catch_warnings(record=True, action="always") as notes:
            return vdrptw.read_plan(path, instance), "\n".join(str(note.message) for note in notes)

    return edit


def test_an_itinerary_has_each_event_with_its_times(instance):
    van, _, drone = vdrptw.evaluate(instance, PLAN).routes
    assert [(e.kind, e.place_name, e.arrival, e.departure, e.load) for e in itinerary(instance, van)] == [
        ("leave", "D", 50, 50, 0), ("load", "D", 50, 50, 9), ("stop", "001", 60, 65, 4), ("stop", "002", 75, 80, 4),
        ("stop", "003", 90, 95, 1), ("reload", "D", 125, 132, 2), ("stop", "004", 172, 177, 1),
        ("stop", "005", 187, 192, 1), ("home", "D", 242, 242, 0),
    ]  # fmt: skip
    assert [(e.kind, e.arrival) for e in itinerary(instance, drone)][2:] == [("stop", 5), ("home", 14)]


def test_own_columns_reach_every_schedule_as_text(instance, tmp_path):
    own = {"own Customer": "Ann", "Phone": "0301234", "Note": "=K-4711", "Note (2)": "<b>"}
    assert "set no rule: 'Customer', 'Phone', 'Note', 'Note'; each order's cells are copied" in instance.notes[0]
    result = result_of(instance)
    for ending in ("csv", "xlsx", "geojson"):
        result.save(tmp_path / f"p.{ending}")
    row = next(csv.DictReader(io.StringIO((tmp_path / "p.csv").read_text(encoding="utf-8-sig"))))
    assert list(row.items())[-4:] == list((own | {"Note": "'=K-4711"}).items())
    assert result.to_frame().iloc[0].to_dict().items() >= (own | {"customer": "001"}).items()
    features = json.loads((tmp_path / "p.geojson").read_text(encoding="utf-8"))["features"]
    assert next(f["properties"] for f in features if f["properties"].get("id") == "001").items() >= own.items()
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert book.sheetnames == ["Schedule", "Notes", "van-D #1", "van-D #2", "air-D #1"]
    for cells in (book["Schedule"][2][-4:], book["van-D #1"][6][-4:]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in own.values()]
    steps = [row[0] for row in book["van-D #1"].values][3:-1]
    assert steps == ["leave", "load", 1, 2, 3, "reload", 4, 5, "home"]
    assert book["van-D #1"]["E4"].value == dt.time(8, 50)


def test_a_workbooks_own_columns_are_read_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "type", "x", "y", "Zip", "Phone", "Ref", None])
    book.active.append(["D", "depot", 0, 0])
    book.active.append(["a", None, 1, 1, 1067, 1012345678, "=K-4711", 2.5])
    book.active["E3"].number_format, book.active["F3"].number_format = "00000", r"000\-0000\-0000"
    book.save(tmp_path / "o.xlsx")
    details = {"Zip": "01067", "Phone": "010-1234-5678", "Ref": "=K-4711", "column 8": "2.5"}
    assert vdrptw.read(tmp_path / "o.xlsx").customers[0].details == tuple(details.items())


def test_an_instance_comes_back_from_its_file_and_its_frame(instance, tmp_path):
    instance.save(tmp_path / "i.json")
    assert json.loads((tmp_path / "i.json").read_text(encoding="utf-8"))["version"] == 4
    assert len(instance.to_frame()) == 9
    instance.to_frame(depots=True).to_csv(tmp_path / "o.csv", index=False)
    copies = [vdrptw.read(source, scenario=SCENARIO) for source in (instance.to_frame(), tmp_path / "o.csv")]
    for copy in [*copies, vdrptw.read(tmp_path / "i.json")]:
        assert replace(copy, name=instance.name) == instance
        assert [c.details for c in copy.customers] == [c.details for c in instance.customers]
        assert units_of(copy) == Units("CHF", "km", "kg", "min")
    assert "<td>&lt;b&gt;</td>" in instance._repr_html_()
    assert units_of(vdrptw.read("R101")) == Units()
    with pytest.raises(InputError, match=r"must end in \.json"):
        instance.save(tmp_path / "i.csv")
    with pytest.raises(InputError, match="the scenario: unknown key 'curency'"):
        vdrptw.read("R101", scenario=SCENARIO | {"curency": "EUR"})


def test_stored_labels_and_schedules_still_open():
    instance = vdrptw.read(STORED / "instance-v4.json")
    assert (instance.currency, instance.customers[0].details[1]) == ("CHF", ("Phone", "0301234"))
    assert vdrptw.read(STORED / "orders-v1.csv", scenario=STORED / "scenario-v2.toml").currency == "EUR"
    for name in ("schedule-v1.csv", "schedule-v1.xlsx", "schedule-v2.xlsx"):
        with warnings.catch_warnings(action="error"):
            assert vdrptw.read_plan(STORED / name, instance) == PLAN
        assert vdrptw.read_plan(STORED / name) == PLAN


def test_an_untouched_schedule_is_its_plan(edited):
    assert edited(lambda rows: None) == (PLAN, "")


@pytest.mark.parametrize(
    ("change", "stops", "reloads", "note"),
    [
        (lambda rows: swap(rows, 2, 3), "13245", "4", "order of their rows"),
        (lambda rows: swap(rows, 2, 4), "14325", "2", "reloads before 002"),
        (lambda rows: rows.insert(4, rows.pop(1)), "23415", "4", "reloads before 004"),
        (lambda rows: rows.insert(1, rows.pop(5)), "51234", "4", "reloads before 004"),
        (lambda rows: put(rows, 3, "trip", 2), "12345", "3", "reloads before 003"),
        (lambda rows: put(rows, 4, "reload", None), "12345", "4", "reloads before 004"),
        (lambda rows: put(rows, 2, "position", 3.5), "13245", "4", "the positions are read"),
        (lambda rows: rows.pop(1), "2345", "4", "now leaves at 08:00, not 08:50"),
        (lambda rows: put(rows, 2, "unit", None), "1345", "4", "002 has no unit"),
        (lambda rows: rows.insert(6, rows.pop(2)), "13452", "4", "do not stand together"),
        (lambda rows: put(rows, 8, "unit", "Van-D#1"), "123458", "4", "008 goes to its unit, van-D #1"),
        (lambda rows: (put(rows, 9, "unit", "van-D #1"), rows.insert(2, rows.pop(9))), "192345", "4", ""),
    ],
)
def test_edits_to_a_route(edited, change, stops, reloads, note):
    plan, notes = edited(change)
    assert plan.routes[0] == Route("van-D", [f"00{n}" for n in stops], None, [f"00{n}" for n in reloads])
    assert note in notes


def test_a_row_for_another_unit_brings_neither_its_trip_nor_its_departure(edited):
    plan, _ = edited(lambda rows: (put(rows, 4, "unit", "van-D #2"), rows.insert(7, rows.pop(4))))
    assert plan.routes[:2] == (
        Route("van-D", ["001", "002", "003", "005"], None, ["005"]),
        Route("van-D", ["=6", "007", "004"]),
    )


@pytest.mark.parametrize(
    ("row", "position", "moved_to", "stops"),
    [
        (4, 3, None, "=6 007 004"),
        (2, 1.5, None, "=6 002 007"),
        (3, 2, None, "=6 003 007"),
        (3, 1, 7, "003 =6 007"),
        (1, None, 7, "=6 007 001"),  # its old position came with it
        (3, None, 5, "003 =6 007"),
    ],
)
def test_a_typed_position_counts_when_the_stop_changes_unit(edited, row, position, moved_to, stops):
    def change(rows):
        put(rows, row, "unit", "van-D #2")
        if position:
            put(rows, row, "position", position)
        rows.insert(moved_to or row, rows.pop(row))

    assert edited(change)[0].routes[1].customers == tuple(stops.split())


def test_a_deleted_row_does_not_make_a_stale_position_look_typed(edited):
    plan, _ = edited(lambda rows: (put(rows, 5, "unit", "van-D #2"), rows.pop(2)))
    assert plan.routes[1].customers == ("005", "=6", "007")


def test_a_schedule_without_times_goes_by_its_positions(instance, tmp_path):
    (tmp_path / "p.csv").write_text("unit,position,customer\nvan-D #1,2,004\nvan-D #1,3,001\nvan-D #1,1,002\n")
    with pytest.warns(vdrptw.InputNotice, match="the positions are read"):
        assert vdrptw.read_plan(tmp_path / "p.csv", instance).routes[0].customers == ("002", "004", "001")


@pytest.mark.parametrize(
    "last", ["Summe:,,,8", ",,Grand total,8", "van-D #1 Total,,,8", "합계,2 stops,2,8", ",Total,,8"]
)
def test_a_schedules_totals_are_left_out(instance, tmp_path, last):
    (tmp_path / "p.csv").write_text(f"unit,position,customer,kg\nvan-D #1,1,001,4\n{last}\n", encoding="utf-8")
    with pytest.warns(vdrptw.InputNotice, match="row 3 holds totals"):
        assert vdrptw.read_plan(tmp_path / "p.csv", instance) == Plan([Route("van-D", ["001"])])


def test_total_may_name_a_customer_or_a_fleet_entry(instance, tmp_path):
    odd = replace(instance, customers=[replace(instance.customers[0], id="Total")])
    odd = replace(odd, fleet=[replace(odd.fleet[0], id="Total")])
    (tmp_path / "p.csv").write_text("unit,customer\nTotal #1,Total\n")
    assert vdrptw.read_plan(tmp_path / "p.csv", odd) == Plan([Route("Total", ["Total"])])


@pytest.mark.parametrize(("name", "saved"), [("40012345678901234", "4.00123E+16"), ("2E2", "200"), ("3-4", "04-Mar")])
def test_an_id_that_a_spreadsheet_lost_is_named(instance, tmp_path, name, saved):
    (tmp_path / "p.csv").write_text(f"unit,customer\nvan-D #1,{saved}\n")
    with pytest.warns(vdrptw.InputNotice, match=f"row 2 has .* no row has {name}: a spreadsheet"):
        vdrptw.read_plan(tmp_path / "p.csv", replace(instance, customers=[replace(instance.customers[0], id=name)]))


def test_a_tabs_name_is_cut_in_utf16_units(instance, tmp_path):
    name = "v" + "\U0001f69a" * 20
    odd = replace(instance, fleet=[replace(instance.fleet[0], id=name)])
    result_of(odd, Plan([Route(name, ["001"]), Route(name, ["002"])])).save(tmp_path / "p.xlsx")
    titles = openpyxl.load_workbook(tmp_path / "p.xlsx").sheetnames[-2:]
    assert titles == [f"{name[:9]}\u2026{name[-4:]} #{number}" for number in (1, 2)]
    assert max(len(title.encode("utf-16-le")) for title in titles) <= 2 * 31


def test_a_typed_departure_is_kept(edited, instance):
    plan, notes = edited(lambda rows: put(rows, 1, "leave", "9:00 AM"))
    assert (plan.routes[0].leave, "leaves at 09:00" in notes) == (60, True)
    assert [broken.rule for broken in vdrptw.evaluate(instance, plan).violations] == ["window"]
    with pytest.raises(InputError, match=r"rows 2 and 3, column leave: van-D #1 has two departures"):
        edited(lambda rows: (put(rows, 1, "leave", "09:00"), put(rows, 2, "leave", "09:30")))
    with pytest.raises(InputError, match="row 2, column leave: '9' is not a clock time"):
        edited(lambda rows: put(rows, 1, "leave", 9))


def test_check_gives_the_cost_of_a_swap_and_the_rule_that_it_breaks(edited, instance, tmp_path, capsys):
    plan, _ = edited(lambda rows: swap(rows, 1, 5))
    instance.save(tmp_path / "i.json")
    code = app(["check", str(tmp_path / "i.json"), str(next(tmp_path.glob("plan.*")))], standalone_mode=False)
    printed = capsys.readouterr().out
    assert code == 1
    assert f"{(50 + 30 + 10 + 30) + (40 + 30 + 10) + 40 + 10 + 500}.00 CHF" in printed
    assert "window: van-D #1: it serves 001" in printed
    assert printed.startswith(vdrptw.evaluate(instance, plan).summary())


def test_a_schedule_that_a_german_spreadsheet_saved(instance, tmp_path):
    rows = list(csv.reader(io.StringIO((STORED / "schedule-v1.csv").read_text(encoding="utf-8"))))
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(
        [cell + ":00" if cell[2:3] == ":" else cell.replace(".", ",").removeprefix("00") for cell in row] + ["Müller"]
        for row in rows
    )
    (tmp_path / "p.csv").write_bytes(text.getvalue().encode("cp1252"))
    assert vdrptw.read_plan(tmp_path / "p.csv", instance) == PLAN
    with pytest.raises(InputError, match="not a schedule"):
        vdrptw.read_plan(tmp_path / "day.csv", instance)


def test_an_edit_on_a_units_tab_is_never_passed_over(instance, tmp_path):
    path = tmp_path / "p.xlsx"
    result_of(instance).save(path)
    book = openpyxl.load_workbook(path)
    tab = book["van-D #1"]
    tab["E4"] = dt.time(7)
    book.save(path)
    with pytest.warns(vdrptw.InputNotice, match="the tab 'van-D #1' was edited"):
        assert vdrptw.read_plan(path, instance) == PLAN
    tab["B7"], tab["B8"] = "003", "002"
    book.save(path)
    with pytest.raises(InputError, match="the stops on the tab 'van-D #1' were changed"):
        vdrptw.read_plan(path, instance)
    book["Schedule"]["F3"], book["Schedule"]["F4"] = "003", "002"
    book.save(path)
    assert vdrptw.read_plan(path, instance).routes[0].customers[:3] == ("001", "003", "002")


@pytest.mark.parametrize("values", [{"day_start": None}, {"day_start": "23:00"}, {"vehicle.departure": "fixed"}])
def test_odd_names_nights_and_plain_times_come_back(instance, tmp_path, values):
    odd = vdrptw.read(instance, set=values | {"vehicle.speed": 0.7})
    names = ["a/b: a name too long for any tab, " + end for end in ("1st of the fleet", "2nd of the fleet")]
    odd = replace(odd, fleet=[replace(odd.fleet[0], id=name) for name in names])
    plan = Plan([replace(FIRST, fleet=names[0]), Route(names[1], ["007"])])
    for ending in ("csv", "xlsx"):
        result_of(odd, plan).save(tmp_path / f"p.{ending}")
        with warnings.catch_warnings(action="error"):
            assert vdrptw.read_plan(tmp_path / f"p.{ending}", odd) == plan
