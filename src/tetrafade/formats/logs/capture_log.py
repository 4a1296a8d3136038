"""Reads a capture log, whole or as it grows."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from typing import Any, Protocol, cast, get_args

from tetrafade._errors import DataError
from tetrafade._native.log_lines import Scanner
from tetrafade._units import DAY_S
from tetrafade.drive.clocks import describe_offset, rollover_s
from tetrafade.drive.recording import Clock, EventKind, Instrument, ReadLog, Recording
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs._epochs import on_logger_clock
from tetrafade.formats.logs.device_data import DeviceData
from tetrafade.formats.logs.log_state import LogState
from tetrafade.formats.logs.sdr_section import SdrSection
from tetrafade.formats.logs.walk_log import WalkSection
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.routes.following import no_such_cell
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.gps.nmea import OTHER_KIND
from tetrafade_drivers.terminal.profile import STANDARD, Profile, make_profile
from tetrafade_drivers.virtual import MODEL

_CLOCK_SLACK_S = 2.0
_CELL_LIST = b"R="  # the scanner's own channel, which no log can hold
_Scanned = tuple[bytes, bytes, list[tuple[float, bytes, bytes, int, int]]]


class Section(Protocol):
    """Reads the channels of one letter, which version 2 adds to those of the radio and the GPS."""

    def take(self, time_s: float, channel: bytes, data: bytes) -> None: ...
    def forget(self, before_s: float) -> None: ...
    def amend(self, recording: Recording) -> Recording: ...


# By channel letter. They amend in this order.
_SECTIONS: dict[bytes, Callable[[LogState], Section]] = {b"S": SdrSection, b"W": WalkSection}


def recognise(source: Source, options: ReadOptions) -> bool:
    return source.head.startswith(log.MAGIC)


def read(source: Source, options: ReadOptions) -> Recording:
    reader = CaptureReader(source.head, str(source.path), options)
    reader.feed_whole(source.stream(options.progress))
    reader.finish()
    return reader.recording()


class CaptureReader:
    """Reads a capture log. Make it from the first bytes, then feed it the log from its start."""

    def __init__(self, head: bytes, path: str, options: ReadOptions) -> None:
        first, second, *_ = *head.split(b"\n", 2), b""
        self.header = log.decode_header(first, second, path)
        self._letters = log.added_letters(first, self.header)
        self.options = options
        freq_hz = self.header.get("freq_hz")
        self.freq_hz = (
            float(freq_hz) if isinstance(freq_hz, int | float) and 0 < freq_hz < 1e15 else None
        )
        self.profile = options.radio if options.profile else _profile(self.header, path)
        self.heard = DeviceData(ReadLog(path, "capture log"), self.profile)
        if not self.header:
            self.heard.read_log.warnings.append("Its header, line 2, is damaged and is not used.")
        self.scanner = Scanner(self.profile == STANDARD)
        self.link_notes: dict[bytes, tuple[str, str]] = {}  # each link's latest
        self.warned = (-math.inf, "")  # when the capture last logged a warning, and of what
        self.sections: dict[bytes, Section] = {}
        self.state = LogState(self.header, options, self.profile, self.heard)
        self._header_lines = 2
        self._unfinished = b""
        if "sdr" in self.header:  # even if it never sends a sample
            self.sections[b"S"] = SdrSection(self.state)

    def feed(self, data: bytes) -> None:
        self._file(*self.scanner.scan(self._whole_lines(data)))

    def feed_whole(self, chunks: Iterable[bytes]) -> None:
        """Scans each chunk on another core while the one before it is filed."""
        with ThreadPoolExecutor(1) as pool:
            waiting: list[Future[_Scanned]] = []
            for chunk in chunks:
                waiting.append(pool.submit(self.scanner.scan, self._whole_lines(chunk)))
                if len(waiting) > 2:
                    self._file(*waiting.pop(0).result())
                    self.heard.settle()
            for each in waiting:
                self._file(*each.result())

    def _whole_lines(self, data: bytes) -> memoryview:
        data, start = self._unfinished + data, 0
        end = data.rfind(b"\n") + 1
        self._unfinished = data[end : end + log.MAX_RECORD_BYTES + 1]
        while self._header_lines and start < end:
            start, self._header_lines = data.index(b"\n", start) + 1, self._header_lines - 1
        return memoryview(data)[start:end]

    def _file(
        self, levels: bytes, sentences: bytes, others: list[tuple[float, bytes, bytes, int, int]]
    ) -> None:
        heard, levels_done, sentences_done = self.heard, 0, 0
        for time_s, channel, text, levels_end, sentences_end in others:
            if levels_end > levels_done:
                heard.levels.frombytes(levels[levels_done:levels_end])
                levels_done = levels_end
            if channel == log.FROM_RADIO:
                heard.radio_line(time_s, text)
            elif channel == _CELL_LIST:
                heard.cell_list(time_s, text.split(rb"\r\n\r\n")[1:])
            elif channel == log.TO_RADIO:
                heard.sent(time_s, text)
            elif channel == log.FROM_GPS:
                heard.sentences.frombytes(sentences[sentences_done:sentences_end])
                sentences_done = sentences_end
                heard.gps_line(time_s, text)
            elif (letter := channel[:1]) in self._letters:
                if letter not in self.sections:
                    self.sections[letter] = _SECTIONS[letter](self.state)
                self.sections[letter].take(time_s, channel, text)
            else:
                self._note(time_s, channel, text)
        heard.levels.frombytes(levels[levels_done:])
        heard.sentences.frombytes(sentences[sentences_done:])

    def forget(self, before_s: float) -> None:
        self.state.forgets = True
        self.state.marks = [mark for mark in self.state.marks if mark[0] >= before_s]
        self.heard.forget(before_s)
        for section in self.sections.values():
            section.forget(before_s)

    def finish(self) -> None:
        read_log = self.heard.read_log
        read_log.skipped[OTHER_KIND.reason] += self.scanner.other_sentences
        read_log.skipped["torn last line"] += bool(self._unfinished)
        read_log.devices = _devices(self.header, self.heard.identity)
        if not self.state.closed:
            read_log.notes.append("The capture was not closed, so its last second may be missing.")

    def recording(self) -> Recording:
        """The recording of what has been fed and not forgotten, on the log's own clock."""
        recording = self._of_radio_and_gps()
        for letter in _SECTIONS:
            if letter in self.sections:
                recording = self.sections[letter].amend(recording)
        return recording

    def _of_radio_and_gps(self) -> Recording:
        heard, cell = self.heard, self.options.cell
        if "sdr" in self.header and self.options.columns.get("level") != "radio":
            cell = None  # it is one of the software radio's
        if cell is not None and not heard.scans:
            raise no_such_cell(heard.read_log.path, cell, [])
        readings, events = heard.readings(cell) or (None, ())
        recording = Recording(
            *(heard.read_log, Clock.ELAPSED, readings),
            events=events,
            instrument=Instrument(synthetic=MODEL in heard.identity.get("model", "")),
            freq_hz=self.freq_hz,
            start_utc_s=_started_utc_s(self.header),
        )
        if (epochs := heard.epochs()) is None:
            return recording
        fixes, ahead_s = on_logger_clock(epochs)
        start_s = recording.start_utc_s
        if ahead_s is not None and start_s is not None:
            # A laptop with no network may be set wrong, so GPS time has the last word.
            error_s = start_s + ahead_s
            error_s -= rollover_s(error_s) if epochs.dated else round(error_s / DAY_S) * DAY_S
            start_s -= error_s
            if abs(error_s) > _CLOCK_SLACK_S:
                heard.read_log.notes.append(f"The computer's clock was {describe_offset(error_s)}.")
        return replace(recording, fixes=fixes, start_utc_s=start_s)

    def _note(self, time_s: float, channel: bytes, text: bytes) -> None:
        kind, _, detail = text.decode("utf-8", "replace").partition(" ")
        skipped = self.heard.read_log.skipped
        if channel in (log.RADIO_NOTE, log.GPS_NOTE):
            self.link_notes[channel] = kind, detail
            if kind == "lost":
                skipped[
                    f"times the {'radio' if channel == log.RADIO_NOTE else 'GPS'} was lost"
                ] += 1
            if kind == "lost" and channel == log.RADIO_NOTE:
                self.heard.event(time_s, "gap", "")
        elif channel != log.NOTE:
            skipped["damaged log lines"] += 1
            self.heard.event(time_s, "gap", "")
        elif kind in get_args(EventKind):
            self.heard.event(time_s, cast(EventKind, kind), detail)
            if kind != "gap":
                self.state.marks.append((time_s, cast(EventKind, kind), detail))
        elif kind == "warning":
            self.warned = time_s, detail
            if detail not in self.heard.read_log.warnings:
                self.heard.read_log.warnings.append(detail)
        elif kind == "timeout":
            skipped["queries that timed out"] += 1
        self.state.closed = (channel, kind) == (log.NOTE, "end")


def _profile(header: dict[str, Any], path: str) -> Profile:
    table = header.get("profile")
    try:
        return make_profile(table, f"{path}, line 2") if isinstance(table, dict) else STANDARD
    except DeviceError as error:
        raise DataError(f"{error} Give the right one with --profile.") from error


def _devices(header: dict[str, Any], identity: dict[str, str]) -> dict[str, str]:
    """The terminal as it named itself, and the others as their drivers or USB named them."""

    def named(role: str, key: str) -> object:
        entry = header.get(role)
        return entry.get(key) if isinstance(entry, dict) else None

    terminal = " ".join(identity[part] for part in ("maker", "model") if part in identity)
    if terminal and "firmware" in identity:
        terminal += f", firmware {identity['firmware']}"
    found = {"terminal": terminal, "sdr": named("sdr", "receiver"), "gps": named("gps", "usb")}
    return {kind: name for kind, name in found.items() if name and isinstance(name, str)}


def _started_utc_s(header: dict[str, Any]) -> float | None:
    try:
        start_s = datetime.fromisoformat(header["started_utc"]).timestamp()
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return None
    return start_s if math.fabs(start_s) < 1e10 else None
