"""Where the samples lie in a SigMF, WAV or raw IQ file, and what the file says about them."""

import re
import struct
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

from tetrafade._errors import DataError, UsageError
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

_RAW = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cf32": "<f4"}
_WAV = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "i3", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}
_SIGMF = (".sigmf-meta", ".sigmf-data", ".sigmf")
_MOST_CHUNKS = 1000


@dataclass(frozen=True)
class Segment:
    """Samples with no break or retuning among them."""

    first_byte: int
    stop_byte: int
    centre_hz: float | None = None
    start: datetime | None = None


@dataclass(frozen=True)
class IqFile:
    format: str
    path: Path  # of the samples
    component: str  # NumPy's name for the type of I and of Q, or i3 for 24 bits
    rate_hz: float | None
    segments: list[Segment]


def is_iq(source: Source, options: ReadOptions) -> bool:
    suffix = source.path.suffix.lower()
    return bool(options.iq_format) or suffix in _SIGMF or suffix[1:] in _RAW or _is_wav(source)


def open_iq(source: Source, options: ReadOptions) -> IqFile:
    path = source.path
    if path.suffix.lower() in _SIGMF and not options.iq_format:
        return _sigmf(path)
    if _is_wav(source):
        with path.open("rb") as file:
            return _wav(file, path)
    kind = options.iq_format or path.suffix.lower()[1:]
    whole = Segment(0, path.stat().st_size)
    return IqFile(f"raw {kind} IQ", path, _RAW[kind], None, [whole])


def parse_start(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(
            f"{text!r} is no start time. Write it like 2026-03-14T09:00:00Z."
        ) from None


def _is_wav(source: Source) -> bool:
    return source.head[:4] in (b"RIFF", b"RF64") and source.head[8:12] == b"WAVE"


def _sigmf(path: Path) -> IqFile:
    from sigmf import sigmffile  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _described(sigmffile.fromfile(str(path), skip_checksum=True), path)
    except DataError:
        raise
    except Exception as error:  # the library raises whatever bad metadata leads it to
        raise DataError(
            f"{path}: cannot be read as SigMF ({str(error).partition(chr(10))[0]}). Keep the "
            ".sigmf-meta and .sigmf-data files together, or give the samples with --iq-format."
        ) from error


def _described(meta: Any, path: Path) -> IqFile:
    datatype = meta.get_global_field("core:datatype")
    match = re.fullmatch(r"c([fiu])(8|16|32|64)(?:_([lb])e)?", datatype)
    if not match or meta.get_global_field("core:num_channels", 1) != 1:
        raise DataError(f"{path}: holds {datatype}, not one channel of IQ. Record complex samples.")
    if meta.data_file is None:
        raise DataError(f"{path}: its .sigmf-data file is missing. Keep the two in one folder.")
    if not meta.get_captures():
        meta.add_capture(0)
    # In an archive the samples start partway into the file.
    base = meta.data_offset if path.suffix.lower() == ".sigmf" else 0
    segments: list[Segment] = []
    for index, capture in enumerate(meta.get_captures()):
        first, stop = (base + int(each) for each in meta.get_capture_byte_boundaries(index))
        centre_hz = capture.get("core:frequency", segments[-1].centre_hz if segments else None)
        start = parse_start(capture["core:datetime"]) if "core:datetime" in capture else None
        start = start and start.replace(tzinfo=start.tzinfo or UTC)
        segments.append(Segment(first, stop, centre_hz and float(centre_hz), start))
    component = f"{'>' if match[3] == 'b' else '<'}{match[1]}{int(match[2]) // 8}"
    rate_hz = meta.get_global_field("core:sample_rate")
    return IqFile("SigMF IQ", Path(meta.data_file), component, rate_hz and float(rate_hz), segments)


def _wav(file: BinaryIO, path: Path) -> IqFile:
    chunks, first, stop = _chunks(file, path.stat().st_size)
    if len(chunks.get(b"fmt ", b"")) < 16 or not first:
        raise DataError(f"{path}: its WAV header is damaged. Copy the file again.")
    kind, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    if kind == 0xFFFE:  # the extensible form names the real kind further on
        kind = int.from_bytes(chunks[b"fmt "][24:26], "little")
    if channels != 2 or (kind, bits) not in _WAV:
        raise DataError(
            f"{path}: has {channels} channels of {bits} bits, so it is not IQ. In the SDR "
            "program, record baseband, not audio."
        )
    centre_hz, start = _from_name(path.name)
    auxi = chunks.get(b"auxi", b"")
    if len(auxi) >= 36 and 1990 < (fields := struct.unpack_from("<8H16xI", auxi))[0] < 2200:
        year, month, _, day, hour, minute, second, milli, tuned_hz = fields
        centre_hz = float(tuned_hz) or centre_hz
        start = start or _moment(year, month, day, hour, minute, second, 1000 * milli)
    return IqFile(
        "WAV IQ", path, _WAV[kind, bits], rate_hz, [Segment(first, stop, centre_hz, start)]
    )


def _chunks(file: BinaryIO, size_bytes: int) -> tuple[dict[bytes, bytes], int, int]:
    """The small chunks, and where the samples begin and end."""
    chunks: dict[bytes, bytes] = {}
    at, first, stop = 12, 0, size_bytes
    for _ in range(_MOST_CHUNKS):
        file.seek(at)
        if len(head := file.read(8)) < 8:
            break
        name, length = head[:4], int.from_bytes(head[4:], "little")
        if name != b"data":
            chunks[name] = file.read(min(length, 256))
        elif length and 0 <= size_bytes - (at + 8 + length) < 1 << 16:
            first, stop = at + 8, at + 8 + length
        else:  # past 4 GB, or after a crash, the length is wrong and the samples run to the end
            return chunks, at + 8, size_bytes
        at += 8 + length + length % 2
    return chunks, first, stop


def _from_name(name: str) -> tuple[float | None, datetime | None]:
    """SDR programs write names like HDSDR_20260314_090000Z_390200kHz_RF.wav."""
    tuned = re.search(r"(\d+(?:\.\d+)?)([kM]?)Hz", name)
    centre_hz = float(tuned[1]) * {"": 1, "k": 1e3, "M": 1e6}[tuned[2]] if tuned else None
    if not (when := re.search(r"(20\d\d)(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)(Z?)", name)):
        return centre_hz, None
    start = _moment(*map(int, when.groups()[:6]))
    return centre_hz, start.replace(tzinfo=UTC) if start and when[7] else start


def _moment(*fields: Any) -> datetime | None:
    try:
        return datetime(*fields)
    except ValueError:
        return None
