"""The polygons of a GeoJSON, KML or KMZ file."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade.drive.area import Area
from tetrafade.formats.source import Source

_MOST_UNPACKED_BYTES = 200 << 20
_DAMAGE = (
    *(ValueError, TypeError, LookupError, RuntimeError, EOFError),
    *(ElementTree.ParseError, zipfile.BadZipFile, zlib.error),
)


def read_area(path: Path) -> Area:
    data = Source(path).read_bytes()
    try:
        data = _unzipped(data) if data.startswith(b"PK") else data.lstrip()
        found = _of_geojson(json.loads(data)) if data[:1] in b"{[" else _of_kml(data)
        polygons = tuple(tuple(map(_ring, rings)) for rings in found if rings)
    except _DAMAGE as error:
        raise DataError(
            f"{path}: cannot be read as GeoJSON or KML ({error}). Export the area again."
        ) from error
    if not polygons:
        raise DataError(f"{path}: holds no polygon. Draw the area as one, not as lines or points.")
    if not all((np.abs(ring) <= (180, 90)).all() for rings in polygons for ring in rings):
        raise DataError(
            f"{path}: its corners are not longitude and latitude in degrees. Export it in WGS 84 "
            "(EPSG:4326)."
        )
    return Area(path.name, polygons)


def _unzipped(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        if not names:
            raise ValueError("it is an archive with no KML in it")
        with archive.open(names[0]) as member:
            return member.read(_MOST_UNPACKED_BYTES).lstrip()


def _ring(corners: list[list[Any]]) -> Floats:
    ring = np.array([(corner[0], corner[1]) for corner in corners], dtype=np.float64)
    if len(np.unique(ring, axis=0)) < 3:
        raise ValueError("a polygon has fewer than three corners")
    return ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])


def _of_geojson(item: Any) -> Iterator[list[Any]]:
    if isinstance(item, list):
        for each in item:
            yield from _of_geojson(each)
    elif isinstance(item, dict):
        if item.get("type") == "Polygon":
            yield item["coordinates"]
        elif item.get("type") == "MultiPolygon":
            yield from item["coordinates"]
        for key in ("features", "geometry", "geometries"):
            yield from _of_geojson(item.get(key))


def _of_kml(data: bytes) -> Iterator[list[Any]]:
    for polygon in ElementTree.fromstring(data).iterfind(".//{*}Polygon"):
        yield [
            [corner.split(",") for corner in (ring.text or "").replace(", ", ",").split()]
            for side in ("outer", "inner")
            for ring in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
        ]
