"""A TETRA terminal's AT interface (PEI) without I/O: a line of bytes in, typed events out.

Replies are known by their own prefixes, not by their place in the conversation, so echo and
unsolicited lines may fall anywhere. The one exception is the cell list, whose rows have none.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

from tetrafade_drivers.terminal.profile import STANDARD, Profile

FENCE = "AT"  # sent after a timeout: whatever arrives before its bare OK is late
NO_NETWORK = 30
PASSING = (NO_NETWORK, 31, 42, 50)  # errors that the next try may not meet
_MOST_NEIGHBOURS = 64
_ERRORS = {
    0: "could not send over the air",
    1: "the link to the computer is unreliable",
    2: "the PEI is already in use",
    3: "not allowed in the radio's present state",
    4: "command not supported",
    **dict.fromkeys((5, *range(10, 19)), "trouble with the SIM, PIN or PUK"),
    NO_NETWORK: "no network service",
    31: "no acknowledgement from the network",
    33: "a parameter has the wrong type",
    34: "a parameter is out of range",
    35: "syntax error",
    40: "not available in direct mode",
    41: "transmit inhibit is on",
    42: "busy signalling",
    43: "not available in trunked mode",
    50: "no GPS service",
}

_ERROR = re.compile(r"\+CM[ES] ERROR:? *(?:(\d{1,6})|(.*))")
_IDENTITY = re.compile(r"\+C?GM([IMR]): *(.*)")
_LIST = re.compile(r"\+GCLI: *(\d{1,3})")
_ROW = re.compile(r"(\d{1,6}) *, *([0-9A-Fa-f]{1,8}) *, *(-?\d{1,3}) *, *-?\d+ *(?:,.*)?")
_CLOCK = r"\+GPSPOS: *([01]?\d|2[0-3]):([0-5]\d):([0-5]\d) *, *"
_ANGLE = r" *:? *(\d{1,3})_([0-5]?\d\.\d+) *, *"
_DEGREES = re.compile(rf"{_CLOCK}([NS]){_ANGLE}([EW]){_ANGLE}(\d{{1,3}})")
_UTM = re.compile(
    rf"{_CLOCK}(\d\d?) *([NS]) *, *(\d{{6,7}}\.?\d*) *, *(\d{{1,8}}\.?\d*) *, *(\d{{1,3}})"
)
_MESSAGE_BODY = re.compile(r"[0-9A-Fa-f#]+")
_NOISE = bytes([*range(33), *range(127, 256)])


@dataclass(frozen=True)
class Level:
    level_dbm: float | None  # None is no service
    clipped: bool = False  # at an end of the meter's scale
    whole: bool = True  # false where the line may have been cut short within the number


@dataclass(frozen=True)
class Serving:
    area: str | None  # the location area; None when not registered


@dataclass(frozen=True)
class Neighbour:
    area: str
    carrier: str  # as sent: its unit is unknown
    level_dbm: float | None


@dataclass(frozen=True)
class CellList:
    cells: tuple[Neighbour, ...]


@dataclass(frozen=True)
class Position:
    """The radio's own position: degrees, or UTM metres with a `zone` (negative in the south).

    None is no fix.
    """

    of_day_s: float
    north: float | None
    east: float | None
    zone: int | None = None


@dataclass(frozen=True)
class Identity:
    part: str  # maker, model or firmware
    text: str


@dataclass(frozen=True)
class Done:
    """The end of a reply."""

    error: str | None = None
    code: int | None = None


@dataclass(frozen=True)
class Unsolicited:
    """A call, message or state report. Its content is private and of no use here."""


@dataclass(frozen=True)
class Unknown:
    text: str
    off_scale: bool = False  # a level reply, but for its code


PeiEvent = Level | Serving | CellList | Position | Identity | Done | Unsolicited | Unknown


class PeiParser:
    def __init__(self, profile: Profile = STANDARD) -> None:
        # A radio says the same few things all day.
        self._meaning = lru_cache(4096)(partial(_meaning, profile, re.compile(profile.reply)))
        self._rows: list[Neighbour] = []
        self._rows_due = 0

    def parse_line(self, line: bytes) -> list[PeiEvent]:
        meaning, row = self._meaning(line)
        if row and self._rows_due:
            self._rows.append(row)
            return self.end_list() if len(self._rows) == self._rows_due else []
        if isinstance(meaning, int):
            earlier = self.end_list()
            self._rows_due = meaning
            return earlier if meaning else [*earlier, CellList(())]
        if isinstance(meaning, Done):
            return [*self.end_list(), meaning]
        return [] if meaning is None else [meaning]

    def cells(self, rows: Iterable[bytes]) -> tuple[Neighbour, ...]:
        """The cells in a list whose rows have all come."""
        return tuple([cell for row in rows if (cell := self._meaning(row)[1])])

    def end_list(self) -> list[PeiEvent]:
        """Closes a cell list that is still short of rows."""
        rows, self._rows, self._rows_due = self._rows, [], 0
        return [CellList(tuple(rows))] if rows else []


def _meaning(
    profile: Profile, reply: re.Pattern[str], line: bytes
) -> tuple[PeiEvent | int | None, Neighbour | None]:
    """Parses a line in two ways: standing alone, and as a row of a cell list.

    Alone it is an event, the size of a list that it opens, or None.
    """
    text = line.strip(_NOISE).decode("ascii", "replace")
    if text == "OK":
        return Done(), None
    if match := reply.search(text):
        return _level(profile, match), None
    if text.upper().startswith("AT"):  # echo
        return None, None
    if text == "ERROR" or _ERROR.match(text):
        return _error(text), None
    if match := _LIST.fullmatch(text):
        return min(int(match[1]), _MOST_NEIGHBOURS), None
    return _report(text), _neighbour(text)


def _level(profile: Profile, match: re.Match[str]) -> Level | Unknown:
    try:
        code = float(match["level"] or "")
    except ValueError:
        return Unknown(match.string)
    whole = match.groupdict().get("rest", "") is not None
    if code in profile.no_service:
        return Level(None, whole=whole)
    level_dbm = profile.offset_db + profile.scale_db * code
    if not (profile.lowest <= code <= profile.highest and abs(level_dbm) < 300):
        return Unknown(match.string, off_scale=True)
    return Level(level_dbm, code in (profile.lowest, profile.highest), whole)


def _error(text: str) -> Done:
    match = _ERROR.match(text)
    if not match or not match[1]:
        return Done((match and match[2]) or "the radio refused the command")
    code = int(match[1])
    unlisted = "the maker's own error" if code > 100 else "unknown error"
    return Done(f"{_ERRORS.get(code, unlisted)} (error {code})", code)


def _neighbour(text: str) -> Neighbour | None:
    match = _ROW.fullmatch(text)
    return Neighbour(str(int(match[1])), match[2].lower(), _row_dbm(match[3])) if match else None


def _row_dbm(text: str) -> float | None:
    code = int(text)
    if 0 <= code <= STANDARD.highest:
        return STANDARD.offset_db + STANDARD.scale_db * code
    # No radio is known to send a minus sign. Far below zero it can only be dBm.
    return float(code) if -140 <= code <= -32 else None


def _report(text: str) -> PeiEvent:
    if text.startswith("+CREG:"):
        return _serving(text) or Unknown(text)
    if text.startswith("+GPSPOS:"):
        return _position(text) or Unknown(text)
    if match := _IDENTITY.fullmatch(text):
        return Identity({"I": "maker", "M": "model", "R": "firmware"}[match[1]], match[2])
    if _MESSAGE_BODY.fullmatch(text) or (text.startswith("+") and not text.startswith("+CSQ")):
        return Unsolicited()
    return Unknown(text)


def _serving(text: str) -> Serving | None:
    values = [value.strip(' "') for value in text[6:].split(",")]
    while values and not values[-1]:
        values.pop()
    if not values or not all(value.isalnum() for value in values):
        return None
    # Some makes put a mode first. A network's number is long, and a state is one digit.
    ends_in_network = len(values) == 3 and len(values[2]) > 5
    if len(values) > 1 and values[1] in tuple("012345") and not ends_in_network:
        values.pop(0)
    registered = values[0] in ("1", "5") and len(values) > 1
    return Serving(values[1].lstrip("0") or "0" if registered else None)


def _position(text: str) -> Position | None:
    match = _DEGREES.fullmatch(text) or _UTM.fullmatch(text)
    if not match:
        return None
    of_day_s = int(match[1]) * 3600.0 + int(match[2]) * 60 + int(match[3])
    if int(match.groups()[-1]) == 0:  # no satellites
        return Position(of_day_s, None, None)
    if match.re is _UTM:
        zone = int(match[4]) * (1 if match[5] == "N" else -1)
        return (
            Position(of_day_s, float(match[7]), float(match[6]), zone)
            if 0 < abs(zone) <= 60
            else None
        )
    lat = (int(match[5]) + float(match[6]) / 60) * (1 if match[4] == "N" else -1)
    lon = (int(match[8]) + float(match[9]) / 60) * (1 if match[7] == "E" else -1)
    if abs(lat) > 90 or abs(lon) > 180:
        return None
    return Position(of_day_s, lat, lon) if lat or lon else Position(of_day_s, None, None)
