"""The demo's scanner drive: a short road past three cells and a source of interference."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tetrafade._types import Floats
from tetrafade.air.findings import Cell
from tetrafade.drive.geo import from_utm
from tetrafade.drive.sites import Site
from tetrafade.simulate.channel import path_loss_db
from tetrafade.simulate.downlink import Gain, Station, Transmitter, as_cu8, fading

CALIBRATION_DB = -60.0
_RATE_HZ, _CENTRE_HZ, _DURATION_S, _SPEED_MPS = 120_000, 390_037_500.0, 30, 25.0
_START = datetime(2026, 3, 14, 9, tzinfo=UTC)
_ZONE, _ORIGIN_M = 38, np.array([671_000.0, 2_732_000.0])
_SITES = {"West": (-120, 260), "Bridge": (370, -270), "East": (830, 240)}  # metres east, north
_INTERFERED_S = 27.0, 1.0  # when it is strongest, and for about how long


def _road_m(time_s: Floats) -> tuple[Floats, Floats]:
    """The vehicle's place at each time, on an arc so that its speed is steady."""
    angle = (time_s * _SPEED_MPS - 375) / 700
    return 360 + 700 * np.sin(angle), 700 * np.cos(angle) - 640


def _gain(east_m: float, north_m: float, seed: int) -> Gain:
    fast = fading(-41, _SPEED_MPS * 3.6, _CENTRE_HZ, seed)

    def gain(time_s: Floats) -> NDArray[np.complex128]:
        east, north = _road_m(time_s)
        loss_db = path_loss_db(np.hypot(east - east_m, north - north_m))
        return np.asarray(fast(time_s) * 10 ** (-loss_db / 20), np.complex128)

    return gain


def _lat_lon(east_m: Floats, north_m: Floats) -> tuple[Floats, Floats]:
    return from_utm(_ORIGIN_M[0] + east_m, _ORIGIN_M[1] + north_m, _ZONE)


def write(meta: Path, gps: Path) -> list[Site]:
    """Writes a SigMF recording and a GPX track, and gives the sites."""
    stations = [
        Station(390e6 + 25e3 * i, Cell(1, 1, i + 1, 101 + i), _gain(*place, i), 0.6, 9999 * i)
        for i, place in enumerate(_SITES.values())
    ]
    samples = Transmitter(stations, _RATE_HZ, _CENTRE_HZ, -62, -4).read(_DURATION_S * _RATE_HZ)
    time_s = np.arange(-2 * _INTERFERED_S[1], 2 * _INTERFERED_S[1], 1 / _RATE_HZ)
    voice = np.exp(1j * (2 * np.pi * 10e3 * time_s + 2 * np.sin(2 * np.pi * 800 * time_s)))
    first = round((_INTERFERED_S[0] + time_s[0]) * _RATE_HZ)
    samples[first : first + len(voice)] += 0.03 * np.hanning(len(voice)) * voice
    as_cu8(samples).tofile(meta.with_suffix(".sigmf-data"))
    about = {"core:datatype": "cu8", "core:sample_rate": _RATE_HZ, "core:version": "1.2.0"}
    about["core:description"] = "Synthetic: made by tetrafade demo."
    capture = {"core:sample_start": 0, "core:frequency": _CENTRE_HZ}
    captures = [{**capture, "core:datetime": f"{_START:%Y-%m-%dT%H:%M:%SZ}"}]
    meta.write_text(json.dumps({"global": about, "captures": captures, "annotations": []}), "utf-8")

    seconds = np.arange(-1.0, _DURATION_S + 2)
    points = "".join(
        f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}">'
        f"<time>{_START + timedelta(seconds=s):%Y-%m-%dT%H:%M:%SZ}</time></trkpt>\n"
        for s, lat, lon in zip(seconds.tolist(), *_lat_lon(*_road_m(seconds)), strict=True)
    )
    head = '<gpx version="1.1" creator="tetrafade demo" xmlns="http://www.topografix.com/GPX/1/1">'
    gps.write_text(f"{head}<trk><trkseg>\n{points}</trkseg></trk></gpx>\n", "utf-8")
    places = np.round(_lat_lon(*np.array([*_SITES.values()], np.float64).T), 6).T.tolist()
    return [
        Site(name, lat, lon, station.cell.name)
        for name, (lat, lon), station in zip(_SITES, places, stations, strict=True)
    ]
