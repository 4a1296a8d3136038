"""Logs that name every value on every line."""

from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, START, read_log, write_lines

TETRA_CLI = "[{t:%Y-%m-%dT%H:%M:%SZ}] lat: {lat:f} lon: {lon:f} satellites: 7 signal: {v} dBm"
LEVEL_DB = -75 - 2 * (np.arange(20) % 5)


def lines(form=TETRA_CLI, levels=LEVEL_DB, slip_from=99):
    return [
        form.format(
            t=START + timedelta(days=k >= slip_from, seconds=30 * k),
            lat=LAT + 300 * k / METRES_PER_DEGREE,
            lon=LON,
            v=level,
        )
        for k, level in enumerate(levels)
    ]


@pytest.mark.parametrize(
    "form",
    [
        TETRA_CLI,
        "{t:%Y-%m-%d %H:%M:%S} INFO rssi={v} lat={lat:f} lon={lon:f}",
        "Time: {t:%d.%m.%Y %H:%M:%S}, Latitude: {lat:f}, Longitude: {lon:f}, RSSI (dBm): {v}",
        "{t:%Y-%m-%d %H:%M:%S} lat={lat:f} lon={lon:f}\n{t:%Y-%m-%d %H:%M:%S} RSSI={v}dBm",
    ],
)
def test_the_labels_are_columns(tmp_path, form):
    drive = tetrafade.read(write_lines(tmp_path / "log", ["opening the port", *lines(form)]))
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert_allclose(drive.time_s, 30 * np.arange(20))
    assert_allclose(drive.distance_m, 300 * np.arange(20), atol=0.5)
    assert drive.start_utc_s == START.timestamp()


def test_tetra_clis_failed_queries_slipped_date_and_cut_line(tmp_path):
    levels = np.where(np.arange(20) % 8 == 3, 0, LEVEL_DB)
    found = lines(levels=levels, slip_from=10)
    drive = tetrafade.read(write_lines(tmp_path / "log", [*found[:-1], found[-1][:-5]]))
    assert_array_equal(drive.time_s, 30 * np.flatnonzero(levels[:-1]))
    assert drive.distance_m[-1] == pytest.approx(18 * 300, abs=0.5)
    assert +read_log(drive).skipped == {
        "lines whose level query failed": 2,
        "rows with no level": 1,
    }
    with pytest.raises(tetrafade.DataError, match="every level is 0 dBm"):
        tetrafade.read(write_lines(tmp_path / "log", lines(levels=[0] * 5)))
