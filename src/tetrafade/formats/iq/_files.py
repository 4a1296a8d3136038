"""Opens a SigMF, WAV or raw IQ file: where its samples lie, and what it says about them."""

import gzip
import zlib
from dataclasses import replace

from tetrafade._errors import DataError
from tetrafade.formats.iq._layout import IqFile, Segment, parse_start
from tetrafade.formats.iq._names import Named, read_name
from tetrafade.formats.iq._sigmf import open_sigmf
from tetrafade.formats.iq._unpacked import Unpacked
from tetrafade.formats.iq._wav import open_wav
from tetrafade.formats.iq.signs import is_iq, is_sigmf, is_wav
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

__all__ = ["IqFile", "Segment", "is_iq", "open_iq", "parse_start"]

_RAW = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cf32": "<f4"}


def open_iq(source: Source, options: ReadOptions) -> IqFile:
    if is_sigmf(source) and not options.iq_format:
        return _whole_samples(open_sigmf(source))
    unpacked = None
    if source.packed:
        try:
            with gzip.open(source.path) as stream:
                unpacked = Unpacked(stream, source.path)
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(
                f"{source.path}: cannot be unpacked ({error}). Unpack it first, or copy it again."
            ) from error
    path = unpacked.path if unpacked else source.path
    named = read_name(source.path.name)
    if is_wav(source):
        iq = open_wav(path, source.path, named)
    else:
        kind = options.iq_format or named.format or ""
        whole = Segment(0, path.stat().st_size, named.centre_hz, named.start)
        iq = IqFile(f"raw {kind} IQ", path, _RAW[kind], named.rate_hz, [whole])
    return _whole_samples(replace(iq, notes=_from_name(iq, named, options), unpacked=unpacked))


def _from_name(iq: IqFile, named: Named, options: ReadOptions) -> tuple[str, ...]:
    """A note of what was taken from the file's name, since a file can be renamed."""
    taken = []
    if named.rate_hz and named.rate_hz == iq.rate_hz and not options.iq_rate_hz:
        taken.append(f"a rate of {named.rate_hz / 1e3:.9g} kS/s")
    if named.centre_hz and named.centre_hz == iq.segments[0].centre_hz and not options.iq_centre_hz:
        taken.append(f"a centre of {named.centre_hz / 1e6:.9g} MHz")
    if named.start and not options.iq_start:
        taken.append(f"a start at {named.start:%Y-%m-%d %H:%M:%S %Z}".strip())
    return (f"The file's name gives {', '.join(taken)}.",) if taken else ()


def _whole_samples(iq: IqFile) -> IqFile:
    last = iq.segments[-1]
    torn_bytes = (last.stop_byte - last.first_byte) % (2 * int(iq.component[-1]))
    if not torn_bytes:
        return iq
    return replace(
        iq,
        segments=[*iq.segments[:-1], replace(last, stop_byte=last.stop_byte - torn_bytes)],
        notes=(*iq.notes, "The file ends partway through a sample, which is left out."),
    )
