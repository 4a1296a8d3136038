"""A planner's use of the page: its links, its streets, its server and its print."""

import http.client
import io
import json
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import numpy as np
import polars as pl
import pypdfium2
import pytest
from PIL import Image

from in_process import refusal, run
from synthetic import LAT, LON, METRES_PER_DEGREE, fading, write_lines, write_table
from tetrafade.app.server.serving import serving
from tetrafade.formats.tables.site_list import read_sites
from tetrafade.report.page.viewer import report_pages

CREDIT = '<a href="x">© Test &amp; maps</a>'
SITE_LAT = LAT - 500 / METRES_PER_DEGREE


def tile_of(lat, lon, zoom):
    """By OpenStreetMap's published numbering."""
    row = (1 - np.arcsinh(np.tan(np.radians(lat))) / np.pi) / 2
    return int((lon + 180) / 360 * 2**zoom), int(row * 2**zoom)


def picture(column, row):
    """Its colour tells which tile it is."""
    data = io.BytesIO()
    Image.new("RGB", (8, 8), (column % 8 * 32, row % 8 * 32, 0)).save(data, "PNG")
    return data.getvalue()


def write_basemap(path, zooms, tile=picture, lat=LAT, reach=4):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("create table metadata (name, value)")
        database.execute("create table tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("insert into metadata values ('attribution', ?)", [CREDIT])
        for zoom in zooms:
            x, y = tile_of(lat, LON, zoom)
            near = np.mgrid[x - reach : x + reach + 1, y - reach : y + reach + 1]
            rows = [
                (zoom, c, 2**zoom - 1 - r, tile(c, r)) for c, r in near.reshape(2, -1).T.tolist()
            ]
            database.executemany("insert into tiles values (?, ?, ?, ?)", rows)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """3 km due north, with no service from 2,000 to 2,300 m."""
    folder = tmp_path_factory.mktemp("page")
    level_db, time_s, distance_m = fading(1, 3900)
    level_db -= 30 * np.log10((distance_m + 500) / 1000)
    level_db[(distance_m > 2000) & (distance_m < 2300)] = 99
    lat, lon = LAT + distance_m / METRES_PER_DEGREE, np.full(len(time_s), LON)
    write_table(folder / "drive.csv", time_s=time_s, lat=lat, lon=lon, rssi_dbm=level_db)
    write_lines(
        folder / "sites.csv", ["name,lat,lon,height_m,ERP (W)", f"Hill,{SITE_LAT},{LON},40,10"]
    )
    more = ("--sites", folder / "sites.csv", "--require", 99, "--figures", "svg")
    run("analyze", folder / "drive.csv", "--freq", 390, "--out", folder, *more)
    return folder


def centre(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_first_screen_answers_and_its_map_and_trace_are_linked(open_page, folder):
    page, faults, requests = open_page(folder)
    answers = page.locator(".answer strong").all_inner_texts()
    assert answers == ["Fail: 89.9 % of the roads driven", "1 hole", "99 % at -103 dBm"]
    fades, fading, _ = page.locator("#fading dd").all_inner_texts()
    assert ("per second under -103 dBm" in fades, fading.startswith("Rayleigh.")) == (True, True)
    assert page.locator("#level").bounding_box()["y"] < 700
    area = page.locator("#level .nsewdrag").first.bounding_box()
    hole_x = area["x"] + area["width"] * (2150 / 3000 + 0.01) / 1.02
    marker = centre(page, "#route .hole >> text=1")

    page.mouse.move(hole_x, area["y"] + 50)
    assert centre(page, "#route-map .pin") == pytest.approx(marker, abs=5)
    page.mouse.move(*marker, steps=3)
    page.wait_for_selector(".cursor", state="visible")
    assert centre(page, ".cursor")[0] == pytest.approx(hole_x, abs=15)

    page.click("#holes tbody tr")
    page.wait_for_function("() => level.layout.xaxis.range[0] > 1")
    assert page.evaluate("level.layout.xaxis.range") == pytest.approx([1.7, 2.6], abs=0.01)
    page.wait_for_selector("#route-map .leaflet-control-scale >> text=300 m")
    assert (faults, requests) == ([], [])


@pytest.mark.slow
def test_it_prints_on_a4_with_its_plots_whole(open_page, folder):
    page, faults, _ = open_page(folder)
    sheets = pypdfium2.PdfDocument(page.pdf(prefer_css_page_size=True))
    assert sheets[0].get_size() == pytest.approx((595, 842), abs=1)
    texts = [sheet.get_textpage().get_text_range() for sheet in sheets]
    assert all(words in texts[0] for words in ("Is it covered?", "Distance along the route"))
    assert "Okumura-Hata, suburbs" in "".join(texts)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    area = page.locator("#fading .nsewdrag").first.bounding_box()
    assert (area["width"] > 300, area["height"] > 180, faults) == (True, True, [])


def test_the_exports_have_the_holes_and_the_votes(folder):
    assert pl.read_csv(folder / "holes.csv")["length_m"].to_list() == pytest.approx([300], abs=2)
    assert (pl.read_csv(folder / "tiles.csv")["vote"] == "failed").sum() == 3
    features = json.loads((folder / "route.geojson").read_text())["features"]
    (hole,) = (each for each in features if each["properties"]["kind"] == "hole")
    assert (hole["geometry"]["coordinates"][1] - LAT) * METRES_PER_DEGREE == pytest.approx(
        2150, abs=20
    )
    assert "Free space" in (folder / "path_loss.svg").read_text(encoding="utf-8")


def test_a_sites_height_power_and_identity(tmp_path):
    heading = "Site,Lat,Lon,Antenna height (ft),ERP (W),MCC,MNC,Colour code,LA"
    rows = [heading, "A,48,11,100,10,262,0010,7,", "B,48,12,,,262,1001,7,107"]
    a, b = read_sites(write_lines(tmp_path / "sites.csv", rows))
    assert (a.height_m, a.eirp_dbm, a.cell) == (
        pytest.approx(30.48),
        pytest.approx(42.15),
        "262/10/7",
    )
    assert (b.height_m, b.eirp_dbm, b.cell) == (None, None, "262/1001/7/107")


@pytest.mark.slow
def test_a_basemap_is_embedded_where_it_belongs_with_its_credit(open_page, folder, tmp_path):
    basemap = write_basemap(tmp_path / "town #1.mbtiles", [12, 13])
    more = (
        "--sites",
        folder / "sites.csv",
        "--basemap",
        basemap,
        "--window",
        9000,
        "--figures",
        "svg",
    )
    run("analyze", folder / "drive.csv", "--freq", 390, "--out", tmp_path, *more)
    page, faults, requests = open_page(tmp_path)
    assert (page.inner_text("#route-map .credit"), faults, requests) == ("© Test & maps", [], [])
    page.wait_for_selector("#route .street img")
    x, y = centre(page, "#route .site")  # the site
    page.add_style_tag(content=".frame .street { opacity: 1 } .mark { visibility: hidden }")
    shown = Image.open(io.BytesIO(page.screenshot())).getpixel((x, y))[:3]
    assert shown == Image.open(io.BytesIO(picture(*tile_of(SITE_LAT, LON, 13)))).getpixel((0, 0))


def test_a_basemap_that_cannot_serve_says_why(folder, tmp_path):
    start = (
        "analyze",
        folder / "drive.csv",
        "--freq",
        390,
        "--out",
        tmp_path / "out",
        "--window",
        9000,
    )
    vector = write_basemap(tmp_path / "vector.mbtiles", [12], lambda *_: b"\x1f\x8b\x08")
    assert "raster tiles" in refusal(*start, "--basemap", vector)
    assert "not a sound MBTiles" in refusal(*start, "--basemap", folder / "drive.csv")
    assert "no such file" in refusal(*start, "--basemap", tmp_path / "absent")
    elsewhere = write_basemap(tmp_path / "far.mbtiles", [12], lat=10)
    assert "no tile of this route" in " ".join(run(*start, "--basemap", elsewhere).stderr.split())


@pytest.fixture
def tile_server():
    """Like OpenStreetMap's, it refuses a request with no Referer."""
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers["Referer"]))
            self.send_response(200 if self.headers["Referer"] else 403)
            self.end_headers()
            self.wfile.write(picture(1, 1))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", asked
        server.shutdown()


