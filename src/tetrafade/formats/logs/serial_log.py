"""Logs of a serial terminal (PuTTY, Tera Term, minicom): PEI replies, NMEA, or both."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.clocks import DATED, describe_offset, rollover_s
from tetrafade.drive.recording import Clock, Event, Readings, ReadLog, Recording
from tetrafade.drive.timeline import forward_time_s, usual_interval_s
from tetrafade.formats.logs._epochs import Epochs, on_logger_clock
from tetrafade.formats.logs.device_data import DeviceData
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.routes.following import no_such_cell
from tetrafade.formats.tables.values.times import read_times
from tetrafade_drivers.lines import MAX_LINE_BYTES

_SIGNS = re.compile(rb"\+(?:CSQ|GCLI|GPSPOS): *\d|\$[A-Z]{2}(?:RMC|GGA|GLL|GNS|GSV)\"?[,;\t]")
_RESAVED = re.compile(rb'"?\$[A-Z]{5}["; \t]')
_COLOUR = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")
_STAMP = re.compile(
    rb"""[ "]*(?:
        [\[(<] ( [^\])>]{0,30} \d [^\])>]{0,30} ) [\])>]
      | ( (?: \d[-./\d]{5,9}[ T_] | (?:[A-Z][a-z]{2}\ +){1,2} \d\d?\  )?
          \d\d?:\d\d:\d\d (?:[.,:]\d+)? (?:\ ?[AP]M)? (?:Z|[+-]\d\d:?\d\d)? )
      | ( \d+\.\d+ | \d{10,13} ) (?=[\s,;:]+(?:[$+A-Z]|\d+,\w+,))
    ) (?: [\s,;:|"]* (?: ->|<-|<<?|>>?|\[?[RT]X\]?:? ) )? [\s,;:|"]*""",
    re.VERBOSE,
)
_LEVEL_AFTER_SENTENCE = re.compile(
    rb"\*[0-9A-Fa-f]{2}[\s,;]+([-+]?\d{1,3}(?:\.\d+)?)(?: *dBm?)?[,;]*$"
)


def recognise(source: Source, options: ReadOptions) -> bool:
    if options.profile and re.search(options.radio.reply, source.head.decode("latin-1"), re.M):
        return True
    return _SIGNS.search(source.head) is not None


def is_gps_alone(head: bytes) -> bool:
    levelled = any(_LEVEL_AFTER_SENTENCE.search(line.strip()) for line in head.splitlines()[:200])
    return not levelled and {sign[:1] for sign in _SIGNS.findall(head)} == {b"$"}


def read(source: Source, options: ReadOptions) -> Recording:
    heard = DeviceData(ReadLog(str(source.path), "serial log"), options.radio)
    lines, stamp_s, clock = split_lines(source, options, heard.read_log)
    arrivals = np.arange(float(len(lines))) if stamp_s is None else forward_time_s(stamp_s)
    if stamp_s is not None:
        for line in np.flatnonzero(np.diff(stamp_s) < -1):
            heard.event(arrivals[line + 1], "gap", "")
            heard.read_log.skipped["steps back of the logger's clock, closed up"] += 1
    for arrival, text in zip(arrivals.tolist(), lines, strict=True):
        hear(heard, arrival, text)
    found, epochs = heard.readings(options.cell), heard.epochs()
    if found is None:
        return _gps_alone(heard.read_log, epochs, None if stamp_s is None else clock)
    if options.cell is not None and not heard.scans:
        raise no_such_cell(heard.read_log.path, options.cell, [])
    if stamp_s is None:
        return _timed_by_gps(heard.read_log, *found, epochs)
    heard.read_log.columns["time"] = "the logger's line stamps"
    recording = Recording(heard.read_log, clock, found[0], events=found[1])
    return recording if epochs is None else _tied_to_gps(recording, found[0], epochs)


def hear(heard: DeviceData, arrival: float, text: bytes) -> None:
    """Files one line, which may be from either device or from both at once."""
    before, dollar, after = text.partition(b"$")
    if not dollar:
        heard.radio_line(arrival, text)
        return
    if before.startswith((b"+", b"OK")):
        heard.radio_line(arrival, before)
    heard.gps_line(arrival, text)
    if match := _LEVEL_AFTER_SENTENCE.search(after):
        heard.read_log.columns["level"] = "the number after each NMEA sentence (dBm)"
        if -160 < float(match[1]) < 0:
            heard.levels.extend((arrival, float(match[1]), True))
        else:
            heard.read_log.skipped["impossible levels"] += 1
    elif (reply := after.find(b"+CSQ:")) >= 0:
        heard.radio_line(arrival, after[reply:])


def split_lines(
    source: Source, options: ReadOptions, read_log: ReadLog
) -> tuple[list[bytes], Floats | None, Clock]:
    """The lines without their stamps, and each line's time if the logger stamped them."""
    stamps: list[str | None] = []
    lines = []
    for line in _lines(source, read_log):
        match = _STAMP.match(line)
        if text := line[match.end() if match else 0 :].strip(b' \t"'):
            stamps.append(match[match.lastindex or 0].decode("latin-1") if match else None)
            lines.append(text)
    # A stamp may head a reply of several lines, but a few in a banner do not time a log.
    if len(stamps) - stamps.count(None) < max(0.1 * len(stamps), 1):
        return lines, None, Clock.ELAPSED
    column = Column("the line stamps", [stamp or "" for stamp in stamps])
    stamp_s, clock, _ = read_times(column, options, read_log)
    stamped = np.flatnonzero(~np.isnan(stamp_s))
    if not len(stamped):
        example = next(stamp for stamp in stamps if stamp)
        read_log.warnings.append(f"Line stamps like {example!r} are not understood, and not used.")
        return lines, None, Clock.ELAPSED
    latest = np.searchsorted(stamped, np.arange(len(lines)), side="right") - 1
    return lines, stamp_s[stamped[np.maximum(latest, 0)]], clock


def _lines(source: Source, read_log: ReadLog) -> Iterator[bytes]:
    for line in source.read_bytes().splitlines():
        if line.startswith((b"#", b"=~=")):
            read_log.skipped["comment lines"] += 1
            continue
        plain = _COLOUR.sub(b"", line) if b"\x1b" in line else line
        if _RESAVED.match(plain):  # by a spreadsheet; the checksum says whether this mends it
            plain = plain.translate(bytes.maketrans(b";\t", b",,"), b'"')
        if len(plain) <= MAX_LINE_BYTES:
            yield plain
            continue
        # Sentences with no line ends between them, or much binary.
        for piece in re.split(rb"(?=\$)", plain):
            yield piece[:MAX_LINE_BYTES]


def _gps_alone(read_log: ReadLog, epochs: Epochs | None, stamps: Clock | None) -> Recording:
    if epochs is None:
        raise DataError(
            f"{read_log.path}: holds no level and no whole NMEA sentence{read_log.why()}. "
            "If a spreadsheet saved it, use the logger's original file."
        )
    read_log.format = "NMEA"
    clock = Clock.UTC if epochs.dated else Clock.UTC_OF_DAY
    ahead_s = on_logger_clock(epochs)[1] if stamps else None
    logger = None if stamps is None or ahead_s is None else (stamps, ahead_s)
    return Recording(read_log, clock, fixes=epochs.fixes, logger=logger)


def _tied_to_gps(recording: Recording, readings: Readings, epochs: Epochs) -> Recording:
    fixes, ahead_s = on_logger_clock(epochs)
    if ahead_s is None or readings.time_s is None:
        return replace(recording, fixes=fixes)
    dated = recording.clock in DATED
    if dated:
        ahead_s -= rollover_s(ahead_s) if epochs.dated else round(ahead_s / DAY_S) * DAY_S
    shown_s = ahead_s if dated else (ahead_s + DAY_S / 2) % DAY_S - DAY_S / 2
    lead = "" if recording.clock is Clock.ELAPSED else f", {describe_offset(shown_s)},"
    recording.read_log.notes.append(f"The logger's clock{lead} is tied to UTC by the fixes.")
    return replace(
        recording,
        clock=Clock.UTC if dated or epochs.dated else Clock.UTC_OF_DAY,
        readings=replace(readings, time_s=readings.time_s - ahead_s),
        fixes=replace(fixes, time_s=fixes.time_s - ahead_s),
    )


def _timed_by_gps(
    read_log: ReadLog, readings: Readings, events: tuple[Event, ...], epochs: Epochs | None
) -> Recording:
    if epochs is None or readings.time_s is None or len(epochs.arrival) < 2:
        read_log.notes.append("It has no time stamps and no NMEA to time it by: --rate does that.")
        return Recording(read_log, Clock.ELAPSED, replace(readings, time_s=None))
    read_log.columns["time"] = "the GPS epochs around each reading"
    if "NMEA" not in read_log.columns["level"]:
        read_log.warnings.append(
            "The lines have no time stamps. Readings are timed from the NMEA or +GPSPOS around "
            "them, evenly spaced between epochs."
        )
    fixes = replace(epochs.fixes, time_s=epoch_times_s(epochs))
    time_s = between_epochs_s(readings.time_s, epochs)
    clock = Clock.UTC if epochs.dated else Clock.UTC_OF_DAY
    return Recording(read_log, clock, replace(readings, time_s=time_s), fixes, events)


def epoch_times_s(epochs: Epochs) -> Floats:
    """GPS time, made to run forward. Before the first fix it is not trusted, but counted back."""
    time_s = epochs.fixes.time_s.copy()
    first = int(np.argmax(~np.isnan(epochs.fixes.lat)))
    time_s[:first] = time_s[first] - np.arange(first, 0, -1) * usual_interval_s(time_s)
    return forward_time_s(time_s)


def between_epochs_s(line: Floats, epochs: Epochs) -> Floats:
    """Spaces the given lines evenly from the epoch before them to the one after."""
    epoch_s = epoch_times_s(epochs)
    epoch = np.searchsorted(epochs.arrival, line, side="right")  # 0 is before the first
    sizes = np.bincount(epoch, minlength=len(epoch_s) + 1)
    # Lines before the first epoch and after the last keep the pace of the rest.
    pace_s = usual_interval_s(epoch_s) / max(float(np.median(sizes[1:-1])), 1)
    edges_s = np.concatenate(
        [[epoch_s[0] - sizes[0] * pace_s], epoch_s, [epoch_s[-1] + sizes[-1] * pace_s]]
    )
    place = np.arange(len(line)) - (np.cumsum(sizes) - sizes)[epoch]
    return np.asarray(edges_s[epoch] + np.diff(edges_s)[epoch] * place / sizes[epoch])
