"""GeoJSON, KML and GPX."""

import html
import json
import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from tetrafade.analysis.ground.squares import Grid
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.map_features import (
    Feature,
    place_features,
    route_features,
    routes,
    tile_features,
)
from tetrafade.report.exports.tile_columns import (
    change_columns,
    grid_columns,
    tested_tiles,
    vote_columns,
)
from tetrafade.report.figures.colours import Colouring, by_grade, by_level
from tetrafade.report.text import quantities

_MOST_UNTESTED = 50_000  # tiles.csv has them all


def write_maps(result: Result, grid: Grid, limits_dbm: Sequence[float], folder: Path) -> None:
    route, points = list(route_features(result)), list(place_features(result))
    if not route:
        return
    squares = list(tile_features(grid.squares, grid_columns(grid)))
    title = "tetrafade drive" + " (synthetic)" * result.synthetic
    _geojson(route + points, title, folder / "route.geojson")
    _geojson(squares, f"{title} grid", folder / "grid.geojson")
    if found := tested_tiles(result):
        voted, left = found[0], found[1][:_MOST_UNTESTED]
        tiles = tile_features(Tiles.stack([voted.bare(), left]), vote_columns(result, voted, left))
        _geojson(list(tiles), f"{title} acceptance", folder / "tiles.geojson")
    if changed := background(result).changed:
        features = list(tile_features(changed.bare(), change_columns(changed)))
        _geojson(features, f"{title}, before and after", folder / "change.geojson")
    levels = [f.values["local_mean_db"] for f in route] + [f.values["mean_db"] for f in squares]
    level_db = np.array(levels, dtype=np.float64)
    level_db[len(route) :][[f.values["no_service_share"] > 0.5 for f in squares]] = np.nan
    way = by_level("Level", level_db, result, limits_dbm)
    way = way or by_grade("Level", level_db, limits_dbm, limits_dbm[0])  # nowhere had service
    layers = {"Route": route, "Places": points, "Grid": squares}
    _write(_kml(layers, title, way), folder / "route.kml")
    _write(tostring(_gpx(result, points, title), "unicode"), folder / "route.gpx")


def _geojson(features: Sequence[Feature], title: str, path: Path) -> None:
    def geometry(feature: Feature) -> dict[str, object]:
        nested = {"Point": feature.points[0], "Polygon": [feature.points]}
        return {"type": feature.shape, "coordinates": nested.get(feature.shape, feature.points)}

    items = [
        {
            "type": "Feature",
            "geometry": geometry(feature),
            "properties": {"kind": feature.kind, "name": feature.name, **feature.values},
        }
        for feature in features
    ]
    collection = {"type": "FeatureCollection", "description": title, "features": items}
    path.write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")


def _add(parent: Element, path: str, text: str | None = None, **attributes: str) -> Element:
    *outer, tag = path.split("/")
    for name in outer:
        parent = SubElement(parent, name)
    element = SubElement(parent, tag, attributes)
    element.text = text
    return element


def _write(xml: str, path: Path) -> None:
    path.write_text(f"<?xml version='1.0' encoding='utf-8'?>\n{xml}", "utf-8", "xmlcharrefreplace")


def _kml(layers: dict[str, list[Feature]], title: str, way: Colouring) -> str:
    """Makes a KML document. `way` has a class for each feature that is not a point, in order."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", title)
    key = (f'<font color="{c}">■</font> {n}' for c, n in zip(way.colours, way.names, strict=True))
    _add(document, "description", f"{way.label}:<br>{'<br>'.join(key)}")
    steps = iter(way.index.tolist())
    for step, rgb in enumerate(way.colours):
        colour = (rgb[5:7] + rgb[3:5] + rgb[1:3]).lower()
        style = _add(document, "Style", id=f"step{step}")
        line = _add(style, "LineStyle")
        _add(line, "color", f"ff{colour}")
        _add(line, "width", "4")
        fill = _add(style, "PolyStyle")
        _add(fill, "color", f"99{colour}")
        _add(fill, "outline", "0")
    # Thousands of placemarks are written as text, which is far quicker than a tree.
    head, end, tail = tostring(root, "unicode").rpartition("</Document>")
    folders = (
        f"<Folder><name>{name}</name>"
        + "".join(_placemark(f, None if f.shape == "Point" else next(steps)) for f in features)
        + "</Folder>"
        for name, features in layers.items()
        if features
    )
    return "".join([head, *folders, end, tail])


def _placemark(feature: Feature, step: int | None) -> str:
    # Only `name` holds the user's text: viewers render descriptions and data values as HTML.
    name = html.escape(feature.name, quote=False)
    style = "" if step is None else f"<styleUrl>#step{step}</styleUrl>"
    data = "".join(
        f'<Data name="{key}"><value>{html.escape(str(value), quote=False)}</value></Data>'
        for key, value in {"kind": feature.kind, **feature.values}.items()
        if value is not None
    )
    text = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in feature.points)
    shape = f"<coordinates>{text}</coordinates>"
    if feature.shape == "Polygon":
        shape = f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>"
    return (
        f"<Placemark><name>{name}</name>{style}<ExtendedData>{data}</ExtendedData>"
        f"<{feature.shape}>{shape}</{feature.shape}></Placemark>"
    )


def _gpx(result: Result, points: Sequence[Feature], title: str) -> Element:
    root = Element(
        "gpx", version="1.1", creator="tetrafade", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add(root, "metadata/name", title)
    for point in points:
        lon, lat = point.points[0]
        waypoint = _add(root, "wpt", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
        _add(waypoint, "name", point.name)
        _add(waypoint, "type", point.kind)
    unit = result.overall.level_unit
    for overview in routes(result):
        route = overview.route
        track = segment = _add(root, "trk")
        _add(track, "name", quantities.printable(overview.name))
        columns = (route.lat, route.lon, route.time_s, route.level_db, route.joined)
        for lat, lon, time_s, level_db, joined in zip(*(c.tolist() for c in columns), strict=True):
            segment = segment if joined else _add(track, "trkseg")
            place = _add(segment, "trkpt", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
            if overview.start_utc_s is not None:
                moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(
                    0, overview.start_utc_s + time_s
                )
                _add(place, "time", moment.isoformat(timespec="milliseconds")[:-6] + "Z")
            _add(place, "cmt", "no service" if math.isnan(level_db) else f"{level_db:.1f} {unit}")
    return root
