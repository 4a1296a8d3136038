"""Finds out what is on a port, and how fast a radio there can measure."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tetrafade.drive.recording import ReadLog
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs.device_data import LEVEL_FIELDS, DeviceData
from tetrafade.live.recording._radio_link import RadioLink
from tetrafade.stats.instrument.hold import fresh_rate_hz
from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.system import steady_s
from tetrafade_drivers.terminal.profile import Profile

_FLAT_OUT_HZ = 10_000.0
_FEWEST_CHANGES = 11
_NMEA_PATIENCE_S = 1.5
_LONGEST_SEARCH_S = 30.0
_HELD_REPLY_S = (0.014, 0.018)  # what an FTDI adapter's latency timer makes of a quick reply


@dataclass(frozen=True)
class Probed:
    baud: int
    heard: DeviceData | None = None  # None for a GPS
    query: str = ""
    reply_s: tuple[float, float] = (0.0, 0.0)  # the median and the slowest
    poll_hz: float = 0.0
    changes_hz: float = 0.0
    refresh_hz: float | None = None  # None if the level hardly changed
    timeouts: int = 0
    rtscts: bool = False
    cautions: tuple[str, ...] = ()  # what, other than the radio, limits these figures


@dataclass
class Transcript:
    """Everything that crossed the port, kept whether or not the probe succeeds."""

    records: list[log.Record] = field(default_factory=list)
    start_s: float = field(default_factory=steady_s)
    usb: str | None = None

    def now_s(self) -> float:
        return steady_s() - self.start_s

    def add(self, channel: bytes, data: bytes) -> float:
        self.records.append(record := log.Record(self.now_s(), channel, data))
        return record.time_s


def probe(
    name: str,
    baud: int | None,
    profile: Profile,
    duration_s: float,
    transcript: Transcript,
    *,
    rtscts: bool = False,
) -> Probed:
    """Probes one port.

    Tries RTS/CTS flow control too, if without it the radio is silent or loses replies.
    """
    link = RadioLink(name, baud, profile, _FLAT_OUT_HZ, wants_position=True, rtscts=rtscts)
    found = link.whereabouts.found
    transcript.usb = found.description if found else None
    is_trace = found is not None and found.kind == "TETRA trace"
    first = _outcome(link, profile, duration_s, transcript)
    lossy = first.timeouts if isinstance(first, Probed) else link.timeouts or not link.understood
    if lossy and link.port.has_baud and not (rtscts or link.shared or is_trace):
        baud = link.baud if link.understood else baud
        link = RadioLink(name, baud, profile, _FLAT_OUT_HZ, wants_position=True, rtscts=True)
        second = _outcome(link, profile, duration_s, transcript)
        if isinstance(second, Probed) and not second.timeouts:
            return second
        if isinstance(first, DeviceError):
            if isinstance(second, Probed):
                return second
            raise DeviceError(f"{first} RTS/CTS flow control did not help.")
    if isinstance(first, DeviceError):
        raise first
    return first


def _outcome(
    link: RadioLink, profile: Profile, duration_s: float, transcript: Transcript
) -> Probed | DeviceError:
    first = len(transcript.records)
    link.start(transcript)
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
    if not link.understood:
        failure = DeviceError(
            link.advice or f"{link.name}: it keeps dropping out. Check the cable."
        )
        return Probed(link.baud) if link.heard_nmea else failure
    heard, asked = _reread(link.name, transcript.records[first:], profile)
    if (found := _measured(link.baud, heard, asked)) is None:
        return DeviceError(
            f"{link.name}: answers AT at {link.baud} baud, but gave no levels for "
            f"{' or '.join(profile.queries)}. {_why_no_levels(link, heard)}"
        )
    cautions = tuple(_cautions(link, found))
    return replace(found, timeouts=link.timeouts, rtscts=link.rtscts, cautions=cautions)


def _why_no_levels(link: RadioLink, heard: DeviceData) -> str:
    if link.shared or (link.timeouts and not heard.last_error):
        return (
            "Its replies go missing, so another program is probably reading the port. "
            + system.second_reader_advice(link.name)
        )
    return (
        f"It said: {heard.last_error or 'no error either'}. Put the radio in trunked mode; "
        "another make may need a --profile."
    )


def _cautions(link: RadioLink, found: Probed) -> list[str]:
    cautions = []
    if link.shared or link.timeouts:
        cautions.append(
            f"{link.timeouts} replies went missing. Another program "
            f"{'is' if link.shared else 'may be'} reading the port. "
            + system.second_reader_advice(link.name)
        )
    known = link.whereabouts.found
    if known is None or known.is_ftdi:
        # A slower reply is still rounded up to the adapter's next 16 ms.
        held = link.port.holds_data and found.reply_s[0] > _HELD_REPLY_S[0]
        if held or _HELD_REPLY_S[0] < found.reply_s[0] < _HELD_REPLY_S[1]:
            cautions.append(
                "An FTDI adapter holds data for 16 ms, so this rate may be the cable's and not "
                f"the radio's. {system.latency_advice(link.name)}"
            )
    if (step_s := system.clock_step_s()) > found.reply_s[0] / 4:
        cautions.append(f"This computer's clock ticks every {step_s * 1000:.2g} ms, too coarsely.")
    return cautions


def _reread(
    name: str, records: list[log.Record], profile: Profile
) -> tuple[DeviceData, list[log.Record]]:
    heard, lines = DeviceData(ReadLog(name, "port"), profile), LineBuffer()
    for time_s, channel, data in records:
        if channel == log.TO_RADIO:
            heard.sent(time_s, data)
        elif channel == log.FROM_RADIO:
            for line in lines.feed(data):
                heard.radio_line(time_s, line)
    return heard, [record for record in records if record.channel == log.TO_RADIO]


def _measured(baud: int, heard: DeviceData, asked: list[log.Record]) -> Probed | None:
    time_s, level_db, _ = np.array(heard.levels).reshape(-1, LEVEL_FIELDS).T
    if len(time_s) < 2 or not np.ptp(time_s):
        return None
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
