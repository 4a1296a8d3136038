"""A building's verdict: each floor and each stair by itself."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import tetrafade
from in_process import run
from synthetic import FREQ_HZ, write_lines, write_table
from tetrafade._api.view import record_of
from tetrafade.drive.recording import Event
from tetrafade.report.figures.colours import GRADE_COLOURS, level_shades

STAIRS_S = 20


def building(folder, floors, stairs_db=-80.0, name="walk"):
    """`floors` has each one's length and level. They are walked in a line at 1 m/s."""
    rows, levels_db = ["time,x,y,floor"], []
    for floor, (length_m, level_db) in floors.items():
        start_s = len(levels_db) / 10
        rows += [f"{start_s},1,1.5,{floor}", f"{start_s + length_m},{1 + length_m},1.5,{floor}"]
        levels_db += [level_db] * (10 * length_m + 1) + [stairs_db] * (10 * STAIRS_S - 1)
    levels_db = np.array(levels_db[: 1 - 10 * STAIRS_S])
    levels_db += np.random.default_rng(0).uniform(-1, 1, len(levels_db)).round(1)
    columns = {
        "time_s": np.arange(len(levels_db)) / 10,
        "rssi_dbm": np.nan_to_num(levels_db, nan=99),
    }
    return write_table(folder / f"{name}.csv", **columns), write_lines(folder / "way.csv", rows)


def verdict_of(log, way, **settings):
    drive = tetrafade.read(log, waypoints=way)
    return tetrafade.analyze(drive, FREQ_HZ, require=90, **settings).overall.acceptance


@pytest.mark.parametrize("rule", ["confidence", "tiles", "readings"])
def test_a_small_dead_floor_fails_the_building(tmp_path, rule):
    floors = {"Ground": (150, -70), "First": (150, -70), "Cellar": (12, -110)}
    test = verdict_of(*building(tmp_path, floors), rule=rule)
    assert test.share > 0.9  # pooled, it would pass
    assert [(each.name, each.verdict) for each in test.floors] == [
        *[("Ground", "pass"), ("First", "pass"), ("Cellar", "fail")]
    ]
    assert (test.verdict, {each.verdict for each in test.stairs}) == ("fail", {"pass"})
    assert test.reason.startswith("Of 5 places, 4 pass. Failed: Cellar (0 %).")


def test_stairs_are_judged_by_time(tmp_path):
    floors = {"Ground": (30, -70), "First": (30, -70)}
    assert verdict_of(*building(tmp_path, floors)).verdict == "pass"
    test = verdict_of(*building(tmp_path, floors, stairs_db=np.nan))
    (stairs,) = test.stairs
    assert (test.verdict, stairs.name) == ("fail", "Stairs or lift from Ground to First")
    assert (stairs.share, stairs.duration_s) == (0, pytest.approx(STAIRS_S, abs=0.2))


def test_no_service_on_the_stairs_fails_no_tile_at_their_foot(tmp_path):
    log, way = building(tmp_path, {"Ground": (30, -70), "First": (30, -70)}, stairs_db=np.nan)
    way.write_text(way.read_text().replace("30.0,31,", "30.1,31.5,"))  # the middle of a tile
    test = verdict_of(log, way, rule="tiles")
    assert [(each.tiles, each.passed) for each in test.floors] == [(11, 11), (11, 11)]


def test_a_plan_with_no_walk_is_untested_and_a_failed_floor_is_never_blue(tmp_path):
    log, way = building(tmp_path, {"Ground": (30, -70), "First": (30, -86)})
    Image.new("L", (400, 100), 255).save(plan := tmp_path / "plan.png")
    plans = [each for name in ("Ground", "First", "Roof") for each in ("--plan", f"{name}={plan}")]
    flags = [log, "--freq", 390, "--waypoints", way, *plans, "--plan-scale", 0.1, "--require", 90]
    assert "Undecided: Roof untested." in run("analyze", *flags).stdout
    out = ["--out", tmp_path / "out", "--figures", "svg"]
    said = " ".join(run("analyze", *flags, "--threshold", -82, *out).stdout.split())
    assert said.startswith("Coverage Fail: First. ")
    assert "Failed: First (0 %). Untested: Roof." in said
    first, roof = ((tmp_path / "out" / f"floor_{n}.svg").read_text("utf-8") for n in (2, 3))
    assert ("Fail, 0 % covered" in first, "Not walked" in roof) == (True, True)
    walk = ElementTree.tostring(ElementTree.fromstring(first).find("{*}g"), "unicode")
    assert not any(is_blue(colour) for colour in re.findall(r"#[0-9A-F]{6}", walk))


def is_blue(colour):
    return colour[5:7] > colour[1:3]


@pytest.mark.parametrize("threshold_dbm", [-120, -103, -94, -90.5, -60])
def test_colours_turn_from_red_to_blue_at_the_threshold(threshold_dbm):
    shades = level_shades((-103, -97, -94, -88, -85, -79), threshold_dbm)
    level_db = np.arange(-130, -50, 0.25)
    blue = [is_blue(shades.colours[i]) for i in shades.of(level_db)]
    assert blue == list(level_db >= threshold_dbm)
    assert (tuple(shades.colours) == GRADE_COLOURS) == (threshold_dbm == -94)


def test_a_marker_has_its_place_and_names_the_hole_that_it_is_in(tmp_path):
    log, way = building(tmp_path, {"Ground": (30, -70), "Cellar": (12, -110)})
    drive = record_of(tetrafade.read(log, waypoints=way))
    drive = replace(drive, events=(*drive.events, Event(560, "marker", "Boiler")))
    overall = tetrafade.analyze(drive, FREQ_HZ).overall
    (marker,), (hole,) = overall.markers, overall.coverage[0].hole_places
    assert (marker.floor, marker.x_m, hole.marker) == ("Cellar", pytest.approx(7), "Boiler")
    assert marker.level_db == pytest.approx(-110, abs=0.5)


def test_walks_are_compared_floor_by_floor(tmp_path):
    before, _ = building(tmp_path, {"Ground": (30, -70), "Cellar": (12, -110)}, name="before")
    after, way = building(tmp_path, {"Ground": (30, -70), "Cellar": (12, -80)})
    flags = "--freq", 390, "--waypoints", way, "--json", "--out", tmp_path, "--figures", "svg"
    for files in ((after, "--before", before), (before, after, "--compare")):
        change = json.loads(run("analyze", *files, *flags).stdout)["change"]
        shares = [
            (each["name"], each["before_share"], each["after_share"]) for each in change["floors"]
        ]
        assert shares == [
            ("Ground", pytest.approx(1), pytest.approx(1)),
            ("Cellar", 0, pytest.approx(1)),
        ]
        assert (change["better_tiles"], change["worse_tiles"], change["before_holes"]) == (5, 0, 1)
    assert "Change from before to after" in (tmp_path / "report.html").read_text("utf-8")
