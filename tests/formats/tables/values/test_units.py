"""The units of levels, speeds and positions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

from plain_table import LATS, LEVEL_DB, TIME_S, assert_is_the_drive, read
from synthetic import LON


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("Power (mW)", 10 ** (LEVEL_DB / 10), {}),
        ("Level [dBµV]", LEVEL_DB + 107, {}),
        ("rx_dBuV", LEVEL_DB + 107, {}),
        ("signal", 10 ** (LEVEL_DB / 10), {"level_unit": "mw"}),
    ],
)
def test_level_units(tmp_path, name, values, options):
    assert_is_the_drive(read(tmp_path, options, t=TIME_S, distance=12 * TIME_S, **{name: values}))


def test_csq_codes(tmp_path):
    drive = read(tmp_path, t=range(5), CSQ=[0, 26, 99, 31, 57])
    assert_array_equal(drive.level_db, [-113, -61, np.nan, -51])


@pytest.mark.parametrize("factor", [1, 3.6, 3600 / 1852, 1 / 0.44704])
def test_an_unnamed_speed_unit_is_found_from_the_positions(tmp_path, factor):
    speed = np.full(240, 12 * factor)
    drive = read(tmp_path, t=TIME_S, lat=LATS, lon=LATS * 0 + LON, speed=speed, rssi=LEVEL_DB)
    assert_allclose(drive.speed_mps, 12)


@pytest.mark.parametrize(
    ("name", "factor"),
    [("Speed (km/h)", 3.6), ("speed_kn", 3600 / 1852), ("SpeedMph", 1 / 0.44704), ("v [m/s]", 1)],
)
def test_named_speed_units(tmp_path, name, factor):
    assert_is_the_drive(
        read(tmp_path, t=TIME_S, rssi=LEVEL_DB, **{name: np.full(240, 12 * factor)})
    )


def test_positions_in_utm_local_metres_and_with_letters(tmp_path):
    east_m, north_m = Transformer.from_crs(4326, 32632).transform(LATS, LATS * 0 + LON)
    common = {"t": TIME_S, "rssi": LEVEL_DB}
    for drive in (
        read(tmp_path, {"position": "utm:32N"}, Easting=east_m, Northing=north_m, **common),
        read(tmp_path, Easting=east_m, Northing=north_m, Zone=["32U"] * 240, **common),
        read(
            tmp_path,
            lat=[f"48°{lat % 1 * 60:.6f}'N" for lat in LATS],
            lon=["11°0'E"] * 240,
            **common,
        ),
    ):
        assert_is_the_drive(drive)
        assert_allclose(drive.lat, LATS, atol=1e-7)
    local = read(tmp_path, x_m=7.2 * TIME_S, y_m=9.6 * TIME_S, **common)
    assert_is_the_drive(local)
    assert np.isnan(local.lat).all()
