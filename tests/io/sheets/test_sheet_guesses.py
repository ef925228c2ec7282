"""Nothing in a sheet is guessed in silence: headings, units and clocks."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import vdrptw
from vdrptw import InputError
from vdrptw.cli.options import parse_assignment

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
NO_CLOCK = {"fleet": [{"id": "van", "kind": "vehicle", "count": 1, "capacity": 100}]}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(headings, *rows, depot="", **options):
    """Under `city`, the day starts at 08:00."""
    orders = "".join(f"o{n};;45.7{n};4.83;{row}\n" for n, row in enumerate(rows, 1))
    Path("o.csv").write_text(f"id;type;lat;lon;{headings}\nD;depot;45.75;4.85;{depot}\n{orders}", encoding="utf-8")
    return vdrptw.read("o.csv", **options)


def column(instance, key):
    return [getattr(customer, key) for customer in instance.customers]


def notes(instance):
    return "\n".join(instance.notes)


def test_one_line_shows_the_headings_that_differ():
    instance = read("Gewicht (g);Bis;service", "500;11:00;3")
    [line] = instance.notes
    assert "read 'Gewicht (g)' as demand in g, 'Bis' as latest; " in line
    assert read("Demand;Skip cost", "5;9").notes == ()


def test_a_column_with_nothing_in_it_needs_no_note():
    assert read("window;Remarks;demnd", ";;").notes == ()
    assert "not used" not in notes(read("Address", "1 Quay St"))


@pytest.mark.parametrize(
    ("vague", "plain", "name"),
    [
        ("Ladung", "Gewicht der Ware", "demand"),
        ("Load", "Peso", "demand"),
        ("Carga", "Súly (kg)", "demand"),
        ("Payload", "Waga towaru", "demand"),
        ("Servicio", "Tempo de descarga", "service"),
    ],
)
def test_a_vague_heading_beside_a_plain_one_is_refused(vague, plain, name):
    with pytest.raises(InputError, match=re.escape(f'--column {name}="{plain}" or --column {name}="{vague}"')):
        read(f"{vague};{plain}", "7;20", "7;30")
    assert column(read(f"{vague};{plain}", "7;20", "7;30", columns={name: plain}), name) == [20, 30]


@pytest.mark.parametrize(
    ("headings", "row", "demand", "said"),
    [
        ("demand;weight", "7;20", 7, "'demand' as demand (rather than 'weight')"),
        ("Load (kg);Weight of goods", "7;20", 7, "(rather than 'Weight of goods')"),
        ("Carga;Peso", "7;20", 20, "'Peso' as demand (rather than 'Carga')"),
        ("demand;Poids", ";20", 20, "'Poids' as demand;"),
        ("Load;Weight limit", "7;20", 7, "'Load' as demand;"),
        ("Load #;Poids", "7;20", 20, "set no rule: 'Load #'"),
    ],
)
def test_a_choice_between_two_headings_is_shown(headings, row, demand, said):
    instance = read(headings, row)
    assert column(instance, "demand") == [demand]
    assert said in notes(instance)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Servicio", "7310"),
        ("서비스", "101 102 103"),
        ("SERVICE", "512 733"),
        ("service", "901 902"),
        ("Carga", "88123"),
    ],
)
def test_a_column_of_serial_numbers_is_refused(heading, cells):
    with pytest.raises(InputError, match=f"column '{heading}' holds .*--column (service|demand)=none"):
        read(heading, *cells.split())


def test_an_unlikely_value_under_a_plain_heading_is_read_with_a_note():
    instance = read("Service time", "5", "600")
    assert column(instance, "service") == [5, 600]
    assert "holds 600 min, which is unlikely" in notes(instance)
    assert "unlikely" not in notes(read("Service time (s)", "600"))


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("tw_start_min;tw_end_min;release_min", "570;720;510"),
        ("Earliest (s);Latest (s);Release (s)", "34200;43200;30600"),
        ("Zeitfenster von (Std);Zeitfenster bis (Std);Freigabe (Std)", "9,5;12;8,5"),
        ("earliest;latest;release", "570 min;720 min;510 min"),
        ("Earliest (minutes after midnight);Latest (h);Release (hh:mm)", "570;12:00;08:30"),
        ("Time window (min);Release (h)", "570-720;8h30"),
    ],
)
def test_a_number_with_a_unit_counts_from_midnight(headings, row):
    [order] = read(headings, row).customers
    assert (order.earliest, order.latest, order.release) == (90, 240, 30)


def test_without_a_clock_minutes_stay_as_they_are():
    instance = read("Earliest (min);Latest (h);Release (min)", "20;3;10", depot="5;10;", scenario=NO_CLOCK)
    [order], [van] = instance.customers, instance.fleet
    assert (order.earliest, order.latest, order.release, van.available_from, van.return_by) == (20, 180, 10, 5, 600)
    assert "not used" not in notes(instance)


@pytest.mark.parametrize(("unit", "cell"), [("h", "9.20"), ("hrs", "0930"), ("hh:mm", "930"), ("days", "1")])
def test_a_number_that_may_be_no_count_is_not_put_on_the_clock(unit, cell):
    with pytest.raises(InputError, match=r"row 3, column Latest .*write a clock time"):
        read(f"Latest ({unit})", cell)
    with pytest.raises(InputError, match=r"row 3, column Release .*write a clock time"):
        read(f"Release ({unit})", cell)


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value", "said"),
    [
        ("Auslasskosten (ct)", "250", "skip_cost", 2.5, "in ct"),
        ("Skip cost ¢", "250", "skip_cost", 2.5, "in ¢"),
        ("skip_cost", "250 cents", "skip_cost", 2.5, ""),
        ("Skip cost (cents)", "$3", "skip_cost", 3, ""),
        ("Skip cost (optional)", "3", "skip_cost", 3, ""),
        ("Skip cost (GBP)", "3", "skip_cost", 3, "prices in GBP are not converted"),
        ("Stop (min)", "3", "service", 3, "'Stop (min)' as service"),
        ("CUSTOMER_UNLOADING_TIME_SEC", "90", "service", 1.5, "as service in sec"),
        ("Skill(s)", "van", "needs", ("vehicle",), "as needs"),
    ],
)
def test_units_in_any_column(heading, cell, key, value, said):
    instance = read(heading, cell, scenario="workday")
    assert column(instance, key) == [value]
    assert said in notes(instance)


def test_a_coordinates_unit_counts_too():
    Path("o.csv").write_text("type,Lat (rad),Lon (rad)\ndepot,0.8,0.08\n,0.801,0.08\n")
    with pytest.raises(InputError, match="lat is read in deg"):
        vdrptw.read("o.csv")
    Path("o.csv").write_text("type,Lat (WGS84),Lon (°)\ndepot,45,4\n,45.1,4.1 deg\n", encoding="utf-8")
    instance = vdrptw.read("o.csv")
    assert (column(instance, "x"), "not converted" in notes(instance)) == ([4.1], False)


def test_a_unit_in_a_cells_format_counts_too():
    book = openpyxl.Workbook()
    for row in (["type", "x", "y", "skip_cost", "volume"], ["depot", 0, 0], [None, 1, 1, 250, 2]):
        book.active.append(row)
    book.active["D3"].number_format, book.active["E3"].number_format = '0 "ct"', '0 "Paletten"'
    book.save("o.xlsx")
    with pytest.raises(InputError, match="'2 Paletten' is not a number"):
        vdrptw.read("o.xlsx")
    assert column(vdrptw.read("o.xlsx", columns={"volume": None}), "skip_cost") == [2.5]


@pytest.mark.parametrize("name", ["latest", "release"])
@pytest.mark.parametrize(
    ("heading", "cells", "times", "said"),
    [
        ("", ["10:00Z", "10:00+01:00"], [180, 120], "several zones"),
        ("", ["1:00 PM EST", "1:00 PM PST"], [300, 480], "several zones"),
        ("", ["10:00Z"], [120], "in UTC"),
        (" (UTC)", ["10:00", "10:00 CET"], [180, 120], "several zones"),
        ("", ["03:15"], None, "check for a missing PM"),
        ("", ["2031-05-02 3:15"], None, "check for a missing PM"),
    ],
)
def test_a_release_is_read_as_a_window_is(name, heading, cells, times, said):
    instance = read(name + heading, *cells)
    assert times is None or column(instance, name) == times
    assert said in notes(instance)


def test_other_times_that_bind_nothing_or_move_are_noted():
    assert "missing PM" not in notes(read("release;date", "2031-05-01 16:00;2031-05-02"))
    night = {"day_start": "22:00", "vehicle.return_by": None, "drone.last_delivery": None}
    assert "releases of o1 are taken to be on the next day" in notes(read("release", "01:00", set=night))


def test_a_zone_is_for_both_ends_of_a_window_and_for_a_depot():
    instance = read("window", "09:00-12:00+02:00", "09:00-12:00 UTC", depot="07:00-15:00 UTC")
    assert (column(instance, "earliest"), column(instance, "latest")) == ([60, 180], [240, 360])
    assert (instance.fleet[0].available_from, instance.fleet[0].return_by) == (60, 540)


@pytest.mark.parametrize(
    ("heading", "name", "cell"),
    [("Goods ready", "release", "10:00"), ("Skills", "needs", "crane"), ("Drone OK", "drone_ok", "no")],
)
def test_an_orders_rule_on_a_depot_is_refused(heading, name, cell):
    for order in (cell, ""):
        with pytest.raises(InputError, match=f"row 2, column {heading}: a depot has no {name}"):
            read(heading, order, depot=cell)


@pytest.mark.parametrize(
    ("headings", "row", "depot", "key", "value"),
    [
        ("volume", "1", "", "volume_capacity", 6),
        ("window", "", "06:30-18:00", "available_from", 0),
        ("release", "07:15", "", "available_from", 0),
        ("window", "06:30-07:15", "", "available_from", 0),
    ],
)
def test_a_hints_flag_can_be_pasted(headings, row, depot, key, value):
    [hint] = [note for note in read(headings, row, depot=depot).notes if "--set" in note]
    _, assignment = shlex.split(hint[hint.index("--set") :])
    mended = read(headings, row, depot=depot, set=dict([parse_assignment(assignment)]))
    assert getattr(mended.fleet[0], key) == value
    assert "--set" not in notes(mended)
