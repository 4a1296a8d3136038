"""The demo's drive: four streets around one site, as a fast meter and as a terminal read them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import LIGHT_MPS
from tetrafade.drive.drive import Drive
from tetrafade.drive.geo import from_utm
from tetrafade.drive.recording import Event, Instrument
from tetrafade.drive.sites import Site
from tetrafade.simulate.channel import Scatter, Shadowing, path_loss_db
from tetrafade.simulate.terminal import Terminal, on_csq_scale

FREQ_HZ = 390e6
DIRECT_WAVE_M = 2500.0
METER_HZ, SLOW_METER_HZ = 300.0, 10.0
_ZONE, _SITE_M = 38, np.array([671_000.0, 2_732_000.0])
_START_UTC_S = 1_773_478_800.0
_LEVEL_AT_1_KM_DBM = -68.0
_STREETS = {  # corners, in metres east and north of the site
    "Centre Street": [(250, -300), (350, 600), (1100, 900), (1300, 1700)],
    "North Road": [(1300, 1700), (1500, 2700), (2500, 3300), (3300, 3200)],
    "Ring Road": [(3300, 3200), (4100, 2000), (4300, 600), (3900, -400)],
    "East Avenue": [(3900, -400), (2800, -600), (1700, -300), (800, -700)],
}
_STOPS = ((95.0, 12.0), (760.0, 20.0))  # when, and for how long, in seconds
_TUNNEL_M = (7300.0, 7390.0)


@dataclass(frozen=True)
class City:
    site: Site
    meter: Drive
    slow_meter: Drive  # it does not average, but has a terminal's steps
    terminal: Drive  # a typical one


def drive_through_city(seed: int) -> City:
    rng = np.random.default_rng(seed)
    corners_m = np.array([(250, -300), *(c for street in _STREETS.values() for c in street[1:])])
    corner_at_m = np.append(0, np.cumsum(np.hypot(*np.diff(corners_m, axis=0).T)))
    time_s, speed_mps, distance_m = _motion(corner_at_m[-1])
    east_m, north_m = (np.interp(distance_m, corner_at_m, axis) for axis in corners_m.T)
    range_m = np.hypot(east_m, north_m)

    wavelengths = distance_m * FREQ_HZ / LIGHT_MPS
    k_factor = np.where(range_m < DIRECT_WAVE_M, np.interp(range_m, [0, DIRECT_WAVE_M], [12, 3]), 0)
    level_db = _LEVEL_AT_1_KM_DBM - path_loss_db(range_m)
    level_db += Shadowing(distance_m[-1], 3.0, 80.0, rng).level_db(distance_m)
    level_db += Scatter(wavelengths[-1], rng).level_db(wavelengths, k_factor)
    level_db[(distance_m > _TUNNEL_M[0]) & (distance_m < _TUNNEL_M[1])] = np.nan

    lat, lon = from_utm(_SITE_M[0] + east_m, _SITE_M[1] + north_m, _ZONE)
    site_lat, site_lon = from_utm(_SITE_M[:1], _SITE_M[1:], _ZONE)
    starts = np.searchsorted(distance_m, corner_at_m[:-1:3]).tolist()
    events = [Event(index, "part", name) for index, name in zip(starts, _STREETS, strict=True)]
    events.append(Event(int(np.searchsorted(distance_m, _TUNNEL_M[0])), "marker", "Underpass"))
    columns = (time_s, level_db, distance_m, lat, lon, speed_mps)

    def read_every(stride: int, name: str) -> Drive:
        t, x, d, y, z, v = (
            np.round(column[::stride], places)
            for column, places in zip(columns, (6, 2, 3, 7, 7, 2), strict=True)
        )
        return Drive(
            *(name, t, x, d, y, z, v),
            start_utc_s=_START_UTC_S,
            instrument=Instrument(averaging_s=0.0, synthetic=True),
            cell_codes=np.zeros(len(t), dtype=np.int32),
            cell_names=("1001",),
            events=tuple(replace(e, index=math.ceil(e.index / stride)) for e in events),
        )

    slow = read_every(round(METER_HZ / SLOW_METER_HZ), "slow meter")
    terminal = read_every(round(METER_HZ * Terminal.refresh_s), "terminal")
    shown_dbm = Terminal(refresh_s=terminal.time_s[1]).read_dbm(terminal.time_s, time_s, level_db)
    return City(
        Site("Central", round(float(site_lat[0]), 6), round(float(site_lon[0]), 6)),
        read_every(1, "meter"),
        replace(slow, level_db=on_csq_scale(slow.level_db)),
        replace(terminal, level_db=shown_dbm, instrument=Instrument(synthetic=True)),
    )


def _motion(length_m: float) -> tuple[Floats, Floats, Floats]:
    time_s = np.arange(0, length_m / 8, 1 / METER_HZ)
    speed_mps = 13 + 3 * np.sin(2 * np.pi * time_s / 140)
    for start_s, length_s in _STOPS:
        speed_mps *= np.clip((np.abs(time_s - start_s - length_s / 2) - length_s / 2) / 6, 0, 1)
    distance_m = np.cumsum(speed_mps) / METER_HZ
    end = np.searchsorted(distance_m, length_m)
    return time_s[:end], speed_mps[:end], distance_m[:end]
