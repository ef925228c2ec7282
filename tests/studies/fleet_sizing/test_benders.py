"""The choice of a fleet, against enumeration and cases worked by hand. VDRPTW_SEEDS=300 runs the first at length."""

import itertools
import json
import math
import os
import random
import re
import statistics
from dataclasses import replace
from importlib import import_module

import openpyxl
import pytest
from draws import fullday_instance, random_instance, workday_instance
from oracle import optimum

import vdrptw
from vdrptw import Customer, Depot, FleetEntry, Instance
from vdrptw.studies.fleet_sizing.cut_pool import CutPool

SEEDS = range(int(os.environ.get("VDRPTW_FIRST_SEED", 0)), int(os.environ.get("VDRPTW_SEEDS", 9)))


@pytest.fixture(autouse=True)
def solves(monkeypatch):
    """They run in this process, which saves starting one for each test. The command's tests have real workers."""
    done = []

    def in_turn(next_job, *_):
        while job := next_job():
            done.append(job)
            yield job, job.execute()

    monkeypatch.setattr("vdrptw.studies.fleet_sizing.benders.run_locally", in_turn)
    return done


def enumerated(days, idle):
    costs, entries = {}, days[0].fleet
    for counts in itertools.product(*(range(entry.count + 1) for entry in entries)):
        units = ([*zip(day.fleet, counts, strict=True)] for day in days)
        fleets = ([replace(e, count=n, fixed_cost=(1 - idle) * e.fixed_cost) for e, n in own] for own in units)
        owning = days[0].operating_weight * idle * sum(n * e.fixed_cost for e, n in zip(entries, counts, strict=True))
        costs[counts] = owning + statistics.fmean(optimum(replace(day, fleet=next(fleets))) for day in days)
    return costs


@pytest.mark.parametrize("seed", SEEDS)
def test_both_choices_are_the_enumerated_ones_and_proved(seed):
    whole = (random_instance, workday_instance, fullday_instance)[seed % 3](seed, 7)
    whole = replace(whole, fleet=[replace(entry, count=min(entry.count, 2)) for entry in whole.fleet])
    rng, idle = random.Random(seed), (1, 0.5, 1, 0)[seed % 4]
    days = [whole.with_customers(rng.sample([*whole.customer_index], size)) for size in (4, 3, 2)]
    costs, answer = enumerated(days, idle), vdrptw.fleet(days, idle=idle, threads=1)
    assert not answer.notes
    for choice, kinds in ((answer.mixed, ("vehicle", "drone")), (answer.vehicles, ("vehicle",))):
        allowed = [entry.kind in kinds for entry in whole.fleet]
        best = min(cost for n, cost in costs.items() if all(ok or not k for k, ok in zip(n, allowed, strict=True)))
        if best == math.inf:
            assert choice is None
            assert answer.needs_drones or "No fleet can serve" in answer.summary()
            continue
        assert choice.status == "optimal"
        assert [choice.cost, costs[tuple(choice.owned.values())]] == pytest.approx([best, best], rel=3e-6)
        assert all(vdrptw.evaluate(day, own.plan).objective == own.objective for day, own in zip(days, choice.plans))  # noqa: B905
    for option in (*answer.runners_up, *answer.by_drones.values()):
        true = costs[tuple(option.owned.values())]
        assert option.bound - 1e-6 * abs(true) - 1e-9 <= true <= option.cost + 1e-6 * abs(true) + 1e-9


def road(name, *light, depots=(("D", 0),), price=10):
    """A van must go 10 north. A light order at x costs it 2|x| more, and a drone from x = 0 half that."""
    fleet = [FleetEntry("van", "vehicle", "D", 2, 100, fixed_cost=100, metric="manhattan")]
    fleet += [
        FleetEntry(f"drone-{depot}", "drone", depot, 2, 1, distance_cost=0.5 * (not x), fixed_cost=price, range=80)
        for depot, x in depots
        if x or len(depots) == 1
    ]
    customers = [Customer("heavy", 0, 10, 5), *(Customer(f"at {x}", x, 0, 1) for x in light)]
    places = [Depot(depot, x, 0) for depot, x in depots]
    return Instance(name=name, currency="EUR", centre=(0, 0), depots=places, fleet=fleet, customers=customers)


