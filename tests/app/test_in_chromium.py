"""Whole jobs in real Chromium against the simulator, with no shell after `tetrafade app`.

Each screen is saved at laptop and tablet size in the test's folder, which `--basetemp` names.
"""

import io
import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright

from tetrafade.app.projects._jobs import running
from tetrafade.project.file import NAME
from tetrafade.simulate import small_town, walk_building
from tetrafade.simulate.rig import wait_until

pytestmark = pytest.mark.slow
expect.set_options(timeout=45_000)
SIZES = {"laptop": {"width": 1366, "height": 768}, "tablet": {"width": 800, "height": 1180}}
NASTY = "<img src=x onerror=alert(1)> & Söhne"


class Engineer:
    def __init__(self, browser, home):
        self.home, self.faults = home, []
        self.context = browser.new_context(viewport=SIZES["laptop"], has_touch=True)
        self.context.set_default_timeout(45_000)
        self.context.on("weberror", lambda error: self.faults.append(error.error))
        self.context.on("dialog", self.faults.append)
        self.context.on("request", self.check)
        self.page = self.context.new_page()
        self.live = self.page.frame_locator("#live")
        self.start_app()

    def check(self, request):
        if not request.url.startswith("http://127.0.0.1:"):
            self.faults.append(request.url)

    def start_app(self):
        self.app = subprocess.Popen(
            [sys.executable, "-m", "tetrafade", "app", "--no-browser"],
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "HOME": str(self.home), "USERPROFILE": str(self.home)},
        )
        self.page.goto(self.app.stdout.readline().strip())

    def kill_app(self):
        self.app.kill()
        self.app.communicate()

    def look(self, name, page=None):
        page = page or self.page
        for size in ("tablet", "laptop"):
            page.set_viewport_size(SIZES[size])
            page.wait_for_timeout(300)
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
            page.screenshot(path=self.home / f"{name}-{size}.png")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def tab(self, name):
        self.page.locator("#tabs").get_by_text(name).click()

    def type(self, label, text):
        field = self.page.get_by_label(label)
        field.fill(text)
        field.press("Tab")

    def make_project(self, name):
        self.page.get_by_label("Its name").fill(name)
        self.press("Make the project")
        expect(self.page.locator("#name")).to_have_text(name)
        self.folder = self.home / "tetrafade projects" / name

    def drop(self, files):
        carried = self.page.evaluate_handle(
            """(files) => { const carried = new DataTransfer();
            for (const [name, bytes] of files)
                carried.items.add(new File([new Uint8Array(bytes)], name));
            return carried; }""",
            [[name, list(data)] for name, data in files.items()],
        )
        self.page.dispatch_event("body", "drop", {"dataTransfer": carried})
        expect(self.page.locator("#added li")).to_have_count(len(files))

    def drive_until(self, distance_km):
        def driven_km():
            found = re.search(r"([\d.]+) km$", self.live.locator("#motion").inner_text())
            return float(found[1]) if found else 0

        wait_until(lambda: driven_km() >= distance_km or time.sleep(0.5), 240)

    def stop(self):
        self.press("Stop recording")
        expect(self.page.locator("#ended")).to_contain_text("counts towards the report")

    def report(self):
        self.tab("Report")
        self.press("Make the report")
        expect(self.page.locator("#made progress")).to_be_visible()
        expect(self.page.locator("#made pre").first).to_contain_text(
            "The report is", timeout=180_000
        )
        with self.context.expect_page() as opened:
            self.page.get_by_text("Open the report").click()
        opened.value.wait_for_selector("body[data-drawn]")
        return opened.value, json.loads((self.folder / "report" / "result.json").read_text())


