"""KML and KMZ: a track with times, or points that each carry a level.

Either is made into a table, so that its fields get their roles as any table's columns do.
"""

import io
import lzma
import re
import zipfile
import zlib
from dataclasses import replace
from xml.etree.ElementTree import Element

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import MAX_UNPACKED_BYTES, Source, too_large
from tetrafade.formats.tables.reader import names_role
from tetrafade.formats.tracks._points import Row, point_row, read_points
from tetrafade.formats.tracks._xml import elements, name_of, texts_of


def recognise(source: Source, options: ReadOptions) -> bool:
    if source.head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(source.path) as archive:
                return bool(_documents(archive))
        except (zipfile.BadZipFile, ValueError, OSError, RuntimeError):
            return b".kml" in source.head[:300].lower()
    head = source.head.lstrip()
    return head.startswith(b"<") and re.search(rb"<(\w+:)?(kml|Placemark)[\s>]", head) is not None


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "KML")
    rows = _rows(source, options, read_log)
    recording = read_points(rows, options, read_log)
    if recording.readings is None:  # fixes as a receiver gave them, not repeated from row to row
        read_log.notes[:] = [note for note in read_log.notes if "received level" not in note]
        return replace(recording, held=False)
    return recording


def is_gps_alone(source: Source) -> bool:
    rows = _rows(source, ReadOptions(), ReadLog(str(source.path), "KML"))
    return not any(_has_level(row, ReadOptions()) for row in rows)


def _rows(source: Source, options: ReadOptions, read_log: ReadLog) -> list[Row]:
    """The points with levels; failing that the tracks; failing that the points with times."""
    points: list[Row] = []
    tracks: list[Row] = []
    for data in _texts(source):
        wide = bool(source.wide_encoding)
        for placemark in elements(data, "Placemark", read_log, utf8=wide, partial=True):
            for part in placemark.iter():
                if name_of(part) == "Track":
                    tracks += _track(part, read_log)
            if point := _point(placemark):
                points.append(point)
    levelled = [row for row in points if _has_level(row, options)]
    timed = [row for row in points if any(names_role("time", name) for name in row)]
    if len(levelled) < 2 and tracks:
        levelled = timed = []
    rows = levelled or tracks or timed
    if not rows:
        raise DataError(
            f"{source.path}: holds no point with a time or a level. {' '.join(read_log.warnings)} "
            "A line alone has no times: export the track with its time stamps, or as GPX."
        )
    read_log.skipped["other placemarks"] += len(points) - len(levelled or (not tracks) * timed)
    return rows


def _documents(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    found = (each for each in archive.infolist() if each.filename.lower().endswith(".kml"))
    return [each for each in found if not each.filename.startswith("__MACOSX")]


def _texts(source: Source) -> list[bytes]:
    data = source.read_bytes()
    if not data.startswith(b"PK"):
        return [data]
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            documents = _documents(archive)
            if sum(each.file_size for each in documents) > MAX_UNPACKED_BYTES:
                raise too_large(source.path)
            # The size is asked for, so that a member which understates its own stops there.
            return [archive.open(each).read(each.file_size) for each in documents]
    except DataError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
    ) as error:
        raise DataError(f"{source.path}: the KMZ is damaged ({error}). Copy it again.") from error


def _has_level(row: Row, options: ReadOptions) -> bool:
    stated = options.columns.get("level", "").casefold()
    return any(names_role("level", name) or name.casefold() == stated for name in row)


def _track(track: Element, read_log: ReadLog) -> list[Row]:
    def texts(parent: Element, name: str) -> list[str]:
        return [(child.text or "").strip() for child in parent if name_of(child) == name]

    times, places = texts(track, "when"), texts(track, "coord")
    read_log.skipped["track points with no time or no position"] += abs(len(times) - len(places))
    rows = [{"time": time, **_place(place)} for time, place in zip(times, places, strict=False)]
    for array in (each for each in track.iter() if name_of(each) == "SimpleArrayData"):
        for row, value in zip(rows, texts(array, "value"), strict=False):
            row.setdefault(array.get("name", "value"), value)
    return rows


def _place(text: str) -> Row:
    return dict(zip(("lon", "lat"), re.split(r"[\s,]+", text), strict=False))


def _point(placemark: Element) -> Row | None:
    point = next((each for each in placemark.iter() if name_of(each) == "Point"), None)
    if point is None:
        return None
    texts = texts_of(placemark)
    data = {
        each.get("name", "value"): texts_of(each).get("value", (each.text or "").strip())
        for each in placemark.iter()
        if name_of(each) in ("Data", "SimpleData")
    }
    time = texts.get("when") or texts.get("begin")
    row = point_row(time, texts.get("name", ""), texts.get("description", ""), data)
    return row | _place(texts_of(point).get("coordinates", ""))