WEEK = [road("Mon"), road("Tue", 10), road("Wed", 20), road("Thu", 30), road("Fri <b>", 40)]


def test_a_week_worked_by_hand():
    answer = vdrptw.fleet(WEEK, days_a_year=200)
    assert answer.mixed.owned == {"van": 1, "drone-D": 1}
    assert answer.vehicles.owned == {"van": 1, "drone-D": 0}
    assert answer.mixed.daily == pytest.approx([130, 140, 150, 160, 170])
    assert [answer.saving, *answer.proved_saving, answer.cash_saving] == pytest.approx([10] * 4, abs=1e-3)
    assert [day.objective for day in answer.mixed.plans] == pytest.approx([120, 140, 150, 160, 170])
    assert answer.mixed.in_use == {"van": [1], "drone-D": [0.8]}
    assert answer.drone_prices == pytest.approx([20, 0], abs=1e-3)
    assert {count: option.cost for count, option in answer.by_drones.items()} == pytest.approx({0: 160, 1: 150, 2: 160})
    # The savings are -10 to 30, whose deviation is 15.81; Student's factor at 1% is 3.747 for 5 days and 2.583 for 17.
    assert answer.outlook.interval == pytest.approx([10 - 26.50, 10 + 26.50], abs=0.01)
    assert answer.outlook.days_needed == 17
    text = answer.summary()
    assert text.startswith("Own 1 van and 1 drone at D.\nThat saves 2,000.00 EUR a year")
    assert "About 17 days would settle" in text
    assert re.search(r"costs up to 3,29\d.\d\d EUR a year more than vans alone, or saves up to 7,29\d", text)


def test_a_drone_that_pays_when_it_flies_need_not_pay_to_own():
    days = [road("quiet"), road("quiet"), road("busy", 24)]
    assert vdrptw.compare(days[2], iterations=500).amount == pytest.approx(14)
    answer = vdrptw.fleet(days)
    assert (answer.mixed.owned["drone-D"], answer.saving, answer.outlook.interval) == (0, 0, None)
    assert [day.name for day in answer.days] == ["quiet", "quiet (2)", "busy"]
    assert "3 days are too few" in answer.summary()
    hired = vdrptw.fleet(days, idle=0.25)
    assert hired.saving == pytest.approx((24 - 7.5) / 3 - 2.5)
    assert hired.drone_prices[0] == pytest.approx(16, abs=1e-3)  # (24 - 0.75 p) / 3 = 0.25 p


def test_the_interval_allows_for_the_choice():
    """Without a day in the east, the western depot looks best, and the other way round."""
    depots = ("D", 0), ("East", 50), ("West", -50)
    days = [road(f"day {k}", 10 * (-1) ** k * 2, depots=depots, price=24) for k in range(6)]
    answer = vdrptw.fleet(days)
    assert answer.by_drones[1].cost - answer.vehicles.cost == pytest.approx(24 - 20)
    assert answer.outlook.mean == pytest.approx(-24)  # always the wrong one


def test_the_busiest_day_sets_the_size_and_is_charged_for_when_left_out():
    busy = replace(WEEK[2], name="busy", customers=[Customer("a", 0, 10, 60), Customer("b", 0, 10, 60)])
    answer = vdrptw.fleet([*WEEK, busy])
    assert answer.mixed.in_use["van"] == pytest.approx([1, 1 / 6])
    assert (answer.to_dict()["sizing_day"], answer.outlook.short_days) == ("busy", 1)


def test_a_sure_loss_is_worded_as_a_cost():
    text = vdrptw.fleet([road(f"day {x}", x, price=50) for x in (10, 11, 12, 13, 14)], days_a_year=1).summary()
    assert "with drones costs between 35.35 and 40.65 EUR a year more than vans alone" in text  # 38 ± 3.747 √(2.5 / 5)


