"""NMEA 0183 without I/O: a line of bytes in, typed sentences out.

pynmea2 checks the checksum and names the fields. It returns a field that it cannot convert as
text, and a missing position as 0, so the fields are converted here, strictly.
"""

import math
import re
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

KNOT_MPS = 1852 / 3600
_EPOCH = date(1970, 1, 1).toordinal()

# A sentence runs to its checksum, the next `$`, or the first byte that is not printable.
_FRAME = re.compile(rb"\$([A-Z0-9]{3,})(,[^$*\x00-\x1f\x7f-\xff]*)(\*[0-9A-Fa-f]{2})?")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{0,4}?)(\d{1,2}(?:\.\d*)?)")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


class Kind(IntEnum):
    """The kinds of sentence, in the order in which their positions are preferred."""

    RMC = 0
    GGA = 1
    GNS = 2
    GLL = 3
    VTG = 4
    ZDA = 5


_KINDS = {kind.name.encode(): kind for kind in Kind}
_LEAST_FIELDS = {Kind.RMC: 9, Kind.GGA: 9, Kind.GNS: 8, Kind.GLL: 6, Kind.VTG: 4, Kind.ZDA: 4}


class Sentence(NamedTuple):
    """One parsed sentence.

    NaN stands for what the sentence does not say. A void fix has no position and no speed.
    """

    kind: int
    checked: bool  # it carried a checksum
    of_day_s: float = math.nan
    day: float = math.nan  # days since 1970
    lat: float = math.nan
    lon: float = math.nan
    speed_mps: float = math.nan


@dataclass(frozen=True)
class Skipped:
    reason: str


OTHER_KIND = Skipped("NMEA sentences of kinds not needed")
BAD_CHECKSUM = Skipped("NMEA sentences with a wrong checksum")
DAMAGED = Skipped("cut or damaged NMEA sentences")


def parse_line(line: bytes) -> list[Sentence | Skipped]:
    """Every sentence in the line, whatever lies around them."""
    return [_parse(frame, line[frame.end() :]) for frame in _FRAME.finditer(line)]


def _parse(frame: re.Match[bytes], rest: bytes) -> Sentence | Skipped:
    name, checked = frame[1], frame[3] is not None
    kind = _KINDS.get(name[2:])
    if kind is None or name.startswith(b"P"):  # Garmin's own $PGRMC is no RMC
        return OTHER_KIND
    if not checked and rest.strip():
        return DAMAGED
    import pynmea2  # slow to import, and a flawless log never needs it

    try:
        message = pynmea2.parse(frame[0].decode("ascii"))
        if len(message.data) < _LEAST_FIELDS[kind]:
            return DAMAGED
        return _convert(kind, checked, _Fields(message))
    except pynmea2.ChecksumError:
        return BAD_CHECKSUM
    except ValueError:
        return DAMAGED


class _Fields:
    def __init__(self, message: Any) -> None:
        self.values: list[str] = message.data
        self._places: dict[str, int] = message.name_to_idx

    def __getitem__(self, name: str) -> str:
        place = self._places[name]
        return self.values[place].strip() if place < len(self.values) else ""


def _convert(kind: Kind, checked: bool, fields: _Fields) -> Sentence:
    if kind is Kind.VTG:
        return Sentence(kind, checked, speed_mps=_track_speed_mps(fields))
    of_day_s = _time_s(fields["timestamp"])
    if kind is Kind.ZDA:
        return Sentence(
            kind, checked, of_day_s, _day(fields["year"], fields["month"], fields["day"])
        )
    day = speed_mps = math.nan
    if kind is Kind.RMC and (stamp := fields["datestamp"]):
        if len(stamp) != 6:
            raise ValueError(stamp)
        day = _day(stamp[4:], stamp[2:4], stamp[:2])
    if not _has_fix(kind, fields) or not fields["lat"] + fields["lon"]:
        return Sentence(kind, checked, of_day_s, day)
    lat = _degrees(fields["lat"], fields["lat_dir"], ("N", "S"), 90, checked)
    lon = _degrees(fields["lon"], fields["lon_dir"], ("E", "W"), 180, checked)
    if lat == 0 and lon == 0:
        return Sentence(kind, checked, of_day_s, day)
    if kind is Kind.RMC:
        speed_mps = _number(fields["spd_over_grnd"]) * KNOT_MPS
    return Sentence(kind, checked, of_day_s, day, lat, lon, speed_mps)


def _has_fix(kind: Kind, fields: _Fields) -> bool:
    """Whether a sentence holds a true fix. Estimated and hand-entered positions do not."""
    if kind is Kind.GGA:
        return fields["gps_qual"].lstrip("0") in {"1", "2", "3", "4", "5", "8", "9"}
    if kind is Kind.GNS:
        return any(mode in "ADFPRS" for mode in fields["mode_indicator"])
    mode = fields["mode_indicator" if kind is Kind.RMC else "faa_mode"]
    return fields["status"] == "A" and mode not in {"N", "E", "M", "U"}


def _track_speed_mps(fields: _Fields) -> float:
    if len(fields.values) == 4 and "T" not in fields.values:  # the form before NMEA 2.0
        return _number(fields.values[2]) * KNOT_MPS
    if len(fields.values) < 8:
        raise ValueError(fields.values)
    if fields["faa_mode"] in ("N", "U"):
        return math.nan
    if fields["spd_over_grnd_kts"]:
        return _number(fields["spd_over_grnd_kts"]) * KNOT_MPS
    return _number(fields["spd_over_grnd_kmph"]) / 3.6


def _number(text: str) -> float:
    if text and not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text) if text else math.nan


def _time_s(text: str) -> float:
    if not text:
        return math.nan
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])


def _day(year: str, month: str, day: str) -> float:
    """Days since 1970, or NaN for an impossible date: the fix beside it may still be good."""
    if not (year + month + day).isdigit() or len(year) not in (2, 4):
        return math.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
    try:
        return float(date(century + int(year), int(month), int(day)).toordinal() - _EPOCH)
    except (ValueError, OverflowError):
        return math.nan


def _degrees(text: str, side: str, sides: tuple[str, str], most: int, checked: bool) -> float:
    match = _ANGLE.fullmatch(text)
    # With no checksum, an odd width is the only sign of a lost digit.
    usual_width = len(text.partition(".")[0]) == len(str(most)) + 2
    if not match or side not in sides or not (checked or usual_width):
        raise ValueError(text)
    minutes = float(match[2])
    degrees = int(match[1] or 0) + minutes / 60
    if minutes >= 60 or degrees > most:
        raise ValueError(text)
    return degrees if side == sides[0] else -degrees
