"""Holes by place, before and after, and handovers."""

import csv
import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import tetrafade
from in_process import refusal, run
from synthetic import FREQ_HZ, LAT, LON, METRES_PER_DEGREE, write_table
from tetrafade._api.view import record_of
from tetrafade.simulate.channel import Shadowing

EAST_M = 74_625.4  # a degree of longitude there


def street(path, north_m, level_db, east_m=0.0, hz=1, **more):
    lat, lon = LAT + north_m / METRES_PER_DEGREE, LON + (east_m + 0 * north_m) / EAST_M
    time_s = np.arange(len(north_m)) / hz
    level_db = np.nan_to_num(np.round(level_db, 1), nan=99)
    return write_table(path, time_s=time_s, lat=lat, lon=lon, rssi_dbm=level_db, **more)


def analyzed(*paths, before=(), **settings):
    after, before = ([tetrafade.read(path) for path in each] for each in (paths, before))
    how = {"window": 5000, "meter_averaging_s": 0, "before": before or None, **settings}
    return tetrafade.analyze(after, FREQ_HZ, **how)


def dead(north_m, *spans_m):
    inside = np.any([(north_m > a) & (north_m < b) for a, b in spans_m], axis=0)
    return np.where(inside, np.nan, -80 - north_m % 7)


def test_a_hole_met_on_five_of_six_passes_is_one_hole(tmp_path):
    one_m = np.arange(0, 3000, 2.0)
    north_m = np.concatenate([one_m, one_m[::-1]] * 3)
    level_db = dead(north_m, (1000, 1200))
    level_db[-len(one_m) :] = -80 - one_m % 7
    lanes_m = np.repeat([0, 8] * 3, len(one_m))
    (found,) = analyzed(street(tmp_path / "a.csv", north_m, level_db, lanes_m, 5)).overall.coverage
    (place,) = found.hole_places
    assert (found.hole_count, place.passes, place.of_passes, place.in_area) == (5, 5, 6, None)
    assert place.length_m == pytest.approx(200, abs=5)
    assert (place.lat - LAT) * METRES_PER_DEGREE == pytest.approx(1100, abs=20)


def test_overlapping_holes_are_as_long_as_their_union_and_others_stay_apart(tmp_path):
    north_m = np.arange(0, 3000, 10.0)
    first = street(tmp_path / "a.csv", north_m, dead(north_m, (995, 1305), (1355, 1405)))
    second = street(tmp_path / "b.csv", north_m, dead(north_m, (795, 1105)), 5)
    beside = street(tmp_path / "c.csv", north_m, dead(north_m, (995, 1105)), 100)
    places = analyzed(first, second, beside).overall.coverage[0].hole_places
    assert [each.length_m for each in places] == pytest.approx([510, 110, 50], abs=35)
    assert [each.passes for each in places] == [2, 1, 1]


def test_holes_outside_the_area_stand_apart(tmp_path):
    north_m = np.arange(0, 3000, 10.0)
    path = street(tmp_path / "a.csv", north_m, dead(north_m, (495, 605), (1995, 2305)))
    corners = [(-150, 0), (150, 0), (150, 1500), (-150, 1500), (-150, 0)]
    ring = [[LON + x / EAST_M, LAT + y / METRES_PER_DEGREE] for x, y in corners]
    (area := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring]})
    )
    (found,) = analyzed(path, require=90, area=area).overall.coverage
    assert ([each.in_area for each in found.hole_places], found.hole_place_count) == (
        [False, True],
        1,
    )
    said = run("analyze", path, "--freq", 390, "--require", 90, "--area", area).stdout
    assert "1 hole. It is 110 m" in said
    assert "Outside the area: 1 hole." in " ".join(said.split())


def test_no_service_while_creeping_is_no_hole_of_centimetres(tmp_path):
    steps_m = np.where(np.abs(np.arange(300) - 150) < 10, 0.003, 10)
    level_db = np.where(np.abs(np.arange(300) - 150) < 5, 99, -80 - np.arange(300) % 7)
    columns = {"time_s": np.arange(300), "distance_m": np.cumsum(steps_m), "rssi_dbm": level_db}
    (found,) = analyzed(write_table(tmp_path / "a.csv", **columns)).overall.coverage
    assert (found.holes, found.hole_places) == ([], [])


def day(path, seed, gain_db=lambda north_m: 0, length_m=12_000, east_m=0.0):
    """The same shadowing every day, with fresh fading, polled once a second."""
    north_m = np.arange(seed, length_m, 13.0 + seed)
    level_db = Shadowing(20_000, 6, 50, np.random.default_rng(99)).level_db(north_m) - 92
    level_db += 10 * np.log10(np.random.default_rng(seed).exponential(size=len(north_m)))
    return street(path, north_m, level_db + gain_db(north_m), east_m)


def test_an_unchanged_network_has_not_changed(tmp_path):
    result = analyzed(day(tmp_path / "b.csv", 1), before=[day(tmp_path / "a.csv", 0)])
    change = result.change
    assert change.tiles == pytest.approx(120, abs=6)
    assert change.better_tiles + change.worse_tiles < 0.05 * change.tiles
    assert change.mean_interval_db[0] < 0 < change.mean_interval_db[1]
    assert not any("steady" in text for text in result.warnings)


