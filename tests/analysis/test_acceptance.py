import json

import numpy as np
import pytest
from scipy import ndimage, special

import tetrafade
from in_process import refusal, run
from synthetic import FREQ_HZ, write_lines, write_table
from tetrafade.analysis.coverage.acceptance import acceptance
from tetrafade.analysis.coverage.tally import Spots
from tetrafade.analysis.settings import Settings
from tetrafade.drive.geo import from_utm
from tetrafade.stats.spatial.acceptance import bounds

EAST_M, NORTH_M, ZONE = 650_000, 5_320_000, 32


def north_along(tmp_path, north_m, level_db, name="drive.csv"):
    """Up the middle of a column of tiles."""
    lat, lon = from_utm(np.full(len(north_m), EAST_M + 50.0), NORTH_M + north_m, ZONE)
    return write_table(
        tmp_path / name, time_s=np.arange(len(north_m)), lat=lat, lon=lon, rssi_dbm=level_db
    )


def with_dead_tiles(tmp_path, tiles, dead=()):
    north_m = np.arange(5, 100 * tiles, 10.0)
    return north_along(tmp_path, north_m, np.where(np.isin(north_m // 100, dead), 99, -80.5))


def verdict_of(*paths, **settings):
    drives = [tetrafade.read(path) for path in paths]
    return tetrafade.analyze(
        drives, FREQ_HZ, require=95, window=5000, **settings
    ).overall.acceptance


def test_the_bounds_are_clopper_and_pearsons():
    assert bounds(1, 59, 0.95) == pytest.approx([0.05 ** (1 / 59), 1])
    assert bounds(0.5, 10, 0.975) == pytest.approx([0.1871, 0.8129], abs=1e-4)


def test_pass_fail_and_how_many_more_tiles_would_settle_it(tmp_path):
    few = verdict_of(with_dead_tiles(tmp_path, 30))
    assert (few.verdict, few.tiles, few.passed) == ("undecided", 30, 30)
    assert 59 - 30 <= few.more_tiles <= 33
    assert verdict_of(with_dead_tiles(tmp_path, 30 + few.more_tiles)).verdict == "pass"
    assert verdict_of(with_dead_tiles(tmp_path, 30), confidence=70).verdict == "pass"
    bad = verdict_of(with_dead_tiles(tmp_path, 60, range(0, 60, 5)))
    assert (bad.verdict, bad.passed, bad.share, bad.more_tiles) == ("fail", 48, 0.8, None)


def test_a_wait_or_a_second_pass_adds_no_weight(tmp_path):
    north_m = np.concatenate([np.arange(5, 250, 10.0), np.full(500, 245), np.arange(255, 3000, 10)])
    north_m = np.append(north_m, north_m[::-1])
    there_and_back = north_along(
        tmp_path, north_m, np.where(north_m // 100 == 2, 99, -80.5), "b.csv"
    )
    once = with_dead_tiles(tmp_path, 30, [2])
    for test in (verdict_of(once), verdict_of(there_and_back), verdict_of(once, there_and_back)):
        assert (test.tiles, test.passed) == (30, 29)
    assert verdict_of(once, tile_m=20).tiles == 150


def test_the_offset_moves_the_levels_and_is_printed(tmp_path):
    path = with_dead_tiles(tmp_path, 70)
    options = ("analyze", path, "--freq", 390, "--require", 95, "--threshold", -94)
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


def test_shared_shadowing_does_not_pass_a_network_just_under_the_requirement():
    """Streets 100 m apart under shadowing that is alike over 300 m, with exact local means."""
    east_m, north_m = (each.ravel() * 100 + 50.0 for each in np.mgrid[:20, :20])
    lat, lon = from_utm(EAST_M + east_m, NORTH_M + north_m, ZONE)
    rng, settings = np.random.default_rng(0), Settings(FREQ_HZ, require=95)
    unit = ndimage.gaussian_filter(np.pad([[1.0]], 20), 1.5)

    def passes(share):
        field = ndimage.gaussian_filter(rng.normal(size=(40, 40)), 1.5, mode="wrap")[:20, :20]
        mean_db = -103 + 6 * (special.ndtri(share) + field.ravel() / np.linalg.norm(unit))
        names, indoors = np.full(400, "a", dtype=object), np.full((3, 400), np.nan)
        spots = Spots(names, east_m, lat, lon, mean_db, np.zeros(400), *indoors, np.zeros(400))
        test = acceptance(spots, None, settings)
        return test.verdict == "pass", bounds(test.share, 400, 0.95)[0] >= 0.95

    allowed_for, plain_binomial = np.mean([passes(0.945) for _ in range(60)], axis=0)
    assert allowed_for <= 0.05 < plain_binomial
