"""VRPLIB files with unlike vehicles, exact distances, or a fleet size only in their name."""

import math

import pytest

import vdrptw

PLAIN = """NAME: three
TYPE: CVRP
DIMENSION: 3
CAPACITY: 9
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 1
3 0 -2
DEMAND_SECTION
1 0
2 2
3 7
DEPOT_SECTION
1
EOF
"""
MIXED = (
    PLAIN.replace("CVRP", "HFVRP")
    .replace("CAPACITY: 9", "VEHICLES: 3\nVEHICLES_UNIT_DISTANCE_COST: 3")
    .replace("EOF", "CAPACITY_SECTION\n1 2\n2 2\n3 7\nVEHICLES_FIXED_COST_SECTION\n1 5\n2 5\n3 40\nEOF")
)


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "i.vrp").write_text(text)
        return vdrptw.read(tmp_path / "i.vrp")

    return from_text


def test_each_run_of_like_vehicles_is_an_entry(read, tmp_path):
    instance = read(MIXED)
    assert [(e.count, e.capacity, e.fixed_cost, e.distance_cost) for e in instance.fleet] == [
        (2, 2, 5, 3),
        (1, 7, 40, 3),
    ]
    (tmp_path / "i.sol").write_text("Route #1:\nRoute #2: 1\nRoute #3: 2\n")
    found = vdrptw.evaluate(instance, vdrptw.read_plan(tmp_path / "i.sol", instance))
    assert (found.feasible, found.objective) == (True, pytest.approx(45 + 3 * (2 * math.sqrt(2) + 4)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 40\n", "", "VEHICLES_FIXED_COST_SECTION has no row 3"),
        ("3 40", "3 -40", r"line \d+: fixed_cost must not be negative"),
        ("VEHICLES: 3", "VEHICLES: 3\nCAPACITY: 9", "CAPACITY is given twice"),
        ("VEHICLES: 3\n", "", "VEHICLES is missing"),
    ],
)
def test_a_fleet_that_does_not_add_up_is_refused(read, old, new, message):
    with pytest.raises(vdrptw.InputError, match=message):
        read(MIXED.replace(old, new))


def test_exact_distances_are_not_rounded(read):
    found = vdrptw.evaluate(read(PLAIN.replace("EUC", "EXACT")), vdrptw.Plan([("vehicle-D1", ["1", "2"])]))
    assert found.objective == pytest.approx(math.sqrt(2) + math.sqrt(10) + 2)


def test_a_fleet_size_in_the_name_is_pointed_out_unless_a_line_sets_it(read):
    for name in ("Z-n3-k1", "three\nCOMMENT: (Min no of trucks: 1)"):
        assert any("--set vehicle.count=1" in note for note in read(PLAIN.replace("three", name)).notes)
    assert not any("vehicle.count" in note for note in read(PLAIN.replace("three", "Z-n3-k1\nVEHICLES: 1")).notes)


FRACTIONAL = PLAIN.replace("2 1 1\n", "2 1.2 0.5\n")
TIMED = PLAIN.replace("EOF", "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 99\nEOF")


@pytest.mark.parametrize(
    ("text", "line", "leg"),
    [
        (PLAIN, "", 1),
        (PLAIN, "COMMENT: 6.58", math.sqrt(2)),
        (PLAIN, "COMMENT: (Best known: 6.58)\nCOMMENT: drawn by hand", math.sqrt(2)),
        (PLAIN, "DISTANCE: 50", math.sqrt(2)),
        (PLAIN, "COMMENT: 6.00", 1),
        (PLAIN, "COMMENT: from generator 2.1, doi 10.1000/182", 1),
        (PLAIN.replace("2 1 1\n", "2 1.000 1.000\n"), "", 1),
        (FRACTIONAL, "", 1.3),
        (FRACTIONAL, "COMMENT: (Min no of trucks: 1, Optimal value: 6)", 1),
        (TIMED, "COMMENT: 6.5", 1.4),
    ],
)
def test_distances_are_rounded_only_in_the_whole_number_sets(read, text, line, leg):
    instance = read(text.replace("DIMENSION", f"{line}\nDIMENSION"))
    assert vdrptw.evaluate(instance, [("vehicle-D1", ["1"])]).distance == pytest.approx(2 * leg)
