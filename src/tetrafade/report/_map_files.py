"""GeoJSON, KML and GPX."""

import json
import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from tetrafade.analysis.coverage.squares import Grid
from tetrafade.analysis.result import Result
from tetrafade.report import quantities
from tetrafade.report._map_features import (
    Feature,
    grid_features,
    point_features,
    route_features,
    routes,
)

# Seven steps of viridis, weak to strong, as KML's blue-green-red.
_RAMP = ("540144", "833944", "8e6831", "8c9121", "79b735", "43d790", "25e7fd")
_NO_SERVICE = "005ed5"


def write_maps(result: Result, grid: Grid, limits_dbm: Sequence[float], folder: Path) -> None:
    route, points = list(route_features(result)), list(point_features(result))
    if not route:
        return
    squares = list(grid_features(grid))
    part = result.overall
    title = "tetrafade drive" + " (synthetic)" * result.synthetic
    if part.level_unit != "dBm":
        heard_db = [db for each in route if (db := each.values["level_db"]) is not None] or [0]
        limits_dbm = np.linspace(min(heard_db), max(heard_db), len(_RAMP) + 1)[1:-1].tolist()
    _geojson(route + points, title, folder / "route.geojson")
    _geojson(squares, f"{title} grid", folder / "grid.geojson")
    layers = {"Route": route, "Places": points, "Grid": squares}
    _write(_kml(layers, title, limits_dbm, part.level_unit), folder / "route.kml")
    _write(_gpx(result, points, title), folder / "route.gpx")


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


def _write(root: Element, path: Path) -> None:
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _kml(
    layers: dict[str, list[Feature]], title: str, limits_db: Sequence[float], unit: str
) -> Element:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", title)
    limits = ", ".join(f"{limit_db:.4g}" for limit_db in limits_db)
    _add(
        document,
        "description",
        f"Dark is weak, yellow strong, orange no service. Steps at {limits} {unit}.",
    )
    for step, colour in enumerate((*_RAMP, _NO_SERVICE)):
        style = _add(document, "Style", id=f"step{step}")
        line = _add(style, "LineStyle")
        _add(line, "color", f"ff{colour}")
        _add(line, "width", "4")
        fill = _add(style, "PolyStyle")
        _add(fill, "color", f"99{colour}")
        _add(fill, "outline", "0")
    for name, features in layers.items():
        if features:
            folder = _add(document, "Folder")
            _add(folder, "name", name)
            for feature in features:
                _placemark(folder, feature, limits_db)
    return root


def _placemark(folder: Element, feature: Feature, limits_db: Sequence[float]) -> None:
    mark = _add(folder, "Placemark")
    # Only `name` holds the user's text: viewers render descriptions and data values as HTML.
    _add(mark, "name", feature.name)
    if feature.shape != "Point":
        level_db = feature.values.get("level_db", feature.values.get("mean_db"))
        step = len(_RAMP) if level_db is None else np.searchsorted(limits_db, level_db, "right")
        _add(mark, "styleUrl", f"#step{step}")
    data = _add(mark, "ExtendedData")
    for key, value in {"kind": feature.kind, **feature.values}.items():
        if value is not None:
            _add(_add(data, "Data", name=key), "value", str(value))
    inner = "/outerBoundaryIs/LinearRing" if feature.shape == "Polygon" else ""
    text = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in feature.points)
    _add(mark, f"{feature.shape}{inner}/coordinates", text)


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
    for overview, _ in routes(result):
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
