"""GPX tracks, as a source of positions."""

import math
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import Clock, Fixes, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tracks._xml import elements, texts_of


def recognise(source: Source, options: ReadOptions) -> bool:
    return source.head.lstrip().startswith(b"<") and b"<gpx" in source.head


def read(source: Source, options: ReadOptions) -> Recording:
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
