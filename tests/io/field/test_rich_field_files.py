"""The field's files with shifts, sites, reloads and prizes. The costs are worked out by hand."""

import math

import pytest

import vdrptw
from vdrptw.io.field.cordeau import looks_like_cordeau

# Node 2 is 5 from the depot, node 3 is 5 further on the same line, and node 4 is the root of 2 from the depot.
NODES = """DIMENSION: 4
CAPACITY: 9
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 -1 -1
DEMAND_SECTION
1 0
2 4
3 5
4 0
"""
WINDOWS = "TIME_WINDOW_SECTION\n1 0 500\n2 100 110\n3 0 500\n4 0 500\n"
DEPOT = "DEPOT_SECTION\n1\n"
ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 4\n2 2 3 4\n"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2\n"
SITES = f"TYPE: SDVRPTW\nVEHICLES: 2\nVEHICLES_MAX_DURATION: 21\n{NODES}{WINDOWS}{ALLOWED}"
TRIPS = f"TYPE: MTVRPTWR\nVEHICLES: 2\n{NODES}{WINDOWS}{DEPOT}{RELOADS}RELEASE_TIME_SECTION\n1 0\n2 0\n3 200\n4 0\n"
PRIZES = f"TYPE: PCVRPTW\n{NODES}{WINDOWS}{DEPOT}PRIZE_SECTION\n1 0\n2 0\n3 7\n4 2\n"
LENGTH = f"DISTANCE: 22\nSERVICE_TIME: 1\n{NODES}{DEPOT}"
DEPOTS = f"TYPE: MDVRPTW\nVEHICLES: 2\n{NODES}{WINDOWS}{DEPOT}4\nVEHICLES_DEPOT_SECTION\n1 1\n2 4\n"
CORDEAU_DEPOTS = (
    "2 1 2 2\r\n0 9\r\n12 9\r\n1 3 4 2 4 1 2 1 2\r\n2 23 4 3 5 1 2 1 2\r\n3 0 0 0 0 0 0\r\n4 20 0 0 0 0 0\r\n"
)
CORDEAU_SITES = "7 1 2 2\n30 4\n30 9\n0 0 0 0 0 0 0 0 500\n1 3 4 0 4 1 2 1 2 100 110\n2 1 1 0 3 1 1 1 0 500\n"
EXACT = 20 + 2 * math.sqrt(2)


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "file").write_bytes(text.encode())
        return vdrptw.read(tmp_path / "file")

    return from_text


@pytest.mark.parametrize(
    ("text", "routes", "cost", "broken"),
    [
        (SITES, ["3", "1 2"], EXACT, []),
        (SITES, ["1 2", "3"], EXACT, ["needs"]),
        (SITES.replace("DURATION: 21", "DURATION: 19"), ["3", "1 2"], EXACT, ["max_duration"]),
        (TRIPS, ["1 0 2 0 3"], 32.8, []),
        (TRIPS, ["0 1 0 0 2 0 3 0"], 32.8, []),
        (TRIPS, ["1 2", "3"], 22.8, ["window"]),
        (TRIPS, ["3", "1 0 2"], 32.8, ["reloads"]),
        (TRIPS + "VEHICLES_MAX_RELOADS: 1\n", ["1 0 2 0 3"], 32.8, ["reloads"]),
        (PRIZES, ["1"], 19, []),
        (PRIZES, ["3"], 9.8, ["unserved"]),
        (PRIZES.replace("1 0 500", "1 106 500"), ["1"], 19, ["window"]),
        (LENGTH, ["1 2", "3"], EXACT, []),
        (LENGTH.replace("22", "21"), ["1 2", "3"], EXACT, ["max_duration"]),
        (DEPOTS, ["2", "1"], 32.8, []),
        (DEPOTS + "VEHICLES_MAX_DURATION: 20\n", ["2", "1"], 20 + 2 * math.sqrt(41), []),
        (CORDEAU_DEPOTS, ["1", "2"], 20, ["max_duration"]),
        (CORDEAU_DEPOTS.replace("12 9", "13 9"), ["1", "2"], 20, []),
        (CORDEAU_SITES, ["1", "2"], EXACT - 10, []),
        (CORDEAU_SITES, ["2", "1"], EXACT - 10, ["needs"]),
        ("0 2 1 1\n0 9\n0 0 0 0 0 0 0\n1 3 4 0 4 1 1 1\n", ["1"], 10, []),
    ],
    ids=lambda value: "" if isinstance(value, str) else None,
)
def test_each_rule_of_a_file_is_held(read, tmp_path, text, routes, cost, broken):
    instance = read(text)
    (tmp_path / "i.sol").write_text("".join(f"Route #{k}: {route}\n" for k, route in enumerate(routes, 1)))
    found = vdrptw.evaluate(instance, vdrptw.read_plan(tmp_path / "i.sol", instance))
    assert (found.objective, [violation.rule for violation in found.violations]) == (pytest.approx(cost), broken)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LENGTH + WINDOWS, "line 1: DISTANCE .* may wait"),
        (DEPOTS + "VEHICLES_RELOAD_DEPOT_SECTION\n1 1 4\n2 4\n", "reload at node 4; only its own depot"),
        (SITES.replace(ALLOWED, ""), "VEHICLES_ALLOWED_CLIENTS_SECTION is missing"),
        (SITES.replace("2 2 3 4\n", ""), "has no row 2"),
        (SITES.replace("2 2 3 4", "2 2 3 5"), r"line \d+: a node must be at most 4"),
        (PRIZES.replace("3 7", "3 -7"), r"line \d+: prize must not be negative"),
        (PRIZES + "BACKHAUL_SECTION\n1 0\n", "pickups"),
        (CORDEAU_DEPOTS.replace("2 1 2 2", "1 1 2 2"), "line 1: type 1 .PVRP"),
        (CORDEAU_DEPOTS.replace("2 1 2 2", "2 1 3 2"), "cut short"),
        (CORDEAU_DEPOTS.replace("4 1 2 1 2", "4 2 2 1 2"), "line 4: a frequency of 2"),
        (CORDEAU_SITES.replace("1 1 1 0 500", "1 1 3 0 500"), "line 6: a combination must be a power of two"),
        (CORDEAU_SITES.replace(" 100 110", ""), "line 5: expected 11 values"),
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_modelled_is_refused_by_name(read, text, message):
    with pytest.raises(vdrptw.InputError, match=message):
        read(text)


def test_other_tables_of_numbers_are_not_taken_for_cordeau():
    assert not any(map(looks_like_cordeau, ["1,2,3,4\n5,6\n", "1 2 3 4\n5 6 7 8\n", "25 200 1\n0 40\n"]))
