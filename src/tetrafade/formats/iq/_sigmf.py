"""SigMF recordings: a pair of files, or an archive that may be compressed.

The `sigmf` package is not used: it ignores `core:offset`, refuses a torn last sample, and holds a
compressed archive in memory.
"""

import gzip
import json
import lzma
import re
import tarfile
import zipfile
import zlib
from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any

from tetrafade._errors import DataError, UsageError
from tetrafade.formats.iq._layout import IqFile, Segment, parse_start
from tetrafade.formats.iq._unpacked import Unpacked
from tetrafade.formats.source import Source

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_MOST_META_BYTES = 1 << 26
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError),  # JSON
    *(OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error),
)


def open_sigmf(source: Source) -> IqFile:
    path = source.path
    try:
        if path.suffix.lower() in (_META, _DATA):
            return _pair(path)
        if source.head.startswith(b"PK"):
            return _zip(path)
        if not source.packed and not source.head.startswith(b"\xfd7zXZ"):
            return _tar(path, path)
        with gzip.open(path) if source.packed else lzma.open(path) as stream:
            unpacked = Unpacked(stream, path)
        return replace(_tar(unpacked.path, path), unpacked=unpacked)
    except (DataError, UsageError):
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise DataError(
            f"{path}: cannot be read as SigMF ({cause.partition(chr(10))[0]}). Keep the "
            ".sigmf-meta and .sigmf-data files together, or give the samples with --iq-format."
        ) from error


