"""A rule in a sheet is kept, or the run is refused with the cell and a flag that settles it."""

import datetime as dt
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import vdrptw
from vdrptw import InputError, Plan
from vdrptw.benchmarks.suite import read_suite
from vdrptw.cli.main import app
from vdrptw.cli.options import parse_headings, parse_values

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
SKILLED = {"vehicle.skills": "fridge,freezer"}
NO_DEPOT = "id,lat,lon,kg\na,45.71,4.83,2\nb,45.72,4.84,3\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(headings, *rows):
    head = ["id", "type", "x", "y", *headings.split(";")]
    lines = [["North", "depot", 0, 0], ["South", "depot", 0, -1]]
    lines += [[f"o{n}", "", n, 1, *row.split(";")] for n, row in enumerate(rows, 1)]
    return [head, *([*line, *[""] * (len(head) - len(line))] for line in lines)]


def write(text):
    Path("o.csv").write_text(text, encoding="utf-8")
    return "o.csv"


def sheet(headings, *rows):
    """The first order is in row 4."""
    return write("".join(";".join(map(str, line)) + "\n" for line in table(headings, *rows)))


def read(source, **options):
    return vdrptw.read(source, **{"scenario": "fullday"} | options)


def column(instance, key):
    return [getattr(customer, key) for customer in instance.customers]


def refusal(source, **options):
    with pytest.raises(InputError) as error:
        read(source, **options)
    return str(error.value)


def flags(message, name):
    return [shlex.split(found)[0] for found in re.findall(rf"""--{name} (\S+?=(?:"[^"]*"|'[^']*'|none))""", message)]


@pytest.mark.parametrize(
    ("headings", "cells", "needs"),
    [
        ("No-fly area|noFly|DO_NOT_FLY|Flugverbot|Ground only|isVanOnly|NFZ (y/n)|비행 금지 구역", "Yes no", "vehicle"),
        ("Can fly?|okToFly|Flyable|droneEligible|UAV permitted|Drohne erlaubt (j/n)", "FALSE 1", "vehicle"),
        ("Cold chain|isRefrigerated|KEEP_COOL|Needs fridge|Kühlware|Chaîne du froid|냉장 여부", "x -", "fridge"),
        ("Temperature|Temp zone|Storage conditions|Special handling", "Chilled Ambient", "fridge"),
        ("Frozen|keepFrozen|Tiefkühlware", "Y N", "freezer"),
        ("Frozen", "chilled no", "fridge"),
        ("Vehicle|Delivery method|Carrier type|Ship via", "Van any", "vehicle"),
    ],
)
def test_headings_of_flying_and_cold_are_rules(headings, cells, needs):
    for heading in headings.split("|"):
        assert column(read(sheet(heading, *cells.split()), set=SKILLED), "needs") == [(needs,), ()], heading


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Drone OK", "yes", "no, power lines"), ("Drone OK", "maybe", "maybe"), ("Drone OK", "yes", "X"),
        ("Van only", "no", "usually"), ("Drone (not allowed)", "no", "yes"), ("restrictedAirspace", "no", "yes"),
        ("Not flyable", "no", "yes"), ("Max temp (°C)", "", "8"), ("Cold chain", "no", "partly"),
        ("Perishable", "no", "yes"), ("Category", "Books", "Frozen"), ("Notes", "ring twice", "No drones!"),
        ("Notes", "ring twice", "CANCELLED"), ("Status", "Open", "On hold"), ("Status", "Open", "cancel requested"),
        ("cancellationReason", "", "moved"), ("Cancelled", "no", "perhaps"),
        ("Closed", "12:00-13:00", "12:00-13:00 (Tue)"), ("Closed", "no", "all day"), ("Closed", "", "Mondays"),
        ("Closed", "12-13", "1-2"), ("Lunch", "", "12-1 ish"), ("No deliveries", "", "12:00-13:00"),
        ("Window", "9-12", "2-4"), ("Window", "9-12", "after 2:00"), ("Delivery time", "", "Morning"),
        ("Opening hours", "", "Mon-Fri 9-5"), ("Deliver by", "", "noon"), ("Window 2", "", "later"),
        ("Goods ready", "", "after lunch"), ("Release", "10:00", "3:15"), ("Release", "", "9"),
        ("Volume", "0.5", "large"), ("Gross weight", "", "heavy"), ("Weight of one box", "", "40"),
        ("Pickup (kg)", "2", "some"), ("Skip cost", "5", "3k"), ("Skip cost", "5", "-3"),
        ("Late cost per minute", "", "high"), ("Branch", "North", "Eastgate"), ("Branch", "", "Nth"),
        ("Skills", "van", "crane"), ("Latest", "", "930"),
        ("Not before", "", "2pm-ish"), ("Return?", "yes", "perhaps"),
        ("Copter OK", "", "no"), ("Must go by van", "no", "yes"), ("Road delivery only", "no", "yes"),
        ("Near airport", "no", "yes"), ("TK", "nein", "ja"), ("Active", "yes", "no"), ("Skip", "", "x"),
        ("Notes", "ring", "DO NOT FLY - airport"), ("Notes", "ring", "Insulin. Keep refrigerated"),
        ("Notes", "ring", "cancelled (phoned on Monday)"), ("Tags", "fragile", "fragile,chilled"),
        ("Status", "Open", "Rejected"), ("Appointment", "", "11:30"), ("Window", "9-12", "12-Sep"),
    ],
)  # fmt: skip
def test_a_refusal_names_the_cell_and_its_flag_settles_it(heading, good, bad):
    source = sheet(heading, good, bad)
    message = refusal(source)
    assert "o.csv: " in message and f"row 5, column {heading}: " in message
    without = [flag for flag in flags(message, "column") if flag.endswith("=none")]
    assert column(read(source, columns=parse_headings(without)), "id") == ["o1", "o2"]


