"""Saved road tables: each service's reply, points that were moved, wrong units, and CSV as people keep it."""

import json
import warnings

import numpy as np
import pytest

import vdrptw
from vdrptw import InputError, InputNotice

POINTS = [[-3.70, 40.40], [-3.69, 40.41], [-3.71, 40.42]]
SHEET = "id,type,lon,lat\nYard,depot,-3.70,40.40\nAna,,-3.69,40.41\nBo,,-3.71,40.42\n"
KM = np.array([[0, 1.9, 3.2], [2.0, 0, 2.6], [3.3, 2.7, 0]])
MINUTES = np.array([[0, 4, 7], [5, 0, 6], [8, 5.5, 0]])


@pytest.fixture
def van(tmp_path):
    """The van of the sheet with this table. A note that the test does not expect is an error."""

    def read(table, key="roads", sheet=SHEET):
        (tmp_path / "orders.csv").write_text(sheet)
        (tmp_path / "table").write_text(table if isinstance(table, str) else json.dumps(table))
        return vdrptw.read(tmp_path / "orders.csv", set={f"vehicle.{key}": tmp_path / "table"}).fleet[0]

    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*table: ", InputNotice)
        yield read


def osrm(points=POINTS, moved=(2, 2, 2)):
    waypoints = [{"location": point, "distance": metres} for point, metres in zip(points, moved, strict=True)]
    tables = {"distances": (KM * 1000).tolist(), "durations": (MINUTES * 60).tolist()}
    return {"code": "Ok", "sources": waypoints, "destinations": waypoints, **tables}


def openrouteservice(per_km=1000, points=POINTS, moved=(2, 2, 2), **query):
    waypoints = [{"location": point, "snapped_distance": metres} for point, metres in zip(points, moved, strict=True)]
    tables = {"distances": (KM * per_km).tolist(), "durations": (MINUTES * 60).tolist()}
    return {"sources": waypoints, "destinations": waypoints, "metadata": {"query": query}, **tables}


def valhalla(per_km=1, units="kilometers", points=POINTS, moved=None):
    cells = [
        [{"from_index": i, "to_index": j, "distance": KM[i, j] * per_km, "time": MINUTES[i, j] * 60} for j in range(3)]
        for i in range(3)
    ]
    waypoints = [{"lon": lon, "lat": lat} for lon, lat in points]
    return {"sources_to_targets": cells, "sources": waypoints, "targets": waypoints, "units": units}


def csv_table(values):
    rows = [",".join([name, *map(str, row)]) for name, row in zip(("Yard", "Ana", "Bo"), values, strict=True)]
    return "\n".join([",Yard,Ana,Bo", *rows, ""])


@pytest.mark.parametrize(
    "reply",
    [
        osrm(),
        openrouteservice(),
        openrouteservice(1, units="km"),
        openrouteservice(0.62137119, units="mi"),
        valhalla(),
        valhalla(0.62137119, "miles"),
        valhalla() | {side: [valhalla()[side]] for side in ("sources", "targets")},
    ],
)
def test_every_service_gives_the_same_kilometres_and_minutes(van, reply):
    entry = van(reply)
    assert entry.distances.values[1:, 1:] == pytest.approx(KM)
    assert entry.durations.values[1:, 1:] == pytest.approx(MINUTES)


def test_valhallas_concise_reply_has_no_points_to_check(van):
    table = {"distances": [[0, 1.9, None], *KM[1:].tolist()], "durations": (MINUTES * 60).tolist()}
    with pytest.warns(InputNotice, match="order cannot be checked"):
        assert van({"sources_to_targets": table, "units": "kilometers"}).distances.to_lists()[1] == [0, 0, 1.9, None]


@pytest.mark.parametrize("service", [osrm, openrouteservice, valhalla])
def test_a_moved_point_is_noted_from_250_m_and_refused_from_5_km(van, service):
    def moved_north(metres):
        return service(points=[*POINTS[:2], [-3.71, 40.42 + metres / 111_195]], moved=(2, 2, metres))

    van(moved_north(240))
    with pytest.warns(InputNotice, match=r"customer Bo by 0\.26 km"):
        van(moved_north(260))
    with pytest.raises(InputError, match=r"table: .*customer Bo by 5\.10 km"):
        van(moved_north(5100))
    with pytest.raises(InputError, match="in the order of the file's rows"):
        van(service(points=[POINTS[0], POINTS[2], POINTS[1]]))


