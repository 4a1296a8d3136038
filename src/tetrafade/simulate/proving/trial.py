"""One synthetic drive as a logger would record it, with the truth counted on its fine channel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.drive.align import Stated, align
from tetrafade.drive.drive import Drive
from tetrafade.drive.recording import Cells, Clock, Instrument, Readings, ReadLog, Recording
from tetrafade.simulate.channel import Scatter, Shadowing, path_loss_db
from tetrafade.simulate.proving import _instruments
from tetrafade.simulate.proving.conditions import Conditions

FREQ_HZ = 390e6
WAVELENGTH_M = LIGHT_MPS / FREQ_HZ
LEVELS_DB = np.array([-20.0, -10, -5, 0, 3])
THRESHOLD_DBM = -103.0
_FINE = 48  # points a wavelength
_LAT, _LON, _M_PER_DEGREE = 48.0, 11.0, 111_190.3  # of latitude, there
_SITE_OFF_M = 300.0  # beyond each end of the road
_TUNNEL_DB = 35.0
_Motion = tuple[Floats, Floats, Floats]  # time, speed and distance


@dataclass(frozen=True)
class Truth:
    """Curves are [CFD or crossings a wavelength, level] on LEVELS_DB."""

    fast: Floats
    scheme: Floats  # the paper's, with shadowing left in
    nakagami_m: float
    k_factor: float | None  # None where it changes along the route
    spread: float
    direct_wave_m: float | None  # 0 with none at all; None where it has no one edge
    covered_share: float
    shadowing_db: float
    exponent: float | None
    fades: int  # under THRESHOLD_DBM
    faded_s: float
    moving_s: float


@dataclass(frozen=True)
class Trial:
    conditions: Conditions
    drive: Drive
    settings: dict[str, Any]  # for `tetrafade.analyze`
    truth: Truth


def run(how: Conditions, rng: np.random.Generator) -> Trial:
    at = np.arange(int(how.length_m / WAVELENGTH_M + 2) * _FINE) / _FINE
    road_m = at * WAVELENGTH_M
    sites_m = np.array([-_SITE_OFF_M, how.length_m + _SITE_OFF_M][: 1 + how.handover])
    range_m = np.abs(road_m - sites_m[:, None]).min(0)
    k_factor, edge_m = _k_factor(how, road_m, range_m, rng)
    # A field twice as long as the drive, so that no drive is a whole period of it.
    scatter = Scatter(2 * at[-1], rng, how.concentration, how.bearing_deg)
    gain = scatter.gain(at, k_factor, how.direct_doppler)
    shadowing = Shadowing(
        2 * how.length_m, how.shadowing_db, how.decorrelation_m, rng, smooth=how.smooth_shadowing
    )
    shadow_db = shadowing.level_db(road_m)
    loss_db = path_loss_db(range_m, how.exponent)
    mean_db = how.level_dbm + shadow_db - loss_db + np.median(loss_db)
    tunnel_m = rng.uniform(0.2, 0.6) * how.length_m + np.array([0, how.tunnel_m])
    outside = (road_m <= tunnel_m[0]) | (road_m >= tunnel_m[1])
    amplitude = 10 ** ((mean_db - _TUNNEL_DB * ~outside) / 20)

    fading = np.abs(gain)
    slope = np.abs(np.diff(fading))[outside[1:]].mean() * _FINE * math.sqrt(math.pi / 2) / math.pi
    power = np.square(fading[outside])
    local = np.square(fading * amplitude)[: len(at) // (40 * _FINE) * 40 * _FINE]
    motion = _instruments.motion(how, rng)
    truth = Truth(
        _curves(power[None]),
        _curves(_windows(np.square(fading * amplitude)[outside])),
        float(power.mean() ** 2 / power.var()),
        how.k_factor if how.k_along == "same" else None,
        float(slope / np.mean(1 / np.sqrt(k_factor[outside] + 1))),
        edge_m,
        float(np.mean(local.reshape(-1, 40 * _FINE).mean(1) >= 10 ** (THRESHOLD_DBM / 10))),
        float(shadow_db[outside].std()),
        float(np.polyfit(-10 * np.log10(range_m[outside]), mean_db[outside], 1)[0])
        if how.exponent
        else None,
        *_fades(gain * amplitude / 10 ** (THRESHOLD_DBM / 20), road_m, motion),
    )
    settings: dict[str, Any] = {"freq_hz": FREQ_HZ, "levels_db": LEVELS_DB}
    if how.averaging_stated:
        settings["meter_averaging_s"] = how.averaging_s
    if how.mean_stated:
        settings["meter_mean"] = how.mean
    if how.exponent:
        places = enumerate(sites_m.tolist())
        settings["sites"] = [(str(n), _LAT + m / _M_PER_DEGREE, _LON) for n, m in places]
    drive = _record(how, motion, road_m, gain * amplitude, tunnel_m, rng)
    return Trial(how, drive, settings, truth)


def _fades(field: Any, road_m: Floats, motion: _Motion) -> tuple[int, float, float]:
    """Counts the fades of a field within the unit circle, the time in them, and the time moving.

    A deep fade is shorter than the field's own spacing, so each step is cut with the circle.
    """
    tick_s, speed_mps, distance_m = motion
    moving_s = np.cumsum(speed_mps > WAVELENGTH_M) * tick_s[1]
    start, step = field[:-1], np.diff(field)
    nearest = -(start * step.conj()).real / np.abs(step) ** 2
    reach = np.sqrt(np.maximum(1 - np.abs(start + nearest * step) ** 2, 0)) / np.abs(step)
    inside = (nearest + reach).clip(0, 1) - (nearest - reach).clip(0, 1)
    count = int(np.count_nonzero((inside > 0) & (np.abs(start) >= 1)))
    return count, float(inside @ np.diff(np.interp(road_m, distance_m, moving_s))), moving_s[-1]


def _k_factor(
    how: Conditions, road_m: Floats, range_m: Floats, rng: np.random.Generator
) -> tuple[Floats, float | None]:
    if how.k_along == "near_site":
        edge_m = _SITE_OFF_M + rng.uniform(0.25, 0.7) * how.length_m
        return np.where(range_m < edge_m, how.k_factor, 0), edge_m
    if how.k_along == "streets":
        corners_m = np.cumsum(rng.uniform(100, 800, 200))
        return np.where(np.searchsorted(corners_m, road_m) % 2, how.k_factor, 0), None
    return np.full(len(road_m), how.k_factor), None if how.k_factor else 0.0


def _windows(power: Floats) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(power, 80 * _FINE)[:: 40 * _FINE]
    return np.asarray(windows / windows.mean(1, keepdims=True))


def _curves(power: Floats) -> Floats:
    below = [power < 10 ** (level_db / 10) for level_db in LEVELS_DB]
    return np.array([(b.mean(), (b[:, 1:] & ~b[:, :-1]).mean() * _FINE) for b in below]).T


def _record(
    how: Conditions,
    motion: _Motion,
    road_m: Floats,
    field: Any,
    tunnel_m: Floats,
    rng: np.random.Generator,
) -> Drive:
    """A table's rows: each reading beside the latest fix."""
    tick_s, speed_mps, distance_m = motion

    def power_at(time_s: Floats) -> Floats:
        at_m = np.interp(time_s, tick_s, distance_m)
        return np.asarray(np.square(np.abs(np.interp(at_m, road_m, field))))

    poll_s = _instruments.poll_times_s(how, tick_s[-1], rng)
    at_s = _instruments.measured_s(how, poll_s)
    power = power_at(at_s)
    if how.averaging_s:
        fine_s = np.arange(0, tick_s[-1], min(WAVELENGTH_M / how.speed_mps, how.averaging_s) / 8)
        power = np.interp(at_s, fine_s, _instruments.averaged(how, power_at(fine_s), fine_s[1]))

    fix_s = np.arange(math.ceil(tick_s[-1]) + 1) - how.gps_lag_s
    fix_m, fix_mps = (np.interp(fix_s, tick_s, each) for each in (distance_m, speed_mps))
    lost = np.where((fix_m > tunnel_m[0]) & (fix_m < tunnel_m[1]), np.nan, 0)
    north_m, east_m = _instruments.drift_m(how, len(fix_s), rng)
    latest = poll_s.astype(np.int64)
    cell = (np.interp(poll_s, tick_s, distance_m) > how.length_m / 2).astype(np.int32)
    readings = Readings(
        _instruments.reported_dbm(how, power, at_s, rng),
        poll_s,
        speed_mps=(fix_mps + lost)[latest] if how.gps_speed else None,
        lat=(_LAT + (fix_m + north_m + lost) / _M_PER_DEGREE)[latest],
        lon=(_LON + (east_m + lost) / _M_PER_DEGREE / math.cos(math.radians(_LAT)))[latest],
        cells=Cells(cell, ("0", "1")) if how.handover else None,
    )
    read_log = ReadLog("trial", "synthetic table")
    recording = Recording(read_log, Clock.ELAPSED, readings, instrument=Instrument(synthetic=True))
    return align(recording, None, Stated())
