"""What `compare` and `sweep` tell someone who must decide, against a day worked by hand."""

import numpy as np
import pytest

import vdrptw

# Alone, the van drives 10 km to a and 20 km on to b, who is 20 minutes late, and 10 km home: 80 minutes in all.
# With the drone, which flies to b in 10 minutes, the van only goes to a and back.
DAY = vdrptw.Instance(
    name="<b>day",
    day_start=480,
    currency="EUR",
    windows="wait",
    late_cost=2,
    centre=(0, 0),
    depots=[vdrptw.Depot("D", 0, 0)],
    fleet=[
        vdrptw.FleetEntry("van", "vehicle", "D", 1, 100, speed=0.5, fixed_cost=100, duration_cost=0.5),
        vdrptw.FleetEntry("drone", "drone", "D", 1, 2, distance_cost=0.5, fixed_cost=50),
    ],
    customers=[vdrptw.Customer("a", 10, 0, demand=9, latest=20), vdrptw.Customer("b", -10, 0, demand=1, latest=40)],
)


@pytest.fixture(scope="module")
def found():
    return vdrptw.compare(DAY, "lns", iterations=300)


def rows(text):
    return [line.split() for line in text.splitlines()]


def test_cash_is_apart_from_service_and_both_lead(found):
    assert (found.cash, found.service, found.amount) == pytest.approx((180 - 200, 40, 20))
    assert found.summary().splitlines()[2:4] == [
        "Cash: drones cost an extra 20.00 EUR a day (11.1%) in vehicles, wages and distance.",
        "Service: drones gain 40.00 EUR a day at the scenario's prices, with 0 late orders, against 1 late order "
        "(20 min late in all) without them.",
    ]
    assert found.to_dict()["saving"]["cash"] == pytest.approx(-20)


def test_the_tables_have_units_and_the_assumptions_but_not_the_papers_indicators(found):
    text = found.summary()
    for line in (
        "Wages 40.00 20.00",
        "Driven (km) 40.0 20.0",
        "Hours worked, vehicles 1.3 0.7",
        "Minutes late 20.0 0.0",
        "Wage (EUR/h) 30 -",
        "Speed (km/h) 30 60",
        "Payload (kg) 100 2",
        "Being late (EUR/min) 2",
    ):
        assert line.split() in rows(text)
    assert "dissatisfied" not in text
    assert "time_cost_per_dissatisfied" in str(found.to_dict())


def test_a_weighted_objective_is_not_called_cash_and_service():
    text = vdrptw.compare(vdrptw.read(DAY, objective="time"), "lns", iterations=300).summary()
    assert "of the weighted objective" in text
    assert "together" not in text


def test_a_sweep_has_a_row_a_value_and_breaks_even_where_the_saving_runs_out():
    swept = vdrptw.sweep(DAY, "drone.fixed_cost", np.array([90, 10, 50]), "lns", iterations=300)
    frame = swept.to_frame()
    assert frame[["drone.fixed_cost", "drones", "saving", "cash"]].values.tolist() == [
        [10, 1, 60, 20],
        [50, 1, 20, -20],
        [90, 0, 0, 0],
    ]
    assert frame["proved_low"].isna().all()
    assert swept.crossings[0].value == pytest.approx(70)
    assert "It holds for 1 drone" in swept._repr_html_()
    assert "charged only on a day when it goes out" in swept.summary()


def test_a_comparison_shows_itself_as_tables(found):
    assert found._repr_html_().count("<table") == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("orders", "drone.range", [1]), "needs an Instance"),
        ((DAY, "drone.range", []), "from 1 to 200 values"),
        ((DAY, "drone.range", "1,2"), "list of numbers"),
        ((DAY, "drone.range", [1, "far"]), "each value"),
        ((DAY, "drone.rang", [1]), "range"),
    ],
)
def test_a_bad_sweep_is_refused(arguments, cause):
    with pytest.raises(vdrptw.InputError, match=cause):
        vdrptw.sweep(*arguments, iterations=1)


def test_a_generated_town_follows_its_seed_and_its_scenario():
    town = vdrptw.generate(customers=12, seed=3, released=0.5, scenario="punctual", set={"drone.range": 7})
    assert (len(town.customers), town.late_cost, town.fleet[-1].range) == (12, 2, 7)
    assert 0 < sum(customer.release > 0 for customer in town.customers) <= 6
    assert vdrptw.generate(12, seed=3) == vdrptw.generate(12, seed=3) != vdrptw.generate(12, seed=4)
