"""KML and KMZ: a track with times, or points that each carry a level.

Either is made into a table, so that its fields get their roles as any table's columns do.
"""

import html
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
from tetrafade.formats.tables.reader import names_role, read_columns
from tetrafade.formats.tracks._xml import elements, name_of, texts_of

_Row = dict[str, str]
_MOST_FIELDS = 200
_MOST_CELLS = 50_000_000
_FIELD = re.compile(r"([^\W\d][^:=\t]{0,40}?) *[:=\t][:\s]*(\S.*)")
_LEVEL = re.compile(r"(?i)(?<![\w.])-\d{2,3}(?:[.,]\d+)? ?dbm\b|^-\d{2,3}(?:\.\d+)?$")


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
    names = list(dict.fromkeys(name for row in rows for name in row))[:_MOST_FIELDS]
    if len(names) * len(rows) > _MOST_CELLS:
        raise too_large(source.path)
    columns = {name: [row.get(name, "") for row in rows] for name in names}
    recording = read_columns(columns, replace(options, position="degrees"), read_log)
    if recording.readings is None:  # fixes as a receiver gave them, not repeated from row to row
        read_log.notes[:] = [note for note in read_log.notes if "received level" not in note]
        return replace(recording, held=False)
    return recording


def is_gps_alone(source: Source) -> bool:
    rows = _rows(source, ReadOptions(), ReadLog(str(source.path), "KML"))
    return not any(_has_level(row, ReadOptions()) for row in rows)


def _rows(source: Source, options: ReadOptions, read_log: ReadLog) -> list[_Row]:
    """The points with levels; failing that the tracks; failing that the points with times."""
    points: list[_Row] = []
    tracks: list[_Row] = []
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


def _has_level(row: _Row, options: ReadOptions) -> bool:
    stated = options.columns.get("level", "").casefold()
    return any(names_role("level", name) or name.casefold() == stated for name in row)


def _track(track: Element, read_log: ReadLog) -> list[_Row]:
    def texts(parent: Element, name: str) -> list[str]:
        return [(child.text or "").strip() for child in parent if name_of(child) == name]

    times, places = texts(track, "when"), texts(track, "coord")
    read_log.skipped["track points with no time or no position"] += abs(len(times) - len(places))
    rows = [{"time": time, **_place(place)} for time, place in zip(times, places, strict=False)]
    for array in (each for each in track.iter() if name_of(each) == "SimpleArrayData"):
        for row, value in zip(rows, texts(array, "value"), strict=False):
            row.setdefault(array.get("name", "value"), value)
    return rows


def _place(text: str) -> _Row:
    return dict(zip(("lon", "lat"), re.split(r"[\s,]+", text), strict=False))


def _point(placemark: Element) -> _Row | None:
    point = next((each for each in placemark.iter() if name_of(each) == "Point"), None)
    if point is None:
        return None
    texts = texts_of(placemark)
    fields = _described(texts.get("description", ""))
    for each in placemark.iter():
        if name_of(each) in ("Data", "SimpleData"):
            value = texts_of(each).get("value", (each.text or "").strip())
            fields[each.get("name", "value")] = value
    # The point's own position and stamp stand in for any that its fields repeat.
    row = {"time": time} if (time := texts.get("when") or texts.get("begin")) else {}
    own = ("lat", "lon", *row)
    row |= {k: v for k, v in fields.items() if not any(names_role(role, k) for role in own)}
    if not any(names_role("level", name) for name in row):
        written = (_LEVEL.search(texts.get(part, "")) for part in ("name", "description"))
        row |= next(({"level": found[0]} for found in written if found), {})
    return row | _place(texts_of(point).get("coordinates", ""))


def _described(description: str) -> _Row:
    """Fields written for people: `RSSI: -75` on a line each, or in the rows of an HTML table."""
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", "\t", description[:20_000])
    text = re.sub(
        r"(?i)<(br|/?tr|/?p|/?li|/?div)\b[^<>]*>|[,;|] +(?=[^\W\d][\w ]{0,30}[:=])", "\n", text
    )
    lines = html.unescape(re.sub(r"<[^<>]*>", "", text)).splitlines()
    found = (_FIELD.fullmatch(line.strip()) for line in lines)
    return {match[1]: match[2] for match in found if match}
