"""Days as people keep them."""

import datetime as dt
from dataclasses import replace

import openpyxl
import pandas
import pytest

import vdrptw
from vdrptw.io.days import on_one_fleet
from vdrptw.io.sheets import dates as date_parsing

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
HEADER, DEPOT = "date,id,type,x,y,demand,earliest,latest", ",D,depot,0,0,,,"


def sheet(tmp_path, *rows, header=HEADER):
    (tmp_path / "days.csv").write_text("\n".join([header, *rows, ""]))
    return tmp_path / "days.csv"


def outline(days):
    return [(day.name, [(c.id, c.x, c.earliest) for c in day.customers]) for day in days]


@pytest.mark.parametrize("dates", [("2026-03-02", "2026-03-03", "2026-04-01"), ("02/03/26", "03/03/26", "13/03/26")])
@pytest.mark.parametrize("depots_of", [(None,), (0,), (0, 1, 2)])
def test_a_sheets_dates_are_days(tmp_path, dates, depots_of):
    orders = [(2, "a", 3), (0, "a", 1), (1, "a", 2), (0, "b", 4)]
    depots = [("" if day is None else dates[day]) + DEPOT for day in depots_of]
    path = sheet(tmp_path, *depots, *(f"{dates[day]},{name},,{x},9,1,09:00,10:00" for day, name, x in orders))
    expected = [(dates[0], [("a", 1, 60), ("b", 4, 60)]), (dates[1], [("a", 2, 60)]), (dates[2], [("a", 3, 60)])]
    assert outline(vdrptw.read_days(path)) == expected
    assert outline(vdrptw.read_days(pandas.read_csv(path))) == expected
    with pytest.raises(vdrptw.InputError, match="`vdrptw fleet` takes many days"):
        vdrptw.read(path)


@pytest.mark.parametrize("names", [("Tue", "Mon"), ("46083", "46084"), ("1", "2")])
def test_days_that_are_no_dates_are_not_run_together(tmp_path, names):
    orders = [f"{names[day]},{name},,{x},9,1,09:00,10:00" for day, name, x in [(0, "a", 1), (1, "b", 2), (0, "c", 3)]]
    path = sheet(tmp_path, DEPOT, *orders, header=HEADER.replace("date", "Day"))
    assert outline(vdrptw.read_days(path)) == [(names[0], [("a", 1, 60), ("c", 3, 60)]), (names[1], [("b", 2, 60)])]
    assert len(vdrptw.read_days(path, columns={"date": None})) == 1


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (("2026-05-11 06:05", "2026-05-12 06:05", "2026-05-11 18:40"), ["2026-05-11", "2026-05-12"]),
        (("2026-05-11T06:05:10Z", "2026-05-13T06:05:00Z", "2026-05-11"), ["2026-05-11", "2026-05-13"]),
        (("5/11/2026 6:05 AM", "5/12/2026 6:05 AM", "05/11/2026 7 PM"), ["5/11/2026", "5/12/2026"]),
        (("46153.25", "46154.25", "46153.75"), ["46153", "46154"]),
        (("Thu", "Fri", "THU"), ["Thu", "Fri"]),
        (("Thursday 06:05", "fri", "thu."), ["Thursday", "fri"]),
        (("Week 1 Thu", "Week 2 Thu", "week 1  thu"), ["Week 1 Thu", "Week 2 Thu"]),
    ],
)
def test_one_day_may_be_written_in_several_ways(tmp_path, cells, names):
    path = sheet(tmp_path, DEPOT, *(f"{cell},{x},,{x},9,1,09:00,10:00" for x, cell in enumerate(cells)))
    days = vdrptw.read_days(path)
    assert {day.name: [c.x for c in day.customers] for day in days} == {names[0]: [0, 2], names[1]: [1]}


@pytest.mark.parametrize("cell", ["2026-04-31", "31/04/2026", "29 Feb 2026", "2026-13-01", "2026-04-31 06:05"])
@pytest.mark.parametrize("others", [0, 3])
def test_a_date_that_is_in_no_calendar_is_called_so(tmp_path, cell, others):
    rows = [f"{day},{x},,1,1,1,," for x, day in enumerate([cell, *["2026-04-30"] * others])]
    with pytest.raises(vdrptw.InputError, match=r"row 3, column date: '.*': there is no such date"):
        vdrptw.read_days(sheet(tmp_path, DEPOT, *rows))


@pytest.mark.parametrize(("date", "places"), [("2026-05-12", [0, 7, 0]), ("2026-05-20", [0, 0, 0])])
def test_a_dated_depot_replaces_the_undated_one_on_its_own_day(tmp_path, date, places):
    orders = [f"2026-05-1{day},a,,1,9,1,," for day in (1, 2, 3)]
    days = vdrptw.read_days(sheet(tmp_path, DEPOT, ",E,depot,5,5,,,", *orders, f"{date},D,depot,7,0,,,"))
    assert [{depot.id: depot.x for depot in day.depots} for day in days] == [{"D": x, "E": 5} for x in places]


