from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tetrafade
from synthetic import (
    FREQ_HZ,
    LAT,
    LON,
    METRES_PER_DEGREE,
    START,
    WAVELENGTH_M,
    gga,
    read_log,
    rmc,
    said,
    write_lines,
    write_table,
)
from tetrafade._api.view import record_of
from tetrafade.drive.stretches import find_stretches

TIME_S = np.arange(600) / 10
LEVEL_DB = -80 + 5 * np.sin(np.arange(600))


def table(tmp_path, options=None, **columns):
    path = write_table(
        tmp_path / "levels.csv", **{"time_s": TIME_S, "rssi_dbm": LEVEL_DB, **columns}
    )
    return tetrafade.read(path, **(options or {}))


def with_gps(tmp_path, lines, options=None, **columns):
    gps = write_lines(tmp_path / "gps.nmea", lines)
    return table(
        tmp_path,
        {"gps": gps, **(options or {})},
        **{"time_s": START.timestamp() + TIME_S, **columns},
    )


def spans(drive, **how):
    cut = find_stretches(record_of(drive), WAVELENGTH_M, **how)
    return list(zip(cut.spans.first.tolist(), cut.spans.stop.tolist(), strict=True)), cut


def north(metres):
    return {"lat": LAT + metres / METRES_PER_DEGREE, "lon": np.full(len(metres), LON)}


def test_distance_from_each_source(tmp_path):
    for drive in (
        table(tmp_path, distance_m=12 * TIME_S),
        table(tmp_path, distance_km=0.012 * TIME_S),
        table(tmp_path, speed_mps=np.full(600, 12)),
        table(tmp_path, **north(12 * TIME_S)),
        table(tmp_path, {"speed_kmh": 43.2}),
        table(tmp_path, {"spacing_m": 1.2}),
        with_gps(tmp_path, [rmc(second, 12) for second in range(60)]),
        with_gps(tmp_path, [gga(second, 12 * second) for second in range(60)]),
    ):
        assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.05)


def test_speed_is_integrated_exactly_under_steady_acceleration(tmp_path):
    lines = [rmc(second, 0.5 * second, 0.25 * second**2) for second in range(61)]
    assert_allclose(with_gps(tmp_path, lines).distance_m, 0.25 * TIME_S**2, atol=0.01)


def test_position_jitter_does_not_reach_the_distance_where_there_is_speed(tmp_path):
    jitter_m = np.random.default_rng(0).normal(0, 2, 61)
    lines = [rmc(second, 3, 3 * second + jitter_m[second]) for second in range(61)]
    assert_allclose(with_gps(tmp_path, lines).distance_m, 3 * TIME_S, atol=0.01)


@pytest.mark.parametrize("wild", [[0], [30], [30, 31, 32], [60]])
def test_a_jump_is_rejected_and_counted(tmp_path, wild):
    drive = with_gps(tmp_path, [gga(s, 12 * s + 400 * (s in wild)) for s in range(61)])
    assert np.nanmax(drive.distance_m) == pytest.approx(12 * 59.9, abs=0.1)
    assert record_of(drive).read_logs[1].skipped["positions that jump off the track"] == len(wild)


def test_a_lasting_shift_adds_no_distance_and_ends_the_stretch(tmp_path):
    drive = with_gps(tmp_path, [gga(s, 12 * s + 5000 * (s > 30)) for s in range(61)])
    assert drive.distance_m[-1] == pytest.approx(12 * 58.9, abs=0.1)
    assert spans(drive)[0] == [(0, 301), (310, 600)]


def test_a_position_held_between_updates_is_interpolated(tmp_path):
    drive = table(tmp_path, **north(12 * np.floor(TIME_S)))
    assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.05)


def test_a_held_odometer_is_interpolated(tmp_path):
    assert_allclose(
        table(tmp_path, distance_m=12 * np.floor(TIME_S)).distance_m[:590], 12 * TIME_S[:590]
    )


def test_crossing_the_date_line(tmp_path):
    lon = (179.999 + TIME_S * 1e-4 + 180) % 360 - 180
    drive = table(tmp_path, lat=np.full(600, 1e-9), lon=lon)
    assert drive.distance_m[-1] == pytest.approx(59.9e-4 * 111_319.5, rel=1e-4)
    assert_allclose(drive.lon, lon, atol=1e-9)


def test_a_gap_is_over_a_second_and_over_five_intervals(tmp_path):
    for interval_s, hole_s, expected in ((0.1, 1.0, 1), (0.1, 1.1, 2), (2, 10, 1), (2, 10.5, 2)):
        time_s = np.arange(600) * interval_s + (hole_s - interval_s) * (np.arange(600) >= 300)
        assert len(spans(table(tmp_path, time_s=time_s, distance_m=12 * time_s))[0]) == expected


