"""The plan's page in Chromium, and its pictures. No request leaves the machine."""

import io
import math
import re
import warnings
from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, pyplot
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance, Plan, Route
from vdrptw.report import fonts
from vdrptw.report.activities import day_spans
from vdrptw.runtime.run import Progress

DETAILS = (("ref", "=K-4711"), ("<i>note", "<b>"), ("phone", ""))
SEOUL = Instance(
    name="day",
    metric="haversine",
    windows="wait",
    day_start=480,
    centre=(127, 37.5),
    depots=[Depot("D", 126.99, 37.5)],
    fleet=[FleetEntry("van", "vehicle", "D", 2, 99, reloads=1, turnaround=15)],
    customers=[
        Customer("a", 127, 37.59, 1, details=DETAILS),
        Customer("b", 127.05, 37.55, 1),
        Customer("out", 127.02, 37.52, skip_cost=1, details=DETAILS),
        # More rows than a sheet holds at full size, and too close together for their numbers.
        *(Customer(f"c{k}", 126.95 + k % 6 / 1000, 37.54 + k // 6 / 1000, 1) for k in range(42)),
    ],
)
PLAN = Plan([Route("van", ["a", "b"], reload_before=["b"]), Route("van", [f"c{k}" for k in range(42)])])


def result_of(instance, plan, **values):
    evaluation = plan and vdrptw.evaluate(instance, plan)
    fixed = {"status": "feasible", "bound": None, "method": "hand", "seed": 0, "iterations": 0, "seconds": 3}
    return vdrptw.Result(instance=instance, plan=plan, evaluation=evaluation, **fixed | values)


def middle(part):
    box = part.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_hand_out_on_a_phone_and_on_paper(tmp_path, open_page):
    result_of(SEOUL, PLAN).save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    unit = page.locator(".unit").first
    assert unit.locator("tbody td:first-child").all_inner_texts() == ["Leave", "Load", "1", "Reload", "2", "Home"]
    assert unit.locator(".stop .detail").all_inner_texts() == ["ref =K-4711", "<i>note <b>"]
    assert page.locator("#left-out td").all_inner_texts()[:3] == ["out", "=K-4711", "<b>"]
    assert unit.locator("tr.stop a").first.get_attribute("href").endswith("destination=37.590000,127.000000")
    assert page.locator("tr.stop a").count() == 44

    def sheets():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    whole = sheets()
    page.add_style_tag(content=".unit { display: none }")
    assert whole - sheets() == 2


def test_the_map_is_to_scale_zooms_and_gets_streets_only_when_asked(tmp_path, browser, monkeypatch):
    monkeypatch.setenv("VDRPTW_TILES", "https://tiles.test/{z}/{x}/{y}.png")
    result_of(SEOUL, PLAN).save(tmp_path / "plan.html")
    page, asked, tile = browser.new_context(offline=True).new_page(), [], io.BytesIO()
    Image.new("RGB", (256, 256)).save(tile, "png")
    page.route(
        re.compile("^http"), lambda route: asked.append(route.request.url) or route.fulfill(body=tile.getvalue())
    )
    page.set_viewport_size({"width": 1280, "height": 1000})
    page.goto((tmp_path / "plan.html").as_uri())
    chart = page.locator(".chart").first
    a, b = (middle(chart.locator(".stop").nth(index)) for index in (0, 1))
    km = math.hypot(0.04, 0.05 * math.cos(math.radians(37.57))) * 111.2
    length, unit = chart.locator(".scale").inner_text().split()
    assert unit == "km"
    assert math.dist(a, b) / chart.locator(".scale").bounding_box()["width"] * float(length) == pytest.approx(km, 0.02)
    assert "rotate: -90.0deg" in chart.locator(".arrow").nth(1).get_attribute("style")  # due north, to a

    assert not asked
    assert not chart.locator(".credit").is_visible()
    with page.expect_response("https://tiles.test/**"):
        chart.locator(".streets").check()
    assert "OpenStreetMap contributors" in chart.locator(".credit").inner_text()
    assert chart.locator(".failed").is_visible()  # though every tile came: a refusal is a picture too
    count = 2 ** (level := int(asked[0].split("/")[3]))
    north = math.log(math.tan(math.pi / 4 + math.radians(37.59) / 2))
    x, y = (127 + 180) / 360 * count, (1 - north / math.pi) / 2 * count
    box = chart.locator(f'image[href$="/{level}/{int(x)}/{int(y)}.png"]').bounding_box()
    under_a = box["x"] + x % 1 * box["width"], box["y"] + y % 1 * box["height"]
    assert under_a == pytest.approx(middle(chart.locator(".stop").first), abs=1)
    chart.locator(".streets").uncheck()
    chart.locator(".credit").wait_for(state="hidden")
    assert chart.locator("image").count() == 0

    crowd = chart.locator("[data-route=r1] .pin.dot")
    assert crowd.count() > 30
    for _ in range(2):
        page.mouse.dblclick(*middle(chart.locator(".stop").nth(22)))
    assert crowd.count() == 0


def test_a_dispatcher_finds_an_order_follows_a_unit_and_prints_it(tmp_path, open_page):
    """Eight vans, so that the first and the last share a colour. The first has five orders at one door."""
    link = (("link", "https://parcels.test/" + "x" * 150),)
    door = [Customer(f"flat{k}", 127.001, 37.6, 1, details=link) for k in range(5)]
    slow = Customer("slow", 127.03, 37.58, 1, latest=1, details=(("name", "Zoë Park"),))
    others = [Customer(f"o{k}", 126.8 + k / 20, 37.4, 1) for k in range(7)]
    instance = replace(
        SEOUL,
        fleet=[FleetEntry("van", "vehicle", "D", 8, 99, duration_cost=1)],
        customers=[slow, *door, *others, Customer("out", 127.1, 37.5, skip_cost=4, details=link)],
        sites=(Customer("Dock 9", 127, 37.5, details=(("street", "1 Quay"),)),),
    )
    result = result_of(instance, Plan([("van", [c.id for c in (slow, *door)]), *(("van", [c.id]) for c in others)]))
    result.save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    chart, first, tip = page.locator(".chart").first, page.locator("#r0"), page.locator("#tip")

    def pin(name):
        return chart.locator(f"[data-order={name}]")

    def view():
        return [float(number) for number in chart.locator("svg").get_attribute("viewBox").split()]

    def spills():
        edge = "document.documentElement.clientWidth + 1"
        return page.evaluate(f"all('td').filter(cell => cell.getBoundingClientRect().right > {edge}).length")

    late = f"{result.evaluation.routes[0].stops[0].start - 1:.0f} min"
    assert page.locator(".lead").all_inner_texts()[2] == f"1 order is late: slow (van #1, by {late})."
    assert page.locator("#late td").all_inner_texts()[::4] == ["slow", late]
    assert first.locator("tr.late [data-label=Service]").inner_text() == f"late by {late}"
    assert first.locator("tr.load .place").inner_text() == "Dock 9 street 1 Quay"
    assert first.locator("tr.load [data-label='Picks up']").inner_text() == "6 kg"
    assert first.locator("tr.late [data-label='Hands over']").inner_text() == "1 kg"
    assert [pin(name).text_content() for name in ("slow", "flat0", "o6")] == ["1!A", "2–6A", "1H"]
    assert "H · van #8" in page.inner_text(".routes")
    pin("flat0").locator(".stop").hover()
    assert re.findall(r"flat\d", tip.inner_text()) == [c.id for c in door]

    whole = view()
    page.click("[data-only=r0]")
    fitted = view()
    assert fitted[2] < 0.7 * whole[2]
    chart.locator("svg").focus()
    for key in ("+", "ArrowRight"):
        page.keyboard.press(key)
    assert view()[0:3:2] == pytest.approx([fitted[0] + 0.35 * fitted[2], fitted[2] / 2])
    chart.get_by_text("Fit").click()
    assert view() == fitted
    chart.locator("svg").focus()
    for _ in range(2):  # past the order that is left out
        page.keyboard.press("Tab")
    assert "slow: stop 1 of van #1" in tip.inner_text()
    page.click(".routes a[href='#r3']")
    assert page.locator("#r3").is_visible()
    page.click("[data-only='']")
    assert view() == whole

    page.click("[data-only=r1]")
    for words, name, stop in (("FLAT3", "flat3", 5), ("zoe", "slow", 1)):
        page.fill("#find", words)
        assert page.inner_text("#found").startswith(f"{name}: stop {stop} of van #1. Served at 08:")
        assert chart.locator(".found:not(.dot)").get_attribute("data-order") == name
        assert pin(name).is_visible()
    page.click("[data-only='']")
    page.set_viewport_size({"width": 390, "height": 700})
    assert not spills()

    page.set_viewport_size({"width": 720, "height": 700})
    page.click("[data-only=r0]")
    unzoomed = first.locator("svg").get_attribute("viewBox")
    first.get_by_label("Zoom in").click()
    zoomed = first.locator("svg").get_attribute("viewBox")
    page.emulate_media(media="print")
    expect(first.locator("svg")).to_have_attribute("viewBox", unzoomed)
    assert page.inner_text("body").count("wages") == 0
    page.emulate_media(media="screen")
    expect(first.locator("svg")).to_have_attribute("viewBox", zoomed)
    page.click("[data-only='']")
    page.emulate_media(media="print")
    assert not spills()


def test_a_day_is_cut_into_spans_as_worked_by_hand(town):
    instance = replace(town, windows="wait")
    van, drone = vdrptw.evaluate(instance, Plan([("van", ["a"]), ("drone", ["c", "b"])])).routes
    assert [(span.kind, span.end) for span in day_spans(instance, van)] == [
        ("travel", 3), ("travel", 7), ("wait", 10), ("service", 11), ("travel", 16),
    ]  # fmt: skip
    assert [(span.kind, span.end, span.stop) for span in day_spans(instance, drone)] == [
        ("flight", 3, 0), ("service", 3, 0), ("flight", 6, 0), ("reload", 7, 1),
        ("flight", 9, 1), ("service", 11, 1), ("flight", 13, 1),
    ]  # fmt: skip


def test_plots_draw_on_the_given_axes_or_on_new_ones(town):
    trace = Progress(0.5, None, 10), Progress(1, 200, 10), Progress(2, 150, 90)
    result = result_of(town, Plan([("van", ["b", "a"]), ("drone", ["c"])]), trace=trace, bound=95)
    axes = Figure().subplots(3)
    for plot, ax in zip((result.plot, result.plot_timeline, result.plot_convergence), axes, strict=True):
        assert plot(ax=ax) is ax
    assert [[0, 0], [4, -3], [4, 0]] in [line.tolist() for line in axes[0].collections[0].get_segments()]
    assert [label.get_text() for label in axes[1].get_yticklabels()] == ["1: van #1", "2: drone #1"]
    plans, bounds = (line.get_xydata().tolist() for line in axes[2].lines)
    assert (plans, bounds[-1]) == ([[1, 200], [2, 150], [3, result.objective]], [3, 95])
    ax = result_of(town, None, status="unknown").plot_timeline()
    assert (ax.figure is pyplot.gcf(), ax.texts[0].get_text()) == (True, "There is no plan.")
    pyplot.close(ax.figure)


def test_a_result_shows_itself_with_names_as_text(town):
    result = result_of(replace(town, name="<script>"), Plan([("van", ["b", "a"]), ("drone", ["c"])]), notes=("<i>",))
    shown = result._repr_html_()
    assert all(text in shown for text in ("&lt;script&gt;", "&lt;i&gt;", "van #1", f">{result.objective:.2f}<"))


@pytest.mark.parametrize("is_installed", [True, False])
def test_korean_gets_a_font_that_has_it_or_one_notice(town, tmp_path, monkeypatch, is_installed):
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap(dict.fromkeys(map(ord, "서울"), "letter"))
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "letter")})
    font.setupHorizontalMetrics({".notdef": (900, 0), "letter": (900, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Two Letters", "styleName": "Regular", "psName": "TwoLetters"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "two.ttf")
    (tmp_path / "damaged.ttf").write_text("no font")
    installed = [str(tmp_path / name) for name in ["damaged.ttf", *["two.ttf"] * is_installed]]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(fonts, "_fallback", fonts._fallback.__wrapped__)
    instance = replace(town, customers=[replace(town.customers[0], id="서울")], fleet=[replace(town.fleet[0], id="서")])
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        ax = result_of(instance, Plan([("서", ["서울"])])).plot_timeline(Figure().add_subplot())
        ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [(notice.category, "no installed font has 서 울" in str(notice.message)) for notice in said] == (
        [] if is_installed else [(vdrptw.InputNotice, True)]
    )
    assert ("Two Letters" in ax.get_yticklabels()[0].get_fontfamily()) == is_installed


def test_a_phone_shows_all_of_a_customers_closed_spells(tmp_path, open_page):
    shut = replace(SEOUL.customers[0], latest=600, closed=[(200, 260), (300, 360)])
    result_of(replace(SEOUL, customers=[shut]), Plan([("van", ["a"])])).save(tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    page.set_viewport_size({"width": 360, "height": 700})
    cell = page.locator(".unit tr.stop [data-label=Window]")
    assert "14:00" in cell.inner_text()
    assert cell.bounding_box()["x"] + cell.bounding_box()["width"] <= 360