def test_a_reply_to_swapped_coordinates_is_refused(van):
    with pytest.raises(InputError, match="swapped"):
        van(osrm([POINTS[1]] * 3, [6.6e6] * 3) | {"distances": [[0] * 3] * 3})


def test_a_point_with_no_road_near_it_is_named(van):
    reply = openrouteservice()
    reply["sources"][2] = None
    with pytest.warns(InputNotice, match="no road near customer Bo"):
        van(reply)


def test_rounding_below_zero_is_zero_between_neighbours(van):
    reply = osrm([POINTS[0], POINTS[1], [-3.6901, 40.41]])
    reply["distances"][1][2] = -0.3
    assert van(reply, sheet=SHEET.replace("-3.71,40.42", "-3.6901,40.41")).distances.values[2, 3] == 0


def with_cells(form, name, cells, value):
    """A table and its key, with `value` written in these cells."""
    if form == "csv":
        table = (KM if name == "distances" else MINUTES).tolist()
    else:
        reply = form()
        table = reply.get(name) or reply["sources_to_targets"]
    for i, j in cells:
        if form is valhalla:
            table[i][j]["distance" if name == "distances" else "time"] = value
        else:
            table[i][j] = value
    return (csv_table(table), name) if form == "csv" else (reply, "roads")


@pytest.mark.parametrize("name", ["distances", "durations"])
@pytest.mark.parametrize(
    ("form", "mark"),
    [
        (osrm, 214748364.7),
        (osrm, -214748364.8),
        (osrm, -1),
        (openrouteservice, 3.4028235e38),
        (openrouteservice, float("nan")),
        (valhalla, 99999999),
        (valhalla, 2**64 - 1),
        ("csv", 9999),
        ("csv", 3579139.41),
        ("csv", -1),
        ("csv", -999),
    ],
)
def test_a_mark_is_no_road_even_in_most_cells(van, form, mark, name):
    with pytest.warns(InputNotice, match=f"{name} .* no road: depot Yard to customer Bo .*customer Ana to customer Bo"):
        entry = van(*with_cells(form, name, [(0, 0), (0, 2), (1, 2), (2, 0), (2, 1)], mark))
    real = KM if name == "distances" else MINUTES
    expected = [[0, real[0, 1], np.inf], [real[1, 0], 0, np.inf], [np.inf, np.inf, 0]]
    assert getattr(entry, name).values[1:, 1:] == pytest.approx(np.array(expected))
    assert getattr(entry, name).values[1, 0] == 0


@pytest.mark.parametrize("word", ["NaN", "#N/A", "Infinity", "1.7976931348623157e+308", "9223372036854775807"])
def test_a_csv_may_say_no_road_as_programs_write_it(van, word):
    assert van(*with_cells("csv", "distances", [(1, 2)], word)).distances.to_lists()[2] == [2, 2, 0, None]


def test_a_long_road_is_no_mark(van):
    with pytest.warns(InputNotice, match="used as they stand"):
        assert van(*with_cells(osrm, "distances", [(1, 2)], 2_500_000)).distances.values[2, 3] == 2500
    with pytest.warns(InputNotice, match="in metres"):
        assert van(csv_table(KM * 10_000), "distances").distances.values[1:, 1:] == pytest.approx(KM * 10_000)


@pytest.mark.parametrize(
    ("form", "name", "value"),
    [
        (osrm, "distances", -300),
        (openrouteservice, "durations", -60),
        (valhalla, "distances", -0.05),
        ("csv", "durations", -2.5),
    ],
)
def test_a_cell_below_zero_is_taken_from_the_way_back(van, form, name, value):
    with pytest.warns(InputNotice, match=rf"{name} are below zero.*: customer Ana to customer Bo \({value}\)$"):
        entry = van(*with_cells(form, name, [(1, 2)], value))
    assert getattr(entry, name).values[2, 3] == pytest.approx(2.7 if name == "distances" else 5.5)


