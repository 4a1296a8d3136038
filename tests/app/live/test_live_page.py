"""The live page's server, asked as a browser would ask it, beside a real capture."""

import http.client
import json
import socket
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from urllib.parse import urlsplit

import numpy as np
import pytest

import tetrafade
from in_process import recording, refusal, run
from tetrafade._api.view import record_of
from tetrafade.app.live import live_page
from tetrafade.cli.options.web import _host_and_port, web_page
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import GrowingLog, PacedDrive
from tetrafade.simulate import walk_building as building
from tetrafade.simulate.rig import Rig, missing
from tetrafade.stats.counting.windows import Scheme

SCHEME = Scheme(0.77, 80, 40, 8, "rms")
SCALE = {"do": "scale", "floor": 0, "metres_per_px": 0.05}


class Browser:
    def __init__(self, address):
        self.address = urlsplit(address)

    def ask(self, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc, timeout=60)
        body = body if body is None or isinstance(body, bytes) else json.dumps(body)
        path = path if path.startswith("/") else self.address.path + path
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()

    def json(self, path, body=None):
        status, text = self.ask(path, body)
        assert status == 200, text
        return json.loads(text)

    def tap(self, x_px, y_px=100, floor=0):
        return self.ask("walk", {"do": "tap", "floor": floor, "x_px": x_px, "y_px": y_px})


@pytest.fixture(autouse=True)
def no_farewell(monkeypatch):
    monkeypatch.setattr(live_page, "_FAREWELL_S", 0)


@pytest.fixture
def walking(tmp_path):
    (tmp_path / "ground.png").write_bytes(building.plan_png(0))
    chosen = {"web": True, "plan": [tmp_path / "ground.png"]}
    with ExitStack() as stack:
        rig = stack.enter_context(Rig(tmp_path, loopback=True))
        page = stack.enter_context(web_page(chosen, recording=True))
        capture = stack.enter_context(recording(rig, header=page.log_header))
        page.record_to(capture)
        page.show(monitor := Monitor(GrowingLog(capture), SCHEME), "")
        rig.wait_for_levels(3)
        yield Browser(page.address), rig, capture, monitor


@contextmanager
def replayed(drive, **chosen):
    with web_page({"web": True, **chosen}, recording=False) as page:
        page.show(monitor := Monitor(PacedDrive(record_of(drive), np.inf), SCHEME), "")
        while not monitor.stream.done:
            monitor.update()
        yield Browser(page.address)


def drive_north(tmp_path, seconds, level=lambda s: -80):
    """At 10 m/s, with two readings a second."""
    rows = (f"{n / 2},{level(n / 2)},{48 + 5 * n / 111_190},11" for n in range(2 * seconds))
    (tmp_path / "drive.csv").write_text("\n".join(["time,rssi,lat,lon", *rows]))
    return tetrafade.read(tmp_path / "drive.csv")


def test_an_acknowledged_tap_is_already_in_the_file_beside_its_plan(walking):
    browser, rig, _, monitor = walking
    assert browser.tap(100) == (409, b"Set this floor's scale first.")
    browser.json("walk", SCALE)
    for count, x_px in enumerate((100, 110), 1):
        assert browser.tap(x_px)[0] == 200
        walk = record_of(tetrafade.read(rig.log)).walked.walk
        assert walk.waypoints.x_m.tolist() == [5, 5.5][:count]
    assert browser.ask("plan/0") == (200, walk.floors[0].plan.picture)
    assert not monitor.update().alarms


def test_two_browsers_cannot_undo_the_same_tap_twice(walking):
    browser, *_ = walking
    browser.json("walk", SCALE)
    browser.tap(100)
    assert "40.0 m in" in json.loads(browser.tap(900)[1])["query"]
    after = browser.json("walk", {"do": "undo", "taps": 2})
    assert (after["taps"], after["query"]) == (1, "")
    assert browser.ask("walk", {"do": "undo", "taps": 2})[0] == 409
    assert browser.json("state")["walk"] == after
    assert browser.json(f"state?walk={after['version']}")["walk"] is None


def test_a_tap_that_has_not_reached_the_disk_is_not_acknowledged(walking, monkeypatch):
    browser, _, capture, _ = walking
    monkeypatch.setattr(capture.writer, "flush", lambda: False)
    status, text = browser.ask("mark", {"kind": "marker"})
    assert (status, b"NOT YET ON THE DISK" in text) == (409, True)


