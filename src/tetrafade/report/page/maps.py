"""Maps for the page: a route or a set of tiles, each with several ways to colour it."""

from collections.abc import Sequence

import numpy as np

from tetrafade._types import Floats, Mask
from tetrafade.analysis.ground.tiles import Tiles
from tetrafade.analysis.result import Result, background
from tetrafade.report.exports.map_features import place_features
from tetrafade.report.figures.colours import Colouring
from tetrafade.report.page._plotly_charts import label_text, packed
from tetrafade.report.page.blocks import Chart

HOLES_SHOWN = 15


def mercator(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """In degrees of longitude, so that street tiles are squares on these axes."""
    return lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))))


def route_map(
    result: Result,
    lat: Floats,
    lon: Floats,
    joined: Mask,
    colourings: Sequence[Colouring | None],
    along: Floats | None = None,
) -> Chart:
    """`joined` is to the point before. `along` ties each point to the level trace."""
    chart = _map(result, lat, lon, colourings)
    chart["joined"] = packed(joined, "u1")
    return chart if along is None else {**chart, "along": packed(along, "f8")}


def tile_map(result: Result, tiles: Tiles, colourings: Sequence[Colouring | None]) -> Chart:
    lat, lon = tiles.point(0.5, 0.5)
    chart, (x, y) = _map(result, lat, lon, colourings), mercator(lat, lon)
    # Mercator keeps shapes, so the way from the middle to one corner gives the other three.
    corner_x, corner_y = mercator(*tiles.point(1, 1))
    return {**chart, "corner": [packed(_wrapped(corner_x - x)), packed(corner_y - y)]}


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _map(result: Result, lat: Floats, lon: Floats, colourings: Sequence[Colouring | None]) -> Chart:
    """Places are given from the first point, so that they fit in few bytes."""
    origin = [float(each[0]) for each in mercator(lat[:1], lon[:1])]

    def placed(lat: Floats, lon: Floats) -> Chart:
        x, y = mercator(lat, lon)
        return {"x": packed(_wrapped(x - origin[0])), "y": packed(y - origin[1])}

    marks = {}
    places = list(place_features(result))
    for kind in ("site", "marker"):
        chosen = [each for each in places if each.kind == kind]
        lons, lats = np.array([each.points[0] for each in chosen]).reshape(-1, 2).T
        marks[kind] = {**placed(lats, lons), "text": [label_text(each.name) for each in chosen]}
    holes = [hole for each in result.overall.coverage[:1] for hole in each.holes[:HOLES_SHOWN]]
    marks["hole"] = placed(np.array([h.lat for h in holes]), np.array([h.lon for h in holes]))
    if area := background(result).settings.area:
        lons, lats = np.vstack([np.vstack([ring, [np.nan] * 2]) for ring in area.rings]).T
        marks["area"] = placed(lats, lons)
    return {
        "origin": origin,
        **placed(lat, lon),
        "marks": marks,
        "colourings": [_colouring(each) for each in colourings if each],
    }


def _colouring(colouring: Colouring) -> Chart:
    return {
        "label": colouring.label,
        "names": list(colouring.names),
        "colours": list(colouring.colours),
        "index": packed(colouring.index, "u2" if len(colouring.names) > 255 else "u1"),
        "values": None if colouring.values is None else packed(colouring.values),
        "unit": colouring.unit,
    }
