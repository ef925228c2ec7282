"""Closing hours, pickups, branches and priorities in a sheet, and breaks and parking in a scenario."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import vdrptw
from vdrptw import InputError
from vdrptw.core.rules import CUSTOMER_RULES, FLEET_RULES, rules_in_use
from vdrptw.io.bundled import bundled

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
LUNCH = (60, 540, ((240, 360),))  # 09:00 to 17:00 but for 12:00 to 14:00, from 08:00


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(headings, *rows, kinds=(), **options):
    kinds = [*kinds, *[""] * len(rows)]
    orders = "".join(f"o{n};{kinds[n]};{n + 1};0;{row}\n" for n, row in enumerate(rows))
    depots = "North;depot;0;0\nSouth;depot;0;-1\n"
    Path("orders.csv").write_text(f"id;type;x;y;{headings}\n{depots}{orders}", encoding="utf-8")
    return vdrptw.read("orders.csv", **options)


def hours(instance):
    first = instance.customers[0]
    return first.earliest, first.latest, first.closed


def noted(instance, words):
    return any(words in note for note in instance.notes)


@pytest.mark.parametrize(
    "cell",
    ["09:00-12:00, 14:00-17:00", "14:00-17:00,09:00-12:00", "9-12 & 14-17", "9-12 / 14-17", "9-12 14-17",
     '"09:00 - 12:00; 14:00 - 17:00"', '"09:00-12:00\n14:00-17:00"', "9am-12pm and 2-5 pm", "9h-12h et 14h-17h",
     "09:00 - 12:00 14:00 - 17:00", "9-12 + 14-17 Uhr", "9-11, 10-12, 14-17", "540 min to 720 min, 14-17"],
)  # fmt: skip
def test_two_windows_in_a_cell(cell):
    assert hours(read("Time window", cell)) == LUNCH


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("earliest;latest;earliest2;latest2", "09:00;12:00;14:00;17:00"),
        ("Window 1 start;Window 1 end;Window 2 start;Window 2 end", "09:00;12:00;14:00;17:00"),
        ("From;To;From;To", "09:00;12:00;14:00;17:00"),
        ("From;To;From.1;To.1", "09:00;12:00;14:00;17:00"),
        ("Morning from;Morning to;Afternoon from;Afternoon to", "09:00;12:00;14:00;17:00"),
        ("Zeitfenster 1;Zeitfenster 2", "09:00-12:00;14:00-17:00"),
        ("Window;Second window", "09:00-12:00;14:00-17:00"),
        ("Window;Closed", "09:00-17:00;12:00-14:00"),
        ("Window;Lunch break", "09:00-17:00;12-14"),
        ("Von;Bis;Mittagspause", "09:00;17:00;12:00-14:00 Uhr"),
        ("Window;Closed from;Closed until", "09:00-17:00;12:00;14:00"),
        ("Date;Window;Closed", "2027-03-04;09:00-17:00;12:00-14:00"),
    ],
)
def test_columns_for_a_second_window_or_a_closed_spell(headings, row):
    instance = read(headings, row, ";" * headings.count(";"))
    assert (hours(instance), instance.customers[1].closed) == (LUNCH, ())


def test_hours_with_open_ends_alone_and_at_night():
    assert hours(read("Window", "before 12:00, after 14:00")) == (0, None, ((240, 360),))
    assert hours(read("Closed", "10:00-10:30, 12:00-14:00")) == (0, None, ((120, 150), (240, 360)))
    assert hours(read("Window;Window 2", ";14:00-17:00", "09:00-10:00;")) == (360, 540, ())
    night = {"day_start": "22:00", "vehicle.return_by": "06:00", "drone.last_delivery": "06:00"}
    assert hours(read("Window", "23:00-23:30, 01:00-02:00", set=night)) == (60, 240, ((90, 180),))
    assert hours(read("Closed", "23:30-00:30", set=night)) == (0, None, ((90, 150),))


@pytest.mark.parametrize(
    ("headings", "row"),
    [("Closed", "no"), ("Lunch", "2027-03-04 10:12:55"), ("Closed by", "Sales"), ("Pickup", "12 Elm St"),
     ("Pickup", "09:00"), ("Bank branch", "A"), ("Returns", "3"), ("Late penalty", "50"), ("Task", "call first")],
)  # fmt: skip
def test_a_column_that_means_something_else_sets_no_rule(headings, row):
    instance = read(headings, row)
    assert (rules_in_use(instance), instance.customers[0].details) == (("departure",), ((headings, row),))


@pytest.mark.parametrize(
    ("headings", "rows", "kinds"),
    [
        ("Weight", ["3", "2"], ["Pick-up", "delivery"]),
        ("Weight", ["3", "2"], ["Retoure"]),
        ("Weight;Pickup weight (g)", [";3000", "2;"], []),
        ("Weight;Returns (kg)", ["3;3", "2;0"], ["return"]),
        ("Weight;Pickup", ["0;3", "2;0"], ["collection"]),
        ("Weight;Order type", ["3;Collection", "2;Delivery"], []),
        ("Weight;Task", ["3;pickup", "2;delivery"], []),
        ("Weight;Return?", ["3;yes", "2;no"], []),
    ],
)
def test_pickups(headings, rows, kinds):
    assert [(c.demand, c.pickup) for c in read(headings, *rows, kinds=kinds).customers] == [(0, 3), (2, 0)]


def test_a_branch_is_a_depots_id_or_name_and_gets_the_units_that_it_needs():
    instance = read("Branch;Weight", "south;700", "South;700", "SOUTH;700", "North;1", ";1", scenario="workday")
    assert [customer.depot for customer in instance.customers] == ["South", "South", "South", "North", None]
    assert [entry.count for entry in instance.fleet if not entry.is_drone] == [2 + 2, 3 + 2]
    assert noted(instance, "'Branch' as depot")
    frame = pd.DataFrame({"id": ["H", "1", "2", "a", "b"], "type": ["centre", "depot", "depot", "", ""], "x": range(5)})
    frame = frame.assign(y=0, Name=["Hub", "Elm St", "Oak St", "", ""], Depot=["", "", "", "oak st", "Hub"])
    assert [customer.depot for customer in vdrptw.read(frame).customers] == ["2", None]


@pytest.mark.parametrize("heading", ["late_cost", "Late cost per minute", "Lateness penalty per min"])
def test_an_orders_own_late_cost(heading):
    assert [customer.late_cost for customer in read(heading, "0", "7", "").customers] == [0, 7, None]


@pytest.mark.parametrize(
    ("headings", "rows", "options", "message"),
    [
        ("Closed", ["14:00-12:00"], {}, "row 4, column Closed: the closed spell ends before it starts: 14:00-12:00"),
        ("Closed from;Closed to", ["14:00;12:00"], {}, "row 4, column Closed to: the closed spell ends before it"),
        ("Window", ["9-12, 17-14"], {}, "row 4, column Window: the window ends before it starts"),
        ("Window;Window 2", ["9-12;17-14"], {}, "row 4, column Window 2: the window ends before it starts"),
        ("Window", ["09:00-12:00, soon"], {}, "row 4, column Window: 'soon' is not a time window"),
        ("Window", ["09:00 - 12:00 - 14:00"], {}, "is not a time window"),
        ("Branch", ["North", "Suoth"], {}, "row 5, column Branch: unknown depot 'Suoth'.*'South'"),
        ("Closed", ["12-14"], {"set": {"windows": "soft"}}, "--set windows: customer 'o0': closed needs windows of"),
        ("Weight;Pickup", ["3;4"], {"kinds": ["pickup"]}, "row 4, column Weight: this pickup has two weights"),
        ("Weight", ["1"], {"set": {"drone.break_by": 60}}, "--set drone.break_by: break_by applies only to a vehicle"),
        ("Weight", ["1"], {"scenario": "fullday", "set": {"vehicle.break_by": 60}}, "break_from 120 is after break_by"),
    ],
)
def test_bad_input_names_the_place(headings, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(headings, *rows, **options)


def test_set_may_lift_a_soft_scenario_and_notes_half_a_break():
    soft = tomllib.loads(bundled("scenario")["city"].read_text()) | {"windows": "soft"}
    assert hours(read("Closed", "12-14", scenario=soft, set={"windows": "hard"}))[2] == ((240, 360),)
    assert noted(read("Weight", "1", set={"vehicle.break_duration": 30}), "a break only where break_by")
    assert noted(read("Weight", "1", set={"vehicle.break_by": 300}), "the break has no length")
    assert not noted(read("Weight", "1", set={"vehicle.break_by": 300, "vehicle.break_duration": 30}), "break")


def test_the_example_uses_every_rule_and_comes_back_from_its_frame():
    day = vdrptw.read("pharmacy", scenario="fullday")
    assert {rule.key for rule in (*FLEET_RULES, *CUSTOMER_RULES) if rule.version == 5} <= set(rules_in_use(day))
    odd = replace(day, customers=[replace(c, closed=[*c.closed, (990.5, 1000)]) for c in day.customers])
    assert vdrptw.read(odd.to_frame(), scenario="fullday").customers == odd.customers
    plain = replace(odd, day_start=None)
    scenario = {"windows": "wait", "fleet": [{"id": "van", "kind": "vehicle", "count": 1, "capacity": 9}]}
    assert vdrptw.read(plain.to_frame(), scenario=scenario).customers == plain.customers


def test_fullday_is_workday_with_a_break_and_parking():
    off = {f"vehicle.{key}": 0 for key in ("parking_time", "break_from", "break_duration")} | {"vehicle.break_by": None}
    assert vdrptw.read("orders", scenario="fullday", set=off).fleet == vdrptw.read("orders", scenario="workday").fleet
