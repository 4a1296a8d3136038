"""Recognises a file from its content and hands it to its reader."""

from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from tetrafade._errors import DataError
from tetrafade.drive.recording import Recording
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

# Most particular first. Each is imported only when its turn comes.
_FORMATS = (
    "logs.capture_log",
    "iq.reader",
    "tracks.gpx",
    "tables.tetra_mess",
    "logs.serial_log",
    "tables.reader",
)


class _Format(Protocol):
    def recognise(self, source: Source, options: ReadOptions) -> bool: ...
    def read(self, source: Source, options: ReadOptions) -> Recording: ...


def read_recording(path: Path, options: ReadOptions) -> Recording:
    source = Source(path)
    if source.cut_short and not source.head:
        raise DataError(f"{path}: the gzip data is damaged from its start. Copy the file again.")
    if not source.head.strip():
        raise DataError(f"{path}: the file is empty. Check that it is the recording you meant.")
    for name in _FORMATS:
        reader = cast(_Format, import_module(f"tetrafade.formats.{name}"))
        if reader.recognise(source, options):
            recording = reader.read(source, options)
            if source.cut_short:
                recording.read_log.warnings.append(
                    "The gzip data ends early. What came before the cut was read."
                )
            return recording
    raise DataError(
        f"{path}: not a format that tetrafade reads. Export it as CSV, or for raw IQ samples "
        "give --iq-format, --iq-rate and --iq-centre."
    )


def is_gps_alone(path: Path) -> bool:
    """Whether the file looks like a GPS log with no levels in it."""
    from tetrafade.formats.logs import serial_log
    from tetrafade.formats.tracks import gpx

    source = Source(path)
    if source.head.startswith(MAGIC):
        return False
    return gpx.recognise(source, ReadOptions()) or serial_log.is_gps_alone(source.head)
