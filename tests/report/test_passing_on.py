"""What a driver is given, and what a dispatcher types into a schedule."""

import csv
import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.comments import Comment

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, InputError, Instance, Plan, Route
from vdrptw.cli.main import app
from vdrptw.solving.result import CheckedPlan

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
DOOR = {"Street": "Großer Wühlweg 4", "Cash": "12.50", "Phone": "0401"}
DAY = Instance(
    name="day",
    metric="haversine",
    windows="wait",
    day_start=480,
    currency="NOK",
    centre=(10, 53.5),
    depots=[Depot("Harbour", 10, 53.5), Depot("Hilltop", 10.01, 53.51)],
    fleet=[
        FleetEntry("van", "vehicle", "Harbour", 1, 9, fixed_cost=7351, duration_cost=3, reloads=1, skills=["cold"]),
        FleetEntry("../Van", "vehicle", "Hilltop", 1, 9, fixed_cost=7351, duration_cost=3),
    ],
    customers=[
        Customer("071", 10.02, 53.5, 1, needs=["cold", "vehicle"], details=DOOR | {"Name": "Søren Aas"}),
        Customer("072", 10.02, 53.5, 1, pickup=3, details=DOOR | {"Name": "Ida Berg"}),
        Customer("073", 10.03, 53.52, 1, pickup=2),
        Customer("foreign", 10.054321, 53.534567, 1, details={"Name": "Quentin"}),
        Customer("skipped", 10.1, 53.6, 1, skip_cost=8642),
    ],
)
PLAN = Plan([Route("van", ["071", "072", "073"], reload_before=["073"]), Route("../Van", ["foreign"])])
SECRETS = "foreign", "Quentin", "10.0543", "53.5345", "Hilltop", "skipped", "7351", "7,351", "8642", "NOK", "wages"


def result_of(instance=DAY, plan=PLAN):
    return CheckedPlan.costed(instance, vdrptw.evaluate(instance, plan), ("a note on skipped",))


def hand_outs(result, folder):
    result.save(folder / "out.zip")
    with zipfile.ZipFile(folder / "out.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def all_text(file):
    if not file.startswith(b"PK"):
        return file.decode()
    with zipfile.ZipFile(io.BytesIO(file)) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist())


def tab_of(file):
    return list(openpyxl.load_workbook(io.BytesIO(file)).active.values)


@pytest.mark.parametrize("foreign_needs", [(), ("crane",)])
def test_a_file_to_pass_on_holds_one_unit_and_no_price(tmp_path, open_page, foreign_needs):
    customers = [replace(c, needs=foreign_needs) if c.id == "foreign" else c for c in DAY.customers]
    result = result_of(replace(DAY, customers=customers))
    files = hand_outs(result, tmp_path)
    assert list(files) == ["A-van-1.html", "A-van-1.xlsx", "B-Van-1.html", "B-Van-1.xlsx"]
    result.save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    with page.expect_download() as download:
        page.locator("#r0").get_by_text("Save this hand-out alone").click()
    download.value.save_as(tmp_path / "saved.html")
    (tmp_path / "unpacked.html").write_bytes(files["A-van-1.html"])
    for file in (files["A-van-1.html"], files["A-van-1.xlsx"], (tmp_path / "saved.html").read_bytes()):
        text = all_text(file)
        assert "Ida Berg" in text
        assert [secret for secret in (*SECRETS, f"{result.evaluation.routes[0].wages:.2f}") if secret in text] == []
    for name in ("saved.html", "unpacked.html"):
        page = open_page(tmp_path / name)
        assert page.locator(".duty").all_inner_texts() == ["needs cold", "unload 3 kg", "unload 2 kg"]
        assert page.inner_text("table").count("Cash 12.50") == 2
        assert re.fullmatch(r"\d+ k?m", page.inner_text(".scale"))  # the map is live


def test_a_units_tab_says_what_is_cold_and_what_to_unload(tmp_path):
    _, _, header, *rows = tab_of(hand_outs(result_of(), tmp_path)["A-van-1.xlsx"])
    cells = [(row[0], *(row[header.index(name)] for name in ("needs", "unload", "Cash"))) for row in rows[2:]]
    assert cells == [
        (1, "cold", None, "12.50"), (2, None, None, "12.50"), ("reload", None, 3, None), (3, None, None, None),
        ("home", None, 2, None),
    ]  # fmt: skip
    assert result_of().to_frame()["needs"][0] == "cold, vehicle"


