"""What a scenario's fleet entries are called, and keys that a unit does not heed."""

import pytest

import vdrptw
from vdrptw import InputError, InputNotice, Plan
from vdrptw.io.native.instance_json import instance_to_document

SHEET = "id,type,x,y,demand\nQuay,depot,0,0,\nHill,depot,10,0,\na,,0,3,1\nb,,0,4,1\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "orders.csv").write_text(SHEET)
    (tmp_path / "table.csv").write_text(",Quay,Hill,a,b\nQuay,0,9,5,6\nHill,9,0,9,9\na,5,9,0,2\nb,6,9,2,0\n")

    def read(*entries, **options):
        fleet = [{"kind": "vehicle", "count": 1, "capacity": 5} | entry for entry in entries]
        return vdrptw.read(tmp_path / "orders.csv", scenario={"fleet": fleet}, **options)

    return read


@pytest.mark.parametrize(
    ("entries", "ids"),
    [
        ([("bike-Quay", "Quay"), ("bike-Hill", "Hill")], ["bike-Quay", "bike-Hill"]),
        ([("quay_bike", "Quay"), ("Hill", "Hill")], ["quay_bike", "Hill"]),
        ([("bike", "Quay"), ("Hillman", "Hill")], ["bike-Quay", "Hillman-Hill"]),
        ([("bike-Quay", None)], ["bike-Quay-Quay", "bike-Quay-Hill"]),
        ([("bike", None), ("bike-Quay", "Quay")], ["bike-Quay", "bike-Hill", "bike-Quay-Quay"]),
        ([("bike", "Hill"), ("bike-Quay", "Quay")], ["bike-Hill", "bike-Quay-Quay"]),  # bike.count means only the first
    ],
)
def test_an_id_names_its_depot_once_unless_that_is_ambiguous(read, entries, ids):
    instance = read(*({"id": name} | ({"depot": depot} if depot else {}) for name, depot in entries))
    assert [entry.id for entry in instance.fleet] == ids


def test_the_longer_id_still_finds_its_entry(read, tmp_path):
    bike = {"id": "bike-Quay", "depot": "Quay", "distances": str(tmp_path / "table.csv")}
    instance = read(bike, set={"bike-Quay-Quay.reloads": 1})
    (tmp_path / "plan.json").write_text('{"routes": [{"fleet": "bike-Quay-Quay", "customers": ["a", "b"]}]}')
    (tmp_path / "plan.csv").write_text("unit,customer,leave\nbike-Quay-Quay #1,a,0\nbike-Quay-Quay #1,b,0\n")
    for name in ("plan.json", "plan.csv"):
        evaluation = vdrptw.evaluate(instance, vdrptw.read_plan(tmp_path / name, instance))
        assert (evaluation.violations, evaluation.distance) == ((), 13)
        assert [route.unit for route in evaluation.routes] == ["bike-Quay #1"]
    both = vdrptw.evaluate(instance, Plan([("bike-Quay", ["a"]), ("bike-Quay-Quay", ["b"])]))
    assert [violation.rule for violation in both.violations] == ["count"]
    assert instance.fleet[0].reloads == 1


@pytest.mark.filterwarnings("error:--set")
@pytest.mark.parametrize("values", [{"drone.loads_at": "depot"}, {"drone.reloads": None}])
def test_a_drone_may_be_told_what_it_does_anyway(town, values):
    assert instance_to_document(vdrptw.read(town, set=values)) == instance_to_document(town)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ({"drone.loads_at": "centre"}, "loads at its own depot"),
        ({"drone.reloads": 0}, "any number of sorties"),
        ({"van.turnaround": 5}, "reloads is 0"),
        ({"drone.range_loss": 1, "drone.range": None}, "no limit"),
        ({"van.speed": 2, "van.durations": [[1] * 5] * 5}, "table of durations"),
        ({"van.detour": 2, "van.distances": [[1] * 5] * 5}, "table of distances"),
    ],
)
def test_a_value_that_changes_nothing_gets_a_note(town, values, why):
    with pytest.warns(InputNotice):
        [note] = vdrptw.read(town, set=values).notes
    assert note.startswith(f"--set {next(iter(values))} changes nothing")
    assert why in note


def test_a_later_value_can_give_an_earlier_one_its_meaning(town):
    assert vdrptw.read(town, set={"van.turnaround": 5, "van.reloads": 1}).notes == ()


def test_a_limit_that_a_drone_would_not_keep_is_refused(town):
    with pytest.raises(InputError, match="reloads applies only to a vehicle"):
        vdrptw.read(town, set={"drone.reloads": 2})
