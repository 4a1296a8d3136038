"""The app's server, asked as its page would ask it."""

import http.client
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
import segno

import tetrafade
from tetrafade.app.projects import _jobs, _recording, _uploads
from tetrafade.app.projects._bounds import safe_name
from tetrafade.app.projects.routes import serving_app
from tetrafade.cli._app import commands
from tetrafade.project.file import NAME, read_project
from tetrafade.simulate import walk_building
from tetrafade.simulate.rig import Rig, missing, wait_until

TABLE = b"time,rssi,lat,lon\n0,-80,48,11\n1,-82,48.0001,11\n2,-81,48.0002,11\n"


def ask(address, path, body=None, method=None, **headers):
    url = urlsplit(address)
    connection = http.client.HTTPConnection(url.netloc, timeout=120)
    body = body if body is None or isinstance(body, bytes) else json.dumps(body)
    path = path if path.startswith("/") else url.path + path
    connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
    response = connection.getresponse()
    return response.status, response.getheader("Location") or response.read().decode()


class App:
    def __init__(self, address, folder):
        self.root, self.folder = address, folder
        self.address = f"{address}p/{json.loads(ask(address, 'folders')[1])['first']}/"

    def json(self, path, body=None):
        status, text = ask(self.address, path, body)
        assert status == 200, text
        return json.loads(text)

    def upload(self, name, data=TABLE, use="", **headers):
        return ask(
            self.address, f"upload?name={quote(name, safe='')}&use={use}", data, "PUT", **headers
        )

    def ended(self, kind):
        wait_until(lambda: not self.json("jobs")[kind]["running"], 120)
        return self.json("jobs")[kind]


@pytest.fixture
def app(tmp_path):
    (folder := tmp_path / "job").mkdir()
    with serving_app(folder, tmp_path / "home", commands(), 0) as address:
        yield App(address, folder)
    for job in filter(None, (_jobs.running(folder, kind) for kind in ("capture", "simulate"))):
        job.stop()


def files_in(folder):
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def test_the_guard_holds_for_settings_and_uploads(app):
    change, bare = {"analyze": {"require": "95"}}, "/" + app.address.split("/", 4)[4]
    assert ask(app.address, bare + "settings", change)[0] == 403
    assert ask(app.address, "settings", change, Host="other.example")[0] == 403
    assert ask(app.address, "settings", change, Origin="http://other.example")[0] == 403
    assert ask(app.address, "settings", {"report": {"firm": "x" * 70_000}})[0] == 413
    assert app.upload("a.csv", Origin="null")[0] == 403
    assert app.upload("a.csv", b"", **{"Content-Length": str(_uploads.MOST_BYTES + 1)})[0] == 413
    assert app.upload("a.csv", b"0\r\n\r\n", **{"Transfer-Encoding": "chunked"})[0] == 411
    for body in (
        b"{",
        b"[]",
        {"analyze": 3},
        {"analyze": {"out": ".."}},
        {"analyze": {"area": "a"}},
    ):
        assert ask(app.address, "settings", body)[0] in (400, 409)
    for path in (
        "../../routes.py",
        "..%2F..%2Froutes.py",
        "reading?name=../job/a",
        "tetrafade.toml",
    ):
        assert ask(app.address, path)[0] in (404, 409)
    assert files_in(app.folder.parent) == []