@pytest.fixture
def engineer(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")
    with sync_playwright() as playwright:
        engineer = Engineer(playwright.chromium.launch(executable_path=chromium), tmp_path)
        try:
            yield engineer
        finally:
            engineer.page.screenshot(path=tmp_path / "last.png")
            engineer.kill_app()
            for folder in tmp_path.glob("tetrafade projects/*"):
                for job in filter(None, (running(folder, k) for k in ("capture", "simulate"))):
                    job.stop()
    assert engineer.faults == []


def draw_the_town(user):
    """Go centres the map at zoom 15, where the world is 2**23 pixels wide."""
    user.tab("Map")
    lat, lon = 48.1527, 11.5527
    user.page.get_by_label("Latitude and longitude", exact=True).fill(f"{lat}, {lon}")
    user.page.locator("#go").get_by_text("Go").click()
    box, per_degree = user.page.locator("#map").bounding_box(), 2**23 / 360

    def click(place):
        north_px = (place[0] - lat) * per_degree / math.cos(math.radians(lat))
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        user.page.mouse.click(x + (place[1] - lon) * per_degree, y - north_px)

    user.press("Draw the area")
    for corner in small_town.corners():
        click(corner)
    user.look("drawing")
    user.press("Finish")
    expect(user.page.locator("#area-help")).to_contain_text("within the dashed line")
    user.press("Place a site")
    click(small_town.site_place())
    user.type("The site's name", "Hill")
    expect(user.page.locator("#map .site")).to_have_text("Hill")


def test_a_town_is_proved_over_two_captures_and_compared_with_before(engineer):
    user, page = engineer, engineer.page
    user.look("home")
    user.make_project("Northfield")
    user.type("Threshold (dBm)", "94")
    expect(page.locator("#test-fields .wrong")).to_contain_text("-94")
    for label, text in {
        "Threshold (dBm)": "−94",
        "Share required": "95",
        "Customer": NASTY,
        "Your firm": "Example Radio",
        "Tester": "Team 2",
        "Cable loss": "1,5",
    }.items():
        user.type(label, text)
    user.look("job")
    draw_the_town(user)

    user.tab("Record")
    user.look("record")
    user.press("Try it: a drive")
    user.drive_until(1.3)
    user.stop()
    user.tab("Map")
    expect(page.locator("#map .hole").first).to_be_visible()
    user.look("map-before")

    # The second day: neither the browser nor the app is needed for the log to grow.
    user.tab("Record")
    user.press("Try it: a drive")
    expect(user.live.locator("#covered")).to_contain_text("Earlier drives:")
    user.kill_app()
    expect(page.locator("#fault")).to_contain_text("The recording goes on")
    page.goto("about:blank")
    log = max((user.folder / "logs").iterdir())
    size = log.stat().st_size
    wait_until(lambda: log.stat().st_size > size + 3000)
    user.start_app()
    expect(page.locator("#folders")).to_contain_text("recording now")
    user.press("Open")
    user.drive_until(0.2)
    user.stop()
    assert log.read_bytes().endswith(b"!! end\n")
    user.tab("Files")
    for row in range(2):
        page.locator("#logs select").nth(row).select_option("Is from before")
        wait_until(lambda n=row + 1: (user.folder / NAME).read_text("utf-8").count("logs/") == n)

    # The new site is on the air.
    user.tab("Record")
    user.press("Try it: a drive")
    user.drive_until(1.3)
    user.stop()
    user.press("Try it: a drive")
    expect(user.live.locator("#covered")).to_contain_text("Earlier drives:")
    expect(user.live.locator("#covered")).to_contain_text("Threshold −94 dBm")
    expect(user.live.locator("#prompt")).to_contain_text("tiles are still to drive")
    user.drive_until(0.6)
    user.live.locator("#fit").click()
    user.look("live")
    user.drive_until(1.3)
    user.stop()
    user.look("ended")
    user.tab("Files")
    expect(page.locator("#logs li").last).to_contain_text("driven")
    user.look("files")

    report, result = user.report()
    user.look("report-tab")
    user.look("report", report)
    acceptance, change = result["overall"]["acceptance"], result["change"]
    assert (acceptance["verdict"], acceptance["scope"]) == ("pass", "area")
    assert (len(result["input"]["files"]), len(result["input"]["before"])) == (2, 2)
    assert change["before_holes"] > change["after_holes"] == 0
    assert change["before_share"] < 0.9 < 0.99 < change["after_share"]
    (site,) = result["settings"]["sites"]
    assert [site["lat"], site["lon"]] == pytest.approx(small_town.site_place(), abs=1e-4)
    signed = report.locator("#sign-off").inner_text()
    assert all(each in signed for each in (NASTY, "VIRTUAL RADIO", "1.5 dB", "Signature", "Pass"))
    with page.expect_download() as download:
        page.get_by_text("Excel workbook").click()
    book = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes()))
    assert b'name="Before and after"' in book.read("xl/workbook.xml")


