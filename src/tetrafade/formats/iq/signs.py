"""Whether a file is of IQ samples, decided without importing the signal processing."""

from tetrafade.formats.iq._names import read_name
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

_SIGMF = (".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def is_iq(source: Source, options: ReadOptions) -> bool:
    named = read_name(source.path.name).format
    return bool(options.iq_format or named) or is_sigmf(source) or is_wav(source)


def is_sigmf(source: Source) -> bool:
    return source.path.name.lower().endswith(_SIGMF)


def is_wav(source: Source) -> bool:
    return source.head[:4] in (b"RIFF", b"RF64") and source.head[8:12] == b"WAVE"
