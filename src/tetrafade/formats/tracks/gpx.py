"""GPX tracks, as a source of positions."""

import io
import math
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import Clock, Fixes, ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source


def recognise(source: Source, options: ReadOptions) -> bool:
    return source.head.lstrip().startswith(b"<") and b"<gpx" in source.head


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "GPX", {"position": "track points"})
    data = source.read_bytes()
    if b"<!ENTITY" in data:
        raise DataError(f"{source.path}: declares XML entities, as no GPX does. Export it again.")
    parser = ElementTree.XMLParser(encoding="utf-8" if source.wide_encoding else None)
    rows = []
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(data), ("end",), parser):
            if _name(element) == "trkpt":
                if row := _point(element):
                    rows.append(row)
                else:
                    read_log.skipped["track points with no time or no valid position"] += 1
                element.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        read_log.warnings.append(f"The XML is damaged ({error}); the points before that are used.")
    if not rows:
        raise DataError(
            f"{source.path}: holds no track point with a time{read_log.why()}. "
            f"{' '.join(read_log.warnings)} Export the recorded track, not a planned route."
        )
    time_s, lat, lon, speed_mps = np.array(rows).T.copy()
    return Recording(read_log, Clock.UTC, fixes=Fixes(time_s, lat, lon, speed_mps))


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _point(element: ElementTree.Element) -> tuple[float, float, float, float] | None:
    texts = {_name(child): (child.text or "").strip() for child in element.iter()}
    try:
        moment = datetime.fromisoformat(texts["time"])
        time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        lat, lon = float(element.attrib["lat"]), float(element.attrib["lon"])
        speed_mps = float(texts.get("speed") or math.nan)
    except (KeyError, ValueError):
        return None
    valid = abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) and texts.get("fix") != "none"
    return (time_s, lat, lon, speed_mps) if valid else None