def test_a_new_site_shows_where_it_helps_and_only_shared_places_count(tmp_path):
    (folder := tmp_path / "before").mkdir()
    day(folder / "a.csv", 0, lambda north_m: np.where(np.abs(north_m - 2000) < 500, -25, 8))
    day(folder / "elsewhere.csv", 2, lambda north_m: -30, 2000, east_m=5000)
    (folder / "plan.png").write_bytes(b"")
    after = day(tmp_path / "b.csv", 1, lambda north_m: 8, 6000)
    flags = "--before", folder, "--freq", 390, "--meter-averaging", 0
    first_line = run("analyze", after, *flags, "--out", tmp_path, "--figures", "svg").stdout
    result = json.loads((tmp_path / "result.json").read_text("utf-8"))
    change = result["change"]
    assert result["overall"]["distance_m"] == pytest.approx(6000, abs=30)
    assert change["length_m"] == pytest.approx(6000, abs=60)
    assert (change["better_tiles"], change["worse_tiles"]) == (pytest.approx(11, abs=2), 0)
    assert [change["before_share"], change["after_share"]] == pytest.approx([5 / 6, 1], abs=0.02)
    assert (change["before_holes"], change["after_holes"], change["steady_offset"]) == (1, 0, False)
    assert first_line.splitlines()[0].split(" % to ")[0].startswith("Change    8")
    assert "1 hole to 0" in first_line.splitlines()[0]
    with (tmp_path / "change.csv").open(encoding="utf-8-sig") as file:
        better = [float(row["lat"]) for row in csv.DictReader(file) if row["change"] == "better"]
    assert np.median(better) == pytest.approx(LAT + 2000 / METRES_PER_DEGREE, abs=0.002)


def test_a_steady_offset_is_warned_of_whether_the_days_are_compared_or_pooled(tmp_path):
    first, second = day(tmp_path / "a.csv", 0), day(tmp_path / "b.csv", 1, lambda north_m: 5)
    compared, pooled = analyzed(second, before=[first]), analyzed(first, second)
    assert compared.change.mean_db == pytest.approx(5, abs=0.6)
    for result in (compared, pooled):
        assert sum("steady +" in text and "antenna" in text for text in result.warnings) == 1


def test_compare_gives_the_change_too_and_keeps_all_files_in_overall(tmp_path):
    files = day(tmp_path / "a.csv", 0, length_m=2000), day(tmp_path / "b.csv", 1, length_m=2000)
    result = json.loads(run("analyze", *files, "--compare", "--freq", 390, "--json").stdout)
    assert result["overall"]["distance_m"] == pytest.approx(4000, abs=50)
    assert result["change"]["before_files"] == ["a.csv"]
    assert "not both" in refusal("analyze", *files, "--compare", "--before", files[0])
    (tmp_path / "empty").mkdir()
    assert "no recording" in refusal("analyze", files[0], "--before", tmp_path / "empty")


def test_drives_with_no_place_in_common_say_so(tmp_path):
    far = day(tmp_path / "a.csv", 0, length_m=2000, east_m=3000)
    result = analyzed(day(tmp_path / "b.csv", 1, length_m=2000), before=[far])
    assert (result.change.tiles, result.change.mean_db, result.change.after_share) == (
        0,
        None,
        None,
    )
    assert any("share no place" in text for text in result.warnings)


def test_handovers_have_their_levels_their_loss_of_service_and_their_faults(tmp_path):
    time_s = np.arange(400)
    spell = np.searchsorted([100, 110, 200, 300], time_s, "right")
    cell, level_db = np.array(list("ABABC"))[spell], np.array([-90.0, -84, -86, -99, -70])[spell]
    level_db[296:300] = np.nan
    path = street(tmp_path / "a.csv", 10.0 * time_s, level_db + time_s % 2 / 5, cell=cell)
    second_db = np.where((time_s >= 250) & (time_s < 300), -75.0, -105)
    drive = replace(record_of(tetrafade.read(path)), second_db=second_db)
    overall = tetrafade.analyze(drive, FREQ_HZ, window=5000).overall
    changes = overall.cell_changes
    assert [(h.time_s, h.from_cell + h.to_cell, h.no_service_s, h.ping_pong) for h in changes] == [
        *[(100, "AB", 0, True), (110, "BA", 0, True)],
        *[(200, "AB", 0, False), (300, "BC", 4, False)],
    ]
    assert [changes[3].before_db, changes[3].after_db] == pytest.approx([-99, -70], abs=0.2)
    assert (changes[3].lat - LAT) * METRES_PER_DEGREE == pytest.approx(3000, abs=1)
    (clung,) = overall.clinging
    assert (clung.cell, clung.time_s, clung.duration_s) == (
        "B",
        *(pytest.approx(v, abs=2) for v in (250, 45)),
    )
    said = run("analyze", path, "--freq", 390, "--out", tmp_path, "--figures", "svg").stdout
    assert "4 changes of cell; 2 in ping-pong" in said
    assert len((tmp_path / "cell_changes.csv").read_text("utf-8-sig").splitlines()) == 5
    features = json.loads((tmp_path / "route.geojson").read_text("utf-8"))["features"]
    assert sum(each["properties"]["kind"] == "handover" for each in features) == 4


def test_a_real_log_has_a_handover_wherever_its_cell_column_changes(shared_data):
    path = shared_data / "drive-logs" / "ucc-5g-driving.csv"
    with path.open() as file:
        cells = [row["CellID"] for row in csv.DictReader(file) if row["RSSI"] != "-"]
    changes = tetrafade.analyze(tetrafade.read(path), 1800e6).overall.cell_changes
    assert [(h.from_cell, h.to_cell) for h in changes] == [
        p for p in pairwise(cells) if len({*p}) > 1
    ]