@pytest.mark.parametrize("depots", [[], [["D", "depot", 0, 0]]])
def test_a_tab_or_a_file_without_orders_is_a_day(tmp_path, depots):
    book, header = openpyxl.Workbook(), ["id", "type", "x", "y"]
    for title, rows in (("Holiday", depots), ("Tue", [["D", "depot", 0, 0], ["a", None, 2, 9]])):
        page = book.create_sheet(title)
        for row in (header, *rows):
            page.append(row)
        (tmp_path / f"{title}.csv").write_text("".join(f"{a},{b or ''},{c},{d}\n" for a, b, c, d in (header, *rows)))
    book.save(tmp_path / "week.xlsx")
    for source in (tmp_path / "week.xlsx", [tmp_path / "Holiday.csv", tmp_path / "Tue.csv"]):
        days = on_one_fleet(vdrptw.read_days(source))
        assert outline(days) == [("Holiday", []), ("Tue", [("a", 2, 0)])]
        assert "Holiday has no orders" in days[0].notes[0]
    with pytest.raises(vdrptw.InputError, match="no day has any orders: Holiday"):
        vdrptw.read_days(tmp_path / "Holiday.csv")


@pytest.mark.parametrize(("form", "count"), [("%Y-%m-%d", 1001), ("%d/%m/%Y", 20_000), ("%Y-%m-%d 06:05", 20_000)])
def test_too_many_days_are_refused_before_any_is_built(tmp_path, monkeypatch, form, count):
    days = (dt.date(1990, 1, 1) + dt.timedelta(number) for number in range(count))
    path = sheet(tmp_path, DEPOT, *(f"{day:{form}},a,,1,9,1,," for day in days))
    monkeypatch.setattr("vdrptw.io.sheets.order_sheet.Orders", None)
    date_parsing._parse.cache_clear()
    for source in (path, [path] * 1001):
        with pytest.raises(vdrptw.InputError, match="more days than the limit of 1,000"):
            vdrptw.read_days(source)
    assert date_parsing._parse.cache_info().misses < 4000


def test_dates_within_windows_part_days_but_not_one_night(tmp_path):
    header, first = "id,type,x,y,earliest,latest", "a,,1,9,2026-03-02 22:00,2026-03-02 23:00"
    night = sheet(tmp_path, "D,depot,0,0,,", first, "b,,2,9,2026-03-03 01:00,2026-03-03 02:00", header=header)
    assert outline(vdrptw.read_days(night)) == [("days", [("a", 1, 840), ("b", 2, 1020)])]
    two = sheet(tmp_path, "D,depot,0,0,,", first, "b,,2,9,2026-03-03 09:00,2026-03-03 10:00", header=header)
    assert outline(vdrptw.read_days(two)) == [("2026-03-02", [("a", 1, 840)]), ("2026-03-03", [("b", 2, 60)])]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",c,,1,1,1,,", "days.csv: row 5, column date: this order has no date"),
        ("2026-03-03,c,,1,1,heavy,,", "days.csv: 2026-03-03: row 5, column demand"),
        ("2026-03-03,b,,1,1,1,,", "row 5, column id: duplicate id 'b', also in row 4"),
    ],
)
def test_a_fault_names_its_row(tmp_path, row, message):
    path = sheet(tmp_path, DEPOT, "2026-03-02,a,,1,1,1,,", "2026-03-03,b,,1,1,1,,", row)
    with pytest.raises(vdrptw.InputError, match=message):
        vdrptw.read_days(path, columns={"date": "date"})


def test_a_workbooks_tabs_are_days(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "week.xlsx"
    book.active.append(["Orders of week 10"])
    for title, x in (("Tue", 2), ("Mon", 1), ("Old", 3)):
        page = book.create_sheet(title)
        for row in (["id", "type", "x", "y"], ["D", "depot", 0, 0], ["a", None, x, 9]):
            page.append(row)
    page.sheet_state = "hidden"
    book.save(path)
    days = vdrptw.read_days(path)
    assert outline(days) == [("Tue", [("a", 2, 0)]), ("Mon", [("a", 1, 0)])]
    assert "not read: 'Sheet', 'Old'" in days[0].notes[0]
    assert len(vdrptw.read_days(path, sheet="Mon")) == 1
    with pytest.raises(vdrptw.InputError, match="`vdrptw fleet` takes each as a day"):
        vdrptw.read(path)
    book["Mon"]["C3"] = "far"
    book.save(path)
    with pytest.raises(vdrptw.InputError, match=r"week\.xlsx: tab 'Mon': row 3, column x"):
        vdrptw.read_days(path)


def test_the_bundled_fortnight():
    days = on_one_fleet(vdrptw.read_days("fortnight"))
    assert (len(days), days[0].name, days[-1].name) == (10, "2026-03-02", "2026-03-13")


def test_counts_and_order_may_differ(town):
    other = replace(town, fleet=[replace(town.fleet[1], count=4), replace(town.fleet[0], count=0)])
    days = on_one_fleet([town, other])
    assert [{entry.id: entry.count for entry in day.fleet} for day in days] == [{"van": 1, "drone": 4}] * 2


def test_any_other_difference_is_named(town):
    for changes, message in [
        ({"depots": [vdrptw.Depot("D", 1, -3)]}, "the depot 'D' has x 1, not 0"),
        ({"fleet": town.fleet[:1]}, "it lacks the fleet entry 'drone'"),
        ({"fleet": [town.fleet[0], replace(town.fleet[1], range=9)]}, "the fleet entry 'drone' has range 9, not 12"),
        ({"operating_weight": 2}, "its operating_weight is 2, not 1"),
    ]:
        with pytest.raises(vdrptw.InputError, match=f"day Tue differs from day instance: {message}"):
            on_one_fleet([town, replace(town, name="Tue", **changes)])
