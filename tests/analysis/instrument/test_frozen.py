"""An instrument that only repeats itself has measured nothing."""

import numpy as np
import pytest

import tetrafade
from synthetic import FREQ_HZ, rmc, write_lines, write_table
from terminal_drives import analysed, north_m, road, shown


@pytest.fixture(scope="module")
def way():
    return road(20_000, 20, -80, 0)


def between(columns, first_m, stop_m):
    return (columns["time_s"] * 20 > first_m) & (columns["time_s"] * 20 < stop_m)


@pytest.mark.parametrize(("averaging_s", "poll_hz"), [(0, None), (5, None), (5, 10)])
@pytest.mark.parametrize("length_m", [1200, 3000])
def test_a_repeated_level_is_untested_and_bars_a_pass(
    tmp_path, way, averaging_s, poll_hz, length_m
):
    columns = shown(way, averaging_s, poll_hz=poll_hz)
    assert analysed(tmp_path, columns, require=95).acceptance.verdict == "pass"
    stuck = between(columns, 8000, 8000 + length_m)
    columns["rssi_dbm"][stuck] = columns["rssi_dbm"][np.argmax(stuck) - 1]
    part = analysed(tmp_path, columns, require=95)
    assert part.coverage[0].untested_m == pytest.approx(length_m, abs=120)
    assert part.left_out["frozen"] == pytest.approx(stuck.sum(), rel=0.1)
    assert part.acceptance.verdict == "undecided"
    assert "frozen" in part.warnings[0]


@pytest.mark.parametrize("end_dbm", [-113, -51])
def test_a_level_at_the_end_of_the_scale_is_a_measurement(tmp_path, way, end_dbm):
    columns = shown(way, 0)
    columns["rssi_dbm"][between(columns, 8000, 11_000)] = end_dbm
    coverage = analysed(tmp_path, columns).coverage[0]
    assert coverage.untested_m == 0
    assert coverage.hole_m == pytest.approx(3000 * (end_dbm < -103), abs=100)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_mean_on_flat_ground_is_not_frozen(tmp_path, seed):
    columns = shown(road(15_000, 10, -80, seed, (3, 100)), 10)
    assert analysed(tmp_path, columns).coverage[0].untested_m == 0


@pytest.mark.parametrize("speed_mps", [0, 20, None])
def test_a_gps_that_repeats_its_last_fix_is_bridged(tmp_path, way, speed_mps):
    columns = shown(way, 0)
    tunnel = between(columns, 8000, 10_000)
    columns["lat"][tunnel] = columns["lat"][np.argmax(tunnel)]
    columns["rssi_dbm"][tunnel] = 99
    if speed_mps is None:
        del columns["speed_mps"]
    else:
        columns["speed_mps"][tunnel] = speed_mps
    part = analysed(tmp_path, columns, require=95)
    hole = part.coverage[0].holes[0]
    assert (hole.length_m, north_m(hole)) == pytest.approx((2000, 9000), abs=45)
    assert part.acceptance.verdict == "fail"


@pytest.mark.parametrize(("leap_m", "length_m"), [(1200, 4000), (0, 2800)])
def test_a_stop_is_a_stop_unless_it_ends_in_a_leap(tmp_path, leap_m, length_m):
    def fix(time_s):
        resting = 70 <= time_s < 130
        north = 20 * min(time_s, 70) + (time_s >= 130) * (leap_m + 20 * (time_s - 130))
        return rmc(time_s, 0 if resting else 20, north)

    gps = write_lines(tmp_path / "gps.nmea", map(fix, range(201)))
    levels = np.random.default_rng(0).normal(-80, 5, 201)
    table = write_table(tmp_path / "levels.csv", time_s=np.arange(201), rssi_dbm=levels)
    part = tetrafade.analyze(tetrafade.read(table, gps=gps), FREQ_HZ).overall
    assert part.distance_m == pytest.approx(length_m, abs=30)


def test_a_meter_that_never_moves_passes_nothing(tmp_path, way):
    columns = shown(way, 0)
    columns["rssi_dbm"][3:] = -75
    part = analysed(tmp_path, columns, require=95)
    assert part.acceptance.verdict == "undecided"
    assert part.coverage[0].untested_m == pytest.approx(20_000, abs=120)
