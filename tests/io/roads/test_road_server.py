"""`--roads`: against a real OSRM on a map of our own, and against a stand-in that fails as servers do."""

import json
import random
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import urllib3

import vdrptw
from vdrptw import InputError
from vdrptw.io.roads import server

WEST, SOUTH, STEP, STREETS = 8.5, 47.3, 0.002, 14


def write_sheet(path, count, seed=1):
    rng, span = random.Random(seed), STEP * (STREETS - 1)
    points = [(round(WEST + rng.uniform(0, span), 6), round(SOUTH + rng.uniform(0, span), 6)) for _ in range(count + 1)]
    rows = [f"p{n},{'customer' if n else 'depot'},{lat},{lon}\n" for n, (lon, lat) in enumerate(points)]
    path.write_text("id,type,lat,lon\n" + "".join(rows))
    return points


def town_map():
    """A crooked grid, so that no two routes tie, with some one-way streets."""
    rng, parts = random.Random(2), []
    for node in range(STREETS**2):
        north, east = (STEP * (index + rng.uniform(-0.3, 0.3)) for index in divmod(node, STREETS))
        parts.append(f'<node id="{node + 1}" lat="{SOUTH + north:.6f}" lon="{WEST + east:.6f}"/>')
    grid = np.arange(1, STREETS**2 + 1).reshape(STREETS, STREETS)
    for way, nodes in enumerate([*grid, *grid.T]):
        tags = {"highway": "residential", "oneway": "yes" if way % STREETS in (3, 8) else "no"}
        inner = [*(f'<nd ref="{node}"/>' for node in nodes), *(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())]
        parts.append(f'<way id="{way + 1}">{"".join(inner)}</way>')
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def start_osrm(tmp_path):
    package = next((Path(__file__).parents[3] / ".venv/osrm").glob("lib/python3.*/site-packages/osrm"), None)
    if package is None or not shutil.which(package / "bin/osrm-routed"):
        pytest.skip("OSRM is not installed; .ci/install-osrm installs it")
    (tmp_path / "town.osm").write_text(town_map())
    for step in (
        ["osrm-extract", "-p", package / "share/profiles/car.lua", "town.osm"],
        ["osrm-contract", "town.osrm"],
    ):
        subprocess.run([package / "bin" / step[0], "-t", "1", *step[1:]], cwd=tmp_path, check=True, capture_output=True)

    @contextmanager
    def start(*options):
        port = free_port()
        command = [package / "bin/osrm-routed", "town.osrm", "-t", "1", "-i", "127.0.0.1", "-p", str(port), *options]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
            try:
                for _ in range(600):
                    with socket.socket() as probe:
                        if process.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                            break
                    time.sleep(0.05)
                yield f"http://127.0.0.1:{port}"
            finally:
                process.kill()

    return start


def test_blocks_from_a_real_osrm_equal_one_whole_request(start_osrm, tmp_path):
    points = write_sheet(tmp_path / "orders.csv", 300)
    whole = f"/table/v1/driving/{';'.join(f'{lon},{lat}' for lon, lat in points)}?annotations=distance,duration"
    with start_osrm("--max-table-size", "1000") as url:
        expected = urllib3.request("GET", url + whole).json()
    with start_osrm() as url:
        assert urllib3.request("GET", url + whole).json()["code"] == "TooBig"
        instance = vdrptw.read(tmp_path / "orders.csv", roads=url, save_roads=tmp_path / "saved.json")
        (tmp_path / "swapped.csv").write_text(f"id,type,lon,lat\nd,depot,{SOUTH},{WEST}\na,,{SOUTH + STEP},{WEST}\n")
        with pytest.raises(InputError, match="swapped"):
            vdrptw.read(tmp_path / "swapped.csv", roads=url)
    van, drone = instance.fleet
    assert np.array_equal(van.distances.values[1:, 1:], np.maximum(expected["distances"], 0) / 1000)
    assert np.array_equal(van.durations.values[1:, 1:], np.maximum(expected["durations"], 0) / 60)
    assert not np.array_equal(van.distances.values, van.distances.values.T)
    assert drone.distances is None
    assert vdrptw.read(tmp_path / "orders.csv", set={"vehicle.roads": tmp_path / "saved.json"}).fleet == instance.fleet


def metres(a, b):
    """A grid on which going east is further than going west."""
    return round(111_000 * (abs(a[0] - b[0]) + abs(a[1] - b[1])) + 50 * (a[0] < b[0]), 1)


