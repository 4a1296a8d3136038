"""Where the live screen gets its data: a log as it grows, a log at a pace, or a whole drive."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import no_progress
from tetrafade.drive.align import Stated, align
from tetrafade.drive.drive import Drive, clock_s, section
from tetrafade.drive.recording import LevelUnit, ReadLog
from tetrafade.drive.scanner.scan import Scan
from tetrafade.drive.timeline import forward_time_s
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs.capture_log import CaptureReader
from tetrafade.formats.logs.device_data import LEVEL_FIELDS
from tetrafade.formats.logs.sdr_section import SdrSection
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.live.recording.capture import Capture
from tetrafade.live.showing import _band
from tetrafade_drivers.system import steady_s
from tetrafade_drivers.terminal.pei import Neighbour

HISTORY_S = 60.0
_LONGEST_LEG_S = 300.0  # of a walk, whose readings wait that much longer for their places
_MOST_BYTES = 1 << 20
_MOST_S = 300.0  # of a drive in one advance, which bounds memory at any pace
_WARNING_S, _FRESH_S = 10.0, 2.5
_REWORK_S = 1.0  # a minute of several carriers takes too long to work through at every tick
_LONGEST_WAIT_S = 5.0  # a replay skips the rest of a longer silence


@dataclass(frozen=True)
class Links:
    """What the log says of the devices, beyond their readings."""

    radio_trouble: str | None = None
    gps_trouble: str | None = None
    has_gps: bool = False
    radio: str = ""
    neighbours: tuple[Neighbour, ...] = ()
    timeouts: int = 0
    last_error: str | None = None
    warning: str | None = None  # one that has just been logged
    has_radio: bool = True
    terminal_dbm: float | None = None  # its latest level, where a software radio's is the one shown
    carriers: tuple[_band.Heard, ...] | None = None  # None with no software radio
    unit: LevelUnit = "dBm"  # of the levels to come
    weakest_db: float | None = None  # that a software radio can hear
    sdr_alarms: Mapping[str, str] = field(default_factory=dict)


class DriveStream(ABC):
    now_s = 0.0
    freq_hz: float | None = None  # as the file records it
    done = False
    hurried = False  # there is more to take at once

    @abstractmethod
    def advance(self) -> Drive | None:
        """Moves on, and gives the readings that are new, with some history before them.

        It may give the very same drive again, until it is worth working out another.
        """

    def links(self) -> Links:
        return Links()

    def alarm(self) -> str | None:
        return None


class _Pace:
    """A replay's clock. Steps are measured from the start, so that delays do not add up."""

    def __init__(self, factor: float, start_s: float) -> None:
        self._factor, self._start_s, self._began_s = factor, start_s, steady_s()

    def target_s(self, now_s: float, next_s: float) -> float:
        self._start_s += max(next_s - now_s - _LONGEST_WAIT_S, 0)
        paced_s = self._start_s + self._factor * max(steady_s() - self._began_s, 1e-9)
        return min(paced_s, max(now_s, next_s) + _MOST_S)


class _LogStream(DriveStream):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._reader = CaptureReader(source.head, str(source.path), options)
        self._stated = Stated(speed_kmh=options.speed_kmh)
        self.freq_hz = self._reader.freq_hz
        self._history_s = HISTORY_S
        self._drive: Drive | None = None
        self._worked_s = -math.inf

    def _take(self, data: bytes) -> Drive | None:
        reader = self._reader
        reader.forget(min(reader.scanner.time_s, self._worked_s) - self._history_s)
        reader.feed(data)
        now_s = reader.scanner.time_s
        if self.done or b"S" not in reader.sections or abs(now_s - self._worked_s) > _REWORK_S:
            self._worked_s, self._drive = now_s, self._aligned()
        return self._drive

    def _aligned(self) -> Drive | None:
        heard, options = self._reader.heard, self._reader.options
        # What aligning has to say is said once, by the final analysis.
        kept, heard.read_log = heard.read_log, ReadLog(heard.read_log.path, "")
        try:
            recording = self._reader.recording()
        finally:
            heard.read_log = kept
        drive = None if recording.readings is None else align(recording, None, self._stated)
        if drive is not None and (band := recording.band) is not None:
            with suppress(UsageError):  # what was asked for has not been heard yet
                band = band.only(options.listed_hz) if options.listed_hz else band
                drive = Scan(drive, band, options.cell).best_server()
        if drive is not None and (walked := drive.walked):
            self._history_s = HISTORY_S + min(walked.awaiting_s, _LONGEST_LEG_S)
        return drive

    def links(self) -> Links:
        reader = self._reader

        def trouble(channel: bytes) -> str | None:
            kind, text = reader.link_notes.get(channel, ("", ""))
            return text if kind in ("lost", "advice") else None

        silent = self.now_s > 3 and not self.now_s - reader.scanner.gps_heard_s < 3
        has_gps = "gps" in reader.header
        links = Links(
            trouble(log.RADIO_NOTE),
            trouble(log.GPS_NOTE) or ("it has gone silent" if has_gps and silent else None),
            has_gps,
            reader.heard.identity.get("maker", ""),
            reader.heard.scans[-1][1] if reader.heard.scans else (),
            reader.heard.read_log.skipped["queries that timed out"],
            reader.heard.last_error,
            reader.warned[1] if self.now_s < reader.warned[0] + _WARNING_S else None,
        )
        if not isinstance(section := reader.sections.get(b"S"), SdrSection):
            return links
        arrived_s, level_dbm, _ = reader.heard.levels[-LEVEL_FIELDS:] or (-math.inf, 0.0, 0.0)
        fresh_s = max(_FRESH_S, 3 / (reader.header.get("rate_hz") or 1))
        return replace(
            links,
            has_radio="radio" in reader.header,
            terminal_dbm=level_dbm if self.now_s < arrived_s + fresh_s else None,
            carriers=_band.heard(section, self.now_s),
            unit="dBFS" if section.calibration_db is None else "dBm",
            weakest_db=section.weakest_db,
            sdr_alarms=_band.alarms(section, self.now_s),
        )


