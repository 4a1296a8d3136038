"""The CSV and JSON lines of tetra-mess: a line for each cell of each scan."""

import json
import math
import re
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tetrafade._units import DAY_S
from tetrafade.drive.recording import Clock, Readings, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.scans import follow_cell
from tetrafade_drivers.pei import Neighbour

_NO_SIGNAL, _QUERY_FAILED = 99, 0


class _Row(NamedTuple):
    time_s: float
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
    return any(map(_parse, lines))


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
    scans = [scan for _, same in groupby(rows, lambda row: row[:3]) for scan in _split(list(same))]
    level_db, cells, second_db = follow_cell(
        [[_cell(row) for row in scan] for scan in scans], options.cell, read_log
    )
    time_s, lat, lon = np.array([scan[0][:3] for scan in scans]).reshape(-1, 3).T.copy()
    lost = (lat == 0) & (lon == 0)
    lat[lost] = lon[lost] = np.nan
    read_log.skipped["positions of 0,0 (no fix)"] += int(lost.sum())
    # It joins the computer's local date to the GPS's UTC time, which slips a day near midnight.
    steps_s = np.diff(time_s, prepend=time_s[:1])
    slips = np.where(np.abs(np.abs(steps_s) - DAY_S) < 300, np.sign(steps_s), 0)
    if slips.any():
        read_log.notes.append("The date slips by a day around midnight, and is corrected.")
    time_s -= np.cumsum(slips) * DAY_S
    readings = Readings(level_db, time_s, lat=lat, lon=lon, cells=cells, second_db=second_db)
    return Recording(read_log, Clock.UTC, readings)


def _lines(data: bytes) -> list[bytes]:
    return [line.strip() for line in data.splitlines() if line.strip(b' \t,;"')]


def _fields(line: bytes) -> list[str]:
    text = line.decode("utf-8", "replace").rstrip(",;").replace("−", "-")
    separator = next((each for each in "\t;" if each in text), ",")
    return [field.strip(' "').replace(",", ".") for field in text.split(separator)]


def _parse(line: bytes) -> _Row | None:
    try:
        if line.startswith(b"{"):
            item = json.loads(line.rstrip(b","))
            stamp, lat, lon, area, rssi = (item[key] for key in ("ts", "lat", "lon", "lac", "rssi"))
            carrier = int(item["carrier" if "carrier" in item else "id"])
        else:
            stamp, lat, lon, satellites, area, digits, rssi, margin = _fields(line)
            if not (satellites + margin.lstrip("-")).isdigit():
                return None
            carrier = int(digits, 16)  # hexadecimal, even where it has no letter
        moment = datetime.fromisoformat(stamp)
        row = _Row(moment.timestamp(), float(lat), float(lon), int(area), carrier, int(rssi))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
    possible = -160 < row.rssi <= 0 or row.rssi == _NO_SIGNAL
    possible &= moment.tzinfo is not None and 1970 <= moment.year < 2200
    return row if possible and math.fabs(row.lat) <= 90 and math.fabs(row.lon) <= 180 else None


def _split(rows: list[_Row]) -> list[list[_Row]]:
    """A stale fix gives several scans one time and place. A cell seen again opens the next."""
    scans: list[dict[tuple[int, int], _Row]] = [{}]
    for row in rows:
        if (row.area, row.carrier) in scans[-1]:
            scans.append({})
        scans[-1][row.area, row.carrier] = row
    return [list(scan.values()) for scan in scans]


def _cell(row: _Row) -> Neighbour:
    level_dbm = None if row.rssi == _NO_SIGNAL else float(row.rssi)
    return Neighbour(str(row.area), f"{row.carrier:x}", level_dbm)
