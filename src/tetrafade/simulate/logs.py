"""Capture logs of the virtual devices, made without waiting for the drive."""

from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tetrafade.formats.logs import capture_format as log
from tetrafade.simulate.ring_road import Conditions, RingRoad
from tetrafade_drivers.gps.virtual import VirtualGps
from tetrafade_drivers.terminal.virtual import VirtualRadio
from tetrafade_drivers.virtual import Trouble, World

START = datetime(2026, 3, 14, 9, 0, tzinfo=UTC)
_RATE_HZ = 20
Line = tuple[float, bytes, bytes]  # time, channel and data


def log_bytes(records: Iterable[Line], **header: object) -> bytes:
    header = {"started_utc": START.isoformat(), "freq_hz": 390e6, **header}
    return log.encode_header(header) + b"".join(map(log.encode, records))


def drive_records(
    world: World,
    duration_s: int,
    faults: Collection[str] = (),
    rate_hz: int = _RATE_HZ,
    gps_hz: float = 1,
) -> Iterator[Line]:
    """What `capture` would log of a drive, with its slow queries, in order of time."""
    radio, gps = VirtualRadio(world, Trouble(faults)), VirtualGps(world, Trouble(faults), gps_hz)
    for poll in range(duration_s * rate_hz):
        time_s = poll / rate_hz
        for _, data in gps.tick(time_s + 1e-9):
            yield time_s, log.FROM_GPS, data
        commands = [b"ATE0\r", b"AT+GMI?\r", b"AT+GMM?\r"] * (poll == 0) + [b"AT+CSQ?\r"]
        commands += [b"AT+CREG?\r"] * (poll % (2 * rate_hz) == 0)
        commands += [b"AT+GCLI?\r"] * (poll % (5 * rate_hz) == 1)
        for command in commands:
            yield time_s, log.TO_RADIO, command
            for reply_s, data in radio.receive(command, time_s):
                yield (time_s := reply_s), log.FROM_RADIO, data
    yield duration_s, log.NOTE, b"end"


class _TabulatedRoad(RingRoad):
    """The ring road with every poll's level worked out at once, a hundred times quicker."""

    def __init__(self, duration_s: int) -> None:
        super().__init__(Conditions(), START)
        self._polled_dbm = self.levels_dbm(np.arange(duration_s * _RATE_HZ) / _RATE_HZ)

    def level_dbm(self, time_s: float) -> float:
        return float(self._polled_dbm[round(time_s * _RATE_HZ)])


def write_ring_road_log(path: Path, duration_s: int, gps_hz: float = 1) -> None:
    """Writes the log of a drive of any length round the ring road, at 20 polls per second."""
    records = drive_records(_TabulatedRoad(duration_s), duration_s, gps_hz=gps_hz)
    with path.open("wb") as file:
        file.write(log_bytes([], gps={}))
        file.writelines(map(log.encode, records))
