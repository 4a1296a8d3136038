"""One plain drive as a table, for the tests that write it in other ways."""

from datetime import timedelta

import numpy as np
from numpy.testing import assert_allclose

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, START, write_table

TIME_S = np.arange(240) / 4
LEVEL_DB = np.round(-80 + 8 * np.sin(np.arange(240.0)), 1)
LATS = np.round(LAT + 12 * TIME_S / METRES_PER_DEGREE, 8)
MOMENTS = [START.replace(tzinfo=None) + timedelta(seconds=s) for s in TIME_S]
HEADER = ["Time", "Latitude (°)", "Longitude (°)", "RSSI (dBm)"]
ROWS = [
    [moment.isoformat(" ", "milliseconds"), f"{lat:.8f}", f"{LON:.8f}", f"{level_db:.1f}"]
    for moment, lat, level_db in zip(MOMENTS, LATS, LEVEL_DB, strict=True)
]


def text(separator=",", cell=str, header=HEADER):
    return [separator.join(header), *(separator.join(map(cell, row)) for row in ROWS)]


def assert_is_the_drive(drive):
    assert_allclose(drive.level_db, LEVEL_DB, atol=1e-9)
    assert_allclose(drive.time_s, TIME_S, atol=1e-6)
    assert_allclose(drive.distance_m, 12 * TIME_S, atol=0.02)


def read(tmp_path, options=None, **columns):
    return tetrafade.read(write_table(tmp_path / "t.csv", **columns), **(options or {}))


def comma(cell):
    return cell.replace(".", ",")