def test_the_same_fleet_at_another_depot_is_a_runner_up():
    """The far depot is ruled out by its bounds, so nothing but the runners-up asks for its plans."""
    depots = [Depot("West", 0, 0), Depot("East", 12, 0)]
    kinds = ("van", 10), ("truck", 99)
    entries = [
        FleetEntry(f"{k}-{at.id}", "vehicle", at.id, 2, size, fixed_cost=10 * size)
        for k, size in kinds
        for at in depots
    ]
    days = [
        Instance(centre=(0, 0), depots=depots, fleet=[replace(e, loads_at="depot") for e in entries], customers=[
            Customer("a", x, 0, 8), Customer("b", x, 0, 8)
        ])
        for x in (1, 2, 3)
    ]  # fmt: skip
    answer = vdrptw.fleet(days)
    found = [(*each.owned.values(), round(each.cost, 6)) for each in (answer.mixed, *answer.runners_up[:2])]
    assert found == [(2, 0, 0, 0, 208), (1, 1, 0, 0, 224), (0, 2, 0, 0, 240)]
    assert answer.summary().startswith("Own 2 vans at West.")
    assert re.search(r"van at West +van at East .*\n +2 +0 .* 208.00", answer.summary())


def test_fleets_that_were_hardly_searched_give_no_verdict(tmp_path):
    early = vdrptw.fleet(WEEK, "lns", iterations=1)
    document = early.to_dict()
    assert early.mixed.cost <= early.vehicles.cost == 160
    assert [document[key] for key in ("settled", "saving", "cash_saving")] == [False, None, None]
    assert (document["outlook"]["mean"], document["outlook"]["interval"]) == (None, None)
    assert document["drone_prices"] == document["by_drones"] == document["runners_up"] == []
    for ending in ("html", "xlsx", "png"):
        early.save(tmp_path / f"fleet.{ending}")
    for text in (early.summary(), (tmp_path / "fleet.html").read_text(encoding="utf-8").split("const plans")[0]):
        assert "searched too little to say which to own, or whether drones pay" in text
        assert not re.search(r"Own \d|saves|confidence|ans alone|pays up to", text)

    searched = vdrptw.fleet(WEEK, "lns", iterations=60_000)
    assert (searched.settled, searched.saving, searched.proved_saving) == (True, pytest.approx(10), None)
    low, high = searched.outlook.interval  # wider than when all is proved, by what longer searches might find
    assert 10 - 26.5 - 5 < low < 10 - 26.6 < 10 + 26.6 < high < 10 + 26.5 + 5


def test_a_day_without_orders_costs_the_idle_units(tmp_path):
    answer = vdrptw.fleet([WEEK[4].with_customers([]), WEEK[4]])
    assert (answer.mixed.status, answer.mixed.daily) == ("optimal", pytest.approx([110, 170]))
    for ending in ("html", "xlsx", "json"):
        answer.save(tmp_path / f"fleet.{ending}")


@pytest.mark.parametrize("skip_cost", [None, 30])
def test_a_day_that_was_not_planned_in_the_time_asks_for_more(monkeypatch, skip_cost):
    monkeypatch.setattr(import_module("vdrptw.solving.solve"), "run_method", lambda *_: None)
    text = vdrptw.fleet([vdrptw.read(WEEK[1], skip_cost=skip_cost)], iterations=1).summary()
    assert "No plan was found for Tue, and none is ruled out. Give it more time" in text
    assert ("--skip-cost" in text) == (skip_cost is None)


