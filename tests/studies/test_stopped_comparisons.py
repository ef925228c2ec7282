"""A comparison that is stopped draws no conclusion, and one with notes shows each once."""

import json
import signal
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

import vdrptw
from vdrptw.solving.solve import make_limits, make_options
from vdrptw.studies.compare import sweep_with

CONCLUSIONS = ("No plan was found", "drones save", "proved that", "reak-even", "pay at")


@pytest.fixture
def stop_at(monkeypatch):
    """Ctrl-C in the nth solve, or just before it."""
    module = sys.modules["vdrptw.studies.compare"]
    real, calls = module.solve_with, []

    def arrange(number, inside):
        def solve(instance, limits, options, start, progress):
            calls.append(instance)
            if len(calls) == number:
                if not inside:
                    raise KeyboardInterrupt
                limits = replace(limits, iterations=10**9)
                progress = lambda now: now.objective is None or signal.default_int_handler(2, None)  # noqa: E731
            return real(instance, limits, options, start, progress)

        monkeypatch.setattr(module, "solve_with", solve)

    return arrange


def assert_concludes_nothing(answer, folder):
    answer.save(folder / "answer.html")
    answer.save(folder / "answer.json")
    document = (folder / "answer.json").read_text()
    assert json.loads(document)["interrupted"] is True
    for text in (answer.summary(), " ".join(json.loads(document)["findings"]), (folder / "answer.html").read_text()):
        assert "was stopped" in text
        assert not [words for words in CONCLUSIONS if words in text]


@pytest.mark.parametrize(("number", "inside"), [(1, True), (2, True), (2, False)])
def test_a_stopped_comparison(town, tmp_path, stop_at, number, inside):
    stop_at(number, inside)
    answer = vdrptw.compare(town, "hea", iterations=3)
    assert_concludes_nothing(answer, tmp_path)
    assert set(answer.to_dict()["saving"].values()) == {None}
    assert answer.vehicles.plan is not None


@pytest.mark.parametrize(("number", "inside"), [(1, True), (4, True), (3, False)])
def test_a_stopped_sweep(town, tmp_path, stop_at, number, inside):
    stop_at(number, inside)
    answer = sweep_with(
        "van.fixed_cost", [100, 200, 300], lambda value: vdrptw.read(town, set={"van.fixed_cost": value}),
        make_limits(None, 3), make_options("hea"), None,
    )  # fmt: skip
    assert_concludes_nothing(answer, tmp_path)
    assert answer.to_dict()["break_even"] == []


def test_each_note_is_shown_once(town, tmp_path):
    noted, limits = replace(town, notes=("a <b> was guessed",)), make_limits(None, 3)
    swept = sweep_with("late_cost", [1, 2], lambda v: replace(noted, late_cost=v), limits, make_options("hea"), None)
    for answer in (vdrptw.compare(noted, "hea", iterations=3), swept):
        answer.save(tmp_path / "page.html")
        assert (answer.to_dict()["notes"], answer.to_dict()["interrupted"]) == (["a <b> was guessed"], False)
        assert answer.summary().count("a <b> was guessed") == 1
        assert (tmp_path / "page.html").read_text().count("a &lt;b&gt; was guessed") == 1


@pytest.mark.parametrize("swept", ["day_start=480,500", "drone.fixed_cost=10,900"])
@pytest.mark.slow
def test_a_sweep_asks_the_road_server_once(cli, tmp_path, swept):
    asked = []

    class Roads(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(url := urlsplit(self.path))
            points = [[float(x) for x in pair.split(",")] for pair in url.path.rpartition("/")[2].split(";")]
            query = parse_qs(url.query)
            rows, columns = (
                [points[int(i)] for i in query[side][0].split(";")] if query.get(side, ["all"]) != ["all"] else points
                for side in ("sources", "destinations")
            )
            reply = {"code": "Ok"}
            for name, value in (("distances", 1500), ("durations", 180)):
                reply[name] = [[value * (a != b) for b in columns] for a in rows]
            for name, side in (("sources", rows), ("destinations", columns)):
                reply[name] = [{"location": point, "distance": 0} for point in side]
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

    (tmp_path / "day.csv").write_text("id,type,lat,lon,Mass X\nD,depot,50,8,\na,customer,50.01,8,30\n")
    with HTTPServer(("127.0.0.1", 0), Roads) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            done = cli(
                "compare", "day.csv", "--sweep", swept, "--roads", f"http://127.0.0.1:{server.server_port}",
                "--column", "demand=Mass X", "--method", "hea", "--iterations", 1, "--json",
            )  # fmt: skip
        finally:
            server.shutdown()
    assert len(asked) == 1
    # Too heavy for a drone: 190 for the van, and 3 km at 0.45.
    assert [point["mixed"]["objective"] for point in json.loads(done.stdout)["points"]] == pytest.approx([191.35] * 2)
