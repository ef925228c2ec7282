"""The instance, plan, Solomon, scenario and VRPLIB readers."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import vrplib
from draws import random_instance
from hypothesis import given
from hypothesis import strategies as st

import vdrptw
from vdrptw import InputError
from vdrptw.io import files
from vdrptw.io.bundled import bundled
from vdrptw.io.documents import dump_json
from vdrptw.io.field.solomon import format_solomon, parse_solomon
from vdrptw.io.generator import generate
from vdrptw.io.native.instance_json import instance_to_document

pytestmark = pytest.mark.filterwarnings("ignore::vdrptw.InputNotice")
STORED = Path(__file__).parents[1] / "stored"
SOLOMON = "\n".join(bundled("instance")["R101"].read_text().split("\n")[:14]) + "\n"
VRP = """NAME : tiny
TYPE : VRPTW
DIMENSION : 4
CAPACITY : 10
SERVICE_TIME : 2
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 2
3 45.5 0
4 3 4
DEMAND_SECTION
1 0
2 4
3 5
4 6
TIME_WINDOW_SECTION
1 0 200
2 0 50
3 10 90
4 5 60
DEPOT_SECTION
1
-1
EOF
"""
SAMPLES = {
    "i.json": (STORED / "instance-v2.json").read_text(encoding="utf-8"),
    "i.txt": SOLOMON,
    "i.vrp": VRP,
    "i.csv": "\n".join(bundled("instance")["orders"].read_text().split("\n")[:8]) + "\n",
    "s.toml": bundled("scenario")["paper"].read_text(),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


def read_as(folder, name, content, **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    if name.endswith(".toml"):
        return vdrptw.read("R101", scenario=folder / name)
    return vdrptw.read(folder / name, **options)


@given(st.integers(0, 10**6), st.booleans(), st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1))
def test_an_instance_survives_the_round_trip(folder, seed, roads, name):
    instance = random_instance(seed, roads=roads, name=name)
    assert read_as(folder, "i.json", dump_json(instance_to_document(instance))) == instance


@given(st.integers(0, 10**6), st.sampled_from([".json", ".sol"]))
def test_a_plan_survives_the_round_trip(folder, seed, ending):
    instance = vdrptw.read(
        random_instance(seed), set={"unit0.count": 9, "unit0.last_delivery": None, "unit0.return_by": None}
    )
    result = vdrptw.solve(replace(instance, windows="wait"), "hea", iterations=0)
    result.save(folder / f"plan{ending}")
    assert vdrptw.read_plan(folder / f"plan{ending}", instance) == result.plan


@given(st.integers(1, 60), st.floats(0, 1), st.integers(0, 10**6))
def test_generated_customers_survive_solomons_format(size, clustering, seed):
    orders = generate(size, clustering, seed)
    assert parse_solomon(format_solomon(orders), "other") == orders


def test_more_clustering_brings_customers_closer():
    def spacing(share):
        points = np.array([(c.x, c.y) for c in generate(200, share).customers])
        return np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1:6].mean()

    assert spacing(0) > spacing(0.5) > spacing(1)


# In version 2 the van loads at its depot: 2 less to drive, 3 less of it empty, 2 earlier at a, and on time at b.
@pytest.mark.parametrize(
    ("name", "objective"), [("instance-v1.json", 155.75), ("instance-v2.json", 155.75 - 4 - 3 + 1 - 4)]
)
def test_stored_files_still_open(name, objective):
    instance = vdrptw.read(STORED / name)
    assert instance_to_document(instance) == json.loads((STORED / name).read_text(encoding="utf-8"))
    assert vdrptw.evaluate(instance, vdrptw.read_plan(STORED / "plan-v1.json")).objective == pytest.approx(objective)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_every_reader_takes_every_encoding_and_line_ending(folder, name, encoding, ending):
    word = "Müller"
    text = SAMPLES[name].replace("R101", word).replace("tiny", word).replace("North", word).replace('"D1"', f'"{word}"')
    text = text.replace('"van"', f'"{word}"')
    assert word in text
    assert read_as(folder, name, text.replace("\n", ending).encode(encoding)) == read_as(folder, name, text)


@pytest.mark.parametrize("name", SAMPLES)
@given(st.data())
def test_damaged_input_gets_our_own_error(folder, name, data):
    content = bytearray(SAMPLES[name].encode())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        patch = st.binary(max_size=3) | st.sampled_from(
            [b"null", b"-1", b"nan", b"[]", b"{}", b'"', b"1e999", b"\n", b","]
        )
        content[start : start + data.draw(st.sampled_from([0, 1, 2, 5, 10**6]))] = data.draw(patch)
    with contextlib.suppress(InputError):
        assert read_as(folder, name, bytes(content)).name


@given(st.data())
def test_any_wrong_value_in_an_instance_gets_our_own_error(folder, data):
    document = json.loads(SAMPLES["i.json"])
    part = data.draw(st.sampled_from([document, document["centre"], *document["fleet"], document["customers"][0]]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(
        st.sampled_from([[{}], {"a": 1}, "", float("nan"), -(10**400)])
    )
    with pytest.raises(InputError, match=r"i\.json: "):
        read_as(folder, "i.json", json.dumps(document))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("i.json", '"late_cost"', '"late_cots"', "unknown key 'late_cots'; did you mean 'late_cost'"),
        ("i.json", '"id": "b"', '"id": "a"', r"customers\[1\]: duplicate id 'a'"),
        ("i.json", '"demand": 3', '"demand": NaN', r"customers\[1\] \(id 'b'\): demand .* NaN"),
        ("i.json", '"demand": 3', '"demand": -3', "demand must not be negative"),
        ("i.json", '"demand": 3, ', "", "'demand' is missing"),
        ("i.json", '"demand": 3', '"demand": 3, "demand": 4', "'demand' is given twice"),
        ("i.json", '"speed": 2', '"speed": 0', r"fleet\[1\] .*speed must be above zero"),
        ("i.json", '"latest": 20', '"latest": 2', "ends before it starts"),
        ("i.json", '"depot": "D"', '"depot": "E"', "unknown depot 'E'"),
        ("i.json", '"empty_cost": 1', '"empty_cost": 1, "range": 5', "range applies only to a drone"),
        ("i.json", '"version": 2', '"version": 6', "newer than this vdrptw"),
        ("i.json", " ]\n}\n", "", "line .* cut short"),
        ("i.json", '"soft"', "[" * 5000 + "]" * 5000, "nested deeper"),
        ("i.txt", " 41 ", " 4l ", "line 11: x must be a number"),
        ("i.txt", "  171  ", "  ", "line 11: expected 7 values"),
        ("i.txt", "    2  ", "    1  ", "line 12: duplicate id"),
        ("i.vrp", "CAPACITY", "VEHICLES_MAX_DISTANCE: 450\nCAPACITY", "line 4: VEHICLES_MAX_DISTANCE .*length"),
        ("i.vrp", "EUC_2D", "GEO", "line 6: EDGE_WEIGHT_TYPE 'GEO'"),
        ("i.vrp", "3 5\n", "", "DEMAND_SECTION has no row 3"),
        ("i.vrp", "1 0 200", "1 -5 200", "available_from must not be negative"),
        ("i.vrp", ": 4", ": 4000000", "line 3: DIMENSION must be at most"),
        ("s.toml", "detour = 1.1", "detuor = 1.1", r"fleet\[1\].*did you mean 'detour'"),
        ("s.toml", "speed = 2", "speed = 2,5", "not valid TOML.*line"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(folder, name, old, new, message):
    assert old in SAMPLES[name]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_as(folder, name, SAMPLES[name].replace(old, new))


def test_empty_and_oversized_files(folder, monkeypatch):
    with pytest.raises(InputError, match="empty"):
        read_as(folder, "i.txt", " \n")
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_as(folder, "i.txt", SOLOMON)


def test_solomon_coordinates_may_have_decimals(folder):
    assert read_as(folder, "i.txt", SOLOMON.replace(" 41 ", " 45.5 ")).customers[0].x == 45.5


def test_the_bundled_instances_match_an_independent_reader():
    paths = [path for path in bundled("instance").values() if path.suffix == ".txt"]
    assert len(paths) == 56
    for path in paths:
        theirs, ours = vrplib.read_instance(path, "solomon", False), vdrptw.read(path.stem.lower(), scenario="classic")
        expected = np.column_stack([theirs[key] for key in ("node_coord", "demand", "time_window", "service_time")])
        assert [[c.x, c.y, c.demand, c.earliest, c.latest, c.service] for c in ours.customers] == expected[1:].tolist()


def test_the_paper_scenario_worked_by_hand():
    whole, part = vdrptw.read("R101"), vdrptw.read("R101", customers="7-10,41")
    assert [(d.x, d.y) for d in whole.depots] == [(2 + 65 / 4, 40), (2 + 3 * 65 / 4, 40)]
    assert [entry.count for entry in whole.fleet] == [5, 5, 3, 3]  # a demand of 1,458
    assert sum(c.express for c in whole.customers) == 30
    assert [(c.id, c.express) for c in part.customers] == [
        ("7", True),
        ("8", False),
        ("9", False),
        ("10", True),
        ("41", False),
    ]
    assert (part.depots, part.fleet[0].count) == (whole.depots, 2)


def test_options_change_what_they_name():
    instance = vdrptw.read(
        "R101", fleet="drones", objective="time", set={"drone.range": 9, "drone-D2.range": None, "late_cost": 7}
    )
    assert [(entry.id, entry.range) for entry in instance.fleet] == [("drone-D1", 9), ("drone-D2", None)]
    assert (instance.operating_weight, instance.time_weight, instance.late_cost) == (0.00001, 1, 7)
    with pytest.raises(InputError, match="takes no --scenario"):
        vdrptw.read(STORED / "instance-v1.json", scenario="paper")


def test_a_vrplib_file_keeps_its_own_rules(folder):
    with pytest.warns(vdrptw.InputNotice, match="truncated"):
        instance = read_as(folder, "looks-like-solomon.txt", VRP.replace("2 4\n3 5\n", "3 5\n2 4\n"))
    assert [(c.id, c.x, c.demand, c.service) for c in instance.customers] == [
        ("1", 1, 4, 2),
        ("2", 45.5, 5, 2),
        ("3", 3, 6, 2),
    ]
    (folder / "i.sol").write_text("Route #1: 1 3\nRoute #2: 2\nCost 101\n")
    found = vdrptw.evaluate(instance, vdrptw.read_plan(folder / "i.sol", instance))
    assert (found.feasible, found.objective) == (True, pytest.approx(2.2 + 2.8 + 5 + 91))
    without_windows = VRP[: VRP.index("TIME_W")].replace("VRPTW", "CVRP") + VRP[VRP.index("DEPOT_S") :]
    assert read_as(folder, "i.vrp", without_windows).metric == "euclidean"
    assert read_as(folder, "i.vrp", without_windows.replace("45.5", "45")).metric == "rounded"
    assert read_as(folder, "i.vrp", VRP, set={"metric": "euclidean"}).metric == "euclidean"
    assert len(read_as(folder, "i.vrp", VRP, scenario="paper").fleet) == 4


def test_multi_depot_vehicles_load_at_their_own_depot(folder):
    text = VRP.replace("4 6\n", "4 0\n").replace("4 5 60", "4 0 150").replace("\n1\n-1", "\n1\n4\n-1")
    text = text.replace("CAPACITY", "VEHICLES: 3\nCAPACITY").replace(
        "EOF", "VEHICLES_DEPOT_SECTION\n1 1\n2 1\n3 4\nEOF"
    )
    instance = read_as(folder, "i.vrp", text)
    assert [(e.depot, e.count, e.return_by) for e in instance.fleet] == [("D1", 2, 200), ("D2", 1, 150)]
    (folder / "i.sol").write_text("Route #1: 2\nRoute #2:\nRoute #3: 1\n")
    assert vdrptw.evaluate(instance, vdrptw.read_plan(folder / "i.sol", instance)).objective == pytest.approx(
        91 + 2 * 2.8
    )


@pytest.mark.parametrize(
    ("layout", "weights"), [("FULL_MATRIX", "0 1 2 3\n4 0 5 6\n7 8 0 9\n10 11 12 0"), ("LOWER_ROW", "1\n2 3\n4 5 6")]
)
def test_explicit_matrices_match_an_independent_reader(folder, layout, weights):
    text = VRP.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{weights}")
    ours = read_as(folder, "i.vrp", text).fleet[0].distances.values[1:, 1:]
    assert ours.tolist() == vrplib.read_instance(folder / "i.vrp")["edge_weight"].tolist()


def test_a_failed_write_leaves_the_old_file(folder, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (folder / "kept.json").write_text("old")
    monkeypatch.setattr(files.os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"kept\.json: .*No space"):
        files.write_atomically(folder / "kept.json", "new")
    assert (folder / "kept.json").read_text() == "old"
    assert not list(folder.glob(".*"))
