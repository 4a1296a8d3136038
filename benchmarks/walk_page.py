"""The live page after eight hours, and a capture under a flood of requests. All is synthetic.

Usage: python benchmarks/walk_page.py. It needs Debian's chromium.
"""

import http.client
import re
import shutil
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import sync_playwright

import tetrafade
from common import table
from tetrafade._api.view import record_of
from tetrafade.cli.options.web import web_page
from tetrafade.live.showing.monitor import Monitor
from tetrafade.live.showing.streams import PacedDrive
from tetrafade.simulate.rig import Rig, missing
from tetrafade.stats.counting.windows import Scheme

FLOOD_S = 10
# The main thread's CPU time for each frame while the map is zoomed to and fro.
FRAMES = """async (frames) => { for (let i = 0; i < frames; i++) {
  document.getElementById(i % 2 ? "zoom-in" : "zoom-out").click();
  await new Promise(requestAnimationFrame); } }"""


def wandering(folder, seconds):
    """At 50 km/h, seldom on the same street twice, with a level that keeps changing colour."""
    rng = np.random.default_rng(0)
    heading = np.repeat(rng.integers(4, size=seconds // 20), 20) * np.pi / 2
    lat = 48 + np.cumsum(14 * np.cos(heading)) / 111_190
    lon = 11 + np.cumsum(14 * np.sin(heading)) / 74_600
    level_db = -88 + 24 * np.convolve(rng.standard_normal(seconds), np.ones(9) / 9, "same")
    columns = np.column_stack([np.arange(seconds), level_db, lat, lon])
    np.savetxt(folder / "drive.csv", columns, "%.6f", ",", header="time,rssi,lat,lon", comments="")
    return record_of(tetrafade.read(folder / "drive.csv"))


def page_costs(browser, drive):
    with web_page({"web": True}, recording=False) as served:
        served.show(
            monitor := Monitor(PacedDrive(drive, np.inf), Scheme(0.77, 80, 40, 8, "rms")), ""
        )
        while not monitor.stream.done:
            monitor.update()
        page, start_s = (
            browser.new_page(viewport={"width": 1280, "height": 800}),
            time.perf_counter(),
        )
        page.goto(served.address)
        page.wait_for_selector(f'body[data-points="{len(drive)}"]')
        caught_up_s = time.perf_counter() - start_s
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def frame_ms():
            def metric():
                found = session.send("Performance.getMetrics")["metrics"]
                return next(each["value"] for each in found if each["name"] == "TaskDuration")

            before_s = metric()
            page.evaluate(FRAMES, 30)
            return (metric() - before_s) / 30 * 1000

        following_ms = frame_ms()
        page.click("#fit")
        costs = f"{caught_up_s:.1f} s", f"{following_ms:.0f} ms", f"{frame_ms():.0f} ms"
        page.close()
        return costs


def under_flood(folder):
    with Rig(folder, loopback=True) as rig:
        process = rig.start("--web", "--json")
        address = urlsplit(re.search(r"http://\S+", process.stderr.readline())[0])
        rig.wait_for_levels(60)
        connection, requests = http.client.HTTPConnection(address.netloc), 0
        first = len(rig.world.asked_s)
        time.sleep(FLOOD_S)
        middle, until_s = len(rig.world.asked_s), time.monotonic() + FLOOD_S
        while time.monotonic() < until_s:
            connection.request("GET", f"{address.path}state")
            connection.getresponse().read()
            requests += 1
        process.terminate()
        process.communicate()
    drive = tetrafade.read(rig.log)
    for rate, readings in ((0, slice(first, middle)), (requests / FLOOD_S, slice(middle, None))):
        longest_ms = np.diff(drive.time_s[readings]).max() * 1000
        yield f"{rate:,.0f}", f"{longest_ms:.0f} ms", missing(drive)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        with sync_playwright() as playwright:
            chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            table(
                "Drive | Catching up | CPU a frame, following | CPU a frame, whole route",
                [
                    (words, *page_costs(chromium, wandering(Path(name), seconds)))
                    for words, seconds in (("10 minutes", 600), ("8 hours", 8 * 3600))
                ],
            )
        table(
            "Requests a second | Longest interval between readings, of 50 ms asked | Readings lost",
            under_flood(Path(name)),
        )