@pytest.mark.slow
def test_view_gets_streets_and_keeps_its_token_to_itself(open_page, folder, tile_server):
    tiles, asked = tile_server
    command = [sys.executable, "-m", "tetrafade", "view", folder, "--no-browser", "--tiles", tiles]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as view:
        try:
            address = view.stdout.readline().strip()
            page, faults, requests = open_page(address)
            page.wait_for_selector("#route .street img")
            page.wait_for_function("() => [...document.images].every((each) => each.naturalWidth)")
        finally:
            view.terminate()
    assert (faults, requests) == ([], [])
    assert {referer for _, referer in asked} == {f"http://{urlsplit(address).netloc}/"}
    zoom = int(asked[0][0].split("/")[1])
    assert "/{}/{}/{}.png".format(zoom, *tile_of(LAT, LON, zoom)) in dict(asked)


@pytest.mark.slow
def test_the_credit_stays_when_some_streets_fail(open_page, folder):
    with serving(report_pages(folder)) as address:
        page, _, _ = open_page(address)
        asked = []

        def every_other(route):  # answered here, so nothing goes to OpenStreetMap
            asked.append(route)
            return route.abort() if len(asked) % 2 else route.fulfill(body=picture(1, 1))

        page.route("https://tile.openstreetmap.org/**", every_other)
        page.check("#route-streets")
        page.wait_for_selector("#route .street img")
        page.wait_for_function(
            "() => !document.querySelector('#route .street:not(.leaflet-tile-loaded)')"
        )
        assert (len(asked) > 2, page.inner_text("#route .credit")) == (
            True,
            "© OpenStreetMap contributors",
        )


