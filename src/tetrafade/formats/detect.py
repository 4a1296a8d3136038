"""Recognises a file from its content and hands it to its reader."""

import re
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from tetrafade._errors import DataError
from tetrafade.drive.recording import Recording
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
    "tables.reader": rb"",
}


class _Format(Protocol):
    def recognise(self, source: Source, options: ReadOptions) -> bool: ...
    def read(self, source: Source, options: ReadOptions) -> Recording: ...


def read_recording(path: Path, options: ReadOptions) -> Recording:
    source = Source(path)
    if source.cut_short and not source.head:
        raise DataError(f"{path}: the gzip data is damaged from its start. Copy the file again.")
    if not source.head.strip():
        raise DataError(f"{path}: the file is empty. Check that it is the recording you meant.")
    if (name := _format_of(source, options)) is None:
        raise DataError(
            f"{path}: not a format that tetrafade reads. It may be raw IQ samples: if so, give "
            "--iq-format, with --iq-rate and --iq-centre. Otherwise export it as CSV."
        )
    recording = _reader(name).read(source, options)
    if source.cut_short:
        recording.read_log.warnings.append(
            "The gzip data ends early. What came before the cut was read."
        )
    return recording


def is_gps_alone(path: Path) -> bool:
    """Whether the file looks like a GPS log with no levels in it."""
    source = Source(path)
    name = _format_of(source, ReadOptions()) or ""
    if name == "logs.serial_log":
        from tetrafade.formats.logs import serial_log

        return serial_log.is_gps_alone(source.head)
    if name == "tracks.kml":
        from tetrafade.formats.tracks import kml

        return kml.is_gps_alone(source)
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
