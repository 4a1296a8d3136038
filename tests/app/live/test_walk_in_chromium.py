"""The page in real Chromium, on a touch screen, against a real `capture` and the virtual radio."""

import json
import math
import re
import shutil
import time

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

import tetrafade
from in_process import run, stop
from tetrafade.simulate import walk_building as building
from tetrafade.simulate.rig import Captures
from tetrafade_drivers.outlets import Serving, open_outlet
from tetrafade_drivers.terminal.virtual import VirtualRadio
from tetrafade_drivers.virtual import Trouble

pytestmark = pytest.mark.slow
expect.set_options(timeout=30_000)
# Along the corridor, to the middle of the dead room and out again, and on: 30 m.
PLACES = [(19, 10.5, 0), (29, 10.5, 0), (29, 5.5, 0), (29, 10.5, 0), (39, 10.5, 0)]
NASTY = "<img src=x onerror=alert(1)> & ü"


class CountedWalker(building.Walker):
    polls = 0

    def moment(self, time_s):
        self.polls -= 1  # a query of the cell is no poll
        return super().moment(time_s)

    def level_dbm(self, time_s):
        self.polls += 1
        return super().level_dbm(time_s)


class Tablet:
    def __init__(self, playwright, faults):
        if not (chromium := shutil.which("chromium")):
            pytest.skip("Debian's chromium is not installed")
        self.browser, self.faults = playwright.chromium.launch(executable_path=chromium), faults

    def open(self, address):
        self.page = self.browser.new_page(viewport={"width": 1100, "height": 700}, has_touch=True)
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog))
        self.page.on("request", lambda r: r.url.startswith(address) or self.faults.append(r.url))
        self.page.goto(address)
        return self.page

    def find_plan(self):
        """It opens centred, and fills 96 % of the map's width or height."""
        self.box = self.page.locator("#map").bounding_box()
        self.zoom = 0.96 * min(self.box["width"] / 52, self.box["height"] / 21)

    def tap(self, x_m, y_m, _floor=0):
        self.page.touchscreen.tap(
            self.box["x"] + self.box["width"] / 2 + (x_m - 26) * self.zoom,
            self.box["y"] + self.box["height"] / 2 + (y_m - 10.5) * self.zoom,
        )

    def says(self, text, where="#prompt"):
        expect(self.page.locator(where)).to_contain_text(text)

    def kill(self):
        session = self.browser.new_browser_cdp_session()
        for each in session.send("SystemInfo.getProcessInfo")["processInfo"]:
            if each["type"] == "browser":
                psutil.Process(each["id"]).kill()


@pytest.fixture
def clinic(tmp_path):
    walker, start_s = CountedWalker(PLACES, math.inf), time.perf_counter()
    outlet = open_outlet(None, None, loopback=True)
    radio = Serving(VirtualRadio(walker, Trouble()), outlet, start_s, lambda _: False)
    radio.start()
    (tmp_path / "ground.png").write_bytes(building.plan_png(0))
    with Captures(tmp_path) as captures:
        captures.ports["radio"] = outlet.name
        process = captures.start("--web", "--plan", tmp_path / "ground.png")
        address = re.search(r"http://\S+", process.stderr.readline())[0]
        yield walker, lambda: time.perf_counter() - start_s, process, address, captures.log
    radio.stop()


def test_a_walk_finds_the_dead_room_whatever_befalls_the_browser(clinic, tmp_path):
    walker, now_s, process, address, log = clinic
    faults = []
    with sync_playwright() as playwright:
        first, second = Tablet(playwright, faults), Tablet(playwright, faults)
        page = first.open(address)
        second.open(address)
        first.says("Set the scale")
        first.find_plan()
        first.tap(2, 19)
        first.tap(50, 19)
        page.locator("#length").fill("48")
        page.get_by_text("Set the scale", exact=True).tap()
        first.says("as you set off")
        second.says("as you set off")
        second.find_plan()

        def walk_to(index, tablet):
            time.sleep(max(walker.set_off_s + walker.after_s[index] - now_s(), 0))
            tablet.tap(*PLACES[index])
            tablet.says(f"Taps logged: {index + 1}.")

        walker.set_off_s = now_s() + 0.2
        walk_to(0, first)
        first.tap(50, 2)  # a slip of the finger
        first.says("faster than anyone walks", "#query")
        page.get_by_text("Undo that tap").tap()
        first.says("Taps logged: 1.")
        page.reload()
        first.says("Taps logged: 1.")
        walk_to(1, first)
        first.kill()
        for index in (2, 3, 4):
            walk_to(index, second)
        second.page.locator("#name").fill(NASTY)
        second.page.locator("#marker").tap()
        second.says(NASTY, "#marks")
        second.says(": resolved", "#verdict")
        second.page.screenshot(path=tmp_path / "page.png")
        stop(process)
        second.says("This has ended")
    assert not faults

    assert walker.polls - len(tetrafade.read(log)) in (0, 1)  # one may be under way at the end
    result = json.loads(run("analyze", log, "--json", "--meter-averaging", 0).stdout)["overall"]
    assert result["distance_m"] == pytest.approx(30, abs=0.5)
    assert result["sampling"]["verdict"] == "resolved"
    (hole,) = result["coverage"][0]["holes"]
    assert math.dist((hole["x_m"], hole["y_m"]), building.DEAD_ROOM_M) < 2
    assert hole["length_m"] == pytest.approx(7, abs=3)
