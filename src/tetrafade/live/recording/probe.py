"""Finds out what is on a port, and how fast a radio there can measure."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from tetrafade.drive.recording import ReadLog
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs.device_data import LEVEL_FIELDS, DeviceData
from tetrafade.live.recording._links import RadioLink
from tetrafade.live.recording.clock import steady_s
from tetrafade.stats.hold import fresh_rate_hz
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.profile import Profile

_FLAT_OUT_HZ = 10_000.0
_FEWEST_CHANGES = 11
_NMEA_PATIENCE_S = 1.5
_LONGEST_SEARCH_S = 30.0


@dataclass(frozen=True)
class Probed:
    baud: int
    heard: DeviceData | None = None  # None for a GPS
    query: str = ""
    reply_s: tuple[float, float] = (0.0, 0.0)  # the median and the slowest
    poll_hz: float = 0.0
    changes_hz: float = 0.0
    refresh_hz: float | None = None  # None if the level hardly changed


class _Memory:
    def __init__(self) -> None:
        self.records: list[log.Record] = []

    def now_s(self) -> float:
        return steady_s()

    def add(self, channel: bytes, data: bytes) -> float:
        self.records.append(record := log.Record(steady_s(), channel, data))
        return record.time_s


def probe(name: str, baud: int | None, profile: Profile, duration_s: float) -> Probed:
    link, memory = RadioLink(name, baud, profile, _FLAT_OUT_HZ, wants_position=True), _Memory()
    link.start(memory)
    try:
        until_s = steady_s() + _LONGEST_SEARCH_S
        while not link.understood and link.advice is None and steady_s() < until_s:
            time.sleep(0.05)
            if link.heard_nmea:
                until_s = min(until_s, steady_s() + _NMEA_PATIENCE_S)
        if link.understood:
            time.sleep(duration_s)
    finally:
        link.stop()
    if link.understood:
        return _measured(name, link.baud, memory.records, profile)
    if link.heard_nmea:
        return Probed(link.baud)
    raise DeviceError(link.advice or f"{name}: it keeps dropping out. Check the cable.")


def _measured(name: str, baud: int, records: list[log.Record], profile: Profile) -> Probed:
    heard, lines = DeviceData(ReadLog(name, "port"), profile), LineBuffer()
    asked = [record for record in records if record.channel == log.TO_RADIO]
    for time_s, channel, data in records:
        if channel == log.TO_RADIO:
            heard.sent(time_s, data)
        elif channel == log.FROM_RADIO:
            for line in lines.feed(data):
                heard.radio_line(time_s, line)
    time_s, level_db, _ = np.array(heard.levels).reshape(-1, LEVEL_FIELDS).T
    if len(time_s) < 2 or not np.ptp(time_s):
        raise DeviceError(
            f"{name}: answers AT at {baud} baud, but gave no levels for "
            f"{' or '.join(profile.queries)} ({heard.last_error or 'no error either'}). Put the "
            "radio in trunked mode; another make may need a --profile."
        )
    query: Any = np.searchsorted([record.time_s for record in asked], time_s, side="right") - 1
    reply_s = time_s - np.array([asked[i].time_s for i in query])
    poll_hz = (len(time_s) - 1) / np.ptp(time_s)
    changes = np.count_nonzero(np.diff(level_db[~np.isnan(level_db)]))
    return Probed(
        *(baud, heard, asked[query[-1]].data.strip().decode()),
        (float(np.median(reply_s)), float(reply_s.max())),
        poll_hz,
        changes / np.ptp(time_s),
        fresh_rate_hz(level_db, time_s, poll_hz) if changes >= _FEWEST_CHANGES else None,
    )