def walk(user, points_m):
    """At 1.4 m/s. The plan opens centred, and fills 96 % of the map's width or height."""
    for before, point in zip([None, *points_m], points_m, strict=False):
        time.sleep(math.dist(before or point, point) / 1.4)
        taps = int(re.search(r"logged: (\d+)|$", user.live.locator("#prompt").inner_text())[1] or 0)
        tap(user, *point)
        expect(user.live.locator("#prompt")).to_contain_text(
            f"logged: {taps + 1}." if taps else "logged"
        )


def tap(user, x_m, y_m):
    box = user.live.locator("#map").bounding_box()
    zoom = 0.96 * min(box["width"] / 52, box["height"] / 21)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    user.page.touchscreen.tap(x + (x_m - 26) * zoom, y + (y_m - 10.5) * zoom)


def set_scale(user):
    expect(user.live.locator("#prompt")).to_contain_text("Set the scale")
    tap(user, 2, 19)
    tap(user, 50, 19)
    user.live.locator("#length").fill("48")
    user.live.get_by_text("Set the scale", exact=True).tap()
    expect(user.live.locator("#prompt")).to_contain_text("as you set off")


def test_two_floors_are_walked_and_one_goes_on_another_day(engineer):
    user = engineer
    user.make_project("Clinic")
    user.type("Threshold (dBm)", "-94")
    user.type("Share required", "90")
    user.drop({f"{name}.png": walk_building.plan_png(i) for i, name in enumerate(("g", "First"))})
    user.type("The floor of plans/g.png", "Ground")
    wait_until(lambda: "[floors.Ground]" in (user.folder / NAME).read_text("utf-8"))

    user.tab("Record")
    user.press("Try it: a walk")
    set_scale(user)
    walk(user, [(5, 5.5), (5, 10.5), (17, 10.5)])
    user.stop()

    user.press("Try it: a walk")
    expect(user.live.locator("#prompt")).to_contain_text("as you set off")  # the scale is kept
    expect(user.live.locator("#covered")).to_contain_text("Earlier on this floor")
    walk(user, [(17, 10.5), (23, 10.5), (23, 15.5)])
    user.look("walk")
    user.live.locator("#floor").select_option("First")
    set_scale(user)
    walk(user, [(23, 10.5), (11, 10.5), (11, 5.5)])
    user.stop()

    user.drop({"Basement.png": walk_building.plan_png(0) + b"\0"})
    user.look("floors")
    report, result = user.report()
    user.look("report", report)
    floors = {each["name"]: each for each in result["overall"]["acceptance"]["floors"]}
    assert floors.pop("Basement")["verdict"] == "untested"
    assert {name: each["share"] > 0.9 for name, each in floors.items()} == {
        "Ground": True,
        "First": True,
    }
    assert result["overall"]["distance_m"] == pytest.approx(17 + 11 + 17, abs=1.5)
    assert result["overall"]["acceptance"]["verdict"] == "undecided"


def test_a_misread_table_is_corrected_in_the_page(engineer):
    user, page = engineer, engineer.page
    user.make_project("Old logs")
    rows = (f"{s},-50,{-80 - s % 7},{48 + s / 11_119:.6f},11" for s in range(60))
    table = "\n".join(["time,rssi,<b>Serving</b>,lat,lon", *rows]).encode()
    user.drop({"<i>tool.csv": table, "letter.docx": b"PK"})
    expect(page.locator("#added .wrong")).to_contain_text("letter.docx: is not a log")
    expect(page.locator("#logs")).to_contain_text("does not record its frequency")
    user.press("How it is read")
    expect(page.locator("dialog table").last).to_contain_text("-50.0")
    page.locator("dialog select[name=level]").select_option("<b>Serving</b>")
    expect(page.locator("dialog table").last).to_contain_text("-81.0")
    page.locator("dialog input[name=freq]").fill("390")
    page.keyboard.press("Tab")
    expect(page.locator("dialog .wrong")).to_have_count(0)
    user.look("reading")
    user.press("Close")
    expect(page.locator("#logs small")).to_contain_text("60 readings, 590 m driven")