def test_view_serves_only_the_reports_own_files(folder, tmp_path):
    assert "holds no report.html" in refusal("view", tmp_path)
    assert "{z}/{x}/{y}" in refusal("view", folder, "--tiles", "maps")
    with serving(report_pages(folder)) as address:
        url = urlsplit(address)

        def status(name):
            connection = http.client.HTTPConnection(url.hostname, url.port, timeout=60)
            connection.request("GET", url.path + name)
            return connection.getresponse().status

        assert [status(name) for name in ("", "report.html", "holes.csv")] == [200] * 3
        others = ("drive.csv", f"../{folder.name}/drive.csv", "%2e%2e/", str(folder / "drive.csv"))
        assert {status(name) for name in others} == {404}


@pytest.mark.slow
def test_an_eight_hour_drives_page_stays_under_10_mb_even_with_streets(open_page, tmp_path):
    rng, time_s = np.random.default_rng(0), np.arange(0, 8 * 3600, 0.1)
    angle = np.sqrt(time_s / 2)  # a spiral of about 400 km
    north_m, east_m = 55 * angle * np.cos(angle), 55 * angle * np.sin(angle)
    pl.DataFrame(
        {
            "time_s": time_s,
            "lat": LAT + north_m / METRES_PER_DEGREE,
            "lon": LON + east_m / 74_600,
            "rssi_dbm": -92
            + 12 * np.sin(time_s / 9)
            + 10 * np.log10(rng.exponential(size=len(time_s))),
            "cell": time_s // 40 % 30,
        }
    ).write_parquet(tmp_path / "day.parquet")
    basemap = write_basemap(
        tmp_path / "map.mbtiles", range(10, 15), lambda *at: picture(*at) + bytes(30_000), reach=6
    )
    more = ("--require", 95, "--site", f"A={LAT},{LON}", "--basemap", basemap, "--figures", "svg")
    run("analyze", tmp_path / "day.parquet", "--freq", 390, "--out", tmp_path, *more)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    page, faults, _ = open_page(tmp_path)
    page.wait_for_selector("#route-map img")
    assert faults == []
