"""gpsd's JSON reports, as `gpspipe -w` logs them, as a source of positions."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import Clock, Fixes, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

_FIX = re.compile(rb'"class": ?"TPV"')
_DEAD_RECKONING = 5  # a status: estimated, and so no fix
_LONGEST_LINE_BYTES = 1 << 16
_Row = tuple[float, float, float]  # latitude, longitude and speed


def recognise(source: Source, options: ReadOptions) -> bool:
    return _FIX.search(source.head) is not None


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "gpsd JSON", {"position": "TPV reports"})
    receivers: dict[str, dict[float, _Row]] = defaultdict(dict)
    for line in _lines(source, options):
        if not _FIX.search(line):
            read_log.skipped["gpsd reports of kinds not needed"] += bool(line.strip())
            continue
        try:
            report = json.loads(line[line.index(b"{") :])  # gpspipe may put a stamp first
            if "time" in report:
                _merge(receivers[str(report.get("device", ""))], report)
            else:
                read_log.skipped["gpsd reports with no time"] += 1
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            read_log.skipped["damaged gpsd reports"] += 1
    fixed = {name: sum(row[0] == row[0] for row in e.values()) for name, e in receivers.items()}
    if not any(fixed.values()):
        raise DataError(
            f"{source.path}: gpsd reported no fix with a time{read_log.why()}. Check that this is "
            "the drive's log, and that the receiver could see the sky."
        )
    best = max(fixed, key=fixed.__getitem__)
    if len(fixed) > 1:
        read_log.notes.append(f"Of gpsd's {len(fixed)} receivers, {best} has the most fixes.")
        read_log.skipped["fixes of other receivers"] += sum(fixed.values()) - fixed[best]
    read_log.skipped["GPS epochs with no fix"] += len(receivers[best]) - fixed[best]
    lat, lon, speed_mps = np.array(list(receivers[best].values())).T.copy()
    fixes = Fixes(np.array(list(receivers[best])), lat, lon, speed_mps)
    return Recording(read_log, Clock.UTC, fixes=fixes)


def _lines(source: Source, options: ReadOptions) -> Iterator[bytes]:
    unfinished = b""
    for chunk in source.stream(options.progress):
        *lines, unfinished = (unfinished[:_LONGEST_LINE_BYTES] + chunk).split(b"\n")
        yield from lines
    yield unfinished


def _merge(epochs: dict[float, _Row], report: dict[str, Any]) -> None:
    """gpsd may report one epoch several times, as it learns more of it."""
    time_s = report["time"]
    if isinstance(time_s, str):  # old versions give seconds since 1970
        moment = datetime.fromisoformat(time_s)
        time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    lat, lon, speed_mps = (float(report.get(key, math.nan)) for key in ("lat", "lon", "speed"))
    if not 0 <= (time_s := float(time_s)) < 1e10:
        raise ValueError(time_s)
    known = epochs.setdefault(time_s, (math.nan,) * 3)
    has_fix = report.get("mode", 0) >= 2 and report.get("status") != _DEAD_RECKONING
    if has_fix and abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon):
        epochs[time_s] = lat, lon, speed_mps if 0 <= speed_mps < 1e3 else known[2]
