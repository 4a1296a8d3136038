"""Street maps for use with no network: a raster MBTiles file."""

import html
import math
import os
import re
import sqlite3
import threading
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from tetrafade._errors import DataError

_MARKS = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
_DEEPEST_ZOOM = 24


@dataclass(frozen=True)
class Picture:
    data: bytes
    media_type: str


def read_only_uri(path: PurePath) -> str:
    """SQLite's address for an absolute path. It refuses a host, so a share's goes in the path."""
    place = path.as_posix()
    if place.startswith("//?/"):  # Windows's form for long paths
        place = place[4:].replace("UNC/", "//", place.startswith("//?/UNC/"))
    place = quote(os.fsencode(place), "/:")
    return f"file://{'' if place.startswith('/') else '/'}{place}?mode=ro&immutable=1"


class Basemap:
    """An MBTiles file, opened for reading only. Any thread may ask it for a tile."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        if not path.is_file():
            raise DataError(f"{path}: there is no such file. Check the path given to --basemap.")
        try:
            address = read_only_uri(path.resolve())
            self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
        except sqlite3.Error as error:
            raise DataError(
                f"{path}: cannot be opened ({error}). Check its permissions."
            ) from error
        try:
            self.zooms = self._zooms()
            listed = self._ask("select 1 from sqlite_master where name = 'metadata'")
            about = dict(self._ask("select name, value from metadata")) if listed else {}
        except DataError:
            self.close()
            raise
        # The credit is often a link. It is shown as text.
        self.attribution = html.unescape(re.sub("<[^>]*>", "", str(about.get("attribution") or "")))
        self._rows_from_south = about.get("scheme") != "xyz"

    def tile(self, zoom: int, column: int, row: int) -> Picture | None:
        """One tile's picture, if the file has it. Rows count from the north, as on the web."""
        if zoom not in self.zooms or not (0 <= column < 2**zoom and 0 <= row < 2**zoom):
            return None
        found = self._ask(
            "select tile_data from tiles where zoom_level = ? and tile_column = ? and tile_row = ?",
            *(zoom, column, 2**zoom - 1 - row if self._rows_from_south else row),
        )
        return _picture(found[0][0]) if found else None

    def corners(self) -> list[tuple[float, float]]:
        """The latitude and longitude of two opposite corners of its finest tiles."""
        zoom = self.zooms[-1]
        ends = "min(tile_column), max(tile_column) + 1, min(tile_row), max(tile_row) + 1"
        found = self._ask(f"select {ends} from tiles where zoom_level = ?", zoom)[0]
        west, east, first, last = (min(max(float(each) / 2**zoom, 0), 1) * 2 - 1 for each in found)
        sign = 1 if self._rows_from_south else -1
        return [
            (sign * math.degrees(math.atan(math.sinh(math.pi * y))), 180 * x)
            for x, y in ((west, first), (east, last))
        ]

    def close(self) -> None:
        self._database.close()

    def _zooms(self) -> list[int]:
        query = "select tile_data from tiles where zoom_level = ? limit 1"
        samples = {z: rows[0][0] for z in range(_DEEPEST_ZOOM + 1) if (rows := self._ask(query, z))}
        if not any(map(_picture, samples.values())):
            held = "vector tiles, or pictures of an unknown kind" if samples else "no tiles"
            raise DataError(
                f"{self.path}: holds {held}. Export it as raster tiles: PNG, JPEG or WebP."
            )
        return list(samples)

    def _ask(self, query: str, *values: int) -> list[Any]:
        try:
            with self._lock:
                return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise DataError(
                f"{self.path}: is not a sound MBTiles file ({error}). Export it again."
            ) from error


def _picture(data: object) -> Picture | None:
    if not isinstance(data, bytes):
        return None
    return next(
        (Picture(data, kind) for mark, kind in _MARKS.items() if data.startswith(mark)), None
    )