def _pair(path: Path) -> IqFile:
    def beside(suffix: str) -> Path:
        spellings = (path, path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        found = (each for each in spellings if each.suffix.lower() == suffix and each.exists())
        return next(found, spellings[1])

    meta = json.loads(Source(beside(_META)).read_bytes())
    dataset = meta["global"].get("core:dataset")
    data = path.with_name(Path(dataset).name) if dataset else beside(_DATA)
    if not data.is_file() and not (data := beside(_DATA)).is_file():
        raise DataError(f"{path}: its .sigmf-data file is missing. Keep the two in one folder.")
    return _described(meta, path, data, 0, data.stat().st_size)


def _tar(plain: Path, shown: Path) -> IqFile:
    with tarfile.open(plain, "r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}
        meta_name, data_name = _members(list(members), shown)
        file = archive.extractfile(members[meta_name])
        meta = json.loads(file.read(_MOST_META_BYTES) if file else b"")
    data = members[data_name]
    return _described(meta, shown, plain, data.offset_data, data.size)


def _zip(path: Path) -> IqFile:
    with zipfile.ZipFile(path) as archive:
        meta_name, data_name = _members(archive.namelist(), path)
        with archive.open(meta_name) as file:
            meta = json.loads(file.read(_MOST_META_BYTES))
        with archive.open(data_name) as file:
            unpacked = Unpacked(file, path)
    iq = _described(meta, path, unpacked.path, 0, unpacked.path.stat().st_size)
    return replace(iq, unpacked=unpacked)


def _members(names: list[str], path: Path) -> tuple[str, str]:
    names = [name for name in names if not Path(name).name.startswith("._")]  # macOS adds these
    metas, datas = ([n for n in names if n.lower().endswith(end)] for end in (_META, _DATA))
    if len(metas) != 1 or len(datas) != 1:
        raise DataError(
            f"{path}: holds {len(metas)} .sigmf-meta and {len(datas)} .sigmf-data files, not one "
            "of each. Unpack it, and give the .sigmf-meta files."
        )
    return metas[0], datas[0]


def _described(meta: Any, shown: Path, data: Path, base: int, size_bytes: int) -> IqFile:
    about = meta["global"]
    datatype = about["core:datatype"]
    match = re.fullmatch(r"c([fiu])(8|16|32|64)(?:_([lb])e)?", datatype)
    if not match or datatype.startswith("cf8") or about.get("core:num_channels", 1) != 1:
        raise DataError(
            f"{shown}: holds {datatype}, not one channel of IQ. Record complex samples."
        )
    component = f"{'>' if match[3] == 'b' else '<'}{match[1]}{int(match[2]) // 8}"
    rate_hz = float(about.get("core:sample_rate") or 0) or None
    captures = sorted(meta.get("captures") or [{}], key=_sample_start)
    end = base + size_bytes - int(about.get("core:trailing_bytes", 0))
    spans = _spans(captures, int(about.get("core:offset", 0)), int(match[2]) // 4, base, end)
    segments: list[Segment] = []
    for capture, span, lost in zip(captures, spans, _losses(captures), strict=True):
        centre_hz = capture.get("core:frequency", segments[-1].centre_hz if segments else None)
        start = parse_start(capture["core:datetime"]) if "core:datetime" in capture else None
        start = start and start.replace(tzinfo=start.tzinfo or UTC)
        segments.append(Segment(*span, float(centre_hz or 0) or None, start, lost))
    warnings = []
    if lost_samples := sum(each.lost_samples for each in segments):
        places = sum(each.lost_samples > 0 for each in segments)
        warnings.append(
            f"The recorder lost {lost_samples:,} samples, in {places:,} "
            f"place{'s' * (places > 1)}. Each loss is a gap, which ends a stretch."
        )
        segments = _on_the_counter(segments, int(match[2]) // 4, rate_hz)
    kept = [each for each in segments if each.stop_byte > each.first_byte or each.first_byte < end]
    if len(kept) < len(segments):
        warnings.append("The samples end before the last capture that the metadata lists.")
    return IqFile(
        *("SigMF IQ", data, component, rate_hz, kept or segments[:1], (), tuple(warnings)),
        receiver=str(about.get("core:hw", "")),
    )


def _sample_start(capture: Any) -> int:
    return max(int(capture.get("core:sample_start", 0)), 0)


def _spans(
    captures: list[Any], offset: int, sample_bytes: int, base: int, end: int
) -> list[tuple[int, int]]:
    """The range of bytes of each capture."""
    starts = [_sample_start(capture) for capture in captures]
    # Indices count from `core:offset`, but some writers count from the file's start regardless.
    at = base + (starts[0] - offset if 0 <= offset <= starts[0] else starts[0]) * sample_bytes
    spans = []
    for index, capture in enumerate(captures):
        at += max(int(capture.get("core:header_bytes", 0)), 0)
        last = index + 1 == len(captures)
        stop = end if last else at + (starts[index + 1] - starts[index]) * sample_bytes
        spans.append((min(at, end), min(stop, end)))
        at = stop
    return spans


def _losses(captures: list[Any]) -> list[int]:
    """The samples lost before each capture: how far the receiver's counter gained on the file."""
    losses: list[int] = []
    ahead = 0
    for capture in captures:
        before = ahead
        if "core:global_index" in capture:
            ahead = int(capture["core:global_index"]) - _sample_start(capture)
        # A counter that steps back was restarted. That is a break too, of unknown length.
        losses.append(0 if not losses or ahead == before else min(max(ahead - before, 1), 1 << 50))
    return losses


def _on_the_counter(
    segments: list[Segment], sample_bytes: int, rate_hz: float | None
) -> list[Segment]:
    """Times the segments by the receiver's sample counter, unless a stamp is later.

    The counter is exact, where a stamp may be rounded or copied.
    """
    due = segments[0].start
    if due is None or not rate_hz:
        return segments
    timed = []
    for segment in segments:
        due += timedelta(seconds=segment.lost_samples / rate_hz)
        if segment.start and (not segment.lost_samples or segment.start > due + timedelta(0, 1)):
            due = segment.start
        timed.append(replace(segment, start=due))
        due += timedelta(seconds=(segment.stop_byte - segment.first_byte) / sample_bytes / rate_hz)
    return timed
