"""The map of a drive in real Chromium."""

import io
import json
import math
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import tetrafade
from tetrafade._api.view import record_of
from tetrafade.cli.options.web import web_page
from tetrafade.live.showing.monitor import Monitor, Status
from tetrafade.live.showing.streams import PacedDrive
from tetrafade.simulate.rig import wait_until
from tetrafade.stats.counting.windows import Scheme

STREETS, CREDIT = (200, 230, 200), "© <b>Test</b> streets"
COUNT_TONES = """
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { window.tones++; start.call(this); };
"""


def write_basemap(path, lat, lon, zoom=15):
    """The one tile that holds the place. MBTiles counts rows from the south."""
    column = int((lon + 180) / 360 * 2**zoom)
    row = int((1 + math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom)
    Image.new("RGB", (256, 256), STREETS).save(png := io.BytesIO(), "PNG")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("create table metadata (name, value)")
        database.execute("create table tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("insert into metadata values ('attribution', ?)", [CREDIT])
        database.execute("insert into tiles values (?,?,?,?)", [zoom, column, row, png.getvalue()])


def colour_at(page, east_px, north_px):
    seen = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")
    return seen.getpixel((seen.width // 2 + east_px, round(seen.height / 2 - north_px)))


@pytest.mark.slow
def test_the_map_shows_the_route_on_its_streets_and_sounds_an_alarm(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")
    # North at 10 m/s to the middle of a basemap tile, with a weak spell from 200 to 100 m short.
    lat, lon = 48.0009, 11.0028
    rows = (
        f"{s},{-110 if 20 < s <= 30 else -70},{lat + (s - 40) / 11_119},{lon}" for s in range(41)
    )
    (tmp_path / "drive.csv").write_text("\n".join(["time,rssi,lat,lon", *rows]))
    write_basemap(tmp_path / "city.mbtiles", lat, lon)
    ring = [
        [lon + east, lat + north]
        for east, north in [(-0.003, 0), (0.003, 0), (0.003, 0.003), (-0.003, 0.003)]
    ]
    (tmp_path / "area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    chosen = {"web": True, "basemap": tmp_path / "city.mbtiles", "area": tmp_path / "area.json"}
    stream, faults = PacedDrive(record_of(tetrafade.read(tmp_path / "drive.csv")), np.inf), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.add_init_script(COUNT_TONES)
        with web_page(chosen, recording=False) as served:
            served.show(monitor := Monitor(stream, Scheme(0.77, 80, 40, 8, "rms")), "a test")
            monitor.update()
            page.goto(served.address)
            expect(page.locator("#level")).to_have_text("−70", timeout=30_000)
            expect(page.locator(".credit")).to_have_text("© Test streets")
            expect(page.locator("#prompt")).to_contain_text("still to drive")
            expect(page.locator("#marker")).to_be_hidden()
            # At zoom 15 a pixel is 3.2 m here.
            wait_until(lambda: colour_at(page, 40, -25) == STREETS)
            legend = page.locator("#legend span").evaluate_all(
                "all => all.map(e => e.style.borderColor)"
            )
            drawn = [
                "rgb({}, {}, {})".format(*colour_at(page, 0, -m / 3.2)) for m in (60, 150, 300)
            ]
            assert drawn == [legend[-1], legend[1], legend[-1]]
            red, green, blue = colour_at(page, 0, 60)
            assert blue > red > 0.9 * green  # an undriven tile's purple, over the streets' green

            page.locator("#sound").click()
            expect(page.locator("#sound")).to_have_text("Mute", timeout=30_000)
            page.screenshot(path=tmp_path / "map.png")
            lost = Status(alarms={"radio": "RADIO LOST: <i>unplugged</i>"})

            def alarm_shows():
                monitor.viewers[0](lost, None)
                return page.inner_text("#alarms") == lost.alarms["radio"]

            wait_until(alarm_shows)
            assert page.evaluate("tones") > 0
            assert not faults