def test_each_units_tab_names_a_broken_rule(tmp_path):
    plan = Plan([Route("van", ["072", "073"]), Route("../Van", ["foreign", "071"])])
    result_of(plan=plan).save(tmp_path / "plan.xlsx")
    sound, faulty = (list(tab.values) for tab in openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[2:])
    assert sound[1][0] == "day. This plan breaks a rule (needs), but not on this route."
    assert (faulty[1][0], faulty[-2][0]) == (
        "day. This plan breaks a rule (needs).",
        "needs: ../Van #1: 071 needs cold",
    )
    assert vdrptw.read_plan(tmp_path / "plan.xlsx", DAY) == plan


def test_search_forgives_spelling_and_shows_what_matched(tmp_path, open_page):
    result_of().save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    for typed, order, shown in [
        ("#072", "072", "stop 2"), ("grosser wuehlweg", "071", "Großer Wühlweg"), ("soren", "071", "Søren Aas"),
        ("Berg, Ida", "072", "Ida Berg"),
    ]:  # fmt: skip
        page.fill("#find", typed)
        hit = page.locator("#found button").first.inner_text()
        assert (hit.split(":")[0], shown in hit) == (order, True)
    page.fill("#find", "#")
    assert page.inner_text("#found") == "No order matches."


def test_a_full_day_fits_one_sheet_and_any_screen(tmp_path, open_page):
    details = {"Name": "Margarethe Lindqvist", "Address": "Eppendorfer Landstraße 148, 20251 Hamburg"}
    orders = [
        Customer(f"{k}", 10 + k / 500, 53.5 + k % 5 / 300, 12.5, 12 * k, 12 * k + 9, pickup=k % 2, details=details)
        for k in range(28)
    ]
    orders[9] = replace(orders[9], closed=[(100, 110), (200, 260)])
    day = replace(DAY, customers=orders, fleet=[replace(DAY.fleet[0], capacity=999, parking_time=3)])
    files = hand_outs(result_of(day, Plan([Route("van", [order.id for order in orders])])), tmp_path)
    (tmp_path / "van.html").write_bytes(files["A-van-1.html"])
    page = open_page(tmp_path / "van.html")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
    for width in (390, 768, 844, 1241):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("Math.max(...all('td').map(cell => cell.getBoundingClientRect().right))") <= width


@pytest.fixture
def checked_again(tmp_path):
    """Saves PLAN as a workbook, lets `change` edit it, and gives the rows of the schedule that `check` then writes."""

    def run(change):
        DAY.save(tmp_path / "day.json")
        result_of().save(tmp_path / "plan.xlsx")
        book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
        change(book, {cell.value: cell.column_letter for cell in book.active[1]})
        book.save(tmp_path / "plan.xlsx")
        for source, target in (("plan.xlsx", "new.csv"), ("new.csv", "new.xlsx"), ("new.xlsx", "last.csv")):
            outs = [f"--out={tmp_path / name}" for name in (target, "new.html")]
            assert app(["check", str(tmp_path / "day.json"), str(tmp_path / source), *outs], standalone_mode=False) == 0
        return list(csv.DictReader((tmp_path / "last.csv").read_text(encoding="utf-8-sig").splitlines()))

    return run


def test_what_is_typed_in_an_orders_row_is_kept(checked_again, tmp_path):
    def change(book, at):
        tab = book.active
        tab["BA1"], tab["BA2"], tab["BB3"] = "Gate code", "+4711", "dog"
        tab[f"{at['Name']}4"], tab[f"{at['Cash']}2"], tab[f"{at['reload']}3"] = "Olga", 20, "ring first"
        tab[f"{at['Phone']}2"], tab[f"{at['Cash']}3"] = 401, 12.5  # as a spreadsheet would leave them

    untouched, rows = checked_again(lambda book, at: None), checked_again(change)
    new = [{k: v for k, v in row.items() if v != old.get(k, "")} for row, old in zip(rows, untouched, strict=True)]
    assert list(untouched[0])[-5:] == ["needs", "Street", "Cash", "Phone", "Name"]
    assert new == [
        {"Cash (schedule)": "20", "Gate code": "+4711"}, {"note": "ring first", "column 54": "dog"}, {"Name": "Olga"},
        {}, {},
    ]  # fmt: skip
    assert "ring first" in (tmp_path / "new.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda book, at: book.active.cell(9, 3, "call the depot"), "row 9"),
        (lambda book, at: setattr(book.active["B3"], "comment", Comment("fragile", "")), "the comment on cell B3"),
        (lambda book, at: book["van #1"].cell(6, 20, "fragile"), "the tab 'van #1'"),
        (lambda book, at: book["Notes"].cell(1, 2, "seen"), "the tab 'Notes'"),
        (lambda book, at: book.create_sheet("Rota").append(["early"]), "the tab 'Rota'"),
    ],
)
def test_what_is_typed_elsewhere_is_refused_by_name(checked_again, change, named):
    with pytest.raises(InputError, match=f"new.csv would lose what was typed in {named};"):
        checked_again(change)
