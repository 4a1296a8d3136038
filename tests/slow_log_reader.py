"""The capture log read by its specification, every line going to the general parsers."""

import re

from tetrafade.formats.logs.capture_log import CaptureReader
from tetrafade.formats.options import ReadOptions
from tetrafade_drivers.lines import LineBuffer

RECORD = re.compile(rb"(\d{1,9}\.\d{6}) ([A-Z!][<>!]) ((?:[ -\[\]-~]|\\[rn\\]|\\x[0-9a-f]{2})*)\r?")


def read_slowly(data):
    reader = CaptureReader(data, "log", ReadOptions())
    heard, buffers, time_s = reader.heard, {b"R": LineBuffer(), b"G": LineBuffer()}, 0.0
    for line in data.split(b"\n")[2:-1]:
        if len(line) > 65536 or not (match := RECORD.fullmatch(line)):
            for buffer in buffers.values():
                buffer.clear()
            reader._note(time_s, b"??", b"")
            continue
        time_s, channel = float(match[1]), match[2]
        text = match[3].decode("unicode_escape").encode("latin-1")
        if channel in (b"R<", b"G<"):
            for each in buffers[channel[:1]].feed(text):
                (heard.radio_line if channel == b"R<" else heard.gps_line)(time_s, each)
        elif channel == b"R>":
            heard.sent(time_s, text)
        else:
            if channel in (b"R!", b"G!"):
                buffers[channel[:1]].clear()
            reader._note(time_s, channel, text)
    return reader


def read_quickly(data, piece_bytes):
    reader = CaptureReader(data, "log", ReadOptions())
    for at in range(0, len(data), piece_bytes):
        reader.feed(data[at : at + piece_bytes])
    reader.heard.read_log.skipped["NMEA sentences of kinds not needed"] += (
        reader.scanner.other_sentences
    )
    return reader


def assert_both_readers_agree(data, piece_bytes=1 << 20):
    quick, slow = read_quickly(data, piece_bytes).heard, read_slowly(data).heard
    assert repr(quick.levels) == repr(slow.levels)
    assert repr(quick.sentences) == repr(slow.sentences)
    assert +quick.read_log.skipped == +slow.read_log.skipped
    for name in ("serving", "scans", "positions", "identity", "_events"):
        assert getattr(quick, name) == getattr(slow, name)
    return quick
