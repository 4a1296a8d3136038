"""Holes, tiles and drawings of walks through the synthetic clinic, whose dead room is known."""

import csv
import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import tetrafade
from in_process import run
from tetrafade.air.findings import Cell
from tetrafade.drive.align import Stated, align
from tetrafade.drive.recording import Clock, Readings, ReadLog, Recording
from tetrafade.drive.walks.taps import Action, Taps
from tetrafade.drive.walks.waypoints import Floor
from tetrafade.simulate import walk_building as building
from tetrafade.simulate.downlink import Station, Transmitter, fading

SVG = "{http://www.w3.org/2000/svg}"


def walk(places, seed=0, pace_mps=1.4, late_s=0.0, change=lambda time_s, level_db: level_db):
    """As a terminal reads it, with each tap up to `late_s` late."""
    walker = building.Walker(places, 2, pace_mps, seed)
    taps = Taps([Floor(name, None, 1.0) for name in building.FLOOR_NAMES])
    lates_s = np.random.default_rng(seed).uniform(0, late_s, len(places))
    for after_s, (x_m, y_m, floor) in zip(walker.after_s + lates_s, places, strict=True):
        taps.take(2 + after_s, Action("tap", floor, x_m, y_m))
    time_s = np.arange(0, walker.after_s[-1] + 4, 0.05)
    codes = np.clip(np.round([(walker.level_dbm(each) + 113) / 2 for each in time_s]), 0, 31)
    readings = Readings(change(time_s, 2 * codes - 113), time_s)
    recording = Recording(ReadLog("walk", ""), Clock.ELAPSED, readings, walk=taps.walk())
    return align(recording, None, Stated())


def holes(drive):
    return tetrafade.analyze(drive, 390e6).overall.coverage[0].holes


@pytest.mark.parametrize("seed", range(8))
def test_a_few_steps_into_the_dead_room_find_it_wherever_the_means_fall(seed):
    turn = (29, 5.5 + seed / 4, 0)  # the door is at y = 9
    places = [(3 + 0.4 * seed, 10.5, 0), (29, 10.5, 0), turn, (29, 10.5, 0), (49, 10.5, 0)]
    (hole,) = holes(walk(places, seed, late_s=0.5))
    assert (hole.floor, hole.cause) == ("Ground floor", "low level")
    assert math.dist((hole.x_m, hole.y_m), turn[:2]) < 1.2  # the late taps are worth 0.7 m
    assert hole.length_m == pytest.approx(2 * (9 - turn[1]), abs=1)


def test_stairs_with_no_service_are_no_hole_and_join_none():
    places = [(5, 10.5, 0), (19, 10.5, 0), (19, 10.5, 1), (5, 10.5, 1)]  # on the stairs 12 to 20 s

    def unserved(from_s, to_s):
        return lambda time_s, db: np.where((time_s > from_s) & (time_s < to_s), np.nan, db)

    assert holes(walk(places, change=unserved(12.1, 19.9))) == []
    below, above = holes(walk(places, change=unserved(7, 23)))
    assert [(each.floor, each.cause) for each in (below, above)] == [
        ("Ground floor", "no service"),
        ("First floor", "no service"),
    ]
    assert [below.length_m, below.x_m] == pytest.approx([7, 15.5], abs=0.3)
    assert [above.length_m, above.x_m] == pytest.approx([4.2, 16.9], abs=0.3)


def test_a_slow_walker_is_not_taken_to_have_stopped():
    places = [(3, 10.5, 1), (49, 10.5, 1)]
    overall = tetrafade.analyze(walk(places, pace_mps=0.6), 390e6, window=20, step=10).overall
    assert (overall.windows, overall.left_out["stopped"]) == (4, 0)


def test_tiles_are_three_metres_and_each_floor_has_its_own():
    drive = walk(building.whole_tour())
    result = tetrafade.analyze(drive, 390e6, require=90)
    # On a floor, 15 tiles lie along the corridor, and 2 more in each of the 16 rooms.
    assert [part.acceptance.tiles for part in result.parts] == [47, 47]
    test = result.overall.acceptance
    assert (test.verdict, test.tile_m, test.tiles, test.passed) == ("pass", 3, 94, 92)
    assert result.overall.coverage[0].tested_m == pytest.approx(404, abs=0.3)
    assert tetrafade.analyze(drive, 390e6, require=99.9).overall.acceptance.verdict == "fail"
    assert tetrafade.analyze(drive, 390e6, require=90, tile_m=60).overall.acceptance.tiles == 2


