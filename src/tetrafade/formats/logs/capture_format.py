"""The capture log's lines. docs/capture-log.md is the specification."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from tetrafade._errors import DataError

MAGIC = b"#tetrafade-capture "
_VERSIONS = (b"1", b"2")
# Header keys, and their channels' letters. A log with neither stays open to release 0.1.0.
_NEW_IN_2 = {"sdr": b"S", "walk": b"W"}
MAX_RECORD_BYTES = 1 << 16

TO_RADIO, FROM_RADIO, FROM_GPS = b"R>", b"R<", b"G<"
RADIO_NOTE, GPS_NOTE, NOTE = b"R!", b"G!", b"!!"

_UNSAFE = re.compile(rb"[^ -~]")


class Record(NamedTuple):
    time_s: float
    channel: bytes
    data: bytes


def encode_header(header: Mapping[str, Any]) -> bytes:
    version = 2 if _NEW_IN_2.keys() & header.keys() else 1
    return b"%b%d\n#%b\n" % (MAGIC, version, json.dumps(header).encode("ascii"))


def encode(record: tuple[float, bytes, bytes]) -> bytes:
    time_s, channel, data = record
    return b"%.6f %b %b\n" % (time_s, channel, _escaped(data))


@lru_cache(maxsize=128)  # a radio is asked, and answers, the same few things all day
def _escaped(data: bytes) -> bytes:
    text = data.replace(b"\\", rb"\\").replace(b"\r", rb"\r").replace(b"\n", rb"\n")
    text = _UNSAFE.sub(lambda byte: rb"\x%02x" % byte[0][0], text)
    return text[:-1] + rb"\x20" if text.endswith(b" ") else text  # editors trim a final space


def added_letters(first: bytes, header: Mapping[str, Any]) -> set[bytes]:
    """The version 2 channel letters that this log may have. Any other letter is damage."""
    named = {letter for key, letter in _NEW_IN_2.items() if key in header}
    # Where version 2 names none, it is the header that is damaged.
    return named or set(_NEW_IN_2.values() if first.split()[-1] == b"2" else ())


def decode_header(first: bytes, second: bytes, path: str) -> dict[str, Any]:
    """Reads the header from the first two lines. A damaged second line gives an empty one."""
    version = first.removeprefix(MAGIC).strip()
    if version not in _VERSIONS:
        raise DataError(
            f"{path}: line 1 says capture log version {version[:20].decode('ascii', 'replace')!r}, "
            "and this tetrafade reads versions 1 and 2. Install a newer one."
        )
    try:
        header = json.loads(second.removeprefix(b"#"))
    except (ValueError, RecursionError):
        return {}
    return header if isinstance(header, dict) else {}
