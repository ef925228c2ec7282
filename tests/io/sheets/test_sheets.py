"""Order sheets, and road matrices for them."""

import contextlib
import csv
import datetime as dt
import io
import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vdrptw
from vdrptw import Customer, InputError, InputNotice, Plan

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
CLEAN = """id,type,lat,lon,demand,earliest,latest,service,express
Hub,centre,37.5547,126.9706,,,,,
North,depot,37.5796,126.977,,,,,
007,customer,37.5665,126.978,1.5,09:00,10:30,4,yes
NA,customer,37.55,126.99,12,13:00,14:00,5,no
"""
BERLIN = "id,type,lat,lon\nD,depot,52.5,13.4\na,,52.51,13.41\nb,,52.52,13.38\nc,,52.49,13.42\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sheets")


def read(folder, content, name="orders.csv", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return vdrptw.read(folder / name, **options)


def workbook(rows, formats=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save(content)
    return content.getvalue()


def test_the_clean_sheet_worked_by_hand(folder):
    instance = read(folder, CLEAN)
    assert instance.customers == (
        Customer("007", 126.978, 37.5665, 1.5, 60, 150, 4, True),
        Customer("NA", 126.99, 37.55, 12, 300, 360, 5, False),
    )
    assert (instance.metric, instance.windows, instance.show_time(150)) == ("haversine", "wait", "10:30")
    assert [entry.id for entry in instance.fleet] == ["vehicle-North", "drone-North"]
    earlier = read(folder, CLEAN, set={"day_start": "07:00"})
    assert (earlier.customers[0].earliest, earlier.show_time(earlier.fleet[0].return_by)) == (120, "21:00")


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Orders for Monday, by Kim\n\n" + CLEAN.replace("\nNA", "\n,,,,,,,,\n\nNA"),
        CLEAN.replace("\n", ",note\n"),
        CLEAN.replace("id,type,lat,lon,demand", " ID ,Type,Latitude,LONGITUDE,Weight (kg)").replace("centre", "Center"),
        CLEAN.replace("13:00", "1:00 PM").replace("09:00", "9:00 am").replace("14:00", "14:00:00"),
        CLEAN.replace("yes", "TRUE").replace("no\n", "FALSE\n"),
        CLEAN.replace("yes", "1").replace("no\n", "0\n"),
        CLEAN.replace("yes", "Y").replace("no\n", "\n"),
        CLEAN.replace("1.5", '"1,5"').replace("007", '"007"').rstrip(),
        CLEAN.replace("09:00", "2026-03-02 09:00").replace("1.5", "1.500"),
        CLEAN.replace(",,,,,", ""),
        CLEAN.replace("\nHub", "\n,,-,-,---,,,,\nHub"),
    ],
)
def test_files_as_people_save_them(folder, variant):
    assert read(folder, variant) == read(folder, CLEAN)


def test_a_workbooks_own_cells(folder):
    rows = [["Monday"], [], *list(csv.reader(CLEAN.splitlines()))[:3]]
    rows += [[7, "customer", 37.5665, 126.978, 1.5, dt.time(9), dt.timedelta(hours=10.5), 4, True]]
    rows += [["NA", "customer", 37.55, 126.99, 12, dt.datetime(2026, 3, 2, 13), "2:00 PM", dt.time(0, 5), False]]
    assert read(folder, workbook(rows, {"A6": "000"}), "orders.xlsx") == read(folder, CLEAN)
    rows[5][4] = "=1+0.5"
    with pytest.raises(InputError, match=r"row 6, column demand: the formula has no saved result"):
        read(folder, workbook(rows), "orders.xlsx")


def test_a_dataframe(folder):
    expected = read(folder, CLEAN)
    frame = pd.read_csv(folder / "orders.csv", dtype={"id": str}, keep_default_na=False, na_values=[""])
    assert vdrptw.read(frame) == vdrptw.read(frame.set_index("id")) == expected
    with pytest.raises(InputError, match=r"row 5, column id: .*keep_default_na"):
        vdrptw.read(pd.read_csv(folder / "orders.csv"))


NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)
ORDERS = st.tuples(st.floats(-0.1, 0.1), st.integers(0, 99_999), st.integers(481, 1439), st.booleans())