def test_the_report_draws_each_floor_with_its_hole_in_the_dead_room(tmp_path):
    log, out, name = tmp_path / "walk.log", tmp_path / "out", "=<b>&cellar"
    tour = building.whole_tour()
    building.write_walk_log(log, tour[12:24] + tour[-2:])
    log.write_bytes(log.read_bytes().replace(b"Ground floor", name.encode(), 1))
    run("analyze", log, "--out", out, "--require", 90, "--figures", "svg")
    ground, first = (ElementTree.parse(out / f"floor_{n}.svg").getroot() for n in (1, 2))
    assert ground.find(f"{SVG}text").text == f"{name} (synthetic)"
    assert not first.findall(".//*[@class='hole']")
    (hole,) = ground.findall(".//*[@class='hole']")
    plan = {key: float(ground.find(f".//{SVG}image").get(key)) for key in ("x", "y", "width")}
    at = np.array(re.findall(r"[\d.]+", hole.get("transform")), float) - (plan["x"], plan["y"])
    assert at * 52 / plan["width"] == pytest.approx(building.DEAD_ROOM_M, abs=0.5)
    page = (out / "report.html").read_text("utf-8")
    assert (page.count('class="floor"'), "<b>&cellar" in page) == (3, False)
    with (out / "tiles.csv").open(encoding="utf-8-sig") as file:
        failed = [row for row in csv.DictReader(file) if row["vote"] == "failed"]
    assert {(row["floor"], row["east_m"], row["north_m"]) for row in failed} == {
        (f"'{name}", "27", "3"),
        (f"'{name}", "27", "6"),
    }


def test_a_table_with_no_plan_and_uncalibrated_levels_is_drawn_with_y_upwards(tmp_path):
    rows = (f"{n / 10},{20 - n / 20}" for n in range(301))
    (tmp_path / "log.csv").write_text("\n".join(["time,level_db", *rows]))
    (tmp_path / "way.csv").write_text("time,x,y\n0,-5,-10\n30,-5,25\n")
    flags = "--freq", 390, "--waypoints", tmp_path / "way.csv", "--out", tmp_path, "--json"
    result = json.loads(run("analyze", tmp_path / "log.csv", *flags, "--figures", "svg").stdout)
    assert result["overall"]["distance_m"] == pytest.approx(35)
    way = ElementTree.parse(tmp_path / "floor_1.svg").find(".//*[@stroke='#777']").get("d")
    _, start, _, end = map(float, re.findall(r"[\d.]+", way)[:4])
    assert end < start


@pytest.mark.slow
def test_a_software_radio_finds_a_dead_stretch_too(tmp_path):
    """14 s at 1.4 m/s, of which 5 to 9 s, or 7 to 12.6 m, are 28 dB down."""
    fades = fading(-22, 1.4 * 3.6, 390e6, seed=1)
    station = Station(
        390e6, Cell(1, 1, 1, 101), lambda s: fades(s) * np.where(abs(s - 7) < 2, 0.04, 1)
    )
    samples = Transmitter([station], 250_000, 390.05e6, noise_db=-65).read(14 * 250_000)
    samples.astype(np.complex64).tofile(iq := tmp_path / "walk.cf32")
    (tmp_path / "way.csv").write_text("time,x,y,floor\n0.5,0.7,2,A\n13.5,18.9,2,A\n")
    flags = ["--iq-format", "cf32", "--iq-rate", "250k", "--iq-centre", "390.05MHz", "--freq", 390]
    flags += [
        "--iq-calibration=-62",
        "--waypoints",
        tmp_path / "way.csv",
        "--require",
        90,
        "--json",
    ]
    for more in ([], ["--carriers", "all", "--out", tmp_path / "out", "--figures", "svg"]):
        overall = json.loads(run("analyze", iq, *flags, *more).stdout)["overall"]
        (hole,) = overall["coverage"][0]["holes"]
        assert [hole["x_m"], hole["length_m"]] == pytest.approx([9.8, 5.6], abs=0.5)
        assert overall["acceptance"]["tile_m"] == 3
    assert 'class="hole"' in (tmp_path / "out" / "floor_1.svg").read_text("utf-8")
