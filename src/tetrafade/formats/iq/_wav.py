"""IQ samples in a two-channel WAV file."""

import struct
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from tetrafade._errors import DataError
from tetrafade.formats.iq._layout import IqFile, Segment
from tetrafade.formats.iq._names import Named

_WAV = {(1, 8): "u1", (1, 16): "<i2", (1, 24): "i3", (1, 32): "<i4", (3, 32): "<f4", (3, 64): "<f8"}
_MOST_CHUNKS = 1000
_ZONE_STEP_S = 900


def open_wav(samples: Path, shown: Path, named: Named) -> IqFile:
    with samples.open("rb") as file:
        chunks, first, stop = _chunks(file, samples.stat().st_size)
    if len(chunks.get(b"fmt ", b"")) < 16 or not first:
        raise DataError(f"{shown}: its WAV header is damaged. Copy the file again.")
    kind, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    if kind == 0xFFFE:  # the extensible form names the real kind further on
        kind = int.from_bytes(chunks[b"fmt "][24:26], "little")
    if channels != 2 or (kind, bits) not in _WAV:
        raise DataError(
            f"{shown}: has {channels} channels of {bits} bits, so it is not IQ. In the SDR "
            "program, record baseband, not audio."
        )
    centre_hz, start = _auxi(chunks.get(b"auxi", b""))
    whole = Segment(first, stop, centre_hz or named.centre_hz, _finer(named.start, start))
    return IqFile("WAV IQ", samples, _WAV[kind, bits], rate_hz, [whole])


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


def _auxi(chunk: bytes) -> tuple[float | None, datetime | None]:
    if len(chunk) < 36 or not 1990 < (fields := struct.unpack_from("<8H16xI", chunk))[0] < 2200:
        return None, None
    year, month, _, day, hour, minute, second, milli, tuned_hz = fields
    try:
        return float(tuned_hz), datetime(year, month, day, hour, minute, second, 1000 * milli)
    except ValueError:
        return float(tuned_hz), None


def _finer(named: datetime | None, inside: datetime | None) -> datetime | None:
    """Joins the start time in the file's name with the one in its `auxi` chunk.

    The name may say which zone it is in; only the `auxi` chunk has the milliseconds.
    """
    if named is None or inside is None:
        return named or inside
    apart_s = (inside - named.replace(tzinfo=None)).total_seconds()
    apart_s -= round(apart_s / _ZONE_STEP_S) * _ZONE_STEP_S
    return named + timedelta(seconds=apart_s) if abs(apart_s) < 5 else named