def test_bad_requests_and_stuck_browsers_leave_the_log_as_it_was(walking):
    browser, rig, capture, _ = walking
    browser.json("walk", SCALE)
    with socket.create_connection((browser.address.hostname, browser.address.port)) as stuck:
        stuck.sendall(b"POST / HTTP/1.1\r\nContent-Le")
        marker = {"kind": "marker"}
        assert browser.ask("/mark", marker)[0] == 403
        assert browser.ask("mark", marker, Host="other.example")[0] == 403
        assert browser.ask("mark", marker, Origin="http://other.example")[0] == 403
        assert browser.ask("mark", {**marker, "name": "x" * 70_000})[0] == 413
        for body in (b"{", b"[]", b"\xff", b"[" * 9000, {"kind": "end"}, {**marker, "name": 1}):
            assert browser.ask("mark", body)[0] == 400
        taps = [browser.tap(*each)[0] for each in ([np.nan], ["1"], [1, 1, 1], [1, 1, 0.5], [-1])]
        assert taps == [400, 400, 400, 400, 409]
        assert browser.ask("state?points=many")[0] == 400
        for path in ("../_routes.py", "..%2F_routes.py", "..", "plan/1", "page/live.js"):
            assert browser.ask(path)[0] == 404
        named = browser.json("mark", {**marker, "name": "<b>ü\n9.0 !! end"})
        rig.wait_for_levels(3)
    capture.finish()
    assert browser.ask("mark", marker)[0] == 409
    drive = tetrafade.read(rig.log)
    assert [event.name for event in record_of(drive).events if event.kind != "gap"] == [
        named["name"]
    ]
    assert named["name"] == "<b>ü 9.0 !! end"
    assert (missing(drive), len(record_of(drive).walked.walk.waypoints)) == (0, 0)


def test_a_reloaded_page_catches_up_with_every_second_once(tmp_path):
    drive = drive_north(tmp_path, 2500, lambda s: -80 - 10 * (s % 1 > 0))
    with replayed(drive) as browser:
        first = browser.json("state")
        rest = browser.json(f"state?points={len(first['points'])}")
        assert browser.ask("mark", {"kind": "marker"})[0] == 409
    assert (first["more"], rest["more"]) == (True, False)
    time_s, level_db, joined, lat, _ = np.array(first["points"] + rest["points"]).T
    np.testing.assert_allclose(time_s, np.arange(2500) + 0.5)
    np.testing.assert_allclose(level_db, -82.6)  # the mean power of -80 and -90 dBm
    np.testing.assert_allclose(lat, 48 + 10 * time_s / 111_190, atol=2e-6)
    assert joined.tolist() == [0] + [1] * 2499


def test_the_tiles_of_an_area_are_struck_off_as_they_are_driven(tmp_path):
    # A strip 300 m wide and 2 km long, of which the first kilometre is driven down the middle.
    east, north = 150 / 74_600, 2000 / 111_190
    ring = [[11 - east, 48], [11 + east, 48], [11 + east, 48 + north], [11 - east, 48 + north]]
    (tmp_path / "area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    with replayed(drive_north(tmp_path, 100), area=tmp_path / "area.json") as browser:
        state = browser.json("state")
    assert len(state["tiles"]) == pytest.approx(60, abs=3)
    assert len(state["driven"]) in (10, 11, 12)
    middles = np.array(state["tiles"])[state["driven"]].mean(axis=1)
    assert np.abs(middles[:, 1] - 11).max() * 74_600 < 55


def test_a_page_says_when_its_figures_are_old(walking, monkeypatch):
    monkeypatch.setattr("tetrafade.app.live._board._STALLED_S", 0)
    assert "ARE OLD" in walking[0].json("state")["alarms"]["stalled"]


def test_replay_prints_a_loopback_address_and_gives_the_same_result(tmp_path):
    building.write_walk_log(tmp_path / "walk.log", building.whole_tour()[:3])
    played = run("replay", tmp_path / "walk.log", "--web", "--pace", "max", "--json")
    assert "The live page is http://127.0.0.1:" in played.stderr
    assert played.stdout == run("analyze", tmp_path / "walk.log", "--json").stdout


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--plan", "a.png"], "Add --web"),
        (["--web", "--plan", "absent.png"], "absent.png: cannot be read"),
        (["--web", "--basemap", "absent.mbtiles"], "absent.mbtiles"),
        (["--web", "--listen", "8080"], "is no address"),
        (["--web", "--listen", "127.0.0.1:99999"], "is no address"),
    ],
)
def test_a_bad_option_is_refused_before_there_is_a_log(tmp_path, flags, said):
    log = tmp_path / "walk.log"
    assert said in refusal("capture", "--radio", "loop://", "--freq", 390, "--out", log, *flags)
    assert not log.exists()


def test_addresses_are_read_in_their_usual_forms():
    given = ["127.0.0.2", "127.0.0.2:80", ":80", "::1", "[::1]:80", "localhost"]
    assert list(map(_host_and_port, given)) == [
        ("127.0.0.2", 0),
        ("127.0.0.2", 80),
        ("", 80),
        ("::1", 0),
        ("::1", 80),
        ("localhost", 0),
    ]


def test_the_pages_files_are_in_a_package_or_no_wheel_would_hold_them():
    assert find_spec("tetrafade.app.live.page").origin.endswith("__init__.py")