@pytest.mark.parametrize("heading", ["Volume (pallets)", "Volumes", "Skip cost %", "Weight (tons)", "weightStones"])
def test_a_heading_that_cannot_be_read_is_refused(heading):
    source = sheet(heading, "2")
    assert read(source, columns=parse_headings(flags(refusal(source), "column")[-1:])).customers[0].details


def test_a_second_column_for_a_rule_is_not_dropped():
    for headings, row in (("Window;Opening hours", "9-12;10:00-17:00"), ("From;To;Slot", "09:00;12:00;10:00-11:00")):
        assert "--column window=" in refusal(sheet(headings, row))
    assert column(read(sheet("From;To;Slot", "09:00;12:00;09:00-12:00")), "latest") == [240]
    source = sheet("Drone OK;Airspace", "yes;no", "no;yes")
    assert column(read(source, columns=parse_headings(flags(refusal(source), "column")[-1:])), "needs")[1]


def test_workbooks_and_frames_follow_the_same_policy():
    rows = table("Status;No fly;Weight (oz)", "Open;;", "Canceled;;", "Open;;")
    rows[3][-2:], rows[5][-2:] = [True, 8], [False, 16]
    book = openpyxl.Workbook()
    for row in [["Tuesday's round"], ["Printed:", "2031-05-02", 12, 30], *rows]:
        book.active.append(row)
    book.save("o.xlsx")
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    for source in ("o.xlsx", frame):
        found = [(c.id, c.needs, round(c.demand, 3)) for c in read(source).customers]
        assert found == [("o1", ("vehicle",), 0.227), ("o3", (), 0.454)]
    assert "the DataFrame: row 4, column Airspace" in refusal(frame.rename(columns={"No fly": "Airspace"}))


def test_a_time_cell_in_the_small_hours_is_read_as_it_is_shown():
    book = openpyxl.Workbook()
    for row in table("Release", ""):
        book.active.append(row)
    book.active["E4"] = dt.time(5, 30)
    for form in ("hh:mm", "h:mm AM/PM", "h:mm"):
        book.active["E4"].number_format = form
        book.save("o.xlsx")
        assert "17:30 or 5:30 AM" in refusal("o.xlsx") if form == "h:mm" else column(read("o.xlsx"), "release") == [0]