class StandIn(BaseHTTPRequestHandler):
    """Gives each of `faults` once, and then tables of up to 4 by 4. A fault of None is a sound reply."""

    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, *waits = (self.server.faults and self.server.faults.pop(0)) or self.table()
        if status == "silent":
            self.rfile.read()
            return
        self.send_response_only(status)
        self.send_header("Date", "Mon, 03 Jun 2024 09:00:00 GMT")
        for wait in waits:
            self.send_header("Retry-After", wait)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body.encode())

    def table(self):
        url = urlsplit(self.path)
        points = [json.loads(f"[{pair}]") for pair in url.path.rpartition("/")[2].split(";")]
        query = parse_qs(url.query)
        sides = {side: [points[int(n)] for n in query[side][0].split(";")] for side in ("sources", "destinations")}
        table = [[metres(a, b) for b in sides["destinations"]] for a in sides["sources"]]
        if np.size(table) > 16:
            return 400, '{"code": "TooBig"}'
        waypoints = {side: [{"location": point, "distance": 0} for point in own] for side, own in sides.items()}
        return 200, json.dumps(
            {"code": "Ok", "distances": table, "durations": (np.array(table) / 8).tolist()} | waypoints
        )

    def log_message(self, *_):
        pass


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    monkeypatch.setattr(server, "BACKOFF_SECONDS", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as http:
        http.asked, http.faults, http.url = [], [], f"http://127.0.0.1:{http.server_port}"
        http.waits = []
        monkeypatch.setattr(time, "sleep", http.waits.append)
        http.sheet = tmp_path / "orders.csv"
        http.points = write_sheet(http.sheet, 10)
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        yield http
        http.shutdown()


def test_a_busy_server_with_a_low_limit_gives_the_whole_table_and_needs_no_proxy(stand_in, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    stand_in.faults = [(503, "busy"), (429, "slow down")]
    van = vdrptw.read(stand_in.sheet, roads=f"{stand_in.url}/maps/table/v1/bike?exclude=ferry").fleet[0]
    assert van.distances.values[1:, 1:].tolist() == [
        [metres(a, b) / 1000 for b in stand_in.points] for a in stand_in.points
    ]
    assert all(path.startswith("/maps/table/v1/bike/8.5") and "&exclude=ferry" in path for path in stand_in.asked)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([(503, "busy")] * 4, "HTTP 503, 'busy'"),
        ([("silent", "")] * 4, "no answer in 4 tries: timed out"),
        ([(429, "slow down", "2")] * 9, "still busy or failing after 9 tries: HTTP 429"),
        ([(429, "quota", "7200")], "asks for a wait of 120 minutes"),
        ([(200, "<html>")], "not OSRM's"),
        ([(302, "")], "redirects to '/elsewhere'"),
        ([(400, '{"code": "NoSegment", "message": "Off the map"}')], "NoSegment.*Off the map"),
        ([(200, '{"code": "Ok", "distances": [[0]], "durations": [[0]], "sources": [], "destinations": []}')], "size"),
    ],
)
def test_a_failing_server_gets_a_clear_error_and_nothing_is_saved(stand_in, monkeypatch, tmp_path, faults, message):
    if faults[0][0] == "silent":
        monkeypatch.setattr(server, "REPLY_SECONDS", 0.05)
    stand_in.faults = list(faults)
    with pytest.raises(InputError, match=f"--roads {stand_in.url}: .*{message}"):
        vdrptw.read(stand_in.sheet, roads=stand_in.url.replace("//", "//me:secret@"), save_roads=tmp_path / "saved")
    assert not (tmp_path / "saved").exists()