def test_a_leg_below_zero_both_ways_is_no_shorter_than_the_straight_line(van):
    with pytest.warns(InputNotice, match="Ana to customer Bo .*Bo to customer Ana"):
        values = van(*with_cells(osrm, "distances", [(1, 2), (2, 1)], -40)).distances.values
    assert values[2, 3] == values[3, 2] == pytest.approx(2.026 * 3.2 / 2.380, rel=0.001)  # at the detour of Yard to Bo


PER_KM = {osrm: 1000, openrouteservice: 1000, valhalla: 1, "csv": 1}


@pytest.mark.parametrize("form", PER_KM)
@pytest.mark.parametrize(
    ("name", "value"), [("distances", 0), ("distances", 1.2), ("durations", 0), ("durations", 0.2)]
)
def test_no_road_is_shorter_than_the_straight_line(van, form, name, value):  # which is 2.026 km from Ana to Bo
    value *= PER_KM[form] if name == "distances" or form == "csv" else 60
    with pytest.warns(InputNotice, match=f"{name} .* too small .*: customer Ana to customer Bo"):
        one_way = getattr(van(*with_cells(form, name, [(1, 2)], value)), name).values
    with pytest.warns(InputNotice, match="Ana to customer Bo .*Bo to customer Ana"):
        both_ways = getattr(van(*with_cells(form, name, [(1, 2), (2, 1)], value)), name).values
    assert one_way[2, 3] == pytest.approx(2.7 if name == "distances" else 5.5)
    assert both_ways[2, 3] == pytest.approx(2.026 * (3.2 / 2.380 if name == "distances" else 4 / 1.398), rel=0.001)


def test_a_leg_may_be_short_by_the_stretch_to_the_road(van):
    reply = osrm([POINTS[0], POINTS[1], [-3.70, 40.415]], (2, 2, 1014))
    reply["distances"][1][2] = 1050
    with pytest.warns(InputNotice, match="moved to reach a road"):
        assert van(reply).distances.values[2, 3] == 1.05


def test_only_a_free_road_is_mended_where_the_scale_is_in_doubt(van):
    sheet = "id,type,x,y\nYard,depot,0,0\nAna,,1,1\nBo,,-1,2\n"
    assert van(*with_cells("csv", "distances", [(1, 2)], 0.4), sheet).distances.values[2, 3] == 0.4
    with pytest.warns(InputNotice, match="too small"):
        assert van(*with_cells("csv", "distances", [(1, 2)], 0), sheet).distances.values[2, 3] == 2.7
    with pytest.warns(InputNotice, match="in miles"):
        assert van(csv_table(KM / 2), "distances").distances.values[1:, 1:] == pytest.approx(KM / 2)


@pytest.mark.parametrize("form", PER_KM)
@pytest.mark.parametrize("cells", [[(1, 2)], [(1, 2), (2, 1)]])
def test_a_leg_far_above_the_rest_is_kept_and_named(van, form, cells):
    with pytest.warns(InputNotice, match="far above .*: customer Ana to customer Bo"):
        assert van(*with_cells(form, "distances", cells, 55 * PER_KM[form])).distances.values[2, 3] == 55
    van(*with_cells(form, "distances", cells, 12 * PER_KM[form]))  # as round a motorway's next exit


def part(service, rows, columns):
    reply = service()
    if service is valhalla:
        cells = [
            [{key: reply["sources_to_targets"][i][j][key] for key in ("distance", "time")} for j in columns]
            for i in rows
        ]
        reply["sources_to_targets"] = cells
    else:
        reply |= {name: np.array(reply[name])[np.ix_(rows, columns)].tolist() for name in ("distances", "durations")}
    across = "targets" if service is valhalla else "destinations"
    return reply | {"sources": [reply["sources"][i] for i in rows], across: [reply[across][j] for j in columns]}