@pytest.mark.parametrize("forms", [("hh:mm", "h:mm"), ("h:mm", "hh:mm")])
def test_a_clear_time_does_not_vouch_for_a_doubtful_one_in_another_row(forms):
    book = openpyxl.Workbook()
    for row in table("Release", ""):
        book.active.append(row)
    book.active.append(["another", *row[1:]])
    for cell, form in zip((book.active["E4"], book.active["E5"]), forms, strict=True):
        cell.value, cell.number_format = dt.time(5, 30), form
    book.save("o.xlsx")
    assert f"row {4 + forms.index('h:mm')}, column Release" in refusal("o.xlsx")


def test_harmless_columns_are_only_copied():
    headings = (
        "Name;Item;Notes;Phone;House;Flights of stairs;Flyer;Temp ID;Pkgs;Status;Payment status;Urgent;Coldwell ref"
    )
    row = (
        "Coldwell;Fridge;do not cancel, and leave it in the cold store 9:00-12:00;0301;28c;2;yes;T1;3;Open;Refunded;Y;7"
    )
    [order] = read(sheet(headings, row)).customers
    assert (order, [heading for heading, _ in order.details]) == (vdrptw.Customer("o1", 1, 1), headings.split(";"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Service", "Standard|Next day"), ("Services", "TV|Phone"), ("Kind", "Gift|Sample"), ("Active", "yes|yes"),
     ("Flight no", "BA12|LH4"), ("Cancellation policy", "24h|none"), ("Volume discount", "5%|9%"), ("Weighting", "1|2"),
     ("Frais", "1|4"), ("Link", "https://shop.example/cancel/1|Cold Bath Rd, Frozen Foods Ltd")],
)  # fmt: skip
def test_a_rules_word_in_another_sense_is_only_copied(heading, cells):
    expected = [((heading, cell),) for cell in cells.split("|")]
    assert column(read(sheet(heading, *cells.split("|"))), "details") == expected


def test_a_type_of_parcel_is_no_type_of_stop():
    [order] = read(write("id,Type,x,y\na,Pallet,1,1\n"), depots="0,0").customers
    assert order.details == (("Type", "Pallet"),)
    assert "unknown type 'P'" in refusal(write("id,Type,x,y\na,Pallet,1,1\nb,P,1,2\n"), depots="0,0")


def test_no_flag_is_offered_that_would_reverse_a_rule():
    for heading in ("Not cancelled", "Ambient", "Active"):
        assert all(flag.endswith("=none") for flag in flags(refusal(sheet(heading, "yes", "no")), "column"))


def test_hours_that_a_workbook_turned_into_a_date_are_refused():
    book = openpyxl.Workbook()
    for row in table("Window", ""):
        book.active.append(row)
    book.active["E4"] = dt.date(2031, 9, 12)
    book.save("o.xlsx")
    assert "row 4, column Window: a spreadsheet may have made this date" in refusal("o.xlsx")
    assert column(read(sheet("Window", "2031-09-12")), "latest") == [None]


@pytest.mark.parametrize("heading", ["Latest", "Release"])
def test_a_clock_time_needs_a_day_start(heading):
    source, scenario = (
        sheet(heading, "", "11:00"),
        {"fleet": [{"id": "v", "kind": "vehicle", "count": 1, "capacity": 9}]},
    )
    assert f"row 5, column {heading}: a clock time needs a day_start" in refusal(source, scenario=scenario)
    assert column(read(source, scenario=scenario, set={"day_start": "08:00"}), heading.lower())[1] == 180


def test_a_need_that_no_unit_meets_is_mended_by_the_flag_or_left_out():
    source = sheet("Requirements;Chilled", "tail lift, $5 fee;no", ";yes")
    mended = read(source, set=parse_values(flags(refusal(source), "set")))
    assert column(mended, "needs") == [("tail lift", "$5 fee"), ("fridge",)]
    flown = vdrptw.evaluate(read(source, skip_cost=50), Plan([("drone-North", ["o2"])]))
    assert [violation.rule for violation in flown.violations] == ["needs"]
    assert column(read(sheet("Chilled", "yes"), set={"vehicle.skills": "Cold chain"}), "needs") == [("Cold chain",)]


