"""Capture logs of many hours, made cheaply by repeating a shorter drive."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tetrafade.air.findings import STEPS_PER_DB, Bursts, Carrier, Findings, Levels
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs import sdr_format
from tetrafade.simulate.logs import START, Line, log_bytes
from tetrafade.simulate.ring_road import AREAS, Conditions, RingRoad
from tetrafade_drivers.gps.virtual import VirtualGps
from tetrafade_drivers.virtual import NETWORK, Trouble

_DIGIT_PAIRS = np.array([list(b"%02d" % value) for value in range(100)], np.uint8)
_HEX_PAIRS = np.array([list(b"%02X" % value) for value in range(256)], np.uint8)
_HOUR_AT, _DATE_BEFORE_STAR = 7, 10  # in the virtual GPS's sentences

_RATE_HZ, _READINGS_HZ, _RECORDS_HZ = 2_400_000, 1000, 5
_BURSTS_A_RECORD = 6
_LAP_S, _LAP_M = 680, 2 * np.pi * 1500
_FULL_SCALE_DBM, _NOISE_DBFS = -40.0, -80.0


def write_repeated_log(path: Path, ring_road_log: Path, hours: int, times: int) -> None:
    """Repeats what `write_ring_road_log` wrote of so many whole hours, with both clocks moved on.

    The vehicle jumps back to its start at each join.
    """
    data = ring_road_log.read_bytes()
    edges = [data.index(b"\n0.")]
    for second in range(1, hours * 3600 + 1):
        edges.append(data.index(b"\n%d." % second, edges[-1]))
    text = np.frombuffer(data, np.uint8).copy()
    dollars, stars = np.flatnonzero(text == ord("$")), np.flatnonzero(text == ord("*"))
    hour = np.searchsorted(edges[::3600], dollars) - 1
    with path.open("wb") as file:
        file.write(data[: edges[0]])
        for first_hour in range(0, hours * times, hours):
            _set_gps_clock(text, dollars, stars, first_hour + hour)
            for second in range(hours * 3600):
                old, new = b"\n%d." % second, b"\n%d." % (second + first_hour * 3600)
                file.write(text[edges[second] : edges[second + 1]].tobytes().replace(old, new))
        file.write(b"\n" + log.encode((hours * times * 3600, log.NOTE, b"end")))


def _set_gps_clock(
    text: NDArray[np.uint8],
    dollars: NDArray[np.intp],
    stars: NDArray[np.intp],
    hour: NDArray[np.intp],
) -> None:
    """Puts each sentence in its hour of the drive, and mends its checksum."""
    utc = [START + timedelta(hours=each) for each in range(hour.max() + 1)]
    clock = np.array([(each.hour, each.day, each.month) for each in utc])[hour]
    dated, pair = text[dollars + 3] == ord("R"), np.arange(2)
    text[dollars[:, None] + _HOUR_AT + pair] = _DIGIT_PAIRS[clock[:, 0]]
    date = stars[dated, None] - _DATE_BEFORE_STAR + np.arange(4)
    text[date] = _DIGIT_PAIRS[clock[dated, 1:]].reshape(-1, 4)
    checksums = np.bitwise_xor.reduceat(text, np.column_stack([dollars + 1, stars]).ravel())[::2]
    text[stars[:, None] + 1 + pair] = _HEX_PAIRS[checksums]


def write_scanner_log(path: Path, duration_s: int, carriers: int = 8) -> None:
    """What `capture --sdr` would log round the ring road. Each lap has the levels of the first."""
    sdr = {"rate_hz": _RATE_HZ, "interval_s": 1 / _READINGS_HZ}
    with path.open("wb") as file:
        file.write(log_bytes([], gps={}, sdr=sdr))
        file.writelines(map(log.encode, _scanner_records(duration_s, carriers)))


def _scanner_records(duration_s: int, carriers: int) -> Iterator[Line]:
    world = RingRoad(Conditions(speed_mps=_LAP_M / _LAP_S), START)
    gps = VirtualGps(world, Trouble(), _RECORDS_HZ)
    lap_s = np.arange(min(_LAP_S, duration_s) * _READINGS_HZ) / _READINGS_HZ
    laps = []
    for number in range(carriers):
        yield 0.0, sdr_format.NOTE, sdr_format.encode_carrier(number, _carrier(number))
        power = np.abs(world.amplitude(number, lap_s)) ** 2 / 10 ** (_FULL_SCALE_DBM / 10)
        level_db = 10 * np.log10(power + 10 ** (_NOISE_DBFS / 10))
        laps.append(np.rint(STEPS_PER_DB * level_db).astype(np.int16))
    readings, samples = _READINGS_HZ // _RECORDS_HZ, _RATE_HZ // _RECORDS_HZ
    burst_at = np.arange(_BURSTS_A_RECORD) * (samples // _BURSTS_A_RECORD)
    good, errors = np.ones(len(burst_at), bool), np.zeros(len(burst_at), np.uint8)
    sinr_db = np.full(len(burst_at), 20, np.float16)
    for record in range(duration_s * _RECORDS_HZ):
        time_s, first, stop = (record + 1) / _RECORDS_HZ, record * readings, (record + 1) * samples
        for _, data in gps.tick(time_s + 1e-9):
            yield time_s, log.FROM_GPS, data
        yield time_s, sdr_format.NOTE, b"arrived %d %.6f" % (stop, time_s)
        at, sample = first % len(lap_s), record * samples + burst_at
        found = Findings(
            [Levels(number, first, lap[at : at + readings]) for number, lap in enumerate(laps)],
            [Bursts(number, sample, good, sinr_db, errors, errors) for number in range(carriers)],
        )
        for channel, data in sdr_format.encode(found):
            yield time_s, channel, data
        yield time_s, sdr_format.NOTE, b"scanned %d 0 %d" % (stop, stop)
    yield duration_s, log.NOTE, b"end"


def _carrier(number: int) -> Carrier:
    site = number % len(AREAS)
    return Carrier(
        390e6 + number * 1e5,
        mcc=NETWORK[0],
        mnc=NETWORK[1],
        colour_code=site + 1,
        location_area=AREAS[site],
        main_carrier_hz=390e6 + site * 1e5,
        noise_db=_NOISE_DBFS,
        tetra=True,
        announced=True,
        continuous=True,
    )
