import json

import numpy as np
import pytest

import tetrafade
from in_process import refusal, run
from synthetic import FREQ_HZ, fading, overall, write_lines, write_table
from tetrafade.drive.geo import from_utm

EAST_M, NORTH_M, ZONE = 650_000, 5_320_000, 32


def steady(north_m):
    """-80.5 dBm. It wavers, since one level for kilometres is a frozen meter."""
    return -80.5 + np.random.default_rng(0).uniform(-0.2, 0.2, len(north_m)).round(2)


def north_along(tmp_path, north_m, level_db, name="drive.csv"):
    """Up the middle of a column of tiles."""
    lat, lon = from_utm(np.full(len(north_m), EAST_M + 50.0), NORTH_M + north_m, ZONE)
    return write_table(
        tmp_path / name, time_s=np.arange(len(north_m)), lat=lat, lon=lon, rssi_dbm=level_db
    )


def with_dead_tiles(tmp_path, tiles, dead=()):
    north_m = np.arange(5, 100 * tiles, 10.0)
    level_db = np.where(np.isin(north_m // 100, dead), 99, steady(north_m))
    return north_along(tmp_path, north_m, level_db)


def verdict_of(*paths, **settings):
    drives = [tetrafade.read(path) for path in paths]
    return tetrafade.analyze(
        drives, FREQ_HZ, require=95, window=5000, **settings
    ).overall.acceptance


def test_with_no_area_the_verdict_speaks_for_the_roads_driven_and_says_so(tmp_path):
    good = verdict_of(with_dead_tiles(tmp_path, 30))
    assert (good.verdict, good.scope, good.tiles, good.passed) == ("pass", "roads", 30, 30)
    assert "only for the roads driven" in good.reason
    bad = verdict_of(with_dead_tiles(tmp_path, 60, range(0, 60, 5)))
    assert (bad.verdict, bad.passed, bad.share, bad.more_tiles) == ("fail", 48, 0.8, None)
    assert bad.judged_share == pytest.approx(0.8, abs=0.005)


def test_a_good_street_driven_five_times_does_not_outweigh_a_bad_one(tmp_path):
    """1 km of the 6 km is dead, though that is only 4 % of the distance driven."""
    good_m = np.arange(5, 5000, 10.0)
    north_m = np.concatenate([*[good_m, good_m[::-1]] * 2, np.arange(5, 6000, 10.0)])
    test = verdict_of(north_along(tmp_path, north_m, np.where(north_m > 5000, 99, steady(north_m))))
    assert (test.verdict, test.judged_share) == ("fail", pytest.approx(5 / 6, abs=0.01))


@pytest.mark.parametrize(("tiles", "verdict", "said"), [(40, "pass", "95"), (39, "fail", "94.8")])
def test_a_plain_count_of_tiles_is_rounded_down(tmp_path, tiles, verdict, said):
    test = verdict_of(with_dead_tiles(tmp_path, tiles, [3, 9]), rule="tiles")
    assert test.verdict == verdict
    assert test.reason.startswith(f"{tiles - 2} of {tiles} tiles are covered, or {said} %")


def test_a_plain_count_of_readings_counts_fades_and_no_service(tmp_path):
    north_m = np.arange(1000.0)
    level_db = np.where(north_m % 25 == 0, -105, -80.5 - north_m % 7)  # 40 fades
    path = north_along(tmp_path, north_m, np.where((north_m > 500) & (north_m < 512), 99, level_db))
    test = verdict_of(path, rule="readings")
    assert (test.verdict, test.readings, test.readings_passed) == ("fail", 1000, 949)
    said = run("analyze", path, "--freq", 390, "--require", "94.9%", "--rule", "readings").stdout
    assert "Pass: 94.9 % of readings" in said
    assert "94.9 % of the single readings must be -103 dBm or better" in " ".join(said.split())


@pytest.mark.parametrize("per_wavelength", [4, 0.1])
def test_the_local_median_of_rayleigh_fading_is_ln_2_of_its_mean(per_wavelength):
    arrays = fading(per_wavelength, 16_000)
    how = {"window": 5000, "meter_averaging_s": 0}
    mean, median = (overall(*arrays, statistic=s, **how).local_mean for s in ("mean", "median"))
    assert median.median_db - mean.median_db == pytest.approx(-1.59, abs=0.3)


@pytest.mark.parametrize("rule", ["confidence", "tiles", "readings"])
def test_road_with_no_readings_blocks_a_pass_until_another_pass_measures_it(tmp_path, rule):
    north_m = np.arange(5, 4000, 10.0)
    lat, lon = from_utm(np.full(400, EAST_M + 50.0), NORTH_M + north_m, ZONE)
    kept = (north_m < 1000) | (north_m > 1500)
    columns = {"time_s": np.arange(400), "lat": lat, "lon": lon, "rssi_dbm": steady(north_m)}
    gapped = write_table(tmp_path / "gap.csv", **{k: v[kept] for k, v in columns.items()})
    test = verdict_of(gapped, rule=rule)
    assert (test.verdict, "no readings" in test.reason) == ("undecided", True)
    again = north_along(tmp_path, north_m[90:160], steady(north_m[90:160]))
    assert verdict_of(gapped, again, rule=rule).verdict == "pass"


def test_a_positive_threshold_is_asked_about(tmp_path):
    path = with_dead_tiles(tmp_path, 5)
    assert "Did you mean --threshold=-94?" in refusal("analyze", path, "--threshold", 94)
    assert "--require" in refusal("analyze", path, "--freq", 390, "--rule", "tiles")


def test_a_wait_or_a_second_pass_adds_no_weight(tmp_path):
    north_m = np.concatenate([np.arange(5, 250, 10.0), np.full(500, 245), np.arange(255, 3000, 10)])
    north_m = np.append(north_m, north_m[::-1])
    there_and_back = north_along(
        tmp_path, north_m, np.where(north_m // 100 == 2, 99, steady(north_m)), "b.csv"
    )
    once = with_dead_tiles(tmp_path, 30, [2])
    for test in (verdict_of(once), verdict_of(there_and_back), verdict_of(once, there_and_back)):
        assert (test.tiles, test.passed) == (30, 29)
    assert verdict_of(once, tile_m=20).tiles == 150


def test_the_offset_moves_the_levels_and_is_printed(tmp_path):
    path = with_dead_tiles(tmp_path, 70)
    options = ["analyze", path, "--freq", 390, "--require", 95, "--rule", "tiles"]
    options += ["--threshold", -94, "--meter-mean", "power"]
    assert "Pass: 100 % of tiles" in run(*options, "--offset", -13).stdout
    said = " ".join(run(*options, "--offset", -14).stdout.split())
    assert "Fail: 0 % of tiles" in said
    assert "offset of -14 dB" in said


def test_uncalibrated_levels_get_no_verdict(tmp_path):
    time_s = np.arange(700)
    path = write_table(
        tmp_path / "a.csv", time_s=time_s, distance_m=10 * time_s, level_db=time_s % 7
    )
    result = tetrafade.analyze(tetrafade.read(path), FREQ_HZ, require=95)
    assert result.overall.acceptance is None
    assert any("not calibrated" in text for text in result.warnings)


def ring(west_m, east_m, south_m, north_m):
    east = EAST_M + np.array([west_m, east_m, east_m, west_m, west_m], dtype=float)
    north = NORTH_M + np.array([south_m, south_m, north_m, north_m, south_m], dtype=float)
    return np.column_stack(from_utm(east, north, ZONE)[::-1]).tolist()


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_an_area_limits_the_test_and_counts_what_is_not_driven(tmp_path, kind):
    rings = ring(-100, 200, 1000, 2000), ring(0, 100, 1200, 1300)  # 30 tiles, less one
    text = json.dumps({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": rings}})
    if kind == "kml":
        sides = "".join(
            f"<{side}BoundaryIs><LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in each)}"
            f"</coordinates></LinearRing></{side}BoundaryIs>"
            for side, each in zip(("outer", "inner"), rings, strict=True)
        )
        text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Polygon>{sides}</Polygon></kml>'
    area = write_lines(tmp_path / f"area.{kind}", [text])
    path = with_dead_tiles(tmp_path, 30, [2, 12, 15])
    done = run("analyze", path, "--freq", 390, "--require", 95, "--area", area, "--json")
    test = json.loads(done.stdout)["overall"]["acceptance"]
    assert (test["tiles"], test["passed"], test["untested_tiles"]) == (9, 8, 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot be read"),
        ("<kml><Polygon>", "cannot be read"),
        ('{"type": "Polygon", "coordinates": [[[1, 2], null]]}', "cannot be read"),
        ('{"type": "Point", "coordinates": [1, 2]}', "holds no polygon"),
        ('{"type": "Polygon", "coordinates": [[[6e5, 5e6], [7e5, 5e6], [7e5, 6e6]]]}', "WGS 84"),
        ('{"type": "Polygon", "coordinates": [[[0, 40], [20, 40], [20, 60]]]}', "larger --tile"),
    ],
)
def test_a_bad_area_is_refused_with_a_remedy(tmp_path, text, message):
    area, path = write_lines(tmp_path / "area", [text]), with_dead_tiles(tmp_path, 5)
    assert message in refusal("analyze", path, "--freq", 390, "--require", 95, "--area", area)
