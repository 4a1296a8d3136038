"""Recognises a file from its content and hands it to its reader."""

import re
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.recording import Recording
from tetrafade.formats.foreign import refuse_if_foreign
from tetrafade.formats.iq.signs import is_iq
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

# Most particular first, each with a sign that all its files have near the start. A reader is
# imported only if the sign is there, as importing them all takes longer than reading a small table.
_FORMATS = {
    "logs.capture_log": b"^" + MAGIC,
    "iq.reader": None,  # known by its name or an option too
    "tracks.gpx": rb"<gpx",
    "tracks.kml": rb"^PK|<(\w+:)?(kml|Placemark)",
    "tracks.gpsd_json": rb'"TPV"',
    "tables.tetra_mess": rb'"lac"|(?m:^[" \']*\d(?:[^\n,;\t]{0,40}[,;\t]){7})',
    "logs.serial_log": rb"[+$][A-Z]{2}",
    "instruments.sweeps": rb':\d\d[\d." APM]*[,;\t|][" ]*\d{5}',
    "instruments.zero_span": rb"(?i)span|sweep ?time|swt|x.?(axis.)?unit|xstart|data unit",
    "tables.labelled_lines": rb"[a-zA-Z)\]] ?[:=] ?-?\d",
    "tables.reader": rb"",
}
_ROWS_SHOWN = 3


class _Format(Protocol):
    def recognise(self, source: Source, options: ReadOptions) -> bool: ...
    def read(self, source: Source, options: ReadOptions) -> Recording: ...


def read_recording(path: Path, options: ReadOptions) -> Recording:
    source = Source(path)
    if source.cut_short and not source.head:
        raise DataError(f"{path}: the gzip data is damaged from its start. Copy the file again.")
    if not source.head.strip():
        raise DataError(f"{path}: the file is empty. Check that it is the recording you meant.")
    if not options.iq_format and not source.head.startswith(MAGIC):
        refuse_if_foreign(source)
    if (name := _format_of(source, options)) is None:
        raise DataError(
            f"{path}: not a format that tetrafade reads. It may be raw IQ samples: if so, give "
            "--iq-format, with --iq-rate and --iq-centre. Otherwise export it as CSV."
        )
    recording = _reader(name).read(source, options)
    _check_options_were_used(recording, options)
    if recording.readings is not None and recording.band is None:
        first = np.arange(min(len(recording.readings.level_db), _ROWS_SHOWN))
        recording.read_log.first_rows = recording.readings.at(first), recording.clock
    if source.cut_short:
        recording.read_log.warnings.append(
            "The gzip data ends early. What came before the cut was read."
        )
    return recording


def _check_options_were_used(recording: Recording, options: ReadOptions) -> None:
    path, columns = recording.read_log.path, recording.read_log.columns
    if options.route is not None and "route" not in columns:
        raise UsageError(
            f"{path}: has no column of radios, floors or segments for --route. Name one with "
            "--column route=NAME, or drop --route."
        )
    in_metres = recording.readings is not None and recording.readings.east_m is not None
    if (options.plan or options.plan_scale) and not (options.waypoints or in_metres):
        raise UsageError(
            f"{path}: --plan and --plan-scale go with --waypoints, or with a table that has x and "
            "y. Give such a table too."
        )


def is_gps_alone(path: Path) -> bool:
    """Whether the file looks like a GPS log with no levels in it."""
    source = Source(path)
    name = _format_of(source, ReadOptions()) or ""
    if name == "logs.serial_log":
        from tetrafade.formats.logs import serial_log

        return serial_log.is_gps_alone(source.head)
    if name in ("tracks.kml", "tracks.gpx"):
        return bool(import_module(f"tetrafade.formats.{name}").is_gps_alone(source))
    return name.startswith("tracks.")


def _format_of(source: Source, options: ReadOptions) -> str | None:
    for name, sign in _FORMATS.items():
        likely = is_iq(source, options) if sign is None else re.search(sign, source.head)
        profiled = name == "logs.serial_log" and options.profile  # its replies may look any way
        if (likely or profiled) and _reader(name).recognise(source, options):
            return name
    return None


def _reader(name: str) -> _Format:
    return cast(_Format, import_module(f"tetrafade.formats.{name}"))