def test_what_ends_a_stretch(tmp_path):
    row = np.arange(600)
    drive = table(
        tmp_path,
        time_s=TIME_S - 5 * (row >= 400),
        distance_m=12 * TIME_S,
        rssi_dbm=np.where((row >= 100) & (row < 103), 99, LEVEL_DB),
        cell=np.where(row < 200, 7, 8),
        channel=np.where(row < 300, 3600, 3612),
    )
    found, cut = spans(drive)
    assert found == [(0, 100), (103, 200), (200, 300), (300, 400), (400, 600)]
    assert cut.left_out["no_service"] == 3
    assert cut.ends == {"gaps": 0, "steps_back": 1, "cell_changes": 2}


def test_a_stop_is_left_out_but_a_slow_walk_is_not(tmp_path):
    stopping_m = 12 * (TIME_S - np.clip(TIME_S - 20, 0, 10))
    found, cut = spans(table(tmp_path, distance_m=stopping_m))
    assert (found, cut.left_out["stopped"]) == ([(0, 200), (301, 600)], 101)
    assert spans(table(tmp_path, distance_m=1.05 * WAVELENGTH_M * TIME_S))[0] == [(0, 600)]


def test_a_void_fix_is_a_loss_of_position(tmp_path):
    drive = with_gps(tmp_path, [rmc(s, 12, status="V" if s == 30 else "A") for s in range(61)])
    found, cut = spans(drive)
    assert (found, cut.left_out["no_position"]) == ([(0, 291), (310, 600)], 19)
    assert drive.distance_m[-1] == pytest.approx(12 * 59.9, abs=0.1)


def test_nothing_is_counted_across_the_end_of_a_stretch(tmp_path):
    # The only fall in level comes with the change of cell.
    later = np.arange(600) >= 300
    drive = table(
        tmp_path, distance_m=12 * TIME_S, rssi_dbm=np.where(later, -90, -70), cell=later + 1
    )
    part = tetrafade.analyze(drive, FREQ_HZ, levels_db=[-3]).overall
    assert part.windows == 2 * int((12 * 29.9 / WAVELENGTH_M - 80) // 40 + 1)
    assert part.lcr_per_window.tolist() == [0]


def stamps(ahead):
    return [(START + ahead + timedelta(seconds=s)).strftime("%Y-%m-%d %H:%M:%S.%f") for s in TIME_S]


def test_a_local_clock_is_tied_to_gps_by_its_zone_or_a_stated_offset(tmp_path):
    lines = [rmc(second, 12) for second in range(61)]
    zoned = with_gps(tmp_path, lines, time_s=stamps(timedelta(hours=5, minutes=30)))
    assert "5 h 30 min ahead" in said(zoned)
    stated = with_gps(
        tmp_path, lines, {"clock_offset_s": 407.5}, time_s=stamps(timedelta(seconds=407.5))
    )
    for drive in (zoned, stated):
        assert drive.start_utc_s == START.timestamp()
        assert_allclose((drive.lat - LAT) * METRES_PER_DEGREE, 12 * TIME_S, atol=0.05)


def test_a_receiver_whose_weeks_rolled_over_still_joins(tmp_path):
    drive = with_gps(tmp_path, [rmc(s, 12, start=START - timedelta(weeks=1024)) for s in range(61)])
    assert drive.start_utc_s == START.timestamp()
    assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.05)


def test_levels_with_no_clock_are_said_to_start_with_the_gps(tmp_path):
    drive = with_gps(tmp_path, [rmc(second, 12) for second in range(61)], time_s=TIME_S)
    assert "start together" in read_log(drive).warnings[0]
    assert drive.start_utc_s == START.timestamp()


def test_files_of_different_drives_are_refused(tmp_path):
    with pytest.raises(tetrafade.DataError, match=r"do not meet.*--clock-offset"):
        with_gps(tmp_path, [rmc(second + 5000, 12) for second in range(61)])


def test_gpx_as_the_gps_file(tmp_path):
    points = "".join(
        f'<trkpt lat="{LAT + 12 * s / METRES_PER_DEGREE}" lon="{LON}">'
        f"<time>{(START + timedelta(seconds=s)).isoformat()}</time></trkpt>"
        for s in range(61)
    )
    gpx = (
        f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}'
    )
    assert_allclose(
        with_gps(tmp_path, [gpx, "</trkseg></trk></gpx>"]).distance_m, 12 * TIME_S, atol=0.05
    )
    cut_short = with_gps(tmp_path, [gpx[:-20]])
    assert "XML is damaged" in said(cut_short)
    assert cut_short.distance_m[590] == pytest.approx(12 * 59, abs=0.05)