@pytest.mark.parametrize(
    ("heading", "kept", "off"),
    [("Order status", "Open", "Cancelled by customer"), ("Status", "offen", "storniert"), ("is_canceled", "0", "1"),
     ("Cancelled at", "", "2031-05-01 16:20"), ("Void?", "N", "Y"), ("주문 상태", "접수", "주문취소")],
)  # fmt: skip
def test_a_cancelled_order_is_left_out_and_named(heading, kept, off):
    source = sheet(heading, kept, off)
    instance = read(source)
    [note] = [note for note in instance.notes if "left out as cancelled: o2 (row 5)" in note]
    assert column(instance, "id") == ["o1"]
    assert column(read(source, columns=parse_headings(flags(note, "column"))), "id") == ["o1", "o2"]


@pytest.mark.parametrize(("heading", "cell"), [("Weight", "1"), ("Volume (l)", "5"), ("Drone OK", "x")])
@pytest.mark.parametrize("blank", ["", "n/a"])
def test_no_drone_flies_on_a_blank_among_filled_cells(heading, cell, blank):
    assert column(read(sheet(heading, cell, blank)), "needs") == [(), ("vehicle",)]
    assert column(read(sheet(heading, "", "")), "needs") == [(), ()]


@pytest.mark.parametrize(
    ("headings", "row"),
    [("grossWtLbs", "100"), ("Weight (pounds)", "100"), ("WEIGHT-OZ", "1600"), ("Lbs", "100"), ("Weight", "100 lb"),
     ("Weight;Weight unit", "100;LB"), ("Weight;UOM", "1600;oz"), ("shipmentWeightG", "45359.237")],
)  # fmt: skip
def test_pounds_and_ounces(headings, row):
    assert column(read(sheet(headings, row)), "demand") == [pytest.approx(45.359237)]


def test_a_pickup_keeps_its_window_and_its_size():
    instance = read(sheet("Task;Weight;Volume (l);Window;Express", "collect;1;300;15-16;yes", "deliver;1;1;15-16;yes"))
    assert column(instance, "express") == [False, True]
    flown = vdrptw.evaluate(instance.with_customers(["o1"]), Plan([("drone-North", ["o1"])]))
    assert ([v.rule for v in flown.violations], flown.routes[0].stops[0].start) == (["volume"], 420)
    assert "pickup" in refusal(sheet("Weight", "-4"))


def test_only_express_lifts_a_start():
    source = sheet("Window;Urgent", "15-16;yes")
    assert column(read(source), "express") + column(read(source, columns={"express": "Urgent"}), "express") == [0, 1]


def test_a_branch_may_say_so_in_its_cells():
    assert column(read(sheet("Branch", "South Branch", "depot north")), "depot") == ["South", "North"]


def test_vans_keep_the_hours_of_the_centre_where_they_load():
    fleet = read(write("id,type,x,y,window\nMill,centre,0,0,11:00-15:00\nD,depot,1,0,\na,,2,2,\n")).fleet
    assert [(entry.available_from, entry.return_by) for entry in fleet] == [(180, 420), (0, None)]


@pytest.mark.parametrize(
    ("above", "rows"),
    [("Name,Street,Town\nAnn,1 Quay St,Lyon\nBo,2 Quay St,Lyon\n", "2, 3"), ("z,,45.7,4.8\n", "1"),
     ("Total Tools,,45.7012,4.8034\n", "1"), ("Printed:,02.05.2031,03.05.2031\n", ""),
     ("Driver,Van,Date\nKim,3,2031-05-02\n", ""),
     ("Street,Weight\nQuay St,4\n", "2"), ("Orders, week 12\nDriver:,Kim,Vans:,3\nDate,2031-05-02\nTotal,,2,5\n", "")],
)  # fmt: skip
def test_orders_above_the_header_are_refused_and_a_title_is_not(above, rows):
    source = write(above + "id,type,lat,lon\nD,depot,45.7,4.8\na,,45.71,4.8\n")
    assert f"o.csv: row {rows}: " in refusal(source) if rows else column(read(source), "id") == ["a"]