def test_an_upload_stays_in_the_folder_whatever_its_name(app):
    given = [
        "../../a.csv",
        "..\\..\\b.csv",
        "/c.csv",
        "C:\\d.csv",
        "CON.csv",
        ".e.csv:x",
        "-f\0\n.csv",
    ]
    for number, name in enumerate(given):
        assert app.upload(name, TABLE + b"\n" * number)[0] == 200
    expected = ["_CON.csv", "a.csv", "b.csv", "c.csv", "d.csv", "e.csv_x", "f.csv"]
    assert files_in(app.folder.parent) == [f"job/logs/{name}" for name in expected]
    assert app.upload("..")[0] == app.upload(NAME, b"[analyze]")[0] == 409
    assert len(safe_name("ü" * 300 + ".csv").encode()) < 130


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_nothing_is_written_through_a_link(app, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    for name in ("logs", "maps", "report"):
        (app.folder / name).symlink_to(outside)
    corners = {"corners": [[48, 11], [48, 11.1], [48.1, 11]]}
    answers = [
        app.upload("a.csv"),
        ask(app.address, "area", corners),
        ask(app.address, "report", {}),
    ]
    assert all(status == 409 and "leads out" in text for status, text in answers)
    assert files_in(outside) == []


def test_a_log_is_never_replaced_nor_counted_twice(app):
    app.upload("a.csv")
    assert "already here" in app.upload("copy of a.csv")[1]
    app.upload("A.csv", TABLE + b"3,-70,48.0003,11\n")
    assert files_in(app.folder) == ["logs/A (2).csv", "logs/a.csv"]
    assert (app.folder / "logs" / "a.csv").read_bytes() == TABLE


def test_each_kind_of_file_finds_its_use_and_a_broken_one_is_refused(app):
    ring = [[11, 48], [11.01, 48], [11.01, 48.01], [11, 48]]
    app.upload("town.geojson", json.dumps({"type": "Polygon", "coordinates": [ring]}).encode())
    app.upload("Our sites.csv", b"name,lat,lon\nHill,48.1,11.2\n")
    app.upload("Level #1.png", walk_building.plan_png(0))
    app.upload("logo.png", walk_building.plan_png(1))
    assert app.upload("torn.png", walk_building.plan_png(1)[:99]) == (
        409,
        "torn.png: is not a whole PNG, JPEG or PDF file. Export the plan as one of those.",
    )
    project = read_project(app.folder)
    assert project.analyze == {"area": "maps/town.geojson", "sites": "maps/Our sites.csv"}
    assert (list(project.floors), project.report) == (["Level _1"], {"logo": "logo.png"})
    assert app.json("places")["listed_sites"] == [{"name": "Hill", "at": [48.1, 11.2]}]
    assert (app.json("project")["logs"], app.json("project")["unused"]) == ([], [])


def test_a_street_map_is_served_and_says_where_it_lies(app, tmp_path):
    """The one tile of zoom 1 that holds the north-east of the world."""
    with closing(sqlite3.connect(tmp_path / "a.mbtiles")) as database, database:
        database.execute("create table tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("insert into tiles values (1, 1, 1, ?)", [b"RIFF"])
    app.upload("a.mbtiles", (tmp_path / "a.mbtiles").read_bytes())
    assert app.json("places")["mapped"] == [[0, 0], [pytest.approx(85.0511), 180]]
    assert [ask(app.address, f"basemap/1/1/{row}")[0] for row in (0, 1)] == [200, 204]


@pytest.mark.parametrize("example", ["town", "building"])
def test_an_example_is_a_sound_project(app, example):
    key = json.loads(ask(app.root, "open", {"example": example})[1])["key"]
    project = json.loads(ask(app.root, f"p/{key}/project")[1])
    assert (bool(project["used"]["area"]), len(project["floors"]), project["unused"]) == (
        example == "town",
        2 * (example == "building"),
        [],
    )


def test_a_setting_is_saved_only_if_analyze_would_take_it(app):
    (app.folder / NAME).write_text("# Agreed on Monday\n[analyze]\nrequire = 90  # clause 4\n")
    app.json("settings", {"analyze": {"require": "97,5", "threshold": "−94; -103", "title": "007"}})
    for typed in ({"require": "150"}, {"threshold": "loud"}, {"position": "nowhere"}):
        assert ask(app.address, "settings", {"analyze": typed})[0] == 409
    crossed = [[48, 11], [48.1, 11.1], [48, 11.1], [48.1, 11]]
    assert "do not cross" in ask(app.address, "area", {"corners": crossed})[1]
    assert read_project(app.folder).analyze == {
        "require": 97.5,
        "threshold": [-94, -103],
        "title": "007",
    }
    assert "# clause 4" in (app.folder / NAME).read_text()
    (app.folder / NAME).write_text("[analyze]\nrequier = 90\n")
    assert "Did you mean 'require'" in app.json("project")["fault"]


def test_a_project_is_made_under_a_safe_name_and_never_over_another(app, tmp_path):
    wish = {"folder": str(tmp_path / "home"), "name": "../North: <b>"}
    assert [ask(app.root, "open", wish)[0] for _ in range(2)] == [200, 409]
    assert files_in(tmp_path) == [f"home/_North_ _b_/{NAME}"]


def test_a_report_is_served_apart_from_the_app(app):
    (app.folder / "report").mkdir()
    (app.folder / "report" / "report.html").write_text("<title>A</title>")
    status, address = ask(app.address, "report/")
    assert (status, ask(address, "")) == (302, (200, "<title>A</title>"))
    assert ask(app.address, "settings", {}, Origin=f"http://{urlsplit(address).netloc}")[0] == 403


def test_a_capture_is_found_again_and_a_tablet_reaches_only_its_page(app, tmp_path, monkeypatch):
    monkeypatch.setattr(_recording, "networks", lambda: {"127.0.0.1": "loopback"})
    with Rig(tmp_path, loopback=True) as rig:
        app.json("settings", {"capture": {**rig.ports, "freq": "390"}})
        assert ask(app.address, "start", {"listen": "127.0.0.2"})[0] == 409
        app.json("start", {"listen": "127.0.0.1"})
        assert "running already" in ask(app.address, "start", {})[1]
        rig.wait_for_levels(50)
        children = _jobs._children.copy()
        monkeypatch.setattr(_jobs, "_children", [])  # as a new app would find it
        capture = app.json("jobs")["capture"]
        live = capture["address"]
        assert app.json("code")["picture"] == segno.make(live, error="m").svg_data_uri(
            scale=8, light="#fff"
        )
        assert ask(live, "state")[0] == 200
        assert ask(live, "stop", {})[0] in (404, 405)
        assert ask(app.root, urlsplit(live).path + "folders")[0] == 403
        app.json("stop", {})
        assert app.ended("capture")["counted"]
    assert [child.wait(60) for child in children] == [0]
    assert (app.folder / capture["log"]).read_bytes().endswith(b"!! end\n")
    assert missing(tetrafade.read(app.folder / capture["log"])) == 0


@pytest.mark.slow
def test_devices_are_tested_and_a_capture_of_nothing_is_left_out(app, tmp_path):
    with Rig(tmp_path, loopback=True) as rig:
        app.json("settings", {"capture": {**rig.ports, "freq": "390"}})
        app.json("test", {})
        assert all(each in app.ended("probe")["output"] for each in ("VIRTUAL RADIO", "a GPS"))
        app.json("settings", {"capture": {"radio": rig.ports["gps"], "gps": rig.ports["radio"]}})
        app.json("start", {})
        capture = app.ended("capture")
    assert "swapped" in capture["error"]
    assert app.json("project")["logs"] == [{"name": capture["log"], "role": "skip"}]


def test_the_simulators_logs_give_way_to_real_ones(app):
    (app.folder / "logs").mkdir()
    (app.folder / "logs" / "trial-drive-1.log").write_bytes(TABLE + b"\n")
    app.upload("real.csv")
    assert read_project(app.folder).analyze == {"skip": ["logs/trial-drive-1.log"]}


def test_a_job_on_windows_starts_apart_from_the_console(monkeypatch):
    """By Microsoft's values of the flags. The first try is refused, as in a closed Windows job."""
    tried = []

    class Process:
        pid = 7

        def __init__(self, words, creationflags, **_):
            tried.append((words, creationflags))
            if len(tried) == 1:
                raise PermissionError

    flags = {"NEW_PROCESS_GROUP": 0x200, "NO_WINDOW": 0x8000000, "BREAKAWAY_FROM_JOB": 0x1000000}
    with monkeypatch.context() as patch:
        for name, value in flags.items():
            patch.setattr(subprocess, f"CREATE_{name}", value, raising=False)
        patch.setattr(sys, "platform", "win32")
        patch.setattr(subprocess, "Popen", Process)
        patch.setattr(_jobs, "_children", [])
        _jobs.spawn(["ports"], Path(), None, None, "")
    words = [sys.executable, "-P", "-m", "tetrafade", "ports"]
    assert tried == [(words, each) for each in (0x9000200, 0x8000200)]
