"""Reads a GPX file: a track of positions, or a drive if its points carry levels."""

import math
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import Clock, Fixes, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.reader import names_role
from tetrafade.formats.tracks._points import Row, point_row, read_points
from tetrafade.formats.tracks._xml import elements, name_of, texts_of

_SIGN_OF_LEVELS = rb"(?i)dbm|rssi|rsrp|rxlev|signal|level|pegel"
_DBM = re.compile(r"-\d{2,3}(?!\d)")  # which a cyclist's power and a battery's level are not


def recognise(source: Source, options: ReadOptions) -> bool:
    return source.head.lstrip().startswith(b"<") and b"<gpx" in source.head


def read(source: Source, options: ReadOptions) -> Recording:
    if found := _points_with_levels(source, options):
        return read_points(found[0], options, found[1])
    read_log = ReadLog(str(source.path), "GPX", {"position": "track points"})
    rows = []
    for element in elements(
        source.read_bytes(), "trkpt", read_log, utf8=bool(source.wide_encoding)
    ):
        if row := _point(element):
            rows.append(row)
        else:
            read_log.skipped["track points with no time or no valid position"] += 1
    if not rows:
        raise DataError(
            f"{source.path}: holds no track point with a time{read_log.why()}. "
            f"{' '.join(read_log.warnings)} Export the recorded track, not a planned route."
        )
    time_s, lat, lon, speed_mps = np.array(rows).T.copy()
    return Recording(read_log, Clock.UTC, fixes=Fixes(time_s, lat, lon, speed_mps))


def is_gps_alone(source: Source) -> bool:
    return _points_with_levels(source, ReadOptions()) is None


def _points_with_levels(source: Source, options: ReadOptions) -> tuple[list[Row], ReadLog] | None:
    """The track's points or else the waypoints, if they have levels. tetra-mess writes both."""
    if "level" not in options.columns and not re.search(_SIGN_OF_LEVELS, source.head):
        return None
    data, stated = source.read_bytes(), options.columns.get("level", "").casefold()
    for kind in ("trkpt", "wpt"):
        read_log = ReadLog(str(source.path), "GPX")
        rows = [
            _row(each) for each in elements(data, kind, read_log, utf8=bool(source.wide_encoding))
        ]
        levels = sum(
            name.casefold() == stated or (names_role("level", name) and bool(_DBM.match(value)))
            for row in rows
            for name, value in row.items()
        )
        if levels > 1 or levels == len(rows) == 1:
            return rows, read_log
    return None


def _row(element: Element) -> Row:
    texts = texts_of(element)
    extensions = (each for each in element if name_of(each) == "extensions")
    data = {k: v for each in extensions for k, v in texts_of(each).items() if v and k != "speed"}
    if speed := texts.get("speed"):
        data["speed (m/s)"] = speed
    description = f"{texts.get('desc', '')}\n{texts.get('cmt', '')}"
    row = point_row(texts.get("time"), texts.get("name", ""), description, data)
    return row | {name: element.get(name, "") for name in ("lat", "lon")}


def _point(element: Element) -> tuple[float, float, float, float] | None:
    texts = texts_of(element)
    try:
        moment = datetime.fromisoformat(texts["time"])
        time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        lat, lon = float(element.attrib["lat"]), float(element.attrib["lon"])
        speed_mps = float(texts.get("speed") or math.nan)
    except (KeyError, ValueError, OverflowError):
        return None
    valid = abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) and texts.get("fix") != "none"
    return (time_s, lat, lon, speed_mps) if valid else None