def test_a_solve_that_runs_out_of_memory_is_one_line(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(import_module("vdrptw.solving.solve"), "run_method", fail)
    with pytest.raises(vdrptw.InputError, match=r"^Tue: out of memory: Tue has 2 customers[^\n]*$"):
        vdrptw.fleet(WEEK[1:])


def test_a_day_that_no_fleet_can_serve_is_named():
    huge = replace(WEEK[0], name="piano", customers=[Customer("grand", 1, 1, 500)])
    answer = vdrptw.fleet([WEEK[1], huge])
    assert answer.mixed is answer.vehicles is answer.saving is None
    assert all(word in answer.summary() for word in ("No fleet can serve piano", "grand", "--skip-cost"))
    assert vdrptw.fleet([WEEK[1], vdrptw.read(huge, skip_cost=30)]).mixed.daily == pytest.approx([140, 130])


@pytest.mark.parametrize("method", ["lns", "hea", "milp"])
def test_other_methods(method):
    answer = vdrptw.fleet(WEEK[3:], method, iterations=20_000 if method != "hea" else 10)
    assert answer.mixed.cost == pytest.approx(165)
    assert answer.mixed.bound == (pytest.approx(165) if method == "milp" else None)
    assert (answer.proved_saving is None) == (method != "milp") == ("nothing is proved" in answer.summary())


def test_ctrl_c_gives_the_best_so_far_and_a_start_goes_on_from_it(solves):
    def stop_after(count):
        def watch(_):
            if len(solves) >= count:
                raise KeyboardInterrupt

        solves.clear()
        return watch

    early = vdrptw.fleet(WEEK, progress=stop_after(2))
    assert (early.interrupted, early.mixed) == (True, None)
    later = vdrptw.fleet(WEEK, progress=stop_after(10))
    assert (later.interrupted, later.mixed.status) == (True, "feasible")
    assert 150 <= later.mixed.cost < later.vehicles.cost == 160
    assert later.summary().startswith("The run was stopped")
    assert vdrptw.fleet(WEEK, start=later, progress=stop_after(1)).mixed.cost <= later.mixed.cost


def test_a_bound_above_a_valid_plan_is_withdrawn():
    pool = CutPool(WEEK[:1], 1)
    pool.add_bounds(pool.days[0], (2, 2), False, 21, [])
    pool.add_plan(pool.days[0], vdrptw.Plan([("van", ["heavy"])]))
    assert pool.master[0][0] == -math.inf
    assert "withdrawn" in next(iter(pool.notes))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": WEEK[0]}, "a list of Instances"),
        ({"days": []}, "from 1 to"),
        ({"idle": 1.5}, "idle"),
        ({"days_a_year": 0}, "days a year"),
        ({"start": "plan.json"}, "start must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(vdrptw.InputError, match=message):
        vdrptw.fleet(**{"days": WEEK} | arguments)


@pytest.mark.slow
def test_the_command_its_files_and_its_page(cli, tmp_path, open_page):
    for number, day in enumerate(WEEK):
        day.save(tmp_path / f"{number} <b>.json")
    files = sorted(path.name for path in tmp_path.iterdir())
    outs = [word for ending in ("html", "xlsx", "png") for word in ("--out", f"fleet.{ending}")]
    answer = json.loads(cli("fleet", *files, "--json", "--out", "fleet.json", *outs).stdout)
    assert answer == json.loads((tmp_path / "fleet.json").read_text())
    assert (answer["mixed"]["owned"], answer["mixed"]["status"]) == ({"van": 1, "drone-D": 1}, "optimal")
    (tmp_path / "plan.json").write_text(json.dumps(answer["mixed"]["plans"][4]))
    cli("check", files[4], "plan.json")
    assert "input file" in cli("fleet", *files, "--out", files[2], code=2).stderr
    assert "plan.json" in cli("fleet", *files, "--start", "plan.json", code=2).stderr

    book = openpyxl.load_workbook(tmp_path / "fleet.xlsx")
    assert book["Answer"]["A1"].value == "Own 1 van and 1 drone at D."
    assert [*book["Fleets"].values][:2] == [
        ("van at D", "drone at D", "Cost a day", "More a year", "Proved bound"), (1, 1, 150, 0, pytest.approx(150))
    ]  # fmt: skip
    assert [cell.value for cell in book["Days"]["G"]] == ["Cost", 130, 140, 150, 160, 170]
    assert book["4 <b>"].max_row == 3

    page = open_page(tmp_path / "fleet.html")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".lead").first.inner_text() == "Own 1 van and 1 drone at D."
    assert page.locator("#curve img").evaluate("image => image.naturalWidth") > 0
    with page.expect_popup() as opened:
        page.get_by_role("link", name="4 <b>").click()
    assert opened.value.locator("h1").inner_text() == "4 <b>"
    assert "170.00 EUR" in opened.value.locator(".lead").first.inner_text()
    opened.value.locator(".routes a").first.click()
    assert opened.value.locator("#r0 h2").bounding_box()["y"] < opened.value.evaluate("innerHeight")
