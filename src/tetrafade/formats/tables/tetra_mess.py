"""The CSV and JSON lines of tetra-mess: a line for each cell of each scan."""

import csv
import json
import math
import re
import unicodedata
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.recording import Clock, Readings, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw.column import Column
from tetrafade.formats.tables.routes.following import follow_cell
from tetrafade.formats.tables.values.looks import DATED
from tetrafade.formats.tables.values.times import read_times

if TYPE_CHECKING:
    from tetrafade_drivers.terminal.pei import Neighbour

_NO_SIGNAL, _QUERY_FAILED = 99, 0
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[-+]\d\d:?\d\d)")


class _Row(NamedTuple):
    stamp: str
    lat: float
    lon: float
    area: int
    carrier: int
    rssi: int


def recognise(source: Source, options: ReadOptions) -> bool:
    lines = [line for line in _lines(source.head) if line[:1] != b"#"][:20]
    # It has no header. A table that has one is read by its names.
    if any(len(_fields(line)) >= 8 and not re.search(rb"\d", line) for line in lines):
        return False
    rows = [row for row in map(_parse, lines) if row]
    # A spreadsheet may have rewritten the times, and then the other fields must all fit.
    resaved = 2 * sum(bool(row.lat) for row in rows) > len(lines) and not options.columns
    return resaved or any(_ZONED.fullmatch(row.stamp) for row in rows)


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "tetra-mess")
    rows = []
    for line in _lines(source.read_bytes()):
        if line.startswith(b"#"):
            read_log.skipped["comment lines"] += 1
        elif (row := _parse(line)) is None:
            read_log.skipped["damaged lines"] += 1
        elif row.rssi == _QUERY_FAILED:
            read_log.skipped["lines whose level query failed"] += 1
        else:
            rows.append(row)
    stamps = Column("its times", [row.stamp for row in rows])
    stamp_s = dict(
        zip((row.stamp for row in rows), read_times(stamps, options, read_log)[0], strict=True)
    )
    if untimed := sum(math.isnan(stamp_s[row.stamp]) for row in rows):
        read_log.skipped["damaged lines"] += untimed
        rows = [row for row in rows if not math.isnan(stamp_s[row.stamp])]
    scans = [scan for _, same in groupby(rows, lambda row: row[:3]) for scan in _split(list(same))]
    level_db, cells, second_db = follow_cell(
        [[_cell(row) for row in scan] for scan in scans], options.cell, read_log
    )
    firsts = [(stamp_s[scan[0].stamp], scan[0].lat, scan[0].lon) for scan in scans]
    time_s, lat, lon = np.array(firsts).reshape(-1, 3).T.copy()
    lost = (lat == 0) & (lon == 0)
    lat[lost] = lon[lost] = np.nan
    read_log.skipped["positions of 0,0 (no fix)"] += int(lost.sum())
    time_s = without_date_slips(time_s, read_log)
    readings = Readings(level_db, time_s, lat=lat, lon=lon, cells=cells, second_db=second_db)
    return Recording(read_log, Clock.UTC, readings)


def without_date_slips(time_s: Floats, read_log: ReadLog) -> Floats:
    """Takes out steps of a whole day.

    tetra-mess and tetra-cli join the computer's local date to the GPS's UTC time, so the date slips
    near midnight.
    """
    steps_s = np.diff(time_s, prepend=time_s[:1])
    slips = np.where(np.abs(np.abs(steps_s) - DAY_S) < 300, np.sign(steps_s), 0)
    if slips.any():
        read_log.notes.append("The date slips by a day around midnight, and is corrected.")
    return np.asarray(time_s - np.cumsum(slips) * DAY_S)


def _lines(data: bytes) -> list[bytes]:
    return [line.strip() for line in data.splitlines() if line.strip(b' \t,;"')]


def _fields(line: bytes) -> list[str]:
    text = line.decode("utf-8", "replace").rstrip(",;").replace("−", "-")
    separator = next((each for each in "\t;|" if each in text), ",")
    cells = next(
        csv.reader([text[:1000].replace("\0", "")], delimiter=separator, skipinitialspace=True), []
    )
    return [unicodedata.normalize("NFKC", cell).strip(" \"'=").replace(",", ".") for cell in cells]


def _whole(text: str) -> int:
    """With any thousands mark, or a minus as accountants write it."""
    text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", re.sub(r"\.00?$", "", text))
    return int(re.sub(r"[. '](?=\d{3})", "", text))


def _carrier(text: str) -> int:
    """Hexadecimal, even where it has no letter. A spreadsheet takes `3e10` for a number."""
    if re.fullmatch(r"[\d.]+E\+\d\d|[1-9]\d?0{5,}", text):
        mantissa, power = f"{float(text):.1e}".split("e")
        digits, exponent = mantissa.replace(".", ""), int(power)
        text = (
            f"{digits[0]}e{exponent}"
            if exponent >= 10 and digits[1] == "0"
            else f"{digits}e{exponent - 1}"
        )
    return int(re.sub(r"\.0+$", "", text), 16)


def _parse(line: bytes) -> _Row | None:
    try:
        if line.startswith(b"{"):
            item = json.loads(line.rstrip(b","))
            stamp, lat, lon, area, rssi = (item[key] for key in ("ts", "lat", "lon", "lac", "rssi"))
            carrier = int(item["carrier" if "carrier" in item else "id"])
        else:
            fields = _fields(line)
            fields += ["0"] * (
                len(fields) == 7 and line.endswith((b",", b";"))
            )  # an empty last one
            stamp, lat, lon, satellites, area, digits, rssi, margin = fields
            if not 0 <= _whole(satellites) < 100 or abs(_whole(margin)) > 1000:
                return None
            if not all(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", each) for each in (lat, lon)):
                lat = lon = "0"  # the level is still good
            area, carrier, rssi = _whole(area), _carrier(digits), _whole(rssi)
        row = _Row(stamp, float(lat), float(lon), int(area), carrier, int(rssi))
        dated = re.search(DATED, stamp)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError, csv.Error):
        return None
    possible = -160 < row.rssi <= 0 or row.rssi == _NO_SIGNAL
    possible &= dated is not None
    return row if possible and math.fabs(row.lat) <= 90 and math.fabs(row.lon) <= 180 else None


def _split(rows: list[_Row]) -> list[list[_Row]]:
    """A stale fix gives several scans one time and place. A cell seen again opens the next."""
    scans: list[dict[tuple[int, int], _Row]] = [{}]
    for row in rows:
        if (row.area, row.carrier) in scans[-1]:
            scans.append({})
        scans[-1][row.area, row.carrier] = row
    return [list(scan.values()) for scan in scans]


def _cell(row: _Row) -> "Neighbour":
    from tetrafade_drivers.terminal.pei import Neighbour

    level_dbm = None if row.rssi == _NO_SIGNAL else float(row.rssi)
    return Neighbour(str(row.area), f"{row.carrier:x}", level_dbm)
