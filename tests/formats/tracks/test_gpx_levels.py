"""GPX files whose points carry levels."""

from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tetrafade
from synthetic import LAT, LON, METRES_PER_DEGREE, START, write_lines
from tetrafade.formats.detect import is_gps_alone

LEVEL_DB = -67 - 2 * (np.arange(25) % 4)
TETRA_MESS = "<name>{la}/7d1 {v}dBm</name><desc>LAC: {la}&#xA;Carrier: 3d30&#xA;RSSI: {v}dBm</desc>"


def points(tag, inner, cells=((2001, 0),), levels=LEVEL_DB):
    return [
        f'<{tag} lat="{LAT + 100 * k / METRES_PER_DEGREE:f}" lon="{LON}">'
        f"<time>{(START + timedelta(seconds=10 * k)).isoformat()}</time>"
        f"{inner.format(la=la, v=level + less_db)}</{tag}>"
        for k, level in enumerate(levels)
        for la, less_db in cells
    ]


def write(tmp_path, waypoints, track):
    lines = ["<gpx>", *waypoints, "<trk><trkseg>", *track, "</trkseg></trk></gpx>"]
    return write_lines(tmp_path / "a.gpx", lines)


@pytest.mark.parametrize("tags", [("wpt",), ("trkpt",), ("wpt", "trkpt")])
@pytest.mark.parametrize(
    "inner", [TETRA_MESS, "<extensions><rssi>{v}</rssi></extensions>", "<name>{v} dBm</name>"]
)
def test_each_point_is_one_reading(tmp_path, tags, inner):
    path = write(tmp_path, *(points(tag, inner) * (tag in tags) for tag in ("wpt", "trkpt")))
    drive = tetrafade.read(path)
    assert_array_equal(drive.level_db, LEVEL_DB)
    assert drive.distance_m[-1] == pytest.approx(2400, abs=1)
    assert not is_gps_alone(path)


def test_a_point_for_each_cell_of_each_scan_and_no_service(tmp_path):
    path = write(tmp_path, [], points("trkpt", TETRA_MESS, ((2002, -20), (2001, 0))))
    assert_array_equal(tetrafade.read(path).level_db, LEVEL_DB)
    assert_array_equal(tetrafade.read(path, cell="2002").level_db, LEVEL_DB - 20)
    path = write(tmp_path, [], points("trkpt", TETRA_MESS, levels=[99, -70, 0, -72]))
    assert_array_equal(tetrafade.read(path).level_db, [np.nan, -70, -72])


def test_a_cyclists_power_and_a_batterys_level_are_no_levels(tmp_path):
    inner = "<extensions><power>250</power><level>80</level></extensions>"
    assert is_gps_alone(write(tmp_path, [], points("trkpt", inner)))
