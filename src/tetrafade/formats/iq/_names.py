"""What the default file name of an SDR program says about the recording."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

_FORMATS = {
    "cu8": "cu8 u8",
    "cs8": "cs8 s8",
    "cs16": "cs16 s16",
    "cf32": "cf32 f32 fc32 cfile",
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_NUMBER = r"(\d+(?:\.\d+)?) ?"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
_RTL_433 = re.compile(r"_(\d+(?:\.\d+)?)m_(\d+(?:\.\d+)?)k\.")
_CLOCK = r"(?P<h>\d\d)[-_.]?(?P<m>\d\d)[-_.]?(?P<s>\d\d)"
_STARTS = (
    # SDR++ puts the time first: 09-00-00_14-03-2026
    r"(?P<h>\d\d)-(?P<m>\d\d)-(?P<s>\d\d)_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>20\d\d)",
    # GQRX, HDSDR, SDR#, SDRconnect and SDRuno: 20260314_090000Z. SatDump: 2026-03-14_09-00-00
    rf"(?P<year>20\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)[-_t ]{_CLOCK}(?!\d)(?P<utc>z|_?utc)?",
    # SDR Console: 14-Mar-2026 090000.250
    rf"(?P<day>\d\d)-(?P<month>[a-z]{{3}})-(?P<year>20\d\d)[ _]{_CLOCK}(?:\.(?P<ms>\d{{3}}))?",
)


@dataclass(frozen=True)
class Named:
    format: str | None  # of raw samples, as `--iq-format` names it
    rate_hz: float | None
    centre_hz: float | None
    start: datetime | None  # with no zone where the program writes local time


def read_name(name: str) -> Named:
    name = name.lower().removesuffix(".gz")
    suffix = name.rpartition(".")[2] if "." in name else ""
    kind = next((kind for kind, suffixes in _FORMATS.items() if suffix in suffixes.split()), None)
    start = _start(name)
    if gqrx := _GQRX.search(name):
        kind = kind or ("cf32" if suffix == "raw" else None)
        return Named(kind, float(gqrx[2]), float(gqrx[1]), start and start.replace(tzinfo=UTC))
    if short := _RTL_433.search(name):
        return Named(kind, float(short[2]) * 1e3, float(short[1]) * 1e6, start)
    return Named(kind, _quantity(name, "sps"), _quantity(name, "hz"), start)


def _quantity(name: str, unit: str) -> float | None:
    # Beside the carrier a name may give a bandwidth, which is the smaller.
    found = re.findall(f"{_NUMBER}([kmg]?){unit}", name)
    return max((float(number) * _PREFIXES[prefix] for number, prefix in found), default=None)


def _start(name: str) -> datetime | None:
    for pattern in _STARTS:
        if match := re.search(pattern, name):
            parts = match.groupdict()
            month = parts["month"]
            try:
                return datetime(
                    int(parts["year"]),
                    int(month) if month.isdigit() else _MONTHS.split().index(month) + 1,
                    int(parts["day"]),
                    int(parts["h"]),
                    int(parts["m"]),
                    int(parts["s"]),
                    1000 * int(parts.get("ms") or 0),
                    UTC if parts.get("utc") else None,
                )
            except ValueError:
                continue
    return None