class GrowingLog(_LogStream):
    """Reads the log back from the file, so it sees nothing that is not already safe."""

    def __init__(self, capture: Capture) -> None:
        super().__init__(Source(capture.plan.out), ReadOptions())
        self._capture = capture
        self._read_bytes = 0

    def advance(self) -> Drive | None:
        self.done = self._capture.closed.is_set()
        self.now_s = self._capture.writer.now_s()
        with self._capture.plan.out.open("rb") as file:
            file.seek(self._read_bytes)
            data = file.read(_MOST_BYTES)
        self._read_bytes += len(data)
        self.hurried = len(data) == _MOST_BYTES
        drive = self._take(data)
        if self.hurried:
            self.now_s = self._reader.scanner.time_s
        return drive

    def alarm(self) -> str | None:
        return self._capture.writer.alarm


class PacedLog(_LogStream):
    def __init__(self, source: Source, options: ReadOptions, factor: float) -> None:
        super().__init__(source, options)
        self._lines = _timed_lines(source)
        self._next = next(self._lines, None)
        self._pace = _Pace(factor, 0.0)

    def advance(self) -> Drive | None:
        target_s = self._pace.target_s(self.now_s, self._next[0] if self._next else 0)
        lines = []
        while self._next is not None and self._next[0] <= target_s:
            lines.append(self._next[1])
            self._next = next(self._lines, None)
        self.done, self.hurried = self._next is None, target_s >= self.now_s + _MOST_S
        drive = self._take(b"".join(lines))
        self.now_s = self._reader.scanner.time_s if self.done else target_s
        return drive


def _timed_lines(source: Source) -> Iterator[tuple[float, bytes]]:
    """Each line of a log, with the time at which to play it. A damaged line goes at once."""
    unfinished = b""
    for chunk in source.stream(no_progress):
        *lines, unfinished = (unfinished[: log.MAX_RECORD_BYTES + 1] + chunk).split(b"\n")
        for line in lines:
            seconds = line[:20].partition(b" ")[0]
            yield float(seconds) if seconds.replace(b".", b"", 1).isdigit() else 0.0, line + b"\n"


class PacedDrive(DriveStream):
    """Replays a whole drive, for logs whose times are known only once all has been parsed."""

    def __init__(self, drive: Drive, factor: float) -> None:
        time_s = forward_time_s(clock_s(drive))
        self._drive = replace(drive, time_s=time_s - time_s[0])
        self._pace = _Pace(factor, 0.0)
        self._stop = 0
        self.freq_hz = drive.freq_hz

    def advance(self) -> Drive | None:
        time_s = self._drive.time_s
        first = int(np.searchsorted(time_s, self.now_s - HISTORY_S))
        next_s = time_s[self._stop] if self._stop < len(time_s) else -math.inf
        target_s = self._pace.target_s(self.now_s, next_s)
        self._stop = int(np.searchsorted(time_s, target_s, side="right"))
        self.done, self.hurried = self._stop == len(time_s), target_s >= self.now_s + _MOST_S
        self.now_s = min(target_s, time_s[-1])
        return section(self._drive, first, self._stop) if self._stop > first else None
