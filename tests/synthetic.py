"""Synthetic drives, and the files that loggers would make of them."""

from datetime import UTC, datetime, timedelta
from functools import reduce

import numpy as np

import tetrafade
from tetrafade._api.view import record_of
from tetrafade.simulate.channel import Scatter, Shadowing

FREQ_HZ = 390e6
WAVELENGTH_M = 299_792_458 / FREQ_HZ
START = datetime(2026, 3, 14, 9, 0, tzinfo=UTC)
LAT, LON = 48.0, 11.0
METRES_PER_DEGREE = 111_190.3  # of latitude at 48°, on WGS 84
KNOT_MPS = 1852 / 3600


def fading(per_wavelength, wavelengths, k_factor=0, shadowing_db=0, seed=0, speed_mps=14.0):
    """Levels in dBm, times and distances."""
    rng = np.random.default_rng(seed)
    at = np.arange(int(per_wavelength * wavelengths)) / per_wavelength
    level_db = -75 + Scatter(wavelengths, rng).level_db(at, k_factor)
    distance_m = at * WAVELENGTH_M
    if shadowing_db:
        level_db += Shadowing(distance_m[-1], shadowing_db, 50, rng).level_db(distance_m)
    return level_db, distance_m / speed_mps, distance_m


def overall(level_db, time_s, distance_m, **settings):
    return tetrafade.analyze_arrays(level_db, time_s, distance_m, FREQ_HZ, **settings).overall


def at_level(part, curve, level_db):
    return curve[part.levels_db == level_db].item()


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def angles(lat, lon):
    return (
        f"{int(abs(lat)):02d}{abs(lat) % 1 * 60:08.5f},{'NS'[int(lat < 0)]},"
        f"{int(abs(lon)):03d}{abs(lon) % 1 * 60:08.5f},{'EW'[int(lon < 0)]}"
    )


def rmc(time_s, speed_mps=10.0, north_m=None, status="A", start=START):
    moment = start + timedelta(seconds=time_s)
    lat = LAT + (speed_mps * time_s if north_m is None else north_m) / METRES_PER_DEGREE
    clock = moment.strftime("%H%M%S.%f")[:9]
    return sentence(
        f"GPRMC,{clock},{status},{angles(lat, LON)},{speed_mps / KNOT_MPS:.4f},0.0,"
        f"{moment:%d%m%y},,,A"
    )


def gga(time_s, north_m, start=START):
    clock = (start + timedelta(seconds=time_s)).strftime("%H%M%S.%f")[:9]
    place = angles(LAT + north_m / METRES_PER_DEGREE, LON)
    return sentence(f"GNGGA,{clock},{place},1,09,0.9,500.0,M,47.0,M,,")


def write_lines(path, lines, end="\n", encoding="utf-8"):
    path.write_bytes("".join(f"{line}{end}" for line in lines).encode(encoding))
    return path


def write_table(path, **columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return write_lines(path, [",".join(columns), *(",".join(map(str, row)) for row in rows)])


def write_drive(path, *arguments, north_from_m=0.0, **how):
    """Due north from the usual place."""
    level_db, time_s, distance_m = fading(*arguments, **how)
    lat = LAT + (north_from_m + distance_m) / METRES_PER_DEGREE
    lon = np.full(len(lat), LON)
    return write_table(
        path, time_s=time_s, distance_m=distance_m, lat=lat, lon=lon, rssi_dbm=level_db
    )


def read_log(drive):
    return record_of(drive).read_logs[0]


def said(drive):
    return " ".join(
        text for each in record_of(drive).read_logs for text in (*each.notes, *each.warnings)
    )