def test_the_advice_for_unknown_windows_pairs_them_by_their_headings():
    source = sheet("Run A;Run B;Run A from;Run A until;Run B from;Run B until", "10:20;16:10;10:00;11:00;16:00;16:45")
    [order] = read(source, columns=parse_headings(flags(refusal(source), "column")[:4])).customers
    assert (order.earliest, order.latest, order.closed) == (120, 525, ((180, 480),))


def test_a_sheet_of_addresses_has_no_coordinates():
    for text in ("Street,Town\nQuay St,Lyon\n", "Order,Street,Weight\n1,Quay St,4\n"):
        assert "no coordinates" in refusal(write(text))


def test_depots_from_an_option_a_scenario_or_a_column_of_flags():
    def places(instance):
        return [(depot.id, depot.y, depot.x) for depot in instance.depots]

    source = write(NO_DEPOT)
    assert "--depot LAT,LON" in refusal(source)
    for given in ((45.7, 4.8), [(45.7, 4.8)], "45.7,4.8", {"D1": (45.7, 4.8)}):
        assert places(read(source, depots=given)) == [("D1", 45.7, 4.8)]
    assert "swapped" in refusal(source, depots="4.8,45.7")
    assert "--depot Lyon" in refusal(source, depots="Lyon")
    van = {"id": "van", "kind": "vehicle", "count": 1, "capacity": 9}
    scenario = {"fleet": [van], "depots": [{"id": "Yard", "lat": 45.7, "lon": 4.8}]}
    assert places(read(source, scenario=scenario)) == [("Yard", 45.7, 4.8)]
    assert places(read(source, scenario=scenario, depots="45.8,4.8")) == [("D1", 45.8, 4.8)]
    assert places(read(write("id,x,y,isDepot\nH,1,2,TRUE\na,3,4,FALSE\n"), depots="5,6")) == [("H", 2, 1), ("D1", 6, 5)]
    with pytest.raises(InputError, match="--depot is for an order sheet"):
        vdrptw.read("R101", depots="1,2")


def test_a_given_depot_has_its_own_row_in_a_road_table():
    Path("km.csv").write_text("0,2,3\n4,0,5\n6,7,0\n")
    instance = read(write(NO_DEPOT), depots="45.71,4.84", set={"vehicle.distances": "km.csv"})
    assert vdrptw.evaluate(instance, Plan([("vehicle-D1", ["a", "b"])])).distance == 2 + 5 + 6


def test_the_command_line_takes_depots_and_an_encoding():
    Path("o.csv").write_bytes("id,lat,lon,Branch\nŁódź,-33.91,18.41,Quay\n".encode("cp1250"))
    options = ["--depot", "-33.9,18.4", "--depot", "Quay=-33.92,18.42", "--encoding", "cp1250"]
    assert CliRunner().invoke(app, ["convert", "o.csv", "--out", "i.json", *options]).exit_code == 0
    assert [(c.id, c.depot) for c in vdrptw.read("i.json").customers] == [("Łódź", "Quay")]
    Path("p.json").write_text(json.dumps({"routes": [{"fleet": "vehicle-Quay", "customers": ["Łódź"]}]}))
    assert CliRunner().invoke(app, ["check", "o.csv", "p.json", *options]).exit_code == 0
    [day] = vdrptw.read_days("o.csv", depots=options[1:4:2], encoding="cp1250")
    assert day.depots == vdrptw.read("i.json").depots
    suite = {"instances": "o.csv", "methods": "lns", "depots": options[1:4:2], "encoding": "cp1250"}
    [job] = read_suite(suite).jobs.values()
    assert (job.instance.depots, job.instance.customers) == (day.depots, day.customers)