@pytest.mark.parametrize("service", [osrm, openrouteservice, valhalla])
def test_a_table_may_come_in_several_replies(van, service):
    parts = [part(service, [0, 1], [0]), part(service, [0, 1], [1, 2]), part(service, [2], [0, 1, 2])]
    assert van(parts) == van("".join(json.dumps(each, indent=1) for each in parts)) == van(service())


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([([0, 1], [0, 1, 2])], "no reply has row 3, column 1"),
        ([([0, 1], [0, 1, 2])] * 2, "reply 2: its 2 by 3 cells do not fit at row 3"),
        ([([2], [0, 1, 2]), ([0, 1], [0, 1, 2])], "in the order of the file's rows"),
        ([([0, 1], [0, 1, 2]), ([2], [1, 2]), ([2], [0])], "reply 2: its destinations are not places 1 to 2"),
    ],
)
def test_replies_that_are_missing_repeated_or_out_of_order_are_refused(van, blocks, message):
    with pytest.raises(InputError, match=message):
        van([part(openrouteservice, *block) for block in blocks])


def test_replies_in_different_units_are_refused(van):
    with pytest.raises(InputError, match=r"reply 2: .*units"):
        van([part(valhalla, [0], [0, 1, 2]), part(valhalla, [1, 2], [0, 1, 2]) | {"units": "miles"}])


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"error": {"code": 6004, "message": "Too many routes"}}, "openrouteservice.*Too many routes"),
        ({"error_code": 171, "error": "No suitable edges"}, "Valhalla.*No suitable edges"),
        ({"rows": []}, "not a table from any of OSRM, openrouteservice, Valhalla"),
        (openrouteservice() | {"distances": None}, 'no distances; ask openrouteservice with "metrics"'),
        (valhalla(units="leagues"), "unknown units"),
        (osrm() | {"durations": [[0, 1]] * 3}, "must be square"),
    ],
)
def test_a_reply_without_a_table_says_why(van, reply, message):
    with pytest.raises(InputError, match=message):
        van(reply)


@pytest.mark.parametrize(
    ("key", "values", "unit"),
    [
        ("distances", KM * 1000, "detour.*in metres"),
        ("distances", KM / 1.609, "detour.*in miles"),
        ("durations", MINUTES * 60, "speed.*in seconds"),
        ("durations", MINUTES / 60, "speed.*in hours"),
    ],
)
def test_a_table_in_another_unit_gets_a_note_that_names_it(van, key, values, unit):
    with pytest.warns(InputNotice, match=unit):
        van(csv_table(values), key)


@pytest.mark.parametrize(
    "text",
    [
        csv_table(KM).upper(),
        "Bo,Ana,Yard,from\n3.2,1.9,,Yard\n2.6,,2,Ana\n,2.7,3.3,Bo\n",
        "id,Yard,Ana,Bo,remark\nYard,0,1.9,3.2,gate 2\nAna,2,0,2.6,\nBo,3.3,2.7,0,by the river\n",
        "no,id,Yard,note,Ana,Bo\n1,yard,0,x,1.9,3.2\n2,ana,2,y,0,2.6\n3,bo,3.3,z,2.7,0\n",
        "Distances;May\n;Yard;Ana;Bo\n;km;km;km\nYard;0;1,9;3,2\nAna;2;0;2,6\nBo;3,3;2,7;0\nTotal;5,3;4,6;5,8\nEnd\n",
    ],
)
def test_a_csv_may_differ_in_case_and_have_other_rows_and_columns(van, text):
    assert van(text, "distances").distances.values[1:, 1:].tolist() == KM.tolist()


def test_a_running_number_is_not_taken_for_the_ids(van):
    sheet = SHEET.replace("Yard", "1").replace("Ana", "2").replace("Bo", "3")
    with pytest.raises(InputError, match="could be the rows' ids"):
        van("no,id,1,2,3\n1,3,3.3,2.7,0\n2,1,0,1.9,3.2\n3,2,2,0,2.6\n", "distances", sheet)


def test_case_counts_where_it_alone_tells_places_apart(van):
    sheet = SHEET.replace("Bo", "ANA")
    assert van(csv_table(KM).replace("Bo", "ANA"), "distances", sheet).distances.values[1:, 1:].tolist() == KM.tolist()
    with pytest.raises(InputError, match="'ANA' is missing"):
        van(csv_table(KM).replace("Bo", "ana"), "distances", sheet)
    with pytest.raises(InputError, match="duplicate id 'Bo'"):
        van(csv_table(KM) + "Bo,1,1,0\n", "distances")
