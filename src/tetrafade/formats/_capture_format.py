"""The capture log's lines, version 1. docs/capture-log.md is the specification."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

MAGIC = b"#tetrafade-capture "
VERSION = 1
MAX_RECORD_BYTES = 1 << 16

TO_RADIO, FROM_RADIO, FROM_GPS, NOTE = b"R>", b"R<", b"G<", b"!!"

_RECORD = re.compile(
    rb"(\d{1,9})\.(\d{6}) ([A-Z!][<>!]) ((?:[ -\[\]-~]++|\\[rn\\]|\\x[0-9a-f]{2})*+)\r?"
)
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


def decode(line: bytes) -> Record | None:
    """None for a damaged line. `line` has no line feed."""
    match = _RECORD.fullmatch(line) if len(line) <= MAX_RECORD_BYTES else None
    if match is None:
        return None
    data = match[4].decode("unicode_escape").encode("latin-1")
    return Record(int(match[1] + match[2]) / 1e6, match[3], data)
