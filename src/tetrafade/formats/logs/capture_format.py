"""The capture log's lines, version 1. docs/capture-log.md is the specification."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from tetrafade._errors import DataError

MAGIC = b"#tetrafade-capture "
VERSION = 1
MAX_RECORD_BYTES = 1 << 16

TO_RADIO, FROM_RADIO, FROM_GPS = b"R>", b"R<", b"G<"
RADIO_NOTE, GPS_NOTE, NOTE = b"R!", b"G!", b"!!"

_NAMED = {b"\r": rb"\r", b"\n": rb"\n", b"\\": rb"\\"}
_UNSAFE = re.compile(rb"[^ -\[\]-~]| \Z")  # editors trim a space at the end


class Record(NamedTuple):
    time_s: float
    channel: bytes
    data: bytes


def encode_header(header: Mapping[str, Any]) -> bytes:
    return b"%b%d\n#%b\n" % (MAGIC, VERSION, json.dumps(header).encode("ascii"))


def encode(record: Record) -> bytes:
    text = _UNSAFE.sub(lambda byte: _NAMED.get(byte[0]) or rb"\x%02x" % byte[0][0], record.data)
    return b"%.6f %b %b\n" % (record.time_s, record.channel, text)


def decode_header(first: bytes, second: bytes, path: str) -> dict[str, Any]:
    """From the log's first two lines. A damaged second line gives an empty header."""
    version = first.removeprefix(MAGIC).strip()
    if version != b"%d" % VERSION:
        raise DataError(
            f"{path}: line 1 says capture log version {version[:20].decode('ascii', 'replace')!r}, "
            f"and this tetrafade reads version {VERSION}. Install a newer one."
        )
    try:
        header = json.loads(second.removeprefix(b"#"))
    except (ValueError, RecursionError):
        return {}
    return header if isinstance(header, dict) else {}