@pytest.mark.parametrize(
    ("status", "header", "seconds"),
    [
        (429, "7", 7),
        (503, "Mon, 03 Jun 2024 09:00:09 GMT", 9),
        (429, "Mon, 03 Jun 2024 08:00:00 GMT", 0),
        (503, "soon", 0),
    ],
)
def test_a_busy_server_is_waited_for_as_it_asks_and_no_block_is_fetched_twice(stand_in, status, header, seconds):
    expected = vdrptw.read(stand_in.sheet, roads=stand_in.url)
    requests, times = len(stand_in.asked), 5 if seconds else 2
    stand_in.faults = [None] * 6 + [(status, '{"code": "TooManyRequests"}', header)] * times
    assert vdrptw.read(stand_in.sheet, roads=stand_in.url) == expected
    assert stand_in.waits == [seconds] * times
    assert len(stand_in.asked) == 2 * requests + times


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "NoSegment", "message": "No segment for coordinate 1"}, "No segment for customer p4$"),
        ({"code": "NoSegment", "message": "No segment for coordinate 3"}, "No segment for customer p6$"),
        ({"code": "Ok", "distances": [[1, 1], [1, "far"]]}, "row of customer p4, the column of customer p6 must be a"),
        ({"code": "Ok", "destinations": [{}]}, "the destination of customer p5: the key 'location' is missing"),
    ],
)
def test_an_error_in_a_later_block_names_the_order(stand_in, monkeypatch, reply, message):
    monkeypatch.setattr(server, "TABLE_LIMIT", 2)
    stand_in.faults = [None] * 15 + [(400, json.dumps(reply))]  # from p3 and p4, to p5 and p6
    with pytest.raises(InputError, match=message):
        vdrptw.read(stand_in.sheet, roads=stand_in.url)


def test_a_servers_odd_cells_are_mended_alike_when_fetched_and_when_saved(stand_in, monkeypatch, tmp_path):
    odd = {(stand_in.points[6], stand_in.points[9]): -400.0, (stand_in.points[8], stand_in.points[2]): 2**31 - 1}
    sound = metres
    monkeypatch.setitem(globals(), "metres", lambda a, b: odd.get((tuple(a), tuple(b)), sound(a, b)))
    online = vdrptw.read(stand_in.sheet, roads=stand_in.url, save_roads=tmp_path / "saved.json")
    values = online.fleet[0].distances.values[1:, 1:]
    assert (values[6, 9], values[8, 2]) == (values[9, 6], np.inf)
    assert any("customer p6 to customer p9 (-400)" in note for note in online.notes)
    assert vdrptw.read(stand_in.sheet, set={"vehicle.roads": tmp_path / "saved.json"}).fleet == online.fleet


def test_a_server_that_is_down_is_named(stand_in):
    with pytest.raises(InputError, match=r"127\.0\.0\.1:\d+: no answer in 4 tries: .*refused"):
        vdrptw.read(stand_in.sheet, roads=f"http://127.0.0.1:{free_port()}")


def test_a_saved_table_follows_the_locations_when_the_sheet_changes(stand_in, tmp_path):
    saved = {"vehicle.roads": tmp_path / "saved.json"}
    online = vdrptw.read(stand_in.sheet, roads=stand_in.url, save_roads=saved["vehicle.roads"]).fleet[0]
    heading, depot, *rows = stand_in.sheet.read_text().splitlines(keepends=True)
    stand_in.sheet.write_text("".join([heading, rows[7], depot, rows[2]]))
    assert vdrptw.read(stand_in.sheet, set=saved).fleet[0].distances == online.distances.select([0, 1, 9, 4])
    stand_in.sheet.write_text("".join([heading, depot, f"new,,{SOUTH},{WEST}\n"]))
    with pytest.raises(InputError, match="no row for customer new"):
        vdrptw.read(stand_in.sheet, set=saved)


def test_no_request_is_made_that_could_not_be_used_or_was_not_asked_for(stand_in, tmp_path):
    for source, options, message in [
        (stand_in.sheet, {"set": {"vehicle.roads": stand_in.url}}, "cannot read the file"),
        (stand_in.sheet, {"roads": "table.json"}, "vehicle.roads=FILE"),
        (stand_in.sheet, {"roads": stand_in.url, "save_roads": tmp_path / "absent/saved.json"}, "cannot write"),
        (stand_in.sheet, {"roads": stand_in.url, "fleet": "drones"}, "no vehicles"),
        ("R101", {"roads": stand_in.url}, "needs latitudes"),
    ]:
        with pytest.raises(InputError, match=message):
            vdrptw.read(source, **options)
    assert stand_in.asked == []


def test_a_table_saved_for_some_customers_serves_those(stand_in, tmp_path):
    chosen = vdrptw.read(stand_in.sheet, customers="p3,p7", roads=stand_in.url, save_roads=tmp_path / "saved.json")
    again = vdrptw.read(stand_in.sheet, customers="p3,p7", set={"vehicle.roads": tmp_path / "saved.json"})
    assert again.fleet == chosen.fleet
    assert again.fleet[0].distances.values[2, 3] == metres(stand_in.points[3], stand_in.points[7]) / 1000