@given(st.dictionaries(NAMES, ORDERS, min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_orders_survive_the_round_trip(folder, orders, delimiter):
    rows = [["id", "type", "lat", "lon", "demand", "latest", "express"], ["D", "depot", 37.5, 127, "", "", ""]]
    rows += [[n, "", 37.5 + y, 127, d / 100, f"{t // 60}:{t % 60:02}", e] for n, (y, d, t, e) in orders.items()]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    expected = tuple(Customer(n, 127, 37.5 + y, d / 100, 0, t - 480, 0, e) for n, (y, d, t, e) in orders.items())
    assert read(folder, text.getvalue()).customers == expected


@given(st.integers(0, 5000), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook_gets_our_own_error(folder, start, patch):
    content = workbook(csv.reader(CLEAN.splitlines()))
    with contextlib.suppress(InputError):
        assert len(read(folder, content[:start] + patch + content[start + len(patch) :], "orders.xlsx").customers) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("37.55,126.99", "126.99,37.55"), "row 5, column lat: .*swapped"),
        (BERLIN.replace("52.52,13.38", "13.38,52.52"), "row 4, column lat: .*swapped"),
        (BERLIN.replace("52.52,13.38", "0,0"), "row 4, column lat: .*km from the rest"),
        (CLEAN.replace("1.5", "1,5"), "row 4: it has 10 cells"),
        (CLEAN.replace("1.5", '"1,500"'), "row 4, column demand: 1,500 could be"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("1,5", "1.500"), "row 4, column demand: 1.500 could be"),
        (CLEAN.replace("1.5", "-1"), "row 4, column demand: .*negative"),
        (CLEAN.replace("1.5", "nan"), "row 4, column demand: 'nan' is not a number"),
        (CLEAN.replace("09:00", "9"), "row 4, column earliest: a bare number"),
        (CLEAN.replace(":00", "").replace(":30", ".5"), "row 4, column earliest: a bare number"),
        (CLEAN.replace("14:00", "2:00"), "row 5, column latest: the window ends before it starts"),
        (CLEAN.replace("14:00", "25:00"), "row 5, column latest: .*not a time of day"),
        (CLEAN.replace("yes", "maybe"), "row 4, column express: 'maybe'"),
        (CLEAN.replace("NA", "007"), "row 5, column id: duplicate id '007', also in row 4"),
        (CLEAN.replace("depot", "deopt"), "row 3, column type: .*did you mean 'depot'"),
        (CLEAN.replace("126.977,", "126.977,5"), "row 3, column demand: a depot has no demand"),
        (CLEAN.replace("demand", "demnd"), "row 1: column 'demnd' looks like 'demand'"),
        (CLEAN.replace("demand", "Weight (tons)"), "row 1: .*read in kg"),
        (CLEAN.replace("lon,", "place,"), "row 1: the column 'lon' is missing"),
        (CLEAN.replace("37.55,", ","), "row 5, column lat: the cell is empty"),
        (CLEAN.replace("NA", '"NA'), "row 5: a quote is opened"),
        (CLEAN[:-18], "row 5: .*cut short"),
        ("lat,lon\n37.5,127\n", "no row is a depot.*--depot LAT,LON"),
        (CLEAN + "x,,37.5,127,,,,,\n" * 12_000, "there are more orders than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_ambiguous_or_looks_wrong_is_refused(folder, text, message):
    with pytest.raises(InputError, match=f"orders.csv: {message}"):
        read(folder, text)


def test_assumptions_are_announced_and_another_code_page_can_be_named(folder):
    with pytest.warns(InputNotice, match="set no rule: 'note'"):
        read(folder, CLEAN.replace("\n", ",note\n"))
    with pytest.warns(InputNotice, match="Windows-1252"):
        assert read(folder, CLEAN.replace("NA", "CONCEIÇÃO").encode("cp1252")).customers[1].id == "CONCEIÇÃO"
    korean = "주문번호,구분,위도,경도\n본사,창고,37.5,127\n서울역,고객,37.55,126.97\n"
    assert read(folder, korean.encode("cp949")) == read(folder, korean)
    russian = CLEAN.replace("NA", "Иванова").encode("cp1251")
    assert "--encoding" in read(folder, russian).notes[0]
    assert read(folder, russian, encoding="cp1251").customers[1].id == "Иванова"
    for encoding, message in (("utf-8", "line 5: .*not utf-8"), ("klingon", "no encoding"), ("hex", "no encoding")):
        with pytest.raises(InputError, match=message):
            read(folder, russian, encoding=encoding)


@given(
    st.text(st.characters(categories=["L", "S"]), min_size=1, max_size=6), st.sampled_from(["", "# coding: cp1252\n"])
)
def test_valid_utf_8_is_never_misread(folder, name, title):
    instance = read(folder, title + CLEAN.replace("NA", f"n{name}"))
    assert (instance.customers[1].id, instance.notes) == (f"n{name}", ())


def test_a_missing_centre_or_depot(folder):
    no_centre = read(folder, "type,x,y\ndepot,0,0\ndepot,10,0\ncustomer,10,5\n")
    assert vdrptw.evaluate(no_centre, Plan([("vehicle-D2", ["1"])])).distance == pytest.approx(1.4 * 10)
    no_depot = read(folder, "id,type,x,y\nHub,centre,3,4\na,,0,0\n")
    assert [(depot.id, depot.x) for depot in no_depot.depots] == [("Hub", 3)]


ROUTE = Plan([("vehicle-North", ["007", "NA"])])
TABLE = [[0, 9, 2, 9], [5, 0, 9, None], [9, 9, 0, 3], [9, 4, 9, 0]]  # Hub, North, 007, NA; the route uses 5, 2, 3, 4


def osrm_reply():
    waypoints = [
        {"location": [float(r[3]), float(r[2])], "distance": 3.1} for r in list(csv.reader(CLEAN.splitlines()))[1:]
    ]
    metres, seconds = ([[value and value * unit for value in row] for row in TABLE] for unit in (1000, 120))
    return {"code": "Ok", "distances": metres, "durations": seconds, "sources": waypoints, "destinations": waypoints}


def test_an_osrm_reply_is_in_metres_and_seconds_from_row_to_column(folder):
    (folder / "table.json").write_text(json.dumps(osrm_reply()))
    instance = read(folder, CLEAN, set={"vehicle.roads": folder / "table.json"})
    [route] = vdrptw.evaluate(instance, ROUTE).routes
    assert (route.distance, route.stops[0].arrival) == (14, 14)
    direct = replace(instance, fleet=[replace(instance.fleet[0], loads_at="depot")])
    assert [v.rule for v in vdrptw.evaluate(direct, Plan([("vehicle-North", ["NA", "007"])])).violations] == ["no_road"]
    one = read(folder, CLEAN, set={"vehicle.roads": folder / "table.json"}, customers="NA")
    assert one == replace(instance.with_customers(["NA"]), name=one.name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"code": "NoTable"}, "NoTable"),
        ({"durations": [[0, 1], [1, 0]]}, "2 rows, and the instance lists 4"),
        ({"sources": osrm_reply()["sources"][::-1]}, r"sources\[0\]: it is .* km from centre Hub"),
    ],
)
def test_a_reply_that_does_not_fit_is_refused(folder, change, message):
    (folder / "table.json").write_text(json.dumps(osrm_reply() | change))
    with pytest.raises(InputError, match=rf"table\.json: .*{message}"):
        read(folder, CLEAN, set={"vehicle.roads": folder / "table.json"})


@pytest.mark.parametrize(
    "text",
    [
        ",NA,Hub,North,007\n007,3,9,9,0\nNA,0,9,4,9\nHub,9,0,9,2\nNorth,,5,0,9\n",
        "0;9;2,0;9\n5;0;9;null\n9;9;0;3\n9;4;9;0\n",
    ],
)
def test_a_csv_matrix_with_ids_in_any_order_or_without_ids(folder, text):
    (folder / "km.csv").write_text(text)
    instance = read(folder, CLEAN, set={"vehicle.distances": folder / "km.csv"})
    assert instance.fleet[0].distances.to_lists() == TABLE
    assert vdrptw.evaluate(instance, ROUTE).routes[0].stops[0].arrival == pytest.approx(7 / 0.4)
