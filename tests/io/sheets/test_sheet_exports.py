"""Order sheets as dispatch systems and spreadsheets export them."""

import datetime as dt
import json
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import vdrptw
from vdrptw import Customer, InputError, InputNotice
from vdrptw.benchmarks.suite import read_suite
from vdrptw.cli.main import app
from vdrptw.solving.job import instance_digest

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
NIGHT = """format = "vdrptw-scenario"
windows = "wait"
day_start = "22:00"
late_cost = 1
[[fleet]]
id = "van"
kind = "vehicle"
count = 1
capacity = 100
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "night.toml").write_text(NIGHT)


def write(text, name="orders.csv"):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def sheet(headings, *rows):
    """A depot and an order for each row, with these further columns."""
    orders = "".join(f"o{n};;45.7{n};4.83;{row}\n" for n, row in enumerate(rows, 1))
    return write(f"id;type;lat;lon;{headings}\nD;depot;45.75;4.85\n{orders}")


def book(*tabs, formats=None, change=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, headings, *rows in tabs:
        page = workbook.create_sheet(title)
        page.append(["id", "type", "lat", "lon", *headings])
        page.append(["D", "depot", 45.75, 4.85])
        for n, row in enumerate(rows, 1):
            page.append([f"{title}{n}", None, 45.7 + n / 100, 4.83, *row])
    for cell, form in (formats or {}).items():
        workbook.worksheets[0][cell].number_format = form
    if change:
        change(workbook)
    workbook.save("orders.xlsx")
    return "orders.xlsx"


def windows(source, **options):
    instance = vdrptw.read(source, **options)
    ends = [(c.earliest or None, c.latest) for c in instance.customers]
    return ["-".join("" if time is None else instance.show_time(time) for time in pair) for pair in ends]


def is_noted(source, text, **options):
    return any(re.search(text, note) for note in vdrptw.read(source, **options).notes)


@pytest.mark.parametrize(
    ("headings", "depot", "order"),
    [
        ("Order #;Stop Type;Delivery Lat;Delivery Lng;Gross Weight [kg];Deliver After;Deliver Before;Time on site",
         "Warehouse", "Drop-off"),
        ("job_id;location_type;geo_lat;geo_lon;weightKg;timeWindowStart;timeWindowEnd;dwell_time", "DEPOT", "stop"),
        ("Reference;Type;Latitude (°);Longitude (°);Total wt;Window (from);Window (to);Duration", "hub", "delivery"),
        ("Order;Type;lat;lon;Weight in kg;Earliest arrival;Latest arrival;Unloading time", "depot", ""),
        ("Auftrags-Nr.;Typ;Breite;Länge;Gesamtgewicht (kg);Zeitfenster von;Zeitfenster bis;Standzeit (Min.)",
         "Lager", "Kunde"),
        ("Bestellnummer;Art;Breitengrad;Laengengrad;Gewicht/kg;Lieferung ab;Spätestens;Servicezeit",
         "Depot", "Auftrag"),
        ("N° de commande;Type;Latitude;Longitude;Poids (kg);Début du créneau;Fin du créneau;Durée de service (min)",
         "Entrepôt", "Livraison"),
        ("Commande;Type d'arrêt;Lat;Long;Poids total;De;À;Temps d'arrêt", "Dépôt", "Client"),
        ("Nº pedido;Tipo;Latitud;Longitud;Peso (kg);Hora de inicio;Hora fin;Tiempo de servicio", "Almacén", "Entrega"),
        ("ID del pedido;Tipo de parada;Latitud;Longitud;Peso bruto;Desde;Hasta;Duración (minutos)", "Depósito", ""),
        ("주문 번호;구분;위도;경도;무게\uff08kg\uff09;배송 시작 시간;배송 마감 시간;작업시간(분)", "창고", "고객"),
    ],
)  # fmt: skip
def test_headings_in_five_languages(headings, depot, order):
    instance = vdrptw.read(write(f"{headings}\nD;{depot};45,75;4,85;;;;\nK7;{order};45,71;4,83;2,5;09:00;10:30;4\n"))
    assert instance.customers == (Customer("K7", 4.83, 45.71, 2.5, 60, 150, 4),)
    [note] = instance.notes
    for heading, column in zip(headings.split(";")[4:], ("demand", "earliest", "latest", "service"), strict=True):
        assert f"{heading!r} as {column}" in note


def test_a_familiar_heading_over_other_content_is_left_alone():
    headings = "From;To;Location;Deliver by;Order;Created at;Updated at;Order date;Breite;"
    headings += "Stop time;House;Slot;Start date;Late arrival"
    source = sheet(
        headings,
        "Ann;Bob;Back door;van;A;07:10;07:30;2027-01-04;30;14:30;10-12;B4;2026-01-01;0",
        "Ann;Cy;1, 2;bike;A;06:00;07:00;2027-01-02;40;15:00;3-5;C1;2026-05-01;1",
    )
    instance = vdrptw.read(source)
    assert instance.customers == (Customer("o1", 4.83, 45.71), Customer("o2", 4.83, 45.72))
    assert all(repr(heading) in instance.notes[0] for heading in headings.split(";"))


def test_the_orders_id_wins_over_the_customers():
    source = write("Customer ID,Order ID,type,x,y\n,,depot,0,0\nc,1,,1,1\nc,2,,1,1\n")
    assert [customer.id for customer in vdrptw.read(source).customers] == ["1", "2"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("09:00-12:00", "09:00-12:00"), ("9:00 \u2013 12:00", "09:00-12:00"), ("9-12", "09:00-12:00"),
        ("9am to 1pm", "09:00-13:00"), ("1-3 PM", "13:00-15:00"), ("11-1pm", "11:00-13:00"), ("9-12pm", "09:00-12:00"),
        ("12-2pm", "12:00-14:00"), ("0900-1230", "09:00-12:30"), ("9.00 - 12.30 Uhr", "09:00-12:30"),
        ("de 9h à 12h30", "09:00-12:30"), ("entre las 9:00 y las 12:00", "09:00-12:00"),
        ("오후 2시~4시", "14:00-16:00"),
        ("2027-03-01 09:00-12:00", "09:00-12:00"), ("2027-03-01T09:00/2027-03-01T12:00", "09:00-12:00"),
        ("before 12:00", "-12:00"), ("ab 14 Uhr", "14:00-"), ("12시까지", "-12:00"), ("anytime", "-"),
    ],
)  # fmt: skip
def test_a_window_in_one_cell(cell, expected):
    assert windows(sheet("Time slot", cell)) == [expected]


@pytest.mark.parametrize("cell", ["Morning", "10:00", "09:00-10:00, 14:00", "9-5"])
def test_a_window_that_is_not_one_range_is_refused(cell):
    with pytest.raises(InputError, match="row 3, column Time window"):
        vdrptw.read(sheet("Time window", cell))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("GPS", "45.5,-4.25"), ("Koordinaten", "45,5; -4,25"), ("Location", "(45.5 -4.25)"), ("lng/lat", "-4.25, 45.5"),
        ("geometry", "POINT (-4.25 45.5)"), ("좌표", "45°30'N 4°15'W"),
    ],
)  # fmt: skip
def test_a_location_in_one_cell(heading, cell):
    [customer] = vdrptw.read(write(f"type\t{heading}\ndepot\t{cell}\n\t{cell}\n")).customers
    assert (customer.y, customer.x) == (45.5, -4.25)


@pytest.mark.parametrize(
    "form",
    ["03/04/2027 {}", "4.3.27, {}", "2027-03-04T{}:00+09:00", "2027-03-04T{}:00-05:00", "Thu, 4 Mar 2027 {}",
     "4. März 2027 {} Uhr", "jeudi 4 mars 2027 à {}", "4 de marzo de 2027 {}", "2027년 3월 4일 {}", "2027. 3. 4. {}"],
)  # fmt: skip
def test_dates_in_time_cells(form):
    source = sheet("earliest;latest", f"{form.format('09:00')};{form.format('12:00')}")
    assert windows(source) == ["09:00-12:00"]
    assert not is_noted(source, "UTC")


def test_a_few_times_among_words_are_not_dropped():
    assert windows(sheet("Delivery time", "any", "any", "9-11 am")) == ["-", "-", "09:00-11:00"]
    with pytest.raises(InputError, match="row 3, column Deliver by: 'ASAP'"):
        vdrptw.read(sheet("Deliver by", "ASAP", "ASAP", "11:00"))


def test_the_delivery_date_wins_and_midnight_ends_the_day():
    source = sheet("Date;Delivery date;latest", "2027-03-01;2027-03-04;00:00", "2027-03-02;2027-03-04;12:00")
    assert windows(source) == ["-00:00 (+1d)", "-12:00"]


def test_zones():
    assert is_noted(sheet("latest", "2027-03-04T12:00:00Z"), "in UTC")
    assert windows(sheet("latest", "2027-03-04T12:00:00Z", "2027-03-04T12:00:00+02:00")) == ["-14:00", "-12:00"]
    with pytest.raises(InputError, match="not a clock time"):
        vdrptw.read(sheet("latest", "2027-03-04 09:00-12:00"))


@pytest.mark.parametrize(
    "rows",
    [
        ("Lieferdatum", "04.03.2027", "05.03.2027"),
        ("latest", "04.03.2027 12:00", "05.03.2027 12:00"),
        ("latest", "04.03.2027 22:00", "05.03.2027 09:00"),
        ("Deliver by", "04.03.2027", "05.03.2027"),
        ("Due date", "04.03.2027", "05.03.2027"),
        ("Delivery date;Window", "04.03.2027;14:00-16:00", "05.03.2027;09:00-10:00"),
    ],
)
def test_two_days_are_refused(rows):
    with pytest.raises(InputError, match=r"orders\.csv: row 4: .*05\.03\.2027 differs from 04\.03\.2027"):
        vdrptw.read(sheet(*rows))


@pytest.mark.parametrize(
    "rows",
    [
        ("23:00;00:30", "00:00;02:00"),
        ("01/02/2027 23:00;02/02/2027 00:30", "02/02/2027 00:00;02/02/2027 02:00"),
        ("12/31/2026 11:00 PM;1/1/2027 12:30 AM", "12:00 AM;2:00 AM"),
    ],
)
def test_a_night(rows):
    instance = vdrptw.read(sheet("earliest;latest", *rows), scenario="night.toml", set={"van.return_by": "06:00"})
    assert [(c.earliest, c.latest) for c in instance.customers] == [(60, 150), (120, 240)]
    assert instance.fleet[0].return_by == 480


def test_a_window_that_is_open_or_just_closed_at_the_start_stays_on_its_day():
    instance = vdrptw.read(sheet("earliest;latest", "09:00;23:00", "20:00;21:00", ";01:00"), scenario="night.toml")
    assert [(c.earliest, c.latest) for c in instance.customers] == [(-780, 60), (-120, -60), (0, 180)]


def test_set_comes_before_the_scenarios_values_are_checked():
    source, late = sheet("latest", "23:00"), {"day_start": "21:30", "vehicle.return_by": "23:59"}
    with pytest.raises(InputError, match=r"--set drone\.last_delivery="):
        vdrptw.read(source, set=late)
    van, drone = vdrptw.read(source, set=late | {"drone-D.last_delivery": "23:30"}).fleet
    assert (van.return_by, drone.last_delivery) == (149, 120)
    write(NIGHT.replace("= 1\n", "= -1\n").replace("100", '"file"'), "bad.toml")
    mended = vdrptw.read(source, scenario="bad.toml", set={"late_cost": 2, "van.count": 3, "van.capacity": 7})
    assert (mended.late_cost, mended.fleet[0].count, mended.fleet[0].capacity) == (2, 3, 7)
    with pytest.raises(InputError, match=r"^--set day_start"):
        vdrptw.read(source, set={"day_start": "soon"})


def test_too_many_orders_are_the_sheets_fault():
    with pytest.raises(InputError, match=r"^orders\.csv: 10,001 orders"):
        vdrptw.read(write("type,x,y\ndepot,0,0\n" + ",1,1\n" * 10_001))


@pytest.mark.parametrize(
    ("headings", "row", "columns"),
    [
        ("Okno", "09:00-12:00", {"window": "Okno"}),
        ("Tot;Vanaf", "12:00;09:00", {"earliest": "Vanaf", "latest": "Tot"}),
    ],
)
def test_unread_windows_are_refused_with_the_flags_that_read_them(headings, row, columns):
    source = sheet(headings, row)
    with pytest.raises(InputError, match=" ".join(f'--column {name}="{h}"' for name, h in columns.items())):
        vdrptw.read(source)
    assert windows(source, columns=columns) == ["09:00-12:00"]
    assert windows(source, columns={"window": None}) == ["-"]


def test_columns_from_the_command_line_a_scenario_and_a_suite():
    source = write("Soort,Noord,Oost,Zwaarte,Service\ndepot,52.1,5.1,,\n,52.2,5.2,7,2-day\n")
    columns = {"type": "soort", "lat": "Noord", "lon": "Oost", "demand": "Zwaarte"}
    with pytest.raises(InputError, match="--column service=none"):
        vdrptw.read(source, columns=columns)
    with pytest.raises(InputError, match="did you mean 'Zwaarte'"):
        vdrptw.read(source, columns=columns | {"demand": "Zwarte"})
    columns["service"] = "none"
    flags = [part for name, heading in columns.items() for part in ("--column", f"{name}={heading}")]
    assert CliRunner().invoke(app, ["convert", source, "--out", "out.json", *flags]).exit_code == 0
    table = "[columns]\n" + "".join(f'{name} = "{heading}"\n' for name, heading in columns.items())
    write(NIGHT + table, "own.toml")
    instances = [vdrptw.read("out.json"), vdrptw.read(source, scenario="own.toml")]
    for rest in (table, 'scenario = "own.toml"'):
        [job] = read_suite(write(f'instances = "{source}"\nmethods = "lns"\n{rest}', "suite.toml")).jobs.values()
        instances.append(job.instance)
    assert {instance.customers for instance in instances} == {(Customer("1", 5.2, 52.2, 7),)}
    with pytest.raises(InputError, match="--column is for an order sheet"):
        vdrptw.read("R101", columns=columns)


@pytest.mark.parametrize("last", ["Total;;;;5", "Summe:;;;;5", ";;;합계;5", ";;;;5"])
def test_a_totals_row_is_left_out(last):
    source = write(f"id;type;lat;lon;kg\nD;depot;45.7;4.8;\nTotal;;45.8;4.8;2\nb;;45.7;4.9;3\n{last}\n")
    assert [customer.id for customer in vdrptw.read(source).customers] == ["Total", "b"]
    assert is_noted(source, "row 5 holds totals")


def test_units_in_a_second_row_a_heading_or_a_cell():
    source = write(
        "id,type,lat,lon,weight,Window,,service\n,,deg,deg,g,From,To,s\nD,depot,1,1\na,,1,1,500,9:00,9:30,90\n"
    )
    assert vdrptw.read(source).customers == (Customer("a", 1, 1, 0.5, 60, 90, 1.5),)
    source = sheet("Peso (t);Service (h:mm)", "0.25;1:05", "300 g;")
    assert [(c.demand, c.service) for c in vdrptw.read(source).customers] == [(250, 65), (0.3, 0)]
    assert is_noted(sheet("Load (pallets)", "2"), "not converted", columns={"demand": "Load"})


def test_all_bad_rows_are_reported_at_once():
    with pytest.raises(InputError) as error:
        vdrptw.read(sheet("demand;earliest;latest", "x;;", "1;;", "1;12:00;09:00", *["-1;;"] * 30))
    assert re.findall(r"row (\d+)", str(error.value)) == ["3", *map(str, range(5, 24))]
    assert "and 12 more" in str(error.value)


def test_notes_reach_the_result_and_check_but_not_the_instances_file():
    source = sheet("Colour", "red")
    with pytest.warns(InputNotice, match="Colour"):
        instance = vdrptw.read(source)
    result = vdrptw.solve(instance, "lns", iterations=5)
    assert result.notes[0] == instance.notes[0]
    assert instance_digest(instance) == instance_digest(replace(instance, notes=()))
    result.save("plan.json")
    assert "Colour" in CliRunner().invoke(app, ["check", source, "plan.json"]).stdout
    assert json.loads(CliRunner().invoke(app, ["check", source, "plan.json", "--json"]).stdout)["notes"] == [
        *instance.notes
    ]
    with pytest.raises(InputError, match="unknown key 'notes'"):
        vdrptw.read(source, set={"notes": "none"})


def test_check_names_the_scenario_that_it_assumed_for_a_solomon_file():
    command = ["check", "R101", write("Route #1: 1\n", "one.sol"), "--customers", "1"]
    assert re.search("scenario paper.*--scenario classic", CliRunner().invoke(app, command).stdout)
    assert "--scenario" not in CliRunner().invoke(app, [*command, "--scenario", "classic"]).stdout


def test_merged_cells_and_hidden_rows():
    def change(workbook):
        workbook.active.merge_cells("E3:E4")
        workbook.active.row_dimensions[5].hidden = True

    source = book(("a", ["latest"], [dt.time(11)], [], []), change=change)
    assert windows(source) == ["-11:00", "-11:00", "-"]
    assert is_noted(source, r"hidden .*\(5\)")


def test_a_cell_is_read_as_it_is_shown():
    tab = ("a", ["demand", "service", "latest"], [250, dt.time(0, 5), 1], [2, dt.time(1, 30), 33 / 24])
    formats = {"E3": '0 "g"', "F3": "h:mm", "G3": "hh:mm", "G4": "hh:mm"}
    instance = vdrptw.read(book(tab, formats=formats))
    assert [(c.demand, c.service, c.latest) for c in instance.customers] == [(0.25, 5, 960), (2, 90, 1500)]
    for more, message in (({"F4": "h:mm"}, "'1:30' could be"), ({"E4": '0" tons"'}, "it is in tons")):
        with pytest.raises(InputError, match=f"row 4, .*{message}"):
            vdrptw.read(book(tab, formats=formats | more))


def test_a_date_without_a_time_is_no_deadline():
    frame = pd.DataFrame({"type": ["depot", ""], "x": 0, "y": 0, "Due date": [None, pd.Timestamp("2027-03-04")]})
    for source in (book(("a", ["Due date"], [dt.date(2027, 3, 4)])), sheet("latest", "4/3/2027"), frame):
        assert windows(source) == ["-"]
        assert is_noted(source, "no deadline")


def test_errors_and_escapes_in_ids():
    def with_id(text):
        return book(("a", [], []), change=lambda workbook: workbook.active.cell(3, 1, text))

    assert vdrptw.read(with_id("k1_x000D_\n")).customers[0].id == "k1"
    with pytest.raises(InputError, match="row 3, column id: #REF!"):
        vdrptw.read(with_id("#REF!"))


def test_tabs():
    def change(workbook):
        workbook["Mon"].sheet_state = "hidden"
        workbook.active = 1
        workbook.create_sheet("Vans", 0).append(["id", "type", "weight"])

    tabs = ("Mon", [], []), ("Tue", [], [])
    assert vdrptw.read(book(*tabs, change=change)).customers[0].id == "Tue1"
    with pytest.raises(InputError, match=r"'Mon', 'Tue' .*--sheet"):
        vdrptw.read(book(*tabs))
    write('sheet = "Mon"\n' + NIGHT, "monday.toml")
    assert vdrptw.read("orders.xlsx", scenario="monday.toml").customers[0].id == "Mon1"
    assert vdrptw.read("orders.xlsx", scenario="monday.toml", sheet="tue").customers[0].id == "Tue1"
    suite = read_suite(write('instances = "orders.xlsx"\nmethods = "lns"\nsheet = ["Mon", "Tue"]', "suite.toml"))
    assert [row["instance"] for row in suite.rows] == ["orders:Mon", "orders:Tue"]
    with pytest.raises(InputError, match="unknown tab 'Friday'; choose from Mon, Tue"):
        vdrptw.read("orders.xlsx", sheet="Friday")
