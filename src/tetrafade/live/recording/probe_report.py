"""A probe's transcript as a capture log that is safe to publish, and that tests can read."""

import platform
import re
from dataclasses import asdict
from functools import reduce
from operator import xor

import serial

from tetrafade._version import VERSION
from tetrafade.formats.logs import capture_format as log
from tetrafade.formats.logs.capture_log import CaptureReader
from tetrafade.formats.logs.device_data import LEVEL_FIELDS
from tetrafade.formats.options import ReadOptions
from tetrafade.live.recording.probe import Transcript
from tetrafade_drivers.gps import nmea
from tetrafade_drivers.terminal.profile import STANDARD, Profile

_RADIO_PLACE = re.compile(rb"(\+C?GPS(?:POS)?: *(?:[\d:]+,)?)([^\r\n]*)")
_SENTENCE = re.compile(rb"\$([A-Z][ -#%-)+-~]*)(\*[0-9A-Fa-f]{2})?")
_ANGLE = re.compile(rb"[\d.]{4,}(?=,[NSEW]\b)|\d*\.\d+$|\d{4,}$")  # or a sentence cut in one
_NOT_TEXT = re.compile(rb"[^ -~\r\n]")
_LINE = re.compile(rb"[^\r\n]+")
_ONES = bytes.maketrans(b"0123456789", b"1" * 10)


def report_bytes(name: str, transcript: Transcript, profile: Profile, said: list[str]) -> bytes:
    """Makes the report: the transcript, masked, under a header that holds what `probe` `said`.

    The port's name is masked too, as it may hold a serial number or a host.
    """
    records = _anonymous(transcript.records, name)
    body = b"".join(map(log.encode, [*records, (transcript.now_s(), log.NOTE, b"end")]))
    header = {
        "radio": {"port": "PORT", "usb": transcript.usb and transcript.usb.replace(name, "PORT")},
        "profile": None if profile == STANDARD else asdict(profile),
        "masked": True,
        "tetrafade": VERSION,
    }
    release = platform.release().partition("-")[0]
    probe = {
        "system": f"{platform.system()} {release} {platform.machine()}",
        "python": platform.python_version(),
        "pyserial": serial.VERSION,
        "said": [line.replace(name, "PORT") for line in said],
        "found": found_in(log.encode_header(header) + body),
    }
    return log.encode_header({**header, "probe": probe}) + body


def found_in(report: bytes) -> dict[str, object]:
    """What today's parsers find in a report, to compare with what its header says was found."""
    reader = CaptureReader(report, "report", ReadOptions())
    reader.feed(report)
    heard = reader.heard
    levels_dbm = [dbm for dbm in heard.levels[1::LEVEL_FIELDS] if dbm == dbm]
    sent = b"".join(re.findall(rb"(?m)^\S+ R< (.*)$", report))
    sentences = [each for line in sent.split(rb"\r") for each in nmea.parse_line(line)]
    return {
        **heard.identity,
        "levels": len(heard.levels) // LEVEL_FIELDS,
        "sum_dbm": round(sum(levels_dbm), 3),
        "serving_cells": len(heard.serving),
        "cell_lists": len(heard.scans),
        "positions": len(heard.positions),
        "nmea_sentences": sum(isinstance(each, nmea.Sentence) for each in sentences),
    }


def _anonymous(records: list[log.Record], name: str) -> list[log.Record]:
    """Masks the private data in the records.

    A line may span records, so the stream is masked whole, and cut again where it was cut.
    """
    heard = b"".join(data for _, channel, data in records if channel == log.FROM_RADIO)
    masked, at, kept = _LINE.sub(_without_place, heard), 0, []
    for record in records:
        if record.channel == log.FROM_RADIO:
            data, at = masked[at : at + len(record.data)], at + len(record.data)
        else:
            data = record.data.replace(name.encode("utf-8", "replace"), b"PORT")
        kept.append(record._replace(data=data))
    return kept


def _without_place(found: re.Match[bytes]) -> bytes:
    """Turns every digit of a position into 1, keeping the line's length and form."""
    line = _RADIO_PLACE.sub(lambda match: match[1] + match[2].translate(_ONES), found[0])
    if not line.strip(bytes(range(128, 256)) + b"\0").startswith((b"+", b"OK", b"AT")):
        sentence = _SENTENCE.search(line)
        start, end = sentence.span() if sentence else (len(line), len(line))
        before, after = line[:start], line[end:]
        # Binary may be a GPS's own protocol, and the first line the end of a sentence.
        if _NOT_TEXT.search(line) or (found.start() == 0 and b"," in before):
            line = _blank(before) + line[start:end] + _blank(after)
    return _SENTENCE.sub(_sentence_without_place, line)


def _blank(data: bytes) -> bytes:
    return bytes(0xFF if byte > 126 or byte < 32 else ord("#") for byte in data)


def _sentence_without_place(match: re.Match[bytes]) -> bytes:
    if not match[2]:
        return b"$" + _ANGLE.sub(lambda angle: angle[0].translate(_ONES), match[1])
    body = _ANGLE.sub(lambda angle: angle[0].translate(_ONES), match[1] + b"*")[:-1]
    checksum = int(match[2][1:], 16) ^ reduce(xor, match[1]) ^ reduce(xor, body)  # a bad one stays
    return b"$%b*%02X" % (body, checksum)
